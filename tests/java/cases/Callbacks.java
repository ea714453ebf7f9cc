// The library's calls back into the program.
package callbacks;

import java.util.*;
import lib.Env;

/** Counts the calls that it gets. */
class Spy implements Comparable<Spy> {
    static int calls;

    public String toString() { calls++; return "spy"; }
    public int hashCode() { calls++; return 1; }
    public boolean equals(Object other) { calls++; return false; }
    public int compareTo(Spy other) { calls++; return 0; }

    static List<Spy> two() {
        List<Spy> list = new ArrayList<>();
        list.add(new Spy());
        list.add(new Spy());
        return list;
    }
}

class ToString {
    static int leakBranch(int secret, int pub) {
        Spy s = new Spy();
        if (secret > 0) String.valueOf(s);
        return Spy.calls;
    }

    static int leakBranchList(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (secret > 0) l.toString();
        return Spy.calls;
    }

    static int leakBranchPrinted(int secret, int pub) {
        Spy s = new Spy();
        if (secret > 0) System.out.println(s);
        return Spy.calls;
    }

    static int leakFormat(int secret, int pub) { String.format(secret > 0 ? "%s" : "", new Spy()); return Spy.calls; }

    static int leakBranchOptional(int secret, int pub) {
        Object o = Optional.of(new Spy());
        if (secret > 0) o.toString();
        return Spy.calls;
    }

    static int safe(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (secret > 0) l.size();
        l.toString();
        return Spy.calls;
    }
}

class DefaultToString {
    static class Hashed { int value; Hashed(int value) { this.value = value; } public int hashCode() { return value; } }

    static String leakData(int secret, int pub) { return "" + new Hashed(secret); }
    static String leakDataDirect(int secret, int pub) { return new Hashed(secret).toString(); }
    static String safe(int secret, int pub) { new Hashed(secret).toString(); return "" + new Hashed(pub); }
}

class Equals {
    static int leakBranch(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (secret > 0) l.contains(new Spy());
        return Spy.calls;
    }

    static int leakLength(int secret, int pub) {
        List<Object> l = new ArrayList<>();
        if (secret > 0) l.add(1);
        l.indexOf(new Spy());
        return Spy.calls;
    }

    static int leakBranchObjects(int secret, int pub) {
        if (secret > 0) Objects.equals(new Spy(), "");
        return Spy.calls;
    }

    static int leakBranchLists(int secret, int pub) {
        Object a = Spy.two(), b = Spy.two();
        if (secret > 0) a.equals(b);
        return Spy.calls;
    }

    static int safe(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (pub > 0) l.contains(new Spy());
        return Spy.calls;
    }
}

class EqualsArgument {
    static int seen;

    static class Probe { public boolean equals(Object other) { seen = ((int[]) other)[0]; return false; } }

    static int probe(int value) {
        List<Object> list = new ArrayList<>();
        list.add(new int[] {value});
        list.contains(new Probe());
        return seen;
    }

    static int leakData(int secret, int pub) { return probe(secret); }
    static int safe(int secret, int pub) { return probe(pub); }
}

class HashCode {
    static class Key {
        final int hash, note;

        Key(int hash, int note) { this.hash = hash; this.note = note; }
        public int hashCode() { return hash; }
    }

    static int firstNote(Key a, Key b) {
        Set<Key> set = new HashSet<>();
        set.add(a);
        set.add(b);
        return set.iterator().next().note;
    }

    static int leakBranchOrder(int secret, int pub) { return firstNote(new Key(1, 1), new Key(secret, 2)); }

    static int leakBranch(int secret, int pub) {
        Map<Object, Object> m = new HashMap<>();
        m.put(1, 1);
        if (secret > 0) m.get(new Spy());
        return Spy.calls;
    }

    static int leakDataHash(int secret, int pub) { return Objects.hash(1, new Key(secret, 0)); }

    static int safe(int secret, int pub) {
        Set<Key> set = new HashSet<>();
        set.add(new Key(pub, secret));
        return set.size();
    }
}

class CompareTo {
    static int leakBranch(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (secret > 0) Collections.sort(l);
        return Spy.calls;
    }

    static int leakBranchMax(int secret, int pub) {
        List<Spy> l = Spy.two();
        if (secret > 0) Collections.max(l);
        return Spy.calls;
    }

