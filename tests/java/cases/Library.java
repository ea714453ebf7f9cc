// Leaks through what the library really does, which a plainer model would miss. Most were found by running.
package library;

import java.io.*;
import java.nio.*;
import java.text.*;
import java.time.temporal.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.*;

class AnnotationEnumIdentity {
    enum Mode { A; int v; }
    @java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME) @interface Show { Mode value(); }
    @Show(Mode.A) static class Dto { }
    static int gap(int secret, int pub) throws Exception {
        Mode.A.v = secret;
        return Dto.class.getAnnotation(Show.class).value().v;
    }
}

class AssertionStatus {
    static int gap(int secret, int pub) throws Exception {
        AssertionStatus.class.getClassLoader().setDefaultAssertionStatus(pub > 0);
        return pub;
    }
}

class BaisSharedArrayByField {
    static class In extends ByteArrayInputStream {
        In() { super(new byte[0]); }
        void reuse(byte[] b) { buf = b; pos = 0; count = b.length; }
    }
    static int leak(int secret, int pub) throws Exception {
        In i = new In();
        i.reuse(new byte[] {(byte) secret});
        return i.read();
    }
}

class BaosBufPatched {
    static class Out extends ByteArrayOutputStream { void patch(int v) { buf[0] = (byte) v; } }
    static int leak(int secret, int pub) throws Exception {
        Out o = new Out();
        o.write(0);
        o.patch(secret);
        return o.toByteArray()[0];
    }
}

class BaosBufReplaced {
    static class Out extends ByteArrayOutputStream { Out(byte[] b) { buf = b; } }
    static int leak(int secret, int pub) throws Exception {
        byte[] b = new byte[4];
        new Out(b).write(secret);
        return b[0];
    }
}

class BaosBufThroughBytebuffer {
    static class Frame extends ByteArrayOutputStream { void header(int v) { ByteBuffer.wrap(buf).putInt(0, v); } }
    static int leak(int secret, int pub) throws Exception {
        Frame f = new Frame();
        f.write(new byte[4]);
        f.header(secret);
        return f.toByteArray()[3];
    }
}

class BaosWrapsArrayByField {
    static class Out extends ByteArrayOutputStream { Out(byte[] b) { buf = b; count = b.length; } }
    static int leak(int secret, int pub) throws Exception {
        return new Out(new byte[] {(byte) secret}).toByteArray()[0];
    }
}

class ChararraywriterBuf {
    static class W extends CharArrayWriter { void patch(int v) { buf[0] = (char) v; } }
    static int leak(int secret, int pub) throws Exception {
        W w = new W();
        w.write('a');
        w.patch(secret);
        return w.toString().charAt(0);
    }
}

class ChmRecursiveUpdateOtherKey {
    static int leak(int secret, int pub) throws Exception {
        Map<String, Integer> m = new ConcurrentHashMap<>();
        try { m.computeIfAbsent("Aa", k -> { if (secret > 0) m.put("BB", 1); return 0; }); }
        catch (IllegalStateException e) { return 1; }
        return 0;
    }
}

class ComparatorReversedTwice {
    static class C implements Comparator<String> {
        public int compare(String a, String b) { return 0; }
        int id(int x) { return x; }
    }
    static int leak(int secret, int pub) throws Exception {
        return ((C) new C().reversed().reversed()).id(secret);
    }
}

class ComputeRecursiveCme {
    static int leak(int secret, int pub) throws Exception {
        Map<String, Integer> m = new HashMap<>();
        try { m.computeIfAbsent("a", k -> { if (secret > 0) m.put("b", 1); return 0; }); }
        catch (ConcurrentModificationException e) { return 1; }
        return 0;
    }
}

class ComputeRecursiveNotStored {
    static int leak(int secret, int pub) throws Exception {
        Map<String, Integer> m = new HashMap<>();
        try { m.computeIfAbsent("a", k -> { if (secret > 0) m.put("b", 1); return 0; }); }
        catch (RuntimeException e) { }
        return m.containsKey("a") ? 1 : 0;
    }
}

