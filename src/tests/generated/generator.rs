//! Random programs that pass a verifier.
//!
//! Each program draws on a few topics only, so that the statements of one topic meet each other often.

use std::fmt::Write;
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::draft::{Body, Draft, Generated, Part, Statement};
use super::statements::{self, CONTAINERS, Topic};

/// How much of the instruction set and the policy language a program may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// No library call, and so no constructor; no initializer, array level or second signature.
    Core,
    Full,
}

/// Parameters end at v15, so each has the register of its type.
pub(super) const PLAIN: &str = "(II)I";
const WITH_OBJECTS: [&str; 3] = ["(LBox;[III)I", "(LBox;[III)LBox;", "(LBox;[III)[I"];
const VIRTUAL: &str = "([III)I";

pub(super) const OBJECT: &str = "Ljava/lang/Object;";
const BOXES: [&str; 5] = ["LBox;", "LBox0;", "LBox1;", "LBox2;", "LBox3;"];
const LAZY: [&str; 3] = ["LLazy0;", "LLazy1;", "LLazy2;"];
const CAUGHT: [&str; 8] = [
    "LFirst;",
    "LSecond;",
    "Ljava/lang/ArithmeticException;",
    "Ljava/lang/NullPointerException;",
    "Ljava/lang/IndexOutOfBoundsException;",
    "Ljava/lang/RuntimeException;",
    "Ljava/lang/ExceptionInInitializerError;",
    "Ljava/lang/Error;",
];

/// A method whose body is yet to be made.
#[derive(Clone, Default)]
pub(super) struct Plan {
    pub class: &'static str,
    pub superclass: &'static str,
    pub name: String,
    pub descriptor: &'static str,
    /// It seldom calls a static method of a lower rank, so that most runs end.
    pub rank: usize,
    size: usize,
}

/// Where a template is being filled in.
#[derive(Default)]
pub(super) struct Place {
    pub method: Plan,
    pub index: usize,
    pub statements: usize,
    /// Out of 100 jumps, how many may go anywhere rather than a little way forward.
    pub wild: u8,
    /// Only the parameters have values yet.
    pub is_setup: bool,
    /// What each capital letter has stood for in this statement.
    pub fixed: Vec<(char, String)>,
}

pub(super) struct Generator {
    pub rng: Rng,
    pub is_full: bool,
    /// The descriptor of each static method.
    pub statics: Vec<&'static str>,
    pub draft: Draft,
    /// By part.
    plans: Vec<Option<Plan>>,
    pub boxes: &'static [&'static str],
    pub lazy: &'static [&'static str],
    pub container: usize,
    topics: Vec<Topic>,
    /// Out of 100 statements that may throw, how many have handlers.
    caught: u8,
    /// Out of 100 statements, how many are under a branch of their own, which is likely to be on the secret.
    guarded: u8,
    pub at: Place,
}

/// The program of a seed, with a number of static methods in the range. The first is `LMain;->f0(II)I`.
pub fn generate(seed: u64, dialect: Dialect, methods: RangeInclusive<usize>) -> Generated {
    draft(seed, dialect, methods).1
}

pub(super) fn draft(seed: u64, dialect: Dialect, methods: RangeInclusive<usize>) -> (Draft, Generated) {
    let mut generator = Generator::new(seed, dialect, methods);
    generator.classes();
    generator.entries();
    generator.policy();
    let mut draft = std::mem::take(&mut generator.draft);
    let generated = draft.render(|index, part| {
        if let Some(plan) = generator.plans.get_mut(index).and_then(Option::take) {
            part.body = Some(generator.body(plan));
        }
    });
    (draft, generated)
}

