// Call targets, nullness, ranges, constants and dead branches.
package facts;

import lib.Env;

interface Shape { int area(int size); }
class Flat implements Shape { public int area(int size) { return 0; } }
class Square implements Shape { public int area(int size) { return size * size; } }
class Loud implements Shape { public int area(int size) { Env.send(size); return 0; } }

class Targets {
    static int measure(Shape shape, int size) { return shape.area(size); }

    static int leakData(int secret, int pub) { return measure(new Square(), secret); }
    static int leakDataSent(int secret, int pub) { return measure(new Loud(), secret); }
    static int safe(int secret, int pub) { return measure(new Flat(), secret) + measure(new Square(), pub); }
}

class SecretReceiver {
    static int leakResult(int secret, int pub) { return (secret > 0 ? new Flat() : new Square()).area(2); }
    static void leakEffect(int secret, int pub) { (secret > 0 ? new Flat() : new Loud()).area(2); }
    static boolean leakTest(int secret, int pub) { return (secret > 0 ? new Flat() : new Square()) instanceof Flat; }

    static String leakClass(int secret, int pub) {
        return (secret > 0 ? new Flat() : new Square()).getClass().getName();
    }

    static int safe(int secret, int pub) { (secret > 0 ? new Flat() : new Square()).area(2); return pub; }
}

class SuperCalls {
    static class Base { int f(int x) { return x; } int g(int x) { return f(x); } }
    static class Mute extends Base { int f(int x) { return 0; } int h(int x) { return super.f(x); } }

    static int leakData(int secret, int pub) { return new Mute().h(secret); }
    static int safe(int secret, int pub) { return new Mute().g(secret); }
}

class ConstructorCalls {
    static int seen;

    static class Base { Base(int x) { init(x); } void init(int x) {} }
    static class Eager extends Base { Eager(int x) { super(x); } void init(int x) { seen = x; } }

    static int leakData(int secret, int pub) { new Eager(secret); return seen; }
    static int safe(int secret, int pub) { new Base(secret); new Eager(pub); return seen; }
}

class Polymorphism {
    static int same(int x) { return x; }
    static int power(int base, int n) { return n <= 0 ? 1 : base * power(base, n - 1); }
    static int swap(int a, int b, int n) { return n <= 0 ? a : swap(b, a, n - 1); }

    static int leakData(int secret, int pub) { return swap(pub, secret, pub); }
    static int leakBranch(int secret, int pub) { return power(2, secret & 3); }
    static int safe(int secret, int pub) { power(same(secret), 2); return power(same(pub), 2); }
}

class Junctions {
    static int leakBranchLoop(int secret, int pub) { int n = 0; while (secret-- > 0) n++; return n; }
    static int leakBranchBreak(int secret, int pub) { int i = 0; for (; i < 5; i++) if (i == secret) break; return i; }
    static int leakBranchReturn(int secret, int pub) { if (secret > 0) return 1; return pub; }
    static boolean leakBranchAnd(int secret, int pub) { return pub > 0 && secret > 0; }

    static int leakDataDelayed(int secret, int pub) {
        int a = 0, b = 0;
        for (int i = 0; i < 2; i++) { a = b; b = secret; }
        return a;
    }

    static int safe(int secret, int pub) { int n = 0; while (secret-- > 0) n++; return pub; }

    static int safeContinue(int secret, int pub) {
        int i = 0, n = 0;
        for (; i < 5; i++) { if (i == secret) continue; n++; }
        return i;
    }
}

class WideValues {
    static long leakData(int secret, int pub) { return ((long) secret << 32 | pub) >>> 32; }
    static int leakDataDouble(int secret, int pub) { return (int) (secret / 2.0); }
    static long safe(int secret, int pub) { double hidden = pub / (double) secret; return (long) pub << 32; }
}

class Nullness {
    int value;

    static Nullness make() { return new Nullness(); }

    static int leakIfObserved(int secret, int pub) { Nullness n = secret > 0 ? make() : null; n.value = 1; return pub; }
    static int safe(int secret, int pub) { Nullness n = secret > 0 ? make() : make(); n.value = 1; return pub; }

    static int safeTested(int secret, int pub) {
        Nullness n = secret > 0 ? make() : null;
        if (n != null) n.value = 1;
        return pub;
    }
}

class NullField {
    int[] cells;
    final int[] always = new int[1];

    static int leak(int secret, int pub) {
        NullField holder = new NullField();
        if (secret > 0) holder.cells = new int[1];
        try { return holder.cells.length - 1; } catch (NullPointerException e) { return 1; }
    }

    static int safe(int secret, int pub) {
        NullField holder = new NullField();
        if (secret > 0) holder.cells = new int[1];
        return holder.always.length;
    }
}

class FieldOfThis {
    static class Counter { int count; void add() { count++; } }

    private final Counter counter = new Counter();
    private Counter missing;
    private static final Counter SHARED = new Counter();

    static int leakIfObserved(int secret, int pub) {
        FieldOfThis f = new FieldOfThis();
        if (secret > 0) f.missing.add();
        return pub;
    }

    static int safe(int secret, int pub) {
        FieldOfThis f = new FieldOfThis();
        if (secret > 0) f.counter.add();
        return pub;
    }

    static int safeStatic(int secret, int pub) { if (secret > 0) SHARED.add(); return pub; }
}

