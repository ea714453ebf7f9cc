//! What can be said only once the sets are complete: which objects have a mark, which sources and sinks apply at a
//! call, and to whom a call is addressed.

use hashbrown::{HashMap, HashSet};

use super::Outside;
use super::library::CallId;
use crate::body::Value;
use crate::heap::*;
use crate::policy::{ASSEMBLED, Condition, Constants, Place, Test, operands_at};
use crate::program::{ClassId, Op, straight_line};

/// The most values that are traced back from one operand. Beyond them, it may come from anywhere.
const MOST_TRACED: usize = 64;

/// The objects that have a mark.
#[derive(Default)]
struct Marked {
    /// Some of the objects that each stands for may have it.
    possibly: HashSet<ObjectId>,
    /// All of them have.
    surely: HashSet<ObjectId>,
}

type Marks<'p> = HashMap<&'p str, Marked>;

impl<'p> Outside<'p, '_> {
    pub(super) fn decide_conditions(&mut self) {
        let marks = self.marks();
        for (call, mark, objects, state) in std::mem::take(&mut self.library.addressed) {
            let each = self.heap.members(objects).iter().map(|&id| self.addressees(id, marks.get(mark)));
            let Some(classes) = each.collect::<Option<Vec<_>>>().filter(|each| !each.is_empty()) else {
                continue;
            };
            let entries =
                classes.concat().into_iter().map(|class| Part::Contents(Some(Key::Index(class.0 as i32))));
            let narrow = |&touch: &Touch| match touch == Touch::contents(state) {
                true => entries.clone().map(|part| Touch { part, ..touch }).collect(),
                false => vec![touch],
            };
            let effects = self.effects(call);
            effects.reads = effects.reads.iter().flat_map(narrow).collect();
            effects.writes = effects.writes.iter().flat_map(narrow).collect();
        }
        for call in (0..self.library.calls.len()).map(CallId::new) {
            let Some(entries) = self.effects(call).entries else { continue };
            let endpoints = entries.sources.iter().chain(&entries.sinks);
            let fails = |condition: &Condition| !self.may_hold(call, condition, &marks);
            self.effects(call).excused =
                endpoints.filter(|end| end.condition.as_deref().is_some_and(fails)).collect();
        }
    }

    fn marks(&self) -> Marks<'p> {
        let (mut all, heap, marks) = (Marks::new(), &self.heap, &self.library.marks);
        // The calls that give a mark to their receiver, or take it away.
        let on_receivers = marks.iter().filter(|(_, marking, _)| marking.place == Place::RECEIVER);
        let on_receivers: HashSet<_> =
            on_receivers.map(|(call, marking, _)| (*call, &*marking.name, marking.removes)).collect();
        let gives = |call, name| {
            on_receivers.contains(&(call, name, false)) && !on_receivers.contains(&(call, name, true))
        };
        // An object has a mark from the start if one of the calls that follow its `new` gives it.
        let has_from_start = |id: ObjectId, name| {
            let Object { kind: ObjectKind::Made, pooled: false, origin: Some((maker, point)), .. } =
                *heap.object(id)
            else {
                return false;
            };
            // What the launcher says of an object holds of its class.
            if Some(self.program.methods[self.copy_of(maker).id.index()].class) == self.program.launcher() {
                return marks.iter().any(|(call, marking, objects)| {
                    marking.name == name
                        && !marking.removes
                        && self.place_of(*call).0 == maker
                        && heap.members(*objects) == [id]
                });
            }
            let points =
                straight_line::first_calls(self.program, heap.bodies.code(self.copy_of(maker).id), point);
            let sites = points
                .into_iter()
                .filter_map(|point| self.library.by_site.get(self.copy_of(maker).site_at(point)?.index()));
            sites.flatten().any(|&call| gives(call, name))
        };
        for &(call, marking, objects) in marks.iter().filter(|(_, marking, _)| !marking.removes) {
            let Marked { possibly, surely } = all.entry(&marking.name).or_default();
            possibly.extend(heap.members(objects));
            let is_built = self.named(call).1 == "<init>" && gives(call, &marking.name);
            let is_plain =
                |id: ObjectId| is_built && heap.object(id).origin.is_some() && !heap.object(id).pooled;
            surely.extend(
                heap.members(objects).iter().filter(|&&id| is_plain(id) || has_from_start(id, &marking.name)),
            );
        }
        let calls = heap
            .sites
            .iter()
            .flat_map(|site| &site.library)
            .filter(|call| call.is_unknown && !all.is_empty());
        let changed: HashSet<_> =
            calls.flat_map(|call| &call.writes).flat_map(|touch| heap.members(touch.objects)).collect();
        for (&name, Marked { possibly, surely }) in &mut all {
            surely.retain(|id| !changed.contains(id));
            for call in (0..self.library.calls.len())
                .map(CallId::new)
                .filter(|&call| self.named(call).1 == "<init>" && !gives(call, name))
            {
                let built = self.call(call).receivers.iter().flat_map(|&objects| heap.members(objects));
                built.for_each(|&id| {
                    _ = surely.contains(&id) && !has_from_start(id, name) && surely.remove(&id)
                });
            }
            for &(call, marking, objects) in
                marks.iter().filter(|(_, marking, _)| marking.removes && marking.name == name)
            {
                if self.named(call).1 != "<init>" || marking.place != Place::RECEIVER {
                    heap.members(objects).iter().for_each(|id| _ = surely.remove(id));
                }
            }
            for &(call, marking, objects) in marks.iter().filter(|(_, marking, _)| marking.name == name) {
                let Some(root) = &marking.given else { continue };
                let is_sure = |set| {
                    !heap.members(set).is_empty() && heap.members(set).iter().all(|id| surely.contains(id))
                };
                if !self.operands_at(call, root).iter().all(|operand| is_sure(operand.0)) {
                    heap.members(objects).iter().for_each(|id| _ = surely.remove(id));
                }
            }
            // A stand-in may be an object that the program made, and the pool any pooled one.
            let types: HashSet<_> = possibly.iter().map(|&id| heap.object(id).ty).collect();
            let stand_ins =
                self.framework.stand_ins.iter().filter(|&(_, &for_any)| for_any).map(|(id, _)| id);
            possibly.extend(
                stand_ins
                    .filter(|&&id| types.iter().any(|&ty| self.program.may_overlap(ty, heap.object(id).ty))),
            );
            let pooled = (0..heap.objects.len()).map(ObjectId::new).filter(|&id| heap.object(id).pooled);
            possibly.extend(possibly.contains(&ObjectId::POOL).then_some(pooled).into_iter().flatten());
            possibly.extend(possibly.iter().any(|&id| heap.object(id).pooled).then_some(ObjectId::POOL));
        }
        all
    }

    /// The class of one of the program's objects, or those that a marked object holds. None if they are not known.
    fn addressees(&self, id: ObjectId, marked: Option<&Marked>) -> Option<Vec<ClassId>> {
        if let Some(class) = self.heap.class_of(id) {
            return Some(vec![class]);
        }
        marked.filter(|marked| marked.surely.contains(&id))?;
        let (held, mut classes) =
            (self.heap.slots_of(id).iter().find(|slot| slot.0 == Slot::Contents)?.1, Vec::new());
        for &held in self.heap.members(held) {
            match self.heap.object(held) {
                object if object.ty == self.types.class => classes.push(self.named_class(held)?),
                object if !object.is_exact() => return None,
                _ => {}
            }
        }
        (!classes.is_empty()).then_some(classes)
    }

    fn may_hold(&self, call: CallId, condition: &Condition, marks: &Marks) -> bool {
        let ((procedure, point), operands) = (self.place_of(call), self.operands(call));
        let has_receiver = self.call(call).receivers.is_some();
        let is_declared_as = |index: usize, class: &str| {
            index >= has_receiver.into() && self.program.symbols.descriptor(operands[index].1) == class
        };
        let assembled = self.heap.find(&Shared::State(ASSEMBLED.to_owned())).map(|(object, _)| object);
        let counted = operands_at(condition.operand, has_receiver, operands.len());
        counted
            .filter(|&index| condition.class.as_ref().is_none_or(|class| is_declared_as(index, class)))
            .any(|index| {
                let objects = self.heap.members(self.copy_of(procedure).operand_objects(point, index));
                match &condition.test {
                    Test::Overridden => true,
                    Test::Marked(mark) => marks
                        .get(&**mark)
                        .is_some_and(|marked| objects.iter().any(|id| marked.possibly.contains(id))),
                    Test::Unmarked(mark) => {
                        objects.is_empty()
                            || marks
                                .get(&**mark)
                                .is_none_or(|marked| objects.iter().any(|id| !marked.surely.contains(id)))
                    }
                    Test::From(constants) if assembled.is_some_and(|only| objects == [only]) => {
                        self.binding.spells(constants)
                    }
                    Test::From(constants) => self.may_come_from(call, index, constants),
                }
            })
    }

    /// Traces an operand back within its method. What comes from elsewhere may be any constant of the program.
    fn may_come_from(&self, call: CallId, index: usize, constants: &Constants) -> bool {
        let ((procedure, point), mut seen) = (self.place_of(call), HashSet::new());
        let (copy, code) = (self.copy_of(procedure), self.heap.bodies.code(self.copy_of(procedure).id));
        let (body, operand) = (&copy.body, copy.body.operands(point)[index].value);
        if constants.has_numbers() && !self.program.symbols.is_reference(self.operands(call)[index].1) {
            // A number that is not a constant may be any, which `-1` stands for.
            return constants.include(&body.known(operand).integer().unwrap_or(-1).to_string());
        }
        let mut pending = vec![operand];
        while let Some(value) = pending.pop() {
            let point = match *body.value(value) {
                _ if !seen.insert(value) => continue,
                _ if seen.len() > MOST_TRACED => return true,
                Value::Phi { ref inputs, .. } if inputs.len() > MOST_TRACED => return true,
                Value::Phi { ref inputs, .. } => {
                    pending.extend(body.phi_inputs(inputs).iter().map(|phi| phi.input.value));
                    continue;
                }
                // A number or null.
                _ if self.heap.members(copy.objects_of(value)).is_empty() => continue,
                Value::Result(point) => point,
                _ => return true,
            };
            let op = code.instructions[point as usize].op;
            let is_pure = |site: &Site| {
                site.targets.is_empty()
                    && site.library.iter().all(|call| !call.uses_state && !call.is_unknown)
            };
            let computes = matches!(op, Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. })
                || matches!(op, Op::Invoke { .. })
                    && copy.site_at(point).is_some_and(|site| is_pure(&self.heap.sites[site.index()]));
            match &self.binding.constants_loaded(op)[..] {
                texts if texts.iter().any(|text| constants.include(text)) => return true,
                [_, ..] => {}
                [] if computes => pending.extend(body.operands(point).iter().map(|operand| operand.value)),
                // An object that is made here is no constant, though it may build one.
                [] if value == operand && matches!(op, Op::New { ty, .. } if ty != self.types.string) => {}
                [] => return true,
            }
        }
        false
    }
}
