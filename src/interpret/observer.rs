//! The paper's attacker `k_obs`: what a level may see of the places that a policy names.

use super::view::Sight;
use crate::policy::{
    Binding, Declared, Endpoint, Extended, FieldEntries, Level, MethodEntries, Policy, Port, Signature, Test,
};
use crate::policy::{declared_levels, operands_at};
use crate::program::types::has_receiver;
use crate::program::{Answer, FieldId, FieldRef, MethodId, MethodName, MethodRef, Program, TypeId};

/// A method or a field, as the program defines it or else as the code names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Member {
    Method(MethodRef),
    Field(FieldRef),
}

impl Member {
    pub fn text(self, program: &Program) -> String {
        match self {
            Member::Method(method) => program.symbols.method_text(method),
            Member::Field(field) => program.symbols.field_text(field),
        }
    }

    /// The type of what it gives.
    pub fn ty(self, program: &Program) -> TypeId {
        match self {
            Member::Method(method) => program.symbols.proto(program.symbols.method(method).proto).result,
            Member::Field(field) => program.symbols.field(field).ty,
        }
    }
}

/// The method that the program defines under exactly this name.
pub fn defined(program: &Program, method: MethodRef) -> Option<MethodId> {
    let MethodName { class, name, proto } = program.symbols.method(method);
    program.declared_method(program.class_of(class)?, name, proto)
}

/// Those that are sure to apply. A run cannot tell whether a condition on an operand holds.
pub fn certain(endpoints: &[Endpoint]) -> impl Iterator<Item = &Endpoint> {
    endpoints
        .iter()
        .filter(|end| end.condition.as_ref().is_none_or(|when| matches!(when.test, Test::Overridden)))
}

/// What a run asks of a [`Binding`]. The caches of a binding fix its lifetime, and a run's is shorter.
pub trait Entries: Sync {
    fn method(&self, method: MethodId) -> Option<&MethodEntries>;
    fn library_call(&self, method: MethodRef, dispatched: bool) -> Option<&MethodEntries>;
    fn field(&self, field: FieldRef) -> Option<&FieldEntries>;
}

impl Entries for Binding<'_> {
    fn method(&self, method: MethodId) -> Option<&MethodEntries> {
        Binding::method(self, method)
    }

    fn library_call(&self, method: MethodRef, dispatched: bool) -> Option<&MethodEntries> {
        Binding::library_call(self, method, dispatched)
    }

    fn field(&self, field: FieldRef) -> Option<&FieldEntries> {
        Binding::field(self, field)
    }
}

#[derive(Clone, Copy)]
pub struct Observer<'p> {
    pub program: &'p Program,
    pub policy: &'p Policy,
    pub binding: &'p dyn Entries,
    pub level: Level,
}

impl<'p> Observer<'p> {
    pub fn new(program: &'p Program, binding: &'p Binding, level: Level) -> Self {
        Self { program, policy: binding.policy, binding, level }
    }

    pub fn sees(&self, level: Level) -> bool {
        self.policy.lattice.leq(level, self.level)
    }

    /// How much it sees of a value with a declared level. None if nothing.
    pub fn sight(&self, declared: &Extended) -> Option<Sight> {
        let hidden = declared.contents.iter().position(|&level| !self.sees(level));
        self.sees(declared.level).then_some(hidden.map_or(Sight::CONTENTS, Sight::Depth))
    }

    /// The paper's `ft(f)`, where the policy declares it.
    pub fn declared(&self, field: FieldId) -> Option<&'p Declared<Extended>> {
        self.binding.field(self.program.fields[field.index()].reference)?.declared.as_ref()
    }

    pub fn signature(&self, method: MethodId, index: usize) -> Option<&'p Signature> {
        self.binding.method(method)?.signatures.get(index)
    }

    fn join(&self, levels: impl Iterator<Item = Level>) -> Level {
        let lattice = &self.policy.lattice;
        levels.fold(lattice.bottom(), |a, b| lattice.join(a, b))
    }

    /// `k_a` of an entry point's receiver or parameter, with its sources. What is not declared is public.
    pub fn parameter(&self, method: MethodId, signature: Option<&Signature>, index: usize) -> Extended {
        let has_receiver = has_receiver(self.program, method);
        let declared = declared_levels(has_receiver, signature).nth(index).flatten();
        let sources = self.binding.method(method).into_iter().flat_map(|entries| certain(&entries.sources));
        let sources =
            sources.filter(|source| operands_at(source.port, has_receiver, index + 1).contains(&index));
        let levels = sources.map(|source| source.level).chain(declared.map(|declared| declared.level));
        Extended {
            level: self.join(levels),
            contents: declared.map_or(Vec::new(), |declared| declared.contents.clone()),
        }
    }

    /// The level of what a member gives from outside the program: by a source, or by a signature that is believed.
    pub fn source(&self, member: Member) -> Level {
        let method = match member {
            Member::Method(method) => method,
            Member::Field(field) => {
                let sources = self.binding.field(field).into_iter().flat_map(|entries| &entries.sources);
                return self.join(sources.map(|source| source.level));
            }
        };
        let own = defined(self.program, method);
        let has_code = own.is_some_and(|id| self.program.methods[id.index()].code.is_some());
        let entries: Option<&MethodEntries> = match own {
            Some(id) => self.binding.method(id),
            None => self.binding.library_call(method, false).or(self.binding.library_call(method, true)),
        };
        let Some(entries) = entries else { return self.join([].into_iter()) };
        let sources = certain(&entries.sources).filter(|source| source.port == Port::Result);
        let believed = match &entries.signatures[..] {
            [only] if !has_code => only.returns.as_ref(),
            _ => None,
        };
        self.join(sources.map(|source| source.level).chain(believed.map(|returns| returns.level)))
    }

    /// `k_r[e]` for an exception of exactly this class, where the signature declares it.
    pub fn throws(&self, signature: &Signature, class: TypeId) -> Option<Level> {
        let program = self.program;
        let listed = signature
            .throws
            .iter()
            .filter_map(|(name, level)| Some((program.symbols.find_type(name)?, *level)));
        let is_below = |lower, upper| program.is_subtype(lower, upper) == Answer::Yes;
        let covering = listed.filter(|&(listed, _)| is_below(class, listed));
        let nearest = covering.reduce(|a, b| if is_below(a.0, b.0) { a } else { b });
        nearest.map(|(_, level)| level).or(signature.throws_default)
    }
}
