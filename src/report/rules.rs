//! What `explain` says of each rule.

use std::io;
use std::sync::LazyLock;

use serde::Deserialize;

use super::text::{FRAME, STRONG, width};
use super::{Text, Violation};

/// What reports call a gap, where they need a rule's name.
pub(super) const GAP: &str = "gap";

/// Their tables state the rules, so that each is written once.
const TYPING: &str = include_str!("../../docs/typing.md");
const JVM: &str = include_str!("../../docs/jvm.md");

const LINE_WIDTH: usize = 100;

/// One entry of `rules.toml` or `refusals.toml`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RuleText {
    pub name: String,
    pub(super) summary: String,
    pub(super) why: String,
    /// In words, for a rule that smali alone cannot show.
    example: Option<String>,
    #[serde(default)]
    code: String,
    #[serde(default)]
    more: String,
    #[serde(default)]
    policy: String,
}

/// Every rule, in the manual's order.
pub fn all() -> &'static [RuleText] {
    #[derive(Deserialize)]
    struct File {
        rules: Vec<RuleText>,
    }
    static RULES: LazyLock<Vec<RuleText>> = LazyLock::new(|| {
        let read = |text| toml::from_str::<File>(text).expect("a test reads the rules").rules;
        [include_str!("rules.toml"), include_str!("refusals.toml")].into_iter().flat_map(read).collect()
    });
    &RULES
}

/// The rule that reports call `name`.
pub fn find(name: &str) -> Option<&'static RuleText> {
    all().iter().find(|rule| rule.name.eq_ignore_ascii_case(name))
}

impl RuleText {
    /// The method of the example that is its entry point.
    pub const ENTRY: &str = "LCase;->run(II)I";

    /// Whether its example is a program that can be checked.
    pub fn has_example(&self) -> bool {
        !self.code.is_empty()
    }

    /// The smali of the example.
    pub fn program(&self) -> String {
        let code: String = self.code.lines().map(|line| format!("    {line}\n")).collect();
        let run = format!(".method static run(II)I\n    .locals 2\n{code}.end method\n");
        format!(".class LCase;\n.super Ljava/lang/Object;\n{run}{}", self.more)
    }

    /// The policy of the example.
    pub fn policy(&self) -> String {
        format!("{}[[methods]]\nmethod = \"Case.run\"\nargs = [\"H\", \"L\"]\nreturns = \"L\"\n", self.policy)
    }

    /// The cell of its row in the manual, without the marks of Markdown.
    fn statement(&self) -> Option<String> {
        let start = format!("| `{}` | ", self.name);
        // The rules of the solver have names of their own.
        let mut rows = TYPING.lines().take_while(|&line| line != "## Solving").chain(JVM.lines());
        let cell = rows.find_map(|row| row.strip_prefix(&start))?.split(" |").next()?;
        let mut parts = cell.split("](");
        let mut text = parts.next()?.to_owned();
        for part in parts {
            text.rfind('[').map(|link| text.remove(link));
            text += part.split_once(')').map_or(part, |(_, rest)| rest);
        }
        Some(text.replace(['`', '*'], ""))
    }
}

impl Text<'_> {
    /// Writes a line for each rule.
    pub fn rules(&mut self) -> io::Result<()> {
        let width = width(all().iter().map(|rule| &rule.name));
        for rule in all() {
            writeln!(self.out, "{:width$}  {}", self.paint.with(STRONG, &rule.name), rule.summary)?;
        }
        Ok(())
    }

    /// Writes a rule, its example, and the violation that the example has.
    pub fn rule(&mut self, rule: &RuleText, violation: Option<&Violation>) -> io::Result<()> {
        let paint = self.paint;
        writeln!(self.out, "{}: {}\n", paint.with(STRONG, &rule.name), rule.summary)?;
        if let Some(statement) = rule.statement() {
            self.paragraph("    ", &statement)?;
        }
        self.paragraph("", &rule.why)?;
        if let Some(example) = &rule.example {
            return self.paragraph("", &format!("Example: {example}"));
        }
        for (title, text) in
            [("Case.smali, in which p0 is secret", rule.program()), ("policy.toml", rule.policy())]
        {
            writeln!(self.out, "{}", paint.with(FRAME, format_args!("{title}:")))?;
            text.lines().try_for_each(|line| writeln!(self.out, "    {line}"))?;
            writeln!(self.out)?;
        }
        violation.into_iter().try_for_each(|violation| self.violation(violation))?;
        let terms = "rt(r) is the level of a register, and se(i) that of whether instruction i runs. ka, kh and kr are \
            those of a method's arguments, of whether it is called, and of its results; a prime marks the callee's. \
            ft(f) is the level of a field, and kc that of an array's elements.";
        if violation.is_some() { self.paragraph("", terms) } else { Ok(()) }
    }

    fn paragraph(&mut self, indent: &str, text: &str) -> io::Result<()> {
        let mut line = indent.to_owned();
        for word in text.split_whitespace() {
            if line.chars().count() + word.chars().count() > LINE_WIDTH {
                writeln!(self.out, "{}", std::mem::replace(&mut line, indent.to_owned()).trim_end())?;
            }
            line += &format!("{word} ");
        }
        writeln!(self.out, "{}\n", line.trim_end())
    }
}
