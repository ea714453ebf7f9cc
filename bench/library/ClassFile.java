package bench.library;

import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Writes one class file. Compiling source would take twenty times as long as all the rest. */
final class ClassFile {
    static final int PUBLIC = 0x1;
    static final int STATIC = 0x8;
    static final int INTERFACE = 0x200;
    static final int ABSTRACT = 0x400;

    /** Big-endian bytes. */
    static final class Bytes extends ByteArrayOutputStream {
        Bytes u1(int value) {
            write(value);
            return this;
        }

        Bytes u2(int value) {
            return u1(value >> 8).u1(value);
        }

        Bytes u4(int value) {
            return u2(value >> 16).u2(value);
        }

        Bytes add(Bytes other) {
            write(other.buf, 0, other.count);
            return this;
        }

        void patch(int at, int value) {
            buf[at] = (byte) (value >> 8);
            buf[at + 1] = (byte) value;
        }
    }

    /** Entries, which are written after their number. */
    static final class Table {
        private final Bytes bytes = new Bytes();
        private int count;

        Bytes next() {
            count++;
            return bytes;
        }

        Bytes counted() {
            return new Bytes().u2(count).add(bytes);
        }
    }

    private final Map<Object, Integer> indices = new HashMap<>();
    private final Table pool = new Table();
    private final Table fields = new Table();
    private final Table methods = new Table();
    private final Table bootstraps = new Table();
    private final Bytes header = new Bytes();

    ClassFile(int access, String name, String superclass, List<String> interfaces) {
        // Entry 0 is never written.
        pool.next();
        header.u2(access).u2(type(name)).u2(type(superclass)).u2(interfaces.size());
        interfaces.forEach(each -> header.u2(type(each)));
    }

    /** The index of a text, which must be ASCII. */
    int text(String text) {
        return indices.computeIfAbsent(text, key -> {
            pool.next().u1(1).u2(text.length()).writeBytes(text.getBytes(StandardCharsets.ISO_8859_1));
            return pool.count - 1;
        });
    }

    /** The index of an entry with one or two indices. `second` is negative if there is one. */
    private int entry(int tag, int first, int second) {
        return indices.computeIfAbsent(((long) tag << 40) + ((long) first << 20) + second, key -> {
            Bytes bytes = pool.next().u1(tag);
            if (tag == 15) {
                bytes.u1(first).u2(second);
            } else if (second < 0) {
                bytes.u2(first);
            } else {
                bytes.u2(first).u2(second);
            }
            return pool.count - 1;
        });
    }

    int type(String name) {
        return entry(7, text(name), -1);
    }

    int string(String value) {
        return entry(8, text(value), -1);
    }

    int field(String owner, String name, String descriptor) {
        return entry(9, type(owner), entry(12, text(name), text(descriptor)));
    }

    int method(String owner, boolean ofInterface, String name, String descriptor) {
        return entry(ofInterface ? 11 : 10, type(owner), entry(12, text(name), text(descriptor)));
    }

    /** A call site that makes a lambda of an interface from a static method. */
    int lambda(Member implemented, String owner, String body) {
        String invoke = "Ljava/lang/invoke/";
        String type = invoke + "MethodType;";
        int factory = method("java/lang/invoke/LambdaMetafactory", false, "metafactory",
            "(" + invoke + "MethodHandles$Lookup;Ljava/lang/String;" + type + type + invoke + "MethodHandle;" + type
                + ")" + invoke + "CallSite;");
        int shape = entry(16, text(implemented.descriptor), -1);
        int handle = entry(15, 6, method(owner, false, body, implemented.descriptor));
        bootstraps.next().u2(entry(15, 6, factory)).u2(3).u2(shape).u2(handle).u2(shape);
        int signature = entry(12, text(implemented.name), text("()" + implemented.owner.descriptorString()));
        return entry(18, bootstraps.count - 1, signature);
    }

    void addStaticField(String name, String descriptor) {
        fields.next().u2(PUBLIC | STATIC).u2(text(name)).u2(text(descriptor)).u2(0);
    }

    /** `code` is null for an abstract method. */
    void addMethod(int access, String name, String descriptor, Bytes code) {
        Bytes method = methods.next().u2(access).u2(text(name)).u2(text(descriptor));
        method.add(code == null ? new Bytes().u2(0) : attribute("Code", code));
    }

    /** A list of one attribute. */
    Bytes attribute(String name, Bytes contents) {
        return new Bytes().u2(1).u2(text(name)).u4(contents.size()).add(contents);
    }

    byte[] toBytes() {
        Bytes attributes =
            bootstraps.count == 0 ? new Bytes().u2(0) : attribute("BootstrapMethods", bootstraps.counted());
        return new Bytes()
            .u4(0xCAFEBABE)
            .u4(52)
            .add(pool.counted())
            .add(header)
            .add(fields.counted())
            .add(methods.counted())
            .add(attributes)
            .toByteArray();
    }
}
