//! Call targets: that each method which can run has a procedure, whose claims cover what it is given.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::callbacks::Need;
use super::heap::add;
use super::library::Exit;
use super::values::{any, join, not_null};
use super::{Class, Facts, Site, Trace};
use crate::certificate::{
    Constant, Kind, ObjectId, Objects, POOL, Part, Procedure, ProcedureId, Scope, Value,
};
use crate::policy::Model;
use crate::program::operands::call_proto;
use crate::program::types::{has_receiver, name_of, parameter_types, result_type};
use crate::program::{
    Answer, ClassId, Code, FieldId, Handle, InvokeKind, MethodId, MethodRef, Op, Program, Targets, TypeId,
};

type Listed = SmallVec<[ProcedureId; 2]>;

/// The methods that can run.
pub(super) struct Needed {
    with_code: Vec<MethodId>,
    pub natives: Vec<MethodId>,
    library: bool,
}

impl Needed {
    pub fn new(program: &Program, targets: Targets) -> Needed {
        let (with_code, natives) =
            targets.methods.iter().partition(|method| program.methods[method.index()].code.is_some());
        Needed { with_code, natives, library: targets.library }
    }
}

/// What has been worked out already.
#[derive(Default)]
pub(super) struct Known<'a> {
    pub has_finalizers: bool,
    pub states: HashMap<String, ObjectId>,
    pub assigned: HashMap<ClassId, HashSet<FieldId>>,
    pub overriding: HashMap<TypeId, bool>,
    /// What runs on an object of a class or, with None, on the pool.
    pub needed: HashMap<(Need<'a>, Option<ClassId>), Rc<Needed>>,
    /// The ones among some listed procedures that meet a need on the pool.
    met: HashMap<(Need<'a>, Listed, bool), Vec<ProcedureId>>,
    behind: HashMap<MethodRef, Vec<TypeId>>,
    /// Each hub's targets, by method.
    hubs: HashMap<ProcedureId, HashMap<u32, Listed>>,
}

impl Known<'_> {
    pub fn new(program: &Program) -> Self {
        let mut methods = (0..program.methods.len()).map(MethodId::new);
        let has_finalizers = methods.any(|method| name_of(program, method) == "finalize");
        Known { has_finalizers, ..Known::default() }
    }
}

/// What a call can run.
#[derive(Default)]
pub(super) struct Ways {
    pub callees: Vec<ProcedureId>,
    /// Two of the program's methods that can run, if that many can.
    methods: SmallVec<[MethodId; 2]>,
    /// The ways out of the program, each with its receivers.
    pub exits: Vec<(Exit, Objects)>,
}

impl<'a> Facts<'a> {
    /// The procedure for a method when no instruction calls it.
    pub(super) fn general(&mut self, method: MethodId, signature: Option<u32>) -> ProcedureId {
        let copies = self.copies.get(&method).into_iter().flatten().copied();
        let fitting = copies
            .filter(|&id| self.procedure(id).signature == signature && !self.procedure(id).checks_its_calls);
        fitting.min_by_key(|&id| !self.procedure(id).general).unwrap_or_else(|| {
            let id = self.claims.procedures.len() as ProcedureId;
            let hopeful = |ty| Value { nonzero: self.program.symbols.is_reference(ty), ..Value::default() };
            let (parameters, result) = (
                parameter_types(self.program, method).map(hopeful).collect(),
                hopeful(result_type(self.program, method)),
            );
            self.claims.procedures.push(Procedure {
                method: Some(method.0),
                signature,
                parameters,
                result,
                ..Procedure::default()
            });
            self.traces.push(None);
            self.copies.entry(method).or_default().push(id);
            let name = self.program.symbols.method_text(self.program.methods[method.index()].reference);
            self.log.note(true, Some(id), "reachable", &format!("{name} may run, but has no procedure"));
            id
        })
    }

