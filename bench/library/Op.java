package bench.library;

import java.lang.reflect.Field;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;

/**
 * What a step does: its Java, with `%s` for each input, and its bytecode before and after the inputs are pushed.
 * `member` is what it uses of the JDK, and `needs` the class or lambda of the program that it names.
 */
record Op(String java, Consumer<Code> before, Consumer<Code> after, Member member, Object needs) {
    static final Op COPY = of("%s", code -> {});
    static final Op INCREMENT = of("%s + 1", code -> code.constant(int.class, 1).op(Code.IADD));
    static final Op THROW =
        of("raise(%s)", code -> code.call(Code.STATIC, Program.MAIN, "raise", "(Ljava/lang/Throwable;)V"));
    static final Op ECHO = of("((Own) %s).echo(secret)",
        code
        -> code.typed(Code.CHECKCAST, Program.OWN)
            .op(Code.GETSTATIC, code.file.field(Program.MAIN, "secret", "I"))
            .callInterface(Program.OWN, "echo", "(I)I", 2));
    static final Op NUMBER = of("Probe.number()", code -> code.call(Code.STATIC, Emitter.PROBE, "number", "()I"));
    static final Op SETTLE =
        of("Probe.settle(%s)", code -> code.call(Code.STATIC, Emitter.PROBE, "settle", "(Ljava/lang/Object;)V"));

    private static Op of(String java, Consumer<Code> after) {
        return new Op(java, code -> {}, after, null, null);
    }

    /** Whether the secret decides that it runs, if it is the secret step. The others use the secret itself. */
    boolean isGuarded() {
        return this != ECHO && this != NUMBER;
    }

    /** The same for the like steps of other programs. */
    int kind() {
        if (member != null) {
            return member.name.hashCode() + member.descriptor.hashCode();
        }
        boolean isLiteral = java.length() < 5;
        return needs != null ? 1 : isLiteral ? 2 : java.hashCode();
    }

    private static String holes(int count) {
        return "(" + String.join(", ", Collections.nCopies(count, "%s")) + ")";
    }

    /** A number of a primitive type, or null. */
    static Op constant(Class<?> type, int value) {
        String java = !type.isPrimitive() ? "null" : type == boolean.class ? "" + (value != 0) : "" + value;
        return of(java, code -> code.constant(type, value));
    }

    static Op string(String value) {
        return of('"' + value.replace("%", "%%").replace("\n", "\\n") + '"',
            code -> code.op(Code.LDC_W, code.file.string(value)));
    }

    static Op classOf(Class<?> type) {
        return of(type.getSimpleName() + ".class", code -> code.typed(Code.LDC_W, Member.internal(type)));
    }

    static Op cast(Class<?> type) {
        return of("(" + type.getSimpleName() + ") %s", code -> code.typed(Code.CHECKCAST, Member.internal(type)));
    }

    static Op newArray(Class<?> element, int length) {
        return of("new " + element.getSimpleName() + "[" + length + "]", code -> {
            code.constant(int.class, length);
            if (element.isPrimitive()) {
                code.op(Code.NEWARRAY).op("ZCFDBSIJ".indexOf(element.descriptorString()) + 4);
            } else {
                code.typed(Code.ANEWARRAY, Member.internal(element));
            }
        });
    }

    static Op load(Class<?> element) {
        return of("%s[%s]", code -> code.op(Code.IALOAD + Code.elementKind(element)));
    }

    static Op store(Class<?> element) {
        return of("%s[%s] = %s", code -> code.op(Code.IASTORE + Code.elementKind(element)));
    }

    /** Reads or writes a field that the class `own` inherits. */
    static Op inherited(String own, Field field, boolean writes) {
        return of("%s." + field.getName() + (writes ? " = %s" : ""),
            code
            -> code.op(writes ? Code.PUTFIELD : Code.GETFIELD,
                code.file.field(own, field.getName(), field.getType().descriptorString())));
    }

    static Op use(Member member) {
        String owner = Member.internal(member.owner);
        String simple = member.owner.getSimpleName();
        String arguments = holes(member.parameters().size());
        if (member.name.equals("<init>")) {
            return new Op("new " + simple + arguments,
                code
                -> code.typed(Code.NEW, owner).op(Code.DUP),
                code -> code.call(Code.SPECIAL, owner, member.name, member.descriptor), member, null);
        }
        boolean isField = member.reflected instanceof Field;
        String java = (member.hasReceiver() ? "%s" : simple) + "." + member.name + (isField ? "" : arguments);
        return new Op(java,
            code
            -> {},
            code
            -> {
                if (isField) {
                    code.op(Code.GETSTATIC, code.file.field(owner, member.name, member.descriptor.substring(1)));
                } else if (member.hasReceiver() && member.owner.isInterface()) {
                    code.callInterface(
                        owner, member.name, member.descriptor, member.inputs.stream().mapToInt(Code::width).sum());
                } else {
                    code.op(member.hasReceiver() ? Code.VIRTUAL : Code.STATIC,
                        code.file.method(owner, member.owner.isInterface(), member.name, member.descriptor));
                }
            },
            member, null);
    }

    /** Its first input is `this`. */
    static Op callSuper(Member member) {
        Class<?> owner = member.reflected.getDeclaringClass() == Object.class && member.owner.isInterface()
            ? Object.class
            : member.owner;
        return of("%.0ssuper." + member.name + holes(member.parameters().size()),
            code
            -> code.op(Code.SPECIAL,
                code.file.method(Member.internal(owner), owner.isInterface(), member.name, member.descriptor)));
    }

    static Op make(Program.Type type) {
        List<Class<?>> parameters = type.constructor().parameters();
        return new Op("new " + type.name() + holes(parameters.size()),
            code
            -> code.typed(Code.NEW, type.name()).op(Code.DUP),
            code -> code.call(Code.SPECIAL, type.name(), "<init>", type.constructor().descriptor), null, type.name());
    }

    /** Calls a method of the program that takes and gives nothing. */
    static Op callOwn(Program.Body body) {
        return new Op("((" + body.owner + ") %s)." + body.name + "()", code -> {
        }, code -> code.typed(Code.CHECKCAST, body.owner).call(Code.VIRTUAL, body.owner, body.name, "()V"), null, body);
    }

    static Op lambda(Member implemented, Program.Body body) {
        return new Op("Case::" + body.name, code -> {
        }, code -> code.op(Code.DYNAMIC, code.file.lambda(implemented, body.owner, body.name)).op(0).op(0), null, body);
    }
}