class ContainsProgramList {
    static int leak(int secret, int pub) throws Exception {
        List<List<Integer>> rows = new ArrayList<>();
        rows.add(new AbstractList<Integer>() { public Integer get(int i) { return secret; } public int size() { return 1; } });
        return rows.contains(Arrays.asList(1)) ? 1 : 0;
    }
}

class DateGettimeNormalizes {
    static int leak(int secret, int pub) throws Exception {
        Date d = new Date(100, 0, 1);
        d.setDate(32);
        if (secret > 0) d.getTime();
        d.setMonth(5);
        return d.getMonth();
    }
}

class DequeContainsProgramSet {
    static class One extends AbstractSet<Integer> {
        int v;
        public Iterator<Integer> iterator() { return Collections.singleton(v).iterator(); }
        public int size() { return 1; }
    }
    static int leak(int secret, int pub) throws Exception {
        One p = new One();
        p.v = secret;
        ArrayDeque<Object> d = new ArrayDeque<>();
        d.add(p);
        return d.contains(new HashSet<>(Arrays.asList(1))) ? 1 : 0;
    }
}

class EnumConstantsUnknownClassTostring {
    static int s;
    enum E { A; public String toString() { return "" + s; } }
    static class Config { E e; }
    static int leak(int secret, int pub) throws Exception {
        s = secret;
        return Config.class.getDeclaredField("e").getType().getEnumConstants()[0].toString().length();
    }
}

class EnumInitializerComponentType {
    static int g;
    enum E { A; static { g = 1; } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) E[].class.getComponentType().getEnumConstants();
        return g;
    }
}

class ForkjoinCause {
    static class Denied extends Exception { Denied(int unused) { } int status(int v) { return v; } }
    static int leak(int secret, int pub) throws Exception {
        ForkJoinTask<Integer> t = ForkJoinTask.adapt((Callable<Integer>) () -> 1);
        t.completeExceptionally(new Denied(0));
        try { return t.join(); } catch (RuntimeException e) { return ((Denied) e.getCause()).status(secret); }
    }
}

class FormatTemporalAccessor {
    static int leak(int secret, int pub) throws Exception {
        TemporalAccessor t = new TemporalAccessor() {
            public boolean isSupported(TemporalField f) { return true; }
            public long getLong(TemporalField f) { return secret & 7; }
        };
        return String.format("%tH", t).hashCode();
    }
}

class FutureCauseArgument {
    static class Failed extends RuntimeException { int fallback(int x) { return x; } }
    static int leak(int secret, int pub) throws Exception {
        CompletableFuture<Integer> f = new CompletableFuture<>();
        f.completeExceptionally(new Failed());
        try { return f.get(); } catch (ExecutionException e) { return ((Failed) e.getCause()).fallback(secret); }
    }
}

class FutureCauseMethod {
    static int g;
    static class Failed extends RuntimeException { int code() { return g; } }
    static int leak(int secret, int pub) throws Exception {
        g = secret;
        FutureTask<Integer> f = new FutureTask<>(() -> { throw new Failed(); });
        f.run();
        try { return f.get(); } catch (ExecutionException e) { return ((Failed) e.getCause()).code(); }
    }
}

class FutureCauseUnderObserved {
    static class Denied extends RuntimeException { int status(int v) { return v; } }
    static int leak(int secret, int pub) throws Exception {
        try { return CompletableFuture.<Integer>failedFuture(new Denied()).get(); }
        catch (ExecutionException e) { return ((Denied) e.getCause()).status(secret); }
    }
}

class FutureGetClearsInterrupt {
    static int leak(int secret, int pub) throws Exception {
        CountDownLatch c = new CountDownLatch(0);
        Thread.currentThread().interrupt();
        if (secret > 0) try { c.await(); } catch (InterruptedException e) { }
        return Thread.interrupted() ? 1 : 0;
    }
}

