package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Look;
import bench.library.Program.Step;
import bench.library.Program.Var;
import bench.library.Program.Variant;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Finds the leaks that a program could have. It is loaded once, with a switch on each step, and run with one step after
 * another left to the secret. Each leak then loses the steps that it does not need, since they might hide it.
 */
final class Trial {
    private static final int MOST_GUARDS = 12;
    private static final int MOST_LEAKS = 6;

    /** What a run sent, the steps that it started, and those that threw. */
    private record Run(List<String> sent, BitSet started, BitSet threw) {}

    private final Program program;
    private final Runner runner;
    private final Random random;
    /** How often a leak of each shape has come up, in all programs. */
    private final Map<Integer, Integer> shapes;
    private final Runner.Loaded loaded;
    private final BitSet usual = new BitSet();
    /** The steps of the looks. */
    private final BitSet looking = new BitSet();
    /** The steps that any run came to, whether or not they were on. */
    private final BitSet entered = new BitSet();

    Trial(Program program, Runner runner, Random random, Map<Integer, Integer> shapes) {
        this.program = program;
        this.runner = runner;
        this.random = random;
        this.shapes = shapes;
        Set<Step> wrapped = program.steps.stream().filter(step -> step.caught != null).collect(Collectors.toSet());
        loaded = runner.load(
            Emitter.classes(new Variant(program, null, program.looks, wrapped, Set.of())), program.hasInitializers());
        program.steps.stream().filter(step -> !step.isOptional).forEach(step -> usual.set(step.index));
        program.looks.forEach(look -> look.steps().forEach(step -> looking.set(step.index)));
    }

    /** Programs that leak in a way that is rare so far, and perhaps one that does not leak. */
    List<Variant> variants() {
        List<Variant> variants = new ArrayList<>();
        Run plain = run(usual, -1);
        if (plain == null) {
            return variants;
        }
        count(plain);
        addEchoes(plain, variants);
        List<Step> guards = program.steps.stream()
                                .filter(this::isWorthGuarding)
                                .filter(step -> !looking.get(step.index) && step != program.number)
                                .filter(step -> (step.isOptional ? entered : plain.started).get(step.index))
                                .collect(Collectors.toCollection(ArrayList::new));
        Collections.shuffle(guards, random);
        int harmless = 1 + random.nextInt(2);
        for (Step guard : guards.subList(0, Math.min(guards.size(), MOST_GUARDS))) {
            Run other = run(with(usual, guard, guard.isOptional), -1);
            if (other == null) {
                // It may have waited for ever, which is slow to find out.
                break;
            }
            Set<Var> plainlySecret = program.plainlySecret(guard);
            for (int index = 0; index < program.looks.size() && variants.size() < MOST_LEAKS; index++) {
                Look look = program.looks.get(index);
                String one = plain.sent.get(index);
                String two = other.sent.get(index);
                if (plainlySecret.contains(look.output())) {
                    continue;
                }
                if (!one.equals(two)) {
                    if (isNovel(guard, look, one, two)) {
                        addLeak(guard, index, variants);
                    }
                } else if (harmless > 0 && random.nextInt(program.looks.size()) < 2) {
                    harmless--;
                    variants.add(variant(guard, look, only(look), plain, other));
                }
            }
        }
        return variants;
    }

    /** Programs in which the library gives back the very number that it got, for three numbers. That is data. */
    List<Variant> copies() {
        List<Variant> variants = new ArrayList<>();
        if (program.number == null || program.hasInitializers()) {
            return variants;
        }
        BitSet copied = new BitSet();
        copied.set(0, program.looks.size());
        List<Run> runs = new ArrayList<>();
        for (Probe.number = random.nextBoolean() ? 2 : 5; runs.size() < 3 && !copied.isEmpty(); Probe.number--) {
            Run run = run(with(usual, program.number, true), -1);
            runs.add(run);
            for (int index = 0; index < program.looks.size(); index++) {
                copied.set(index, copied.get(index) && run != null && run.sent.get(index).equals("" + Probe.number));
            }
        }
        // Counting the calls of a callback is no copy.
        copied.stream()
            .mapToObj(program.looks::get)
            .filter(look -> look.output() != program.count)
            .forEach(look -> variants.add(variant(program.number, look, only(look), runs.get(0), runs.get(2))));
        return variants;
    }

    /** An object of the program that came back from the library is given the secret itself. */
    private void addEchoes(Run plain, List<Variant> variants) {
        for (int index = 0; index < program.looks.size(); index++) {
            Look look = program.looks.get(index);
            Step last = look.steps().isEmpty() ? null : look.steps().get(look.steps().size() - 1);
            if (last != null && last.op == Op.ECHO && !plain.threw.get(last.index) && isNovel(last, look, "", "")) {
                addLeak(last, index, variants);
            }
        }
    }

