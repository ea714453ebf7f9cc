//! A framework, such as Android: it keeps the objects that it is given, and calls them back later.
//!
//! What it keeps is not followed through its own objects, which would alias nearly all of them. An
//! object that it makes *stands in* for what it keeps: cast to a class of the program, it is any kept
//! object of that class.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::library::CallId;
use super::objects::Shared;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{Key, ObjectId, ObjectKind, Part, ProcedureId, SetId, Slot};
use crate::facts::types::{name_id, name_of, parameter_types};
use crate::policy::{Callback, Model, Place, Reach, Root};
use crate::program::{Answer, ClassId, MethodId, Program, StrId, TypeId};

/// Which overrides the framework calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    methods: Methods,
    /// The model says what they get, so they do not get the objects that all other callbacks share.
    is_supplied: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Methods {
    All,
    /// None if the program does not spell the name.
    Named(Option<StrId>),
    /// Those that it can call through a parameter of this type.
    Through(TypeId),
}

type Selected = SmallVec<[MethodId; 4]>;

#[derive(Default)]
pub(super) struct Framework {
    /// Its own objects, and whether each may also be a library object that the program made.
    pub stand_ins: HashMap<ObjectId, bool>,
    kept: HashSet<ObjectId>,
    /// The kept objects below each type of the program, and their set once a cast has asked for it.
    by_type: HashMap<TypeId, (Vec<ObjectId>, Option<SetId>)>,
    /// The sets of `by_type`, in the order they were made.
    asked: Vec<SetId>,
    hubs: HashMap<(ObjectId, Selection), ProcedureId>,
    /// What [`declared_through`] gave.
    declared: HashMap<(ClassId, TypeId), Selected>,
    pool_hubs: Vec<(ProcedureId, Selection, CallId)>,
    /// The positions of those, by the type that a class must have to add to them.
    pool_hubs_for: HashMap<TypeId, Vec<usize>>,
}

impl<'p> Solver<'p> {
    pub(super) fn is_framework_call(&self, call: CallId) -> bool {
        self.applied[call.index()].model.is_some_and(|model| model.framework)
    }

