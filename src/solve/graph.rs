//! The constraints as the crepe programs see them. They stay in one compact array, outside crepe's
//! relations, which makes a run several times faster.

use std::hash::{Hash, Hasher};

use crate::adjacency::Adjacency;
use crate::constraints::{Channel, Link, Role, System, Var};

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

    fn is_within(self, channel: Channel) -> bool {
        self.0 >> 2 & 3 <= channel as u32
    }
}

/// The constraints of a system, indexed for solving.
pub struct Index {
    /// By left side.
    steps: Adjacency<Step>,
    /// [`System::entries`], by parameter.
    callers: Adjacency<Link>,
    roles: Vec<Role>,
    /// By procedure: its place in an order that has callees before their callers, recursion aside.
    pub ranks: Vec<u32>,
}

impl Index {
    pub fn new(system: &System) -> Index {
        let count = system.variables.len();
        // The constraints of that many would take tens of gigabytes before they got here.
        assert!(count <= 1 << 28, "a step has room for 28 bits of variable");
        let flows = system.flows.items().iter().map(|flow| {
            let kind = if system.is_global(flow.to) { Kind::Heap } else { Kind::Local };
            (flow.from.0, Step::new(flow.to, kind, system.channel(flow)))
        });
        let link = |kind| move |link: &Link| (link.from.0, Step::new(link.to, kind, Channel::Data));
        let links = system
            .exits
            .items()
            .iter()
            .map(link(Kind::Exit))
            .chain(system.entries.items().iter().map(link(Kind::Entry)));
        let owner = |var: Var| system.variable(var).owner.map_or(0, |owner| owner.0);
        let calls: Vec<(u32, u32)> =
            system.entries.items().iter().map(|link| (owner(link.from), owner(link.to))).collect();
        let mut ranks = vec![0; system.procedures];
        let order = Adjacency::new(system.procedures, calls.iter().copied()).postorder();
        (0..).zip(order).for_each(|(rank, procedure)| ranks[procedure as usize] = rank);
        Index {
            ranks,
            steps: Adjacency::new(count, flows.chain(links)),
            callers: Adjacency::new(count, system.entries.items().iter().map(|&link| (link.to.0, link))),
            roles: system.variables.iter().map(|variable| variable.role).collect(),
        }
    }

    /// The constraints with `from` on the left, up to `channel`, each with its position in the row.
    pub fn steps(&self, from: Var, channel: Channel) -> impl Iterator<Item = (u32, Step)> {
        (0..).zip(self.steps.of(from.0).iter().copied()).filter(move |(_, step)| step.is_within(channel))
    }

    /// The parameters that `seeds` can reach, whether or not calls and returns match.
    /// No others need a signature.
    pub fn touched_parameters(&self, mut seeds: Vec<Var>, channel: Channel) -> Vec<Var> {
        let mut touched = vec![false; self.roles.len()];
        while let Some(var) = seeds.pop() {
            seeds.extend(
                self.steps(var, channel)
                    .map(|(_, step)| step.to())
                    .filter(|to| !std::mem::replace(&mut touched[to.index()], true)),
            );
        }
        self.parameters().filter(|var| touched[var.index()]).collect()
    }

    pub fn parameters(&self) -> impl Iterator<Item = Var> {
        (0..self.roles.len()).map(Var::new).filter(|var| self.roles[var.index()] == Role::Parameter)
    }
}

/// Pairs of variables that can be added to, and listed by their first.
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
        let at = |next: u32| self.seconds.get((next as usize).checked_sub(1)?);
        std::iter::successors(at(self.latest[first.index()]), move |&&(_, next)| at(next))
            .map(|&(second, _)| second)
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
    /// From a parameter to an output of its procedure.
    pub determines: &'a Pairs,
    /// From an argument to a result of the same call.
    pub summaries: &'a Pairs,
}

/// A [`View`] that can be a crepe fact.
#[derive(Clone, Copy)]
pub struct Graph<'a>(pub &'a View<'a>);

impl PartialEq for Graph<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Graph<'_> {}

impl Hash for Graph<'_> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl<'a> Graph<'a> {
    /// The right sides of the constraints of some kinds that have `from` on the left.
    #[inline]
    pub fn next<const N: usize>(self, from: Var, kinds: [Kind; N]) -> impl Iterator<Item = Var> + 'a {
        self.0
            .index
            .steps(from, self.0.channel)
            .filter(move |(_, step)| kinds.contains(&step.kind()))
            .map(|(_, step)| step.to())
    }

    /// What `argument` reaches of the calls that it is passed to.
    pub fn across_calls(self, argument: Var) -> impl Iterator<Item = Var> + 'a {
        self.is_argument(argument).then(|| self.0.summaries.of(argument)).into_iter().flatten()
    }

    pub fn is_argument(self, var: Var) -> bool {
        // Entries come last in a row.
        self.0.index.steps.of(var.0).last().is_some_and(|step| step.kind() == Kind::Entry)
    }

    /// Whether `var` is an output that no earlier batch has found the parameter to reach.
    pub fn is_new_output(self, parameter: Var, var: Var) -> bool {
        self.0.index.roles[var.index()] == Role::Output && !self.0.determines.contains(parameter, var)
    }

    /// For each call that has both, the argument for `parameter` and the variable that takes `output`.
    pub fn calls_through(self, parameter: Var, output: Var) -> impl Iterator<Item = (Var, Var)> + 'a {
        let calls = self.0.index.callers.of(parameter.0).iter();
        calls.flat_map(move |entry| {
            self.0.system.exits_of(output, entry.call).map(|exit| (entry.from, exit.to))
        })
    }
}
