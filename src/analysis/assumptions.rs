//! What a verdict does not prove: its gaps and its assumptions.

use std::collections::BTreeSet;

use super::names::Names;
use crate::checker::{Reliance, Trust};
use crate::constraints::{Remark, Spot, Typing};
use crate::report::{Gap, Location};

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
        location: Location { method: format!("{class}-><init>()V"), ..Location::default() },
        reason: "the manifest declares this class, but the app does not define it".to_owned(),
        accepted: false,
    });
    let elusive = names.facts.binding.policy.elusive_members().iter().map(|(member, reason)| Gap {
        location: Location { method: member.clone(), ..Location::default() },
        reason: (*reason).to_owned(),
        accepted: false,
    });
    let gaps = typing.remarks.iter().filter_map(gap).chain(missing).chain(elusive);
    gaps.collect::<BTreeSet<_>>().into_iter().collect()
}

pub(super) fn assumptions(names: Names, typing: &Typing) -> Vec<String> {
    let facts = names.facts;
    let trust = typing.remarks.iter().filter_map(|(spot, remark)| {
        let trust = match *remark {
            Remark::Trusted(reason, origin) => Trust::Trusted(reason, origin),
            Remark::Declassified(declared) => Trust::Declassified(declared.level, &declared.origin),
            Remark::Signature(origin) => Trust::Signature(origin),
            Remark::Gap(_) | Remark::Soap(_) => return None,
        };
        Some((facts.method(spot.procedure).0.id, spot.point, trust))
    });
    Reliance { unknown: typing.unknown_calls.clone(), trust: trust.collect() }.assumptions(facts)
}
