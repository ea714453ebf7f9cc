//! The constraints behind a summary: a path from a parameter to an output, within one call.
//!
//! It is `rules/signatures.rs` again, but on demand, and with each fact's reason. A fact rests only on
//! earlier ones, so expanding a summary ends even in a recursive method.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};

use super::Constraint;
use super::search::Hop;
use crate::constraints::{Flow, Link, Role, System, Var};
use crate::solve::Signatures;

/// A parameter, and a variable that it reaches in the same call.
type Carries = (Var, Var);

#[derive(Clone, Copy)]
enum Reason {
    Start,
    Flow(Flow),
    Call { entry: Link, exit: Link },
}

pub(super) struct Summaries<'a> {
    system: &'a System<'a>,
    signatures: &'a Signatures,
    reasons: HashMap<Carries, Reason>,
    /// For each parameter, the calls that wait for its outputs, each with the parameter that reached it.
    callers: HashMap<Var, Vec<(Var, Link)>>,
    outputs: HashMap<Var, Vec<Var>>,
    /// The parameters that have reached all that they determine, and are followed no further.
    complete: FixedBitSet,
    queue: VecDeque<Carries>,
}

impl<'a> Summaries<'a> {
    pub fn new(system: &'a System<'a>, signatures: &'a Signatures) -> Self {
        let (reasons, callers, outputs) = Default::default();
        let complete = FixedBitSet::with_capacity(system.variables.len());
        Summaries { system, signatures, reasons, callers, outputs, complete, queue: VecDeque::new() }
    }

    /// The constraints along a path.
    pub fn chain<'p>(&mut self, path: Vec<Hop<'p>>) -> Vec<Constraint<'p>> {
        let (mut chain, mut expanded) = (Vec::new(), HashSet::new());
        for hop in path {
            match hop {
                Hop::Constraint(constraint) => chain.push(constraint),
                Hop::Summary(from, to) => chain.extend(self.expand(from, to, &mut expanded)),
            }
        }
        chain
    }

    /// The constraints from `argument` through a call to `result`. A stretch of a callee that is in
    /// `expanded` is left out, for the chain has it already; else chains could grow exponentially.
    fn expand<'p>(
        &mut self,
        argument: Var,
        result: Var,
        expanded: &mut HashSet<Carries>,
    ) -> Vec<Constraint<'p>> {
        enum Task<'p> {
            Emit(Constraint<'p>),
            Explain(Carries),
        }
        let through = |entry: &Link| {
            let outputs = self.signatures.determines.of(entry.to);
            outputs
                .flat_map(|output| self.system.exits_of(output, entry.call))
                .find(|exit| exit.to == result)
                .map(|exit| (*entry, exit))
        };
        let Some((entry, exit)) = self.system.entries.of(argument.0).iter().find_map(through) else {
            return Vec::new();
        };
        self.derive((entry.to, exit.from));

        let call = |entry: Link, exit: Link| {
            [
                Task::Emit(Constraint::Exit(exit)),
                Task::Explain((entry.to, exit.from)),
                Task::Emit(Constraint::Entry(entry)),
            ]
        };
        let (mut tasks, mut chain) = (Vec::from(call(entry, exit)), Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Emit(constraint) => chain.push(constraint),
                Task::Explain(fact @ (parameter, _)) if expanded.insert(fact) => {
                    match self.reasons.get(&fact) {
                        Some(&Reason::Flow(flow)) => tasks.extend([
                            Task::Emit(Constraint::Flow(flow)),
                            Task::Explain((parameter, flow.from)),
                        ]),
                        Some(&Reason::Call { entry, exit }) => {
                            tasks.extend(call(entry, exit));
                            tasks.push(Task::Explain((parameter, entry.from)));
                        }
                        Some(Reason::Start) | None => {}
                    }
                }
                Task::Explain(_) => {}
            }
        }
        chain
    }

    fn add(&mut self, fact: Carries, reason: Reason) {
        if let Entry::Vacant(vacant) = self.reasons.entry(fact) {
            vacant.insert(reason);
            self.queue.push_back(fact);
        }
    }

    /// Derives facts, breadth first, until it has `wanted`.
    fn derive(&mut self, wanted: Carries) {
        let (system, signatures) = (self.system, self.signatures);
        self.add((wanted.0, wanted.0), Reason::Start);
        while !self.reasons.contains_key(&wanted)
            && let Some((parameter, var)) = self.queue.pop_front()
        {
            if self.complete[parameter.index()] {
                continue;
            }
            for &flow in system.flows.of(var.0) {
                if system.channel(&flow) <= signatures.channel && !system.is_global(flow.to) {
                    self.add((parameter, flow.to), Reason::Flow(flow));
                }
            }
            for &entry in system
                .entries
                .of(var.0)
                .iter()
                .filter(|entry| signatures.determines.of(entry.to).next().is_some())
            {
                self.add((entry.to, entry.to), Reason::Start);
                self.callers.entry(entry.to).or_default().push((parameter, entry));
                for output in self.outputs.get(&entry.to).cloned().unwrap_or_default() {
                    self.come_back(parameter, entry, output);
                }
            }
            if system.variable(var).role == Role::Output {
                let outputs = self.outputs.entry(parameter).or_default();
                outputs.push(var);
                let is_complete = signatures.determines.of(parameter).all(|output| outputs.contains(&output));
                self.complete.set(parameter.index(), is_complete);
                for (caller, entry) in self.callers.get(&parameter).cloned().unwrap_or_default() {
                    self.come_back(caller, entry, var);
                }
            }
        }
    }

    fn come_back(&mut self, caller: Var, entry: Link, output: Var) {
        for exit in self.system.exits_of(output, entry.call) {
            self.add((caller, exit.to), Reason::Call { entry, exit });
        }
    }
}
