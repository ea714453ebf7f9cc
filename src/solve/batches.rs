//! Runs `rules/signatures.rs` on a few hundred procedures at a time, callees first.
//!
//! One run over a whole app spends its time waiting for memory, while a batch fits in the cache. A
//! procedure runs again only if a later batch adds to the signature of one that it calls.

use std::cell::RefCell;
use std::collections::BTreeSet;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::graph::{Borrowed, Pairs};
use super::signatures::{self, Parameter};
use super::{Signatures, Solver};
use crate::constraints::{Role, System, Var};

/// How many parameters a batch has, unless a test says otherwise.
pub const BATCH: usize = 256;

/// How many batches run side by side. It is fixed, so that the order of the results is too.
const AT_ONCE: usize = 4;

type Outputs = SmallVec<[Var; 4]>;

/// The parameters of one run.
pub struct Batch<'a> {
    pub parameters: &'a [Var],
    /// For each, the outputs that it may reach, and has not been found to.
    missing: Vec<RefCell<Outputs>>,
}

impl Batch<'_> {
    /// Whether there is more to find. Most parameters soon reach all that they can.
    pub fn is_open(&self, parameter: Parameter) -> bool {
        !self.missing[parameter as usize].borrow().is_empty()
    }

    /// The parameter's variable, if `output` was missing. It no longer is.
    pub fn take(&self, parameter: Parameter, output: Var) -> Option<Var> {
        let mut missing = self.missing[parameter as usize].borrow_mut();
        let position = missing.iter().position(|&other| other == output)?;
        missing.swap_remove(position);
        Some(self.parameters[parameter as usize])
    }
}

/// Adds to `found` all that the `wanted` parameters determine. `at_most` has all of those pairs.
pub fn run(
    solver: &Solver,
    mut found: Signatures,
    mut wanted: Vec<Var>,
    at_most: Option<&Pairs>,
) -> Signatures {
    let Solver { system, ref index, batch, every_signature, .. } = *solver;
    let missing = |determines: &Pairs, parameter: Var| -> Outputs {
        let is_missing = |&output: &Var| !determines.contains(parameter, output);
        // An output matters only to a call that takes it.
        let matters = |&output: &Var| every_signature || !system.exits.of(output.0).is_empty();
        match at_most {
            Some(at_most) => at_most.of(parameter).filter(is_missing).collect(),
            None => outputs(system, parameter).filter(matters).filter(is_missing).collect(),
        }
    };
    wanted.retain(|&parameter| !missing(&found.determines, parameter).is_empty());
    let rank = |var: Var| system.variable(var).owner.map_or(0, |owner| index.ranks[owner.index()]);
    wanted.sort_by_cached_key(|&parameter| rank(parameter));
    let ranks: Vec<u32> = wanted.iter().map(|&parameter| rank(parameter)).collect();
    let mut pending: BTreeSet<usize> = (0..wanted.len()).collect();
    // By position: the last batch that it was in, and whether that left it nothing to find.
    let mut last = vec![(0, false); wanted.len()];
    let (mut resume, mut batches) = (0, 0);
    while !pending.is_empty() {
        // Going on from the last batch lets changes gather before a caller runs again.
        let taken: Vec<usize> =
            pending.range(resume..).chain(pending.range(..resume)).take(batch * AT_ONCE).copied().collect();
        resume = taken.last().map_or(0, |last| last + 1);
        let view = solver.view(&found);
        let run = |positions: &[usize]| {
            let parameters: Vec<Var> = positions.iter().map(|&position| wanted[position]).collect();
            let missing =
                parameters.iter().map(|&var| RefCell::new(missing(&found.determines, var))).collect();
            let batch = Batch { parameters: &parameters, missing };
            let [determines, summaries] = signatures::run(Borrowed(&view), &batch);
            let summaries: Vec<_> = summaries.into_iter().map(|pair| (pair, rank(pair.0))).collect();
            let are_open: Vec<bool> = (0..parameters.len() as u32).map(|p| batch.is_open(p)).collect();
            (determines, summaries, are_open)
        };
        let results: Vec<_> = taken.par_chunks(batch).map(run).collect();

        let mut callers = Vec::new();
        for (positions, (determines, summaries, are_open)) in taken.chunks(batch).zip(results) {
            batches += 1;
            for (position, is_open) in positions.iter().zip(are_open) {
                pending.remove(position);
                last[*position] = (batches, !is_open);
            }
            determines.into_iter().for_each(|(parameter, output)| found.determines.insert(parameter, output));
            for ((argument, result), caller) in summaries {
                callers.extend(found.summaries.insert_if_new(argument, result).then_some((caller, batches)));
            }
        }
        callers.sort_unstable();
        callers.dedup();
        for (caller, finder) in callers {
            let positions = (ranks.partition_point(|&rank| rank < caller)..ranks.len())
                .take_while(|&position| ranks[position] == caller);
            // A batch has seen all that it found itself.
            let is_behind = |&position: &usize| matches!(last[position], (ran @ 1.., false) if ran != finder);
            pending.extend(positions.filter(is_behind));
        }
    }
    found
}

/// The outputs of a parameter's procedure.
fn outputs(system: &System, parameter: Var) -> impl Iterator<Item = Var> {
    // A signature's variables are numbered together.
    let owner = system.variable(parameter).owner;
    let in_signature = move |var: &Var| {
        system.variables.get(var.index()).is_some_and(|v| v.owner == owner && v.role != Role::Inner)
    };
    let before = (0..parameter.0).rev().map(Var).take_while(in_signature);
    let all = before.chain((parameter.0..).map(Var).take_while(in_signature));
    all.filter(|&var| system.variable(var).role == Role::Output)
}