    /// What every method of a framework does, whatever else its model says.
    pub(super) fn enter_framework(&mut self, call: CallId, model: &Model) {
        let effects = self.effects(call);
        effects.detached = true;
        effects.takes_results = model.calls.iter().any(|callback| callback.to.is_some());
        for (index, (objects, declared)) in (0..=u8::MAX).zip(self.parameters_at(call, &Root::Arguments)) {
            self.consume(objects, Consumer::Keep);
            let program = self.program;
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
        let (result, declared) = (self.applied[call.index()].result, self.applied[call.index()].proto.result);
        for (receivers, class) in self.parameters_at(call, &Root::Receiver) {
            if model.fallback
                && !model.writes.is_empty()
                && declared != self.types.object
                && self.program.is_subtype(class, declared) == Answer::Yes
            {
                self.copy(receivers, result);
            }
        }
    }

    /// The parts of `place` that can have state: a place for each such operand, if it names operands.
    pub(super) fn stateful(&self, call: CallId, place: &Place) -> Vec<Place> {
        if !self.is_framework_call(call)
            || !matches!(place.root, Root::Receiver | Root::Argument(_) | Root::Arguments)
        {
            return vec![place.clone()];
        }
        let operands = (0..=u8::MAX).zip(self.parameters_at(call, &place.root));
        let with_state =
            operands.filter(|&(_, (objects, ty))| !self.is_inert(objects) && !self.binding.is_stateless(ty));
        let root =
            |index| if place.root == Root::Arguments { Root::Argument(index) } else { place.root.clone() };
        with_state.map(|(index, _)| Place { root: root(index), ..*place }).collect()
    }

    /// The object for hidden state. Under `per_key`, each constant key has its own.
    pub(super) fn hidden_state(&mut self, call: CallId, name: &str) -> SetId {
        let model = self.applied[call.index()].model;
        let index = model.filter(|model| model.per_key.as_deref() == Some(name)).and_then(|model| model.key);
        let key = index.and_then(|index| Key::of(self.constant_argument(call, index.into())));
        let name = match key {
            Some(Key::Index(number)) => format!("{name} {number:#x}"),
            Some(Key::Text(text)) => format!("{name} {:?}", self.program.symbols.string(text)),
            None => name.to_owned(),
        };
        let (object, set) = self.shared_object(Shared::State(name));
        if self.is_framework_call(call) || self.binding.is_app() {
            self.framework.stand_ins.insert(object, key.is_none());
        }
        set
    }

    /// The framework's one object of a library type.
    pub(super) fn supplied_by_framework(&mut self, ty: TypeId) -> SetId {
        self.decided_by_type(ty).unwrap_or_else(|| {
            let set = self.only(ObjectKind::Modelled, ty);
            self.stand_in(set);
            set
        })
    }

    /// What the framework gives to this method and to no other.
    fn blank(&mut self, method: MethodId, ty: TypeId) -> SetId {
        self.decided_by_type(ty).unwrap_or_else(|| {
            let set = self.shared_object(Shared::Parameter(method, ty)).1;
            self.stand_in(set);
            set
        })
    }

    /// Makes the one object of `set` a stand-in, also for its own elements if it may be a container.
    pub(super) fn stand_in(&mut self, set: SetId) {
        let object = self.sets[set.index()].members[0];
        let is_new = self.framework.stand_ins.insert(object, true).is_none();
        if is_new && !self.is_android(self.objects[object.index()].ty) {
            self.consume(set, Consumer::Store(Part::Contents(None), set));
        }
    }

    pub(super) fn is_android(&self, ty: TypeId) -> bool {
        self.program.symbols.descriptor(ty).starts_with("Landroid/")
    }

    /// The framework has `object`, and all that it holds.
    pub(super) fn keep(&mut self, object: ObjectId) {
        if !self.framework.kept.insert(object) {
            return;
        }
        if object == ObjectId::POOL {
            return self.framework.asked.clone().into_iter().for_each(|set| self.insert(set, object));
        }
        let (program, ty) = (self.program, self.objects[object.index()].ty);
        let types = self.class_of(object).map_or(Vec::new(), |_| program.supertypes(ty));
        for ty in types.into_iter().filter(|&ty| program.class_of(ty).is_some()) {
            let (objects, set) = self.framework.by_type.entry(ty).or_default();
            objects.push(object);
            if let Some(set) = *set {
                self.insert(set, object);
            }
        }
        if self.objects[object.index()].has_contents {
            let held = self.slot(object, Slot::Contents);
            self.consume(held, Consumer::Keep);
        }
    }

    /// Casts a stand-in to a type of the program. False if that is not all there is to the cast.
    pub(super) fn cast_stand_in(&mut self, object: ObjectId, ty: TypeId, to: SetId) -> bool {
        // The pool may have swallowed a stand-in, and is then cast both as one and as itself.
        let is_pool = object == ObjectId::POOL && self.environment.is_closed;
        if self.program.class_of(ty).is_none() || !is_pool && !self.framework.stand_ins.contains_key(&object)
        {
            return false;
        }
        self.instantiate_by_cast(object, ty, to);
        let (objects, set) = self.framework.by_type.entry(ty).or_default();
        let set = match *set {
            Some(set) => set,
            None => {
                let mut objects = objects.clone();
                objects.extend(self.framework.kept.get(&ObjectId::POOL));
                let set = self.new_set(Holder::Shared);
                self.framework.by_type.entry(ty).or_default().1 = Some(set);
                self.framework.asked.push(set);
                objects.into_iter().for_each(|object| self.insert(set, object));
                set
            }
        };
        self.copy(set, to);
        !is_pool
    }

    /// Registers a detached callback. On `args` with no names, each parameter's type picks the methods.
    pub(super) fn register(&mut self, call: CallId, callback: &Callback, with: SetId, to: SetId) {
        let later = |methods| {
            let is_supplied = !callback.with.is_empty() || matches!(methods, Methods::Named(_));
            Consumer::Later { call, selection: Selection { methods, is_supplied }, with, to }
        };
        let (symbols, names) = (&self.program.symbols, &callback.methods);
        if callback.on != (Place { root: Root::Arguments, depth: 0, reach: Reach::Here }) || !names.is_empty()
        {
            let receivers = self.objects_at(call, &callback.on);
            let named = names.iter().map(|name| Methods::Named(symbols.find_string(name)));
            for methods in named.chain(names.is_empty().then_some(Methods::All)) {
                self.consume(receivers, later(methods));
            }
            return;
        }
        for (mut objects, mut declared) in self.parameters_at(call, &Root::Arguments) {
            while let Some(element) = self.program.element_type(declared).filter(|_| !self.is_inert(objects))
            {
                let elements = self.temporary(call);
                self.consume(objects, Consumer::Load(Part::Contents(None), elements));
                (objects, declared) = (elements, element);
            }
            // An object that extends one of Android's classes is registered by its constructor.
            let is_class = self.program.is_platform(declared) && !self.program.may_be_interface(declared);
            if !(is_class && self.is_android(declared)) && self.decided_by_type(declared).is_none() {
                self.consume(objects, later(Methods::Through(declared)));
            }
        }
    }

    pub(super) fn call_later(
        &mut self,
        call: CallId,
        object: ObjectId,
        selection: Selection,
        with: SetId,
        to: SetId,
    ) {
        let class = self.class_of(object);
        if class.is_none() && object != ObjectId::POOL {
            return;
        }
        self.keep(object);
        let hub = self.framework.hubs.get(&(object, selection)).copied().unwrap_or_else(|| {
            let maker = self.objects[object.index()].origin.map(|(procedure, _)| procedure);
            // The first parameter is the receiver's, which gets no level from the call.
            let hub = self.new_hub(&[self.types.object; 2], self.types.object, maker);
            self.procedures[hub.index()].spreads = true;
            self.procedures[hub.index()].calls_pool_back = object == ObjectId::POOL;
            self.framework.hubs.insert((object, selection), hub);
            if class.is_none() {
                let ty = if let Methods::Through(ty) = selection.methods { ty } else { self.types.object };
                self.framework.pool_hubs_for.entry(ty).or_default().push(self.framework.pool_hubs.len());
                self.framework.pool_hubs.push((hub, selection, call));
            }
            for class in class.map_or_else(|| self.pooled_classes.clone(), |class| vec![class]) {
                self.add_detached(hub, class, selection, object, call);
            }
            hub
        });
        self.add_callback(call, hub);
        self.copy(with, self.procedures[hub.index()].parameters[1]);
        if self.effects(call).takes_results {
            self.copy(self.procedures[hub.index()].returned, to);
            if self.effects(call).catches {
                self.copy(self.procedures[hub.index()].thrown, to);
            }
        }
    }

    pub(super) fn extend_detached_hubs(&mut self, class: ClassId) {
        let (program, ty) = (self.program, self.program.classes[class.index()].ty);
        let mut positions: Vec<usize> = if program.has_unknown_ancestor(ty) {
            (0..self.framework.pool_hubs.len()).collect()
        } else {
            let each =
                program.supertypes(ty).into_iter().filter_map(|ty| self.framework.pool_hubs_for.get(&ty));
            each.flatten().copied().collect()
        };
        positions.sort_unstable();
        for position in positions {
            let (hub, selection, call) = self.framework.pool_hubs[position];
            self.add_detached(hub, class, selection, ObjectId::POOL, call);
        }
    }

    fn add_detached(
        &mut self,
        hub: ProcedureId,
        class: ClassId,
        selection: Selection,
        receiver: ObjectId,
        call: CallId,
    ) {
        let program = self.program;
        for method in self.selected(class, selection.methods) {
            if program.methods[method.index()].code.is_none() {
                self.add_native(hub, method);
                continue;
            }
            let Some(callee) = self.add_to_hub(hub, method, receiver) else { continue };
            let parameters = self.procedures[callee.index()].parameters.clone();
            for (set, ty) in parameters.into_iter().zip(parameter_types(program, method)).skip(1) {
                let is_own = selection.is_supplied || self.binding.is_transient(ty);
                let supplied = if is_own { self.blank(method, ty) } else { self.supplied_by_framework(ty) };
                self.copy(supplied, set);
            }
            let (returned, declared) =
                (self.procedures[callee.index()].returned, crate::facts::types::result_type(program, method));
            self.consume(returned, Consumer::Keep);
            if program.may_be_interface(declared) && self.is_android(declared) {
                let (selection, none) =
                    (Selection { methods: Methods::Through(declared), is_supplied: false }, SetId::EMPTY);
                self.consume(returned, Consumer::Later { call, selection, with: none, to: none });
            }
        }
    }

    fn selected(&mut self, class: ClassId, selection: Methods) -> Selected {
        let program = self.program;
        let own = program.classes[class.index()].ty;
        let overrides = program.overrides(class).iter().copied();
        let mut methods: Selected = match selection {
            Methods::Named(wanted) => {
                overrides.filter(|&method| Some(name_id(program, method)) == wanted).collect()
            }
            Methods::Through(declared) if program.is_subtype(own, declared) == Answer::No => Selected::new(),
            Methods::Through(declared) if declared == self.types.object => {
                overrides.filter(|&method| name_of(program, method) == "toString").collect()
            }
            Methods::Through(declared) if program.is_platform(declared) => {
                let known = self.framework.declared.entry((class, declared));
                known.or_insert_with(|| declared_through(program, class, declared, self.types.object)).clone()
            }
            Methods::All | Methods::Through(_) => overrides.collect(),
        };
        // The framework cannot name the program's types.
        methods.retain(|&mut method| {
            parameter_types(program, method).skip(1).all(|ty| program.class_of(ty).is_none())
        });
        methods
    }
}

/// The overrides in `class` of methods that a platform type above or below `declared` has, `object` aside.
fn declared_through(program: &Program, class: ClassId, declared: TypeId, object: TypeId) -> Selected {
    let mut types = program.supertypes(program.classes[class.index()].ty);
    let related = |ty| [program.is_subtype(ty, declared), program.is_subtype(declared, ty)];
    types.retain(|&ty| ty != object && related(ty).contains(&Answer::Yes));
    let is_declared =
        |&method: &MethodId| types.iter().any(|&ty| program.lets_override(ty, name_of(program, method)));
    program.overrides(class).iter().copied().filter(is_declared).collect()
}
