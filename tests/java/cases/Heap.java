// Allocation sites, factories, aliasing and arrays.
package heap;

import lib.Env;

class Box {
    int value, other;
    Box next;

    Box() {}
    Box(int value) { this.value = value; }

    int get() { return value; }
    void set(int value) { this.value = value; }
}

class Sites {
    static int leakData(int secret, int pub) { Box a = new Box(secret), b = new Box(pub); return a.value; }
    static int safe(int secret, int pub) { Box a = new Box(secret), b = new Box(pub); return b.value; }
}

class Fields {
    static Box both(int value, int other) { Box box = new Box(value); box.other = other; return box; }

    static int leakData(int secret, int pub) { return both(secret, pub).value; }
    static int safe(int secret, int pub) { return both(secret, pub).other; }
}

class Accessors {
    static int leakData(int secret, int pub) { Box a = new Box(), b = a; a.set(pub); b.set(secret); return a.get(); }

    static int safe(int secret, int pub) {
        Box a = new Box(), b = new Box();
        a.set(pub);
        b.set(secret);
        return a.get();
    }
}

class Factory {
    static Box make(int value) { return inner(value); }
    static Box inner(int value) { return new Box(value); }

    static int leakData(int secret, int pub) { make(pub); return make(secret).get(); }
    static int safe(int secret, int pub) { make(secret); return make(pub).get(); }
}

class CachingFactory {
    static Box cached;

    static Box shared() { if (cached == null) cached = new Box(); return cached; }
    static Box fresh() { return cached = new Box(); }

    static int leakData(int secret, int pub) { shared().set(secret); return shared().get(); }
    static int safe(int secret, int pub) { fresh().set(secret); return fresh().get(); }
}

class OwnContainer {
    static class Stack {
        private Object[] items = new Object[1];
        private int size;

        void push(Object item) {
            if (size == items.length) {
                Object[] larger = new Object[2 * size];
                for (int i = 0; i < size; i++) larger[i] = items[i];
                items = larger;
            }
            items[size++] = item;
        }

        Object pop() { return items[--size]; }
    }

    static Stack of(int value) { Stack stack = new Stack(); stack.push(new Box(value)); return stack; }

    static int leakData(int secret, int pub) { of(pub); return ((Box) of(secret).pop()).value; }
    static int leakBranch(int secret, int pub) { Stack s = of(pub); if (secret > 0) s.push(null); return s.size; }
    static int safe(int secret, int pub) { of(secret); return ((Box) of(pub).pop()).value; }
    static int safeSize(int secret, int pub) { return of(secret).size; }
}

class LinkedNodes {
    static Box list(int value, int length) {
        Box head = null;
        for (int i = 0; i <= length; i++) { Box node = new Box(value); node.next = head; head = node; }
        return head;
    }

    static int sum(Box node) { return node == null ? 0 : node.value + sum(node.next); }
    static int length(Box node) { return node == null ? 0 : 1 + length(node.next); }

    static int leakData(int secret, int pub) { return sum(list(secret, pub)); }
    static int leakBranch(int secret, int pub) { return length(list(pub, secret & 3)); }
    static int safe(int secret, int pub) { sum(list(secret, pub)); return sum(list(pub, pub)); }
    static int safeLength(int secret, int pub) { return length(list(secret, pub)); }
}

class RecursiveFactory {
    static Box chain(int value, int depth) {
        Box box = new Box(value);
        if (depth > 0) box.next = chain(value, depth - 1);
        return box;
    }

    static int leakData(int secret, int pub) { return chain(secret, 2).next.value; }
    static int safeConstant(int secret, int pub) { chain(secret, 2); return chain(pub, 2).next.value; }
    static int safe(int secret, int pub) { chain(secret, pub); return chain(pub, pub + 1).next.value; }
}

class AliasedParameters {
    static int write(Box to, Box from, int value) { to.value = value; return from.value; }

    static int leakData(int secret, int pub) { Box box = new Box(); return write(box, box, secret); }
    static int safe(int secret, int pub) { return write(new Box(), new Box(pub), secret); }
}

class AliasThroughField {
    static int leakData(int secret, int pub) {
        Box inner = new Box(), a = new Box(), b = new Box();
        a.next = inner; b.next = inner;
        a.next.value = secret;
        return b.next.value;
    }

    static int safe(int secret, int pub) {
        Box a = new Box(), b = new Box();
        a.next = new Box(); b.next = new Box();
        a.next.value = secret;
        return b.next.value;
    }
}

class SecretReference {
    static int leakWrite(int secret, int pub) {
        Box a = new Box(), b = new Box();
        (secret > 0 ? a : b).set(1);
        return a.value;
    }

    static int leakRead(int secret, int pub) { return (secret > 0 ? new Box(1) : new Box(2)).get(); }

    static boolean leakIdentity(int secret, int pub) {
        Box a = new Box(), b = secret > 0 ? a : new Box();
        return a == b;
    }

    static int safe(int secret, int pub) {
        Box a = new Box(), b = new Box();
        (secret > 0 ? a : b).set(1);
        return a.other;
    }
}

