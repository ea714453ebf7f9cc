"""Random Java programs that always end, and that log all they compute."""

import random
import re

# In a template, <T> is an expression of that type, <name> a choice from WORDS, and <BLOCK> some statements.
VARIABLES = {
    "I": "i j n by sh ch o.x ints[1]",
    "J": "l wide o.y",
    "F": "f",
    "D": "d o.z",
    "Z": "z",
    "S": "s",
    "O": "any o s ints null",
    "B": "o p",
}
LITERALS = {
    "I": "0 1 2 3 -1 7 31 32 33 127 128 255 65535 65536 Integer.MAX_VALUE Integer.MIN_VALUE 'a'",
    "J": "0L 1L -1L 63L 4294967296L 123456789012345L Long.MAX_VALUE Long.MIN_VALUE",
    "F": "0f -0f 0.5f -2.5f 16777217f 1e30f Float.MIN_VALUE Float.NaN Float.NEGATIVE_INFINITY",
    "D": "0.0 -0.0 0.1 -1.5 2.5 0.49999999999999994 1e19 1e300 Double.MIN_VALUE Double.NaN",
    "Z": "true false",
    "S": r'"" "a" "\tab\t" "-12" "Aa" "BB" "\u00e9\ud83d\ude00"',
    "O": "base(1) bases()",
    "B": "base(2) sub(3)",
}
WORDS = {
    "arith": "+ - * / % + - *",
    "bits": "& | ^",
    "shift": "<< >> >>>",
    "test": "== != < <= > >=",
    "pick": "min max",
    "exact": "floorDiv floorMod addExact subtractExact multiplyExact",
    "ending": '"" "" "0" "x"',
    "narrow": "byte short char",
    "round": "abs sqrt floor ceil rint signum",
    "int": "i j n by sh ch o.x p.x Early.v Late.v",
    "class": "Base Sub Shape String Integer int[] Object[] Base[] Comparable",
    "caught": "ArithmeticException NullPointerException IndexOutOfBoundsException ClassCastException "
    "IllegalArgumentException Own RuntimeException LinkageError",
    "number": "<I> <J> <F> <D>",
    "index": "(<I>&1) (<I>&1) (<I>%4)",
}
EXPRESSIONS = {
    "I": """<I> <arith> <I> ; <I> <arith> <I> ; <I> <bits> <I> ; <I> <shift> <I> ; - <I> ; ~<I> ; (<narrow>) <number>
        ; (int) <number> ; <Z> ? <I> : <I> ; <int>++ ; --<int> ; ints[<index>] ; ints.length ; bytes[<index>]
        ; chars[<index>] ; grid[<index>][<index>] ; <B>.m(<I>) ; ((Shape) <B>).twice(<I>) ; <B>.x ; NEXT(<I>, <J>)
        ; Math.<pick>(<I>, <I>) ; Math.<exact>(<I>, <I>) ; Math.abs(<I>) ; Math.round(<F>) ; <S>.length()
        ; <S>.charAt(<index>) ; <S>.hashCode() ; <S>.indexOf(<S>) ; <S>.indexOf('a') ; <S>.compareTo(<S>)
        ; Integer.parseInt(<I> + <ending>) ; Long.compare(<J>, <J>) ; Double.compare(<D>, <D>) ; Float.compare(<F>, <F>)
        ; Integer.bitCount(<I>) ; Long.signum(<J>) ; (Integer) any ; Double.valueOf(<D>).hashCode()
        ; Long.valueOf(<J>).intValue() ; Boolean.valueOf(<Z>).hashCode() ; Color.values()[<index>].ordinal()
        ; list.size() ; list.get(<index>) ; Early.v ; Late.v ; Fragile.v ; adder(<I>).m(<I>)""",
    "J": """<J> <arith> <J> ; <J> <arith> <I> ; <J> <bits> <J> ; <J> <shift> <I> ; - <J> ; ~<J> ; (long) <number>
        ; longs[<index>] ; Math.<pick>(<J>, <J>) ; Math.<exact>(<J>, <J>) ; Math.round(<D>) ; Math.abs(<J>)""",
    "F": """<F> <arith> <F> ; <F> <arith> <J> ; - <F> ; (float) <number> ; Math.<pick>(<F>, <F>) ; Math.abs(<F>)
        ; Float.intBitsToFloat(<I>)""",
    "D": "<D> <arith> <D> ; <D> <arith> <F> ; - <D> ; (double) <number> ; Math.<round>(<D>) ; Math.<pick>(<D>, <D>)",
    "Z": """<I> <test> <I> ; <I> <test> 0 ; <number> <test> <number> ; !<Z> ; <Z> && <Z> ; <Z> || <Z> ; <Z> ^ <Z>
        ; (Object) <O> instanceof <class> ; <B> == <B> ; any == null ; <S>.equals(<O>) ; <S>.startsWith(<S>)
        ; <S>.contains(<S>) ; <S>.isEmpty() ; <S>.intern() == "a" ; Double.isNaN(<D>)
        ; Integer.valueOf(<I>) == Integer.valueOf(i) ; java.util.Objects.equals(<O>, <O>)""",
    # JDK 17 prints some floating numbers with a digit too many, so only plain ones are printed.
    "S": """<S> + <I> ; <S> + <J> ; <S> + <Z> ; <S> + <B> ; <S> + (char) (<I> & 127) ; "" + (short) <I> / 8.0
        ; "" + (byte) <I> * 1e7f ; "" + (byte) <I> / 4096.0 ; <S>.concat(<S>) ; <S>.trim() ; <S>.replace('a', 'b')
        ; ("" + <I>).substring(<index>, <index>) ; String.valueOf(<I>) ; Long.toString(<J>) ; (String) any
        ; new StringBuilder(<S>).append(<I>).toString() ; Color.values()[<index>].name()
        ; new String(<S>.toCharArray()) ; new Own(<S>).toString()""",
    "O": "(Object) <I> ; (Object) <D> ; (Object) <S> ; (Object) <B> ; objects[<index>] ; (Object) (<class>) any",
    "B": "new Sub(<I>) ; <Z> ? <B> : <B> ; <B>.next ; (Sub) <B> ; <B>.copy()",
}
SIMPLE = """<int> <arith>= <I> ; <int> <shift>= <I> ; <int> += <D> ; i = <I> ; l = <J> ; wide ^= <J> ; f = <F> ; d = <D>
    ; o.z += <D> ; z = <Z> ; s = cut(<S>) ; any = <O> ; p = <B> ; o.next = <B> ; ints[<index>] += <I>
    ; longs[<index>] = <J> ; bytes[<index>] += <I> ; chars[<index>]-- ; objects[<index>] = <O>
    ; objects = <Z> ? new Base[2] : new Object[3] ; grid = new int[<index> + 1][<I> % 4] ; grid[<index>] = ints
    ; ints = ints.clone() ; ints = java.util.Arrays.copyOf(ints, <index> + 2) ; java.util.Arrays.fill(longs, <J>)
    ; System.arraycopy(ints, <index>, ints, <index>, <index>) ; list.add(<I>) ; list.set(<index>, <I>)
    ; log(<I>) ; log(<I>) ; log(<J>) ; log(<F>) ; log(<D>) ; log(<S>) ; log("" + <Z>) ; if (<Z>) throw new Own(<S>)
    ; if (<Z> && <Z>) return <I>"""
