//! The methods that run when outside code calls one of the program's objects. Each object has a hub for each need.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::library::CallId;
use super::properties::accessors;
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Callback, vouches_for};
use crate::program::types::{name_of, parameter_types, result_type};
use crate::program::{Access, Answer, ClassId, MethodId, Program, StrId, TypeId};

/// As a method's name, this stands for all that implement an abstract method of the program's.
pub(super) const ABSTRACT: &str = "<abstract>";

/// Which overrides are called, and when.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need<'p> {
    /// The library calls those of a name, or all, before it returns.
    Now(Option<&'p str>),
    /// A framework does some other time. The flag says that the model gives them all that they get.
    Later(Option<&'p str>, bool),
    /// Likewise, for those that it can call through a parameter of this type.
    Through(TypeId, bool),
    /// Likewise, for the getter and the setter of a property, or of any, if the object has the type.
    Property(Option<StrId>, TypeId),
}

impl<'p> Need<'p> {
    /// The names that a model's callback calls. None is every override.
    pub fn names(callback: &'p Callback) -> impl Iterator<Item = Option<&'p str>> {
        callback
            .methods
            .iter()
            .map(|name| Some(name.as_str()))
            .chain(callback.methods.is_empty().then_some(None))
    }
}

type Methods = SmallVec<[MethodId; 4]>;

#[derive(Default)]
pub(super) struct Callbacks<'p> {
    hubs: HashMap<(ObjectId, Need<'p>), ProcedureId>,
    /// The hubs on the pool, each with a call that uses it, under the type that a class must have to add to it.
    on_pool: HashMap<TypeId, Vec<(ProcedureId, Need<'p>, CallId)>>,
    /// One of those calls methods that override nothing.
    pub goes_by_name: bool,
    /// What [`declared_through`] gave.
    declared: HashMap<(ClassId, TypeId), Methods>,
}

impl<'p> Outside<'p, '_> {
    /// The call runs methods of `object` with the objects of `with`. What comes back goes to `to`.
    pub(super) fn call_back(
        &mut self,
        call: CallId,
        object: ObjectId,
        need: Need<'p>,
        with: SetId,
        to: SetId,
    ) {
        let (program, class) = (self.program, self.heap.class_of(object));
        if let (Need::Property(_, declared), None) = (need, class) {
            self.check_platform_property(call, object, declared);
        }
        if class.is_none() && object != ObjectId::POOL {
            return;
        }
        self.effects(call).swallows |= need == Need::Now(Some("equals"));
        if let (Some(class), Need::Now(Some(name))) = (class, need)
            && !matches!(name, "finalize" | ABSTRACT)
        {
            let is_own = program.overrides(class).iter().any(|&method| name_of(program, method) == name);
            // The library's own `equals` or `compareTo` may be given this object, and look into it.
            let is_asked = (!is_own || matches!(name, "equals" | "compareTo"))
                && self.answers_through_overrides(class)
                || name == "equals" && program.is_container(class);
            if is_asked && !self.ask(call, object, false) || !is_own && self.inherits_function(class, name) {
                return self.free(call, Freedom::Contents);
            } else if is_asked && !is_own {
                return;
            }
        }
        let hub = self
            .callbacks
            .hubs
            .get(&(object, need))
            .copied()
            .unwrap_or_else(|| self.new_hub(call, object, need));
        let Procedure { ref targets, ref natives, ref parameters, returned, thrown, .. } =
            *self.heap.procedure(hub);
        let (is_idle, given) =
            (class.is_some() && targets.is_empty() && natives.is_empty(), parameters[parameters.len() - 1]);
        let thrown_by_call = self.call(call).thrown;
        let LibraryCall { catches, takes_results, ignores_results, .. } = *self.effects(call);
        if !matches!(need, Need::Now(_)) {
            self.keep(object);
        }
        if is_idle {
            return;
        }
        self.add_callback(call, hub);
        self.heap.copy(with, given);
        if let Need::Now(_) = need {
            self.heap.take_results(hub, if ignores_results { SetId::EMPTY } else { to }, thrown_by_call);
            if catches {
                // It may keep what it catches, or throw it later inside another exception.
                self.heap.copy(thrown, to);
                self.heap.wrap_exceptions(hub, thrown_by_call);
            }
        } else if takes_results {
            self.heap.copy(returned, to);
            self.heap.copy(if catches { thrown } else { SetId::EMPTY }, to);
        }
    }

    /// Whether a library class supplies the method by which the class implements an interface.
    fn inherits_function(&self, class: ClassId, name: &str) -> bool {
        let program = self.program;
        let inherited = program.library_superclass(class);
        let declares = |&ty: &TypeId| program.may_be_interface(ty) && program.lets_override(ty, name);
        inherited != self.types.object
            && !matches!(name, "equals" | "hashCode" | "toString" | "compareTo")
            && program.supertypes(program.classes[class.index()].ty).iter().any(declares)
    }

    /// A hub that calls the object with anything for any parameter.
    pub(super) fn hub_for(&mut self, object: ObjectId, parameters: usize) -> ProcedureId {
        let hub = self.heap.new_hub(std::iter::repeat_n(self.types.object, parameters), self.types.object);
        let maker = self.heap.object(object).origin.map(|(procedure, _)| procedure);
        let procedure = &mut self.heap.procedures[hub.index()];
        (procedure.maker, procedure.spreads, procedure.calls_pool_back) =
            (maker, true, object == ObjectId::POOL);
        hub
    }

    fn new_hub(&mut self, call: CallId, object: ObjectId, need: Need<'p>) -> ProcedureId {
        // A framework's hub has a parameter for the receiver, which gets no level from the call.
        let hub = self.hub_for(object, if let Need::Now(_) = need { 1 } else { 2 });
        self.callbacks.hubs.insert((object, need), hub);
        if object == ObjectId::POOL {
            let ty =
                if let Need::Through(ty, _) | Need::Property(_, ty) = need { ty } else { self.types.object };
            self.callbacks.goes_by_name |= matches!(need, Need::Property(..));
            self.callbacks.on_pool.entry(ty).or_default().push((hub, need, call));
            if let (Need::Now(_), returned) = (need, self.heap.procedure(hub).returned) {
                // It may be an object of the caller's, whose methods give anything.
                self.heap.saturate(returned);
            }
        }
        for class in
            self.heap.class_of(object).map_or_else(|| self.heap.pooled_classes.clone(), |class| vec![class])
        {
            self.add_overrides((hub, need, call), class, object);
        }
        hub
    }

    /// A class has its first object in the pool.
    pub(super) fn extend_callbacks(&mut self, class: ClassId) {
        let (program, ty, on_pool) =
            (self.program, self.program.classes[class.index()].ty, &self.callbacks.on_pool);
        let types = if program.has_unknown_ancestor(ty) {
            on_pool.keys().copied().collect()
        } else {
            program.supertypes(ty)
        };
        let mut hubs: Vec<_> = types.iter().filter_map(|ty| on_pool.get(ty)).flatten().copied().collect();
        hubs.sort_unstable_by_key(|hub| hub.0);
        hubs.into_iter().for_each(|hub| self.add_overrides(hub, class, ObjectId::POOL));
    }

    fn add_overrides(
        &mut self,
        (hub, need, call): (ProcedureId, Need<'p>, CallId),
        class: ClassId,
        object: ObjectId,
    ) {
        let program = self.program;
        for method in self.selected(class, need, object == ObjectId::POOL) {
            let (callee, is_supplied) = match (self.heap.add_target(hub, method, object), need) {
                (None, _) | (_, Need::Now(_)) => continue,
                (Some(callee), Need::Later(_, is_supplied) | Need::Through(_, is_supplied)) => {
                    (callee, is_supplied)
                }
                (Some(callee), Need::Property(..)) => (callee, true),
            };
            let (parameters, returned) =
                (self.heap.procedure(callee).parameters.clone(), self.heap.procedure(callee).returned);
            for (set, ty) in parameters.into_iter().zip(parameter_types(program, method)).skip(1) {
                // A setter's value is one that the framework was given.
                if program.class_of(program.element_type(ty).unwrap_or(ty)).is_some()
                    && matches!(need, Need::Property(..))
                {
                    let kept = self.supplied(Some(method), self.types.object);
                    self.take_for(kept, ty, set);
                    continue;
                }
                let supplied =
                    self.supplied((is_supplied || self.binding.is_transient(ty)).then_some(method), ty);
                self.heap.copy(supplied, set);
            }
            // The framework keeps what a callback returns, and may call that in turn.
            self.hook(returned, Hook::Keep);
            let declared = result_type(program, method);
            if program.may_be_interface(declared)
                && (self.is_android(declared)
                    || program.symbols.descriptor(declared).starts_with("Ljava/util/concurrent/"))
            {
                self.hook(
                    returned,
                    Hook::CallBack(call, Need::Through(declared, false), SetId::EMPTY, SetId::EMPTY),
                );
            }
        }
    }

    fn selected(&mut self, class: ClassId, need: Need, on_pool: bool) -> Methods {
        let (program, own, object) =
            (self.program, self.program.classes[class.index()].ty, self.types.object);
        let overrides = program.overrides(class).iter().copied();
        let named = |name: &str| {
            overrides.clone().filter(|&method| name_of(program, method) == name).collect::<Methods>()
        };
        let mut methods = match need {
            Need::Now(Some(ABSTRACT)) => implementations(program, class),
            Need::Property(_, declared) if program.is_subtype(own, declared) == Answer::No => Methods::new(),
            Need::Property(name, _) => accessors(program, class, name),
            _ if overrides.len() == 0 => Methods::new(),
            Need::Now(Some("finalize")) => named("finalize"),
            Need::Now(Some(name)) => {
                // The library may print or compare a collection of the program's through these.
                let parts = ["Ljava/util/Iterator;", "Ljava/util/Map$Entry;"]
                    .map(|part| program.symbols.find_type(part));
                let is_part = on_pool
                    && parts.into_iter().flatten().any(|part| program.is_subtype(own, part) == Answer::Yes);
                match named(name) {
                    found if !is_part && !found.is_empty() => found,
                    _ if is_part || program.library_superclass(class) != object => overrides.collect(),
                    // Of Object's own methods, only toString calls another.
                    _ => named(if name == "toString" { "hashCode" } else { name }),
                }
            }
            Need::Later(Some(name), _) => named(name),
            Need::Through(declared, _) if program.is_subtype(own, declared) == Answer::No => Methods::new(),
            Need::Through(declared, _) if declared == object => named("toString"),
            Need::Through(declared, _) if program.is_platform(declared) => {
                let known = self.callbacks.declared.entry((class, declared));
                known.or_insert_with(|| declared_through(program, class, declared, object)).clone()
            }
            Need::Now(None) | Need::Later(None, _) | Need::Through(..) => overrides.collect(),
        };
        if !matches!(need, Need::Now(_) | Need::Property(..)) {
            // A framework cannot name the program's types.
            methods.retain(|&mut method| {
                parameter_types(program, method).skip(1).all(|ty| program.class_of(ty).is_none())
            });
        }
        methods
    }

    pub(super) fn report_native_callbacks(&mut self) {
        let (binding, heap) = (self.binding, &mut self.heap);
        for call in heap.sites.iter_mut().flat_map(|site| &mut site.library) {
            let mut natives = call.callbacks.iter().flat_map(|hub| &heap.procedures[hub.index()].natives);
            if natives.any(|&native| !binding.method(native).is_some_and(vouches_for)) {
                call.gap.get_or_insert("may call back a native method");
            }
        }
    }
}

fn implementations(program: &Program, class: ClassId) -> Methods {
    let types = program.supertypes(program.classes[class.index()].ty);
    let declared = types
        .into_iter()
        .filter_map(|ty| program.class_of(ty))
        .flat_map(|above| program.classes[above.index()].methods.clone());
    let abstracts = declared
        .map(|method| &program.methods[method as usize])
        .filter(|method| method.access.has(Access::ABSTRACT));
    abstracts.flat_map(|method| program.dispatch(class, method.reference).methods).collect()
}

/// The overrides in `class` of methods that a platform type above or below `declared` has, `object` aside.
fn declared_through(program: &Program, class: ClassId, declared: TypeId, object: TypeId) -> Methods {
    let mut types = program.supertypes(program.classes[class.index()].ty);
    let related = |ty| [program.is_subtype(ty, declared), program.is_subtype(declared, ty)];
    types.retain(|&ty| ty != object && related(ty).contains(&Answer::Yes));
    let is_declared =
        |&method: &MethodId| types.iter().any(|&ty| program.lets_override(ty, name_of(program, method)));
    program.overrides(class).iter().copied().filter(is_declared).collect()
}
