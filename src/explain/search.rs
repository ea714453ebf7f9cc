//! Shortest paths from the seeds of some levels, by the same rules as `rules/levels.rs`.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::Constraint;
use crate::constraints::Var;
use crate::policy::Level;
use crate::solve::{Kind, Signatures, Solver};

/// A variable, and whether the path has entered its call and so may not return from it.
#[derive(Clone, Copy)]
struct State(u32);

impl State {
    fn new(var: Var, entered: bool) -> State {
        State(var.0 * 2 + u32::from(entered))
    }

    fn var(self) -> Var {
        Var(self.0 / 2)
    }

    fn entered(self) -> bool {
        self.0 % 2 == 1
    }
}

/// How the search first came to a state.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    state: State,
    /// The arrival before it, or [`SEED`].
    before: u32,
    /// The position of the step or the seed, or [`SUMMARY`].
    position: u32,
}

/// One step of a path.
pub(super) enum Hop<'p> {
    Constraint(Constraint<'p>),
    /// From an argument, through its call, to a result.
    Summary(Var, Var),
}

/// How many arrivals have their steps fetched together.
const AHEAD: usize = 64;

const SEED: u32 = u32::MAX;
const SUMMARY: u32 = u32::MAX;

pub(super) struct Search<'a, 'p> {
    solver: &'a Solver<'p>,
    /// In order, so it is the queue too.
    arrivals: &'a mut Vec<Arrival>,
    /// By state: the search needs to come there no more.
    seen: FixedBitSet,
    /// The first arrival at each variable that was wanted.
    found: HashMap<Var, u32>,
}

impl<'a, 'p> Search<'a, 'p> {
    /// Searches breadth first, until it has reached all that are `wanted`. With `avoids_pool`, no path goes through it.
    /// `arrivals` is memory that one search leaves to the next.
    pub fn new(
        solver: &'a Solver<'p>,
        signatures: &Signatures,
        sources: &[Level],
        wanted: &FixedBitSet,
        avoids_pool: bool,
        arrivals: &'a mut Vec<Arrival>,
    ) -> Self {
        let (index, count) = (&solver.index, solver.system.variables.len());
        arrivals.clear();
        arrivals.reserve(2 * count);
        let mut search =
            Search { solver, arrivals, seen: FixedBitSet::with_capacity(2 * count), found: HashMap::new() };
        for (position, seed) in (0..).zip(&solver.seeds).filter(|(_, seed)| sources.contains(&seed.level)) {
            search.arrive(State::new(seed.var, false), SEED, position);
        }
        let all = wanted.count_ones(..);
        let mut fetched = 0;
        for from in 0.. {
            if from as usize == fetched {
                let next = &search.arrivals[fetched..search.arrivals.len().min(fetched + AHEAD)];
                index.fetch(next.iter().map(|arrival| arrival.state.var()), &signatures.summaries);
                fetched += next.len();
            }
            let Some(&Arrival { state, .. }) = search.arrivals.get(from as usize) else { break };
            let (var, entered) = (state.var(), state.entered());
            if wanted[var.index()] {
                search.found.entry(var).or_insert(from);
                if search.found.len() == all {
                    break;
                }
            }
            if avoids_pool && index.pooled[var.index()] {
                continue;
            }
            for (position, step) in index.steps(var, signatures.channel) {
                let entered = match step.kind() {
                    Kind::Local => entered,
                    Kind::Exit if entered => continue,
                    Kind::Heap | Kind::Exit => false,
                    Kind::Entry => true,
                };
                search.arrive(State::new(step.to(), entered), from, position);
            }
            for to in index.across_calls(var, &signatures.summaries) {
                search.arrive(State::new(to, entered), from, SUMMARY);
            }
        }
        search
    }

    #[inline]
    fn arrive(&mut self, state: State, before: u32, position: u32) {
        if !self.seen.put(state.0 as usize) {
            // A path that may still return can do all that one that has entered can.
            self.seen.insert(State::new(state.var(), true).0 as usize);
            self.arrivals.push(Arrival { state, before, position });
        }
    }

    pub fn has_reached(&self, var: Var) -> bool {
        self.found.contains_key(&var)
    }

    /// The steps from a seed to `var`, which the search has reached.
    pub fn path(&self, var: Var) -> Vec<Hop<'p>> {
        let at = |arrival: u32| self.arrivals.get(arrival as usize);
        let hop = |&Arrival { state, before, position }: &Arrival| {
            let from = at(before).map(|before| before.state.var());
            match (from, position) {
                (None, seed) => Hop::Constraint(Constraint::Seed(self.solver.seeds[seed as usize])),
                (Some(from), SUMMARY) => Hop::Summary(from, state.var()),
                (Some(from), position) => Hop::Constraint(self.constraint(from, position as usize)),
            }
        };
        let backwards = std::iter::successors(at(self.found[&var]), |last| at(last.before));
        let mut path: Vec<Hop> = backwards.map(hop).collect();
        path.reverse();
        path
    }

    /// The constraint behind a step. The index lists a variable's flows, then its exits, then its entries.
    fn constraint(&self, from: Var, position: usize) -> Constraint<'p> {
        let system = self.solver.system;
        let (flows, exits) = (system.flows.of(from.0), system.exits.of(from.0));
        match position.checked_sub(flows.len()) {
            None => Constraint::Flow(flows[position]),
            Some(link) if link < exits.len() => Constraint::Exit(exits[link]),
            Some(link) => Constraint::Entry(system.entries.of(from.0)[link - exits.len()]),
        }
    }
}
