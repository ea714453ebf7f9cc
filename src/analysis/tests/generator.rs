//! Random programs with their policies, as smali and TOML.
//!
//! Each register keeps one type and is written at the start, so any jump is well typed. No constructor is
//! called, which keeps the library out, and lets objects be local.

use fastrand::Rng;

const INTS: [&str; 5] = ["v0", "v1", "v2", "v10", "v11"];
const WIDE: &str = "v3";
const ARRAYS: [&str; 2] = ["v5", "v9"];
const BOXES: [&str; 2] = ["v6", "v8"];
const EXCEPTION: &str = "v7";

/// Every method has its `int` parameters in `v10` and `v11`, after any box in `v8` and array in `v9`.
const PLAIN: &str = "(II)I";
const WITH_OBJECTS: &str = "(LBox;[III)I";
const VIRTUAL: &str = "([III)I";

const THROWN: [&str; 3] = ["LFirst;", "LSecond;", "Ljava/lang/ArithmeticException;"];
const CAUGHT: [&str; 6] = [
    "LFirst;",
    "LSecond;",
    "Ljava/lang/ArithmeticException;",
    "Ljava/lang/NullPointerException;",
    "Ljava/lang/IndexOutOfBoundsException;",
    "Ljava/lang/RuntimeException;",
];

/// A program whose first method is `LMain;->f0(II)I`.
pub struct Generated {
    pub smali: String,
    pub policy: String,
}

struct Generator {
    rng: Rng,
    levels: &'static [&'static str],
    /// The descriptor of each static method.
    statics: Vec<&'static str>,
    boxes: Vec<String>,
    out: Generated,
}

/// The method being written.
struct Method {
    statements: usize,
    /// Out of 100 jumps, how many may go anywhere rather than a little way forward.
    wild: u8,
    /// Handlers and payloads.
    tail: String,
}

