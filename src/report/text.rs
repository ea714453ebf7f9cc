//! What all text output shares: colour, alignment, and names that are safe to print.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::Verdict;

pub(super) const STRONG: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const FRAME: Style = AnsiColor::Blue.on_default().bold();

/// One long name should not push a whole column aside.
const WIDEST_COLUMN: usize = 72;

/// Writes results for people to read.
pub struct Text<'a> {
    pub(super) out: &'a mut dyn Write,
    pub(super) paint: Paint,
}

impl<'a> Text<'a> {
    /// With `colour`, the text has ANSI escapes. Nothing else in it is a control character, but for newlines.
    pub fn new(out: &'a mut dyn Write, colour: bool) -> Self {
        Self { out, paint: Paint { colour } }
    }

    /// Writes why a command failed.
    pub fn error(&mut self, message: &str) -> io::Result<()> {
        self.message(BAD, "error", message)
    }

    /// Writes something that is probably a mistake, but stops nothing.
    pub fn warning(&mut self, message: &str) -> io::Result<()> {
        self.message(DOUBTFUL, "warning", message)
    }

    fn message(&mut self, style: Style, label: &str, message: &str) -> io::Result<()> {
        write!(self.out, "{}: ", self.paint.with(style, label))?;
        message.split('\n').try_for_each(|line| writeln!(self.out, "{}", safe(line)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Paint {
    colour: bool,
}

impl Paint {
    /// Padding applies to `text`, so the escapes take no room.
    pub fn with(self, style: Style, text: impl Display) -> impl Display {
        let style = if self.colour { style } else { Style::new() };
        fmt::from_fn(move |f| {
            write!(f, "{style}")?;
            text.fmt(f)?;
            write!(f, "{style:#}")
        })
    }
}

impl Verdict {
    pub(super) fn label(self) -> (Style, &'static str) {
        match self {
            Verdict::Certified => (GOOD, "certified"),
            Verdict::Rejected => (BAD, "rejected"),
            Verdict::Inconclusive => (DOUBTFUL, "inconclusive"),
        }
    }
}

/// Whether a terminal would act on the character: a control, a line break, or a change of direction.
pub(super) fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with each unsafe character spelled `\u001b`, as both smali and JSON would.
pub fn safe(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let spell = |c| if is_unsafe(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() };
    text.chars().map(spell).collect()
}

/// The width of a column with these cells.
pub(super) fn width<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> usize {
    cells.into_iter().map(|cell| safe(cell.as_ref()).chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
}

/// The width of a column with a title and these numbers.
pub(super) fn number_width(title: &str, numbers: impl Iterator<Item = u32>) -> usize {
    numbers.max().map_or(0, |largest| largest.to_string().len()).max(title.len())
}

/// `1 gap`, `2 gaps`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The columns for a source line, if any is known, and a `pc`.
pub(super) struct Gutter {
    line: usize,
    pc: usize,
}

impl Gutter {
    /// One that fits all these lines and `pc`s.
    pub fn new(places: impl Iterator<Item = (Option<u32>, u32)> + Clone) -> Self {
        let mut lines = places.clone().filter_map(|(line, _)| line).peekable();
        let line = if lines.peek().is_some() { number_width("line", lines) + 2 } else { 0 };
        Self { line, pc: number_width("pc", places.map(|(_, pc)| pc)) + 2 }
    }

    pub fn titles(&self) -> String {
        self.cells("line", "pc")
    }

    pub fn blank(&self) -> String {
        self.cells("", "")
    }

    pub fn at(&self, line: Option<u32>, pc: u32) -> String {
        self.cells(&line.map(|line| line.to_string()).unwrap_or_default(), &pc.to_string())
    }

    fn cells(&self, line: &str, pc: &str) -> String {
        format!("{line:>0$.0$}{pc:>1$}", self.line, self.pc)
    }
}
