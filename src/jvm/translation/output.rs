//! Phase 5, Output: the blocks in order, with the jumps that join them and the table of handlers.

use super::{BasicBlock, DexInstruction, Label, opcode};
use crate::program::jvm::{Origin, Source};
use crate::program::opcodes::{Format, Meaning, Operands};
use crate::program::validate::Fault;
use crate::program::{Access, Body, Builder, Code, Handler, MethodRef, Opcode, Point, Reg, Test};

/// The instructions in order. The index of a jump is now the position of its target among them.
struct Listing {
    instructions: Vec<DexInstruction>,
    /// The paper's `lbl`: the position of each block.
    labels: Vec<u32>,
}

pub(super) fn output(
    builder: &Builder,
    method: MethodRef,
    access: Access,
    mut source: Source,
    blocks: &[BasicBlock],
    order: &[Label],
) -> Result<Code, Fault> {
    let mut listing = join_blocks(&source, blocks, order);
    listing.fit_jumps();
    let pcs = listing.pcs(|instruction| instruction.opcode.format.units());
    let pc_of = |label: Label| pcs[listing.labels[label as usize] as usize];

    let mut body = Body::new(source.frame.registers() as u16, source.frame.ins);
    for (&DexInstruction { opcode, mut operands, origin }, &pc) in listing.instructions.iter().zip(&pcs) {
        if is_jump(opcode) {
            operands.index = pcs[operands.index as usize];
        } else if opcode.format == Format::F31t {
            let cases = source.bytecode.switches[operands.index as usize].iter();
            operands.index =
                body.add_switch(cases.map(|&(key, to)| (key, pc_of(source.blocks.of(to)))).collect());
        } else if opcode.format.has_list() || opcode.format.has_range() {
            let first = operands.list.start as Reg;
            operands.list = body.add_list(first..first + Reg::from(operands.list.len));
        }
        body.push(pc, opcode, &operands)?;
        if let Some(line) = source.bytecode.instructions[origin.point as usize].line {
            body.add_line(pc, line.into());
        }
    }
    translate_exception_handlers(&source, blocks, order, &listing, &pcs, &mut body);

    source.origins = listing.instructions.iter().map(|instruction| instruction.origin).collect();
    source.translations = translations(&source, order, &listing);
    let code = body.finish(builder, method, access).map_err(|Fault { pc, message }| {
        let position = pc.and_then(|pc| pcs.binary_search(&pc).ok());
        Fault { pc: position.map(|position| source.instruction_at(position as Point).offset.into()), message }
    })?;
    Ok(Code { jvm: Some(Box::new(source)), ..code })
}

fn is_jump(opcode: &Opcode) -> bool {
    matches!(opcode.meaning, Meaning::Goto | Meaning::If(_))
}

fn goto(target: u32, origin: Origin) -> DexInstruction {
    let operands = Operands { index: target, ..Operands::NONE };
    DexInstruction { opcode: opcode(Meaning::Goto, &[Format::F30t]), operands, origin }
}

/// The paper's `oppositeCondition`, with another target.
fn opposite(mut branch: DexInstruction, test: Test, target: u32) -> DexInstruction {
    let opposite = match test {
        Test::Eq => Test::Ne,
        Test::Ne => Test::Eq,
        Test::Lt => Test::Ge,
        Test::Ge => Test::Lt,
        Test::Gt => Test::Le,
        Test::Le => Test::Gt,
    };
    branch.opcode = opcode(Meaning::If(opposite), &[branch.opcode.format]);
    branch.operands.index = target;
    branch
}

/// Lists the blocks, and leads each to its primary successor if that is not the next.
fn join_blocks(source: &Source, blocks: &[BasicBlock], order: &[Label]) -> Listing {
    let (mut out, mut labels) = (Vec::new(), vec![0; blocks.len()]);
    for (index, &label) in order.iter().enumerate() {
        let (block, next) = (&blocks[label as usize], order.get(index + 1).copied());
        labels[label as usize] = out.len() as u32;
        out.extend_from_slice(&block.instructions);
        let Some(primary) = block.primary else { continue };
        let is_own = (label as usize) < source.blocks.count();
        let point =
            if is_own { source.blocks.last_point(label) } else { source.blocks.points(primary).start };
        let origin = Origin { point, on_edge: !block.instructions.is_empty() };
        match block.instructions.last().map(|last| (*last, last.opcode.meaning)) {
            // Every block keeps an instruction, so that regions and junctions have a place to be translated to.
            None if next == Some(primary) => {
                out.push(DexInstruction {
                    opcode: opcode(Meaning::Nop, &[Format::F10x]),
                    operands: Operands::NONE,
                    origin,
                });
            }
            _ if next == Some(primary) => {}
            Some((branch, Meaning::If(test))) if next == Some(branch.operands.index) => {
                out.pop();
                out.push(opposite(branch, test, primary));
            }
            _ => out.push(goto(primary, origin)),
        }
    }
    for jump in out.iter_mut().filter(|instruction| is_jump(instruction.opcode)) {
        jump.operands.index = labels[jump.operands.index as usize];
    }
    Listing { instructions: out, labels }
}

