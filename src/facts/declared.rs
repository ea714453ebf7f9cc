//! What a signature declares of a class of exceptions.

use smallvec::SmallVec;

use super::Facts;
use crate::cfg::Thrown;
use crate::heap::ProcedureId;
use crate::policy::{Allowed, Level, Origin, Signature};
use crate::program::Point;
use crate::program::{Answer, TypeId};

/// What a signature says of the exceptions of a class.
pub struct DeclaredThrows {
    /// The lowest of the levels that it may have.
    pub at_most: Option<Level>,
    /// The highest.
    pub at_least: Option<Level>,
    /// None of them is left to be inferred.
    pub is_complete: bool,
}

pub fn declared_throws(facts: &Facts, signature: &Signature, thrown: Thrown) -> DeclaredThrows {
    let (program, lattice) = (facts.program, &facts.binding.policy.lattice);
    let listed = signature.throws.iter().map(|(class, level)| (program.symbols.find_type(class), *level));
    let covers = |class: TypeId| program.is_subtype(thrown.class, class) == Answer::Yes;
    let covering: SmallVec<[TypeId; 2]> =
        listed.clone().filter_map(|(class, _)| class.filter(|&c| covers(c))).collect();
    let applies = |class: Option<TypeId>| match class {
        Some(class) if covers(class) => {
            covering.iter().all(|&c| c == class || program.is_subtype(c, class) != Answer::Yes)
        }
        Some(class) => facts.is_caught(thrown, Some(class)) != Answer::No,
        None => !thrown.exact || program.has_unknown_ancestor(thrown.class),
    };
    let default = signature.throws_default.filter(|_| covering.is_empty());
    let levels = listed.filter(|&(class, _)| applies(class)).map(|(_, level)| level).chain(default);
    DeclaredThrows {
        at_most: levels.clone().reduce(|a, b| lattice.meet(a, b)),
        at_least: levels.reduce(|a, b| lattice.join(a, b)),
        is_complete: !covering.is_empty() || default.is_some(),
    }
}

impl<'p> Facts<'p> {
    /// The entry that trusts the method of an instruction with its sinks.
    pub fn trust_in_sinks(&self, at: Option<(ProcedureId, Point)>) -> Option<&'p Origin> {
        let (procedure, point) = at.map(|(id, point)| (&self.heap.procedures[id.index()], point))?;
        let (trust, host) = (procedure.entries?.trusted_sinks.as_ref()?, procedure.method.as_ref()?.id);
        (!self.binding.policy.is_untrusted_guest(self.program, host, point)).then_some(trust)
    }

    /// What a sink may get at an instruction.
    pub fn allowed(&self, at: Option<(ProcedureId, Point)>, level: Level, origin: &Origin) -> Allowed {
        let place =
            at.and_then(|(id, point)| Some((self.heap.procedures[id.index()].method.as_ref()?.id, point)));
        self.binding.policy.allowed(self.program, place, level, origin)
    }
}
