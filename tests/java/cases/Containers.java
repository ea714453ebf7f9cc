// Lists, sets and queues, with their views and iterators.
package containers;

import java.util.*;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

class Item {
    int id, price;

    Item(int id, int price) { this.id = id; this.price = price; }
}

class Make {
    static Object keep;

    static <T> List<T> list(T first, T second) {
        List<T> list = new ArrayList<>();
        list.add(first);
        list.add(second);
        return list;
    }
}

class TwoLists {
    static int leakData(int secret, int pub) { Make.list(pub, pub); return Make.list(pub, secret).get(1); }
    static int safe(int secret, int pub) { Make.list(secret, secret); return Make.list(pub, pub).get(1); }
}

class Size {
    static int leakBranch(int secret, int pub) {
        List<Integer> l = new LinkedList<>();
        if (secret > 0) l.add(1);
        return l.size();
    }

    static boolean leakBranchCleared(int secret, int pub) {
        List<Integer> l = Make.list(1, 2);
        if (secret > 0) l.clear();
        return l.isEmpty();
    }

    static int leakBranchRemoved(int secret, int pub) {
        List<Integer> l = Make.list(1, 2);
        l.remove((Integer) secret);
        return l.size();
    }

    static int safe(int secret, int pub) { return Make.list(new Item(secret, 0), new Item(0, secret)).size(); }
}

class Elements {
    static int total(List<Item> items) { int sum = 0; for (Item item : items) sum += item.price; return sum; }

    static int leakData(int secret, int pub) { return total(Make.list(new Item(1, pub), new Item(2, secret))); }

    static int leakDataAlias(int secret, int pub) {
        Item item = new Item(0, 0);
        Make.list(item, item).get(0).price = secret;
        return item.price;
    }

    static int safe(int secret, int pub) { return total(Make.list(new Item(secret, pub), new Item(secret, 2))); }
}

class Loops {
    static int sum(List<Integer> list) { int sum = 0; for (int x : list) sum += x; return sum; }

    static int leakData(int secret, int pub) { return sum(Make.list(secret, pub)); }
    static int alarmIfObserved(int secret, int pub) { sum(Make.list(secret, pub)); return sum(Make.list(pub, pub)); }
}

class Position {
    static int leakDataGet(int secret, int pub) { return Make.list(4, 5).get(secret & 1); }

    static int leakDataSet(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        l.set(secret & 1, 0);
        return l.get(0);
    }

    static int leakBranchIndexOf(int secret, int pub) { return Make.list(0, 1).indexOf(secret); }
    static int leakIfObserved(int secret, int pub) { Make.list(4, 5).get(secret); return pub; }

    static int safe(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        Make.keep = l.contains(secret);
        return l.get(0);
    }
}

class Iterators {
    static int leakBranch(int secret, int pub) {
        Iterator<Integer> i = Make.list(4, 5).iterator();
        if (secret > 0) i.next();
        return i.next();
    }

    static int leakBranchRemove(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        Iterator<Integer> i = l.iterator();
        i.next();
        if (secret > 0) i.remove();
        return l.size();
    }

    static int leakDataSet(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        ListIterator<Integer> i = l.listIterator();
        i.next();
        i.set(secret);
        return l.get(0);
    }

    static int leakStale(int secret, int pub) {
        List<Integer> list = Make.list(4, 5);
        Iterator<Integer> i = list.iterator();
        if (secret > 0) list.add(6);
        try { i.next(); return 0; } catch (ConcurrentModificationException e) { return 1; }
    }

    static int alarmIfObserved(int secret, int pub) {
        List<Integer> list = Make.list(0, 1);
        for (int x : list) if (x == secret) break;
        return list.size();
    }
}

class Views {
    static int leakDataSublist(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        l.subList(0, 1).set(0, secret);
        return l.get(0);
    }

    static int leakDataUnmodifiable(int secret, int pub) {
        List<Integer> l = Make.list(4, 5), v = Collections.unmodifiableList(l);
        l.set(0, secret);
        return v.get(0);
    }

    static int leakDataSet(int secret, int pub) {
        Set<Integer> s = new HashSet<>(), v = Collections.unmodifiableSet(s);
        s.add(secret);
        return v.iterator().next();
    }

    static int leakDataArray(int secret, int pub) {
        Integer[] a = {0};
        List<Integer> v = Arrays.asList(a);
        a[0] = secret;
        return v.get(0);
    }

