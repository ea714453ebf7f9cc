//! Why a constraint fails: its least channel, and a minimal chain of constraints from a source to it.
//!
//! crepe keeps no provenance, so chains are searched for afterwards, with its summaries as short cuts.

mod reach;
mod search;
mod summaries;

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use crate::constraints::{Bound, Channel, Flow, Link, Seed};
use crate::policy::Level;
use crate::solve::{Signatures, Solution, Solver};
pub use reach::Reach;
use search::{Hop, Search};
use summaries::Summaries;

/// One constraint of a chain.
#[derive(Clone, Copy, Debug)]
pub enum Constraint<'p> {
    Seed(Seed<'p>),
    Flow(Flow),
    /// Into a callee.
    Entry(Link),
    /// Back to a caller. If the chain has entered the call that it leaves, the two match.
    Exit(Link),
}

/// A bound that fails.
#[derive(Clone, Debug)]
pub struct Failure<'p> {
    pub bound: Bound<'p>,
    pub found: Level,
    pub channel: Channel,
    /// The chain goes through the pool, where it may well join objects that have nothing to do with each other.
    pub pooled: bool,
    /// With the bound, unsatisfiable. Without any one of them, satisfiable.
    pub chain: Vec<Constraint<'p>>,
}

/// Every bound that fails in `solution`, which is for all channels.
///
/// If there are any, `follow` gets the signatures of each channel in turn.
pub fn failures<'p>(
    solver: &Solver<'p>,
    solution: &Solution,
    mut follow: impl FnMut(&Signatures) + Send,
) -> Vec<Failure<'p>> {
    let lattice = solver.lattice;
    let mut unexplained: Vec<Bound> =
        solver.bounds.iter().filter(|bound| !solution.holds(lattice, bound)).copied().collect();
    if unexplained.is_empty() {
        return Vec::new();
    }
    let mut arrivals = Vec::new();
    // One search serves all the bounds that the same source levels would break.
    let above = |bound: &Bound, channel| {
        let level = bound.level_on(channel);
        solution.sources.iter().copied().filter(move |&source| !lattice.leq(source, level))
    };
    // Each bound goes to the first channel that breaks it.
    let mut find_paths = |signatures: &Signatures| {
        let (mut paths, channel) = (Vec::new(), signatures.channel);
        let mut breaking: BTreeSet<Vec<Level>> =
            unexplained.iter().map(|bound| above(bound, channel).collect()).collect();
        breaking.remove(&Vec::new());
        // Data that gets there without the pool is the likeliest to be a real flow, so it is looked for first.
        let tries = (signatures.channel == Channel::Data).then_some(true).into_iter().chain([false]);
        for (avoids_pool, sources) in
            tries.flat_map(|avoids_pool| breaking.iter().map(move |sources| (avoids_pool, sources)))
        {
            let may_break = |bound: &Bound| above(bound, channel).eq(sources.iter().copied());
            let mut wanted = FixedBitSet::with_capacity(solver.system.variables.len());
            wanted.extend(unexplained.iter().filter(|bound| may_break(bound)).map(|bound| bound.var.index()));
            if wanted.is_clear() {
                continue;
            }
            let search = Search::new(solver, signatures, sources, &wanted, avoids_pool, &mut arrivals);
            let broken =
                unexplained.extract_if(.., |bound| may_break(bound) && search.has_reached(bound.var));
            paths.extend(broken.map(|bound| (bound, search.path(bound.var))));
        }
        paths
    };
    let [data, branch] = solution.earlier(solver);
    let all = [data, branch, &solution.signatures];
    let mut by_channel: [Vec<Failure>; 3] = Default::default();
    rayon::scope(|scope| {
        scope.spawn(|_| all.into_iter().for_each(&mut follow));
        for (signatures, failures) in all.into_iter().zip(&mut by_channel) {
            let paths = find_paths(signatures);
            scope.spawn(move |_| *failures = with_chains(solver, solution, signatures, paths));
        }
    });
    by_channel.into_iter().flatten().collect()
}

/// The failures of one channel, from their paths.
fn with_chains<'p>(
    solver: &Solver<'p>,
    solution: &Solution,
    signatures: &Signatures,
    paths: Vec<(Bound<'p>, Vec<Hop<'p>>)>,
) -> Vec<Failure<'p>> {
    let mut summaries = Summaries::new(solver.system, signatures);
    let leaves_pool = |constraint: &Constraint| match *constraint {
        Constraint::Flow(Flow { from, .. }) | Constraint::Entry(Link { from, .. }) => {
            solver.system.variable(from).is_pool
        }
        Constraint::Seed(_) | Constraint::Exit(_) => false,
    };
    let failure = |(bound, path): (Bound<'p>, _)| {
        let (chain, found) = (summaries.chain(path), solution.level(solver.lattice, bound.var));
        Failure { bound, found, channel: signatures.channel, pooled: chain.iter().any(leaves_pool), chain }
    };
    paths.into_iter().map(failure).collect()
}
