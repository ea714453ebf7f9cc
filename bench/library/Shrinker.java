package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Variant;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Takes steps and methods out of a certified program while it still leaks and is still certified. */
record Shrinker(Runner runner, Checker checker) {
    /** Whether the output follows the secret in every run, which noise such as identity hashes does not. */
    boolean leaks(Variant variant, int... secrets) {
        Runner.Loaded loaded = runner.load(Emitter.classes(variant), variant.program().hasInitializers());
        List<List<String>> outputs = new ArrayList<>();
        for (int secret : secrets) {
            outputs.add(runner.run(loaded, secret, -1));
        }
        if (outputs.contains(null)) {
            return false;
        }
        for (int index = 1; index < secrets.length; index++) {
            if (outputs.get(index).equals(outputs.get(index - 1)) != (secrets[index] == secrets[index - 1])
                || secrets[index] == secrets[0] && !outputs.get(index).equals(outputs.get(0))) {
                return false;
            }
        }
        return true;
    }

    boolean surelyLeaks(Variant variant) {
        return leaks(variant, 0, 1, 1, 0) && leaks(variant, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 0, 1, 1, 0, 1);
    }

    Variant shrink(Variant start) throws IOException, InterruptedException {
        Variant best = start;
        for (boolean shrank = true; shrank;) {
            // Each candidate lacks all that those before it lack, so the last one that is certified is the smallest.
            List<Variant> candidates = new ArrayList<>();
            Variant last = best;
            for (Object part : parts(best)) {
                Variant smaller = without(last, part);
                if (smaller.dropped().size() > last.dropped().size() && leaks(smaller, 0, 1, 1, 0)) {
                    candidates.add(smaller);
                    last = smaller;
                }
            }
            int index =
                checker.certifies(candidates.stream().map(each -> Emitter.classes(each)).toList()).lastIndexOf(true);
            shrank = index >= 0 && surelyLeaks(candidates.get(index));
            best = shrank ? candidates.get(index) : best;
        }
        return best;
    }

    private static List<Object> parts(Variant variant) {
        List<Object> parts = new ArrayList<>();
        for (Type type : variant.types()) {
            for (Body body : variant.bodies(type)) {
                parts.addAll(variant.steps(body));
                if (body.isOptional) {
                    parts.add(body);
                }
            }
        }
        Collections.reverse(parts);
        return parts;
    }

    private static Variant without(Variant variant, Object part) {
        Set<Object> dropped = new HashSet<>(variant.dropped());
        dropped.add(part);
        return pruned(variant.without(dropped));
    }

    /** Also drops the classes that nothing makes, and the lambdas and helpers that nothing names. */
    static Variant pruned(Variant variant) {
        Set<Object> dropped = new HashSet<>(variant.dropped());
        Variant result = variant.without(dropped);
        for (int size = -1; size != dropped.size();) {
            size = dropped.size();
            Set<Object> needed = new HashSet<>(Set.of(variant.program().run));
            List<Step> steps = result.types()
                                   .stream()
                                   .flatMap(type -> result.bodies(type).stream())
                                   .flatMap(body -> result.steps(body).stream())
                                   .toList();
            steps.forEach(step -> needed.add(step.op.needs()));
            steps.stream()
                .filter(step -> step.op.needs() instanceof Body body && dropped.contains(body.owner))
                .forEach(dropped::add);
            for (Type type : result.types()) {
                if (type.base() != null && !needed.contains(type.name())) {
                    dropped.add(type.name());
                }
                type.bodies()
                    .stream()
                    .filter(body -> body.name.matches("(lambda|poke)\\d+") && !needed.contains(body))
                    .forEach(dropped::add);
            }
        }
        return result;
    }
}
