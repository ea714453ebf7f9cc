//! Shortest paths from the seeds of one level, by the same rules as `rules/levels.rs`.

use std::collections::VecDeque;

use hashbrown::HashSet;

use super::Constraint;
use super::summaries::Summaries;
use crate::constraints::{Bound, Var};
use crate::policy::Level;
use crate::solve::{Solution, Solver};

/// A variable, and whether the path has entered its call and so may not return from it.
#[derive(Clone, Copy, PartialEq, Eq)]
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

/// How the search first came to a state. An index is into the row of the state before.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Never,
    Seed(u32),
    Flow(State, u32),
    Entry(State, u32),
    Exit(State, u32),
    Summary(State),
}

pub(super) struct Search<'a, 'p> {
    solver: &'a Solver<'p>,
    arrivals: Vec<Arrival>,
    queue: VecDeque<State>,
}

impl<'a, 'p> Search<'a, 'p> {
    /// Searches breadth first until it has reached the variable of each of `bounds`.
    pub fn new(solver: &'a Solver<'p>, solution: &Solution, source: Level, bounds: &[Bound]) -> Self {
        let system = solver.system;
        let mut search = Search {
            solver,
            arrivals: vec![Arrival::Never; 2 * system.variables.len()],
            queue: VecDeque::new(),
        };
        for (index, seed) in (0..).zip(&solver.seeds).filter(|(_, seed)| seed.level == source) {
            search.arrive(State::new(seed.var, false), Arrival::Seed(index));
        }
        let mut wanted: HashSet<Var> = bounds.iter().map(|bound| bound.var).collect();
        while let Some(from) = search.queue.pop_front() {
            let (var, entered) = (from.var(), from.entered());
            if wanted.remove(&var) && wanted.is_empty() {
                break;
            }
            for (index, flow) in (0..).zip(system.flows.of(var.0)) {
                if flow.rule.channel() <= solution.channel {
                    search.arrive(
                        State::new(flow.to, entered && !system.is_global(flow.to)),
                        Arrival::Flow(from, index),
                    );
                }
            }
            for (index, link) in (0..).zip(system.exits.of(var.0)).filter(|_| !entered) {
                search.arrive(State::new(link.to, false), Arrival::Exit(from, index));
            }
            for &to in solution.summaries.of(var.0) {
                search.arrive(State::new(to, entered), Arrival::Summary(from));
            }
            for (index, link) in (0..).zip(system.entries.of(var.0)) {
                search.arrive(State::new(link.to, true), Arrival::Entry(from, index));
            }
        }
        search
    }

    fn arrival(&self, state: State) -> Arrival {
        self.arrivals[state.0 as usize]
    }

    fn arrive(&mut self, state: State, arrival: Arrival) {
        // A path that may still return can do all that one that has entered can.
        if self.arrival(state) == Arrival::Never
            && self.arrival(State::new(state.var(), false)) == Arrival::Never
        {
            self.arrivals[state.0 as usize] = arrival;
            self.queue.push_back(state);
        }
    }

    /// The constraints from a seed to `var`.
    pub fn chain(&self, var: Var, summaries: &mut Summaries) -> Vec<Constraint<'p>> {
        let system = self.solver.system;
        // If the search has both states, it came to this one first.
        let mut state = State::new(var, self.arrival(State::new(var, true)) != Arrival::Never);
        let mut backwards = Vec::new();
        let mut expanded = HashSet::new();
        loop {
            let (before, constraint) = match self.arrival(state) {
                Arrival::Never => break,
                Arrival::Seed(index) => {
                    backwards.push(Constraint::Seed(self.solver.seeds[index as usize]));
                    break;
                }
                Arrival::Flow(from, index) => {
                    (from, Constraint::Flow(system.flows.of(from.var().0)[index as usize]))
                }
                Arrival::Entry(from, index) => {
                    (from, Constraint::Entry(system.entries.of(from.var().0)[index as usize]))
                }
                Arrival::Exit(from, index) => {
                    (from, Constraint::Exit(system.exits.of(from.var().0)[index as usize]))
                }
                Arrival::Summary(from) => {
                    backwards
                        .extend(summaries.expand(from.var(), state.var(), &mut expanded).into_iter().rev());
                    state = from;
                    continue;
                }
            };
            backwards.push(constraint);
            state = before;
        }
        backwards.reverse();
        backwards
    }
}
