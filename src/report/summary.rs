//! The table that sums up a batch.

use std::io;

use serde::{Deserialize, Serialize};

use super::gate;
use super::text::{BAD, DOUBTFUL, STRONG, count, safe, width};
use super::{Report, Text, Verdict};

/// The report on one input of a batch, or why there is none.
pub type Outcome = Result<Report, String>;

/// What the table keeps of an [`Outcome`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    input: String,
    /// None for an error.
    verdict: Option<Verdict>,
    vacuous: bool,
    /// Violations, gaps and methods.
    counts: [usize; 3],
    /// Whether it passes the gate, if there is one.
    passes: Option<bool>,
}

impl Row {
    pub fn new(input: String, outcome: &Outcome, passes: Option<bool>) -> Self {
        let Ok(report) = outcome else {
            return Self { input, verdict: None, vacuous: false, counts: [0; 3], passes: None };
        };
        let counts = [report.violations.len(), report.gaps.len(), report.stats.methods];
        Self { input, verdict: Some(report.verdict), vacuous: report.vacuous, counts, passes }
    }
}

impl Text<'_> {
    /// Writes a row for each input, then how many have each verdict.
    pub fn summary(&mut self, rows: &[Row]) -> io::Result<()> {
        let paint = self.paint;
        let width = width(rows.iter().map(|row| row.input.as_str()).chain(["input"]));
        let titles = format!("{:width$}  verdict       violations    gaps  methods", "input");
        writeln!(self.out, "{}", paint.with(STRONG, titles))?;
        for row in rows {
            write!(self.out, "{:width$}  ", safe(&row.input))?;
            if let Some((style, label)) = row.verdict.map(Verdict::label) {
                let [violations, gaps, methods] = row.counts;
                write!(self.out, "{:12}  {violations:10}  {gaps:6}  {methods:7}", paint.with(style, label))?;
            } else {
                write!(self.out, "{}", paint.with(BAD, "error"))?;
            }
            if row.vacuous {
                write!(self.out, "  {}", paint.with(DOUBTFUL, "vacuous"))?;
            }
            if let Some((style, label)) = row.passes.map(gate::label) {
                write!(self.out, "  {}", paint.with(style, label))?;
            }
            writeln!(self.out)?;
        }

        let having = |verdict| rows.iter().filter(|row| row.verdict == verdict).count();
        write!(self.out, "\n{}: ", count(rows.len(), "program"))?;
        for verdict in [Verdict::Certified, Verdict::Rejected, Verdict::Inconclusive] {
            write!(self.out, "{} {}, ", having(Some(verdict)), verdict.label().1)?;
        }
        writeln!(self.out, "{}", count(having(None), "error"))
    }
}
