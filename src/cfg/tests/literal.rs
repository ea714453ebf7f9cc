//! The definitions, word for word, on sets.

use std::collections::BTreeSet;

use super::TAGS;
use crate::cfg::{Cfg, Regions, Tag};

fn targets(cfg: &Cfg, block: u32) -> impl Iterator<Item = u32> {
    cfg.successors(block).filter_map(|(_, to)| to)
}

/// What `starts` reach without passing `stop`.
pub fn reach(cfg: &Cfg, starts: impl Iterator<Item = u32>, stop: Option<u32>) -> BTreeSet<u32> {
    let mut seen = BTreeSet::new();
    let mut stack: Vec<_> = starts.collect();
    while let Some(block) = stack.pop() {
        if Some(block) != stop && seen.insert(block) {
            stack.extend(targets(cfg, block));
        }
    }
    seen
}

pub fn is_return_point(cfg: &Cfg, block: u32) -> bool {
    cfg.successors(block).any(|(_, to)| to.is_none())
}

/// Whether a path leads from `block` to the exit without passing `stop` on the way.
pub fn exits_avoiding(cfg: &Cfg, block: u32, stop: Option<u32>) -> bool {
    let later = reach(cfg, targets(cfg, block), stop);
    later.into_iter().chain([block]).any(|point| is_return_point(cfg, point))
}

/// The SOAP properties that fail. In SOAP1 the exit counts as a successor.
pub fn broken_properties(cfg: &Cfg, regions: &Regions) -> BTreeSet<u8> {
    let mut broken = BTreeSet::new();
    let mut require = |property, holds: bool| {
        if !holds {
            broken.insert(property);
        }
    };
    for i in 0..cfg.blocks() as u32 {
        let sets = TAGS.map(|tag| BTreeSet::from_iter(regions.region(cfg, i, tag)));
        let region = |tag: Tag| &sets[TAGS.iter().position(|&other| other == tag).unwrap()];
        let jun = |_: Tag| regions.junction(i);
        let covers = |tag, k| region(tag).contains(&k) || jun(tag) == Some(k);

        for (_, j) in cfg.successors(i) {
            for (tag, k) in cfg.successors(i) {
                require(1, j == k || k.is_none_or(|k| covers(tag, k)));
            }
        }
        for tag in TAGS {
            for &j in region(tag) {
                require(2, targets(cfg, j).all(|k| covers(tag, k)));
                require(3, !is_return_point(cfg, j) || jun(tag).is_none());
            }
            let returns = region(tag).iter().any(|&j| is_return_point(cfg, j));
            let exits = cfg.successors(i).any(|edge| edge == (tag, None));
            for other in TAGS {
                if let (Some(a), Some(b)) = (jun(tag), jun(other)) {
                    require(4, a == b || region(other).contains(&a) || region(tag).contains(&b));
                }
                let holds_junction = jun(other).is_none_or(|junction| region(tag).contains(&junction));
                require(5, !returns || holds_junction);
                require(6, !exits || (region(other).is_subset(region(tag)) && holds_junction));
            }
        }
    }
    broken
}
