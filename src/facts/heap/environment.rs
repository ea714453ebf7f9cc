//! The caller of the entry points: the objects it can make, and those it can get and hand back.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::objects::Shared;
use super::procedures::Context;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{ObjectId, ObjectKind, Part, ProcedureId, SetId, Slot};
use crate::facts::types::{has_receiver, instance_fields, parameter_types};
use crate::policy::declared_levels;
use crate::policy::{Extended, Level};
use crate::program::entries::is_closed;
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, TypeId};

#[derive(Default)]
pub(super) struct Environment {
    /// The types of which objects may come from outside the program.
    admitted: HashSet<TypeId>,
    /// For each class, the object that stands for those that the caller makes.
    made_outside: HashMap<ClassId, ObjectId>,
    /// Those of them whose fields are still empty.
    pub unfilled: Vec<(ClassId, ObjectId)>,
    /// What the caller can pass for a class of the program, unless that is the pool.
    by_class: HashMap<TypeId, SetId>,
    /// The types for which the entry points, or the fields that they lead to, take the pool.
    accepted: Vec<TypeId>,
    initializers: HashMap<ClassId, Vec<ProcedureId>>,
    fits: HashMap<TypeId, bool>,
    /// The classes that are initialized before any entry point runs.
    pub initialized: Vec<ClassId>,
    /// Static fields that are read, and that may turn out never to be written.
    pub read_statics: Vec<FieldId>,
    pub pooled_fields_are_open: bool,
    /// The program is an app that only its launcher starts, so no caller makes objects for it.
    pub is_closed: bool,
}

