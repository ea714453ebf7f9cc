//! Why a constraint fails: its least channel, and a minimal chain of constraints from a source to it.
//!
//! crepe keeps no provenance, so chains are searched for afterwards, with its summaries as short cuts.

mod search;
mod summaries;

use rayon::prelude::*;

use crate::constraints::{Bound, Channel, Flow, Link, Seed};
use crate::policy::Level;
use crate::solve::{Solution, Solver};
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
    /// With the bound, unsatisfiable. Without any one of them, satisfiable.
    pub chain: Vec<Constraint<'p>>,
}

/// Every bound that fails in `solution`, which is for all channels.
pub fn failures<'p>(solver: &Solver<'p>, solution: &Solution) -> Vec<Failure<'p>> {
    let lattice = solver.lattice;
    let mut unexplained: Vec<Bound> =
        solver.bounds.iter().filter(|bound| !solution.holds(lattice, bound)).copied().collect();
    if unexplained.is_empty() {
        return Vec::new();
    }
    let (data, branch) =
        rayon::join(|| solver.solve_for(Channel::Data), || solver.solve_for(Channel::Branch));
    // Each bound goes to the first channel, and there the first source level, that breaks it.
    let shares = [&data, &branch, solution].map(|part| {
        let mut by_source = Vec::new();
        for &source in &part.sources {
            let breaks =
                |bound: &mut Bound| !lattice.leq(source, bound.level) && part.reaches(source, bound.var);
            let bounds: Vec<Bound> = unexplained.extract_if(.., breaks).collect();
            by_source.extend((!bounds.is_empty()).then_some((source, bounds)));
        }
        (part, by_source)
    });
    let explain = |(part, by_source): (&Solution, Vec<(Level, Vec<Bound<'p>>)>)| {
        let mut summaries = Summaries::new(solver.system, part);
        let mut failures = Vec::new();
        for (source, bounds) in by_source {
            let search = Search::new(solver, part, source, &bounds);
            failures.extend(bounds.into_iter().map(|bound| Failure {
                bound,
                found: solution.level(lattice, bound.var),
                channel: part.channel,
                chain: search.chain(bound.var, &mut summaries),
            }));
        }
        failures
    };
    shares.into_par_iter().flat_map_iter(explain).collect()
}
