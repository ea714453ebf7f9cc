//! Reflective calls: each uses the members that a [look-up](super::lookups) may find. What cannot be resolved is a gap.

use super::callbacks::Need;
use super::framework::is_listener;
use super::library::{Call, CallId};
use super::lookups::Lookup;
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Reach, Reflected, Reflection, Root};
use crate::program::types::{has_receiver, name_of, result_type};
use crate::program::{Access, ClassId, FieldId, InvokeKind, MethodId, TypeId};

const VARARGS: Access = Access(0x80);

impl<'p> Outside<'p, '_> {
    pub(super) fn reflection(&self, call: CallId) -> Option<Reflection> {
        self.call(call).model?.reflection
    }

    pub(super) fn start_reflection(&mut self, call: CallId) {
        let subject = match self.reflection(call) {
            Some(Reflection::ClassByName) => return self.class_by_name(call),
            Some(Reflection::Handle | Reflection::Annotation) => Root::Argument(0),
            Some(Reflection::NewArray) => Root::Argument(1),
            _ if self.call(call).receivers.is_none() => Root::Argument(0),
            _ => Root::Receiver,
        };
        let subjects = self.root(call, &subject);
        self.hook(subjects, Hook::Reflect(call));
    }

    /// Reports the call as a gap, and still finds the flows that unknown code could cause.
    pub(super) fn give_up_on(&mut self, call: CallId) {
        self.effects(call).gap.get_or_insert("uses reflection that could not be resolved");
        self.free(call, Freedom::Fields);
    }

    /// The call returns this object, or an array with it.
    pub(super) fn give(&mut self, call: CallId, kind: ObjectKind, ty: TypeId) {
        let (mut objects, &Call { result, proto, .. }) = (self.heap.only(kind, ty), self.call(call));
        if self.program.element_type(proto.result).is_some() {
            let array = self.made_by(call);
            self.heap.for_each(array, Rule::Store(Part::CONTENTS, std::mem::replace(&mut objects, array)));
        }
        self.heap.copy(objects, result);
    }

    /// The program's class that a `Class` object names.
    pub(super) fn named_class(&self, object: ObjectId) -> Option<ClassId> {
        let ObjectKind::Class(ty) = self.heap.object(object).kind else { return None };
        self.program.class_of(ty)
    }

    pub(super) fn initialize_named(&mut self, call: CallId, object: ObjectId) {
        self.pooled.initializing.extend((object == ObjectId::POOL).then_some((call, 0)));
        self.named_class(object).into_iter().for_each(|class| self.initialize(call, class));
        // A class that is not known may be any enum.
        let (program, enums) = (self.program, Root::State("enums".to_owned()));
        let finds_constants =
            self.call(call).model.is_some_and(|model| model.places().any(|place| place.root == enums));
        if finds_constants && !matches!(self.heap.object(object).kind, ObjectKind::Class(_)) {
            let above = program.symbols.find_type("Ljava/lang/Enum;");
            let mut classes = above.map_or(Vec::new(), |above| program.subclasses(above));
            classes.retain(|class| program.classes[class.index()].superclass == above);
            classes.into_iter().for_each(|class| self.initialize(call, class));
        }
    }

    pub(super) fn initialize(&mut self, call: CallId, class: ClassId) {
        let Call { site, thrown, .. } = *self.call(call);
        self.heap
            .initializers(class, None)
            .into_iter()
            .for_each(|first| self.heap.initialize(site, first, thrown));
    }

    pub(super) fn reflect(&mut self, call: CallId, subject: ObjectId) {
        let Some(reflection) = self.reflection(call) else { return };
        let (object, owner) = (*self.heap.object(subject), self.owner(subject));
        match (reflection, self.lookup(subject), object.kind) {
            (Reflection::ClassOf, ..) => self.class_of(call, object),
            (Reflection::Subclass, ..) => self.narrow_class(call, owner),
            (Reflection::Annotation, ..) => self.read_annotation(call, owner),
            (Reflection::NewArray, ..) => self.new_arrays(call, object.length),
            (Reflection::Field | Reflection::Method | Reflection::Constructor | Reflection::Handle, ..) => {
                self.look_up(call, reflection, owner);
            }
            (Reflection::Instantiate, lookup, _) => {
                self.instantiate(call, lookup.map_or(owner, |lookup| lookup.owner));
            }
            (_, Some(lookup), _) if self.suppress(call, lookup) => {}
            (_, Some(lookup), _) => self.use_members(call, reflection, lookup),
            (Reflection::InvokeHandle, _, ObjectKind::Method(method)) => self.invoke_handle(call, method),
            _ => self.give_up_on(call),
        }
    }

    fn use_members(&mut self, call: CallId, reflection: Reflection, lookup: Lookup<'p>) {
        let members = self.members(lookup);
        for &field in
            members.fields.iter().filter(|_| matches!(reflection, Reflection::Get | Reflection::Set))
        {
            self.access_field(call, field, reflection == Reflection::Set);
        }
        if reflection == Reflection::InvokeHandle {
            members.methods.iter().for_each(|&method| self.invoke_handle(call, method));
            return members.library.into_iter().for_each(|_| self.give_up_on(call));
        } else if reflection == Reflection::Invoke && lookup.kind == Reflection::Method {
            let (receivers, with) = (self.root(call, &Root::Argument(0)), self.elements_of(call, 1));
            members.methods.iter().for_each(|&method| self.invoke_method(call, method, receivers, with));
        }
        let name = lookup.name.unwrap_or_default();
        members.library.into_iter().for_each(|reflected| self.use_library(call, reflected, name));
    }

    /// The call uses a member of the library that has this name.
    pub(super) fn use_library(&mut self, call: CallId, reflected: Reflected, name: &'p str) {
        match reflected {
            Reflected::Unknown => self.give_up_on(call),
            Reflected::UnknownCode => self.free(call, Freedom::Contents),
            Reflected::Framework if self.framework.reflected.insert((call, name)) => {
                self.use_framework(call, name);
            }
            Reflected::Framework => {}
        }
    }

    /// A framework's member holds what it is given, gives back what its object holds, and calls back later.
    /// That is a call beside the reflective one, whose own callbacks run at once.
    fn use_framework(&mut self, whole: CallId, name: &str) {
        let (&Call { site, receivers, result, .. }, reflection) = (self.call(whole), self.reflection(whole));
        let (library, call) =
            (&mut self.heap.sites[site.index()].library, CallId::new(self.library.calls.len()));
        let (index, throws) = (library.len(), [self.types.throwable].into());
        library.push(LibraryCall { receivers, throws, detached: true, ..LibraryCall::default() });
        self.library.calls.push(Call { index, whole: call, model: None, ..self.call(whole).clone() });

        let (made, objects) = (self.made_by(call), self.root(call, &Root::Argument(0)));
        self.stand_in(made);
        self.heap.copy(made, result);
        let (holders, given) = match reflection {
            Some(Reflection::Instantiate) => (made, self.elements_of(call, 0)),
            Some(Reflection::Invoke) => (objects, self.elements_of(call, 1)),
            _ => (objects, self.root(call, &Root::Argument(1))),
        };
        for objects in [holders, given] {
            self.add_read(call, Touch { objects, part: Part::Reachable(Reach::Contents) });
            self.hook(objects, Hook::Keep);
        }
        self.hook(given, Hook::CallBack(call, Need::Later(None, false), SetId::EMPTY, SetId::EMPTY));
        // A field may be static, so it also has an object of its own.
        let is_field = matches!(reflection, Some(Reflection::Get | Reflection::Set));
        let own = is_field.then(|| self.heap.named(Shared::State(format!("field {name}"))).1);
        own.into_iter().for_each(|own| self.stand_in(own));
        self.effects(call).uses_state = is_field;
        for touch in [holders].into_iter().chain(own).map(Touch::contents) {
            if reflection != Some(Reflection::Get) {
                self.effects(call).writes.push(touch);
                self.heap.for_each(touch.objects, Rule::Store(touch.part, given));
            }
            if reflection != Some(Reflection::Set) {
                self.add_read(call, touch);
                self.heap.for_each(touch.objects, Rule::Load(touch.part, result));
            }
        }
        if reflection == Some(Reflection::Invoke) {
            self.effects(call).writes.push(Touch::contents(given));
        }
        let program = self.program;
        for ty in self.casts_after(call).into_iter().flatten().filter(|&ty| is_listener(program, ty)) {
            let kept = self.kept(ty);
            self.heap.copy(kept, result);
        }
        // What comes back may be a part of the object.
        if holders != made {
            let held = self.load(call, Touch::contents(holders));
            [held, given]
                .into_iter()
                .for_each(|objects| self.heap.for_each(made, Rule::Store(Part::CONTENTS, objects)));
            self.effects(call).shares.push((Touch::contents(made), Touch::contents(holders)));
        }
    }

    fn invoke_handle(&mut self, call: CallId, method: MethodId) {
        // Some forms take the arguments in an array or a list.
        let (with, arguments) = (self.elements_of(call, 0), self.root(call, &Root::Arguments));
        self.heap.copy(arguments, with);
        let definition = &self.program.methods[method.index()];
        if definition.access.has(VARARGS) {
            self.collect(call, with);
        }
        let receivers = match name_of(self.program, method) {
            "<init>" => self.make(call, ObjectKind::Made, self.program.classes[definition.class.index()].ty),
            _ => with,
        };
        self.invoke_method(call, method, receivers, with);
    }

    /// A handle puts trailing arguments in an array of its own making.
    fn collect(&mut self, call: CallId, arguments: SetId) {
        let array = self.made_by(call);
        self.heap.for_each(array, Rule::Store(Part::CONTENTS, arguments));
        self.heap.copy(array, arguments);
    }

    /// One object for each dimension. If their number is not known, one stands for all the rows.
    fn new_arrays(&mut self, call: CallId, dimensions: Option<u32>) {
        let (made, result) =
            (self.effects(call).made.unwrap_or_else(|| self.temporary(call)), self.call(call).result);
        self.effects(call).made = Some(made);
        let mut holders = None;
        for _ in 0..dimensions.unwrap_or(1).min(u8::MAX.into()) {
            let arrays = self.make(call, ObjectKind::Modelled, self.types.object);
            self.heap.copy(arrays, made);
            match holders.replace(arrays) {
                Some(holders) => self.heap.for_each(holders, Rule::Store(Part::CONTENTS, arrays)),
                None => self.heap.copy(arrays, result),
            }
            if dimensions.is_none() {
                self.heap.for_each(arrays, Rule::Store(Part::CONTENTS, arrays));
            }
        }
    }

    fn access_field(&mut self, call: CallId, field: FieldId, sets: bool) {
        let (definition, result) = (&self.program.fields[field.index()], self.call(call).result);
        let (ty, is_static) =
            (self.program.symbols.field(definition.reference).ty, definition.access.has(Access::STATIC));
        let objects = if is_static { SetId::STATICS } else { self.root(call, &Root::Argument(0)) };
        let touch = Touch { objects, part: Part::Field(field) };
        // An updater's `compareAndSet` and `getAndAdd` do both.
        let proto = self.call(call).proto;
        let gets = self.program.symbols.descriptor(proto.result) != "V" || !sets;
        if is_static {
            self.initialize(call, definition.class);
            self.caller
                .read_statics
                .extend((gets && self.heap.decided_by_type(ty).is_none()).then_some(field));
        }
        if sets {
            let last = Root::Argument(proto.parameters.len().saturating_sub(1) as u8);
            let (given, stored) = (self.root(call, &last), self.heap.set_for(ty, Holder::Shared));
            self.heap.cast(given, stored, ty);
            self.heap.for_each(objects, Rule::Store(touch.part, stored));
            self.effects(call).writes.push(touch);
            self.pairs.set_by_reflection.insert(field);
        }
        if gets {
            self.give_value_of(call, ty);
            self.add_read(call, touch);
            self.heap.for_each(objects, Rule::Load(touch.part, result));
        }
    }

    /// Gives the box of a number, or the object of an immutable class, which no set tracks.
    fn give_value_of(&mut self, call: CallId, ty: TypeId) {
        let (Some(decided), result) = (self.heap.decided_by_type(ty), self.call(call).result) else { return };
        let objects = if decided == SetId::EMPTY {
            self.heap.only(ObjectKind::Modelled, self.types.number)
        } else {
            decided
        };
        self.heap.copy(objects, result);
    }

    /// What the array that is a parameter of the call holds.
    pub(super) fn elements_of(&mut self, call: CallId, parameter: u8) -> SetId {
        let arrays = self.root(call, &Root::Argument(parameter));
        self.load(call, Touch::contents(arrays))
    }

    /// For a constructor, `receivers` are the objects that the call makes.
    pub(super) fn invoke_method(&mut self, call: CallId, method: MethodId, receivers: SetId, with: SetId) {
        let (program, definition, result) =
            (self.program, &self.program.methods[method.index()], self.call(call).result);
        let (class, is_constructor) =
            (program.classes[definition.class.index()].ty, name_of(program, method) == "<init>");
        let is_bound = is_constructor || !has_receiver(program, method);
        if is_bound {
            self.initialize(call, definition.class);
        }
        if is_constructor {
            self.heap.copy(receivers, result);
        } else {
            self.give_value_of(call, result_type(program, method));
        }
        self.effects(call).catches = true;
        let request = self.reflective_request(call, method, with);
        if !is_bound && !definition.access.has(Access::PRIVATE) {
            return self.heap.for_each(receivers, Rule::Dispatch(request));
        }
        match self.heap.call(request, method) {
            Some(this) => self.heap.cast(receivers, this, class),
            None => self.give_up_on(call),
        }
    }

    pub(super) fn reflective_request(&mut self, call: CallId, method: MethodId, with: SetId) -> RequestId {
        let (&Call { site, index, result, thrown, .. }, kind) = (self.call(call), InvokeKind::Virtual);
        let (method, arguments) =
            (self.program.methods[method.index()].reference, Arguments::Spread(index, with));
        self.heap.request(Request { site, method, kind, arguments, result, thrown })
    }
}
