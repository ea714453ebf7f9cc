// The program's own collections, in the hands of the library.
package owncollections;

import java.lang.ref.WeakReference;
import java.util.*;
import java.util.function.Consumer;

class Box {
    int value;

    Box(int value) { this.value = value; }
}

/** Keeps its elements in fields, and has an iterator of its own. */
class Two<T> extends AbstractCollection<T> {
    T first, second;
    int asked;

    Two(T first, T second) { this.first = first; this.second = second; }

    public int size() { return 2; }

    public Iterator<T> iterator() {
        asked++;
        return new Iterator<T>() {
            int next;

            public boolean hasNext() { return next < 2; }
            public T next() { return next++ == 0 ? first : second; }
        };
    }
}

/** Keeps them in a list of the library, whose iterator it hands out. */
class Backed<T> extends AbstractCollection<T> {
    final List<T> list = new ArrayList<>();

    public int size() { return list.size(); }
    public Iterator<T> iterator() { return list.iterator(); }
    public boolean add(T element) { return list.add(element); }
}

class Single<K, V> extends AbstractMap<K, V> {
    final Map.Entry<K, V> entry;

    Single(K key, V value) { entry = new SimpleEntry<>(key, value); }

    public Set<Map.Entry<K, V>> entrySet() { return Collections.singleton(entry); }
}

class Copied {
    static int leakData(int secret, int pub) { return new ArrayList<>(new Two<>(pub, secret)).get(1); }

    static int leakThroughAlias(int secret, int pub) {
        Box box = new Box(0);
        new ArrayList<>(new Two<>(box, box)).get(0).value = secret;
        return box.value;
    }

    static int alarmIfObserved(int secret, int pub) {
        new ArrayList<>(new Two<>(secret, secret));
        return new ArrayList<>(new Two<>(pub, pub)).get(1);
    }
}

class ElementsAreNotRun {
    static class Task implements Runnable {
        int value, shown;

        public void run() { shown = value; }
    }

    static int safe(int secret, int pub) {
        Task task = new Task();
        task.value = secret;
        new ArrayList<>(new Two<>(task, task));
        return task.shown;
    }
}

class Asked {
    static int leakBranch(int secret, int pub) {
        Two<Integer> two = new Two<>(1, 2);
        if (secret > 0) new ArrayList<>(two);
        return two.asked;
    }
}

class Inherited {
    static int leakData(int secret, int pub) {
        Backed<Integer> backed = new Backed<>();
        backed.addAll(Arrays.asList(secret));
        return backed.list.get(0);
    }

    static int leakThroughIterator(int secret, int pub) {
        Backed<Integer> backed = new Backed<>();
        backed.list.add(1);
        backed.remove(secret > 0 ? 1 : 2);
        return backed.list.size();
    }

    static int leakThroughAlias(int secret, int pub) {
        Box box = new Box(0);
        Backed<Box> backed = new Backed<>();
        backed.addAll(Arrays.asList(box));
        backed.list.get(0).value = secret;
        return box.value;
    }
}

class Entries {
    static int leakData(int secret, int pub) { return new HashMap<>(new Single<>("key", secret)).get("key"); }

    static int leakThroughAlias(int secret, int pub) {
        Box box = new Box(0);
        new HashMap<>(new Single<>("key", box)).get("key").value = secret;
        return box.value;
    }
}

class Compared {
    static class Spy extends AbstractCollection<Object> {
        Object seen;

        public int size() { return 0; }
        public Iterator<Object> iterator() { return Collections.emptyIterator(); }
        public boolean contains(Object element) { seen = element; return false; }
    }

    static int leak(int secret, int pub) {
        Spy spy = new Spy();
        new ArrayList<>(Arrays.asList(new Box(secret))).removeAll(spy);
        return ((Box) spy.seen).value;
    }

    static int leakEqual(int secret, int pub) {
        List<Integer> own = new AbstractList<Integer>() {
            public int size() { return 1; }
            public Integer get(int index) { return secret > 0 ? 1 : 2; }
        };
        return new ArrayList<>(Arrays.asList(1)).equals(own) ? 1 : 0;
    }
}

class GivenByTheLibrary {
    static class Cache extends LinkedHashMap<Integer, Box> {
        Box evicted;

        protected boolean removeEldestEntry(Map.Entry<Integer, Box> eldest) {
            evicted = eldest.getValue();
            return false;
        }
    }

    static int leakEldest(int secret, int pub) {
        Cache cache = new Cache();
        cache.put(1, new Box(secret));
        return cache.evicted.value;
    }

    static class Pushing extends Backed<Box> {
        Box box;

        public void forEach(Consumer<? super Box> action) { action.accept(box); }
    }

    static int leakPushed(int secret, int pub) {
        Pushing pushing = new Pushing();
        pushing.box = new Box(secret);
        ArrayDeque<Box> deque = new ArrayDeque<>();
        deque.addAll(pushing);
        return deque.peek().value;
    }
}

class Wrapped {
    static int leakData(int secret, int pub) {
        Map<String, Integer> map = new HashMap<>();
        Map<String, Integer> view = Collections.unmodifiableMap(map);
        map.put("key", secret);
        return view.get("key");
    }

    static int leakWhenRefused(int secret, int pub) {
        try {
            Collections.unmodifiableSet(new HashSet<Integer>()).add(1);
            return 0;
        } catch (UnsupportedOperationException refused) {
            return secret;
        }
    }

    static int leakThroughReference(int secret, int pub) {
        Box box = new Box(0);
        new WeakReference<>(box).get().value = secret;
        return box.value;
    }
}

class EmptyArray {
    static final Object[] NONE = new Object[0];

    static Object[] holding(Object element, int length) {
        Object[] array = length == 0 ? NONE : new Object[1];
        if (length > 0) array[0] = element;
        return array;
    }

    static int leakData(int secret, int pub) { return (Integer) holding(secret, pub * pub + 1)[0]; }

    static int safe(int secret, int pub) {
        holding(secret, pub * pub + 1);
        return (Integer) holding(pub, pub * pub + 1)[0];
    }
}
