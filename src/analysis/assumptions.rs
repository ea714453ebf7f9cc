//! What a verdict does not prove: its gaps and its assumptions.

use std::collections::BTreeSet;

use super::names::Names;
use crate::constraints::{Remark, Spot, Typing};
use crate::policy::Uncaught;
use crate::report::{Gap, Location};

/// How many library methods without a model are named.
const MOST_NAMED: usize = 3;

pub(super) fn gaps(names: Names, typing: &Typing) -> Vec<Gap> {
    let gap = |(spot, remark): &(Spot, Remark)| {
        let reason = match remark {
            Remark::Gap(reason) => (*reason).to_owned(),
            Remark::Soap(failure) => {
                let body = &names.facts.method(spot.procedure).0.body;
                let blocks = failure.points.iter().filter(|&&block| (block as usize) < body.block_count());
                let points = blocks
                    .map(|&block| names.pc(Spot { point: body.last_point(block), ..*spot }).to_string());
                format!(
                    "its regions break SOAP{} at {}",
                    failure.property,
                    points.collect::<Vec<_>>().join(", ")
                )
            }
            _ => return None,
        };
        Some(Gap { location: names.location(*spot), reason, accepted: false })
    };
    // A split that was left out has the class, or the app loads it from somewhere.
    let missing = names.facts.program.app.iter().flat_map(|app| &app.missing).map(|class| Gap {
        location: Location {
            method: format!("{class}-><init>()V"),
            pc: 0,
            instruction: String::new(),
            file: None,
            line: None,
        },
        reason: "the manifest declares this class, but the app does not define it".to_owned(),
        accepted: false,
    });
    typing.remarks.iter().filter_map(gap).chain(missing).collect::<BTreeSet<_>>().into_iter().collect()
}

pub(super) fn assumptions(names: Names, typing: &Typing) -> Vec<String> {
    let facts = names.facts;
    let mut all = vec![
        "Termination, timing, scheduling and running out of memory or stack are not observed.".to_owned(),
        "The code passes Android's verifier, links without errors, and leaves only the monitors that it holds.".to_owned(),
        "Outside code calls it only through the entry points and callbacks.".to_owned(),
        "What an entry point returns or throws is an output only where the policy gives it a level.".to_owned(),
    ];
    if facts.binding.policy.uncaught == Uncaught::Terminates {
        all.push("A run that ends in an uncaught exception is not observed.".to_owned());
    }
    if facts.stores.relies_on_order() {
        all.push("The caller runs one entry point at a time.".to_owned());
    }
    if facts.heap.sites.iter().any(|site| !site.library.is_empty()) {
        all.push("Library methods do no more than their models say.".to_owned());
    }
    if facts.heap.sites.iter().flat_map(|site| &site.library).any(|call| call.detached) {
        all.push("A framework method without a model of its own passes data only to its receiver, its result, its output parameters and its callbacks. Contexts and system services keep none.".to_owned());
        all.push(
            "When the framework calls back, and what callbacks return to it, tell the app no secret."
                .to_owned(),
        );
    }
    let unknown: BTreeSet<String> =
        typing.unknown_calls.iter().map(|&method| facts.program.symbols.method_text(method)).collect();
    if !unknown.is_empty() {
        let named: Vec<&str> = unknown.iter().take(MOST_NAMED).map(String::as_str).collect();
        let more = if unknown.len() > named.len() {
            format!(" and {} more", unknown.len() - named.len())
        } else {
            String::new()
        };
        all.push(format!(
            "Unknown library code keeps no state but in the objects it is given: {}{more}.",
            named.join(", ")
        ));
    }
    all.extend(facts.program.notes.iter().cloned());

    let at = |spot: Spot| {
        let location = names.location(spot);
        format!("`{}` in {} at {}", location.instruction, location.method, location.pc)
    };
    let each = typing.remarks.iter().filter_map(|(spot, remark)| match remark {
        Remark::Trusted(reason, origin) => Some(format!("Trusted ({origin}): {} {reason}.", at(*spot))),
        Remark::Declassified(declared) => Some(format!(
            "Declassified to {} ({}): {}.",
            names.level(declared.level),
            declared.origin,
            at(*spot)
        )),
        Remark::Signature(origin) => {
            Some(format!("The signature at {origin} holds of code outside the program."))
        }
        Remark::Gap(_) | Remark::Soap(_) => None,
    });
    all.extend(each.collect::<BTreeSet<_>>());
    all
}
