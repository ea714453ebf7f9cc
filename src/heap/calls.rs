//! The primitives on calls: procedures, their targets, hubs and class initializers.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::objects::{Event, Exit, Objects};
use super::result::{MethodCopy, Procedure, Site};
use super::sets::{Holder, RequestId, Rule};
use super::terms::*;
use crate::body::{Bodies, Body, Known, Value, ValueId};
use crate::policy::Binding;
use crate::program::operands::triggered_class;
use crate::program::types::{has_receiver, name_of, parameter_types, result_type};
use crate::program::{Answer, ClassId, InvokeKind, MethodId, MethodRef, Op, ProtoId, StrId, TypeId};

/// A site or a hub needs a procedure for a method. It asks once, so no secret can pick between two copies.
pub struct Question<'a> {
    pub method: MethodId,
    /// The site's procedure, or the hub.
    pub caller: ProcedureId,
    /// What is known of each argument. Empty if none may be taken for a constant.
    pub arguments: &'a [Known],
}

/// The answer. Every one is sound: the general copy stands in for a procedure that does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Choice {
    /// The copy that knows nothing of its arguments.
    General,
    /// A new copy. It knows those of the call's first 64 arguments whose bits are set.
    New(u64),
    /// The procedure with this number.
    Same(u32),
}

/// Decides which calls share a procedure.
pub trait Choices {
    fn choose(&mut self, procedures: &[Procedure], question: &Question) -> Choice;

    /// Asked now and then. If it is true, the analysis ends as if its budget were spent.
    fn gives_up(&mut self, _: Progress) -> bool {
        false
    }
}

/// The work so far.
#[derive(Clone, Copy)]
pub struct Progress {
    /// Those of all copies.
    pub instructions: usize,
    pub steps: usize,
    /// The members of large sets, in all.
    pub crowding: usize,
}

/// A call whose targets are being found.
pub struct Request {
    pub site: SiteId,
    pub method: MethodRef,
    pub kind: InvokeKind,
    pub arguments: Arguments,
    pub result: SetId,
    pub thrown: SetId,
}

#[derive(Clone)]
pub enum Arguments {
    /// The objects of each operand, the receiver included.
    Operands(SmallVec<[SetId; 4]>),
    /// The site's library call at this index makes it, with any of these for any parameter.
    Spread(usize, SetId),
}

/// Which of a method's shared copies a procedure is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Plain,
    /// It is typed against one of the method's several signatures, and nothing calls it.
    Signature(usize),
    /// It serves the callbacks on the pool. They are many, so it applies what the policy says of its calls itself.
    CalledBack,
}

pub struct Calls<'p, 'c> {
    pub(super) lower: Objects<'p>,
    pub bodies: &'p Bodies<'p>,
    pub procedures: Vec<Procedure<'p>>,
    pub sites: Vec<Site<'p>>,
    pub requests: Vec<Request>,
    /// The classes that are initialized before any entry point runs.
    pub initialized: Vec<ClassId>,
    /// Procedures whose instructions have not been read, and the instructions of all procedures.
    pub(super) unread: VecDeque<ProcedureId>,
    pub(super) instructions: usize,
    pub(super) choices: &'c mut dyn Choices,
    known: Tables,
}

#[derive(Default)]
struct Tables {
    shared: HashMap<(MethodId, Role), ProcedureId>,
    /// The answers for each site and for each hub.
    chosen: HashMap<(Result<SiteId, ProcedureId>, bool, MethodId), ProcedureId>,
    bodies: HashMap<(MethodId, Vec<Known>), Arc<Body>>,
    /// The hub for each virtual call on the pool, and whether the call may leave the program.
    hubs: HashMap<MethodRef, (ProcedureId, bool)>,
    targets: HashSet<(ProcedureId, ProcedureId)>,
    /// The targets that hubs get once a class is pooled.
    waiting: HashMap<ClassId, Vec<(ProcedureId, MethodId)>>,
    /// The classes that declare each virtual method.
    declarers: HashMap<(StrId, ProtoId), Vec<ClassId>>,
    wrappers: HashMap<ProcedureId, SetId>,
    /// What [`Calls::lets_go_early`] gave.
    early: HashMap<ClassId, bool>,
}

impl<'p> Deref for Calls<'p, '_> {
    type Target = Objects<'p>;
    fn deref(&self) -> &Objects<'p> {
        &self.lower
    }
}

impl<'p> DerefMut for Calls<'p, '_> {
    fn deref_mut(&mut self) -> &mut Objects<'p> {
        &mut self.lower
    }
}

