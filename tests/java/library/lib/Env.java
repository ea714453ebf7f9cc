package lib;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;

/** The sources and the sink of the cases. */
public final class Env {
    private static int secret;
    private static List<String> outputs;
    private static Path folder;
    private static final String UNIQUE = UUID.randomUUID().toString();

    public static void start(int secret, List<String> outputs, Path folder) {
        Env.secret = secret;
        Env.outputs = outputs;
        Env.folder = folder;
    }

    public static int secret() { return secret; }

    public static String secretText() { return "s" + secret; }

    public static synchronized void send(int value) { outputs.add(String.valueOf(value)); }

    public static synchronized void send(Object value) { outputs.add(Arrays.deepToString(new Object[] {value})); }

    /** A name that no other run uses. */
    public static String unique() { return UNIQUE; }

    /** The path of a file that no other run uses. */
    public static String path() { return folder.resolve(UNIQUE).toString(); }
}
