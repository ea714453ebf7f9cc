//! The primitives on objects: making them, copying and casting them, their slots, and the pool.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::sets::{Holder, HookId, RequestId, Rule, Sets};
use super::terms::*;
use crate::policy::Binding;
use crate::program::types::{Types, instance_fields};
use crate::program::{Access, Answer, ClassId, FieldId, FieldRef, MethodId, Point, Program, TypeId};

/// Where a run meets code outside the program.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A call leaves the program, with the object as its receiver, or else with all that its first operand may be.
    Leaves(RequestId, Exit, Option<ObjectId>),
    /// The object has come to a set with this hook.
    Hook(HookId, ObjectId),
    /// An object of outside code's is taken for one of the program's classes. The set is for what it then is.
    Narrowed(ObjectId, TypeId, SetId),
    /// An instruction reads a field that the library declares.
    LibraryField(ProcedureId, Point, FieldRef, Touch),
    /// One reads a static field of the program.
    StaticField(FieldId),
    /// A method that has declared signatures runs without one.
    Declared(MethodId),
    /// An exposed object has a new slot.
    Slot(Slot, SetId),
    Pooled(ObjectId),
}

/// A way out of the program.
#[derive(Clone, Copy, Debug)]
pub enum Exit {
    /// To the library's method for objects of this class.
    Library(TypeId),
    Native(MethodId),
    /// To whatever the bootstrap method of an `invoke-custom` links.
    Bootstrapped,
}

pub struct Objects<'p> {
    pub program: &'p Program,
    pub binding: &'p Binding<'p>,
    pub types: Types,
    pub objects: Vec<Object>,
    /// The classes that have objects in the pool.
    pub pooled_classes: Vec<ClassId>,
    pub(super) is_pooled: HashSet<ClassId>,
    pub(super) sets: Sets,
    pub(super) slots: HashMap<(ObjectId, Slot), SetId>,
    pub(super) shared: HashMap<Shared, (ObjectId, SetId)>,
    pub(super) events: VecDeque<Event>,
    /// By object: its slots, in the order they were made.
    storage: Vec<SmallVec<[(Slot, SetId); 2]>>,
    /// The most objects of a set before they are pooled.
    limit: usize,
    /// Something has read every field of the pool, and may have swapped them.
    is_pool_open: bool,
}

