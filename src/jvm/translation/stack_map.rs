//! The paper's `TSMap`: the height of the stack before each instruction, and the kinds of its values.

use super::{BasicBlock, Label, MOST_STEPS, fault, too_large};
use crate::program::jvm::{Blocks, Bytecode, Op, Stack, Stacks};
use crate::program::validate::Fault;
use crate::program::{Kind, Point, Symbols};

pub(super) struct StackMap {
    pub stacks: Stacks<()>,
    /// By point. None where no path leads.
    pub before: Vec<Option<Stack>>,
    /// How many words the translation needs for the stack.
    pub words: u32,
}

impl StackMap {
    /// Refuses code whose stack does not fit its instructions, as the JVM's verifier does.
    pub fn new(
        symbols: &Symbols,
        bytecode: &Bytecode,
        starts: &Blocks,
        blocks: &[BasicBlock],
    ) -> Result<Self, Fault> {
        let mut map =
            StackMap { stacks: Stacks::default(), before: vec![None; bytecode.instructions.len()], words: 0 };
        let caught = map.stacks.push(Stack::EMPTY, (Kind::Reference, ()));
        let (mut pending, mut steps): (Vec<(Label, Stack)>, usize) = (vec![(0, Stack::EMPTY)], 0);
        while let Some((label, mut stack)) = pending.pop() {
            let points = starts.points(label);
            match map.before[points.start as usize] {
                Some(known) if known == stack => continue,
                Some(_) => return Err(fault(bytecode, points.start, "is reached with different stacks")),
                None => {}
            }
            for point in points {
                map.before[point as usize] = Some(stack);
                // A swap goes through the word above the top.
                map.words = map.words.max(stack.height + u32::from(bytecode.op(point) == Op::Swap));
                stack = map
                    .step(symbols, bytecode.op(point), stack)
                    .ok_or_else(|| fault(bytecode, point, "does not find its operands on the stack"))?;
            }
            for &next in &blocks[label as usize].successors {
                let handler = blocks[next as usize].primary.filter(|_| next as usize >= starts.count());
                pending.push(handler.map_or((next, stack), |handler| (handler, caught)));
                steps += stack.height as usize;
            }
            if steps > MOST_STEPS {
                return Err(too_large("values on its stack"));
            }
        }
        Ok(map)
    }

    fn step(&mut self, symbols: &Symbols, op: Op, stack: Stack) -> Option<Stack> {
        if op.is_shuffle() {
            return Some(self.stacks.rearrange(stack, &self.stacks.shuffle(stack, op)?));
        }
        let effect = op.effect(symbols);
        let (below, taken) = self.stacks.pop(stack, effect.pops.len());
        let fits = taken.iter().map(|&(kind, ())| kind).eq(effect.pops);
        fits.then(|| self.stacks.extend(below, effect.push.map(|kind| (kind, ()))))
    }

    /// The height below the top `count` values before an instruction, and the height and kind of each.
    pub fn operands(&self, point: Point, count: usize) -> (u16, Vec<(u16, Kind)>) {
        let (below, taken) = self.stacks.pop(self.before[point as usize].unwrap_or_default(), count);
        let mut height = below.height as u16;
        let placed = taken.into_iter().map(|(kind, ())| {
            height += kind.words();
            (height - kind.words(), kind)
        });
        (below.height as u16, placed.collect())
    }
}