class NullAfterAll {
    static class Counter { int count; }
    static int secret, failed;

    static void touch(Counter counter) {
        try { if (secret > 0) counter.count++; } catch (NullPointerException e) { failed = 1; }
    }

    static class Plain { Counter counter = new Counter(); }
    static class Optional { Counter counter; Optional() {} Optional(int i) { counter = new Counter(); } }
    static class Eager { Counter counter; Eager() { look(); counter = new Counter(); } void look() { touch(counter); } }
    static class Base { Base() { look(); } void look() {} }
    static class Late extends Base { final Counter counter = new Counter(); void look() { touch(counter); } }
    static class Early { static { look(); } static Counter counter = new Counter(); static void look() { touch(counter); } }

    static int safe(int s, int pub) { secret = s; touch(new Plain().counter); return failed; }
    static int leakCleared(int s, int pub) { secret = s; Plain p = new Plain(); p.counter = null; touch(p.counter); return failed; }
    static int leakOtherConstructor(int s, int pub) { secret = s; new Optional(1); touch(new Optional().counter); return failed; }
    static int leakInConstructor(int s, int pub) { secret = s; new Eager(); return failed; }
    static int leakInSuperclass(int s, int pub) { secret = s; new Late(); return failed; }
    static int leakInInitializer(int s, int pub) { secret = s; new Early(); return failed; }

    static int leakByReflection(int s, int pub) throws Exception {
        secret = s;
        Plain p = new Plain();
        Plain.class.getDeclaredField("counter").set(p, null);
        touch(p.counter);
        return failed;
    }
}

class Divisors {
    static int leakIfObserved(int secret, int pub) { int hidden = pub / secret; return pub; }
    static int leakIfObservedLong(int secret, int pub) { long hidden = 5L % secret; return pub; }
    static int safe(int secret, int pub) { Sink.keep = secret / 3; return pub; }
    static int safePublic(int secret, int pub) { Sink.keep = secret / pub; return pub; }
    static int safeTested(int secret, int pub) { if (secret != 0) Sink.keep = pub / secret; return pub; }
}

class Sink { static int keep; }

class Ranges {
    static int leakIfObserved(int secret, int pub) { int[] a = new int[2]; a[secret] = 1; return pub; }

    static int leakIfObservedNegative(int secret, int pub) {
        int[] a = new int[2];
        if (secret < a.length) a[secret] = 1;
        return pub;
    }

    static int leakIfObservedRemainder(int secret, int pub) { int[] a = new int[2]; a[secret % 2] = 1; return pub; }

    static int leakIfObservedOffByOne(int secret, int pub) {
        int[] a = new int[2];
        if (secret >= 0 && secret <= a.length) a[secret] = 1;
        return pub;
    }

    static int leakIfObservedSize(int secret, int pub) { int[] a = new int[secret]; return pub; }

    static int safe(int secret, int pub) {
        int[] a = new int[2];
        if (secret >= 0 && secret < a.length) a[secret] = 1;
        return pub;
    }

    static int safeLoop(int secret, int pub) {
        int[] two = new int[2], three = new int[3], a = secret > 0 ? two : three;
        for (int element : a) Sink.keep += element;
        return pub;
    }
}

class Casts {
    static int leakIfObserved(int secret, int pub) {
        Object o = secret > 0 ? new Flat() : "text";
        Shape s = (Shape) o;
        return pub;
    }

    static int leakIfObservedStore(int secret, int pub) {
        Shape[] a = new Flat[1];
        a[0] = secret > 0 ? new Flat() : new Square();
        return pub;
    }

    static int safe(int secret, int pub) {
        Object o = secret > 0 ? new Flat() : new Square();
        Shape s = (Shape) o;
        return pub;
    }

    static int safeTested(int secret, int pub) {
        Object o = secret > 0 ? new Flat() : "text";
        if (o instanceof Shape) ((Shape) o).area(1);
        return pub;
    }
}

class DeadBranches {
    static int leakData(int secret, int pub) { int x = 3; x *= 2; return x == 6 ? secret : pub; }
    static int leakDataOverflow(int secret, int pub) { int x = Integer.MAX_VALUE; x++; return x < 0 ? secret : pub; }

    static int leakDataLoop(int secret, int pub) {
        int x = 0, r = 0;
        for (int i = 0; i < 2; i++) { if (x == 1) r = secret; x++; }
        return r;
    }

    static int safe(int secret, int pub) { int x = 3; x *= 2; return x == 7 ? secret : pub; }

    static int safeSwitch(int secret, int pub) {
        int x = 2;
        switch (x) { case 1: return secret; case 2: return pub; default: return -secret; }
    }
}

class Flags {
    static boolean verbose = true;

    static int pick(boolean first, int a, int b) { return first ? a : b; }

    static int leakData(int secret, int pub) { return verbose ? secret : pub; }
    static int leakDataArgument(int secret, int pub) { return pick(true, secret, pub); }
    static int safeArgument(int secret, int pub) { return pick(false, secret, pub); }
}

class LibraryElements {
    static class Mute { public String toString() { return ""; } }

    static String leak(int secret, int pub) {
        Object o = secret > 0 ? new Throwable().getStackTrace()[0] : new Mute();
        return o.toString();
    }

    static String safe(int secret, int pub) {
        Object o = pub > 0 ? new Throwable().getStackTrace()[0] : new Mute();
        return o.toString();
    }
}
