//! Phase 1, StartBlock: the instructions that start a block.

use crate::program::Point;
use crate::program::jvm::{Blocks, Bytecode, Op};

/// A block starts at each target and each handler, and after each instruction that may jump or throw.
pub(super) fn start_block(bytecode: &Bytecode) -> Blocks {
    let count = bytecode.instructions.len();
    let mut is_start = vec![false; count + 1];
    is_start[0] = true;
    for point in 0..count as Point {
        let op = bytecode.op(point);
        if op.may_throw() || matches!(op, Op::Goto(_) | Op::If { .. } | Op::Switch { .. } | Op::Return(_)) {
            bytecode.successors(point).chain([point + 1]).for_each(|next| is_start[next as usize] = true);
        }
    }
    bytecode.catches.iter().for_each(|catch| is_start[catch.target as usize] = true);

    let mut blocks = Blocks { starts: Vec::new(), of_point: Vec::with_capacity(count) };
    for (point, is_start) in (0..count as Point).zip(is_start) {
        blocks.starts.extend(is_start.then_some(point));
        blocks.of_point.push(blocks.starts.len() as u32 - 1);
    }
    blocks.starts.push(count as Point);
    blocks
}
