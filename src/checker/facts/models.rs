//! What a model says that one call reads, writes and moves. `docs/models.md` gives the meaning of each key.

use hashbrown::HashSet;

use super::Facts;
use super::callbacks::names;
use super::library::{Call, Freedom};
use crate::certificate::{Kind, Maker, Objects, POOL, Part, Scope};
use crate::policy::{Model, Place, Reach, Root};
use crate::program::{Answer, TypeId};

impl<'a> Facts<'a> {
    pub(super) fn apply_model(&mut self, call: &mut Call<'a, '_>, model: &'a Model) {
        let (symbols, throwable) = (&self.program.symbols, self.types.throwable);
        let listed = |classes: &Vec<String>| {
            classes.iter().map(|class| symbols.find_type(class).unwrap_or(throwable)).collect()
        };
        let effects = &mut call.effects;
        effects.throws = model.throws.as_ref().map_or(vec![throwable], listed);
        (effects.rejects_null, effects.never_null, effects.catches) =
            (model.rejects_null, model.never_null, model.catches);
        if model.framework {
            self.enter_framework(call, model);
        }
        let is_result = |place: &Place| place.root == Root::Result;
        let targets =
            || model.moves.iter().map(|moved| &moved.to).chain(model.calls.iter().flat_map(|call| &call.to));
        let direct = targets().filter(|place| is_result(place) && place.depth == 0).count();
        if model.reflection.is_some() {
            self.reflect(call);
        } else if direct == 0 && !self.is_decided(call.proto.result) {
            let is_ambient = model.framework && self.binding.is_stateless(call.proto.result);
            let made = if is_ambient {
                self.supplied_by_framework(call.proto.result)
            } else {
                self.made_by(call, model)
            };
            self.add(&mut call.result, &made);
        }
        self.apply_places(call, model);
        // A model that goes on from its result must see all that it puts there.
        let others = model
            .known
            .iter()
            .chain(model.marks.iter().chain(&model.addressee).map(|marking| &marking.place));
        if direct > 0 && model.places().chain(others).filter(|place| is_result(place)).count() > direct {
            let before = call.result.clone();
            self.apply_places(call, model);
            if call.result != before {
                self.log.refuse("library", || "the model feeds its result into itself".to_owned());
            }
        }
    }

    fn apply_places(&mut self, call: &mut Call<'a, '_>, model: &'a Model) {
        for place in &model.reads {
            self.stateful(call, place).iter().for_each(|place| self.read_place(call, place));
        }
        for place in &model.writes {
            self.stateful(call, place)
                .iter()
                .for_each(|place| _ = self.write_place(call, place, place.depth));
        }
        if let Some((addressee, state)) = model.addressee.as_ref().zip(model.keyed.as_ref()) {
            call.effects.addressed =
                Some((addressee, self.objects_at(call, &addressee.place), self.hidden_state(call, state)[0]));
        }
        for marking in &model.marks {
            let objects = self.objects_at(call, &marking.place);
            call.effects.marks.push((marking, objects));
        }
        for place in &model.known {
            let objects = self.objects_at(call, place);
            let is_unknown = |&id: &u32| {
                matches!(self.info(id).kind, Kind::Opaque(Maker::Any | Maker::Java))
                    || id == POOL
                        && (self.heap.pools_unknown || self.outside.is_closed || !self.binding.is_app())
            };
            if objects.iter().any(is_unknown) {
                call.free(Freedom::Contents);
            }
        }
        for place in &model.advances {
            let objects = self.touch(call, place, place.depth, false);
            call.effects.writes.push((objects, Part::Position));
        }
        for moved in &model.moves {
            let objects = self.objects_at(call, &moved.from);
            self.put(call, &objects, &moved.to);
        }
        for (a, b) in &model.shares {
            if [a, b].iter().all(|place| !self.stateful(call, place).is_empty()) {
                let sides = [a, b].map(|place| self.touch(call, place, place.depth, true));
                self.share(&sides.concat());
                call.effects.shares.push(sides);
            }
        }
        for callback in &model.calls {
            let (mut with, mut back) = (Objects::new(), Objects::new());
            for place in &callback.with {
                let objects = self.objects_at(call, place);
                self.add(&mut with, &objects);
            }
            if model.framework {
                back = self.register(call, callback, &with);
            } else {
                let on = self.objects_at(call, &callback.on);
                for name in names(callback) {
                    let objects = self.call_back(call, &on, name, &with);
                    self.add(&mut back, &objects);
                }
            }
            callback.to.iter().for_each(|place| self.put(call, &back, place));
        }
    }

