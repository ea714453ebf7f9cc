//! The constraints as the crepe programs see them. They stay in arrays, outside crepe's relations.

use std::hash::{Hash, Hasher};

use crate::adjacency::Adjacency;
use crate::constraints::{Channel, Flow, Link, Role, System, Var};

/// The constraints of some channels, with the summaries found so far.
pub struct View<'a> {
    pub system: &'a System<'a>,
    /// The last channel that is followed.
    pub channel: Channel,
    /// [`System::entries`], by parameter.
    pub callers: &'a Adjacency<Link>,
    /// From an argument to a result of the same call.
    pub summaries: Option<&'a Adjacency<Var>>,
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
    fn flows(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        let followed = move |flow: &&Flow| flow.rule.channel() <= self.0.channel;
        self.0.system.flows.of(from.0).iter().filter(followed).map(|flow| flow.to)
    }

    fn summaries(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.0.summaries.map_or(&[][..], |summaries| summaries.of(from.0)).iter().copied()
    }

    fn returns(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.0.system.exits.of(from.0).iter().map(|link| link.to)
    }

    pub fn into_callees(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.0.system.entries.of(from.0).iter().map(|link| link.to)
    }

    pub fn into_heap(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.flows(from).filter(move |&to| self.0.system.is_global(to))
    }

    pub fn within_call(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.flows(from).filter(move |&to| !self.0.system.is_global(to))
    }

    pub fn any_step(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.flows(from).chain(self.into_callees(from)).chain(self.returns(from))
    }

    pub fn for_every_caller(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.flows(from).chain(self.summaries(from)).chain(self.returns(from))
    }

    pub fn for_one_caller(self, from: Var) -> impl Iterator<Item = Var> + 'a {
        self.within_call(from).chain(self.summaries(from)).chain(self.into_callees(from))
    }

    pub fn is_argument(self, var: Var) -> bool {
        !self.0.system.entries.of(var.0).is_empty()
    }

    pub fn is_output(self, var: Var) -> bool {
        self.0.system.variable(var).role == Role::Output
    }

    /// For each call that has both, the argument for `parameter` and the variable that takes `output`.
    pub fn calls_through(self, parameter: Var, output: Var) -> impl Iterator<Item = (Var, Var)> + 'a {
        let calls = self.0.callers.of(parameter.0).iter();
        calls.flat_map(move |entry| {
            self.0.system.exits_of(output, entry.call).map(|exit| (entry.from, exit.to))
        })
    }
}
