//! Call targets: from the objects that reach each receiver, and through hubs for the pool.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::instructions::Frame;
use super::library::{CallId, Freedom, vouches_for};
use super::procedures::Context;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{ObjectId, ObjectKind, Part, Procedure, ProcedureId, SetId, SiteId};
use crate::facts::types::{name_of, parameter_types, result_type};
use crate::program::{
    Access, Answer, ClassId, Handle, Interner, InvokeKind, MethodId, MethodRef, Op, Point, ProtoId, StrId,
    Targets, TypeId,
};

crate::ids::ids! {
    /// An index into [`Calls::requests`].
    RequestId;
    /// The name of a method that a model calls back. The program need not spell it.
    NameId;
}

/// A hub with no more targets than this is not worth its own signature.
const SMALL_HUB: usize = 3;

/// A call whose targets are still being found.
pub(super) struct Request {
    pub site: SiteId,
    pub method: MethodRef,
    pub kind: InvokeKind,
    pub arguments: Arguments,
    pub result: SetId,
    pub thrown: SetId,
    /// The ways found so far in which it leaves the program.
    pub calls: SmallVec<[CallId; 2]>,
}

#[derive(Clone)]
pub(super) enum Arguments {
    /// The objects of each operand, the receiver included.
    Operands(SmallVec<[SetId; 4]>),
    /// The library makes the call, with any of these for any parameter.
    Spread(CallId, SetId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HubKey {
    /// A virtual call on the pool.
    Dispatch(MethodRef),
    /// The library's calls on an object, of the methods of one name or of all.
    Callbacks(ObjectId, Option<NameId>),
}

#[derive(Default)]
pub(super) struct Calls {
    pub requests: Vec<Request>,
    /// Virtual calls that may turn out to have no receiver.
    unanswered: Vec<RequestId>,
    /// Each hub, and whether its call may leave the program.
    hubs: HashMap<HubKey, (ProcedureId, bool)>,
    pool_callbacks: Vec<(ProcedureId, Option<NameId>)>,
    hub_targets: HashSet<(ProcedureId, ProcedureId)>,
    /// The native methods among each hub's targets.
    natives: HashMap<ProcedureId, Vec<MethodId>>,
    /// The targets that hubs get once a class is pooled.
    waiting: HashMap<ClassId, Vec<(ProcedureId, MethodId)>>,
    causes: Option<SetId>,
    overrides: HashMap<ClassId, Vec<MethodId>>,
    pub has_finalizers: bool,
    pub names: Interner<Box<str>>,
    pub newly_pooled: Vec<ClassId>,
    /// The classes that declare each virtual method.
    declarers: Option<HashMap<(StrId, ProtoId), Vec<ClassId>>>,
}

impl<'p> Solver<'p> {
    pub(super) fn invoke(&mut self, frame: &mut Frame<'p>, point: Point, op: Op) {
        let program = self.program;
        let (kind, method) = match op {
            Op::Invoke { kind, method, .. } => (kind, method),
            Op::InvokePolymorphic { method, .. } => (InvokeKind::Direct, method),
            Op::InvokeCustom { site, .. } => {
                let site = &program.call_sites[site.index()];
                match (site.factory, program.symbols.handle(site.bootstrap)) {
                    (Some(method), _) | (None, Handle::InvokeStatic(method)) => (InvokeKind::Static, method),
                    // Any other handle is a gap, and so is a bootstrap method of the program.
                    _ => (InvokeKind::Static, self.caller_reference(frame)),
                }
            }
            _ => return,
        };
        let operands: SmallVec<[SetId; 4]> =
            (0..frame.body.operands(point).len()).map(|index| frame.operand(point, index)).collect();
        let receivers = operands.first().copied().unwrap_or(SetId::EMPTY);
        let request = Request {
            site: self.site(frame, point),
            method,
            kind,
            arguments: Arguments::Operands(operands),
            result: frame.result(point),
            thrown: self.thrown_at(frame, point),
            calls: SmallVec::new(),
        };
        let request = self.request(request);
        let targets = match (op, kind) {
            (Op::InvokeCustom { site, .. }, _) if program.call_sites[site.index()].factory.is_none() => {
                return self.call_bootstrapped(request);
            }
            (Op::InvokePolymorphic { .. }, _) => Targets { methods: SmallVec::new(), library: true },
            (_, InvokeKind::Virtual | InvokeKind::Interface) => {
                self.calls.unanswered.push(request);
                return self.consume(receivers, Consumer::Dispatch(request));
            }
            (_, InvokeKind::Super) => program.resolve_super(self.caller_class(frame), method),
            (_, InvokeKind::Direct | InvokeKind::Static) => program.resolve_method(method),
        };
        let receivers = if kind == InvokeKind::Static { SetId::EMPTY } else { receivers };
        for &target in &targets.methods {
            if let Some(this) = self.call_method(request, target) {
                self.copy(receivers, this);
            }
        }
        if targets.library || targets.methods.is_empty() {
            let this = self.call_library(request, program.symbols.method(method).class);
            self.copy(receivers, this);
        }
    }

    fn caller_method(&self, frame: &Frame) -> &'p crate::program::Method {
        let copy = self.procedures[frame.procedure.index()].method.as_ref();
        &self.program.methods[copy.map_or(0, |copy| copy.id.index())]
    }

    fn caller_class(&self, frame: &Frame) -> ClassId {
        self.caller_method(frame).class
    }

    fn caller_reference(&self, frame: &Frame) -> MethodRef {
        self.caller_method(frame).reference
    }

    pub(super) fn request(&mut self, request: Request) -> RequestId {
        self.calls.requests.push(request);
        RequestId::new(self.calls.requests.len() - 1)
    }

    /// Makes `method` a target of the request. Gives the set of its receivers, if it has one.
    pub(super) fn call_method(&mut self, request: RequestId, method: MethodId) -> Option<SetId> {
        let definition = &self.program.methods[method.index()];
        let has_receiver = !definition.access.has(Access::STATIC);
        if definition.code.is_none() {
            return Some(self.call_native(request, method));
        }
        let Request { site, ref arguments, .. } = self.calls.requests[request.index()];
        let is_direct = matches!(arguments, Arguments::Operands(_));
        let callee =
            self.callee(method, if is_direct { Context::Site(site) } else { Context::Reflection(site) });
        self.link(request, callee, has_receiver);
        has_receiver.then(|| self.procedures[callee.index()].parameters[0])
    }

    fn link(&mut self, request: RequestId, callee: ProcedureId, has_receiver: bool) {
        let Request { site, ref arguments, result, thrown, .. } = self.calls.requests[request.index()];
        match arguments.clone() {
            Arguments::Operands(operands) => {
                let targets = &mut self.sites[site.index()].targets;
                if targets.contains(&callee) {
                    return;
                }
                targets.push(callee);
                let parameters = self.procedures[callee.index()].parameters.clone();
                for (operand, parameter) in operands.into_iter().zip(parameters).skip(has_receiver.into()) {
                    self.copy(operand, parameter);
                }
            }
            Arguments::Spread(call, with) => {
                if !self.add_callback(call, callee) {
                    return;
                }
                self.spread(with, callee, has_receiver);
                self.wrap_exceptions_of(callee);
            }
        }
        self.take_results(callee, result, thrown);
    }

    fn spread(&mut self, with: SetId, callee: ProcedureId, has_receiver: bool) {
        let procedure = &self.procedures[callee.index()];
        let method = procedure.method.as_ref().map(|copy| copy.id);
        let mut types = method.into_iter().flat_map(|method| parameter_types(self.program, method));
        let typed = procedure.parameters.iter().map(|&set| (set, types.next().unwrap_or(self.types.object)));
        for (parameter, ty) in typed.skip(has_receiver.into()).collect::<Vec<_>>() {
            self.cast(with, parameter, ty);
        }
    }

    /// The exceptions that the machine and the library make may have those of `callee` as their cause.
    pub(super) fn wrap_exceptions_of(&mut self, callee: ProcedureId) {
        let causes = self.causes();
        self.copy(self.procedures[callee.index()].thrown, causes);
    }

    pub(super) fn causes(&mut self) -> SetId {
        let causes = self.calls.causes.unwrap_or_else(|| self.new_set(Holder::Shared));
        *self.calls.causes.insert(causes)
    }

    fn take_results(&mut self, callee: ProcedureId, result: SetId, thrown: SetId) {
        let procedure = &self.procedures[callee.index()];
        let (mut returned, raised) = (procedure.returned, procedure.thrown);
        if let Some(copy) = &procedure.method
            && procedure.entries.is_some_and(|entries| entries.declassified.is_some())
        {
            returned = self.declassified_result(callee, copy.id, returned);
        }
        self.copy(returned, result);
        self.copy(raised, thrown);
    }

    /// A declassified array or library object counts as a new one, free of what went into it.
    fn declassified_result(&mut self, callee: ProcedureId, method: MethodId, returned: SetId) -> SetId {
        let symbols = &self.program.symbols;
        let (reference, ty) =
            (self.program.methods[method.index()].reference, result_type(self.program, method));
        if self.decided_by_type(ty).is_some() || self.program.class_of(ty).is_some() {
            return returned;
        }
        let released = self.shared_object(super::objects::Shared::State(symbols.method_text(reference))).1;
        // It is still the callee's object, so what is put in it gets there.
        if self.procedures[callee.index()].released.replace(released).is_none() {
            let added = self.new_set(Holder::Shared);
            self.consume(released, Consumer::Load(Part::Contents(None), added));
            self.consume(returned, Consumer::Store(Part::Contents(None), added));
        }
        released
    }

    pub(super) fn dispatch(&mut self, request: RequestId, object: ObjectId) {
        let program = self.program;
        let method = self.calls.requests[request.index()].method;
        let named = program.symbols.method(method).class;
        let Some(object) = self.as_type(object, named) else { return };
        let (leaves, class) = if object == ObjectId::POOL {
            let (hub, leaves) = self.dispatch_hub(method);
            self.link(request, hub, true);
            for native in self.calls.natives.get(&hub).cloned().unwrap_or_default() {
                let this = self.call_native(request, native);
                self.insert(this, object);
            }
            (leaves, named)
        } else if let Some(class) = self.class_of(object) {
            let targets = program.dispatch(class, method);
            for &target in &targets.methods {
                if let Some(this) = self.call_method(request, target) {
                    self.insert(this, object);
                }
            }
            (targets.library || targets.methods.is_empty(), self.objects[object.index()].ty)
        } else {
            let object = &self.objects[object.index()];
            let is_more_exact =
                object.kind != ObjectKind::Opaque && program.is_subtype(object.ty, named) == Answer::Yes;
            (true, if object.is_exact() || is_more_exact { object.ty } else { named })
        };
        if leaves {
            let this = self.call_library(request, class);
            self.insert(this, object);
        }
    }

    /// Lets each virtual call that found no receiver go to the library, if it names a library method.
    pub(super) fn call_without_receivers(&mut self) -> bool {
        let mut called_any = false;
        for request in std::mem::take(&mut self.calls.unanswered) {
            let Request { site, method, .. } = self.calls.requests[request.index()];
            let site = &self.sites[site.index()];
            if site.targets.is_empty()
                && site.library.is_empty()
                && self.program.resolve_method(method).methods.is_empty()
            {
                self.call_library(request, self.program.symbols.method(method).class);
                called_any = true;
            }
        }
        called_any
    }

    fn dispatch_hub(&mut self, method: MethodRef) -> (ProcedureId, bool) {
        if let Some(&known) = self.calls.hubs.get(&HubKey::Dispatch(method)) {
            return known;
        }
        let program = self.program;
        let name = program.symbols.method(method);
        let proto = program.symbols.proto(name.proto);
        let parameters: Vec<TypeId> =
            [self.types.object].into_iter().chain(proto.parameters.iter().copied()).collect();
        let hub = self.new_hub(&parameters, proto.result, None);
        let (mut leaves, mut stays) = (program.class_of(name.class).is_none(), false);
        for class in self.receiver_classes(method) {
            let targets = program.dispatch(class, method);
            leaves |= targets.library;
            for target in targets.methods {
                stays = true;
                if program.methods[target.index()].code.is_none() {
                    self.add_native(hub, target);
                } else if self.is_pooled.contains(&class) {
                    self.add_to_hub(hub, target, ObjectId::POOL);
                } else {
                    self.calls.waiting.entry(class).or_default().push((hub, target));
                }
            }
        }
        // With no implementation in the program, an object from outside must bring its own.
        let entry = (hub, leaves || !stays);
        self.calls.hubs.insert(HubKey::Dispatch(method), entry);
        entry
    }

    /// The classes whose objects could answer a virtual call of `method` with code of the program.
    fn receiver_classes(&mut self, method: MethodRef) -> Vec<ClassId> {
        let program = self.program;
        let name = program.symbols.method(method);
        if program.class_of(name.class).is_some() {
            return program.subclasses(name.class);
        }
        let declarers = self.calls.declarers.get_or_insert_with(|| {
            let mut declarers: HashMap<_, Vec<ClassId>> = HashMap::new();
            for method in &program.methods {
                let name = program.symbols.method(method.reference);
                declarers.entry((name.name, name.proto)).or_default().push(method.class);
            }
            declarers
        });
        let declarers = declarers.get(&(name.name, name.proto)).into_iter().flatten();
        let mut classes: Vec<ClassId> =
            declarers.flat_map(|class| program.subclasses(program.classes[class.index()].ty)).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
            .retain(|class| program.is_subtype(program.classes[class.index()].ty, name.class) != Answer::No);
        classes
    }

    /// Gives the procedure that runs.
    pub(super) fn add_to_hub(
        &mut self,
        hub: ProcedureId,
        method: MethodId,
        receiver: ObjectId,
    ) -> ProcedureId {
        let is_named = self.procedures[hub.index()].spreads && self.binding.method(method).is_some();
        let context = match receiver {
            ObjectId::POOL if is_named => Context::Library,
            ObjectId::POOL => Context::Any,
            _ => Context::Hub(hub),
        };
        let callee = self.callee(method, context);
        if !self.calls.hub_targets.insert((hub, callee)) {
            return callee;
        }
        let Procedure { ref parameters, returned, thrown, spreads, .. } = self.procedures[hub.index()];
        let (arguments, parameters) =
            (parameters.clone(), self.procedures[callee.index()].parameters.clone());
        self.procedures[hub.index()].targets.push(callee);
        if let Some(&this) = parameters.first() {
            self.insert(this, receiver);
        }
        if spreads {
            self.spread(arguments[arguments.len() - 1], callee, true);
        } else {
            arguments.into_iter().zip(parameters).skip(1).for_each(|(from, to)| self.copy(from, to));
        }
        self.take_results(callee, returned, thrown);
        callee
    }

    pub(super) fn add_native(&mut self, hub: ProcedureId, method: MethodId) {
        let natives = self.calls.natives.entry(hub).or_default();
        if !natives.contains(&method) {
            natives.push(method);
        }
    }

    pub(super) fn extend_hubs(&mut self, class: ClassId) {
        for (hub, method) in self.calls.waiting.remove(&class).unwrap_or_default() {
            self.add_to_hub(hub, method, ObjectId::POOL);
        }
        for (hub, name) in self.calls.pool_callbacks.clone() {
            self.add_callbacks(hub, class, name, ObjectId::POOL);
        }
        self.extend_detached_hubs(class);
    }

    pub(super) fn callback_name(&mut self, name: &str) -> NameId {
        NameId::new(self.calls.names.intern(name.into()) as usize)
    }

    pub(super) fn call_back(
        &mut self,
        call: CallId,
        object: ObjectId,
        name: Option<NameId>,
        with: SetId,
        to: SetId,
    ) {
        let class = self.class_of(object);
        if class.is_none() && object != ObjectId::POOL {
            return;
        }
        if let Some((class, name)) = class.zip(name)
            && self.answers_through_overrides(class)
        {
            let (program, overrides) = (self.program, self.overrides_of(class));
            let name = &*self.calls.names.values()[name.index()];
            if name != "finalize" && overrides.iter().all(|&method| name_of(program, method) != name) {
                return self.free(call, Freedom::Contents);
            }
        }
        let hub = match self.calls.hubs.get(&HubKey::Callbacks(object, name)) {
            Some(&(hub, _)) => hub,
            None => self.callback_hub(object, class, name),
        };
        let is_idle =
            self.procedures[hub.index()].targets.is_empty() && !self.calls.natives.contains_key(&hub);
        if object == ObjectId::POOL || !is_idle {
            self.add_callback(call, hub);
            self.copy(with, self.procedures[hub.index()].parameters[0]);
            self.take_results(hub, to, self.thrown_by(call));
            if self.effects(call).catches {
                // It may keep what it catches, or throw it later inside another exception.
                self.copy(self.procedures[hub.index()].thrown, to);
                if object != ObjectId::POOL {
                    self.wrap_exceptions_of(hub);
                }
            }
        }
    }

    fn callback_hub(
        &mut self,
        object: ObjectId,
        class: Option<ClassId>,
        name: Option<NameId>,
    ) -> ProcedureId {
        let maker = self.objects[object.index()].origin.map(|(procedure, _)| procedure);
        let hub = self.new_hub(&[self.types.object], self.types.object, maker);
        self.procedures[hub.index()].spreads = true;
        self.calls.hubs.insert(HubKey::Callbacks(object, name), (hub, false));
        if object == ObjectId::POOL {
            self.calls.pool_callbacks.push((hub, name));
            self.saturate(self.procedures[hub.index()].returned);
        }
        for class in class.map_or_else(|| self.pooled_classes.clone(), |class| vec![class]) {
            self.add_callbacks(hub, class, name, object);
        }
        hub
    }

    pub(super) fn overrides_of(&mut self, class: ClassId) -> Vec<MethodId> {
        self.calls.overrides.entry(class).or_insert_with(|| self.program.overrides(class)).clone()
    }

    /// Adds what runs when the library calls a method of that name, or any, on an object of `class`.
    fn add_callbacks(&mut self, hub: ProcedureId, class: ClassId, name: Option<NameId>, receiver: ObjectId) {
        let program = self.program;
        let name_of = |method: &MethodId| name_of(program, *method);
        let mut methods = self.overrides_of(class);
        if let Some(name) = name {
            let name = &*self.calls.names.values()[name.index()];
            // The library may print or compare a collection of the program's through these.
            let parts =
                ["Ljava/util/Iterator;", "Ljava/util/Map$Entry;"].map(|part| program.symbols.find_type(part));
            let is_part =
                |part: TypeId| program.is_subtype(program.classes[class.index()].ty, part) == Answer::Yes;
            let is_asked =
                receiver == ObjectId::POOL && name != "finalize" && parts.into_iter().flatten().any(is_part);
            let is_own = methods.iter().any(|method| name_of(method) == name);
            // Of Object's own methods, only toString calls another.
            let calls_no_others =
                name == "finalize" || program.library_superclass(class) == self.types.object;
            let wanted = if name == "toString" && !is_own { "hashCode" } else { name };
            methods.retain(|method| name_of(method) == wanted || is_asked || !is_own && !calls_no_others);
        }
        for method in methods {
            if program.methods[method.index()].code.is_some() {
                self.add_to_hub(hub, method, receiver);
            } else {
                self.add_native(hub, method);
            }
        }
    }

    /// Replaces each small hub by its targets, and takes out of the others the targets that the policy
    /// names, so that what it says is checked, and reported, at each call.
    pub(super) fn inline_hubs(&mut self) {
        let mut direct: HashMap<ProcedureId, Vec<ProcedureId>> = HashMap::new();
        let mut sizes = vec![1; self.procedures.len()];
        for hub in (0..self.procedures.len()).map(ProcedureId::new) {
            if self.procedures[hub.index()].method.is_none() {
                let targets = std::mem::take(&mut self.procedures[hub.index()].targets);
                sizes[hub.index()] = targets.len();
                let (mut inlined, mut kept): (Vec<_>, Vec<_>) = targets
                    .into_iter()
                    .partition(|target| self.procedures[target.index()].entries_for_callers().is_some());
                if kept.len() <= SMALL_HUB {
                    inlined.append(&mut kept);
                } else {
                    inlined.push(hub);
                }
                self.procedures[hub.index()].targets = kept;
                direct.insert(hub, inlined);
            }
        }
        let expand = |targets: &[ProcedureId]| {
            let each =
                targets.iter().map(|target| direct.get(target).map_or(std::slice::from_ref(target), |v| v));
            let mut expanded: Vec<ProcedureId> = each.flatten().copied().collect();
            expanded.sort_unstable();
            expanded.dedup();
            expanded
        };
        for site in &mut self.sites {
            if site.targets.iter().any(|target| direct.contains_key(target)) {
                site.targets = expand(&site.targets).into();
            }
            let targets: usize = site.targets.iter().map(|target| sizes[target.index()]).sum();
            site.dispatches = targets + site.library.len() > 1;
            for call in &mut site.library {
                let mut natives =
                    call.callbacks.iter().filter_map(|hub| self.calls.natives.get(hub)).flatten();
                if natives.any(|&native| !self.binding.method(native).is_some_and(vouches_for)) {
                    call.gap.get_or_insert("may call back a native method");
                }
                call.callbacks = expand(&call.callbacks);
            }
        }
    }
}