    /// What every method of a framework does, whatever else its model says.
    fn enter_framework(&mut self, call: &mut Call<'a, '_>, model: &Model) {
        let program = self.program;
        call.effects.detached = true;
        call.effects.takes_results = model.calls.iter().any(|callback| callback.to.is_some());
        for (index, (objects, declared)) in (0..=u8::MAX).zip(self.operands_at(call, &Root::Arguments)) {
            self.keep(&objects);
            let holds_numbers =
                program.element_type(declared).is_some_and(|ty| !program.symbols.is_reference(ty));
            if model.fallback && (holds_numbers || self.binding.is_output(declared)) {
                self.write_place(
                    call,
                    &Place { root: Root::Argument(index), depth: 0, reach: Reach::Here },
                    0,
                );
            }
        }
        // A builder returns itself.
        let may_be_itself = call.proto.result != self.types.object
            && program.is_subtype(call.named, call.proto.result) == Answer::Yes;
        if model.fallback && !model.writes.is_empty() && may_be_itself {
            self.add(&mut call.result, &call.effects.receivers);
        }
    }

    /// A framework's places among the operands count only for those that can have state.
    fn stateful(&self, call: &Call, place: &Place) -> Vec<Place> {
        if !call.effects.detached
            || !matches!(place.root, Root::Receiver | Root::Argument(_) | Root::Arguments)
        {
            return vec![place.clone()];
        }
        let operands = (0..=u8::MAX).zip(self.operands_at(call, &place.root));
        let with_state =
            operands.filter(|(_, (objects, ty))| !self.are_inert(objects) && !self.binding.is_stateless(*ty));
        let root =
            |index| if place.root == Root::Arguments { Root::Argument(index) } else { place.root.clone() };
        with_state.map(|(index, _)| Place { root: root(index), ..*place }).collect()
    }

    /// The objects and the declared type of each operand that `root` names.
    pub(super) fn operands_at(&self, call: &Call, root: &Root) -> Vec<(Objects, TypeId)> {
        let arguments =
            call.arguments.iter().zip(&call.proto.parameters).map(|(value, &ty)| (value.objects.clone(), ty));
        match *root {
            Root::Receiver => vec![(call.effects.receivers.clone(), call.named)],
            Root::Argument(index) => arguments.skip(index.into()).take(1).collect(),
            Root::Arguments => arguments.collect(),
            Root::Result | Root::New | Root::State(_) | Root::Supplied(_) => Vec::new(),
        }
    }

    pub(super) fn root(&mut self, call: &mut Call, root: &Root) -> Objects {
        call.effects.uses_state |= matches!(root, Root::State(_) | Root::Supplied(_));
        match (root, call.model) {
            (Root::Result, _) => call.result.clone(),
            (Root::New, Some(model)) => self.made_by(call, model),
            (Root::State(name), _) => self.hidden_state(call, name),
            (Root::Supplied(class), _) => {
                let ty =
                    self.program.symbols.find_type(class).filter(|&ty| self.program.class_of(ty).is_none());
                ty.map_or(Objects::new(), |ty| self.supplied_by_framework(ty))
            }
            _ => {
                let mut all = Objects::new();
                self.operands_at(call, root).iter().for_each(|(objects, _)| self.add(&mut all, objects));
                all
            }
        }
    }

    /// The entry that the model's key picks, or all the contents.
    fn keyed(&self, call: &Call) -> Part {
        let key = call.model.and_then(|model| call.arguments.get(usize::from(model.key?)));
        Part::under(key.and_then(|key| key.constant.as_ref()))
    }

    /// Under `per_key`, each constant key has an object of its own.
    fn hidden_state(&mut self, call: &Call, name: &str) -> Objects {
        match call.model.filter(|model| model.per_key.as_deref() == Some(name)).map(|_| self.keyed(call)) {
            Some(Part::Index(number)) => self.state(&format!("{name} {number:#x}")),
            Some(Part::Key(text)) => self.state(&format!("{name} {text:?}")),
            _ => self.state(name),
        }
    }

    /// The model's `new`.
    pub(super) fn made_by(&mut self, call: &mut Call, model: &Model) -> Objects {
        let (declared, object) = (call.proto.result, self.types.object);
        let is_mutable = !self.is_decided(declared) && self.program.class_of(declared).is_none();
        let maker = if model.framework { Maker::Framework } else { Maker::Any };
        let made = self.made_here(Kind::Modelled(maker), if is_mutable { declared } else { object }, 0);
        if let Some(element) = self.program.element_type(declared) {
            let is_filled = model.places().any(|place| place.root == Root::New && place.depth > 0);
            let elements = self.typed(element, |facts| {
                match model.reflection.is_some() || is_filled || !model.shares.is_empty() {
                    true => Objects::new(),
                    false => facts.made_here(Kind::Modelled(Maker::Any), element, 0),
                }
            });
            self.store(&made, &Part::Contents, &elements);
        }
        self.add(&mut call.effects.made, &made);
        made
    }

