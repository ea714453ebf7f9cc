// Method handles, and the default methods that D8 keeps only from API 26 on.
package handles;

import static java.lang.invoke.MethodType.methodType;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;

class Target {
    static int stored;
    int value;

    Target(int value) { this.value = value; }

    static int same(int x) { return x; }
    static void store(int x) { stored = x; }
    int get() { return value; }
}

class Static {
    static int call(int value) throws Throwable {
        return (int) MethodHandles.lookup().findStatic(Target.class, "same", methodType(int.class, int.class)).invokeExact(value);
    }

    static int leakData(int secret, int pub) throws Throwable { return call(secret); }
    static int safe(int secret, int pub) throws Throwable { Target.stored = secret; return call(pub); }
}

class Effect {
    static MethodHandle store() throws Throwable {
        return MethodHandles.lookup().findStatic(Target.class, "store", methodType(void.class, int.class));
    }

    static int leakData(int secret, int pub) throws Throwable { store().invoke(secret); return Target.stored; }

    static int leakBranch(int secret, int pub) throws Throwable {
        MethodHandle h = store();
        if (secret > 0) h.invoke(1);
        return Target.stored;
    }

    static int leakDataList(int secret, int pub) throws Throwable {
        store().invokeWithArguments(secret);
        return Target.stored;
    }

    static int safe(int secret, int pub) throws Throwable {
        new Target(secret);
        store().invoke(pub);
        return Target.stored;
    }
}

class Virtual {
    static int get(Target target) throws Throwable {
        return (int) MethodHandles.lookup().findVirtual(Target.class, "get", methodType(int.class)).invoke(target);
    }

    static class Mute extends Target { Mute(int value) { super(value); } int get() { return 0; } }

    static int leakData(int secret, int pub) throws Throwable { return get(new Target(secret)); }
    static int safe(int secret, int pub) throws Throwable { return get(new Mute(secret)); }
}

class Constructor {
    static Target make(int value) throws Throwable {
        return (Target) MethodHandles.lookup().findConstructor(Target.class, methodType(void.class, int.class)).invoke(value);
    }

    static int leakData(int secret, int pub) throws Throwable { return make(secret).value; }
    static int safe(int secret, int pub) throws Throwable { new Target(secret); return make(pub).value; }
}

class Collected {
    static int first(int... values) { return values[0]; }

    static int call(int value) throws Throwable {
        return (int) MethodHandles.lookup().findStatic(Collected.class, "first", methodType(int.class, int[].class)).invoke(value, 0);
    }

    static int leakData(int secret, int pub) throws Throwable { return call(secret); }
    static int safe(int secret, int pub) throws Throwable { return call(pub); }
}

class Adapted {
    static void gapBound(int secret, int pub) throws Throwable {
        MethodHandles.insertArguments(Effect.store(), 0, pub).invoke();
    }

    static void gapSetter(int secret, int pub) throws Throwable {
        MethodHandles.lookup().findStaticSetter(Target.class, "stored", int.class).invoke(pub);
    }
}

class LambdaCreationInitializesInterface {
    static int g;
    static Object keep;
    static int set() { return g = 1; }
    interface I { int X = set(); int f(); default int d() { return 0; } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) { I i = () -> 1; keep = i; }
        return g;
    }
}

class LambdaInitializesInterface {
    static int g;
    static int set() { return g = 1; }
    interface I { int X = set(); int f(); default int d() { return 0; } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) { I i = () -> 1; i.f(); }
        return g;
    }
}

class LambdaInterfaceInitializerReadsSecret {
    static int s, g;
    static int copy() { return g = s; }
    interface I { int X = copy(); int f(); default int d() { return 0; } }
    static int leak(int secret, int pub) throws Exception {
        s = secret;
        I i = () -> 1;
        i.f();
        return g;
    }
}
