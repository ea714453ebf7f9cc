// Handlers, exception classes and objects, finally, resources and monitors.
package exceptions;

import java.io.IOException;
import lib.Env;

class Fault extends RuntimeException {
    int code;

    Fault() {}
    Fault(int code) { this.code = code; }
}

class Other extends RuntimeException {}

class Caught {
    static void check(int value) { if (value > 0) throw new Fault(); }

    static int leak(int secret, int pub) { try { check(secret); return 0; } catch (Fault e) { return 1; } }

    static int leakSkipped(int secret, int pub) {
        int x = 0;
        try { check(secret); x = 1; } catch (Fault e) {}
        return x;
    }

    static int leakIfObserved(int secret, int pub) { check(secret); return pub; }
    static int leakIfObservedWrongHandler(int secret, int pub) { try { check(secret); } catch (Other e) {} return pub; }
    static int safe(int secret, int pub) { try { check(secret); } catch (Fault e) {} return pub; }
    static int safeSuperclass(int secret, int pub) { try { check(secret); } catch (Exception e) {} return pub; }
}

class Implicit {
    static int keep;

    static int leakException(int secret, int pub) {
        try { keep = 1 / secret; return 0; } catch (ArithmeticException e) { return 1; }
    }

    static int leakExceptionIndex(int secret, int pub) {
        try { keep = (new int[2])[secret]; return 0; } catch (RuntimeException e) { return 1; }
    }

    static String leakMessage(int secret, int pub) {
        try { keep = (new int[0])[secret]; return ""; } catch (RuntimeException e) { return e.getMessage(); }
    }

    static int safe(int secret, int pub) {
        try { keep = 1 / secret; } catch (ArithmeticException e) { keep = 0; }
        return pub;
    }
}

class Classes {
    static void both(int first, int second) {
        if (first > 0) throw new Other();
        if (second > 0) throw new Fault();
    }

    static int leak(int secret, int pub) {
        try { try { both(secret, pub); } catch (Fault e) {} return 0; } catch (Other e) { return 1; }
    }

    static int leakSecond(int secret, int pub) {
        try { try { both(secret, pub); } catch (Other e) {} return 0; } catch (Fault e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { try { both(secret, secret); } catch (Fault | Other e) {} return 0; } catch (IllegalStateException e) { return 1; }
    }
}

class SecretClass {
    static int leak(int secret, int pub) {
        RuntimeException thrown = secret > 0 ? new Fault() : new Other();
        try { throw thrown; } catch (Fault e) { return 0; } catch (Other e) { return 1; }
    }

    static int safe(int secret, int pub) {
        RuntimeException thrown = secret > 0 ? new Fault() : new Other();
        try { throw thrown; } catch (Fault | Other e) {}
        return pub;
    }
}

class Payload {
    static void fail(int code) { throw new Fault(code); }

    static int leakData(int secret, int pub) { try { fail(secret); return 0; } catch (Fault e) { return e.code; } }
    static int safe(int secret, int pub) { try { fail(secret); return 0; } catch (Fault e) { return pub; } }

    static int safeOther(int secret, int pub) {
        try { fail(secret); } catch (Fault e) {}
        try { fail(pub); return 0; } catch (Fault e) { return e.code; }
    }
}

class Message {
    static void fail(int code) throws IOException { throw new IOException("code " + code); }

    static String leakData(int secret, int pub) {
        try { fail(secret); return ""; } catch (IOException e) { return e.getMessage(); }
    }

    static String leakDataPrinted(int secret, int pub) {
        try { fail(secret); return ""; } catch (IOException e) { return "" + e; }
    }

    static int leakIfObserved(int secret, int pub) throws IOException { if (pub > 0) fail(secret); return 0; }

    static String safe(int secret, int pub) {
        try { fail(secret); return ""; } catch (IOException e) { return "failed"; }
    }

    static String leakNullCheck(int secret, int pub) {
        try { java.util.Objects.requireNonNull(pub > 0 ? "a" : null, "code " + secret); return ""; } catch (NullPointerException e) { return e.getMessage(); }
    }
}

class Cause {
    static int leakData(int secret, int pub) {
        return ((Fault) new IOException("outer", new Fault(secret)).getCause()).code;
    }

    static String leakDataMessage(int secret, int pub) {
        return new RuntimeException(new Error("" + secret)).getMessage();
    }

    static int leakDataLate(int secret, int pub) {
        Other e = new Other();
        e.initCause(new Fault(secret));
        return ((Fault) e.getCause()).code;
    }

