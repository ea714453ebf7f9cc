//! The caller of the entry points: the objects that it can make, and those that it can get and hand back.

use hashbrown::{HashMap, HashSet};

use super::Facts;
use super::heap::add;
use super::values::{any, not_null};
use crate::certificate::{Kind, Maker, ObjectId, Objects, Origin, POOL, Part, ProcedureId, STATICS, Scope};
use crate::policy::{Extended, Level, declared_levels};
use crate::program::entries::is_closed;
use crate::program::types::{has_receiver, instance_fields, parameter_types};
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, Program, TypeId};

/// What follows from the verifier's entry points.
#[derive(Default)]
pub(super) struct Outside {
    /// The program is an app that only its launcher starts, so no caller makes objects for it.
    pub is_closed: bool,
    /// The classes that are initialized before any entry point runs.
    pub initialized: Vec<ClassId>,
    /// The static fields without an initial value that are read, and those that are written.
    pub read: Vec<FieldId>,
    pub written: HashSet<FieldId>,
    called: HashSet<ProcedureId>,
    /// The types of which objects from outside are in the pool.
    admitted: HashSet<TypeId>,
    /// Those for which the entry points, or the fields that they lead to, take the pool.
    accepted: HashSet<TypeId>,
    /// The types for which the caller passes the certificate's `inputs`.
    by_class: HashSet<TypeId>,
    made: HashMap<ClassId, ObjectId>,
    unfilled: Vec<ClassId>,
    /// The objects that the caller makes, and those that it is given.
    own: Vec<ObjectId>,
}

impl Outside {
    pub fn new(program: &Program, entries: &[MethodId]) -> Outside {
        let classes = || entries.iter().map(|entry| program.methods[entry.index()].class);
        let only = classes().next().filter(|&first| classes().all(|class| class == first));
        Outside {
            is_closed: is_closed(program, entries),
            initialized: only.map_or(Vec::new(), |class| program.initialized_with(class)),
            own: vec![POOL, STATICS],
            ..Outside::default()
        }
    }
}

impl<'a> Facts<'a> {
    pub(super) fn enter(&mut self) {
        for entry in std::mem::take(&mut self.entry_points) {
            if !self.call_each_signature(entry) {
                let procedure = self.general(entry, None);
                self.call_from_outside(procedure, entry);
            }
        }
        self.fill_inputs();
        self.outside.accepted = self.outside.admitted.clone();
    }

    /// A body must have each of its declared signatures, for any arguments that they allow.
    pub(super) fn check_signatures(&mut self, id: ProcedureId, method: MethodId) {
        if self.procedure(id).signature.is_none() {
            self.call_each_signature(method);
        }
    }

    /// Tells whether the method has any.
    fn call_each_signature(&mut self, method: MethodId) -> bool {
        let count = self.binding.method(method).map_or(0, |entries| entries.signatures.len() as u32);
        for index in 0..count {
            let procedure = self.general(method, Some(index));
            self.call_from_outside(procedure, method);
        }
        count > 0
    }

    fn call_from_outside(&mut self, id: ProcedureId, method: MethodId) {
        if !self.outside.called.insert(id) {
            return;
        }
        let (program, caller) = (self.program, self.log.procedure.replace(id));
        let has_receiver = has_receiver(program, method);
        let levels = declared_levels(has_receiver, self.signature(id));
        for (index, (ty, level)) in parameter_types(program, method).zip(levels).enumerate() {
            let supplied = self.supplied(ty, level);
            self.give(
                id,
                index,
                &if index == 0 && has_receiver { not_null(supplied) } else { any(supplied) },
            );
        }
        let mut initializers = self.initialize_outside(program.methods[method.index()].class);
        initializers.retain(|&initializer| initializer != id);
        self.roots.insert(id, initializers);
        self.reach(id);
        self.log.procedure = caller;
    }

