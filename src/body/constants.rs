//! Constants, and the branches that they rule out (sparse conditional constant propagation).
//!
//! A constant only removes edges that no run takes. It never lowers a level: `x = 1` under a secret
//! branch is still secret.

use hashbrown::HashSet;

use super::{Arrival, Block, Body, Value, ValueId};
use crate::adjacency::Adjacency;
use crate::program::arithmetic::{binary, holds, narrow, unary};
use crate::program::{Code, Number, Op, Operand, Point, StrId};

/// What a value is in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Known {
    /// No run computes it.
    Unreached,
    /// These bits. Null is 0.
    Integer(i64),
    Text(StrId),
    Varying,
}

impl Known {
    fn join(self, other: Known) -> Known {
        match (self, other) {
            (Known::Unreached, known) | (known, Known::Unreached) => known,
            _ if self == other => self,
            _ => Known::Varying,
        }
    }

    pub fn integer(self) -> Option<i64> {
        match self {
            Known::Integer(value) => Some(value),
            _ => None,
        }
    }
}

/// What to evaluate again when a value changes or an edge becomes feasible.
#[derive(Clone, Copy)]
enum Task {
    Instruction(Point),
    Input { phi: ValueId, block: Block, input: u32 },
}

pub(super) fn propagate(body: &mut Body, code: &Code, parameters: &[Known]) {
    let mut users = Vec::with_capacity(body.operands.len() + body.phi_inputs.len());
    let mut carried = Vec::new();
    for point in 0..code.instructions.len() as Point {
        users.extend(body.operands(point).iter().map(|operand| (operand.value.0, Task::Instruction(point))));
    }
    let mut known = Vec::with_capacity(body.values.len());
    for (id, value) in body.values() {
        known.push(match *value {
            Value::Parameter { index, .. } => {
                parameters.get(usize::from(index)).copied().unwrap_or(Known::Varying)
            }
            Value::Undefined | Value::Pair { .. } => Known::Varying,
            _ => Known::Unreached,
        });
        if let Value::Phi { block, ref inputs, .. } = *value {
            for input in inputs.clone() {
                let task = Task::Input { phi: id, block, input };
                let phi = body.phi_inputs[input as usize];
                users.push((phi.input.value.0, task));
                carried.push((origin(phi.arrival), task));
            }
        }
    }
    body.known = known;
    body.feasible = vec![false; body.block_count()];
    let mut run = Run {
        users: Adjacency::new(body.values.len(), users.iter().copied()),
        carried: Adjacency::new(body.block_count() + 1, carried.iter().copied()),
        taken: HashSet::new(),
        tasks: Vec::new(),
        body,
        code,
    };
    run.take(Arrival::Start, &[0]);
    while let Some(task) = run.tasks.pop() {
        run.evaluate(task);
    }
    run.drop_infeasible_inputs();
}

/// The row of [`Run::carried`] for an edge.
fn origin(arrival: Arrival) -> u32 {
    match arrival {
        Arrival::Start => 0,
        Arrival::After(block) | Arrival::ThrownFrom(block) => block + 1,
    }
}

struct Run<'a> {
    body: &'a mut Body,
    code: &'a Code,
    users: Adjacency<Task>,
    /// The phi inputs on the edges that leave each block.
    carried: Adjacency<Task>,
    /// The feasible edges, of those that carry a phi input.
    taken: HashSet<(Arrival, Block)>,
    tasks: Vec<Task>,
}

impl Run<'_> {
    fn take(&mut self, arrival: Arrival, blocks: &[Block]) {
        let before = self.taken.len();
        let is_read = !self.carried.of(origin(arrival)).is_empty();
        for &block in blocks {
            self.taken.extend(is_read.then_some((arrival, block)));
            if !std::mem::replace(&mut self.body.feasible[block as usize], true) {
                self.tasks.extend(self.body.points(block).rev().map(Task::Instruction));
            }
        }
        if self.taken.len() != before {
            self.tasks.extend(self.carried.of(origin(arrival)));
        }
    }

    fn raise(&mut self, value: ValueId, to: Known) {
        let joined = self.body.known(value).join(to);
        if std::mem::replace(&mut self.body.known[value.index()], joined) != joined {
            self.tasks.extend(self.users.of(value.0));
        }
    }

    fn evaluate(&mut self, task: Task) {
        match task {
            Task::Input { phi, block, input } => {
                let input = self.body.phi_inputs[input as usize];
                if self.taken.contains(&(input.arrival, block)) {
                    self.raise(phi, self.body.known(input.input.value));
                }
            }
            Task::Instruction(point) => self.evaluate_instruction(point),
        }
    }

    fn evaluate_instruction(&mut self, point: Point) {
        let body = &*self.body;
        let block = body.block_of(point);
        let waiting =
            body.operands(point).iter().any(|operand| body.known(operand.value) == Known::Unreached);
        if waiting || !body.feasible[block as usize] {
            return;
        }
        if body.result(point) != ValueId::UNDEFINED {
            self.raise(body.result(point), fold(body, self.code, point));
        }
        if point == self.body.last_point(block) {
            self.take(Arrival::ThrownFrom(block), &self.body.blocks.handlers(self.code, block));
            self.take(Arrival::After(block), &self.body.successors(self.code, block));
        }
    }

    fn drop_infeasible_inputs(&mut self) {
        let all = std::mem::take(&mut self.body.phi_inputs);
        for value in &mut self.body.values {
            if let Value::Phi { block, inputs, .. } = value {
                let kept = &mut self.body.phi_inputs;
                let start = kept.len() as u32;
                let candidates = &all[inputs.start as usize..inputs.end as usize];
                kept.extend(candidates.iter().filter(|phi| self.taken.contains(&(phi.arrival, *block))));
                *inputs = start..kept.len() as u32;
            }
        }
    }
}

/// The one place that the `if` or switch at `point` can go, if its operands are constants.
pub(super) fn decided_target(body: &Body, code: &Code, point: Point) -> Option<Point> {
    let operand = |index: usize| body.known(body.operands(point).get(index)?.value).integer();
    match code.instructions[point as usize].op {
        Op::If { test, b, target, .. } => {
            let (a, b) = (operand(0)?, if b.is_some() { operand(1)? } else { 0 });
            Some(if holds(test, a, b) { target } else { point + 1 })
        }
        Op::Switch { table, .. } => {
            let value = operand(0)?;
            let mut cases = code.switches[table as usize].iter().filter(|&&(key, _)| i64::from(key) == value);
            let target = cases.next().map_or(point + 1, |&(_, target)| target);
            cases.next().is_none().then_some(target)
        }
        _ => None,
    }
}

fn fold(body: &Body, code: &Code, point: Point) -> Known {
    let operand = |index: usize| body.known(body.operands(point)[index].value);
    let integer = match code.instructions[point as usize].op {
        Op::Move { .. } | Op::CheckCast { .. } => return operand(0),
        Op::ConstString { string, .. } => return Known::Text(string),
        Op::Const { value, .. } => Some(value),
        Op::Unary { op, from: Number::Int | Number::Long, to: to @ (Number::Int | Number::Long), .. } => {
            operand(0).integer().map(|value| narrow(to, unary(op, value)))
        }
        Op::Binary { op, ty: ty @ (Number::Int | Number::Long), b, .. } => {
            let b = match b {
                Operand::Reg(_) => operand(1).integer(),
                Operand::Literal(literal) => Some(literal.into()),
            };
            operand(0).integer().zip(b).and_then(|(a, b)| binary(op, ty, a, b))
        }
        _ => None,
    };
    integer.map_or(Known::Varying, Known::Integer)
}
