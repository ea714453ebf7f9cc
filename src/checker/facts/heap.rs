//! Abstract objects: which there are, what they hold, and who can reach them.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::Facts;
use crate::certificate::{Kind, Maker, Object, ObjectId, Objects, Origin, POOL, Part, Scope};
use crate::policy::Binding;
use crate::program::types::instance_fields;
use crate::program::{Access, Answer, ClassId, FieldId, TypeId};

/// What follows from an object's name.
#[derive(Clone, Copy)]
pub struct Info {
    pub kind: Kind,
    pub ty: TypeId,
    /// The type that it names, if it is a `Class`.
    pub subject: TypeId,
    /// Its class, if that is known to be one of the program's.
    pub class: Option<ClassId>,
    /// It has elements, or state that belongs to a library class.
    pub has_contents: bool,
    pub pooled: bool,
}

impl Info {
    /// Whether its class is exactly `ty`.
    pub fn is_exact(&self) -> bool {
        !matches!(self.kind, Kind::Pool | Kind::Statics | Kind::Modelled(_) | Kind::Opaque(_))
    }

    pub fn has_fields(&self) -> bool {
        self.class.is_some() || matches!(self.kind, Kind::Pool | Kind::Statics)
    }

    pub fn stands_in(&self) -> bool {
        matches!(self.kind, Kind::Modelled(Maker::Framework) | Kind::Opaque(Maker::Framework))
    }
}

/// Indices of the claims about objects.
#[derive(Default)]
pub(super) struct Known {
    pub pooled_classes: BTreeSet<ClassId>,
    /// The library classes of the pooled objects, and the program's classes that pooled `Class` objects name.
    pub pooled_types: Vec<TypeId>,
    pub pooled_names: BTreeSet<ClassId>,
    /// Some object that unknown code made is pooled.
    pub pools_unknown: bool,
    /// The kept objects below each type of the program.
    kept: HashMap<TypeId, Objects>,
    /// Unknown code has the pool, and so the fields of pooled objects.
    is_pool_open: bool,
}

/// Makes `set` cover `more`, and tells whether it did not. The pool covers every pooled object.
pub(super) fn add(objects: &[Info], set: &mut Objects, more: &[ObjectId]) -> bool {
    let mut grew = false;
    for &id in more {
        let is_covered = objects[id as usize].pooled && set.first() == Some(&POOL);
        if let (false, Err(at)) = (is_covered, set.binary_search(&id)) {
            set.insert(at, id);
            grew = true;
            if id == POOL {
                set.retain(|&mut other| other == POOL || !objects[other as usize].pooled);
            }
        }
    }
    grew
}

/// The kind of the object that stands for some named state.
pub fn kind_of_state(binding: &Binding, name: &str) -> Kind {
    // A declassified result is named after its method.
    let (name, is_released) = (name.split(' ').next().unwrap_or(name), name.contains(";->"));
    let is_frameworks = binding.is_app() && !is_released || binding.is_frameworks_state(name);
    Kind::Opaque(if is_frameworks { Maker::Framework } else { Maker::Any })
}

