//! The typing rules as the paper writes them, with its corrections, and solved in the plainest way.
//!
//! `RT` has a level for every register at every point, a region is a set of points, and a method is typed
//! anew for each tuple of argument levels and `k_h`. Every rule is applied until nothing changes. Only the
//! side facts are shared with the analysis.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Levels, Place};
use crate::cfg::{Regions, Tag, Thrown};
use crate::facts::body::{Known, Value};
use crate::facts::heap::{Key, ObjectId, Part, ProcedureId, SetId, Slot};
use crate::facts::{Cause, Facts};
use crate::policy::{Lattice, Level, Signature};
use crate::program::{Answer, Code, FieldRef, Kind, Op, Operand, Point, Reg};

/// A procedure, its `k_a` and its `k_h`.
type Call = (ProcedureId, Vec<Level>, Level);

/// `ft` and `at`.
type Heap = HashMap<(ObjectId, Part), Level>;

#[derive(Clone, PartialEq)]
struct Registers {
    rt: Vec<Level>,
    ret: Level,
    ex: Level,
}

/// `k_r`. The exceptions are in the order of the procedure's escapes.
#[derive(Clone, PartialEq)]
struct Results {
    normal: Level,
    thrown: Vec<Level>,
}

#[derive(Clone, PartialEq)]
struct Typing {
    se: Vec<Level>,
    before: Vec<Option<Registers>>,
    results: Results,
    /// The objects that do not outlive the call.
    local: Heap,
}

/// The successors and the regions of each point.
struct Graph {
    next: Vec<Vec<Point>>,
    regions: Vec<BTreeMap<Tag, Vec<Point>>>,
    /// The registers that hold one constant on all the paths that meet at a point.
    constants: BTreeSet<(Point, Reg)>,
}

struct Dense<'a> {
    facts: &'a Facts<'a>,
    lattice: &'a Lattice,
    typings: BTreeMap<Call, Typing>,
    heap: Heap,
    levels: Levels,
}

/// One application of the rule for one instruction.
struct Step<'a> {
    call: &'a Call,
    graph: &'a Graph,
    typing: &'a mut Typing,
    point: Point,
    op: Op,
    se: Level,
    operands: Vec<Level>,
}

/// The least typing, joined over the calls of each procedure.
pub fn solve<'a>(facts: &'a Facts<'a>) -> Levels {
    let lattice = &facts.binding.policy.lattice;
    let mut dense =
        Dense { facts, lattice, typings: BTreeMap::new(), heap: Heap::new(), levels: Levels::default() };
    for (index, procedure) in facts.heap.procedures.iter().enumerate().filter(|(_, each)| each.is_root) {
        let bottom = lattice.bottom();
        dense.results_of(ProcedureId::new(index), vec![bottom; procedure.parameters.len()], bottom);
    }
    let mut graphs = HashMap::new();
    loop {
        let before = (dense.typings.clone(), dense.heap.clone());
        for (call, mut typing) in before.0.clone() {
            if facts.heap.procedures[call.0.index()].method.is_some() {
                let graph = graphs.entry(call.0).or_insert_with(|| Graph::new(facts, call.0));
                (0..graph.next.len() as Point)
                    .for_each(|point| dense.apply(&call, graph, &mut typing, point));
            } else {
                typing.results = dense.results_of_hub(&call);
            }
            dense.typings.insert(call, typing);
        }
        if before.0 == dense.typings && before.1 == dense.heap {
            return dense.levels;
        }
    }
}

impl Graph {
    fn new(facts: &Facts, id: ProcedureId) -> Graph {
        let ((copy, code), (cfg, _)) = (facts.method(id), facts.graph(id));
        let (body, regions, points) = (&copy.body, Regions::compute(&cfg), code.instructions.len());
        let constants = body.values().filter_map(|(id, value)| match *value {
            Value::Phi { block, register, .. } if matches!(body.known(id), Known::Integer(_)) => {
                Some((body.points(block).start, register))
            }
            _ => None,
        });
        let next = (1..=points as Point).map(|next| vec![next]).collect();
        let mut graph =
            Graph { next, regions: vec![BTreeMap::new(); points], constants: constants.collect() };
        for block in 0..cfg.blocks() as u32 {
            let last = body.last_point(block) as usize;
            graph.next[last].clear();
            for (tag, to) in cfg.successors(block) {
                graph.next[last].extend(to.filter(|_| tag == Tag::Normal).map(|to| body.points(to).start));
                let region =
                    regions.region(&cfg, block, tag).into_iter().flat_map(|block| body.points(block));
                graph.regions[last].insert(tag, region.collect());
            }
        }
        graph
    }
}

