//! What a typing takes on trust, in words.

use std::collections::BTreeSet;

use crate::facts::Facts;
use crate::policy::{Level, Origin, Uncaught};
use crate::program::{MethodId, MethodRef, Point};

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
#[derive(Default)]
pub struct Reliance<'a> {
    /// The library methods that were taken for unknown code.
    pub unknown: BTreeSet<MethodRef>,
    pub trust: Vec<(MethodId, Point, Trust<'a>)>,
}

impl Reliance<'_> {
    /// A sentence for each.
    pub fn assumptions(&self, facts: &Facts) -> Vec<String> {
        let (program, policy) = (facts.program, facts.binding.policy);
        let calls = || facts.heap.sites.iter().flat_map(|site| &site.library);
        let has_framework = calls().any(|call| call.detached);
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
            (program.launcher().is_some() && policy.has_android(), "Of a crash, only the message is logged."),
            (facts.stores.relies_on_order(), "The caller runs one entry point at a time."),
            (
                facts.heap.believes_casts,
                "A class that is found by a computed name has the type that it is cast to. If it is a view of AndroidX or Material, a layout or a constant names it.",
            ),
            (calls().next().is_some(), "Library methods do no more than their models say."),
            (
                has_framework,
                "A framework method without a model of its own passes data only to its receiver, its result, its output parameters and its callbacks. Contexts and system services keep none.",
            ),
            (
                has_framework,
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
        all.extend(program.notes.iter().cloned().chain(policy.exceptions()));
        let each = self.trust.iter().map(|&(method, point, trust)| {
            let method = &program.methods[method.index()];
            let name = program.symbols.method_text(method.reference);
            let text = |code| {
                format!("`{}` in {name} at {}", program.original_text(code, point), code.offset(point))
            };
            let at = method.code.as_ref().map(text).unwrap_or_default();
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
