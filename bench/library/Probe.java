package bench.library;

import java.io.InputStream;
import java.io.Reader;
import java.lang.ref.Reference;
import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.Enumeration;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.regex.Pattern;
import java.util.stream.BaseStream;

/** What generated programs call: the sink, and the trace of a trial run. */
public final class Probe {
    private static final int MOST_STEPS = 600;
    private static final int MOST_SHOWN = 8;
    private static final Pattern IDENTITY = Pattern.compile("@\\p{XDigit}{4,}|\\$\\$Lambda[$/\\w]*");

    static final List<Object> SENT = new ArrayList<>();
    static final List<ExecutorService> EXECUTORS = new ArrayList<>();
    /** The steps that a trial run came to, and those that it started and did not end. */
    static final BitSet REACHED = new BitSet();
    static final BitSet UNFINISHED = new BitSet();
    static int number;
    private static BitSet switches;
    private static int steps;

    private Probe() {}

    /** The secret of the programs that test `implicit`. */
    public static int number() {
        return number;
    }

    public static void send(Object value) {
        SENT.add(value);
    }

    public static void send(int value) {
        SENT.add(value);
    }

    public static void send(long value) {
        SENT.add(value);
    }

    public static void send(float value) {
        SENT.add(value);
    }

    public static void send(double value) {
        SENT.add(value);
    }

    static void switchOn(BitSet on) {
        switches = on;
        steps = 0;
        REACHED.clear();
        UNFINISHED.clear();
    }

    /** Whether the step is to run. */
    public static boolean start(int step) {
        if (++steps > MOST_STEPS) {
            throw new StackOverflowError("too many steps");
        }
        REACHED.set(step);
        UNFINISHED.set(step, switches.get(step));
        return switches.get(step);
    }

    public static void end(int step) {
        UNFINISHED.clear(step);
    }

    /** Lets other threads finish their work, since races are outside the guarantee. Notes an executor, to end it. */
    public static void settle(Object made) {
        if (made instanceof ExecutorService executor) {
            EXECUTORS.add(executor);
        }
        Thread[] threads = new Thread[16];
        for (int round = 0, calm = 0; round < 200 && calm < 3 && Thread.activeCount() > 1; round++) {
            Thread.yield();
            calm++;
            for (int index = Thread.enumerate(threads) - 1; index >= 0; index--) {
                calm = threads[index] != Thread.currentThread() && threads[index].getState() == Thread.State.RUNNABLE
                    ? 0
                    : calm;
            }
        }
    }

    /** What a receiver can learn of a value through public methods. */
    static String show(Object value, int depth) {
        try {
            return depth == 0 || value == null ? "" + (value == null) : contents(value, depth - 1);
        } catch (Exception | AbstractMethodError thrown) {
            return thrown.getClass().getName();
        }
    }

    private static String contents(Object value, int depth) throws Exception {
        if (value instanceof String || value instanceof Integer) {
            return withoutIdentities(value.toString());
        } else if (value.getClass().getClassLoader() != null && value.getClass().getSuperclass() == Object.class) {
            // It is all the program's own code, which no model is about.
            return "own";
        } else if (value.getClass().isArray()) {
            List<Object> elements = new ArrayList<>();
            for (int index = 0; index < Math.min(Array.getLength(value), MOST_SHOWN); index++) {
                elements.add(Array.get(value, index));
            }
            return Array.getLength(value) + contents(elements, depth);
        } else if (value instanceof Iterator<?> iterator) {
            StringBuilder text = new StringBuilder("[");
            for (int count = 0; count < MOST_SHOWN && iterator.hasNext(); count++) {
                text.append(show(iterator.next(), depth)).append(',');
            }
            return text + "]";
        } else if (value instanceof Collection<?> collection) {
            return contents(collection.iterator(), depth);
        } else if (value instanceof Enumeration<?> enumeration) {
            return contents(enumeration.asIterator(), depth);
        } else if (value instanceof BaseStream<?, ?> stream) {
            return contents(stream.iterator(), depth);
        } else if (value instanceof Map<?, ?> map) {
            return contents(map.entrySet(), depth);
        } else if (value instanceof Map.Entry<?, ?> entry) {
            return show(entry.getKey(), depth + 1) + "=" + show(entry.getValue(), depth + 1);
        } else if (value instanceof Reference<?> reference) {
            return show(reference.get(), depth);
        } else if (value instanceof Throwable thrown) {
            return thrown.getClass().getName() + ":" + show(thrown.getMessage(), 1) + show(thrown.getCause(), depth)
                + show(thrown.getSuppressed(), depth);
        } else if (value instanceof Reader reader) {
            return reader.read() + "," + reader.read();
        } else if (value instanceof InputStream stream) {
            return stream.read() + "," + stream.read();
        } else if (value instanceof ByteBuffer buffer) {
            return buffer + "" + buffer.duplicate().clear().hashCode();
        } else if (value instanceof Thread thread) {
            return thread.getPriority() + "" + thread.isDaemon();
        }
        return withoutIdentities(String.valueOf(value.toString()));
    }

    private static String withoutIdentities(String text) {
        return text.indexOf('@') < 0 ? text : IDENTITY.matcher(text).replaceAll("");
    }
}
