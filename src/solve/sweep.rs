//! A worklist of variables that keeps to the order of memory.

use std::cmp::Reverse;

use crate::constraints::Var;

/// Gives what stays in one method first, while that method is in the cache, and the rest in sorted rounds.
#[derive(Default)]
pub struct Sweep {
    /// A stack: this round, in descending order, and on top of it what is near.
    now: Vec<Var>,
    later: Vec<Var>,
}

impl Sweep {
    pub fn push(&mut self, var: Var, is_near: bool) {
        if is_near { &mut self.now } else { &mut self.later }.push(var);
    }

    pub fn pop(&mut self) -> Option<Var> {
        if self.now.is_empty() {
            self.later.sort_unstable_by_key(|&var| Reverse(var));
            std::mem::swap(&mut self.now, &mut self.later);
        }
        self.now.pop()
    }
}
