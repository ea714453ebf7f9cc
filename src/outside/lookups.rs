//! What `Class`, `Method`, `Constructor` and `Field` objects stand for, and which members a look-up may find.

use std::rc::Rc;

use hashbrown::HashMap;

use super::library::CallId;
use super::{Hook, Outside};
use crate::body::Known;
use crate::heap::*;
use crate::policy::{Reflected, Reflection, Root};
use crate::program::types::{has_receiver, name_of, parameter_types};
use crate::program::{Access, ClassId, FieldId, MethodId, StrId, TypeId};

/// What is known of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Exact(TypeId),
    /// The type or a subtype.
    Below(TypeId),
    /// A class of the library that only this text names.
    Named(StrId),
    /// Whichever the call loads by a name that it computes.
    Loaded(CallId),
}

/// A question for the members of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Lookup<'p> {
    /// A field, a method or a constructor.
    pub kind: Reflection,
    pub owner: Owner,
    pub name: Option<&'p str>,
    /// The type of the only parameter, if the name is not known and that is.
    pub parameter: Option<TypeId>,
    /// It finds private members too, and no inherited ones.
    pub is_declared: bool,
}

/// What a look-up may find.
#[derive(Default)]
pub(super) struct Members {
    pub fields: Vec<FieldId>,
    pub methods: Vec<MethodId>,
    /// What is known of those of the library, if it may find any.
    pub library: Option<Reflected>,
}

#[derive(Default)]
pub(super) struct Lookups<'p> {
    /// What [`ObjectKind::SomeClass`] and [`ObjectKind::Members`] count in.
    owners: Vec<Owner>,
    lookups: Vec<Lookup<'p>>,
    by_owner: HashMap<Owner, ObjectKind>,
    by_lookup: HashMap<Lookup<'p>, ObjectKind>,
    found: HashMap<Lookup<'p>, Rc<Members>>,
    /// How many objects each call has been asked the class of.
    classes_given: HashMap<CallId, usize>,
}

