// The parts of a library object that are told apart: a map's keys and values, a future's status, a stream's stages.
package parts;

import java.text.SimpleDateFormat;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.*;

class Keep { static Object object; }

class User {
    final int id, pin;

    User(int id, int pin) { this.id = id; this.pin = pin; }

    public boolean equals(Object other) { return other instanceof User && ((User) other).pin == pin; }
    public int hashCode() { return pin; }
    public String toString() { return id + ":" + pin; }
}

class Keys {
    static Map<String, String> config(String key, String value) {
        Map<String, String> map = new HashMap<>();
        map.put(key, value);
        return map;
    }

    static String safe(int secret, int pub) { return String.join(",", config("" + pub, "" + secret).keySet()); }
    static String leakData(int secret, int pub) { return String.join(",", config("" + secret, "" + pub).keySet()); }
    static String leakDataValues(int secret, int pub) { return String.join(",", config("a", "" + secret).values()); }
    static int safeSize(int secret, int pub) { return config("a", "" + secret).size(); }
    static boolean safePresence(int secret, int pub) { return config("a", "" + secret).containsKey("a"); }

    static int leakSize(int secret, int pub) {
        Map<String, String> map = config("a", "");
        if (secret > 0) map.put("b", "");
        return map.size();
    }

    static String leakRemovedThroughView(int secret, int pub) {
        Map<String, String> map = new HashMap<>();
        map.put("a", "");
        if (secret > 0) map.keySet().clear();
        return map.get("a");
    }

    static int leakRemovedThroughValues(int secret, int pub) {
        Map<String, String> map = config("a", "" + secret);
        map.values().remove("1");
        return map.size();
    }

    static int leakRefusedValue(int secret, int pub) {
        Map<String, String> map = new Hashtable<>();
        try { map.put("a", secret > 0 ? null : ""); } catch (NullPointerException e) { }
        return map.size();
    }

    static int leakComputedAway(int secret, int pub) {
        Map<String, String> map = config("a", "");
        map.compute("a", (key, old) -> secret > 0 ? null : old);
        return map.size();
    }

    static int safeGroups(int secret, int pub) {
        Map<String, List<User>> groups = new HashMap<>();
        groups.computeIfAbsent("g" + pub, key -> new ArrayList<>()).add(new User(pub, secret));
        return groups.get("g" + pub).size();
    }
}

class Copies {
    static Map<String, String> config(int secret, int pub) {
        Map<String, String> map = new HashMap<>();
        map.put("port", "" + pub);
        map.put("password", "" + secret);
        return map;
    }

    static String safe(int secret, int pub) { return new LinkedHashMap<>(new HashMap<>(config(secret, pub))).get("port"); }
    static String leakData(int secret, int pub) { return new HashMap<>(new HashMap<>(config(secret, pub))).get("password"); }
    static String leakDataAll(int secret, int pub) { return new HashMap<>(config(secret, pub)).toString(); }
    static String leakWhich(int secret, int pub) { return new HashMap<>(secret > 0 ? config(0, 0) : config(0, 1)).get("port"); }

    static String leakWhether(int secret, int pub) {
        Map<String, String> map = new HashMap<>(), other = config(0, 0);
        if (secret > 0) map.putAll(other);
        return map.get("port");
    }
}

class EnumKeys {
    enum Key { PORT, PASSWORD }

    static Map<Key, String> config(int secret, int pub) {
        Map<Key, String> map = new EnumMap<>(Key.class);
        map.put(Key.PORT, "" + pub);
        map.put(Key.PASSWORD, "" + secret);
        return map;
    }

    static String safe(int secret, int pub) { return config(secret, pub).get(Key.PORT); }
    static String leakData(int secret, int pub) { return config(secret, pub).get(Key.PASSWORD); }
}

class Futures {
    static <T> T second(Callable<?> first, Callable<T> second) throws Exception {
        ExecutorService executor = Executors.newSingleThreadExecutor();
        try {
            Future<?> one = executor.submit(first);
            Future<T> two = executor.submit(second);
            one.get();
            return two.get();
        } finally {
            executor.shutdown();
        }
    }

    static int safe(int secret, int pub) throws Exception { return second(() -> secret, () -> pub); }
    static int safeField(int secret, int pub) throws Exception { return second(() -> 0, () -> new User(pub, secret)).id; }
    static int leakData(int secret, int pub) throws Exception { return second(() -> pub, () -> secret); }

    static int leakFailure(int secret, int pub) throws Exception {
        try { return second(() -> 1 / secret, () -> pub); } catch (ExecutionException e) { return -1; }
    }

    static class Denied extends Exception { int status(int code) { return code; } }

    static int leakCause(int secret, int pub) throws Exception {
        try {
            return second(() -> { throw new Denied(); }, () -> pub);
        } catch (ExecutionException e) {
            return ((Denied) e.getCause()).status(secret);
        }
    }
}

class SharedFormat {
    static final SimpleDateFormat FORMAT = new SimpleDateFormat("yyyy");

    static String alarmIfObserved(int secret, int pub) {
        Keep.object = FORMAT.format(new Date(secret));
        return FORMAT.format(new Date(pub));
    }

    static long leakData(int secret, int pub) {
        FORMAT.format(new Date(secret));
        return FORMAT.getCalendar().getTimeInMillis();
    }
}

class Pipelines {
    static int calls;

    static Stream<User> users(int secret, int pub) { return Arrays.asList(new User(pub, secret), new User(2, 0)).stream(); }

    static long safeCount(int secret, int pub) { return users(secret, pub).filter(user -> user.id > 1).count(); }
    static long leakCount(int secret, int pub) { return users(secret, pub).filter(user -> user.pin > 0).count(); }
    static Object safeList(int secret, int pub) { return users(secret, pub).map(user -> "" + user.id).collect(Collectors.toList()); }
    static Object leakDataList(int secret, int pub) { return users(secret, pub).map(User::toString).collect(Collectors.toList()); }
    static int safeSorted(int secret, int pub) { return users(secret, pub).sorted((a, b) -> a.id - b.id).mapToInt(user -> user.id).sum(); }
    static int leakSorted(int secret, int pub) { return users(secret, pub).sorted((a, b) -> a.pin - b.pin).findFirst().get().id; }

    static int leakLazy(int secret, int pub) {
        calls = 0;
        Stream<User> lazy = users(0, pub).filter(user -> calls++ > 0).skip(0);
        if (secret > 0) lazy.findAny();
        return calls;
    }

    static int leakLateSource(int secret, int pub) {
        List<Integer> list = new ArrayList<>();
        IntStream numbers = list.stream().mapToInt(number -> number);
        list.add(secret);
        return numbers.sum();
    }

    static int leakUsedUp(int secret, int pub) {
        Stream<User> once = users(0, pub);
        if (secret > 0) once.count();
        try { once.count(); } catch (IllegalStateException e) { return 1; }
        return 0;
    }
}
