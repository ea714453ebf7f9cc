//! Runs `rules/signatures.rs` on a few hundred procedures at a time, callees first.
//!
//! One run over a whole app spends its time waiting for memory, while a batch fits in the cache. A
//! procedure runs again only if a later batch adds to the signature of one that it calls.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;

use super::graph::{Graph, Index, Pairs, View};
use super::signatures;
use crate::constraints::{Channel, Role, System, Var};

/// How many parameters a batch has, unless a test says otherwise.
pub const BATCH: usize = 256;

/// How many batches run side by side. It is fixed, so that the order of the results is too.
const AT_ONCE: usize = 4;

/// The pairs of `Determines` and of `Summary` for the `wanted` parameters. `at_most` has all of the first.
pub fn run(
    system: &System,
    index: &Index,
    channel: Channel,
    mut wanted: Vec<Var>,
    batch: usize,
    at_most: Option<&Pairs>,
) -> [Pairs; 2] {
    let is_complete = |determines: &Pairs, parameter: Var| match at_most {
        Some(at_most) => at_most.of(parameter).count() == determines.of(parameter).count(),
        None => reaches_every_output(system, determines, parameter),
    };
    wanted.retain(|&parameter| at_most.is_none_or(|at_most| at_most.of(parameter).next().is_some()));
    let rank = |var: Var| system.variable(var).owner.map_or(0, |owner| index.ranks[owner.index()]);
    wanted.sort_by_cached_key(|&parameter| rank(parameter));
    let ranks: Vec<u32> = wanted.iter().map(|&parameter| rank(parameter)).collect();
    let [mut determines, mut summaries] = [(); 2].map(|()| Pairs::new(system.variables.len()));
    let mut pending: BTreeSet<usize> = (0..wanted.len()).collect();
    let mut summarized = HashSet::new();
    let mut resume = 0;
    while !pending.is_empty() {
        // Going on from the last batch lets changes gather before a caller runs again.
        let taken: Vec<usize> =
            pending.range(resume..).chain(pending.range(..resume)).take(batch * AT_ONCE).copied().collect();
        resume = taken.last().map_or(0, |last| last + 1);
        let view = View { system, index, channel, determines: &determines, summaries: &summaries };
        let run =
            |part: &[usize]| signatures::run(Graph(&view), part.iter().map(|&position| wanted[position]));
        let found: Vec<_> = taken.par_chunks(batch).map(run).collect();
        for position in &taken {
            pending.remove(position);
        }

        let mut callers = HashSet::new();
        for (part, [new_determines, new_summaries]) in found.into_iter().enumerate() {
            new_determines.into_iter().for_each(|(parameter, output)| determines.insert(parameter, output));
            for (argument, result) in new_summaries {
                if summarized.insert((argument, result)) {
                    summaries.insert(argument, result);
                    callers.insert((rank(argument), part));
                }
            }
        }
        let parts: HashMap<usize, usize> =
            taken.iter().enumerate().map(|(index, &position)| (position, index / batch)).collect();
        for (caller, part) in callers {
            let positions =
                ranks.partition_point(|&rank| rank < caller)..ranks.partition_point(|&rank| rank <= caller);
            // A batch has seen all that it found itself.
            let is_behind = |position: &usize| {
                parts.get(position) != Some(&part) && !is_complete(&determines, wanted[*position])
            };
            pending.extend(positions.filter(is_behind));
        }
    }
    [determines, summaries]
}

/// Whether the parameter already reaches every output, so that no new summary can add to it.
fn reaches_every_output(system: &System, determines: &Pairs, parameter: Var) -> bool {
    // A signature's variables are numbered together.
    let owner = system.variable(parameter).owner;
    let in_signature = |var: &Var| {
        system.variables.get(var.index()).is_some_and(|v| v.owner == owner && v.role != Role::Inner)
    };
    let before = (0..parameter.0).rev().map(Var).take_while(in_signature);
    let mut all = before.chain((parameter.0..).map(Var).take_while(in_signature));
    all.all(|var| system.variable(var).role != Role::Output || determines.contains(parameter, var))
}
