//! Turning a library model into what one call reads, writes and moves.

use smallvec::SmallVec;

use super::library::CallId;
use super::marks::Addressed;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{Key, MethodCopy, ObjectKind, Part, SetId, Touch};
use crate::facts::body::{Known, Value, ValueId};
use crate::policy::{Model, Place, Reach, Root};
use crate::program::{InvokeKind, Op, TypeId};

impl<'p> Solver<'p> {
    pub(super) fn apply_model(&mut self, call: CallId, model: &'p Model) {
        let throws = match &model.throws {
            None => [self.types.throwable].into(),
            Some(classes) => {
                let find =
                    |class: &String| self.program.symbols.find_type(class).unwrap_or(self.types.throwable);
                classes.iter().map(find).collect()
            }
        };
        let effects = self.effects(call);
        effects.throws = throws;
        (effects.rejects_null, effects.never_null) = (model.rejects_null, model.never_null);
        effects.catches = model.catches;

        if model.decides {
            self.effects(call).data = Some(self.moved_operands(call, model));
        }
        if model.framework {
            self.enter_framework(call, model);
        }
        for place in &model.reads {
            self.stateful(call, place).iter().for_each(|place| self.read_place(call, place));
        }
        for place in &model.writes {
            for place in self.stateful(call, place) {
                self.write_place(call, &place, place.depth);
            }
        }
        if let Some((addressee, state)) = model.addressee.as_ref().zip(model.keyed.as_ref()) {
            let (objects, state) = (self.objects_at(call, &addressee.place), self.hidden_state(call, state));
            self.addressed.push(Addressed { call, mark: &addressee.name, objects, state });
        }
        for marking in &model.marks {
            let objects = self.objects_at(call, &marking.place);
            self.markings.push((marking, objects, call));
        }
        for place in &model.known {
            let objects = self.objects_at(call, place);
            self.consume(objects, Consumer::Know(call));
        }
        for place in &model.advances {
            let objects = self.touch_directly(call, place, place.depth, false);
            self.effects(call).writes.push(Touch { objects, part: Part::Position });
        }
        for moved in &model.moves {
            let objects = self.objects_at(call, &moved.from);
            self.put(call, objects, &moved.to);
        }
        for (a, b) in &model.shares {
            if [a, b].iter().all(|place| !self.stateful(call, place).is_empty()) {
                self.share(call, a, b);
            }
        }
        for callback in &model.calls {
            let (with, to) = (self.temporary(call), self.temporary(call));
            for place in &callback.with {
                let objects = self.objects_at(call, place);
                self.copy(objects, with);
            }
            if let Some(place) = &callback.to {
                self.put(call, to, place);
            }
            if model.framework {
                self.register(call, callback, with, to);
                continue;
            }
            let named = callback.methods.iter().map(|name| Some(self.callback_name(name)));
            let names: Vec<_> = named.chain(callback.methods.is_empty().then_some(None)).collect();
            let receivers = self.objects_at(call, &callback.on);
            for name in names {
                self.consume(receivers, Consumer::CallBack { call, name, with, to });
            }
        }
        let mut targets =
            model.moves.iter().map(|moved| &moved.to).chain(model.calls.iter().flat_map(|call| &call.to));
        if model.reflection.is_some() {
            self.start_reflection(call);
        } else if !targets.any(|place| place.root == Root::Result && place.depth == 0) {
            let result = self.applied[call.index()].result;
            if self.sets[result.index()].holder != Holder::Fixed {
                let declared = self.applied[call.index()].proto.result;
                let is_ambient = model.framework && self.binding.is_stateless(declared);
                let made = if is_ambient { self.supplied_by_framework(declared) } else { self.made_by(call) };
                self.copy(made, result);
            }
        }
    }

    /// The operands that the model moves or shares, or whose contents it moves, each with its position.
    fn moved_operands(&self, call: CallId, model: &Model) -> SmallVec<[(u8, SetId); 2]> {
        let applied = &self.applied[call.index()];
        // A model that is shared with `get` moves nothing for `containsKey`.
        let gives_objects = self.program.symbols.is_reference(applied.proto.result);
        let moves = model.moves.iter().filter(|moved| gives_objects || moved.to.root != Root::Result);
        let shared = model.shares.iter().flat_map(|(a, b)| [&a.root, &b.root]);
        // What is looked up is computed from its key, as an element is from its index.
        let key = moves.clone().any(|moved| moved.to.root == Root::Result).then_some(&Root::Arguments);
        let roots: SmallVec<[&Root; 4]> =
            moves.map(|moved| &moved.from.root).chain(shared).chain(key).collect();
        let has_receiver = self.calls.requests[applied.request.index()].kind != InvokeKind::Static;
        let receiver = has_receiver.then(|| (roots.contains(&&Root::Receiver), applied.receivers));
        let arguments = (0..=u8::MAX).zip(&applied.arguments).map(|(index, &objects)| {
            (roots.contains(&&Root::Arguments) || roots.contains(&&Root::Argument(index)), objects)
        });
        let operands = (0..=u8::MAX).zip(receiver.into_iter().chain(arguments));
        operands
            .filter(|(_, (is_moved, _))| *is_moved)
            .map(|(position, (_, objects))| (position, objects))
            .collect()
    }

