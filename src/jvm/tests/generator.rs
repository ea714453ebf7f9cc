//! Random JVM programs that always end, with a policy for each.
//!
//! The generator keeps secrets apart from what is public, as a careful programmer would, but makes
//! mistakes at a rate of each program's own. It knows nothing of the typing rules.

use fastrand::Rng;

/// The method that is called from outside. Its helpers take the same: a secret, a public number, a secret `long`,
/// and a public array of secrets.
pub const ENTRY: &str = "LCase;->run(IIJ[I)I";
const DESCRIPTOR: &str = "(IIJ[I)I";

const CLASSES: &str = "
.class Box java/lang/Object
.field low:I
.field high:I
.field open:I
.method <init>()V
    aload_0 ; invokespecial java/lang/Object.<init>()V ; return
.method get(I)I
    iload_1 ; aload_0 ; getfield Box.low:I ; iadd ; ireturn
.class Sub Box
.method <init>()V
    aload_0 ; invokespecial Box.<init>()V ; return
.method synchronized get(I)I
    aload_0 ; iload_1 ; invokespecial Box.get(I)I ; iconst_3 ; imul ; ireturn
.class Oops java/lang/RuntimeException
.method <init>()V
    aload_0 ; invokespecial java/lang/RuntimeException.<init>()V ; return
.class Case java/lang/Object
.field static low:I = 7
.field static high:I
.field static open:I
.method static send(I)V
    return
";

const POLICY: &str = r#"
[[fields]]
field = "L{Case,Box};->low:I"
level = "L"
[[fields]]
field = "L{Case,Box};->high:I"
level = "H"
[[sinks]]
method = "LCase;->send(I)V"
level = "L"
[[methods]]
method = "LCase;->run(IIJ[I)I"
args = ["H", "L", "H", "L[H]"]
returns = "L"
"#;

/// The policies that programs are made for.
pub fn policies() -> [String; 3] {
    [POLICY.to_owned(), format!("{POLICY}throws = \"H\""), format!("uncaught = \"terminates\"{POLICY}")]
}

/// What the generator believes of a place in the code.
#[derive(Clone, Copy)]
struct Context {
    /// A secret decides whether it runs.
    is_secret: bool,
    /// A handler takes all that is thrown here, and nothing public is done before it.
    is_guarded: bool,
    depth: usize,
}

struct Generator {
    rng: Rng,
    /// One choice in this many ignores what is secret.
    care: u32,
    lines: Vec<String>,
    catches: Vec<String>,
    labels: usize,
    /// The first local after the parameters. Some methods have it beyond what a byte can name.
    base: usize,
    /// Whether each earlier helper does only secret things.
    helpers: Vec<bool>,
    returns_secret: bool,
}

/// Adds a line of code.
macro_rules! emit {
    ($generator:ident, $($format:tt)*) => {{
        let line = format!($($format)*);
        $generator.lines.push(line);
    }};
}

/// The text of the program with this seed.
pub fn generate(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let (care, helpers) = (rng.choice([3, 6, 15, 40, 200]).unwrap(), rng.usize(..3));
    let (lines, catches) = Default::default();
    let mut generator = Generator {
        rng,
        care,
        lines,
        catches,
        labels: 0,
        base: 0,
        helpers: Vec::new(),
        returns_secret: false,
    };
    for index in 0..helpers {
        let is_secret = generator.rng.bool();
        generator.method(&format!("helper{index}"), is_secret);
        generator.helpers.push(is_secret);
    }
    generator.method("run", false);
    format!("{CLASSES}{}\n", generator.lines.join("\n"))
}

// The locals of each kind are a pair from `base`: the public one, and then the secret one.
const INTS: usize = 0;
const BOXES: usize = 2;
const ARRAYS: usize = 4;
const FLAGS: usize = 6;
const LONGS: usize = 8;
const COUNTERS: usize = 12;

const MOST_DEPTH: usize = 3;

impl Generator {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn errs(&mut self) -> bool {
        self.rng.u32(..self.care) == 0
    }

    /// Whether to read something secret, where that is `allowed`.
    fn reads_secret(&mut self, allowed: bool) -> bool {
        if allowed { self.rng.u8(..3) > 0 } else { self.errs() }
    }

    /// Whether to write somewhere secret.
    fn writes_secret(&mut self, context: Context) -> bool {
        if context.is_secret { !self.errs() } else { self.rng.bool() }
    }