impl Listing {
    /// The pc of each instruction, and then of the end.
    fn pcs(&self, units: impl Fn(&DexInstruction) -> u32) -> Vec<u32> {
        let mut pcs = vec![0];
        self.instructions.iter().for_each(|instruction| pcs.push(pcs[pcs.len() - 1] + units(instruction)));
        pcs
    }

    /// Gives each `goto` a form that reaches, and turns an `if` that does not into its opposite, over a `goto`.
    /// Distances are taken with every jump at its longest, so the choices cannot disturb each other.
    fn fit_jumps(&mut self) {
        let longest = self.pcs(|instruction| match instruction.opcode.meaning {
            Meaning::If(_) => instruction.opcode.format.units() + Format::F30t.units(),
            _ => instruction.opcode.format.units(),
        });
        let (mut fitted, mut moved) = (Vec::new(), Vec::new());
        for (position, &(mut instruction)) in self.instructions.iter().enumerate() {
            moved.push(fitted.len() as u32);
            let target = instruction.operands.index;
            let distance = || i64::from(longest[target as usize]) - i64::from(longest[position]);
            // Only the longest goto may lead to itself.
            let is_near = || distance() != 0 && i16::try_from(distance()).is_ok();
            match instruction.opcode.meaning {
                Meaning::Goto if is_near() => {
                    let format = if i8::try_from(distance()).is_ok() { Format::F10t } else { Format::F20t };
                    instruction.opcode = opcode(Meaning::Goto, &[format]);
                }
                Meaning::If(test) if !is_near() => {
                    fitted.push(opposite(instruction, test, position as u32 + 1));
                    instruction = goto(target, Origin { on_edge: true, ..instruction.origin });
                }
                _ => {}
            }
            fitted.push(instruction);
        }
        let targets =
            fitted.iter_mut().filter(|jump| is_jump(jump.opcode)).map(|jump| &mut jump.operands.index);
        targets.chain(&mut self.labels).for_each(|position| *position = moved[*position as usize]);
        self.instructions = fitted;
    }
}

/// One range for each run of throwing instructions with the same handlers. One with none ends a run too.
fn translate_exception_handlers(
    source: &Source,
    blocks: &[BasicBlock],
    order: &[Label],
    listing: &Listing,
    pcs: &[u32],
    body: &mut Body,
) {
    let own = order.iter().copied().filter(|&label| (label as usize) < source.blocks.count());
    let throwing: Vec<Label> =
        own.filter(|&label| source.bytecode.op(source.blocks.last_point(label)).may_throw()).collect();
    let position = |label: Label| listing.labels[label as usize] as usize;
    let thrower = |label: Label| {
        let instructions = &blocks[label as usize].instructions;
        position(label)
            + instructions.iter().rposition(|instruction| !instruction.origin.on_edge).unwrap_or(0)
    };
    for run in throwing.chunk_by(|&a, &b| blocks[a as usize].handlers == blocks[b as usize].handlers) {
        let handlers = blocks[run[0] as usize].handlers.iter();
        let handlers: Vec<_> =
            handlers.map(|&(class, label)| Handler { class, target: pcs[position(label)] }).collect();
        if !handlers.is_empty() {
            body.add_try(pcs[thrower(run[0])], pcs[thrower(run[run.len() - 1]) + 1], handlers);
        }
    }
}

/// The DEX points of each JVM point. One that has none has an empty range, at its place.
fn translations(source: &Source, order: &[Label], listing: &Listing) -> Vec<std::ops::Range<Point>> {
    let mut ranges = vec![0..0; source.bytecode.instructions.len()];
    for (index, &label) in
        order.iter().enumerate().filter(|&(_, &label)| (label as usize) < source.blocks.count())
    {
        let mut start = listing.labels[label as usize];
        let end =
            order.get(index + 1).map_or(source.origins.len(), |&next| listing.labels[next as usize] as usize);
        for point in source.blocks.points(label) {
            let count =
                source.origins[start as usize..end].iter().take_while(|origin| origin.point == point).count();
            ranges[point as usize] = start..start + count as Point;
            start += count as Point;
        }
    }
    ranges
}
