//! What the tests and accesses that dominate an instruction prove about it.

use hashbrown::HashSet;

use super::{Body, Use, Value, ValueId};
use crate::program::operands::{dereferences, triggered_class};
use crate::program::{BinaryOp, ClassId, Code, Number, Op, Operand, Point, Program, Test, TypeId};

/// Something that holds from an edge on. Values are named by their [`Checks::root`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Check {
    /// Or, of a number, not zero.
    NotNull(ValueId),
    Initialized(ClassId),
    InstanceOf(ValueId, TypeId),
    Below(ValueId, Limit),
    /// Below some `int`, so adding one cannot overflow.
    BelowMaximum(ValueId),
    NotNegative(ValueId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Limit {
    LengthOf(ValueId),
    Literal(i64),
    Value(ValueId),
}

/// The checks that hold at the place a walk of the dominator tree has reached.
#[derive(Default)]
pub(super) struct Checks {
    held: HashSet<Check>,
    order: Vec<Check>,
    /// For each value, the one it is a copy of.
    roots: Vec<Option<ValueId>>,
    /// Accesses whose index is below the length, with that index if it may yet be negative.
    bounded: Vec<(Point, Option<ValueId>)>,
    /// The points that add one without overflow.
    increments: HashSet<Point>,
}

impl Checks {
    pub(super) fn mark(&self) -> usize {
        self.order.len()
    }

    pub(super) fn forget_since(&mut self, mark: usize) {
        for check in self.order.drain(mark..) {
            self.held.remove(&check);
        }
    }

    fn add(&mut self, check: Check) {
        if self.held.insert(check) {
            self.order.push(check);
        }
    }

    fn root(&self, value: ValueId) -> ValueId {
        self.roots.get(value.index()).copied().flatten().unwrap_or(value)
    }

    fn operand(&self, body: &Body, point: Point, index: usize) -> ValueId {
        self.root(body.operands(point)[index].value)
    }

    pub(super) fn use_of(&self, value: ValueId) -> Use {
        Use { value, checked: self.held.contains(&Check::NotNull(self.root(value))) }
    }

    /// Records what is proven of the instruction at `point`, before it runs.
    pub(super) fn attempt(&mut self, program: &Program, code: &Code, body: &mut Body, point: Point) {
        let op = code.instructions[point as usize].op;
        if let Some(class) = triggered_class(program, op) {
            body.proven[point as usize].initialized = self.held.contains(&Check::Initialized(class));
        }
        match op {
            Op::ArrayGet { .. } | Op::ArrayPut { .. } => {
                let (array, index) = (self.operand(body, point, 0), self.operand(body, point, 1));
                let made_with = match definition(code, body, array) {
                    Some((made, Op::NewArray { .. })) => {
                        Some(self.limit(code, body, self.operand(body, made, 0)))
                    }
                    _ => None,
                };
                let mut limits = [Limit::LengthOf(array)].into_iter().chain(made_with);
                if limits.any(|limit| self.held.contains(&Check::Below(index, limit))) {
                    self.bounded
                        .push((point, (!self.held.contains(&Check::NotNegative(index))).then_some(index)));
                }
            }
            Op::CheckCast { ty, .. } => {
                body.proven[point as usize].is_instance =
                    self.held.contains(&Check::InstanceOf(self.operand(body, point, 0), ty));
            }
            Op::Binary { op: BinaryOp::Add, ty: Number::Int, b: Operand::Literal(1), .. }
                if self.held.contains(&Check::BelowMaximum(self.operand(body, point, 0))) =>
            {
                self.increments.insert(point);
            }
            _ => {}
        }
    }

    /// Adds what follows from the instruction at `point` having run without an exception.
    pub(super) fn complete(&mut self, program: &Program, code: &Code, body: &Body, point: Point) {
        let op = code.instructions[point as usize].op;
        if let Some(class) = triggered_class(program, op) {
            self.add(Check::Initialized(class));
        }
        if dereferences(op) {
            self.add(Check::NotNull(self.operand(body, point, 0)));
        }
        match op {
            Op::Move { .. } | Op::CheckCast { .. } => {
                let (copy, original) = (body.result(point), self.operand(body, point, 0));
                self.roots.resize(self.roots.len().max(copy.index() + 1), None);
                self.roots[copy.index()] = Some(original);
            }
            Op::ArrayGet { .. } | Op::ArrayPut { .. } => {
                let (array, index) = (self.operand(body, point, 0), self.operand(body, point, 1));
                self.add(Check::Below(index, Limit::LengthOf(array)));
                self.add(Check::NotNegative(index));
            }
            _ => {}
        }
    }

    /// Adds what follows from the jump at `point` having gone to `next`.
    pub(super) fn branch(&mut self, code: &Code, body: &Body, point: Point, next: Point) {
        let Op::If { test, b, target, .. } = code.instructions[point as usize].op else { return };
        if target == point + 1 {
            return;
        }
        let a = self.operand(body, point, 0);
        let b = b.map(|_| self.operand(body, point, 1));
        match (test, next == target, b) {
            (Test::Ne, true, None) | (Test::Eq, false, None) => {
                self.add(Check::NotNull(a));
                if let Some((tested, Op::InstanceOf { ty, .. })) = definition(code, body, a) {
                    self.add(Check::InstanceOf(self.operand(body, tested, 0), ty));
                    self.add(Check::NotNull(self.operand(body, tested, 0)));
                }
            }
            (Test::Ge, true, None) | (Test::Lt, false, None) => self.add(Check::NotNegative(a)),
            (Test::Gt, true, None) | (Test::Le, false, None) => {
                self.add(Check::NotNegative(a));
                self.add(Check::NotNull(a));
            }
            (Test::Lt, true, Some(b)) | (Test::Ge, false, Some(b)) => self.less(code, body, a, b),
            (Test::Gt, true, Some(b)) | (Test::Le, false, Some(b)) => self.less(code, body, b, a),
            _ => {}
        }
    }

    fn less(&mut self, code: &Code, body: &Body, smaller: ValueId, larger: ValueId) {
        self.add(Check::Below(smaller, self.limit(code, body, larger)));
        self.add(Check::BelowMaximum(smaller));
    }

    fn limit(&self, code: &Code, body: &Body, value: ValueId) -> Limit {
        match definition(code, body, value) {
            Some((point, Op::ArrayLength { .. })) => Limit::LengthOf(self.operand(body, point, 0)),
            Some((_, Op::Const { value, .. })) => Limit::Literal(value),
            _ => Limit::Value(value),
        }
    }

    /// Marks the accesses whose index is below the length and counts up from a literal.
    pub(super) fn prove_indices(&self, code: &Code, body: &mut Body) {
        for &(point, index) in &self.bounded {
            body.proven[point as usize].in_range =
                index.is_none_or(|index| self.counts_up(code, body, index));
        }
    }

    fn counts_up(&self, code: &Code, body: &Body, index: ValueId) -> bool {
        // Loop counters have a start and a step or two. Longer phis are not worth a scan at each access.
        const MOST_INPUTS: usize = 8;
        let keeps_sign = |value: ValueId| match definition(code, body, value) {
            Some((_, Op::Const { value, .. })) => value >= 0,
            Some((point, _)) => self.increments.contains(&point) && self.operand(body, point, 0) == index,
            None => false,
        };
        match body.value(index) {
            Value::Phi { inputs, .. } if inputs.len() <= MOST_INPUTS => {
                body.phi_inputs(inputs).iter().all(|phi| keeps_sign(self.root(phi.input.value)))
            }
            _ => keeps_sign(index),
        }
    }
}

fn definition(code: &Code, body: &Body, value: ValueId) -> Option<(Point, Op)> {
    match *body.value(value) {
        Value::Result(point) => Some((point, code.instructions[point as usize].op)),
        _ => None,
    }
}
