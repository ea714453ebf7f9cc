//! Small programs that carry their own policy and the violations that they must get.
//!
//! A fixture is smali without its boilerplate, after any TOML and a line `---`. Code before the first
//! `.class` is in `LCase;`, and code before the first `.method` is `run(II)I` with the signature `H, L -> L`.
//! Methods have `v0` to `v7`, and those of `LCase;` whose name starts with `run` are the entry points.
//!
//! | notation | meaning |
//! |---|---|
//! | `.class LB; < LA; LI;` | a class, its superclass and its interfaces; it gets a plain constructor |
//! | `new v0, LB;` | `new-instance` and that constructor |
//! | `… catch LE; :a catch * :b` | the handlers of one instruction |
//! | `#: H, L -H-> L` | on a method, a signature; `_` leaves a side to be inferred, and `&` adds another entry |
//! | `#: L[H]` | on a field, its level |
//! | `#: source H`, `#: sink L`, `#: declassify L` | such an entry; `; key = value` adds TOML to any entry |
//! | `LIo;->secret`, `LIo;->send` | a source and a sink in the library, which throw nothing |
//! | `#! return branch: if const` | a violation here: its rule, its channel, and rules of its path in order |
//! | `#= …` | a note for the test that reads the fixture |
//! | `<<a|b>>` | with each `a` the program has those violations, and with each `b` it is certified |

use crate::analysis::{self, Options};
use crate::policy::Policy;
use crate::program::{App, Program};
use crate::report::{Inference, Report, Verdict, Violation};