class FuturetaskCauseRethrown {
    static class Denied extends Exception { int status(int attempts) { return attempts; } }
    static int call(Future<Integer> f) throws Denied, InterruptedException {
        try { return f.get(); } catch (ExecutionException e) { throw (Denied) e.getCause(); }
    }
    static int leak(int secret, int pub) throws Exception {
        FutureTask<Integer> f = new FutureTask<>(() -> { throw new Denied(); });
        f.run();
        try { return call(f); } catch (Denied d) { return d.status(secret); }
    }
}

class GetbytesUnencodableCharset {
    static int leak(int secret, int pub) throws Exception {
        String name = secret > 0 ? "ISO-2022-CN" : "UTF-8";
        try { "a".getBytes(name); } catch (UnsupportedOperationException e) { return 1; }
        return 0;
    }
}

class HashtableEqualsSwallows {
    static int g;
    static class V { public boolean equals(Object o) { if (g > 0) throw new NullPointerException(); return true; } }
    static int leak(int secret, int pub) throws Exception {
        Map<String, V> a = new Hashtable<>(), b = new Hashtable<>();
        a.put("k", new V());
        b.put("k", new V());
        g = secret;
        return a.equals(b) ? 1 : 0;
    }
}

class IfpresentNullConsumer {
    static int leak(int secret, int pub) throws Exception {
        Optional<String> o = Optional.ofNullable(secret > 0 ? "x" : null);
        Consumer<String> listener = null;
        try { o.ifPresent(listener); } catch (NullPointerException e) { return 1; }
        return 0;
    }
}

class IndexofProgramEntry {
    static int leak(int secret, int pub) throws Exception {
        List<Map.Entry<String, Integer>> rows = new ArrayList<>();
        rows.add(new Map.Entry<String, Integer>() { public String getKey() { return "k"; } public Integer getValue() { return secret; } public Integer setValue(Integer v) { return v; } });
        return rows.indexOf(new AbstractMap.SimpleEntry<>("k", 1));
    }
}

class InitializerCopiesRegistry {
    static class Registry {
        private static final List<String> ALL = new ArrayList<>();
        static final List<String> VIEW = Collections.unmodifiableList(ALL);
        static void add(String s) { ALL.add(s); }
    }
    static class Menu { static final List<String> ITEMS = new ArrayList<>(Registry.VIEW); static void show() { } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) Menu.show();
        Registry.add("a");
        return Menu.ITEMS.size();
    }
}

class InitializerFieldTypeEnum {
    static int g;
    enum E { A; static { g = 1; } }
    static class Config { E e; }
    static int leak(int secret, int pub) throws Exception {
        Class t = Config.class.getDeclaredField("e").getType();
        if (secret > 0) Enum.valueOf(t, "A");
        return g;
    }
}

class InitializerSnapshotsArrayBehindBuffer {
    static class T { static final byte[] A = {0}; static final ByteBuffer B = ByteBuffer.wrap(A); }
    static class S { static final int X = T.A[0]; static void touch() { } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) S.touch();
        T.B.put(0, (byte) 1);
        return S.X;
    }
}

class InitializerSnapshotsFailedOther {
    static class A { static int x = 1 / Integer.parseInt("0"); }
    static class S {
        static int X;
        static {
            try { X = A.x; } catch (ExceptionInInitializerError e) { X = 1; } catch (NoClassDefFoundError e) { X = 2; }
        }
        static void touch() { }
    }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) S.touch();
        try { int y = A.x; } catch (Throwable t) { }
        return S.X;
    }
}

class InitializerSnapshotsKeyset {
    static class T { static final Map<String, Integer> M = new HashMap<>(); static final Set<String> K = M.keySet(); }
    static class S { static final int X = T.K.size(); static void touch() { } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) S.touch();
        T.M.put("a", 1);
        return S.X;
    }
}

class InitializerSnapshotsListView {
    static class T {
        static final List<Integer> A = new ArrayList<>();
        static final List<Integer> V = Collections.unmodifiableList(A);
    }
    static class S { static final int X = T.V.size(); static void touch() { } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) S.touch();
        T.A.add(1);
        return S.X;
    }
}

