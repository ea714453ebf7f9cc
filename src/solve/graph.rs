//! The constraints as the crepe programs see them. They stay in one compact array, outside crepe's
//! relations, which makes a run several times faster.

use std::hash::{Hash, Hasher};
use std::ops::Deref;

use fixedbitset::FixedBitSet;

use super::Sweep;
use crate::adjacency::Adjacency;
use crate::constraints::{CallId, Channel, Role, System, Var};
use crate::threads::both;

/// Where a constraint leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// To a variable of the same call.
    Local,
    Heap,
    /// Into a callee.
    Entry,
    /// Back to a caller.
    Exit,
}

/// The right side of a constraint, with its [`Kind`] and its channel, in one word.
#[derive(Clone, Copy)]
pub struct Step(u32);

impl Step {
    fn new(to: Var, kind: Kind, channel: Channel) -> Step {
        Step(to.0 << 4 | (channel as u32) << 2 | kind as u32)
    }

    pub fn to(self) -> Var {
        Var(self.0 >> 4)
    }

    pub fn kind(self) -> Kind {
        [Kind::Local, Kind::Heap, Kind::Entry, Kind::Exit][self.0 as usize & 3]
    }

    pub fn is_before(self, channel: Channel) -> bool {
        (self.0 >> 2 & 3) < channel as u32
    }

    fn is_within(self, channel: Channel) -> bool {
        self.0 >> 2 & 3 <= channel as u32
    }
}

/// The constraints of a system, indexed for solving.
pub struct Index {
    /// By left side.
    steps: Adjacency<Step>,
    /// By parameter: each argument for it, and its call.
    callers: Adjacency<(Var, CallId)>,
    /// The variables that stand for the pool. Sets of bits stay in the cache.
    pub pooled: FixedBitSet,
    parameters: FixedBitSet,
    outputs: FixedBitSet,
    /// By procedure: its place in an order that has callees before their callers, recursion aside.
    pub ranks: Vec<u32>,
    /// The level of the heap that flows to the most others. In a large program, most secrets meet there.
    pub crossroads: Var,
}

impl Index {
    pub fn new(system: &System) -> Index {
        let count = system.variables.len();
        // The constraints of that many would take tens of gigabytes before they got here.
        assert!(count <= 1 << 28, "a step has room for 28 bits of variable");
        let [mut global, mut pooled, mut parameters, mut outputs] =
            [count; 4].map(FixedBitSet::with_capacity);
        for (index, variable) in system.variables.iter().enumerate() {
            global.set(index, variable.owner.is_none());
            pooled.set(index, variable.is_pool);
            parameters.set(index, variable.role == Role::Parameter);
            outputs.set(index, variable.role == Role::Output);
        }
        let steps = || {
            let total =
                system.flows.items().len() + system.exits.items().len() + system.entries.items().len();
            let steps = Adjacency::by_row(count, total, |from, steps| {
                steps.extend(system.flows.of(from).iter().map(|flow| {
                    let kind = if global[flow.to.index()] { Kind::Heap } else { Kind::Local };
                    Step::new(flow.to, kind, system.channel(flow))
                }));
                for (links, kind) in [(&system.exits, Kind::Exit), (&system.entries, Kind::Entry)] {
                    steps.extend(links.of(from).iter().map(|link| Step::new(link.to, kind, Channel::Data)));
                }
            });
            (steps, global.ones().map(Var::new).max_by_key(|var| system.flows.of(var.0).len()))
        };
        let calls = || {
            let owner = |var: Var| system.variable(var).owner.map_or(0, |owner| owner.0);
            let calls: Vec<(u32, u32)> =
                system.entries.items().iter().map(|link| (owner(link.from), owner(link.to))).collect();
            let mut ranks = vec![0; system.procedures];
            let order = Adjacency::new(system.procedures, calls.iter().copied()).postorder();
            (0..).zip(order).for_each(|(rank, procedure)| ranks[procedure as usize] = rank);
            let callers = system.entries.items().iter().map(|link| (link.to.0, (link.from, link.call)));
            (ranks, Adjacency::new(count, callers))
        };
        let ((steps, crossroads), (ranks, callers)) = both(system.is_large(), steps, calls);
        Index {
            ranks,
            crossroads: crossroads.unwrap_or(Var::BOTTOM),
            steps,
            callers,
            pooled,
            parameters,
            outputs,
        }
    }

    /// The constraints with `from` on the left, up to `channel`, each with its position in the row.
    pub fn steps(&self, from: Var, channel: Channel) -> impl Iterator<Item = (u32, Step)> {
        (0..).zip(self.steps.of(from.0).iter().copied()).filter(move |(_, step)| step.is_within(channel))
    }

    /// The parameters that `seeds` can reach, whether or not calls and returns match. No others need a signature.
    /// If the system `is_large` and they get to the crossroads, that is nearly all, and all are given.
    pub fn touched_parameters(
        &self,
        seeds: impl Iterator<Item = Var>,
        channel: Channel,
        is_large: bool,
    ) -> Vec<Var> {
        let mut pending = Sweep::default();
        seeds.for_each(|seed| pending.push(seed, false));
        let mut touched = FixedBitSet::with_capacity(self.parameters.len());
        while let Some(var) = pending.pop() {
            if is_large && touched[self.crossroads.index()] {
                return self.parameters().collect();
            }
            for (_, step) in self.steps(var, channel) {
                if !touched.put(step.to().index()) {
                    pending.push(step.to(), step.kind() == Kind::Local);
                }
            }
        }
        self.parameters().filter(|var| touched[var.index()]).collect()
    }

