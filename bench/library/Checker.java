package bench.library;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/** Asks `dexcert batch` about many programs at once. */
record Checker(Path dexcert, Path policy, Path scratch) {
    List<Boolean> certifies(List<Map<String, byte[]>> programs) throws IOException, InterruptedException {
        if (programs.isEmpty()) {
            return List.of();
        }
        List<String> jars = new ArrayList<>();
        for (Map<String, byte[]> classes : programs) {
            Path jar = scratch.resolve(jars.size() + ".jar");
            write(classes, jar);
            jars.add(jar.toString());
        }
        Process process = new ProcessBuilder(
            dexcert.toString(), "batch", "--jobs=1", "--format=json", "--entry=Case.run", "--policy=" + policy)
                              .redirectInput(Files.write(scratch.resolve("inputs"), jars).toFile())
                              .redirectError(ProcessBuilder.Redirect.INHERIT)
                              .start();
        List<String> reports =
            new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8).lines().toList();
        process.waitFor();
        if (reports.size() != programs.size()) {
            throw new IOException("dexcert reported on " + reports.size() + " of " + programs.size() + " programs");
        }
        for (String report : reports) {
            if (report.contains("\"verdict\":\"error\"")) {
                throw new IOException(report);
            }
        }
        return reports.stream().map(report -> report.contains("\"verdict\":\"certified\"")).toList();
    }

    /** An earlier release may not know all that the policy says. */
    boolean readsPolicy() throws IOException, InterruptedException {
        Process process = new ProcessBuilder(dexcert.toString(), "batch", "--policy=" + policy)
                              .redirectInput(Files.write(scratch.resolve("inputs"), List.of()).toFile())
                              .redirectErrorStream(true)
                              .start();
        String said = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        process.waitFor();
        return !said.contains("unknown key");
    }

    static void write(Map<String, byte[]> classes, Path jar) throws IOException {
        try (OutputStream file = new java.io.BufferedOutputStream(Files.newOutputStream(jar));
            ZipOutputStream zip = new ZipOutputStream(file)) {
            for (Map.Entry<String, byte[]> each : classes.entrySet()) {
                CRC32 checksum = new CRC32();
                checksum.update(each.getValue());
                ZipEntry entry = new ZipEntry(each.getKey() + ".class");
                entry.setMethod(ZipEntry.STORED);
                entry.setSize(each.getValue().length);
                entry.setCrc(checksum.getValue());
                zip.putNextEntry(entry);
                zip.write(each.getValue());
            }
        }
    }
}
