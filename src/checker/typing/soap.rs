//! The paper's SOAP 1-6, in which the exit counts as a successor.

use crate::certificate::{End, Region, Tag};
use crate::checker::facts::Trace;
use crate::program::Point;

/// A branching point, the property that fails there, and why.
pub(super) type Failure = (Point, &'static str, &'static str);

/// The regions of one point.
pub(super) fn of(regions: &[Region], point: Point) -> std::ops::Range<usize> {
    regions.partition_point(|region| region.point < point)
        ..regions.partition_point(|region| region.point <= point)
}

/// Checks the regions of a method. Gives, for each, whether another includes it.
pub(super) fn check(trace: &Trace, regions: &[Region]) -> Result<Vec<bool>, Failure> {
    let find =
        |point, tag| regions.binary_search_by_key(&(point, tag), |region| (region.point, region.tag)).ok();
    let edges = |point: Point| trace.steps[point as usize].iter().flat_map(|step| step.edges());
    let mut included = vec![false; regions.len()];
    for (point, step) in trace.steps() {
        let (own, branches) = (of(regions, point), step.branches());
        // The region of an exception that escapes need not be listed if it is empty.
        let unlisted = Region { point, tag: Tag::Escapes, points: Vec::new(), end: End::Exit };
        let mut taken: Vec<&Region> = Vec::new();
        for (tag, to) in step.edges().filter(|_| branches || !own.is_empty()) {
            let region = match find(point, tag) {
                Some(index) => &regions[index],
                None if !branches => continue,
                None if tag == Tag::Escapes => &unlisted,
                None => {
                    return Err((point, "SOAP1", "it branches, and has no region for one of its successors"));
                }
            };
            match to {
                Some(_) if !covers(region, to) => {
                    return Err((point, "SOAP1", "a successor is neither in its region nor the junction"));
                }
                None if !covers(region, to) => {
                    return Err((point, "SOAP6", "it may leave the method, but has a junction"));
                }
                _ => taken.push(region),
            }
        }
        taken.sort_by_key(|region| region.tag);
        taken.dedup_by_key(|region| region.tag);

        for region in &taken {
            for (member, (tag, to)) in
                region.members().flat_map(|member| edges(member).map(move |edge| (member, edge)))
            {
                if covers(region, to) {
                    continue;
                }
                // Then the member's own region is part of this one, and must end in it.
                let inner = find(member, tag).inspect(|&inner| included[inner] = true);
                match (inner.map(|inner| regions[inner].end), to) {
                    (Some(End::Never), _) => {}
                    (Some(End::Junction(junction)), _) if covers(region, Some(junction)) => {}
                    (Some(End::Exit), _) if covers(region, None) => {}
                    (Some(End::Exit), _) | (_, None) => {
                        return Err((point, "SOAP3", "its region has a return point, and a junction"));
                    }
                    _ => {
                        return Err((
                            point,
                            "SOAP2",
                            "control leaves its region elsewhere than at the junction",
                        ));
                    }
                }
            }
        }

        let ends_differ = taken.iter().any(|other| other.end != taken[0].end);
        for a in taken.iter().filter(|_| ends_differ) {
            for b in &taken {
                match (a.end, b.end) {
                    (End::Junction(x), End::Junction(y)) if x != y && !a.lists(y) && !b.lists(x) => {
                        return Err((
                            point,
                            "SOAP4",
                            "of two of its junctions, neither is in the other's region",
                        ));
                    }
                    (End::Exit, End::Junction(y)) if !a.lists(y) => {
                        let property = if a.tag == Tag::Escapes { "SOAP6" } else { "SOAP5" };
                        return Err((
                            point,
                            property,
                            "one of its regions may return, and lacks the junction of another",
                        ));
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(included)
}

/// Whether control may go there from the region. None is the exit.
fn covers(region: &Region, to: Option<Point>) -> bool {
    to.is_some_and(|to| region.lists(to)) || region.end == to.map_or(End::Exit, End::Junction)
}