/// Makes each fixture a test, and lists them all in `CASES`.
macro_rules! cases {
    ($($(#[$doc:meta])* $name:ident: $text:literal)*) => {
        pub const CASES: &[&str] = &[$($text,)*];
        $(
            $(#[$doc])*
            #[test]
            fn $name() {
                crate::tests::fixture::run($text);
            }
        )*
    };
}
pub(crate) use cases;

/// A violation that a fixture expects.
pub struct Mark {
    line: u32,
    rule: String,
    channel: String,
    pub path: Vec<String>,
}

impl Mark {
    fn parse(line: u32, text: &str) -> Mark {
        let (head, path) = text.split_once(':').unwrap_or((text, ""));
        let (rule, channel) = head.trim().split_once(' ').expect("a mark has a rule and a channel");
        let path = path.split_whitespace().map(str::to_owned).collect();
        Mark { line, rule: rule.to_owned(), channel: channel.to_owned(), path }
    }

    fn fits(&self, violation: &Violation) -> bool {
        let mut steps = violation.path.iter();
        (violation.location.line, &violation.rule, &violation.channel)
            == (Some(self.line), &self.rule, &self.channel)
            && self.path.iter().all(|rule| steps.any(|step| step.rule == *rule))
    }
}

/// A fixture, spelled out. The source line of each instruction is its line in the fixture.
#[derive(Default)]
pub struct Fixture {
    pub smali: String,
    toml: String,
    entries: Vec<String>,
    pub marks: Vec<Mark>,
    class: String,
    in_method: bool,
}

/// Checks a fixture against its marks and, if it has a twin, that the twin is certified.
pub fn run(text: &str) {
    let fixture = Fixture::new(text);
    let report = fixture.check();
    let mut unexpected: Vec<&Violation> = report.violations.iter().collect();
    for mark in &fixture.marks {
        let found = unexpected.iter().position(|violation| mark.fits(violation));
        let found = found
            .unwrap_or_else(|| panic!("line {} got no such violation{}", mark.line, fixture.show(&report)));
        unexpected.remove(found);
    }
    assert!(unexpected.is_empty(), "a violation has no mark{}", fixture.show(&report));
    if fixture.marks.is_empty() {
        assert!(!text.contains("<<"), "the first of two twins must leak");
        return fixture.assert_certified(&report);
    }
    assert_eq!((report.verdict, report.vacuous), (Verdict::Rejected, false));
    let from_anywhere = analysis::check(&fixture.program(), &fixture.policy(), &Options::default()).unwrap();
    assert_eq!(from_anywhere.verdict, Verdict::Rejected, "`--entry all` hides it{}", fixture.show(&report));
    if text.contains("<<") {
        let twin = Fixture::new(&choose(text, |_, safe| safe));
        twin.assert_certified(&twin.check());
    }
}

/// Replaces each `<<a|b>>` by one of its sides.
pub fn choose(text: &str, side: impl for<'a> Fn(&'a str, &'a str) -> &'a str) -> String {
    let mut parts = text.split("<<");
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |done, part| {
        let (sides, rest) = part.split_once(">>").unwrap();
        let (leaking, safe) = sides.split_once('|').unwrap();
        done + side(leaking, safe) + rest
    })
}

impl Fixture {
    /// Of twins, this is the one that leaks.
    pub fn new(text: &str) -> Fixture {
        let text = choose(text, |leaking, _| leaking);
        let (toml, code) = text.split_once("---").unwrap_or(("", &text));
        let mut fixture = Fixture { toml: format!("{toml}\n"), ..Fixture::default() };
        for (number, line) in (toml.matches('\n').count() as u32..).zip(code.lines()) {
            let mut parts = line.split("#!");
            let line = parts.next().unwrap().split("#=").next().unwrap().trim();
            fixture.marks.extend(parts.map(|mark| Mark::parse(number, mark)));
            if !line.is_empty() {
                fixture.add_line(number, line);
            }
        }
        fixture.end_method();
        for (method, entry) in [("LIo;->secret", "source H"), ("LIo;->send", "sink L")] {
            if code.contains(method) {
                fixture.add_entry("method", method, entry);
                fixture.toml += &format!("[[models]]\nmethod = {method:?}\nthrows = []\n");
            }
        }
        fixture
    }

    pub fn program(&self) -> Program {
        let mut program = crate::input::from_smali(&[&self.smali])
            .unwrap_or_else(|error| panic!("{error}\n{}", self.smali));
        program.app =
            self.smali.contains(App::LAUNCHER).then(|| App { has_components: true, ..App::default() });
        program
    }

    pub fn policy(&self) -> Policy {
        Policy::parse("policy", &self.toml).unwrap_or_else(|error| panic!("{error}\n{}", self.toml))
    }

    pub fn options(&self) -> Options {
        Options { entries: self.entries.clone(), ..Options::default() }
    }

    pub fn check(&self) -> Report {
        super::checked::check(&self.program(), &self.policy(), &self.options())
    }

    pub fn infer(&self, method: Option<&str>) -> Inference {
        analysis::infer(&self.program(), &self.policy(), &self.options(), method).unwrap()
    }

    fn assert_certified(&self, report: &Report) {
        assert_eq!(report.verdict, Verdict::Certified, "{}", self.show(report));
        assert!(!report.vacuous && report.warnings.is_empty(), "the policy misses{}", self.show(report));
    }

    fn show(&self, report: &Report) -> String {
        let found = report.violations.iter().map(|Violation { location, rule, channel, path, .. }| {
            let path: Vec<&str> = path.iter().map(|step| &*step.rule).collect();
            let (line, instruction) = (location.line.unwrap_or(0), &location.instruction);
            format!("\nfound at line {line}: {instruction} #! {rule} {channel}: {}", path.join(" "))
        });
        let gaps = report.gaps.iter().map(|gap| format!("\nfound a gap: {}", gap.reason));
        let warnings = report.warnings.iter().map(|warning| format!("\nfound a warning: {warning}"));
        found.chain(gaps).chain(warnings).chain([format!("\n{}\n{}", self.toml, self.smali)]).collect()
    }

    fn add_line(&mut self, number: u32, line: &str) {
        if let Some(header) = line.strip_prefix(".class ") {
            return self.start_class(header);
        }
        if self.class.is_empty() {
            self.start_class("LCase;");
        }
        if line.starts_with(".method") || line.starts_with(".field") {
            return self.add_member(line);
        }
        if !self.in_method {
            self.add_member(".method static run(II)I #: H, L -> L");
        }
        let mut parts = line.split(" catch ");
        let instruction = parts.next().unwrap();
        if instruction.starts_with(|first: char| first.is_ascii_lowercase()) {
            self.smali += &format!(".line {number}\n");
        }
        let code = match instruction.strip_prefix("new ").and_then(|rest| rest.split_once(", ")) {
            Some((to, class)) => {
                format!("new-instance {to}, {class}\ninvoke-direct {{{to}}}, {class}-><init>()V")
            }
            None => instruction.to_owned(),
        };
        let handlers = parts.map(|handler| match handler.trim().split_once(' ').unwrap() {
            ("*", label) => format!("\n.catchall {{:try{number} .. :end{number}}} {label}"),
            (class, label) => format!("\n.catch {class} {{:try{number} .. :end{number}}} {label}"),
        });
        self.smali += &match handlers.collect::<String>() {
            none if none.is_empty() => format!("{code}\n"),
            handlers => format!(":try{number}\n{code}\n:end{number}{handlers}\n"),
        };
    }

    fn start_class(&mut self, header: &str) {
        self.end_method();
        let (name, parents) = header.split_once(" < ").unwrap_or((header, "Ljava/lang/Object;"));
        let mut parents = parents.split(' ');
        let superclass = parents.next().unwrap();
        self.class = name.rsplit(' ').next().unwrap().to_owned();
        self.smali += &format!(".class public {name}\n.super {superclass}\n");
        self.smali.extend(parents.map(|interface| format!(".implements {interface}\n")));
        if !name.contains("interface") {
            self.smali += ".method public constructor <init>()V\n.locals 0\n";
            self.smali +=
                &format!("invoke-direct {{p0}}, {superclass}-><init>()V\nreturn-void\n.end method\n");
        }
    }

    fn add_member(&mut self, line: &str) {
        self.end_method();
        let (declaration, entries) = line.split_once("#:").unwrap_or((line, ""));
        let (kind, rest) = declaration[1..].trim().split_once(' ').unwrap();
        let name = rest.rsplit(' ').next().unwrap();
        let member = format!("{}->{name}", self.class);
        let flags = match name {
            "<clinit>()V" => "constructor ",
            _ if rest.starts_with("private") => "",
            _ => "public ",
        };
        self.smali += &format!(".{kind} {flags}{rest}\n");
        self.in_method = kind == "method";
        if self.in_method && !rest.contains("abstract ") && !rest.contains("native ") {
            self.smali += ".locals 8\n";
        }
        entries.split_terminator('&').for_each(|entry| self.add_entry(kind, &member, entry));
        let is_entry = self.in_method && self.class == "LCase;" && name.starts_with("run");
        self.entries.extend(is_entry.then_some(member));
    }

    fn end_method(&mut self) {
        if std::mem::take(&mut self.in_method) {
            self.smali += ".end method\n";
        }
    }

    fn add_entry(&mut self, kind: &str, member: &str, entry: &str) {
        let mut parts = entry.split("; ").map(str::trim);
        let head = parts.next().unwrap();
        let level = |level: &str| vec![format!("level = {level:?}")];
        let (table, mut keys) = match head.split_once(' ') {
            Some(("source", name)) => ("sources", level(name)),
            Some(("sink", name)) => ("sinks", level(name)),
            Some(("declassify", name)) => ("declassify", level(name)),
            _ if kind == "field" => ("fields", level(head)),
            _ => ("methods", signature(head)),
        };
        keys.extend(parts.map(str::to_owned));
        self.toml += &format!("[[{table}]]\n{kind} = {member:?}\n{}\n", keys.join("\n"));
    }
}

/// The keys for `H, L -> L` or `H, L -H-> L`.
fn signature(text: &str) -> Vec<String> {
    let (inputs, returns) = text.split_once("->").unwrap();
    let (args, heap) = inputs.split_once('-').unwrap_or((inputs, ""));
    let is_given = |text: &str| !matches!(text.trim(), "" | "_");
    let list: Vec<&str> = args.split(',').map(str::trim).collect();
    let keys = [
        is_given(args).then(|| format!("args = {list:?}")),
        is_given(heap).then(|| format!("heap = {heap:?}")),
        is_given(returns).then(|| format!("returns = {:?}", returns.trim())),
    ];
    keys.into_iter().flatten().collect()
}
