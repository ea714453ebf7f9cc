//! Phase 2, TraceParentChild: the parents, successors and handlers of each block.
//!
//! The paper sends every `return` to one shared block. Here each stays where it is, so that a finding keeps its place.

use super::{BasicBlock, Label, MOST_STEPS, too_large};
use crate::program::jvm::{Blocks, Bytecode};
use crate::program::validate::Fault;

/// Links the blocks that the start leads to. Each handler gets a block before it, for `move-exception`.
pub(super) fn trace_parent_child(bytecode: &Bytecode, starts: &Blocks) -> Result<Vec<BasicBlock>, Fault> {
    let mut blocks: Vec<BasicBlock> = (0..starts.count()).map(|_| BasicBlock::default()).collect();
    add_handlers(bytecode, starts, &mut blocks)?;
    for label in 0..starts.count() as Label {
        let block = &mut blocks[label as usize];
        block.successors.extend(bytecode.successors(starts.last_point(label)).map(|point| starts.of(point)));
        block.primary = block.successors.first().copied();
        block.successors.extend(block.handlers.iter().map(|&(_, handler)| handler));
    }

    let mut pending = vec![0];
    while let Some(parent) = pending.pop() {
        for index in 0..blocks[parent as usize].successors.len() {
            let child = blocks[parent as usize].successors[index];
            let parents = &mut blocks[child as usize].parents;
            pending.extend((parents.is_empty() && child != 0).then_some(child));
            if parents.last() != Some(&parent) {
                parents.push(parent);
            }
        }
    }
    Ok(blocks)
}

fn add_handlers(bytecode: &Bytecode, starts: &Blocks, blocks: &mut Vec<BasicBlock>) -> Result<(), Fault> {
    let (mut before_handler, mut steps) = (vec![None; starts.count()], 0);
    for catch in &bytecode.catches {
        let handler = starts.of(catch.target);
        let target = *before_handler[handler as usize].get_or_insert_with(|| {
            blocks.push(BasicBlock {
                successors: vec![handler],
                primary: Some(handler),
                ..BasicBlock::default()
            });
            blocks.len() as Label - 1
        });
        for label in starts.of(catch.points.start)..=starts.of(catch.points.end - 1) {
            let (last, handlers) = (starts.last_point(label), &mut blocks[label as usize].handlers);
            let catches_all = handlers.last().is_some_and(|(class, _)| class.is_none());
            if catch.points.contains(&last) && bytecode.op(last).may_throw() && !catches_all {
                handlers.push((catch.class, target));
            }
            steps += 1;
        }
        if steps > MOST_STEPS {
            return Err(too_large("handlers"));
        }
    }
    Ok(())
}
