// Strong updates, and the places where there must be none.
package updates;

import java.util.Arrays;
import java.util.List;
import lib.Env;
import lib.Lib;

class Box implements Cloneable {
    int value;
    Box next;

    void set(int value) { this.value = value; }
    Box copy() { try { return (Box) super.clone(); } catch (CloneNotSupportedException e) { return null; } }
}

class Local {
    static int leakData(int secret, int pub) { int x = pub; x = secret; return x; }
    static int safe(int secret, int pub) { int x = secret; x = pub; return x; }
}

class Static {
    static int x;

    static int leakData(int secret, int pub) { x = pub; x = secret; return x; }
    static int leakDataNextCall(int secret, int pub) { int old = x; x = secret; return old; }
    static int safe(int secret, int pub) { x = secret; x = pub; return x; }
    static int safeReadFirst(int secret, int pub) { x = pub; int old = x; x = secret; return old; }
}

class Field {
    static int leakData(int secret, int pub) {
        Box b = new Box();
        b.value = secret;
        int x = b.value;
        b.value = 0;
        return x;
    }

    static int safe(int secret, int pub) { Box b = new Box(); b.value = secret; b.value = pub; return b.value; }
    static int safeReadFirst(int secret, int pub) { Box b = new Box(); int x = b.value; b.value = secret; return x; }
}

class Setter {
    static int leakData(int secret, int pub) { Box b = new Box(); b.set(pub); b.set(secret); return b.value; }
    static int safe(int secret, int pub) { Box b = new Box(); b.set(secret); b.set(pub); return b.value; }
}

class Element {
    static int leakData(int secret, int pub) { int[] a = new int[4]; a[1] = secret; a[pub] = 0; return a[1]; }
    static int safe(int secret, int pub) { int[] a = new int[4]; a[1] = secret; a[1] = 0; return a[1]; }
    static int safeLiteral(int secret, int pub) { int[] a = {secret, pub}; a[0] = 0; return a[0]; }
}

class Reference {
    static int leakData(int secret, int pub) {
        Box holder = new Box(), first = new Box();
        holder.next = first;
        first.value = secret;
        Box kept = holder.next;
        holder.next = new Box();
        return kept.value;
    }

    static int safe(int secret, int pub) {
        Box holder = new Box(), first = new Box();
        holder.next = first;
        holder.next.value = secret;
        holder.next.value = pub;
        return first.value;
    }
}

class OneBranch {
    static int x;

    static int leakData(int secret, int pub) { x = secret; if (pub > 0) x = 0; return x; }
    static int leakBranch(int secret, int pub) { x = 1; if (secret > 0) x = 0; return x; }
    static int safe(int secret, int pub) { x = secret; if (pub > 0) x = 0; else x = 1; return x; }
    static int safeAfterBranch(int secret, int pub) { if (secret > 0) x = 1; x = 0; return x; }
}

class EitherObject {
    static int leakData(int secret, int pub) {
        Box a = new Box(), b = new Box();
        a.value = secret;
        (pub > 0 ? a : b).value = 0;
        return a.value;
    }

    static int safe(int secret, int pub) {
        Box a = new Box(), b = new Box();
        (pub > 0 ? a : b).value = secret;
        a.value = 0;
        return a.value;
    }
}

class Loop {
    static int leakData(int secret, int pub) {
        Box last = null;
        for (int i = 0; i < 2; i++) {
            Box box = new Box();
            box.value = 0;
            if (last != null) return last.value;
            box.value = secret;
            last = box;
        }
        return 0;
    }

    static int safe(int secret, int pub) {
        Box box = new Box();
        int sum = 0;
        for (int i = 0; i < 2; i++) { box.value = pub; sum += box.value; box.value = secret; }
        return sum;
    }
}

class Recursion {
    static int nest(Box outer, int secret) {
        Box box = new Box();
        box.value = 0;
        if (outer != null) return outer.value;
        box.value = secret;
        return nest(box, secret);
    }

    static int leakData(int secret, int pub) { return nest(null, secret); }
    static int safe(int secret, int pub) { nest(new Box(), secret); return nest(null, pub); }
}

class Clone {
    static int leakData(int secret, int pub) {
        Box a = new Box();
        a.value = secret;
        Box b = a.copy();
        a.value = 0;
        return b.value;
    }

    static int leakDataOriginal(int secret, int pub) {
        Box a = new Box();
        a.value = secret;
        a.copy().value = 0;
        return a.value;
    }

    static int safe(int secret, int pub) {
        Box a = new Box(), b = new Box();
        a.value = secret;
        a.copy();
        return b.copy().value;
    }
}

