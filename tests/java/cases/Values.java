// Strings, builders, boxes, Math, Arrays and other plain values.
package values;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.util.*;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

class Keep { static Object object; static int number; }

class Strings {
    static String clean(int value) { return String.valueOf(value).trim().toUpperCase().concat("x").replace('1', '2'); }

    static String leakData(int secret, int pub) { return clean(secret); }
    static int leakDataLength(int secret, int pub) { return Integer.toString(secret).length(); }
    static boolean leakDataArgument(int secret, int pub) { return "1".equals("" + secret); }
    static String safe(int secret, int pub) { clean(secret); return clean(pub); }
}

class SharedLiteral {
    static String leakData(int secret, int pub) { return "a".concat("" + secret); }
    static String safe(int secret, int pub) { String a = "a"; a.concat("" + secret); return a; }
}

class StringRanges {
    static int leakIfObserved(int secret, int pub) { "abc".charAt(secret); return pub; }

    static int leakException(int secret, int pub) {
        try { "abc".substring(secret); return 0; } catch (IndexOutOfBoundsException e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { "abc".substring(secret); } catch (IndexOutOfBoundsException e) {}
        return pub;
    }
}

class Characters {
    static String leakData(int secret, int pub) { char[] c = {'a'}; c[0] += secret; return new String(c); }

    static int leakDataOut(int secret, int pub) {
        char[] c = new char[1];
        ("" + secret).getChars(0, 1, c, 0);
        return c[0];
    }

    static int leakDataBytes(int secret, int pub) { return ("" + secret).getBytes()[0]; }
    static String safe(int secret, int pub) { String s = "abc"; s.toCharArray()[0] += secret; return s; }
    static String safeCopied(int secret, int pub) { String s = new String("a"), t = new String("" + secret); return s; }
}

class Split {
    static String leakData(int secret, int pub) { return (pub + "," + secret).split(",")[1]; }
    static String leakDataTokens(int secret, int pub) { return new StringTokenizer(secret + " a").nextToken(); }

    static String leakBranchTokens(int secret, int pub) {
        StringTokenizer t = new StringTokenizer("a b");
        if (secret > 0) t.nextToken();
        return t.nextToken();
    }

    static String alarmIfObserved(int secret, int pub) {
        Keep.object = ("a," + secret).split(",");
        return ("a," + pub).split(",")[1];
    }
}

class Formatted {
    static String leakData(int secret, int pub) { return String.format("%d %s", pub, secret); }
    static String leakDataJoined(int secret, int pub) { return String.join(",", "a", "" + secret); }

    static String alarmIfObserved(int secret, int pub) {
        Keep.object = String.format("%d", secret);
        return String.format("%d", pub);
    }

    static String safeJoined(int secret, int pub) {
        try { Keep.object = String.join(",", "a", "" + secret); } catch (Throwable e) {}
        return String.join(",", "a", "" + pub);
    }
}

class Joiners {
    static String join(int value) { return new StringJoiner(",").add("a").add("" + value).toString(); }

    static String leakData(int secret, int pub) { return join(secret); }
    static String safe(int secret, int pub) { join(secret); return join(pub); }
}

class Builders {
    static void add(StringBuilder to, int value) { to.append('[').append(value).append(']'); }

    static String leakData(int secret, int pub) {
        StringBuilder a = new StringBuilder(), b = a.append(pub);
        add(b, secret);
        return a.toString();
    }

    static int leakBranch(int secret, int pub) {
        StringBuffer a = new StringBuffer();
        if (secret > 0) a.append('x');
        return a.length();
    }

    static int leakCapacity(int secret, int pub) { return new StringBuilder(secret & 7).capacity(); }

    static String leakInsert(int secret, int pub) {
        StringBuilder a = new StringBuilder("ab");
        a.insert(secret & 1, 'x');
        return a.toString();
    }

    static String leakOther(int secret, int pub) {
        return new StringBuilder().append(new StringBuilder().append(secret)).toString();
    }

    static String safe(int secret, int pub) {
        StringBuilder a = new StringBuilder(), b = new StringBuilder();
        add(a, secret);
        add(b, pub);
        return b.toString();
    }

    static String safeCopied(int secret, int pub) {
        StringBuilder a = new StringBuilder("a"), b = new StringBuilder();
        b.append(secret).append(a);
        return a.toString();
    }
}

class BuilderUsedTwice {
    static String leakData(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(pub);
        b.append(secret);
        return b.toString();
    }

    static String safe(int secret, int pub) {
        StringBuilder b = new StringBuilder().append(pub);
        new StringBuilder(b).append(secret);
        return b.toString();
    }
}

class Boxes {
    static int leakData(int secret, int pub) { Integer boxed = secret; Number n = boxed; return (int) n.longValue(); }
    static boolean leakCache(int secret, int pub) { return Integer.valueOf(secret) == Integer.valueOf(secret); }
    @SuppressWarnings("removal") static int leakDataNew(int secret, int pub) { return new Integer(secret); }
    static boolean leakCharacter(int secret, int pub) { return Character.isDigit((char) (secret + '/')); }
    static int safe(int secret, int pub) { Integer a = secret, b = pub; a++; b++; Keep.object = a; return b; }

    static boolean safeConstants(int secret, int pub) {
        Keep.object = secret > 0 ? Boolean.TRUE : Boolean.FALSE;
        return Boolean.TRUE;
    }
}

class Parsing {
    static int leakData(int secret, int pub) { return Integer.parseInt("" + secret); }

