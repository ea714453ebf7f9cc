//! The caller of the entry points: the objects that it can make, and those that it can get and hand back.

use hashbrown::{HashMap, HashSet};

use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Extended, Level, declared_levels};
use crate::program::types::{has_receiver, instance_fields, parameter_types};
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, TypeId};

#[derive(Default)]
pub(super) struct Caller {
    /// The types of which objects from outside are in the pool.
    admitted: HashSet<TypeId>,
    /// Those for which the caller may pass the pool, and whether `fits` is still true of them.
    accepted: HashSet<TypeId>,
    accepts_more: bool,
    /// The objects of the program's making that it has.
    exposed: Vec<ObjectId>,
    /// For each class, the object that stands for those that the caller makes.
    made: HashMap<ClassId, ObjectId>,
    /// The classes of those whose fields are still empty.
    unfilled: Vec<ClassId>,
    /// What the caller can pass for a type of the program, unless that is the pool.
    by_class: HashMap<TypeId, SetId>,
    /// Those that it has or that are pooled, under each of their types.
    gotten: HashMap<TypeId, Vec<ObjectId>>,
    fits: HashMap<TypeId, bool>,
    /// Static fields that are read, and that may turn out never to be written.
    pub read_statics: Vec<FieldId>,
}

impl<'p> Outside<'p, '_> {
    pub(super) fn enter(&mut self, entries: &[MethodId]) {
        let program = self.program;
        let classes = || entries.iter().map(|entry| program.methods[entry.index()].class);
        let only = classes().next().filter(|&first| classes().all(|class| class == first));
        self.heap.initialized = only.map_or(Vec::new(), |class| program.initialized_with(class));
        [ObjectId::POOL, ObjectId::STATICS]
            .into_iter()
            .for_each(|id| self.heap.objects[id.index()].exposed = true);
        for &entry in entries {
            match self.binding.method(entry).map_or(0, |entries| entries.signatures.len()) {
                0 | 1 => self.call_from_outside(entry, None),
                _ => self.call_each_signature(entry),
            }
        }
        self.fill_inputs();
    }

    /// A body must have each of its declared signatures, for any arguments that they allow.
    pub(super) fn call_each_signature(&mut self, method: MethodId) {
        let signatures = self.binding.method(method).map_or(0, |entries| entries.signatures.len());
        (0..signatures).for_each(|index| self.call_from_outside(method, Some(index)));
    }

    fn call_from_outside(&mut self, method: MethodId, signature: Option<usize>) {
        let (program, id) = (self.program, self.heap.general(method, signature));
        let procedure = &mut self.heap.procedures[id.index()];
        procedure.is_root = true;
        let (outputs, sets) = ([procedure.returned, procedure.thrown], procedure.parameters.clone());
        let levels = declared_levels(has_receiver(program, method), procedure.signature);
        for ((set, ty), level) in sets.into_iter().zip(parameter_types(program, method)).zip(levels) {
            self.supply(set, ty, level);
        }
        let mut initializers = self.initialize_outside(program.methods[method.index()].class);
        initializers.retain(|&initializer| initializer != id);
        self.heap.procedures[id.index()].initializers = initializers;
        outputs.into_iter().for_each(|set| self.hook(set, Hook::Expose));
    }

    pub(super) fn initialize_outside(&mut self, class: ClassId) -> Vec<ProcedureId> {
        let classes = self.program.initialized_with(class).into_iter();
        let initializers: Vec<ProcedureId> =
            classes.filter_map(|class| self.heap.initializer(class)).collect();
        initializers.iter().for_each(|initializer| self.heap.procedures[initializer.index()].is_root = true);
        initializers
    }

    /// Adds what outside code may put in a place of that type and declared level.
    fn supply(&mut self, place: SetId, ty: TypeId, declared: Option<&Extended>) {
        let (program, is_own) = (self.program, self.program.class_of(ty).is_some());
        if self.heap.decided_by_type(ty).is_some() {
            return;
        } else if is_own && self.setting.inputs_by_class && !self.is_closed {
            let own = self.objects_of_class(ty);
            return self.heap.copy(own, place);
        }
        // The fields of the program's classes have levels of their own.
        let input = self.input(match declared.filter(|_| !is_own) {
            Some(Extended { level, contents }) if contents.is_empty() => std::slice::from_ref(level),
            Some(Extended { contents, .. }) => contents,
            None => &[],
        });
        self.heap.copy(input, place);
        if self.heap.members(input) == [ObjectId::POOL] {
            for ty in
                std::iter::successors(Some(ty), |&ty| program.element_type(ty)).filter(|_| !self.is_closed)
            {
                self.caller.accepts_more |= self.caller.accepted.insert(ty);
            }
            return if !self.is_closed {
                self.admit(ty)
            };
        }
        // A secret input may be an object of the program's too, or hold some.
        let (mut ty, mut holders, mut objects) = (ty, None, input);
        while let Some(element) = program.element_type(ty) {
            let elements = self.heap.new_set(Holder::Shared);
            self.heap.for_each(objects, Rule::Load(Part::CONTENTS, elements));
            (ty, holders, objects) = (element, Some(objects), elements);
        }
        match (
            self.heap.decided_by_type(ty).map_or_else(|| self.objects_of_class(ty), |_| SetId::EMPTY),
            holders,
        ) {
            (own, Some(holders)) => self.heap.for_each(holders, Rule::Store(Part::CONTENTS, own)),
            (own, None) => self.heap.copy(own, place),
        }
    }

    /// Inputs whose contents differ in level cannot be the same object, so they get one each.
    fn input(&mut self, levels: &[Level]) -> SetId {
        let secret = levels.iter().rposition(|&level| level != self.binding.policy.lattice.bottom());
        let mut inner = self.heap.only(ObjectKind::Pool, self.types.object);
        for start in (0..secret.map_or(0, |last| last + 1)).rev() {
            let (object, set) = self.heap.named(Shared::Input(levels[start..].to_vec()));
            if self.open(object) && start + 1 < levels.len() {
                self.heap.store(object, Part::CONTENTS, inner);
            }
            inner = set;
        }
        inner
    }

    /// The caller's objects of the program's classes below `ty`: those that it makes, and those that it gets.
    fn objects_of_class(&mut self, ty: TypeId) -> SetId {
        self.caller.by_class.get(&ty).copied().unwrap_or_else(|| {
            let (set, made) = (self.heap.new_set(Holder::Shared), self.made_outside(ty));
            made.iter()
                .chain(self.caller.gotten.get(&ty).into_iter().flatten())
                .for_each(|&id| self.heap.insert(set, id));
            *self.caller.by_class.entry(ty).or_insert(set)
        })
    }

    /// The classes that an object of `ty` from outside may have. If the program has none that is concrete, the caller
    /// has its own, for which `ty` stands.
    pub(super) fn instantiable(&self, ty: TypeId) -> Vec<ClassId> {
        let classes = self.concrete_classes(ty);
        if classes.is_empty() { self.program.class_of(ty).into_iter().collect() } else { classes }
    }

    /// The program's classes below `ty` that can have objects.
    pub(super) fn concrete_classes(&self, ty: TypeId) -> Vec<ClassId> {
        let (program, mut classes) = (self.program, self.program.subclasses(ty));
        classes.retain(|class| {
            let class = &program.classes[class.index()];
            !class.generated
                && !class.access.has(Access::ABSTRACT)
                && program.is_subtype(class.ty, ty) == Answer::Yes
        });
        classes
    }

    fn made_outside(&mut self, ty: TypeId) -> Vec<ObjectId> {
        let each = self.instantiable(ty).into_iter().map(|class| {
            *self.caller.made.entry(class).or_insert_with(|| {
                self.caller.unfilled.push(class);
                self.heap.new_object(ObjectKind::Made, self.program.classes[class.index()].ty, None)
            })
        });
        each.collect()
    }

    /// Lets the pool have objects of `ty` that come from outside the program.
    pub(super) fn admit(&mut self, ty: TypeId) {
        let program = self.program;
        for ty in std::iter::successors(Some(ty), |&ty| program.element_type(ty)) {
            if self.caller.admitted.insert(ty) && self.heap.decided_by_type(ty).is_none() {
                self.made_outside(ty).into_iter().for_each(|object| self.heap.pool(object));
            }
        }
    }

    /// An object from outside has anything that fits in its fields, and the library state of all the others.
    pub(super) fn fill_inputs(&mut self) -> bool {
        let has_work = !self.caller.unfilled.is_empty() || self.caller.accepts_more;
        while let Some(class) = self.caller.unfilled.pop() {
            let object = self.caller.made[&class];
            self.initialize_outside(class);
            instance_fields(self.program, class).for_each(|field| self.fill(object, field));
            if self.heap.object(object).has_contents {
                let [pooled, own, all] =
                    [(ObjectId::POOL, Slot::Contents), (object, Slot::Unkeyed), (object, Slot::Contents)]
                        .map(|(object, slot)| self.heap.slot(object, slot));
                self.heap.copy(pooled, own);
                self.heap.copy(all, pooled);
            }
            self.open(object);
        }
        // A static field that is never filled asks late, when the caller has objects of the program's already.
        if std::mem::take(&mut self.caller.accepts_more) {
            self.caller.fits.clear();
            self.caller.exposed.clone().into_iter().for_each(|object| self.pool_if_accepted(object));
        }
        has_work
    }

    fn fill(&mut self, object: ObjectId, field: FieldId) {
        let reference = self.program.fields[field.index()].reference;
        let declared = self.binding.field(reference).and_then(|entries| entries.declared.as_ref());
        let ty = self.program.symbols.field(reference).ty;
        if self.heap.decided_by_type(ty).is_none() {
            let held = self.heap.slot(object, Slot::Field(field));
            self.supply(held, ty, declared.map(|declared| &declared.level));
        }
    }

    /// Gives an object from outside to each static field that the program reads and never fills.
    pub(super) fn supply_unwritten_statics(&mut self) -> bool {
        let mut fields = std::mem::take(&mut self.caller.read_statics);
        fields.retain(|&field| {
            let held = self.heap.slot(ObjectId::STATICS, Slot::Field(field));
            !self.is_closed && self.heap.members(held).is_empty()
        });
        fields.sort_unstable();
        fields.dedup();
        fields.iter().for_each(|&field| self.fill(ObjectId::STATICS, field));
        !fields.is_empty()
    }

    /// Lets the caller get at what the object holds. False if it could already.
    fn open(&mut self, object: ObjectId) -> bool {
        let is_new = !std::mem::replace(&mut self.heap.objects[object.index()].exposed, true);
        for (slot, held) in if is_new { self.heap.slots_of(object).to_vec() } else { Vec::new() } {
            self.expose_slot(slot, held);
        }
        is_new
    }

    pub(super) fn expose_slot(&mut self, slot: Slot, held: SetId) {
        let is_private = |field: FieldId| self.program.fields[field.index()].access.has(Access::PRIVATE);
        if slot == Slot::Contents || matches!(slot, Slot::Field(field) if !is_private(field)) {
            self.hook(held, Hook::Expose);
        }
    }

    /// The caller has `object`, and may hand it back.
    pub(super) fn expose(&mut self, object: ObjectId) {
        if self.open(object) {
            self.caller.exposed.push(object);
            self.offer(object);
            self.pool_if_accepted(object);
        }
    }

    /// The caller may pass `object` for any of its types.
    pub(super) fn offer(&mut self, object: ObjectId) {
        let is_own = self.heap.class_of(object).is_some() && self.heap.object(object).origin.is_some();
        for ty in if is_own { self.program.supertypes(self.heap.object(object).ty) } else { Vec::new() } {
            self.caller.gotten.entry(ty).or_default().push(object);
            self.caller.by_class.get(&ty).into_iter().for_each(|&set| self.heap.insert(set, object));
        }
    }

    fn pool_if_accepted(&mut self, id: ObjectId) {
        let (program, Caller { accepted, fits, .. }, object) =
            (self.program, &mut self.caller, self.heap.object(id));
        let is_accepted = match object.kind {
            ObjectKind::Opaque => accepted.iter().any(|&ty| program.class_of(ty).is_none()),
            _ => *fits.entry(object.ty).or_insert_with(|| {
                let may_be_more =
                    program.has_unknown_ancestor(object.ty) || program.element_type(object.ty).is_some();
                program.supertypes(object.ty).iter().any(|ty| accepted.contains(ty))
                    || may_be_more
                        && accepted.iter().any(|&ty| program.is_subtype(object.ty, ty) != Answer::No)
            }),
        };
        if is_accepted {
            self.heap.pool(id);
        }
    }
}
