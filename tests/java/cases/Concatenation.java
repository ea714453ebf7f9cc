// String concatenation, by a builder and by invoke-custom.
package concatenation;

import java.util.ArrayList;
import java.util.List;
import lib.Env;

class Log { static String last; }

class Numbers {
    static String leakData(int secret, int pub) { return "a" + pub + 'b' + (long) secret + 1.5; }
    static String safe(int secret, int pub) { Log.last = "a" + secret; return "a" + pub; }
}

class Accumulated {
    static String leakBranch(int secret, int pub) {
        String s = "";
        for (int i = 0; i < (secret & 3); i++) s += "x";
        return s;
    }

    static String safe(int secret, int pub) {
        String s = "", t = "";
        for (int i = 0; i < 3; i++) { s += secret; t += pub; }
        return t;
    }
}

class Boxes {
    static String leakData(int secret, int pub) { Integer boxed = secret; return "a" + boxed; }
    static String safe(int secret, int pub) { Integer boxed = secret; Log.last = "a" + boxed; return "a" + pub; }
}

class Objects {
    static class User {
        int id, pin;

        User(int id, int pin) { this.id = id; this.pin = pin; }
        public String toString() { return "user " + id; }
    }

    static String leakData(int secret, int pub) { return "" + new User(secret, pub); }
    static String safe(int secret, int pub) { return "" + new User(pub, secret); }
    static int safeLogged(int secret, int pub) { Log.last = "" + new User(secret, secret); return pub; }
}

class Nested {
    static List<Object> of(Object element) { List<Object> list = new ArrayList<>(); list.add(element); return list; }

    static String leakData(int secret, int pub) { return "" + of(of(new Objects.User(secret, pub))); }
    static String leakDataBuilder(int secret, int pub) { return "" + of(new StringBuilder().append(secret)); }
    static String safe(int secret, int pub) { return "" + of(of(new Objects.User(pub, secret))); }
    static int safeLogged(int secret, int pub) { Log.last = "" + of(secret); return pub; }
}

class Effects {
    static int calls;

    static class Counting { public String toString() { calls++; return ""; } }

    static int leakBranch(int secret, int pub) {
        Object o = new Counting();
        if (secret > 0) Log.last = "" + o;
        return calls;
    }

    static int leakChosen(int secret, int pub) { Log.last = "" + (secret > 0 ? new Counting() : "x"); return calls; }
    static int safe(int secret, int pub) { Object o = new Counting(); if (pub > 0) Log.last = "" + o; return calls; }

    static int safeBeside(int secret, int pub) {
        String shown = "" + new Counting();
        Log.last = secret + shown;
        return calls;
    }
}

class Nulls {
    static String leak(int secret, int pub) { return "" + (secret > 0 ? null : "x"); }
    static int safe(int secret, int pub) { Log.last = "" + (secret > 0 ? null : "x"); return pub; }
}

class StaleView {
    static int print(int value, boolean nested) {
        List<Object> list = Nested.of(1), view = list.subList(0, 1), outer = Nested.of(view);
        if (value > 0) list.add(2);
        try { Log.last = "" + (nested ? outer : view); return 0; } catch (RuntimeException e) { return 1; }
    }

    static int leak(int secret, int pub) { return print(secret, false); }
    static int safe(int secret, int pub) { return print(pub, true); }

    static int leakNested(int secret, int pub) {
        List<Object> list = Nested.of(1), outer = Nested.of(list.subList(0, 1));
        if (secret > 0) list.add(2);
        try { Log.last = "" + outer; return 0; } catch (RuntimeException e) { return 1; }
    }
}

class SentObject {
    static class Telling { public String toString() { return Env.secretText(); } }
    static class Silent { public String toString() { return "nothing"; } }

    static void leakData(int secret, int pub) { Env.send(new Telling()); }
    static void safe(int secret, int pub) { Env.send(new Silent()); }
}