impl<'p, 'c> Calls<'p, 'c> {
    /// `limit` is the most objects of a set before they are pooled.
    pub fn new(
        binding: &'p Binding<'p>,
        bodies: &'p Bodies<'p>,
        limit: u16,
        choices: &'c mut dyn Choices,
    ) -> Self {
        let (procedures, sites, requests, initialized, unread, instructions, known) = Default::default();
        let lower = Objects::new(bodies.program, binding, limit.min(u16::MAX - 1).into());
        Calls {
            lower,
            bodies,
            procedures,
            sites,
            requests,
            initialized,
            unread,
            instructions,
            choices,
            known,
        }
    }

    pub fn procedure(&self, id: ProcedureId) -> &Procedure<'p> {
        &self.procedures[id.index()]
    }

    /// A procedure with no code and, so far, no targets.
    pub fn new_hub(&mut self, parameters: impl IntoIterator<Item = TypeId>, result: TypeId) -> ProcedureId {
        let parameters = parameters.into_iter().map(|ty| self.set_for(ty, Holder::Shared)).collect();
        let (returned, thrown) = (self.set_for(result, Holder::Shared), self.new_set(Holder::Shared));
        self.procedures.push(Procedure { parameters, returned, thrown, ..Procedure::default() });
        ProcedureId::new(self.procedures.len() - 1)
    }

    fn new_copy(&mut self, method: MethodId, role: Role, constants: Vec<Known>) -> ProcedureId {
        let (program, code, entries) = (self.program, self.bodies.code(method), self.binding.method(method));
        let id = self.new_hub(parameter_types(program, method), result_type(program, method));
        self.unread.push_back(id);
        self.instructions += code.instructions.len();
        let body = if constants.iter().all(|&known| known == Known::Varying) {
            self.bodies.unread.clone()
        } else {
            let known = self.known.bodies.entry((method, constants));
            known.or_insert_with_key(|(_, known)| Arc::new(Body::new(program, method, code, known))).clone()
        };
        let signatures = entries.map_or(&[][..], |entries| &entries.signatures);
        let signature = match (role, signatures) {
            (Role::Signature(index), _) => signatures.get(index),
            (Role::Plain, [only]) => Some(only),
            _ => None,
        };
        self.events
            .extend((signature.is_none() && !signatures.is_empty()).then_some(Event::Declared(method)));
        let procedure = &mut self.procedures[id.index()];
        procedure.method = Some(MethodCopy { id: method, body, sets: Vec::new(), sites: Vec::new() });
        (procedure.entries, procedure.signature) = (entries, signature);
        procedure.checks_its_calls = role == Role::CalledBack;
        id
    }

    fn shared_copy(&mut self, method: MethodId, role: Role) -> ProcedureId {
        let known = self.known.shared.get(&(method, role)).copied();
        let id = known.unwrap_or_else(|| self.new_copy(method, role, Vec::new()));
        self.known.shared.extend(known.is_none().then_some(((method, role), id)));
        id
    }

    /// The copy of a method with code that knows nothing of its arguments, under one of its signatures or as it is.
    pub fn general(&mut self, method: MethodId, signature: Option<usize>) -> ProcedureId {
        self.shared_copy(method, signature.map_or(Role::Plain, Role::Signature))
    }

    /// The procedure that runs when a site, with its own operands or not, or else a hub, calls `method`.
    fn callee(
        &mut self,
        method: MethodId,
        from: Result<SiteId, ProcedureId>,
        is_direct: bool,
    ) -> ProcedureId {
        if let Some(&known) = self.known.chosen.get(&(from, is_direct, method)) {
            return known;
        }
        let caller = from.map_or_else(|hub| hub, |site| self.sites[site.index()].caller);
        let mut arguments = SmallVec::<[Known; 8]>::new();
        // What the policy says of a method must hold for all arguments.
        if let (Ok(site), true, None) = (from, is_direct, self.binding.method(method))
            && let Some(MethodCopy { body, .. }) = &self.procedure(caller).method
        {
            let operands = body.operands(self.sites[site.index()].point);
            arguments.extend(operands.iter().map(|operand| body.known(operand.value)));
            if arguments.len() != parameter_types(self.program, method).count()
                || arguments.contains(&Known::Unreached)
            {
                arguments.clear();
            }
        }
        let callee = match self
            .choices
            .choose(&self.procedures, &Question { method, caller, arguments: &arguments })
        {
            Choice::New(bits) => {
                let kept = |(bit, &known)| if bits >> bit & 1 == 1 { known } else { Known::Varying };
                self.new_copy(method, Role::Plain, (0..u64::BITS).zip(&arguments).map(kept).collect())
            }
            Choice::Same(id) if self.serves(ProcedureId(id), method, &arguments) => ProcedureId(id),
            Choice::Same(_) | Choice::General => self.general(method, None),
        };
        self.known.chosen.insert((from, is_direct, method), callee);
        callee
    }

    /// Whether the procedure is a plain copy of the method, and all that it knows of its arguments is true.
    fn serves(&self, id: ProcedureId, method: MethodId, arguments: &[Known]) -> bool {
        let Some(procedure @ Procedure { method: Some(copy), .. }) = self.procedures.get(id.index()) else {
            return false;
        };
        let is_true = |index: usize| match copy.body.known(ValueId::parameter(index)) {
            Known::Varying => true,
            known => arguments.get(index) == Some(&known),
        };
        copy.id == method
            && procedure.is_plain()
            && (Arc::ptr_eq(&copy.body, &self.bodies.unread) || (0..procedure.parameters.len()).all(is_true))
    }

    pub fn request(&mut self, request: Request) -> RequestId {
        self.requests.push(request);
        RequestId::new(self.requests.len() - 1)
    }

    /// Makes `method` a target of the request. Gives the set of its receivers, or None if it has no code.
    pub fn call(&mut self, request: RequestId, method: MethodId) -> Option<SetId> {
        self.program.methods[method.index()].code.as_ref()?;
        let Request { site, ref arguments, .. } = self.requests[request.index()];
        let callee = self.callee(method, Ok(site), matches!(arguments, Arguments::Operands(_)));
        let has_receiver = has_receiver(self.program, method);
        self.link(request, callee, has_receiver);
        Some(if has_receiver { self.procedure(callee).parameters[0] } else { SetId::EMPTY })
    }

    fn link(&mut self, request: RequestId, callee: ProcedureId, has_receiver: bool) {
        let Request { site, ref arguments, result, thrown, .. } = self.requests[request.index()];
        let callees = &mut self.sites[site.index()];
        match arguments.clone() {
            Arguments::Operands(operands) if !callees.targets.contains(&callee) => {
                callees.targets.push(callee);
                let parameters = self.procedure(callee).parameters.clone();
                operands
                    .into_iter()
                    .zip(parameters)
                    .skip(has_receiver.into())
                    .for_each(|(from, to)| self.copy(from, to));
            }
            Arguments::Spread(index, with) if !callees.library[index].callbacks.contains(&callee) => {
                callees.library[index].callbacks.push(callee);
                self.spread(with, callee, has_receiver);
                self.wrap_exceptions(callee, thrown);
            }
            _ => return,
        }
        self.take_results(callee, result, thrown);
    }

    /// Each parameter of the callee gets the objects that fit its type.
    fn spread(&mut self, with: SetId, callee: ProcedureId, has_receiver: bool) {
        let (program, procedure) = (self.program, self.procedure(callee));
        let (method, parameters) =
            (procedure.method.as_ref().map(|copy| copy.id), procedure.parameters.clone());
        let mut types =
            method.into_iter().flat_map(|method| parameter_types(program, method)).skip(has_receiver.into());
        for &parameter in &parameters[has_receiver.into()..] {
            let ty = types.next().unwrap_or(self.types.object);
            self.cast(with, parameter, ty);
        }
    }

    /// The machine or the library may throw an exception of its own, whose cause is one that `callee` throws.
    pub fn wrap_exceptions(&mut self, callee: ProcedureId, thrown: SetId) {
        let wrappers = self.known.wrappers.get(&callee).copied().unwrap_or_else(|| {
            let (causes, wrappers) = (self.procedure(callee).thrown, self.new_set(Holder::Shared));
            self.for_each(causes, Rule::Wrap(callee, wrappers));
            *self.known.wrappers.entry(callee).or_insert(wrappers)
        });
        self.copy(wrappers, thrown);
    }

    pub fn take_results(&mut self, callee: ProcedureId, result: SetId, thrown: SetId) {
        let (returned, raised) = (self.procedure(callee).returned, self.procedure(callee).thrown);
        let returned = self.release(callee).unwrap_or(returned);
        self.copy(returned, result);
        self.copy(raised, thrown);
    }

    /// A declassified array or library object counts as a new one, free of what went into it.
    fn release(&mut self, callee: ProcedureId) -> Option<SetId> {
        let (program, procedure) = (self.program, self.procedure(callee));
        let method = procedure.entries?.declassified.as_ref().and(procedure.method.as_ref())?.id;
        let (returned, ty) = (procedure.returned, result_type(program, method));
        (self.decided_by_type(ty).is_none() && program.class_of(ty).is_none()).then_some(())?;
        let released = self
            .named(Shared::State(program.symbols.actual_method(program.methods[method.index()].reference)))
            .1;
        // It is still the callee's object, so what is put in it gets there.
        if self.procedures[callee.index()].released.replace(released).is_none() {
            let added = self.new_set(Holder::Shared);
            self.for_each(released, Rule::Load(Part::CONTENTS, added));
            self.for_each(returned, Rule::Store(Part::CONTENTS, added));
        }
        Some(released)
    }

    /// A virtual call on an object that fits the class which the call names.
    pub(super) fn receive(&mut self, request: RequestId, id: ObjectId) {
        let (program, method, object) =
            (self.program, self.requests[request.index()].method, self.object(id));
        let named = program.symbols.method(method).class;
        let is_narrower =
            || object.kind == ObjectKind::Modelled && program.is_subtype(object.ty, named) == Answer::Yes;
        let library = Exit::Library(if object.is_exact() || is_narrower() { object.ty } else { named });
        let (mut exits, mut leaves) = (Vec::new(), true);
        if id == ObjectId::POOL {
            let hub;
            (hub, leaves) = self.dispatch_hub(method);
            self.link(request, hub, true);
            exits.extend(self.procedure(hub).natives.iter().copied().map(Exit::Native));
        } else if let Some(class) = self.class_of(id) {
            let targets = program.dispatch(class, method);
            leaves = targets.library || targets.methods.is_empty();
            for target in targets.methods {
                match self.call(request, target) {
                    Some(this) => self.insert(this, id),
                    None => exits.push(Exit::Native(target)),
                }
            }
        }
        let exits = exits.into_iter().chain(leaves.then_some(library));
        self.events.extend(exits.map(|exit| Event::Leaves(request, exit, Some(id))));
    }

    fn dispatch_hub(&mut self, method: MethodRef) -> (ProcedureId, bool) {
        if let Some(&known) = self.known.hubs.get(&method) {
            return known;
        }
        let (program, name, object) = (self.program, self.program.symbols.method(method), self.types.object);
        let proto = program.symbols.proto(name.proto);
        let hub = self.new_hub([object].into_iter().chain(proto.parameters.iter().copied()), proto.result);
        let (mut leaves, mut stays) = (program.class_of(name.class).is_none(), false);
        for class in self.receiver_classes(method) {
            let targets = program.dispatch(class, method);
            (leaves, stays) = (leaves || targets.library, stays || !targets.methods.is_empty());
            for target in targets.methods {
                if self.is_pooled.contains(&class) || program.methods[target.index()].code.is_none() {
                    self.add_target(hub, target, ObjectId::POOL);
                } else {
                    self.known.waiting.entry(class).or_default().push((hub, target));
                }
            }
        }
        // With no implementation in the program, an object from outside must bring its own.
        *self.known.hubs.entry(method).or_insert((hub, leaves || !stays))
    }

    /// The classes whose objects could answer a virtual call of `method` with code of the program.
    fn receiver_classes(&mut self, method: MethodRef) -> Vec<ClassId> {
        let (program, name) = (self.program, self.program.symbols.method(method));
        if program.class_of(name.class).is_some() {
            return program.subclasses(name.class);
        } else if self.known.declarers.is_empty() {
            for method in &program.methods {
                let name = program.symbols.method(method.reference);
                self.known.declarers.entry((name.name, name.proto)).or_default().push(method.class);
            }
        }
        let ty = |class: &ClassId| program.classes[class.index()].ty;
        let declarers = self.known.declarers.get(&(name.name, name.proto)).into_iter().flatten();
        let mut classes: Vec<ClassId> = declarers.flat_map(|class| program.subclasses(ty(class))).collect();
        classes.sort_unstable();
        classes.dedup();
        classes.retain(|class| program.is_subtype(ty(class), name.class) != Answer::No);
        classes
    }

    pub(super) fn extend_hubs(&mut self, pooled: ClassId) {
        for (hub, method) in self.known.waiting.remove(&pooled).unwrap_or_default() {
            self.add_target(hub, method, ObjectId::POOL);
        }
    }

    /// Has the hub call the method on `receiver`. Gives the procedure, unless the hub had it or there is no code.
    /// An inlined hub's maker passes the other arguments and takes the results.
    pub fn add_target(
        &mut self,
        hub: ProcedureId,
        method: MethodId,
        receiver: ObjectId,
    ) -> Option<ProcedureId> {
        let Procedure { returned, thrown, spreads, is_inlined, ref mut natives, .. } =
            self.procedures[hub.index()];
        if self.lower.program.methods[method.index()].code.is_none() {
            natives.extend((!natives.contains(&method)).then_some(method));
            return None;
        }
        let callee = match receiver {
            ObjectId::POOL if spreads && self.binding.method(method).is_some() => {
                self.shared_copy(method, Role::CalledBack)
            }
            ObjectId::POOL => self.general(method, None),
            _ => self.callee(method, Err(hub), false),
        };
        self.known.targets.insert((hub, callee)).then_some(())?;
        self.procedures[hub.index()].targets.push(callee);
        let [arguments, parameters] = [hub, callee].map(|id| self.procedure(id).parameters.clone());
        parameters.first().into_iter().for_each(|&this| self.insert(this, receiver));
        if is_inlined {
            return Some(callee);
        } else if spreads {
            self.spread(arguments[arguments.len() - 1], callee, true);
        } else {
            arguments.into_iter().zip(parameters).skip(1).for_each(|(from, to)| self.copy(from, to));
        }
        self.take_results(callee, returned, thrown);
        Some(callee)
    }

    pub fn initializer(&mut self, class: ClassId) -> Option<ProcedureId> {
        let method = self.program.class_initializer(class)?;
        self.program.methods[method.index()].code.as_ref()?;
        Some(self.general(method, None))
    }

    /// The initializers that a use of `class` may run, from code of the class `user`.
    pub fn initializers(&mut self, class: ClassId, user: Option<ClassId>) -> Vec<ProcedureId> {
        let program = self.program;
        let mut classes = if Some(class) == user { Vec::new() } else { program.initialized_with(class) };
        classes
            .retain(|class| program.class_initializer(*class).is_some() && !self.initialized.contains(class));
        let started =
            user.filter(|_| !classes.is_empty()).map_or(Vec::new(), |user| program.initialized_with(user));
        classes
            .into_iter()
            .filter(|class| !started.contains(class))
            .filter_map(|class| self.initializer(class))
            .collect()
    }

    /// Whether an object of the class may be handed to other code while the class is being initialized. If that then
    /// fails, the object's methods still run, and fail when they use the class.
    pub(super) fn lets_go_early(&mut self, class: ClassId) -> bool {
        let (program, bodies, own) = (self.program, self.bodies, &self.program.classes[class.index()]);
        let makes = |op: Op| matches!(op, Op::New { ty, .. } if ty == own.ty);
        let code = |method: MethodId| program.methods[method.index()].code.as_ref();
        let hands_over = |method: MethodId| {
            let Some((code, body)) = code(method).map(|code| (code, bodies.get(method))) else {
                return false;
            };
            let is_object = |value: ValueId| match *body.value(body.original(code, value)) {
                Value::Result(point) => makes(code.instructions[point as usize].op),
                Value::Parameter { index, .. } => index == 0,
                _ => false,
            };
            body.feasible_points().any(|point| {
                let op = code.instructions[point as usize].op;
                let kept = match op {
                    Op::StaticPut { .. } if triggered_class(program, op) == Some(class) => return false,
                    Op::StaticPut { .. } | Op::Throw { .. } | Op::Invoke { kind: InvokeKind::Static, .. } => {
                        0
                    }
                    Op::Invoke { .. } | Op::InstancePut { .. } => 1,
                    _ => return false,
                };
                body.operands(point).iter().skip(kept).any(|operand| is_object(operand.value))
            })
        };
        *self.known.early.entry(class).or_insert_with(|| {
            let initializer = program.class_initializer(class).and_then(code);
            initializer.is_some_and(|code| code.instructions.iter().any(|at| makes(at.op)))
                && own
                    .methods
                    .clone()
                    .map(MethodId)
                    .filter(|&id| name_of(program, id).starts_with('<'))
                    .any(hands_over)
        })
    }

    /// Has the site run an initializer first. An error comes out of it as it is, and anything else wrapped in one.
    pub fn initialize(&mut self, site: SiteId, initializer: ProcedureId, thrown: SetId) {
        if !self.sites[site.index()].initializers.contains(&initializer) {
            self.sites[site.index()].initializers.push(initializer);
            let (raised, error) = (self.procedure(initializer).thrown, self.types.error);
            self.cast(raised, thrown, error);
            self.wrap_exceptions(initializer, thrown);
        }
    }
}
