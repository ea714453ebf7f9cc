// The known false alarms of docs/guarantee.md, each with its way around. Some need policies/Alarms.toml.
package alarms;

import java.io.*;
import java.util.*;
import lib.Env;
import lib.Lib;

class Box { int value; Box(int value) { this.value = value; } }
class Fault extends RuntimeException {}
class Other extends RuntimeException {}
class Keep { static Object object; }

class Cancelled {
    static int unmask(int masked, int mask) { return masked - mask; }

    static int alarm(int secret, int pub) { int masked = pub + secret; return masked - secret; }
    static int assumed(int secret, int pub) { return unmask(pub + secret, secret); }
}

class SameInBothBranches {
    static void accept(int id) { Env.send(id); Keep.object = "accepted"; }
    static void refuse(int id) { Env.send(id); Keep.object = "refused"; }

    static void alarm(int secret, int pub) { if (secret > 0) accept(pub); else refuse(pub); }
    static void safe(int secret, int pub) { Env.send(pub); Keep.object = secret > 0 ? "accepted" : "refused"; }
}

class RelatedConditions {
    static int alarm(int secret, int pub) { int x = pub > 0 ? secret : 0; Keep.object = x; return pub > 0 ? 0 : x; }
    static int safe(int secret, int pub) { if (pub > 0) { Keep.object = secret; return 0; } Keep.object = 0; return 0; }
}

class StaticFlag {
    static boolean debug = false;
    static final boolean DEBUG = false;

    static int alarm(int secret, int pub) { return debug ? secret : pub; }
    static int safe(int secret, int pub) { return DEBUG ? secret : pub; }
}

class NeverReturns {
    static void fail() { throw new Fault(); }
    static Fault failure() { return new Fault(); }

    static int alarm(int secret, int pub) { int x = pub; if (pub > 0) { x = secret; fail(); } return x; }
    static int safe(int secret, int pub) { int x = pub; if (pub > 0) { x = secret; throw failure(); } return x; }
}

class NullSource {
    static int alarmIfObserved(int secret, int pub) { Keep.object = Env.secretText().length(); return pub; }

    static int safe(int secret, int pub) {
        String text = Env.secretText();
        if (text != null) Keep.object = text.length();
        return pub;
    }
}

class NullField {
    Box box;

    NullField filled() { box = new Box(0); return this; }

    static int alarmIfObserved(int secret, int pub) {
        NullField o = new NullField().filled();
        if (secret > 0) o.box.value++;
        return pub;
    }

    static int safe(int secret, int pub) {
        Box box = Objects.requireNonNull(new NullField().filled().box);
        if (secret > 0) box.value++;
        return pub;
    }
}

class ImpossibleException {
    static void show(int value) { Keep.object = String.format("%d", value); }

    static int alarmIfObserved(int secret, int pub) { show(secret); return pub; }
    static int safe(int secret, int pub) { try { show(secret); } catch (Throwable e) {} return pub; }
}

class TwoExceptions {
    static void first(int value) { if (value > 0) throw new Other(); }
    static void second(int value) { if (value > 0) throw new Fault(); }
    static void both(int a, int b) { first(a); second(b); }

    static int alarm(int secret, int pub) {
        try { try { both(pub, secret); } catch (Fault e) {} return 0; } catch (Other e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { first(pub); try { second(secret); } catch (Fault e) {} return 0; } catch (Other e) { return 1; }
    }
}

class Finally {
    static void alarm(int secret, int pub) {
        try { try { TwoExceptions.second(secret); } finally { Env.send(pub); } } catch (Fault e) {}
    }

    static void safe(int secret, int pub) { try { TwoExceptions.second(secret); } catch (Fault e) {} Env.send(pub); }
}

class OneSite {
    static int alarm(int secret, int pub) {
        Box[] all = new Box[2];
        for (int i = 0; i < 2; i++) all[i] = new Box(0);
        all[0].value = secret;
        return all[1].value;
    }

    static int safe(int secret, int pub) {
        Box[] all = {new Box(0), new Box(0)};
        all[0].value = secret;
        return all[1].value;
    }
}

class ComputedIndex {
    static int alarm(int secret, int pub) { int[] a = new int[8]; a[2 * pub] = secret; return a[2 * pub + 1]; }

    static int safe(int secret, int pub) {
        int[] even = new int[4], odd = new int[4];
        even[pub] = secret;
        return odd[pub];
    }
}

class MixedList {
    static int alarm(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        l.add(pub);
        l.add(secret);
        return l.iterator().next();
    }

