package bench.library;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The methods of java.base that the built-in models name, other than as unknown code, and which of them ran. */
final class Models {
    private static final Pattern METHODS = Pattern.compile("(?ms)^method = (\".*?\"|\\[.*?\",?\\s*\\])$");
    private static final Pattern QUOTED = Pattern.compile("\"(.*?)\"");
    private static final Pattern INNERMOST_BRACES = Pattern.compile("\\{([^{}]*)\\}");

    private final Api api;
    private final Map<String, Member> named = new TreeMap<>();

    Models(Api api, Path folder) throws IOException {
        this.api = api;
        Set<String> patterns = new HashSet<>();
        try (Stream<Path> files = Files.list(folder)) {
            for (Path file : files.toList()) {
                for (String entry : Files.readString(file).split("\\[\\[models]]")) {
                    Matcher methods = METHODS.matcher(entry);
                    if (methods.find() && !entry.contains("\nunknown = true")) {
                        QUOTED.matcher(methods.group(1)).results().forEach(each -> expand(each.group(1), patterns));
                    }
                }
            }
        }
        Map<String, String> byClass =
            patterns.stream()
                .map(pattern -> pattern.split("->"))
                .collect(Collectors.toMap(parts
                    -> parts[0],
                    parts -> glob(parts[1].contains("(") ? parts[1] : parts[1] + "(*"), (a, b) -> a + "|" + b));
        byClass.forEach((owner, methods) -> {
            Pattern classes = Pattern.compile(glob(owner));
            Pattern members = Pattern.compile(methods);
            api.everyClass.stream()
                .filter(type -> classes.matcher(type.descriptorString()).matches())
                .flatMap(type -> Api.publicMembers(type).stream())
                .filter(member -> members.matcher(member.name + member.descriptor).matches())
                .forEach(member -> named.put(member.toString(), member));
        });
        api.members.values().forEach(all -> all.forEach(member -> member.isModelled = !covering(member).isEmpty()));
    }

    private static void expand(String pattern, Set<String> into) {
        Matcher braces = INNERMOST_BRACES.matcher(pattern);
        if (!braces.find()) {
            into.add(pattern.contains("->") ? pattern : pattern + "->*");
            return;
        }
        for (String choice : braces.group(1).split(",", -1)) {
            expand(pattern.substring(0, braces.start()) + choice + pattern.substring(braces.end()), into);
        }
    }

    private static String glob(String text) {
        return Pattern.quote(text).replace("*", "\\E.*\\Q");
    }

    /** The modelled methods that a call of `member` is a call of. */
    List<String> covering(Member member) {
        Set<Class<?>> owners = member.hasReceiver() ? Api.supertypes(member.owner) : Set.of(member.owner);
        return owners.stream().map(member::through).filter(named::containsKey).toList();
    }

    /** Lists the modelled methods that never ran, by class and reason. Gives the share that did, in words. */
    String report(PrintStream untested) {
        Set<String> ran = new HashSet<>();
        api.members.values().forEach(
            all -> all.stream().filter(member -> member.runs > 0).forEach(member -> ran.addAll(covering(member))));
        Map<String, Set<String>> rows = new TreeMap<>();
        List<String> allowed = new ArrayList<>();
        named.forEach((key, member) -> {
            String reason = api.whyNot(member);
            if (reason == null) {
                allowed.add(key);
            }
            if (!ran.contains(key)) {
                String row = member.owner.getName() + "\t" + (reason == null ? "was not reached" : reason);
                rows.computeIfAbsent(row, any -> new TreeSet<>()).add(member.name);
            }
        });
        untested.println("class\treason\tmethods of which some overload did not run");
        rows.forEach((row, names) -> untested.println(row + "\t" + String.join(" ", names)));
        return "%d of %d modelled methods ran, and %d are excluded".formatted(
            ran.size(), named.size(), named.size() - allowed.size());
    }
}
