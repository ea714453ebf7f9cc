package lib;

/** A library class that policies name. */
public class Device {
    public int serial = Env.secret();
    public int model = 7;

    public int id() { return Env.secret(); }
    public int version() { return 7; }
    public void read(int[] buffer) { buffer[0] = Env.secret(); }
    public void unlock() { if (Env.secret() > 0) throw new SecurityException(); }
    public void post(int body, int token) { Env.send(body); }
    public void subscribe(Listener listener) { listener.onReading(Env.secret(), 7); }
    public static int digest(int value) { return value & 1; }
    public static int first(int a, int b) { return a; }

    public interface Listener { void onReading(int position, int accuracy); }

    public static class Phone extends Device {}
}