    static int safe(int secret, int pub) {
        List<Integer> shown = new ArrayList<>(), kept = new ArrayList<>();
        shown.add(pub);
        kept.add(secret);
        return shown.get(0);
    }
}

class ListSize {
    static int alarm(int secret, int pub) { return Arrays.asList(pub, secret).size(); }
    static int safe(int secret, int pub) { return Arrays.asList(new Box(pub), new Box(secret)).size(); }
}

class CopyLength {
    static int alarm(int secret, int pub) { int[] a = {secret}; return Arrays.copyOf(a, a.length).length; }

    static int safe(int secret, int pub) {
        int[] a = {secret}, b = new int[a.length];
        for (int i = 0; i < a.length; i++) b[i] = a[i];
        return b.length;
    }
}

class ReusedBuilder {
    static StringBuilder start(int value) { return new StringBuilder().append(value); }

    static String alarm(int secret, int pub) {
        StringBuilder b = start(secret);
        b.setLength(0);
        return b.append(pub).toString();
    }

    static String safe(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(secret);
        b.setLength(0);
        return b.append(pub).toString();
    }
}

class BuilderReadEarlier {
    static String alarm(int secret, int pub) {
        StringBuilder b = ReusedBuilder.start(pub);
        String shown = b.toString();
        b.append(secret);
        return shown;
    }

    static String safe(int secret, int pub) {
        String shown = ReusedBuilder.start(pub).toString();
        new StringBuilder(shown).append(secret);
        return shown;
    }
}

class ReplacedObject {
    static Box current;

    static Box replace(int value) { return current = new Box(value); }

    static int open(Box box) { return box.value; }

    static int alarm(int secret, int pub) { replace(secret); replace(pub); return open(current); }
    static int safe(int secret, int pub) { replace(secret); return open(replace(pub)); }
}

class OverwrittenInCallback {
    static int x;

    static int alarm(int secret, int pub) throws Exception {
        x = secret;
        Thread t = new Thread(() -> x = 0);
        t.start();
        t.join();
        return x;
    }

    static int safe(int secret, int pub) { x = secret; Runnable r = () -> x = 0; r.run(); return x; }
}

class UnknownCode {
    static int alarm(int secret, int pub) {
        Box kept = new Box(secret), shown = new Box(pub);
        Lib.same(new Box[] {kept, shown});
        return shown.value;
    }

    static int safe(int secret, int pub) {
        Box kept = new Box(secret), shown = new Box(pub);
        Lib.ignore(new Box[] {kept, shown});
        return shown.value;
    }
}

class PrintableElements {
    static class User {
        int id, pin;

        public String toString() { return id + ":" + pin; }
    }

    static List<User> users(int pin) { User user = new User(); user.pin = pin; return Arrays.asList(user); }

    static int alarm(int secret, int pub) { return users(secret).stream().distinct().mapToInt(u -> u.id).sum(); }
    static int safe(int secret, int pub) { int sum = 0; for (User u : users(secret)) sum += u.id; return sum; }
}

class AllFiles {
    static void save(int value) throws IOException {
        try (OutputStream out = new FileOutputStream(Env.path())) { out.write(value); }
    }

    static boolean configured() { return new File(Env.path() + ".config").exists(); }

    static boolean alarm(int secret, int pub) throws IOException {
        save(secret);
        return new File(Env.path() + ".config").exists();
    }

    static boolean assumed(int secret, int pub) { try { save(secret); } catch (Throwable e) {} return configured(); }
}

class InitializedEarlier {
    static int ran;

    static class Noisy { static { ran++; } static void call() {} }

    static void use() { Noisy.call(); }

    static int alarm(int secret, int pub) { use(); if (secret > 0) use(); return ran; }
    static int safe(int secret, int pub) { Noisy.call(); if (secret > 0) Noisy.call(); return ran; }
}

/** What the guarantee leaves out. */
class Outside {
    static int unseenHiddenState(int secret, int pub) {
        try { Lib.hide(secret); } catch (Throwable e) {}
        return Lib.reveal();
    }

    static boolean unseenTiming(int secret, int pub) {
        long start = System.nanoTime();
        try { Thread.sleep(secret == 1 ? 600 : 0); } catch (Throwable e) {}
        return System.nanoTime() - start > 500_000_000;
    }

    static class Result { int value; public String toString() { return "" + value; } }

    static Result unseenUndeclaredField(int secret, int pub) { Result r = new Result(); r.value = secret; return r; }
}