/// The first register of each operand, and how many it has.
fn reads(code: &Code, op: Op) -> Vec<(Reg, usize)> {
    let single = |registers: &[Reg]| registers.iter().map(|&register| (register, 1)).collect();
    match op {
        Op::Move { src, .. }
        | Op::Return { src, .. }
        | Op::Switch { src, .. }
        | Op::StaticPut { src, .. } => single(&[src]),
        Op::CheckCast { object, .. } | Op::InstanceOf { object, .. } | Op::InstanceGet { object, .. } => {
            single(&[object])
        }
        Op::ArrayLength { array, .. } | Op::FillArrayData { array, .. } => single(&[array]),
        Op::NewArray { length, .. } => single(&[length]),
        Op::Throw { exception } => single(&[exception]),
        Op::If { a, b, .. } => single(&[a].into_iter().chain(b).collect::<Vec<_>>()),
        Op::ArrayGet { array, index, .. } => single(&[array, index]),
        Op::ArrayPut { array, index, src, .. } => single(&[array, index, src]),
        Op::InstancePut { object, src, .. } => single(&[object, src]),
        Op::FilledNewArray { elements: list, .. } | Op::Invoke { args: list, .. } => {
            single(code.registers_of(list))
        }
        Op::Unary { from, src, .. } => vec![(src, 1 + usize::from(from.is_wide()))],
        Op::Binary { op, ty, a, b, .. } => {
            let width = 1 + usize::from(ty.is_wide());
            let b = if let Operand::Reg(b) = b { Some(b) } else { None };
            let is_shift = op == crate::program::BinaryOp::Shl;
            [(a, width)].into_iter().chain(b.map(|b| (b, if is_shift { 1 } else { width }))).collect()
        }
        _ => Vec::new(),
    }
}

impl<'a> Dense<'a> {
    fn join(&self, levels: impl IntoIterator<Item = Level>) -> Level {
        levels.into_iter().fold(self.lattice.bottom(), |a, b| self.lattice.join(a, b))
    }

    fn raise(&self, level: &mut Level, by: Level) {
        *level = self.lattice.join(*level, by);
    }

    /// The premise `level ≤ bound`.
    fn require(&mut self, step: &Step, level: Level, bound: Level) {
        if !self.lattice.leq(level, bound) {
            self.levels.failing.insert((step.call.0, step.point));
        }
    }

