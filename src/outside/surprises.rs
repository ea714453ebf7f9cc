//! What no model of one method can say, since it depends on the rest of the program. These rules wait until the
//! sets are complete.

use hashbrown::HashSet;

use super::Outside;
use super::library::CallId;
use crate::adjacency::Adjacency;
use crate::heap::*;
use crate::policy::{Reach, Root};
use crate::program::{Answer, Op};

/// The state that unknown code may consult without being given it.
const AMBIENT: [&str; 2] = ["locale", "properties"];

/// The state that `monitor-enter` writes, and that which loading a string literal does.
pub(super) const WRITTEN_BY_INSTRUCTIONS: [&str; 2] = ["monitors", "strings"];

impl Outside<'_, '_> {
    pub(super) fn state(&self, name: &str) -> Option<SetId> {
        self.heap.find(&Shared::State(name.to_owned())).map(|(_, set)| set)
    }

    /// Lets unknown code read the ambient state. State that nothing writes is no state, and counts for no call.
    pub(super) fn settle_hidden_state(&mut self) {
        let writes = self.heap.sites.iter().flat_map(|site| &site.library).flat_map(|call| &call.writes);
        let mut written: HashSet<ObjectId> =
            writes.flat_map(|touch| self.heap.members(touch.objects)).copied().collect();
        written.extend(
            WRITTEN_BY_INSTRUCTIONS.iter().filter_map(|name| Some(self.heap.members(self.state(name)?)[0])),
        );
        let changes = |outside: &Self, name: &str| {
            let set = outside.state(name)?;
            outside
                .heap
                .members(set)
                .iter()
                .any(|&id| written.contains(&id) || outside.heap.object(id).pooled)
                .then_some(set)
        };
        let ambient: Vec<SetId> = AMBIENT.iter().filter_map(|name| changes(self, name)).collect();
        for call in (0..self.library.calls.len()).map(CallId::new) {
            let model = self.call(call).model.filter(|model| !model.framework && model.per_key.is_none());
            if self.effects(call).is_unknown {
                let reads =
                    ambient.iter().map(|&objects| Touch { objects, part: Part::Reachable(Reach::Contents) });
                self.effects(call).reads.extend(reads);
            } else if let Some(model) = model.filter(|_| self.effects(call).uses_state) {
                let mut places = model.places().chain(model.cases.iter().flat_map(|case| case.adds.places()));
                self.effects(call).uses_state = places.any(|place| match &place.root {
                    Root::State(name) => changes(self, name).is_some(),
                    root => matches!(root, Root::Supplied(_)),
                });
            }
        }
    }

    /// A callback may change the very object that the library is working on. Then the call may fail, and what it
    /// does with one entry depends on the others.
    pub(super) fn allow_for_reentry(&mut self) {
        let mut calls: Vec<CallId> = (0..self.library.calls.len()).map(CallId::new).collect();
        calls.retain(|&call| {
            let effects = self.effects(call);
            !(effects.callbacks.is_empty() || effects.is_unknown || effects.detached)
        });
        let callbacks =
            calls.iter().flat_map(|&call| self.effects(call).callbacks.clone()).map(|id| id.0).collect();
        let Some([changed, leads_there]) = self.changed_by(callbacks) else { return };
        for call in calls {
            let mut reads = self.effects(call).reads.to_vec();
            reads.retain(|touch| {
                let marked = if let Part::Reachable(_) = touch.part { &leads_there } else { &changed };
                self.heap.members(touch.objects).iter().any(|&id| marked[self.storage(id).index()])
            });
            for touch in reads {
                self.add_read(call, Touch { part: touch.part.whole(), ..touch });
                self.may_fail(call);
            }
        }
    }

    fn storage(&self, id: ObjectId) -> ObjectId {
        if self.heap.object(id).pooled { ObjectId::POOL } else { id }
    }

