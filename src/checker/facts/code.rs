//! What each instruction does with objects, constants and nulls.

use smallvec::{SmallVec, smallvec};

use super::constructors::assigned_first;
use super::values::{State, any, compute, integer, not_null, number};
use super::{Facts, Operand, Site, Step, Trace};
use crate::certificate::{
    Constant, Frame, Kind, Maker, Objects, Origin, Part, ProcedureId, Relation, STATICS, Value,
};
use crate::checker::flow::{Flow, parameter_registers};
use crate::program::arithmetic::holds;
use crate::program::operands::{Written, dereferences, for_each_read, may_throw, triggered_class, written};
use crate::program::types::{has_receiver, parameter_types, result_type};
use crate::program::{
    self, Code, FieldId, FieldRef, Handle, HandleId, InvokeKind, MethodId, Op, Point, Storage, TypeId,
};

/// Only this many registers are searched for constants where paths meet, lest that be quadratic.
const MOST_CONSTANTS: usize = 256;

/// Whether it is the same in every run. A box is not: it has an identity.
fn is_constant(value: &Value) -> bool {
    matches!(value.constant, Some(Constant::Integer(_) | Constant::Text(_)))
}

impl<'a> Facts<'a> {
    pub(super) fn check_code(&mut self, id: ProcedureId, method: MethodId, code: &'a Code) -> Trace<'a> {
        self.check_signatures(id, method);
        self.supply_callback(id, method);
        let frames = self.procedure(id).frames.iter().map(|(&point, frame)| (point, State::new(code, frame)));
        let mut flow = Flow::new(code, frames);
        let start = self.start(id, method, code);
        self.arrive(&mut flow, None, 0, start);
        let mut steps = Vec::with_capacity(code.instructions.len());
        for point in 0..code.instructions.len() as Point {
            self.log.point = point;
            steps.push(flow.take(point).map(|state| self.step(method, code, state, &mut flow)));
        }
        Trace { steps, targets: self.call_afterwards(id, method) }
    }

    fn start(&mut self, id: ProcedureId, method: MethodId, code: &Code) -> State {
        let mut state = State::new(code, &Frame::default());
        let types: SmallVec<[TypeId; 8]> = parameter_types(self.program, method).collect();
        for (register, index) in parameter_registers(self.program, method, code) {
            let claim = self.procedure(id).parameters[index].clone();
            let objects = self.typed(types[index], |_| claim.objects.clone());
            let is_receiver = index == 0 && has_receiver(self.program, method);
            let value = if is_receiver { not_null(objects) } else { Value { objects, ..claim } };
            state.write(register, self.elsewhere(value));
        }
        state
    }

    fn arrive(&mut self, flow: &mut Flow<State>, from: Option<Point>, to: Point, state: State) {
        if let Some(needed) = flow.arrive(from, to, state, |claim, state| claim.join(state, &self.objects)) {
            let (id, frame) = (self.current(), needed.frame());
            self.claim(id).frames.insert(to, frame);
            self.log.note(true, Some(id), "frame", "the frame of a successor is missing, or does not hold");
        }
    }

    /// An object that comes from outside the method may have been made from any constant.
    pub(super) fn elsewhere(&self, value: Value) -> Value {
        let all = (1 << self.origins.len().min(31)) - 1;
        Value { from: if value.objects.is_empty() { 0 } else { all }, ..value }
    }

    /// The `from` conditions that the constant of this instruction meets. None if it has no constant.
    fn origin(&self, op: Op) -> Option<u32> {
        let texts = if self.origins.is_empty() { Vec::new() } else { self.binding.constants_loaded(op) };
        let met =
            (0..31).zip(&self.origins).filter(|(_, origin)| texts.iter().any(|text| origin.include(text)));
        (!texts.is_empty()).then(|| met.map(|(bit, _)| 1 << bit).sum())
    }

    fn step(
        &mut self,
        method: MethodId,
        code: &'a Code,
        mut state: State,
        flow: &mut Flow<State>,
    ) -> Step<'a> {
        let (point, ret) = (self.log.point, u32::from(code.registers));
        let op = code.instructions[point as usize].op;
        let (mut step, mut values) = (Step::default(), SmallVec::<[Value; 3]>::new());
        if flow.joins[point as usize] {
            let registers = state.registers.all().take(MOST_CONSTANTS);
            step.constants =
                registers.filter(|(_, value)| is_constant(value)).map(|(register, _)| register).collect();
        }
        let mut read = |low: u32, high: u32| {
            let (value, other) = (state.registers.get(low), state.registers.get(high));
            let value = if low == high || value == other { value.clone() } else { Value::default() };
            let is_constant = is_constant(&value);
            let (objects, from) = (value.objects.clone(), value.from);
            step.operands.push(Operand {
                registers: [low, high],
                objects,
                from,
                is_constant,
                is_nullable: false,
            });
            values.push(value);
        };
        if let Op::MoveResult { .. } | Op::MoveException { .. } = op {
            read(ret, ret);
        }
        for_each_read(self.program, code, op, |low, high| read(low.into(), high.unwrap_or(low).into()));
        state.registers.set(ret, Value::default());

        let (mut site, mut thrown) = (Site::default(), Objects::new());
        let class =
            triggered_class(self.program, op).filter(|class| !state.has(&Relation::Initialized(class.0)));
        if let Some(class) = class {
            let user = self.program.methods[method.index()].class;
            self.initialize(class, Some(user), &mut site.initializers, &mut thrown);
        }
        let initialized = class.filter(|_| !site.initializers.is_empty());
        let result = match op {
            Op::Invoke { .. } | Op::InvokePolymorphic { .. } | Op::InvokeCustom { .. } => {
                self.invoke(method, op, &values, &mut site, &mut thrown)
            }
            Op::Throw { .. } => {
                thrown = values[0].objects.clone();
                Value::default()
            }
            _ => self.evaluate(method, op, &values, &mut step),
        };
        if may_throw(op) {
            self.link(code, &site);
            self.raise(code, &state, &values, &site, &mut step);
            for (handler, exception) in self.catch(code, &step, &thrown) {
                let mut state = state.clone();
                state.registers.set(ret, exception);
                self.arrive(flow, Some(point), handler, state);
            }
        }

        step.result = result.objects.clone();
        initialized.into_iter().for_each(|class| state.learn(Relation::Initialized(class.0)));
        if let Op::Invoke { kind: InvokeKind::Direct, .. } = op {
            site.built = self.build(&mut state, &values[0]);
        }
        self.complete(&mut state, op, &step, result, ret);
        if !(site.initializers.is_empty() && site.targets.is_empty() && site.library.is_empty()) {
            step.site = Some(Box::new(site));
        }
        step.next = successors(code, op, point, &values);
        for (&next, mut state) in step.next.iter().flatten().zip(std::iter::repeat_n(state, step.next.len()))
        {
            if let Op::If { test, a, b, target } = op
                && target != point + 1
            {
                state.assume(test, next == target, a.into(), b.map(u32::from));
            }
            self.arrive(flow, Some(point), next, state);
        }
        step
    }

