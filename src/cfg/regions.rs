//! The paper's `region` and `jun`, without a set for each region.
//!
//! An edge controls the path in the postdominator tree from its target up to the junction. What those
//! blocks control in turn is the rest of the region.

use hashbrown::{HashMap, HashSet};

use super::postdominators::{Goal, Postdominators};
use super::{Cfg, Tag};

/// Shorter stretches of a path are cheaper block by block than through a helper node.
const SHORTEST_HELPER: u32 = 7;

/// `to` runs under the guard of `from`, when control leaves `from` by `tag`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dependence {
    pub from: u32,
    pub tag: Tag,
    pub to: u32,
}

/// A control dependence region and a junction for each branching block.
///
/// Nodes are the blocks and, numbered after them, helpers. A helper stands for a stretch of blocks that
/// many branches may control, which keeps the dependences to O(log n) an edge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Regions {
    /// By block. Those past its end have no junction.
    pub(super) junctions: Vec<Option<u32>>,
    /// The headers of the loops from which no path reaches the exit.
    pub headers: Vec<u32>,
    pub(super) nodes: usize,
    /// Sorted by `from`.
    pub(super) dependences: Vec<Dependence>,
}

impl Regions {
    /// Takes each branching block's immediate postdominator as its junction, and all that it can reach
    /// before that as its region.
    pub fn compute(cfg: &Cfg) -> Self {
        let mut regions =
            Self { junctions: Vec::new(), headers: Vec::new(), nodes: cfg.blocks(), dependences: Vec::new() };
        let mut branching = (0..cfg.exit()).filter(|&block| cfg.is_branching(block)).peekable();
        if branching.peek().is_none() {
            return regions;
        }
        regions.junctions.resize(cfg.blocks(), None);
        regions.dependences.reserve(2 * cfg.blocks());
        let tree = Postdominators::new(cfg);
        regions.headers.extend((0..cfg.exit()).filter(|&block| tree.goal(block) == Some(Goal::Loop(block))));
        let mut paths = Paths { tree: &tree, blocks: cfg.exit(), helpers: HashMap::new(), parts: Vec::new() };
        let mut after_header = HashMap::new();
        let mut covered_for = vec![None; cfg.blocks()];
        for from in branching {
            let junction = tree.meeting_point(cfg, from);
            regions.junctions[from as usize] = Some(junction).filter(|&node| node != cfg.exit());
            for (tag, target) in cfg.successors(from) {
                let Some(target) = target else { continue };
                // A path stops where it joins one that the same region already has.
                let mut cover = |mut block: u32, end| {
                    while block != end
                        && covered_for[block as usize].replace((from, tag)) != Some((from, tag))
                    {
                        let (to, next) = paths.step(block, end);
                        regions.dependences.push(Dependence { from, tag, to });
                        block = next;
                    }
                };
                // A target with another goal never comes back, so all that it reaches is in the region.
                match tree.goal(target) {
                    goal if goal == tree.goal(from) => cover(target, junction),
                    Some(Goal::Loop(header)) => {
                        let next =
                            *after_header.entry(header).or_insert_with(|| tree.meeting_point(cfg, header));
                        cover(target, header);
                        cover(header, cfg.exit());
                        cover(next, header);
                    }
                    _ => cover(target, cfg.exit()),
                }
            }
        }
        regions.nodes += paths.helpers.len();
        regions.dependences.append(&mut paths.parts);
        regions
    }

    /// `jun(block, tag)`, which is the same for every tag. None if it is undefined or the block does not
    /// branch. The header of an endless loop can be its own junction.
    pub fn junction(&self, block: u32) -> Option<u32> {
        self.junctions.get(block as usize).copied().flatten()
    }

    /// The number of blocks and helpers.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// `region(i, tag)` is what one dependence from `i` with that tag reaches, and then any dependences.
    /// For a tag with an exit, the first may have any tag (SOAP6).
    ///
    /// They are sorted by `from`.
    pub fn dependences(&self) -> &[Dependence] {
        &self.dependences
    }

    /// The blocks of `region(block, tag)`, sorted. For display: all regions together can be quadratic.
    pub fn region(&self, cfg: &Cfg, block: u32, tag: Tag) -> Vec<u32> {
        let exits = cfg.successors(block).any(|edge| edge == (tag, None));
        let mut stack: Vec<_> =
            self.leaving(block).iter().filter(|first| exits || first.tag == tag).collect();
        let mut seen = HashSet::new();
        while let Some(dependence) = stack.pop() {
            if seen.insert(dependence.to) {
                stack.extend(self.leaving(dependence.to));
            }
        }
        let mut blocks: Vec<_> = seen.into_iter().filter(|&node| node < cfg.exit()).collect();
        blocks.sort_unstable();
        blocks
    }

    /// The dependences from one node.
    pub fn leaving(&self, node: u32) -> &[Dependence] {
        let rest = &self.dependences[self.dependences.partition_point(|other| other.from < node)..];
        &rest[..rest.iter().take_while(|other| other.from == node).count()]
    }
}

/// Spells paths of the postdominator tree in few nodes: a helper stands for the blocks that a jump passes.
struct Paths<'a> {
    tree: &'a Postdominators,
    blocks: u32,
    /// By the block that the jump starts from.
    helpers: HashMap<u32, u32>,
    /// The dependences of the helpers.
    parts: Vec<Dependence>,
}

impl Paths<'_> {
    /// A node that stands for the start of the path from `block` up to `end`, and where the path goes on.
    fn step(&mut self, block: u32, end: u32) -> (u32, u32) {
        let tree = self.tree;
        let jump = tree.jump(block);
        if tree.depth(block) - tree.depth(jump) >= SHORTEST_HELPER && tree.depth(jump) >= tree.depth(end) {
            (self.helper(block), jump)
        } else {
            (block, tree.parent(block))
        }
    }

    /// Its parts are jumps of half the length, so this recurses at most 32 deep.
    fn helper(&mut self, block: u32) -> u32 {
        if let Some(&helper) = self.helpers.get(&block) {
            return helper;
        }
        let mut parts = vec![block];
        let (mut rest, end) = (self.tree.parent(block), self.tree.jump(block));
        while rest != end {
            let (part, next) = self.step(rest, end);
            parts.push(part);
            rest = next;
        }
        let from = self.blocks + self.helpers.len() as u32;
        self.parts.extend(parts.into_iter().map(|to| Dependence { from, tag: Tag::Normal, to }));
        self.helpers.insert(block, from);
        from
    }
}