    static String safe(int secret, int pub) { return new IOException("outer", new Fault(secret)).getMessage(); }
}

class OwnMessage {
    static class Detailed extends Exception {
        final int shown, kept;

        Detailed(int shown, int kept) { this.shown = shown; this.kept = kept; }
        public String getMessage() { return "code " + shown; }
    }

    static String leakData(int secret, int pub) { return new Detailed(secret, pub).toString(); }
    static String safe(int secret, int pub) { return new Detailed(pub, secret).toString(); }
}

class StackTrace {
    static Throwable here() { return new Throwable(); }
    static Throwable deeper() { return here(); }

    static String leak(int secret, int pub) {
        return (secret > 0 ? here() : deeper()).getStackTrace()[1].getMethodName();
    }

    static String leakRefilled(int secret, int pub) {
        Throwable t = here();
        if (secret > 0) t.fillInStackTrace();
        return t.getStackTrace()[0].getMethodName();
    }

    static String safe(int secret, int pub) {
        if (secret > 0) deeper();
        return here().getStackTrace()[0].getMethodName();
    }
}

class Finally {
    static int x;

    static void leak(int secret, int pub) {
        x = 0;
        try { try { Caught.check(secret); x = 1; } finally { Env.send(x); } } catch (Fault e) {}
    }

    @SuppressWarnings("finally")
    static int leakData(int secret, int pub) { try { return pub; } finally { return secret; } }

    static int safe(int secret, int pub) { try { return pub; } finally { x = secret; } }
}

class Rethrown {
    static void relay(int value) { try { Caught.check(value); } catch (Fault e) { throw new Other(); } }

    static int leak(int secret, int pub) { try { relay(secret); return 0; } catch (Other e) { return 1; } }
    static int safe(int secret, int pub) { try { relay(secret); } catch (Other e) {} return pub; }
}

class Resources {
    static class Resource implements AutoCloseable {
        final int sent, failure;

        Resource(int sent, int failure) { this.sent = sent; this.failure = failure; }
        public void close() { Env.send(sent); if (failure != 0) throw new Fault(failure); }
    }

    static int keep;

    static void leakData(int secret, int pub) { try (Resource r = new Resource(secret, 0)) { keep = pub; } }

    static int leakClose(int secret, int pub) {
        try (Resource r = new Resource(0, secret)) { return 0; } catch (Fault e) { return 1; }
    }

    static int leakSuppressed(int secret, int pub) {
        try (Resource r = new Resource(0, secret | 1)) { throw new Other(); }
        catch (Other e) { return ((Fault) e.getSuppressed()[0]).code; }
    }

    static void safe(int secret, int pub) { try (Resource r = new Resource(pub, 0)) { keep = secret; } }

    static void safeFailing(int secret, int pub) {
        try (Resource r = new Resource(pub, pub)) { keep = secret / pub; } catch (RuntimeException e) {}
    }
}

class Monitors {
    static final Object LOCK = new Object();
    static int x, y;

    static synchronized void set(int value) { x = value; }

    static int leakData(int secret, int pub) { synchronized (LOCK) { set(secret); return x; } }
    static int leakIfObserved(int secret, int pub) { synchronized (secret > 0 ? LOCK : null) { y = 1; } return pub; }

    static boolean leakHeld(int secret, int pub) {
        synchronized (secret > 0 ? LOCK : new Object()) { return Thread.holdsLock(LOCK); }
    }

    static int leakNotOwner(int secret, int pub) {
        synchronized (secret > 0 ? LOCK : new Object()) {
            try { LOCK.notify(); return 0; } catch (IllegalMonitorStateException e) { return 1; }
        }
    }

    static int safe(int secret, int pub) { synchronized (LOCK) { if (secret > 0) set(1); y = pub; } return y; }
}

class Assertions {
    static int leak(int secret, int pub) {
        try { if (secret > 0) throw new AssertionError("no"); return 0; } catch (Error e) { return 1; }
    }

    static int safe(int secret, int pub) { assert pub >= 0 : "negative"; return pub; }
}

class Exhaustion {
    static long[] keep;

    static int leak(int secret, int pub) {
        try { keep = new long[(secret & 1) * Integer.MAX_VALUE]; return 0; } catch (OutOfMemoryError e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { keep = new long[pub]; return 0; } catch (OutOfMemoryError e) { return 1; }
    }
}

class SentBeforeCrash {
    static void leakIfObserved(int secret, int pub) { if (secret > 0) throw new Fault(); Env.send(pub); }
    static void safe(int secret, int pub) { Env.send(pub); if (pub > 0) throw new Fault(); }
}
