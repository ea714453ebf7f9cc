package kotlin.jvm.internal;

/** Stands in for Kotlin's class of this name. */
public class Intrinsics {
    public static void checkNotNull(Object value) { value.getClass(); }
    public static void checkNotNullParameter(Object value, String name) { value.getClass(); }
    public static boolean areEqual(Object a, Object b) { return java.util.Objects.equals(a, b); }
    public static String stringPlus(String a, Object b) { return a + b; }
    public static int compare(int a, int b) { return Integer.compare(a, b); }
}