class InitializerSnapshotsSynchronizedList {
    static class T {
        static final List<Integer> A = new ArrayList<>();
        static final List<Integer> V = Collections.synchronizedList(A);
    }
    static class S { static final int X = T.A.size(); static void touch() { } }
    static int leak(int secret, int pub) throws Exception {
        if (secret > 0) S.touch();
        T.V.add(1);
        return S.X;
    }
}

class JoinCauseLibraryException {
    static int leak(int secret, int pub) throws Exception {
        RuntimeException x = new IllegalStateException();
        CompletableFuture<Integer> f = new CompletableFuture<>();
        f.completeExceptionally(x);
        try { f.join(); } catch (CompletionException e) { if (secret > 0) e.getCause().addSuppressed(new Error()); }
        return x.getSuppressed().length;
    }
}

class JoinCauseRethrown {
    static class Failed extends RuntimeException { int[] out; Failed(int[] o) { out = o; } }
    static int leak(int secret, int pub) throws Exception {
        int[] r = {0};
        CompletableFuture<Integer> f = CompletableFuture.failedFuture(new Failed(r));
        try { f.join(); } catch (CompletionException e) { ((Failed) e.getCause()).out[0] = secret; }
        return r[0];
    }
}

class LibraryStaticMutable {
    static int leak(int secret, int pub) throws Exception {
        java.util.logging.Logger.global.setLevel(secret > 0 ? java.util.logging.Level.FINE : java.util.logging.Level.OFF);
        int r = java.util.logging.Logger.getGlobal().isLoggable(java.util.logging.Level.INFO) ? 1 : 0;
        java.util.logging.Logger.global.setLevel(null);
        return r;
    }
}

class ListContainsReordersLru {
    static int leak(int secret, int pub) throws Exception {
        Map<Integer, Integer> lru = new LinkedHashMap<>(4, 1f, true);
        lru.put(2, 2);
        lru.put(1, 1);
        Map<Integer, Integer> m = new HashMap<>();
        m.put(1, 1);
        m.put(2, 2);
        List<Object> all = new ArrayList<>();
        all.add(lru);
        if (secret > 0) all.contains(m);
        return lru.keySet().iterator().next();
    }
}

class LocaleCurrencySymbol {
    static int leak(int secret, int pub) throws Exception {
        Locale old = Locale.getDefault();
        Locale.setDefault(secret > 0 ? Locale.US : Locale.CANADA);
        String s = Currency.getInstance("USD").getSymbol();
        Locale.setDefault(old);
        return s.length();
    }
}

class MapEqualsSwallowsNpe {
    static class V { String name; public boolean equals(Object o) { name.length(); return true; } }
    static int leak(int secret, int pub) throws Exception {
        V v = new V();
        v.name = secret > 0 ? null : "n";
        Map<String, V> a = new HashMap<>(), b = new HashMap<>();
        a.put("k", v);
        b.put("k", new V());
        return Objects.equals(a, b) ? 1 : 0;
    }
}

class MimeEncoderSeparator {
    static int leak(int secret, int pub) throws Exception {
        byte[] sep = {(byte) (secret + 64)};
        try { Base64.getMimeEncoder(76, sep); } catch (IllegalArgumentException e) { return 1; }
        return 0;
    }
}

class NullsfirstReversedOverride {
    static int g;
    static class C implements Comparator<String> {
        public int compare(String a, String b) { return 0; }
        public Comparator<String> reversed() { g++; return this; }
    }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        Comparator<String> c = Comparator.nullsFirst(new C());
        if (secret > 0) c.reversed();
        return g;
    }
}

class ObjectsEqualsReordersLru {
    static int leak(int secret, int pub) throws Exception {
        Map<Integer, Integer> lru = new LinkedHashMap<>(4, 1f, true);
        lru.put(2, 2);
        lru.put(1, 1);
        Map<Integer, Integer> m = new HashMap<>();
        m.put(1, 1);
        m.put(2, 2);
        if (secret > 0) Objects.equals(m, lru);
        return lru.keySet().iterator().next();
    }
}

class OrelsegetNullSupplier {
    static int leak(int secret, int pub) throws Exception {
        Optional<String> o = Optional.ofNullable(secret > 0 ? "x" : null);
        try { o.orElseGet(null); } catch (NullPointerException e) { return 1; }
        return 0;
    }
}

