//! What holds of a method in every context: its blocks, its values, and simple facts about them.
//!
//! The typing gives a level to each *value* (static single assignment) rather than to each register at
//! each point. A move makes a new value, because it carries `se(i)`.

mod bodies;
mod checks;
mod constants;
mod frontiers;
mod ssa;

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

pub use crate::program::operands::{Written, dereferences, may_throw, written};
pub use bodies::Bodies;
pub use constants::Known;

use crate::program::{Code, MethodId, Op, Point, Program, Reg};

crate::ids::ids! {
    /// A value of one method.
    ValueId;
}

/// An index into a method's basic blocks. Block 0 is the entry.
pub type Block = u32;

/// Where a value comes from.
#[derive(Clone, Debug)]
pub enum Value {
    /// What a register holds before it is written.
    Undefined,
    /// The receiver, if there is one, and then each declared parameter.
    Parameter { index: u16, register: Reg },
    /// What an instruction writes, to a register or to `ret`.
    Result(Point),
    /// What a register holds where paths meet.
    Phi { block: Block, register: Reg, inputs: Range<u32> },
    /// A wide operand whose halves were written, or met, separately.
    Pair { low: ValueId, high: ValueId, point: Point },
}

impl ValueId {
    /// The one [`Value::Undefined`].
    pub const UNDEFINED: ValueId = ValueId(0);

    /// The value of parameter `index`.
    pub fn parameter(index: usize) -> ValueId {
        ValueId::new(index + 1)
    }
}

/// A read of a value.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub value: ValueId,
    /// Every path here has already tested or dereferenced it, so it is not null, or not zero.
    pub checked: bool,
}

/// How control enters a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arrival {
    Start,
    After(Block),
    ThrownFrom(Block),
}

/// What a [`Value::Phi`] is when control arrives one way.
#[derive(Clone, Copy, Debug)]
pub struct PhiInput {
    pub arrival: Arrival,
    pub input: Use,
}

/// What earlier instructions, on every path, prove about one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Proven {
    /// Its index is within its array.
    pub in_range: bool,
    /// Its object is an instance of the class that it is cast to.
    pub is_instance: bool,
    /// The class that it would initialize has been initialized.
    pub initialized: bool,
}

/// A method in static single assignment form.
#[derive(Debug, Default)]
pub struct Body {
    blocks: Blocks,
    values: Vec<Value>,
    /// By point; [`ValueId::UNDEFINED`] where nothing is written.
    results: Vec<ValueId>,
    operand_ranges: Vec<Range<u32>>,
    operands: Vec<Use>,
    phi_inputs: Vec<PhiInput>,
    proven: Vec<Proven>,
    known: Vec<Known>,
    feasible: Vec<bool>,
}

impl Body {
    /// Analyses `code`, the body of `method`, given what is known of its first parameters.
    pub fn new(program: &Program, method: MethodId, code: &Code, parameters: &[Known]) -> Body {
        let mut body = ssa::build(program, method, code, Blocks::new(code));
        constants::propagate(&mut body, code, parameters);
        body.values.shrink_to_fit();
        body.operands.shrink_to_fit();
        body.phi_inputs.shrink_to_fit();
        body
    }

    pub fn block_count(&self) -> usize {
        self.blocks.count()
    }

    pub fn points(&self, block: Block) -> Range<Point> {
        self.blocks.points(block)
    }

    /// The only point of a block that may branch or throw.
    pub fn last_point(&self, block: Block) -> Point {
        self.blocks.points(block).end - 1
    }

    pub fn block_of(&self, point: Point) -> Block {
        self.blocks.of_point[point as usize]
    }

    /// The points that constants do not rule out, in order.
    pub fn feasible_points(&self) -> impl Iterator<Item = Point> {
        (0..self.block_count() as Block).filter(|&b| self.feasible[b as usize]).flat_map(|b| self.points(b))
    }

    /// Where a block goes if it throws nothing, without the branches that constants rule out.
    pub fn successors(&self, code: &Code, block: Block) -> SmallVec<[Block; 2]> {
        match constants::decided_target(self, code, self.last_point(block)) {
            Some(target) => smallvec![self.block_of(target)],
            None => self.blocks.successors(code, block),
        }
    }