/// The program of a seed, with a number of static methods in the range.
pub fn generate(seed: u64, methods: std::ops::RangeInclusive<usize>) -> Generated {
    let mut rng = Rng::with_seed(seed);
    let mut policy = format!("uncaught = {:?}\n", if rng.bool() { "observed" } else { "terminates" });
    let is_diamond = rng.bool();
    if is_diamond {
        policy += "lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]\n";
    }
    let levels: &[&str] = if is_diamond { &["L", "A", "B", "H"] } else { &["L", "H"] };
    let methods = 0..rng.usize(methods);
    let statics = methods.map(|index| if index == 0 || rng.bool() { PLAIN } else { WITH_OBJECTS }).collect();
    let subclasses = [0, 1, 4, 4][rng.usize(..4)];
    let boxes =
        ["LBox;".to_owned()].into_iter().chain((0..subclasses).map(|n| format!("LBox{n};"))).collect();
    let mut generator =
        Generator { rng, levels, statics, boxes, out: Generated { smali: String::new(), policy } };
    generator.classes();
    generator.out
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn level(&mut self) -> &'static str {
        self.pick(self.levels)
    }

    fn box_class(&mut self) -> String {
        self.boxes[self.rng.usize(..self.boxes.len())].clone()
    }

    fn classes(&mut self) {
        self.out.smali += ".class public LFirst;\n.super Ljava/lang/RuntimeException;\n";
        self.out.smali += ".class public LSecond;\n.super LFirst;\n";
        for (index, class) in self.boxes.clone().iter().enumerate() {
            if index == 0 {
                self.out.smali += ".class public LBox;\n.super Ljava/lang/Object;\n";
                self.out.smali += ".field public a:I\n.field public b:I\n.field public next:LBox;\n";
            } else {
                self.out.smali += &format!(".class public {class}\n.super LBox;\n");
            }
            self.method("m", VIRTUAL, 4);
        }
        self.out.smali += ".class public LMain;\n.super Ljava/lang/Object;\n";
        for field in ["a:I", "b:I", "box:LBox;", "list:[I"] {
            self.out.smali += &format!(".field private static {field}\n");
        }
        self.out.smali +=
            ".method public static secret()I\n.locals 1\nconst/4 v0, 0\nreturn v0\n.end method\n";
        self.out.smali += ".method public static send(I)V\n.locals 0\nreturn-void\n.end method\n";
        for (index, descriptor) in self.statics.clone().into_iter().enumerate() {
            self.method(&format!("static f{index}"), descriptor, if index == 0 { 18 } else { 9 });
            if index == 0 || self.chance(25) {
                self.signature(index, descriptor);
            }
        }
        let (source, sink) = (self.pick(&self.levels[1..]), self.pick(&self.levels[..self.levels.len() - 1]));
        self.out.policy += &format!("[[sources]]\nmethod = 'LMain;->secret'\nlevel = '{source}'\n");
        self.out.policy += &format!("[[sinks]]\nmethod = 'LMain;->send'\nlevel = '{sink}'\n");
        for field in ["LMain;->b", "LBox;->b"] {
            if self.chance(40) {
                let level = self.level();
                self.out.policy += &format!("[[fields]]\nfield = '{field}'\nlevel = '{level}'\n");
            }
        }
    }

    fn signature(&mut self, index: usize, descriptor: &str) {
        let [a, b, c, d, e] = [(); 5].map(|()| self.level());
        let secret = if index == 0 { self.pick(&self.levels[1..]) } else { a };
        let throws =
            if self.rng.bool() { format!("'{d}'") } else { format!("{{ 'LFirst;' = '{d}', '*' = '{e}' }}") };
        let keys = [
            (descriptor == PLAIN && (index == 0 || self.chance(60)), format!("args = ['{secret}', 'L']\n")),
            (
                index == 0 || self.chance(60),
                format!("returns = '{}'\n", if self.rng.bool() { "L" } else { b }),
            ),
            (self.chance(20), format!("heap = '{c}'\n")),
            (self.chance(40), format!("throws = {throws}\n")),
        ];
        if keys.iter().any(|&(is_given, _)| is_given) {
            self.out.policy += &format!("[[methods]]\nmethod = 'LMain;->f{index}'\n");
            self.out.policy.extend(keys.into_iter().filter_map(|(is_given, key)| is_given.then_some(key)));
        }
    }

    fn method(&mut self, name: &str, descriptor: &str, most_statements: usize) {
        let statements = self.rng.usize(most_statements / 3..=most_statements);
        let mut method = Method { statements, wild: self.pick(&[0, 30, 100]), tail: String::new() };
        let (locals, owned) = if descriptor == PLAIN { (10, 2) } else { (8, 1) };
        let mut text = format!(".method public {name}{descriptor}\n.locals {locals}\n");
        text += "move v0, v11\nconst/4 v1, 2\nmove v2, v10\nconst-wide/16 v3, 1\nnew-instance v7, LFirst;\n";
        for index in 0..owned {
            text += &format!("new-array {}, v1, [I\n", ARRAYS[index]);
            text += &format!("new-instance {}, {}\n", BOXES[index], self.box_class());
        }
        if self.chance(40) {
            let (register, class) = (self.pick(&INTS), self.box_class());
            text += &format!("if-eqz {register}, :s0\nnew-instance v6, {class}\n");
        }
        for index in 0..statements {
            text += &format!(":s{index}\n{}\n", self.statement(&mut method, index));
        }
        // Loads at the end show what was stored under a branch that has since ended.
        let loads =
            ["aget v1, v9, v0", "aget v1, v5, v0", "iget v1, v8, LBox;->a:I", "sget v1, LMain;->a:I", "nop"];
        text += &format!(":s{statements}\n{}\n", self.pick(&loads));
        self.out.smali += &format!("{text}return {}\n", self.rng.choice(INTS).unwrap());
        self.out.smali += &format!("{}.end method\n", method.tail);
    }

    fn target(&mut self, method: &Method, from: usize) -> String {
        let near = from + 1..=method.statements.min(from + 4);
        let range = if self.chance(method.wild) { 0..=method.statements } else { near };
        format!(":s{}", self.rng.usize(range))
    }

    fn statement(&mut self, method: &mut Method, index: usize) -> String {
        match self.rng.u8(..100) {
            0..22 => self.assignment(),
            22..48 => self.jump(method, index),
            _ => {
                let code = self.throwing(method, index);
                self.with_handlers(method, index, code)
            }
        }
    }

    fn assignment(&mut self) -> String {
        let [a, b, c] = [(); 3].map(|()| self.pick(&INTS));
        let [(object, array), (other_object, other_array)] =
            [(); 2].map(|()| (self.pick(&BOXES), self.pick(&ARRAYS)));
        match self.rng.u8(..16) {
            0..3 => format!("const/4 {a}, {}", self.rng.i8(-1..3)),
            3 | 4 => format!("move {a}, {b}"),
            5 => format!("add-int {a}, {b}, {c}"),
            6 => format!("add-int/lit8 {a}, {a}, 1"),
            7 => format!("int-to-long {WIDE}, {a}"),
            8 => format!("shl-long {WIDE}, {WIDE}, {a}"),
            9 => format!("long-to-int {a}, {WIDE}"),
            10 => format!("move-object {object}, {other_object}"),
            11 => format!("move-object {array}, {other_array}"),
            12 => format!("const/4 {}, 0", self.pick(&[object, array])),
            13 => format!("instance-of {a}, {object}, {}", self.box_class()),
            14 => format!("new-instance {EXCEPTION}, {}", self.pick(&THROWN)),
            _ => format!("new-instance {object}, {}", self.box_class()),
        }
    }

    fn jump(&mut self, method: &mut Method, index: usize) -> String {
        let [a, b] = [(); 2].map(|()| self.pick(&INTS));
        let [target, other] = [(); 2].map(|()| self.target(method, index));
        let test = self.pick(&["eq", "ne", "lt", "ge", "gt", "le"]);
        match self.rng.u8(..16) {
            0..6 => format!("if-{test}z {a}, {target}"),
            6..9 => format!("if-{test} {a}, {b}, {target}"),
            9 => {
                format!("if-{}z {}, {target}", self.pick(&["eq", "ne"]), self.pick(&[BOXES, ARRAYS].concat()))
            }
            10 | 11 => {
                method.tail +=
                    &format!(":table{index}\n.packed-switch 0\n{target}\n{other}\n.end packed-switch\n");
                format!("packed-switch {a}, :table{index}")
            }
            12 => format!("goto/32 {target}"),
            13 => format!("if-{test}z {b}, {target}\ngoto/32 {other}"),
            _ => format!("if-{test}z {b}, {target}\nreturn {a}"),
        }
    }

    /// Its first line may throw.
    fn throwing(&mut self, method: &mut Method, index: usize) -> String {
        let [a, b, c] = [(); 3].map(|()| self.pick(&INTS));
        let (object, other, array) = (self.pick(&BOXES), self.pick(&BOXES), self.pick(&ARRAYS));
        let (field, access) = (self.pick(&["a", "a", "b"]), self.pick(&["get", "put"]));
        let callee = self.rng.usize(..self.statics.len());
        match self.rng.u8(..47) {
            0..2 => format!("div-int {a}, {b}, {c}"),
            2 => format!("rem-long {WIDE}, {WIDE}, {WIDE}"),
            3 => format!("new-array {array}, {a}, [I"),
            4 => format!("filled-new-array {{{a}, {b}}}, [I\nmove-result-object {array}"),
            5 => format!("array-length {a}, {array}"),
            6 => {
                method.tail += &format!(":data{index}\n.array-data 4\n1\n2\n.end array-data\n");
                format!("fill-array-data {array}, :data{index}")
            }
            7..11 => format!("a{access} {a}, {array}, {b}"),
            11..15 => format!("i{access} {a}, {object}, LBox;->{field}:I"),
            15 => format!("i{access}-object {other}, {object}, LBox;->next:LBox;"),
            16..20 => format!("s{access} {a}, LMain;->{field}:I"),
            20 => format!("s{access}-object {object}, LMain;->box:LBox;"),
            21 => format!("s{access}-object {array}, LMain;->list:[I"),
            22 => format!("check-cast {object}, {}", self.box_class()),
            23 | 24 => format!("throw {EXCEPTION}"),
            25 => format!("invoke-static {{}}, LMain;->secret()I\nmove-result {a}"),
            26 | 27 => format!("invoke-static {{{a}}}, LMain;->send(I)V"),
            28..32 => {
                format!("invoke-virtual {{{object}, {array}, {b}, {c}}}, LBox;->m{VIRTUAL}\nmove-result {a}")
            }
            32..34 => format!("sput {a}, LMain;->a:I\nsget {b}, LMain;->a:I"),
            34..36 => format!("iput {a}, v6, LBox;->a:I\niget {b}, v6, LBox;->a:I"),
            36..39 => format!("aput v1, {array}, v0\naget {a}, {array}, v0"),
            _ => {
                let descriptor = self.statics[callee];
                let objects =
                    if descriptor == PLAIN { String::new() } else { format!("{object}, {array}, ") };
                format!("invoke-static {{{objects}{b}, {c}}}, LMain;->f{callee}{descriptor}\nmove-result {a}")
            }
        }
    }

    fn with_handlers(&mut self, method: &mut Method, index: usize, code: String) -> String {
        let (first, rest) = code.split_once('\n').unwrap_or((&code, ""));
        let mut classes = self.rng.choose_multiple(CAUGHT, 2);
        classes.truncate(self.pick(&[0, 0, 1, 2]));
        let mut directives: Vec<String> = classes.iter().map(|class| format!(".catch {class}")).collect();
        directives.extend(self.chance(30).then(|| ".catchall".to_owned()));
        let skip =
            if first.starts_with("throw") { format!("if-eqz v2, :s{}\n", index + 1) } else { String::new() };
        let mut text = format!("{skip}{first}\n:end{index}\n");
        for (number, directive) in directives.iter().enumerate() {
            let mut target = self.target(method, index);
            if self.rng.bool() {
                method.tail +=
                    &format!(":handler{index}_{number}\nmove-exception {EXCEPTION}\ngoto/32 {target}\n");
                target = format!(":handler{index}_{number}");
            }
            text += &format!("{directive} {{:s{index} .. :end{index}}} {target}\n");
        }
        text + rest
    }
}
