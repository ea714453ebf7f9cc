//! Call targets: from the objects that reach each receiver.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::hubs::HubKey;
use super::instructions::Frame;
use super::library::CallId;
use super::objects::Shared;
use super::procedures::Context;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{ObjectId, ObjectKind, Part, ProcedureId, SetId, SiteId, Slot};
use crate::facts::types::{parameter_types, result_type};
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

#[derive(Default)]
pub(super) struct Calls {
    pub requests: Vec<Request>,
    /// Virtual calls that may turn out to have no receiver.
    unanswered: Vec<RequestId>,
    /// Each hub, and whether its call may leave the program.
    pub hubs: HashMap<HubKey, (ProcedureId, bool)>,
    pub pool_callbacks: Vec<(ProcedureId, Option<NameId>)>,
    pub hub_targets: HashSet<(ProcedureId, ProcedureId)>,
    /// The native methods among each hub's targets.
    pub natives: HashMap<ProcedureId, Vec<MethodId>>,
    /// The targets that hubs get once a class is pooled.
    pub waiting: HashMap<ClassId, Vec<(ProcedureId, MethodId)>>,
    /// The exception that wraps those of a procedure, once it has any.
    wrappers: HashMap<ProcedureId, SetId>,
    pub has_finalizers: bool,
    pub names: Interner<Box<str>>,
    pub newly_pooled: Vec<ClassId>,
    /// The classes that declare each virtual method.
    pub declarers: Option<HashMap<(StrId, ProtoId), Vec<ClassId>>>,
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
                    _ => (InvokeKind::Static, frame.method.reference),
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
            (_, InvokeKind::Super) => program.resolve_super(frame.method.class, method),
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
            self.callee(method, if is_direct { Context::Site(site) } else { Context::General(site) });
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
                self.wrap_exceptions(callee, thrown);
            }
        }
        self.take_results(callee, result, thrown);
    }

    pub(super) fn spread(&mut self, with: SetId, callee: ProcedureId, has_receiver: bool) {
        let procedure = &self.procedures[callee.index()];
        let method = procedure.method.as_ref().map(|copy| copy.id);
        let mut types = method.into_iter().flat_map(|method| parameter_types(self.program, method));
        let typed = procedure.parameters.iter().map(|&set| (set, types.next().unwrap_or(self.types.object)));
        for (parameter, ty) in typed.skip(has_receiver.into()).collect::<Vec<_>>() {
            self.cast(with, parameter, ty);
        }
    }

    /// The machine or the library may throw an exception of its own, whose cause is one that `callee` throws.
    pub(super) fn wrap_exceptions(&mut self, callee: ProcedureId, thrown: SetId) {
        let wrappers = self.calls.wrappers.get(&callee).copied().unwrap_or_else(|| {
            let wrappers = self.new_set(Holder::Shared);
            self.calls.wrappers.insert(callee, wrappers);
            self.consume(self.procedures[callee.index()].thrown, Consumer::Wrap(callee));
            wrappers
        });
        self.copy(wrappers, thrown);
    }

    pub(super) fn wrap(&mut self, callee: ProcedureId, cause: ObjectId) {
        let wrapper = self.shared_object(Shared::Wrapper(callee)).0;
        let causes = self.slot(wrapper, Slot::Unkeyed);
        self.insert(causes, cause);
        self.insert(self.calls.wrappers[&callee], wrapper);
    }

    pub(super) fn take_results(&mut self, callee: ProcedureId, result: SetId, thrown: SetId) {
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
        let released = self.shared_object(Shared::State(symbols.method_text(reference))).1;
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
        if program.class_of(named).is_some() && self.framework.stand_ins.contains_key(&object) {
            let kept = self.new_set(Holder::Shared);
            self.cast_stand_in(object, named, kept);
            return self.consume(kept, Consumer::Dispatch(request));
        }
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
            if object == ObjectId::POOL {
                self.leave_on_the_pool(request);
            }
            let this = self.call_library(request, class);
            self.insert(this, object);
        }
    }

    /// Whether the type is an app's own, and inherits no code from the library but Object's.
    fn is_implemented_only_here(&self, ty: TypeId) -> bool {
        let inherited = self.program.class_of(ty).map(|class| self.program.library_superclass(class));
        self.environment.is_closed && inherited == Some(self.types.object)
    }

    /// Lets each virtual call that found no receiver go to the library, if it names a library method.
    pub(super) fn call_without_receivers(&mut self) -> bool {
        let mut called_any = false;
        for request in std::mem::take(&mut self.calls.unanswered) {
            let Request { site, method, .. } = self.calls.requests[request.index()];
            let site = &self.sites[site.index()];
            let named = self.program.symbols.method(method).class;
            if site.targets.is_empty()
                && site.library.is_empty()
                && self.program.resolve_method(method).methods.is_empty()
            {
                if self.is_implemented_only_here(named) {
                    self.guess_call(request, named);
                } else {
                    self.call_library(request, named);
                }
                called_any = true;
            }
        }
        called_any
    }
}
