//! Why a constraint fails: its least channel, and a minimal chain of constraints from a source to it.
//!
//! crepe keeps no provenance, so chains are searched for afterwards, with its summaries as short cuts.

mod reach;
mod search;
mod summaries;

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use crate::constraints::{Bound, Channel, Flow, Link, Seed, Var};
use crate::policy::Level;
use crate::solve::{Signatures, Solution, Solver};
pub use reach::Reach;
use search::Search;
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
    let (mut failures, mut arrivals) = (Vec::new(), Vec::new());
    // One search serves all the bounds that the same source levels would break.
    let above = |&Bound { level, .. }: &Bound| {
        solution.sources.iter().copied().filter(move |&source| !lattice.leq(source, level))
    };
    let breaking: BTreeSet<Vec<Level>> = unexplained.iter().map(|bound| above(bound).collect()).collect();
    let is_pool = |var: Var| solver.system.variable(var).is_pool;
    // Each bound goes to the first channel that breaks it.
    let mut explain = |signatures: &Signatures| {
        let mut summaries = Summaries::new(solver.system, signatures);
        // Data that gets there without the pool is the likeliest to be a real flow, so it is looked for first.
        let tries = (signatures.channel == Channel::Data).then_some(true).into_iter().chain([false]);
        for (avoids_pool, sources) in
            tries.flat_map(|avoids_pool| breaking.iter().map(move |sources| (avoids_pool, sources)))
        {
            let may_break = |bound: &Bound| above(bound).eq(sources.iter().copied());
            let mut wanted = FixedBitSet::with_capacity(solver.system.variables.len());
            wanted.extend(unexplained.iter().filter(|bound| may_break(bound)).map(|bound| bound.var.index()));
            if wanted.is_clear() {
                continue;
            }
            let search = Search::new(solver, signatures, sources, &wanted, avoids_pool, &mut arrivals);
            let broken: Vec<Bound> = unexplained
                .extract_if(.., |bound| may_break(bound) && search.has_reached(bound.var))
                .collect();
            for bound in broken {
                let chain = search.chain(bound.var, &mut summaries);
                let pooled = chain.iter().any(|constraint| match *constraint {
                    Constraint::Flow(Flow { from, .. }) | Constraint::Entry(Link { from, .. }) => {
                        is_pool(from)
                    }
                    Constraint::Seed(_) | Constraint::Exit(_) => false,
                });
                failures.push(Failure {
                    bound,
                    found: solution.level(lattice, bound.var),
                    channel: signatures.channel,
                    pooled,
                    chain,
                });
            }
        }
    };
    if solver.bounds.iter().any(|bound| !solution.holds(lattice, bound)) {
        let [data, branch] = solution.earlier(solver);
        let all = [data, branch, &solution.signatures];
        rayon::join(|| all.into_iter().for_each(&mut follow), || all.into_iter().for_each(&mut explain));
    }
    failures
}
