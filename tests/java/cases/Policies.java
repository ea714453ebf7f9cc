// Sources, sinks, signatures, declassification, trust and models, as policies/Policies.toml declares them.
package policies;

import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import lib.Device;
import lib.Env;
import lib.Lib;

/** Carries a value through a run where the analysis does not see it, so that only the entry under test can reject a case. */
class Unseen {
    static int get() { return Lib.reveal(); }
    static void put(int value) { try { Lib.hide(value); } catch (Throwable e) {} }
}

class LibraryResult {
    static class Tablet extends Device {}

    static int leakData(int secret, int pub) { return new Device().id(); }
    static int leakDataLibrarySubclass(int secret, int pub) { return new Device.Phone().id(); }
    static int leakDataOwnSubclass(int secret, int pub) { return new Tablet().id(); }
    static int safe(int secret, int pub) { new Device().id(); return new Device().version(); }
    static int safeSameObject(int secret, int pub) { Device d = new Device(); d.id(); return d.version(); }
}

class OwnResult {
    interface Vault { int key(); int size(); }
    static class Live implements Vault { public int key() { return Unseen.get(); } public int size() { return 4; } }
    static class Base { public int key() { return Unseen.get(); } }
    static class Mixed extends Base implements Vault { public int size() { return 4; } }

    static int leakData(int secret, int pub) { Unseen.put(secret); return new Live().key(); }
    static int leakDataInherited(int secret, int pub) { Unseen.put(secret); return new Mixed().key(); }
    static int safe(int secret, int pub) { Unseen.put(secret); return new Live().size() + new Mixed().size(); }
}

class FilledArgument {
    static int leakData(int secret, int pub) { int[] buffer = {0}; new Device().read(buffer); return buffer[0]; }

    static int alarmIfObserved(int secret, int pub) {
        int[] buffer = {0};
        new Device().read(buffer);
        return buffer.length;
    }
}

class Parameter {
    static int seen;

    static int leakData(int secret, int pub) {
        new Device().subscribe((position, accuracy) -> seen = position);
        return seen;
    }

    static int safe(int secret, int pub) {
        new Device().subscribe((position, accuracy) -> seen = accuracy);
        return seen;
    }
}

class SourceException {
    static int leak(int secret, int pub) {
        try { new Device().unlock(); return 0; } catch (SecurityException e) { return 1; }
    }

    static int leakIfObserved(int secret, int pub) { new Device().unlock(); return pub; }

    static int safe(int secret, int pub) {
        Device d = new Device();
        try { d.unlock(); } catch (Throwable e) {}
        return pub;
    }
}

class SourceField {
    static class Tablet extends Device {}

    static int leakData(int secret, int pub) { return new Device().serial; }
    static int leakDataInherited(int secret, int pub) { return new Tablet().serial; }
    static int safe(int secret, int pub) { return new Tablet().model; }
}

class SinkArgument {
    static class Tablet extends Device {}

    static void leakData(int secret, int pub) { new Device().post(secret, pub); }
    static void leakDataInherited(int secret, int pub) { new Tablet().post(secret, pub); }
    static void leakBranch(int secret, int pub) { Device d = new Device(); if (secret > 0) d.post(pub, pub); }
    static void alarmIfObserved(int secret, int pub) { new Device().post(pub, secret); }
}

class OwnSink {
    interface Screen { void show(int value); }
    static class Console implements Screen { public void show(int value) { Unseen.put(value); } }

    static int leakData(int secret, int pub) { new Console().show(secret); return Unseen.get(); }

    static int leakDataLambda(int secret, int pub) {
        Screen s = value -> Unseen.put(value);
        s.show(secret);
        return Unseen.get();
    }

    static int safe(int secret, int pub) { new Console().show(pub); return Unseen.get(); }
}

class SinkField {
    static class Report { int total, draft; List<Integer> lines; }
    static class Yearly extends Report {}

    static int leakData(int secret, int pub) {
        Yearly r = new Yearly();
        r.total = secret;
        Unseen.put(r.total);
        return Unseen.get();
    }

    static int leakDataLater(int secret, int pub) {
        Report report = new Report();
        report.lines = new ArrayList<>();
        report.lines.add(secret);
        try { Unseen.put(report.lines.get(0)); } catch (Throwable e) {}
        return Unseen.get();
    }

