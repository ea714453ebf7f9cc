//! Shortest paths from the seeds of one level, by the same rules as `rules/levels.rs`.

use std::collections::VecDeque;

use hashbrown::HashSet;

use super::Constraint;
use super::summaries::Summaries;
use crate::constraints::Var;
use crate::policy::Level;
use crate::solve::{Kind, Signatures, Solver};

/// A variable, and whether the path has entered its call and so may not return from it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State(u32);

impl State {
    /// What comes before a state that the search has not reached. [`Var::BOTTOM`] is never reached.
    const NEVER: State = State(0);
    /// What comes before a seed.
    const SEED: State = State(1);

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

pub(super) struct Search<'a, 'p> {
    solver: &'a Solver<'p>,
    /// For each state, the one from which the search first came to it, and the position of that step
    /// or seed.
    arrivals: &'a mut Vec<(u32, u32)>,
    queue: VecDeque<State>,
}

/// The position of a step that is a summary.
const SUMMARY: u32 = u32::MAX;

impl<'a, 'p> Search<'a, 'p> {
    /// Searches breadth first, until it has reached all that are `wanted`. With `avoids_pool`, no path goes through it.
    /// `arrivals` is memory that one search leaves to the next.
    pub fn new(
        solver: &'a Solver<'p>,
        signatures: &Signatures,
        source: Level,
        mut wanted: HashSet<Var>,
        avoids_pool: bool,
        arrivals: &'a mut Vec<(u32, u32)>,
    ) -> Self {
        arrivals.clear();
        arrivals.resize(2 * solver.system.variables.len(), (State::NEVER.0, 0));
        let mut search = Search { solver, arrivals, queue: VecDeque::new() };
        for (position, seed) in (0..).zip(&solver.seeds).filter(|(_, seed)| seed.level == source) {
            search.arrive(State::new(seed.var, false), State::SEED, position);
        }
        while let Some(from) = search.queue.pop_front() {
            let (var, entered) = (from.var(), from.entered());
            if wanted.remove(&var) && wanted.is_empty() {
                break;
            }
            if avoids_pool && solver.system.variable(var).is_pool {
                continue;
            }
            for (position, step) in solver.index.steps(var, signatures.channel) {
                let entered = match step.kind() {
                    Kind::Local => entered,
                    Kind::Exit if entered => continue,
                    Kind::Heap | Kind::Exit => false,
                    Kind::Entry => true,
                };
                search.arrive(State::new(step.to(), entered), from, position);
            }
            for to in signatures.summaries.of(var) {
                search.arrive(State::new(to, entered), from, SUMMARY);
            }
        }
        search
    }

    fn before(&self, state: State) -> State {
        State(self.arrivals[state.0 as usize].0)
    }

    fn arrive(&mut self, state: State, from: State, position: u32) {
        // A path that may still return can do all that one that has entered can.
        if self.before(state) == State::NEVER && self.before(State::new(state.var(), false)) == State::NEVER {
            self.arrivals[state.0 as usize] = (from.0, position);
            self.queue.push_back(state);
        }
    }

    pub fn has_reached(&self, var: Var) -> bool {
        [false, true].iter().any(|&entered| self.before(State::new(var, entered)) != State::NEVER)
    }

    /// The constraints from a seed to `var`, which the search has reached.
    pub fn chain(&self, var: Var, summaries: &mut Summaries) -> Vec<Constraint<'p>> {
        // If the search has both states, it came to this one first.
        let last = State::new(var, self.before(State::new(var, true)) != State::NEVER);
        let earlier = |&state: &State| Some(self.before(state)).filter(|&before| before != State::SEED);
        let states: Vec<State> = std::iter::successors(Some(last), earlier).collect();
        let (mut chain, mut expanded) = (Vec::new(), HashSet::new());
        for &state in states.iter().rev() {
            match (self.before(state), self.arrivals[state.0 as usize].1) {
                (State::SEED, seed) => chain.push(Constraint::Seed(self.solver.seeds[seed as usize])),
                (from, SUMMARY) => chain.extend(summaries.expand(from.var(), state.var(), &mut expanded)),
                (from, position) => chain.push(self.constraint(from.var(), position as usize)),
            }
        }
        chain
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
