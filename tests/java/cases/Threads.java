// Threads, executors, and what they share.
package threads;

import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import lib.Env;

class Run {
    static void now(Runnable task) throws InterruptedException {
        Thread thread = new Thread(task);
        thread.start();
        thread.join();
    }
}

class Shared {
    static int x, y;

    static int leakData(int secret, int pub) throws Exception { x = 0; Run.now(() -> x = secret); return x; }
    static int leakBranch(int secret, int pub) throws Exception { if (secret > 0) Run.now(() -> x = 1); return x; }
    static int safe(int secret, int pub) throws Exception { Run.now(() -> { x = secret; y = pub; }); return y; }

    static int safeTwo(int secret, int pub) throws Exception {
        Run.now(() -> x = secret);
        Run.now(() -> y = pub);
        return y;
    }
}

class Subclass {
    static class Worker extends Thread {
        int input, output;

        public void run() { output = input + 1; }
    }

    static int work(int input) throws Exception {
        Worker w = new Worker();
        w.input = input;
        w.start();
        w.join();
        return w.output;
    }

    static int leakData(int secret, int pub) throws Exception { return work(secret); }
    static int safe(int secret, int pub) throws Exception { work(secret); return work(pub); }
}

class NotStarted {
    static void leakData(int secret, int pub) throws Exception { Run.now(() -> Env.send(secret)); }
    static void safe(int secret, int pub) { new Thread(() -> Env.send(secret)); }
}

class NoStrongUpdate {
    static volatile int x, step;

    static void await(int wanted) { while (step < wanted) Thread.yield(); }

    static void leakDataRead(int secret, int pub) throws Exception {
        step = 0;
        Thread reader = new Thread(() -> { await(1); Env.send(x); step = 2; });
        reader.start();
        x = secret;
        step = 1;
        await(2);
        x = 0;
        reader.join();
    }

    static int leakDataWrite(int secret, int pub) throws Exception {
        step = 0;
        new Thread(() -> { await(1); x = secret; step = 2; }).start();
        x = 0;
        step = 1;
        await(2);
        return x;
    }

    static void leakDataInThread(int secret, int pub) throws Exception {
        step = 0;
        Thread reader = new Thread(() -> { x = 0; step = 1; await(2); Env.send(x); });
        reader.start();
        await(1);
        x = secret;
        step = 2;
        reader.join();
    }

    static int safe(int secret, int pub) throws Exception { x = secret; Run.now(() -> step = 1); x = 0; return x; }
}

class Crashes {
    static int x;

    static int leak(int secret, int pub) throws Exception { Run.now(() -> { int y = 1 / secret; x = 1; }); return x; }
    static int alarmIfObserved(int secret, int pub) throws Exception { Run.now(() -> x = 1 / secret); return pub; }

    static void gapHandler(int secret, int pub) {
        Thread.currentThread().setUncaughtExceptionHandler((thread, thrown) -> x = 1);
    }

    static int leakRunHere(int secret, int pub) {
        try { new Thread(() -> x = 1 / secret).run(); return 0; } catch (ArithmeticException e) { return 1; }
    }
}

class Executed {
    static int x, y;

    static void execute(Runnable task) throws Exception {
        ExecutorService pool = Executors.newSingleThreadExecutor();
        pool.execute(task);
        pool.shutdown();
        pool.awaitTermination(1, TimeUnit.MINUTES);
    }

    static int leakData(int secret, int pub) throws Exception { execute(() -> x = secret); return x; }

    static int safe(int secret, int pub) throws Exception {
        execute(() -> x = secret);
        execute(() -> y = pub);
        return y;
    }

    static int leakInCaller(int secret, int pub) {
        Executor pool = new ThreadPoolExecutor(1, 1, 0, TimeUnit.SECONDS, new SynchronousQueue<>(), task -> null, new ThreadPoolExecutor.CallerRunsPolicy());
        try { pool.execute(() -> x = 1 / secret); return 0; } catch (ArithmeticException e) { return 1; }
    }

    static int leakStopped(int secret, int pub) throws Exception {
        ExecutorService pool = Executors.newSingleThreadExecutor();
        pool.execute(() -> { try { Thread.sleep(200); } catch (InterruptedException e) { y = 1; } });
        if (secret > 0) pool.shutdownNow(); else pool.shutdown();
        try { Thread.sleep(300); } catch (InterruptedException e) {}
        return y;
    }
}

class Futures {
    static class Fault extends RuntimeException { int code; Fault(int code) { this.code = code; } }
    static class Answer { int value; Answer(int value) { this.value = value; } }

    static <T> T call(Callable<T> task) throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(1);
        try { return pool.submit(task).get(); } finally { pool.shutdown(); }
    }

    static int leakData(int secret, int pub) throws Exception { return call(() -> secret + 1); }
    static int leakDataObject(int secret, int pub) throws Exception { return call(() -> new Answer(secret)).value; }

    static int leakFailed(int secret, int pub) throws Exception {
        try { call(() -> 1 / secret); return 0; } catch (ExecutionException e) { return 1; }
    }

    static int leakCause(int secret, int pub) throws Exception {
        try { return call(() -> { throw new Fault(Env.secret()); }); } catch (ExecutionException e) { return ((Fault) e.getCause()).code; }
    }

    static int leakDataTask(int secret, int pub) throws Exception {
        FutureTask<Integer> task = new FutureTask<>(() -> secret);
        Run.now(task);
        return task.get();
    }

    static int safe(int secret, int pub) throws Exception {
        call(() -> secret + 1);
        return call(() -> pub + 1);
    }
}

