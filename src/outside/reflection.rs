//! Reflection on the program's own classes. What cannot be resolved is a gap.

use super::library::{Call, CallId};
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::body::Known;
use crate::heap::*;
use crate::policy::{Reflection, Root};
use crate::program::types::{has_receiver, name_of, parameter_types, result_type};
use crate::program::{Access, ClassId, FieldId, InvokeKind, MethodId, TypeId};

const VARARGS: Access = Access(0x80);

impl<'p> Outside<'p, '_> {
    pub(super) fn reflection(&self, call: CallId) -> Option<Reflection> {
        self.call(call).model?.reflection
    }

    pub(super) fn start_reflection(&mut self, call: CallId) {
        let subject = match self.reflection(call) {
            Some(Reflection::ClassByName) => return self.class_by_name(call),
            Some(Reflection::Handle) => Root::Argument(0),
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
    fn give(&mut self, call: CallId, kind: ObjectKind, ty: TypeId) {
        let (mut objects, &Call { result, proto, .. }) = (self.heap.only(kind, ty), self.call(call));
        if self.program.element_type(proto.result).is_some() {
            let array = self.made_by(call);
            self.heap.for_each(array, Rule::Store(Part::CONTENTS, std::mem::replace(&mut objects, array)));
        }
        self.heap.copy(objects, result);
    }

    /// The call's first `String` parameter, if it is a constant.
    fn constant_name(&self, call: CallId) -> Option<&'p str> {
        let index = self.call(call).proto.parameters.iter().position(|&ty| ty == self.types.string)?;
        let Known::Text(name) = self.constant_argument(call, index) else { return None };
        Some(self.program.symbols.string(name))
    }

    fn class_by_name(&mut self, call: CallId) {
        let (program, name) = (self.program, self.constant_name(call));
        if name.is_none() {
            self.effects(call).gap.get_or_insert("loads a class whose name is not a constant");
        }
        let ty = name.and_then(|name| program.symbols.find_type(&format!("L{};", name.replace('.', "/"))));
        self.give(call, ty.map_or(ObjectKind::Immutable, ObjectKind::Class), self.types.class);
        ty.and_then(|ty| program.class_of(ty)).into_iter().for_each(|class| self.initialize(call, class));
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
        let (Some(reflection), program, types) = (self.reflection(call), self.program, self.types) else {
            return;
        };
        let (object, class) = (*self.heap.object(subject), self.named_class(subject));
        let is_suppression = || matches!(self.constant_name(call), Some("addSuppressed" | "getSuppressed"));
        match (reflection, object.kind, class) {
            (Reflection::ClassOf, ..) if object.is_exact() => {
                self.give(call, ObjectKind::Class(object.ty), types.class)
            }
            (Reflection::ClassOf, ..) => self.give(call, ObjectKind::Immutable, types.class),
            (Reflection::NewArray, ..) => self.new_arrays(call, object.length),
            // D8 makes try-with-resources call these two by reflection, for devices that may lack them.
            (Reflection::Method, ObjectKind::Class(ty), None)
                if ty == types.throwable && is_suppression() =>
            {
                self.give(call, ObjectKind::LibraryMethod, types.method);
            }
            (Reflection::Invoke, ObjectKind::LibraryMethod, _) => self.free(call, Freedom::Contents),
            (Reflection::Field | Reflection::Method | Reflection::Constructor | Reflection::Handle, ..) => {
                self.find_members(call, reflection, class);
            }
            (Reflection::Get | Reflection::Set, ObjectKind::Field(field), _) => {
                self.access_field(call, field, reflection == Reflection::Set);
            }
            (Reflection::Invoke, ObjectKind::Method(method), _) => {
                let (receivers, with) = (self.root(call, &Root::Argument(0)), self.elements_of(call, 1));
                self.invoke_method(call, method, receivers, with);
            }
            (Reflection::Instantiate, ObjectKind::Method(constructor), _) => {
                let with = self.elements_of(call, 0);
                self.invoke_method(call, constructor, SetId::EMPTY, with);
            }
            (Reflection::Instantiate, _, Some(class)) => {
                let is_default = |&id: &MethodId| {
                    name_of(program, id) == "<init>" && parameter_types(program, id).count() == 1
                };
                for method in program.classes[class.index()].methods.clone().map(MethodId).filter(is_default)
                {
                    self.invoke_method(call, method, SetId::EMPTY, SetId::EMPTY);
                }
            }
            (Reflection::InvokeHandle, ObjectKind::Method(method), _) => {
                // Some forms take the arguments in an array or a list.
                let (with, arguments) = (self.elements_of(call, 0), self.root(call, &Root::Arguments));
                self.heap.copy(arguments, with);
                if program.methods[method.index()].access.has(VARARGS) {
                    self.collect(call, with);
                }
                self.invoke_method(call, method, with, with);
            }
            _ => self.give_up_on(call),
        }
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

    /// Gives the members that a look-up may find, and an unresolved one if it may find the library's.
    fn find_members(&mut self, call: CallId, reflection: Reflection, class: Option<ClassId>) {
        let (program, symbols, proto) = (self.program, &self.program.symbols, self.call(call).proto);
        let ty = program.element_type(proto.result).unwrap_or(proto.result);
        let Some(class) = class else { return self.give(call, ObjectKind::Immutable, ty) };
        let takes_name = proto.parameters.contains(&self.types.string);
        let constructors =
            reflection == Reflection::Constructor || reflection == Reflection::Handle && !takes_name;
        let (wanted, mut found) = (self.constant_name(call), Vec::new());
        let is_wanted = |name: &str| wanted.is_none_or(|wanted| wanted == name);
        let owners = program
            .supertypes(program.classes[class.index()].ty)
            .into_iter()
            .take(if constructors { 1 } else { usize::MAX });
        for owner in owners.filter_map(|owner| Some(&program.classes[program.class_of(owner)?.index()])) {
            if reflection == Reflection::Field {
                let name = |field: &FieldId| {
                    symbols.string(symbols.field(program.fields[field.index()].reference).name)
                };
                found.extend(
                    owner
                        .fields
                        .clone()
                        .map(FieldId)
                        .filter(|field| is_wanted(name(field)))
                        .map(ObjectKind::Field),
                );
            } else {
                let fits =
                    |name: &str| name != "<clinit>" && (name == "<init>") == constructors && is_wanted(name);
                let methods = owner.methods.clone().map(MethodId);
                found
                    .extend(methods.filter(|&method| fits(name_of(program, method))).map(ObjectKind::Method));
            }
        }
        let inherits = !constructors && program.library_superclass(class) != self.types.object;
        if found.is_empty() || inherits && (wanted.is_none() || reflection != Reflection::Field) {
            found.push(ObjectKind::Immutable);
        } else if !constructors
            && reflection != Reflection::Field
            && !self.named(call).1.starts_with("getDeclared")
        {
            // Object's methods, and the defaults of the library's interfaces, may have the same name.
            let types = program.supertypes(program.classes[class.index()].ty);
            let is_inherited =
                wanted.is_none_or(|name| types.iter().any(|&ty| program.lets_override(ty, name)));
            found.extend(is_inherited.then_some(ObjectKind::LibraryMethod));
        }
        found.into_iter().for_each(|member| self.give(call, member, ty));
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

    fn invoke_method(&mut self, call: CallId, method: MethodId, mut receivers: SetId, with: SetId) {
        let (program, definition, result) =
            (self.program, &self.program.methods[method.index()], self.call(call).result);
        let (class, is_constructor) =
            (program.classes[definition.class.index()].ty, name_of(program, method) == "<init>");
        let is_bound = is_constructor || !has_receiver(program, method);
        if is_bound {
            self.initialize(call, definition.class);
        }
        if is_constructor {
            receivers = self.make(call, ObjectKind::Made, class);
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
