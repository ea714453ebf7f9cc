//! Checks that regions and junctions satisfy SOAP 1-6, without listing any region.
//!
//! Let `next(j)` be the junction of `j` or, if it does not branch, its one successor. Call the blocks that
//! depend on `i` under one tag, directly or through helpers, a group. The check is that for every group
//!
//! 1. each successor of `i` under that tag is in the group, or is `jun(i)`;
//! 2. for each `j` in the group, `next(j)` is in the group, or is `jun(i)`.
//!
//! The first is SOAP1, in which the exit counts as a successor. By induction on the dependences that lead
//! from `i` to `j`, the second holds of the whole region too. A successor of `j` is `next(j)` or, by the
//! first, in a group of `j` and so in the region: SOAP2. A return point has the exit as its `next`, which
//! only a block without a junction allows in its groups, and such a block passes it on as its own: SOAP3.
//! All tags share one junction, so SOAP4 is trivial and SOAP5 follows from SOAP3. The region of a tag with
//! an exit is the union of all by definition, and a block with an exit may have no junction: SOAP6.
//!
//! Nothing is assumed of where the regions came from, but valid ones of an odd shape may be refused. A
//! helper may use only earlier helpers, and `next` must leave its blocks for at most one place.

use petgraph::Direction::Incoming;

use super::{Cfg, Regions, Tag};

/// A property that regions do not have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("SOAP{property} fails at blocks {points:?}")]
pub struct SoapFailure {
    /// From 1 to 6.
    pub property: u8,
    /// The branching block, then those that show the failure.
    pub points: Vec<u32>,
}

/// Where control is once a block, and its regions, are done.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Block(u32),
    Exit,
    Nowhere,
}

/// What is known of the blocks that a node stands for.
#[derive(Clone, Copy)]
struct Stretch {
    /// One of them.
    first: u32,
    /// The `next` of each is among them, or is `Nowhere`, or is this.
    end: Next,
    /// The one whose `next` is `end`.
    last: u32,
}

/// Accepts only regions that satisfy SOAP 1-6, in time near-linear in the edges and dependences.
pub fn check(cfg: &Cfg, regions: &Regions) -> Result<(), SoapFailure> {
    let is_plain = |block| !cfg.is_branching(block) && regions.junction(block).is_none();
    if regions.dependences().is_empty() && (0..cfg.exit()).all(is_plain) {
        return Ok(());
    }

    let mut checker = Checker { stretches: Vec::new(), marks: vec![0; cfg.blocks()], group: 0 };
    let may_exit = may_exit(cfg);
    checker.stretches.extend((0..cfg.exit()).map(|block| {
        let end = match (regions.junction(block), cfg.successors(block).next()) {
            (Some(junction), _) => Next::Block(junction),
            (None, Some((_, Some(only)))) if is_plain(block) => Next::Block(only),
            _ if may_exit[block as usize] => Next::Exit,
            _ => Next::Nowhere,
        };
        Some(Stretch { first: block, end, last: block })
    }));
    for helper in cfg.exit()..regions.nodes() as u32 {
        let stretch = checker.join(regions.leaving(helper).iter().map(|part| part.to));
        checker.stretches.push(stretch);
    }

    let mut items = Vec::new();
    for block in 0..cfg.exit() {
        let fail = |property, points: &[u32]| SoapFailure { property, points: [&[block], points].concat() };
        let junction = regions.junction(block);
        items.clear();
        items.extend(regions.leaving(block).iter().map(|member| (member.tag, Item::Member(member.to))));
        if !is_plain(block) {
            for (tag, target) in cfg.successors(block) {
                match (target, junction) {
                    (Some(target), _) => items.push((tag, Item::Successor(target))),
                    (None, Some(junction)) => return Err(fail(6, &[junction])),
                    (None, None) => {}
                }
            }
        }
        let allowed = match junction {
            Some(junction) => Next::Block(junction),
            None if may_exit[block as usize] && !is_plain(block) => Next::Exit,
            None => Next::Nowhere,
        };
        items.sort_unstable();
        for group in items.chunk_by(|a, b| a.0 == b.0) {
            checker.check_group(group, allowed).map_err(|(property, points)| fail(property, &points))?;
        }
    }
    Ok(())
}

/// For each node, whether a path leads from it to the exit.
fn may_exit(cfg: &Cfg) -> Vec<bool> {
    let mut reached = vec![false; cfg.blocks() + 1];
    let mut stack = Vec::with_capacity(reached.len());
    stack.push(cfg.exit());
    while let Some(node) = stack.pop() {
        let is_new = |&block: &u32| !std::mem::replace(&mut reached[block as usize], true);
        stack.extend(cfg.neighbours(node, Incoming).filter(is_new));
    }
    reached
}

/// What a block has under a tag.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Member(u32),
    Successor(u32),
}

struct Checker {
    /// By node. None for a helper that is not one stretch.
    stretches: Vec<Option<Stretch>>,
    /// By block: the last group that it was seen to be in.
    marks: Vec<usize>,
    group: usize,
}

impl Checker {
    fn stretch(&self, node: u32) -> Option<Stretch> {
        self.stretches.get(node as usize).copied().flatten()
    }

    /// Starts a group of `nodes`. None unless each of them is a stretch.
    fn enter(&mut self, nodes: impl Iterator<Item = u32>) -> Option<()> {
        self.group += 1;
        for node in nodes {
            let first = self.stretch(node)?.first;
            self.marks[first as usize] = self.group;
        }
        Some(())
    }

    fn stays_in_group(&self, next: Next) -> bool {
        match next {
            Next::Block(block) => self.marks.get(block as usize) == Some(&self.group),
            Next::Exit => false,
            Next::Nowhere => true,
        }
    }

    /// The stretches of the current group, which is `nodes`, that lead out of it.
    fn leaving(&self, nodes: impl Iterator<Item = u32>) -> impl Iterator<Item = Stretch> {
        nodes.filter_map(|node| self.stretch(node)).filter(|stretch| !self.stays_in_group(stretch.end))
    }

    /// The stretch that the parts of a helper make, if they make one.
    fn join(&mut self, parts: impl Iterator<Item = u32> + Clone) -> Option<Stretch> {
        self.enter(parts.clone())?;
        let start = self.stretch(parts.clone().next()?)?;
        let mut leaving = self.leaving(parts);
        let Some(last) = leaving.next() else { return Some(Stretch { end: Next::Nowhere, ..start }) };
        leaving.all(|other| other.end == last.end).then_some(Stretch { first: start.first, ..last })
    }

    /// Checks a group that control may leave only for `allowed`. An error is a property and its points.
    fn check_group(&mut self, group: &[(Tag, Item)], allowed: Next) -> Result<(), (u8, Vec<u32>)> {
        let members = group.iter().map_while(|&(_, item)| match item {
            Item::Member(node) => Some(node),
            Item::Successor(_) => None,
        });
        self.enter(members.clone()).ok_or((2, Vec::new()))?;
        for &(_, item) in group {
            if let Item::Successor(block) = item
                && Next::Block(block) != allowed
                && !self.stays_in_group(Next::Block(block))
            {
                return Err((1, vec![block]));
            }
        }
        match self.leaving(members).find(|stretch| stretch.end != allowed) {
            Some(Stretch { end: Next::Block(outside), last, .. }) => Err((2, vec![last, outside])),
            Some(Stretch { last, .. }) => Err((3, vec![last])),
            None => Ok(()),
        }
    }
}