class PrintfTemporalAccessor {
    static int leak(int secret, int pub) throws Exception {
        TemporalAccessor t = new TemporalAccessor() {
            public boolean isSupported(TemporalField f) { return true; }
            public long getLong(TemporalField f) { return secret & 7; }
        };
        StringWriter w = new StringWriter();
        new PrintWriter(w).printf("%tH", t);
        return w.toString().hashCode();
    }
}

class PrintstacktraceGetcause {
    static int g;
    static class X extends RuntimeException {
        public String toString() { return "x"; }
        public Throwable getCause() { g++; return null; }
    }
    static int leak(int secret, int pub) throws Exception {
        RuntimeException e = new RuntimeException("m", new X());
        g = 0;
        if (secret > 0) e.printStackTrace();
        return g;
    }
}

class ProgramCollectionConsumesScanner {
    static int leak(int secret, int pub) throws Exception {
        StringReader r = new StringReader("a b");
        Scanner s = new Scanner(r);
        Collection<String> c = new AbstractCollection<String>() {
            public Iterator<String> iterator() { return s; }
            public int size() { return 2; }
        };
        if (secret > 0) new ArrayList<>(c);
        return r.read();
    }
}

class RotateCallsSublist {
    static int g;
    static class L extends AbstractList<Integer> {
        Integer[] a = new Integer[200];
        public Integer get(int i) { return a[i]; }
        public Integer set(int i, Integer v) { return null; }
        public int size() { return 200; }
        public List<Integer> subList(int x, int y) { g++; return new ArrayList<>(); }
    }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        L p = new L();
        if (secret > 0) Collections.rotate(p, 1);
        return g;
    }
}

class SetEqualsSwallows {
    static int g;
    static class K {
        public int hashCode() { return 1; }
        public boolean equals(Object o) { if (g > 0) throw new ClassCastException(); return true; }
    }
    static int leak(int secret, int pub) throws Exception {
        Set<K> a = new HashSet<>(), b = new HashSet<>();
        a.add(new K());
        b.add(new K());
        g = secret;
        return a.equals(b) ? 1 : 0;
    }
}

class StaleSublistAsKey {
    static int leak(int secret, int pub) throws Exception {
        List<Integer> x = new ArrayList<>();
        x.add(1);
        List<Integer> s = x.subList(0, 1);
        if (secret > 0) x.add(2);
        Set<Object> seen = new HashSet<>();
        try { seen.add(s); } catch (ConcurrentModificationException e) { return 1; }
        return 0;
    }
}

class StaleSublistMapGet {
    static int leak(int secret, int pub) throws Exception {
        List<Integer> x = new ArrayList<>();
        x.add(1);
        List<Integer> s = x.subList(0, 1);
        if (secret > 0) x.add(2);
        Map<Object, Object> m = new HashMap<>();
        m.put("a", "b");
        try { m.get(s); } catch (ConcurrentModificationException e) { return 1; }
        return 0;
    }
}

class SupplierInheritedThreadlocal {
    static class B { int v; }
    static class Cell extends ThreadLocal<B> implements Supplier<B> { }
    static int leak(int secret, int pub) throws Exception {
        B b = new B();
        b.v = secret;
        Cell c = new Cell();
        c.set(b);
        return Optional.<B>empty().orElseGet(c).v;
    }
}

@SuppressWarnings("removal")
class ThreadGroupCount {
    static int leak(int secret, int pub) throws Exception {
        ThreadGroup grp = new ThreadGroup("g");
        grp.destroy();
        ThreadGroup live = new ThreadGroup("pub");
        ThreadGroup pick = secret > 0 ? grp : live;
        try { new Thread(pick, "t"); } catch (IllegalThreadStateException e) { return 1; }
        return 0;
    }
}

class ThreadInterruptClosesChannel {
    static int leak(int secret, int pub) throws Exception {
        Thread t = new Thread();
        Thread.currentThread().interrupt();
        if (secret > 0) try { new ArrayBlockingQueue<Integer>(1).put(1); } catch (InterruptedException e) { }
        return Thread.interrupted() ? 1 : 0;
    }
}