    /// Whether an instruction that may throw can go here.
    fn may_throw(&mut self, context: Context) -> bool {
        !context.is_secret || context.is_guarded || self.errs()
    }

    fn labels<const N: usize>(&mut self) -> [String; N] {
        std::array::from_fn(|_| {
            self.labels += 1;
            format!("L{}", self.labels)
        })
    }

    fn local(&self, kind: usize, is_secret: bool) -> usize {
        self.base + kind + usize::from(is_secret) * if kind == LONGS { 2 } else { 1 }
    }

    fn method(&mut self, name: &str, is_secret: bool) {
        (self.base, self.returns_secret) = (self.pick(&[5, 5, 5, 5, 12, 250]), is_secret);
        emit!(self, ".method static {}{name}{DESCRIPTOR}", self.pick(&["", "", "", "", "synchronized "]));
        for secret in [false, true] {
            let class = self.pick(&["Box", "Sub"]);
            let (int, long) = if secret { ("iload_0", "lload_2") } else { ("iload_1", "lconst_1") };
            emit!(
                self,
                "{int} ; istore {} ; {long} ; lstore {}",
                self.local(INTS, secret),
                self.local(LONGS, secret)
            );
            emit!(
                self,
                "new {class} ; dup ; invokespecial {class}.<init>()V ; astore {}",
                self.local(BOXES, secret)
            );
            emit!(self, "iconst_4 ; newarray 10 ; astore {}", self.local(ARRAYS, secret));
            // Of booleans or of bytes, which share their instructions.
            emit!(self, "iconst_4 ; newarray {} ; astore {}", self.pick(&[4, 8]), self.local(FLAGS, secret));
        }
        let context = Context { is_secret, is_guarded: false, depth: 0 };
        (0..self.rng.usize(2..=5)).for_each(|_| self.statement(context));
        self.int(context, is_secret);
        emit!(self, "ireturn");
        self.lines.append(&mut self.catches);
    }

    fn statements(&mut self, context: Context) {
        (0..self.rng.usize(..3)).for_each(|_| self.statement(context));
    }

    fn statement(&mut self, outer: Context) {
        let context = Context { depth: outer.depth + 1, ..outer };
        let secret = self.writes_secret(context);
        let inner = Context { is_secret: context.is_secret || secret, ..context };
        match self.rng.u8(..if context.depth > MOST_DEPTH { 9 } else { 19 }) {
            0 | 1 => {
                self.int(context, secret);
                emit!(self, "istore {}", self.int_local(secret));
            }
            2 => {
                emit!(self, "iinc {} {}", self.int_local(secret), self.pick(&[1, -1, 127, -128, 300, -32768]))
            }
            3 => {
                self.long(context, secret);
                emit!(self, "lstore {}", self.local(LONGS, secret));
            }
            4 => {
                self.int(context, secret);
                emit!(self, "putstatic Case.{}:I", self.field(secret));
            }
            5 => {
                self.object(context, secret);
                self.int(context, secret);
                emit!(self, "putfield Box.{}:I", self.field(secret));
            }
            6 => {
                let letter = self.element(context, secret);
                self.int(context, secret && context.is_guarded);
                emit!(self, "{letter}astore");
            }
            7 => {
                self.object(context, secret);
                emit!(self, "astore {}", self.local(BOXES, secret));
            }
            8 if !context.is_secret || self.errs() => {
                self.int(context, false);
                emit!(self, "invokestatic Case.send(I)V");
            }
            8 => emit!(self, "nop"),
            9..=11 => self.choose(context, secret, |generator| generator.statements(inner)),
            12 => self.repeat(context, inner, secret),
            13 => self.switch(context, inner, secret),
            14..=16 => self.attempt(inner, secret),
            17 if self.may_throw(context) => {
                let [skip] = self.labels();
                self.test(context, context.is_guarded, &skip);
                emit!(self, "new Oops ; dup ; invokespecial Oops.<init>()V ; athrow ; {skip}:");
            }
            _ if !context.is_secret || self.returns_secret || self.errs() => {
                let [skip] = self.labels();
                self.test(context, self.returns_secret, &skip);
                self.int(context, self.returns_secret);
                emit!(self, "ireturn ; {skip}:");
            }
            _ => {}
        }
    }

