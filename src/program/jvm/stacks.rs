//! Operand stacks that share their lower parts, so that one for each instruction takes little room.

use std::hash::Hash;

use smallvec::SmallVec;

use super::Op;
use super::effects::Shuffle;
use crate::program::{Interner, Kind};

/// One of some [`Stacks`]. Equal ids mean equal stacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stack {
    /// One more than the index of its top, or zero.
    top: u32,
    /// The paper's `TS`, in words.
    pub height: u32,
}

impl Stack {
    pub const EMPTY: Stack = Stack { top: 0, height: 0 };
}

/// Stacks of values, each with its kind and a `T`.
#[derive(Debug)]
pub struct Stacks<T>(Interner<(Stack, Kind, T)>);

impl<T> Default for Stacks<T> {
    fn default() -> Self {
        Self(Interner::default())
    }
}

impl<T: Copy + Eq + Hash> Stacks<T> {
    pub fn push(&mut self, below: Stack, (kind, value): (Kind, T)) -> Stack {
        Stack { top: self.0.intern((below, kind, value)) + 1, height: below.height + u32::from(kind.words()) }
    }

    pub fn extend(&mut self, below: Stack, values: impl IntoIterator<Item = (Kind, T)>) -> Stack {
        values.into_iter().fold(below, |stack, value| self.push(stack, value))
    }

    fn top(&self, stack: Stack) -> Option<(Stack, Kind, T)> {
        Some(self.0.values()[stack.top.checked_sub(1)? as usize])
    }

    fn downwards(&self, stack: Stack) -> impl Iterator<Item = (Stack, Kind, T)> {
        std::iter::successors(self.top(stack), |&(below, ..)| self.top(below))
    }

    /// What is left without the top `count` values, or as many as there are, and those values, the deepest first.
    pub fn pop(&self, mut stack: Stack, count: usize) -> (Stack, SmallVec<[(Kind, T); 4]>) {
        let mut values = SmallVec::new();
        for (below, kind, value) in self.downwards(stack).take(count) {
            values.push((kind, value));
            stack = below;
        }
        values.reverse();
        (stack, values)
    }

    /// All the values, the deepest first.
    pub fn values(&self, stack: Stack) -> SmallVec<[(Kind, T); 4]> {
        self.pop(stack, usize::MAX).1
    }

    /// What a `pop`, `dup` or `swap` does to the stack, if it fits.
    pub fn shuffle(&self, stack: Stack, op: Op) -> Option<Shuffle> {
        op.shuffle(self.downwards(stack).map(|(_, kind, _)| kind))
    }

    /// The stack after a shuffle.
    pub fn rearrange(&mut self, stack: Stack, shuffle: &Shuffle) -> Stack {
        let (below, taken) = self.pop(stack, shuffle.taken);
        self.extend(below, shuffle.left.iter().map(|&index| taken[index]))
    }
}
