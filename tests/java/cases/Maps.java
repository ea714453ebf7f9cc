// Maps, their keys and their views.
package maps;

import java.util.*;
import java.util.concurrent.ConcurrentHashMap;

class Make {
    static Object keep;

    static Map<String, Integer> fill(Map<String, Integer> map, int a, int b) {
        map.put("a", a);
        map.put("b", b);
        return map;
    }

    static Map<String, Integer> map(int a, int b) { return fill(new HashMap<>(), a, b); }
}

class TwoMaps {
    static int leakData(int secret, int pub) { Make.map(pub, pub); return Make.map(secret, secret).get("a"); }

    static int safe(int secret, int pub) {
        Make.map(secret, secret);
        return Make.map(pub, pub).values().iterator().next();
    }
}

class ConstantKeys {
    static int leakData(int secret, int pub) { return Make.map(secret, pub).get("a"); }
    static int leakDataComputedRead(int secret, int pub) { return Make.map(secret, pub).get("A".toLowerCase()); }

    static int leakDataComputedWrite(int secret, int pub) {
        Map<String, Integer> m = Make.map(pub, pub);
        m.put("A".toLowerCase(), secret);
        return m.get("a");
    }

    static int leakDataDefault(int secret, int pub) { return Make.map(pub, pub).getOrDefault("c", secret); }
    static int leakDataOld(int secret, int pub) { return Make.map(secret, pub).put("a", 0); }
    static int safe(int secret, int pub) { return Make.map(secret, pub).get("b"); }
    static int safeTable(int secret, int pub) { return Make.fill(new Hashtable<>(), secret, pub).get("b"); }

    static int safeConcurrent(int secret, int pub) {
        return Make.fill(new ConcurrentHashMap<>(), secret, pub).get("b");
    }
}

class OtherMaps {
    static int leakDataLinked(int secret, int pub) { return Make.fill(new LinkedHashMap<>(), secret, pub).get("a"); }

    static int leakDataCase(int secret, int pub) {
        return Make.fill(new TreeMap<>(String.CASE_INSENSITIVE_ORDER), secret, pub).get("A");
    }

    static int safeLinked(int secret, int pub) { return Make.fill(new LinkedHashMap<>(), secret, pub).get("b"); }
}

class NumberKeys {
    static Map<Integer, Integer> map(int a, int b) {
        Map<Integer, Integer> m = new HashMap<>();
        m.put(1, a);
        m.put(2, b);
        return m;
    }

    static int leakData(int secret, int pub) { return map(secret, pub).get(1); }
    static int safe(int secret, int pub) { return map(secret, pub).get(2); }
}

class KeysAsArguments {
    static class Session {
        private final Map<String, Object> values = new HashMap<>();

        void set(String key, Object value) { values.put(key, value); }
        Object get(String key) { return values.get(key); }
    }

    static Session of(int pin, int name) {
        Session s = new Session();
        s.set("pin", pin);
        s.set("name", name);
        return s;
    }

    static Object leakData(int secret, int pub) { return of(secret, pub).get("pin"); }
    static Object safe(int secret, int pub) { return of(secret, pub).get("name"); }
}

class SecretKey {
    static boolean leakBranchPut(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>();
        m.put("k" + secret, 1);
        return m.containsKey("k1");
    }

    static Object leakDataGet(int secret, int pub) { return Make.map(1, 2).get("" + (char) ('a' + secret)); }

    static int leakBranchRemove(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.remove("" + (char) ('a' + secret));
        return m.size();
    }

    static int safe(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        Make.keep = m.get("" + secret);
        return m.size();
    }
}

class Presence {
    static boolean leakBranch(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        if (secret > 0) m.remove("a");
        return m.containsKey("a");
    }

    static int leakBranchSize(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        if (secret > 0) m.put("c", 1);
        return m.size();
    }

    static int safe(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        if (secret > 0) m.put("c", 1);
        return m.get("a");
    }

    static int safeRemoved(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        if (secret > 0) m.remove("b");
        return m.get("a");
    }

    static int safeIfAbsent(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.putIfAbsent("c", secret);
        return m.get("a");
    }
}

class Views {
    static int leakDataValues(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>();
        Collection<Integer> v = m.values();
        m.put("a", secret);
        return v.iterator().next();
    }