    /// Likewise, with its declared signature if it has just one.
    pub(super) fn plain(&mut self, method: MethodId) -> ProcedureId {
        let has_one = self.binding.method(method).is_some_and(|entries| entries.signatures.len() == 1);
        self.general(method, has_one.then_some(0))
    }

    /// Whether a call may use the procedure. One for each of several signatures is only for checking those, and
    /// one that checks its own calls is only for the library's, which `spreads` its arguments.
    fn is_callable(&self, id: ProcedureId, spreads: bool) -> bool {
        let has_one = self.entries(id).is_some_and(|entries| entries.signatures.len() == 1);
        (self.procedure(id).signature.is_none() || has_one)
            && (spreads || !self.procedure(id).checks_its_calls)
    }

    /// Whether the procedure is claimed to take the receiver.
    fn takes(&self, id: ProcedureId, receiver: Option<ObjectId>) -> bool {
        let claimed = self.procedure(id).parameters.first().map_or(&[][..], |this| &this.objects);
        receiver.is_none_or(|id| {
            claimed.binary_search(&id).is_ok() || self.info(id).pooled && claimed.first() == Some(&POOL)
        })
    }

    fn listed(&self) -> Listed {
        self.procedure(self.current()).targets.get(&self.log.point).cloned().unwrap_or_default()
    }

    /// The first of the current point's targets that runs `method` on the receiver, itself or as a hub.
    pub(super) fn target(
        &mut self,
        method: MethodId,
        receiver: Option<ObjectId>,
        spreads: bool,
    ) -> ProcedureId {
        let receiver = receiver.filter(|_| has_receiver(self.program, method));
        self.escape(receiver.as_slice(), Scope::Global);
        let (caller, point) = (self.current(), self.log.point);
        let is_direct = |facts: &Self, id: ProcedureId| {
            facts.procedure(id).method == Some(method.0) && facts.is_callable(id, spreads)
        };
        let count = self.procedure(caller).targets.get(&point).map_or(0, |listed| listed.len());
        for index in 0..count {
            let id = self.procedure(caller).targets[&point][index];
            if is_direct(self, id) && self.takes(id, receiver) || self.hub_runs(id, method, receiver, spreads)
            {
                return id;
            }
        }
        let copies = self.copies.get(&method).into_iter().flatten().copied();
        let taking =
            copies.filter(|&id| receiver.is_some() && is_direct(self, id) && self.takes(id, receiver));
        let listed = self.listed().into_iter().find(|&id| is_direct(self, id));
        let id = listed
            .or(taking.min_by_key(|&id| !self.procedure(id).general))
            .unwrap_or_else(|| self.plain(method));
        let name = self.program.symbols.method_text(self.program.methods[method.index()].reference);
        self.log.note(true, Some(id), "target", &format!("{name} may run, but no target covers that"));
        self.claim(caller).targets.entry(point).or_default().extend(listed.is_none().then_some(id));
        if let Some(this) = self.claims.procedures[id as usize].parameters.first_mut() {
            add(&self.objects, &mut this.objects, receiver.as_slice());
        }
        id
    }

    fn hub_runs(
        &mut self,
        hub: ProcedureId,
        method: MethodId,
        receiver: Option<ObjectId>,
        spreads: bool,
    ) -> bool {
        let procedures = &self.claims.procedures;
        let claim = &procedures[hub as usize];
        let fits = || {
            if spreads {
                has_receiver(self.program, method)
            } else {
                claim.parameters.len() == parameter_types(self.program, method).count()
            }
        };
        if claim.method.is_some() || claim.spreads != spreads || !fits() {
            return false;
        }
        let by_method = self.known.hubs.entry(hub).or_insert_with(|| {
            let mut by_method: HashMap<u32, Listed> = HashMap::new();
            for &target in claim.targets.get(&0).into_iter().flatten() {
                by_method
                    .entry(procedures[target as usize].method.unwrap_or(u32::MAX))
                    .or_default()
                    .push(target);
            }
            by_method
        });
        by_method.get(&method.0).cloned().into_iter().flatten().any(|target| self.takes(target, receiver))
    }

