//! Reflection on the program's own classes. What cannot be resolved is a gap.

use super::Facts;
use super::calls::{Needed, Ways};
use super::library::{Call, Freedom};
use super::values::any;
use crate::certificate::{Constant, Kind, Maker, Name, ObjectId, Objects, Part, STATICS};
use crate::policy::{Reflection, Root};
use crate::program::types::{has_receiver, name_of, result_type};
use crate::program::{Access, ClassId, FieldId, MethodId, Targets, TypeId};

impl<'a> Facts<'a> {
    pub(super) fn reflect(&mut self, call: &mut Call<'a, '_>) {
        let Some(reflection) = call.model.and_then(|model| model.reflection) else { return };
        let subjects = match reflection {
            Reflection::ClassByName => return self.class_by_name(call),
            Reflection::Handle => Root::Argument(0),
            Reflection::NewArray => Root::Argument(1),
            _ => Root::Receiver,
        };
        self.root(call, &subjects).into_iter().for_each(|subject| self.reflect_on(call, reflection, subject));
    }

    fn reflect_on(&mut self, call: &mut Call<'a, '_>, reflection: Reflection, subject: ObjectId) {
        let (program, types, info, class) =
            (self.program, self.types, self.info(subject), self.named_class(subject));
        let is_suppression =
            || matches!(self.constant_name(call).as_deref(), Some("addSuppressed" | "getSuppressed"));
        match (reflection, info.kind, class) {
            (Reflection::ClassOf, ..) if info.is_exact() => self.find_one(call, Kind::Class, info.ty),
            (Reflection::ClassOf, ..) => self.find_one(call, Kind::Immutable, types.class),
            (Reflection::NewArray, ..) => self.new_arrays(call, self.object(subject).length),
            // D8 makes try-with-resources call these two by reflection, for devices that may lack them.
            (Reflection::Method, Kind::Class, None)
                if info.subject == types.throwable && is_suppression() =>
            {
                self.find_one(call, Kind::LibraryMethod, types.method);
            }
            (Reflection::Invoke, Kind::LibraryMethod, _) => call.free(Freedom::Contents),
            (Reflection::Field | Reflection::Method | Reflection::Constructor | Reflection::Handle, ..) => {
                self.find_members(call, reflection, class);
            }
            (Reflection::Get | Reflection::Set, Kind::Field(field), _) => {
                self.access_field(call, FieldId(field), reflection == Reflection::Set);
            }
            (Reflection::Invoke, Kind::Method(method), _) => {
                let (receivers, with) = (self.root(call, &Root::Argument(0)), self.elements_of(call, 1));
                self.invoke_method(call, MethodId(method), receivers, &with);
            }
            (Reflection::Instantiate, Kind::Method(constructor), _) => {
                let with = self.elements_of(call, 0);
                self.invoke_method(call, MethodId(constructor), Objects::new(), &with);
            }
            (Reflection::Instantiate, _, Some(class)) => {
                for method in program.classes[class.index()].methods.clone().map(MethodId) {
                    let proto = program.symbols.method(program.methods[method.index()].reference).proto;
                    if name_of(program, method) == "<init>"
                        && program.symbols.proto(proto).parameters.is_empty()
                    {
                        self.invoke_method(call, method, Objects::new(), &Objects::new());
                    }
                }
            }
            (Reflection::InvokeHandle, Kind::Method(method), _) => {
                // Some forms take the arguments in an array or a list.
                let (mut with, arguments) = (self.elements_of(call, 0), self.root(call, &Root::Arguments));
                self.add(&mut with, &arguments);
                self.invoke_method(call, MethodId(method), with.clone(), &with);
            }
            _ => give_up(call),
        }
    }

    /// The call returns this object, or an array with it.
    fn find_one(&mut self, call: &mut Call, kind: Kind, ty: TypeId) {
        let mut found = self.shared(kind, ty);
        if self.program.element_type(call.proto.result).is_some() {
            let array = self.root(call, &Root::New);
            self.store(&array, &Part::Contents, &found);
            found = array;
        }
        self.add(&mut call.result, &found);
    }

    /// The call's first `String` parameter, if it is a constant.
    fn constant_name(&self, call: &Call) -> Option<Name> {
        let index = call.proto.parameters.iter().position(|&ty| ty == self.types.string)?;
        if let Some(Constant::Text(name)) = &call.arguments.get(index)?.constant {
            Some(name.clone())
        } else {
            None
        }
    }

    fn class_by_name(&mut self, call: &mut Call) {
        let name = self.constant_name(call);
        if name.is_none() {
            call.effects.gap.get_or_insert("loads a class whose name is not a constant");
        }
        match name.and_then(|name| self.program.symbols.find_type(&format!("L{};", name.replace('.', "/")))) {
            None => self.find_one(call, Kind::Immutable, self.types.class),
            Some(ty) => {
                self.find_one(call, Kind::Class, ty);
                if let Some(class) = self.program.class_of(ty) {
                    self.initialize(class, None, call.initializers, &mut call.thrown);
                }
            }
        }
    }

    /// One object for each dimension. If their number is not known, one stands for all the rows.
    fn new_arrays(&mut self, call: &mut Call, dimensions: Option<u32>) {
        let mut holders: Option<Objects> = None;
        for index in 0..dimensions.map_or(1, |count| count.try_into().unwrap_or(u8::MAX)) {
            let arrays = self.made_here(Kind::Modelled(Maker::Any), self.types.object, index);
            self.add(&mut call.effects.made, &arrays);
            match holders.replace(arrays.clone()) {
                Some(holders) => self.store(&holders, &Part::Contents, &arrays),
                None => self.add(&mut call.result, &arrays),
            }
            if dimensions.is_none() {
                self.store(&arrays, &Part::Contents, &arrays);
            }
        }
    }