    pub(super) fn read_place(&mut self, call: CallId, place: &Place) {
        let touch = match place.reach {
            Reach::Here => {
                let objects = self.touch_directly(call, place, place.depth, false);
                Touch { objects, part: self.contents(call, place, place.depth) }
            }
            reach => Touch { objects: self.descend(call, place, place.depth), part: Part::Reachable(reach) },
        };
        self.add_read(call, touch);
    }

    pub(super) fn add_read(&mut self, call: CallId, touch: Touch) {
        if !self.is_inert(touch.objects) || touch.objects == SetId::STATICS {
            let reads = &mut self.effects(call).reads;
            reads.extend((!reads.contains(&touch)).then_some(touch));
        }
    }

    /// Writes the objects `depth` steps below the root of `place`.
    pub(super) fn write_place(&mut self, call: CallId, place: &Place, depth: u8) -> Touch {
        let objects = self.touch_directly(call, place, depth, true);
        let objects = if depth == place.depth { self.close(call, objects, place.reach) } else { objects };
        let touch = Touch { objects, part: self.contents(call, place, depth) };
        // What the call makes gets the mix anyway, and its making is no effect on the heap.
        if place.root != Root::New || depth > 0 {
            let writes = &mut self.effects(call).writes;
            writes.extend((!writes.contains(&touch)).then_some(touch));
            writes.extend((place.reach == Reach::Fields).then_some(Touch { objects, part: Part::Fields }));
        }
        touch
    }

    fn put(&mut self, call: CallId, objects: SetId, to: &Place) {
        if let Some(depth) = to.depth.checked_sub(1) {
            let touch = self.write_place(call, to, depth);
            self.consume(touch.objects, Consumer::Store(touch.part, objects));
        } else {
            let applied = &self.applied[call.index()];
            self.cast(objects, applied.result, applied.proto.result);
        }
    }

    fn share(&mut self, call: CallId, a: &Place, b: &Place) {
        let pair = (self.touch_directly(call, a, a.depth, true), self.touch_directly(call, b, b.depth, true));
        let common = self.temporary(call);
        for side in [pair.0, pair.1] {
            self.consume(side, Consumer::Load(Part::Contents(None), common));
            self.consume(side, Consumer::Store(Part::Contents(None), common));
        }
        self.effects(call).shares.push(pair);
    }

    pub(super) fn objects_at(&mut self, call: CallId, place: &Place) -> SetId {
        let objects = self.descend(call, place, place.depth);
        self.close(call, objects, place.reach)
    }

    fn close(&mut self, call: CallId, objects: SetId, reach: Reach) -> SetId {
        if reach == Reach::Here || self.is_inert(objects) {
            return objects;
        }
        let all = self.temporary(call);
        self.copy(objects, all);
        self.consume(all, Consumer::Load(Part::Contents(None), all));
        if reach == Reach::Fields {
            self.consume(all, Consumer::Load(Part::Fields, all));
        }
        self.add_read(call, Touch { objects, part: Part::Reachable(reach) });
        all
    }

    /// The objects `depth` steps below the root of `place`. Each step reads the objects before it.
    fn descend(&mut self, call: CallId, place: &Place, depth: u8) -> SetId {
        let mut objects =
            if depth > 0 { self.touch_directly(call, place, 0, false) } else { self.root(call, &place.root) };
        for step in 0..depth {
            let (part, inner) = (self.contents(call, place, step), self.temporary(call));
            self.add_read(call, Touch { objects, part });
            self.consume(objects, Consumer::Load(part, inner));
            objects = inner;
        }
        objects
    }

    /// Like `descend`, for objects whose contents the model takes to be as the library keeps them.
    fn touch_directly(&mut self, call: CallId, place: &Place, depth: u8, changes: bool) -> SetId {
        // A framework calls overrides later, so they do not change what its methods do now.
        if depth == 0 && !self.is_framework_call(call) {
            for (objects, declared) in self.parameters_at(call, &place.root) {
                self.consume(objects, Consumer::Trust { call, declared, changes });
            }
        }
        self.descend(call, place, depth)
    }

