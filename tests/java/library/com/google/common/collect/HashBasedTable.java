package com.google.common.collect;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A stand-in for Guava's class, to run the cases against. */
public final class HashBasedTable<R, C, V> implements Table<R, C, V> {
    private final Map<List<Object>, V> cells = new HashMap<>();

    public static <R, C, V> HashBasedTable<R, C, V> create() { return new HashBasedTable<>(); }

    @Override
    public V get(Object row, Object column) { return cells.get(List.of(row, column)); }

    @Override
    public V put(R row, C column, V value) { return cells.put(List.of(row, column), value); }

    @Override
    public void putAll(Table<? extends R, ? extends C, ? extends V> other) {
        cells.putAll(((HashBasedTable<?, ?, ? extends V>) other).cells);
    }
}