    /// By object: whether the procedures, or what they call, have the library change it, and whether its contents lead
    /// to such an object. What a procedure does to an object of its own making does not count. None if there is none.
    fn changed_by(&self, procedures: Vec<u32>) -> Option<[Vec<bool>; 2]> {
        (!procedures.is_empty()).then_some(())?;
        let heap = &self.heap;
        let of_sites =
            heap.sites.iter().flat_map(|site| site.callees().map(|callee| (site.caller.0, callee.0)));
        let of_hubs =
            (0..).zip(&heap.procedures).flat_map(|(hub, own)| own.targets.iter().map(move |to| (hub, to.0)));
        let calls: Vec<(u32, u32)> = of_sites.chain(of_hubs).collect();
        let runs = Adjacency::new(heap.procedures.len(), calls.iter().copied()).reachable(procedures);
        let (mut changed, mut starts) = (vec![false; heap.objects.len()], Vec::new());
        for site in heap.sites.iter().filter(|site| runs[site.caller.index()]) {
            let writes = site
                .library
                .iter()
                .flat_map(|call| &call.writes)
                .filter(|touch| touch.part.whole() == Part::CONTENTS);
            for id in writes.flat_map(|touch| heap.members(touch.objects)).map(|&id| self.storage(id)) {
                let is_others =
                    heap.object(id).origin.map_or(id == ObjectId::POOL, |(maker, _)| maker != site.caller);
                starts.extend(
                    (is_others && !std::mem::replace(&mut changed[id.index()], true)).then_some(id.0),
                );
            }
        }
        (!starts.is_empty()).then_some(())?;
        let mut holders = Vec::new();
        for holder in (0..heap.objects.len()).map(ObjectId::new) {
            let slots = heap.slots_of(holder).iter().filter(|(slot, _)| *slot == Slot::Contents);
            holders.extend(
                slots.flat_map(|&(_, held)| heap.members(held)).map(|&held| (self.storage(held).0, holder.0)),
            );
        }
        // A change to a view is a change to what it shows.
        for (from, to) in heap.sites.iter().flat_map(|site| &site.library).flat_map(|call| &call.shares) {
            if heap.members(from.objects).iter().any(|&id| changed[self.storage(id).index()]) {
                for id in heap.members(to.objects).iter().map(|&id| self.storage(id)) {
                    starts.extend((!std::mem::replace(&mut changed[id.index()], true)).then_some(id.0));
                }
            }
        }
        Some([changed, Adjacency::new(heap.objects.len(), holders.iter().copied()).reachable(starts)])
    }

    /// A cast that nothing passes would take the code after it out of the program. If the library has a hand in its
    /// operand, it is likelier that a model has lost an object, so the cast gets all of its class. Tells whether any did.
    pub(super) fn rescue_casts(&mut self) -> bool {
        let (program, heap, mut empty) = (self.program, &self.heap, Vec::new());
        let first = std::mem::replace(&mut self.library.cast_in, heap.procedures.len());
        for copy in heap.procedures[first..].iter().filter_map(|procedure| procedure.method.as_ref()) {
            let code = heap.bodies.code(copy.id);
            for point in copy.body.feasible_points() {
                if let Op::CheckCast { ty, .. } = code.instructions[point as usize].op
                    && program.class_of(ty).is_some()
                    && !(copy.body.proven(point).is_instance
                        || self.is_closed && program.may_be_interface(ty))
                    && let result = copy.objects_of(copy.body.result(point))
                    && heap.members(result).is_empty()
                    && heap
                        .members(copy.operand_objects(point, 0))
                        .iter()
                        .any(|&id| !heap.object(id).is_exact() && !self.framework.stand_ins.contains_key(&id))
                {
                    empty.push((ty, result));
                }
            }
        }
        let mut rescued = false;
        for id in (0..if empty.is_empty() { 0 } else { self.heap.objects.len() }).map(ObjectId::new) {
            let own = self.heap.class_of(id).map(|class| program.classes[class.index()].ty);
            for &(_, result) in empty
                .iter()
                .filter(|&&(ty, _)| own.is_some_and(|own| program.is_subtype(own, ty) == Answer::Yes))
            {
                self.heap.insert(result, id);
                rescued = true;
            }
        }
        rescued
    }
}
