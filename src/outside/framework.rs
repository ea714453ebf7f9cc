//! A framework, such as Android: it keeps the objects that it is given, and calls them back later.
//!
//! What it keeps is not followed through its own objects, which would alias nearly all of them. An object that it
//! makes *stands in* for what it keeps: cast to a class of the program, it is any kept object of that class.

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::callbacks::Need;
use super::library::{Call, CallId};
use super::properties::PROPERTY;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Binding, Callback, Model, Place, Root};
use crate::program::types::instance_fields;
use crate::program::{Answer, ClassId, MethodId, Op, Program, TypeId};

/// The hidden state that lists the views by their ids.
pub(super) const VIEWS: &str = "views";

/// The classes whose objects stand for hidden state. One that the framework gives to a callback may be any.
const STORES: [(&str, &str); 3] = [
    ("Landroid/content/SharedPreferences;", "preferences"),
    ("Landroid/content/SharedPreferences$Editor;", "preferences"),
    ("Landroid/database/sqlite/SQLiteDatabase;", "databases"),
];

#[derive(Default)]
pub(super) struct Framework<'p> {
    /// Its own objects, and whether each may also be a library object that the program made.
    pub stand_ins: HashMap<ObjectId, bool>,
    kept: HashSet<ObjectId>,
    /// The kept objects below each type of the program or of listener, and their set once a cast has asked for it.
    by_type: HashMap<TypeId, (Vec<ObjectId>, Option<SetId>)>,
    /// The sets of `by_type`, in the order they were made.
    asked: Vec<SetId>,
    /// The objects that stand for those of each class which are made out of a parcel or a stream.
    decoded: HashMap<(ObjectId, ClassId), SetId>,
    /// The members that each reflective call has used.
    pub reflected: HashSet<(CallId, &'p str)>,
    /// How many procedures have been looked at for what they let escape.
    pub crashes_seen: usize,
}

/// Whether objects of the class can be made out of data, by code that is not followed.
pub fn is_decoded(program: &Program, class: TypeId) -> bool {
    let decoded = ["Ljava/lang/Enum;", "Landroid/os/Parcelable;"].map(|name| program.symbols.find_type(name));
    decoded.into_iter().flatten().any(|above| program.is_subtype(class, above) == Answer::Yes)
}

/// Whether objects of the class are handed over to be called, as components and listeners are, and not written out.
pub fn is_handle(program: &Program, binding: &Binding, class: TypeId) -> bool {
    program.supertypes(class).into_iter().any(|ty| binding.is_stateless(ty))
}

/// Whether it is one of Android's types for what an app gives it to be called.
pub(super) fn is_listener(program: &Program, ty: TypeId) -> bool {
    let name = program.symbols.descriptor(ty);
    name.starts_with("Landroid/")
        && ["Listener;", "Callback;", "Delegate;"].iter().any(|end| name.ends_with(end))
}