    static int leakBranchTree(int secret, int pub) {
        Set<Spy> s = new TreeSet<>(Spy.two());
        if (secret > 0) s.contains(new Spy());
        return Spy.calls;
    }

    static int safe(int secret, int pub) { List<Spy> l = Spy.two(); Collections.sort(l); return Spy.calls; }
}

class Comparators {
    static int calls;

    static Set<Integer> counting() {
        Set<Integer> set = new TreeSet<>((a, b) -> { calls++; return a - b; });
        set.add(1);
        return set;
    }

    static int leakData(int secret, int pub) {
        List<Integer> l = Arrays.asList(1, 2);
        l.sort((a, b) -> secret * (a - b));
        return l.get(0);
    }

    static int leakBranchLater(int secret, int pub) {
        Set<Integer> s = counting();
        if (secret > 0) s.contains(2);
        return calls;
    }

    static int leakBranchOther(int secret, int pub) {
        Set<Integer> s = counting(), t = new HashSet<>(s);
        if (secret > 0) t.retainAll(s);
        return calls;
    }

    static int leakBranchEquals(int secret, int pub) {
        Set<Integer> s = counting(), t = new HashSet<>(s);
        if (secret > 0) Objects.equals(s, t);
        return calls;
    }

    static int safe(int secret, int pub) { Set<Integer> s = counting(); if (secret > 0) s.size(); return calls; }
}

class Failing {
    static class Touchy { int value; Touchy(int value) { this.value = value; } public String toString() { return "" + 1 / value; } }

    static int leak(int secret, int pub) {
        try { String.valueOf(new Touchy(secret)); return 0; } catch (ArithmeticException e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { String.valueOf(new Touchy(secret)); } catch (RuntimeException e) {}
        return pub;
    }
}

class OwnList {
    static class One extends AbstractList<Integer> {
        final int value;

        One(int value) { this.value = value; }
        public Integer get(int index) { return value; }
        public int size() { return 1; }
    }

    static int leakDataIterator(int secret, int pub) { return new One(secret).iterator().next(); }
    static int leakDataCopy(int secret, int pub) { return new ArrayList<>(new One(secret)).get(0); }
    static String leakDataPrinted(int secret, int pub) { return "" + new One(secret); }
    static String leakDataAsObject(int secret, int pub) { Object o = new One(secret); return o.toString(); }
    static int leakDataHash(int secret, int pub) { Object o = new One(secret); return o.hashCode(); }
    static boolean leakEquals(int secret, int pub) { Object o = new One(secret); return o.equals(Arrays.asList(1)); }

    static boolean leakEqualsArgument(int secret, int pub) {
        Object o = Arrays.asList(1);
        return o.equals(new One(secret));
    }

    static int safe(int secret, int pub) { new One(secret); return new ArrayList<>(new One(pub)).get(0); }
}

class OwnIterator {
    static class One extends AbstractCollection<Integer> {
        final int value;

        One(int value) { this.value = value; }
        public int size() { return 1; }

        public Iterator<Integer> iterator() {
            return new Iterator<Integer>() {
                boolean done;

                public boolean hasNext() { return !done; }
                public Integer next() { done = true; return value; }
            };
        }
    }

    static int leakData(int secret, int pub) { for (int x : new One(secret)) return x; return 0; }
    static String leakPrinted(int secret, int pub) { return "" + new One(secret); }
    static String leakPrintedInList(int secret, int pub) { return Arrays.asList(new One(secret)).toString(); }
    static boolean leakContains(int secret, int pub) { return new One(secret).contains(1); }
    static String safe(int secret, int pub) { new One(secret).size(); return "" + new One(pub); }
}

class OwnIterable {
    static Iterable<Integer> of(int value) { return () -> Collections.singleton(value).iterator(); }

    static void leakData(int secret, int pub) { of(secret).forEach(x -> Env.send(x)); }
    static void safe(int secret, int pub) { of(secret); of(pub).forEach(x -> Env.send(x)); }
}

class OwnSequence {
    static class Digit implements CharSequence {
        final int value;

        Digit(int value) { this.value = value; }
        public int length() { return 1; }
        public char charAt(int index) { return (char) ('0' + value); }
        public CharSequence subSequence(int start, int end) { return this; }
    }

    static String leakData(int secret, int pub) { return new StringBuilder().append(new Digit(secret)).toString(); }
    static boolean leakMatched(int secret, int pub) { return java.util.regex.Pattern.matches("1", new Digit(secret)); }
    static int leakChars(int secret, int pub) { return new Digit(secret).chars().sum(); }

