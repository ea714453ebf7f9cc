//! What code that nothing describes may do, and when a call is such code in spite of its model.

use smallvec::SmallVec;

use super::callbacks::{ABSTRACT, Need};
use super::library::{Call, CallId, is_javas};
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Model, Reach};
use crate::program::types::{name_of, parameter_types};
use crate::program::{Answer, ClassId, MethodId, Op, TypeId};

/// How much a call is taken to do, beyond its model.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Freedom {
    Modelled,
    /// Anything, to arrays and library objects, and through any override.
    Contents,
    /// Also anything to the fields of the program's objects.
    Fields,
}

impl Outside<'_, '_> {
    /// Treats the call as unknown code: whatever it can reach may flow to, and alias, all the rest.
    pub(super) fn free(&mut self, call: CallId, freedom: Freedom) {
        let call = self.call(call).whole;
        if self.call(call).freedom >= freedom {
            return;
        }
        self.library.calls[call.index()].freedom = freedom;
        let (&Call { model, result, proto, .. }, throwable) = (self.call(call), self.types.throwable);
        let mut given: SmallVec<[SetId; 4]> = self.operands(call).iter().map(|operand| operand.0).collect();
        given.extend(model.into_iter().flat_map(Model::changed_state).map(|state| self.root(call, state)));
        for place in model.iter().flat_map(|model| &model.reads).filter(|place| place.reach == Reach::Fields)
        {
            self.read_place(call, place);
        }
        let effects = self.effects(call);
        (effects.throws, effects.catches, effects.is_unknown) = ([throwable].into(), true, true);
        (effects.unused, effects.ignores_results) = (0, false);
        effects.never_null = model.is_some_and(|model| model.unknown && model.never_null);
        let is_tame = freedom == Freedom::Contents && effects.gap.is_none();
        given.retain(|&mut set| !self.is_inert(set));
        if self.is_guessed(call) {
            return self.guess(call);
        } else if given.is_empty() && self.heap.is_fixed(result) {
            return;
        }
        let (reached, changeable) = (self.temporary(call), self.temporary(call));
        let made = self.make(call, ObjectKind::Opaque, self.types.object);
        if is_tame && (self.is_closed || is_javas(self.program, self.named(call).0)) {
            self.foreign.insert(self.heap.members(made)[0]);
        }
        self.hook(reached, Hook::Change(changeable));
        given.iter().for_each(|&set| self.heap.cast(set, changeable, throwable));
        given.into_iter().chain([made]).for_each(|set| self.heap.copy(set, reached));
        let fields = (freedom == Freedom::Fields).then_some((Part::Fields, reached));
        for (part, objects) in [(Part::CONTENTS, changeable)].into_iter().chain(fields) {
            self.heap.for_each(reached, Rule::Load(part, reached));
            self.heap.for_each(objects, Rule::Store(part, reached));
            self.effects(call).reads.push(Touch { objects: reached, part });
            self.effects(call).writes.push(Touch { objects, part });
        }
        self.heap.cast(reached, result, proto.result);
        self.hook(reached, Hook::Rethrow(call));
        self.hook(reached, Hook::CallBack(call, Need::Now(None), reached, reached));
        // The caller's own class was compiled with the program, and so can name its methods.
        if !self.is_closed
            && self.program.class_of(self.named(call).0).is_some()
            && freedom == Freedom::Fields
        {
            self.hook(reached, Hook::CallBack(call, Need::Now(Some(ABSTRACT)), reached, reached));
        }
    }

    /// The name and the ordinal of an enum's constant are fixed. In an app, so is an exception that a call is not given.
    pub(super) fn change(&mut self, id: ObjectId, changeable: SetId) {
        let inherited = self.heap.class_of(id).map(|class| self.program.library_superclass(class));
        if inherited.is_none_or(|ty| self.program.symbols.descriptor(ty) != "Ljava/lang/Enum;")
            && !(self.is_closed && self.heap.is_throwable(self.heap.object(id).ty))
        {
            self.heap.insert(changeable, id);
        }
    }

    pub(super) fn rethrow(&mut self, call: CallId, id: ObjectId) {
        let (Object { kind, ty, .. }, thrown) = (*self.heap.object(id), self.call(call).thrown);
        if kind == ObjectKind::Pool
            || kind == ObjectKind::Modelled && self.heap.is_throwable(ty)
            || kind == ObjectKind::Made && self.program.is_subtype(ty, self.types.throwable) != Answer::No
        {
            self.heap.insert(thrown, id);
            if kind != ObjectKind::Pool && self.heap.is_throwable(ty) {
                let name = Shared::Wrapper(self.place_of(call).0);
                let wrapper = self.heap.named(name).0;
                let causes = self.heap.slot(wrapper, Slot::Unkeyed);
                self.heap.insert(causes, id);
                self.heap.insert(thrown, wrapper);
            }
        }
    }

