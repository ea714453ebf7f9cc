//! Abstract objects: making them, their slots, and moving them to the pool.

use smallvec::SmallVec;

use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{Object, ObjectId, ObjectKind, Part, ProcedureId, SetId, Slot};
use crate::facts::types::instance_fields;
use crate::policy::Level;
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, Point, TypeId};

/// What the solver keeps for each object.
#[derive(Default)]
pub(super) struct Storage {
    /// Its slots, in the order they were made.
    pub slots: SmallVec<[(Slot, SetId); 2]>,
}

/// The name of an object that has no allocation site.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shared {
    OfKind(ObjectKind, TypeId),
    /// State that the library hides, or the value of one of its static fields.
    State(String),
    /// What the framework gives to just this callback.
    Parameter(MethodId, TypeId),
    /// An exception whose cause is one that the procedure throws.
    Wrapper(ProcedureId),
    /// An input whose declared levels set it apart from the public ones.
    Input(Vec<Level>),
}

impl Solver<'_> {
    pub(super) fn new_object(
        &mut self,
        kind: ObjectKind,
        ty: TypeId,
        origin: Option<(ProcedureId, Point)>,
    ) -> ObjectId {
        let has_contents = match kind {
            ObjectKind::Made | ObjectKind::Modelled if self.binding.is_stateless(ty) => false,
            ObjectKind::Pool | ObjectKind::Modelled | ObjectKind::Opaque => true,
            // They remember `setAccessible`.
            ObjectKind::Field(_) | ObjectKind::Method(_) => true,
            ObjectKind::Made => match self.program.class_of(ty) {
                Some(class) => {
                    self.program.library_superclass(class) != self.types.object
                        || self.program.is_container(class)
                }
                None => ty != self.types.object,
            },
            _ => false,
        };
        let pooled = kind == ObjectKind::Pool;
        self.objects.push(Object {
            kind,
            ty,
            origin,
            length: None,
            has_contents,
            advances: pooled,
            exposed: false,
            pooled,
            local: false,
            local_contents: false,
            stands_in: false,
            is_javas: false,
        });
        self.storage.push(Storage::default());
        let object = ObjectId::new(self.objects.len() - 1);
        if kind == ObjectKind::Opaque {
            let contents = self.slot(object, Slot::Unkeyed);
            self.insert(contents, object);
        }
        object
    }

    /// The object of that name, and the set of just it.
    pub(super) fn shared_object(&mut self, name: Shared) -> (ObjectId, SetId) {
        if let Some(&known) = self.shared.get(&name) {
            return known;
        }
        let object = match name {
            Shared::OfKind(ObjectKind::Pool, _) => ObjectId::POOL,
            Shared::OfKind(kind, ty) => self.new_object(kind, ty, None),
            Shared::Wrapper(_) => self.new_object(ObjectKind::Modelled, self.types.throwable, None),
            Shared::Parameter(_, ty) => self.new_object(ObjectKind::Modelled, ty, None),
            Shared::State(_) | Shared::Input(_) => {
                self.new_object(ObjectKind::Opaque, self.types.object, None)
            }
        };
        let set = self.singleton(object, Holder::Fixed);
        let Object { kind, ty, .. } = self.objects[object.index()];
        if kind == ObjectKind::Modelled && self.program.is_subtype(ty, self.types.throwable) != Answer::No {
            self.store(object, Part::Contents(None), set);
        }
        self.shared.insert(name, (object, set));
        (object, set)
    }

    pub(super) fn only(&mut self, kind: ObjectKind, ty: TypeId) -> SetId {
        self.shared_object(Shared::OfKind(kind, ty)).1
    }

    /// The objects of every value of a type, if the type alone decides them.
    pub(super) fn decided_by_type(&mut self, ty: TypeId) -> Option<SetId> {
        if !self.program.symbols.is_reference(ty) {
            return Some(SetId::EMPTY);
        }
        let decides = self.binding.is_immutable(ty) && !self.types.is_reflective(ty);
        decides.then(|| self.only(ObjectKind::Immutable, ty))
    }

    /// A set for the values of a type.
    pub(super) fn set_for(&mut self, ty: TypeId, holder: Holder) -> SetId {
        self.decided_by_type(ty).unwrap_or_else(|| self.new_set(holder))
    }

    /// The program class of an object whose class is known.
    pub(super) fn class_of(&self, object: ObjectId) -> Option<ClassId> {
        let object = &self.objects[object.index()];
        if object.kind == ObjectKind::Made { self.program.class_of(object.ty) } else { None }
    }

    /// What `object` is once it is known to have the type. None if it cannot have it.
    pub(super) fn as_type(&mut self, id: ObjectId, ty: TypeId) -> Option<ObjectId> {
        let object = &self.objects[id.index()];
        if object.is_exact() {
            return (self.program.is_subtype(object.ty, ty) != Answer::No).then_some(id);
        }
        // A model's object may also stand for its elements, unless it is an exception or one of Android's.
        let is_only_itself = object.kind == ObjectKind::Modelled
            && (self.is_throwable(object.ty) || self.is_android(object.ty));
        if is_only_itself && !self.program.may_overlap(object.ty, ty) {
            return None;
        }
        if self.program.class_of(ty).is_none() || id == ObjectId::POOL && self.environment.is_closed {
            return Some(id);
        }
        // Outside code may have made an object of one of the program's classes, with who knows what in it.

        (object.ty == self.types.object && !self.never_the_programs.contains(&id)).then(|| {
            // In an app only reflection does that, and it is a gap. Admitting all that implements an
            // interface would add half of the app's libraries to what is reached.
            if !self.environment.is_closed || !self.program.may_be_interface(ty) {
                self.admit(ty);
            }
            ObjectId::POOL
        })
    }

    pub(super) fn is_throwable(&self, ty: TypeId) -> bool {
        self.program.is_subtype(ty, self.types.throwable) == Answer::Yes
    }

    pub(super) fn may_be_rethrown(&self, id: ObjectId) -> bool {
        let object = &self.objects[id.index()];
        let throwable = || self.program.is_subtype(object.ty, self.types.throwable) != Answer::No;
        let is_wrapper = object.kind == ObjectKind::Modelled && self.is_throwable(object.ty);
        id == ObjectId::POOL || is_wrapper || object.kind == ObjectKind::Made && throwable()
    }

    /// The set of the objects that a slot holds.
    pub(super) fn slot(&mut self, object: ObjectId, slot: Slot) -> SetId {
        let (object, slot) =
            slot.of(if self.objects[object.index()].pooled { ObjectId::POOL } else { object });
        if let Some(&set) = self.slots.get(&(object, slot)) {
            return set;
        }
        let set = self.new_set(Holder::Slot(object));
        self.slots.insert((object, slot), set);
        self.storage[object.index()].slots.push((slot, set));
        match slot {
            Slot::Contents if object == ObjectId::POOL => self.saturate(set),
            Slot::Keyed(_) | Slot::Unkeyed => {
                let all = self.slot(object, Slot::Contents);
                self.copy(set, all);
            }
            _ => {}
        }
        if self.objects[object.index()].exposed {
            self.expose_slot(slot, set);
        }
        set
    }

    /// The fields of `object` that can hold objects with state.
    fn reference_fields(&mut self, object: ObjectId) -> Vec<(FieldId, TypeId)> {
        let program = self.program;
        let fields = self.class_of(object).into_iter().flat_map(|class| instance_fields(program, class));
        let typed =
            fields.map(|field| (field, program.symbols.field(program.fields[field.index()].reference).ty));
        typed.filter(|&(_, ty)| self.decided_by_type(ty).is_none()).collect()
    }

    fn has_part(&self, id: ObjectId, part: Part) -> bool {
        let object = &self.objects[id.index()];
        match part {
            Part::Contents(_) => {
                let element = self.program.element_type(object.ty);
                object.has_contents
                    && object.length != Some(0)
                    && element.is_none_or(|ty| self.program.symbols.is_reference(ty))
            }
            _ => matches!(object.kind, ObjectKind::Pool | ObjectKind::Statics | ObjectKind::Made),
        }
    }

    pub(super) fn load(&mut self, object: ObjectId, part: Part, to: SetId) {
        if !self.has_part(object, part) {
            return;
        }
        if part == Part::Fields && self.objects[object.index()].pooled {
            self.open_pooled_fields();
            return self.insert(to, ObjectId::POOL);
        }
        let slots = match part {
            Part::Fields => {
                self.reference_fields(object).iter().map(|&(field, _)| Slot::Field(field)).collect()
            }
            _ => part.read_slots(),
        };
        for slot in slots {
            let held = self.slot(object, slot);
            self.copy(held, to);
        }
    }

    pub(super) fn store(&mut self, object: ObjectId, part: Part, from: SetId) {
        if !self.has_part(object, part) {
            return;
        }
        if let Some(slot) = part.written_slot() {
            let held = self.slot(object, slot);
            let fitting = self
                .program
                .contents_type(self.objects[object.index()].ty)
                .filter(|_| matches!(part, Part::Contents(_)));
            self.cast(from, held, fitting.unwrap_or(self.types.object));
        } else if part == Part::Fields {
            for (field, ty) in self.reference_fields(object) {
                if !self.program.fields[field.index()].access.has(Access::FINAL) {
                    let held = self.slot(object, Slot::Field(field));
                    self.cast(from, held, ty);
                }
            }
        }
    }

    /// Stops telling `object` apart from the others in the pool.
    pub(super) fn pool(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object.index()].pooled, true) {
            return;
        }
        self.note_pooled(object);
        for (slot, own) in std::mem::take(&mut self.storage[object.index()].slots) {
            let pooled = self.slot(ObjectId::POOL, slot);
            self.copy(own, pooled);
            self.copy(pooled, own);
        }
        if let Some(class) = self.class_of(object) {
            self.pool_class(class);
            // The caller has the pool, and so may have this object.
            self.offer(object);
        }
    }

    fn pool_class(&mut self, class: ClassId) {
        if self.is_pooled.insert(class) {
            self.pooled_classes.push(class);
            self.calls.newly_pooled.push(class);
            if self.environment.pooled_fields_are_open {
                self.open_fields_of(class);
            }
        }
    }

    /// Unknown code has the pool, so it may swap the fields of pooled objects with anything in it.
    fn open_pooled_fields(&mut self) {
        if !std::mem::replace(&mut self.environment.pooled_fields_are_open, true) {
            for class in self.pooled_classes.clone() {
                self.open_fields_of(class);
            }
        }
    }

    fn open_fields_of(&mut self, class: ClassId) {
        let contents = self.slot(ObjectId::POOL, Slot::Contents);
        for field in instance_fields(self.program, class) {
            let ty = self.program.symbols.field(self.program.fields[field.index()].reference).ty;
            if self.decided_by_type(ty).is_none() {
                let held = self.slot(ObjectId::POOL, Slot::Field(field));
                self.consume(held, Consumer::Copy(contents));
                self.insert(held, ObjectId::POOL);
            }
        }
    }
}
