//! What stays the same of a finding when the app is built again.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Flow, Gap, Location, Violation};

/// After these, compilers put a hash.
const HASHED: [&str; 2] = ["$r8$lambda$", "$$Lambda$"];

/// A finding without its `pc`s, lines and registers, and without the numbers that compilers put in names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Identity {
    /// The method that it is in.
    pub method: String,
    /// The method or field that its instruction names.
    pub call: Option<String>,
    /// The rule of a violation, or the reason of a gap.
    pub reason: String,
    /// None for a gap.
    pub sink: Option<String>,
    pub flows: BTreeSet<Flow>,
}

impl Identity {
    fn new(location: &Location, reason: String) -> Self {
        let (method, call) = (stable(&location.method), location.member().map(stable));
        Self { method, call, reason, sink: None, flows: BTreeSet::new() }
    }

    pub fn of_violation(violation: &Violation) -> Self {
        let flow = |flow: &Flow| Flow { from: flow.from.as_deref().map(stable), ..flow.clone() };
        Self {
            sink: Some(violation.sink.clone()),
            flows: violation.flows.iter().map(flow).collect(),
            ..Self::new(&violation.location, violation.rule.clone())
        }
    }

    pub fn of_gap(gap: &Gap) -> Self {
        // A reason may end in a list of `pc`s.
        let reason = gap.reason.trim_end_matches(|c: char| c.is_ascii_digit() || ", ".contains(c));
        Self::new(&gap.location, reason.to_owned())
    }

    /// All but the flows.
    pub fn place(&self) -> (&str, Option<&str>, &str, Option<&str>) {
        (&self.method, self.call.as_deref(), &self.reason, self.sink.as_deref())
    }

    /// A hash of it, and of how many of those `seen` before share it.
    pub fn fingerprint(self, seen: &mut BTreeMap<Identity, u32>) -> String {
        let (method, call, reason, sink) = self.place();
        let mut parts = vec![method, call.unwrap_or_default(), reason, sink.unwrap_or_default()];
        for Flow { channel, source, from } in &self.flows {
            parts.extend([channel.name(), source, from.as_deref().unwrap_or_default()]);
        }
        let text = parts.join("\n");
        let number = *seen.entry(self).and_modify(|count| *count += 1).or_default();
        format!("{:012x}", fnv(format!("{number}\n{text}").as_bytes()) >> 16)
    }

    /// Whether each flow of `other` is one of these, on the same channel or a later one.
    pub fn covers(&self, other: &Identity) -> bool {
        other.flows.iter().all(|new| {
            self.flows
                .iter()
                .any(|old| (&old.source, &old.from) == (&new.source, &new.from) && old.channel <= new.channel)
        })
    }
}

/// Gives each violation its fingerprint.
pub fn fingerprint(violations: &mut [Violation]) {
    let mut seen = BTreeMap::new();
    let identities: Vec<Identity> =
        violations.par_iter().with_min_len(64).map(Identity::of_violation).collect();
    for (violation, identity) in violations.iter_mut().zip(identities) {
        violation.fingerprint = identity.fingerprint(&mut seen);
    }
}

/// FNV-1a, which unlike the standard hasher is the same in every release. Reading a baseline does not rely on it.
pub(super) fn fnv(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// A member's name without what numbers anonymous classes, lambdas and accessors: `La$1;->lambda$f$0`.
fn stable(name: &str) -> String {
    if !name.contains('$') {
        return name.to_owned();
    }
    let mut kept = String::with_capacity(name.len());
    for word in name.split_inclusive([';', '(', ':']) {
        let (word, end) = word.split_at(word.trim_end_matches([';', '(', ':']).len());
        let hash = HASHED.iter().find_map(|mark| Some(word.find(mark)? + mark.len()));
        let mut parts = word[..hash.unwrap_or(word.len())].split('$');
        kept.extend(parts.next());
        for part in parts {
            // `Inner2` is a name that someone chose.
            let bare = part.trim_end_matches(|c: char| c.is_ascii_digit());
            let is_numbered = bare.is_empty() || bare.contains("Synthetic") || bare.starts_with("lambda");
            kept.push('$');
            kept.push_str(if is_numbered {
                bare
            } else {
                part.trim_start_matches(|c: char| c.is_ascii_digit())
            });
        }
        kept.push_str(end);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::stable;

    #[test]
    fn what_a_compiler_numbers_is_dropped() {
        for (one, other) in [
            ("La/B$1;->run()V", "La/B$12;->run()V"),
            ("La/B$1Local;->f(La/B$2;)V", "La/B$2Local;->f(La/B$3;)V"),
            ("La/B;->lambda$f$0$a-B(I)V", "La/B;->lambda$f$7$a-B(I)V"),
            ("La/B;->f$lambda-0()V", "La/B;->f$lambda-3()V"),
            ("La/B;->access$000()V", "La/B;->access$100()V"),
            ("La/B$$ExternalSyntheticLambda0;->f$0:I", "La/B$$ExternalSyntheticLambda4;->f$1:I"),
            ("La/-$$Lambda$B$x9_a;->run()V", "La/-$$Lambda$B$Qq-1;->run()V"),
            ("La/B;->$r8$lambda$x9_a()V", "La/B;->$r8$lambda$Qq-1()V"),
        ] {
            assert_eq!(stable(one), stable(other));
        }
    }

    #[test]
    fn what_a_person_numbers_is_kept() {
        let name = "La/Screen2$Page3;->step4(Lb5;)V";
        assert_eq!(stable(name), name);
    }
}
