package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Step;
import bench.library.Program.Var;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Adds steps to a program that make a value of any type. */
final class Values {
    /** Few, so that keys meet and collections are equal. `Aa` and `BB` have the same hash. */
    private static final List<String> COMMON = List.of("a", "a", "a", "a", "b", "b", "Aa", "BB", "1");
    private static final List<String> RARE = List.of("", "a b\nc", "12", "I", "%s", "%d", "%tH", "%h", "{0}", "yyyy",
        "#.#", "(a)|[", "UTF-8", "ISO-2022-CN", "SHA-256", "HmacSHA256", "AES", "USD", "tr", "GMT+3", "SECONDS");
    private static final List<Integer> NUMBERS = List.of(0, 0, 0, 1, 1, 1, 2, 2, 3, 4, -1, 32, 65, 100);
    private static final List<Class<?>> CLASSES =
        List.of(String.class, Object[].class, int.class, java.util.concurrent.TimeUnit.class, ArrayList.class);
    /** What a parameter of type Object gets. */
    private static final List<Class<?>> ELEMENTS = List.of(String.class, String.class, String.class, Integer.class,
        Object.class, Object.class, Object.class, Comparable.class, List.class, Set.class, Map.class, Map.Entry.class,
        StringBuilder.class, int[].class, RuntimeException.class);
    private static final List<Class<?>> PLAIN = List.of(ArrayList.class, java.util.HashSet.class,
        java.util.HashMap.class, java.util.Hashtable.class, java.util.LinkedHashMap.class, java.util.ArrayDeque.class,
        StringBuilder.class, java.io.ByteArrayOutputStream.class, java.io.StringWriter.class,
        NullPointerException.class, ClassCastException.class);
    private static final int MOST_STEPS = 110;

    final Api api;
    final Random random;
    final Program program = new Program();
    Body body = program.run;
    /** The variables of the methods around `body` that it can use. */
    List<Var> outer = List.of();

    /** The container that the methods which are being written add to, or null. */
    Var reentered;
    /** Containers are plain, and the program's objects in them are all equal, unless their `equals` throws. */
    boolean makesEquals;

    final Subclasses subclasses = new Subclasses(this);
    /** Most elements of one program have one type. */
    private Class<?> element;
    /** Whether to avoid unknown code, which leaves few flows out and so hides what a model lacks. */
    private final boolean prefersModels;

