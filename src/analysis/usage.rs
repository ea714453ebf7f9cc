//! The sources and sinks of a policy that a program uses.

use std::collections::{BTreeMap, BTreeSet};

use super::names::Names;
use super::{Error, Options, Solved, check_and, sources};
use crate::constraints::{Limit, Spot};
use crate::policy::Policy;
use crate::program::Program;
use crate::report::{Usage, Uses};

/// Checks the program, and gathers what the code that its entry points reach has to do with the policy.
pub fn usage(program: &Program, policy: &Policy, options: &Options) -> Result<Usage, Error> {
    let mut uses = Default::default();
    let report = check_and(program, policy, options, |solved, _| uses = gather(solved))?;
    let (sources, sinks) = uses;
    Ok(Usage { sources, sinks, report })
}

fn gather(solved: &Solved) -> (Uses, Uses) {
    let names = Names { facts: solved.facts, system: &solved.typing.system };
    let add = |uses: &mut Uses, group: &str, member: &str, spot: Option<Spot>| {
        let places: &mut BTreeSet<_> =
            uses.entry(group.to_owned()).or_default().entry(member.to_owned()).or_default();
        places.extend(spot.map(|spot| names.location(spot)));
    };
    let (mut sources, mut sinks) = (BTreeMap::new(), BTreeMap::new());
    for seed in &names.system.seeds {
        if let Some(member) = sources::name(names, seed) {
            add(&mut sources, names.level(seed.level), &member, seed.spot);
        }
    }
    for bound in names.system.bounds.iter().filter(|bound| bound.limit == Limit::Sink) {
        if let Some(location) = bound.spot.map(|spot| names.location(spot)) {
            let kind = bound.origin.kind.as_deref().unwrap_or(names.level(bound.level));
            add(&mut sinks, kind, location.member().unwrap_or(&location.method), bound.spot);
        }
    }
    (sources, sinks)
}