class TimezoneDefaultSubclass {
    static class Z extends SimpleTimeZone { Z() { super(0, "Z"); } int id(int x) { return x; } }
    static int leak(int secret, int pub) throws Exception {
        TimeZone old = TimeZone.getDefault();
        TimeZone.setDefault(new Z());
        TimeZone z = TimeZone.getDefault();
        TimeZone.setDefault(old);
        return ((Z) z).id(secret);
    }
}

class TreemapInHashmapKey {
    static int g;
    static int leak(int secret, int pub) throws Exception {
        Set<Integer> s = new TreeSet<>((a, b) -> { g++; return a - b; });
        s.add(1);
        Set<Set<Integer>> x = new HashSet<>();
        x.add(new HashSet<>(Arrays.asList(1)));
        g = 0;
        if (secret > 0) x.contains(s);
        return g;
    }
}

class WriterUnencodableCharset {
    static int leak(int secret, int pub) throws Exception {
        String name = secret > 0 ? "ISO-2022-CN" : "UTF-8";
        try { new OutputStreamWriter(new ByteArrayOutputStream(), name); }
        catch (UnsupportedOperationException e) { return 1; }
        return 0;
    }
}

class ClassOfEnumeration {
    static int leak(int secret, int pub) throws Exception {
        Hashtable<String, String> t = new Hashtable<>();
        if (secret > 0) t.put("a", "b");
        return t.elements().getClass().getName().length();
    }
}

class ThenComparingOverride {
    static int g;
    static class C implements Comparator<String> {
        public int compare(String a, String b) { return 0; }
        public Comparator<String> thenComparing(Comparator<? super String> other) { g++; return this; }
    }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        if (secret > 0) new C().thenComparingInt(String::length);
        return g;
    }
}

class OverloadOfToString {
    static int g;
    static class N extends java.math.BigInteger {
        N() { super("1"); }
        public String toString(int radix) { g++; return ""; }
    }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        if (secret > 0) new N().toString();
        return g;
    }
}

class NumberGivesItself {
    static class N extends java.math.BigInteger { N() { super("1"); } int id(int x) { return x; } }
    static int leak(int secret, int pub) throws Exception {
        return ((N) new N().abs()).id(secret);
    }
}

class InitCausePrints {
    static int leak(int secret, int pub) throws Exception {
        try { new IOException("a", null).initCause(new Error("" + secret)); }
        catch (IllegalStateException e) { return e.getMessage().length(); }
        return 0;
    }
}

class SelfSuppressionHasCause {
    static class X extends Exception { int id(int x) { return x; } }
    static int leak(int secret, int pub) throws Exception {
        X x = new X();
        try { x.addSuppressed(x); } catch (IllegalArgumentException e) { return ((X) e.getCause()).id(secret); }
        return 0;
    }
}

class LockIsTheReader {
    static int g;
    static class R extends Reader {
        Object lock() { return lock; }
        public int read(char[] b, int at, int n) { return 0; }
        public void close() { g++; }
    }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        R r = new R();
        if (secret > 0) ((Reader) r.lock()).close();
        return g;
    }
}

class VectorElementsByField {
    static class V extends Vector<Object> { Object[] all() { return elementData; } }
    static int leak(int secret, int pub) throws Exception {
        V v = new V();
        StringBuilder b = new StringBuilder();
        v.add(b);
        b.append(secret);
        return v.all()[0].toString().length();
    }
}

class CountByField {
    static class O extends ByteArrayOutputStream { void spoil(boolean really) { count = really ? -1 : 0; } }
    static int leak(int secret, int pub) throws Exception {
        O o = new O();
        o.spoil(secret > 0);
        try { o.write(1); } catch (RuntimeException e) { return 1; }
        return 0;
    }
}

class OffsetPastTheEnd {
    static int leak(int secret, int pub) throws Exception {
        try { new ByteArrayInputStream(new byte[2], secret > 0 ? 3 : 0, 1).readAllBytes(); }
        catch (RuntimeException e) { return 1; }
        return 0;
    }
}