class OutlivesEntry {
    static Box kept;

    static int leakData(int secret, int pub) {
        Box box = new Box(), old = kept;
        box.value = 0;
        int seen = old == null ? 0 : old.value;
        box.value = secret;
        kept = box;
        return seen;
    }

    static int safe(int secret, int pub) {
        Box box = new Box();
        box.value = 0;
        int seen = box.value;
        box.value = secret;
        return seen;
    }
}

class Singleton {
    static final Box ONLY = new Box();

    static int leakData(int secret, int pub) { int old = ONLY.value; ONLY.value = secret; return old; }
    static int safe(int secret, int pub) { ONLY.value = secret; ONLY.value = pub; return ONLY.value; }
}

class SkippedByException {
    static int x;

    static void reset(int divisor) { x = 1 / divisor; }

    static int leakData(int secret, int pub) {
        x = secret;
        try { reset(pub); } catch (ArithmeticException e) {}
        return x;
    }

    static int safe(int secret, int pub) {
        x = secret;
        try { reset(pub); } catch (ArithmeticException e) { x = 0; }
        return x;
    }
}

class FailedStore {
    static int leakData(int secret, int pub) {
        Box box = new Box(), maybe = pub > 0 ? box : null;
        box.value = secret;
        try { maybe.value = 0; } catch (NullPointerException e) {}
        return box.value;
    }

    static int safe(int secret, int pub) {
        Box box = new Box(), maybe = pub > 0 ? box : null;
        box.value = secret;
        try { maybe.value = 0; } catch (NullPointerException e) { return 1; }
        return box.value;
    }
}

class Overrides {
    static int x;

    static class Keeps { void reset() {} }
    static class Clears extends Keeps { void reset() { x = 0; } }

    static int leakData(int secret, int pub) { x = secret; (pub > 0 ? new Clears() : new Keeps()).reset(); return x; }
    static int safe(int secret, int pub) { x = secret; Keeps k = new Clears(); k.reset(); return x; }
}

class Callback {
    static int x;

    static int leakDataStore(int secret, int pub) { x = 0; Lib.call(() -> x = secret); return x; }
    static void leakDataLoad(int secret, int pub) { x = secret; Lib.call(() -> Env.send(x)); x = 0; }
    static int leakDataNotCalled(int secret, int pub) { x = secret; Lib.callIf(pub, () -> x = 0); return x; }
    static int safe(int secret, int pub) { x = secret; Lib.call(() -> Env.send(pub)); x = 0; return x; }
}

class LateCallback {
    static int x;

    static int leakData(int secret, int pub) {
        Lib lib = new Lib();
        lib.listen(() -> x = secret);
        x = 0;
        lib.fire();
        return x;
    }

    static int safe(int secret, int pub) {
        Lib lib = new Lib();
        lib.listen(() -> x = pub);
        x = 0;
        lib.fire();
        return x;
    }
}

class Initializer {
    static int x;

    static class Clears { static { x = 0; } static void use() {} }
    static class Copies { static int copy = x; }

    static int leakData(int secret, int pub) { Clears.use(); x = secret; Clears.use(); return x; }
    static int leakDataCopied(int secret, int pub) { x = secret; int copy = Copies.copy; x = 0; return copy; }
    static int safe(int secret, int pub) { x = secret; x = 0; return Copies.copy; }
}

class LibraryWrite {
    static int leakDataCopy(int secret, int pub) {
        int[] a = new int[1];
        a[0] = 0;
        System.arraycopy(new int[] {secret}, 0, a, 0, 1);
        return a[0];
    }

    static int leakDataSort(int secret, int pub) {
        int[] a = new int[2];
        a[0] = 5;
        a[1] = secret;
        Arrays.sort(a);
        return a[0];
    }

    static int leakDataView(int secret, int pub) {
        Integer[] a = new Integer[1];
        List<Integer> view = Arrays.asList(a);
        a[0] = 0;
        view.set(0, secret);
        return a[0];
    }

    static int safe(int secret, int pub) {
        int[] a = new int[1];
        a[0] = pub;
        System.arraycopy(a, 0, new int[] {secret}, 0, 1);
        return a[0];
    }
}

class ClearedBeforeSending {
    static void leakData(int secret, int pub) { int[] a = new int[1]; a[0] = secret; Env.send(a); a[0] = 0; }
    static void safe(int secret, int pub) { int[] a = new int[1]; a[0] = secret; a[0] = 0; Env.send(a[0]); }
}