    Values(Api api, Random random) {
        this.api = api;
        this.random = random;
        element = pick(ELEMENTS);
        prefersModels = chance(75);
        body.parameters.add(new Var("secret", int.class, body));
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    boolean chance(int percent) {
        return random.nextInt(100) < percent;
    }

    boolean isFull() {
        return program.steps.size() > MOST_STEPS;
    }

    Var variable(String name, Class<?> type) {
        Var variable = new Var(name, type, body);
        variable.home = body.name.equals("<clinit>") ? body.owner : null;
        program.variables.add(variable);
        return variable;
    }

    Step set(Var target, Op op, Var... inputs) {
        for (Var input : inputs) {
            input.home = input.home == null && input.body != body ? Program.MAIN : input.home;
        }
        Step step = new Step(program.steps.size(), target, op, List.of(inputs));
        if (body == program.run) {
            step.caught = variable("e" + program.steps.size(), Throwable.class);
        }
        body.steps.add(step);
        program.steps.add(step);
        return step;
    }

    /** Null if the type is void. */
    Var add(Class<?> type, Op op, Var... inputs) {
        Var target = type == void.class ? null : variable("v" + program.steps.size(), type);
        set(target, op, inputs);
        if (target != null) {
            body.scope.add(target);
        }
        return target;
    }

    /** Calls a member with the given inputs first, and new or old values for the rest. */
    Var call(Member member, int depth, Var... first) {
        Var result = add(member.result, Op.use(member), inputs(member.inputs, depth, first));
        if (member.owner == Thread.class || member.toString().matches("java/util/concurrent/\\w*(Executor|Future).*")) {
            set(null, Op.SETTLE,
                result == null || result.type.isPrimitive() ? add(Object.class, Op.constant(Object.class, 0)) : result);
        }
        return result;
    }

    Var[] inputs(List<Class<?>> types, int depth, Var... first) {
        Var[] inputs = java.util.Arrays.copyOf(first, types.size());
        for (int index = first.length; index < inputs.length; index++) {
            inputs[index] = value(types.get(index), depth);
            if (depth > 0 && body == program.run && chance(25)) {
                inputs[index] = varied(inputs[index], types.get(index));
            }
        }
        return inputs;
    }

    /** A variable that has the usual value, or another that the secret picks. */
    Var varied(Var usual, Class<?> type) {
        Var other = !type.isPrimitive() && chance(50) ? add(type, Op.constant(type, 0)) : fresh(type, 0);
        Var either = variable("v" + program.steps.size(), type);
        set(either, Op.COPY, usual);
        set(either, Op.COPY, other).isOptional = true;
        return either;
    }

    List<Var> visible() {
        List<Var> all = new ArrayList<>(outer);
        all.addAll(body.scope);
        return all;
    }

    /** The visible objects that can have state. */
    List<Var> objects() {
        return visible()
            .stream()
            .filter(each -> !each.type.isPrimitive() && each.type != String.class && each.type != Integer.class)
            .toList();
    }

    Op literal(Class<?> type) {
        if (type == String.class) {
            return Op.string(pick(chance(program.focus.inputs.contains(String.class) ? 35 : 90) ? COMMON : RARE));
        }
        int number = pick(NUMBERS);
        return Op.constant(type, type == boolean.class ? random.nextInt(2) : type == char.class ? 97 + number : number);
    }

    Var value(Class<?> type, int depth) {
        if (type.isPrimitive() || type == String.class) {
            List<Var> results = body.scope.stream().filter(each -> each.type == type).toList();
            return !results.isEmpty() && chance(20) ? pick(results) : add(type, literal(type));
        }
        List<Var> old = objects().stream().filter(each -> type.isAssignableFrom(each.type)).toList();
        if (!old.isEmpty() && chance(depth < 0 || isFull() ? 80 : type == Object.class ? 15 : 30)) {
            return pick(old);
        }
        return chance(type.isAnnotationPresent(FunctionalInterface.class) ? 12 : 4) ? add(type, Op.constant(type, 0))
                                                                                    : fresh(type, depth);
    }

    /** A value that is made here. Its parts are made at a lower depth, and get plainer. */
    Var fresh(Class<?> type, int depth) {
        if (type.isPrimitive() || type == String.class || type.isInstance("") && (depth < -1 || isFull())) {
            return add(type.isPrimitive() ? type : String.class, literal(type.isPrimitive() ? type : String.class));
        }
        if (depth < -2 || isFull()) {
            return add(type, Op.constant(type, 0));
        }
        if (type == Object.class) {
            // A collection of collections has plain ones inside.
            boolean isNested = depth <= 0 && element.getPackageName().equals("java.util");
            Class<?> kind = isNested ? pick(List.of(String.class, String.class, Object.class))
                : chance(80)         ? element
                : chance(70)         ? pick(ELEMENTS)
                                     : pick(api.bases(Object.class));
            return kind == Object.class || kind == Comparable.class ? subclasses.instance(kind, depth)
                                                                    : fresh(kind, depth);
        }
        if (type == Integer.class) {
            return call(api.find(type, "valueOf(I)"), depth);
        }
        if (type == Class.class) {
            return add(type, Op.classOf(pick(CLASSES)));
        }
        if (type.isInstance("") && chance(50)) {
            return fresh(String.class, depth);
        }
        return type.isArray() ? array(type, depth) : fill(object(type, depth), depth);
    }

    /** Two values that are made alike, so that the library compares all their parts. */
    List<Var> twins(Class<?> type) {
        makesEquals = chance(70);
        element = makesEquals ? Object.class : element;
        long alike = random.nextLong();
        long afterwards = random.nextLong();
        List<Var> twins = new ArrayList<>();
        List<Var> made = new ArrayList<>();
        for (int known = body.scope.size(); twins.size() < 2;) {
            random.setSeed(alike);
            twins.add(fresh(type, 2));
            List<Var> added = body.scope.subList(known, body.scope.size());
            made.addAll(added);
            added.clear();
        }
        body.scope.addAll(made);
        random.setSeed(afterwards);
        makesEquals = false;
        return twins;
    }

    private Var array(Class<?> type, int depth) {
        Class<?> component = type.getComponentType();
        int set = 1 + random.nextInt(2);
        Var array = add(type, Op.newArray(component, component.isPrimitive() ? pick(List.of(2, 4, 16)) : set));
        for (int index = 0; index < set; index++) {
            set(null, Op.store(component), array, add(int.class, Op.constant(int.class, index)),
                value(component, depth - 1));
        }
        return array;
    }

    private Var object(Class<?> type, int depth) {
        boolean isFunction = type.isAnnotationPresent(FunctionalInterface.class);
        List<List<Member>> makers = api.producers(type, false);
        List<List<Member>> getters = api.producers(type, true);
        List<Class<?>> bases = api.bases(type);
        int own = isFunction ? 80 : depth < 0 ? 5 : type.isInterface() ? 22 : 35;
        if (!bases.isEmpty() && (chance(makesEquals ? 5 : own) || makers.isEmpty() && getters.isEmpty())) {
            return subclasses.instance(
                bases.contains(type) && chance(isFunction ? 90 : 60) ? type : pick(bases), depth);
        }
        List<Class<?>> plain = PLAIN.stream().filter(type::isAssignableFrom).toList();
        if (!plain.isEmpty() && chance(depth < 0 || makesEquals ? 90 : 45)) {
            return call(api.find(pick(plain), "<init>()"), depth);
        }
        List<List<Member>> groups =
            makers.isEmpty() || !getters.isEmpty() && depth > 0 && chance(25) ? getters : makers;
        if (groups.isEmpty()) {
            return add(type, Op.constant(type, 0));
        }
        Member member = choose(() -> pick(pick(groups)), depth + 2);
        return member.hasReceiver() ? call(member, depth - 1, fresh(member.owner, depth - 1)) : call(member, depth - 1);
    }

    /** Draws again, a few times, while the member is a poor one. */
    private Member choose(Supplier<Member> draw, int mostInputs) {
        Member member = draw.get();
        for (int tries = 0; tries < 12; tries++) {
            if (member.isHopeless() || member.inputs.size() > Math.max(mostInputs, 1)
                || prefersModels && !member.isModelled) {
                member = draw.get();
            }
        }
        return member;
    }

    /** Puts some elements in a collection or a map. */
    private Var fill(Var made, int depth) {
        boolean isMap = Map.class.isAssignableFrom(made.type);
        Step last = body.steps.get(body.steps.size() - 1);
        boolean isNew = last.op.java().startsWith("new ");
        boolean takesElements = isNew && (isMap || Collection.class.isAssignableFrom(made.type));
        for (int count = takesElements ? pick(List.of(0, 1, 1, 1, 1, 2)) : 0; count > 0; count--) {
            insert(made, depth - 1);
        }
        return made;
    }

    /** The same object, known not to be null. Else the check under the secret's branch would hide any other flow. */
    Var checked(Var object) {
        Var same = call(api.find(java.util.Objects.class, "requireNonNull(Ljava/lang/Object;)"), 0, object);
        return add(object.type, Op.cast(object.type), same);
    }

    /** Puts a string in a collection or a map. */
    void addLiteral(Var into) {
        Var text = fresh(String.class, 0);
        if (Map.class.isAssignableFrom(into.type)) {
            call(api.find(Map.class, "put("), 0, into, text, text);
        } else {
            call(api.find(Collection.class, "add("), 0, into, text);
        }
    }

    private Var insert(Var into, int depth) {
        if (Map.class.isAssignableFrom(into.type)) {
            return call(
                api.find(Map.class, "put("), depth, into, value(chance(60) ? String.class : Object.class, depth));
        }
        return call(api.find(Collection.class, "add("), depth, into);
    }

    /** Makes some other object from this one, which may well be a view of it. */
    void view(Var object) {
        List<Member> members =
            Stream.concat(api.methods(object.type).stream(), api.members.get(Collections.class).stream())
                .filter(member -> member.inputs.size() == 1 && member.inputs.get(0).isAssignableFrom(object.type))
                .filter(
                    member -> member.result.isInterface() || member.result.isArray() || member.result == object.type)
                .toList();
        if (!members.isEmpty()) {
            call(choose(() -> pick(members), 1), 0, object);
        }
    }

    /** The objects that have some of the library's behaviour. */
    List<Var> usable() {
        return objects().stream().filter(each -> !subclasses.isAllOwn(each)).toList();
    }

    /** Does something to an object: calls one of its methods, or uses an element. Gives the result, or null. */
    Var use(Var object, int depth) {
        if (object.type.isArray()) {
            Class<?> component = object.type.getComponentType();
            Var index = add(int.class, Op.constant(int.class, random.nextInt(2)));
            return chance(50) ? add(component, Op.load(component), object, index)
                              : add(void.class, Op.store(component), object, index, value(component, depth));
        }
        if (object.type == Object.class && chance(70)) {
            Class<?> type = chance(50) ? element : pick(visible()).type;
            return type == Object.class || type.isPrimitive() ? null : use(add(type, Op.cast(type), object), depth);
        }
        if (!object.type.isInterface() && chance(70)) {
            Var poked = subclasses.poke(object);
            if (poked != null) {
                return poked;
            }
        }
        if (chance(30) && (Map.class.isAssignableFrom(object.type) || Collection.class.isAssignableFrom(object.type))) {
            return insert(object, depth);
        }
        return call(choose(() -> pick(api.methods(object.type)), 3), depth, object);
    }
}
