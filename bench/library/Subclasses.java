package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Var;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The program's own classes and lambdas, whose methods count, keep, throw, and use the program's other objects. */
final class Subclasses {
    /** A type with more abstract methods passes most of them on to one of the library's objects. */
    private static final int MOST_WRITTEN = 3;

    /** The library treats some of these specially. */
    private static final List<Class<?>> THROWN = List.of(NullPointerException.class, ClassCastException.class,
        IllegalStateException.class, IllegalArgumentException.class, java.io.IOException.class, RuntimeException.class);

    private final Values values;
    private final Map<Var, Type> typeOf = new HashMap<>();

    Subclasses(Values values) {
        this.values = values;
    }

    private static boolean isAbstract(Member member) {
        return Modifier.isAbstract(member.reflected.getModifiers());
    }

    Var instance(Class<?> base, int depth) {
        List<Member> methods = values.api.overridable(base);
        List<Member> required = methods.stream().filter(Subclasses::isAbstract).toList();
        Program program = values.program;
        if (base.isAnnotationPresent(FunctionalInterface.class) && required.size() == 1 && values.chance(15)) {
            Body body = new Body(Program.MAIN, "lambda" + program.variables.size(), required.get(0).result);
            values.variable("unused" + program.variables.size(), int.class);
            program.types.get(0).bodies().add(body);
            write(body, null, required.get(0), null, depth);
            return values.add(base, Op.lambda(required.get(0), body));
        }
        List<List<Member>> makers = values.api.producers(base, false);
        boolean delegates =
            !makers.isEmpty() && (required.size() > MOST_WRITTEN || !required.isEmpty() && values.chance(30));
        Var delegate = delegates ? values.fresh(base, Math.min(depth - 1, 0)) : null;
        Member constructor = values.pick(values.api.constructors(base.isInterface() ? Object.class : base));
        Var[] arguments = values.inputs(constructor.parameters(), depth - 1);
        Type type = new Type("C" + program.types.size(), base, constructor, new ArrayList<>());
        program.types.add(type);
        boolean overrides = base == Object.class || values.chance(65);
        for (Member method : methods) {
            boolean isCommon = method.name.matches("equals|hashCode|toString");
            int percent = !isCommon ? Math.min(25, 250 / methods.size()) : base == Object.class ? 70 : 20;
            if (base == Object.class && values.makesEquals) {
                if (method.name.matches("equals|hashCode")) {
                    type.bodies().add(agreeing(type, method));
                }
            } else if (isAbstract(method) || overrides && values.chance(percent)) {
                Body body = new Body(type.name(), method.name, method.result);
                body.isOptional = !isAbstract(method);
                type.bodies().add(body);
                write(body, base, method, delegate, depth);
            }
        }
        Var made = values.add(base, Op.make(type), arguments);
        typeOf.put(made, type);
        return made;
    }

    /** An `equals` or a `hashCode` that gives 1. The secret may make the first throw. */
    private Body agreeing(Type type, Member method) {
        Body body = new Body(type.name(), method.name, method.result);
        inside(body, type.base(), () -> {
            method.parameters().forEach(each -> body.parameters.add(new Var("p0", each, body)));
            if (!body.parameters.isEmpty()) {
                raise().isOptional = true;
            }
            body.result = values.add(method.result, Op.constant(method.result, 1));
        });
        return body;
    }

    private Step raise() {
        Class<?> thrown = values.pick(THROWN);
        return values.set(null, Op.THROW,
            values.chance(25) ? instance(thrown, -1) : values.call(values.api.find(thrown, "<init>()"), 0));
    }

    /** Fills `body`, which is a method of a class below `base`, if that is not null. */
    void inside(Body body, Class<?> base, Runnable fill) {
        Body around = values.body;
        List<Var> outer = values.outer;
        // Parameters live only as long as their call.
        values.outer = values.visible()
                           .stream()
                           .filter(each -> each.body.self != each && !each.body.parameters.contains(each))
                           .toList();
        values.body = body;
        body.self = base == null ? null : new Var("this", base, body);
        fill.run();
        values.body = around;
        values.outer = outer;
    }

