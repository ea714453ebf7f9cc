// The order of reads and writes on an object that is provably one, and numbers that become sizes.
package order;

import com.google.common.collect.HashBasedTable;
import com.google.common.collect.Table;
import java.util.*;
import java.util.concurrent.*;
import lib.Env;

class Box {
    int value;
    Box next;

    Box(int value) { this.value = value; }
}

class Positions {
    static int leakData(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); l.add(secret); return l.get(1);
    }

    static int leakDataInserted(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); l.add(0, secret); return l.get(0);
    }

    static int leakDataShifted(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); l.add(secret); l.remove(0); return l.get(0);
    }

    static int leakDataOld(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(secret); return l.set(0, pub);
    }

    static int leakIndex(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(1); l.add(secret & 1, 2); return l.get(0);
    }

    static int leakRemovedByValue(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(1); l.add(2); l.remove((Integer) secret); return l.get(0);
    }

    static int leakBranch(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        if (secret > 0) l.add(1);
        l.add(2);
        return l.get(0);
    }

    static int leakLoop(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        int rounds = secret & 3;
        do l.add(1); while (--rounds > 0);
        return l.size();
    }

    static int leakRefused(int secret, int pub) {
        Deque<String> d = new ArrayDeque<>();
        try { d.add(secret > 0 ? null : "a"); } catch (NullPointerException refused) { }
        return d.size();
    }

    static int leakBounded(int secret, int pub) {
        Queue<Integer> q = new LinkedBlockingQueue<>(1 + (secret & 1)); q.offer(1); q.offer(2); return q.size();
    }

    static int safe(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); l.add(secret); return l.get(0) + l.size();
    }

    static int alarmIfObservedReplaced(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(secret); l.set(0, pub); return l.get(0);
    }

    static int safeObjects(int secret, int pub) {
        List<Box> l = new LinkedList<>(); l.add(new Box(secret)); l.add(0, new Box(pub)); return l.get(0).value;
    }
}

class Ends {
    static int leakDataStack(int secret, int pub) {
        Stack<Integer> s = new Stack<>(); s.push(pub); s.push(secret); return s.peek();
    }

    static int leakDataDeque(int secret, int pub) {
        Deque<Integer> d = new ArrayDeque<>(); d.push(secret); d.push(pub); return d.peekLast();
    }

    static int alarmIfObservedStack(int secret, int pub) {
        Stack<Integer> s = new Stack<>(); s.push(pub); s.push(secret); s.pop(); return s.pop();
    }

    static int safeQueue(int secret, int pub) {
        Queue<Integer> q = new ArrayDeque<>(); q.add(pub); q.add(secret); return q.poll();
    }
}

class GivenAway {
    static List<Integer> kept;

    static void fill(List<Integer> l, int value) { l.add(0, value); }

    static int leakDataArgument(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); fill(l, secret); return l.get(0);
    }

    static int leakDataField(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); kept = l; l.add(pub); kept.set(0, secret); return l.get(0);
    }

    static int leakDataMerged(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        l.add(pub);
        (pub > 0 ? l : new ArrayList<Integer>()).add(0, secret);
        return l.get(0);
    }

    static int leakDataView(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); l.subList(0, 1).set(0, secret); return l.get(0);
    }

    static int leakDataHeld(int secret, int pub) {
        List<List<Integer>> outer = new ArrayList<>();
        List<Integer> l = new ArrayList<>();
        l.add(pub);
        outer.add(l);
        outer.get(0).set(0, secret);
        return l.get(0);
    }

    static int leakDataNextRound(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        l.add(pub);
        int seen = 0;
        for (int round = 0; round < 2; round++) { seen = l.get(0); fill(l, secret); }
        return seen;
    }

    static int safe(int secret, int pub) {
        List<Integer> l = new ArrayList<>(); l.add(pub); int seen = l.get(0); kept = l; kept.add(secret); return seen;
    }
}

class Builders {
    static String leakDataNextRound(int secret, int pub) {
        StringBuilder b = new StringBuilder();
        String shown = "";
        for (int round = 0; round < 2; round++) { shown = b.toString(); b.append(secret); }
        return shown;
    }

    static String leakDataChained(int secret, int pub) {
        StringBuilder b = new StringBuilder();
        Env.send(b.length());
        b.append(pub).reverse().append(secret);
        return b.toString();
    }

    static String leakDataShortened(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(secret); Env.send(pub); b.setLength(1); b.length(); return b.toString();
    }

    static int leakCapacity(int secret, int pub) {
        StringBuilder b = new StringBuilder(0).append(secret); b.setLength(0); return b.length() + b.capacity();
    }

    static String leakBranch(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(pub);
        if (secret > 0) b.setLength(0);
        return b.toString();
    }

    static String safeReused(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(secret);
        b.setLength(0);
        for (int round = 0; round < pub; round++) b.append(round);
        return b.toString();
    }

    static String safeReadEarlier(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(pub);
        String shown = b.toString();
        b.append(secret);
        return shown;
    }
}

class Entries {
    static Object leakDataKept(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(); m.put("a", secret); m.putIfAbsent("a", pub); return m.get("a");
    }

    static Object leakDataOtherBox(int secret, int pub) {
        Map<Object, Integer> m = new HashMap<>(); m.put(1, secret); m.put(1L, pub); return m.get(1);
    }

    static Object leakDataOld(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(); m.put("a", secret); return m.put("a", pub);
    }

    static Object leakBranch(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>();
        m.put("a", pub);
        if (secret > 0) m.remove("a");
        return m.get("a");
    }

    static Object leakTableSize(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(secret > 0 ? 64 : 2);
        m.clear(); m.put("b", 1); m.put("q", 2); m.put("a", 3);
        return m.keySet().toString();
    }

