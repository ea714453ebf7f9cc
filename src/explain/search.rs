//! Shortest paths from the seeds of one level, by the same rules as `rules/levels.rs`.

use std::collections::VecDeque;

use hashbrown::HashSet;

use super::Constraint;
use super::summaries::Summaries;
use crate::constraints::{Flow, Link, Var};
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
    signatures: &'a Signatures,
    /// For each state, the one from which the search first came to it.
    before: Vec<u32>,
    /// The first seed of each variable that has one.
    seeds: hashbrown::HashMap<Var, usize>,
    queue: VecDeque<State>,
    /// The constraints found so far between one state and the next. Rows of the heap are long to scan.
    found: hashbrown::HashMap<u32, Option<Constraint<'p>>>,
}

impl<'a, 'p> Search<'a, 'p> {
    /// Searches breadth first, until it has reached all that are `wanted`.
    pub fn new(
        solver: &'a Solver<'p>,
        signatures: &'a Signatures,
        source: Level,
        mut wanted: HashSet<Var>,
    ) -> Self {
        let before = vec![State::NEVER.0; 2 * solver.system.variables.len()];
        let mut search = Search {
            solver,
            signatures,
            before,
            seeds: Default::default(),
            queue: VecDeque::new(),
            found: Default::default(),
        };
        for (index, seed) in solver.seeds.iter().enumerate().filter(|(_, seed)| seed.level == source) {
            search.seeds.entry(seed.var).or_insert(index);
            search.arrive(State::new(seed.var, false), State::SEED);
        }
        while let Some(from) = search.queue.pop_front() {
            let (var, entered) = (from.var(), from.entered());
            if wanted.remove(&var) && wanted.is_empty() {
                break;
            }
            for step in solver.index.steps(var, signatures.channel) {
                match step.kind() {
                    Kind::Local => search.arrive(State::new(step.to(), entered), from),
                    Kind::Exit if entered => {}
                    Kind::Heap | Kind::Exit => search.arrive(State::new(step.to(), false), from),
                    Kind::Entry => search.arrive(State::new(step.to(), true), from),
                }
            }
            for to in signatures.summaries.of(var) {
                search.arrive(State::new(to, entered), from);
            }
        }
        search
    }

    fn before(&self, state: State) -> State {
        State(self.before[state.0 as usize])
    }

    fn arrive(&mut self, state: State, from: State) {
        // A path that may still return can do all that one that has entered can.
        if self.before(state) == State::NEVER && self.before(State::new(state.var(), false)) == State::NEVER {
            self.before[state.0 as usize] = from.0;
            self.queue.push_back(state);
        }
    }

    pub fn has_reached(&self, var: Var) -> bool {
        [false, true].iter().any(|&entered| self.before(State::new(var, entered)) != State::NEVER)
    }

    /// The constraints from a seed to `var`, which the search has reached.
    pub fn chain(&mut self, var: Var, summaries: &mut Summaries) -> Vec<Constraint<'p>> {
        // If the search has both states, it came to this one first.
        let last = State::new(var, self.before(State::new(var, true)) != State::NEVER);
        let earlier = |&state: &State| Some(self.before(state)).filter(|&before| before != State::SEED);
        let mut states: Vec<State> = std::iter::successors(Some(last), earlier).collect();
        states.reverse();
        let mut chain = vec![Constraint::Seed(self.solver.seeds[self.seeds[&states[0].var()]])];
        let mut expanded = HashSet::new();
        for pair in states.windows(2) {
            let found =
                self.found.get(&pair[1].0).copied().unwrap_or_else(|| self.constraint(pair[0], pair[1]));
            self.found.insert(pair[1].0, found);
            match found {
                Some(constraint) => chain.push(constraint),
                None => chain.extend(summaries.expand(pair[0].var(), pair[1].var(), &mut expanded)),
            }
        }
        chain
    }

    /// The one constraint that leads from a state to the next. None if it takes a summary.
    fn constraint(&self, from: State, to: State) -> Option<Constraint<'p>> {
        let (system, row) = (self.solver.system, from.var().0);
        let is_flow = |flow: &&Flow| {
            let stays_entered = from.entered() && !system.is_global(flow.to);
            flow.to == to.var()
                && stays_entered == to.entered()
                && flow.rule.channel() <= self.signatures.channel
        };
        let link =
            |links: &[Link], applies: bool| links.iter().find(|link| applies && link.to == to.var()).copied();
        (system
            .flows
            .of(row)
            .iter()
            .filter(is_flow)
            .min_by_key(|flow| flow.rule.channel())
            .copied()
            .map(Constraint::Flow))
        .or_else(|| link(system.exits.of(row), !from.entered() && !to.entered()).map(Constraint::Exit))
        .or_else(|| link(system.entries.of(row), to.entered()).map(Constraint::Entry))
    }
}
