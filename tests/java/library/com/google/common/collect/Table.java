package com.google.common.collect;

/** As much of Guava's interface as the cases use. */
public interface Table<R, C, V> {
    V get(Object row, Object column);

    V put(R row, C column, V value);

    void putAll(Table<? extends R, ? extends C, ? extends V> other);
}
