package bench.library;

import java.util.List;
import java.util.regex.Pattern;

/** The parts of the JDK that no generated program may name, each with its reason. */
final class Exclusions {
    private record Rule(Pattern pattern, String reason) {}

    /** Nothing outside these is ever named. */
    private static final Pattern PACKAGES =
        Pattern.compile("java/(lang|lang/ref|io|math|nio|nio/charset|text|time|time/(chrono|format|temporal)"
            + "|util|util/(function|regex|stream|concurrent|concurrent/atomic|concurrent/locks))/[^/]+"
            + "|java/lang/reflect/(Array|Modifier)|java/net/URL(En|De)coder|java/security/MessageDigest"
            + "|javax/crypto/(Mac|Cipher|spec/SecretKeySpec)|java/security/Key");

    private static final String FILES = "uses files";
    private static final String MACHINE = "controls the process or the machine";
    private static final String REFLECTS = "reflects, and so could reach any method";
    private static final String ENDLESS = "never ends, or leaves threads behind";

    /** They match the start of `class.name(descriptor)`. */
    private static final List<Rule> RULES = List.of(rule("java/io/(File\\w+|RandomAccessFile|Console)\\.", FILES),
        rule("java/io/File\\.(?!<init>|get(Name|Path|Parent|Absolute)|isAbsolute|toString|hashCode|equals)", FILES),
        rule("(?!java/io/File\\.).*\\(.*Ljava/io/File;", FILES),
        rule("java/(io/Print(Stream|Writer)|util/Formatter)\\.<init>\\(Ljava/lang/String;", FILES),
        rule("java/util/Properties\\.loadFromXML", FILES),
        rule("java/lang/(Runtime(?!Exception)|Process|SecurityManager|Compiler|ThreadGroup|ThreadDeath|ref/Cleaner)",
            MACHINE),
        rule("java/lang/System\\.(?!arraycopy|[gs]etProperty|clearProperty|getProperties|identityHashCode"
                + "|lineSeparator|currentTimeMillis|nanoTime|out:|err:|in:)",
            MACHINE),
        rule("java/lang/Thread\\.(stop|suspend|resume|getAllStackTraces|set\\w*Handler)", MACHINE),
        rule("java/lang/(ClassLoader|Module|Package|StackWalker)", REFLECTS),
        rule("java/lang/Class\\.(forName|newInstance|getResource)", REFLECTS),
        rule("java/(io/(Object\\w+|Externalizable)|util/(ServiceLoader|\\w*ResourceBundle))", REFLECTS),
        rule("java/util/concurrent/atomic/\\w+Updater", REFLECTS),
        rule("java/util/(Timer|concurrent/(ForkJoin(Pool|Worker)|SubmissionPublisher))", ENDLESS),
        rule(".*\\.(parallel|generate\\(|iterate\\(|fork\\(|newWorkStealing|schedule(At|With)|defaultExecutor)",
            ENDLESS),
        rule(".*\\.(delayedExecutor|orTimeout|completeOnTimeout|(ints|longs|doubles)\\((II|JJ|DD)?\\))", ENDLESS),
        rule("java/util/(SplittableRandom\\.(splits|rngs)|concurrent/Executors\\.privileged)", ENDLESS),
        rule(".*\\.(getStackTrace|dumpStack)\\(", "shows the tester's own stack"));

    private Exclusions() {}

    private static Rule rule(String pattern, String reason) {
        return new Rule(Pattern.compile(pattern), reason);
    }

    static boolean isInPackages(String internalName) {
        return PACKAGES.matcher(internalName).matches();
    }

    /** Why a member, written as `class.name(descriptor)`, is left out. Null if it is not. */
    static String reason(String member) {
        String owner = member.substring(0, member.indexOf('.'));
        if (!isInPackages(owner)) {
            return owner.matches("java/lang/(reflect|invoke|runtime)/.*") ? REFLECTS : "is outside the tested packages";
        }
        return RULES.stream()
            .filter(rule -> rule.pattern.matcher(member).lookingAt())
            .map(Rule::reason)
            .findFirst()
            .orElse(null);
    }
}
