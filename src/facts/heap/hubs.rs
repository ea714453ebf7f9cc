//! Hubs: procedures that stand for all the targets of a call on the pool, or of the library's callbacks.

use hashbrown::{HashMap, HashSet};

use super::calls::NameId;
use super::library::{CallId, Freedom};
use super::procedures::Context;
use super::solver::Solver;
use super::vouches_for;
use super::{ObjectId, Procedure, ProcedureId, SetId};
use crate::facts::types::name_of;
use crate::program::{Answer, ClassId, MethodId, MethodRef, TypeId};

/// A hub with no more targets than this is not worth its own signature.
const SMALL_HUB: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum HubKey {
    /// A virtual call on the pool.
    Dispatch(MethodRef),
    /// The library's calls on an object, of the methods of one name or of all.
    Callbacks(ObjectId, Option<NameId>),
}

impl Solver<'_> {
    pub(super) fn dispatch_hub(&mut self, method: MethodRef) -> (ProcedureId, bool) {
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

    /// Gives the procedure that runs, unless the hub already had it.
    pub(super) fn add_to_hub(
        &mut self,
        hub: ProcedureId,
        method: MethodId,
        receiver: ObjectId,
    ) -> Option<ProcedureId> {
        let is_named = self.procedures[hub.index()].spreads && self.binding.method(method).is_some();
        let context = match receiver {
            ObjectId::POOL if is_named => Context::Library,
            ObjectId::POOL => Context::Any,
            _ => Context::Hub(hub),
        };
        let callee = self.callee(method, context);
        if !self.calls.hub_targets.insert((hub, callee)) {
            return None;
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
        Some(callee)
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
        if self.program.overrides(class).is_empty() {
            return;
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
            let (program, overrides) = (self.program, self.program.overrides(class));
            let name = &*self.calls.names.values()[name.index()];
            if name != "finalize" && overrides.iter().all(|&method| name_of(program, method) != name) {
                if !self.ask(call, object, false) {
                    self.free(call, Freedom::Contents);
                }
                return;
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
                self.wrap_exceptions(hub, self.thrown_by(call));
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
        self.procedures[hub.index()].calls_pool_back = object == ObjectId::POOL;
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

    /// Adds what runs when the library calls a method of that name, or any, on an object of `class`.
    fn add_callbacks(&mut self, hub: ProcedureId, class: ClassId, name: Option<NameId>, receiver: ObjectId) {
        let program = self.program;
        let name_of = |method: &MethodId| name_of(program, *method);
        let mut methods = program.overrides(class).to_vec();
        if let Some(name) = name {
            let name = &*self.calls.names.values()[name.index()];
            // The library may print or compare a collection of the program's through these.
            let parts = ["Ljava/util/Iterator;", "Ljava/util/Map$Entry;"];
            let is_part = |part: &&str| {
                let ty = program.classes[class.index()].ty;
                program
                    .symbols
                    .find_type(part)
                    .is_some_and(|part| program.is_subtype(ty, part) == Answer::Yes)
            };
            let is_asked = receiver == ObjectId::POOL && name != "finalize" && parts.iter().any(is_part);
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
        let of_containers: HashSet<ProcedureId> = self.containers.hubs.values().copied().collect();
        let mut sizes = vec![1; self.procedures.len()];
        for hub in (0..self.procedures.len()).map(ProcedureId::new) {
            if self.procedures[hub.index()].method.is_none() {
                let targets = std::mem::take(&mut self.procedures[hub.index()].targets);
                sizes[hub.index()] = targets.len();
                let (mut inlined, mut kept): (Vec<_>, Vec<_>) = targets
                    .into_iter()
                    .partition(|target| self.procedures[target.index()].entries_for_callers().is_some());
                // A container's hub passes each parameter its own objects, which a signature does not say.
                if kept.len() <= SMALL_HUB || of_containers.contains(&hub) {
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
