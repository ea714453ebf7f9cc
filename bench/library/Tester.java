package bench.library;

import bench.library.Program.Variant;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The differential tester's main loop. `bench/differential` starts it, and explains its arguments. */
public final class Tester {
    private static final int BATCH = 1000;
    private static final int REPORT_EVERY = 20_000;

    private record Case(Variant variant, Map<String, byte[]> classes, boolean leaks) {}

    private final PrintStream out = System.out;
    private final Api api = new Api();
    private final Runner runner = new Runner();
    private final Models models;
    private final Checker checker;
    private final Checker allowingImplicit;
    private final Shrinker shrinker;
    private final Random random;
    private final Path results;
    /** Methods, grouped so that one with many inheritors, or many overloads, is no likelier than another. */
    private final List<List<Member>> modelled;
    private final List<List<Member>> others;
    private final Set<String> reported = new HashSet<>();
    private final Map<Integer, Integer> shapes = new HashMap<>();
    /** The programs of this batch that copy a secret number. */
    private final List<Variant> copying = new ArrayList<>();
    private final boolean knowsImplicit;
    private final boolean isNarrowed;
    private int copies;
    private int programs;
    private int leaking;
    private int certified;
    private int failures;

    private Tester(String[] args) throws IOException, ClassNotFoundException, InterruptedException {
        Path root = Path.of(args[0]);
        models = new Models(api, root.resolve("policies/models"));
        checker = new Checker(Path.of(args[1]), root.resolve("bench/library/policy.toml"), Path.of(args[2]));
        allowingImplicit =
            new Checker(checker.dexcert(), root.resolve("bench/library/implicit.toml"), checker.scratch());
        knowsImplicit = allowingImplicit.readsPolicy();
        shrinker = new Shrinker(runner, checker);
        results = Path.of(args[3]);
        random = new Random(Long.parseLong(args[5]));
        Pattern only = Pattern.compile(args[6]);
        isNarrowed = !args[6].isEmpty();
        Map<String, List<Member>> byModel = new TreeMap<>();
        Map<String, List<Member>> byClass = new TreeMap<>();
        api.members.values()
            .stream()
            .flatMap(List::stream)
            .filter(member -> only.matcher(member.toString()).find())
            .forEach(member -> {
                models.covering(member).forEach(key
                    -> byModel.computeIfAbsent(key.substring(0, key.indexOf('(')), any -> new ArrayList<>())
                        .addAll(Collections.nCopies(key.equals(member.toString()) ? 30 : 1, member)));
                byClass.computeIfAbsent(member.reflected.getDeclaringClass().getName(), any -> new ArrayList<>())
                    .add(member);
            });
        // A call that takes or gives an object has more ways to go wrong than one on numbers.
        modelled =
            byModel.values().stream().flatMap(group -> Collections.nCopies(weight(group), group).stream()).toList();
        others = byClass.values()
                     .stream()
                     .flatMap(group -> Collections.nCopies(1 + group.size() / 25, group).stream())
                     .toList();
    }

    private static int weight(List<Member> group) {
        Member member = group.get(0);
        String where = member.owner.getPackageName();
        if (member.inputs.stream().allMatch(type -> type.isPrimitive() || type == String.class)
            || where.equals("java.nio") || Throwable.class.isAssignableFrom(member.owner)) {
            return 1;
        }
        boolean callsBack = member.name.equals("equals") && member.owner.isInterface()
            || Future.class.isAssignableFrom(member.owner)
            || member.parameters().stream().anyMatch(type -> type.isAnnotationPresent(FunctionalInterface.class));
        return !where.startsWith("java.util") ? 4 : callsBack ? 30 : 8;
    }

    public static void main(String[] args) throws InterruptedException {
        PrintStream err = System.err;
        // Programs can reach the threads of their own group, and call `run` on them.
        AtomicBoolean hasStarted = new AtomicBoolean();
        Thread worker = new Thread(new ThreadGroup("programs"), () -> {
            if (hasStarted.getAndSet(true)) {
                return;
            }
            int status = 2;
            try {
                status = new Tester(args).test(Integer.parseInt(args[4])) ? 0 : 1;
            } catch (Throwable fault) {
                fault.printStackTrace(err);
            }
            Runtime.getRuntime().halt(status);
        }, "worker", 1 << 19);
        worker.start();
        worker.join();
    }

