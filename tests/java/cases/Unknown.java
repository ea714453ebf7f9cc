// Library code that has no model.
package unknown;

import java.util.ArrayList;
import java.util.List;
import lib.Env;
import lib.Lib;

class Box { int value, other; }

class EnumConstants {
    enum Kind { A }

    static int leakData(int secret, int pub) { return Lib.same(new Object[] {Kind.A, secret})[1].hashCode(); }
    static int safe(int secret, int pub) {
        try { Lib.ignore(new Object[] {Kind.A, secret}); } catch (Throwable e) {}
        return Kind.A.ordinal();
    }
}

class Results {
    static int leakData(int secret, int pub) { return Lib.twice(secret); }
    static int alarmIfObserved(int secret, int pub) { Lib.twice(secret); return Lib.twice(pub); }
}

class Throws {
    static int leakException(int secret, int pub) {
        try { Lib.check(secret); return 0; } catch (IllegalStateException e) { return 1; }
    }

    static int safe(int secret, int pub) { try { Lib.check(secret); } catch (Throwable e) {} return pub; }
}

class Aliases {
    static int leakData(int secret, int pub) { Box box = new Box(); Lib.same(box).value = secret; return box.value; }
    static int leakDataArray(int secret, int pub) { int[] a = {0}, b = Lib.same(a); a[0] = secret; return b[0]; }

    static int leakDataHeld(int secret, int pub) {
        Lib lib = new Lib();
        Box box = new Box();
        lib.put(box);
        box.value = secret;
        return ((Box) lib.get()).value;
    }

    static int alarmIfObserved(int secret, int pub) {
        int[] a = {0}, b = {0};
        Lib.same(a)[0] = secret;
        return Lib.same(b)[0];
    }
}

class Mutation {
    static int leakData(int secret, int pub) { int[] to = {0}; Lib.copy(new int[] {secret}, to); return to[0]; }

    static String leakDataBuilder(int secret, int pub) {
        StringBuilder b = new StringBuilder();
        Lib.fill(b, secret);
        return b.toString();
    }

    static int leakBranch(int secret, int pub) {
        int[] to = {0};
        if (secret > 0) Lib.copy(new int[] {1}, to);
        return to[0];
    }

    static int leakDataFields(int secret, int pub) {
        Box box = new Box();
        box.value = secret;
        Lib.copyField(box, "value", "other");
        return box.other;
    }

    static int safe(int secret, int pub) {
        int[] to = {0}, other = {secret};
        Lib.copy(new int[] {pub}, to);
        return to[0];
    }
}

class Objects {
    static int leakData(int secret, int pub) { Lib lib = new Lib(); lib.add(secret); return lib.total(); }

    static int alarmIfObserved(int secret, int pub) {
        Lib a = new Lib(), b = new Lib();
        a.add(secret);
        b.add(pub);
        return b.total();
    }
}

class Fields {
    static int leakDataRead(int secret, int pub) { Lib lib = new Lib(); lib.add(secret); return lib.count; }
    static int leakDataWrite(int secret, int pub) { Lib lib = new Lib(); lib.count = secret; return lib.total(); }
    static int leakDataArray(int secret, int pub) { Lib lib = new Lib(); lib.cells[0] = secret; return lib.cells[0]; }
    static int leakDataStatic(int secret, int pub) { Lib.shared = secret; return Lib.shared; }

    static int alarmIfObserved(int secret, int pub) {
        Lib a = new Lib(), b = new Lib();
        a.count = secret;
        b.count = pub;
        return b.total();
    }
}

class Calls {
    static int x;

    static int leakBranch(int secret, int pub) { if (secret > 0) Lib.call(() -> x = 1); return x; }
    static int leakDecided(int secret, int pub) { Lib.callIf(secret, () -> x = 1); return x; }

    static int leakBranchLater(int secret, int pub) {
        Lib lib = new Lib();
        lib.listen(() -> x = 1);
        if (secret > 0) lib.fire();
        return x;
    }

    static int leakDataArgument(int secret, int pub) { Lib.visit(secret, cells -> x = cells[0]); return x; }
    static int leakDataAnswer(int secret, int pub) { return Lib.ask(cells -> cells[0] = Env.secret()); }
    static int safe(int secret, int pub) { Lib.callIf(pub, () -> x = 1); return x; }

    static int leakDataAsFunction(int secret, int pub) {
        Lib lib = new Lib();
        java.util.Arrays.asList(secret).forEach(lib.adder());
        return lib.total();
    }
}

class Captured {
    static int x;

    static int leakData(int secret, int pub) { Lib.call(() -> x = secret); return x; }
    static int alarmIfObserved(int secret, int pub) { Lib.call(() -> x = secret); return pub; }
}

class Inherited {
    static class Step extends Lib { protected int step() { return Env.secret(); } }
    static class Plain extends Lib { int own; }

    static int leakData(int secret, int pub) { return new Step().template(); }
    static int leakDataField(int secret, int pub) { Plain p = new Plain(); p.count = secret; return p.total(); }
    static int safe(int secret, int pub) { return new Plain().template(); }
}

class ThrownObjects {
    static class Fault extends RuntimeException { int code; Fault(int code) { this.code = code; } }

    static int code;

    static void fail() { throw new Fault(code); }

    static int leakPassed(int secret, int pub) {
        code = secret;
        try { Lib.call(ThrownObjects::fail); return 0; } catch (Fault e) { return e.code; }
    }

    static int leakReturned(int secret, int pub) {
        code = secret;
        return ((Fault) Lib.attempt(ThrownObjects::fail)).code;
    }

    static int leakWrapped(int secret, int pub) {
        code = secret;
        try { Lib.wrap(ThrownObjects::fail); return 0; } catch (IllegalStateException e) { return ((Fault) e.getCause()).code; }
    }

    static int safe(int secret, int pub) { code = pub; return ((Fault) Lib.attempt(ThrownObjects::fail)).code; }
}

class LazyViews {
    static int calls;

    static List<Integer> counting() { return Lib.lazy(index -> calls++); }

    static int leakBranch(int secret, int pub) { List<Integer> l = counting(); if (secret > 0) l.get(0); return calls; }

    static int leakBranchCopy(int secret, int pub) {
        List<Integer> l = counting();
        if (secret > 0) new ArrayList<>(l);
        return calls;
    }

    static int leakBranchPrinted(int secret, int pub) {
        List<Integer> l = counting();
        if (secret > 0) String.valueOf(l);
        return calls;
    }

    static int leakBranchHashed(int secret, int pub) {
        List<Integer> l = counting();
        if (secret > 0) l.hashCode();
        return calls;
    }

    static int safe(int secret, int pub) { List<Integer> l = counting(); if (pub > 0) l.get(0); return calls; }
}
