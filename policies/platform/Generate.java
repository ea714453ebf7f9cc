import java.io.IOException;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReader;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/**
 * Prints java.txt from the JDK that runs it. The committed table is JDK 25's:
 *
 * <pre>java policies/platform/Generate.java &gt; policies/platform/java.txt</pre>
 *
 * <p>Each public class has a line, and the lines are sorted. A line has six columns, separated by
 * spaces: the descriptor; the flags (f final, i interface, t throwable); the superclass; the
 * interfaces; the names of the methods that a subclass can override; and the names of those that it
 * can only inherit. Lists are separated by commas, and an empty column is a dash.
 */
final class Generate {
    private static final List<String> MODULES = List.of("java.base", "java.sql");
    private static final List<String> PACKAGES = List.of(
            "java.io", "java.lang", "java.math", "java.net", "java.nio", "java.security", "java.sql",
            "java.text", "java.time", "java.util", "javax.crypto");
    /** Large, and not on Android. */
    private static final List<String> LEFT_OUT = List.of("java.lang.classfile", "java.lang.foreign");

    private Generate() {}

    public static void main(String[] arguments) throws IOException, ClassNotFoundException {
        Set<String> lines = new TreeSet<>();
        for (String module : MODULES) {
            try (ModuleReader reader = ModuleFinder.ofSystem().find(module).orElseThrow().open()) {
                for (String file : reader.list().filter(name -> name.endsWith(".class")).toList()) {
                    String name = file.substring(0, file.lastIndexOf('.')).replace('/', '.');
                    if (isWanted(name)) {
                        Class<?> type = Class.forName(name, false, ClassLoader.getPlatformClassLoader());
                        if (isListed(type)) {
                            lines.add(line(type));
                        }
                    }
                }
            }
        }
        System.out.print(String.join("\n", lines) + "\n");
    }

    private static boolean isWanted(String name) {
        return PACKAGES.stream().anyMatch(prefix -> name.startsWith(prefix + "."))
                && LEFT_OUT.stream().noneMatch(prefix -> name.startsWith(prefix + "."));
    }

    private static boolean isVisible(int modifiers) {
        return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
    }

    private static boolean isListed(Class<?> type) {
        for (Class<?> outer = type; outer != null; outer = outer.getEnclosingClass()) {
            if (!isVisible(outer.getModifiers())) {
                return false;
            }
        }
        return isWanted(type.getName()) && type.getModule().isExported(type.getPackageName());
    }

    /** An ancestor that is not listed lends the class its own supertypes and methods. */
    private static String line(Class<?> type) {
        List<String> superclass = new ArrayList<>();
        Set<String> interfaces = new TreeSet<>();
        Set<String> overridable = new TreeSet<>();
        Set<String> fixed = new TreeSet<>();
        List<Class<?>> merged = new ArrayList<>(List.of(type));
        for (int next = 0; next < merged.size(); next++) {
            Class<?> part = merged.get(next);
            List<Class<?>> parents = new ArrayList<>(List.of(part.getInterfaces()));
            if (part.getSuperclass() != null) {
                parents.add(part.getSuperclass());
            }
            for (Class<?> parent : parents) {
                if (isListed(parent)) {
                    (parent.isInterface() ? interfaces : superclass).add(parent.descriptorString());
                } else {
                    merged.add(parent);
                }
            }
            for (Method method : part.getDeclaredMethods()) {
                int modifiers = method.getModifiers();
                if (isVisible(modifiers) && !Modifier.isStatic(modifiers)) {
                    (Modifier.isFinal(modifiers) ? fixed : overridable).add(method.getName());
                }
            }
        }
        boolean isFinal = Modifier.isFinal(type.getModifiers());
        if (isFinal) {
            overridable.clear();
            fixed.clear();
        }
        String flags = (isFinal ? "f" : "")
                + (type.isInterface() ? "i" : "")
                + (Throwable.class.isAssignableFrom(type) ? "t" : "");
        return String.join(" ", type.descriptorString(), flags.isEmpty() ? "-" : flags,
                column(superclass), column(interfaces), column(overridable), column(fixed));
    }

    private static String column(Collection<String> items) {
        return items.isEmpty() ? "-" : String.join(",", items);
    }
}