    fn initialize_outside(&mut self, class: ClassId) -> Vec<ProcedureId> {
        let classes = self.program.initialized_with(class);
        let initializers: Vec<ProcedureId> =
            classes.into_iter().filter_map(|class| self.initializer(class)).collect();
        for &initializer in &initializers {
            self.roots.entry(initializer).or_default();
            self.reach(initializer);
        }
        initializers
    }

    /// What outside code may put in a place of that type and declared level.
    fn supplied(&mut self, ty: TypeId, declared: Option<&Extended>) -> Objects {
        let (program, is_closed) = (self.program, self.outside.is_closed);
        if self.is_decided(ty) {
            return self.typed(ty, |_| Objects::new());
        } else if program.class_of(ty).is_some() && self.claims.inputs_by_class && !is_closed {
            return self.inputs_of(ty);
        }
        // The fields of the program's classes have levels of their own.
        let mut all = self.input(match declared.filter(|_| program.class_of(ty).is_none()) {
            Some(Extended { level, contents }) if contents.is_empty() => std::slice::from_ref(level),
            Some(Extended { contents, .. }) => contents,
            None => &[],
        });
        if all[..] == [POOL] {
            if !is_closed {
                self.admit(ty);
            }
        } else if program.element_type(ty).is_none() {
            // A secret input may be an object of the program's too, or hold some.
            let own = self.inputs_of(ty);
            self.add(&mut all, &own);
        } else {
            let (mut ty, mut holders) = (ty, all.clone());
            while let Some(element) = program.element_type(ty) {
                if program.element_type(element).is_none() && !self.is_decided(element) {
                    let own = self.inputs_of(element);
                    self.store(&holders, &Part::Contents, &own);
                }
                (ty, holders) = (element, self.load(&holders, &Part::Contents));
            }
        }
        all
    }

    /// Inputs whose contents differ in level cannot be the same object, so they have one each.
    fn input(&mut self, levels: &[Level]) -> Objects {
        let secret = levels.iter().rposition(|&level| level != self.binding.policy.lattice.bottom());
        let mut inner = POOL;
        for start in (0..secret.map_or(0, |last| last + 1)).rev() {
            let origin = Origin::Input(levels[start..].iter().map(|level| level.0).collect());
            let object = self.the(Kind::Opaque(Maker::Any), self.types.object, origin);
            if start + 1 < levels.len() {
                self.hold(object, &Part::Contents, &[inner]);
            }
            self.outside.own.push(object);
            inner = object;
        }
        Objects::from_slice(&[inner])
    }

    /// The caller's objects of the program's classes below `ty`: those that it makes, and those that it gets.
    fn inputs_of(&mut self, ty: TypeId) -> Objects {
        if self.outside.by_class.insert(ty) {
            let made = self.made_outside(ty);
            self.offer(ty, &made);
        }
        self.claims.inputs.get(self.program.symbols.descriptor(ty)).cloned().unwrap_or_default()
    }

    /// The caller must be claimed to pass these objects for the type.
    fn offer(&mut self, ty: TypeId, objects: &[ObjectId]) {
        if !objects.is_empty() {
            let claim = self.claims.inputs.entry(self.program.symbols.descriptor(ty).into()).or_default();
            let grew = add(&self.objects, claim, objects);
            self.log.note(grew, None, "inputs", "the caller may pass an object that it is not claimed to");
            self.escape(objects, Scope::Global);
        }
    }

    /// An object for each class that one of `ty` from outside may have. If the program has none that is concrete,
    /// the caller has its own, for which `ty` stands.
    fn made_outside(&mut self, ty: TypeId) -> Vec<ObjectId> {
        let program = self.program;
        let mut classes = program.subclasses(ty);
        classes.retain(|class| {
            let class = &program.classes[class.index()];
            !class.generated
                && !class.access.has(Access::ABSTRACT)
                && program.is_subtype(class.ty, ty) == Answer::Yes
        });
        classes.extend(program.class_of(ty).filter(|_| classes.is_empty()));
        let each = classes.into_iter().map(|class| {
            let object = self.the(Kind::Made, program.classes[class.index()].ty, Origin::Shared);
            if self.outside.made.insert(class, object).is_none() {
                self.outside.unfilled.push(class);
                self.outside.own.push(object);
            }
            object
        });
        each.collect()
    }