    /// The targets that meet a need on one object, and the methods that it needs.
    pub(super) fn meet(
        &mut self,
        need: Need<'a>,
        object: ObjectId,
        spreads: bool,
    ) -> (Vec<ProcedureId>, Rc<Needed>) {
        let needed = self.needed(need, self.info(object).class);
        let key = (object == POOL).then(|| (need, self.listed(), spreads));
        if let Some(callees) = key.as_ref().and_then(|key| self.known.met.get(key)) {
            return (callees.clone(), needed);
        }
        let mut callees: Vec<ProcedureId> =
            needed.with_code.iter().map(|&method| self.target(method, Some(object), spreads)).collect();
        callees.sort_unstable();
        callees.dedup();
        if let Some(key) = key.filter(|key| key.1 == self.listed()) {
            self.known.met.insert(key, callees.clone());
        }
        (callees, needed)
    }

    /// Adds the ways of a virtual call.
    pub(super) fn dispatch(
        &mut self,
        method: MethodRef,
        receivers: &[ObjectId],
        spreads: bool,
        ways: &mut Ways,
    ) {
        let named = self.program.symbols.method(method).class;
        let stands_in = |id: &ObjectId| self.program.class_of(named).is_some() && self.info(*id).stands_in();
        let (stand_ins, others): (Vec<_>, Vec<_>) = receivers.iter().copied().partition(stands_in);
        for receiver in self.cast(&stand_ins.into(), named).into_iter().chain(others) {
            let Some(object) = self.as_type(receiver, named) else { continue };
            let (info, mut leaves) = (self.info(object), true);
            if object == POOL || info.class.is_some() {
                let (callees, needed) = self.meet(Need::Virtual(method), object, spreads);
                ways.callees.extend(callees);
                self.add_methods(&needed, &[object], ways);
                leaves = needed.library;
            }
            if leaves {
                let is_narrower = matches!(info.kind, Kind::Modelled(_))
                    && self.program.is_subtype(info.ty, named) == Answer::Yes;
                self.add_exit(
                    Exit::Library(if info.is_exact() || is_narrower { info.ty } else { named }),
                    &[object],
                    ways,
                );
                for ty in if object == POOL { self.behind_the_pool(method) } else { Vec::new() } {
                    self.add_exit(Exit::Library(ty), &[POOL], ways);
                }
            }
        }
    }

    /// The pooled classes whose own model of the method has a gap, hidden state or marks. The model of a
    /// supertype need not, so pooling an object must not hide them.
    fn behind_the_pool(&mut self, method: MethodRef) -> Vec<TypeId> {
        let (program, binding) = (self.program, self.binding);
        let behind = self.known.behind.entry(method).or_insert_with(|| {
            let is_below =
                |&ty: &TypeId| program.is_subtype(ty, program.symbols.method(method).class) == Answer::Yes;
            let below = self.heap.pooled_types.iter().copied().filter(is_below);
            below.filter(|&ty| binding.model(ty, method).is_some_and(Model::outlasts_its_call)).collect()
        });
        behind.clone()
    }

    /// Whether the type is an app's own, and inherits no code from the library but Object's.
    fn is_implemented_only_here(&self, ty: TypeId) -> bool {
        let inherited = self.program.class_of(ty).map(|class| self.program.library_superclass(class));
        self.outside.is_closed && inherited == Some(self.types.object)
    }

    /// Adds the ways of a call of just these methods.
    pub(super) fn call_directly(
        &mut self,
        needed: &Needed,
        receivers: &[ObjectId],
        spreads: bool,
        ways: &mut Ways,
    ) {
        self.add_methods(needed, receivers, ways);
        for &method in &needed.with_code {
            for receiver in receivers.iter().copied().map(Some).chain(receivers.is_empty().then_some(None)) {
                ways.callees.push(self.target(method, receiver, spreads));
            }
        }
    }

