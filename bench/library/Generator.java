package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Look;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Var;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.TimeZone;
import java.util.stream.Stream;

/**
 * Builds a small program around one call. The secret decides little, and one value is sent, so that a flow which a
 * model lacks is seldom hidden by another that it has.
 */
final class Generator {
    private static final int LOOKS = 5;
    private static final List<Class<?>> CONTAINERS = List.of(ArrayList.class, java.util.LinkedList.class,
        java.util.ArrayDeque.class, java.util.Vector.class, java.util.Stack.class, java.util.HashMap.class,
        java.util.LinkedHashMap.class, java.util.Hashtable.class, java.util.concurrent.ConcurrentHashMap.class,
        java.util.concurrent.CopyOnWriteArrayList.class, java.util.concurrent.ConcurrentLinkedQueue.class,
        java.util.concurrent.LinkedBlockingQueue.class, StringBuilder.class, StringBuffer.class);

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

    /** Many calls with literals on one new container, where their order decides what each finds. */
    static Program history(Api api, Random random) {
        Generator generator = new Generator(api, random);
        Values values = generator.values;
        generator.program.focus = api.find(values.pick(CONTAINERS), "<init>()");
        Var object = values.call(generator.program.focus, 0);
        List<Member> methods =
            api.methods(object.type)
                .stream()
                .filter(member -> member.parameters().stream().allMatch(Generator::hasLiterals))
                .toList();
        List<Member> fillers = methods.stream().filter(member -> member.name.matches("add|put|append")).toList();
        for (int calls = 3 + random.nextInt(6), done = 0; done < calls; done++) {
            Member member = values.pick(values.chance(done < 2 ? 85 : 20) ? fillers : methods);
            Stream<Var> literals =
                member.parameters().stream().map(type -> values.fresh(type.isPrimitive() ? type : String.class, 0));
            values.call(member, 0, Stream.concat(Stream.of(object), literals).toArray(Var[] ::new));
        }
        generator.finish(false);
        return generator.program;
    }

    private static boolean hasLiterals(Class<?> type) {
        return type.isPrimitive() || type == String.class || type == Object.class;
    }

    private void build(Member focus) {
        boolean changesHiddenState = values.chance(8);
        if (changesHiddenState) {
            changeHiddenState();
        }
        boolean isLazy = values.chance(focus.owner.getPackageName().matches("java.(util|nio)") ? 15 : 4);
        Var[] inputs = new Var[focus.inputs.size()];
        Runnable makeInputs = () -> {
            if (takesItsLike(focus) && values.chance(focus.name.equals("equals") ? 60 : 25)) {
                values.twins(focus.inputs.get(0)).toArray(inputs);
                return;
            }
            if (callsBack(focus) && values.chance(40) && makeReentrant(focus, inputs)) {
                return;
            }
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
        finish(changesHiddenState);
    }

    private static boolean callsBack(Member focus) {
        return focus.hasReceiver()
            && focus.parameters().stream().anyMatch(type -> type.isAnnotationPresent(FunctionalInterface.class));
    }

    /** A plain container, literals, and a function that adds to it. False if the receiver is no container. */
    private boolean makeReentrant(Member focus, Var[] inputs) {
        List<Class<?>> classes = CONTAINERS.stream().filter(focus.owner::isAssignableFrom).toList();
        boolean isContainer = Map.class.isAssignableFrom(focus.owner) || Collection.class.isAssignableFrom(focus.owner);
        if (classes.isEmpty() || !isContainer) {
            return false;
        }
        inputs[0] = values.call(api.find(values.pick(classes), "<init>()"), 0);
        if (values.chance(50)) {
            values.addLiteral(inputs[0]);
        }
        values.reentered = inputs[0];
        for (int index = 1; index < inputs.length; index++) {
            Class<?> type = focus.inputs.get(index);
            inputs[index] = values.fresh(type == Object.class ? String.class : type, 0);
        }
        values.reentered = null;
        return true;
    }

    private static boolean takesItsLike(Member focus) {
        return focus.inputs.size() == 2 && !focus.inputs.get(0).isPrimitive()
            && focus.inputs.get(1).isAssignableFrom(focus.inputs.get(0))
            && (focus.inputs.get(1) != Object.class || focus.name.equals("equals"));
    }

    private void finish(boolean changesHiddenState) {
        for (int count = 0; count < 4; count++) {
            varyLiteral();
        }
        List<Step> numbers = literals(program.run).stream().filter(step -> step.target.type == int.class).toList();
        if (!numbers.isEmpty()) {
            program.number = replace(program.run, values.pick(numbers), Op.NUMBER);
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
        List<Step> literals = literals(body);
        if (!literals.isEmpty()) {
            Step step = values.pick(literals);
            replace(body, step, values.literal(step.target.type));
        }
    }

    private static List<Step> literals(Body body) {
        return body.steps.stream()
            .filter(step -> step.target != null && step.inputs.isEmpty() && step.op.member() == null)
            .filter(step -> step.target.type.isPrimitive() || step.target.type == String.class)
            .toList();
    }

    /** Adds an optional step that overwrites what `step` has set. */
    private Step replace(Body body, Step step, Op op) {
        Step other = new Step(program.steps.size(), step.target, op, List.of());
        other.isOptional = true;
        body.steps.add(body.steps.indexOf(step) + 1, other);
        program.steps.add(other);
        return other;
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
        if (program.number != null && !objects.isEmpty()) {
            lookAtNumber(objects.get(objects.size() - 1));
            lookAtNumber(values.pick(objects));
        }
    }

    /** Asks the object for a size, a position or the like. */
    private void lookAtNumber(Var object) {
        List<Member> getters = api.methods(object.type)
                                   .stream()
                                   .filter(member -> member.result == int.class || member.result == long.class)
                                   .filter(member -> member.inputs.size() == 1 && !member.name.equals("hashCode"))
                                   .toList();
        if (!getters.isEmpty()) {
            look(() -> values.call(values.pick(getters), 0, object));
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