    static int leakDataEntry(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        for (Map.Entry<String, Integer> e : m.entrySet()) e.setValue(secret);
        return m.get("a");
    }

    static Object leakBranchKeys(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        if (secret > 0) m.keySet().clear();
        return m.get("a");
    }

    static String leakDataPrinted(int secret, int pub) { return Make.map(secret, pub).entrySet().toString(); }
    static int leakDataCopy(int secret, int pub) { return new HashMap<>(Make.map(secret, pub)).get("a"); }

    static int leakDataPutAll(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.putAll(Make.map(secret, 2));
        return m.get("a");
    }

    static int safe(int secret, int pub) {
        Make.map(secret, secret).keySet();
        int sum = 0;
        for (Map.Entry<String, Integer> entry : Make.map(pub, 1).entrySet()) sum += entry.getValue();
        return sum;
    }
}

class AccessOrder {
    static String first(boolean touch) {
        Map<String, Integer> map = Make.fill(new LinkedHashMap<>(4, 1, true), 1, 2);
        if (touch) map.get("a");
        return map.keySet().iterator().next();
    }

    static String leakBranch(int secret, int pub) { return first(secret > 0); }
    static String safe(int secret, int pub) { return first(pub > 0); }
}

class Eviction {
    static Map<String, Integer> cache(int limit) {
        return new LinkedHashMap<String, Integer>() { protected boolean removeEldestEntry(Map.Entry<String, Integer> e) { return size() > limit; } };
    }

    static int leak(int secret, int pub) { return Make.fill(cache(secret), 1, 2).size(); }
    static int safe(int secret, int pub) { cache(secret); return Make.fill(cache(pub), 1, 2).size(); }
}

class Capacity {
    static String order(int capacity) {
        Map<Integer, Integer> m = new HashMap<>(capacity);
        m.put(1, 0);
        m.put(16, 0);
        return m.toString();
    }

    static String leakData(int secret, int pub) { return order(secret & 1023); }
    static String safe(int secret, int pub) { return order(pub); }
}

class Computed {
    static int leakData(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.merge("a", secret, Integer::sum);
        return m.get("a");
    }

    static Map<String, List<Integer>> grouped(int value) {
        Map<String, List<Integer>> map = new HashMap<>();
        map.computeIfAbsent("a", key -> new ArrayList<>()).add(value);
        return map;
    }

    static int leakDataGrouped(int secret, int pub) { return grouped(secret).get("a").get(0); }
    static int safeGrouped(int secret, int pub) { grouped(secret); return grouped(pub).get("a").get(0); }

    static int leakDataComputed(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.compute("a", (k, v) -> v + secret);
        return m.get("a");
    }

    static int safe(int secret, int pub) {
        Map<String, Integer> m = Make.map(1, 2);
        m.merge("a", pub, Integer::sum);
        m.put("b", secret);
        return m.get("a");
    }
}

class ObjectValues {
    static class User { int id, pin; }

    static Map<String, User> users(int id, int pin) {
        User u = new User();
        u.id = id;
        u.pin = pin;
        Map<String, User> m = new TreeMap<>();
        m.put("u", u);
        return m;
    }

    static int leakData(int secret, int pub) { return users(pub, secret).get("u").pin; }
    static int safe(int secret, int pub) { return users(pub, secret).get("u").id; }
}

class Settings {
    static Properties of(int a, int b) {
        Properties p = new Properties();
        p.setProperty("a", "" + a);
        p.setProperty("b", "" + b);
        return p;
    }

    static Object leakData(int secret, int pub) { return of(secret, pub).get("a"); }

    static String leakDataDefaults(int secret, int pub) {
        Properties d = new Properties(), p = new Properties(d);
        d.put("a", "" + secret);
        return p.getProperty("a");
    }

    static String safe(int secret, int pub) { return of(secret, pub).getProperty("b"); }
}

class ByEnum {
    enum Kind { A, B }

    static Map<Kind, Integer> of(int value) {
        Map<Kind, Integer> m = new EnumMap<>(Kind.class);
        m.put(Kind.A, value);
        return m;
    }

    static int leakData(int secret, int pub) { return of(secret).get(Kind.A); }
    static int safe(int secret, int pub) { of(secret); return of(pub).get(Kind.A); }
}
