//! Reflection on the program's own classes. What cannot be resolved is a gap.

use std::ops::Range;

use smallvec::SmallVec;

use super::calls::{Arguments, Request, RequestId};
use super::library::{CallId, Freedom};
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{ObjectId, ObjectKind, Part, SetId, Touch};
use crate::facts::body::Known;
use crate::facts::types::{name_id, name_of, result_type};
use crate::policy::{Reflection, Root};
use crate::program::{Access, Class, ClassId, FieldId, InvokeKind, MethodId, StrId, TypeId};

impl Solver<'_> {
    pub(super) fn reflection(&self, call: CallId) -> Option<Reflection> {
        self.applied[call.index()].model?.reflection
    }

    pub(super) fn start_reflection(&mut self, call: CallId) {
        let subject = match self.reflection(call) {
            Some(Reflection::ClassByName) => return self.class_by_name(call),
            Some(Reflection::Handle) => Root::Argument(0),
            Some(Reflection::NewArray) => Root::Argument(1),
            _ => Root::Receiver,
        };
        let subjects = self.root(call, &subject);
        self.consume(subjects, Consumer::Reflect(call));
    }

    /// Reports the call as a gap, and still finds the flows that unknown code could cause.
    pub(super) fn give_up_on(&mut self, call: CallId) {
        self.effects(call).gap.get_or_insert("uses reflection that could not be resolved");
        self.free(call, Freedom::Fields);
    }

    fn give(&mut self, call: CallId, kind: ObjectKind, ty: TypeId) {
        let objects = self.only(kind, ty);
        let result = self.applied[call.index()].result;
        if self.program.element_type(self.applied[call.index()].proto.result).is_some() {
            let array = self.made_by(call);
            self.consume(array, Consumer::Store(Part::Contents(None), objects));
            self.copy(array, result);
        } else {
            self.copy(objects, result);
        }
    }

    /// The call's first `String` parameter, if it is a constant.
    fn constant_name(&self, call: CallId) -> Option<StrId> {
        let parameters = &self.applied[call.index()].proto.parameters;
        match self.constant_argument(call, parameters.iter().position(|&ty| ty == self.types.string)?) {
            Known::Text(name) => Some(name),
            _ => None,
        }
    }

    fn class_by_name(&mut self, call: CallId) {
        let symbols = &self.program.symbols;
        let Some(name) = self.constant_name(call) else {
            self.give(call, ObjectKind::Immutable, self.types.class);
            self.effects(call).gap.get_or_insert("loads a class whose name is not a constant");
            return;
        };
        let ty = symbols.find_type(&format!("L{};", symbols.string(name).replace('.', "/")));
        self.give(call, ty.map_or(ObjectKind::Immutable, ObjectKind::Class), self.types.class);
        if let Some(class) = ty.and_then(|ty| self.program.class_of(ty)) {
            self.initialize(call, class);
        }
    }

    pub(super) fn initialize_named(&mut self, call: CallId, object: ObjectId) {
        if object == ObjectId::POOL {
            self.initialize_pooled(call);
        } else if let ObjectKind::Class(ty) = self.objects[object.index()].kind
            && let Some(class) = self.program.class_of(ty)
        {
            self.initialize(call, class);
        }
    }

    pub(super) fn initialize(&mut self, call: CallId, class: ClassId) {
        let site = self.calls.requests[self.applied[call.index()].request.index()].site;
        for initializer in self.initializers(class, None) {
            self.pass_on_errors(initializer, self.thrown_by(call));
            let initializers = &mut self.sites[site.index()].initializers;
            initializers.extend((!initializers.contains(&initializer)).then_some(initializer));
        }
    }

    pub(super) fn reflect(&mut self, call: CallId, subject: ObjectId) {
        let Some(reflection) = self.reflection(call) else { return };
        let object = &self.objects[subject.index()];
        let class = match object.kind {
            ObjectKind::Class(ty) => self.program.class_of(ty),
            _ => None,
        };
        match (reflection, object.kind, class) {
            (Reflection::ClassOf, ..) => {
                let kind =
                    if object.is_exact() { ObjectKind::Class(object.ty) } else { ObjectKind::Immutable };
                self.give(call, kind, self.types.class);
            }
            (Reflection::NewArray, ..) => self.new_arrays(call, object.length),
            // D8 makes try-with-resources call these two by reflection, for devices that may lack them.
            (Reflection::Method, ObjectKind::Class(ty), None)
                if ty == self.types.throwable
                    && self.constant_name(call).is_some_and(|name| {
                        matches!(self.program.symbols.string(name), "addSuppressed" | "getSuppressed")
                    }) =>
            {
                self.give(call, ObjectKind::LibraryMethod, self.types.method);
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
                for method in self.program.classes[class.index()].methods.clone().map(MethodId) {
                    let name = self.program.symbols.method(self.program.methods[method.index()].reference);
                    if self.is_constructor(method)
                        && self.program.symbols.proto(name.proto).parameters.is_empty()
                    {
                        self.invoke_method(call, method, SetId::EMPTY, SetId::EMPTY);
                    }
                }
            }
            (Reflection::InvokeHandle, ObjectKind::Method(method), _) => {
                // Some forms take the arguments in an array or a list.
                let (with, arguments) = (self.elements_of(call, 0), self.root(call, &Root::Arguments));
                self.copy(arguments, with);
                self.invoke_method(call, method, with, with);
            }
            _ => self.give_up_on(call),
        }
    }

    /// One object for each dimension. If their number is not known, one stands for all the rows.
    fn new_arrays(&mut self, call: CallId, dimensions: Option<u32>) {
        let made = self.effects(call).made.unwrap_or_else(|| self.temporary(call));
        self.effects(call).made = Some(made);
        let mut holders = None;
        for _ in 0..dimensions.unwrap_or(1).min(u8::MAX.into()) {
            let arrays = self.make(call, ObjectKind::Modelled, self.types.object);
            self.copy(arrays, made);
            match holders.replace(arrays) {
                Some(holders) => self.consume(holders, Consumer::Store(Part::Contents(None), arrays)),
                None => self.copy(arrays, self.applied[call.index()].result),
            }
        }
        if let Some(arrays) = holders.filter(|_| dimensions.is_none()) {
            self.consume(arrays, Consumer::Store(Part::Contents(None), arrays));
        }
    }

    pub(super) fn is_constructor(&self, method: MethodId) -> bool {
        name_of(self.program, method) == "<init>"
    }

    /// Gives the members that a look-up may find, and an unresolved one if it may find the library's.
    fn find_members(&mut self, call: CallId, reflection: Reflection, class: Option<ClassId>) {
        let program = self.program;
        let declared = self.applied[call.index()].proto.result;
        let ty = program.element_type(declared).unwrap_or(declared);
        let Some(class) = class else { return self.give(call, ObjectKind::Immutable, ty) };
        let takes_name = self.applied[call.index()].proto.parameters.contains(&self.types.string);
        let constructors =
            reflection == Reflection::Constructor || reflection == Reflection::Handle && !takes_name;
        let wanted = self.constant_name(call);
        let is_wanted = |name: StrId| wanted.is_none_or(|wanted| wanted == name);
        let mut owners = program.supertypes(program.classes[class.index()].ty);
        owners.truncate(if constructors { 1 } else { usize::MAX });
        let members = |range: fn(&Class) -> Range<u32>| {
            let classes = owners.iter().filter_map(|&owner| program.class_of(owner));
            classes.flat_map(move |owner| range(&program.classes[owner.index()]))
        };
        let found: Vec<ObjectKind> = if reflection == Reflection::Field {
            let name = |field: &FieldId| program.symbols.field(program.fields[field.index()].reference).name;
            let fields = members(|class| class.fields.clone()).map(FieldId);
            fields.filter(|field| is_wanted(name(field))).map(ObjectKind::Field).collect()
        } else {
            let methods = members(|class| class.methods.clone()).map(MethodId);
            let methods = methods.filter(|&method| name_of(program, method) != "<clinit>");
            let fits = |&method: &MethodId| {
                self.is_constructor(method) == constructors && is_wanted(name_id(program, method))
            };
            methods.filter(fits).map(ObjectKind::Method).collect()
        };
        let inherits = !constructors && program.library_superclass(class) != self.types.object;
        if found.is_empty() || inherits && (wanted.is_none() || reflection != Reflection::Field) {
            self.give(call, ObjectKind::Immutable, ty);
        }
        found.into_iter().for_each(|member| self.give(call, member, ty));
    }

    fn access_field(&mut self, call: CallId, field: FieldId, sets: bool) {
        let definition = &self.program.fields[field.index()];
        let objects = if definition.access.has(Access::STATIC) {
            self.initialize(call, definition.class);
            SetId::STATICS
        } else {
            self.root(call, &Root::Argument(0))
        };
        let touch = Touch { objects, part: Part::Field(field) };
        let ty = self.program.symbols.field(definition.reference).ty;
        if sets {
            let (given, stored) = (self.root(call, &Root::Argument(1)), self.set_for(ty, Holder::Shared));
            self.cast(given, stored, ty);
            self.consume(objects, Consumer::Store(touch.part, stored));
            self.effects(call).writes.push(touch);
        } else {
            self.add_read(call, touch);
            self.give_value_of(call, ty);
            self.consume(objects, Consumer::Load(touch.part, self.applied[call.index()].result));
            if objects == SetId::STATICS && self.decided_by_type(ty).is_none() {
                self.environment.read_statics.push(field);
            }
        }
    }

    /// Gives the box of a number, or the object of an immutable class, which no set tracks.
    fn give_value_of(&mut self, call: CallId, ty: TypeId) {
        let objects = match self.decided_by_type(ty) {
            Some(SetId::EMPTY) => self.only(ObjectKind::Modelled, self.types.number),
            Some(objects) => objects,
            None => return,
        };
        self.copy(objects, self.applied[call.index()].result);
    }

    /// What the array that is a parameter of the call holds.
    pub(super) fn elements_of(&mut self, call: CallId, parameter: u8) -> SetId {
        let (objects, elements) = (self.root(call, &Root::Argument(parameter)), self.temporary(call));
        self.consume(objects, Consumer::Load(Part::Contents(None), elements));
        self.add_read(call, Touch { objects, part: Part::Contents(None) });
        elements
    }

    fn invoke_method(&mut self, call: CallId, method: MethodId, mut receivers: SetId, with: SetId) {
        let program = self.program;
        let definition = &program.methods[method.index()];
        let is_constructor = self.is_constructor(method);
        if is_constructor || definition.access.has(Access::STATIC) {
            self.initialize(call, definition.class);
        }
        if is_constructor {
            receivers = self.make(call, ObjectKind::Made, program.classes[definition.class.index()].ty);
            self.copy(receivers, self.applied[call.index()].result);
        } else {
            self.give_value_of(call, result_type(program, method));
        }
        self.effects(call).catches = true;
        let request = self.reflective_request(call, method, with);
        if !is_constructor
            && !definition.access.has(Access::STATIC)
            && !definition.access.has(Access::PRIVATE)
        {
            self.consume(receivers, Consumer::Dispatch(request));
        } else if let Some(this) = self.call_method(request, method) {
            self.cast(receivers, this, program.classes[definition.class.index()].ty);
        }
    }

    pub(super) fn reflective_request(&mut self, call: CallId, method: MethodId, with: SetId) -> RequestId {
        let applied = &self.applied[call.index()];
        self.request(Request {
            site: self.calls.requests[applied.request.index()].site,
            method: self.program.methods[method.index()].reference,
            kind: InvokeKind::Virtual,
            arguments: Arguments::Spread(call, with),
            result: applied.result,
            thrown: self.thrown_by(call),
            calls: SmallVec::new(),
        })
    }
}
