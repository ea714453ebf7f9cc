//! Which `baload` and `bastore` are on arrays of booleans. DEX has other opcodes for those.
//!
//! In verified code all the arrays that reach one of them have the same type, so one path decides.

use hashbrown::HashSet;

use super::stack_map::StackMap;
use super::{BasicBlock, Label, MOST_STEPS, too_large};
use crate::program::jvm::{Blocks, Bytecode, Op, Place};
use crate::program::validate::Fault;
use crate::program::{Access, Kind, MethodRef, Point, Storage, Symbols, TypeId};

/// Before the point, the place may hold an array of booleans with this many dimensions.
type Fact = (Point, Place, u8);

pub(super) struct Method<'a> {
    pub symbols: &'a Symbols,
    pub bytecode: &'a Bytecode,
    pub starts: &'a Blocks,
    pub blocks: &'a [BasicBlock],
    pub stack: &'a StackMap,
}

impl Method<'_> {
    /// The points that load or store a boolean.
    pub fn boolean_accesses(&self, method: MethodRef, access: Access) -> Result<HashSet<Point>, Fault> {
        let is_access = |op| matches!(op, Op::ArrayLoad(Storage::Byte) | Op::ArrayStore(Storage::Byte));
        let (mut found, mut seen) = (HashSet::new(), HashSet::new());
        if !self.bytecode.instructions.iter().any(|instruction| is_access(instruction.op)) {
            return Ok(found);
        }
        let (mut pending, mut steps) = (self.sources(method, access), 0);
        while let Some(fact @ (point, place, _)) = pending.pop() {
            steps += 1;
            if steps > MOST_STEPS {
                return Err(too_large("arrays of booleans"));
            } else if !seen.insert(fact) {
                continue;
            }
            if is_access(self.bytecode.op(point)) && place == Place::Stack(self.base(point)) {
                found.insert(point);
            }
            self.follow(fact, &mut pending);
        }
        Ok(found)
    }

    fn dimensions(&self, ty: TypeId) -> Option<u8> {
        let descriptor = self.symbols.descriptor(ty);
        descriptor.ends_with("[Z").then(|| (descriptor.len() - 1) as u8)
    }

    /// The height below an instruction's operands, where its result goes.
    fn base(&self, point: Point) -> u16 {
        self.stack.operands(point, self.bytecode.op(point).effect(self.symbols).pops.len()).0
    }

    /// The parameters and the results that are declared to be such arrays.
    fn sources(&self, method: MethodRef, access: Access) -> Vec<Fact> {
        let symbols = self.symbols;
        let (mut facts, mut local) = (Vec::new(), u16::from(!access.has(Access::STATIC)));
        for &ty in &symbols.proto(symbols.method(method).proto).parameters {
            facts.extend(self.dimensions(ty).map(|dimensions| (0, Place::Local(local), dimensions)));
            local += Kind::of_type(symbols, ty).map_or(0, Kind::words);
        }
        for point in
            (0..self.stack.before.len() as Point).filter(|&point| self.stack.before[point as usize].is_some())
        {
            let ty = match self.bytecode.op(point) {
                Op::NewArray(ty) | Op::CheckCast(ty) => ty,
                Op::GetField(field) | Op::GetStatic(field) => symbols.field(field).ty,
                Op::Invoke(_, method) => symbols.proto(symbols.method(method).proto).result,
                Op::InvokePolymorphic(_, proto) | Op::InvokeDynamic { proto, .. } => {
                    symbols.proto(proto).result
                }
                _ => continue,
            };
            facts.extend(
                self.dimensions(ty).map(|dimensions| (point + 1, Place::Stack(self.base(point)), dimensions)),
            );
        }
        facts
    }

    /// Adds what the fact implies for the instructions that follow.
    fn follow(&self, (point, place, dimensions): Fact, facts: &mut Vec<Fact>) {
        let op = self.bytecode.op(point);
        let mut holds = |place, dimensions| {
            facts.extend(self.bytecode.successors(point).map(|next| (next, place, dimensions)));
        };
        let shuffle =
            self.stack.before[point as usize].and_then(|stack| self.stack.stacks.shuffle(stack, op));
        let (base, taken) = match &shuffle {
            Some(shuffle) => self.stack.operands(point, shuffle.taken),
            None => (self.base(point), Vec::new()),
        };
        match (place, op) {
            (Place::Local(local), Op::Store(_, stored)) if stored == local => {}
            (Place::Local(local), Op::Load(_, loaded)) if loaded == local => {
                holds(place, dimensions);
                holds(Place::Stack(base), dimensions);
            }
            (Place::Stack(height), Op::Store(_, local)) if height == base => {
                holds(Place::Local(local), dimensions)
            }
            (Place::Stack(height), Op::ArrayLoad(_)) if height == base && dimensions > 1 => {
                holds(place, dimensions - 1)
            }
            (Place::Stack(height), _) if height >= base => {
                let mut to = base;
                for &index in shuffle.iter().flat_map(|shuffle| &shuffle.left) {
                    if taken[index].0 == height {
                        holds(Place::Stack(to), dimensions);
                    }
                    to += taken[index].1.words();
                }
            }
            _ => holds(place, dimensions),
        }
        if matches!(place, Place::Local(_)) && op.may_throw() {
            let handler = |label: Label| {
                self.blocks[label as usize].primary.map(|block| self.starts.points(block).start)
            };
            let handlers = self.blocks[self.starts.of(point) as usize].handlers.iter();
            facts.extend(handlers.filter_map(|&(_, label)| Some((handler(label)?, place, dimensions))));
        }
    }
}