    static int leakException(int secret, int pub) {
        try { Integer.parseInt("1" + secret); return 0; } catch (NumberFormatException e) { return 1; }
    }

    static int safe(int secret, int pub) {
        try { Integer.parseInt("1" + secret); } catch (NumberFormatException e) {}
        return pub;
    }
}

class Maths {
    static int leakData(int secret, int pub) { return Math.max(pub, (int) Math.sqrt(Math.abs(secret))); }

    static int leakIfObserved(int secret, int pub) {
        Keep.number = Math.addExact(secret, Integer.MAX_VALUE);
        return pub;
    }

    static int leakIfObservedModulus(int secret, int pub) { Keep.number = Math.floorMod(1, secret); return pub; }

    static int safe(int secret, int pub) {
        Keep.number = Math.abs(secret) + Integer.bitCount(secret);
        return Math.min(pub, 2);
    }
}

class BigNumbers {
    static String leakData(int secret, int pub) { return BigInteger.TEN.add(BigInteger.valueOf(secret)).toString(); }

    static int safe(int secret, int pub) {
        Keep.object = BigInteger.valueOf(secret);
        return BigInteger.TEN.add(BigInteger.valueOf(pub)).intValue();
    }

    static String alarmIfObserved(int secret, int pub) {
        Keep.object = new BigDecimal(secret).divide(BigDecimal.TEN, RoundingMode.UP).stripTrailingZeros().movePointLeft(1);
        return new BigDecimal(pub).divide(BigDecimal.TEN, RoundingMode.UP).toString();
    }
}

class Seeded {
    static int leakData(int secret, int pub) { return new Random(secret).nextInt(); }

    static int leakBranch(int secret, int pub) {
        Random r = new Random(1);
        if (secret > 0) r.nextInt();
        return r.nextInt();
    }

    static int safe(int secret, int pub) {
        Keep.number = new Random(secret).nextInt();
        return new Random(pub).nextInt();
    }
}

class ArrayHelpers {
    static int leakDataCopy(int secret, int pub) { return Arrays.copyOf(new int[] {secret}, 2)[0]; }

    static int leakDataMoved(int secret, int pub) {
        int[] a = {secret, 0};
        System.arraycopy(a, 0, a, 1, 1);
        return a[1];
    }

    static int leakDataCount(int secret, int pub) {
        int[] a = {0};
        System.arraycopy(new int[] {1}, 0, a, 0, secret & 1);
        return a[0];
    }

    static int leakDataFill(int secret, int pub) { int[] a = new int[2]; Arrays.fill(a, secret); return a[1]; }
    static String leakDataPrinted(int secret, int pub) { return Arrays.deepToString(new int[][] {{secret}}); }
    static int leakDataSearch(int secret, int pub) { return Arrays.binarySearch(new int[] {0, 1}, secret); }

    static String safe(int secret, int pub) {
        int[] a = {secret, 1}, b = {pub, 1};
        Arrays.sort(a);
        Arrays.sort(b);
        return Arrays.toString(b);
    }

    static int safeLength(int secret, int pub) { int[] a = new int[2]; Arrays.fill(a, secret); return a.length; }
}

class Optionals {
    static int leakData(int secret, int pub) { return Optional.of(secret).get(); }
    static boolean leakPresent(int secret, int pub) { return Optional.ofNullable(secret > 0 ? "a" : null).isPresent(); }
    static int leakDataMapped(int secret, int pub) { return Optional.of(pub).map(x -> x + secret).orElse(0); }

    static int safe(int secret, int pub) {
        Keep.object = Optional.of(secret).orElse(0);
        return Optional.of(pub).map(x -> x + 1).get();
    }
}

class Regexes {
    static final Pattern DIGIT = Pattern.compile("[1-9]");

    static boolean leakData(int secret, int pub) { return DIGIT.matcher("" + secret).matches(); }

    static boolean leakBranch(int secret, int pub) {
        Matcher m = DIGIT.matcher("1");
        if (secret > 0) m.find();
        return m.find();
    }

    static boolean alarmIfObserved(int secret, int pub) {
        DIGIT.matcher("" + secret).matches();
        return DIGIT.matcher("" + pub).matches();
    }
}

class Encodings {
    static String encode(int value) {
        return Base64.getEncoder().encodeToString(("" + value).getBytes(StandardCharsets.UTF_8));
    }

    static String escape(int value) { return URLEncoder.encode("" + value, StandardCharsets.UTF_8); }

    static String leakData(int secret, int pub) { return encode(secret); }
    static String leakDataEscaped(int secret, int pub) { return escape(secret); }
    static String safe(int secret, int pub) { encode(secret); return encode(pub); }
    static String alarmIfObserved(int secret, int pub) { escape(secret); return escape(pub); }
}

class Digests {
    static int hash(byte[] salt, int value) throws Exception {
        MessageDigest digest = MessageDigest.getInstance("SHA-256");
        digest.update((byte) value);
        digest.update(salt);
        return digest.digest()[0];
    }

    static int leakData(int secret, int pub) throws Exception { return hash(new byte[1], secret); }

    static int alarmIfObserved(int secret, int pub) throws Exception {
        byte[] salt = {1};
        hash(salt, secret);
        return hash(salt, pub);
    }
}

class Bits {
    static boolean leakData(int secret, int pub) {
        BitSet bits = new BitSet();
        bits.set(secret & 1);
        return bits.get(0);
    }

    static boolean alarmIfObserved(int secret, int pub) {
        BitSet a = new BitSet(), b = new BitSet();
        if (secret > 0) a.clear();
        b.set(pub);
        return b.get(0);
    }
}
