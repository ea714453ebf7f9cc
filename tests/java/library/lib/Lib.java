package lib;

import java.util.AbstractList;
import java.util.List;
import java.util.function.IntFunction;

/** Code that the analysis never sees, and that has no model. */
public class Lib {
    public static int shared;
    private static int hidden;

    public int count;
    public int[] cells = new int[1];
    private Object held;
    private Runnable listener;

    public static int twice(int value) { return 2 * value; }
    public static <T> T same(T value) { return value; }
    public static void copy(int[] from, int[] to) { to[0] = from[0]; }
    public static void fill(StringBuilder text, int value) { text.append(value); }
    public static void check(int value) { if (value > 0) throw new IllegalStateException(); }
    public static void call(Runnable task) { task.run(); }
    public static void callIf(int condition, Runnable task) { if (condition > 0) task.run(); }
    public static void visit(int value, Visitor visitor) { visitor.visit(new int[] {value}); }
    public static void hide(int value) { hidden = value; }
    public static int reveal() { return hidden; }
    public static void ignore(Object value) {}

    public static int ask(Visitor visitor) {
        int[] answer = new int[1];
        visitor.visit(answer);
        return answer[0];
    }

    public static Throwable attempt(Runnable task) {
        try { task.run(); return null; } catch (RuntimeException thrown) { return thrown; }
    }

    public static void wrap(Runnable task) {
        try { task.run(); } catch (RuntimeException thrown) { throw new IllegalStateException("wrapped", thrown); }
    }

    public static <T> List<T> lazy(IntFunction<T> element) {
        return new AbstractList<T>() {
            public T get(int index) { return element.apply(index); }
            public int size() { return 1; }
        };
    }

    public static void copyField(Object object, String from, String to) {
        try {
            java.lang.reflect.Field source = object.getClass().getDeclaredField(from);
            java.lang.reflect.Field target = object.getClass().getDeclaredField(to);
            source.setAccessible(true);
            target.setAccessible(true);
            target.set(object, source.get(object));
        } catch (ReflectiveOperationException thrown) {
            throw new IllegalStateException(thrown);
        }
    }

    public void put(Object value) { held = value; }
    public Object get() { return held; }
    public void add(int value) { count += value; }
    public int total() { return count; }
    public void listen(Runnable listener) { this.listener = listener; }
    public void fire() { listener.run(); }
    public java.util.function.Consumer<Integer> adder() { return this::add; }
    public int template() { return step(); }
    protected int step() { return 0; }

    public interface Visitor { void visit(int[] cells); }
}
