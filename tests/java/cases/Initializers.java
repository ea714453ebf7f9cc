// Class initializers: when they run, in which order, and how they fail.
package initializers;

import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import lib.Env;

class Triggers {
    static int ran;

    static class Noisy { static int field; static { ran = 1; } static void call() {} static final int CONSTANT = 4; }

    static int leakBranchCall(int secret, int pub) { if (secret > 0) Noisy.call(); return ran; }
    static int leakBranchNew(int secret, int pub) { if (secret > 0) new Noisy(); return ran; }
    static int leakBranchRead(int secret, int pub) { int x = secret > 0 ? Noisy.field : 0; return ran; }
    static int leakBranchWrite(int secret, int pub) { if (secret > 0) Noisy.field = 1; return ran; }
    static int safeConstant(int secret, int pub) { int x = secret > 0 ? Noisy.CONSTANT : 0; return ran; }
    static int safeArray(int secret, int pub) { Object x = secret > 0 ? new Noisy[1] : Noisy.class; return ran; }
    static int safeAlreadyRun(int secret, int pub) { Noisy.call(); if (secret > 0) Noisy.call(); return ran; }

    static int leakBranchReference(int secret, int pub) {
        Runnable r = Noisy::call;
        if (secret > 0) r.run();
        return ran;
    }
}

class Superclass {
    static int ran;

    static class Base { static int inherited; static { ran = 1; } }
    static class Derived extends Base { static void call() {} }
    static class Plain { static int inherited; }
    static class Noisy extends Plain { static { ran = 1; } }

    static int leakBranch(int secret, int pub) { if (secret > 0) Derived.call(); return ran; }
    static int safe(int secret, int pub) { if (secret > 0) Noisy.inherited = 1; return ran; }
}

class Interfaces {
    static int ran;

    static int mark() { return ran = 1; }

    interface Constants { int VALUE = mark(); }
    static class User implements Constants {}

    static int leakBranch(int secret, int pub) { int x = secret > 0 ? User.VALUE : 0; return ran; }
    static int safe(int secret, int pub) { if (secret > 0) new User(); return ran; }
}

class Sources {
    static class Config { static final int KEY = Env.secret(), SIZE = Integer.parseInt("4"); }
    static class Tells { static { Env.send(Env.secret()); } static void call() {} }

    static int leakData(int secret, int pub) { return Config.KEY; }
    static void leakDataSent(int secret, int pub) { Tells.call(); }
    static int safe(int secret, int pub) { return Config.SIZE; }
}

class OwnInitializer {
    static int key = Env.secret(), size = 4;

    static int leakData(int secret, int pub) { return key; }
    static int safe(int secret, int pub) { return size; }
}

class Order {
    static int clock;

    static class First { static int time = ++clock; }
    static class Second { static int time = ++clock; }

    static int leakBranch(int secret, int pub) { int x = secret > 0 ? Second.time : 0; return First.time; }
    static int safe(int secret, int pub) { int x = pub > 0 ? Second.time : 0; return First.time; }
}

class Cycle {
    static class A { static int value = B.value + 1; }
    static class B { static int value = A.value + 1; }

    static int leakBranch(int secret, int pub) { int x = secret > 0 ? B.value : 0; return A.value; }
    static int safe(int secret, int pub) { int x = pub > 0 ? B.value : 0; return A.value; }
}

class Snapshot {
    static int x;

    static class Copy { static int value = x; }

    static int leakBranch(int secret, int pub) { x = 1; int y = secret > 0 ? Copy.value : 0; x = 2; return Copy.value; }
    static int safe(int secret, int pub) { x = 1; int y = Copy.value; x = 2; return Copy.value; }
}

class Tables {
    static class Primes { static final int[] ALL = {2, 3, 5}; static int keep; }
    static class Names { static final List<String> ALL = new ArrayList<>(); static int keep; }

    static int leakBranch(int secret, int pub) { if (secret > 0) Primes.ALL[0] = 1; return Primes.ALL[0]; }
    static int safe(int secret, int pub) { if (secret > 0) Primes.keep = 1; return Primes.ALL[0]; }
    static int safeList(int secret, int pub) { if (secret > 0) Names.keep = 1; return Names.ALL.size(); }
}

class ChainedTables {
    static class Small { static int size = Integer.parseInt("4"); }
    static class Large { static int size = 2 * Small.size; }
    static class Fixed { static final int[] SIZES = {4}; }
    static class Derived { static final int[] SIZES = Fixed.SIZES; }

    static int leakBranch(int secret, int pub) {
        int x = secret > 0 ? Large.size : 0;
        Small.size = 1;
        return Large.size;
    }

    static int safe(int secret, int pub) { Object x = secret > 0 ? Derived.SIZES : null; return Fixed.SIZES[0]; }
}

class Failure {
    static int divisor;

    static class Fragile { static int value = 1 / divisor; }

    static int leak(int secret, int pub) {
        divisor = secret;
        try { return Fragile.value * 0; } catch (LinkageError e) { return 1; }
    }

    static int leakIfObserved(int secret, int pub) { divisor = secret; int x = Fragile.value; return pub; }

    static int leakSecondUse(int secret, int pub) {
        if (secret > 0) try { int x = Fragile.value; } catch (Error e) {}
        try { return Fragile.value; } catch (ExceptionInInitializerError e) { return 1; } catch (NoClassDefFoundError e) { return 2; }
    }

    static int safe(int secret, int pub) {
        divisor = secret;
        try { int x = Fragile.value; } catch (Error e) {}
        return pub;
    }
}

class FailureCause {
    static class Fault extends RuntimeException { int code; Fault(int code) { this.code = code; } }

    static int code;

    static class Fragile { static { if (true) throw new Fault(code); } static void call() {} }

    static int reported() {
        try { Fragile.call(); return 0; }
        catch (ExceptionInInitializerError e) { return ((Fault) e.getCause()).code; }
        catch (NoClassDefFoundError e) { return 0; }
    }

    static int leak(int secret, int pub) { code = secret; return reported(); }
    static int safe(int secret, int pub) { code = pub; return reported(); }
}

class Survivor {
    static int divisor;
    static Fragile escaped;

    static class Fragile {
        static int value;
        static { escaped = new Fragile(); value = 0 / divisor; }

        static void call() {}
        int peek() { Fragile.call(); return 0; }
    }

    static int probe() {
        try { Fragile.call(); } catch (Error e) {}
        try { return escaped.peek(); } catch (NoClassDefFoundError e) { return 1; }
    }

    static int leak(int secret, int pub) { divisor = secret; return probe(); }
    static int safe(int secret, int pub) { divisor = pub; return probe(); }
}

class EnumByClass {
    static int ran;

    enum Noisy { ONE; static { ran = 1; } }
    enum Keyed { ONE; final int key = Env.secret(), size = 4; }

    static int leakValueOf(int secret, int pub) { if (secret > 0) Enum.valueOf(Noisy.class, "ONE"); return ran; }
    static int leakConstants(int secret, int pub) { if (secret > 0) Noisy.class.getEnumConstants(); return ran; }
    static int leakSet(int secret, int pub) { if (secret > 0) EnumSet.noneOf(Noisy.class); return ran; }
    static int leakMap(int secret, int pub) { if (secret > 0) new EnumMap<Noisy, String>(Noisy.class); return ran; }
    static int leakField(int secret, int pub) { return Keyed.class.getEnumConstants()[0].key; }
    static int leakAll(int secret, int pub) { return EnumSet.allOf(Keyed.class).iterator().next().key; }
    static int safe(int secret, int pub) { return Keyed.valueOf("ONE").size; }
}