    /// Gives the members that a look-up may find, and an unresolved one if it may find the library's.
    fn find_members(&mut self, call: &mut Call, reflection: Reflection, class: Option<ClassId>) {
        let (program, symbols) = (self.program, &self.program.symbols);
        let ty = program.element_type(call.proto.result).unwrap_or(call.proto.result);
        let Some(class) = class else { return self.find_one(call, Kind::Immutable, ty) };
        let takes_name = call.proto.parameters.contains(&self.types.string);
        let constructors =
            reflection == Reflection::Constructor || reflection == Reflection::Handle && !takes_name;
        let wanted = self.constant_name(call);
        let is_wanted = |name: &str| wanted.as_deref().is_none_or(|wanted| wanted == name);
        let owners = program
            .supertypes(program.classes[class.index()].ty)
            .into_iter()
            .take(if constructors { 1 } else { usize::MAX });
        let mut found = Vec::new();
        for owner in owners.filter_map(|owner| Some(&program.classes[program.class_of(owner)?.index()])) {
            if reflection == Reflection::Field {
                let name =
                    |field: u32| symbols.string(symbols.field(program.fields[field as usize].reference).name);
                found.extend(owner.fields.clone().filter(|&field| is_wanted(name(field))).map(Kind::Field));
            } else {
                let fits =
                    |name: &str| name != "<clinit>" && (name == "<init>") == constructors && is_wanted(name);
                found.extend(
                    owner
                        .methods
                        .clone()
                        .filter(|&method| fits(name_of(program, MethodId(method))))
                        .map(Kind::Method),
                );
            }
        }
        let inherits = !constructors && program.library_superclass(class) != self.types.object;
        if found.is_empty() || inherits && (wanted.is_none() || reflection != Reflection::Field) {
            found.push(Kind::Immutable);
        }
        found.into_iter().for_each(|member| self.find_one(call, member, ty));
    }

    fn access_field(&mut self, call: &mut Call, field: FieldId, sets: bool) {
        let (definition, ty, part) =
            (&self.program.fields[field.index()], self.field_type(field), Part::Field(field.0));
        let mut objects = self.root(call, &Root::Argument(0));
        if definition.access.has(Access::STATIC) {
            self.initialize(definition.class, None, call.initializers, &mut call.thrown);
            objects = Objects::from_slice(&[STATICS]);
            if sets {
                self.outside.written.insert(field);
            } else if !self.is_decided(ty) {
                self.outside.read.push(field);
            }
        }
        if sets {
            let given = self.root(call, &Root::Argument(1));
            let stored = self.typed(ty, |facts| facts.cast(&given, ty));
            self.store(&objects, &part, &stored);
            call.effects.writes.push((objects, part));
        } else {
            let loaded = self.load(&objects, &part);
            self.give_value(call, ty, &loaded);
            call.effects.reads.push((objects, part));
        }
    }

    /// The call returns a value of the type, in a box if it is a number.
    fn give_value(&mut self, call: &mut Call, ty: TypeId, objects: &Objects) {
        let objects = match self.program.symbols.is_reference(ty) {
            true => self.typed(ty, |_| objects.clone()),
            false => self.shared(Kind::Modelled(Maker::Any), self.types.number),
        };
        self.add(&mut call.result, &objects);
    }

    /// What the array that is a parameter of the call holds.
    fn elements_of(&mut self, call: &mut Call, parameter: u8) -> Objects {
        let arrays = self.root(call, &Root::Argument(parameter));
        let elements = self.load(&arrays, &Part::Contents);
        call.effects.reads.push((arrays, Part::Contents));
        elements
    }

    fn invoke_method(
        &mut self,
        call: &mut Call<'a, '_>,
        method: MethodId,
        mut receivers: Objects,
        with: &Objects,
    ) {
        let (program, mut ways) = (self.program, Ways::default());
        let definition = &program.methods[method.index()];
        let (class, is_constructor) =
            (program.classes[definition.class.index()].ty, name_of(program, method) == "<init>");
        let is_bound = is_constructor || !has_receiver(program, method);
        if is_bound {
            self.initialize(definition.class, None, call.initializers, &mut call.thrown);
        }
        if is_constructor {
            receivers = self.made_here(Kind::Made, class, 0);
            self.add(&mut call.result, &receivers);
        } else {
            self.give_value(call, result_type(program, method), &Objects::new());
        }
        call.effects.catches = true;
        if is_bound || definition.access.has(Access::PRIVATE) {
            let receivers =
                if has_receiver(program, method) { self.cast(&receivers, class) } else { Objects::new() };
            let needed = Needed::new(program, Targets { methods: [method].into(), library: false });
            self.call_directly(&needed, &receivers, true, &mut ways);
        } else {
            self.dispatch(definition.reference, &receivers, true, &mut ways);
        }
        if !ways.exits.is_empty() {
            give_up(call);
        }
        for callee in ways.callees {
            call.effects.callbacks.push(callee);
            self.pass(callee, &[any(with.clone())], true);
            self.wrap(callee, &mut call.thrown);
            let result = self.take_results(callee, &mut call.thrown);
            self.add(&mut call.result, &result.objects);
        }
    }
}

fn give_up(call: &mut Call) {
    call.effects.gap.get_or_insert("uses reflection that could not be resolved");
    call.free(Freedom::Fields);
}
