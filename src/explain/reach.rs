//! Which groups of seeds reach each bound, and on which channel first.
//!
//! A chain shows one flow. This finds them all, by the rules of [`super::search`], with a bit for each group.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use crate::constraints::{Channel, Var};
use crate::solve::{Kind, Signatures, Solution, Solver, Sweep};

type Mask = u64;

/// The groups that reach the variables of the bounds.
pub struct Reach<'a> {
    solver: &'a Solver<'a>,
    /// The group of each of the solver's seeds.
    groups: Vec<u32>,
    reached: HashMap<Var, BTreeMap<u32, Channel>>,
    /// How far the first groups got on the last channel. The next goes on from there.
    earlier: Vec<[Mask; 2]>,
}

impl<'a> Reach<'a> {
    /// Nothing is reached until a channel is followed.
    pub fn new(solver: &'a Solver<'a>, solution: &Solution, groups: Vec<u32>) -> Self {
        let lattice = solver.lattice;
        let raised =
            solver.bounds.iter().filter(|bound| solution.level(lattice, bound.var) != lattice.bottom());
        Self {
            solver,
            groups,
            earlier: Vec::new(),
            reached: raised.map(|bound| (bound.var, BTreeMap::new())).collect(),
        }
    }

    /// The groups that reach the variable of a bound, each with its first channel.
    pub fn of(&self, var: Var) -> impl Iterator<Item = (u32, Channel)> {
        self.reached.get(&var).into_iter().flatten().map(|(&group, &channel)| (group, channel))
    }

    /// Whether any seed reaches a bound.
    pub fn has_targets(&self) -> bool {
        !self.reached.is_empty()
    }

    /// Follows the flows up to the channel of `signatures`. Channels must be followed in order.
    pub fn follow(&mut self, signatures: &Signatures) {
        for first in (0..=self.groups.iter().copied().max().unwrap_or(0)).step_by(Mask::BITS as usize) {
            let earlier = if first == 0 { std::mem::take(&mut self.earlier) } else { Vec::new() };
            let masks = self.spread(signatures, first, earlier);
            for (var, groups) in &mut self.reached {
                let [free, entered] = masks[var.index()];
                for bit in (0..Mask::BITS).filter(|bit| (free | entered) >> bit & 1 == 1) {
                    groups.entry(first + bit).or_insert(signatures.channel);
                }
            }
            if first == 0 {
                self.earlier = masks;
            }
        }
    }

    /// For each variable, the groups from `first` on that reach it: by paths that may still return to any
    /// caller, and by those that have entered its call.
    fn spread(&self, signatures: &Signatures, first: u32, mut masks: Vec<[Mask; 2]>) -> Vec<[Mask; 2]> {
        let (index, count) = (&self.solver.index, self.solver.system.variables.len());
        let earlier = masks.len();
        masks.resize(count, [0; 2]);
        let mut front =
            Front { masks, is_queued: FixedBitSet::with_capacity(count), queue: Sweep::default() };
        for (seed, group) in self.solver.seeds.iter().zip(&self.groups) {
            let bit = group.checked_sub(first).and_then(|bit| Mask::checked_shl(1, bit));
            front.add(seed.var, [bit.unwrap_or(0), 0], false);
        }
        let visit = |front: &mut Front, var: Var, least: Channel| {
            let [free, entered] = front.masks[var.index()];
            for (_, step) in index.steps(var, signatures.channel).filter(|(_, step)| !step.is_before(least)) {
                let masks = match step.kind() {
                    Kind::Local => [free, entered],
                    Kind::Exit => [free, 0],
                    Kind::Heap => [free | entered, 0],
                    Kind::Entry => [0, free | entered],
                };
                front.add(step.to(), masks, step.kind() == Kind::Local);
            }
            index
                .across_calls(var, &signatures.summaries)
                .for_each(|to| front.add(to, [free, entered], true));
        };
        // What an earlier channel has reached has yet to take the steps of this one.
        for var in (0..earlier).map(Var::new) {
            if front.masks[var.index()] != [0; 2] {
                visit(&mut front, var, signatures.channel);
            }
        }

        // Each group that came by itself would cost a visit of most variables. So those that have got to the
        // crossroads wait for the others, and all go on from there together.
        let mut waiting = FixedBitSet::with_capacity(count);
        while let Some(var) = front.next() {
            let ([free, entered], [joined, _]) =
                (front.masks[var.index()], front.masks[index.crossroads.index()]);
            waiting.set(var.index(), (free | entered) & !joined == 0);
            if !waiting[var.index()] {
                visit(&mut front, var, Channel::Data);
            }
        }
        for start in [index.crossroads].into_iter().chain(waiting.ones().map(Var::new)) {
            visit(&mut front, start, Channel::Data);
            while let Some(var) = front.next() {
                visit(&mut front, var, Channel::Data);
            }
        }
        front.masks
    }
}

struct Front {
    masks: Vec<[Mask; 2]>,
    is_queued: FixedBitSet,
    queue: Sweep,
}

impl Front {
    #[inline]
    fn add(&mut self, var: Var, [free, entered]: [Mask; 2], is_near: bool) {
        let old = &mut self.masks[var.index()];
        // A path that may still return can do all that one that has entered can.
        if free & !old[0] != 0 || entered & !(old[0] | old[1]) != 0 {
            *old = [old[0] | free, old[1] | entered];
            if !self.is_queued.put(var.index()) {
                self.queue.push(var, is_near);
            }
        }
    }

    fn next(&mut self) -> Option<Var> {
        self.queue.pop().inspect(|var| self.is_queued.remove(var.index()))
    }
}
