//! Static single assignment: which definition each operand reads.
//!
//! An instruction that throws writes nothing, so each block is two nodes of the graph used here: its
//! *attempt*, which handlers follow, and its *completion*, which holds the last instruction's result.

use super::checks::Checks;
use super::frontiers::dominance_frontiers;
use super::{Arrival, Block, Blocks, Body, PhiInput, Proven, Use, Value, ValueId};
use crate::adjacency::Adjacency;
use crate::cfg::immediate_dominators;
use crate::program::operands::{Written, for_each_read, written};
use crate::program::{Access, Code, MethodId, Op, Point, Program, Reg};

type Node = u32;

/// Defines the parameters and leads to block 0, which may also be a loop's header.
const START: Node = 0;

fn attempt(block: Block) -> Node {
    2 * block + 1
}

fn completion(block: Block) -> Node {
    2 * block + 2
}

fn block_of(node: Node) -> Block {
    (node - 1) / 2
}

fn is_attempt(node: Node) -> bool {
    node % 2 == 1
}

pub(super) fn build(program: &Program, method: MethodId, code: &Code, blocks: Blocks) -> Body {
    let mut edges = Vec::with_capacity(3 * blocks.count());
    edges.push((START, attempt(0)));
    for block in 0..blocks.count() as Block {
        edges.push((attempt(block), completion(block)));
        edges.extend(blocks.handlers(code, block).iter().map(|&to| (attempt(block), attempt(to))));
        edges.extend(blocks.successors(code, block).iter().map(|&to| (completion(block), attempt(to))));
    }
    let nodes = 2 * blocks.count() + 1;
    let successors = Adjacency::new(nodes, edges.iter().copied());
    let parents = immediate_dominators(&successors);
    edges.retain(|&(from, _)| from == START || parents[from as usize].is_some());
    let predecessors = Adjacency::new(nodes, edges.iter().map(|&(from, to)| (to, from)));

    let points = code.instructions.len();
    let mut values = Vec::with_capacity(1 + usize::from(code.ins) + points);
    values.push(Value::Undefined);
    let body = Body {
        blocks,
        values,
        results: vec![ValueId::UNDEFINED; points],
        operand_ranges: vec![0..0; points],
        operands: Vec::with_capacity(points + code.arguments.len()),
        phi_inputs: Vec::new(),
        proven: vec![Proven::default(); points],
        known: Vec::new(),
        feasible: Vec::new(),
    };
    let mut builder = Builder {
        program,
        code,
        body,
        current: vec![ValueId::UNDEFINED; code.registers.into()],
        shadowed: Vec::with_capacity(usize::from(code.ins) + points),
        inputs: Vec::new(),
        checks: Checks::default(),
    };
    builder.define_parameters(method);
    let phis = builder.place_phis(&predecessors, &parents);
    builder.rename(&successors, &predecessors, &parents, &phis);
    builder.finish()
}

struct Builder<'a> {
    program: &'a Program,
    code: &'a Code,
    body: Body,
    /// The value of each register at the place being visited.
    current: Vec<ValueId>,
    /// What to put back into `current` on leaving a node of the dominator tree.
    shadowed: Vec<(Reg, ValueId)>,
    inputs: Vec<(u32, PhiInput)>,
    checks: Checks,
}

