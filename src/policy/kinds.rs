//! The kinds of sink that a policy has.

use super::rules::{OnField, OnMethod};
use super::{Level, Policy};

impl Policy {
    /// Each kind, in the order of its first entry, with the join of all that its sinks may get. A sink
    /// without a kind goes by the name of its level.
    pub fn sink_kinds(&self) -> Vec<(&str, Level)> {
        let on_methods = self.rules.methods.iter().filter_map(|rule| match rule.says {
            OnMethod::Sink(_, level, ..) => Some((&rule.origin, level)),
            _ => None,
        });
        let on_fields = self.rules.fields.iter().filter_map(|rule| match rule.says {
            OnField::Sink(level) => Some((&rule.origin, level)),
            _ => None,
        });
        let mut kinds: Vec<(&str, Level)> = Vec::new();
        for (origin, level) in on_methods.chain(on_fields) {
            let kind = origin.kind.as_deref().unwrap_or(self.lattice.name(level));
            match kinds.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, so_far)) => *so_far = self.lattice.join(*so_far, level),
                None => kinds.push((kind, level)),
            }
        }
        kinds
    }
}
