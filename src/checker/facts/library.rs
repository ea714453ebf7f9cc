//! Calls that leave the program, and what code that nothing describes may do.

use super::values::any;
use super::{Facts, Library, Site};
use crate::certificate::{Kind, Maker, ObjectId, Objects, Part, ProcedureId, Value};
use crate::policy::{MethodEntries, Model, Reach, Root, vouches_for};
use crate::program::types::name_of;
use crate::program::{Answer, ClassId, InvokeKind, MethodId, MethodRef, Proto, TypeId};

/// A way out of the program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    /// To the library's method for objects of this class.
    Library(TypeId),
    Native(MethodId),
    /// To whatever the bootstrap method of an `invoke-custom` links.
    Bootstrapped,
}

/// How much a call is taken to do, beyond its model.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Freedom {
    Modelled,
    /// Anything, to arrays and library objects, and through any override.
    Contents,
    /// Also anything to the fields of the program's objects.
    Fields,
}

/// One way out, while its effects are being found.
pub(super) struct Call<'a, 'v> {
    pub effects: Library<'a>,
    pub model: Option<&'a Model>,
    /// The class that the instruction names.
    pub named: TypeId,
    pub proto: &'a Proto,
    /// The declared parameters.
    pub arguments: &'v [Value],
    pub result: Objects,
    pub thrown: Objects,
    pub initializers: &'v mut Vec<ProcedureId>,
    freedom: Freedom,
}

impl Call<'_, '_> {
    /// Has the call treated as unknown code too.
    pub fn free(&mut self, freedom: Freedom) {
        self.freedom = self.freedom.max(freedom);
    }
}

