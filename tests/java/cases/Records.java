// Records, and other constructs that only D8 takes.
package records;

import java.util.HashSet;
import java.util.Set;

record Point(int x, int y) {}
record Named(String name, Point point) {}

class Components {
    static int leakData(int secret, int pub) { return new Point(secret, pub).x(); }
    static int safe(int secret, int pub) { return new Point(secret, pub).y(); }
}

class Printed {
    static String leakData(int secret, int pub) { return new Named("a", new Point(pub, secret)).toString(); }

    static String safe(int secret, int pub) {
        new Point(secret, secret).toString();
        return new Point(pub, pub).toString();
    }
}

class Compared {
    static boolean leak(int secret, int pub) { return new Point(secret, 0).equals(new Point(0, 0)); }
    static int leakHash(int secret, int pub) { return new Point(secret, 0).hashCode(); }

    static int leakSet(int secret, int pub) {
        Set<Point> s = new HashSet<>();
        s.add(new Point(0, 0));
        s.add(new Point(secret, 0));
        return s.size();
    }

    static boolean safe(int secret, int pub) {
        new Point(secret, 0).hashCode();
        return new Point(pub, 0).equals(new Point(0, 0));
    }
}

class Patterns {
    static int size(Object o) {
        return o instanceof Point p ? p.x() : switch (o.toString()) { case "a" -> 1; default -> 2; };
    }

    static int leakData(int secret, int pub) { return size(new Point(secret, pub)); }
    static int safe(int secret, int pub) { return size(new Point(pub, pub)) + size("a"); }
}
