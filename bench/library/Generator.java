package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Look;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Var;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.TimeZone;

/**
 * Builds a small program around one call. The secret decides little, and one value is sent, so that a flow which a
 * model lacks is seldom hidden by another that it has.
 */
final class Generator {
    private static final int LOOKS = 5;

    private final Values values;
    private final Program program;
    private final Api api;

    private Generator(Api api, Random random) {
        this.api = api;
        values = new Values(api, random);
        program = values.program;
    }

    static Program around(Member focus, Api api, Random random) {
        Generator generator = new Generator(api, random);
        generator.program.focus = focus;
        generator.build(focus);
        return generator.program;
    }

    private void build(Member focus) {
        boolean changesHiddenState = values.chance(8);
        if (changesHiddenState) {
            changeHiddenState();
        }
        boolean isLazy = values.chance(focus.owner.getPackageName().matches("java.(util|nio)") ? 15 : 4);
        Var[] inputs = new Var[focus.inputs.size()];
        Runnable makeInputs = () -> {
            for (int index = 0; index < inputs.length; index++) {
                Class<?> type = focus.inputs.get(index);
                if (index == 1 && type == Object.class && focus.name.equals("equals") && values.chance(80)) {
                    type = inputs[0].type;
                }
                inputs[index] = index == 0 && focus.hasReceiver() ? values.fresh(type, 2) : values.value(type, 1);
                if (index == 0 && values.chance(45)) {
                    useSomething();
                }
            }
        };
        if (isLazy) {
            initializer(() -> {
                makeInputs.run();
                if (focus.hasReceiver()) {
                    values.view(inputs[0]);
                }
            });
            snapshot();
        } else {
            makeInputs.run();
        }
        for (int index = focus.hasReceiver() ? 1 : 0; index < inputs.length && !isLazy; index++) {
            inputs[index] = values.varied(inputs[index], focus.inputs.get(index));
        }
        values.call(focus, 0, inputs);
        for (int more = values.pick(List.of(0, 0, 1, 1, 2)); more > 0; more--) {
            useSomething();
        }
        for (int count = 0; count < 4; count++) {
            varyLiteral();
        }
        addLooks(changesHiddenState);
    }

    private void useSomething() {
        List<Var> objects = values.usable();
        if (!objects.isEmpty()) {
            values.use(values.chance(40) ? objects.get(objects.size() - 1) : values.pick(objects), 1);
        }
    }

    private void changeHiddenState() {
        Member setter = values.pick(List.of(api.find(Thread.class, "interrupt()"),
            api.find(Thread.class, "interrupt()"), api.find(Locale.class, "setDefault(Ljava/util/Locale;)"),
            api.find(Locale.class, "setDefault(Ljava/util/Locale;)"), api.find(TimeZone.class, "setDefault"),
            api.find(System.class, "setProperty")));
        if (setter.hasReceiver()) {
            values.call(setter, 0, values.call(api.find(Thread.class, "currentThread"), 0));
        } else if (setter.owner == TimeZone.class && values.chance(70)) {
            Var name = values.add(String.class, Op.string("GMT+3"));
            values.call(setter, 0, values.call(api.find(TimeZone.class, "getTimeZone(Ljava/lang/String;)"), 0, name));
        } else {
            values.call(setter, 1);
        }
        program.run.scope.clear();
    }

    /** Puts some steps in the initializer of a new class, whose variables `run` then uses. */
    private Body initializer(Runnable fill) {
        Body body = new Body("C" + program.types.size(), "<clinit>", void.class);
        program.types.add(new Type(body.owner, null, null, List.of(body)));
        values.subclasses.inside(body, null, fill);
        program.run.scope.addAll(body.scope);
        return body;
    }

    /** A class that looks at the objects so far when it is initialized, and the secret decides when that is. */
    private void snapshot() {
        Body body = initializer(() -> {
            useSomething();
            values.add(int.class, Op.constant(int.class, 0));
        });
        program.run.scope.removeAll(body.scope);
        values.set(values.variable("first", int.class), Op.COPY, body.scope.get(body.scope.size() - 1)).isOptional =
            true;
        body.scope.forEach(each -> program.looks.add(new Look(List.of(), each)));
    }

    /** Lets the secret change some literal. */
    private void varyLiteral() {
        Body body = values.chance(50)
            ? program.run
            : values.pick(program.types.stream().flatMap(type -> type.bodies().stream()).toList());
        List<Step> literals =
            body.steps.stream()
                .filter(step -> step.target != null && step.inputs.isEmpty() && step.op.member() == null)
                .filter(step -> step.target.type.isPrimitive() || step.target.type == String.class)
                .toList();
        if (!literals.isEmpty()) {
            Step step = values.pick(literals);
            Step other = new Step(program.steps.size(), step.target, values.literal(step.target.type), List.of());
            other.isOptional = true;
            body.steps.add(body.steps.indexOf(step) + 1, other);
            program.steps.add(other);
        }
    }

    /** All that the program might send: each variable, and what further calls make of them. */
    private void addLooks(boolean changesHiddenState) {
        List<Var> objects = values.usable();
        List<Var> outputs = new ArrayList<>(List.of(program.count, program.kept));
        outputs.addAll(objects);
        for (Step step : program.run.steps) {
            if (step.op.member() != null) {
                outputs.add(step.caught);
                outputs.add(step.target);
            }
        }
        outputs.stream()
            .filter(each -> each != null)
            .distinct()
            .forEach(each -> program.looks.add(new Look(List.of(), each)));
        if (changesHiddenState) {
            look(() -> values.call(api.find(Thread.class, "interrupted"), 0));
        }
        // An object of the program that comes back from the library can do anything with the secret.
        if (program.types.size() > 1) {
            program.run.steps.stream()
                .filter(step -> step.op.member() != null && step.target != null)
                .map(step -> step.target)
                .filter(each -> !each.type.isPrimitive() && !api.bases(each.type).isEmpty())
                .toList()
                .forEach(each -> look(() -> values.add(int.class, Op.ECHO, each)));
            look(() -> values.add(int.class, Op.ECHO, program.kept));
        }
        if (program.types.stream().anyMatch(
                type -> type.base() != null && Throwable.class.isAssignableFrom(type.base()))) {
            program.run.steps.stream()
                .filter(step -> step.op.member() != null && step.op.member().hasReceiver())
                .toList()
                .forEach(step
                    -> look(()
                                -> values.add(int.class, Op.ECHO,
                                    values.call(api.find(Throwable.class, "getCause"), 0, step.caught))));
        }
        for (int count = 0; count < LOOKS && !objects.isEmpty(); count++) {
            look(() -> values.use(values.pick(objects), -1));
        }
    }

    private void look(java.util.function.Supplier<Var> make) {
        Body run = program.run;
        int steps = run.steps.size();
        int scope = run.scope.size();
        Var result = make.get();
        List<Step> added = List.copyOf(run.steps.subList(steps, run.steps.size()));
        run.steps.subList(steps, run.steps.size()).clear();
        run.scope.subList(scope, run.scope.size()).clear();
        if (!added.isEmpty()) {
            boolean showsResult = result != null && (added.get(added.size() - 1).op == Op.ECHO || values.chance(80));
            program.looks.add(new Look(added, showsResult ? result : added.get(added.size() - 1).caught));
        }
    }
}