    /// The contents of the objects `depth` steps below the root: one entry, if the model has a constant key.
    fn contents(&self, call: &Call, place: &Place, depth: u8) -> Part {
        let is_keyed = |model: &Model| match &place.root {
            Root::State(name) => model.keyed.as_ref() == Some(name),
            root => *root == Root::Receiver && model.keyed.is_none() && model.per_key.is_none(),
        };
        if depth == 0 && call.model.is_some_and(is_keyed) { self.keyed(call) } else { Part::Contents }
    }

    /// The objects `depth` steps below the root. Each step reads the objects before it.
    fn descend(&mut self, call: &mut Call, place: &Place, depth: u8) -> Objects {
        let mut objects =
            if depth > 0 { self.touch(call, place, 0, false) } else { self.root(call, &place.root) };
        for step in 0..depth {
            let part = self.contents(call, place, step);
            let inner = self.load(&objects, &part);
            call.effects.reads.push((std::mem::replace(&mut objects, inner), part));
        }
        objects
    }

    /// Likewise, for objects whose contents the model takes to be as the library keeps them.
    fn touch(&mut self, call: &mut Call, place: &Place, depth: u8, changes: bool) -> Objects {
        // A framework calls overrides later, so they do not change what its methods do now.
        if depth == 0 && !call.effects.detached {
            let platform_only = call.model.is_some_and(|model| model.platform_only);
            let is_generic = call.model.is_some_and(Model::is_generic);
            for (objects, declared) in self.operands_at(call, &place.root) {
                for id in objects {
                    let strays = match self.info(id).class {
                        Some(class) if is_generic && self.program.is_container(class) => {
                            !self.ask(call, id, changes) && self.is_overridden(self.info(id).ty)
                        }
                        _ => self.strays(id, declared, platform_only),
                    };
                    if strays {
                        call.free(Freedom::Contents);
                    }
                }
            }
        }
        self.descend(call, place, depth)
    }

    /// The objects, and all that they are claimed to lead to.
    fn spread(&mut self, call: &mut Call, objects: Objects, reach: Reach) -> Objects {
        let Some(part) = reachable(reach) else { return objects };
        call.effects.reads.push((objects.clone(), part));
        let (mut seen, mut found, mut next): (HashSet<u32>, _, _) =
            (objects.iter().copied().collect(), objects, 0);
        while let Some(&id) = found.get(next) {
            for part in [Part::Contents].iter().chain((reach == Reach::Fields).then_some(&Part::Fields)) {
                found.extend(self.load(&[id], part).into_iter().filter(|&held| seen.insert(held)));
            }
            next += 1;
        }
        found.sort_unstable();
        let mut all = Objects::new();
        self.add(&mut all, &found);
        all
    }

    pub(super) fn objects_at(&mut self, call: &mut Call, place: &Place) -> Objects {
        let objects = self.descend(call, place, place.depth);
        self.spread(call, objects, place.reach)
    }

    pub(super) fn read_place(&mut self, call: &mut Call, place: &Place) {
        let read = match reachable(place.reach) {
            Some(part) => (self.descend(call, place, place.depth), part),
            None => (self.touch(call, place, place.depth, false), self.contents(call, place, place.depth)),
        };
        call.effects.reads.push(read);
    }

    /// Writes the objects `depth` steps below the root of `place`.
    fn write_place(&mut self, call: &mut Call, place: &Place, depth: u8) -> (Objects, Part) {
        let objects = self.touch(call, place, depth, true);
        let objects =
            self.spread(call, objects, if depth == place.depth { place.reach } else { Reach::Here });
        let part = self.contents(call, place, depth);
        // What the call makes gets the mix anyway, and its making is no effect on the heap.
        if place.root != Root::New || depth > 0 {
            call.effects.writes.push((objects.clone(), part.clone()));
            call.effects
                .writes
                .extend((place.reach == Reach::Fields).then(|| (objects.clone(), Part::Fields)));
        }
        (objects, part)
    }

    fn put(&mut self, call: &mut Call, objects: &Objects, to: &Place) {
        let Some(depth) = to.depth.checked_sub(1) else { return self.put_result(call, objects) };
        let (holders, part) = self.write_place(call, to, depth);
        self.store(&holders, &part, objects);
    }

    /// The objects have the same contents from now on. So a write through a local one may be an effect on the heap.
    fn share(&mut self, objects: &[u32]) {
        let common = self.load(objects, &Part::Contents);
        self.store(objects, &Part::Contents, &common);
        if objects.iter().any(|&id| self.info(id).has_contents && self.object(id).scope != Scope::Local) {
            self.escape(objects, Scope::View);
        }
    }
}

fn reachable(reach: Reach) -> Option<Part> {
    match reach {
        Reach::Here => None,
        Reach::Contents => Some(Part::Reachable),
        Reach::Fields => Some(Part::Everything),
    }
}
