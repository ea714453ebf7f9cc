// State that the library keeps, and that no argument leads to.
package hidden;

import java.io.*;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Locale;
import java.util.logging.*;
import java.util.prefs.Preferences;
import lib.Env;

class Keep { static Object object; }

class FileContents {
    static int pass(int value) throws IOException {
        try (OutputStream out = new FileOutputStream(Env.path())) { out.write(value); }
        try (InputStream in = new FileInputStream(Env.path())) { return in.read(); }
    }

    static int leakData(int secret, int pub) throws IOException { return pass(secret); }
    static int safe(int secret, int pub) throws IOException { Keep.object = secret; return pass(pub); }
}

class WrappedFiles {
    static String pass(int value) throws IOException {
        try (PrintWriter out = new PrintWriter(new BufferedWriter(new FileWriter(Env.path())))) { out.println(value); }
        return Files.readAllLines(Paths.get(Env.path())).get(0);
    }

    static String leakData(int secret, int pub) throws IOException { return pass(secret); }
    static String safe(int secret, int pub) throws IOException { Keep.object = secret; return pass(pub); }
}

class FilePresence {
    static boolean leakBranch(int secret, int pub) throws IOException {
        if (secret > 0) new File(Env.path()).createNewFile();
        return new File(Env.path()).exists();
    }

    static boolean safe(int secret, int pub) {
        Keep.object = new File("" + secret).getName();
        return new File(Env.path()).exists();
    }
}

class SystemProperties {
    static String leakData(int secret, int pub) {
        System.setProperty("a", "" + secret);
        return System.getProperty("a");
    }

    static int leakDataTable(int secret, int pub) {
        System.getProperties().put("a", "" + secret);
        return Integer.getInteger("a");
    }

    static Object leakDataView(int secret, int pub) {
        System.setProperty("a", "" + secret);
        return System.getProperties().get("a");
    }

    static String safe(int secret, int pub) {
        System.setProperty("a", "" + pub);
        Keep.object = System.getProperty("a") + secret;
        return System.getProperty("a");
    }
}

class Preference {
    static int pass(int value) throws Exception {
        Preferences.userRoot().node(Env.unique()).putInt("a", value);
        int stored = Preferences.userRoot().node(Env.unique()).getInt("a", 0);
        Preferences.userRoot().node(Env.unique()).removeNode();
        return stored;
    }

    static int leakData(int secret, int pub) throws Exception { return pass(secret); }
    static int safe(int secret, int pub) throws Exception { Keep.object = secret; return pass(pub); }
}

class Interned {
    static boolean probe(int value) {
        if (value > 0) Keep.object = new String(Env.unique()).intern();
        String mine = new String(Env.unique());
        return mine.intern() == mine;
    }

    static boolean leakBranch(int secret, int pub) { return probe(secret); }
    static boolean safe(int secret, int pub) { Keep.object = secret; return probe(pub); }
}

class DefaultLocale {
    static void choose(int value) { Locale.setDefault(value > 0 ? new Locale("tr") : Locale.US); }

    static String leakCase(int secret, int pub) { choose(secret); return "i".toUpperCase(); }
    static String leakFormat(int secret, int pub) { choose(secret); return String.format("%.1f", 0.5); }

    static String leakFormatter(int secret, int pub) {
        choose(secret);
        return new java.util.Formatter().format("%.1f", 0.5).toString();
    }

    static boolean leakScanner(int secret, int pub) {
        choose(secret);
        return new java.util.Scanner("0,5").hasNextDouble();
    }

    static String safe(int secret, int pub) { choose(secret); return "i".toUpperCase(Locale.ROOT); }
}

class Loggers {
    static String seen;

    static String log(int value) {
        Logger kept = Logger.getLogger(Env.unique());
        kept.setUseParentHandlers(false);
        kept.setFilter(entry -> { seen = entry.getMessage(); return false; });
        Logger.getLogger(Env.unique()).info("" + value);
        Keep.object = kept;
        return seen;
    }

    static String leakData(int secret, int pub) { return log(secret); }
    static String safe(int secret, int pub) { Keep.object = secret; return log(pub); }
}

class NetworkDefaults {
    static boolean pass(int value) {
        java.net.HttpURLConnection.setFollowRedirects(value > 0);
        return java.net.HttpURLConnection.getFollowRedirects();
    }

    static boolean leak(int secret, int pub) { return pass(secret); }
    static boolean safe(int secret, int pub) { Keep.object = secret; return pass(pub); }
}

class Hooks {
    static boolean pass(int value) {
        Thread hook = new Thread();
        if (value > 0) Runtime.getRuntime().addShutdownHook(hook);
        return Runtime.getRuntime().removeShutdownHook(hook);
    }

    static boolean leakBranch(int secret, int pub) { return pass(secret); }
    static boolean safe(int secret, int pub) { Keep.object = secret; return pass(pub); }
}

class StandardStreams {
    static void gap(int secret, int pub) { System.setOut(new PrintStream(new ByteArrayOutputStream())); }
}

class Installed {
    static void gap(int secret, int pub) { java.net.Authenticator.setDefault(new java.net.Authenticator() {}); }
}