    private void write(Body body, Class<?> base, Member method, Var delegate, int depth) {
        inside(body, base, () -> {
            method.parameters().forEach(type -> body.parameters.add(new Var("p" + body.parameters.size(), type, body)));
            body.scope.addAll(body.parameters);
            values.set(values.program.count, Op.INCREMENT, values.program.count);
            if (values.reentered != null) {
                values.addLiteral(values.checked(values.reentered));
            }
            for (int count = 0; count < 2 && !values.isFull() && values.chance(delegate == null ? 70 : 10); count++) {
                effect(body);
            }
            Var receiver = delegate != null && Modifier.isPublic(method.reflected.getModifiers()) ? delegate
                : base != null && !isAbstract(method) && values.chance(50)                        ? body.self
                                                                                                  : null;
            if (receiver != null) {
                Var[] inputs = Stream.concat(Stream.of(receiver), body.parameters.stream()).toArray(Var[] ::new);
                boolean isObjects = method.reflected.getDeclaringClass() == Object.class;
                Op op = receiver != delegate
                    ? Op.callSuper(method)
                    : Op.use(isObjects ? values.api.find(Object.class, method.name + "(") : method);
                body.result = values.add(method.result, op, inputs);
            } else if (method.result != void.class) {
                body.result = values.add(method.result, Op.COPY, result(method, depth));
            }
        });
    }

    private Var result(Member method, int depth) {
        // Objects that are alike make the library look closer.
        if (method.name.matches("equals|hashCode|size") && method.result.isPrimitive() && values.chance(80)) {
            return values.add(method.result, Op.constant(method.result, 1));
        }
        return values.value(method.result, Math.min(depth - 1, 0));
    }

    private void effect(Body body) {
        List<Var> objects = values.usable();
        List<Var> given = body.parameters.stream().filter(each -> !each.type.isPrimitive()).toList();
        int choice = values.random.nextInt(10);
        if (choice < 4) {
            raise().isOptional = values.chance(75);
        } else if (choice < 6 && !given.isEmpty()) {
            values.set(values.program.kept, Op.COPY, values.pick(given));
        } else if (!objects.isEmpty()) {
            values.use(values.pick(!given.isEmpty() && values.chance(30) ? given : objects), -2);
        }
    }

    boolean isAllOwn(Var object) {
        return typeOf.containsKey(object) && (object.type == Object.class || object.type.isInterface())
            || object.type.isAnnotationPresent(FunctionalInterface.class) && object.type != java.util.Comparator.class;
    }

    /** Has an object of the program use a field that it inherits. Null if it is no such object. */
    Var poke(Var object) {
        Type type = typeOf.get(object);
        List<Field> fields = type == null
            ? List.of()
            : Api.supertypes(type.base())
                  .stream()
                  .flatMap(each -> Stream.of(each.getDeclaredFields()))
                  .filter(field
                      -> Api.isInherited(field) && !Modifier.isStatic(field.getModifiers())
                          && values.api.isUsable(field.getType()))
                  .toList();
        if (fields.isEmpty()) {
            return null;
        }
        List<Field> references = fields.stream().filter(each -> !each.getType().isPrimitive()).toList();
        Field field = values.pick(references.isEmpty() || values.chance(25) ? fields : references);
        Body body = new Body(type.name(), "poke" + type.bodies().size(), void.class);
        type.bodies().add(body);
        Var held = values.program.shared("held" + values.program.variables.size(), field.getType());
        inside(body, type.base(), () -> {
            if (!Modifier.isFinal(field.getModifiers()) && values.chance(40)) {
                values.set(held, Op.COPY, values.value(field.getType(), 0));
                values.set(null, Op.inherited(type.name(), field, true), body.self, held);
            } else {
                values.set(held, Op.inherited(type.name(), field, false), body.self);
            }
        });
        values.set(null, Op.callOwn(body), object);
        values.body.scope.add(held);
        if (!held.type.isPrimitive()) {
            values.use(held, 0);
        }
        return held;
    }
}