    fn add_methods(&self, needed: &Needed, receivers: &[ObjectId], ways: &mut Ways) {
        needed.natives.iter().for_each(|&native| self.add_exit(Exit::Native(native), receivers, ways));
        for method in needed.with_code.iter().take(2) {
            ways.methods
                .extend((ways.methods.len() < 2 && !ways.methods.contains(method)).then_some(*method));
        }
    }

    fn add_exit(&self, exit: Exit, receivers: &[ObjectId], ways: &mut Ways) {
        match ways.exits.iter_mut().find(|known| known.0 == exit) {
            Some((_, known)) => self.add(known, receivers),
            None => ways.exits.push((exit, Objects::from_slice(receivers))),
        }
    }

    /// The result of a call instruction in `caller`.
    pub(super) fn invoke(
        &mut self,
        caller: MethodId,
        op: Op,
        values: &[Value],
        site: &mut Site<'a>,
        thrown: &mut Objects,
    ) -> Value {
        let (program, mut ways) = (self.program, Ways::default());
        let caller = &program.methods[caller.index()];
        let (kind, method, is_linked) = match op {
            Op::Invoke { kind, method, .. } => (kind, method, true),
            Op::InvokePolymorphic { method, .. } => (InvokeKind::Direct, method, true),
            Op::InvokeCustom { site, .. } => {
                let site = &program.call_sites[site.index()];
                let bootstrap = if let Handle::InvokeStatic(method) = program.symbols.handle(site.bootstrap) {
                    method
                } else {
                    caller.reference
                };
                (InvokeKind::Static, site.factory.unwrap_or(bootstrap), site.factory.is_some())
            }
            _ => return Value::default(),
        };
        let named = Exit::Library(program.symbols.method(method).class);
        let receivers = if kind == InvokeKind::Static { &[][..] } else { &values[0].objects };
        match kind {
            _ if !is_linked => self.add_exit(Exit::Bootstrapped, &[], &mut ways),
            _ if matches!(op, Op::InvokePolymorphic { .. }) => self.add_exit(named, receivers, &mut ways),
            InvokeKind::Virtual | InvokeKind::Interface => {
                self.dispatch(method, receivers, false, &mut ways);
                // The receiver can only be null, unless code that cannot be seen has filled some field.
                if ways.exits.is_empty()
                    && self.listed().is_empty()
                    && program.resolve_method(method).methods.is_empty()
                    && !self.is_implemented_only_here(program.symbols.method(method).class)
                {
                    self.add_exit(named, &[], &mut ways);
                }
            }
            _ => {
                let targets = if kind == InvokeKind::Super {
                    program.resolve_super(caller.class, method)
                } else {
                    program.resolve_method(method)
                };
                if targets.library || targets.methods.is_empty() {
                    self.add_exit(named, receivers, &mut ways);
                }
                self.call_directly(&Needed::new(program, targets), receivers, false, &mut ways);
            }
        }
        ways.callees.sort_unstable();
        ways.callees.dedup();
        let proto =
            program.symbols.proto(call_proto(program, op).unwrap_or(program.symbols.method(method).proto));
        let mut results = SmallVec::<[Value; 2]>::new();
        for &callee in &ways.callees {
            self.pass(callee, values, false);
            results.push(self.take_results(callee, thrown));
        }
        site.targets = ways.callees;
        results.extend(self.leave((method, kind, proto), ways.exits, values, site, thrown));
        site.dispatches = ways.methods.len() + site.library.len() > 1;

        let joined = results.into_iter().reduce(|mut all, one| {
            join(&self.objects, &mut all, &one);
            all
        });
        let result = joined.unwrap_or_else(|| not_null(Objects::new()));
        let objects = self.typed(proto.result, |_| result.objects.clone());
        let mut result = self.elsewhere(Value { objects, unbuilt: None, ..result });
        // What the library computes from constants alone comes from those constants.
        let from = values.iter().fold(0, |from, value| from | value.from);
        if site.targets.is_empty()
            && site.library.iter().all(|call| !call.uses_state)
            && from & Value::FRESH == 0
        {
            result.from &= from;
        }
        if let [Value { constant: Some(Constant::Integer(number)), .. }] = *values
            && matches!(op, Op::Invoke { kind: InvokeKind::Static, .. })
            && self.makes_box(method)
        {
            result.constant = Some(Constant::Boxed(number));
        }
        result
    }