COMPOUND = [
    "if (<Z>) <BLOCK> else <BLOCK>",
    "for (int k# = <I> & 3; k# > 0; k#--) { <BLOCK> if (<Z>) continue; <BLOCK> if (<Z>) break; }",
    "switch (<I> % 3) { case 0: <BLOCK> case 1: <BLOCK> break; case 2: break; default: <BLOCK> }",
    "switch (<I>) { case -1: <BLOCK> break; case 65536: case 1: <BLOCK> }",
    'switch (<S>) { case "Aa": <BLOCK> break; case "BB": case "a": <BLOCK> }',
    "switch (Color.values()[<I> & 1]) { case RED: <BLOCK> break; default: <BLOCK> }",
    "try <BLOCK> catch (<caught> e#) { log(e#); <BLOCK> }",
    "try <BLOCK> finally <BLOCK>",
    "synchronized (<B>) <BLOCK>",
]
CLASS = """public class NAME {
  static StringBuilder out = new StringBuilder();
  static int n = <I0>; static long wide = <J0>;
  static void log(long value) { out.append(value).append(' '); }
  static void log(double value) { log(Double.doubleToLongBits(value)); }
  static void log(String text) { log(text == null ? 0 : text.hashCode()); }
  static void log(Throwable thrown) { out.append(thrown.getClass().getName()).append(' '); }
  static String cut(String text) { return text.length() > 9 ? text.substring(0, 9) : text; }
  static Shape adder(int by) { return value -> value + by; }
  static Base base(int x) { return new Base(x); }
  static Base sub(int x) { return new Sub(x); }
  static Base[] bases() { return new Base[1]; }
  enum Color { RED, GREEN, BLUE }
  interface Shape { int m(int value); default int twice(int value) { return m(m(value)); } }
  static class Own extends RuntimeException { Own(String message) { super(message); } }
  static class Base implements Shape, Cloneable {
    int x; long y; double z; Base next;
    Base(int x) { this.x = x; }
    public int m(int value) { return x <arith> value; }
    public String toString() { return "B" + x; }
    Base copy() { try { return (Base) clone(); } catch (CloneNotSupportedException e) { return null; } }
  }
  static class Sub extends Base {
    static { log(n++); }
    Sub(int x) { super(x + 1); next = this; }
    public int m(int value) { return super.m(value) <bits> n; }
  }
  static class Early { static int v = Late.v + n; static { log(v); } }
  static class Late extends Early { static int v = Early.v + 5; static { log(v); } }
  static class Fragile { static int v = 1 / (n & 1); }
  public static String run(int i, long l) {
    out.setLength(0);
    try { log(m0(i, l)); } catch (Throwable thrown) { log(thrown); }
    return out.toString();
  }
"""
LOCALS = """int j = <I0>; byte by = (byte) i; short sh = (short) l; char ch = 'c'; float f = i; double d = l;
    boolean z = i > 0; String s = "a"; Base o = new Base(i), p = o; Object any = i; Object[] objects = {o, s};
    int[] ints = {i, 2, -3}; long[] longs = {5, -6L << 40, 7}; byte[] bytes = {1, -2, 3}; char[] chars = {0, 'x', 65535};
    int[][] grid = new int[2][2]; java.util.ArrayList< Integer > list = new java.util.ArrayList<>(); list.add(i);"""
