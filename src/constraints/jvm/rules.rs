//! The transfer rules `i ⊢ st ⇒ st′` of one method.

use smallvec::{SmallVec, smallvec};

use super::{StackTyping, principal};
use crate::cfg::{Dependence, SoapFailure, Tag};
use crate::constraints::builder::Builder;
use crate::constraints::cells::Vars;
use crate::constraints::control::Outcome;
use crate::constraints::method::Typer;
use crate::constraints::{Bound, Control, Flow, Limit, Remark, Rule, Term, Var};
use crate::facts::Raise;
use crate::facts::body::Value;
use crate::facts::heap::ProcedureId;
use crate::facts::types::{has_receiver, parameter_types};
use crate::policy::{Level, declared_levels};
use crate::program::jvm::{Local, Op, Source, Stack};
use crate::program::{self, Kind, Point};

struct Rules<'a, 'p> {
    /// Applies the rules that DEX has too, to the variables that are put in its layout.
    shared: Typer<'a, 'p>,
    source: &'p Source,
    typing: StackTyping,
    /// The level that the signature gives each local that starts as a parameter.
    declared: Vec<Option<Level>>,
    /// By block: how many stacks arrive at it, where all its exceptions count as one.
    arrivals: Vec<u32>,
    /// Blocks that have a stack type, and whose rules have not been applied.
    pending: Vec<u32>,
}

pub(super) fn generate<'p>(
    out: &mut Builder<'p>,
    id: ProcedureId,
    source: &'p Source,
    control: &Control,
) -> StackTyping {
    let (copy, code) = out.facts.method(id);
    let (procedure, mut layout) = (&out.facts.heap.procedures[id.index()], out.layout(id));
    layout.values = vec![Var::BOTTOM; copy.body.values().len()];
    layout.se = vec![Var::BOTTOM; copy.body.block_count()];
    let shared = Typer { out, id, procedure, copy, body: &copy.body, code, control, layout };
    let by_block = vec![Var::BOTTOM; source.blocks.count()];
    let before = vec![None; source.bytecode.instructions.len()];
    let typing = StackTyping { before, guards: by_block.clone(), caught: by_block, ..StackTyping::default() };
    let (declared, arrivals, pending) = Default::default();
    let mut rules = Rules { shared, source, typing, declared, arrivals, pending };
    if let Err(SoapFailure { property, points }) = &control.soap {
        let blocks = points.iter().filter(|&&block| (block as usize) < source.blocks.count());
        let points = blocks.map(|&block| copy.body.block_of(source.start_of(block))).collect();
        rules
            .shared
            .out
            .remarks
            .push((rules.shared.spot(0), Remark::Soap(SoapFailure { property: *property, points })));
    }
    rules.shared.start();
    rules.shared.initialize_for_outside_caller();
    rules.name_environments();
    rules.name_locals();
    rules.count_arrivals();
    rules.arrive(0, Stack::EMPTY);
    while let Some(block) = rules.pending.pop() {
        rules.block(block);
    }
    for dependence in control.regions.dependences() {
        rules.pass_environment(dependence);
    }
    let Rules { shared: Typer { mut layout, .. }, typing, .. } = rules;
    layout.se.truncate(copy.body.block_count());
    out.layouts[id.index()] = Some(layout);
    typing
}

impl Rules<'_, '_> {
    /// Where a constraint of the JVM point is placed.
    fn place(&self, point: Point) -> Point {
        let points = &self.source.translations[point as usize];
        let first =
            if points.is_empty() { self.source.start_of(self.source.blocks.of(point)) } else { points.start };
        principal(self.shared.code, self.source, point).unwrap_or(first)
    }

    fn se(&self, point: Point) -> Var {
        self.typing.se[self.source.blocks.of(point) as usize]
    }

    /// A new level for the value on top of `below`.
    fn slot(&mut self, below: Stack) -> Var {
        self.shared.variable(Term::Register(self.source.frame.of_stack(below.height as u16)))
    }

    /// A block in no region has the lowest `se`, and needs no variable.
    fn name_environments(&mut self) {
        let regions = &self.shared.control.regions;
        self.typing.se = vec![Var::BOTTOM; regions.nodes()];
        for &Dependence { to, .. } in regions.dependences() {
            if self.typing.se[to as usize] == Var::BOTTOM {
                let is_block = (to as usize) < self.source.blocks.count();
                let term = if is_block { Term::Se(self.source.start_of(to)) } else { Term::Join };
                self.typing.se[to as usize] = self.shared.variable(term);
            }
        }
        // The shared rule for exceptions finds these after DEX's blocks, and then the guard of the block at hand.
        self.shared.layout.se.extend(self.typing.se.iter().chain([&Var::BOTTOM]));
    }

    /// `se(i) ≤ se(j)` for each `j` in a region of `i`.
    fn pass_environment(&mut self, &Dependence { from, to, .. }: &Dependence) {
        let is_block = (from as usize) < self.source.blocks.count();
        let point = if is_block { self.place(self.source.blocks.last_point(from)) } else { Flow::NOWHERE };
        self.shared.out.flow(self.typing.se[from as usize], self.typing.se[to as usize], point, Rule::Region);
    }