    fn makes_box(&self, method: MethodRef) -> bool {
        let symbols = &self.program.symbols;
        let is_box = |(class, number)| {
            symbols.method_text(method)
                == format!("Ljava/lang/{class};->valueOf({number})Ljava/lang/{class};")
        };
        symbols.string(symbols.method(method).name) == "valueOf"
            && [("Integer", 'I'), ("Long", 'J'), ("Character", 'C')].into_iter().any(is_box)
    }

    /// The callee's parameters, but for its receiver, must cover the arguments. The last argument serves for all
    /// that remain. If the library `spreads` them, each parameter takes what fits its type.
    pub(super) fn pass(&mut self, callee: ProcedureId, arguments: &[Value], spreads: bool) {
        let (program, method) = (self.program, self.method(callee).map(|(method, _)| method));
        let types: SmallVec<[TypeId; 8]> =
            method.into_iter().flat_map(|method| parameter_types(program, method)).collect();
        let first = usize::from(method.is_none_or(|method| has_receiver(program, method)));
        for index in first..self.procedure(callee).parameters.len() {
            let Some(argument) = arguments.get(index).or(arguments.last()) else { return };
            let ty = types.get(index).copied().unwrap_or(self.types.object);
            let objects = self.typed(ty, |facts| {
                if spreads { facts.cast(&argument.objects, ty) } else { argument.objects.clone() }
            });
            self.give(callee, index, &Value { objects, ..argument.clone() });
        }
    }

    /// One parameter must cover the value.
    pub(super) fn give(&mut self, callee: ProcedureId, index: usize, value: &Value) {
        let claim = &mut self.claims.procedures[callee as usize].parameters[index];
        let grew = join(&self.objects, claim, &Value { from: 0, unbuilt: None, ..value.clone() });
        self.log.note(
            grew,
            Some(callee),
            "parameter",
            "what is claimed of a callee's parameter does not hold of its argument",
        );
        self.escape(&value.objects, Scope::Global);
    }

    /// The current procedure's result must cover the value.
    pub(super) fn give_back(&mut self, value: &Value) {
        let id = self.current();
        let grew = join(
            &self.objects,
            &mut self.claims.procedures[id as usize].result,
            &Value { from: 0, unbuilt: None, ..value.clone() },
        );
        self.log.note(grew, Some(id), "result", "what is claimed of the result does not hold of it");
        self.escape(&value.objects, Scope::Global);
    }

    /// Gives what the callee returns, and adds what it throws.
    pub(super) fn take_results(&mut self, callee: ProcedureId, thrown: &mut Objects) -> Value {
        self.add(thrown, &self.procedure(callee).thrown);
        let result = self.procedure(callee).result.clone();
        let Some(name) = self.release(callee) else { return result };
        // It is still the callee's object, so what is put in it gets there.
        let released = self.state(&name);
        let added = self.load(&released, &Part::Contents);
        self.store(&result.objects, &Part::Contents, &added);
        Value { objects: released, ..result }
    }

    /// A declassified array or library object counts as a new one, which has this name.
    pub fn release(&self, id: ProcedureId) -> Option<String> {
        let (program, (method, _)) = (self.program, self.method(id)?);
        let ty = self.entries(id)?.declassified.as_ref().map(|_| result_type(program, method))?;
        (!self.is_decided(ty) && program.class_of(ty).is_none())
            .then(|| program.symbols.method_text(program.methods[method.index()].reference))
    }

