//! Calls that leave the program, and what code that nothing describes may do.

use smallvec::SmallVec;

use super::call_proto;
use super::calls::{Arguments, RequestId};
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{LibraryCall, ObjectId, ObjectKind, Part, ProcedureId, SetId, Touch};
use crate::facts::types::name_of;
use crate::policy::{MethodEntries, Model, Reach, Root};
use crate::program::{Answer, ClassId, InvokeKind, MethodId, Op, Point, Proto, TypeId};

crate::ids::ids! {
    /// An index into [`Solver::applied`].
    CallId;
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

/// The solver's side of a [`LibraryCall`].
pub(super) struct Applied<'p> {
    pub request: RequestId,
    /// Its position in [`super::Site::library`].
    index: usize,
    pub model: Option<&'p Model>,
    native: Option<MethodId>,
    /// The receivers for which the call goes this way.
    pub receivers: SetId,
    /// The objects of each declared parameter.
    pub arguments: SmallVec<[SetId; 3]>,
    pub result: SetId,
    pub proto: &'p Proto,
    freedom: Freedom,
}

impl<'p> Solver<'p> {
    /// Sends the request to the library's method for objects of `class`. Gives the set of those objects.
    pub(super) fn call_library(&mut self, request: RequestId, class: TypeId) -> SetId {
        let (method, kind) =
            (self.calls.requests[request.index()].method, self.calls.requests[request.index()].kind);
        let dispatched = matches!(kind, InvokeKind::Virtual | InvokeKind::Interface);
        let model = *self.models.entry((class, method)).or_insert_with(|| self.binding.model(class, method));
        let gap = model.and_then(|model| model.gap.as_deref());
        self.leave(request, model, None, self.binding.library_call(method, dispatched), gap)
    }

    pub(super) fn call_native(&mut self, request: RequestId, method: MethodId) -> SetId {
        let entries = self.binding.method(method);
        self.leave(request, None, Some(method), entries, Some("calls a native method"))
    }

    /// An `invoke-custom` does what the model of its bootstrap method says.
    pub(super) fn call_bootstrapped(&mut self, request: RequestId) {
        let method = self.calls.requests[request.index()].method;
        let class = self.program.symbols.method(method).class;
        let model = self.binding.model(class, method).filter(|model| !model.unknown);
        let gap =
            model.map_or(Some("links a call site that no model describes"), |model| model.gap.as_deref());
        self.leave(request, model, None, self.binding.library_call(method, false), gap);
    }

    fn leave(
        &mut self,
        id: RequestId,
        model: Option<&'p Model>,
        native: Option<MethodId>,
        entries: Option<&'p MethodEntries>,
        gap: Option<&'p str>,
    ) -> SetId {
        let request = &self.calls.requests[id.index()];
        let operands = match &request.arguments {
            Arguments::Operands(operands) => operands,
            &Arguments::Spread(reflective, _) => {
                self.give_up_on(reflective);
                return SetId::EMPTY;
            }
        };
        let address = |model: Option<&Model>| model.map(std::ptr::from_ref);
        let mut known = request.calls.iter().map(|call| &self.applied[call.index()]);
        if let Some(same) = known.find(|call| address(call.model) == address(model) && call.native == native)
        {
            return same.receivers;
        }
        let has_receiver = request.kind != InvokeKind::Static;
        let request_site = request.site;
        let arguments = operands[has_receiver.into()..].into();
        let (site, result) = (&mut self.sites[request.site.index()], request.result);
        let (caller, point, index) = (site.caller, site.point, site.library.len());
        // Nearly every site has one, and they are large.
        site.library.reserve_exact(1);
        site.library.push(LibraryCall { entries, gap, ..LibraryCall::default() });

        let symbols = &self.program.symbols;
        let proto = call_proto(self.program, self.op_at(caller, point))
            .unwrap_or(symbols.method(request.method).proto);
        let proto = symbols.proto(proto);
        let receivers = if has_receiver { self.new_set(Holder::Frame(caller)) } else { SetId::EMPTY };
        let call = CallId::new(self.applied.len());
        let freedom = Freedom::Modelled;
        self.sites[request_site.index()].library[index].receivers = has_receiver.then_some(receivers);
        self.applied.push(Applied {
            request: id,
            index,
            model,
            native,
            receivers,
            arguments,
            result,
            proto,
            freedom,
        });
        self.calls.requests[id.index()].calls.push(call);

        if entries.is_some_and(|entries| self.vouches_for_result(entries, proto.result)) {
            // The policy gives the result its level, so it must not be taken for one of the arguments.
            let object = self.make(call, ObjectKind::Opaque, self.types.object);
            self.cast(object, result, proto.result);
            self.applied[call.index()].result = SetId::EMPTY;
        }
        match model {
            None if native.is_none() && gap.is_none() && self.stays_in_framework(id) => {
                self.free(call, Freedom::Contents);
                // It may still serialize its arguments.
                let objects = self.root(call, &Root::Arguments);
                self.add_read(call, Touch { objects, part: Part::Reachable(Reach::Fields) });
            }
            None => self.free(call, Freedom::Fields),
            Some(model) if model.unknown => self.free(call, Freedom::Contents),
            Some(model) => self.apply_model(call, model),
        }
        let named = symbols.method(self.calls.requests[id.index()].method).name;
        if symbols.string(named) == "<init>" && self.calls.has_finalizers {
            // Every construction ends in the library, which may from then on finalize the object.
            let name = Some(self.callback_name("finalize"));
            self.consume(receivers, Consumer::CallBack { call, name, with: SetId::EMPTY, to: SetId::EMPTY });
        }
        let effects = self.effects(call);
        if (effects.is_unknown || effects.uses_state) && model.is_none_or(|model| model.reflection.is_none())
        {
            let operands =
                [Root::Receiver, Root::Arguments].map(|root| self.parameters_at(call, &root)).concat();
            for (objects, _) in
                operands.into_iter().filter(|&(_, ty)| ty == self.types.class).collect::<Vec<_>>()
            {
                self.consume(objects, Consumer::Initialize(call));
            }
        }
        receivers
    }

