// Default methods, inner classes, lambdas, method references, enums and switches.
package language;

import java.util.function.*;
import lib.Env;

class Defaults {
    interface Filter {
        default int apply(int x) { return x; }
        static int viaStatic(Filter filter, int x) { return filter.apply(x); }
    }

    interface Mute extends Filter { default int apply(int x) { return 0; } }
    static class Plain implements Filter {}
    static class Both implements Filter, Mute {}
    static class Back extends Both { public int apply(int x) { return new Plain() { int up() { return super.apply(x); } }.up(); } }

    static int leakData(int secret, int pub) { return Filter.viaStatic(new Plain(), secret); }
    static int leakDataSuper(int secret, int pub) { return new Back().apply(secret); }
    static int safe(int secret, int pub) { return Filter.viaStatic(new Both(), secret); }
}

class Inner {
    private int hidden, shown;

    class View { int hidden() { return hidden; } int shown() { return shown; } }

    static View view(int secret, int pub) {
        Inner o = new Inner();
        o.hidden = secret;
        o.shown = pub;
        return o.new View();
    }

    static int leakData(int secret, int pub) { return view(secret, pub).hidden(); }
    static int safe(int secret, int pub) { return view(secret, pub).shown(); }
}

class Anonymous {
    static IntSupplier of(int value) { return new IntSupplier() { public int getAsInt() { return value; } }; }

    static int leakData(int secret, int pub) { return of(secret).getAsInt(); }
    static int safe(int secret, int pub) { of(secret).getAsInt(); return of(pub).getAsInt(); }
}

class Generics {
    static class Cell<T> { T value; T get() { return value; } }
    static class Text extends Cell<String> { String get() { return "<" + value + ">"; } }

    static <T> T read(Cell<T> cell, T value) { cell.value = value; return cell.get(); }

    static String leakData(int secret, int pub) { return read(new Text(), "" + secret); }
    static int safe(int secret, int pub) { read(new Text(), "" + secret); return read(new Cell<Integer>(), pub); }
}

class Captures {
    static IntUnaryOperator adder(int amount) { return x -> x + amount; }

    static int leakData(int secret, int pub) { return adder(secret).applyAsInt(pub); }
    static int safe(int secret, int pub) { adder(secret).applyAsInt(pub); return adder(pub).applyAsInt(pub); }

    static int safeUnused(int secret, int pub) {
        IntBinaryOperator first = (a, b) -> a;
        return first.applyAsInt(pub, secret);
    }
}

class CapturedArray {
    static int leakData(int secret, int pub) { int[] c = {0}; Runnable r = () -> c[0] = secret; r.run(); return c[0]; }

    static int leakBranch(int secret, int pub) {
        int[] c = {0};
        Runnable r = () -> c[0] = 1;
        if (secret > 0) r.run();
        return c[0];
    }

    static int safe(int secret, int pub) { int[] c = {0}; Runnable r = () -> c[0] = secret; return c[0]; }
}

class SecretLambda {
    static int leak(int secret, int pub) { IntSupplier s = secret > 0 ? () -> 1 : () -> 2; return s.getAsInt(); }

    static int safe(int secret, int pub) {
        IntSupplier s = secret > 0 ? () -> 1 : () -> 2;
        s.getAsInt();
        IntSupplier t = () -> 3;
        return t.getAsInt();
    }
}

class Boxed {
    static int leakData(int secret, int pub) { Function<Integer, Integer> f = x -> x + 1; return f.apply(secret); }

    static int safe(int secret, int pub) {
        Function<Integer, Integer> f = x -> x + 1;
        f.apply(secret);
        return f.apply(pub);
    }
}

class Composed {
    static Function<Integer, Integer> twice() {
        Function<Integer, Integer> f = x -> x + 1;
        return f.andThen(x -> x * 2);
    }

    static int leakData(int secret, int pub) { return twice().apply(secret); }
    static int alarmIfObserved(int secret, int pub) { twice().apply(secret); return twice().apply(pub); }
}

class References {
    int value;

    References(int value) { this.value = value; }
    int get() { return value; }
    static int negate(int x) { return -x; }

    static int leakDataStatic(int secret, int pub) {
        IntUnaryOperator f = References::negate;
        return f.applyAsInt(secret);
    }

    static int leakDataBound(int secret, int pub) { IntSupplier f = new References(secret)::get; return f.getAsInt(); }