class Stages {
    static int x;

    static int leakData(int secret, int pub) {
        return CompletableFuture.supplyAsync(() -> secret).thenApply(v -> v + 1).join();
    }

    static int leakBranch(int secret, int pub) {
        CompletableFuture<Integer> f = new CompletableFuture<>();
        f.thenRun(() -> x = 1);
        if (secret > 0) f.complete(0);
        return x;
    }

    static int leakBranchCancel(int secret, int pub) {
        CompletableFuture<Integer> f = new CompletableFuture<>();
        f.exceptionally(e -> x = 1);
        if (secret > 0) f.cancel(true);
        return x;
    }

    static int safe(int secret, int pub) {
        x = secret;
        return CompletableFuture.supplyAsync(() -> pub).thenApply(v -> v + 1).join();
    }
}

class Handoff {
    static int pass(int value) throws Exception {
        BlockingQueue<Integer> q = new LinkedBlockingQueue<>();
        Run.now(() -> q.offer(value));
        return q.take();
    }

    static int leakData(int secret, int pub) throws Exception { return pass(secret); }

    static long leakBranchLatch(int secret, int pub) {
        CountDownLatch l = new CountDownLatch(1);
        if (secret > 0) l.countDown();
        return l.getCount();
    }

    static boolean leakBranchLock(int secret, int pub) {
        java.util.concurrent.locks.ReentrantLock l = new java.util.concurrent.locks.ReentrantLock();
        if (secret > 0) l.lock();
        return l.isLocked();
    }

    static int alarmIfObserved(int secret, int pub) throws Exception { pass(secret); return pass(pub); }
}

class Locks {
    static final java.util.concurrent.locks.Lock LOCK = new java.util.concurrent.locks.ReentrantLock();
    static int x, y;

    static void update(int first, int second) { LOCK.lock(); try { x = first; y = second; } finally { LOCK.unlock(); } }

    static int leakData(int secret, int pub) { update(secret, pub); return x; }
    static int safe(int secret, int pub) { update(secret, pub); return y; }
}

class Atomics {
    static int leakData(int secret, int pub) {
        AtomicInteger a = new AtomicInteger();
        a.addAndGet(secret);
        return a.get();
    }

    static int leakDataCompare(int secret, int pub) {
        AtomicInteger a = new AtomicInteger();
        a.compareAndSet(secret, 1);
        return a.intValue();
    }

    static int leakDataUpdate(int secret, int pub) {
        AtomicInteger a = new AtomicInteger();
        a.updateAndGet(v -> secret);
        return a.get();
    }

    static int leakDataAlias(int secret, int pub) {
        int[] c = {0};
        new AtomicReference<>(c).get()[0] = secret;
        return c[0];
    }

    static int safe(int secret, int pub) {
        AtomicInteger a = new AtomicInteger(), b = new AtomicInteger(pub);
        a.set(secret);
        return b.incrementAndGet();
    }
}

class Locals {
    static final ThreadLocal<Integer> A = new ThreadLocal<>(), B = new ThreadLocal<>();
    static int calls;

    static int leakData(int secret, int pub) { A.set(secret); return A.get(); }
    static int leakDataInitial(int secret, int pub) { return ThreadLocal.withInitial(() -> secret).get(); }

    static int leakDataOverride(int secret, int pub) {
        return new ThreadLocal<Integer>() { protected Integer initialValue() { return secret; } }.get();
    }

    static int gapInherited(int secret, int pub) {
        ThreadLocal<Integer> local = new InheritableThreadLocal<Integer>() { protected Integer childValue(Integer v) { return calls++; } };
        local.set(0);
        if (secret > 0) new Thread();
        local.remove();
        return calls;
    }

    static int safe(int secret, int pub) { A.set(secret); B.set(pub); return B.get(); }
}

class Current {
    static String name;

    static boolean leakBranchInterrupt(int secret, int pub) {
        if (secret > 0) Thread.currentThread().interrupt();
        return Thread.interrupted();
    }

    static int leakSleep(int secret, int pub) {
        if (secret > 0) Thread.currentThread().interrupt();
        try { Thread.sleep(1); return 0; } catch (InterruptedException e) { return 1; }
    }

    static String leakDataName(int secret, int pub) throws Exception {
        Thread t = new Thread(() -> name = Thread.currentThread().getName(), "t" + secret);
        t.start();
        t.join();
        return name;
    }

    static long leakBranchIds(int secret, int pub) {
        long first = new Thread().getId();
        if (secret > 0) new Thread();
        return new Thread().getId() - first;
    }

    static boolean safe(int secret, int pub) {
        if (pub > 0) Thread.currentThread().interrupt();
        name = "" + secret;
        return Thread.interrupted();
    }

    static boolean leakDaemon(int secret, int pub) throws Exception {
        boolean[] inherited = {false};
        Thread parent = new Thread(() -> inherited[0] = new Thread().isDaemon());
        parent.setDaemon(secret > 0);
        parent.start();
        parent.join();
        return inherited[0];
    }
}
