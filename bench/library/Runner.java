package bench.library;

import java.io.FilePermission;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.SocketPermission;
import java.security.Permission;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.TimeZone;
import java.util.concurrent.locks.LockSupport;

/** Runs programs on the thread that made it, each from the same state, and stops those that hang. */
@SuppressWarnings({"removal", "deprecation"})
final class Runner {
    private static final long MOST_NANOS = 1_500_000_000L;
    private static final long POLL_NANOS = 10_000_000L;

    private static final class Loader extends ClassLoader {
        private final Map<String, byte[]> classes;

        Loader(Map<String, byte[]> classes) {
            super(null);
            this.classes = classes;
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            byte[] bytes = classes.get(name);
            if (bytes == null) {
                return name.equals(Probe.class.getName()) ? Probe.class : Class.forName(name, false, null);
            }
            Class<?> known = findLoadedClass(name);
            return known != null ? known : defineClass(name, bytes, 0, bytes.length);
        }
    }

    /** A program that is ready to run. */
    static final class Loaded {
        private final Map<String, byte[]> classes;
        private final boolean isLazy;
        private Method entry;
        private Field[] fields;

        private Loaded(Map<String, byte[]> classes, boolean isLazy) {
            this.classes = classes;
            this.isLazy = isLazy;
        }

        /** Also clears what the last run left. */
        private Method entry() throws ReflectiveOperationException {
            if (entry == null || isLazy) {
                entry = new Loader(classes).loadClass(Program.MAIN).getMethod("run", int.class);
                fields = entry.getDeclaringClass().getFields();
                return entry;
            }
            for (Field field : fields) {
                field.set(null, Array.get(Array.newInstance(field.getType(), 1), 0));
            }
            return entry;
        }
    }

    /** `Exclusions` keeps programs harmless. This is there in case it has a hole. */
    private final class Guard extends SecurityManager {
        @Override
        public void checkPermission(Permission permission) {
            boolean isProgram = current != 0 || Thread.currentThread() != worker;
            boolean harms = permission instanceof SocketPermission
                || permission instanceof FilePermission && !permission.getActions().equals("read")
                || permission.getName().startsWith("exitVM") || permission.getName().equals("setSecurityManager");
            if (isProgram && harms) {
                refused = permission;
                throw new SecurityException(permission.toString());
            }
        }

        @Override
        public void checkPackageAccess(String name) {}
    }

    private final Thread worker = Thread.currentThread();
    private final Locale locale = Locale.getDefault();
    private final TimeZone zone = TimeZone.getDefault();
    private final Properties properties = (Properties) System.getProperties().clone();
    /** The number of the run that is under way, or 0. */
    private volatile long current;
    private volatile boolean wasStopped;
    private volatile Permission refused;
    private long runs;
    private PrintStream nowhere;

    Runner() {
        Thread watchdog = new Thread(worker.getThreadGroup().getParent(), this::watch);
        watchdog.setDaemon(true);
        watchdog.start();
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> {});
        System.setSecurityManager(new Guard());
        restore();
    }

    private void watch() {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        for (long seen = 0, since = 0;; LockSupport.parkNanos(POLL_NANOS)) {
            synchronized (this) {
                long time = cpuTime(threads, since);
                if (current == 0 || current != seen) {
                    seen = current;
                    since = time;
                } else if (worker.getState().name().endsWith("WAITING") || time - since > MOST_NANOS) {
                    wasStopped = true;
                    worker.stop();
                }
            }
        }
    }

    /** Asking allocates, and the watchdog must outlive a program that fills the heap. */
    private long cpuTime(ThreadMXBean threads, long otherwise) {
        try {
            return threads.getThreadCpuTime(worker.getId());
        } catch (OutOfMemoryError full) {
            return otherwise;
        }
    }

    /** `isLazy` says that it has initializers, which run again only in a new loader. */
    Loaded load(Map<String, byte[]> classes, boolean isLazy) {
        return new Loaded(classes, isLazy);
    }

    /** What the program sends: the value at `index`, or all if that is negative. Null if the run does not complete. */
    List<String> run(Loaded program, int secret, int index) {
        List<String> sent;
        try {
            sent = attempt(program, secret, index);
        } catch (ThreadDeath late) {
            sent = null;
        }
        synchronized (this) {
            current = 0;
        }
        tidy();
        if (refused != null) {
            throw new IllegalStateException("a program asked for " + refused + ", so Exclusions has a hole");
        }
        return wasStopped ? null : sent;
    }

    private List<String> attempt(Loaded program, int secret, int index) {
        Probe.SENT.clear();
        wasStopped = false;
        try {
            Method entry = program.entry();
            current = ++runs;
            entry.invoke(null, secret);
            restore();
            List<String> sent = new ArrayList<>();
            for (Object value : index < 0 ? Probe.SENT : Probe.SENT.subList(index, index + 1)) {
                sent.add(Probe.show(value, 4));
            }
            return sent;
        } catch (InvocationTargetException crash) {
            if (crash.getCause() instanceof VerifyError || crash.getCause() instanceof ClassFormatError) {
                throw new IllegalStateException("a program is not well formed", crash.getCause());
            }
            return null;
        } catch (ReflectiveOperationException | VerifyError | ClassFormatError fault) {
            throw new IllegalStateException("a program is not well formed", fault);
        } catch (Error exhausted) {
            return null;
        } finally {
            endExecutors();
            synchronized (this) {
                current = 0;
            }
        }
    }

    /** A pool would replace each thread that is stopped. */
    private static void endExecutors() {
        while (!Probe.EXECUTORS.isEmpty()) {
            try {
                Probe.EXECUTORS.remove(0).shutdownNow();
            } catch (Exception | LinkageError | StackOverflowError fromTheProgram) {
                // Its queue or its class is the program's. Its threads are stopped later.
            }
        }
    }

    /** Resets what a program can change for the whole process. */
    private void restore() {
        Thread.interrupted();
        if (!worker.getName().equals("worker") || worker.getPriority() != Thread.NORM_PRIORITY) {
            worker.setName("worker");
            worker.setPriority(Thread.NORM_PRIORITY);
        }
        if (nowhere == null || isClosed(nowhere)) {
            nowhere = new PrintStream(OutputStream.nullOutputStream());
            System.setOut(nowhere);
            System.setErr(nowhere);
        }
        System.setIn(InputStream.nullInputStream());
        Locale.setDefault(locale);
        TimeZone.setDefault(zone);
        Properties now = System.getProperties();
        if (now.size() != properties.size()
            || properties.keySet().stream().anyMatch(key -> now.get(key) != properties.get(key))) {
            System.setProperties((Properties) properties.clone());
        }
    }

    private static boolean isClosed(PrintStream stream) {
        stream.flush();
        return stream.checkError();
    }

    private void tidy() {
        Thread[] threads = new Thread[64];
        for (int index = Thread.activeCount() > 1 ? Thread.enumerate(threads) - 1 : -1; index >= 0; index--) {
            if (threads[index] != worker) {
                threads[index].stop();
            }
        }
        restore();
    }
}