    static Object safeReplaced(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(); m.put("a", secret); m.put("a", pub); return m.get("a");
    }

    static Object safeRemoved(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(); m.put("a", secret); m.remove("a"); return m.get("a");
    }

    static Object safeOld(int secret, int pub) {
        Map<String, Integer> m = new HashMap<>(); m.put("a", pub); return m.put("a", secret);
    }
}

class Fields {
    static Box current;

    static void replace(int value) { current = new Box(value); }

    static int leakData(int secret, int pub) { replace(pub); replace(secret); return current.value; }

    static int leakDataSometimes(int secret, int pub) {
        replace(secret);
        if (pub > 0) replace(pub);
        return current.value;
    }

    static int leakDataEarlierCall(int secret, int pub) {
        int seen = current == null ? 0 : current.value;
        replace(secret);
        return seen;
    }

    static int leakDataThread(int secret, int pub) throws Exception {
        Box hidden = new Box(secret);
        current = hidden;
        replace(pub);
        Thread t = new Thread(() -> current = hidden);
        t.start();
        t.join();
        return current.value;
    }

    static int leakDataReflection(int secret, int pub) throws Exception {
        Box holder = new Box(0), hidden = new Box(secret);
        holder.next = hidden;
        holder.next = new Box(pub);
        Box.class.getDeclaredField("next").set(holder, hidden);
        return holder.next.value;
    }

    static int safe(int secret, int pub) { replace(secret); replace(pub); return current.value; }

    static int safeWrittenEarlier(int secret, int pub) {
        Box holder = new Box(0);
        holder.next = new Box(0);
        holder.next.value = secret;
        holder.next = new Box(pub);
        return holder.next.value;
    }
}

final class Pair {
    final String key;
    final Object value;

    Pair(String key, Object value) { this.key = key; this.value = value; }

    Object value() { return value; }

    static Map<String, Object> map(Pair... pairs) {
        Map<String, Object> m = new HashMap<>();
        for (Pair pair : pairs) m.put(pair.key, pair.value());
        return m;
    }
}

class Pairs {
    static Object leakData(int secret, int pub) { return Pair.map(new Pair("a", pub), new Pair("b", secret)).get("b"); }
    static Object leakDataTwice(int secret, int pub) { return Pair.map(new Pair("a", pub), new Pair("a", secret)).get("a"); }
    static Object leakDataAll(int secret, int pub) { return Pair.map(new Pair("a", secret)).values().toString(); }
    static Object leakDataNull(int secret, int pub) { return Pair.map(new Pair(null, secret)).get(null); }

    static Object leakDataComputed(int secret, int pub) {
        return Pair.map(new Pair("a", pub), new Pair("A".toLowerCase(), secret)).get("a");
    }

    static Object leakPicked(int secret, int pub) {
        Pair one = new Pair("a", 1), other = new Pair("b", 1);
        return Pair.map(secret > 0 ? one : other).get("a");
    }

    static Object leakDataCrossed(int secret, int pub) {
        Pair one = new Pair("a", pub), other = new Pair("b", secret);
        Map<String, Object> m = new HashMap<>();
        m.put(one.key, other.value);
        return m.get("a");
    }

    static Object leakDataRenamed(int secret, int pub) throws Exception {
        Pair pair = new Pair("b", secret);
        java.lang.reflect.Field key = Pair.class.getDeclaredField("key");
        key.setAccessible(true);
        key.set(pair, "a");
        return Pair.map(pair).get("a");
    }

    static int leakDataObject(int secret, int pub) {
        return ((Box) Pair.map(new Pair("a", new Box(pub)), new Pair("b", new Box(secret))).get("b")).value;
    }

    static Object safe(int secret, int pub) { return Pair.map(new Pair("a", pub), new Pair("b", secret)).get("a"); }
}

class Tables {
    static Table<String, String, Integer> table(int a, int b) {
        Table<String, String, Integer> t = HashBasedTable.create();
        t.put("row", "a", a);
        t.put("row", "b", b);
        return t;
    }

    static int leakData(int secret, int pub) { return table(secret, pub).get("row", "a"); }

    static Object leakRow(int secret, int pub) {
        Table<String, String, Integer> t = table(pub, pub);
        t.put("r" + secret, "a", 1);
        return t.get("r1", "a");
    }

    static int leakDataCopy(int secret, int pub) {
        Table<String, String, Integer> t = table(pub, pub);
        t.putAll(table(pub, secret));
        return t.get("row", "b");
    }

    static int alarmIfObserved(int secret, int pub) { return table(secret, pub).get("row", "b"); }
}

class Counts {
    static int leakDataCopies(int secret, int pub) { return Collections.nCopies(secret & 7, "a").size(); }
    static int leakDataCopied(int secret, int pub) { return new ArrayList<>(Arrays.asList(new String[secret & 7])).size(); }
    static int leakDataPosition(int secret, int pub) { return Arrays.asList(new String[8]).listIterator(secret & 7).nextIndex(); }
    static long leakDataLatch(int secret, int pub) { return new CountDownLatch(secret & 7).getCount(); }

    static int leakDataThroughView(int secret, int pub) {
        List<String> l = new ArrayList<>();
        Collections.synchronizedList(l).addAll(Collections.nCopies(secret & 7, "a"));
        return l.size();
    }

    static int leakDataFound(int secret, int pub) {
        List<String> l = new ArrayList<>();
        l.add("a");
        l.add(secret & 1, "b");
        return l.indexOf("b");
    }

    static int leakBranch(int secret, int pub) {
        Set<Integer> s = new HashSet<>(4); s.add(1); s.add(secret); return s.size();
    }
}
