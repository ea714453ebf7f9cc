//! Regions, from the claimed junctions, and `se` in them.
//!
//! `region(i, τ)` is all that the edges tagged `τ` reach before `jun(i)`, and a block has one junction for all its
//! tags. So SOAP 1, 2, 4 and 5 hold by construction. What is left is that no run ends inside a region that has a
//! junction (SOAP 3 and 6).
//!
//! No region is listed. Link each block to its junction, or to its only successor: if the links lead from the target
//! of an edge to the junction, the region is the blocks on the way with their own regions. If they do not, the edge is
//! a *detour*, and all that it reaches is in the region.

use super::typer::{LOW, Typer, entry};
use crate::adjacency::Adjacency;
use crate::body::{Block, Body};
use crate::certificate::Term;
use crate::cfg::Cfg;

/// An edge out of a branching block, and the level of whether it is taken. The exit is the block after the last.
pub(super) struct Guarded {
    pub from: Block,
    pub to: Block,
    pub guard: Term,
}

impl Typer<'_, '_> {
    pub(super) fn check_regions(&mut self, body: &Body, cfg: &Cfg, edges: &[Guarded]) {
        let (exit, own) = (cfg.blocks() as Block, self.claimed(self.procedure));
        let successors = |block: Block| cfg.successors(block).map(|(_, to)| to.unwrap_or(exit));
        let junction = |block: Block| match cfg.is_branching(block) {
            true => own.junctions.get(&block).map_or(exit, |&junction| junction.min(exit)),
            false => successors(block).next().unwrap_or(exit),
        };
        let junctions: Vec<Block> = (0..exit).map(junction).collect();

        // The links are a forest, whose roots are the exit and the headers. A cycle of links is in no tree.
        let mut is_root = vec![false; exit as usize + 1];
        own.headers.iter().chain([&exit]).for_each(|&root| is_root[root.min(exit) as usize] = true);
        let links = (0..exit)
            .filter(|&block| !is_root[block as usize])
            .map(|block| (junctions[block as usize], block));
        let children = Adjacency::new(is_root.len(), links);
        let mut pending: Vec<Block> = (0..=exit).filter(|&block| is_root[block as usize]).collect();
        // The blocks below each one have the numbers of its span.
        let (mut preorder, mut spans) = (Vec::new(), vec![0..0; is_root.len()]);
        while let Some(block) = pending.pop() {
            spans[block as usize] = preorder.len()..preorder.len() + 1;
            preorder.push(block);
            pending.extend(children.of(block));
        }
        for &block in preorder.iter().rev().filter(|&&block| !is_root[block as usize]) {
            let (end, parent) = (spans[block as usize].end, junctions[block as usize] as usize);
            spans[parent].end = spans[parent].end.max(end);
        }

        // Each guard climbs from the target of its edge, until it gets to the number of the junction.
        let (mut climbing, mut detours) = (vec![Vec::new(); is_root.len()], Vec::new());
        for &Guarded { from, to, guard } in edges {
            let (target, junction) = (&spans[to as usize], &spans[junctions[from as usize] as usize]);
            if !target.is_empty() && junction.contains(&target.start) {
                climbing[to as usize].extend((guard != LOW).then_some((junction.start, guard, from)));
            } else {
                detours.push((to, guard, from));
            }
        }
        for (number, &block) in preorder.iter().enumerate().rev() {
            let (mut guards, mut all) = (std::mem::take(&mut climbing[block as usize]), LOW);
            guards.sort_by_key(|guard| guard.0);
            // One that adds nothing to those which climb further is dropped, so few are left.
            guards.retain(|&(end, guard, _)| end < number && self.order.raise(&mut all, guard));
            guards.iter().for_each(|&(_, guard, from)| self.require_se(body, from, block, guard));
            if !guards.is_empty() {
                climbing[junctions[block as usize] as usize].extend(guards);
            }
        }

        let mut reached: Vec<Option<Term>> = vec![None; if detours.is_empty() { 0 } else { exit as usize }];
        while let Some((block, guard, from)) = detours.pop() {
            if block == exit {
                self.point = Some(body.last_point(from));
                let leaves = successors(from).any(|to| to == exit);
                return self.refuse(
                    if leaves { "SOAP6" } else { "SOAP3" },
                    "it has a junction that a run may end without reaching",
                );
            }
            let is_new = reached[block as usize].is_none();
            if self.order.raise(reached[block as usize].get_or_insert(LOW), guard) || is_new {
                self.require_se(body, from, block, guard);
                detours.extend(successors(block).map(|to| (to, guard, from)));
            }
        }
    }

    fn require_se(&mut self, body: &Body, branch: Block, block: Block, guard: Term) {
        self.point = Some(body.last_point(branch));
        self.require((self.procedure, guard), ("region", "`se` in its region"), |order, own| {
            order.raise(entry(&mut own.se, block as usize), guard)
        });
    }
}
