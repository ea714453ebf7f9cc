//! One pass over a method, in the order of its points, with a state for each.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::program::types::parameter_types;
use crate::program::{Code, MethodId, Point, Program};

/// The states that wait at the points of one method.
pub(super) struct Flow<S> {
    states: Vec<Option<S>>,
    /// By point: its state is one of the certificate's frames.
    claimed: Vec<bool>,
    /// By point: a state has arrived where another was waiting.
    pub joins: Vec<bool>,
}

impl<S: Clone> Flow<S> {
    pub fn new(code: &Code, frames: impl Iterator<Item = (Point, S)>) -> Self {
        let points = code.instructions.len();
        let mut flow =
            Flow { states: vec![None; points], claimed: vec![false; points], joins: vec![false; points] };
        for (point, state) in frames {
            (flow.states[point as usize], flow.claimed[point as usize]) = (Some(state), true);
        }
        flow
    }

    /// The state at `point`. None if nothing leads there.
    pub fn take(&mut self, point: Point) -> Option<S> {
        let state = &mut self.states[point as usize];
        if self.claimed[point as usize] { state.clone() } else { state.take() }
    }

    /// Brings `state` to the point `to`, where `join` tells whether it adds anything. A point that the pass has
    /// left behind must have a frame. If a frame falls short, this gives the one that is needed.
    pub fn arrive(
        &mut self,
        from: Option<Point>,
        to: Point,
        state: S,
        join: impl FnOnce(&mut S, &S) -> bool,
    ) -> Option<&S> {
        // Only code that no path reaches may run off the end.
        let (waiting, claimed) = self.states.get_mut(to as usize).zip(self.claimed.get_mut(to as usize))?;
        self.joins[to as usize] |= waiting.is_some();
        let grew = match waiting {
            Some(waiting) => join(waiting, &state),
            None => waiting.replace(state).is_none(),
        };
        *claimed |= Some(to) <= from;
        waiting.as_ref().filter(|_| grew && *claimed)
    }
}

const CHUNK: usize = 16;

/// A `T` for each register and for `ret`. Copies share what they have not changed.
#[derive(Clone)]
pub(super) struct Registers<T>(Vec<Rc<Vec<T>>>);

impl<T: Clone + Default + PartialEq> Registers<T> {
    /// Those that are not `listed` have the default.
    pub fn new(code: &Code, listed: &BTreeMap<u32, T>) -> Self {
        let count = usize::from(code.registers) + 1;
        let chunk = Rc::new(vec![T::default(); count.min(CHUNK)]);
        let mut registers = Registers(vec![chunk; count.div_ceil(CHUNK)]);
        listed.iter().for_each(|(&register, value)| registers.set(register, value.clone()));
        registers
    }

    pub fn get(&self, register: u32) -> &T {
        &self.0[register as usize / CHUNK][register as usize % CHUNK]
    }

    pub fn get_mut(&mut self, register: u32) -> &mut T {
        &mut Rc::make_mut(&mut self.0[register as usize / CHUNK])[register as usize % CHUNK]
    }

    pub fn set(&mut self, register: u32, value: T) {
        if *self.get(register) != value {
            *self.get_mut(register) = value;
        }
    }

    pub fn all(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(self.0.iter().flat_map(|chunk| chunk.iter()))
    }

    /// Those that do not have the default.
    pub fn listed(&self) -> BTreeMap<u32, T> {
        self.all()
            .filter(|(_, value)| **value != T::default())
            .map(|(at, value)| (at, value.clone()))
            .collect()
    }

    /// Joins each of `other`'s to its own, and tells whether any grew.
    pub fn join(&mut self, other: &Self, join: impl Fn(&mut T, &T) -> bool) -> bool {
        let mut grew = false;
        for (own, other) in self.0.iter_mut().zip(&other.0).filter(|(own, other)| !Rc::ptr_eq(own, other)) {
            for (own, other) in Rc::make_mut(own).iter_mut().zip(other.iter()) {
                grew |= join(own, other);
            }
        }
        grew
    }
}

/// Each register that a method starts with, and the index of the parameter in it.
pub(super) fn parameter_registers(
    program: &Program,
    method: MethodId,
    code: &Code,
) -> impl Iterator<Item = (u32, usize)> {
    let words = |(index, ty)| std::iter::repeat_n(index, 1 + usize::from(program.symbols.is_wide(ty)));
    (u32::from(code.registers - code.ins)..).zip(parameter_types(program, method).enumerate().flat_map(words))
}