    /// The handlers that the last instruction of a block could reach, whatever it throws.
    pub fn handlers(&self, code: &Code, block: Block) -> SmallVec<[Block; 2]> {
        self.blocks.handlers(code, block)
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = (ValueId, &Value)> {
        self.values.iter().enumerate().map(|(index, value)| (ValueId::new(index), value))
    }

    pub fn value(&self, id: ValueId) -> &Value {
        &self.values[id.index()]
    }

    /// The value that the instruction writes.
    pub fn result(&self, point: Point) -> ValueId {
        self.results[point as usize]
    }

    /// What the instruction reads. The object it dereferences comes first, then an index, then what
    /// it stores. A call has one operand for its receiver and one for each parameter, wide or not.
    pub fn operands(&self, point: Point) -> &[Use] {
        let range = &self.operand_ranges[point as usize];
        &self.operands[range.start as usize..range.end as usize]
    }

    /// The inputs of a phi, without the edges that constants rule out.
    pub fn phi_inputs(&self, inputs: &Range<u32>) -> &[PhiInput] {
        &self.phi_inputs[inputs.start as usize..inputs.end as usize]
    }

    /// The value that `value` is a copy of, through moves and casts.
    pub fn original(&self, code: &Code, mut value: ValueId) -> ValueId {
        // Compilers copy a value a few times. A longer chain is not worth following at each use.
        for _ in 0..16 {
            let Value::Result(point) = *self.value(value) else { break };
            if !matches!(
                code.instructions[point as usize].op,
                Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. }
            ) {
                break;
            }
            value = self.operands(point)[0].value;
        }
        value
    }

    pub fn proven(&self, point: Point) -> Proven {
        self.proven[point as usize]
    }

    pub fn known(&self, value: ValueId) -> Known {
        self.known[value.index()]
    }
}

/// Basic blocks, each ending at the first instruction that may jump or throw.
#[derive(Debug, Default)]
struct Blocks {
    /// The first point of each block, and then the number of points.
    starts: Vec<Point>,
    of_point: Vec<Block>,
}

impl Blocks {
    fn new(code: &Code) -> Blocks {
        let count = code.instructions.len();
        let mut leads = vec![false; count + 1];
        leads[0] = true;
        leads[count] = true;
        for (point, instruction) in code.instructions.iter().enumerate() {
            match instruction.op {
                Op::Goto { target } | Op::If { target, .. } => leads[target as usize] = true,
                Op::Switch { .. } | Op::Return { .. } | Op::ReturnVoid => {}
                op if may_throw(op) => {}
                _ => continue,
            }
            leads[point + 1] = true;
        }
        let cases = code.switches.iter().flatten().map(|&(_, target)| target);
        let handlers = code.tries.iter().flat_map(|range| &range.handlers).map(|handler| handler.target);
        for target in cases.chain(handlers) {
            leads[target as usize] = true;
        }
        let mut starts = Vec::with_capacity(leads.iter().filter(|&&leads| leads).count());
        starts.extend((0..count as Point + 1).filter(|&point| leads[point as usize]));
        let mut of_point = Vec::with_capacity(count);
        for (block, &end) in starts[1..].iter().enumerate() {
            of_point.resize(end as usize, block as Block);
        }
        Blocks { starts, of_point }
    }

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    fn points(&self, block: Block) -> Range<Point> {
        self.starts[block as usize]..self.starts[block as usize + 1]
    }

    /// The distinct blocks that follow `block` if it throws nothing.
    fn successors(&self, code: &Code, block: Block) -> SmallVec<[Block; 2]> {
        let next = self.points(block).end;
        match code.instructions[next as usize - 1].op {
            Op::Return { .. } | Op::ReturnVoid | Op::Throw { .. } => SmallVec::new(),
            Op::Goto { target } => smallvec![self.of_point[target as usize]],
            Op::If { target, .. } => self.distinct_blocks([next, target].into_iter()),
            Op::Switch { table, .. } => {
                let cases = code.switches[table as usize].iter().map(|&(_, target)| target);
                self.distinct_blocks(cases.chain([next]))
            }
            _ => {
                SmallVec::from_buf_and_len([block + 1; 2], usize::from((next as usize) < self.of_point.len()))
            }
        }
    }

    /// The distinct handlers that the last instruction of `block` could reach, whatever it throws.
    fn handlers(&self, code: &Code, block: Block) -> SmallVec<[Block; 2]> {
        let last = self.points(block).end - 1;
        if code.tries.is_empty() || !may_throw(code.instructions[last as usize].op) {
            return SmallVec::new();
        }
        self.distinct_blocks(code.handlers_at(last).iter().map(|handler| handler.target))
    }

    fn distinct_blocks(&self, points: impl Iterator<Item = Point>) -> SmallVec<[Block; 2]> {
        // Only code that no path reaches may run off the end.
        let mut blocks: SmallVec<[Block; 2]> =
            points.filter_map(|point| self.of_point.get(point as usize).copied()).collect();
        blocks.sort_unstable();
        blocks.dedup();
        blocks
    }
}
