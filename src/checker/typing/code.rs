//! The rules for one method: its start, its instructions, its regions and its exceptions.

use std::rc::Rc;

use smallvec::SmallVec;

use super::contracts::{Call, declared_throws};
use super::{LOW, Typer, soap};
use crate::certificate::{AFTERWARDS, Cells, ObjectId, Objects, Part, STATICS, Tag, Term, Types};
use crate::checker::facts::{Cause, Class, Operand, Raise, Step};
use crate::checker::flow::{Flow, Registers, parameter_registers};
use crate::policy::{Port, declared_levels, operands_at};
use crate::program::operands::{Written, written};
use crate::program::types::has_receiver;
use crate::program::{Code, FieldRef, MethodId, Op, Point};

/// The paper's `rt`, and the levels of the ordered parts.
#[derive(Clone)]
struct State {
    registers: Registers<Term>,
    ordered: Rc<Cells>,
}

impl State {
    fn new(code: &Code, types: &Types) -> State {
        State { registers: Registers::new(code, &types.registers), ordered: Rc::new(types.ordered.clone()) }
    }
}

/// One instruction, while its rule is applied.
pub(super) struct At<'s, 'a> {
    pub op: Op,
    pub step: &'s Step<'a>,
    pub se: Term,
    pub operands: SmallVec<[Term; 4]>,
    /// The level of a class initializer's failing.
    pub initializer: Term,
    /// `k'_r[e]`, for each target.
    pub raised: Vec<(Class, Term)>,
    /// The level of the exceptions of each library call.
    pub library: SmallVec<[Term; 2]>,
    /// What a constructor gives to the immutable object that it builds.
    pub built: Term,
}

