// The calls that Kotlin's compiler emits, written in Java against stand-ins for its runtime.
package kotlinlike;

import kotlin.Pair;
import kotlin.jvm.internal.Intrinsics;
import kotlin.jvm.internal.Ref;

class Checks {
    static int length(String text) { Intrinsics.checkNotNullParameter(text, "text"); return text.length(); }

    static int leakIfObserved(int secret, int pub) { Intrinsics.checkNotNull(secret > 0 ? "a" : null); return pub; }
    static int leakData(int secret, int pub) { return length("" + secret); }
    static int safe(int secret, int pub) { length("" + secret); return length("" + pub); }
}

class CheckedObject {
    int hidden, shown;

    static CheckedObject of(int secret) {
        CheckedObject o = new CheckedObject();
        o.hidden = secret;
        Intrinsics.checkNotNull(o);
        return o;
    }

    static int leakData(int secret, int pub) { return of(secret).hidden; }
    static int safe(int secret, int pub) { return of(secret).shown; }
}

class Equality {
    static class Id {
        final int value;

        Id(int value) { this.value = value; }
        public boolean equals(Object other) { return other instanceof Id && ((Id) other).value == value; }
    }

    static boolean leak(int secret, int pub) { return Intrinsics.areEqual(new Id(pub), new Id(secret)); }
    static int leakCompare(int secret, int pub) { return Intrinsics.compare(secret, pub); }

    static boolean safe(int secret, int pub) {
        Intrinsics.areEqual("" + secret, "1");
        return Intrinsics.areEqual(new Id(pub), new Id(1));
    }
}

class Plus {
    static String leakData(int secret, int pub) { return Intrinsics.stringPlus("a", secret); }

    static String safe(int secret, int pub) {
        Intrinsics.stringPlus("a", secret);
        return Intrinsics.stringPlus("a", pub);
    }
}

class CapturedVariables {
    static int leakData(int secret, int pub) {
        Ref.IntRef a = new Ref.IntRef();
        Runnable r = () -> a.element = secret;
        r.run();
        return a.element;
    }

    static int leakDataObject(int secret, int pub) {
        int[] cells = {0};
        Ref.ObjectRef<int[]> a = new Ref.ObjectRef<>();
        a.element = cells;
        a.element[0] = secret;
        return cells[0];
    }

    static int safe(int secret, int pub) {
        Ref.IntRef a = new Ref.IntRef(), b = new Ref.IntRef();
        a.element = secret;
        b.element = pub;
        return b.element;
    }
}

class Pairs {
    static int leakData(int secret, int pub) { return new Pair<>(pub, secret).component2(); }
    static int safe(int secret, int pub) { new Pair<>(secret, secret); return new Pair<>(pub, pub).getFirst(); }
}

// The runtime's `use` picks `addSuppressed` from all the methods of Throwable.
class Suppression {
    static void call(String name, Throwable thrown, Object argument) throws Exception {
        for (java.lang.reflect.Method method : Throwable.class.getMethods()) {
            if (method.getName().equals(name)) method.invoke(thrown, argument);
        }
    }

    static Throwable after(String name, int value) throws Exception {
        Throwable thrown = new RuntimeException();
        call(name, thrown, new RuntimeException("" + value));
        return thrown;
    }

    static String leak(int secret, int pub) throws Exception { return after("addSuppressed", secret).getSuppressed()[0].getMessage(); }
    static String leakCause(int secret, int pub) throws Exception { return after("initCause", secret).getCause().getMessage(); }

    static int gapOtherArgument(int secret, int pub) throws Exception {
        call("setStackTrace", new RuntimeException(), new StackTraceElement[0]);
        return pub;
    }

    static String alarmIfObserved(int secret, int pub) throws Exception {
        after("addSuppressed", secret);
        return after("addSuppressed", pub).getSuppressed()[0].getMessage();
    }
}