    static int safe(int secret, int pub) {
        Yearly r = new Yearly();
        r.draft = secret;
        r.total = pub;
        Unseen.put(r.total);
        return Unseen.get();
    }
}

class SinkResult {
    static class Page { int render(int value) { return 0; } }
    static class Echo extends Page { int render(int value) { return value; } }

    static int leakData(int secret, int pub) { Unseen.put(new Echo().render(secret)); return Unseen.get(); }

    static int safe(int secret, int pub) {
        Unseen.put(new Page().render(secret) + new Echo().render(pub));
        return Unseen.get();
    }
}

class SinkException {
    static void serve(int value) { if (value > 0) throw new IllegalStateException(); }

    static int attempt(int value) {
        try { serve(value); Unseen.put(0); } catch (IllegalStateException e) { Unseen.put(1); }
        return Unseen.get();
    }

    static int leak(int secret, int pub) { return attempt(secret); }
    static int safe(int secret, int pub) { return attempt(pub); }
}

class DeclaredFields {
    int pin = Unseen.get(), count;
    int[] pins = {Unseen.get()};

    static int leakDataRead(int secret, int pub) { Unseen.put(secret); return new DeclaredFields().pin; }
    static int leakDataElement(int secret, int pub) { Unseen.put(secret); return new DeclaredFields().pins[0]; }

    static int leakDataWrite(int secret, int pub) {
        DeclaredFields d = new DeclaredFields();
        d.count = secret;
        return d.count;
    }

    static int safe(int secret, int pub) {
        DeclaredFields d = new DeclaredFields();
        d.pin = secret;
        return d.count + d.pins.length;
    }
}

class Declassified {
    static int attempts;

    static boolean matches(int password, int guess) { return password == guess; }
    static boolean counted(int password, int guess) { if (password != guess) attempts++; return password == guess; }
    static byte[] hash(int password) { return new byte[] {(byte) (password * 31)}; }

    static boolean assumed(int secret, int pub) { return matches(secret, pub); }
    static int assumedArray(int secret, int pub) { return hash(secret)[0]; }
    static int assumedLibrary(int secret, int pub) { return Device.digest(secret); }
    static int assumedBranch(int secret, int pub) { if (matches(secret, pub)) Env.send(1); return 0; }
    static int leakData(int secret, int pub) { return matches(secret, pub) ? secret : -secret; }
    static int leakBranchEffect(int secret, int pub) { counted(secret, pub); return attempts; }
    static boolean leakBranchCall(int secret, int pub) { return secret > 0 && matches(0, 0); }
    static int leakDataRefilled(int secret, int pub) { byte[] h = hash(pub); h[0] = (byte) secret; return h[0]; }
}

class DeclassifiedAlias {
    static final int[] BUFFER = {0};

    static int[] release() { return BUFFER; }

    static int leakData(int secret, int pub) { release()[0] = secret; return BUFFER[0]; }
    static int assumed(int secret, int pub) { BUFFER[0] = secret; return release()[0]; }
}

class Signatures {
    static native int scramble(int key, int text);

    static int assumedLibrary(int secret, int pub) { return Device.first(pub, secret); }
    static int leakData(int secret, int pub) { return Device.first(secret, pub); }
    static int assumedNative(int secret, int pub) { return scramble(secret, pub); }
}

class Trusted {
    static native int compute(int value);

    static Runnable proxy(int value) {
        return (Runnable) Proxy.newProxyInstance(null, new Class<?>[] {Runnable.class}, (p, m, a) -> { Env.send(value); return null; });
    }

    static int assumedNative(int secret, int pub) { return compute(pub); }
    static void assumed(int secret, int pub) { proxy(pub).run(); }
    static void leak(int secret, int pub) { proxy(secret).run(); }
}

class Modelled {
    static int leakData(int secret, int pub) { Lib lib = new Lib(); lib.put(secret); return (Integer) lib.get(); }

    static int safe(int secret, int pub) {
        Lib a = new Lib(), b = new Lib();
        a.put(secret);
        b.put(pub);
        return (Integer) b.get();
    }
}