    /// The objects and the declared type of each operand that `root` names.
    pub(super) fn parameters_at(&self, call: CallId, root: &Root) -> Vec<(SetId, TypeId)> {
        let applied = &self.applied[call.index()];
        let arguments = applied.arguments.iter().copied().zip(applied.proto.parameters.iter().copied());
        match *root {
            Root::Receiver => {
                let method = self.calls.requests[applied.request.index()].method;
                vec![(applied.receivers, self.program.symbols.method(method).class)]
            }
            Root::Argument(index) => arguments.skip(index.into()).take(1).collect(),
            Root::Arguments => arguments.collect(),
            Root::Result | Root::New | Root::State(_) | Root::Supplied(_) => Vec::new(),
        }
    }

    pub(super) fn root(&mut self, call: CallId, root: &Root) -> SetId {
        let applied = &self.applied[call.index()];
        match *root {
            Root::Receiver => applied.receivers,
            Root::Argument(index) => {
                applied.arguments.get(usize::from(index)).copied().unwrap_or(SetId::EMPTY)
            }
            Root::Result => applied.result,
            Root::New => self.made_by(call),
            Root::State(ref name) => {
                self.effects(call).uses_state = true;
                self.hidden_state(call, name)
            }
            Root::Supplied(ref class) => {
                self.effects(call).uses_state = true;
                let ty =
                    self.program.symbols.find_type(class).filter(|&ty| self.program.class_of(ty).is_none());
                ty.map_or(SetId::EMPTY, |ty| self.supplied_by_framework(ty))
            }
            Root::Arguments => {
                let mut arguments = applied.arguments.clone();
                arguments.retain(|&mut set| set != SetId::EMPTY);
                if arguments.len() < 2 {
                    return arguments.first().copied().unwrap_or(SetId::EMPTY);
                }
                let all = self.temporary(call);
                arguments.into_iter().for_each(|set| self.copy(set, all));
                all
            }
        }
    }

    /// The model's `new`.
    pub(super) fn made_by(&mut self, call: CallId) -> SetId {
        if let Some(made) = self.effects(call).made {
            return made;
        }
        let declared = self.applied[call.index()].proto.result;
        let is_mutable =
            self.decided_by_type(declared).is_none() && self.program.class_of(declared).is_none();
        let made =
            self.make(call, ObjectKind::Modelled, if is_mutable { declared } else { self.types.object });
        if let Some(element) = self.program.element_type(declared) {
            let fills = |model: &Model| {
                model.reflection.is_some()
                    || model.places().any(|place| place.root == Root::New && place.depth > 0)
                    || !model.shares.is_empty()
            };
            let elements = match self.decided_by_type(element) {
                Some(elements) => elements,
                None if self.applied[call.index()].model.is_some_and(fills) => SetId::EMPTY,
                None => self.make(call, ObjectKind::Modelled, element),
            };
            self.consume(made, Consumer::Store(Part::Contents(None), elements));
        }
        if self.is_framework_call(call) {
            self.stand_in(made);
        }
        self.effects(call).made = Some(made);
        made
    }

    /// The contents of the objects `depth` steps below the root: one entry, if the model has a constant key.
    fn contents(&self, call: CallId, place: &Place, depth: u8) -> Part {
        let is_keyed = |model: &&Model| match &place.root {
            Root::State(name) => model.keyed.as_ref() == Some(name),
            root => *root == Root::Receiver && model.keyed.is_none() && model.per_key.is_none(),
        };
        let key = self.applied[call.index()]
            .model
            .filter(is_keyed)
            .and_then(|model| model.key)
            .filter(|_| depth == 0);
        Part::Contents(key.and_then(|index| Key::of(self.constant_argument(call, index.into()))))
    }

    /// What is known of a declared parameter of the call.
    pub(super) fn constant_argument(&self, call: CallId, index: usize) -> Known {
        let (procedure, point) = self.place_of(call);
        let has_receiver =
            self.calls.requests[self.applied[call.index()].request.index()].kind != InvokeKind::Static;
        let Some(copy) = &self.procedures[procedure.index()].method else { return Known::Varying };
        let operand = copy.body.operands(point).get(index + usize::from(has_receiver));
        operand.map_or(Known::Varying, |operand| copy.body.known(self.unboxed(copy, operand.value)))
    }

    /// The number in `value`, if it is a box that was just made. Else `value`.
    fn unboxed(&self, copy: &MethodCopy, value: ValueId) -> ValueId {
        let (symbols, code) = (&self.program.symbols, self.bodies.code(copy.id));
        let Value::Result(point) = *copy.body.value(copy.body.original(code, value)) else { return value };
        let Op::Invoke { method, .. } = code.instructions[point as usize].op else { return value };
        let is_box = |(class, number)| {
            symbols.method_text(method)
                == format!("Ljava/lang/{class};->valueOf({number})Ljava/lang/{class};")
        };
        if [("Integer", 'I'), ("Long", 'J'), ("Character", 'C')].into_iter().any(is_box) {
            copy.body.operands(point)[0].value
        } else {
            value
        }
    }
}
