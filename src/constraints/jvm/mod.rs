//! The paper's type system for the JVM: stack types with lift, and one level for each local.
//!
//! Its graph, regions, `se` and levels are its own. Side facts are those of the translation, and so the rules
//! that the two systems have in common, for the heap and for calls, are stated once. `docs/jvm.md` has all.

mod graph;
mod rules;

pub use graph::{control, principal};

use super::builder::Builder;
use super::{Control, Typing, Var, method};
use crate::facts::Facts;
use crate::facts::heap::ProcedureId;
use crate::program::jvm::{Stack, Stacks, TypeSystem};

/// The variables of one procedure under the JVM's rules.
#[derive(Debug, Default)]
pub struct StackTyping {
    /// `k_a`, by local.
    pub locals: Vec<Var>,
    pub stacks: Stacks<Var>,
    /// The paper's `S`, by JVM point. None where no run gets.
    pub before: Vec<Option<Stack>>,
    /// By JVM block, and then for the helpers of its regions.
    pub se: Vec<Var>,
    /// By JVM block: what decides how it is left, and so lifts the stack.
    pub guards: Vec<Var>,
    /// By JVM block: the level of the exception that it starts with, if it is a handler.
    pub caught: Vec<Var>,
}

impl StackTyping {
    /// The level of each word of the stack before a point, the deepest first.
    pub fn words(&self, point: crate::program::Point) -> Option<Vec<Var>> {
        let values = self.stacks.values(self.before[point as usize]?).into_iter();
        Some(values.flat_map(|(kind, var)| std::iter::repeat_n(var, kind.words().into())).collect())
    }
}

/// Applies the JVM's rules to every procedure that a run can reach. The classes of lambdas have no bytecode,
/// and get the rules for DEX.
pub fn generate<'p>(facts: &'p Facts<'p>) -> Typing<'p> {
    let (mut builder, procedures) = (Builder::new(facts), &facts.heap.procedures);
    let mut stacks: Vec<Option<StackTyping>> = procedures.iter().map(|_| None).collect();
    for id in (0..procedures.len()).map(ProcedureId::new).filter(|id| procedures[id.index()].is_root) {
        builder.layout(id);
    }
    while let Some(id) = builder.untyped.pop_front() {
        if procedures[id.index()].method.is_none() {
            builder.hub(id);
        } else if let Some(source) = &facts.method(id).1.jvm {
            stacks[id.index()] = Some(rules::generate(&mut builder, id, source, &control(facts, id, source)));
        } else {
            method::generate(&mut builder, id, &Control::new(facts, id));
        }
    }
    let mut typing = builder.finish();
    (typing.system.rules, typing.stacks) = (TypeSystem::Jvm, stacks);
    typing
}
