// Reflection, native methods and loaded code.
package reflection;

import java.io.*;
import java.lang.reflect.*;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.concurrent.atomic.*;
import lib.Env;

class Target {
    static int stored;
    int value, other;
    private int hidden;
    int[] cells = {0};

    Target() {}
    Target(int value) { this.value = value; }

    static int same(int x) { return x; }
    static int zero(int x) { return 0; }
    static void store(int x) { stored = x; }
    int get() { return value; }
}

class FieldReads {
    static int leakData(int secret, int pub) throws Exception {
        return Target.class.getDeclaredField("value").getInt(new Target(secret));
    }

    static Object leakDataStatic(int secret, int pub) throws Exception {
        Target.stored = secret;
        return Target.class.getDeclaredField("stored").get(null);
    }

    static int leakDataAlias(int secret, int pub) throws Exception {
        Target t = new Target();
        ((int[]) Target.class.getDeclaredField("cells").get(t))[0] = secret;
        return t.cells[0];
    }

    static int safe(int secret, int pub) throws Exception {
        return Target.class.getDeclaredField("other").getInt(new Target(secret));
    }
}

class FieldWrites {
    static Target set(int value) throws Exception {
        Target t = new Target();
        t.value = 0;
        t.getClass().getDeclaredField("value").set(t, value);
        return t;
    }

    static int leakData(int secret, int pub) throws Exception { return set(secret).value; }
    static int alarmIfObserved(int secret, int pub) throws Exception { return set(secret).other; }
}

class ComputedNames {
    static int leakData(int secret, int pub) throws Exception {
        return Target.class.getDeclaredField("VALUE".toLowerCase()).getInt(new Target(secret));
    }

    static int leakChosen(int secret, int pub) throws Exception {
        return Target.class.getDeclaredField(secret > 0 ? "value" : "other").getInt(new Target(1));
    }

    static int leakDataAll(int secret, int pub) throws Exception {
        int sum = 0;
        for (Field field : Target.class.getDeclaredFields()) if (field.getName().equals("value")) sum += field.getInt(new Target(secret));
        return sum;
    }

    static int safe(int secret, int pub) throws Exception {
        new Target(secret);
        return Target.class.getDeclaredField("VALUE".toLowerCase()).getInt(new Target(pub));
    }
}

class Accessible {
    static int probe(int value) throws Exception {
        Field field = Target.class.getDeclaredField("hidden");
        if (value > 0) field.setAccessible(true);
        try { return field.getInt(new Target()); } catch (IllegalAccessException e) { return 1; }
    }

    static int leak(int secret, int pub) throws Exception { return probe(secret); }
    static int safe(int secret, int pub) throws Exception { Target.stored = secret; return probe(pub); }
}

class Methods {
    static Object leakData(int secret, int pub) throws Exception {
        return Target.class.getDeclaredMethod("same", int.class).invoke(null, secret);
    }

    static Object leakDataReceiver(int secret, int pub) throws Exception {
        return Target.class.getDeclaredMethod("get").invoke(new Target(secret));
    }

    static int leakBranch(int secret, int pub) throws Exception {
        Method m = Target.class.getDeclaredMethod("store", int.class);
        if (secret > 0) m.invoke(null, 1);
        return Target.stored;
    }

    static Object safe(int secret, int pub) throws Exception {
        Target t = new Target(pub);
        t.other = secret;
        return Target.class.getDeclaredMethod("get").invoke(t);
    }
}

class Overridden {
    static class Telling extends Target { int get() { return Env.secret(); } }

    static Object get(Target target) throws Exception { return Target.class.getDeclaredMethod("get").invoke(target); }

    static Object leakData(int secret, int pub) throws Exception { return get(new Telling()); }
    static Object safe(int secret, int pub) throws Exception { new Telling(); return get(new Target()); }
}

class Wrapped {
    static class Fault extends RuntimeException { int code; Fault(int code) { this.code = code; } void report() { Env.send(Env.secret()); } }

    static int code;

    static void fail() { throw new Fault(code); }

    static Fault caught() throws Exception {
        try { Wrapped.class.getDeclaredMethod("fail").invoke(null); return null; } catch (InvocationTargetException e) { return (Fault) e.getCause(); }
    }

    static int leak(int secret, int pub) throws Exception { code = secret; return caught().code; }
    static void leakCalled(int secret, int pub) throws Exception { caught().report(); }
    static int safe(int secret, int pub) throws Exception { code = pub; return caught().code; }
}

