//! The methods that run when the library, or a framework, calls one of the program's objects.

use std::rc::Rc;

use super::Facts;
use super::calls::Needed;
use super::library::{Call, Freedom};
use super::values::any;
use crate::certificate::{AFTERWARDS, Kind, Maker, ObjectId, Objects, Origin, POOL, Part, ProcedureId};
use crate::policy::{Callback, Place, Reach, Root, vouches_for};
use crate::program::types::{name_of, parameter_types, result_type};
use crate::program::{Answer, ClassId, MethodId, MethodRef, Targets, TypeId};

/// A way of calling an object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need<'a> {
    Virtual(MethodRef),
    /// The library calls the overrides of a name, or all.
    Callback(Option<&'a str>),
    /// A framework does, some other time.
    Later(Option<&'a str>),
    /// It calls those that it can through a parameter of this type.
    Through(TypeId),
}

impl<'a> Facts<'a> {
    /// The methods that a need runs on an object of `class` or, with None, on the pool.
    pub(super) fn needed(&mut self, need: Need<'a>, class: Option<ClassId>) -> Rc<Needed> {
        if let Some(known) = self.known.needed.get(&(need, class)) {
            return known.clone();
        }
        let (program, pooled, mut needed) = (self.program, &self.heap.pooled_classes, Targets::default());
        match (need, class) {
            (Need::Virtual(method), Some(class)) => {
                needed = program.dispatch(class, method);
                needed.library |= needed.methods.is_empty();
            }
            (Need::Virtual(method), None) => {
                let named = program.symbols.method(method).class;
                let (is_own, mut stays) = (program.class_of(named).is_some(), false);
                for class in
                    program.subclasses(named).into_iter().filter(|class| is_own || pooled.contains(class))
                {
                    let targets = program.dispatch(class, method);
                    (stays, needed.library) =
                        (stays || !targets.methods.is_empty(), needed.library || targets.library);
                    needed.methods.extend(targets.methods.into_iter().filter(|_| pooled.contains(&class)));
                }
                // With no implementation in the program, an object from outside must bring its own.
                needed.library |= !is_own || !stays;
            }
            (_, Some(class)) => needed.methods = self.called_back(need, class, false).into(),
            (_, None) => {
                needed.methods =
                    pooled.iter().flat_map(|&class| self.called_back(need, class, true)).collect()
            }
        }
        needed.methods.sort_unstable();
        needed.methods.dedup();
        self.known.needed.entry((need, class)).or_insert(Rc::new(Needed::new(program, needed))).clone()
    }

    fn called_back(&self, need: Need, class: ClassId, on_pool: bool) -> Vec<MethodId> {
        let (program, object) = (self.program, self.types.object);
        let own = program.classes[class.index()].ty;
        if matches!(need, Need::Through(declared) if program.is_subtype(own, declared) == Answer::No) {
            return Vec::new();
        }
        let mut methods = self.program.overrides(class).to_vec();
        let name_of = |method: &MethodId| name_of(program, *method);
        if let Need::Later(_) | Need::Through(_) = need {
            // A framework cannot name the program's types.
            methods.retain(|&method| {
                parameter_types(program, method).skip(1).all(|ty| program.class_of(ty).is_none())
            });
        }
        match need {
            Need::Callback(Some(name)) => {
                // The library may print or compare a collection of the program's through these.
                let parts = ["Ljava/util/Iterator;", "Ljava/util/Map$Entry;"]
                    .into_iter()
                    .filter_map(|part| program.symbols.find_type(part));
                let is_asked = on_pool && name != "finalize" && { parts }
                    .any(|part| program.is_subtype(own, part) == Answer::Yes);
                let is_own = methods.iter().any(|method| name_of(method) == name);
                // Of Object's own methods, only toString calls another.
                let calls_others =
                    !is_own && name != "finalize" && program.library_superclass(class) != object;
                let wanted = if name == "toString" && !is_own { "hashCode" } else { name };
                methods.retain(|method| name_of(method) == wanted || is_asked || calls_others);
            }
            Need::Later(Some(name)) => methods.retain(|method| name_of(method) == name),
            Need::Through(declared) if declared == object => {
                methods.retain(|method| name_of(method) == "toString")
            }
            Need::Through(declared) if program.is_platform(declared) => {
                let is_related = |ty| {
                    [program.is_subtype(ty, declared), program.is_subtype(declared, ty)]
                        .contains(&Answer::Yes)
                };
                let mut types = program.supertypes(own);
                types.retain(|&ty| ty != object && is_related(ty));
                methods.retain(|method| types.iter().any(|&ty| program.lets_override(ty, name_of(method))));
            }
            _ => {}
        }
        methods
    }

    /// The targets of a callback, which are given `with`. A native method among them is a gap.
    fn callbacks(
        &mut self,
        need: Need<'a>,
        object: ObjectId,
        with: &Objects,
        gap: &mut Option<&'a str>,
    ) -> Vec<ProcedureId> {
        let (callees, needed) = self.meet(need, object, true);
        if needed.natives.iter().any(|&native| !self.binding.method(native).is_some_and(vouches_for)) {
            gap.get_or_insert("may call back a native method");
        }
        callees.iter().for_each(|&callee| self.pass(callee, &[any(with.clone())], true));
        callees
    }

    /// The library calls the methods of a name, or all that it can. Gives what it gets back.
    pub(super) fn call_back(
        &mut self,
        call: &mut Call<'a, '_>,
        on: &[ObjectId],
        name: Option<&'a str>,
        with: &Objects,
    ) -> Objects {
        let mut back = Objects::new();
        for &object in on {
            let class = self.info(object).class;
            if object == POOL {
                // It may be an object of the caller's, whose methods give anything.
                self.add(&mut back, &[POOL]);
            } else if class.is_none() {
                continue;
            }
            if let Some((class, name)) = class.zip(name.filter(|&name| name != "finalize"))
                && self.answers_through_overrides(class)
                && self.program.overrides(class).iter().all(|&method| name_of(self.program, method) != name)
            {
                if !self.ask(call, object, false) {
                    call.free(Freedom::Contents);
                }
                continue;
            }
            for callee in self.callbacks(Need::Callback(name), object, with, &mut call.effects.gap) {
                call.effects.callbacks.push(callee);
                let result = self.take_results(callee, &mut call.thrown);
                self.add(&mut back, &result.objects);
                if call.effects.catches {
                    // It may keep what it catches, or throw it later inside another exception.
                    self.add(&mut back, &self.procedure(callee).thrown);
                    self.wrap(callee, &mut call.thrown);
                }
            }
        }
        back
    }

    /// A framework's callback. Gives what it gets back.
    pub(super) fn register(
        &mut self,
        call: &mut Call<'a, '_>,
        callback: &'a Callback,
        with: &Objects,
    ) -> Objects {
        let mut needs = Vec::new();
        if callback.on != (Place { root: Root::Arguments, depth: 0, reach: Reach::Here })
            || !callback.methods.is_empty()
        {
            let on = self.objects_at(call, &callback.on);
            needs.extend(names(callback).map(|name| (Need::Later(name), on.clone())));
        } else {
            // Each parameter's type picks the methods.
            for (mut objects, mut declared) in self.operands_at(call, &Root::Arguments) {
                while let Some(element) = self.program.element_type(declared) {
                    (objects, declared) = (self.load(&objects, &Part::Contents), element);
                }
                // An object that extends one of Android's classes is registered by its constructor.
                let is_class = self.program.is_platform(declared) && !self.program.may_be_interface(declared);
                if !(self.is_decided(declared) || is_class && self.is_android(declared)) {
                    needs.push((Need::Through(declared), objects));
                }
            }
        }
        // A model that names the methods, or what they get, has said all that they get.
        let is_ambient = callback.with.is_empty() && callback.methods.is_empty();
        let mut back = Objects::new();
        for (need, on) in needs {
            for callee in self.call_later(need, &on, with, is_ambient, &mut call.effects.gap) {
                call.effects.callbacks.push(callee);
                if call.effects.takes_results {
                    let mut thrown = Objects::new();
                    let result = self.take_results(callee, &mut thrown);
                    self.add(&mut back, &result.objects);
                    self.add(&mut back, if call.effects.catches { &thrown } else { &[] });
                }
            }
        }
        back
    }

    fn call_later(
        &mut self,
        need: Need<'a>,
        on: &[ObjectId],
        with: &Objects,
        is_ambient: bool,
        gap: &mut Option<&'a str>,
    ) -> Vec<ProcedureId> {
        let mut callees = Vec::new();
        for &object in on {
            if object == POOL || self.info(object).class.is_some() {
                self.keep(&[object]);
                callees.extend(self.callbacks(need, object, with, gap));
            }
        }
        callees.iter().for_each(|&callee| self.detach(callee, is_ambient));
        callees
    }

    /// A framework must be claimed to call the procedure.
    pub(super) fn detach(&mut self, id: ProcedureId, is_ambient: bool) {
        let claim = self.claim(id);
        let was = claim.detached && claim.ambient >= is_ambient;
        (claim.detached, claim.ambient) = (true, claim.ambient || is_ambient);
        self.log.note(
            !was,
            Some(id),
            "detached",
            "a framework calls a procedure that is not claimed to be detached",
        );
    }

    /// The framework's one object of a library type.
    pub(super) fn supplied_by_framework(&mut self, ty: TypeId) -> Objects {
        self.typed(ty, |facts| facts.shared(Kind::Modelled(Maker::Framework), ty))
    }

    /// A framework passes its own objects to a callback.
    pub(super) fn supply_callback(&mut self, id: ProcedureId, method: MethodId) {
        let is_detached = self.procedure(id).detached;
        for (index, ty) in parameter_types(self.program, method).enumerate().skip(1).filter(|_| is_detached) {
            let supplied = if self.procedure(id).ambient && !self.binding.is_transient(ty) {
                self.supplied_by_framework(ty)
            } else {
                let (kind, origin) = (Kind::Modelled(Maker::Framework), Origin::Parameter(method.0));
                self.typed(ty, |facts| Objects::from_slice(&[facts.the(kind, ty, origin)]))
            };
            self.give(id, index, &any(supplied));
        }
    }

    /// It keeps what a callback returns, and may call that in turn.
    pub(super) fn call_afterwards(&mut self, id: ProcedureId, method: MethodId) -> Vec<ProcedureId> {
        if !self.procedure(id).detached {
            return Vec::new();
        }
        self.log.point = AFTERWARDS;
        let (returned, declared) =
            (self.procedure(id).result.objects.clone(), result_type(self.program, method));
        self.keep(&returned);
        if !(self.program.may_be_interface(declared) && self.is_android(declared)) {
            return Vec::new();
        }
        let mut gap = None;
        let callees = self.call_later(Need::Through(declared), &returned, &Objects::new(), true, &mut gap);
        if let Some(gap) = gap.filter(|_| self.entries(id).is_none_or(|entries| entries.trusted.is_none())) {
            self.log.refuse("gap", || format!("the framework {gap} on the result"));
        }
        callees.iter().for_each(|&callee| self.run(callee, &[]));
        callees
    }
}

/// The names that a callback calls. None is every override.
pub(super) fn names(callback: &Callback) -> impl Iterator<Item = Option<&str>> {
    callback.methods.iter().map(|name| Some(name.as_str())).chain(callback.methods.is_empty().then_some(None))
}
