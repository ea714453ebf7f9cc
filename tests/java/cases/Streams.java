// Byte and character streams, and buffers.
package streams;

import java.io.*;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.util.Scanner;
import lib.Env;

class Bytes {
    static byte[] encode(int value) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (DataOutputStream out = new DataOutputStream(new BufferedOutputStream(bytes))) { out.writeInt(value); }
        return bytes.toByteArray();
    }

    static int decode(byte[] bytes) throws IOException {
        return new DataInputStream(new ByteArrayInputStream(bytes)).readInt();
    }

    static int leakData(int secret, int pub) throws IOException { return decode(encode(secret)); }
    static int alarmIfObserved(int secret, int pub) throws IOException { encode(secret); return decode(encode(pub)); }
}

class InMemory {
    static int leakBranch(int secret, int pub) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        if (secret > 0) out.write(1);
        return out.size();
    }

    static String leakDataBuffer(int secret, int pub) {
        StringWriter w = new StringWriter();
        w.getBuffer().append(secret);
        return w.toString();
    }

    static int leakDataLater(int secret, int pub) {
        byte[] b = {0};
        ByteArrayInputStream in = new ByteArrayInputStream(b);
        b[0] = (byte) secret;
        return in.read();
    }

    static String safe(int secret, int pub) {
        StringWriter a = new StringWriter(), b = new StringWriter();
        a.write("" + secret);
        b.write("" + pub);
        return b.toString();
    }
}

class Positions {
    static int leakBranch(int secret, int pub) throws IOException {
        Reader r = new StringReader("ab");
        if (secret > 0) r.read();
        return r.read();
    }

    static int leakDataSkip(int secret, int pub) {
        ByteArrayInputStream in = new ByteArrayInputStream(new byte[2]);
        in.skip(secret);
        return in.available();
    }

    static int leakBranchBelow(int secret, int pub) throws IOException {
        Reader inner = new StringReader("ab");
        if (secret > 0) new BufferedReader(inner).readLine();
        return inner.read();
    }

    static int safe(int secret, int pub) {
        ByteArrayInputStream a = new ByteArrayInputStream(new byte[2]), b = new ByteArrayInputStream(new byte[2]);
        if (secret > 0) a.read();
        return b.available();
    }
}

class IntoArray {
    static int read(int value) throws IOException {
        char[] buffer = new char[4];
        new StringReader("" + value).read(buffer);
        return buffer[0];
    }

    static int leakData(int secret, int pub) throws IOException { return read(secret); }
    static int alarmIfObserved(int secret, int pub) throws IOException { read(secret); return read(pub); }
}

class Printing {
    static String print(int value) {
        StringWriter text = new StringWriter();
        PrintWriter out = new PrintWriter(text);
        out.println(value);
        out.flush();
        return text.toString();
    }

    static String leakData(int secret, int pub) { return print(secret); }

    static String leakDataFormat(int secret, int pub) {
        ByteArrayOutputStream b = new ByteArrayOutputStream();
        new PrintStream(b, true).printf("%d", secret);
        return b.toString();
    }

    static String leakDataFormatter(int secret, int pub) {
        StringBuilder b = new StringBuilder();
        new java.util.Formatter(b).format("%d", secret);
        return b.toString();
    }

    static String safe(int secret, int pub) { print(secret); return print(pub); }

    static int leakClosed(int secret, int pub) {
        java.util.Formatter f = new java.util.Formatter();
        if (secret > 0) f.close();
        try { f.toString(); return 0; } catch (IllegalStateException e) { return 1; }
    }
}

class Console {
    static int leakIfObserved(int secret, int pub) { System.out.println(secret > 0 ? new char[0] : null); return pub; }

    static int safe(int secret, int pub) {
        System.out.println("secret " + secret);
        System.out.println(pub);
        return pub;
    }

    static int safeObject(int secret, int pub) { System.out.println((Object) secret); return pub; }
    static int safeUnderBranch(int secret, int pub) { if (secret > 0) System.out.println("positive"); return pub; }
}

class OwnInput {
    static class Constant extends InputStream {
        final int value;

        Constant(int value) { this.value = value; }
        public int read() { return 0; }
        public int read(byte[] buffer, int start, int length) { buffer[start] = (byte) value; return 1; }
    }