    static int leakDataUnbound(int secret, int pub) {
        ToIntFunction<References> f = References::get;
        return f.applyAsInt(new References(secret));
    }

    static int leakDataNew(int secret, int pub) {
        IntFunction<References> f = References::new;
        return f.apply(secret).value;
    }

    static int leakDataArray(int secret, int pub) {
        IntFunction<int[]> f = int[]::new;
        return f.apply(secret & 3).length;
    }

    static void leakDataSink(int secret, int pub) { IntConsumer f = Env::send; f.accept(secret); }
    static int leakDataSource(int secret, int pub) { Supplier<Integer> f = Env::secret; return f.get(); }

    static String leakDataLibrary(int secret, int pub) {
        StringBuilder b = new StringBuilder();
        IntConsumer f = b::append;
        f.accept(secret);
        return b.toString();
    }

    static int safeNew(int secret, int pub) {
        IntFunction<References> f = References::new;
        f.apply(secret);
        return f.apply(pub).value;
    }

    static int safeLibrary(int secret, int pub) {
        IntUnaryOperator f = Math::abs;
        f.applyAsInt(secret);
        return f.applyAsInt(pub);
    }
}

class Marked {
    static int leakData(int secret, int pub) { return ((IntSupplier & java.io.Serializable) () -> secret).getAsInt(); }
    static int safe(int secret, int pub) { return ((IntSupplier & java.io.Serializable) () -> pub).getAsInt(); }
}

enum Color { RED, GREEN, BLUE }

class Enums {
    static Color of(int value) { return value > 0 ? Color.RED : Color.GREEN; }

    static int leakOrdinal(int secret, int pub) { return of(secret).ordinal(); }
    static String leakName(int secret, int pub) { return Color.values()[secret & 1].name(); }
    static boolean leakValueOf(int secret, int pub) { return Color.valueOf(secret > 0 ? "RED" : "BLUE") == Color.RED; }
    static String safe(int secret, int pub) { of(secret); return of(pub).name(); }
    static int safeValues(int secret, int pub) { of(secret); return Color.values().length; }
}

class EnumState {
    enum Register { A, B; int value; }

    static int leakData(int secret, int pub) { Register.A.value = secret; return Register.valueOf("A").value; }
    static int leakDataValues(int secret, int pub) { Register.values()[0].value = secret; return Register.A.value; }
    static int safe(int secret, int pub) { Register.A.value = secret; return Register.B.value; }
}

class EnumBodies {
    enum Op {
        KEEP { int apply(int x) { return x; } },
        DROP { int apply(int x) { return 0; } };

        abstract int apply(int x);
    }

    static int leakData(int secret, int pub) { return Op.KEEP.apply(secret); }
    static int safe(int secret, int pub) { return Op.DROP.apply(secret); }
}

class EnumSwitch {
    static int rank(Color color) { switch (color) { case RED: return 1; case GREEN: return 2; default: return 3; } }

    static int leak(int secret, int pub) { return rank(Enums.of(secret)); }
    static int alarmIfObserved(int secret, int pub) { rank(Enums.of(secret)); return rank(Enums.of(pub)); }

    static int alarmIfObservedUnderBranch(int secret, int pub) {
        if (secret > 0) rank(Color.BLUE);
        return rank(Enums.of(pub));
    }
}

class StringSwitch {
    static int rank(String name) { switch (name) { case "n0": return 1; case "n1": return 2; default: return 3; } }

    static int leakBranch(int secret, int pub) { return rank("n" + secret); }
    static int safe(int secret, int pub) { rank("n" + secret); return rank("n" + pub); }
}

class IntSwitch {
    static int leakBranch(int secret, int pub) {
        int n = 0;
        switch (secret) { case 0: n++; case 1: n++; case 1000: n++; }
        return n;
    }

    static int safe(int secret, int pub) {
        int n = 0;
        switch (secret) { case 0: n++; case 1: n++; case 2: n++; }
        return pub;
    }
}

class Finalizers {
    static class Last {
        final int value;

        Last(int value) { this.value = value; }
        @SuppressWarnings("deprecation") protected void finalize() { Env.send(value); }
    }

    @SuppressWarnings("removal")
    static void collect() throws InterruptedException { System.gc(); Thread.sleep(50); System.runFinalization(); }

    static void leakData(int secret, int pub) throws InterruptedException { new Last(secret); collect(); }
    static void safe(int secret, int pub) throws InterruptedException { new Last(pub); collect(); }
}