    static String safe(int secret, int pub) {
        new Digit(secret);
        return new StringBuilder().append(new Digit(pub)).toString();
    }
}

class OwnFormat {
    static Formattable of(int value) { return (formatter, flags, width, precision) -> formatter.format("%d", value); }

    static String leakData(int secret, int pub) { return String.format("%s", of(secret)); }
    static String safe(int secret, int pub) { of(secret); return String.format("%s", of(pub)); }
}

class OwnEntry {
    static Map<String, Integer> of(int value) {
        Map.Entry<String, Integer> entry = new Map.Entry<String, Integer>() {
            public String getKey() { return "a"; }
            public Integer getValue() { return value; }
            public Integer setValue(Integer other) { return value; }
        };
        return new AbstractMap<String, Integer>() { public Set<Map.Entry<String, Integer>> entrySet() { return Collections.singleton(entry); } };
    }

    static int leakData(int secret, int pub) { return of(secret).get("a"); }
    static int leakDataCopy(int secret, int pub) { return new HashMap<>(of(secret)).get("a"); }
    static String leakPrinted(int secret, int pub) { return "" + of(secret); }
    static int safe(int secret, int pub) { of(secret); return of(pub).get("a"); }
}

class OwnNumber {
    static class Half extends Number {
        final int value;

        Half(int value) { this.value = value; }
        public int intValue() { return value; }
        public long longValue() { return value; }
        public float floatValue() { return value; }
        public double doubleValue() { return value; }
    }

    static int leakData(int secret, int pub) { return new Half(secret).shortValue(); }
    static String leakFormatted(int secret, int pub) { return java.text.MessageFormat.format("{0}", new Half(secret)); }
    static int safe(int secret, int pub) { new Half(secret); return new Half(pub).shortValue(); }
}

class OwnCause {
    static class Quiet extends RuntimeException { public Throwable fillInStackTrace() { Spy.calls++; return this; } }

    static int leakBranch(int secret, int pub) { if (secret > 0) new Quiet(); return Spy.calls; }
    static int safe(int secret, int pub) { if (pub > 0) new Quiet(); return Spy.calls; }
}

class Observers {
    static int seen;

    @SuppressWarnings("deprecation")
    static int publish(int value) {
        Observable subject = new Observable() { { setChanged(); } };
        subject.addObserver((source, argument) -> seen = (Integer) argument);
        subject.notifyObservers(value);
        return seen;
    }

    static int leakData(int secret, int pub) { return publish(secret); }
    static int safe(int secret, int pub) { return publish(pub); }
}

class SortKeys {
    static class Key implements Comparable<Key> {
        final int rank;

        Key(int rank) { this.rank = rank; }
        public int compareTo(Key other) { return rank - other.rank; }
    }

    static int first(Comparator<Integer> order) { Integer[] a = {1, 2}; Arrays.sort(a, order); return a[0]; }

    static int leakData(int secret, int pub) { return first(Comparator.comparing(x -> new Key(x * Env.secret()))); }

    static int leakDataNested(int secret, int pub) {
        return first(Comparator.comparing(x -> new int[] {x * Env.secret()}, (a, b) -> a[0] - b[0]));
    }

    static int leakDataSecond(int secret, int pub) {
        Comparator<Integer> tie = (a, b) -> 0;
        return first(tie.thenComparingInt(x -> x * Env.secret()));
    }

    static int leakDataDirect(int secret, int pub) {
        return Comparator.comparing((Integer x) -> new Key(x * Env.secret())).compare(1, 2);
    }

    static int leakDataTree(int secret, int pub) {
        TreeSet<Integer> s = new TreeSet<>(Comparator.comparing(x -> new Key(x * Env.secret())));
        s.add(1);
        s.add(2);
        return s.first();
    }

    static int leakQueue(int secret, int pub) {
        Queue<Key> q = new PriorityQueue<>();
        Key one = new Key(1);
        q.add(one);
        q.add(new Key(secret));
        return q.poll() == one ? 1 : 0;
    }

    static boolean leakBranchView(int secret, int pub) {
        Map<Key, Integer> m = new TreeMap<>();
        m.put(new Key(secret), 1);
        return m.keySet().contains(new Key(1));
    }

    static int safe(int secret, int pub) { new Key(secret); return first(Comparator.comparing(x -> new Key(x * pub))); }
}
