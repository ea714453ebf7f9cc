// Small whole programs, written as an application would be.
package programs;

import java.util.*;
import lib.Env;

class Bank {
    static class Account {
        private final String owner;
        private long balance;
        private final List<String> history = new ArrayList<>();

        Account(String owner) { this.owner = owner; }

        String getOwner() { return owner; }
        long getBalance() { return balance; }
        void deposit(long amount) { balance += amount; history.add("deposit " + amount); }

        boolean withdraw(long amount) {
            if (amount > balance) return false;
            balance -= amount;
            history.add("withdraw " + amount);
            return true;
        }
    }

    private final Map<String, Account> accounts = new HashMap<>();

    Account open(String owner) { Account account = new Account(owner); accounts.put(owner, account); return account; }
    Account find(String owner) { return accounts.get(owner); }

    static Bank busy(int amount) {
        Bank bank = new Bank();
        bank.open("ann").deposit(amount);
        bank.open("bob");
        return bank;
    }

    static void leakBranch(int secret, int pub) { if (!busy(secret).find("ann").withdraw(1)) Env.send("declined"); }
    static void leakDataHistory(int secret, int pub) { Env.send(busy(secret).find("ann").history); }

    static void safe(int secret, int pub) {
        for (Account account : busy(secret).accounts.values()) Env.send(account.getOwner());
    }

    static void safeWithdrawn(int secret, int pub) {
        Account a = busy(secret).find("ann");
        a.withdraw(1);
        Env.send(a.getOwner());
    }
}

class Logging {
    static class Logger {
        private final StringBuilder text = new StringBuilder();

        void log(String label, Object value) { text.append(label).append('=').append(value).append('\n'); }
        public String toString() { return text.toString(); }
    }

    static final Logger PRIVATE = new Logger(), PUBLIC = new Logger();

    static void leakData(int secret, int pub) { PUBLIC.log("pin", secret); Env.send(PUBLIC.toString()); }

    static void safe(int secret, int pub) {
        PRIVATE.log("pin", secret);
        PUBLIC.log("count", pub);
        Env.send(PUBLIC.toString());
    }
}

class Requests {
    static class Request {
        final String path, token;

        Request(Builder builder) { path = builder.path; token = builder.token; }
    }

    static class Builder {
        String path = "", token = "";

        Builder path(String path) { this.path = path; return this; }
        Builder token(String token) { this.token = token; return this; }
        Request build() { return new Request(this); }
    }

    static Request request(int pub) { return new Builder().token(Env.secretText()).path("/" + pub).build(); }

    static void leakData(int secret, int pub) { Env.send(request(pub).token); }
    static void safe(int secret, int pub) { Env.send(request(pub).path); }
}

class Events {
    interface Listener { void on(int value); }

    static class Bus {
        private final List<Listener> listeners = new ArrayList<>();

        Bus with(Listener listener) { listeners.add(listener); return this; }
        void post(int value) { for (Listener listener : listeners) listener.on(value); }
    }

    static int stored;

    static void leakData(int secret, int pub) { new Bus().with(v -> stored = v).with(Env::send).post(secret); }

    static void safe(int secret, int pub) {
        new Bus().with(v -> stored = v).post(secret);
        new Bus().with(Env::send).post(pub);
    }
}

class Expressions {
    interface Visitor<R> { R number(int value); R sum(Node left, Node right); }
    interface Node { <R> R accept(Visitor<R> visitor); }

    static Node number(int value) {
        return new Node() { public <R> R accept(Visitor<R> v) { return v.number(value); } };
    }

    static Node sum(Node a, Node b) { return new Node() { public <R> R accept(Visitor<R> v) { return v.sum(a, b); } }; }

    static class Value implements Visitor<Integer> {
        public Integer number(int value) { return value; }
        public Integer sum(Node a, Node b) { return a.accept(this) + b.accept(this); }
    }

    static class Size implements Visitor<Integer> {
        public Integer number(int value) { return 1; }
        public Integer sum(Node a, Node b) { return a.accept(this) + b.accept(this); }
    }

