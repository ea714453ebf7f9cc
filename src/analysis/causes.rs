//! The few places that the untraced violations come down to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::report::{Cause, Channel, Location, Report, Step, Violation, allowing};

/// A place that accounts for one violation says no more than that violation does.
const LEAST_FINDINGS: usize = 2;
const MOST_CAUSES: usize = 20;

/// The rules by which a secret stops being data.
const DECISIONS: [&str; 6] = ["if", "switch", "dispatch", "select", "callback", "exception"];

/// The steps that may be blamed: the first decision or, for data, all that lie between the source and the sink.
fn suspects(violation: &Violation) -> &[Step] {
    let path = &violation.path[..];
    let decision = path.iter().position(|step| DECISIONS.contains(&step.rule.as_str()));
    match decision.filter(|_| violation.first_channel() != Channel::Data) {
        Some(index) => &path[index..=index],
        None => path.get(1..path.len().saturating_sub(1)).unwrap_or_default(),
    }
}

/// Covers the violations greedily. Of the steps that the same ones share, the last is blamed: their paths part there.
pub(super) fn find(report: &mut Report) {
    let mut through: BTreeMap<&Location, (BTreeSet<usize>, usize, &Step)> = BTreeMap::new();
    for (index, violation) in report.violations.iter().enumerate().filter(|(_, violation)| !violation.traced)
    {
        for (depth, step) in suspects(violation).iter().enumerate() {
            through.entry(&step.location).or_insert((BTreeSet::new(), depth, step)).0.insert(index);
        }
    }
    let (mut causes, mut covers) = (Vec::new(), Vec::new());
    while causes.len() < MOST_CAUSES {
        through.retain(|_, (violations, ..)| violations.len() >= LEAST_FINDINGS);
        let best = through.values().min_by_key(|(violations, depth, _)| Reverse((violations.len(), *depth)));
        let Some((covered, _, step)) = best.cloned() else { break };
        through.values_mut().for_each(|(violations, ..)| violations.retain(|index| !covered.contains(index)));
        let entries = allowing(covered.iter().map(|&index| &report.violations[index]));
        let entry = Vec::from_iter(entries.into_iter().map(|entry| entry.text)).join("\n");
        causes.push(Cause {
            location: step.location.clone(),
            reason: step.reason.clone(),
            findings: covered.len(),
            entry,
        });
        covers.push(covered);
    }
    for (cause, covered) in covers.into_iter().enumerate() {
        covered.into_iter().for_each(|index| report.violations[index].cause = Some(cause));
    }
    report.causes = causes;
}
