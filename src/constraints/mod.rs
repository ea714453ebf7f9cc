//! The typing rules, as monotone constraints that remember their rule and their instruction.
//!
//! `docs/typing.md` states the rules, and where they depart from the paper.

mod builder;
mod calls;
mod cells;
mod contracts;
mod control;
mod instructions;
pub mod jvm;
mod library;
mod method;
mod ordered;
mod rule;
mod system;

use std::collections::BTreeSet;

use rayon::prelude::*;
use tracing::info;

pub use rule::{Channel, Rule};
pub use system::*;

use crate::cfg::{Cfg, Regions, SoapFailure, soap};
use crate::facts::heap::ProcedureId;
use crate::facts::{Facts, Raises};
use builder::Builder;

/// How many procedures get their regions at once. It bounds the memory that graphs take.
const WAVE: usize = 2048;

/// Fewer procedures than this are not worth another thread.
const PARALLEL_WAVE: usize = 64;

/// The constraints of a program, and what the verdict must say besides.
pub struct Typing<'p> {
    pub system: System<'p>,
    /// By procedure. None for those that no run reaches.
    pub layouts: Vec<Option<Layout>>,
    /// By procedure, under the JVM's rules. Its layout then has no levels for values and blocks.
    pub stacks: Vec<Option<jvm::StackTyping>>,
    pub remarks: Vec<(Spot, Remark<'p>)>,
    /// The library methods that were taken for unknown code.
    pub unknown_calls: BTreeSet<crate::program::MethodRef>,
}

/// The variables of one procedure.
#[derive(Clone, Debug)]
pub struct Layout {
    /// `k_h`. The result, the parameters and the exceptions follow it.
    pub context: Var,
    parameters: u32,
    /// By value.
    pub values: Vec<Var>,
    /// By block.
    pub se: Vec<Var>,
}

impl Layout {
    pub fn result(&self) -> Var {
        Var(self.context.0 + 1)
    }

    /// The receiver, if there is one, and each parameter.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = Var> + use<> {
        (self.context.0 + 2..self.context.0 + 2 + self.parameters).map(Var)
    }

    /// `k_r[e]` for the class at this index of the procedure's escapes.
    pub fn throws(&self, index: usize) -> Var {
        Var(self.context.0 + 2 + self.parameters + index as u32)
    }
}

/// Something at an instruction that the verdict does not prove.
#[derive(Clone, Debug)]
pub enum Remark<'p> {
    Gap(&'p str),
    /// It would be a gap, but for this entry of the policy.
    Trusted(&'p str, &'p crate::policy::Origin),
    Declassified(&'p crate::policy::Declared),
    /// A signature is taken on trust, because its method has no code here.
    Signature(&'p crate::policy::Origin),
    /// The regions of the method are not safe. Its points are blocks.
    Soap(SoapFailure),
}

/// The graph of a method's procedure with its regions, and the result of checking them.
pub struct Control {
    pub cfg: Cfg,
    /// By block: what it raises. None if no run reaches it.
    pub live: Vec<Option<Raises>>,
    pub regions: Regions,
    pub soap: Result<(), SoapFailure>,
}

impl Control {
    pub fn new(facts: &Facts, procedure: ProcedureId) -> Control {
        let (cfg, live) = facts.graph(procedure);
        let regions = Regions::compute(&cfg);
        let soap = soap::check(&cfg, &regions);
        Control { cfg, live, regions, soap }
    }
}

/// Applies the rules to every procedure that a run can reach.
pub fn generate<'p>(facts: &'p Facts<'p>) -> Typing<'p> {
    let mut builder = Builder::new(facts);
    let procedures = &facts.heap.procedures;
    for id in (0..procedures.len()).map(ProcedureId::new).filter(|id| procedures[id.index()].is_root) {
        builder.layout(id);
    }
    let control =
        |id: ProcedureId| (id, procedures[id.index()].method.is_some().then(|| Control::new(facts, id)));
    let mut ready: Vec<(ProcedureId, Option<Control>)> = Vec::new();
    while !(ready.is_empty() && builder.untyped.is_empty()) {
        let wave: Vec<ProcedureId> = builder.untyped.drain(..builder.untyped.len().min(WAVE)).collect();
        let is_large = wave.len() >= PARALLEL_WAVE;
        let prepare = || wave.into_par_iter().with_min_len(PARALLEL_WAVE).map(control).collect();
        let mut apply_rules = || {
            for (id, control) in std::mem::take(&mut ready) {
                match control {
                    Some(control) => method::generate(&mut builder, id, &control),
                    None => builder.hub(id),
                }
            }
        };
        // One wave gets its regions while the rules are applied to the one before.
        ready = if is_large {
            rayon::join(apply_rules, prepare).1
        } else {
            apply_rules();
            prepare()
        };
    }
    let typing = builder.finish();
    info!(
        variables = typing.system.variables.len(),
        flows = typing.system.flows.items().len(),
        calls = typing.system.calls.len()
    );
    typing
}