impl<'p> Outside<'p, '_> {
    /// The call returns a `Class` object.
    pub(super) fn give_class(&mut self, call: CallId, owner: Owner) {
        let Lookups { owners, by_owner, .. } = &mut self.lookups;
        let kind = match owner {
            Owner::Exact(ty) => ObjectKind::Class(ty),
            _ => *by_owner.entry(owner).or_insert_with(|| {
                owners.push(owner);
                ObjectKind::SomeClass(owners.len() as u32 - 1)
            }),
        };
        self.give(call, kind, self.types.class);
    }

    /// The call returns the class of the object. In an app, the declared type stands for all but the first few, so that
    /// neither they nor their members are pooled.
    pub(super) fn class_of(&mut self, call: CallId, object: Object) {
        let given = self.lookups.classes_given.entry(call).or_default();
        *given += 1;
        let is_crowded = self.is_closed && *given > usize::from(self.setting.objects / 4);
        let owner = if object.is_exact() && !is_crowded {
            Owner::Exact(object.ty)
        } else {
            Owner::Below(self.declared_class(call, 0))
        };
        self.give_class(call, owner);
    }

    pub(super) fn owner(&self, class: ObjectId) -> Owner {
        match self.heap.object(class).kind {
            ObjectKind::Class(ty) => Owner::Exact(ty),
            ObjectKind::SomeClass(index) => self.lookups.owners[index as usize],
            _ => Owner::Below(self.types.object),
        }
    }

    pub(super) fn lookup(&self, members: ObjectId) -> Option<Lookup<'p>> {
        let ObjectKind::Members(index) = self.heap.object(members).kind else { return None };
        Some(self.lookups.lookups[index as usize])
    }

    /// The call's first `String` parameter, if it is a constant.
    pub(super) fn constant_name(&self, call: CallId) -> Option<StrId> {
        let index = self.call(call).proto.parameters.iter().position(|&ty| ty == self.types.string)?;
        let Known::Text(name) = self.constant_argument(call, index) else { return None };
        Some(name)
    }

    /// The call asks a class for members.
    pub(super) fn look_up(&mut self, call: CallId, reflection: Reflection, owner: Owner) {
        let takes_name = self.call(call).proto.parameters.contains(&self.types.string);
        let kind = match reflection {
            Reflection::Handle if takes_name => Reflection::Method,
            Reflection::Handle => Reflection::Constructor,
            _ => reflection,
        };
        let name = self.constant_name(call).map(|name| self.program.symbols.string(name));
        let is_declared = self.named(call).1.starts_with("getDeclared");
        let lookup = Lookup { kind, owner, name, parameter: None, is_declared };
        if reflection == Reflection::Method && takes_name && name.is_none() && self.is_new_array(call, 2) {
            let arrays = self.root(call, &Root::Argument(1));
            return self.hook(arrays, Hook::Parameters(call, lookup));
        }
        self.give_members(call, lookup);
    }

    /// The array has the types of the parameters of a method whose name is not known.
    pub(super) fn look_up_by_parameters(&mut self, call: CallId, lookup: Lookup<'p>, array: ObjectId) {
        if self.heap.object(array).length == Some(1) {
            let classes = self.heap.slot(array, Slot::Contents);
            self.hook(classes, Hook::Parameter(call, lookup));
        } else {
            self.give_members(call, lookup);
        }
    }

    pub(super) fn look_up_by_parameter(&mut self, call: CallId, lookup: Lookup<'p>, class: ObjectId) {
        let parameter = if let Owner::Exact(ty) = self.owner(class) { Some(ty) } else { None };
        self.give_members(call, Lookup { parameter, ..lookup });
    }

    fn give_members(&mut self, call: CallId, lookup: Lookup<'p>) {
        let (result, Lookups { lookups, by_lookup, .. }) =
            (self.library.calls[call.index()].proto.result, &mut self.lookups);
        let kind = *by_lookup.entry(lookup).or_insert_with(|| {
            lookups.push(lookup);
            ObjectKind::Members(lookups.len() as u32 - 1)
        });
        self.give(call, kind, self.program.element_type(result).unwrap_or(result));
    }

    pub(super) fn members(&mut self, lookup: Lookup<'p>) -> Rc<Members> {
        let known = self.lookups.found.get(&lookup).cloned();
        let members = known.unwrap_or_else(|| Rc::new(self.find(lookup)));
        self.lookups.found.entry(lookup).or_insert(members).clone()
    }

    fn find(&self, lookup: Lookup<'p>) -> Members {
        let (program, object, mut found) = (self.program, self.types.object, Members::default());
        let (ty, is_exact) = match lookup.owner {
            Owner::Exact(ty) => (ty, true),
            Owner::Below(ty) if !program.may_be_interface(ty) => (ty, false),
            Owner::Below(_) | Owner::Loaded(_) => (object, false),
            Owner::Named(name) => {
                let class = format!("L{};", program.symbols.string(name).replace('.', "/"));
                found.library = Some(self.in_library(lookup, &[&class], true));
                return found;
            }
        };
        let is_own = program.class_of(ty).is_some();
        let only_own = lookup.kind == Reflection::Constructor || lookup.is_declared;
        let above = if only_own { vec![ty] } else { program.supertypes(ty) };
        let library = program.supertypes(ty).into_iter().filter(|&ty| program.class_of(ty).is_none());
        let library: Vec<&str> = library.map(|ty| program.symbols.descriptor(ty)).collect();
        if !(is_own && (is_exact || self.is_closed)) {
            found.library = Some(self.in_library(lookup, &library, is_exact));
        }
        // A call that is a gap anyway need not reach what may be half of the program.
        if found.library == Some(Reflected::Unknown) {
            return found;
        }
        let mut classes: Vec<ClassId> = above.iter().filter_map(|&ty| program.class_of(ty)).collect();
        let may_be_overridden = !is_own && lookup.kind == Reflection::Method;
        classes.extend(if !is_exact || may_be_overridden { program.subclasses(ty) } else { Vec::new() });
        if !is_exact && !only_own && ty != object {
            // A subclass may bring an interface with default methods and constants.
            let types =
                classes.iter().flat_map(|class| program.supertypes(program.classes[class.index()].ty));
            classes = types.filter_map(|ty| program.class_of(ty)).collect();
        }
        classes.sort_unstable();
        classes.dedup();
        classes.into_iter().for_each(|class| self.add_members(lookup, class, &mut found));
        // What implements an abstract method has been found too, unless the class itself may leave it open.
        let is_abstract = |access: Access| access.has(Access::ABSTRACT) || access.has(Access::INTERFACE);
        if self.is_closed
            && !(is_exact
                && program
                    .class_of(ty)
                    .is_some_and(|class| is_abstract(program.classes[class.index()].access)))
        {
            found.methods.retain(|method| !is_abstract(program.methods[method.index()].access));
        }
        if found.library.is_none() && !only_own {
            found.library = self.inherited(lookup, ty, &library, &found);
        }
        found
    }

    fn add_members(&self, lookup: Lookup, class: ClassId, found: &mut Members) {
        let (program, class) = (self.program, &self.program.classes[class.index()]);
        let is_wanted = |name: &str| lookup.name.is_none_or(|wanted| wanted == name);
        if lookup.kind == Reflection::Field {
            let name = |field: &FieldId| program.symbols.field(program.fields[field.index()].reference).name;
            let fields = class.fields.clone().map(FieldId);
            return found
                .fields
                .extend(fields.filter(|field| is_wanted(program.symbols.string(name(field)))));
        }
        let takes = |method: MethodId, ty: TypeId| {
            parameter_types(program, method).skip(has_receiver(program, method).into()).eq([ty])
                && (lookup.is_declared || program.methods[method.index()].access.has(Access::PUBLIC))
        };
        found.methods.extend(class.methods.clone().map(MethodId).filter(|&method| {
            let name = name_of(program, method);
            name != "<clinit>"
                && (name == "<init>") == (lookup.kind == Reflection::Constructor)
                && is_wanted(name)
                && lookup.parameter.is_none_or(|ty| takes(method, ty))
        }));
    }

    /// What is known of the members that a class of the program inherits from the library, if the look-up may find any.
    fn inherited(&self, lookup: Lookup, ty: TypeId, library: &[&str], own: &Members) -> Option<Reflected> {
        let (program, is_field) = (self.program, lookup.kind == Reflection::Field);
        let is_plain = program.library_superclass(program.class_of(ty)?) == self.types.object
            && !program.has_unknown_ancestor(ty);
        let is_found = !(own.fields.is_empty() && own.methods.is_empty());
        match lookup.name {
            Some(_) if is_found && is_field => None,
            Some(name)
                if is_found
                    && !program.has_platform_method(ty, name)
                    && !program.has_unknown_ancestor(ty) =>
            {
                None
            }
            // Those of `Object` and of Java's interfaces keep no state.
            _ if is_plain && (is_found || !is_field) => (!is_field).then_some(Reflected::UnknownCode),
            _ => Some(self.in_library(lookup, library, false)),
        }
    }

    fn in_library(&self, lookup: Lookup, classes: &[&str], is_exact: bool) -> Reflected {
        let is_constructor = lookup.kind == Reflection::Constructor;
        let classes = if is_constructor { &classes[..classes.len().min(1)] } else { classes };
        let parameter = lookup.parameter.map(|ty| self.program.symbols.descriptor(ty));
        let name = lookup.name.or(is_constructor.then_some("<init>"));
        self.binding.reflected(classes, is_exact, name, parameter)
    }
}