impl Generator {
    fn new(seed: u64, dialect: Dialect, methods: RangeInclusive<usize>) -> Self {
        let (mut rng, is_full) = (Rng::with_seed(seed), dialect == Dialect::Full);
        let shapes = &WITH_OBJECTS[..if is_full { 3 } else { 1 }];
        let shape =
            |index| if index == 0 || rng.u8(..5) < 2 { PLAIN } else { shapes[rng.usize(..shapes.len())] };
        let statics = (0..Rng::with_seed(!seed).usize(methods)).map(shape).collect();
        let container = rng.usize(..CONTAINERS.len());
        let mut topics = statements::CORE.to_vec();
        if is_full {
            topics.extend(statements::FULL.into_iter().chain([CONTAINERS[container].2]));
            rng.shuffle(&mut topics);
            topics.truncate(rng.usize(2..=6));
            topics.extend(topics.contains(&CONTAINERS[container].2).then_some(statements::CONTAINING));
            topics.extend(rng.bool().then_some(statements::CALLS));
        } else {
            topics.extend([statements::CALLS, statements::DISPATCH, statements::DISPATCH]);
        }
        Self {
            boxes: &BOXES[..if is_full { [1, 2, 2, 5] } else { [2, 5, 5, 5] }[rng.usize(..4)]],
            lazy: &LAZY[..rng.usize(1..=3)],
            caught: if is_full { [20, 50, 90] } else { [10, 25, 50] }[rng.usize(..3)],
            guarded: [10, 20, 40][rng.usize(..3)],
            rng,
            is_full,
            statics,
            draft: Draft::default(),
            plans: Vec::new(),
            container,
            topics,
            at: Place::default(),
        }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn add(&mut self, class: &'static str, needle: &str, head: String, is_optional: bool) {
        self.draft.parts.push(Part { class, needle: needle.to_owned(), head, body: None, is_optional });
        self.plans.push(None);
    }

    fn class(&mut self, class: &'static str, needle: &str, superclass: &'static str, more: &str) {
        self.add(class, needle, format!(".class public {class}\n.super {superclass}\n{more}"), false);
        (self.at.method.class, self.at.method.superclass) = (class, superclass);
    }

    fn fields(&mut self, flags: &str, fields: &[&str]) {
        let class = self.at.method.class;
        for field in fields {
            self.add(class, &format!("{class}->{field}"), format!(".field {flags} {field}\n"), false);
        }
    }

    fn fixed_method(&mut self, needle: &str, head: &str, code: &str) {
        self.add(
            self.at.method.class,
            needle,
            format!(".method public {head}\n.locals 1\n{code}\n.end method\n"),
            false,
        );
    }

    /// One without a needle is there whenever its class is, and can be left out.
    fn method(&mut self, needle: &str, name: &str, descriptor: &'static str, rank: usize, size: usize) {
        let head = format!(".method public {name}{descriptor}\n");
        self.add(self.at.method.class, needle, head, needle.is_empty());
        self.plans.pop();
        self.plans.push(Some(Plan {
            name: name.to_owned(),
            descriptor,
            rank,
            size,
            ..self.at.method.clone()
        }));
    }

    fn initializer(&mut self, percent: u8) {
        if self.is_full && self.chance(percent) {
            self.method("", "static constructor <clinit>", "()V", 1, 3);
        }
    }

    fn classes(&mut self) {
        let leaf = self.statics.len();
        for (class, superclass) in [("LFirst;", "Ljava/lang/RuntimeException;"), ("LSecond;", "LFirst;")] {
            self.class(class, class, superclass, "");
            let code = format!("invoke-direct {{p0}}, {superclass}-><init>()V\nreturn-void");
            self.fixed_method(&format!("{class}-><init>"), "constructor <init>()V", &code);
        }
        let shape = format!(
            ".class public interface abstract LShape;\n.super {OBJECT}\n.method public abstract m{VIRTUAL}\n.end method\n"
        );
        self.add("LShape;", "LShape;", shape, false);
        for (index, &class) in self.boxes.iter().enumerate() {
            if index == 0 {
                let implements = self.topics.contains(&statements::ANY_OBJECT);
                self.class(class, "LBox", OBJECT, if implements { ".implements LShape;\n" } else { "" });
                self.fields("public", &["a:I", "b:I", "next:LBox;", "list:[I"]);
            } else {
                let superclass = self.pick(&BOXES[..index.min(2)]);
                self.class(class, "LBox", superclass, "");
                self.initializer(5);
            }
            self.method(&format!("{class}-><init>"), "constructor <init>", "(II)V", leaf, 1);
            if index == 0 || !self.is_full || self.chance(80) {
                self.method("->m(", "m", VIRTUAL, leaf, 3);
            }
            if self.is_full && self.chance(40) {
                self.method(
                    "(Ljava/lang/Object;)Ljava/lang/String",
                    "toString",
                    "()Ljava/lang/String;",
                    leaf,
                    2,
                );
            }
        }
        for (index, &class) in self.lazy.iter().enumerate() {
            let superclass = if index > 0 && self.chance(30) { LAZY[index - 1] } else { OBJECT };
            self.class(class, class, superclass, "");
            self.fields("public static", &["x:I", "table:[I"]);
            self.initializer(90);
            self.method(&format!("{class}->get"), "static get", PLAIN, leaf, 2);
        }

        self.class("LMain;", "LMain;", OBJECT, "");
        let (flags, bag) = (
            self.pick(&["private static", "public static"]),
            format!("bag:{}", CONTAINERS[self.container].0),
        );
        self.fields(
            flags,
            &["a:I", "b:I", "input:I", "output:I", "box:LBox;", "list:[I", "any:Ljava/lang/Object;", &bag],
        );
        self.initializer(15);
        for digit in 0..2 {
            self.fixed_method(
                &format!("->secret{digit}"),
                &format!("static secret{digit}()I"),
                "const/4 v0, 0\nreturn v0",
            );
            self.fixed_method(&format!("->send{digit}"), &format!("static send{digit}(I)V"), "return-void");
        }
        self.fixed_method("->show", "static show(Ljava/lang/Object;)V", "return-void");
        for (index, descriptor) in self.statics.clone().into_iter().enumerate() {
            let needle = if self.is_full { format!("->f{index}(") } else { "LMain;".to_owned() };
            let size = if index == 0 { 9 } else { 4 } * if self.is_full { 1 } else { 2 };
            self.method(&needle, &format!("static f{index}"), descriptor, index, size);
        }
    }

    fn entries(&mut self) {
        let others = if self.is_full { self.pick(&[0, 0, 30, 70]) } else { 0 };
        let chosen = (0..self.statics.len()).filter(|&index| index == 0 || self.rng.u8(..100) < others);
        self.draft.entries = chosen.map(|index| format!("LMain;->f{index}")).collect();
        if self.chance(others / 4) {
            self.draft.entries.push("LBox;->m".to_owned());
        }
        if self.chance(others / 6) {
            self.draft.entries.push("all".to_owned());
        }
    }

    fn body(&mut self, method: Plan) -> Body {
        let (descriptor, is_constructor) = (method.descriptor, method.name.ends_with("<init>"));
        let is_own_state = LAZY.contains(&method.class) && descriptor == "()V" && self.chance(60);
        let count = self.rng.usize(method.size / 3..=method.size);
        let wild = if self.is_full { self.pick(&[0, 0, 0, 10, 40]) } else { self.pick(&[0, 40, 100, 100]) };
        self.at = Place { method, statements: count, wild, is_setup: true, ..Place::default() };
        let mut body = Body::default();
        if is_constructor {
            let call = if self.at.method.superclass == OBJECT {
                "{v13}, $U-><init>()V"
            } else {
                "{v13, v14, v15}, $U-><init>(II)V"
            };
            body.start = self.lines(&format!("invoke-direct {call} | move-object v12, v13"));
        } else if self.at.method.name == "toString" {
            body.start = self.lines("move-object v12, v15");
        }
        let has_numbers = descriptor.contains("II)");
        let is_static = self.at.method.name.starts_with("static");
        for (register, is_needed, template) in [
            (14, !has_numbers, "const/4 v14, 1"),
            (15, !has_numbers, "const/4 v15, 0"),
            (13, !descriptor.contains("[III"), "const/4 v8, 2 | new-array v13, v8, [I"),
            (12, is_static && !descriptor.starts_with("(LBox;"), "$N | move-object v12, v8"),
            (0, true, "move v0, v15"),
            (1, true, "const/4 v1, $k"),
            (2, true, "move v2, v14"),
            (3, true, "const-wide/16 v3, 1"),
            (5, true, "const/4 v8, %(2,2,4) | new-array v5, v8, [I"),
            (6, true, "$N | move-object v6, v8"),
            (7, true, "$X | move-object v7, v8"),
            (9, true, "const-string v9, \"ab\""),
            (10, true, "move-object v10, %(v5,v6,v9)"),
            (11, true, "$M | move-object v11, v8"),
        ] {
            if is_needed {
                body.setup.push((register, self.lines(template)));
            }
        }
        self.at.is_setup = false;

        let some = self.rng.usize(..3);
        let first = if is_constructor {
            self.rng.choose_multiple(statements::CONSTRUCTION, some)
        } else {
            Vec::new()
        };
        self.at.statements += first.len();
        body.statements.extend(
            first
                .into_iter()
                .map(|template| Statement { code: self.lines(template), ..Statement::default() }),
        );
        let probing = if self.at.method.rank == 0 { 20 } else { 5 };
        while body.statements.len() < self.at.statements {
            self.at.index = body.statements.len();
            let last = body.statements.last().map(|last| last.code.as_str());
            let statement =
                match last.filter(|code| !is_own_state && !code.contains("->send") && self.chance(probing)) {
                    Some(code) => self.probing(code),
                    None if is_own_state && self.chance(90) => {
                        let template = self.pick(statements::OWN_STATE);
                        self.statement(template)
                    }
                    None => {
                        let template = self.template();
                        self.statement(template)
                    }
                };
            body.statements.push(statement);
        }
        // No jump passes these last ones.
        for _ in 0..self.rng.usize(..=if self.at.method.rank == 0 { 2 } else { 0 }) {
            let code: String =
                body.statements.iter().flat_map(|each| [each.code.as_str(), &each.handlers]).collect();
            (self.at.index, self.at.statements, self.at.wild) =
                (body.statements.len(), body.statements.len() + 1, 0);
            body.statements.push(self.probing(&code));
        }
        body.end = self.lines("$R");
        body
    }

    /// A statement that outputs something that `code` has touched. In the core dialect, it only loads that into v1.
    fn probing(&mut self, code: &str) -> Statement {
        let more = if self.is_full { &statements::MORE_LOADS[..] } else { &[] };
        let loads = statements::LOADS.iter().chain(more).filter(|(sign, _)| code.contains(sign));
        let mut loads: Vec<String> = loads.map(|(_, load)| (*load).to_owned()).collect();
        let assigned = code
            .lines()
            .filter(|line| !line.starts_with("if"))
            .filter_map(|line| line.split([' ', ',']).nth(1));
        loads.extend(
            assigned.filter(|word| ["v0", "v1", "v15"].contains(word)).map(|word| format!("move $V, {word}")),
        );
        let load = self.rng.choice(loads).unwrap_or_else(|| "move $V, $p".to_owned());
        let send = if self.is_full { " | invoke-static {$V}, LMain;->send$d(I)V" } else { "" };
        let mut statement = Statement { code: self.lines(&(load + send)), ..Statement::default() };
        self.catch(&mut statement);
        statement
    }

    fn template(&mut self) -> &'static str {
        loop {
            let topic = match self.rng.u8(..100) {
                0..20 => statements::JUMPS,
                20..28 => statements::ASSIGNMENTS,
                28..34 => statements::ENDS,
                _ => self.topics[self.rng.usize(..self.topics.len())],
            };
            let (template, rank) = (self.pick(topic), self.at.method.rank);
            let may_recurse = template.contains("$F") && rank + 1 >= self.statics.len()
                || rank == self.statics.len()
                    && ["->m(", "->get(II", "$O)$"].iter().any(|call| template.contains(call));
            if !may_recurse || !self.is_full || self.chance(10) {
                return template;
            }
        }
    }

