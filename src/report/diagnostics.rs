//! The result of `check`, as a compiler would put it.

use std::io;

use super::text::{BAD, DOUBTFUL, FAINT, FRAME, Gutter, STRONG, count, safe};
use super::{Flow, Gate, Location, Report, Step, Text, Verdict, Violation};

/// With more findings than this, a program that is no app gets the overview of one.
const MOST_DIAGNOSTICS: usize = 50;

impl Text<'_> {
    /// Writes the violations, the gaps, the assumptions and the verdict. Warnings are left to the caller.
    pub fn report(&mut self, report: &Report, gate: &Gate) -> io::Result<()> {
        if report.stopped().is_some() {
            return self.verdict(report, gate);
        }
        let paint = self.paint;
        let (violations, gaps) = (gate.violations(report), gate.gaps(report));
        if report.app.is_some() || (violations.len() + gaps.len() > MOST_DIAGNOSTICS && !gate.all) {
            self.overview(report, gate)?;
        } else {
            violations.iter().try_for_each(|violation| self.violation(violation))?;
            for gap in gaps {
                writeln!(
                    self.out,
                    "{}: {}",
                    paint.with(DOUBTFUL, "gap"),
                    paint.with(STRONG, safe(&gap.reason))
                )?;
                self.place(&gap.location)?;
                writeln!(self.out)?;
            }
            self.assumptions(report, usize::MAX)?;
        }
        self.verdict(report, gate)
    }

    /// Writes the diagnostics of some of a report's violations, with all their sources, and its verdict.
    pub fn explanation(&mut self, report: &Report, chosen: &[&Violation], gate: &Gate) -> io::Result<()> {
        for violation in chosen {
            self.violation(violation)?;
            writeln!(
                self.out,
                "{}",
                self.paint.with(STRONG, format_args!("all that reaches {}:", violation.fingerprint))
            )?;
            for Flow { channel, source, from } in &violation.flows {
                let from = from.as_ref().map(|from| format!(" from {from}")).unwrap_or_default();
                writeln!(self.out, "  {:9}  {}{}", channel.name(), safe(source), safe(&from))?;
            }
            writeln!(self.out)?;
        }
        self.verdict(report, gate)
    }

    pub(super) fn assumptions(&mut self, report: &Report, most: usize) -> io::Result<()> {
        if report.assumptions.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "{}", self.paint.with(STRONG, "assumptions:"))?;
        for assumption in report.assumptions.iter().take(most) {
            writeln!(self.out, "  - {}", safe(assumption))?;
        }
        if report.assumptions.len() > most {
            writeln!(self.out, "  and {} more, which --all shows", report.assumptions.len() - most)?;
        }
        writeln!(self.out)
    }

    pub(super) fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        let paint = self.paint;
        let Violation { rule, channel, constraint, found, allowed, policy, sink, .. } = violation;
        let [rule, channel, constraint, found, allowed, policy] =
            [rule, channel, constraint, found, allowed, policy].map(|text| safe(text));
        let sink = safe(sink);
        // `found` is the level on all channels together.
        let sources = violation.first_sources();
        let sources =
            if violation.sources.contains(&violation.found) { found.clone() } else { safe(&sources) };
        let title = format_args!("{sources} flows to {sink} on the {channel} channel");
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
        if let Some(sender) = violation.sender() {
            writeln!(self.out, "   {mark} {}", safe(&sender))?;
        }
        self.chain(&violation.path)?;
        violation.witness.iter().try_for_each(|witness| self.witness(witness))?;
        if let Some(suggestion) = &violation.suggestion {
            writeln!(self.out, "   {mark} {}: {}", paint.with(STRONG, "to accept it"), safe(suggestion))?;
        }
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
        if location.instruction.is_empty() {
            return writeln!(self.out, "{}", safe(&location.method));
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

    /// Writes the last lines of a report: its verdict, and the outcome of any gate.
    pub fn verdict(&mut self, report: &Report, gate: &Gate) -> io::Result<()> {
        let (style, label) = report.verdict.label();
        write!(self.out, "{}: {}", self.paint.with(style, label), report.headline())?;
        if report.vacuous {
            let label = self.paint.with(DOUBTFUL, "vacuous");
            write!(self.out, "; this is {label}, since the policy matches no source or no sink")?;
        }
        writeln!(self.out)?;
        if let Some((passes, outcome)) = gate.outcome(report) {
            let (style, label) = super::gate::label(passes);
            writeln!(self.out, "{}: {outcome}", self.paint.with(style, label))?;
        }
        Ok(())
    }
}

impl Report {
    /// What follows the verdict: `2 violations in 3 methods (16 instructions)`.
    pub(super) fn headline(&self) -> String {
        if let Some(reason) = self.stopped() {
            return format!("{reason} before the analysis ended");
        }
        let (violations, gaps) = (count(self.violations.len(), "violation"), count(self.gaps.len(), "gap"));
        let traced = self.violations.iter().filter(|each| each.traced).count();
        let confirmed = self.violations.iter().filter(|each| each.witness.is_some()).count();
        let parts = [
            self.app.as_ref().map(|_| format!("{traced} traced")),
            (confirmed > 0).then(|| format!("{confirmed} confirmed")),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten()).join(", ");
        let violations = if parts.is_empty() { violations } else { format!("{violations} ({parts})") };
        let finding = match self.verdict {
            Verdict::Certified => "no forbidden flow".to_owned(),
            Verdict::Rejected if self.gaps.is_empty() => violations,
            Verdict::Rejected => format!("{violations} and {gaps}"),
            Verdict::Inconclusive => format!("no violation, but {gaps}"),
        };
        let (methods, instructions) = (self.stats.methods, self.stats.instructions);
        format!("{finding} in {} ({})", count(methods, "method"), count(instructions, "instruction"))
    }
}