impl<'p> Outside<'p, '_> {
    pub(super) fn is_frameworks(&self, call: CallId) -> bool {
        self.call(call).model.is_some_and(|model| model.framework)
    }

    pub(super) fn is_android(&self, ty: TypeId) -> bool {
        self.program.symbols.descriptor(ty).starts_with("Landroid/")
    }

    /// What every method of a framework does, whatever else its model says.
    pub(super) fn enter_framework(&mut self, call: CallId, model: &Model) {
        let effects = self.effects(call);
        (effects.detached, effects.takes_results) =
            (true, model.calls.iter().any(|callback| callback.to.is_some()));
        for (index, (objects, declared)) in (0..=u8::MAX).zip(self.operands_at(call, &Root::Arguments)) {
            self.hook(objects, Hook::Keep);
            if model.fallback && (self.holds_numbers(declared) || self.binding.is_output(declared)) {
                self.write_place(call, &Place { root: Root::Argument(index), ..Place::RECEIVER }, 0);
            }
        }
        // A builder returns itself.
        let Call { receivers, result, proto, .. } = *self.call(call);
        if let Some(receivers) = receivers.filter(|_| model.fallback && !model.writes.is_empty())
            && proto.result != self.types.object
            && self.program.is_subtype(self.named(call).0, proto.result) == Answer::Yes
        {
            self.heap.copy(receivers, result);
        }
        if is_listener(self.program, proto.result) {
            let kept = self.kept(proto.result);
            self.heap.copy(kept, result);
        }
    }

    /// What a getter of parcelables or serializables returns may also be an object that the app never makes itself.
    pub(super) fn decode(&mut self, stand_in: ObjectId, ty: TypeId, to: SetId) {
        let (program, symbols) = (self.program, &self.program.symbols);
        let Some(place @ (procedure, point)) = self.heap.object(stand_in).origin.filter(|_| self.is_closed)
        else {
            return;
        };
        let op = self.heap.bodies.code(self.copy_of(procedure).id).instructions[point as usize].op;
        let Op::Invoke { method, .. } = op else { return };
        let getter = symbols.string(symbols.method(method).name);
        let encodings =
            [("Parcelable", "Landroid/os/Parcelable;"), ("Serializable", "Ljava/io/Serializable;")];
        let encoding = encodings.into_iter().find(|(word, _)| getter.contains(word));
        let Some(encoding) = encoding.and_then(|(_, name)| symbols.find_type(name)) else { return };
        for class in self.concrete_classes(ty) {
            let own = program.classes[class.index()].ty;
            let is_enum = symbols.descriptor(program.library_superclass(class)) == "Ljava/lang/Enum;";
            if is_enum || program.is_subtype(own, encoding) != Answer::Yes {
                continue;
            }
            if !self.framework.decoded.contains_key(&(stand_in, class)) {
                let (made, held) =
                    (self.heap.make(ObjectKind::Made, own, place), self.heap.new_set(Holder::Shared));
                self.framework.decoded.insert((stand_in, class), made);
                self.initialize_outside(class);
                self.heap.insert(held, stand_in);
                for field in instance_fields(program, class) {
                    let ty = symbols.field(program.fields[field.index()].reference).ty;
                    let fitting = self.heap.set_for(ty, Holder::Shared);
                    self.heap.cast(held, fitting, ty);
                    self.heap.for_each(made, Rule::Store(Part::Field(field), fitting));
                }
            }
            let made = self.framework.decoded[&(stand_in, class)];
            self.heap.copy(made, to);
        }
    }

    /// The parts of `place` that can have state: for a framework, a place for each such operand.
    pub(super) fn stateful(&self, call: CallId, place: &Place) -> SmallVec<[Place; 2]> {
        if !self.is_frameworks(call)
            || !matches!(place.root, Root::Receiver | Root::Argument(_) | Root::Arguments)
        {
            return smallvec![place.clone()];
        }
        let operands = (0..=u8::MAX).zip(self.operands_at(call, &place.root));
        let with_state =
            operands.filter(|&(_, (objects, ty))| !self.is_inert(objects) && !self.binding.is_stateless(ty));
        let root =
            |index| if place.root == Root::Arguments { Root::Argument(index) } else { place.root.clone() };
        with_state.map(|(index, _)| Place { root: root(index), ..*place }).collect()
    }

    /// The framework's object of a library type: the one that it gives to just this method, or else to all.
    pub(super) fn supplied(&mut self, method: Option<MethodId>, ty: TypeId) -> SetId {
        if let Some(&(_, state)) =
            STORES.iter().find(|(class, _)| *class == self.program.symbols.descriptor(ty))
        {
            return self.every_store(state);
        }
        self.heap.decided_by_type(ty).unwrap_or_else(|| {
            let name = method
                .map_or(Shared::OfKind(ObjectKind::Modelled, ty), |method| Shared::Parameter(method, ty));
            let set = self.heap.named(name).1;
            self.stand_in(set);
            set
        })
    }

    /// The receivers, if the call's model keeps this state `within` them. One from a caller may stand for any.
    pub(super) fn state_within(&mut self, call: CallId, name: &str) -> Option<SetId> {
        let Call { model, receivers, .. } = *self.call(call);
        let state = model.filter(|model| model.is_within)?.keyed.as_deref().filter(|&state| state == name)?;
        Some(receivers.filter(|_| self.is_closed).unwrap_or_else(|| self.every_store(state)))
    }

    /// All the objects of some hidden state that has one for each name.
    fn every_store(&mut self, state: &'p str) -> SetId {
        let unnamed = self.heap.named(Shared::State(state.to_owned())).0;
        self.framework.stand_ins.insert(unnamed, true);
        let every = *self.library.every_key.entry(state).or_insert_with(|| self.heap.new_set(Holder::Shared));
        self.heap.insert(every, unnamed);
        every
    }

    /// A model's object of one of Android's classes never stands for its elements.
    pub(super) fn settle_type(&mut self, set: SetId) {
        let id = self.heap.members(set)[0];
        let is_typed =
            self.heap.object(id).kind == ObjectKind::Modelled && self.is_android(self.heap.object(id).ty);
        self.heap.objects[id.index()].is_typed |= is_typed;
    }

    /// Makes the one object of `set` a stand-in, also for its own elements if it may be a container.
    pub(super) fn stand_in(&mut self, set: SetId) {
        let object = self.heap.members(set)[0];
        if self.framework.stand_ins.insert(object, true).is_none() {
            self.settle_type(set);
            if !self.is_android(self.heap.object(object).ty) {
                self.heap.store(object, Part::CONTENTS, set);
            }
        }
    }

    /// Puts in `to` what the stand-in of `set` is as a value of the type, which may be the program's, or an array of one.
    pub(super) fn take_for(&mut self, set: SetId, ty: TypeId, to: SetId) {
        self.heap.cast(set, to, ty);
        if let Some(element) = self.program.element_type(ty).filter(|&ty| self.program.class_of(ty).is_some())
        {
            let array = self.heap.members(set)[0];
            let elements = self.heap.slot(array, Slot::Unkeyed);
            self.heap.cast(set, elements, element);
        }
    }

    /// The framework has `object`, and all that it holds.
    pub(super) fn keep(&mut self, object: ObjectId) {
        if !self.framework.kept.insert(object) {
            return;
        } else if object == ObjectId::POOL {
            return self.framework.asked.iter().for_each(|&set| self.heap.insert(set, object));
        }
        let program = self.program;
        let types = self
            .heap
            .class_of(object)
            .map_or(Vec::new(), |_| program.supertypes(self.heap.object(object).ty));
        for ty in types.into_iter().filter(|&ty| program.class_of(ty).is_some() || is_listener(program, ty)) {
            let (objects, set) = self.framework.by_type.entry(ty).or_default();
            objects.push(object);
            set.iter().for_each(|&set| self.heap.insert(set, object));
        }
        if self.heap.object(object).has_contents {
            let held = self.heap.slot(object, Slot::Contents);
            self.hook(held, Hook::Keep);
        }
    }

    /// The kept objects below one of the program's types, or one of Android's listeners.
    pub(super) fn kept(&mut self, ty: TypeId) -> SetId {
        let Framework { by_type, kept, asked, .. } = &mut self.framework;
        let (objects, set) = by_type.entry(ty).or_default();
        *set.get_or_insert_with(|| {
            let set = self.heap.new_set(Holder::Shared);
            objects.iter().chain(kept.get(&ObjectId::POOL)).for_each(|&object| self.heap.insert(set, object));
            asked.push(set);
            set
        })
    }

    /// Registers a detached callback. On `args` with no names, each parameter's type picks the methods.
    pub(super) fn register(&mut self, call: CallId, callback: &'p Callback, with: SetId, to: SetId) {
        if callback.methods == [PROPERTY] {
            return self.register_property(call, callback, with, to);
        }
        let is_supplied = !callback.with.is_empty() || !callback.methods.is_empty();
        if callback.on != (Place { root: Root::Arguments, ..Place::RECEIVER }) || !callback.methods.is_empty()
        {
            let on = self.objects_at(call, &callback.on);
            return Need::names(callback).for_each(|name| {
                self.hook(on, Hook::CallBack(call, Need::Later(name, is_supplied), with, to))
            });
        }
        for (mut objects, mut declared) in self.operands_at(call, &Root::Arguments) {
            while let Some(element) = self.program.element_type(declared).filter(|_| !self.is_inert(objects))
            {
                let elements = self.temporary(call);
                self.heap.for_each(objects, Rule::Load(Part::CONTENTS, elements));
                (objects, declared) = (elements, element);
            }
            // An object that extends one of Android's classes is registered by its constructor.
            let is_class = self.program.is_platform(declared) && !self.program.may_be_interface(declared);
            if !(is_class && self.is_android(declared)) && self.heap.decided_by_type(declared).is_none() {
                self.hook(objects, Hook::CallBack(call, Need::Through(declared, is_supplied), with, to));
            }
        }
    }
}