impl Facts<'_> {
    pub fn info(&self, id: ObjectId) -> Info {
        self.objects[id as usize]
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.claims.objects[id as usize]
    }

    pub(super) fn add(&self, set: &mut Objects, more: &[ObjectId]) {
        add(&self.objects, set, more);
    }

    /// Takes in the objects of the certificate that it has not seen.
    pub(super) fn read_objects(&mut self) {
        let (program, types) = (self.program, self.types);
        for id in self.objects.len() as ObjectId..self.claims.objects.len() as ObjectId {
            let Object { kind, ref class, ref origin, pooled, kept, .. } = *self.object(id);
            let (subject, origin) = (self.named(class), origin.clone());
            let ty = if kind == Kind::Class { types.class } else { subject };
            let class = program.class_of(ty).filter(|_| kind == Kind::Made);
            let has_contents = match kind {
                Kind::Made | Kind::Modelled(_) if self.binding.is_stateless(ty) => false,
                Kind::Made => class.map_or(ty != types.object, |class| {
                    program.library_superclass(class) != types.object || program.is_container(class)
                }),
                Kind::Pool | Kind::Modelled(_) | Kind::Opaque(_) | Kind::Field(_) | Kind::Method(_) => true,
                Kind::Statics | Kind::Immutable | Kind::Class | Kind::LibraryMethod => false,
            };
            self.objects.push(Info { kind, ty, subject, class, has_contents, pooled });
            self.by_name.insert((kind, subject, origin), id);
            if pooled {
                let inherited = class.map_or(ty, |class| program.library_superclass(class));
                self.heap
                    .pooled_types
                    .extend((!self.heap.pooled_types.contains(&inherited)).then_some(inherited));
                self.heap.pooled_names.extend(self.named_class(id));
                self.heap.pooled_classes.extend(class);
                self.heap.pools_unknown |= matches!(kind, Kind::Opaque(Maker::Any | Maker::Java));
            }
            if kept && class.is_some() && !(pooled && self.object(POOL).kept) {
                for above in program.supertypes(ty) {
                    self.heap.kept.entry(above).or_default().push(id);
                }
            }
        }
    }

    /// The object with this name, if the certificate has it.
    pub fn find(&self, kind: Kind, ty: TypeId, origin: Origin) -> Option<ObjectId> {
        self.by_name.get(&(kind, ty, origin)).copied()
    }

    /// The object with this name, which the certificate must have.
    pub(super) fn the(&mut self, kind: Kind, ty: TypeId, origin: Origin) -> ObjectId {
        self.find(kind, ty, origin.clone()).unwrap_or_else(|| {
            let scope = if let Origin::Site(..) = origin { Scope::Local } else { Scope::Global };
            self.claims.objects.push(Object::new(kind, self.program.symbols.descriptor(ty), origin, scope));
            self.log.note(true, None, "objects", "an abstract object is missing");
            self.read_objects();
            self.objects.len() as ObjectId - 1
        })
    }

    pub(super) fn shared(&mut self, kind: Kind, ty: TypeId) -> Objects {
        Objects::from_slice(&[self.the(kind, ty, Origin::Shared)])
    }

    /// An object that the current instruction makes.
    pub(super) fn made_here(&mut self, kind: Kind, ty: TypeId, index: u8) -> Objects {
        Objects::from_slice(&[self.the(kind, ty, Origin::Site(self.current(), self.log.point, index))])
    }

    pub(super) fn state(&mut self, name: &str) -> Objects {
        let known = self.known.states.get(name).copied();
        let id = known.unwrap_or_else(|| {
            self.the(kind_of_state(self.binding, name), self.types.object, Origin::Named(name.into()))
        });
        self.known.states.entry_ref(name).or_insert(id);
        Objects::from_slice(&[id])
    }

    /// The object for some named state, if any instruction names it.
    pub fn find_state(&self, name: &str) -> Objects {
        self.known.states.get(name).copied().into_iter().collect()
    }

    /// Whether the type alone decides the objects of a value: a number has none, and an immutable class has one.
    pub fn is_decided(&self, ty: TypeId) -> bool {
        !self.program.symbols.is_reference(ty)
            || self.binding.is_immutable(ty) && !self.types.is_reflective(ty)
    }

    /// The objects of a value of the type: those that the type decides, or `otherwise`.
    pub(super) fn typed(&mut self, ty: TypeId, otherwise: impl FnOnce(&mut Self) -> Objects) -> Objects {
        match self.is_decided(ty) {
            true if self.program.symbols.is_reference(ty) => self.shared(Kind::Immutable, ty),
            true => Objects::new(),
            false => otherwise(self),
        }
    }

    /// Whether none of the objects has state, or methods of the program.
    pub(super) fn are_inert(&self, objects: &[ObjectId]) -> bool {
        objects
            .iter()
            .all(|&id| matches!(self.info(id).kind, Kind::Immutable | Kind::Class | Kind::LibraryMethod))
    }

    /// What an object is once it is known to have the type. None if it cannot have it.
    pub(super) fn as_type(&mut self, id: ObjectId, ty: TypeId) -> Option<ObjectId> {
        let (program, info, is_closed) = (self.program, self.info(id), self.outside.is_closed);
        if info.is_exact() {
            return (program.is_subtype(info.ty, ty) != Answer::No).then_some(id);
        }
        // A model's object may also stand for its elements, unless it is an exception or one of Android's.
        let is_only_itself = matches!(info.kind, Kind::Modelled(_))
            && (self.is_throwable(info.ty) || self.is_android(info.ty));
        if is_only_itself && !program.may_overlap(info.ty, ty) {
            return None;
        }
        if program.class_of(ty).is_none() || id == POOL && is_closed {
            return Some(id);
        }
        // Outside code may have made an object of one of the program's classes.
        (info.ty == self.types.object && info.kind != Kind::Opaque(Maker::Java)).then(|| {
            if !is_closed || !program.may_be_interface(ty) {
                self.admit(ty);
            }
            POOL
        })
    }

    /// Those of the objects that can have the type. A stand-in gives what the framework keeps of it.
    pub(super) fn cast(&mut self, objects: &Objects, ty: TypeId) -> Objects {
        if ty == self.types.object {
            return objects.clone();
        }
        let (mut cast, mut stands_in) = (Objects::new(), false);
        let is_own = self.program.class_of(ty).is_some();
        for &id in objects {
            stands_in |= is_own && (self.info(id).stands_in() || id == POOL && self.outside.is_closed);
            if !(is_own && self.info(id).stands_in()) {
                let object = self.as_type(id, ty);
                self.add(&mut cast, object.as_slice());
            }
        }
        if stands_in {
            let mut kept = self.heap.kept.get(&ty).cloned().unwrap_or_default();
            kept.extend(self.object(POOL).kept.then_some(POOL));
            self.escape(&kept, Scope::Global);
            self.add(&mut cast, &kept);
        }
        cast
    }

    /// The object whose parts `id` uses.
    pub fn storage(&self, id: ObjectId) -> ObjectId {
        if self.info(id).pooled { POOL } else { id }
    }

    /// What one part of an object is claimed to hold.
    pub fn held(&self, id: ObjectId, part: &Part) -> &[ObjectId] {
        match self.storage(id) {
            POOL if part.is_contents() => &[POOL],
            storage => self.object(storage).holds.get(part).map_or(&[], |held| held),
        }
    }

    /// The fields of an object. The pool has those of every pooled class.
    pub fn fields_of(&self, id: ObjectId) -> BTreeSet<FieldId> {
        let pooled = self.heap.pooled_classes.iter().copied().take_while(|_| id == POOL);
        pooled.chain(self.info(id).class).flat_map(|class| instance_fields(self.program, class)).collect()
    }

    pub(super) fn field_type(&self, field: FieldId) -> TypeId {
        self.program.symbols.field(self.program.fields[field.index()].reference).ty
    }

    /// Those that can hold objects with state.
    fn reference_fields(&self, id: ObjectId) -> Vec<FieldId> {
        self.fields_of(id).into_iter().filter(|&field| !self.is_decided(self.field_type(field))).collect()
    }

    /// Whether it has contents, and is not an empty array.
    pub fn has_elements(&self, id: ObjectId) -> bool {
        self.info(id).has_contents && self.object(id).length != Some(0)
    }

    fn can_hold(&self, id: ObjectId, part: &Part) -> bool {
        let (program, info) = (self.program, self.info(id));
        let holds_objects =
            || program.element_type(info.ty).is_none_or(|ty| program.symbols.is_reference(ty));
        if part.is_contents() { self.has_elements(id) && holds_objects() } else { info.has_fields() }
    }

    /// What a read of the part gives.
    pub(super) fn load(&mut self, objects: &[ObjectId], part: &Part) -> Objects {
        let mut loaded = Objects::new();
        for &id in objects {
            match part {
                _ if !self.can_hold(id, part) => {}
                Part::Fields if self.info(id).pooled => {
                    self.heap.is_pool_open = true;
                    self.add(&mut loaded, &[POOL]);
                }
                Part::Fields => {
                    for field in self.reference_fields(id) {
                        self.add(&mut loaded, self.held(id, &Part::Field(field.0)));
                    }
                }
                _ => part.seen_by_read().for_each(|part| self.add(&mut loaded, self.held(id, part))),
            }
        }
        loaded
    }

    /// A write of `stored` to the part.
    pub(super) fn store(&mut self, objects: &[ObjectId], part: &Part, stored: &Objects) {
        for &id in objects.iter().filter(|_| !stored.is_empty()) {
            if !self.can_hold(id, part) {
            } else if *part != Part::Fields {
                let element = self.program.contents_type(self.info(id).ty).filter(|_| part.is_contents());
                let stored = self.cast(stored, element.unwrap_or(self.types.object));
                self.hold(id, part, &stored);
            } else if id != POOL {
                for field in self.reference_fields(id) {
                    if !self.program.fields[field.index()].access.has(Access::FINAL) {
                        let stored = self.cast(stored, self.field_type(field));
                        self.hold(id, &Part::Field(field.0), &stored);
                    }
                }
            }
        }
    }

    /// The part must be claimed to hold `stored`. What the pool's contents get must be pooled.
    pub(super) fn hold(&mut self, id: ObjectId, part: &Part, stored: &[ObjectId]) {
        let holder = self.storage(id);
        if holder == POOL && part.is_contents() {
            return stored.iter().for_each(|&id| self.pool(id));
        }
        for part in part.changed_by_write().filter(|_| !stored.is_empty()) {
            let held = self.claims.objects[holder as usize].holds.entry(part.clone()).or_default();
            let grew = add(&self.objects, held, stored);
            self.log.note(
                grew,
                None,
                "objects",
                "a part of an object is not claimed to hold all that it gets",
            );
        }
        for &id in stored {
            if self.owner(holder).is_none() || self.owner(holder) != self.owner(id) {
                self.escape(&[id], Scope::Global);
            }
        }
    }

    /// The procedure whose calls alone can reach the object.
    pub fn owner(&self, id: ObjectId) -> Option<u32> {
        match *self.object(id) {
            Object { origin: Origin::Site(maker, ..), scope: Scope::Local | Scope::View, .. } => Some(maker),
            _ => None,
        }
    }

    /// The objects must have at least this scope.
    pub(super) fn escape(&mut self, objects: &[ObjectId], scope: Scope) {
        for &id in objects {
            let claimed = &mut self.claims.objects[id as usize].scope;
            self.log.note(
                *claimed < scope,
                None,
                "scope",
                "an object that is claimed to be local leaves its call",
            );
            *claimed = scope.max(*claimed);
        }
    }

    /// The object must be pooled.
    pub(super) fn pool(&mut self, id: ObjectId) {
        if !self.info(id).pooled {
            self.log.note(true, None, "pool", "an object that the pool gets is not claimed to be pooled");
            (self.claims.objects[id as usize].pooled, self.objects[id as usize].pooled) = (true, true);
            self.escape(&[id], Scope::Global);
        }
    }

    /// A framework must be claimed to have the objects.
    pub(super) fn keep(&mut self, objects: &[ObjectId]) {
        for &id in objects {
            let kept = std::mem::replace(&mut self.claims.objects[id as usize].kept, true);
            self.log.note(!kept, None, "kept", "an object that a framework gets is not claimed to be kept");
        }
    }

    /// What objects hold without any instruction having put it there.
    pub(super) fn check_heap(&mut self) {
        for id in 0..self.objects.len() as ObjectId {
            let (info, origin) = (self.info(id), &self.object(id).origin);
            let may_be_thrown = self.program.is_subtype(info.ty, self.types.throwable) != Answer::No;
            let mut held = Objects::new();
            match (info.kind, origin) {
                (_, Origin::Input(levels)) if levels.len() > 1 => {}
                (Kind::Opaque(_), _) => held.push(id),
                (Kind::Modelled(_), Origin::Shared | Origin::Parameter(_) | Origin::Wrapper(_))
                    if may_be_thrown =>
                {
                    held.push(id)
                }
                _ => {}
            }
            held.extend((info.stands_in() && !self.is_android(info.ty)).then_some(id));
            if self.can_hold(id, &Part::Contents) {
                self.hold(id, &Part::Contents, &held);
            }
            if self.object(id).kept && info.has_contents {
                self.keep(&Objects::from_slice(self.held(id, &Part::Contents)));
            }
        }
        for field in if self.heap.is_pool_open { self.reference_fields(POOL) } else { Vec::new() } {
            let part = Part::Field(field.0);
            self.hold(POOL, &Part::Contents, &Objects::from_slice(self.held(POOL, &part)));
            self.hold(POOL, &part, &[POOL]);
        }
    }

    pub(super) fn is_throwable(&self, ty: TypeId) -> bool {
        self.program.is_subtype(ty, self.types.throwable) == Answer::Yes
    }

    pub(super) fn is_android(&self, ty: TypeId) -> bool {
        self.program.symbols.descriptor(ty).starts_with("Landroid/")
    }
}