    fn signature(&self, id: ProcedureId) -> Option<&'a Signature> {
        self.facts.heap.procedures[id.index()].signature
    }

    /// The levels that a signature may give an exception. The generator lists at most one class.
    fn declared_throws(&self, signature: Option<&Signature>, thrown: Thrown) -> Vec<Level> {
        let Some(signature) = signature else { return Vec::new() };
        let mut levels = Vec::from_iter(signature.throws_default);
        for (class, level) in &signature.throws {
            match self.facts.is_caught(thrown, self.facts.program.symbols.find_type(class)) {
                Answer::Yes => return vec![*level],
                Answer::Maybe => levels.push(*level),
                Answer::No => {}
            }
        }
        levels
    }

    /// `k_r` of a procedure for these inputs, as far as it is known yet. What is declared comes first.
    fn results_of(&mut self, id: ProcedureId, mut arguments: Vec<Level>, mut heap: Level) -> Results {
        let (facts, bottom, signature) = (self.facts, self.lattice.bottom(), self.signature(id));
        if let Some(declared) = signature.and_then(|signature| signature.args.as_ref()) {
            arguments = declared.iter().map(|argument| argument.level).collect();
        }
        heap = signature.and_then(|signature| signature.heap).unwrap_or(heap);
        let typing = self.typings.entry((id, arguments.clone(), heap)).or_insert_with(|| {
            let results = Results { normal: bottom, thrown: vec![bottom; facts.escapes(id).len()] };
            let mut typing = Typing { se: Vec::new(), before: Vec::new(), results, local: Heap::new() };
            if facts.heap.procedures[id.index()].method.is_some() {
                let code = facts.method(id).1;
                let rt = [vec![bottom; usize::from(code.registers - code.ins)], arguments].concat();
                typing.se = vec![bottom; code.instructions.len()];
                typing.before = vec![None; code.instructions.len()];
                typing.before[0] = Some(Registers { rt, ret: bottom, ex: bottom });
            }
            typing
        });
        let mut results = typing.results.clone();
        if let Some(declared) = signature.and_then(|signature| signature.returns.as_ref()) {
            results.normal = declared.level;
        }
        for (level, &thrown) in results.thrown.iter_mut().zip(facts.escapes(id)) {
            let declared = self.declared_throws(signature, thrown);
            *level = if declared.is_empty() { *level } else { self.join(declared) };
        }
        results
    }

    fn results_of_hub(&mut self, (hub, arguments, heap): &Call) -> Results {
        let (facts, bottom) = (self.facts, self.lattice.bottom());
        let mut all = Results { normal: bottom, thrown: vec![bottom; facts.escapes(*hub).len()] };
        for &target in &facts.heap.procedures[hub.index()].targets {
            let results = self.results_of(target, arguments.clone(), *heap);
            self.raise(&mut all.normal, results.normal);
            for (&thrown, level) in facts.escapes(target).iter().zip(results.thrown) {
                self.raise(&mut all.thrown[facts.escape_index(*hub, thrown).unwrap()], level);
            }
        }
        all
    }

    fn apply(&mut self, call: &Call, graph: &Graph, typing: &mut Typing, point: Point) {
        let Some(mut before) = typing.before[point as usize].clone() else { return };
        let (code, se) = (self.facts.method(call.0).1, typing.se[point as usize]);
        for &(_, register) in graph.constants.range((point, 0)..(point + 1, 0)) {
            before.rt[usize::from(register)] = se;
        }
        let op = code.instructions[point as usize].op;
        let read =
            |(first, width): (Reg, usize)| self.join(before.rt[first.into()..][..width].iter().copied());
        let mut operands: Vec<Level> = reads(code, op).into_iter().map(read).collect();
        operands.extend(matches!(op, Op::MoveResult { .. }).then_some(before.ret));
        let places = (0..operands.len()).map(Place::Operand).zip(operands.iter().copied());
        for (place, level) in places.chain([(Place::Se, se)]) {
            let known = self.levels.at.entry((call.0, point, place)).or_insert(level);
            *known = self.lattice.join(*known, level);
        }

        let mut step = Step { call, graph, typing, point, op, se, operands };
        let mut from_callees = BTreeMap::new();
        let after = self.normal(&mut step, before.clone(), &mut from_callees);
        for &next in &graph.next[point as usize] {
            self.arrive(step.typing, next, &after);
        }
        self.exceptional(&mut step, before, &from_callees);
    }

    /// `rt ⊑ RT(j)`.
    fn arrive(&self, typing: &mut Typing, point: Point, arriving: &Registers) {
        let known = typing.before[point as usize].get_or_insert_with(|| arriving.clone());
        known.rt.iter_mut().zip(&arriving.rt).for_each(|(known, &level)| self.raise(known, level));
        self.raise(&mut known.ret, arriving.ret);
        self.raise(&mut known.ex, arriving.ex);
    }

    /// `∀ j ∈ region(i, tag), se(i) ⊔ level ≤ se(j)`.
    fn guard(&self, step: &mut Step, tag: Tag, level: Level) {
        for &point in step.graph.regions[step.point as usize].get(&tag).into_iter().flatten() {
            self.raise(&mut step.typing.se[point as usize], self.join([step.se, level]));
        }
    }

    /// `rt ⇒ rt′`, when nothing is thrown.
    fn normal(
        &mut self,
        step: &mut Step,
        mut rt: Registers,
        raised: &mut BTreeMap<Thrown, Level>,
    ) -> Registers {
        let all = self.join(step.operands.iter().copied().chain([step.se]));
        let mut assign =
            |register: Reg, wide: bool, level| rt.rt[register.into()..][..1 + usize::from(wide)].fill(level);
        match step.op {
            Op::Const { dst, wide, .. } => assign(dst, wide, all),
            Op::Move { dst, kind, .. } | Op::MoveResult { dst, kind } => assign(dst, kind == Kind::Wide, all),
            Op::Unary { dst, to: ty, .. } | Op::Binary { dst, ty, .. } => assign(dst, ty.is_wide(), all),
            Op::InstanceOf { dst, .. }
            | Op::New { dst, .. }
            | Op::NewArray { dst, .. }
            | Op::ArrayLength { dst, .. } => {
                assign(dst, false, all);
            }
            Op::MoveException { dst } => rt.rt[usize::from(dst)] = self.join([all, rt.ex]),
            Op::ArrayGet { dst, .. } => assign(dst, false, self.join([all, self.load(step, None)])),
            Op::InstanceGet { dst, field, .. } | Op::StaticGet { dst, field, .. } => {
                assign(dst, false, self.join([all, self.load(step, Some(field))]));
            }
            Op::ArrayPut { .. } | Op::FillArrayData { .. } => self.store(step, None, all),
            Op::InstancePut { field, .. } | Op::StaticPut { field, .. } => self.store(step, Some(field), all),
            Op::FilledNewArray { .. } => {
                let copy = self.facts.method(step.call.0).0;
                for &array in self.facts.heap.members(copy.objects_of(copy.body.result(step.point))) {
                    for (index, level) in (0..).zip(step.operands.clone()) {
                        self.write(
                            step,
                            array,
                            Part::Contents(Some(Key::Index(index))),
                            level,
                            self.lattice.bottom(),
                        );
                    }
                }
                rt.ret = step.se;
            }
            Op::If { .. } | Op::Switch { .. } => self.guard(step, Tag::Normal, all),
            Op::Return { .. } => {
                self.raise(&mut step.typing.results.normal, all);
                if let Some(declared) = self.signature(step.call.0).and_then(|each| each.returns.as_ref()) {
                    self.require(step, all, declared.level);
                }
            }
            Op::Invoke { .. } => rt.ret = self.invoke(step, raised),
            Op::Nop | Op::Goto { .. } | Op::ReturnVoid | Op::CheckCast { .. } | Op::Throw { .. } => {}
            op => panic!("the generator makes no {op:?}"),
        }
        rt
    }

    fn declared(&self, field: Option<FieldRef>) -> Option<Level> {
        Some(self.facts.binding.field(field?)?.declared.as_ref()?.level.level)
    }

    /// The objects that the instruction may touch, and the part of them.
    fn touched(&self, step: &Step) -> (&'a [ObjectId], Part) {
        let touch =
            self.facts.method(step.call.0).0.touched(self.facts.program, step.op, step.point).unwrap();
        (self.facts.heap.members(touch.objects), touch.part)
    }

    fn load(&self, step: &Step, field: Option<FieldRef>) -> Level {
        let (objects, read) = self.touched(step);
        let is_seen = |&(&(object, written), _): &(&(ObjectId, Part), &Level)| {
            let overlaps = match (read, written) {
                (Part::Contents(a), Part::Contents(b)) => {
                    a.is_none() || b.is_none() || a == b || object == ObjectId::POOL
                }
                _ => read == written,
            };
            overlaps && objects.iter().any(|&each| self.facts.heap.storage(each) == object)
        };
        let seen = self.heap.iter().chain(&step.typing.local).filter(is_seen);
        self.declared(field).unwrap_or_else(|| self.join(seen.map(|(_, &level)| level)))
    }

    fn store(&mut self, step: &mut Step, field: Option<FieldRef>, level: Level) {
        let ((objects, part), effect) = (self.touched(step), step.call.2);
        match self.declared(field) {
            Some(declared) => self.require(step, self.join([level, effect]), declared),
            None => objects.iter().for_each(|&object| self.write(step, object, part, level, effect)),
        }
    }

    fn write(&mut self, step: &mut Step, object: ObjectId, part: Part, level: Level, effect: Level) {
        let (object, lattice) = (self.facts.heap.storage(object), self.lattice);
        let (heap, level) = if self.facts.heap.object(object).local_contents {
            (&mut step.typing.local, level)
        } else {
            (&mut self.heap, lattice.join(level, effect))
        };
        heap.entry((object, part)).and_modify(|known| *known = lattice.join(*known, level)).or_insert(level);
    }

    /// Gives `rt(ret)`, and puts each `k′_r[e]` in `raised`.
    fn invoke(&mut self, step: &Step, raised: &mut BTreeMap<Thrown, Level>) -> Level {
        let (facts, bottom) = (self.facts, self.lattice.bottom());
        let site = &facts.heap.sites[facts.method(step.call.0).0.site_at(step.point).unwrap().index()];
        assert!(site.library.is_empty() && site.initializers.is_empty());
        let may_be_null =
            facts.raises(step.call.0, step.point).iter().any(|raise| raise.cause == Cause::Null);
        let receiver_if = |decides: bool| if decides { step.operands[0] } else { bottom };
        let (dispatch, null) = (receiver_if(site.dispatches), receiver_if(may_be_null));
        let context = self.join([step.se, step.call.2, dispatch, null]);
        let mut result = self.join([step.se, dispatch]);
        for &target in &site.targets {
            if let Some(signature) = self.signature(target) {
                for (&level, declared) in step.operands.iter().zip(signature.args.iter().flatten()) {
                    self.require(step, level, declared.level);
                }
                self.require(step, context, signature.heap.unwrap_or(self.lattice.top()));
            }
            if let Some(entries) = facts.heap.procedures[target.index()].entries {
                entries.sources.iter().for_each(|source| self.raise(&mut result, source.level));
                for sink in &entries.sinks {
                    self.require(step, self.join([context, step.operands[0]]), sink.level);
                }
            }
            let results = self.results_of(target, step.operands.clone(), context);
            self.raise(&mut result, results.normal);
            for (&thrown, level) in facts.escapes(target).iter().zip(results.thrown) {
                self.raise(raised.entry(thrown).or_insert(dispatch), level);
            }
        }
        result
    }

    /// The level of all that the thrown objects hold, such as their message.
    fn thrown_contents(&self, step: &Step, cause: Cause) -> Level {
        let (heap, copy) = (&self.facts.heap, self.facts.method(step.call.0).0);
        let mut sets: Vec<SetId> = match cause {
            Cause::Explicit => vec![copy.operand_objects(step.point, 0)],
            Cause::Callee => {
                let targets = &heap.sites[copy.site_at(step.point).unwrap().index()].targets;
                targets.iter().map(|target| heap.procedures[target.index()].thrown).collect()
            }
            _ => Vec::new(),
        };
        let mut reached = BTreeSet::new();
        while let Some(set) = sets.pop() {
            let found = heap.members(set).iter().filter(|&&object| reached.insert(heap.storage(object)));
            sets.extend(found.map(|&object| heap.held(object, Slot::Contents)));
        }
        let held = self
            .heap
            .iter()
            .filter(|((object, part), _)| reached.contains(object) && matches!(part, Part::Contents(_)));
        self.join(held.map(|(_, &level)| level))
    }

    /// The rules for each exception that the instruction can raise, in the order that the machine checks.
    fn exceptional(&mut self, step: &mut Step, before: Registers, from_callees: &BTreeMap<Thrown, Level>) {
        let (facts, id) = (self.facts, step.call.0);
        let mut checked = self.lattice.bottom();
        for raise in facts.raises(id, step.point) {
            let deciding = match (raise.cause, step.op) {
                (Cause::Callee, _) => from_callees[&raise.thrown],
                (Cause::Operand(_), Op::Binary { .. }) => step.operands[1],
                (Cause::Operand(_), Op::ArrayGet { .. } | Op::ArrayPut { .. }) => {
                    self.join([step.operands[0], step.operands[1]])
                }
                _ => step.operands[0],
            };
            let level = self.join([step.se, checked, deciding]);
            if raise.cause != Cause::Callee {
                checked = level;
            }
            self.guard(step, Tag::Normal, level);
            self.guard(step, Tag::Exception(raise.thrown), level);
            for &handler in &raise.handlers {
                let start = facts.method(id).0.body.points(handler).start;
                self.arrive(step.typing, start, &Registers { ex: level, ..before.clone() });
            }
            if raise.escapes {
                self.raise(
                    &mut step.typing.results.thrown[facts.escape_index(id, raise.thrown).unwrap()],
                    level,
                );
                for declared in self.declared_throws(self.signature(id), raise.thrown) {
                    self.require(step, self.join([level, self.thrown_contents(step, raise.cause)]), declared);
                }
            }
        }
    }
}