impl Builder<'_> {
    fn add(&mut self, value: Value) -> ValueId {
        self.body.values.push(value);
        ValueId::new(self.body.values.len() - 1)
    }

    fn set(&mut self, register: Reg, wide: bool, value: ValueId) {
        for register in register..=register + Reg::from(wide) {
            self.shadowed.push((register, std::mem::replace(&mut self.current[register as usize], value)));
        }
    }

    fn define_parameters(&mut self, method: MethodId) {
        let symbols = &self.program.symbols;
        let method = &self.program.methods[method.index()];
        let receiver = (!method.access.has(Access::STATIC)).then_some(false);
        let declared = &symbols.proto(symbols.method(method.reference).proto).parameters;
        let mut next = u32::from(self.code.registers - self.code.ins);
        for (index, wide) in
            receiver.into_iter().chain(declared.iter().map(|&ty| symbols.is_wide(ty))).enumerate()
        {
            let register = next as Reg;
            let value = self.add(Value::Parameter { index: index as u16, register });
            self.set(register, wide, value);
            next += 1 + u32::from(wide);
        }
    }

    /// Puts a phi at the iterated dominance frontier of the writes to each register that is read.
    fn place_phis(
        &mut self,
        predecessors: &Adjacency<Node>,
        parents: &[Option<Node>],
    ) -> Adjacency<(Reg, ValueId)> {
        let nodes = parents.len();
        let frontiers = dominance_frontiers(predecessors, parents);
        let mut phis = Vec::new();
        if !frontiers.items().is_empty() {
            let writes = self.writes_that_outlive_their_block();
            let mut placed_for = vec![None; nodes];
            let mut pending = Vec::new();
            for register in 0..self.code.registers {
                pending.extend_from_slice(writes.of(register.into()));
                while let Some(node) = pending.pop() {
                    for &join in frontiers.of(node) {
                        if placed_for[join as usize].replace(register) != Some(register) {
                            let phi = self.add(Value::Phi { block: block_of(join), register, inputs: 0..0 });
                            phis.push((join, (register, phi)));
                            pending.push(join);
                        }
                    }
                }
            }
        }
        Adjacency::new(nodes, phis.iter().copied())
    }

    /// The nodes that write each register, unless every read of it follows a write in its own block.
    fn writes_that_outlive_their_block(&self) -> Adjacency<Node> {
        let registers = usize::from(self.code.registers);
        let (mut written_in, mut outlives) = (vec![None; registers], vec![false; registers]);
        let mut writes = Vec::new();
        for (point, instruction) in self.code.instructions.iter().enumerate() {
            let block = self.body.block_of(point as Point);
            for_each_read(self.program, self.code, instruction.op, |low, high| {
                for register in [low].into_iter().chain(high) {
                    outlives[register as usize] |= written_in[register as usize] != Some(block);
                }
            });
            if let Written::Register { register, wide } = written(instruction.op) {
                let last = point as Point == self.body.last_point(block);
                for register in register..=register + Reg::from(wide) {
                    written_in[register as usize] = Some(block);
                    writes.push((u32::from(register), if last { completion(block) } else { attempt(block) }));
                }
            }
        }
        writes.retain(|&(register, _)| outlives[register as usize]);
        Adjacency::new(registers, writes.iter().copied())
    }

    /// Walks the dominator tree, giving each operand and each phi the values that reach it.
    fn rename(
        &mut self,
        successors: &Adjacency<Node>,
        predecessors: &Adjacency<Node>,
        parents: &[Option<Node>],
        phis: &Adjacency<(Reg, ValueId)>,
    ) {
        enum Visit {
            Enter(Node),
            Leave { shadowed: usize, checks: usize },
        }
        let tree = parents.iter().enumerate().filter_map(|(node, &parent)| Some((parent?, node as Node)));
        let children = Adjacency::new(parents.len(), tree);
        let mut visits = Vec::with_capacity(parents.len() + 1);
        visits.push(Visit::Enter(START));
        while let Some(visit) = visits.pop() {
            match visit {
                Visit::Enter(node) => {
                    visits.push(Visit::Leave { shadowed: self.shadowed.len(), checks: self.checks.mark() });
                    visits.extend(children.of(node).iter().rev().map(|&child| Visit::Enter(child)));
                    if let &[only] = predecessors.of(node) {
                        self.assume_edge(only, node);
                    }
                    for &(register, phi) in phis.of(node) {
                        self.set(register, false, phi);
                    }
                    self.visit(node);
                    for &next in successors.of(node) {
                        self.feed_phis(node, next, phis.of(next));
                    }
                }
                Visit::Leave { shadowed, checks } => {
                    for (register, value) in self.shadowed.drain(shadowed..).rev() {
                        self.current[register as usize] = value;
                    }
                    self.checks.forget_since(checks);
                }
            }
        }
    }

    fn visit(&mut self, node: Node) {
        if node == START {
            return;
        }
        let last = self.body.last_point(block_of(node));
        if is_attempt(node) {
            for point in self.body.points(block_of(node)) {
                self.read_operands(point);
                self.checks.attempt(self.program, self.code, &mut self.body, point);
                if point != last {
                    self.complete(point);
                }
            }
        } else {
            self.complete(last);
        }
    }

    fn read_operands(&mut self, point: Point) {
        let (program, code) = (self.program, self.code);
        let op = code.instructions[point as usize].op;
        let start = self.body.operands.len() as u32;
        if let Op::MoveResult { .. } = op {
            self.body.operands.push(Use { value: self.body.result(point - 1), checked: false });
        }
        for_each_read(program, code, op, |register, upper| {
            let low = self.current[register as usize];
            let value = match upper.map(|upper| self.current[upper as usize]) {
                Some(high) if high != low => self.add(Value::Pair { low, high, point }),
                _ => low,
            };
            self.body.operands.push(self.checks.use_of(value));
        });
        self.body.operand_ranges[point as usize] = start..self.body.operands.len() as u32;
    }

    fn complete(&mut self, point: Point) {
        let target = written(self.code.instructions[point as usize].op);
        if target != Written::Nothing {
            let value = self.add(Value::Result(point));
            self.body.results[point as usize] = value;
            if let Written::Register { register, wide } = target {
                self.set(register, wide, value);
            }
        }
        self.checks.complete(self.program, self.code, &self.body, point);
    }

    fn assume_edge(&mut self, from: Node, to: Node) {
        if from != START && !is_attempt(from) {
            let next = self.body.points(block_of(to)).start;
            self.checks.branch(self.code, &self.body, self.body.last_point(block_of(from)), next);
        }
    }

    fn feed_phis(&mut self, from: Node, to: Node, phis: &[(Reg, ValueId)]) {
        if phis.is_empty() {
            return;
        }
        let arrival = match from {
            START => Arrival::Start,
            _ if is_attempt(from) => Arrival::ThrownFrom(block_of(from)),
            _ => Arrival::After(block_of(from)),
        };
        let mark = self.checks.mark();
        self.assume_edge(from, to);
        for &(register, phi) in phis {
            let input = self.checks.use_of(self.current[register as usize]);
            self.inputs.push((phi.0, PhiInput { arrival, input }));
        }
        self.checks.forget_since(mark);
    }

    /// Stores the inputs of the phis that something reads. The others stay empty, and cost nothing.
    fn finish(self) -> Body {
        let Builder { mut body, inputs, checks, code, .. } = self;
        if inputs.is_empty() {
            checks.prove_indices(code, &mut body);
            return body;
        }
        let inputs = Adjacency::new(body.values.len(), inputs.iter().copied());
        let mut read = vec![false; body.values.len()];
        let mut pending: Vec<ValueId> = body.operands.iter().map(|operand| operand.value).collect();
        while let Some(value) = pending.pop() {
            if std::mem::replace(&mut read[value.index()], true) {
                continue;
            }
            match &mut body.values[value.index()] {
                Value::Pair { low, high, .. } => pending.extend([*low, *high]),
                Value::Phi { inputs: range, .. } => {
                    let start = body.phi_inputs.len() as u32;
                    body.phi_inputs.extend_from_slice(inputs.of(value.0));
                    *range = start..body.phi_inputs.len() as u32;
                    pending.extend(inputs.of(value.0).iter().map(|phi| phi.input.value));
                }
                _ => {}
            }
        }
        checks.prove_indices(code, &mut body);
        body
    }
}
