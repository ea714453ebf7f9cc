import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Properties;
import java.util.Set;
import java.util.logging.LogManager;
import java.util.stream.Stream;

/** Runs every case over a grid of inputs, and fails unless the secret shows exactly where the name says. */
public final class Confirm {
    private static final int[] SECRETS = {0, 1, 2, -1, 1000};
    private static final int[] PUBLICS = {0, 1, 3};

    /** The runs whose outputs depend on the secret. */
    private enum Shows { NEVER, IN_CRASHES, IN_COMPLETE_RUNS }

    private record Run(List<String> outputs, boolean crashed) {}

    private final Path work;
    private final URL[] classPath;

    private Confirm(Path work, Path classes) throws Exception {
        this.work = work;
        classPath = new URL[] {classes.toUri().toURL(), work.resolve("library").toUri().toURL()};
    }

    public static void main(String[] args) throws Exception {
        PrintStream out = System.out;
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        System.setErr(System.out);
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> {
            if (thread.getName().equals("main")) {
                thrown.printStackTrace(out);
            }
        });
        Path work = Path.of(args[0]);
        int confirmed = 0;
        int wrong = 0;
        for (String topic : List.of(args).subList(1, args.length)) {
            Path classes = work.resolve("16").resolve(topic);
            Confirm confirm = new Confirm(work, classes);
            for (Method method : confirm.cases(classes)) {
                Shows found = confirm.observe(method);
                if (found == claim(method.getName())) {
                    confirmed++;
                } else {
                    wrong++;
                    out.println(method.getDeclaringClass().getName() + "." + method.getName() + ": " + found);
                }
            }
        }
        out.println(confirmed + " cases confirmed, " + wrong + " not");
        System.exit(wrong == 0 ? 0 : 1);
    }

    /** Null for a helper, and for a case whose name claims nothing about its runs. */
    private static Shows claim(String name) {
        if (name.startsWith("leakIfObserved")) {
            return Shows.IN_CRASHES;
        }
        if (name.startsWith("leak") || name.startsWith("unseen")) {
            return Shows.IN_COMPLETE_RUNS;
        }
        return name.startsWith("safe") || name.startsWith("alarm") ? Shows.NEVER : null;
    }

    private List<Method> cases(Path classes) throws Exception {
        List<Method> cases = new ArrayList<>();
        try (URLClassLoader loader = new URLClassLoader(classPath, null); Stream<Path> files = Files.walk(classes)) {
            for (Path file : files.filter(Files::isRegularFile).sorted().toList()) {
                String name = classes.relativize(file).toString().replace(".class", "").replace('/', '.');
                Stream.of(loader.loadClass(name).getDeclaredMethods())
                    .filter(method -> claim(method.getName()) != null)
                    .forEach(cases::add);
            }
        }
        return cases;
    }

    /** Null if every run crashes, which would confirm nothing. */
    private Shows observe(Method method) throws Exception {
        boolean completes = false;
        Shows shows = Shows.NEVER;
        for (int pub : PUBLICS) {
            Set<Run> runs = new HashSet<>();
            for (int secret : SECRETS) {
                Run run = run(method, secret, pub);
                // A difference counts only if the secret is its cause.
                if (runs.add(run) && runs.size() > 1 && !run.equals(run(method, secret, pub))) {
                    throw new IllegalStateException(method + " is not deterministic");
                }
            }
            long complete = runs.stream().filter(run -> !run.crashed).count();
            if (complete > 1) {
                return Shows.IN_COMPLETE_RUNS;
            }
            completes |= complete > 0;
            shows = runs.size() > 1 ? Shows.IN_CRASHES : shows;
        }
        return completes ? shows : null;
    }

    /** Calls the case twice with fresh classes, since an entry point may be called again. */
    private Run run(Method original, int secret, int pub) throws Exception {
        Properties properties = (Properties) System.getProperties().clone();
        Locale locale = Locale.getDefault();
        try (URLClassLoader loader = new URLClassLoader(classPath, ClassLoader.getPlatformClassLoader())) {
            List<String> outputs = new ArrayList<>();
            loader.loadClass("lib.Env").getMethod("start", int.class, List.class, Path.class)
                .invoke(null, secret, outputs, work);
            Method method = loader.loadClass(original.getDeclaringClass().getName())
                .getDeclaredMethod(original.getName(), int.class, int.class);
            method.setAccessible(true);
            try {
                for (int call = 0; call < 2; call++) {
                    outputs.add(Arrays.deepToString(new Object[] {method.invoke(null, secret, pub)}));
                }
                return new Run(outputs, false);
            } catch (InvocationTargetException crash) {
                // A message may name the class loader, with its identity hash.
                outputs.add(crash.getCause().toString().replaceAll("@\\w+", ""));
                return new Run(outputs, true);
            }
        } finally {
            System.setProperties(properties);
            Locale.setDefault(locale);
            LogManager.getLogManager().reset();
            Thread.interrupted();
        }
    }
}
