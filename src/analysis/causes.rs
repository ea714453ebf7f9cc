//! The few places that the untraced violations come down to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::report::{Cause, Channel, Location, Report, Step, Violation, allowing};

/// A place that accounts for one violation says no more than that violation does.
const LEAST_FINDINGS: usize = 2;
const MOST_CAUSES: usize = 20;

/// The rules by which a secret stops being data.
const DECISIONS: [&str; 6] = ["if", "switch", "dispatch", "select", "callback", "exception"];

/// The rules that only give a value another name.
const COPIES: [&str; 4] = ["move", "move-result", "join", "return"];

/// Whether the step puts the secret in the heap, where it meets all else that uses the same object or field.
fn is_store(step: &Step) -> bool {
    step.constraint.contains("≤ at(") || step.constraint.contains("≤ ft(")
}

/// The steps that may be blamed, each with how much it says: a decision most, then a store, and a later step more.
///
/// They are the first decision and the stores before it or, for data, all that does something between the source and
/// the sink. The source is one only if it stores.
fn suspects(violation: &Violation) -> impl Iterator<Item = (&Step, (u8, usize))> {
    let path = &violation.path[..];
    let decision = path.iter().position(|step| DECISIONS.contains(&step.rule.as_str()));
    let decision = decision.filter(|_| violation.first_channel() != Channel::Data);
    let end = decision.map_or(path.len().saturating_sub(1), |index| index + 1);
    path[..end].iter().enumerate().filter_map(move |(depth, step)| {
        let weight = match decision {
            Some(index) if index == depth => 2,
            _ if is_store(step) => 1,
            None if depth > 0 && !COPIES.contains(&step.rule.as_str()) => 0,
            _ => return None,
        };
        Some((step, (weight, depth)))
    })
}

/// Covers the violations greedily. Of the steps that the same ones share, the one that says most is blamed.
pub(super) fn find(report: &mut Report) {
    let mut through: BTreeMap<&Location, (BTreeSet<usize>, _, &Step)> = BTreeMap::new();
    for (index, violation) in report.violations.iter().enumerate().filter(|(_, violation)| !violation.traced)
    {
        for (step, rank) in suspects(violation) {
            through.entry(&step.location).or_insert((BTreeSet::new(), rank, step)).0.insert(index);
        }
    }
    let (mut causes, mut covers) = (Vec::new(), Vec::new());
    while causes.len() < MOST_CAUSES {
        through.retain(|_, (violations, ..)| violations.len() >= LEAST_FINDINGS);
        let best = through.values().min_by_key(|(violations, rank, _)| Reverse((violations.len(), *rank)));
        let Some((covered, _, step)) = best.cloned() else { break };
        through.values_mut().for_each(|(violations, ..)| violations.retain(|index| !covered.contains(index)));
        let entries = allowing(report, covered.iter().map(|&index| &report.violations[index]));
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
