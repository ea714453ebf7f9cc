//! What a typing takes on trust, in words.

use std::collections::BTreeSet;

use super::facts::Facts;
use super::typing::Typer;
use crate::policy::{Level, Origin, Policy, Uncaught};
use crate::program::{MethodId, MethodRef, Op, Point, Program};

/// How many library methods without a model are named.
const MOST_NAMED: usize = 3;

/// Something at one instruction that a typing does not prove.
#[derive(Clone, Copy)]
pub enum Trust<'a> {
    /// It would be a gap or a sink, as the text says, but for this entry of the policy.
    Trusted(&'a str, &'a Origin),
    Declassified(Level, &'a Origin),
    /// A signature of a method that has no code here.
    Signature(&'a Origin),
}

/// What a typing relies on.
pub struct Reliance<'a> {
    /// A store replaces the last.
    pub order: bool,
    pub library: bool,
    pub framework: bool,
    /// The library methods that were taken for unknown code.
    pub unknown: BTreeSet<MethodRef>,
    pub trust: Vec<(MethodId, Point, Trust<'a>)>,
}

pub(super) fn of(facts: &Facts, typer: &Typer) -> Vec<String> {
    let mut unknown = BTreeSet::new();
    for (id, trace) in facts.each_trace() {
        for (point, _) in trace.sites().filter(|(_, site)| site.library.iter().any(|call| call.is_unknown)) {
            if let Some(Op::Invoke { method, .. }) =
                facts.method(id).map(|(_, code)| code.instructions[point as usize].op)
            {
                unknown.insert(method);
            }
        }
    }
    let reliance = Reliance {
        order: !typer.claims.ordered.is_empty(),
        library: facts.library_calls().next().is_some(),
        framework: facts.library_calls().any(|call| call.detached),
        unknown,
        trust: typer
            .trust
            .iter()
            .filter_map(|&(id, point, trust)| Some((facts.method(id)?.0, point, trust)))
            .collect(),
    };
    reliance.assumptions(facts.program, facts.binding.policy)
}

impl Reliance<'_> {
    /// A sentence for each.
    pub fn assumptions(&self, program: &Program, policy: &Policy) -> Vec<String> {
        let general = [
            (true, "Termination, timing, scheduling and running out of memory or stack are not observed."),
            (
                true,
                "The code passes Android's verifier, links without errors, and leaves only the monitors that it holds.",
            ),
            (true, "Outside code calls it only through the entry points and callbacks."),
            (
                true,
                "What an entry point returns or throws is an output only where the policy gives it a level.",
            ),
            (
                policy.uncaught == Uncaught::Terminates,
                "A run that ends in an uncaught exception is not observed.",
            ),
            (self.order, "The caller runs one entry point at a time."),
            (self.library, "Library methods do no more than their models say."),
            (
                self.framework,
                "A framework method without a model of its own passes data only to its receiver, its result, its output parameters and its callbacks. Contexts and system services keep none.",
            ),
            (
                self.framework,
                "When the framework calls back, and what callbacks return to it, tell the app no secret.",
            ),
        ];
        let mut all: Vec<String> =
            general.into_iter().filter(|pair| pair.0).map(|pair| pair.1.to_owned()).collect();
        let unknown: BTreeSet<String> =
            self.unknown.iter().map(|&method| program.symbols.method_text(method)).collect();
        if !unknown.is_empty() {
            let named = unknown.iter().take(MOST_NAMED).map(String::as_str).collect::<Vec<_>>().join(", ");
            let more = if unknown.len() > MOST_NAMED {
                format!(" and {} more", unknown.len() - MOST_NAMED)
            } else {
                String::new()
            };
            all.push(format!(
                "Unknown library code keeps no state but in the objects it is given: {named}{more}."
            ));
        }
        all.extend(program.notes.iter().cloned());
        let each = self.trust.iter().map(|&(method, point, trust)| {
            let method = &program.methods[method.index()];
            let name = program.symbols.method_text(method.reference);
            let at = match method.code.as_ref().filter(|code| (point as usize) < code.instructions.len()) {
                Some(code) => {
                    format!("`{}` in {name} at {}", program.original_text(code, point), code.offset(point))
                }
                None => format!("a call on the result of {name}"),
            };
            match trust {
                Trust::Trusted(reason, origin) => format!("Trusted ({origin}): {at} {reason}."),
                Trust::Declassified(level, origin) => {
                    format!("Declassified to {} ({origin}): {at}.", policy.lattice.name(level))
                }
                Trust::Signature(origin) => {
                    format!("The signature at {origin} holds of code outside the program.")
                }
            }
        });
        all.extend(each.collect::<BTreeSet<_>>());
        all
    }
}