    /// `k_a`: one level for each local. That of a parameter is at least its argument's.
    fn name_locals(&mut self) {
        let (program, method, frame) =
            (self.shared.out.facts.program, self.shared.copy.id, self.source.frame);
        let declared = declared_levels(has_receiver(program, method), self.shared.procedure.signature);
        for ((ty, parameter), declared) in
            parameter_types(program, method).zip(self.shared.layout.parameters()).zip(declared)
        {
            for _ in 0..Kind::of_type(&program.symbols, ty).map_or(0, Kind::words) {
                self.typing.locals.push(parameter);
                self.declared.push(declared.map(|declared| declared.level));
            }
        }
        self.typing.locals.resize(frame.locals.into(), Var::BOTTOM);
        let mut is_stored = vec![false; frame.locals.into()];
        for instruction in &self.source.bytecode.instructions {
            match instruction.op {
                Op::Store(kind, local) => is_stored[local.into()..(local + kind.words()).into()].fill(true),
                Op::Increment(local, _) => is_stored[usize::from(local)] = true,
                _ => {}
            }
        }
        for local in (0..frame.locals).filter(|&local| is_stored[usize::from(local)]) {
            let var = self.shared.variable(Term::Register(frame.of_local(Kind::Single, local)));
            let argument = std::mem::replace(&mut self.typing.locals[usize::from(local)], var);
            self.shared.out.flow(argument, var, 0, Rule::Join);
            // An explanation calls both by the local's name, and need not show the step between them.
            self.shared.out.variables[argument.index()].term = Term::Join;
        }
    }

    fn count_arrivals(&mut self) {
        let (cfg, count) = (&self.shared.control.cfg, self.source.blocks.count());
        self.arrivals = vec![0; count];
        self.arrivals[0] = 1;
        let mut is_handler = vec![false; count];
        for (tag, to) in (0..count as u32).flat_map(|block| cfg.successors(block)) {
            let Some(to) = to else { continue };
            let is_new = tag == Tag::Normal || !std::mem::replace(&mut is_handler[to as usize], true);
            self.arrivals[to as usize] += u32::from(is_new);
        }
    }

    /// `st ⊑ S(j)`.
    fn arrive(&mut self, block: u32, stack: Stack) {
        let (first, place) = (self.source.blocks.points(block).start as usize, self.source.start_of(block));
        let known = self.typing.before[first].unwrap_or_else(|| {
            self.pending.push(block);
            if self.arrivals[block as usize] == 1 {
                stack
            } else {
                self.above(stack, Var::BOTTOM, place, Rule::Join)
            }
        });
        if self.typing.before[first].replace(known).is_some() {
            for ((_, from), (_, to)) in
                self.typing.stacks.values(stack).into_iter().zip(self.typing.stacks.values(known))
            {
                self.shared.out.flow(from, to, place, Rule::Join);
            }
        }
    }

    /// A stack type of new levels, each above its counterpart and above `guard`: the paper's `lift`.
    fn above(&mut self, stack: Stack, guard: Var, place: Point, rule: Rule) -> Stack {
        self.typing.stacks.values(stack).into_iter().fold(Stack::EMPTY, |below, (kind, old)| {
            let new = self.slot(below);
            self.shared.out.flow_all(&[old, guard], new, place, rule);
            self.typing.stacks.push(below, (kind, new))
        })
    }

    fn block(&mut self, block: u32) {
        let (control, blocks) = (self.shared.control, &self.source.blocks);
        let raises = control.live[block as usize].as_deref().unwrap_or_default();
        let mut stack = self.typing.before[blocks.points(block).start as usize].unwrap_or_default();
        for point in blocks.points(block) {
            self.typing.before[point as usize] = Some(stack);
            stack =
                self.instruction(point, stack, if point == blocks.last_point(block) { raises } else { &[] });
        }
        let guard = self.typing.guards[block as usize];
        if guard != Var::BOTTOM {
            stack = self.above(stack, guard, self.place(blocks.last_point(block)), Rule::Lift);
        }
        for (_, to) in control.cfg.successors(block).filter(|&(tag, _)| tag == Tag::Normal) {
            to.into_iter().for_each(|to| self.arrive(to, stack));
        }
    }

