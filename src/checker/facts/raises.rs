//! The exceptions that an instruction can raise, and where they go: the paper's `classAnalysis` and `excAnalysis`.

use smallvec::SmallVec;

use super::heap::add;
use super::values::{State, not_null, number};
use super::{Cause, Class, Facts, Raise, Site, Step};
use crate::certificate::{Kind, Maker, Objects, Origin, Part, ProcedureId, Relation, Scope, Thrown, Value};
use crate::policy::{Port, Uncaught};
use crate::program::operands::{call_proto, dereferences};
use crate::program::{Answer, Code, InvokeKind, Op, Operand, Point, Storage, TypeId};

fn exactly(ty: TypeId) -> Class {
    Class { ty, exact: true }
}

impl Class {
    /// The class, and any below it.
    pub fn below(ty: TypeId) -> Class {
        Class { ty, exact: false }
    }
}

impl Facts<'_> {
    /// The classes that are claimed to escape a procedure.
    pub fn escapes(&self, id: ProcedureId) -> impl Iterator<Item = Class> {
        self.procedure(id)
            .escapes
            .iter()
            .map(|thrown| Class { ty: self.named(&thrown.class), exact: thrown.exact })
    }

    /// The place of the claim that stands for `class`: its own, or that for every exception.
    pub fn escape_index(&self, id: ProcedureId, class: Class) -> Option<usize> {
        let position = |wanted: Class| {
            let (name, mut escapes) =
                (self.program.symbols.descriptor(wanted.ty), self.procedure(id).escapes.iter());
            escapes.position(|thrown| thrown.exact == wanted.exact && &*thrown.class == name)
        };
        position(class).or_else(|| position(Class::below(self.types.throwable)))
    }

    /// The class must be claimed to escape the current procedure.
    pub(super) fn let_escape(&mut self, class: Class) -> usize {
        let id = self.current();
        self.escape_index(id, class).unwrap_or_else(|| {
            let name = self.program.symbols.descriptor(class.ty);
            self.log.note(true, Some(id), "escapes", &format!("{name} may escape, but is not claimed to"));
            self.claim(id).escapes.push(Thrown { class: name.into(), exact: class.exact });
            self.procedure(id).escapes.len() - 1
        })
    }

    /// The classes that can be observed to escape. Under `terminates`, any other is a crash.
    pub(super) fn watched(&self, id: ProcedureId) -> SmallVec<[TypeId; 4]> {
        let mut sinks = self.entries(id).into_iter().flat_map(|entries| &entries.sinks);
        if self.binding.policy.uncaught == Uncaught::Observed
            || sinks.any(|sink| sink.port == Port::Exception)
        {
            return SmallVec::from_slice(&[self.types.throwable]);
        }
        self.procedure(id).watched.iter().map(|class| self.named(class)).collect()
    }

    /// The callee must be claimed to be watched for these classes.
    pub(super) fn watch(&mut self, callee: ProcedureId, classes: &[TypeId]) {
        let (symbols, throwable) = (&self.program.symbols, self.types.throwable);
        for &class in classes.iter().filter(|_| self.binding.policy.uncaught == Uncaught::Terminates) {
            let watched = &mut self.claims.procedures[callee as usize].watched;
            if !watched
                .iter()
                .any(|name| [class, throwable].iter().any(|&ty| symbols.descriptor(ty) == &**name))
            {
                watched.push(symbols.descriptor(class).into());
                self.log.note(
                    true,
                    Some(callee),
                    "watched",
                    "a callee's exception is taken for a crash, but may be caught",
                );
            }
        }
    }

    /// Whether a handler for `handled` takes an exception of the class.
    pub fn is_caught(&self, class: Class, handled: TypeId) -> Answer {
        match self.program.is_subtype(class.ty, handled) {
            _ if handled == self.types.throwable => Answer::Yes,
            Answer::No if !class.exact && self.program.is_subtype(handled, class.ty) != Answer::No => {
                Answer::Maybe
            }
            answer => answer,
        }
    }

    /// Finds the exceptions of the current instruction that something can observe.
    pub(super) fn raise(
        &mut self,
        code: &Code,
        state: &State,
        values: &[Value],
        site: &Site,
        step: &mut Step,
    ) {
        let (point, types) = (self.log.point, self.types);
        let (op, handlers) = (code.instructions[point as usize].op, code.handlers_at(point));
        let watched = self.watched(self.current());
        if handlers.is_empty() && watched.is_empty() {
            return;
        }
        let mut causes: Vec<(Class, Cause)> = Vec::new();
        let mut add =
            |class, cause| causes.extend((!causes.contains(&(class, cause))).then_some((class, cause)));
        if site.initializers.iter().any(|&initializer| self.escapes(initializer).next().is_some()) {
            add(Class::below(types.error), Cause::Initializer);
        }
        if dereferences(op) && !values[0].nonzero {
            add(exactly(types.null_pointer), Cause::Null);
        }
        self.check_operands(code, op, state, values, step, &mut add);
        self.check_call(op, values, site, step, &mut add);
        // Exhaustion and missing classes are outside the guarantee, but code that plans for them is still typed.
        if !matches!(op, Op::Binary { .. } | Op::Throw { .. } | Op::ArrayGet { .. } | Op::ArrayPut { .. }) {
            let allocates = matches!(
                op,
                Op::NewArray { .. } | Op::Invoke { kind: InvokeKind::Static | InvokeKind::Virtual, .. }
            );
            for class in handlers.iter().filter_map(|handler| handler.class) {
                let is_below = |error| self.program.is_subtype(class, error) == Answer::Yes;
                if is_below(types.virtual_machine_error)
                    || is_below(types.linkage_error)
                    || allocates && class == types.error
                {
                    add(Class::below(class), Cause::Machine);
                }
            }
        }
        for (class, cause) in causes {
            let (mut raise, mut answer) =
                (Raise { class, cause, handlers: SmallVec::new(), escape: None }, Answer::No);
            for handler in handlers {
                answer = self.is_caught(class, handler.class.unwrap_or(types.throwable));
                raise.handlers.extend((answer != Answer::No).then_some(handler.target));
                if answer == Answer::Yes {
                    break;
                }
            }
            if answer != Answer::Yes
                && watched.iter().any(|&watched| self.is_caught(class, watched) != Answer::No)
            {
                raise.escape = Some(self.let_escape(class));
            }
            step.raises.extend((raise.escape.is_some() || !raise.handlers.is_empty()).then_some(raise));
        }
    }

    fn check_operands(
        &self,
        code: &Code,
        op: Op,
        state: &State,
        values: &[Value],
        step: &Step,
        add: &mut impl FnMut(Class, Cause),
    ) {
        let (program, types) = (self.program, self.types);
        let register = |index: usize| step.operands[index].registers[0];
        let objects = |index: usize| values[index].objects.iter().map(|&id| self.info(id));
        let all_are = |index: usize, ty: TypeId| {
            ty == types.object
                || objects(index)
                    .all(|info| info.is_exact() && program.is_subtype(info.ty, ty) == Answer::Yes)
        };
        let all_have = |elements: i64| {
            let is_long_enough =
                |&id: &u32| self.object(id).length.is_some_and(|length| i64::from(length) >= elements);
            values[0].objects.iter().all(is_long_enough)
        };
        let mut unless = |is_safe: bool, class: TypeId, operand: usize| {
            if !is_safe {
                add(exactly(class), Cause::Operand(operand));
            }
        };
        match op {
            Op::Binary { b: Operand::Literal(divisor), .. } => unless(divisor != 0, types.arithmetic, 0),
            Op::Binary { .. } => unless(values[1].nonzero, types.arithmetic, 1),
            Op::NewArray { .. } => unless(values[0].natural, types.negative_size, 0),
            Op::CheckCast { ty, .. } => {
                let is_tested =
                    || state.has(&Relation::Instance(register(0), program.symbols.descriptor(ty).into()));
                unless(all_are(0, ty) || is_tested(), types.class_cast, 0);
            }
            // The verifier does not check that the receiver has the interface.
            Op::Invoke { kind: InvokeKind::Interface, method, .. } => {
                let has_it = |ty| program.is_subtype(ty, program.symbols.method(method).class) == Answer::Yes;
                let is_safe =
                    objects(0).all(|info| matches!(info.kind, Kind::Modelled(_)) || has_it(info.ty));
                unless(is_safe, types.incompatible_class, 0);
            }
            Op::FillArrayData { data, .. } => {
                let data = &code.array_data[data as usize];
                unless(
                    all_have((data.bytes.len() / usize::from(data.width)) as i64),
                    types.index_out_of_bounds,
                    0,
                );
            }
            Op::ArrayGet { storage, .. } | Op::ArrayPut { storage, .. } => {
                let fits = values[1].most.is_some_and(|most| all_have(i64::from(most) + 1));
                let is_within = fits || state.is_within(register(1), register(0));
                unless(values[1].natural && is_within, types.index_out_of_bounds, 1);
                if storage == Storage::Reference
                    && values.get(2).is_some_and(|stored| !stored.objects.is_empty())
                {
                    let accepts = |ty| program.element_type(ty).is_some_and(|element| all_are(2, element));
                    unless(
                        objects(0).all(|array| array.is_exact() && accepts(array.ty)),
                        types.array_store,
                        2,
                    );
                }
            }
            Op::Throw { .. } if number(&values[0]).is_none() => {
                let classes = objects(0).map(|info| match info.kind {
                    Kind::Made => exactly(info.ty),
                    Kind::Modelled(_) if program.is_subtype(info.ty, types.throwable) == Answer::Yes => {
                        Class::below(info.ty)
                    }
                    _ => Class::below(types.throwable),
                });
                let unknown = values[0].objects.is_empty().then_some(Class::below(types.throwable));
                classes.chain(unknown).for_each(|class| add(class, Cause::Explicit));
            }
            _ => {}
        }
    }

    fn check_call(
        &self,
        op: Op,
        values: &[Value],
        site: &Site,
        step: &mut Step,
        add: &mut impl FnMut(Class, Cause),
    ) {
        let symbols = &self.program.symbols;
        let declared = call_proto(self.program, op).map_or(&[][..], |proto| &symbols.proto(proto).parameters);
        for ((operand, value), &ty) in step.operands.iter_mut().zip(values).rev().zip(declared.iter().rev()) {
            operand.is_nullable = symbols.is_reference(ty) && !value.nonzero;
        }
        site.targets
            .iter()
            .flat_map(|&target| self.escapes(target))
            .for_each(|class| add(class, Cause::Callee));
        for (index, call) in site.library.iter().enumerate() {
            if call.rejects_null && step.operands.iter().any(|operand| operand.is_nullable) {
                add(exactly(self.types.null_pointer), Cause::NullArgument(index));
            }
            let mut sources = call.entries.iter().flat_map(|entries| &entries.sources);
            let secret = sources.any(|source| source.port == Port::Exception).then_some(self.types.throwable);
            let own = call.throws.iter().copied().chain(secret).map(Class::below);
            let callbacks = call.callbacks.iter().filter(|_| !call.catches && !call.detached);
            let passed_on = callbacks.flat_map(|&callback| self.escapes(callback));
            own.chain(passed_on).for_each(|class| add(class, Cause::Library(index)));
        }
    }

    /// Takes the `thrown` objects to the caller, and gives each handler that can run with its exception.
    pub(super) fn catch(&mut self, code: &Code, step: &Step, thrown: &Objects) -> Vec<(Point, Value)> {
        let handlers = code.handlers_at(self.log.point);
        if handlers.iter().all(|handler| handler.class.is_some()) {
            let mut uncaught = thrown.clone();
            uncaught.retain(|id| !self.program.surely_catches(code, self.log.point, self.info(*id).ty));
            self.throw_out(&uncaught);
        }
        let reached: hashbrown::HashSet<Point> =
            step.raises.iter().flat_map(|raise| raise.handlers.iter().copied()).collect();
        let each = handlers.iter().filter(|handler| reached.contains(&handler.target)).map(|handler| {
            let Op::MoveException { .. } = code.instructions[handler.target as usize].op else {
                return (handler.target, Value::default());
            };
            let class = handler.class.unwrap_or(self.types.throwable);
            let mut caught = self.cast(thrown, class);
            if self.program.class_of(class).is_none() {
                let made_by_library = self.shared(Kind::Modelled(Maker::Any), class);
                self.add(&mut caught, &made_by_library);
            }
            (handler.target, self.elsewhere(not_null(caught)))
        });
        each.collect()
    }

    /// The current procedure must be claimed to throw the objects.
    pub(super) fn throw_out(&mut self, thrown: &[u32]) {
        let id = self.current();
        let grew = add(&self.objects, &mut self.claims.procedures[id as usize].thrown, thrown);
        self.log.note(grew, Some(id), "objects", "an object may be thrown, but is not claimed to be");
        self.escape(thrown, Scope::Global);
    }

    /// The library or the machine may throw an exception whose cause is one that `callee` throws.
    pub(super) fn wrap(&mut self, callee: ProcedureId, thrown: &mut Objects) {
        let causes = self.procedure(callee).thrown.clone();
        if !causes.is_empty() {
            let wrapper = self.the(Kind::Modelled(Maker::Any), self.types.throwable, Origin::Wrapper(callee));
            self.hold(wrapper, &Part::Contents, &causes);
            self.add(thrown, &[wrapper]);
        }
    }
}
