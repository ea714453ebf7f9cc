//! Which findings fail a build, and which a report shows.

use anstyle::Style;

use super::text::{BAD, GOOD, count};
use super::{Channel, Gap, Report, Violation};

/// The violations that fail a build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailOn {
    /// Those that were traced. Gaps then leave nothing open.
    Traced,
    /// Those on this channel, or on one before it.
    Channel(Channel),
}

/// What the user asked of a report. It never changes the verdict.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gate {
    /// None means all.
    pub fail_on: Option<FailOn>,
    /// Whether a baseline was applied to the report.
    pub has_baseline: bool,
    /// Whether to show every finding, even those that do not fail the build.
    pub all: bool,
}

pub(super) fn label(passes: bool) -> (Style, &'static str) {
    if passes { (GOOD, "gate passed") } else { (BAD, "gate failed") }
}

impl Gate {
    /// Whether the exit code may differ from the verdict's.
    pub fn is_set(&self) -> bool {
        self.fail_on.is_some() || self.has_baseline
    }

    /// Whether the violation fails the build.
    pub fn fails(&self, violation: &Violation) -> bool {
        let counts = |fail_on| match fail_on {
            FailOn::Traced => violation.traced,
            FailOn::Channel(last) => violation.first_channel() <= last,
        };
        !violation.accepted && self.fail_on.is_none_or(counts)
    }

    /// How many violations fail the build, and how many gaps leave it open. A gap may hide a flow of any channel.
    pub fn failing(&self, report: &Report) -> (usize, usize) {
        let violations = report.violations.iter().filter(|violation| self.fails(violation));
        // A search that was stopped has not shown that there is no traced flow.
        let gaps_count = self.fail_on != Some(FailOn::Traced) || report.stopped().is_some();
        let gaps = report.gaps.iter().filter(|gap| !gap.accepted && gaps_count);
        (violations.count(), gaps.count())
    }

    /// Whether the build passes, and why. None unless the gate is set.
    pub(super) fn outcome(&self, report: &Report) -> Option<(bool, String)> {
        let (violations, gaps) = self.is_set().then(|| self.failing(report))?;
        let new = if self.has_baseline { "new " } else { "" };
        let [failing, open] =
            [(violations, "violation"), (gaps, "gap")].map(|(n, noun)| count(n, &format!("{new}{noun}")));
        let mut outcome = match self.fail_on {
            Some(FailOn::Traced) => count(violations, &format!("{new}traced flow")),
            Some(FailOn::Channel(last)) => format!("{failing} up to the {} channel and {open}", last.name()),
            None => format!("{failing} and {open}"),
        };
        if self.has_baseline {
            let accepted = report.violations.iter().filter(|violation| violation.accepted).count();
            let gaps = report.gaps.iter().filter(|gap| gap.accepted).count();
            outcome += &format!("; the baseline accepts {}", accepted + gaps);
        }
        Some((violations + gaps == 0, outcome))
    }

    pub(super) fn violations<'a>(&self, report: &'a Report) -> Vec<&'a Violation> {
        report.violations.iter().filter(|violation| self.all || self.fails(violation)).collect()
    }

    pub(super) fn gaps<'a>(&self, report: &'a Report) -> Vec<&'a Gap> {
        report.gaps.iter().filter(|gap| self.all || !gap.accepted).collect()
    }
}