impl<'a> Typer<'_, 'a> {
    pub(super) fn check_code(&mut self, method: MethodId, code: &Code) {
        let (id, facts) = (self.current(), self.facts);
        let trace = facts.trace(id);
        let included = soap::check(trace, &self.own().regions).unwrap_or_else(|(point, property, reason)| {
            self.log.point = point;
            self.log.refuse(property, || reason.to_owned());
            vec![false; self.own().regions.len()]
        });
        self.log.point = 0;
        let mut flow =
            Flow::new(code, self.own().frames.iter().map(|(&point, types)| (point, State::new(code, types))));
        let mut start =
            State { ordered: Rc::new(self.ordered_at_start()), ..State::new(code, &Types::default()) };
        let parameters = self.start(method);
        parameter_registers(facts.program, method, code)
            .for_each(|(register, index)| start.registers.set(register, parameters[index]));
        self.arrive(&mut flow, None, 0, start);
        for (point, step) in trace.steps() {
            self.log.point = point;
            // If only a jump backwards leads here, that jump asks for a frame.
            let state = flow.take(point).unwrap_or_else(|| State::new(code, &Types::default()));
            self.step(code, step, state, &mut flow, &included);
        }
        self.log.point = AFTERWARDS;
        trace.targets.iter().for_each(|&callee| _ = self.call_indirectly(callee, [LOW; 2], self.context));
    }

    /// `RT(1) = k_a`, and all that the policy says of a body's start. Gives the levels of the parameters.
    fn start(&mut self, method: MethodId) -> Vec<Term> {
        let (id, facts) = (self.current(), self.facts);
        let (procedure, signature, has_receiver) =
            (facts.procedure(id), facts.signature(id), has_receiver(facts.program, method));
        let mut parameters: Vec<Term> =
            (0..procedure.parameters.len()).map(|index| self.parameter(index)).collect();
        for (index, declared) in declared_levels(has_receiver, signature).take(parameters.len()).enumerate() {
            let Some((declared, signature)) = declared.zip(signature) else { continue };
            parameters[index] = declared.level.into();
            let contents = self.declare(&procedure.parameters[index].objects, declared, &signature.origin);
            // The caller of an entry point keeps its arguments, so what is put in them is an output.
            if facts.roots.contains_key(&id) {
                self.bound(contents, declared.level, "signature", &signature.origin);
            }
        }
        for source in facts.entries(id).iter().flat_map(|entries| &entries.sources) {
            for index in operands_at(source.port, has_receiver, parameters.len()) {
                parameters[index] = self.join([parameters[index], source.level.into()]);
            }
        }
        // If the class of an entry point fails to initialize, its caller gets an error instead of a call.
        let failing = facts
            .roots
            .get(&id)
            .into_iter()
            .flatten()
            .filter(|&&other| facts.escapes(other).next().is_some());
        for &initializer in failing {
            let failure = self.call_indirectly(initializer, [LOW; 2], LOW).all(self);
            self.context = self.join([self.context, failure]);
            self.bound_exception(Class::below(facts.types.error), failure, &[]);
        }
        if let Some(entries) = facts.entries(id).filter(|_| procedure.checks_its_calls) {
            let classes: Vec<Class> = facts.escapes(id).collect();
            let given =
                self.apply_entries(&Call::of(facts, id, &parameters, self.context), entries, &classes);
            self.give_back(given.result, &given.raised);
        }
        // What callers put in a declassified result gets to the callee's own object.
        if let Some(name) = facts.release(id) {
            let added = self.read(&facts.find_state(&name), &Part::Contents);
            self.write(&procedure.result.objects, &Part::Contents, added, LOW, "declassify");
        }
        parameters
    }

    /// `k_r` of the current procedure must be at least these levels.
    pub(super) fn give_back(&mut self, result: Term, raised: &[(Class, Term)]) {
        let (id, facts) = (self.current(), self.facts);
        self.require(id, "return", "the result is claimed to be lower than it is", |levels, own| {
            levels.raise(&mut own.result, result)
        });
        for (index, term) in
            raised.iter().filter_map(|&(class, term)| Some((facts.escape_index(id, class)?, term)))
        {
            let reason = "an exception is claimed to be lower than it is";
            self.require(id, "throw", reason, |levels, own| levels.raise_at(&mut own.throws, index, term));
        }
    }

    /// `rt ⊑ RT(j)`.
    fn arrive(&mut self, flow: &mut Flow<State>, from: Option<Point>, to: Point, state: State) {
        let levels = &self.levels;
        let join = |claim: &mut State, state: &State| {
            let shares = Rc::ptr_eq(&claim.ordered, &state.ordered) || state.ordered.0.is_empty();
            claim.registers.join(&state.registers, |claim, &term| levels.raise(claim, term))
                | (!shares && levels.raise_cells(Rc::make_mut(&mut claim.ordered), &state.ordered))
        };
        if let Some(needed) = flow.arrive(from, to, state, join) {
            let types = Types { registers: needed.registers.listed(), ordered: (*needed.ordered).clone() };
            self.require(
                self.current(),
                "join",
                "the register types of a successor are missing, or too low",
                |_, own| {
                    own.frames.insert(to, types);
                    true
                },
            );
        }
    }

    fn step(
        &mut self,
        code: &Code,
        step: &Step<'a>,
        mut state: State,
        flow: &mut Flow<State>,
        included: &[bool],
    ) {
        let (point, ret) = (self.log.point, u32::from(code.registers));
        let op = code.instructions[point as usize].op;
        // A constant is as if assigned here, and every rule joins `se`.
        let level = |operand: &Operand| match operand.is_constant {
            true => LOW,
            false => self.join(operand.registers.map(|register| *state.registers.get(register))),
        };
        let (se, operands) = (
            self.own().se.get(point as usize).copied().unwrap_or(LOW),
            step.operands.iter().map(level).collect(),
        );
        let mut at = At {
            op,
            step,
            se,
            operands,
            initializer: LOW,
            raised: Vec::new(),
            library: SmallVec::new(),
            built: LOW,
        };
        state.registers.set(ret, LOW);
        // One constant on every path tells nothing of the path, so it too may count as assigned here.
        for &register in &step.constants {
            let mut level = *state.registers.get(register);
            if !self.levels.raise(&mut level, se) {
                state.registers.set(register, se);
            }
        }

        self.initialize(&mut at, &mut state.ordered);
        let mut on_failure = state.ordered.clone();
        let own = self.instruction(&mut at, &mut state.ordered, &mut on_failure);
        for &register in step.site.iter().flat_map(|site| &site.built) {
            state.registers.set(register, self.join([*state.registers.get(register), at.built]));
        }

        // Whether a check fails also depends on those before it having passed.
        let (mut earlier, mut guards) = (LOW, SmallVec::<[Term; 4]>::new());
        for raise in &step.raises {
            let guard = self.join([earlier, self.decided_by(&at, raise)]);
            guards.push(guard);
            if matches!(raise.cause, Cause::Initializer | Cause::Null | Cause::Operand(_)) {
                earlier = guard;
            }
            let thrown = self.join([se, guard]);
            for &handler in &raise.handlers {
                let mut state = State { registers: state.registers.clone(), ordered: on_failure.clone() };
                if let Op::MoveException { .. } = code.instructions[handler as usize].op {
                    state.registers.set(ret, thrown);
                }
                self.arrive(flow, Some(point), handler, state);
            }
            if raise.escape.is_some() {
                self.give_back(LOW, &[(raise.class, thrown)]);
                self.bound_exception(raise.class, thrown, &self.thrown_objects(step, raise.cause));
                self.leave_ordered(&on_failure, true);
            }
        }
        self.guard_regions(&at, &guards, included);

        let result = self.join([se, at.initializer, own]);
        match written(op) {
            // A cast checks its register, and does not assign it.
            _ if matches!(op, Op::CheckCast { .. }) => {}
            Written::Register { register, wide } => {
                (0..=u32::from(wide))
                    .for_each(|half| state.registers.set(u32::from(register) + half, result));
            }
            Written::Ret => state.registers.set(ret, result),
            Written::Nothing => {}
        }
        for (&next, state) in step.next.iter().zip(std::iter::repeat_n(state, step.next.len())) {
            match next {
                Some(next) => self.arrive(flow, Some(point), next, state),
                None => self.leave_ordered(&state.ordered, false),
            }
        }
    }

    /// The rule for the normal outcome of an instruction. Gives the level of its result, but for `se`.
    fn instruction(
        &mut self,
        at: &mut At<'_, 'a>,
        ordered: &mut Rc<Cells>,
        on_failure: &mut Rc<Cells>,
    ) -> Term {
        let (step, operands) = (at.step, self.join(at.operands.iter().copied()));
        match at.op {
            Op::Invoke { .. } | Op::InvokePolymorphic { .. } | Op::InvokeCustom { .. } => {
                step.site.iter().for_each(|site| self.call_in_order(site, ordered, on_failure));
                return self.invoke(at);
            }
            Op::New { .. } | Op::NewArray { .. } => self.renew(&step.result, ordered),
            // The array is new, so filling it is no effect on the heap.
            Op::FilledNewArray { .. } => {
                for (index, &element) in (0..).zip(&at.operands) {
                    self.write(&step.result, &Part::Index(index), element, LOW, "filled-new-array");
                }
                return LOW;
            }
            Op::ArrayGet { .. } => return self.load(at, None, ordered, "aget"),
            Op::InstanceGet { field, .. } => return self.load(at, Some(field), ordered, "iget"),
            Op::StaticGet { field, .. } => return self.load(at, Some(field), ordered, "sget"),
            Op::ArrayPut { .. } => self.store(at, None, ordered, "aput"),
            Op::FillArrayData { .. } => self.store(at, None, ordered, "fill-array-data"),
            Op::InstancePut { field, .. } => self.store(at, Some(field), ordered, "iput"),
            Op::StaticPut { field, .. } => self.store(at, Some(field), ordered, "sput"),
            // The library can tell which monitors are held. A method leaves its own, so its caller cannot.
            Op::MonitorEnter { .. } => {
                self.write(
                    &self.facts.find_state("monitors"),
                    &Part::Contents,
                    self.join([at.se, operands]),
                    LOW,
                    "library",
                );
            }
            Op::Return { .. } => self.return_value(self.join([at.se, operands]), &step.operands[0].objects),
            _ => {}
        }
        operands
    }

    /// The objects and the part that a field or array instruction touches.
    fn touched<'s>(at: &At<'s, '_>) -> (&'s [ObjectId], &'s Part) {
        let is_static = matches!(at.op, Op::StaticGet { .. } | Op::StaticPut { .. });
        let objects = if is_static { &[STATICS][..] } else { &at.step.operands[0].objects };
        (objects, at.step.part.as_ref().expect("the side facts give each access its part"))
    }

    /// The object ⊔ the index ⊔ `ft(f)` or `k_c`.
    fn load(&mut self, at: &At, field: Option<FieldRef>, ordered: &Cells, rule: &str) -> Term {
        let (objects, part) = Self::touched(at);
        field.into_iter().for_each(|field| self.declare_held(field, &at.step.result, rule));
        let declared = self.read_entries(field.and_then(|field| self.facts.binding.field(field)));
        let each = objects
            .iter()
            .map(|&id| self.read_in_order(id, part, ordered).unwrap_or_else(|| self.read(&[id], part)));
        self.join(each.chain(at.operands.iter().copied()).chain([declared]))
    }

    /// `se(i) ⊔ k_h ⊔` the object ⊔ the index ⊔ the value `≤ ft(f)` or `k_c`.
    fn store(&mut self, at: &At, field: Option<FieldRef>, ordered: &mut Rc<Cells>, rule: &str) {
        let (objects, part) = Self::touched(at);
        let term = self.join(at.operands.iter().copied().chain([at.se, at.initializer]));
        self.write_in_order(objects, part, term, self.context, rule);
        self.store_in_order(objects, part, term, ordered);
        let Some((field, entries)) = field.and_then(|field| Some((field, self.facts.binding.field(field)?)))
        else {
            return;
        };
        let stored = &at.step.operands[at.operands.len() - 1].objects;
        self.write_entries(Some(entries), self.join([term, self.context]), rule);
        self.declare_held(field, stored, rule);
        entries
            .sinks
            .iter()
            .for_each(|sink| self.sink(self.read(stored, &Part::Everything), sink.level, &sink.origin));
    }

    /// `se(i) ⊔ rt(r) ≤ k_r[n]`.
    fn return_value(&mut self, term: Term, objects: &[ObjectId]) {
        self.give_back(term, &[]);
        if let Some(signature) = self.facts.signature(self.current())
            && let Some(declared) = &signature.returns
        {
            let contents = self.declare(objects, declared, &signature.origin);
            self.bound(self.join([term, contents]), declared.level, "return", &signature.origin);
        }
        self.output_sinks(Port::Result, term, objects);
    }

    /// The sinks on what the current method returns or throws.
    fn output_sinks(&mut self, port: Port, term: Term, objects: &[ObjectId]) {
        let sinks = self.facts.entries(self.current()).into_iter().flat_map(|entries| &entries.sinks);
        for sink in sinks.filter(|sink| sink.port == port) {
            self.sink(self.join([term, self.read(objects, &Part::Everything)]), sink.level, &sink.origin);
        }
    }

    /// Holds an exception that escapes to the method's signature and sinks.
    fn bound_exception(&mut self, class: Class, term: Term, objects: &[ObjectId]) {
        self.output_sinks(Port::Exception, term, objects);
        if let Some(signature) = self.facts.signature(self.current())
            && let Some(level) = declared_throws(self.facts, signature, class).at_most
        {
            self.bound(
                self.join([term, self.read(objects, &Part::Reachable)]),
                level,
                "throw",
                &signature.origin,
            );
        }
    }

    /// The exception objects that the program itself has made, if the policy says anything of this method.
    fn thrown_objects(&self, step: &Step, cause: Cause) -> Objects {
        match (cause, &step.site) {
            _ if self.facts.entries(self.current()).is_none() => Objects::new(),
            (Cause::Explicit, _) => step.operands[0].objects.clone(),
            (Cause::Callee | Cause::Library(_) | Cause::Initializer, Some(site)) => {
                let callees = site.called().chain(site.initializers.iter().copied());
                callees.flat_map(|callee| self.facts.procedure(callee).thrown.iter().copied()).collect()
            }
            _ => Objects::new(),
        }
    }

    /// The level that decides whether the instruction throws for one cause.
    fn decided_by(&self, at: &At, raise: &Raise) -> Term {
        let site = at.step.site.as_deref();
        let only_checks = |index: usize| {
            site.map(|site| &site.library[index]).is_some_and(|call| {
                call.throws.is_empty() && call.callbacks.is_empty() && call.entries.is_none()
            })
        };
        match raise.cause {
            Cause::Initializer => at.initializer,
            Cause::Null | Cause::Explicit => at.operands[0],
            Cause::Operand(_) if matches!(at.op, Op::Binary { .. }) => {
                self.join(at.operands[1..].iter().copied())
            }
            Cause::Operand(index) => self.join([at.operands[0], at.operands[index]]),
            Cause::Callee => {
                self.join(at.raised.iter().filter(|pair| pair.0 == raise.class).map(|pair| pair.1))
            }
            Cause::NullArgument(index) if only_checks(index) => {
                let decides = |index: usize| {
                    at.step.operands[index].is_nullable
                        || index == 0 && site.is_some_and(|site| site.dispatches)
                };
                self.join(
                    (0..at.operands.len()).filter(|&index| decides(index)).map(|index| at.operands[index]),
                )
            }
            Cause::NullArgument(index) | Cause::Library(index) => at.library[index],
            Cause::Machine => self.join(at.operands.iter().copied()),
        }
    }

    /// What decides a branch is below `se` in its regions. So is its own `se`, in those that another includes.
    fn guard_regions(&mut self, at: &At, guards: &[Term], included: &[bool]) {
        let regions = soap::of(&self.own().regions, self.log.point);
        let branches = !regions.is_empty() && at.step.branches();
        for index in regions {
            let tag = self.own().regions[index].tag;
            // The region of an exception that escapes includes all the others (SOAP6).
            let applies = |raise: &Raise| {
                raise.escape.is_some()
                    || tag == Tag::Normal
                    || raise.handlers.iter().any(|&handler| tag == Tag::Caught(handler))
            };
            let applicable = at.step.raises.iter().zip(guards).filter(|(raise, _)| applies(raise));
            let (rule, guard) = match at.op {
                Op::If { .. } => ("if", self.join(at.operands.iter().copied())),
                Op::Switch { .. } => ("switch", at.operands[0]),
                _ => ("exception", self.join(applicable.map(|(_, &guard)| guard))),
            };
            for (rule, guard, applies) in [(rule, guard, branches), ("region", at.se, included[index])] {
                self.require(
                    self.current(),
                    rule,
                    "se is too low at a point of its region",
                    |levels, own| {
                        let members = own.regions[index].members().take_while(|_| applies && guard != LOW);
                        members.fold(false, |grew, member| {
                            levels.raise_at(&mut own.se, member as usize, guard) | grew
                        })
                    },
                );
            }
        }
    }
}