    /// The stack type after the instruction, before any lift.
    fn instruction(&mut self, point: Point, stack: Stack, raises: &[Raise]) -> Stack {
        let op = self.source.bytecode.op(point);
        if let Some(shuffle) = self.typing.stacks.shuffle(stack, op) {
            return self.typing.stacks.rearrange(stack, &shuffle);
        }
        let effect = op.effect(&self.shared.out.facts.program.symbols);
        let (below, taken) = self.typing.stacks.pop(stack, effect.pops.len());
        let operands: Vars = taken.into_iter().map(|(_, var)| var).collect();
        let result = match op {
            // A cast checks its operand, and leaves it.
            Op::CheckCast(_) => operands[0],
            _ => effect.push.map_or(Var::BOTTOM, |_| self.slot(below)),
        };
        let place = self.place(point);
        self.shared.layout.se[self.shared.body.block_of(place) as usize] = self.se(point);
        match op {
            Op::Nop | Op::Goto(_) => {}
            Op::Load(kind, local) => {
                let locals = &self.typing.locals[local.into()..(local + kind.words()).into()];
                self.shared.out.flow_all(locals, result, place, Rule::Load);
                self.shared.out.flow(self.se(point), result, place, Rule::Load);
            }
            Op::Store(kind, local) => {
                (local..local + kind.words()).for_each(|local| self.store(point, local, &operands))
            }
            Op::Increment(local, _) => self.store(point, local, &[]),
            Op::If { .. } => self.branch(point, &operands, Rule::If),
            Op::Switch { .. } => self.branch(point, &operands, Rule::Switch),
            _ => self.apply_shared(point, &operands, result, raises),
        }
        self.typing.stacks.extend(below, effect.push.map(|kind| (kind, result)))
    }

    /// `se(i) ⊔ k ≤ k_a(x)`.
    fn store(&mut self, point: Point, local: Local, value: &[Var]) {
        let (place, var) = (self.place(point), self.typing.locals[usize::from(local)]);
        self.shared.out.flow_all(value, var, place, Rule::Store);
        self.shared.out.flow(self.se(point), var, place, Rule::Store);
        let declared = self.declared.get(usize::from(local)).copied().flatten();
        if let Some((level, signature)) = declared.zip(self.shared.procedure.signature) {
            let (spot, rule, mut terms): (_, _, Vars) =
                (self.shared.spot(place), Rule::Store, smallvec![self.shared.shown_se(place)]);
            terms.extend_from_slice(value);
            let (var, limit) = (self.shared.out.join(spot, &terms, rule), Limit::Local(local));
            self.shared.out.bound(Bound {
                var,
                level,
                implicit: level,
                spot: Some(spot),
                rule,
                limit,
                origin: &signature.origin,
            });
        }
    }

    /// `k ≤ se(j)` for each `j` in the region, and `k` lifts the stack.
    fn branch(&mut self, point: Point, operands: &[Var], rule: Rule) {
        let (place, block) = (self.place(point), self.source.blocks.of(point));
        self.typing.guards[block as usize] = self.shared.out.join(self.shared.spot(place), operands, rule);
        for dependence in self.shared.control.regions.leaving(block) {
            self.shared.out.flow_all(operands, self.typing.se[dependence.to as usize], place, rule);
        }
    }

    /// Applies a rule that both systems have. They take their operands in the same order.
    fn apply_shared(&mut self, point: Point, operands: &[Var], result: Var, raises: &[Raise]) {
        let (place, block, body) = (self.place(point), self.source.blocks.of(point), self.shared.body);
        for (operand, &var) in body.operands(place).iter().zip(operands) {
            let unlifted = std::mem::replace(&mut self.shared.layout.values[operand.value.index()], var);
            // A constructor may give its level to the reference itself, and so to the copies made before a lift.
            if matches!(*body.value(operand.value), Value::Result(made) if matches!(self.shared.op(made), program::Op::New { .. }))
            {
                self.shared.out.flow(var, unlifted, place, Rule::Lift);
            }
        }
        self.shared.layout.values[body.result(place).index()] = result;
        let mut outcome =
            Outcome { initializer: Var::BOTTOM, callee: SmallVec::new(), library: SmallVec::new() };
        self.shared.instruction(place, raises, &mut outcome);
        if raises.is_empty() {
            return;
        }
        raises
            .iter()
            .flat_map(|raise| &raise.handlers)
            .for_each(|&handler| self.enter_handler(body.points(handler).start));

        // The guard of the stack is that of one more point in the normal region.
        let (guard, last) = (self.shared.variable(Term::Join), self.shared.layout.se.len() - 1);
        (self.typing.guards[block as usize], self.shared.layout.se[last]) = (guard, guard);
        let own = self.shared.control.regions.leaving(block).iter();
        let dependences: Vec<Dependence> = own
            .map(|dependence| Dependence { to: body.block_count() as u32 + dependence.to, ..*dependence })
            .chain([Dependence { from: block, tag: Tag::Normal, to: last as u32 }])
            .collect();
        self.shared.exceptions(place, raises, &outcome, &dependences);
    }

    /// A handler starts with only the exception on its stack. `first` is its `move-exception`.
    fn enter_handler(&mut self, first: Point) {
        let point = self.source.origins[first as usize].point;
        let block = self.source.blocks.of(point);
        if self.typing.caught[block as usize] == Var::BOTTOM {
            let caught = self.slot(Stack::EMPTY);
            self.typing.caught[block as usize] = caught;
            self.shared.layout.values[self.shared.body.result(first).index()] = caught;
            self.shared.out.flow(self.se(point), caught, first, Rule::MoveException);
            let stack = self.typing.stacks.push(Stack::EMPTY, (Kind::Reference, caught));
            self.arrive(block, stack);
        }
    }
}