    static int leakBranch(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        if (secret > 0) Collections.synchronizedList(l).clear();
        return l.size();
    }

    static int safe(int secret, int pub) {
        List<Integer> l = Make.list(4, 5);
        new ArrayList<>(l).add(secret);
        return l.get(0);
    }
}

class Copies {
    static int leakData(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        l.addAll(Make.list(secret, pub));
        return l.get(0);
    }

    static int leakDataToArray(int secret, int pub) {
        Integer[] a = new Integer[2];
        Make.list(secret, pub).toArray(a);
        return a[0];
    }

    static int leakDataVarargs(int secret, int pub) {
        List<Integer> l = new ArrayList<>();
        Collections.addAll(l, pub, secret);
        return l.get(1);
    }

    static int leakDataClone(int secret, int pub) {
        return (Integer) ((List<?>) new ArrayList<>(Make.list(secret, pub)).clone()).get(0);
    }

    static int safe(int secret, int pub) {
        List<Integer> a = Make.list(secret, 1), b = Make.list(pub, 1);
        a.addAll(b);
        return b.get(0);
    }
}

class Literals {
    static int leakData(int secret, int pub) { return List.of(pub, secret).get(1); }
    static int leakDataSingleton(int secret, int pub) { return Collections.singleton(secret).iterator().next(); }
    static int safe(int secret, int pub) { Make.keep = Arrays.asList(secret, 1); return Arrays.asList(pub, 1).get(0); }
}

class Sets {
    static Set<Integer> of(int value) { Set<Integer> set = new HashSet<>(); set.add(0); set.add(value); return set; }

    static int leakBranchSize(int secret, int pub) { return of(secret).size(); }
    static boolean leakBranchContains(int secret, int pub) { return of(pub).contains(secret); }

    static int leakBranchRetained(int secret, int pub) {
        Set<Integer> s = of(1);
        s.retainAll(of(secret));
        return s.size();
    }

    static int safe(int secret, int pub) {
        Set<Integer> s = of(pub);
        Make.keep = of(secret).contains(1) | s.contains(secret);
        return s.size();
    }
}

class Sorted {
    static TreeSet<Integer> of(int value) {
        TreeSet<Integer> set = new TreeSet<>();
        set.add(5);
        set.add(value);
        return set;
    }

    static int leakData(int secret, int pub) { return of(secret).first(); }

    static int leakDataView(int secret, int pub) {
        TreeSet<Integer> s = of(5);
        s.descendingSet().add(secret);
        return s.first();
    }

    static int leakDataQueue(int secret, int pub) {
        Queue<Integer> q = new PriorityQueue<>();
        q.add(5);
        q.add(secret);
        return q.peek();
    }

    static int alarmIfObserved(int secret, int pub) { of(secret); return of(pub).first(); }

    static int alarmIfObservedLookup(int secret, int pub) {
        TreeSet<Integer> s = of(pub);
        Make.keep = s.contains(secret);
        return s.first();
    }
}

class Queues {
    static Deque<Integer> of(int value) {
        Deque<Integer> queue = new ArrayDeque<>();
        queue.push(1);
        queue.offer(value);
        return queue;
    }

    static int leakData(int secret, int pub) { return of(secret).pollLast(); }
    static int leakBranch(int secret, int pub) { Deque<Integer> q = of(2); if (secret > 0) q.poll(); return q.peek(); }
    static int leakDataStack(int secret, int pub) { Stack<Integer> s = new Stack<>(); s.push(secret); return s.pop(); }

    static int leakDataVector(int secret, int pub) {
        Vector<Integer> v = new Vector<>();
        v.addElement(secret);
        return v.elements().nextElement();
    }

    static int safe(int secret, int pub) { of(secret).poll(); return of(pub).pollLast(); }
}

class Reordered {
    static int leakData(int secret, int pub) {
        List<Integer> l = Make.list(1, secret);
        Collections.sort(l);
        return l.get(0);
    }

    static int leakBranch(int secret, int pub) {
        List<Integer> l = Make.list(1, 2);
        if (secret > 0) Collections.reverse(l);
        return l.get(0);
    }

    static int leakDataShuffle(int secret, int pub) {
        List<Integer> l = Arrays.asList(1, 2, 3, 4, 5);
        Collections.shuffle(l, new Random(secret));
        return l.get(0);
    }

    static int safe(int secret, int pub) {
        List<Item> l = Make.list(new Item(secret, 2), new Item(secret, pub));
        l.sort((a, b) -> a.price - b.price);
        return l.get(0).price;
    }
}

