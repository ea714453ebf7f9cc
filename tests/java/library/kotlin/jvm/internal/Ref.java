package kotlin.jvm.internal;

/** Stands in for Kotlin's cells of captured variables. */
public class Ref {
    public static final class IntRef { public int element; }

    public static final class ObjectRef<T> { public T element; }
}
