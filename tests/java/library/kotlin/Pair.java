package kotlin;

/** Stands in for Kotlin's class of this name. */
public final class Pair<A, B> {
    private final A first;
    private final B second;

    public Pair(A first, B second) { this.first = first; this.second = second; }

    public A getFirst() { return first; }
    public B component2() { return second; }
}
