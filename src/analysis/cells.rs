//! What the typing and its gaps promise of each category at each kind of sink.

use std::collections::BTreeMap;

use super::Solved;
use super::sources::Sources;
use crate::constraints::Channel;
use crate::report::{Cell, Gap, Status, count};

/// The cells before any flow is traced: `proved`, `implicit` or `unknown`. A policy of plain levels has none.
pub(super) fn typed(solved: &Solved, sources: &Sources, gaps: &[Gap]) -> Vec<Cell> {
    let binding = solved.facts.binding;
    let (lattice, kinds) = (&binding.policy.lattice, binding.policy.sink_kinds());
    let mut reached: BTreeMap<(&str, &str), Channel> = BTreeMap::new();
    for bound in solved.solver.bounds.iter().filter(|_| !lattice.categories().is_empty()) {
        let kind = bound.origin.kind.as_deref().unwrap_or(lattice.name(bound.level));
        for (level, channel) in sources.levels_at(bound.var) {
            for category in lattice.excess(level, lattice.bottom()) {
                let first = reached.entry((category, kind)).or_insert(channel);
                *first = channel.min(*first);
            }
        }
    }
    let read = solved.solution.sources.iter().fold(lattice.bottom(), |all, &level| lattice.join(all, level));
    let read = lattice.excess(read, lattice.bottom());

    let mut cells = Vec::new();
    for category in lattice.categories().iter().map(String::as_str) {
        for &(kind, allowed) in &kinds {
            let first = reached.get(&(category, kind)).copied();
            let is_open = !binding.is_refused_category(category) && !binding.is_refused_kind(kind);
            let reason = if first == Some(Channel::Data) {
                Some("the typing lets data through, but no flow was traced".to_owned())
            } else if allowed == lattice.top() && read.contains(&category) {
                Some("the policy allows everything there, so the typing does not look".to_owned())
            } else if !gaps.is_empty() && is_open {
                Some(format!("{} could read it and send it", count(gaps.len(), "gap")))
            } else {
                None
            };
            let status = match (&reason, first) {
                (Some(_), _) => Status::Unknown,
                (None, Some(_)) => Status::Implicit,
                (None, None) => Status::Proved,
            };
            let is_allowed = lattice.find(category).is_some_and(|level| lattice.leq(level, allowed));
            let (source, sink) = (category.to_owned(), kind.to_owned());
            cells.push(Cell {
                source,
                sink,
                status,
                allowed: is_allowed,
                reason,
                path: Vec::new(),
                disputed: false,
            });
        }
    }
    cells
}