    static int leakData(int secret, int pub) {
        return sum(number(pub), sum(number(secret), number(1))).accept(new Value());
    }

    static int safe(int secret, int pub) { return sum(number(pub), sum(number(secret), number(1))).accept(new Size()); }
}

class SearchTree {
    static class Node { int key, value; Node left, right; }

    static Node put(Node node, int key, int value) {
        if (node == null) { node = new Node(); node.key = key; node.value = value; }
        else if (key < node.key) node.left = put(node.left, key, value);
        else node.right = put(node.right, key, value);
        return node;
    }

    static int height(Node node) { return node == null ? 0 : 1 + Math.max(height(node.left), height(node.right)); }

    static int leakBranch(int secret, int pub) { return height(put(put(put(null, 1, 0), 2, 0), secret, 0)); }
    static int safe(int secret, int pub) { return height(put(put(put(null, 1, secret), 2, secret), pub, secret)); }
}

class Sorting {
    static int sort(int[] a) {
        int swaps = 0;
        for (int i = 0; i < a.length; i++)
            for (int j = i + 1; j < a.length; j++)
                if (a[j] < a[i]) { int t = a[i]; a[i] = a[j]; a[j] = t; swaps++; }
        return swaps;
    }

    static int leakBranch(int secret, int pub) { return sort(new int[] {1, secret}); }
    static int safe(int secret, int pub) { sort(new int[] {1, secret}); return sort(new int[] {1, pub}); }
}

class Cipher {
    static byte[] encrypt(byte[] text, int key) {
        byte[] out = new byte[text.length];
        for (int i = 0; i < text.length; i++) out[i] = (byte) (text[i] ^ key);
        return out;
    }

    static void leakData(int secret, int pub) { Env.send(encrypt("text".getBytes(), secret)); }
    static void safe(int secret, int pub) { Env.send(encrypt("text".getBytes(), secret).length); }
}

class Login {
    static int attempts;
    static boolean open;

    static void attempt(String password, String guess) { attempts++; open = password.equals(guess); }

    static void leakBranch(int secret, int pub) {
        attempt(Env.secretText(), "s" + pub);
        Env.send(open ? "welcome" : "denied");
    }

    static void alarmIfObserved(int secret, int pub) {
        attempt(Env.secretText(), "s" + pub);
        Env.send("attempt " + attempts);
    }
}

class Masking {
    static String mask(String text) {
        StringBuilder out = new StringBuilder();
        for (char c : text.toCharArray()) out.append('*');
        return out.toString();
    }

    static void leakBranch(int secret, int pub) { Env.send(mask(Env.secretText())); }
    static void alarmIfObserved(int secret, int pub) { mask(Env.secretText()); Env.send(mask("name" + pub)); }
}

class Memo {
    static final Map<Integer, Integer> CACHE = new HashMap<>();
    static int misses;

    static int square(int x) {
        Integer known = CACHE.get(x);
        if (known != null) return known;
        misses++;
        CACHE.put(x, x * x);
        return x * x;
    }

    static int leakBranch(int secret, int pub) { square(secret); square(pub); return misses; }
    static int safe(int secret, int pub) { square(pub); Login.attempts = square(1) * secret; return misses; }
}

class Voting {
    static int[] tally(int vote) {
        int[] counts = new int[2];
        if (vote > 0) counts[0]++; else counts[1]++;
        return counts;
    }

    static void leakBranch(int secret, int pub) { Env.send(tally(secret)[0]); }
    static void safe(int secret, int pub) { tally(secret); Env.send(tally(pub)[0]); }
}

class Singletons {
    static class Config {
        private static Config instance;
        String host = "host", key;

        static Config get() { if (instance == null) instance = new Config(); return instance; }
    }

    static void leakData(int secret, int pub) { Config.get().key = Env.secretText(); Env.send(Config.get().key); }
    static void safe(int secret, int pub) { Config.get().key = Env.secretText(); Env.send(Config.get().host); }
}
