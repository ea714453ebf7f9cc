//! The marks that models put on objects, for the conditions of sources and sinks.

use hashbrown::{HashMap, HashSet};

use super::library::CallId;
use super::solver::Solver;
use super::{Key, ObjectId, ObjectKind, Part, SetId, Slot, Touch};
use crate::policy::{Marking, Place};
use crate::program::{ClassId, straight_line};

/// The objects that have a mark.
#[derive(Debug, Default)]
pub struct Marked {
    /// Some of the objects that each stands for may have it.
    pub possibly: HashSet<ObjectId>,
    /// All of them have.
    pub surely: HashSet<ObjectId>,
}

/// A call that touches only the entries of `state` for the classes that `objects` are addressed to.
pub(super) struct Addressed<'p> {
    pub call: CallId,
    pub mark: &'p str,
    pub objects: SetId,
    pub state: SetId,
}

impl Solver<'_> {
    /// Narrows what each addressed call touches, if all its addressees are known.
    pub(super) fn address(&mut self, marks: &HashMap<String, Marked>) {
        for Addressed { call, mark, objects, state } in std::mem::take(&mut self.addressed) {
            let each =
                self.sets[objects.index()].members.iter().map(|&id| self.addressees(id, marks.get(mark)));
            let classes = each.collect::<Option<Vec<_>>>().map(|classes| classes.concat());
            let Some(classes) = classes.filter(|classes| !classes.is_empty()) else { continue };
            let whole = Touch { objects: state, part: Part::Contents(None) };
            let narrow = |&touch: &Touch| match touch == whole {
                true => classes
                    .iter()
                    .map(|class| Touch { part: Part::Contents(Some(Key::Index(class.0 as i32))), ..whole })
                    .collect(),
                false => vec![touch],
            };
            let effects = self.effects(call);
            effects.reads = effects.reads.iter().flat_map(narrow).collect();
            effects.writes = effects.writes.iter().flat_map(narrow).collect();
        }
    }

    fn addressees(&self, id: ObjectId, marked: Option<&Marked>) -> Option<Vec<ClassId>> {
        if let Some(class) = self.class_of(id) {
            return Some(vec![class]);
        }
        let held = self
            .slots
            .get(&(id, Slot::Contents))
            .filter(|_| marked.is_some_and(|marked| marked.surely.contains(&id)))?;
        let mut classes = Vec::new();
        for object in self.sets[held.index()].members.iter().map(|held| &self.objects[held.index()]) {
            match object.kind {
                ObjectKind::Class(ty) => classes.push(self.program.class_of(ty)?),
                _ if object.ty == self.types.class || !object.is_exact() => return None,
                _ => {}
            }
        }
        (!classes.is_empty()).then_some(classes)
    }

    /// Who has each mark, once the sets are complete.
    pub(super) fn marked(&self) -> HashMap<String, Marked> {
        let mut all: HashMap<String, Marked> = HashMap::new();
        let members = |set: SetId| self.sets[set.index()].members.iter().copied();
        let (removed, given): (Vec<(&Marking, SetId, CallId)>, Vec<_>) =
            self.markings.iter().partition(|(marking, ..)| marking.removes);
        let on_receivers = given.iter().filter(|(marking, ..)| marking.place == Place::RECEIVER);
        let places: HashSet<_> =
            on_receivers.map(|&(marking, _, call)| (&*marking.name, self.place_of(call))).collect();
        // Then nothing can see it as its constructor left it.
        let is_marked_at_once = |name: &str, id: ObjectId| {
            let Some((procedure, point)) = self.objects[id.index()].origin else { return false };
            let Some(copy) = &self.procedures[procedure.index()].method else { return false };
            let calls = straight_line::first_calls(self.program, self.bodies.code(copy.id), point);
            calls.into_iter().any(|point| places.contains(&(name, (procedure, point))))
        };
        for &(marking, set, _) in &given {
            all.entry_ref(&marking.name).or_default().possibly.extend(members(set));
        }
        let calls = self.sites.iter().flat_map(|site| &site.library).filter(|call| call.is_unknown);
        let changed: HashSet<ObjectId> =
            calls.flat_map(|call| &call.writes).flat_map(|touch| members(touch.objects)).collect();
        for (name, Marked { possibly, surely }) in &mut all {
            let object = |id: &ObjectId| &self.objects[id.index()];
            let is_followed = |id: &ObjectId| {
                object(id).kind == ObjectKind::Made && !object(id).pooled && !changed.contains(id)
            };
            surely.extend(possibly.iter().copied().filter(is_followed));
            for &(marking, set, call) in removed.iter().filter(|(marking, ..)| marking.name == *name) {
                let method = self.calls.requests[self.applied[call.index()].request.index()].method;
                let constructs = marking.place == Place::RECEIVER
                    && self.program.symbols.string(self.program.symbols.method(method).name) == "<init>";
                for id in members(set).filter(|&id| !(constructs && is_marked_at_once(name, id))) {
                    surely.remove(&id);
                }
            }
            let types: HashSet<_> = possibly.iter().map(|id| object(id).ty).collect();
            let stand_ins =
                self.framework.stand_ins.iter().filter(|&(_, &for_any)| for_any).map(|(id, _)| id);
            possibly.extend(
                stand_ins.filter(|id| types.iter().any(|&ty| self.program.may_overlap(ty, object(id).ty))),
            );
            if possibly.iter().any(|id| object(id).pooled) {
                possibly.insert(ObjectId::POOL);
            }
        }
        all
    }
}
