import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import javax.tools.ToolProvider;

/**
 * Runs many compilers in one JVM. Each line of standard input is javac, dx, D8 or R8, and then its arguments,
 * separated by tabs. The jar that holds the last three must be on the class path.
 */
public final class Compile {
    private Compile() {}

    public static void main(String[] args) throws Exception {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            String[] words = line.split("\t");
            String[] arguments = Arrays.copyOfRange(words, 1, words.length);
            switch (words[0]) {
                case "javac" -> ToolProvider.getSystemJavaCompiler().run(null, null, null, arguments);
                case "dx" -> dx(arguments);
                default -> Class.forName("com.android.tools.r8." + words[0])
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments);
            }
        }
    }

    /** Its own main would end the JVM on a class that it refuses. The last argument is the input. */
    private static void dx(String[] words) throws ReflectiveOperationException {
        Class<?> type = Class.forName("com.android.dx.command.dexer.Main$Arguments");
        Object arguments = type.getConstructor().newInstance();
        type.getMethod("parseFlags", String[].class).invoke(arguments, (Object) Arrays.copyOf(words, words.length - 1));
        type.getField("fileNames").set(arguments, new String[] {words[words.length - 1]});
        type.getMethod("makeOptionsObjects").invoke(arguments);
        Class.forName("com.android.dx.command.dexer.Main").getMethod("run", type).invoke(null, arguments);
    }
}
