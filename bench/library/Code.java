package bench.library;

import bench.library.ClassFile.Bytes;
import bench.library.ClassFile.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The bytecode of one method. Every local keeps one type, so all stack map frames have the same locals. */
final class Code {
    static final int ACONST_NULL = 1, SIPUSH = 17, LDC_W = 19, ILOAD = 21, IALOAD = 46, ISTORE = 54, IASTORE = 79;
    static final int DUP = 89, IADD = 96, I2L = 133, IFLE = 158, GOTO = 167, IRETURN = 172, RETURN = 177;
    static final int GETSTATIC = 178, PUTSTATIC = 179, GETFIELD = 180, PUTFIELD = 181;
    static final int VIRTUAL = 182, SPECIAL = 183, STATIC = 184, INTERFACE = 185, DYNAMIC = 186;
    static final int NEW = 187, NEWARRAY = 188, ANEWARRAY = 189, ATHROW = 191, CHECKCAST = 192, WIDE = 196;
    private static final int MOST_STACK = 32;
    private static final String CAUGHT = "java/lang/Exception";

    final ClassFile file;
    private final Bytes bytes = new Bytes();
    private final Table handlers = new Table();
    /** For each offset that is jumped to, whether an exception is on the stack. */
    private final Map<Integer, Boolean> frames = new TreeMap<>();
    private final List<String> locals = new ArrayList<>();
    private int slots;

    Code(ClassFile file) {
        this.file = file;
    }

    /** What is added to the opcode for an int to get that for the type. */
    static int kind(Class<?> type) {
        return !type.isPrimitive() ? 4 : "JFD".indexOf(type.descriptorString()) + 1;
    }

    /** Likewise for the elements of arrays. */
    static int elementKind(Class<?> type) {
        return type == boolean.class ? 5 : !type.isPrimitive() ? 4 : "IJFD-BCS".indexOf(type.descriptorString());
    }

    static int width(Class<?> type) {
        return type == long.class || type == double.class ? 2 : 1;
    }

    /** Gives its slot. */
    int addLocal(String descriptor) {
        locals.add(descriptor);
        int slot = slots;
        slots += "JD".contains(descriptor) ? 2 : 1;
        return slot;
    }

    Code op(int opcode) {
        bytes.u1(opcode);
        return this;
    }

    Code op(int opcode, int operand) {
        bytes.u1(opcode).u2(operand);
        return this;
    }

    Code typed(int opcode, String type) {
        return op(opcode, file.type(type));
    }

    Code local(int opcode, Class<?> type, int slot) {
        return slot < 256 ? op(opcode + kind(type)).op(slot) : op(WIDE).op(opcode + kind(type), slot);
    }

    /** A small number of a primitive type, or null. */
    Code constant(Class<?> type, int value) {
        if (!type.isPrimitive()) {
            return op(ACONST_NULL);
        }
        op(SIPUSH, value);
        return kind(type) == 0 ? this : op(I2L + kind(type) - 1);
    }

    Code call(int opcode, String owner, String name, String descriptor) {
        return op(opcode, file.method(owner, false, name, descriptor));
    }

    Code callInterface(String owner, String name, String descriptor, int width) {
        return op(INTERFACE, file.method(owner, true, name, descriptor)).op(width).op(0);
    }

    int here() {
        return bytes.size();
    }

    /** Gives what `land` takes. */
    int jump(int opcode) {
        op(opcode, 0);
        return here() - 3;
    }

    void land(int jump) {
        bytes.patch(jump + 1, here() - jump);
        frames.put(here(), false);
    }

    /** Starts a handler for the code from `start` to `end`. */
    void handle(int start, int end) {
        handlers.next().u2(start).u2(end).u2(here()).u2(file.type(CAUGHT));
        frames.put(here(), true);
    }

    Bytes finish() {
        Bytes types = new Bytes().u2(locals.size());
        for (String local : frames.isEmpty() ? List.<String>of() : locals) {
            switch (local.charAt(0)) {
                case 'L' -> types.u1(7).u2(file.type(local.substring(1, local.length() - 1)));
                case '[' -> types.u1(7).u2(file.type(local));
                default -> types.u1("FDJ".indexOf(local) + 2);
            }
        }
        Table table = new Table();
        int last = -1;
        for (Map.Entry<Integer, Boolean> frame : frames.entrySet()) {
            Bytes stack = frame.getValue() ? new Bytes().u2(1).u1(7).u2(file.type(CAUGHT)) : new Bytes().u2(0);
            table.next().u1(255).u2(frame.getKey() - last - 1).add(types).add(stack);
            last = frame.getKey();
        }
        return new Bytes()
            .u2(MOST_STACK)
            .u2(slots)
            .u4(bytes.size())
            .add(bytes)
            .add(handlers.counted())
            .add(file.attribute("StackMapTable", table.counted()));
    }
}