    /// Adds the initializers that a use of `class` may run, from code of the class `user`.
    pub(super) fn initialize(
        &mut self,
        class: ClassId,
        user: Option<ClassId>,
        initializers: &mut Vec<ProcedureId>,
        thrown: &mut Objects,
    ) {
        let program = self.program;
        let mut classes = if Some(class) == user { Vec::new() } else { program.initialized_with(class) };
        classes.retain(|&class| {
            program.class_initializer(class).is_some() && !self.outside.initialized.contains(&class)
        });
        let started =
            user.filter(|_| !classes.is_empty()).map_or(Vec::new(), |user| program.initialized_with(user));
        for class in classes.into_iter().filter(|class| !started.contains(class)) {
            let Some(initializer) = self.initializer(class) else { continue };
            initializers.extend((!initializers.contains(&initializer)).then_some(initializer));
            // An error comes out as it is. Anything else is wrapped in one.
            let errors = self.cast(&self.procedure(initializer).thrown.clone(), self.types.error);
            self.add(thrown, &errors);
            self.wrap(initializer, thrown);
        }
    }

    pub(super) fn initializer(&mut self, class: ClassId) -> Option<ProcedureId> {
        let method = self.program.class_initializer(class)?;
        self.program.methods[method.index()].code.as_ref()?;
        Some(self.plain(method))
    }

    pub(super) fn is_initializing(&self, id: ProcedureId) -> bool {
        self.procedure(id).initializing || self.is_initializer(id)
    }

    /// What the current procedure passes on to all that it runs.
    pub(super) fn run(&mut self, callee: ProcedureId, watched: &[TypeId]) {
        self.reach(callee);
        self.watch(callee, watched);
        let is_new = !self.is_initializing(callee) && self.is_initializing(self.current());
        self.claim(callee).initializing |= is_new;
        self.log.note(
            is_new,
            Some(callee),
            "initializing",
            "a callee may run within a class initializer, but is not claimed to",
        );
    }

    /// Likewise, for all that the current instruction runs.
    pub(super) fn link(&mut self, code: &Code, site: &Site) {
        if site.initializers.is_empty() && site.called().next().is_none() {
            return;
        }
        let (everything, mut watched) = ([self.types.throwable], self.watched(self.current()));
        watched.extend(
            code.handlers_at(self.log.point).iter().map(|handler| handler.class.unwrap_or(everything[0])),
        );
        site.targets.iter().for_each(|&target| self.run(target, &watched));
        for call in &site.library {
            call.callbacks
                .iter()
                .for_each(|&callback| self.run(callback, if call.catches { &everything } else { &watched }));
        }
        // Whatever an initializer throws comes out as an error.
        let sees_errors =
            watched.iter().any(|&class| self.is_caught(Class::below(self.types.error), class) != Answer::No);
        site.initializers
            .iter()
            .for_each(|&initializer| self.run(initializer, &everything[..sees_errors.into()]));
    }

    /// A hub's claims cover those of its targets.
    pub(super) fn check_hub(&mut self, id: ProcedureId) -> Trace<'a> {
        let (Procedure { parameters, spreads, detached, ambient, .. }, watched) =
            (self.procedure(id).clone(), self.watched(id));
        let targets = self.listed().into_vec();
        for &target in &targets {
            if self.method(target).is_none()
                || self.entries_for_callers(target).is_some()
                || !self.is_callable(target, spreads)
            {
                self.log
                    .refuse("target", || "a hub calls another, or a method that the policy names".to_owned());
            }
            self.run(target, &watched);
            let spread = [any(parameters[parameters.len() - 1].objects.clone())];
            self.pass(target, if spreads { &spread } else { &parameters }, spreads);
            let mut thrown = Objects::new();
            let result = self.take_results(target, &mut thrown);
            self.give_back(&result);
            self.throw_out(&thrown);
            self.escapes(target).collect::<Vec<_>>().into_iter().for_each(|class| _ = self.let_escape(class));
            if detached {
                self.detach(target, ambient);
            }
        }
        Trace { steps: Vec::new(), targets }
    }
}