    static int leakData(int secret, int pub) throws IOException {
        return new BufferedInputStream(new Constant(secret)).read();
    }

    static int leakDataTwice(int secret, int pub) throws IOException {
        return new DataInputStream(new BufferedInputStream(new Constant(secret))).readByte();
    }

    static int safe(int secret, int pub) throws IOException {
        new Constant(secret);
        return new BufferedInputStream(new Constant(pub)).read();
    }
}

class OwnOutput {
    static class Last extends OutputStream { int last; public void write(int value) { last = value; } }

    static class Bulk extends Writer {
        int last;

        public void write(char[] buffer, int start, int length) { last = buffer[start]; }
        public void flush() {}
        public void close() {}
    }

    static int through(int value) {
        Last out = new Last();
        new PrintStream(new BufferedOutputStream(out), true).println(value);
        return out.last;
    }

    static int print(int value) { Last out = new Last(); new PrintStream(out, true).print(value); return out.last; }

    static int leakData(int secret, int pub) { return print(secret); }

    static int leakDataBulk(int secret, int pub) {
        Bulk out = new Bulk();
        new PrintWriter(out).print(secret);
        return out.last;
    }

    static int leakBranchFlush(int secret, int pub) throws IOException {
        Last out = new Last();
        OutputStream b = new BufferedOutputStream(out);
        b.write(1);
        if (secret > 0) b.flush();
        return out.last;
    }

    static int alarmIfObserved(int secret, int pub) { print(secret); return print(pub) + through(pub); }

    static int leakSwallowed(int secret, int pub) {
        PrintStream out = new PrintStream(new OutputStream() { public void write(int b) throws IOException { if (Env.secret() > 0) throw new IOException(); } });
        out.write(1);
        return out.checkError() ? 1 : 0;
    }
}

class Pipes {
    static int pipe(int value) throws IOException {
        PipedOutputStream out = new PipedOutputStream();
        PipedInputStream in = new PipedInputStream(out);
        out.write(value);
        return in.read();
    }

    static int leakData(int secret, int pub) throws IOException { return pipe(secret); }
    static int safe(int secret, int pub) throws IOException { return pipe(pub); }
}

class Scanners {
    static int leakData(int secret, int pub) { return new Scanner("" + secret).nextInt(); }

    static String leakBranch(int secret, int pub) {
        Scanner s = new Scanner("a b");
        if (secret > 0) s.next();
        return s.next();
    }

    static int alarmIfObserved(int secret, int pub) {
        new Scanner("" + secret).nextInt();
        return new Scanner("" + pub).nextInt();
    }
}

class Buffers {
    static int roundTrip(int value) {
        ByteBuffer b = ByteBuffer.allocate(4);
        b.putInt(value);
        b.flip();
        return b.getInt();
    }

    static int leakData(int secret, int pub) { return roundTrip(secret); }

    static int leakDataWrapped(int secret, int pub) {
        byte[] a = {0};
        ByteBuffer.wrap(a).put((byte) secret);
        return a[0];
    }

    static int leakDataArray(int secret, int pub) {
        ByteBuffer b = ByteBuffer.allocate(1);
        b.array()[0] = (byte) secret;
        return b.get();
    }

    static int leakDataView(int secret, int pub) {
        ByteBuffer b = ByteBuffer.allocate(4);
        b.asIntBuffer().put(secret);
        return b.get(3);
    }

    static int leakBranch(int secret, int pub) {
        ByteBuffer b = ByteBuffer.allocate(4);
        if (secret > 0) b.get();
        return b.remaining();
    }

    static int leakBranchSource(int secret, int pub) {
        ByteBuffer b = ByteBuffer.allocate(4);
        if (secret > 0) ByteBuffer.allocate(4).put(b);
        return b.remaining();
    }

    static int leakDataSequence(int secret, int pub) {
        StringBuilder s = new StringBuilder("a");
        CharBuffer b = CharBuffer.wrap(s);
        s.setCharAt(0, (char) secret);
        return b.get();
    }

    static int leakDataSlice(int secret, int pub) {
        CharBuffer b = CharBuffer.allocate(1);
        CharSequence s = b.subSequence(0, 1);
        b.put((char) secret);
        return s.charAt(0);
    }

    static int alarmIfObserved(int secret, int pub) { roundTrip(secret); return roundTrip(pub); }
}