    private boolean test(int wanted) throws IOException, InterruptedException {
        while (programs < wanted) {
            List<Case> cases = new ArrayList<>();
            while (cases.size() < Math.min(BATCH, wanted - programs)) {
                List<List<Member>> groups = random.nextInt(4) == 0 || modelled.isEmpty() ? others : modelled;
                List<Member> group = groups.get(random.nextInt(groups.size()));
                Member focus = group.get(random.nextInt(group.size()));
                boolean isHistory = !isNarrowed && random.nextInt(12) == 0;
                addCases(isHistory ? Generator.history(api, random) : Generator.around(focus, api, random), cases);
            }
            List<Boolean> verdicts = checker.certifies(cases.stream().map(Case::classes).toList());
            for (int index = 0; index < cases.size(); index++) {
                judge(cases.get(index), verdicts.get(index));
            }
            judgeCopies();
            if (programs % REPORT_EVERY < cases.size() || programs >= wanted) {
                summarize();
            }
        }
        return failures == 0;
    }

    private void summarize() throws IOException {
        try (PrintStream untested = new PrintStream(results.resolve("untested.tsv").toFile())) {
            out.println(models.report(untested));
        }
        out.printf("%d programs: %d leak, %d are certified and read the secret; %d more copy a secret number; "
                + "%d leaks are certified%n",
            programs, leaking, certified, copies, failures);
    }

    private void addCases(Program program, List<Case> cases) {
        Trial trial = new Trial(program, runner, random, shapes);
        for (Variant variant : trial.variants()) {
            Map<String, byte[]> classes = Emitter.classes(variant);
            Runner.Loaded loaded = runner.load(classes, program.hasInitializers());
            List<String> unset = runner.run(loaded, 0, -1);
            List<String> set = unset == null ? null : runner.run(loaded, 1, -1);
            if (set != null) {
                cases.add(new Case(variant, classes, !set.equals(unset) && unset.equals(runner.run(loaded, 0, -1))));
            }
        }
        if (knowsImplicit) {
            trial.copies().stream().filter(this::copiesNumber).forEach(copying::add);
        }
    }

    private boolean copiesNumber(Variant variant) {
        Runner.Loaded loaded = runner.load(Emitter.classes(variant), false);
        int copied = 0;
        for (Probe.number = 0; Probe.number <= 5; Probe.number++) {
            copied += List.of("" + Probe.number).equals(runner.run(loaded, 1, -1)) ? 1 : 0;
        }
        return copied >= 3;
    }

    /** An exception for implicit flows must not let any of them through. */
    private void judgeCopies() throws IOException, InterruptedException {
        List<Boolean> verdicts = allowingImplicit.certifies(copying.stream().map(Emitter::classes).toList());
        for (int index = 0; index < copying.size(); index++) {
            if (verdicts.get(index)) {
                failures++;
                report(copying.get(index), "copy" + (copies + index));
            }
        }
        copies += copying.size();
        copying.clear();
    }

    private void judge(Case each, boolean isCertified) throws IOException, InterruptedException {
        programs++;
        if (!isCertified) {
            leaking += each.leaks ? 1 : 0;
        } else if (!each.leaks || !shrinker.surelyLeaks(each.variant)) {
            certified++;
        } else {
            leaking++;
            failures++;
            if (reported.add(each.variant.program().focus.name + each.variant.guard().op.kind())) {
                report(shrinker.shrink(each.variant), "leak" + programs);
            }
        }
    }

    /** Prints a failure and keeps its jar, unless an earlier one used the same methods. */
    private void report(Variant variant, String name) throws IOException {
        String methods = variant.steps(variant.program().run)
                             .stream()
                             .filter(step -> step.op.member() != null)
                             .map(step -> step.op.member().name)
                             .sorted()
                             .distinct()
                             .collect(Collectors.joining(" "));
        if (reported.add(methods)) {
            Path jar = results.resolve(name + ".jar");
            Checker.write(Emitter.classes(variant), jar);
            out.println("// " + jar.getFileName() + "\n" + Listing.of(variant));
        }
    }
}