    fn stays_in_framework(&self, request: RequestId) -> bool {
        let program = self.program;
        let named = program.symbols.method(self.calls.requests[request.index()].method).class;
        let Some(class) = program.class_of(named) else { return self.binding.is_framework(named) };
        // Object has no method without a model, so this is an abstract one that outside code implements.
        let inherited = program.library_superclass(class);
        inherited != self.types.object && self.binding.is_framework(inherited)
    }

    fn vouches_for_result(&self, entries: &MethodEntries, ty: TypeId) -> bool {
        let holds_numbers =
            self.program.element_type(ty).is_some_and(|ty| !self.program.symbols.is_reference(ty));
        let declared = entries.signatures.iter().any(|signature| signature.returns.is_some());
        entries.declassified.is_some() || declared && holds_numbers
    }

    fn op_at(&self, procedure: ProcedureId, point: Point) -> Op {
        let copy = self.procedures[procedure.index()].method.as_ref();
        copy.map_or(Op::Nop, |copy| self.bodies.code(copy.id).instructions[point as usize].op)
    }

    /// The procedure and the point of a call.
    pub(super) fn place_of(&self, call: CallId) -> (ProcedureId, Point) {
        let request = &self.calls.requests[self.applied[call.index()].request.index()];
        let site = &self.sites[request.site.index()];
        (site.caller, site.point)
    }

