//! The least change to the policy that would accept a violation.

use std::ptr;

use hashbrown::HashMap;

use super::names::Names;
use crate::constraints::{Bound, Limit};
use crate::facts::types::has_receiver;
use crate::policy::{Extended, Level, MethodEntries, Origin, Signature};
use crate::program::{InvokeKind, Op};

pub(super) struct Suggestions<'a> {
    names: Names<'a>,
    /// Each signature that is in use, and whether its method has a receiver. The key is the address of its
    /// origin, which its bounds point to: one line may declare several.
    signatures: HashMap<usize, (&'a Signature, bool)>,
}

fn key(origin: &Origin) -> usize {
    ptr::from_ref(origin).addr()
}

impl<'a> Suggestions<'a> {
    pub fn new(names: Names<'a>) -> Self {
        let (facts, mut signatures) = (names.facts, HashMap::new());
        let mut add = |entries: Option<&'a MethodEntries>, has_receiver: &dyn Fn() -> bool| {
            for signature in entries.iter().flat_map(|entries| &entries.signatures) {
                signatures.insert(key(&signature.origin), (signature, has_receiver()));
            }
        };
        for procedure in &facts.heap.procedures {
            if let Some(copy) = &procedure.method {
                add(procedure.entries, &|| has_receiver(facts.program, copy.id));
            }
        }
        for site in &facts.heap.sites {
            let op = || facts.method(site.caller).1.instructions[site.point as usize].op;
            for call in &site.library {
                add(call.entries, &|| !matches!(op(), Op::Invoke { kind: InvokeKind::Static, .. }));
            }
        }
        Self { names, signatures }
    }

    /// What to change so that `found` fits `bound`. A sink gets none, since to raise it would defeat it.
    pub fn of(&self, bound: &Bound, found: Level) -> Option<String> {
        let (names, origin) = (self.names, bound.origin);
        let level = names.facts.binding.policy.lattice.join(found, bound.level);
        let name = names.level(level);
        let raised = |declared: &Extended| self.quoted(level, &declared.contents);
        let signature = self.signatures.get(&key(origin));
        let setting = match bound.limit {
            Limit::Sink | Limit::Local(_) => return None,
            Limit::Elements => {
                let old = names.level(bound.level);
                return Some(format!("raise the level of the elements from [{old}] to [{name}] at {origin}"));
            }
            Limit::Field(field) => {
                format!("level = {}", raised(&names.facts.binding.field(field)?.declared.as_ref()?.level))
            }
            Limit::Result => format!("returns = {}", raised(signature?.0.returns.as_ref()?)),
            Limit::Heap => format!("heap = {name:?}"),
            Limit::Throws(thrown) => {
                format!("throws = {}", self.throws(signature?.0, names.class(thrown), level))
            }
            Limit::Argument(index) => match usize::from(index).checked_sub(signature?.1.into()) {
                None => format!("receiver = {name:?}"),
                Some(index) => {
                    let each = signature?.0.args.iter().flatten().enumerate();
                    let args = each.map(|(at, arg)| {
                        self.quoted(if at == index { level } else { arg.level }, &arg.contents)
                    });
                    format!("args = [{}]", Vec::from_iter(args).join(", "))
                }
            },
        };
        Some(format!("set {setting} at {origin}"))
    }

    /// The signature's table of exceptions, in which `class` has `level`.
    fn throws(&self, signature: &Signature, class: &str, level: Level) -> String {
        let (program, lattice) = (self.names.facts.program, &self.names.facts.binding.policy.lattice);
        // What is thrown may be of a subclass, which its own entry would still bound.
        let may_be_below = |listed: &str| match [listed, class].map(|name| program.symbols.find_type(name)) {
            [Some(listed), Some(class)] => program.is_subtype(listed, class) != crate::program::Answer::No,
            _ => false,
        };
        let others = signature.throws.iter().filter(|(listed, _)| listed != class);
        let others = others.map(|(listed, old)| {
            (&**listed, if may_be_below(listed) { lattice.join(*old, level) } else { *old })
        });
        let all = [(class, level)]
            .into_iter()
            .chain(others)
            .chain(signature.throws_default.map(|rest| ("*", rest)));
        let entries =
            Vec::from_iter(all.map(|(class, level)| format!("{class:?} = {}", self.quoted(level, &[]))));
        format!("{{ {} }}", entries.join(", "))
    }

    /// `"L[H]"`.
    fn quoted(&self, level: Level, contents: &[Level]) -> String {
        let inner: String = contents.iter().map(|&level| format!("[{}", self.names.level(level))).collect();
        format!("{:?}", format!("{}{inner}{}", self.names.level(level), "]".repeat(contents.len())))
    }
}
