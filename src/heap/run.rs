//! Applying the rules until outside code must answer, and the result once none is left.

use hashbrown::HashMap;

use super::calls::{Calls, Progress};
use super::escape;
use super::objects::Event;
use super::result::Heap;
use super::sets::{Holder, Rule};
use super::terms::*;
use crate::adjacency::Adjacency;
use crate::threads::both;

/// How many steps cost as much as an instruction does in all the stages.
const STEPS_PER_INSTRUCTION: usize = 40;
const STEPS_PER_REPORT: usize = 1 << 14;
/// A hub with no more targets than this is not worth its own signature.
const SMALL_HUB: usize = 3;
/// From this many sets on, a second thread helps to put them in order.
const MANY_SETS: usize = 1 << 16;

/// The instructions of all copies, or the steps at their worth in instructions, have exceeded the budget.
#[derive(Debug)]
pub struct Exhausted;

impl<'p> Calls<'p, '_> {
    /// Goes on to the next event. None once every rule has seen every object.
    pub fn run(&mut self, budget: usize) -> Result<Option<Event>, Exhausted> {
        let most_steps = budget.saturating_mul(STEPS_PER_INSTRUCTION);
        while self.instructions <= budget && self.sets.steps <= most_steps {
            if self.sets.steps >= self.sets.next_report {
                let (instructions, steps, crowding) =
                    (self.instructions, self.sets.steps, self.sets.large.len());
                self.sets.next_report = steps + STEPS_PER_REPORT;
                if self.choices.gives_up(Progress { instructions, steps, crowding }) {
                    break;
                }
            }
            if let Some(event) = self.events.pop_front() {
                if let Event::Pooled(object) = event {
                    self.class_of(object).into_iter().for_each(|class| self.extend_hubs(class));
                }
                return Ok(Some(event));
            } else if let Some((rule, object)) = self.sets.next() {
                self.apply(rule, object);
            } else if let Some(procedure) = self.unread.pop_front() {
                self.read_instructions(procedure);
            } else {
                return Ok(None);
            }
        }
        Err(Exhausted)
    }

    fn apply(&mut self, rule: Rule, object: ObjectId) {
        match rule {
            Rule::Copy(to) => self.insert(to, object),
            Rule::Cast(to, ty) => match self.fits(object, ty) {
                Some(true) => self.insert(to, object),
                Some(false) => {}
                None => self.events.push_back(Event::Narrowed(object, ty, to)),
            },
            Rule::Uncaught(to, method, point) => {
                if !self.program.surely_catches(self.bodies.code(method), point, self.object(object).ty) {
                    self.insert(to, object);
                }
            }
            Rule::Load(part, to) => self.load(object, part, to),
            Rule::Store(part, from) => self.store(object, part, from),
            Rule::Wrap(callee, wrappers) => {
                let wrapper = self.named(Shared::Wrapper(callee)).0;
                let causes = self.slot(wrapper, Slot::Unkeyed);
                self.insert(causes, object);
                self.insert(wrappers, wrapper);
            }
            Rule::Dispatch(request) => {
                let named = self.program.symbols.method(self.requests[request.index()].method).class;
                match self.fits(object, named) {
                    Some(true) => self.receive(request, object),
                    Some(false) => {}
                    None => {
                        let narrowed = self.new_set(Holder::Shared);
                        self.for_each(narrowed, Rule::Receive(request));
                        self.events.push_back(Event::Narrowed(object, named, narrowed));
                    }
                }
            }
            Rule::Receive(request) => self.receive(request, object),
            Rule::Notify(hook) => self.events.push_back(Event::Hook(hook, object)),
        }
    }

    /// Replaces each small hub by its targets, and takes out of the others the targets that the policy names, so
    /// that what it says is checked, and reported, at each call.
    fn inline_hubs(&mut self) {
        let mut inlined: HashMap<ProcedureId, (Vec<ProcedureId>, usize)> = HashMap::new();
        for hub in (0..self.procedures.len()).map(ProcedureId::new) {
            if self.procedure(hub).method.is_none() {
                let targets = std::mem::take(&mut self.procedures[hub.index()].targets);
                let is_named =
                    |target: &&ProcedureId| self.procedure(**target).entries_for_callers().is_some();
                let (mut direct, mut kept): (Vec<_>, Vec<_>) = targets.iter().partition(is_named);
                if kept.len() <= SMALL_HUB || self.procedure(hub).is_inlined {
                    direct.append(&mut kept);
                } else {
                    direct.push(hub);
                }
                self.procedures[hub.index()].targets = kept;
                inlined.insert(hub, (direct, targets.len()));
            }
        }
        let expand = |targets: &[ProcedureId]| {
            let each =
                targets.iter().map(|id| inlined.get(id).map_or(std::slice::from_ref(id), |hub| &hub.0));
            let mut expanded: Vec<ProcedureId> = each.flatten().copied().collect();
            expanded.sort_unstable();
            expanded.dedup();
            expanded
        };
        for site in &mut self.sites {
            if site.targets.iter().any(|target| inlined.contains_key(target)) {
                site.targets = expand(&site.targets).into();
            }
            let targets: usize = site.targets.iter().map(|id| inlined.get(id).map_or(1, |hub| hub.1)).sum();
            site.dispatches = targets + site.library.iter().filter(|call| !call.is_step).count() > 1;
            site.library.iter_mut().for_each(|call| call.callbacks = expand(&call.callbacks));
        }
    }

    /// The result, with the things that only outside code knows.
    pub fn finish(mut self, [monitors, literals]: [Option<SetId>; 2], is_closed: bool) -> Heap<'p> {
        tracing::info!(self.instructions, steps = self.sets.steps);
        self.inline_hubs();
        let (all, calls) = (self.lower, self.sites.iter().flat_map(|site| &site.library));
        let (mut objects, sets) = (all.objects, all.sets.all);
        for touch in calls.clone().flat_map(|call| &call.writes).filter(|touch| touch.part == Part::Position)
        {
            sets[touch.objects.index()].members.iter().for_each(|id| objects[id.index()].advances = true);
        }
        let shares: Vec<_> =
            calls.flat_map(|call| call.shares.iter().map(|(from, to)| (from.objects, to.objects))).collect();
        let members = || {
            Adjacency::by_row(sets.len(), 2 * sets.len(), |id, members| {
                let set = &sets[id as usize];
                members.extend_from_slice(if set.saturated { &[ObjectId::POOL] } else { &set.members });
            })
        };
        let (sets, ()) =
            both(sets.len() > MANY_SETS, members, || escape::mark_local(&mut objects, &sets, &shares));
        let names = all.shared.into_iter().map(|(name, (object, _))| (object, name)).collect();
        let (procedures, sites, callees) = (self.procedures, self.sites, Default::default());
        let (pooled_classes, slots) = (all.pooled_classes, all.slots);
        Heap {
            objects,
            procedures,
            sites,
            pooled_classes,
            monitors,
            literals,
            names,
            is_closed,
            believes_casts: false,
            callees,
            sets,
            slots,
        }
    }
}
