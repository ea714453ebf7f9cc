//! The result of `check`, as a compiler would put it.

use std::io;

use super::text::{BAD, DOUBTFUL, FAINT, FRAME, Gutter, STRONG, count, safe};
use super::{Location, Report, Step, Text, Verdict, Violation};

impl Text<'_> {
    /// Writes the violations, the gaps, the assumptions and the verdict. Warnings are left to the caller.
    pub fn report(&mut self, report: &Report) -> io::Result<()> {
        let paint = self.paint;
        for violation in &report.violations {
            self.violation(violation)?;
        }
        for gap in &report.gaps {
            writeln!(self.out, "{}: {}", paint.with(DOUBTFUL, "gap"), paint.with(STRONG, safe(&gap.reason)))?;
            self.place(&gap.location)?;
            writeln!(self.out)?;
        }
        if !report.assumptions.is_empty() {
            writeln!(self.out, "{}", paint.with(STRONG, "assumptions:"))?;
            for assumption in &report.assumptions {
                writeln!(self.out, "  - {}", safe(assumption))?;
            }
            writeln!(self.out)?;
        }
        self.verdict(report)
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        let paint = self.paint;
        let Violation { rule, channel, constraint, found, allowed, policy, .. } = violation;
        let [rule, channel, constraint, found, allowed, policy] =
            [rule, channel, constraint, found, allowed, policy].map(|text| safe(text));
        let title = format_args!("{found} flows to {allowed} on the {channel} channel");
        writeln!(
            self.out,
            "{}: {}",
            paint.with(BAD, format_args!("error[{rule}]")),
            paint.with(STRONG, title)
        )?;
        self.place(&violation.location)?;
        let mark = paint.with(FRAME, "=");
        writeln!(self.out, "   {mark} needs {}", paint.with(STRONG, constraint))?;
        write!(self.out, "   {mark} found {}, allowed {allowed}", paint.with(BAD, found))?;
        if !policy.is_empty() {
            write!(self.out, " by {policy}")?;
        }
        writeln!(self.out)?;
        self.chain(&violation.path)?;
        writeln!(self.out)
    }

    fn place(&mut self, location: &Location) -> io::Result<()> {
        write!(self.out, "  {} ", self.paint.with(FRAME, "-->"))?;
        match (&location.file, location.line) {
            (Some(file), Some(line)) => write!(self.out, "{}:{line}: ", safe(file))?,
            (Some(file), None) => write!(self.out, "{}: ", safe(file))?,
            (None, Some(line)) => write!(self.out, "line {line}: ")?,
            (None, None) => {}
        }
        writeln!(self.out, "{}, pc {}", safe(&location.method), location.pc)?;
        writeln!(self.out, "   {} {}", self.paint.with(FRAME, "|"), safe(&location.instruction))
    }

    /// Names a method, and shows an instruction, once for all the steps in a row that share it.
    fn chain(&mut self, path: &[Step]) -> io::Result<()> {
        if path.is_empty() {
            return Ok(());
        }
        let paint = self.paint;
        let gutter = Gutter::new(path.iter().map(|step| (step.location.line, step.location.pc)));
        let (blank, bar) = (gutter.blank(), paint.with(FRAME, "|"));
        writeln!(self.out, "   {} the flow, in {}:", paint.with(FRAME, "="), count(path.len(), "step"))?;
        let mut margin = gutter.titles();
        for steps in path.chunk_by(|a, b| a.location.method == b.location.method) {
            let Location { method, file, .. } = &steps[0].location;
            write!(
                self.out,
                "   {} {bar} in {}",
                paint.with(FRAME, &margin),
                paint.with(STRONG, safe(method))
            )?;
            match file {
                Some(file) => writeln!(self.out, " ({})", safe(file))?,
                None => writeln!(self.out)?,
            }
            margin.clone_from(&blank);
            for steps in steps.chunk_by(|a, b| a.location == b.location) {
                let Location { line, pc, instruction, .. } = &steps[0].location;
                writeln!(
                    self.out,
                    "   {} {bar}   {}",
                    paint.with(FRAME, gutter.at(*line, *pc)),
                    safe(instruction)
                )?;
                for step in steps {
                    let formal = format!("[{}: {}]", safe(&step.rule), safe(&step.constraint));
                    writeln!(
                        self.out,
                        "   {blank} {bar}     {}  {}",
                        safe(&step.reason),
                        paint.with(FAINT, formal)
                    )?;
                }
            }
        }
        Ok(())
    }

    fn verdict(&mut self, report: &Report) -> io::Result<()> {
        let (violations, gaps) =
            (count(report.violations.len(), "violation"), count(report.gaps.len(), "gap"));
        let finding = match report.verdict {
            Verdict::Certified => "no forbidden flow".to_owned(),
            Verdict::Rejected if report.gaps.is_empty() => violations,
            Verdict::Rejected => format!("{violations} and {gaps}"),
            Verdict::Inconclusive => format!("no violation, but {gaps}"),
        };
        let (style, label) = report.verdict.label();
        let methods = count(report.stats.methods, "method");
        let instructions = count(report.stats.instructions, "instruction");
        write!(self.out, "{}: {finding} in {methods} ({instructions})", self.paint.with(style, label))?;
        if report.vacuous {
            let label = self.paint.with(DOUBTFUL, "vacuous");
            write!(self.out, "; this is {label}, since the policy matches no source or no sink")?;
        }
        writeln!(self.out)
    }
}