impl Solver<'_> {
    pub(super) fn enter(&mut self, entries: &[MethodId]) {
        let program = self.program;
        self.environment.is_closed = is_closed(program, entries);
        let mut classes = entries.iter().map(|entry| program.methods[entry.index()].class);
        if let Some(first) = classes.next()
            && classes.all(|class| class == first)
        {
            self.environment.initialized = program.initialized_with(first);
        }
        self.objects[ObjectId::POOL.index()].exposed = true;
        self.objects[ObjectId::STATICS.index()].exposed = true;
        for &entry in entries {
            if self.binding.method(entry).is_none_or(|entries| entries.signatures.len() < 2) {
                let procedure = self.procedure(entry, Context::Any);
                self.call_from_outside(procedure);
            } else {
                self.check_signatures(entry);
            }
        }
        while let Some((class, object)) = self.environment.unfilled.pop() {
            self.fill(class, object);
        }
        let mut accepted: Vec<TypeId> = self.environment.admitted.iter().copied().collect();
        accepted.sort_unstable();
        self.environment.accepted = accepted;
    }

    /// Types a method that has several signatures once under each, with any arguments that it allows.
    pub(super) fn check_signatures(&mut self, method: MethodId) {
        for index in 0..self.binding.method(method).map_or(0, |entries| entries.signatures.len()) {
            let procedure = self.procedure(method, Context::Signature(index as u32));
            self.call_from_outside(procedure);
        }
    }

    fn initialize_outside(&mut self, class: ClassId) -> Vec<ProcedureId> {
        if let Some(known) = self.environment.initializers.get(&class) {
            return known.clone();
        }
        // An initializer may itself be checked from outside, which comes back here.
        self.environment.initializers.insert(class, Vec::new());
        let classes = self.program.initialized_with(class);
        let initializers: Vec<ProcedureId> =
            classes.into_iter().filter_map(|class| self.initializer(class)).collect();
        initializers.iter().for_each(|initializer| self.procedures[initializer.index()].is_root = true);
        self.environment.initializers.insert(class, initializers.clone());
        initializers
    }

    fn call_from_outside(&mut self, id: ProcedureId) {
        let procedure = &mut self.procedures[id.index()];
        procedure.is_root = true;
        let Some(method) = procedure.method.as_ref().map(|method| method.id) else { return };
        let (returned, thrown, sets) = (procedure.returned, procedure.thrown, procedure.parameters.clone());
        let levels = declared_levels(has_receiver(self.program, method), procedure.signature);
        for ((set, ty), level) in sets.into_iter().zip(parameter_types(self.program, method)).zip(levels) {
            let supplied = self.supplied(ty, level);
            self.copy(supplied, set);
        }
        let mut initializers = self.initialize_outside(self.program.methods[method.index()].class);
        initializers.retain(|&initializer| initializer != id);
        self.procedures[id.index()].initializers = initializers;
        self.consume(returned, Consumer::Expose);
        self.consume(thrown, Consumer::Expose);
    }

    /// What code outside the program may put in a place of that type and declared level.
    fn supplied(&mut self, ty: TypeId, declared: Option<&Extended>) -> SetId {
        if let Some(set) = self.decided_by_type(ty) {
            return set;
        }
        // The fields of the program's classes have levels of their own.
        if self.program.class_of(ty).is_some()
            && self.precision.inputs_by_class
            && !self.environment.is_closed
        {
            return self.objects_of_class(ty);
        }
        let levels = match declared.filter(|_| self.program.class_of(ty).is_none()) {
            Some(Extended { level, contents }) if contents.is_empty() => std::slice::from_ref(level),
            Some(Extended { contents, .. }) => &contents[..],
            None => &[],
        };
        let supplied = self.input(levels);
        if self.sets[supplied.index()].members[..] == [ObjectId::POOL] {
            if !self.environment.is_closed {
                self.admit(ty);
            }
            return supplied;
        }
        // A secret input may be an object of the program's too, or hold some.
        let all = self.new_set(Holder::Shared);
        self.copy(supplied, all);
        let (mut ty, mut objects) = (ty, all);
        while let Some(element) = self.program.element_type(ty) {
            let holders = std::mem::replace(&mut objects, self.new_set(Holder::Shared));
            self.consume(holders, Consumer::Load(Part::Contents(None), objects));
            ty = element;
            if self.program.element_type(ty).is_none() && self.decided_by_type(ty).is_none() {
                let own = self.objects_of_class(ty);
                self.consume(holders, Consumer::Store(Part::Contents(None), own));
            }
        }
        if objects == all {
            let own = self.objects_of_class(ty);
            self.copy(own, all);
        }
        all
    }

    /// The caller's objects of the program's classes below `ty`: those that it makes, and those that it gets.
    fn objects_of_class(&mut self, ty: TypeId) -> SetId {
        if let Some(&set) = self.environment.by_class.get(&ty) {
            return set;
        }
        let set = self.new_set(Holder::Shared);
        self.environment.by_class.insert(ty, set);
        for class in self.instantiable(ty) {
            let object = self.made_outside(class);
            self.insert(set, object);
        }
        // A static field that is never filled asks late, when the caller has objects of the program's already.
        for (id, object) in (0..).map(ObjectId).zip(&self.objects) {
            let is_had = (object.exposed || object.pooled)
                && object.origin.is_some()
                && object.kind == ObjectKind::Made;
            if is_had
                && self.program.class_of(object.ty).is_some()
                && self.program.is_subtype(object.ty, ty) == Answer::Yes
            {
                self.pending.push((Consumer::Copy(set), id));
            }
        }
        set
    }

    /// The classes that an object of `ty` from outside may have. If the program has none that is
    /// concrete, the caller has its own, for which `ty` stands.
    pub(super) fn instantiable(&self, ty: TypeId) -> Vec<ClassId> {
        let program = self.program;
        let mut classes = program.subclasses(ty);
        classes.retain(|class| {
            let class = &program.classes[class.index()];
            !class.generated
                && !class.access.has(Access::ABSTRACT)
                && program.is_subtype(class.ty, ty) == Answer::Yes
        });
        if classes.is_empty() { program.class_of(ty).into_iter().collect() } else { classes }
    }

    fn made_outside(&mut self, class: ClassId) -> ObjectId {
        if let Some(&object) = self.environment.made_outside.get(&class) {
            return object;
        }
        let object = self.new_object(ObjectKind::Made, self.program.classes[class.index()].ty, None);
        self.environment.made_outside.insert(class, object);
        self.environment.unfilled.push((class, object));
        object
    }

    /// Gives an object from outside anything that fits its fields, and the library state of all the others.
    pub(super) fn fill(&mut self, class: ClassId, object: ObjectId) {
        self.initialize_outside(class);
        for field in instance_fields(self.program, class) {
            let (ty, declared) = self.declaration(field);
            if self.decided_by_type(ty).is_none() {
                let (supplied, held) = (self.supplied(ty, declared), self.slot(object, Slot::Field(field)));
                self.copy(supplied, held);
            }
        }
        if self.objects[object.index()].has_contents {
            let (pooled, own) = (self.slot(ObjectId::POOL, Slot::Contents), self.slot(object, Slot::Unkeyed));
            self.copy(pooled, own);
            let own = self.slot(object, Slot::Contents);
            self.copy(own, pooled);
        }
        self.objects[object.index()].exposed = true;
        self.expose_slots(object);
    }

    /// Inputs whose contents differ in level cannot be the same object, so they get one each.
    fn input(&mut self, levels: &[Level]) -> SetId {
        let bottom = self.binding.policy.lattice.bottom();
        let secret = levels.iter().rposition(|&level| level != bottom).map_or(0, |last| last + 1);
        let mut inner = self.only(ObjectKind::Pool, self.types.object);
        for start in (0..secret).rev() {
            let name = Shared::Input(levels[start..].to_vec());
            let is_new = !self.shared.contains_key(&name);
            let (object, set) = self.shared_object(name);
            if is_new && start + 1 < levels.len() {
                // Its elements are arrays of other levels, and not, as is usual, the object itself.
                let elements = self.slot(object, Slot::Unkeyed);
                self.sets[elements.index()].members.clear();
                self.copy(inner, elements);
            }
            if !std::mem::replace(&mut self.objects[object.index()].exposed, true) {
                self.expose_slots(object);
            }
            inner = set;
        }
        inner
    }

    /// Lets the pool have objects of `ty` that come from outside the program.
    pub(super) fn admit(&mut self, ty: TypeId) {
        for ty in
            std::iter::successors(Some(ty), |&ty| self.program.element_type(ty)).collect::<SmallVec<[_; 2]>>()
        {
            if self.environment.admitted.insert(ty) && self.decided_by_type(ty).is_none() {
                for class in self.instantiable(ty) {
                    let object = self.made_outside(class);
                    self.pool(object);
                }
            }
        }
    }

    /// Gives an object from outside to each static field that the program reads and never fills.
    pub(super) fn supply_unwritten_statics(&mut self) -> bool {
        if self.environment.is_closed {
            return false;
        }
        let mut supplied_any = false;
        for field in std::mem::take(&mut self.environment.read_statics) {
            let held = self.slot(ObjectId::STATICS, Slot::Field(field));
            if self.sets[held.index()].members.is_empty() {
                let (ty, declared) = self.declaration(field);
                let supplied = self.supplied(ty, declared);
                self.copy(supplied, held);
                supplied_any = true;
            }
        }
        supplied_any
    }

    pub(super) fn expose_slot(&mut self, slot: Slot, held: SetId) {
        let visible = match slot {
            Slot::Field(field) => !self.program.fields[field.index()].access.has(Access::PRIVATE),
            Slot::Contents => true,
            Slot::LibraryStatic(_) | Slot::Keyed(_) | Slot::Unkeyed => false,
        };
        if visible {
            self.consume(held, Consumer::Expose);
        }
    }

    /// The caller has `object`. If an entry point can take it, it may come back as an argument.
    pub(super) fn expose(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.objects[object.index()].exposed, true) {
            return;
        }
        if self.fits_a_parameter(object) {
            return self.pool(object);
        }
        self.offer(object);
        self.expose_slots(object);
    }

    /// The caller may pass `object` for any of its types that the program defines.
    pub(super) fn offer(&mut self, object: ObjectId) {
        for ty in self
            .class_of(object)
            .map_or(Vec::new(), |_| self.program.supertypes(self.objects[object.index()].ty))
        {
            if let Some(&set) = self.environment.by_class.get(&ty) {
                self.pending.push((Consumer::Copy(set), object));
            }
        }
    }

    fn expose_slots(&mut self, object: ObjectId) {
        for (slot, held) in self.storage[object.index()].slots.clone() {
            self.expose_slot(slot, held);
        }
    }

    fn fits_a_parameter(&mut self, object: ObjectId) -> bool {
        let program = self.program;
        let Environment { accepted, fits, .. } = &mut self.environment;
        let object = &self.objects[object.index()];
        if object.kind == ObjectKind::Opaque {
            return accepted.iter().any(|&ty| program.class_of(ty).is_none());
        }
        let is = |ty: &TypeId| program.is_subtype(object.ty, *ty) != Answer::No;
        *fits.entry(object.ty).or_insert_with(|| {
            let declared = program.supertypes(object.ty).iter().any(|ty| accepted.binary_search(ty).is_ok());
            let may_be_more =
                program.has_unknown_ancestor(object.ty) || program.element_type(object.ty).is_some();
            declared || may_be_more && accepted.iter().any(is)
        })
    }
}

impl<'p> Solver<'p> {
    fn declaration(&self, field: FieldId) -> (TypeId, Option<&'p Extended>) {
        let reference = self.program.fields[field.index()].reference;
        let declared = self.binding.field(reference).and_then(|entries| entries.declared.as_ref());
        (self.program.symbols.field(reference).ty, declared.map(|declared| &declared.level))
    }
}