class Constructors {
    static class Telling implements Runnable { public void run() { Env.send(Env.secret()); } }
    static class Silent implements Runnable { public void run() { Env.send(0); } }

    static int leakData(int secret, int pub) throws Exception {
        return Target.class.getDeclaredConstructor(int.class).newInstance(secret).value;
    }

    static void leakDataByName(int secret, int pub) throws Exception {
        ((Runnable) Class.forName("reflection.Constructors$Telling").getDeclaredConstructor().newInstance()).run();
    }

    static void safe(int secret, int pub) throws Exception {
        ((Runnable) Class.forName("reflection.Constructors$Silent").getDeclaredConstructor().newInstance()).run();
    }
}

class Loading {
    static int ran;

    static class Noisy { static { ran = 1; } }

    static int leakBranch(int secret, int pub) throws Exception {
        if (secret > 0) Class.forName("reflection.Loading$Noisy");
        return ran;
    }

    static int safe(int secret, int pub) throws Exception {
        if (pub > 0) Class.forName("reflection.Loading$Noisy");
        return ran;
    }

    static void gapName(int secret, int pub) throws Exception { Class.forName("reflection.C" + pub); }
    static void gapLoader(int secret, int pub) throws Exception { new URLClassLoader(new URL[0]).close(); }

    static void gapLibraryMethod(int secret, int pub) throws Exception {
        Env.class.getMethod("send", int.class).invoke(null, pub);
    }
}

class Arrays {
    static int leakData(int secret, int pub) {
        Object a = Array.newInstance(int.class, 1);
        Array.setInt(a, 0, secret);
        return ((int[]) a)[0];
    }

    static int leakDataLength(int secret, int pub) { return Array.getLength(new int[secret & 3]); }
    static int safe(int secret, int pub) { return Array.getLength(new int[] {secret}); }
}

class Natives {
    static native int compute(int value);

    static int gap(int secret, int pub) { return compute(pub); }
    static void gapLibrary(int secret, int pub) { System.loadLibrary("absent"); }
    static int safeUnreached(int secret, int pub) { int zero = 0; return zero > 0 ? compute(secret) : pub; }
}

class Proxies {
    static void gap(int secret, int pub) {
        ((Runnable) Proxy.newProxyInstance(null, new Class<?>[] {Runnable.class}, (p, m, a) -> null)).run();
    }
}

class Updaters {
    static final AtomicIntegerFieldUpdater<Updaters> VALUE = AtomicIntegerFieldUpdater.newUpdater(Updaters.class, "value");
    static final AtomicReferenceFieldUpdater<Updaters, Target> TARGET =
        AtomicReferenceFieldUpdater.newUpdater(Updaters.class, Target.class, "target");
    volatile int value, other;
    volatile Target target;

    static int leakData(int secret, int pub) {
        Updaters u = new Updaters();
        u.value = pub;
        VALUE.addAndGet(u, secret);
        return u.value;
    }

    static int leakDataOldValue(int secret, int pub) {
        Updaters u = new Updaters();
        u.value = secret;
        return VALUE.getAndSet(u, pub);
    }

    static int leakExpected(int secret, int pub) {
        Updaters u = new Updaters();
        VALUE.compareAndSet(u, secret, 1);
        return u.value;
    }

    static int leakCount(int secret, int pub) {
        Updaters u = new Updaters();
        if (secret > 0) VALUE.incrementAndGet(u);
        return VALUE.get(u);
    }

    static int leakDataAlias(int secret, int pub) {
        Updaters u = new Updaters();
        Target t = new Target();
        TARGET.compareAndSet(u, null, t);
        TARGET.getAndSet(u, null).value = secret;
        return t.value;
    }

    static int safe(int secret, int pub) {
        Updaters u = new Updaters();
        u.other = secret;
        VALUE.addAndGet(u, pub);
        return VALUE.get(u);
    }

    static void gap(int secret, int pub) {
        VALUE.updateAndGet(new Updaters(), old -> old + pub);
    }
}

class Serialized {
    static class Data implements Serializable { int value; }

    static byte[] write(int value) throws Exception {
        Data data = new Data();
        data.value = value;
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        new ObjectOutputStream(bytes).writeObject(data);
        return bytes.toByteArray();
    }

    static int leakData(int secret, int pub) throws Exception {
        return ((Data) new ObjectInputStream(new ByteArrayInputStream(write(secret))).readObject()).value;
    }

    static int gap(int secret, int pub) throws Exception { return write(pub).length; }
}
