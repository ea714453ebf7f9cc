//! Phase 4, PickOrder: traces of blocks, so that most blocks are followed by their primary successor.

use super::{BasicBlock, Label};

struct Tracer<'a> {
    blocks: &'a [BasicBlock],
    order: Vec<Label>,
    is_ordered: Vec<bool>,
    /// The paper's `loop`. Each search is followed by a trace that orders all that it marked.
    is_in_loop: Vec<bool>,
}

/// The blocks that the start leads to, in the order of output.
pub(super) fn pick_order(blocks: &[BasicBlock]) -> Vec<Label> {
    let unmarked = vec![false; blocks.len()];
    let mut tracer = Tracer { blocks, order: Vec::new(), is_ordered: unmarked.clone(), is_in_loop: unmarked };
    tracer.trace_successors(0);
    for (label, block) in (0..).zip(blocks) {
        if !block.parents.is_empty() && !tracer.is_ordered[label as usize] {
            let source = tracer.pick_starting_point(label);
            tracer.trace_successors(source);
        }
    }
    tracer.order
}

impl Tracer<'_> {
    /// Goes back through unordered parents whose primary successor is the block, short of a loop.
    fn pick_starting_point(&mut self, mut label: Label) -> Label {
        loop {
            self.is_in_loop[label as usize] = true;
            let leads_here = |&&parent: &&Label| {
                self.blocks[parent as usize].primary == Some(label) && !self.is_ordered[parent as usize]
            };
            match self.blocks[label as usize].parents.iter().find(leads_here) {
                Some(&parent) if !self.is_in_loop[parent as usize] => label = parent,
                _ => return label,
            }
        }
    }

    /// Orders the block, and then goes on to an unordered successor, the primary one if it can.
    fn trace_successors(&mut self, first: Label) {
        let mut next = Some(first);
        while let Some(label) = next {
            self.is_ordered[label as usize] = true;
            self.order.push(label);
            next = self.blocks[label as usize]
                .successors
                .iter()
                .copied()
                .find(|&next| !self.is_ordered[next as usize]);
        }
    }
}
