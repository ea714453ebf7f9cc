package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Var;
import bench.library.Program.Variant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Turns a variant into class files. */
final class Emitter {
    static final String PROBE = Member.internal(Probe.class);
    private static final String OBJECT = "java/lang/Object";

    private final Variant variant;
    private final Map<Var, Integer> slots = new HashMap<>();
    private Code code;

    private Emitter(Variant variant) {
        this.variant = variant;
    }

    static Map<String, byte[]> classes(Variant variant) {
        Map<String, byte[]> classes = new LinkedHashMap<>();
        ClassFile own =
            new ClassFile(ClassFile.PUBLIC | ClassFile.INTERFACE | ClassFile.ABSTRACT, Program.OWN, OBJECT, List.of());
        own.addMethod(ClassFile.PUBLIC | ClassFile.ABSTRACT, "echo", "(I)I", null);
        classes.put(Program.OWN, own.toBytes());
        variant.types().forEach(type -> classes.put(type.name(), new Emitter(variant).type(type)));
        return classes;
    }

    private byte[] type(Type type) {
        Class<?> base = type.base();
        String superclass = base == null || base.isInterface() ? OBJECT : Member.internal(base);
        List<String> interfaces = base == null ? List.of()
            : base.isInterface()               ? List.of(Program.OWN, Member.internal(base))
                                               : List.of(Program.OWN);
        ClassFile file = new ClassFile(ClassFile.PUBLIC, type.name(), superclass, interfaces);
        variant.program()
            .variables.stream()
            .filter(each -> type.name().equals(each.home))
            .forEach(each -> file.addStaticField(each.name, each.type.descriptorString()));
        if (type.name().equals(Program.MAIN)) {
            file.addStaticField("secret", "I");
            Code raise = new Code(file);
            raise.local(Code.ILOAD, Object.class, raise.addLocal("Ljava/lang/Throwable;")).op(Code.ATHROW);
            file.addMethod(ClassFile.PUBLIC | ClassFile.STATIC, "raise", "(Ljava/lang/Throwable;)V", raise.finish());
        } else if (base != null) {
            addBasics(file, type, superclass);
        }
        variant.bodies(type).forEach(body -> method(file, body));
        return file.toBytes();
    }

    /** A constructor that passes its arguments on, and `echo`. */
    private static void addBasics(ClassFile file, Type type, String superclass) {
        Code constructor = new Code(file);
        constructor.local(Code.ILOAD, Object.class, constructor.addLocal("L" + type.name() + ";"));
        for (Class<?> parameter : type.constructor().parameters()) {
            constructor.local(Code.ILOAD, parameter, constructor.addLocal(parameter.descriptorString()));
        }
        constructor.call(Code.SPECIAL, superclass, "<init>", type.constructor().descriptor).op(Code.RETURN);
        file.addMethod(ClassFile.PUBLIC, "<init>", type.constructor().descriptor, constructor.finish());
        Code echo = new Code(file);
        echo.addLocal("L" + type.name() + ";");
        echo.local(Code.ILOAD, int.class, echo.addLocal("I")).op(Code.IRETURN);
        file.addMethod(ClassFile.PUBLIC, "echo", "(I)I", echo.finish());
    }

    private void method(ClassFile file, Body body) {
        code = new Code(file);
        if (body.self != null) {
            slots.put(body.self, code.addLocal("L" + body.owner + ";"));
        }
        List<Class<?>> parameters = new ArrayList<>();
        for (Var parameter : body.parameters) {
            slots.put(parameter, code.addLocal(parameter.type.descriptorString()));
            parameters.add(parameter.type);
        }
        List<Step> steps = variant.steps(body);
        boolean isEntry = body == variant.program().run;
        for (Step step : steps) {
            step.inputs.forEach(this::declare);
            declare(step.target);
            declare(variant.wrapped().contains(step) ? step.caught : null);
        }
        declare(body.result);
        if (isEntry) {
            variant.looks().forEach(look -> declare(look.output()));
            load(body.parameters.get(0));
            code.op(Code.PUTSTATIC, file.field(Program.MAIN, "secret", "I"));
        }
        steps.forEach(this::step);
        if (isEntry) {
            variant.looks().forEach(look -> send(look.output()));
        }
        if (body.result != null) {
            load(body.result);
        }
        code.op(body.result == null ? Code.RETURN : Code.IRETURN + Code.kind(body.returns));
        int access = ClassFile.PUBLIC | (body.self == null ? ClassFile.STATIC : 0);
        file.addMethod(access, body.name, Member.descriptor(parameters, body.returns), code.finish());
    }

    private void send(Var output) {
        load(output);
        String type = !output.type.isPrimitive() ? "Ljava/lang/Object;"
                                                 : "IJFD".substring(Code.kind(output.type), Code.kind(output.type) + 1);
        code.call(Code.STATIC, PROBE, "send", "(" + type + ")V");
    }

    private void declare(Var variable) {
        if (variable != null && variable.home == null && !slots.containsKey(variable)) {
            slots.put(variable, code.addLocal(variable.type.descriptorString()));
            code.constant(variable.type, 0);
            store(variable);
        }
    }

    private void step(Step step) {
        int skip = -1;
        if (variant.guard() == null) {
            skip = code.constant(int.class, step.index).call(Code.STATIC, PROBE, "start", "(I)Z").jump(Code.IFLE);
        } else if (variant.guard() == step && step.op.isGuarded()) {
            skip = code.op(Code.GETSTATIC, code.file.field(Program.MAIN, "secret", "I")).jump(Code.IFLE);
        }
        int start = code.here();
        step.op.before().accept(code);
        step.inputs.forEach(this::load);
        step.op.after().accept(code);
        if (step.target != null) {
            store(step.target);
        }
        if (variant.guard() == null) {
            code.constant(int.class, step.index).call(Code.STATIC, PROBE, "end", "(I)V");
        }
        if (variant.wrapped().contains(step)) {
            int done = code.jump(Code.GOTO);
            code.handle(start, done);
            store(step.caught);
            code.land(done);
        }
        if (skip >= 0) {
            code.land(skip);
        }
    }

    private void load(Var variable) {
        access(variable, Code.ILOAD, Code.GETSTATIC);
    }

    private void store(Var variable) {
        access(variable, Code.ISTORE, Code.PUTSTATIC);
    }

    private void access(Var variable, int onLocal, int onField) {
        if (variable.home == null) {
            code.local(onLocal, variable.type, slots.get(variable));
        } else {
            code.op(onField, code.file.field(variable.home, variable.name, variable.type.descriptorString()));
        }
    }
}