    /// Drops the call's model if an operand may not behave as the model takes it to.
    pub(super) fn trust(&mut self, call: CallId, id: ObjectId, declared: TypeId, changes: bool) {
        let (program, model, Object { kind, ty, .. }) =
            (self.program, self.call(call).model, *self.heap.object(id));
        let (is_generic, platform_only) =
            model.map_or((false, false), |model| (model.is_generic(), model.platform_only));
        let can_vary = !program.is_final(declared) && program.element_type(declared).is_none();
        // A parameter of type Object has no methods to override but those that callbacks name.
        let has_methods = can_vary && declared != self.types.object;
        let strays = match (kind, self.heap.class_of(id)) {
            (_, Some(_)) if is_generic && self.ask(call, id, changes) => false,
            (_, Some(class)) => {
                (has_methods || is_generic && program.is_container(class)) && self.is_overridden(ty)
                    || self.answers_through_overrides(class)
            }
            (ObjectKind::Made, _) => platform_only && program.has_unknown_ancestor(ty),
            (ObjectKind::Opaque, _) => {
                platform_only && can_vary && !self.framework.stand_ins.contains_key(&id)
            }
            (ObjectKind::Pool, _) => platform_only && can_vary || has_methods && self.is_overridden(declared),
            _ => false,
        };
        if strays {
            self.free(call, Freedom::Contents);
        }
    }

    /// Drops the call's model if the object may be one that unknown code made.
    pub(super) fn know(&mut self, call: CallId, id: ObjectId) {
        let is_unknown = matches!(self.heap.object(id).kind, ObjectKind::Opaque | ObjectKind::Pool);
        if is_unknown && !self.framework.stand_ins.contains_key(&id) {
            self.free(call, Freedom::Contents);
        }
    }

    /// Whether the `toString`, `hashCode` or `equals` that the class inherits may use its other overrides, and then
    /// whatever those return, as `AbstractList`'s do.
    pub(super) fn answers_through_overrides(&mut self, class: ClassId) -> bool {
        let inherited = self.program.library_superclass(class);
        let descriptor = self.program.symbols.descriptor(inherited);
        (descriptor.starts_with("Ljava/")
            && !descriptor.starts_with("Ljava/lang/")
            && !self.heap.is_throwable(inherited)
            || !self.binding.is_framework(inherited))
            && self.is_overridden(self.program.classes[class.index()].ty)
    }

    /// Whether the class, or for a library type one below it, may change what the library's own methods do: by
    /// overrides, or by using the fields that it inherits.
    fn is_overridden(&mut self, ty: TypeId) -> bool {
        if let Some(&known) = self.overriding.get(&ty) {
            return known;
        }
        let program = self.program;
        let is_objects = |&method: &MethodId| match name_of(program, method) {
            "toString" | "hashCode" | "clone" | "finalize" => parameter_types(program, method).count() == 1,
            name => name == "equals",
        };
        let meddles = |class: ClassId| {
            !program.overrides(class).iter().all(is_objects) || self.uses_inherited_fields(class)
        };
        let is_below =
            |class: &ClassId| program.is_subtype(program.classes[class.index()].ty, ty) == Answer::Yes;
        let found = match program.class_of(ty) {
            Some(class) => meddles(class),
            None => program.subclasses(ty).into_iter().filter(is_below).any(meddles),
        };
        *self.overriding.entry(ty).or_insert(found)
    }

    fn uses_inherited_fields(&self, class: ClassId) -> bool {
        let (program, ty) = (self.program, self.program.classes[class.index()].ty);
        let uses = |op: Op| match op {
            Op::InstanceGet { field, .. } | Op::InstancePut { field, .. } => {
                program.resolve_field(field).is_none()
                    && program.is_subtype(ty, program.symbols.field(field).class) == Answer::Yes
            }
            _ => false,
        };
        self.extends_javas(ty) && {
            let classes = program.supertypes(ty).into_iter().filter_map(|above| program.class_of(above));
            let methods = classes.flat_map(|above| program.classes[above.index()].methods.clone());
            methods
                .filter_map(|method| program.methods[method as usize].code.as_ref())
                .any(|code| code.instructions.iter().any(|at| uses(at.op)))
        }
    }
}
