//! Classes that are loaded, and objects that are made, by name.
//!
//! In an app every class is known. So a name that is computed stands for each class of the type that it is cast to.

use hashbrown::HashSet;

use super::library::CallId;
use super::lookups::{Lookup, Owner};
use super::{Hook, Outside};
use crate::body::Known;
use crate::heap::*;
use crate::policy::{Reflected, Reflection, Root};
use crate::program::types::{parameter_types, result_type};
use crate::program::{Access, Answer, ClassId, FieldId, MethodId, Op, TypeId};

const VIEW: &str = "Landroid/view/View;";
/// The packages of the views that an app has whether it uses them or not.
const WIDGETS: [&str; 3] = ["Landroid/support/", "Landroidx/", "Lcom/google/android/material/"];

#[derive(Default)]
pub(super) struct Loading {
    /// The classes of which the launcher makes objects.
    launched: Option<HashSet<TypeId>>,
    /// The calls that initialize a class whose name they compute, and those of them for which a type bounds it.
    initializing: Vec<CallId>,
    bounded: HashSet<(CallId, TypeId)>,
    /// The classes that each call makes.
    made: HashSet<(CallId, ClassId)>,
    /// A cast has been taken to succeed.
    pub believes_casts: bool,
}

impl<'p> Outside<'p, '_> {
    pub(super) fn class_by_name(&mut self, call: CallId) {
        let program = self.program;
        let initializes =
            self.named(call).1 != "loadClass" && self.constant_argument(call, 1) != Known::Integer(0);
        let Some(name) = self.constant_name(call) else {
            self.loading.initializing.extend((initializes || !self.is_closed).then_some(call));
            return self.give_class(call, Owner::Loaded(call));
        };
        let ty = program.symbols.find_type(&format!("L{};", program.symbols.string(name).replace('.', "/")));
        self.give_class(call, ty.map_or(Owner::Named(name), Owner::Exact));
        ty.and_then(|ty| program.class_of(ty)).into_iter().for_each(|class| self.initialize(call, class));
    }

    /// A class has been found to extend `ty`. If it was loaded by name, that may have initialized any such class.
    fn bound(&mut self, owner: Owner, ty: TypeId) {
        if let Owner::Loaded(call) = owner
            && self.is_closed
            && ty != self.types.object
            && self.loading.initializing.contains(&call)
            && self.loading.bounded.insert((call, ty))
        {
            self.loading.believes_casts = true;
            for class in self.program.subclasses(ty) {
                if !self.is_idle_view(class, ty) {
                    self.initialize(call, class);
                }
            }
        }
    }

    /// Whether the class is a view of Google's libraries that no layout and no text names. An inflater would make all.
    /// None is idle if the `bound` is one of the program's own types.
    fn is_idle_view(&mut self, class: ClassId, bound: TypeId) -> bool {
        if self.program.class_of(bound).is_some() {
            return false;
        }
        let (program, ty) = (self.program, self.program.classes[class.index()].ty);
        let name = program.symbols.descriptor(ty);
        let is_view =
            program.symbols.find_type(VIEW).is_some_and(|view| program.is_subtype(ty, view) == Answer::Yes);
        let launched = self.loading.launched.get_or_insert_with(|| {
            let methods = program
                .launcher()
                .into_iter()
                .flat_map(|launcher| program.classes[launcher.index()].methods.clone());
            let code = methods.filter_map(|method| program.methods[method as usize].code.as_ref());
            code.flat_map(|code| &code.instructions)
                .filter_map(|at| if let Op::New { ty, .. } = at.op { Some(ty) } else { None })
                .collect()
        });
        let is_idle = is_view
            && WIDGETS.iter().any(|package| name.starts_with(package))
            && !launched.contains(&ty)
            && program.symbols.find_string(&name[1..name.len() - 1].replace('/', ".")).is_none();
        self.loading.believes_casts |= is_idle;
        is_idle
    }

    pub(super) fn report_unbounded_classes(&mut self) {
        let bounded: HashSet<CallId> = self.loading.bounded.iter().map(|pair| pair.0).collect();
        for call in std::mem::take(&mut self.loading.initializing) {
            if !bounded.contains(&call) {
                self.effects(call).gap.get_or_insert("loads a class whose name is not a constant");
            }
        }
    }

    /// `Class.asSubclass`.
    pub(super) fn narrow_class(&mut self, call: CallId, owner: Owner) {
        let narrowed = match (owner, self.class_literal(call, 1)) {
            (Owner::Below(_) | Owner::Loaded(_), Some(ty)) if ty != self.types.object => {
                self.bound(owner, ty);
                Owner::Below(ty)
            }
            _ => owner,
        };
        self.give_class(call, narrowed);
    }

    /// The call runs a constructor of the class.
    pub(super) fn instantiate(&mut self, call: CallId, owner: Owner) {
        let program = self.program;
        let known = match owner {
            Owner::Exact(_) | Owner::Named(_) => return self.construct(call, owner),
            Owner::Below(ty) => ty,
            Owner::Loaded(_) => self.types.object,
        };
        let is_narrower = |&cast: &TypeId| program.is_subtype(known, cast) != Answer::Yes;
        let casts = self.casts_after(call).filter(|casts| casts.iter().all(is_narrower));
        let is_cast = casts.is_some();
        let bounds = casts.unwrap_or_else(|| vec![known]);
        // The library may have classes of such a type too.
        let in_library = |&ty: &TypeId| {
            let class = program.symbols.descriptor(ty);
            program
                .class_of(ty)
                .is_none()
                .then(|| self.binding.reflected(&[class], false, Some("<init>"), None))
        };
        let library: Vec<Reflected> = bounds.iter().filter_map(in_library).collect();
        if !self.is_closed || library.contains(&Reflected::Unknown) {
            return self.give_up_on(call);
        }
        self.loading.believes_casts |= is_cast;
        library.into_iter().for_each(|reflected| self.use_library(call, reflected, "<init>"));
        for ty in bounds {
            self.bound(owner, ty);
            for class in self.concrete_classes(ty) {
                if !self.is_idle_view(class, ty) {
                    self.construct(call, Owner::Exact(program.classes[class.index()].ty));
                }
            }
        }
    }

    fn construct(&mut self, call: CallId, owner: Owner) {
        let (program, kind) = (self.program, Reflection::Constructor);
        let members = self.members(Lookup { kind, owner, name: None, parameter: None, is_declared: true });
        members.library.into_iter().for_each(|reflected| self.use_library(call, reflected, "<init>"));
        let Some(class) = members.methods.first().map(|method| program.methods[method.index()].class) else {
            return;
        };
        if self.loading.made.insert((call, class)) {
            let (length, with) = (self.array_length(call, 1), self.elements_of(call, 0));
            let made = self.make(call, ObjectKind::Made, program.classes[class.index()].ty);
            let fits = |&&method: &&MethodId| {
                length.is_none_or(|length| parameter_types(program, method).count() == length + 1)
            };
            members
                .methods
                .iter()
                .filter(fits)
                .for_each(|&method| self.invoke_method(call, method, made, with));
        }
    }

    /// An annotation is an object of the platform's that gives constants, those of the program's enums among them.
    pub(super) fn read_annotation(&mut self, call: CallId, owner: Owner) {
        let (Owner::Exact(ty), true) = (owner, self.is_closed) else { return self.give_up_on(call) };
        let (program, mut types, mut next) = (self.program, vec![ty], 0);
        while let Some(&ty) = types.get(next) {
            next += 1;
            let Some(class) = program.class_of(ty) else { continue };
            let definition = &program.classes[class.index()];
            self.initialize(call, class);
            if definition.access.has(Access::INTERFACE) {
                for result in definition.methods.clone().map(|method| result_type(program, MethodId(method)))
                {
                    let result = program.element_type(result).unwrap_or(result);
                    types.extend((!types.contains(&result)).then_some(result));
                }
            }
            for field in definition.fields.clone().map(FieldId) {
                let declared = &program.fields[field.index()];
                if declared.access.has(Access::STATIC) && program.symbols.field(declared.reference).ty == ty {
                    let constants = self.heap.slot(ObjectId::STATICS, Slot::Field(field));
                    self.hook(constants, Hook::Keep);
                }
            }
        }
        let (annotation, result) = (self.supplied(None, self.types.object), self.root(call, &Root::Result));
        self.heap.copy(annotation, result);
    }
}