    /// The pool must have the objects of `ty` that come from outside.
    pub(super) fn admit(&mut self, ty: TypeId) {
        let program = self.program;
        for ty in std::iter::successors(Some(ty), |&ty| program.element_type(ty)) {
            if self.outside.admitted.insert(ty) && !self.is_decided(ty) {
                self.made_outside(ty).into_iter().for_each(|object| self.pool(object));
            }
        }
    }

    /// An object from outside has anything that fits in its fields, and the library state of all the others.
    pub(super) fn fill_inputs(&mut self) {
        while let Some(class) = self.outside.unfilled.pop() {
            let object = self.outside.made[&class];
            self.initialize_outside(class);
            instance_fields(self.program, class).for_each(|field| self.fill(object, field));
            if self.info(object).has_contents {
                self.hold(object, &Part::Contents, &[POOL]);
                self.hold(POOL, &Part::Contents, &Objects::from_slice(self.held(object, &Part::Contents)));
            }
        }
    }

    fn fill(&mut self, object: ObjectId, field: FieldId) {
        let entries = self.binding.field(self.program.fields[field.index()].reference);
        if !self.is_decided(self.field_type(field)) {
            let declared = entries.and_then(|entries| entries.declared.as_ref());
            let supplied = self.supplied(self.field_type(field), declared.map(|declared| &declared.level));
            self.hold(object, &Part::Field(field.0), &supplied);
        }
    }

    /// The caller may fill a static field that the program reads and never assigns.
    pub(super) fn supply_unwritten_statics(&mut self) {
        for field in std::mem::take(&mut self.outside.read) {
            if !self.outside.is_closed && self.outside.written.insert(field) {
                self.fill(STATICS, field);
            }
        }
    }

    /// Gives all that the caller can get at. What an entry point can take may come back as an argument.
    pub(super) fn expose(&mut self) {
        let (program, mut pending) = (self.program, self.outside.own.clone());
        let own: HashSet<ObjectId> = pending.iter().copied().collect();
        for &id in self.roots.keys().filter(|id| self.outside.called.contains(*id)) {
            pending.extend(self.procedure(id).result.objects.iter().chain(&self.procedure(id).thrown));
        }
        // The caller has the pool, which may stand for any pooled object.
        pending.extend((0..self.objects.len() as ObjectId).filter(|&id| self.info(id).pooled));
        let mut fits: HashMap<TypeId, bool> = HashMap::new();
        while let Some(id) = pending.pop() {
            if !self.exposed.insert(id) {
                continue;
            }
            let (info, accepted) = (self.info(id), &self.outside.accepted);
            let is_accepted = match info.kind {
                _ if own.contains(&id) => None,
                Kind::Opaque(_) => Some(accepted.iter().any(|&ty| program.class_of(ty).is_none())),
                _ => Some(*fits.entry(info.ty).or_insert_with(|| {
                    let may_be_more =
                        program.has_unknown_ancestor(info.ty) || program.element_type(info.ty).is_some();
                    program.supertypes(info.ty).iter().any(|ty| accepted.contains(ty))
                        || may_be_more
                            && accepted.iter().any(|&ty| program.is_subtype(info.ty, ty) != Answer::No)
                })),
            };
            if is_accepted == Some(true) {
                self.pool(id);
            }
            if is_accepted.is_some() && info.class.is_some() {
                for ty in program.supertypes(info.ty) {
                    if self.outside.by_class.contains(&ty) {
                        self.offer(ty, &[id]);
                    }
                }
            }
            let is_visible = |part: &Part| match *part {
                Part::Field(field) => !program.fields[field as usize].access.has(Access::PRIVATE),
                _ => *part == Part::Contents,
            };
            let holds = self.object(id).holds.iter().filter(|_| self.storage(id) == id);
            pending.extend(holds.filter(|(part, _)| is_visible(part)).flat_map(|(_, held)| held));
        }
    }
}
