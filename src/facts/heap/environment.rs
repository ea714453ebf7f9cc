//! The caller of the entry points: the objects it can make, and those it can get and hand back.

use hashbrown::{HashMap, HashSet};

use super::objects::Shared;
use super::procedures::Context;
use super::sets::Consumer;
use super::solver::Solver;
use super::{ObjectId, ObjectKind, ProcedureId, SetId, Slot};
use crate::facts::types::{declared_levels, has_receiver, instance_fields, parameter_types};
use crate::policy::{Extended, Level};
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, TypeId};

#[derive(Default)]
pub(super) struct Environment {
    /// The types of which objects may come from outside the program.
    admitted: HashSet<TypeId>,
    made_outside: HashSet<ClassId>,
    /// The types that the entry points take, and those of the fields that these lead to.
    accepted: Vec<TypeId>,
    fits: HashMap<TypeId, bool>,
    /// The classes that are initialized before any entry point runs.
    pub initialized: Vec<ClassId>,
    /// Static fields that are read, and that may turn out never to be written.
    pub read_statics: Vec<FieldId>,
    pub pooled_fields_are_open: bool,
}

impl Solver<'_> {
    pub(super) fn enter(&mut self, entries: &[MethodId]) {
        let program = self.program;
        let mut classes = entries.iter().map(|entry| program.methods[entry.index()].class);
        if let Some(first) = classes.next()
            && classes.all(|class| class == first)
        {
            self.environment.initialized = program.initialized_with(first);
        }
        self.storage[ObjectId::POOL.index()].exposed = true;
        self.storage[ObjectId::STATICS.index()].exposed = true;
        let mut last_class = None;
        for &entry in entries {
            let class = program.methods[entry.index()].class;
            if last_class.replace(class) != Some(class) {
                self.initialize_outside(class);
            }
            if self.binding.method(entry).is_none_or(|entries| entries.signatures.len() < 2) {
                let procedure = self.procedure(entry, Context::Any);
                self.call_from_outside(procedure);
            } else {
                self.check_signatures(entry);
            }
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

    fn initialize_outside(&mut self, class: ClassId) {
        for class in self.program.initialized_with(class) {
            if let Some(initializer) = self.initializer(class) {
                self.procedures[initializer.index()].is_root = true;
            }
        }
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
        self.consume(returned, Consumer::Expose);
        self.consume(thrown, Consumer::Expose);
    }

    /// What code outside the program may put in a place of that type and declared level.
    fn supplied(&mut self, ty: TypeId, declared: Option<&Extended>) -> SetId {
        let supplied = self.supplied_without_admitting(ty, declared);
        if self.sets[supplied.index()].members[..] == [ObjectId::POOL] {
            self.admit(ty);
        }
        supplied
    }

    fn supplied_without_admitting(&mut self, ty: TypeId, declared: Option<&Extended>) -> SetId {
        if let Some(set) = self.decided_by_type(ty) {
            return set;
        }
        let levels = match declared {
            // The fields of the program's classes have levels of their own.
            Some(_) if self.program.class_of(ty).is_some() => &[],
            Some(Extended { level, contents }) if contents.is_empty() => std::slice::from_ref(level),
            Some(Extended { contents, .. }) => &contents[..],
            None => &[],
        };
        self.input(levels)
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
            inner = set;
        }
        inner
    }

    /// Lets objects of `ty` come from outside the program, with anything in their fields.
    pub(super) fn admit(&mut self, ty: TypeId) {
        let program = self.program;
        let mut types = vec![ty];
        while let Some(ty) = types.pop() {
            if self.decided_by_type(ty).is_some() || !self.environment.admitted.insert(ty) {
                continue;
            }
            types.extend(program.element_type(ty));
            for class in program.subclasses(ty) {
                let definition = &program.classes[class.index()];
                let abstract_class = definition.access.has(Access::ABSTRACT) && definition.ty != ty;
                if definition.generated || abstract_class || !self.environment.made_outside.insert(class) {
                    continue;
                }
                self.pool_class(class);
                self.initialize_outside(class);
                for field in instance_fields(program, class) {
                    let (ty, declared) = self.declaration(field);
                    if self.decided_by_type(ty).is_none() {
                        let supplied = self.supplied_without_admitting(ty, declared);
                        let held = self.slot(ObjectId::POOL, Slot::Field(field));
                        self.copy(supplied, held);
                        types.push(ty);
                    }
                }
            }
        }
    }

    /// Gives an object from outside to each static field that the program reads and never fills.
    pub(super) fn supply_unwritten_statics(&mut self) -> bool {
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
        if std::mem::replace(&mut self.storage[object.index()].exposed, true) {
            return;
        }
        if self.fits_a_parameter(object) {
            return self.pool(object);
        }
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
