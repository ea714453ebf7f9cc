import com.android.dx.command.dexer.Main;
import com.android.tools.r8.D8;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.tools.ToolProvider;

/** Compiles topics to DEX, all in one JVM. Arguments: a folder that holds the compiled library, and the topics. */
public final class Build {
    private final Path work;
    private final String topic;

    private Build(Path work, String topic) {
        this.work = work;
        this.topic = topic;
    }

    public static void main(String[] args) throws Exception {
        for (String topic : List.of(args).subList(1, args.length)) {
            Build build = new Build(Path.of(args[0]), topic);
            // D8 takes no sealed class, so no enum of Java 17. Below API 26, it refuses method handles.
            build.d8(build.javac("16"), topic.equals("Handles") ? "26" : "1");
            // dx reads no class file with records.
            if (!topic.equals("Records")) {
                build.dx(build.javac("8"), "dx");
            }
            // Since Java 9, concatenation is an invoke-custom, which only dx keeps.
            if (topic.equals("Concatenation")) {
                build.dx(build.javac("9"), "dx9");
            }
            if (List.of("Concatenation", "Language", "Records").contains(topic)) {
                build.jar(build.javac("17"));
            }
        }
    }

    private Path javac(String version) {
        Path classes = work.resolve(version).resolve(topic);
        String[] args = {
            "-source", version, "-target", version, "-Xlint:-options", "-XDsuppressNotes", "-proc:none",
            "-cp", work.resolve("library").toString(), "-d", classes.toString(), "cases/" + topic + ".java",
        };
        if (ToolProvider.getSystemJavaCompiler().run(null, null, null, args) != 0) {
            throw new IllegalStateException("javac failed on " + topic);
        }
        return classes;
    }

    private void dx(Path classes, String compiler) throws IOException {
        Main.Arguments arguments = new Main.Arguments();
        arguments.parseFlags(new String[] {"--min-sdk-version=26", "--output=" + output(compiler)});
        arguments.fileNames = new String[] {classes.toString()};
        arguments.makeOptionsObjects();
        if (Main.run(arguments) != 0) {
            throw new IllegalStateException("dx failed on " + topic);
        }
    }

    private void d8(Path classes, String api) throws IOException {
        List<String> args = new ArrayList<>(List.of(
            "--release", "--min-api", api, "--lib", System.getProperty("java.home"),
            "--classpath", work.resolve("library").toString(), "--output", work.toString()));
        try (Stream<Path> files = Files.walk(classes)) {
            files.filter(Files::isRegularFile).map(Path::toString).sorted().forEach(args::add);
        }
        D8.main(args.toArray(String[]::new));
        Files.move(work.resolve("classes.dex"), output("d8"), StandardCopyOption.REPLACE_EXISTING);
    }

    private void jar(Path classes) {
        String[] args = {
            "--create", "--no-manifest", "--date=2000-01-01T00:00:00Z", "--file=jars/" + topic + ".jar",
            "-C", classes.toString(), ".",
        };
        if (java.util.spi.ToolProvider.findFirst("jar").orElseThrow().run(System.out, System.err, args) != 0) {
            throw new IllegalStateException("jar failed on " + topic);
        }
    }

    private Path output(String compiler) {
        return Path.of("dex", topic + "." + compiler + ".dex");
    }
}