class WriteInCallee {
    static void touch(Box box) { box.value = 1; }
    static int scratch(int value) { Box box = new Box(); touch(box); return box.value + value; }

    static int leakBranch(int secret, int pub) { Box box = new Box(); if (secret > 0) touch(box); return box.value; }
    static int safe(int secret, int pub) { if (secret > 0) scratch(secret); return scratch(pub); }
}

class InstanceCounter {
    static class Counted { static int made; Counted() { made++; } }

    static int leakBranch(int secret, int pub) { if (secret > 0) new Counted(); return Counted.made; }
    static int safe(int secret, int pub) { if (pub > 0) new Counted(); return Counted.made; }
}

class ShadowedField {
    static class Wide extends Box { int value; }

    static int leakData(int secret, int pub) { Wide w = new Wide(); w.other = secret; return ((Box) w).other; }
    static int safe(int secret, int pub) { Wide w = new Wide(); w.value = secret; return ((Box) w).value; }
}

class InheritedStatic {
    static class Base { static int a, b; }
    static class Derived extends Base { static int b; }

    static int leakData(int secret, int pub) { Derived.a = secret; return Base.a; }
    static int safe(int secret, int pub) { Derived.b = secret; return Base.b; }
}

class ConstantIndices {
    static int leakData(int secret, int pub) { int[] a = new int[2]; a[0] = secret; a[1] = pub; return a[0]; }
    static int leakDataAnyIndex(int secret, int pub) { int[] a = new int[4]; a[pub] = secret; return a[1]; }
    static int leakDataAnyRead(int secret, int pub) { int[] a = new int[4]; a[1] = secret; return a[pub]; }
    static int safe(int secret, int pub) { int[] a = new int[2]; a[0] = secret; a[1] = pub; return a[1]; }
    static int safeLiteral(int secret, int pub) { int[] a = {secret, pub}; return a[1]; }
}

class SecretIndex {
    static int leakWrite(int secret, int pub) { int[] a = new int[2]; a[secret & 1] = 1; return a[0]; }
    static int leakRead(int secret, int pub) { int[] a = {4, 5}; return a[secret & 1]; }
    static int safe(int secret, int pub) { int[] a = {4, 5}; int hidden = a[secret & 1]; return a[0]; }
}

class ArrayLength {
    static int leakData(int secret, int pub) { return new int[secret & 3].length; }

    static int safe(int secret, int pub) {
        int[] a = new int[3];
        for (int i = 0; i < 3; i++) a[i] = secret;
        return a.length;
    }

    static int safeMasked(int secret, int pub) { int[] a = new int[secret & 3]; return pub; }
}

class Varargs {
    static int first(int... values) { return values[0]; }

    static int leakData(int secret, int pub) { return first(secret, pub); }
    static int safe(int secret, int pub) { return first(pub, secret); }
}

class Rows {
    static int leakData(int secret, int pub) {
        int[] row = {0};
        int[][] m = {row, row};
        m[0][0] = secret;
        return m[1][0];
    }

    static int safe(int secret, int pub) { int[][] m = {{0}, {0}}; m[0][0] = secret; return m[1][0]; }
}

class Matrix {
    static int[][] filled(int value) {
        int[][] m = new int[2][2];
        for (int i = 0; i < 2; i++) for (int j = 0; j < 2; j++) m[i][j] = value;
        return m;
    }

    static int leakData(int secret, int pub) { return filled(secret)[1][1]; }
    static int leakDataWidth(int secret, int pub) { return (new int[2][secret & 3])[0].length; }

    static int leakDataObjects(int secret, int pub) {
        Box[][] m = new Box[2][2];
        m[0][1] = new Box(secret);
        return m[0][1].get();
    }

    static int safe(int secret, int pub) { filled(secret); return filled(pub)[1][1]; }
    static int safeWidth(int secret, int pub) { return filled(secret)[0].length; }
}

class Clones {
    static class Sheep implements Cloneable {
        int age, tag;
        int[] wool = {0};

        Sheep copy() { try { return (Sheep) super.clone(); } catch (CloneNotSupportedException e) { return null; } }
    }

    static int leakData(int secret, int pub) { Sheep a = new Sheep(); a.tag = secret; return a.copy().tag; }

    static int leakDataShallow(int secret, int pub) {
        Sheep a = new Sheep();
        a.copy().wool[0] = secret;
        return a.wool[0];
    }

    static int safe(int secret, int pub) { Sheep a = new Sheep(); a.tag = secret; a.age = pub; return a.copy().age; }
}

class ArrayClones {
    static int leakData(int secret, int pub) { return new int[] {secret}.clone()[0]; }

    static int leakDataShallow(int secret, int pub) {
        Box[] a = {new Box()};
        a.clone()[0].value = secret;
        return a[0].value;
    }

    static int safe(int secret, int pub) { int[] a = {pub}; a.clone()[0] = secret; return a[0]; }
}

class Sent {
    static void leakData(int secret, int pub) { Env.send(new int[][] {{secret}}); }
    static void leakBranch(int secret, int pub) { if (secret > 0) Env.send(pub); }
    static void safe(int secret, int pub) { int[][] a = {{secret}, {pub}}; Env.send(a[1]); }
}