    private void count(Run run) {
        for (Step step : program.steps) {
            if (run.started.get(step.index) && step.op.member() != null) {
                step.op.member().runs++;
                step.op.member().returns += run.threw.get(step.index) ? 0 : 1;
            }
        }
    }

    /** Leaving out a step that only makes an object leaks in dull ways. */
    private boolean isWorthGuarding(Step step) {
        if (program.hasInitializers()) {
            return step.isOptional && step.target != null && step.target.name.equals("first");
        }
        Member member = step.op.member();
        return step.isOptional || member == program.focus || member != null && member.hasReceiver()
            || step.target == null && step.op != Op.SETTLE;
    }

    /** Less likely the more often a leak has started and ended at such steps, with such exceptions. */
    private boolean isNovel(Step guard, Look look, String one, String two) {
        int shape = 31 * guard.op.kind() + program.focus.name.hashCode();
        // The library may treat what a callback does differently for each class of exception, and of container.
        if (!program.run.steps.contains(guard) && !looking.get(guard.index) && !guard.inputs.isEmpty()) {
            shape += 13 * guard.inputs.get(0).type.getName().hashCode() + program.focus.owner.getName().hashCode();
        }
        for (Step step : program.steps) {
            if (step.target == look.output()) {
                shape += step.op.kind();
            } else if (step.caught == look.output()) {
                shape += 7 * step.op.kind() + one.split(":")[0].hashCode() + two.split(":")[0].hashCode();
            }
        }
        return random.nextInt(shapes.merge(shape, 1, Integer::sum)) < 2;
    }

    /** The usual steps, but for those of the other looks. */
    private BitSet only(Look kept) {
        BitSet steps = (BitSet) usual.clone();
        steps.andNot(looking);
        kept.steps().forEach(step -> steps.set(step.index));
        return steps;
    }

    private static BitSet with(BitSet steps, Step step, boolean isOn) {
        BitSet changed = (BitSet) steps.clone();
        changed.set(step.index, isOn);
        return changed;
    }

    private void addLeak(Step guard, int index, List<Variant> variants) {
        BitSet steps = only(program.looks.get(index));
        Run on = run(with(steps, guard, true), index);
        Run off = run(with(steps, guard, false), index);
        if (on == null || off == null || on.sent.equals(off.sent)) {
            return;
        }
        Set<Var> needed = new HashSet<>(guard.inputs);
        for (int at = program.steps.size() - 1; at >= 0 && !program.hasInitializers(); at--) {
            Step step = program.steps.get(at);
            if (step == guard || !steps.get(at) || !on.started.get(at) && !off.started.get(at)
                || step.op == Op.SETTLE) {
                continue;
            }
            if (!needed.contains(step.target)) {
                steps.clear(at);
                Run lessOn = run(with(steps, guard, true), index);
                Run lessOff = isAlike(lessOn, on) ? run(with(steps, guard, false), index) : null;
                if (isAlike(lessOff, off)) {
                    on = lessOn;
                    off = lessOff;
                    continue;
                }
                steps.set(at);
            }
            needed.addAll(step.inputs);
        }
        variants.add(variant(guard, program.looks.get(index), steps, on, off));
    }

    private static boolean isAlike(Run less, Run more) {
        return less != null && less.sent.equals(more.sent) && less.threw.stream().allMatch(more.threw::get);
    }

    /** The program with only those of `steps` that one of the runs started. */
    private Variant variant(Step guard, Look look, BitSet steps, Run one, Run two) {
        Set<Step> wrapped = new HashSet<>();
        Set<Object> dropped = new HashSet<>();
        for (Step step : program.steps) {
            if (step != guard
                && !(steps.get(step.index) && (one.started.get(step.index) || two.started.get(step.index)))) {
                dropped.add(step);
            } else if (step.caught != null && (one.threw.get(step.index) || two.threw.get(step.index))) {
                wrapped.add(step);
            }
        }
        for (Program.Type type : program.types) {
            for (Body body : type.bodies()) {
                if (body.isOptional && !body.steps.isEmpty() && !entered.get(body.steps.get(0).index)) {
                    dropped.add(body);
                }
            }
        }
        return Shrinker.pruned(new Variant(program, guard, List.of(look), wrapped, dropped));
    }

    /** Shows only the look at `index`, or all if that is negative. Null if the run does not complete. */
    private Run run(BitSet steps, int index) {
        Probe.switchOn(steps);
        List<String> sent = runner.run(loaded, 1, index);
        if (sent == null) {
            return null;
        }
        entered.or(Probe.REACHED);
        BitSet started = (BitSet) Probe.REACHED.clone();
        started.and(steps);
        return new Run(sent, started, (BitSet) Probe.UNFINISHED.clone());
    }
}