    /// The result of an instruction that calls nothing.
    fn evaluate(&mut self, method: MethodId, op: Op, values: &[Value], step: &mut Step) -> Value {
        let types = self.types;
        let value = match op {
            Op::Move { .. } | Op::MoveResult { .. } | Op::MoveException { .. } => return values[0].clone(),
            Op::CheckCast { ty, .. } => {
                return Value {
                    objects: self.typed(ty, |facts| facts.cast(&values[0].objects, ty)),
                    ..values[0].clone()
                };
            }
            Op::Const { value, .. } => return integer(value),
            Op::Unary { .. } | Op::Binary { .. } => return compute(op, values),
            Op::ArrayLength { .. } => return Value { natural: true, ..Value::default() },
            Op::ConstString { string, .. } => {
                let constant = Some(Constant::Text(self.program.symbols.string(string).into()));
                Value { constant, ..not_null(self.shared(Kind::Immutable, types.string)) }
            }
            Op::ConstMethodType { .. } => not_null(self.shared(Kind::Immutable, types.method_type)),
            Op::ConstClass { ty, .. } => not_null(self.shared(Kind::Class, ty)),
            Op::ConstMethodHandle { handle, .. } => not_null(self.handle(handle)),
            Op::New { ty, .. } => {
                let unbuilt = self.is_decided(ty).then_some(self.log.point);
                let made = Value { unbuilt, ..not_null(self.allocate(ty, None)) };
                if ty != types.string && !self.origins.is_empty() {
                    return Value { from: Value::FRESH, ..made };
                }
                made
            }
            Op::NewArray { ty, .. } => not_null(self.allocate(ty, number(&values[0]))),
            Op::FilledNewArray { ty, .. } => {
                let array = self.allocate(ty, Some(values.len() as i64));
                (0..)
                    .zip(values)
                    .for_each(|(index, value)| self.store(&array, &Part::Index(index), &value.objects));
                not_null(array)
            }
            Op::ArrayGet { storage, .. } => {
                let part = step.part.insert(Part::under(values[1].constant.as_ref()));
                any(if storage == Storage::Reference {
                    self.load(&values[0].objects, part)
                } else {
                    Objects::new()
                })
            }
            Op::ArrayPut { .. } | Op::FillArrayData { .. } => {
                let part =
                    step.part.insert(Part::under(values.get(1).and_then(|index| index.constant.as_ref())));
                values
                    .get(2)
                    .into_iter()
                    .for_each(|stored| self.store(&values[0].objects, part, &stored.objects));
                Value::default()
            }
            Op::InstanceGet { field, .. } | Op::InstancePut { field, .. } => {
                // A field that a library class declares is some of the state that its methods use.
                let part = self.program.resolve_field(field).map_or(Part::Contents, |own| Part::Field(own.0));
                self.access(field, &values[0].objects, step.part.insert(part), values.get(1))
            }
            Op::StaticGet { field, .. } | Op::StaticPut { field, .. } => {
                let symbols = &self.program.symbols;
                let library = || Part::Static(symbols.string(symbols.field(field).name).into());
                let part = self.program.resolve_field(field).map_or_else(library, |own| Part::Field(own.0));
                self.access(field, &[STATICS], step.part.insert(part), values.first())
            }
            Op::Return { .. } => {
                let objects = self.typed(result_type(self.program, method), |_| values[0].objects.clone());
                self.give_back(&Value { objects, ..values[0].clone() });
                Value::default()
            }
            _ => Value::default(),
        };
        match self.origin(op).filter(|_| !value.objects.is_empty()) {
            Some(from) => Value { from, ..value },
            None => self.elsewhere(value),
        }
    }