    pub(super) fn effects(&mut self, call: CallId) -> &mut LibraryCall<'p> {
        let applied = &self.applied[call.index()];
        &mut self.sites[self.calls.requests[applied.request.index()].site.index()].library[applied.index]
    }

    pub(super) fn thrown_by(&self, call: CallId) -> SetId {
        self.calls.requests[self.applied[call.index()].request.index()].thrown
    }

    pub(super) fn temporary(&mut self, call: CallId) -> SetId {
        self.new_set(Holder::Frame(self.place_of(call).0))
    }

    /// The set of a new object that the call makes.
    pub(super) fn make(&mut self, call: CallId, kind: ObjectKind, ty: TypeId) -> SetId {
        let (procedure, point) = self.place_of(call);
        let object = self.new_object(kind, ty, Some((procedure, point)));
        self.singleton(object, Holder::Frame(procedure))
    }

    /// Whether `callee` is new among the call's callbacks.
    pub(super) fn add_callback(&mut self, call: CallId, callee: ProcedureId) -> bool {
        let callbacks = &mut self.effects(call).callbacks;
        let is_new = !callbacks.contains(&callee);
        callbacks.extend(is_new.then_some(callee));
        is_new
    }

    /// Treats the call as unknown code: whatever it can reach may flow to, and alias, all the rest.
    pub(super) fn free(&mut self, call: CallId, freedom: Freedom) {
        let applied = &mut self.applied[call.index()];
        if applied.freedom >= freedom {
            return;
        }
        applied.freedom = freedom;
        let Applied { model, receivers, result, proto, .. } = *applied;
        let mut given: SmallVec<[SetId; 4]> = applied.arguments.iter().copied().chain([receivers]).collect();
        given.extend(model.into_iter().flat_map(Model::changed_state).map(|state| self.root(call, state)));
        for place in model.iter().flat_map(|model| &model.reads).filter(|place| place.reach == Reach::Fields)
        {
            self.read_place(call, place);
        }
        let throwable = self.types.throwable;
        let effects = self.effects(call);
        effects.throws = [throwable].into();
        effects.never_null = model.is_some_and(|model| model.unknown && model.never_null);
        (effects.catches, effects.is_unknown) = (true, true);
        if self.is_guessed(call) {
            return self.guess(call);
        }

        given.retain(|&mut set| !self.is_inert(set));
        if given.is_empty() && self.sets[result.index()].holder == Holder::Fixed {
            return;
        }
        let (reached, changeable) = (self.temporary(call), self.temporary(call));
        self.consume(reached, Consumer::Changeable(changeable));
        let made = self.make(call, ObjectKind::Opaque, self.types.object);
        let named = self
            .program
            .symbols
            .method(self.calls.requests[self.applied[call.index()].request.index()].method)
            .class;
        if freedom == Freedom::Contents
            && self.effects(call).gap.is_none()
            && (self.environment.is_closed
                || self.program.symbols.descriptor(named).starts_with("Ljava/")
                    && self.program.is_platform(named))
        {
            self.never_the_programs.insert(self.sets[made.index()].members[0]);
        }
        given.iter().for_each(|&set| self.cast(set, changeable, throwable));
        given.push(made);
        given.into_iter().for_each(|set| self.copy(set, reached));
        for part in
            [Part::Contents(None)].into_iter().chain((freedom == Freedom::Fields).then_some(Part::Fields))
        {
            self.consume(reached, Consumer::Load(part, reached));
            self.effects(call).reads.push(Touch { objects: reached, part });
            let objects = if part == Part::Fields { reached } else { changeable };
            self.consume(objects, Consumer::Store(part, reached));
            self.effects(call).writes.push(Touch { objects, part });
        }
        self.cast(reached, result, proto.result);
        self.consume(reached, Consumer::Rethrow(self.thrown_by(call)));
        self.consume(reached, Consumer::CallBack { call, name: None, with: reached, to: reached });
    }

    /// The name and the ordinal of an enum's constant are fixed. In an app, so is an exception that a call is not given.
    pub(super) fn is_changeable(&self, object: ObjectId) -> bool {
        let inherited = self.class_of(object).map(|class| self.program.library_superclass(class));
        inherited.is_none_or(|ty| self.program.symbols.descriptor(ty) != "Ljava/lang/Enum;")
            && !(self.environment.is_closed && self.is_throwable(self.objects[object.index()].ty))
    }

    /// Whether the set can never have an object with state or with methods of the program.
    pub(super) fn is_inert(&self, set: SetId) -> bool {
        let set = &self.sets[set.index()];
        set.holder == Holder::Fixed
            && set.members.iter().all(|object| !self.objects[object.index()].has_contents)
    }

    /// Drops the call's model if `object` may not behave as the model takes it to.
    pub(super) fn trust(&mut self, call: CallId, id: ObjectId, declared: TypeId, changes: bool) {
        let program = self.program;
        let is_generic = self.applied[call.index()].model.is_some_and(Model::is_generic);
        if is_generic && self.ask(call, id, changes) {
            return;
        }
        let platform_only = self.applied[call.index()].model.is_some_and(|model| model.platform_only);
        let can_vary = !program.is_final(declared) && program.element_type(declared).is_none();
        // A parameter of type Object has no methods to override but those that callbacks name.
        let has_methods = can_vary && declared != self.types.object;
        let (kind, ty) = (self.objects[id.index()].kind, self.objects[id.index()].ty);
        let strays = match kind {
            ObjectKind::Made if let Some(class) = self.class_of(id) => {
                (has_methods || is_generic && program.is_container(class)) && self.is_overridden(ty)
                    || self.answers_through_overrides(class)
            }
            ObjectKind::Made => platform_only && program.has_unknown_ancestor(ty),
            ObjectKind::Opaque => platform_only && can_vary && !self.framework.stand_ins.contains_key(&id),
            ObjectKind::Pool => platform_only && can_vary || has_methods && self.is_overridden(declared),
            _ => false,
        };
        if strays {
            self.free(call, Freedom::Contents);
        }
    }

    /// Drops the call's model if `object` may be one that unknown code made.
    pub(super) fn know(&mut self, call: CallId, object: ObjectId) {
        let is_frameworks = self.framework.stand_ins.contains_key(&object)
            || object == ObjectId::POOL && self.binding.is_app() && !self.environment.is_closed;
        if matches!(self.objects[object.index()].kind, ObjectKind::Opaque | ObjectKind::Pool)
            && !is_frameworks
        {
            self.free(call, Freedom::Contents);
        }
    }

    /// Whether the `toString`, `hashCode` or `equals` that the class inherits may use its other overrides,
    /// and then whatever those return, as `AbstractList`'s do.
    pub(super) fn answers_through_overrides(&mut self, class: ClassId) -> bool {
        let inherited = self.program.library_superclass(class);
        let may_ask = self.program.symbols.descriptor(inherited).starts_with("Ljava/util/")
            || !self.binding.is_framework(inherited);
        may_ask && self.is_overridden(self.program.classes[class.index()].ty)
    }

    fn is_overridden(&mut self, ty: TypeId) -> bool {
        let program = self.program;
        let overrides = |class: ClassId| {
            program.overrides(class).iter().any(|method| {
                !matches!(
                    name_of(program, *method),
                    "toString" | "equals" | "hashCode" | "clone" | "finalize"
                )
            })
        };
        let is_below =
            |class: &ClassId| program.is_subtype(program.classes[class.index()].ty, ty) == Answer::Yes;
        *self.overriding.entry(ty).or_insert_with(|| match program.class_of(ty) {
            Some(class) => overrides(class),
            None => program.subclasses(ty).into_iter().filter(is_below).any(overrides),
        })
    }
}
