//! The rules for one method: its start, its instructions, its joins and its exceptions.

use smallvec::SmallVec;

use super::contracts::Call;
use super::soap::Guarded;
use super::typer::{LOW, Order, Typer};
use crate::body::{Arrival, Block, Known, Value, ValueId};
use crate::certificate::Term;
use crate::cfg::{Cfg, Tag, Thrown};
use crate::facts::stores::Access;
use crate::facts::{Cause, Cell, Raise, Raises, carries_data, declared_throws};
use crate::heap::{Key, MethodCopy, Part, SetId, Touch};
use crate::policy::{Port, Reach, declared_levels, operands_at};
use crate::program::types::has_receiver;
use crate::program::{FieldRef, Op, Point};

/// One instruction, while its rule is applied.
pub(super) struct At<'s> {
    pub copy: &'s MethodCopy,
    pub point: Point,
    pub op: Op,
    pub raises: &'s [Raise],
    pub se: Term,
    pub operands: SmallVec<[Term; 4]>,
    /// The level of a class initializer's failing.
    pub initializer: Term,
    /// `k'_r[e]`, for each target.
    pub raised: Vec<(Thrown, Term)>,
    /// The level of the exceptions of each library call.
    pub library: SmallVec<[Term; 2]>,
}

impl Typer<'_, '_> {
    pub(super) fn check_code(&mut self) {
        let (facts, id) = (self.facts, self.procedure);
        let ((copy, code), (cfg, live)) = (facts.method(id), facts.graph(id));
        let (body, exit) = (&*copy.body, cfg.blocks() as Block);
        self.values = vec![LOW; body.values().len()];
        let claims = self
            .claims
            .procedures
            .get(&id.0)
            .into_iter()
            .flat_map(|own| own.values.range(..body.values().len() as u32));
        claims.for_each(|(&value, &term)| self.values[value as usize] = term);
        self.point = Some(0);
        self.start(copy);
        // A block comes after one that leads to it, so each value but a phi has its level before it is read.
        let (mut pending, mut seen, mut edges) = (vec![0], vec![false; exit as usize], Vec::new());
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut seen[block as usize], true) {
                continue;
            }
            pending.extend(cfg.successors(block).filter_map(|(_, to)| to));
            let (se, raises) = (self.se(block), live[block as usize].as_deref().unwrap_or_default());
            for point in body.points(block) {
                self.point = Some(point);
                let operands =
                    body.operands(point).iter().map(|operand| self.level(copy, operand.value)).collect();
                let (op, raised, library) =
                    (code.instructions[point as usize].op, Vec::new(), SmallVec::new());
                let mut at = At { copy, point, op, raises, se, operands, initializer: LOW, raised, library };
                self.instruction(&mut at);
                if point == body.last_point(block) {
                    let guard = self.leave(&at);
                    let guarded = |(tag, to): (Tag, Option<Block>)| Guarded {
                        from: block,
                        to: to.unwrap_or(exit),
                        guard: guard(&self.order, tag),
                    };
                    edges.extend(cfg.successors(block).filter(|_| cfg.is_branching(block)).map(guarded));
                }
            }
        }
        self.check_joins(copy, &cfg, &live);
        if !edges.is_empty() && !self.follows_only_data() {
            self.check_regions(body, &cfg, &edges);
        }
    }

    fn se(&self, block: Block) -> Term {
        self.deciding(self.claimed(self.procedure).se.get(block as usize).copied().unwrap_or(LOW))
    }

    fn level(&self, copy: &MethodCopy, value: ValueId) -> Term {
        match *copy.body.value(value) {
            Value::Pair { low, high, .. } => self.join([low, high].map(|half| self.values[half.index()])),
            _ if self.selection.as_ref().is_some_and(|all| all.selects(self.procedure, value)) => LOW,
            _ => self.values[value.index()],
        }
    }

    /// Gives a value that nothing has read yet its level.
    fn define(&mut self, value: ValueId, term: Term) {
        if value != ValueId::UNDEFINED {
            self.values[value.index()] = self.join([self.values[value.index()], term]);
        }
    }

    /// A value that may have been read must be claimed to have at least this level.
    pub(super) fn require_value(&mut self, value: ValueId, term: Term, rule: &str) {
        if self.order.raise(&mut self.values[value.index()], term) {
            self.claims
                .procedures
                .entry(self.procedure.0)
                .or_default()
                .values
                .insert(value.0, self.values[value.index()]);
            self.note(true, rule, "a register");
        }
    }

    /// `rt ⊑ RT(j)` for each edge that a run can take.
    fn check_joins(&mut self, copy: &MethodCopy, cfg: &Cfg, live: &[Option<Raises>]) {
        for (value, definition) in copy.body.values() {
            let Value::Phi { block, ref inputs, .. } = *definition else { continue };
            let is_taken = |arrival| match arrival {
                Arrival::Start => true,
                Arrival::After(from) => live[from as usize].is_some(),
                Arrival::ThrownFrom(from) => {
                    cfg.successors(from).any(|(tag, to)| tag != Tag::Normal && to == Some(block))
                }
            };
            let taken = copy.body.phi_inputs(inputs).iter().filter(|phi| is_taken(phi.arrival));
            if inputs.is_empty() || live[block as usize].is_none() {
                continue;
            }
            let (arriving, mut claim) =
                (self.join(taken.map(|phi| self.level(copy, phi.input.value))), self.values[value.index()]);
            if self.order.raise(&mut claim, arriving) {
                // The same constant on every path tells nothing of the path, so it may count as assigned here.
                let is_constant = copy.body.known(value) != Known::Varying;
                self.point = Some(copy.body.points(block).start);
                self.require_value(value, if is_constant { self.se(block) } else { arriving }, "join");
            }
        }
    }

    /// `RT(1) = k_a`, and all that the policy says of a body's start.
    fn start(&mut self, copy: &MethodCopy) {
        let (facts, id) = (self.facts, self.procedure);
        let (procedure, has_receiver) =
            (&facts.heap.procedures[id.index()], has_receiver(facts.program, copy.id));
        let mut parameters: Vec<Term> =
            (0..procedure.parameters.len()).map(|index| self.order.parameter(index)).collect();
        for (index, declared) in
            declared_levels(has_receiver, procedure.signature).take(parameters.len()).enumerate()
        {
            let Some((declared, signature)) = declared.zip(procedure.signature) else { continue };
            parameters[index] = declared.level.into();
            let contents = self.declare(procedure.parameters[index], declared, &signature.origin);
            // The caller of an entry point keeps its arguments, so what is put in them is an output.
            if procedure.is_root {
                self.bound(contents, declared.level, "signature", &signature.origin);
            }
        }
        for source in procedure.entries.iter().flat_map(|entries| &entries.sources) {
            for index in operands_at(source.port, has_receiver, parameters.len()) {
                parameters[index] = self.join([parameters[index], source.level.into()]);
            }
        }
        parameters.iter().enumerate().for_each(|(index, &term)| self.define(ValueId::parameter(index), term));
        // If the class of an entry point fails to initialize, its caller gets an error instead of a call.
        for &initializer in procedure.initializers.iter().filter(|&&other| !facts.escapes(other).is_empty()) {
            let [_, failure] = self.call_indirectly(initializer, [LOW; 2], LOW);
            let failure = self.deciding(failure);
            self.context = self.join([self.context, failure]);
            self.bound_exception(Thrown { class: facts.types.error, exact: false }, failure, &[]);
        }
        if let Some(entries) = procedure.entries.filter(|_| procedure.checks_its_calls) {
            let given = self.apply_entries(
                &Call::of(facts, id, &parameters, self.context),
                entries,
                facts.escapes(id),
            );
            self.give_back(given.result, &given.raised);
        }
        // What callers put in a declassified result gets to the callee's own object.
        if let Some(added) =
            procedure.released.map(|released| self.shared_contents(Touch::contents(released)))
        {
            self.write(Touch::contents(procedure.returned), [added, LOW], "declassify");
        }
    }

    /// The rule for the normal outcome of an instruction.
    fn instruction(&mut self, at: &mut At) {
        let (facts, copy, result) = (self.facts, at.copy, at.copy.body.result(at.point));
        let site = copy.site_at(at.point).map(|site| &facts.heap.sites[site.index()]);
        site.iter().for_each(|site| self.initialize(site, at));
        let (operands, touch) =
            (self.join(at.operands.iter().copied()), copy.touched(facts.program, at.op, at.point));
        let own = match (at.op, touch, site) {
            (Op::Invoke { .. } | Op::InvokePolymorphic { .. } | Op::InvokeCustom { .. }, _, Some(site)) => {
                self.invoke(site, at)
            }
            // A cast checks its register, and does not assign it.
            (Op::CheckCast { .. }, ..) => return self.define(result, operands),
            (Op::ArrayGet { .. }, Some(touch), _) => self.load(at, touch, None, "aget"),
            (Op::InstanceGet { field, .. }, Some(touch), _) => self.load(at, touch, Some(field), "iget"),
            (Op::StaticGet { field, .. }, Some(touch), _) => self.load(at, touch, Some(field), "sget"),
            (Op::ArrayPut { .. }, Some(touch), _) => return self.store(at, touch, None, "aput"),
            (Op::FillArrayData { .. }, Some(touch), _) => {
                return self.store(at, touch, None, "fill-array-data");
            }
            (Op::InstancePut { field, .. }, Some(touch), _) => {
                return self.store(at, touch, Some(field), "iput");
            }
            (Op::StaticPut { field, .. }, Some(touch), _) => {
                return self.store(at, touch, Some(field), "sput");
            }
            (Op::Return { .. }, ..) => {
                return self.return_value(self.join([at.se, operands]), copy.operand_objects(at.point, 0));
            }
            // The array is new, so filling it is no effect on the heap.
            (Op::FilledNewArray { .. }, ..) => {
                for (index, &element) in (0..).zip(&at.operands) {
                    let touch = Touch {
                        objects: copy.objects_of(result),
                        part: Part::Contents(Some(Key::Index(index))),
                    };
                    self.write(touch, [element, LOW], "filled-new-array");
                }
                LOW
            }
            // The library can tell which monitors are held. A method leaves its own, so its caller cannot.
            (Op::MonitorEnter { .. }, ..) => {
                let monitors = Touch::contents(facts.heap.monitors.unwrap_or(SetId::EMPTY));
                return self.write(monitors, [self.join([at.se, operands]), LOW], "library");
            }
            // The first use of a literal interns it.
            (Op::ConstString { .. }, ..) if let Some(literals) = facts.heap.literals => {
                self.write(Touch::contents(literals), [at.se, self.context], "library");
                LOW
            }
            _ => operands,
        };
        self.define(result, self.join([at.se, at.initializer, own]));
    }

    /// The object ⊔ the index ⊔ `ft(f)` or `k_c`. Where the order is known, only the stores that reach it count.
    fn load(&mut self, at: &At, touch: Touch, field: Option<FieldRef>, rule: &str) -> Term {
        let (facts, value, first) = (self.facts, at.copy.body.result(at.point), self.cells.ordered.len());
        self.declare_held(field, at.copy.objects_of(value), rule);
        let storages = self.storages(touch);
        let stored = self.join_each(storages, |typer, object| {
            let load = Access { procedure: typer.procedure, point: at.point, object };
            let Some(stores) = facts.stores.seen_by(load) else {
                return typer.read_object(object, touch.part);
            };
            typer.cells.ordered.push((load, touch.part, value, LOW));
            typer.join_each(stores, |typer, &store| {
                facts.stored_cell(store).map_or(LOW, |cell| typer.cell(cell))
            })
        });
        let declared = self.read_entries(field.and_then(|field| facts.binding.field(field)));
        let level = self.join(at.operands.iter().copied().chain([stored, declared]));
        self.cells.ordered[first..].iter_mut().for_each(|load| load.3 = level);
        level
    }

    /// `se(i) ⊔ k_h ⊔` the object ⊔ the index ⊔ the value `≤ ft(f)` or `k_c`.
    fn store(&mut self, at: &At, touch: Touch, field: Option<FieldRef>, rule: &str) {
        let (facts, term) =
            (self.facts, self.join(at.operands.iter().copied().chain([at.se, at.initializer])));
        for object in self.storages(touch) {
            let store = Access { procedure: self.procedure, point: at.point, object };
            let is_followed = facts.stores.is_followed(store);
            self.write_object((object, touch.part), [term, self.context], rule, is_followed);
            let cell: Option<Cell> = is_followed.then(|| facts.stored_cell(store)).flatten();
            cell.into_iter().for_each(|cell| self.raise_cell(cell, term, self.context, rule));
        }
        let Some(entries) = field.and_then(|field| facts.binding.field(field)) else { return };
        let stored = at.copy.operand_objects(at.point, at.operands.len() - 1);
        self.write_entries(Some(entries), self.join([term, self.context]), rule);
        self.declare_held(field, stored, rule);
        for sink in &entries.sinks {
            let held = self.reachable(stored, Reach::Fields);
            self.sink(held, sink.level, &sink.origin);
        }
    }

    /// The objects that go in or out of a declared field have its level.
    fn declare_held(&mut self, field: Option<FieldRef>, objects: SetId, rule: &str) {
        if let Some(declared) = field.and_then(|field| self.facts.binding.field(field)?.declared.as_ref()) {
            let contents = self.declare(objects, &declared.level, &declared.origin);
            self.bound(contents, declared.level.level, rule, &declared.origin);
        }
    }

    /// `se(i) ⊔ rt(r) ≤ k_r[n]`.
    fn return_value(&mut self, term: Term, objects: SetId) {
        self.give_back(term, &[]);
        if let Some(signature) = self.facts.heap.procedures[self.procedure.index()].signature
            && let Some(declared) = &signature.returns
        {
            let contents = self.declare(objects, declared, &signature.origin);
            self.bound(self.join([term, contents]), declared.level, "return", &signature.origin);
        }
        self.output_sinks(Port::Result, term, &[objects]);
    }

    /// The sinks on what the current method returns or throws.
    fn output_sinks(&mut self, port: Port, term: Term, objects: &[SetId]) {
        let entries = self.facts.heap.procedures[self.procedure.index()].entries;
        for sink in entries.iter().flat_map(|entries| &entries.sinks).filter(|sink| sink.port == port) {
            let held = self.join_each(objects, |typer, &objects| typer.reachable(objects, Reach::Fields));
            self.sink(self.join([term, held]), sink.level, &sink.origin);
        }
    }

    /// Holds an exception that escapes to the method's signature and sinks.
    fn bound_exception(&mut self, class: Thrown, term: Term, objects: &[SetId]) {
        self.output_sinks(Port::Exception, term, objects);
        if let Some(signature) = self.facts.heap.procedures[self.procedure.index()].signature
            && let Some(level) = declared_throws(self.facts, signature, class).at_most
        {
            let held = self.join_each(objects, |typer, &objects| typer.reachable(objects, Reach::Contents));
            self.bound(self.join([term, held]), level, "throw", &signature.origin);
        }
    }

    /// Gives the exceptions of a block's last instruction to its handlers and its caller. Gives, for each tag, what
    /// `se` must be in its region: the block's own, and what decides that it is left by that tag.
    fn leave<'s>(&mut self, at: &At<'s>) -> impl Fn(&Order, Tag) -> Term + use<'s> {
        let (facts, copy, code) = (self.facts, at.copy, self.facts.method(self.procedure).1);
        // Whether a check fails also depends on those before it having passed.
        let (mut earlier, mut guards) = (at.se, SmallVec::<[(&Raise, Term); 4]>::new());
        for raise in at.raises {
            let own = self.decided_by(at, raise);
            let guard =
                self.join([earlier, if carries_data(raise.cause, at.op) { own } else { self.deciding(own) }]);
            guards.push((raise, guard));
            if matches!(raise.cause, Cause::Initializer | Cause::Null | Cause::Operand(_)) {
                earlier = guard;
            }
            for first in raise.handlers.iter().map(|&handler| copy.body.points(handler).start) {
                if let Op::MoveException { .. } = code.instructions[first as usize].op {
                    self.require_value(copy.body.result(first), guard, "throw");
                }
            }
            if raise.escapes {
                self.give_back(LOW, &[(raise.thrown, guard)]);
                self.bound_exception(
                    raise.thrown,
                    if facts.escapes_as_data(self.procedure, raise.cause) {
                        guard
                    } else {
                        self.deciding(guard)
                    },
                    &facts.thrown_objects(self.procedure, at.point, raise.cause),
                );
            }
        }
        let tested =
            at.operands.iter().copied().filter(|_| matches!(at.op, Op::If { .. } | Op::Switch { .. }));
        let always = self.join(tested.chain([at.se]));
        move |order, tag| {
            // The region of an exception that escapes includes all the others (SOAP6).
            let applies =
                |raise: &Raise| raise.escapes || tag == Tag::Normal || tag == Tag::Exception(raise.thrown);
            order.join(guards.iter().filter(|pair| applies(pair.0)).map(|pair| pair.1).chain([always]))
        }
    }

    /// The level that decides whether the instruction throws for one cause.
    fn decided_by(&self, at: &At, raise: &Raise) -> Term {
        let site = at.copy.site_at(at.point).map(|site| &self.facts.heap.sites[site.index()]);
        match (raise.cause, site) {
            (Cause::Initializer, _) => at.initializer,
            (Cause::Null | Cause::Explicit, _) => at.operands[0],
            (Cause::Operand(_), _) if matches!(at.op, Op::Binary { .. }) => {
                self.join(at.operands[1..].iter().copied())
            }
            (Cause::Operand(index), _) => self.join([at.operands[0], at.operands[usize::from(index)]]),
            (Cause::Callee, _) => {
                self.join(at.raised.iter().filter(|pair| pair.0 == raise.thrown).map(|pair| pair.1))
            }
            (Cause::NullArgument(index), Some(site))
                if site.library[usize::from(index)].only_checks_null() =>
            {
                let nullable = self.facts.nullable_arguments(self.procedure, at.copy, at.op, at.point);
                self.join(nullable.chain(site.dispatches.then_some(0)).map(|index| at.operands[index]))
            }
            (Cause::NullArgument(index) | Cause::Library(index), _) => at.library[usize::from(index)],
            (Cause::Machine, _) => self.join(at.operands.iter().copied()),
        }
    }
}