class Nested {
    static int leakData(int secret, int pub) {
        List<Integer> inner = Make.list(1, 2);
        Make.list(inner, inner).get(0).add(secret);
        return inner.get(2);
    }

    static int safe(int secret, int pub) { return Make.list(Make.list(secret, 1), Make.list(secret, 2)).size(); }
}

class Functions {
    static int leakData(int secret, int pub) {
        int[] sum = {0};
        Make.list(secret, 1).forEach(x -> sum[0] += x);
        return sum[0];
    }

    static int leakRemoveIf(int secret, int pub) {
        List<Integer> l = Make.list(0, 1);
        l.removeIf(x -> x == secret);
        return l.size();
    }

    static int leakDataReplaceAll(int secret, int pub) {
        List<Integer> l = Make.list(0, 1);
        l.replaceAll(x -> secret);
        return l.get(0);
    }

    static int safe(int secret, int pub) {
        int[] sum = {0};
        Make.list(new Item(secret, pub), new Item(secret, 1)).forEach(x -> sum[0] += x.price);
        return sum[0];
    }

    static int alarmIfObserved(int secret, int pub) {
        List<Integer> l = Make.list(0, 1);
        if (secret > 0) l.forEach(x -> Make.keep = x);
        return l.size();
    }
}

class Pipelines {
    static int sum(List<Item> items) { return items.stream().filter(x -> x.price > 0).mapToInt(x -> x.price).sum(); }

    static int leakData(int secret, int pub) { return sum(Make.list(new Item(1, secret), new Item(2, pub))); }
    static long leakFilter(int secret, int pub) { return IntStream.range(0, 3).filter(x -> x < secret).count(); }

    static String leakDataCollect(int secret, int pub) {
        return Make.list(1, 2).stream().map(x -> "" + secret).collect(Collectors.joining());
    }

    static int leakDataMade(int secret, int pub) {
        return Make.list(1, 2).stream().map(x -> new Item(x, secret)).collect(Collectors.toList()).get(0).price;
    }

    static int safe(int secret, int pub) { return sum(Make.list(new Item(secret, 1), new Item(secret, pub))); }
}

class Subclassed {
    static class Named extends ArrayList<Integer> { int tag; }

    static int leakData(int secret, int pub) { Named l = new Named(); l.add(secret); return l.get(0); }
    static int safe(int secret, int pub) { Named l = new Named(); l.tag = secret; l.add(pub); return l.get(0); }
    static int safeField(int secret, int pub) { Named l = new Named(); l.tag = pub; l.add(secret); return l.tag; }
}

class PrintableElements {
    static class User implements Comparable<User> {
        final int id, pin;

        User(int id, int pin) { this.id = id; this.pin = pin; }
        public int compareTo(User other) { return id - other.id; }
        public String toString() { return id + ":" + pin; }
    }

    static List<User> users(int pin, int id) { return Make.list(new User(id, pin), new User(2, 0)); }

    static int leak(int secret, int pub) {
        List<User> l = users(secret, pub);
        l.sort((a, b) -> a.pin - b.pin);
        return l.get(0).id;
    }

    static int leakKey(int secret, int pub) {
        List<User> l = users(secret, pub);
        l.sort(Comparator.comparing(u -> u.pin));
        return l.get(0).id;
    }

    static int leakByText(int secret, int pub) {
        List<User> l = Make.list(new User(1, secret), new User(1, 1));
        l.sort(Comparator.comparing(Object::toString));
        return l.get(0).pin;
    }

    static int safe(int secret, int pub) {
        List<User> l = users(secret, pub);
        l.sort((a, b) -> a.id - b.id);
        return l.get(0).id;
    }

    static int safeEach(int secret, int pub) {
        int[] sum = {0};
        users(secret, pub).forEach(u -> sum[0] += u.id);
        return sum[0];
    }

    static int safeTree(int secret, int pub) { return new TreeSet<>(users(secret, pub)).first().id; }

    static int safeRemoveIf(int secret, int pub) {
        List<User> l = users(secret, pub);
        l.removeIf(u -> u.id == 0);
        return l.size();
    }

    static int safeKey(int secret, int pub) {
        List<User> l = users(secret, pub);
        l.sort(Comparator.comparingInt((User u) -> u.id).reversed());
        return l.get(0).id;
    }

    static int safeOptional(int secret, int pub) { return Optional.of(new User(pub, secret)).map(u -> u.id).orElse(0); }
}