    fn allocate(&mut self, ty: TypeId, length: Option<i64>) -> Objects {
        let made = self.typed(ty, |facts| facts.made_here(Kind::Made, ty, 0));
        for &id in &made {
            let wrong = self.claims.objects[id as usize]
                .length
                .take_if(|claimed| Some(i64::from(*claimed)) != length);
            self.log.note(
                wrong.is_some(),
                None,
                "length",
                "the array need not have the length that is claimed",
            );
        }
        made
    }

    fn handle(&mut self, handle: HandleId) -> Objects {
        let target = match self.program.symbols.handle(handle) {
            Handle::InvokeStatic(method)
            | Handle::InvokeInstance(method)
            | Handle::InvokeConstructor(method)
            | Handle::InvokeInterface(method) => Some(self.program.resolve_method(method)),
            _ => None,
        };
        let only = target.filter(|target| target.methods.len() == 1 && !target.library);
        self.shared(
            only.map_or(Kind::Immutable, |only| Kind::Method(only.methods[0].0)),
            self.types.method_handle,
        )
    }

    /// A write of `stored` to a field, or else a read.
    fn access(&mut self, field: FieldRef, objects: &[u32], part: &Part, stored: Option<&Value>) -> Value {
        let (program, name) = (self.program, self.program.symbols.field(field));
        let own = if let Part::Field(own) = *part { Some(own) } else { None };
        if let Some(stored) = stored {
            if !self.is_decided(name.ty) {
                self.store(objects, part, &stored.objects);
            }
            self.outside.written.extend(own.filter(|_| objects == [STATICS]).map(FieldId));
            let is_false = !stored.nonzero && own.is_some_and(|own| self.claims.never_null.remove(&own));
            self.log.note(
                is_false,
                None,
                "null",
                "a field that is claimed never to be null may be given null",
            );
            return Value::default();
        }
        let loaded = self.typed(name.ty, |facts| {
            let initial = facts.initial(field, objects, part);
            facts.store(objects, part, &initial);
            let loaded = facts.load(objects, part);
            if part.is_contents() { facts.cast(&loaded, name.ty) } else { loaded }
        });
        let nonzero = match own {
            Some(own) => self.claims.never_null.contains(&own) && self.is_assigned(FieldId(own), objects),
            // The platform's constants, such as `System.out`.
            None => {
                let is_javas = program.is_platform(name.class)
                    && program.symbols.descriptor(name.class).starts_with("Ljava/");
                is_javas && !part.is_contents() && program.symbols.is_reference(name.ty)
            }
        };
        Value { nonzero, ..any(loaded) }
    }

    /// What a field holds that no instruction of the program has put there.
    fn initial(&mut self, field: FieldRef, objects: &[u32], part: &Part) -> Objects {
        let (symbols, types) = (&self.program.symbols, self.types);
        match *part {
            Part::Field(own) if objects == [STATICS] => match self.program.fields[own as usize].initial {
                Some(program::Constant::String(_)) => self.shared(Kind::Immutable, types.string),
                Some(program::Constant::Type(ty)) => self.shared(Kind::Class, ty),
                Some(program::Constant::Null) | None => {
                    self.outside.read.push(FieldId(own));
                    Objects::new()
                }
                Some(_) => self.shared(Kind::Pool, types.object),
            },
            Part::Field(_) => Objects::new(),
            Part::Static(ref name) => {
                let class = symbols.descriptor(symbols.field(field).class).trim_end_matches(';');
                self.state(&format!("{}.{name}", class.rsplit(['/', '$']).next().unwrap_or(class)))
            }
            _ => {
                let maker = if self.binding.is_app() { Maker::Framework } else { Maker::Any };
                self.made_here(Kind::Opaque(maker), types.object, 0)
            }
        }
    }