impl<'p> Objects<'p> {
    pub(super) fn new(program: &'p Program, binding: &'p Binding<'p>, limit: usize) -> Self {
        let (objects, pooled_classes, is_pooled, sets, slots, shared, events, storage) = Default::default();
        let (types, is_pool_open) = (Types::of(program), false);
        let mut all = Objects {
            program,
            binding,
            types,
            objects,
            pooled_classes,
            is_pooled,
            sets,
            slots,
            shared,
            events,
            storage,
            limit,
            is_pool_open,
        };
        all.new_object(ObjectKind::Pool, types.object, None);
        all.new_object(ObjectKind::Statics, types.object, None);
        all.sets.add(Holder::Fixed, None);
        all.sets.add(Holder::Fixed, Some(ObjectId::STATICS));
        all
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.index()]
    }

    /// What the set has so far.
    pub fn members(&self, set: SetId) -> &[ObjectId] {
        &self.sets.all[set.index()].members
    }

    /// Whether nothing can be added to the set.
    pub fn is_fixed(&self, set: SetId) -> bool {
        self.sets.all[set.index()].holder == Holder::Fixed
    }

    /// The program class of an object whose class is known.
    pub fn class_of(&self, id: ObjectId) -> Option<ClassId> {
        self.program.class_of(self.object(id).ty).filter(|_| self.object(id).kind == ObjectKind::Made)
    }

    pub fn is_throwable(&self, ty: TypeId) -> bool {
        self.program.is_subtype(ty, self.types.throwable) == Answer::Yes
    }

    pub fn new_set(&mut self, holder: Holder) -> SetId {
        self.sets.add(holder, None)
    }

    pub fn new_object(
        &mut self,
        kind: ObjectKind,
        ty: TypeId,
        origin: Option<(ProcedureId, Point)>,
    ) -> ObjectId {
        let (program, object) = (self.program, self.types.object);
        let has_contents = match kind {
            ObjectKind::Made | ObjectKind::Modelled if self.binding.is_stateless(ty) => false,
            ObjectKind::Made => program.class_of(ty).map_or(ty != object, |class| {
                program.library_superclass(class) != object || program.is_container(class)
            }),
            ObjectKind::Pool | ObjectKind::Modelled | ObjectKind::Opaque => true,
            // They remember `setAccessible`.
            ObjectKind::Members(_) | ObjectKind::Method(_) => true,
            _ => false,
        };
        let (pooled, is_typed) =
            (kind == ObjectKind::Pool, kind == ObjectKind::Modelled && self.is_throwable(ty));
        self.objects.push(Object {
            kind,
            ty,
            origin,
            has_contents,
            pooled,
            advances: pooled,
            is_typed,
            ..Object::default()
        });
        self.storage.push(SmallVec::new());
        ObjectId::new(self.objects.len() - 1)
    }

    /// The set of a new object that an instruction makes.
    pub fn make(&mut self, kind: ObjectKind, ty: TypeId, (procedure, point): (ProcedureId, Point)) -> SetId {
        let object = self.new_object(kind, ty, Some((procedure, point)));
        if kind == ObjectKind::Opaque {
            self.hold_itself(object);
        }
        self.sets.add(Holder::Frame(procedure), Some(object))
    }

    /// The object stands for its own elements too.
    pub fn hold_itself(&mut self, object: ObjectId) {
        let contents = self.slot(object, Slot::Unkeyed);
        self.insert(contents, object);
    }

    /// The object of that name, and the set of just it.
    pub fn named(&mut self, name: Shared) -> (ObjectId, SetId) {
        if let Some(&known) = self.shared.get(&name) {
            return known;
        }
        let (kind, ty) = match name {
            Shared::OfKind(kind, ty) => (kind, ty),
            Shared::Wrapper(_) => (ObjectKind::Modelled, self.types.throwable),
            Shared::Parameter(_, ty) => (ObjectKind::Modelled, ty),
            Shared::State(_) | Shared::Registry(_) | Shared::Input(_) => {
                (ObjectKind::Opaque, self.types.object)
            }
        };
        let object = if kind == ObjectKind::Pool { ObjectId::POOL } else { self.new_object(kind, ty, None) };
        let set = self.sets.add(Holder::Fixed, Some(object));
        if kind == ObjectKind::Modelled && self.program.is_subtype(ty, self.types.throwable) != Answer::No {
            self.store(object, Part::CONTENTS, set);
        } else if let Shared::Registry(name) = &name {
            let listed = self.named(Shared::State(name.clone())).1;
            self.store(object, Part::CONTENTS, listed);
        } else if kind == ObjectKind::Opaque && !matches!(&name, Shared::Input(levels) if levels.len() > 1) {
            self.hold_itself(object);
        }
        *self.shared.entry(name).or_insert((object, set))
    }

    /// The same, if something has asked for it.
    pub fn find(&self, name: &Shared) -> Option<(ObjectId, SetId)> {
        self.shared.get(name).copied()
    }

    /// The set of the one object of that kind and type.
    pub fn only(&mut self, kind: ObjectKind, ty: TypeId) -> SetId {
        self.named(Shared::OfKind(kind, ty)).1
    }

    /// The objects of every value of a type, if the type alone decides them.
    pub fn decided_by_type(&mut self, ty: TypeId) -> Option<SetId> {
        if !self.program.symbols.is_reference(ty) {
            return Some(SetId::EMPTY);
        }
        (self.binding.is_immutable(ty) && !self.types.is_reflective(ty))
            .then(|| self.only(ObjectKind::Immutable, ty))
    }

    /// A set for the values of a type.
    pub fn set_for(&mut self, ty: TypeId, holder: Holder) -> SetId {
        self.decided_by_type(ty).unwrap_or_else(|| self.new_set(holder))
    }

    pub fn for_each(&mut self, set: SetId, rule: Rule) {
        self.sets.for_each(set, rule);
    }

    pub fn insert(&mut self, id: SetId, object: ObjectId) {
        let set = &self.sets.all[id.index()];
        if set.saturated {
            self.pool(object);
        } else if set.holder == Holder::Fixed
            || self.sets.has(id, object)
            || self.object(object).pooled && self.sets.has(id, ObjectId::POOL)
        {
        } else if set.members.len() < self.limit {
            self.sets.push(id, object);
        } else {
            self.saturate(id);
            self.pool(object);
        }
    }

    /// Makes `to` include `from`.
    pub fn copy(&mut self, from: SetId, to: SetId) {
        if from != to && !self.is_fixed(to) {
            self.for_each(from, Rule::Copy(to));
        }
    }

    /// Makes `to` include the objects of `from` that can have the type.
    pub fn cast(&mut self, from: SetId, to: SetId, ty: TypeId) {
        if ty == self.types.object {
            self.copy(from, to);
        } else if !self.is_fixed(to) {
            self.for_each(from, Rule::Cast(to, ty));
        }
    }

    /// Whether the object can have the type. None if only outside code can say what it then is.
    pub(super) fn fits(&self, id: ObjectId, ty: TypeId) -> Option<bool> {
        let object = self.object(id);
        match self.program.class_of(ty) {
            _ if object.is_exact() => Some(self.program.is_subtype(object.ty, ty) != Answer::No),
            Some(_) => None,
            None => Some(!object.is_typed || self.program.may_overlap(object.ty, ty)),
        }
    }

    /// The set of the objects that a slot holds.
    pub fn slot(&mut self, object: ObjectId, slot: Slot) -> SetId {
        let (object, slot) = slot.of(if self.object(object).pooled { ObjectId::POOL } else { object });
        if let Some(&set) = self.slots.get(&(object, slot)) {
            return set;
        }
        let set = self.new_set(Holder::Slot(object));
        self.slots.insert((object, slot), set);
        self.storage[object.index()].push((slot, set));
        match slot {
            Slot::Contents if object == ObjectId::POOL => self.saturate(set),
            Slot::Keyed(_) | Slot::Unkeyed => {
                let all = self.slot(object, Slot::Contents);
                self.copy(set, all);
            }
            _ => {}
        }
        self.events.extend(self.object(object).exposed.then_some(Event::Slot(slot, set)));
        set
    }

    /// The slots that the object has so far.
    pub fn slots_of(&self, object: ObjectId) -> &[(Slot, SetId)] {
        &self.storage[object.index()]
    }

    /// The fields of a class that can hold objects with state, each with its type.
    fn reference_fields(&mut self, class: Option<ClassId>) -> Vec<(FieldId, TypeId)> {
        let program = self.program;
        let fields = class.into_iter().flat_map(|class| instance_fields(program, class));
        let typed =
            fields.map(|field| (field, program.symbols.field(program.fields[field.index()].reference).ty));
        typed.filter(|&(_, ty)| self.decided_by_type(ty).is_none()).collect()
    }

    fn can_hold(&self, id: ObjectId, part: Part) -> bool {
        let (program, object) = (self.program, self.object(id));
        let holds_objects =
            || program.element_type(object.ty).is_none_or(|ty| program.symbols.is_reference(ty));
        match part {
            Part::Contents(_) => object.has_contents && object.length != Some(0) && holds_objects(),
            _ => matches!(object.kind, ObjectKind::Pool | ObjectKind::Statics | ObjectKind::Made),
        }
    }

    pub(super) fn load(&mut self, object: ObjectId, part: Part, to: SetId) {
        let slots = match part {
            _ if !self.can_hold(object, part) => return,
            Part::Fields if self.object(object).pooled => {
                if !std::mem::replace(&mut self.is_pool_open, true) {
                    self.pooled_classes.clone().into_iter().for_each(|class| self.open_fields(class));
                }
                return self.insert(to, ObjectId::POOL);
            }
            Part::Fields => self
                .reference_fields(self.class_of(object))
                .iter()
                .map(|field| Slot::Field(field.0))
                .collect(),
            _ => part.read_slots(),
        };
        for slot in slots {
            let held = self.slot(object, slot);
            self.copy(held, to);
        }
    }

    pub fn store(&mut self, object: ObjectId, part: Part, from: SetId) {
        if !self.can_hold(object, part) {
        } else if let Some(slot) = part.written_slot() {
            let fitting =
                self.program.contents_type(self.object(object).ty).filter(|_| part.whole() == Part::CONTENTS);
            let held = self.slot(object, slot);
            self.cast(from, held, fitting.unwrap_or(self.types.object));
        } else if part == Part::Fields {
            for (field, ty) in self.reference_fields(self.class_of(object)) {
                if !self.program.fields[field.index()].access.has(Access::FINAL) {
                    let held = self.slot(object, Slot::Field(field));
                    self.cast(from, held, ty);
                }
            }
        }
    }

    /// Gives the set the pool, and pools all that it has and gets.
    pub fn saturate(&mut self, id: SetId) {
        self.sets.all[id.index()].saturated = true;
        if !self.sets.has(id, ObjectId::POOL) {
            self.sets.push(id, ObjectId::POOL);
        }
        self.members(id).to_vec().into_iter().for_each(|member| self.pool(member));
    }

    /// Stops telling `object` apart from the others in the pool.
    pub fn pool(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object.index()].pooled, true) {
            return;
        }
        for (slot, own) in std::mem::take(&mut self.storage[object.index()]) {
            let pooled = self.slot(ObjectId::POOL, slot);
            self.copy(own, pooled);
            self.copy(pooled, own);
        }
        if let Some(class) = self.class_of(object).filter(|&class| self.is_pooled.insert(class)) {
            self.pooled_classes.push(class);
            if self.is_pool_open {
                self.open_fields(class);
            }
        }
        self.events.push_back(Event::Pooled(object));
    }

    fn open_fields(&mut self, class: ClassId) {
        let contents = self.slot(ObjectId::POOL, Slot::Contents);
        for (field, _) in self.reference_fields(Some(class)) {
            let held = self.slot(ObjectId::POOL, Slot::Field(field));
            self.copy(held, contents);
            self.insert(held, ObjectId::POOL);
        }
    }
}