impl<'a> Facts<'a> {
    /// Adds the effects of each way out to the site, and gives their results.
    pub(super) fn leave(
        &mut self,
        (method, kind, proto): (MethodRef, InvokeKind, &'a Proto),
        exits: Vec<(Exit, Objects)>,
        values: &[Value],
        site: &mut Site<'a>,
        thrown: &mut Objects,
    ) -> Vec<Value> {
        let (binding, name) = (self.binding, self.program.symbols.method(method));
        // Classes with one model are one behaviour.
        let mut ways: Vec<(Exit, Option<&'a Model>, Objects)> = Vec::new();
        for (exit, receivers) in exits {
            let (exit, model) = match exit {
                Exit::Library(class) => (Exit::Library(name.class), binding.model(class, method)),
                Exit::Bootstrapped => {
                    (exit, binding.model(name.class, method).filter(|model| !model.unknown))
                }
                Exit::Native(_) => (exit, None),
            };
            let address = |model: Option<&Model>| model.map(std::ptr::from_ref);
            match ways.iter_mut().find(|way| way.0 == exit && address(way.1) == address(model)) {
                Some(way) => self.add(&mut way.2, &receivers),
                None => ways.push((exit, model, receivers)),
            }
        }
        let each = ways.into_iter().map(|(exit, model, receivers)| {
            let called =
                || binding.library_call(method, matches!(kind, InvokeKind::Virtual | InvokeKind::Interface));
            let (entries, gap) = match (exit, model) {
                (Exit::Native(native), _) => (binding.method(native), Some("calls a native method")),
                (Exit::Bootstrapped, None) => (called(), Some("links a call site that no model describes")),
                _ => (called(), model.and_then(|model| model.gap.as_deref())),
            };
            let mut call = Call {
                effects: Library { entries, gap, receivers, ..Library::default() },
                model,
                named: name.class,
                proto,
                arguments: &values[usize::from(kind != InvokeKind::Static)..],
                result: Objects::new(),
                thrown: Objects::new(),
                initializers: &mut site.initializers,
                freedom: Freedom::Modelled,
            };
            self.call_library(&mut call, self.program.symbols.string(name.name) == "<init>");
            self.add(thrown, &call.thrown);
            let result = Value {
                nonzero: call.effects.never_null && self.program.symbols.is_reference(proto.result),
                ..any(call.result)
            };
            site.library.push(call.effects);
            result
        });
        each.collect()
    }

    fn call_library(&mut self, call: &mut Call<'a, '_>, is_constructor: bool) {
        match call.model {
            None if call.effects.gap.is_none() && self.stays_in_framework(call.named) => {
                call.free(Freedom::Contents);
                // It may still serialize its arguments.
                let arguments = self.root(call, &Root::Arguments);
                call.effects.reads.push((arguments, Part::Everything));
            }
            None => call.free(Freedom::Fields),
            Some(model) if model.unknown => call.free(Freedom::Contents),
            Some(model) => self.apply_model(call, model),
        }
        if call.freedom > Freedom::Modelled {
            self.call_unknown(call);
        }
        if is_constructor && self.known.has_finalizers {
            // Every construction ends in the library, which may from then on finalize the object.
            self.call_back(call, &call.effects.receivers.clone(), Some("finalize"), &Objects::new());
        }
        if (call.effects.is_unknown || call.effects.uses_state)
            && call.model.is_none_or(|model| model.reflection.is_none())
        {
            let operands =
                [Root::Receiver, Root::Arguments].map(|root| self.operands_at(call, &root)).concat();
            let class = self.types.class;
            for id in operands.into_iter().filter(|operand| operand.1 == class).flat_map(|operand| operand.0)
            {
                let pooled =
                    self.heap.pooled_names.iter().copied().filter(|_| self.info(id).kind == Kind::Pool);
                for class in pooled.chain(self.named_class(id)).collect::<Vec<_>>() {
                    self.initialize(class, None, call.initializers, &mut call.thrown);
                }
            }
        }
        if call.effects.entries.is_some_and(|entries| self.vouches_for_result(entries, call.proto.result)) {
            // The policy gives the result its level, so it must not be taken for one of the arguments.
            let made = self.made_here(Kind::Opaque(Maker::Any), self.types.object, 1);
            call.result = self.cast(&made, call.proto.result);
        }
        for (objects, part) in
            call.effects.writes.iter().filter(|(_, part)| matches!(part, Part::Field(_) | Part::Fields))
        {
            for &id in objects {
                let is_new = self.claims.objects[id as usize].overwritten.insert(part.clone());
                self.log.note(
                    is_new,
                    None,
                    "null",
                    "the library may write a field that is not claimed to be overwritten",
                );
            }
        }
        call.effects.callbacks.sort_unstable();
        call.effects.callbacks.dedup();
        let is_trusted = self.entries(self.current()).is_some_and(|entries| entries.trusted.is_some());
        if let Some(gap) =
            call.effects.gap.filter(|_| !is_trusted && !call.effects.entries.is_some_and(vouches_for))
        {
            self.log.refuse("gap", || format!("the instruction {gap}, and the policy does not trust it"));
        }
    }

    /// The program's class that a `Class` object names.
    pub fn named_class(&self, id: ObjectId) -> Option<ClassId> {
        self.program.class_of(self.info(id).subject).filter(|_| self.info(id).kind == Kind::Class)
    }

    fn stays_in_framework(&self, named: TypeId) -> bool {
        let Some(class) = self.program.class_of(named) else { return self.binding.is_framework(named) };
        // Object has no method without a model, so this is an abstract one that outside code implements.
        let inherited = self.program.library_superclass(class);
        inherited != self.types.object && self.binding.is_framework(inherited)
    }

    fn vouches_for_result(&self, entries: &MethodEntries, ty: TypeId) -> bool {
        let holds_numbers =
            self.program.element_type(ty).is_some_and(|ty| !self.program.symbols.is_reference(ty));
        let declared = entries.signatures.iter().any(|signature| signature.returns.is_some());
        !self.is_decided(ty) && (entries.declassified.is_some() || declared && holds_numbers)
    }

    /// Whatever unknown code can reach may flow to, and alias, all the rest.
    fn call_unknown(&mut self, call: &mut Call<'a, '_>) {
        let (program, model) = (self.program, call.model);
        let mut reached = self.root(call, &Root::Arguments);
        self.add(&mut reached, &call.effects.receivers);
        for state in model.into_iter().flat_map(Model::changed_state) {
            let state = self.root(call, state);
            self.add(&mut reached, &state);
        }
        let given = reached.clone();
        for place in model.iter().flat_map(|model| &model.reads).filter(|place| place.reach == Reach::Fields)
        {
            self.read_place(call, place);
        }
        call.effects.throws = vec![self.types.throwable];
        call.effects.never_null = model.is_some_and(|model| model.unknown && model.never_null);
        (call.effects.catches, call.effects.is_unknown) = (true, true);
        if self.are_inert(&reached) && self.is_decided(call.proto.result) {
            return;
        }
        let is_javas =
            program.is_platform(call.named) && program.symbols.descriptor(call.named).starts_with("Ljava/");
        let is_tame = call.freedom == Freedom::Contents
            && call.effects.gap.is_none()
            && (is_javas || self.outside.is_closed);
        // What the call makes holds all that it reaches, so that claim is the set which must be closed.
        let made = self.made_here(
            Kind::Opaque(if is_tame { Maker::Java } else { Maker::Any }),
            self.types.object,
            0,
        );
        self.add(&mut reached, &made);
        self.add(&mut reached, self.held(made[0], &Part::Contents));
        let mut more = self.call_back(call, &reached, None, &reached);
        for part in
            [Part::Contents].into_iter().chain((call.freedom == Freedom::Fields).then_some(Part::Fields))
        {
            let loaded = self.load(&reached, &part);
            self.add(&mut more, &loaded);
            // Nothing can change the name or the ordinal of an enum's constant.
            let is_constant =
                |class| program.symbols.descriptor(program.library_superclass(class)) == "Ljava/lang/Enum;";
            let mut changed = reached.clone();
            // In an app, nor does it change an exception that it only comes across.
            let is_caught = |id| {
                self.outside.is_closed
                    && self.is_throwable(self.info(id).ty)
                    && given.binary_search(&id).is_err()
            };
            changed.retain(|&mut id| {
                part == Part::Fields || !(self.info(id).class.is_some_and(is_constant) || is_caught(id))
            });
            self.store(&changed, &part, &reached);
            call.effects.reads.push((reached.clone(), part.clone()));
            call.effects.writes.push((changed, part));
        }
        self.hold(made[0], &Part::Contents, &more);
        self.put_result(call, &reached);
        let may_be_thrown = |ty| program.is_subtype(ty, self.types.throwable) != Answer::No;
        reached.retain(|&mut id| match self.info(id).kind {
            Kind::Made => may_be_thrown(self.info(id).ty),
            Kind::Modelled(_) => self.is_throwable(self.info(id).ty),
            kind => kind == Kind::Pool,
        });
        self.add(&mut call.thrown, &reached);
    }

    /// The call may return those of the objects that fit.
    pub(super) fn put_result(&mut self, call: &mut Call, objects: &Objects) {
        if !self.is_decided(call.proto.result) {
            let fitting = self.cast(objects, call.proto.result);
            self.add(&mut call.result, &fitting);
        }
    }

    /// Whether an operand of the declared type may not behave as the model takes the library's objects to.
    pub(super) fn strays(&mut self, id: ObjectId, declared: TypeId, platform_only: bool) -> bool {
        let (program, info) = (self.program, self.info(id));
        let can_vary = !program.is_final(declared) && program.element_type(declared).is_none();
        // A parameter of type Object has no methods to override but those that callbacks name.
        let has_methods = can_vary && declared != self.types.object;
        match (info.kind, info.class) {
            (_, Some(class)) => {
                has_methods && self.is_overridden(info.ty) || self.answers_through_overrides(class)
            }
            (Kind::Made, _) => platform_only && program.has_unknown_ancestor(info.ty),
            (Kind::Opaque(_), _) => platform_only && can_vary && !info.stands_in(),
            (Kind::Pool, _) => platform_only && can_vary || has_methods && self.is_overridden(declared),
            _ => false,
        }
    }

    /// Whether the `toString`, `hashCode` or `equals` that the class inherits may use its other overrides.
    pub(super) fn answers_through_overrides(&mut self, class: ClassId) -> bool {
        let inherited = self.program.library_superclass(class);
        let may_ask = self.program.symbols.descriptor(inherited).starts_with("Ljava/util/")
            || !self.binding.is_framework(inherited);
        may_ask && self.is_overridden(self.program.classes[class.index()].ty)
    }

    /// Whether the program overrides library methods, other than Object's, in the type or, for a library type, below it.
    pub(super) fn is_overridden(&mut self, ty: TypeId) -> bool {
        let program = self.program;
        let is_objects = |&method: &MethodId| {
            matches!(name_of(program, method), "toString" | "equals" | "hashCode" | "clone" | "finalize")
        };
        let overrides = |class: ClassId| !self.program.overrides(class).iter().all(is_objects);
        let is_below =
            |class: &ClassId| program.is_subtype(program.classes[class.index()].ty, ty) == Answer::Yes;
        let answer = self.known.overriding.get(&ty).copied().unwrap_or_else(|| match program.class_of(ty) {
            Some(class) => overrides(class),
            None => program.subclasses(ty).into_iter().filter(is_below).any(overrides),
        });
        *self.known.overriding.entry(ty).or_insert(answer)
    }
}