METHODS = 3


def choices(text: str) -> list[str]:
    return [choice.strip() for choice in re.split(r"\s;\s", text)]


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.names = 0

    def fill(self, template: str, depth: int, nesting: int = 0) -> str:
        """`depth` bounds the expressions in the holes, and `nesting` the blocks."""

        def hole(match: re.Match[str]) -> str:
            name = match[1]
            if name == "BLOCK":
                return "{ " + " ".join(self.statement(nesting - 1) for _ in range(self.random.randint(1, 2))) + " }"
            if name in WORDS:
                return self.fill(self.random.choice(WORDS[name].split()), depth)
            if name.endswith("0"):
                return self.random.choice(LITERALS[name[0]].split())
            if depth <= 0 or self.random.random() < 0.25:
                text = self.random.choice(self.random.choice([VARIABLES, LITERALS])[name].split())
            else:
                text = self.fill(self.random.choice(choices(EXPRESSIONS[name])), depth - 1)
            return f"((int) ({text}))" if name == "I" else f"({text})"

        return re.sub(r"<(\w+)>", hole, template)

    def statement(self, nesting: int) -> str:
        if nesting <= 0 or self.random.random() < 0.7:
            return self.fill(self.random.choice(choices(SIMPLE)), 2) + ";"
        self.names += 1
        return self.fill(self.random.choice(COMPOUND).replace("#", str(self.names)), 2, nesting)

    def method(self, index: int) -> str:
        body = (f"    try {{ {self.statement(2)} }} catch (Throwable e) {{ log(e); }}\n" for _ in range(20 >> index))
        end = "log(j + by + sh + ch + o.x + p.x + ints[0] + ints[1] + bytes[0] + chars[0]); log(l ^ wide ^ longs[1]);"
        end += " log(f); log(d); log(o.z); log(s + z); return i;"
        text = f"  static int m{index}(int i, long l) {{\n    {self.fill(LOCALS, 0)}\n{''.join(body)}    {end}\n  }}\n"
        return text.replace("NEXT", f"m{index + 1}" if index + 1 < METHODS else "Long.compare")


def program(name: str, seed: int) -> str:
    """A class with a method `static String run(int, long)`."""
    generator = Generator(seed)
    start = generator.fill(CLASS.replace("NAME", name), 0)
    return start + "".join(generator.method(index) for index in range(METHODS)) + "}\n"
