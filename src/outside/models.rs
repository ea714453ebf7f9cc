//! A model, as what one call reads, writes and moves. `docs/models.md` gives the meaning of each key.

use smallvec::SmallVec;

use super::callbacks::Need;
use super::library::{Call, CallId};
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{ASSEMBLED, Model, Place, Reach, Root};
use crate::program::TypeId;

/// The objects and the declared type of some operands.
pub(super) type Operands = SmallVec<[(SetId, TypeId); 4]>;

impl<'p> Outside<'p, '_> {
    pub(super) fn apply_model(&mut self, call: CallId, model: &'p Model) {
        let (thrown, unused) = (self.classes_thrown(model), self.unused_operands(call, model));
        let data = model.decides.then(|| self.moved_operands(call, model));
        let effects = self.effects(call);
        (effects.throws, effects.data) = (thrown, data);
        effects.takes_function = model.calls.iter().any(|call| {
            matches!(call.on, Place { root: Root::Argument(_), depth: 0, reach: Reach::Here, .. })
        });
        (effects.unused, effects.ignores_results) = (unused, model.ignores_results);
        (effects.rejects_null, effects.never_null, effects.catches) =
            (model.rejects_null, model.never_null, model.catches);
        if model.framework {
            self.enter_framework(call, model);
        }
        self.watch_pairs(call, model);
        self.apply_places(call, model);
        self.watch_cases(call, model);
        let Call { result, proto, .. } = *self.call(call);
        let mut targets =
            model.moves.iter().map(|moved| &moved.to).chain(model.calls.iter().flat_map(|call| &call.to));
        if model.reflection.is_some() {
            return self.start_reflection(call);
        } else if !self.heap.is_fixed(result)
            && !targets.any(|place| place.root == Root::Result && place.depth == 0)
        {
            let is_ambient = model.framework && self.binding.is_stateless(proto.result);
            let made = if is_ambient { self.supplied(None, proto.result) } else { self.made_by(call) };
            self.heap.copy(made, result);
        }
        let throws_anything =
            |classes: &Vec<String>| classes.iter().any(|class| class == "Ljava/lang/Throwable;");
        if !model.framework && model.throws.as_ref().is_none_or(throws_anything) {
            let reached = self.temporary(call);
            self.operands(call).into_iter().for_each(|(objects, _)| self.heap.copy(objects, reached));
            self.heap.for_each(reached, Rule::Load(Part::CONTENTS, reached));
            self.hook(reached, Hook::Rethrow(call));
        }
    }

    pub(super) fn classes_thrown(&self, model: &Model) -> SmallVec<[TypeId; 1]> {
        let find = |class: &String| self.program.symbols.find_type(class).unwrap_or(self.types.throwable);
        model
            .throws
            .as_ref()
            .map_or([self.types.throwable].into(), |classes| classes.iter().map(find).collect())
    }

    /// Lets the call throw any unchecked exception, whatever its model says.
    pub(super) fn may_fail(&mut self, call: CallId) {
        let class =
            self.program.symbols.find_type("Ljava/lang/RuntimeException;").unwrap_or(self.types.throwable);
        let throws = &mut self.effects(call).throws;
        throws.extend((!throws.contains(&class)).then_some(class));
    }

    /// What a model, or a case of one, does with objects.
    pub(super) fn apply_places(&mut self, call: CallId, model: &'p Model) {
        for place in &model.reads {
            self.stateful(call, place).iter().for_each(|place| self.read_place(call, place));
        }
        for place in &model.writes {
            self.stateful(call, place)
                .iter()
                .for_each(|place| _ = self.write_place(call, place, place.depth));
        }
        if let Some((addressee, state)) = model.addressee.as_ref().zip(model.keyed.as_ref()) {
            let (objects, state) = (self.objects_at(call, &addressee.place), self.hidden_state(call, state));
            self.library.addressed.push((call, &addressee.name, objects, state));
        }
        for marking in &model.marks {
            let objects = self.objects_at(call, &marking.place);
            self.library.marks.push((call, marking, objects));
        }
        for place in &model.known {
            let objects = self.objects_at(call, place);
            self.hook(objects, Hook::Know(call));
        }
        for place in &model.advances {
            let objects = self.touch(call, place, place.depth, false);
            self.effects(call).writes.push(Touch { objects, part: Part::Position });
        }
        for moved in &model.moves {
            let objects = self.objects_at(call, &moved.from);
            self.put(call, objects, &moved.to);
        }
        for (a, b) in &model.shares {
            if [a, b].iter().all(|place| !self.stateful(call, place).is_empty()) {
                let sides = [a, b].map(|place| self.touch(call, place, place.depth, true));
                let source = Touch { objects: sides[1], part: self.contents(call, b, b.depth) };
                // A collection's view passes back only what is written to it, so the collection's parts stay apart.
                let is_view = model.decides && a.root == Root::New && !model.framework;
                let [shown, written] = [Key::Viewed, Key::Written]
                    .map(|key| Touch { objects: sides[0], part: Part::Contents(is_view.then_some(key)) });
                self.share(call, source, shown);
                self.share(call, written, Touch::contents(sides[1]));
            }
        }
        for callback in &model.calls {
            let (with, to) = (self.temporary(call), self.temporary(call));
            for place in &callback.with {
                let objects = self.objects_at(call, place);
                self.heap.copy(objects, with);
            }
            callback.to.iter().for_each(|place| self.put(call, to, place));
            if model.framework {
                self.register(call, callback, with, to);
            } else {
                let on = self.objects_at(call, &callback.on);
                Need::names(callback)
                    .for_each(|name| self.hook(on, Hook::CallBack(call, Need::Now(name), with, to)));
            }
        }
    }

    /// The operands that the model moves or shares, or whose contents it moves, each with its position.
    fn moved_operands(&self, call: CallId, model: &Model) -> SmallVec<[(u8, SetId); 2]> {
        let Call { proto, receivers, arguments, .. } = self.call(call);
        // A model that is shared with `get` moves nothing for `containsKey`.
        let gives_objects = self.program.symbols.is_reference(proto.result);
        let moves = model.moves.iter().filter(|moved| gives_objects || moved.to.root != Root::Result);
        let shared = model.shares.iter().flat_map(|(a, b)| [&a.root, &b.root]);
        // What is looked up is computed from its key, as an element is from its index.
        let key = moves.clone().any(|moved| moved.to.root == Root::Result).then_some(&Root::Arguments);
        let roots: SmallVec<[&Root; 4]> =
            moves.map(|moved| &moved.from.root).chain(shared).chain(key).collect();
        // A number may become a size or a position, and be read back.
        let keeps_numbers =
            self.call(call).whole == call && !(model.writes.is_empty() && model.shares.is_empty());
        let is_moved = |index: u8| {
            roots.contains(&&Root::Arguments)
                || roots.contains(&&Root::Argument(index))
                || keeps_numbers && self.is_count(proto.parameters[usize::from(index)])
        };
        let receiver = receivers.map(|objects| roots.contains(&&Root::Receiver).then_some(objects));
        let arguments =
            (0..=u8::MAX).zip(arguments).map(|(index, &objects)| is_moved(index).then_some(objects));
        (0..=u8::MAX)
            .zip(receiver.into_iter().chain(arguments))
            .filter_map(|(at, objects)| Some((at, objects?)))
            .collect()
    }

    pub(super) fn read_place(&mut self, call: CallId, place: &Place) {
        let (objects, part) = match place.reach {
            Reach::Here => {
                (self.touch(call, place, place.depth, false), self.contents(call, place, place.depth))
            }
            reach => (self.descend(call, place, place.depth), Part::Reachable(reach)),
        };
        self.entries(call, Touch { objects, part }).into_iter().for_each(|touch| self.add_read(call, touch));
    }

    /// Writes the objects `depth` steps below the root of `place`.
    pub(super) fn write_place(&mut self, call: CallId, place: &Place, depth: u8) -> Touch {
        let objects = self.touch(call, place, depth, true);
        let objects = if depth == place.depth { self.close(call, objects, place.reach) } else { objects };
        let touch = Touch { objects, part: self.contents(call, place, depth) };
        // What the call makes gets the mix anyway, and its making is no effect on the heap.
        if place.root != Root::New || depth > 0 || self.call(call).whole != call {
            let writes = &mut self.effects(call).writes;
            writes.extend((!writes.contains(&touch)).then_some(touch));
            writes.extend((place.reach == Reach::Fields).then_some(Touch { objects, part: Part::Fields }));
        }
        touch
    }

    fn put(&mut self, call: CallId, objects: SetId, to: &Place) {
        let Call { result, proto, .. } = *self.call(call);
        let Some(depth) = to.depth.checked_sub(1) else {
            return self.heap.cast(objects, result, proto.result);
        };
        let touch = self.write_place(call, to, depth);
        self.heap.for_each(touch.objects, Rule::Store(touch.part, objects));
    }

    fn share(&mut self, call: CallId, from: Touch, to: Touch) {
        let common = self.temporary(call);
        self.heap.for_each(from.objects, Rule::Load(from.part, common));
        self.heap.for_each(to.objects, Rule::Store(to.part, common));
        self.effects(call).shares.push((from, to));
    }

    pub(super) fn objects_at(&mut self, call: CallId, place: &Place) -> SetId {
        let objects = self.descend(call, place, place.depth);
        self.close(call, objects, place.reach)
    }

    /// The objects, and all that they lead to.
    fn close(&mut self, call: CallId, objects: SetId, reach: Reach) -> SetId {
        if reach == Reach::Here || self.is_inert(objects) {
            return objects;
        }
        let all = self.temporary(call);
        self.heap.copy(objects, all);
        for part in [Part::CONTENTS].into_iter().chain((reach == Reach::Fields).then_some(Part::Fields)) {
            self.heap.for_each(all, Rule::Load(part, all));
        }
        self.add_read(call, Touch { objects, part: Part::Reachable(reach) });
        all
    }

    /// What the call reads from a part of the objects.
    pub(super) fn load(&mut self, call: CallId, touch: Touch) -> SetId {
        let loaded = self.temporary(call);
        for touch in self.entries(call, touch) {
            self.add_read(call, touch);
            self.heap.for_each(touch.objects, Rule::Load(touch.part, loaded));
        }
        loaded
    }

    /// The objects `depth` steps below the root of `place`. Each step reads the objects before it.
    fn descend(&mut self, call: CallId, place: &Place, depth: u8) -> SetId {
        let first = if depth > 0 { self.touch(call, place, 0, false) } else { self.root(call, &place.root) };
        (0..depth).fold(first, |objects, step| {
            let part = self.contents(call, place, step);
            self.load(call, Touch { objects, part })
        })
    }

    /// Likewise, for objects whose contents the model takes to be as the library keeps them.
    fn touch(&mut self, call: CallId, place: &Place, depth: u8, changes: bool) -> SetId {
        // A framework calls overrides later, so they do not change what its methods do now. A step leaves it to the whole.
        if depth == 0 && !self.is_frameworks(call) && self.call(call).whole == call {
            for (objects, declared) in self.operands_at(call, &place.root) {
                self.hook(objects, Hook::Trust(call, declared, changes));
            }
        }
        self.descend(call, place, depth)
    }

    /// The receiver, if there is one, and each argument.
    pub(super) fn operands(&self, call: CallId) -> Operands {
        [Root::Receiver, Root::Arguments].iter().flat_map(|root| self.operands_at(call, root)).collect()
    }

    pub(super) fn operands_at(&self, call: CallId, root: &Root) -> Operands {
        let Call { receivers, arguments, proto, .. } = self.call(call);
        let arguments = arguments.iter().copied().zip(proto.parameters.iter().copied());
        match *root {
            Root::Receiver => receivers.iter().map(|&objects| (objects, self.named(call).0)).collect(),
            Root::Argument(index) => arguments.skip(index.into()).take(1).collect(),
            Root::Arguments => arguments.collect(),
            Root::Result | Root::New | Root::State(_) | Root::Supplied(_) => Operands::new(),
        }
    }

    pub(super) fn root(&mut self, call: CallId, root: &Root) -> SetId {
        self.effects(call).uses_state |= matches!(root, Root::State(_) | Root::Supplied(_));
        match root {
            Root::Result => self.call(call).result,
            Root::New => self.made_by(call),
            Root::State(name) => self.hidden_state(call, name),
            Root::Supplied(class) => {
                let ty =
                    self.program.symbols.find_type(class).filter(|&ty| self.program.class_of(ty).is_none());
                ty.map_or(SetId::EMPTY, |ty| self.supplied(None, ty))
            }
            Root::Receiver | Root::Argument(_) | Root::Arguments => {
                let mut operands = self.operands_at(call, root);
                let used = self.call(call).model.and_then(|model| model.operands.as_ref());
                if let (Root::Arguments, Some(used)) = (root, used) {
                    operands = used
                        .iter()
                        .filter(|&root| *root != Root::Receiver)
                        .flat_map(|root| self.operands_at(call, root))
                        .collect();
                }
                operands.retain(|operand| operand.0 != SetId::EMPTY);
                if operands.len() < 2 {
                    return operands.first().map_or(SetId::EMPTY, |operand| operand.0);
                }
                let all = self.temporary(call);
                operands.into_iter().for_each(|(objects, _)| self.heap.copy(objects, all));
                all
            }
        }
    }

    /// The object for hidden state. Under `per_key`, each constant key has its own, and any other key may be any.
    fn hidden_state(&mut self, call: CallId, name: &str) -> SetId {
        if let Some(own) = self.state_within(call, name) {
            return own;
        }
        let per_key =
            self.call(call).model.and_then(|model| model.per_key.as_deref()).filter(|&state| state == name);
        let key = per_key.and_then(|_| self.key(call));
        let full = match key {
            Some(Key::Index(number)) => format!("{name} {number:#x}"),
            Some(Key::Text(text)) => format!("{name} {:?}", self.program.symbols.string(text)),
            _ => name.to_owned(),
        };
        let (mut object, mut set) = self.heap.named(Shared::State(full.clone()));
        if self.is_frameworks(call) || self.binding.is_app() {
            self.framework.stand_ins.insert(object, key.is_none());
        }
        // What a view shows does not decide which view has an id.
        if name == super::framework::VIEWS {
            (object, set) = self.heap.named(Shared::Registry(full));
        }
        // What is assembled is only asked about by conditions, which take it to have any key that the program spells.
        let per_key = per_key.filter(|&name| name != ASSEMBLED);
        #[cfg(test)]
        let per_key = per_key.filter(|_| !crate::tests::Fault::ForgottenKeyIsUnrelated.is_back());
        let Some(name) = per_key else { return set };
        let every = *self.library.every_key.entry(name).or_insert_with(|| self.heap.new_set(Holder::Shared));
        self.heap.insert(every, object);
        if key.is_some() { set } else { every }
    }

    /// The model's `new`.
    pub(super) fn made_by(&mut self, call: CallId) -> SetId {
        let call = self.call(call).whole;
        if let Some(made) = self.effects(call).made {
            return made;
        }
        let declared = self.call(call).proto.result;
        let is_mutable =
            self.heap.decided_by_type(declared).is_none() && self.program.class_of(declared).is_none();
        let made =
            self.make(call, ObjectKind::Modelled, if is_mutable { declared } else { self.types.object });
        if let Some(element) = self.program.element_type(declared) {
            let is_filled = |place: &Place| place.root == Root::New && place.depth > 0;
            let fills = |model: &Model| {
                model.reflection.is_some() || model.places().any(is_filled) || !model.shares.is_empty()
            };
            let elements = match self.heap.decided_by_type(element) {
                Some(elements) => elements,
                None if self.call(call).model.is_some_and(fills) => SetId::EMPTY,
                None => self.make(call, ObjectKind::Modelled, element),
            };
            self.heap.for_each(made, Rule::Store(Part::CONTENTS, elements));
        }
        if self.is_frameworks(call) {
            self.stand_in(made);
        }
        *self.effects(call).made.insert(made)
    }
}