    fn statement(&mut self, template: &str) -> Statement {
        self.at.fixed.clear();
        let (code, payload) = template.split_once(" || ").unwrap_or((template, ""));
        let guard = if self.chance(self.guarded) {
            self.lines("if-%(eq,ne,$q)z %(v2,v14,$i), $n")
        } else {
            String::new()
        };
        let code = guard + &self.lines(code.trim_start_matches('!'));
        let mut statement = Statement { code, payload: self.lines(payload), handlers: String::new() };
        if template.starts_with('!') {
            self.catch(&mut statement);
        }
        statement
    }

    fn catch(&mut self, statement: &mut Statement) {
        if !self.chance(self.caught) {
            return;
        }
        let index = self.at.index;
        _ = writeln!(statement.code, ":e{index}");
        let mut classes = self.rng.choose_multiple(&CAUGHT[..if self.is_full { 8 } else { 6 }], 2);
        classes.truncate(self.pick(&[0, 0, 1, 2]));
        let mut directives: Vec<String> = classes.iter().map(|class| format!(".catch {class}")).collect();
        directives.extend((directives.is_empty() || self.chance(40)).then(|| ".catchall".to_owned()));
        for (number, directive) in directives.iter().enumerate() {
            let mut target = self.lines("%($n,$t)");
            if self.rng.bool() {
                let first = if self.rng.bool() { self.pick(statements::HANDLING) } else { "" };
                let (label, first) = (format!(":h{index}_{number}\n"), self.lines(first));
                _ = write!(statement.handlers, "{label}move-exception v7\n{first}goto/32 {target}");
                target = label;
            }
            _ = write!(statement.handlers, "{directive} {{:s{index} .. :e{index}}} {target}");
        }
    }
}