    fn int_local(&mut self, secret: bool) -> usize {
        if self.rng.bool() { usize::from(!secret) } else { self.local(INTS, secret) }
    }

    fn field(&mut self, secret: bool) -> &'static str {
        if self.rng.u8(..8) == 0 {
            "open"
        } else if secret {
            "high"
        } else {
            "low"
        }
    }

    /// Jumps to `target`, or not.
    fn test(&mut self, context: Context, secret: bool, target: &str) {
        let relation = self.pick(&["eq", "ne", "lt", "ge", "gt", "le"]);
        match self.rng.u8(..8) {
            0..=3 => {
                self.int(context, secret);
                emit!(self, "if{relation} {target}");
            }
            4 | 5 => {
                (0..2).for_each(|_| self.int(context, secret));
                emit!(self, "if_icmp{relation} {target}");
            }
            6 => {
                self.object(context, secret);
                emit!(self, "{} {target}", self.pick(&["ifnull", "ifnonnull"]));
            }
            _ => {
                (0..2).for_each(|_| self.object(context, secret));
                emit!(self, "{} {target}", self.pick(&["if_acmpeq", "if_acmpne"]));
            }
        }
    }

    /// A branch with two sides, each of which `side` fills.
    fn choose(&mut self, context: Context, secret: bool, side: impl Fn(&mut Self)) {
        let [other, end] = self.labels();
        self.test(context, secret, &other);
        side(self);
        emit!(self, "{} {end} ; {other}:", self.pick(&["goto", "goto", "goto_w"]));
        side(self);
        emit!(self, "{end}:");
    }

    /// A loop of at most three rounds, with its test at the top or at the bottom.
    fn repeat(&mut self, context: Context, inner: Context, secret: bool) {
        let (counter, [start, test, end]) =
            (self.local(COUNTERS + 2 * context.depth, inner.is_secret), self.labels());
        self.int(context, secret);
        emit!(self, "iconst_3 ; iand ; istore {counter}");
        if self.rng.bool() {
            emit!(self, "{start}: iload {counter} ; ifle {end}");
            self.statements(inner);
            emit!(self, "iinc {counter} -1 ; goto {start} ; {end}:");
        } else {
            emit!(self, "goto {test} ; {start}:");
            self.statements(inner);
            emit!(self, "iinc {counter} -1 ; {test}: iload {counter} ; ifgt {start}");
        }
    }

    fn switch(&mut self, context: Context, inner: Context, secret: bool) {
        let [first, second, default, end] = self.labels();
        self.int(context, secret);
        match self.rng.bool() {
            true => emit!(self, "tableswitch {default} -1 {first} {second} {default} {first}"),
            false => emit!(self, "lookupswitch {default} -100000 {first} 0 {second} 3 {first}"),
        }
        for case in [first, second, default] {
            emit!(self, "{case}:");
            self.statements(inner);
            emit!(self, "{}", if self.rng.bool() { format!("goto {end}") } else { String::new() });
        }
        emit!(self, "{end}:");
    }

    /// A `try`. Sometimes its body makes an exception too, and goes on into the handler with it.
    fn attempt(&mut self, context: Context, secret: bool) {
        let [from, to, handler, end] = self.labels();
        let some = [
            "Oops",
            "java/lang/ArithmeticException",
            "java/lang/NullPointerException",
            "java/lang/IndexOutOfBoundsException",
        ];
        let takes_all = secret && !self.errs() || self.rng.bool();
        let caught = if takes_all { self.pick(&["any", "java/lang/Throwable"]) } else { self.pick(&some) };
        emit!(self, "{from}: nop");
        (0..self.rng.usize(1..3))
            .for_each(|_| self.statement(Context { is_guarded: secret || context.is_guarded, ..context }));
        match self.rng.u8(..6) {
            0 => emit!(self, "{to}: new Oops ; dup ; invokespecial Oops.<init>()V"),
            _ => emit!(self, "{to}: goto {end}"),
        }
        emit!(self, "{handler}: instanceof Oops ; istore {}", self.local(INTS, context.is_secret));
        self.statements(context);
        emit!(self, "{end}:");
        self.catches.push(format!(".catch {caught} {from} {to} {handler}"));
    }

    /// Pushes an array and an index, and gives the letter of its instructions.
    fn element(&mut self, context: Context, secret: bool) -> char {
        let (letter, may_throw) = (self.pick(&['i', 'i', 'b']), self.may_throw(context));
        match letter {
            'i' if secret && may_throw && self.rng.bool() => emit!(self, "aload 4"),
            _ => emit!(self, "aload {}", self.local(if letter == 'b' { FLAGS } else { ARRAYS }, secret)),
        }
        self.int(context, context.is_guarded);
        emit!(self, "{}", if may_throw && self.rng.bool() { "" } else { "iconst_3 ; iand" });
        letter
    }

    /// Pushes a `Box`, or null.
    fn object(&mut self, outer: Context, secret: bool) {
        let context = Context { depth: outer.depth + 1, ..outer };
        match self.rng.u8(..if context.depth > MOST_DEPTH + 1 { 8 } else { 12 }) {
            0 if self.may_throw(context) && (context.is_guarded || !secret) => emit!(self, "aconst_null"),
            1 => emit!(self, "new {0} ; dup ; invokespecial {0}.<init>()V", self.pick(&["Box", "Sub"])),
            8 | 9 => self.choose(context, secret, |generator| {
                generator.object(Context { is_secret: context.is_secret || secret, ..context }, secret)
            }),
            10 if self.may_throw(context) => {
                self.object(context, context.is_guarded);
                emit!(self, "checkcast Sub");
            }
            _ => {
                let secret = self.reads_secret(secret);
                emit!(self, "aload {}", self.local(BOXES, secret));
            }
        }
    }

    /// Pushes an `int`, which may depend on secrets if `secret` says so.
    fn int(&mut self, outer: Context, secret: bool) {
        let context = Context { depth: outer.depth + 1, ..outer };
        // Even under a secret, whether something throws must not depend on one that no handler hides.
        let deciding = secret && context.is_guarded;
        let is_secret = self.reads_secret(secret);
        match self.rng.u8(..if context.depth > MOST_DEPTH + 1 { 10 } else { 28 }) {
            0..=5 => emit!(self, "iload {}", self.int_local(is_secret)),
            6 | 7 => emit!(
                self,
                "{}",
                self.pick(&["iconst_m1", "iconst_0", "iconst_2", "bipush -9", "sipush 999", "ldc_w 70000"])
            ),
            8 | 9 => emit!(self, "getstatic Case.{}:I", self.field(is_secret)),
            10..=12 => {
                (0..2).for_each(|_| self.int(context, secret));
                emit!(
                    self,
                    "i{}",
                    self.pick(&["add", "sub", "mul", "and", "or", "xor", "shl", "shr", "ushr"])
                );
            }
            13 if self.may_throw(context) => {
                self.int(context, secret);
                self.int(context, deciding);
                emit!(self, "{}", self.pick(&["idiv", "irem"]));
            }
            14 => {
                self.int(context, secret);
                let floating = [
                    "i2f ; ldc_w 0.5F ; fmul ; f2i",
                    "i2d ; dconst_0 ; ddiv ; dconst_1 ; dcmpg",
                    "i2f ; dup ; frem ; fconst_2 ; fcmpl",
                ];
                emit!(
                    self,
                    "{}",
                    self.pick(&["ineg", "i2b", "i2c", "i2s", floating[0], floating[1], floating[2]])
                );
            }
            15 => {
                (0..2).for_each(|_| self.long(context, secret));
                emit!(self, "{}", self.pick(&["lcmp", "lsub ; l2i", "pop2 ; l2d ; dneg ; d2i"]));
            }
            16 | 17 => {
                let inner = Context { is_secret: context.is_secret || is_secret, ..context };
                self.choose(context, is_secret, |generator| generator.int(inner, secret));
            }
            18..=20 => self.shuffle(context, secret),
            21 => {
                self.object(context, secret);
                emit!(
                    self,
                    "{}",
                    if self.rng.bool() {
                        "instanceof Sub".to_owned()
                    } else {
                        format!("getfield Box.{}:I", self.field(is_secret))
                    }
                );
            }
            22 => {
                let letter = self.element(context, is_secret);
                emit!(
                    self,
                    "{}",
                    if self.rng.u8(..4) == 0 {
                        "pop ; arraylength".to_owned()
                    } else {
                        format!("{letter}aload")
                    }
                );
            }
            23 => {
                self.object(context, secret);
                self.int(context, secret);
                emit!(self, "invokevirtual Box.get(I)I");
            }
            24 if self.may_throw(context) => {
                self.int(context, deciding);
                let made = [
                    "newarray 11",
                    "anewarray Box",
                    "iconst_2 ; multianewarray [[I 2",
                    "iconst_1 ; swap ; multianewarray [[[Z 2",
                ];
                emit!(self, "iconst_3 ; irem ; {} ; arraylength", self.pick(&made));
            }
            25 => {
                // The value is computed where few opcodes can name its registers.
                let below = self.pick(&[14, 15, 16, 16, 16, 16, 255]);
                emit!(self, "{}", vec!["iconst_1"; below].join(" ; "));
                self.int(Context { depth: context.depth.max(MOST_DEPTH), ..context }, secret);
                emit!(self, "{}", vec!["isub"; below].join(" ; "));
            }
            _ => self.call(context, secret),
        }
    }

    fn call(&mut self, context: Context, secret: bool) {
        let index = self.rng.usize(..=self.helpers.len());
        let fits = |is_secret| if is_secret { secret } else { !context.is_secret };
        if !self.helpers.get(index).copied().is_some_and(|is_secret| fits(is_secret) || self.errs()) {
            return emit!(self, "iload {}", self.int_local(secret));
        }
        self.int(context, self.helpers[index]);
        self.int(context, false);
        emit!(self, "lload_2 ; aload 4 ; invokestatic Case.helper{index}{DESCRIPTOR}");
    }

    /// Pushes an `int` that the order of some values decides.
    fn shuffle(&mut self, context: Context, secret: bool) {
        // What to push, what to do with it, and how to make one `int` of the outcome.
        const FORMS: [(&str, &str); 13] = [
            ("II", "swap ; isub"),
            ("II", "pop"),
            ("II", "dup_x1 ; isub ; ishl"),
            ("III", "dup_x2 ; isub ; ishl ; isub"),
            ("JI", "dup_x2 ; lshl ; l2i ; isub"),
            ("II", "dup2 ; isub ; ishl ; isub"),
            ("J", "dup2 ; lmul ; l2i"),
            ("III", "dup2_x1 ; isub ; ishl ; isub ; ixor"),
            ("IJ", "dup2_x1 ; l2i ; isub ; lshl ; l2i"),
            ("IIII", "dup2_x2 ; isub ; ishl ; isub ; ixor ; isub"),
            ("JJ", "dup2_x2 ; lsub ; lmul ; l2i"),
            ("IIJ", "dup2_x2 ; l2i ; isub ; isub ; lshl ; l2i"),
            ("JII", "dup2_x2 ; isub ; lshl ; l2i ; isub ; isub"),
        ];
        let ((pushed, rest), [skip]) = (self.pick(&FORMS), self.labels());
        for letter in pushed.chars() {
            if letter == 'J' { self.long(context, secret) } else { self.int(context, secret) }
        }
        // A branch that only rearranges the stack is what lift is for.
        if pushed.ends_with("II") && self.rng.bool() {
            let is_secret = self.reads_secret(secret);
            self.test(context, is_secret, &skip);
            emit!(self, "{} ; {skip}:", self.pick(&["swap", "swap", "pop ; dup", "nop", ""]));
        }
        emit!(self, "{rest}");
    }

    fn long(&mut self, outer: Context, secret: bool) {
        let context = Context { depth: outer.depth + 1, ..outer };
        let is_secret = self.reads_secret(secret);
        match self.rng.u8(..if context.depth > MOST_DEPTH + 1 { 3 } else { 7 }) {
            0 if is_secret => emit!(self, "lload_2"),
            0 | 1 => emit!(self, "lload {}", self.local(LONGS, is_secret)),
            2 => emit!(
                self,
                "{}",
                self.pick(&["lconst_0", "ldc2_w -40000L", "ldc2_w 81985529216486895L", "ldc2_w 2.5D ; d2l"])
            ),
            3 | 4 => {
                self.int(context, secret);
                emit!(self, "i2l");
            }
            5 if self.may_throw(context) => {
                self.long(context, secret);
                self.long(context, secret && context.is_guarded);
                emit!(self, "{}", self.pick(&["ldiv", "lrem"]));
            }
            _ => {
                (0..2).for_each(|_| self.long(context, secret));
                emit!(self, "l{}", self.pick(&["add", "sub", "mul", "and", "xor"]));
            }
        }
    }
}