    /// Whether a load of the field of `objects` gets what some instruction has stored.
    fn is_assigned(&mut self, field: FieldId, objects: &[u32]) -> bool {
        let are_ready = objects.iter().all(|&id| {
            let object = self.object(id);
            let is_constructed = matches!(object.origin, Origin::Site(..)) && !object.pooled;
            [Part::Field(field.0), Part::Fields].iter().all(|part| !object.overwritten.contains(part))
                && if id == STATICS { !self.is_initializing(self.current()) } else { is_constructed }
        });
        let (program, class) = (self.program, self.program.fields[field.index()].class);
        are_ready
            && self
                .known
                .assigned
                .entry(class)
                .or_insert_with(|| assigned_first(program, class))
                .contains(&field)
    }

    /// A constructor of an immutable class runs. Gives the registers that may hold its object.
    fn build(&self, state: &mut State, receiver: &Value) -> Vec<u32> {
        let Some(made) = receiver.unbuilt else { return Vec::new() };
        let may_be = |other: Point| other == made || [other, made].contains(&Value::ANYWHERE);
        let holders = state.registers.all().filter(|(_, value)| value.unbuilt.is_some_and(may_be));
        let holders: Vec<u32> = holders.map(|(register, _)| register).collect();
        for &register in holders.iter().filter(|_| made != Value::ANYWHERE) {
            state.registers.get_mut(register).unbuilt.take_if(|other| *other == made);
        }
        holders
    }

    /// Writes the result, and adds what follows from the instruction having thrown nothing.
    fn complete(&self, state: &mut State, op: Op, step: &Step, result: Value, ret: u32) {
        let operand = |index: usize| step.operands[index].registers[0];
        if dereferences(op) && !state.registers.get(operand(0)).nonzero {
            state.refine(operand(0), |value| value.nonzero = true);
        }
        if let Op::ArrayGet { .. } | Op::ArrayPut { .. } = op {
            state.learn_within(operand(1), operand(0));
            state.refine(operand(1), |value| value.natural = true);
        }
        let (to, wide) = match written(op) {
            Written::Nothing => return,
            Written::Ret => return state.registers.set(ret, result),
            Written::Register { register, wide } => (u32::from(register), wide),
        };
        let sources = || state.copies(operand(0)).into_iter();
        let relations: SmallVec<[Relation; 2]> = match op {
            Op::CheckCast { .. } => return state.registers.set(to, result),
            Op::Move { .. } if to == operand(0) => return,
            Op::ArrayLength { .. } => {
                sources().filter(|&array| array != to).map(|array| Relation::Length(to, array)).collect()
            }
            Op::NewArray { .. } => {
                let lengths =
                    sources().filter(|&length| length != to).map(|length| Relation::Length(length, to));
                let others = state.arrays_of(operand(0)).into_iter().filter(|&other| other != to);
                lengths.chain(others.map(|other| Relation::AsLong(to, other))).collect()
            }
            Op::InstanceOf { ty, .. } => {
                let tests = |object| Relation::Tests(to, object, self.program.symbols.descriptor(ty).into());
                sources().filter(|&object| object != to).map(tests).collect()
            }
            _ => SmallVec::new(),
        };
        if wide {
            state.write(to + 1, result.clone());
        }
        state.write(to, result);
        relations.into_iter().for_each(|relation| state.learn(relation));
        if matches!(op, Op::Move { .. }) && !wide {
            state.copy(operand(0), to);
        }
    }
}

/// Where an instruction goes if it throws nothing, but for the branches that constants rule out.
fn successors(code: &Code, op: Op, point: Point, values: &[Value]) -> SmallVec<[Option<Point>; 2]> {
    let next = Some(point + 1);
    let mut targets = match op {
        Op::Throw { .. } => SmallVec::new(),
        Op::Return { .. } | Op::ReturnVoid => smallvec![None],
        Op::Goto { target } => smallvec![Some(target)],
        Op::If { test, target, .. } => match number(&values[0]).zip(values.get(1).map_or(Some(0), number)) {
            Some((a, b)) => smallvec![if holds(test, a, b) { Some(target) } else { next }],
            None => smallvec![next, Some(target)],
        },
        Op::Switch { table, .. } => {
            let (cases, known) = (code.switches[table as usize].iter(), number(&values[0]));
            let cases = cases.filter(|&&(key, _)| known.is_none_or(|known| known == i64::from(key)));
            let mut targets: SmallVec<_> = cases.map(|&(_, target)| Some(target)).collect();
            targets.extend((known.is_none() || targets.len() != 1).then_some(next));
            targets
        }
        _ => smallvec![next],
    };
    targets.sort_unstable();
    targets.dedup();
    targets
}