    /// Brings the steps from `vars` into the cache. With no branch on what it loads, the loads overlap.
    pub fn fetch(&self, vars: impl Iterator<Item = Var>, summaries: &Pairs) {
        let first_words = vars
            .map(|var| self.steps.start_of(var.0).map_or(0, |step| step.0) ^ summaries.latest[var.index()]);
        std::hint::black_box(first_words.fold(0, |all, word| all ^ word));
    }

    fn is_argument(&self, var: Var) -> bool {
        // Entries come last in a row.
        self.steps.of(var.0).last().is_some_and(|step| step.kind() == Kind::Entry)
    }

    /// What `argument` reaches of the calls that it is passed to.
    #[inline]
    pub fn across_calls<'a>(
        &self,
        argument: Var,
        summaries: &'a Pairs,
    ) -> impl Iterator<Item = Var> + use<'a> {
        summaries.from(if self.is_argument(argument) { summaries.latest[argument.index()] } else { 0 })
    }

    pub fn parameters(&self) -> impl Iterator<Item = Var> {
        self.parameters.ones().map(Var::new)
    }
}

/// Pairs of variables that can be added to, and listed by their first.
#[derive(Clone)]
pub struct Pairs {
    /// By variable: one more than the position of its latest pair, or 0.
    latest: Vec<u32>,
    /// The second of each pair, and one more than the position of the pair before it with the same first.
    seconds: Vec<(Var, u32)>,
}

impl Pairs {
    pub fn new(variables: usize) -> Pairs {
        Pairs { latest: vec![0; variables], seconds: Vec::new() }
    }

    pub fn insert(&mut self, first: Var, second: Var) {
        self.seconds.push((second, self.latest[first.index()]));
        self.latest[first.index()] = self.seconds.len() as u32;
    }

    /// The seconds of `first`, latest first.
    pub fn of(&self, first: Var) -> impl Iterator<Item = Var> + '_ {
        self.from(self.latest[first.index()])
    }

    fn from(&self, mut next: u32) -> impl Iterator<Item = Var> + '_ {
        std::iter::from_fn(move || {
            let &(second, before) = self.seconds.get((next as usize).checked_sub(1)?)?;
            next = before;
            Some(second)
        })
    }

    /// Inserts the pair unless it is among the latest of its first, and tells whether it did. To search them all
    /// could take quadratic time, and a pair that is there twice does no harm.
    pub fn insert_if_new(&mut self, first: Var, second: Var) -> bool {
        let is_new = self.of(first).take(8).all(|known| known != second);
        if is_new {
            self.insert(first, second);
        }
        is_new
    }

    pub fn contains(&self, first: Var, second: Var) -> bool {
        self.of(first).any(|known| known == second)
    }
}

/// The constraints of some channels, with the summaries found so far.
pub struct View<'a> {
    pub system: &'a System<'a>,
    pub index: &'a Index,
    /// The last channel that is followed.
    pub channel: Channel,
    /// From an argument to a result of the same call.
    pub summaries: &'a Pairs,
}

/// A reference that can be part of a crepe fact.
pub struct Borrowed<'a, T>(pub &'a T);

pub type Graph<'a> = Borrowed<'a, View<'a>>;

impl<T> Clone for Borrowed<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Borrowed<'_, T> {}

impl<T> PartialEq for Borrowed<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<T> Eq for Borrowed<'_, T> {}

impl<T> Hash for Borrowed<'_, T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl<T> Deref for Borrowed<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl View<'_> {
    /// The right sides of the constraints of some kinds that have `from` on the left.
    #[inline]
    pub fn next<const N: usize>(&self, from: Var, kinds: [Kind; N]) -> impl Iterator<Item = Var> {
        let wanted = kinds.iter().fold(0, |wanted, &kind| wanted | 1 << kind as u32);
        let steps = self.index.steps(from, self.channel).map(|(_, step)| step);
        steps.filter(move |step| wanted >> step.kind() as u32 & 1 == 1).map(Step::to)
    }

    /// What `argument` reaches of the calls that it is passed to.
    pub fn across_calls(&self, argument: Var) -> impl Iterator<Item = Var> {
        self.index.across_calls(argument, self.summaries)
    }

    pub fn is_output(&self, var: Var) -> bool {
        self.index.outputs.contains(var.index())
    }

    pub fn is_argument(&self, var: Var) -> bool {
        self.index.is_argument(var)
    }

    /// For each call that has both, the argument for `parameter` and the variable that takes `output`.
    pub fn calls_through(&self, parameter: Var, output: Var) -> impl Iterator<Item = (Var, Var)> {
        let calls = self.index.callers.of(parameter.0).iter();
        calls.flat_map(move |&(argument, call)| {
            self.system.exits_of(output, call).map(move |exit| (argument, exit.to))
        })
    }
}
