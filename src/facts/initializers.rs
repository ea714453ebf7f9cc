//! Class initializers whose running cannot be observed.
//!
//! An initializer that only fills its own class's fields, from state that never changes, leaves the same
//! state whenever it runs, and any look at that state runs it first. So what decides its first use is no leak.

use hashbrown::{HashMap, HashSet};

use super::Facts;
use super::body::{Written, written};
use super::heap::{ObjectId, ObjectKind, Part, ProcedureId, SetId, Site, Slot, Touch};
use super::types::instance_fields;
use crate::adjacency::Adjacency;
use crate::policy::Reach;
use crate::program::ClassId;

/// An initializer that runs more procedures, or can reach more objects of others, is taken to have effects.
const MOST_FOLLOWED: usize = 256;

/// What runs a procedure, or writes a part of an object.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Initializer(ProcedureId),
    Several,
}

type Writers = HashMap<(ObjectId, Part), Owner>;

fn add_owner(known: Option<Owner>, owner: Owner) -> Owner {
    if known.is_none_or(|known| known == owner) { owner } else { Owner::Several }
}

impl Facts<'_> {
    pub(super) fn find_silent_initializers(&mut self) {
        let triggered: HashSet<ProcedureId> =
            self.heap.sites.iter().flat_map(|site| &site.initializers).copied().collect();
        if triggered.is_empty() {
            return;
        }
        let writers = self.setting.strong_updates.then(|| self.writers());
        // Callees come first, and of initializers that need each other none is silent: their order matters.
        for id in
            self.heap.callees().postorder().into_iter().map(ProcedureId).filter(|id| triggered.contains(id))
        {
            if self.keeps_to_itself(id, writers.as_ref()) {
                self.silent.insert(id);
            }
        }
    }

    /// Whether nothing can tell when, or whether, the initializer has run.
    pub fn is_silent(&self, initializer: ProcedureId) -> bool {
        self.silent.contains(&initializer)
    }

    fn class_of(&self, id: ProcedureId) -> ClassId {
        self.program.methods[self.method(id).0.id.index()].class
    }

    fn sites_of(&self, id: ProcedureId) -> impl Iterator<Item = &Site<'_>> {
        let sites = self.heap.procedures[id.index()].method.iter().flat_map(|copy| copy.sites());
        sites.map(|&(_, site)| &self.heap.sites[site.index()])
    }

    /// What the procedure calls, initializers aside.
    fn called_by(&self, id: ProcedureId) -> impl Iterator<Item = ProcedureId> {
        let called = self.sites_of(id).flat_map(|site| site.callees().skip(site.initializers.len()));
        called.chain(self.heap.procedures[id.index()].targets.iter().copied())
    }

    /// What the procedure's instructions and library calls touch, each with whether it writes.
    fn touches(&self, id: ProcedureId) -> Vec<(Touch, bool)> {
        let mut touches = Vec::new();
        if let Some(copy) = &self.heap.procedures[id.index()].method {
            for point in copy.body.feasible_points() {
                let op = self.method(id).1.instructions[point as usize].op;
                touches.extend(
                    copy.touched(self.program, op, point)
                        .map(|touch| (touch, written(op) == Written::Nothing)),
                );
            }
        }
        for call in self.sites_of(id).flat_map(|site| &site.library) {
            let shared = call.shares.iter().map(|&(_, to)| to);
            touches.extend(call.reads.iter().map(|&touch| (touch, false)));
            touches.extend(call.writes.iter().copied().chain(shared).map(|touch| (touch, true)));
        }
        touches
    }

    fn writers(&self) -> Writers {
        let procedures = &self.heap.procedures;
        let mut owners: Vec<Option<Owner>> = vec![None; procedures.len()];
        let mut pending = Vec::new();
        for (id, procedure) in (0..).map(ProcedureId).zip(procedures) {
            if procedure.is_initializer(self.program) {
                pending.push((id, Owner::Initializer(id)));
            } else if procedure.is_root {
                pending.push((id, Owner::Several));
            }
        }
        while let Some((id, owner)) = pending.pop() {
            let owner = add_owner(owners[id.index()], owner);
            if owners[id.index()].replace(owner) != Some(owner) {
                pending.extend(self.called_by(id).map(|callee| (callee, owner)));
            }
        }
        let mut writers = Writers::new();
        for (id, owner) in (0..).map(ProcedureId).zip(owners).filter_map(|(id, owner)| Some((id, owner?))) {
            for (touch, _) in self.touches(id).into_iter().filter(|&(_, writes)| writes) {
                for &object in self.heap.members(touch.objects) {
                    let place = (
                        object,
                        if touch.part == Part::Position { Part::Contents(None) } else { touch.part.whole() },
                    );
                    writers.insert(place, add_owner(writers.get(&place).copied(), owner));
                }
            }
        }
        self.write_through_views(&mut writers);
        writers
    }

    /// What writes an object also writes those that share its contents.
    fn write_through_views(&self, writers: &mut Writers) {
        let (heap, objects) = (&self.heap, self.heap.objects.len());
        let shares = heap.sites.iter().flat_map(|site| &site.library).flat_map(|call| &call.shares);
        let (mut edges, mut nodes) = (Vec::new(), objects as u32);
        for (from, to) in shares {
            edges.extend(heap.members(from.objects).iter().map(|object| (object.0, nodes)));
            edges.extend(heap.members(to.objects).iter().map(|object| (nodes, object.0)));
            nodes += 1;
        }
        let next = Adjacency::new(nodes as usize, edges.iter().copied());
        let mut owners: Vec<Option<Owner>> = vec![None; nodes as usize];
        let written = writers.iter().filter(|((_, part), _)| *part == Part::CONTENTS);
        let mut pending: Vec<(u32, Owner)> =
            written.map(|(&(object, _), &owner)| (object.0, owner)).collect();
        while let Some((node, owner)) = pending.pop() {
            let owner = add_owner(owners[node as usize], owner);
            if owners[node as usize].replace(owner) != Some(owner) {
                pending.extend(next.of(node).iter().map(|&to| (to, owner)));
            }
        }
        let found = (0..).map(ObjectId).zip(owners).take(objects);
        writers.extend(found.filter_map(|(object, owner)| Some(((object, Part::CONTENTS), owner?))));
    }

    fn keeps_to_itself(&self, initializer: ProcedureId, writers: Option<&Writers>) -> bool {
        let mut reached = vec![initializer];
        let mut next = 0;
        while let Some(&id) = reached.get(next) {
            if reached.len() > MOST_FOLLOWED || !self.calls_nothing_observable(id, initializer) {
                return false;
            }
            for callee in self.called_by(id) {
                reached.extend((!reached.contains(&callee)).then_some(callee));
            }
            next += 1;
        }
        let touches: Vec<(Touch, bool)> = reached.into_iter().flat_map(|id| self.touches(id)).collect();
        self.touches_only_its_own(self.class_of(initializer), &touches, writers)
    }

    fn calls_nothing_observable(&self, id: ProcedureId, initializer: ProcedureId) -> bool {
        // A subclass that is used first runs this initializer before its own.
        let starts_first =
            |other| self.program.initialized_with(self.class_of(other)).contains(&self.class_of(initializer));
        // The error of one that fails tells whether it had been tried before.
        let is_harmless =
            |other| self.is_silent(other) && self.escapes(other).is_empty() && !starts_first(other);
        self.heap.procedures[id.index()].entries.is_none()
            && self.sites_of(id).all(|site| {
                site.initializers.iter().all(|&other| other == initializer || is_harmless(other))
                    && site
                        .library
                        .iter()
                        .all(|call| call.entries.is_none() && !call.is_unknown && !call.uses_state)
            })
    }

    /// `objects` and all that they hold, but for those with no state. None if that is many, or the pool.
    fn reachable_from(&self, mut objects: Vec<ObjectId>) -> Option<Vec<ObjectId>> {
        let mut reached = Vec::new();
        while let Some(id) = objects.pop() {
            let object = self.heap.object(id);
            if object.pooled && object.kind != ObjectKind::Immutable || reached.len() > MOST_FOLLOWED {
                return None;
            }
            if object.kind != ObjectKind::Immutable && !reached.contains(&id) {
                reached.push(id);
                let fields = self
                    .program
                    .class_of(object.ty)
                    .into_iter()
                    .flat_map(|class| instance_fields(self.program, class));
                for slot in fields.map(Slot::Field).chain([Slot::Contents]) {
                    objects.extend(self.heap.members(self.heap.held(id, slot)));
                }
            }
        }
        Some(reached)
    }

    /// Whether all that is written is new or the class's own, and the rest of what is read never changes.
    fn touches_only_its_own(
        &self,
        class: ClassId,
        touches: &[(Touch, bool)],
        writers: Option<&Writers>,
    ) -> bool {
        let (program, heap) = (self.program, &self.heap);
        let is_fixed = |object: ObjectId, part: Part| {
            let is_unchanged = |part: Part| match writers.map(|writers| writers.get(&(object, part))) {
                Some(None) => true,
                Some(Some(&Owner::Initializer(writer))) => self.is_silent(writer),
                _ => false,
            };
            is_unchanged(part) && is_unchanged(Part::Fields)
        };
        // An object that is not new here can only come from a static field of another class.
        let mut older: Vec<ObjectId> = Vec::new();
        for &(Touch { objects, part }, writes) in touches {
            match part {
                Part::Field(field)
                    if self.binding.field(program.fields[field.index()].reference).is_some() =>
                {
                    return false;
                }
                Part::Field(field)
                    if objects == SetId::STATICS && program.fields[field.index()].class != class =>
                {
                    if writes || !is_fixed(ObjectId::STATICS, part) {
                        return false;
                    }
                    older.extend(heap.members(heap.held(ObjectId::STATICS, Slot::Field(field))));
                }
                Part::LibraryStatic(_) => return false,
                _ => {}
            }
        }
        let Some(older) = self.reachable_from(older) else { return false };
        touches.iter().all(|&(Touch { objects, part }, writes)| {
            let is_unchanging = |object: ObjectId| match part {
                Part::Reachable(Reach::Fields) | Part::Fields => false,
                Part::Reachable(_) => is_fixed(object, Part::Contents(None)),
                _ => is_fixed(object, part.whole()),
            };
            let is_deep = matches!(part, Part::Reachable(_));
            let mut touched = older.iter().filter(|object| is_deep || heap.members(objects).contains(object));
            touched.all(|&object| !writes && is_unchanging(object))
        })
    }
}