class FileHashAsksPath {
    static int g;
    static class F extends File { F() { super("a"); } public String getPath() { g++; return "a"; } }
    static int leak(int secret, int pub) throws Exception {
        g = 0;
        Object f = new F();
        if (secret > 0) f.hashCode();
        return g;
    }
}

class FilterOverNull {
    static int leak(int secret, int pub) throws Exception {
        PrintStream p = new PrintStream(new DataOutputStream(null));
        try { if (secret > 0) p.println(1); } catch (NullPointerException e) { return 1; }
        return 0;
    }
}

class BuilderReadsLocale {
    static int leak(int secret, int pub) throws Exception {
        Locale.setDefault(secret > 0 ? Locale.US : Locale.FRANCE);
        return new Calendar.Builder().build().getFirstDayOfWeek();
    }
}

class LockClearsInterrupt {
    static int leak(int secret, int pub) throws Exception {
        Thread.currentThread().interrupt();
        if (secret > 0) try { new java.util.concurrent.locks.StampedLock().readLockInterruptibly(); }
        catch (InterruptedException e) { }
        return Thread.interrupted() ? 1 : 0;
    }
}

class HashChangesItsList {
    static int leak(int secret, int pub) throws Exception {
        List<Object> list = new ArrayList<>();
        list.add(new Object() { public int hashCode() { if (secret > 0) list.add(1); return 0; } });
        try { list.hashCode(); } catch (ConcurrentModificationException e) { return 1; }
        return 0;
    }
}

class OwnCollectionGivesNull {
    static int leak(int secret, int pub) throws Exception {
        try { new ArrayList<>(new AbstractCollection<Object>() { public int size() { return 0; } public Iterator<Object> iterator() { return secret > 0 ? null : Collections.emptyIterator(); } }); }
        catch (NullPointerException e) { return 1; }
        return 0;
    }
}

class NoMatchNoReplacement {
    static int leak(int secret, int pub) throws Exception {
        try { ("a" + secret).replaceAll("1", null); } catch (NullPointerException e) { return 1; }
        return 0;
    }
}

class PrintingSwallows {
    static int leak(int secret, int pub) throws Exception {
        PrintWriter writer = new PrintWriter(new OutputStream() {
            public void write(int b) throws IOException { if (secret > 0) throw new IOException(); }
        });
        writer.print(1);
        return writer.checkError() ? 1 : 0;
    }
}

class BufferSwallows {
    static int leak(int secret, int pub) throws Exception {
        InputStream in = new BufferedInputStream(new InputStream() {
            int given;

            public int read() throws IOException {
                if (given++ > 0 && secret > 0) throw new IOException();
                return 0;
            }
        });
        return in.read(new byte[2]);
    }
}

class ComparedDateNormalizes {
    static int leak(int secret, int pub) throws Exception {
        Date date = new Date(100, 0, 1);
        date.setDate(32);
        if (secret > 0) Arrays.asList(date).contains(new Date(0));
        date.setMonth(5);
        return date.getMonth();
    }
}

class EqualsSwallowsForOwnSet {
    static int leak(int secret, int pub) throws Exception {
        Set<Object> own = new AbstractSet<Object>() {
            public int size() { return 0; }

            public Iterator<Object> iterator() {
                if (secret > 0) throw new ClassCastException();
                return Collections.emptyIterator();
            }
        };
        return Objects.equals(new HashSet<>(), own) ? 1 : 0;
    }
}

// Unknown code runs a stage's function on the elements before that stage.
class EndedByUnknownCode {
    static int hidden;

    static class Picky {
        @Override
        public String toString() { if (hidden > 0) throw new IllegalStateException(); return "a"; }
    }

    static int leak(int secret, int pub) {
        hidden = secret;
        java.util.stream.Stream<String> texts = java.util.stream.Stream.<Object>of(new Picky()).map(each -> each.toString());
        try { texts.iterator().hasNext(); } catch (IllegalStateException refused) { return 1; }
        return 0;
    }
}
