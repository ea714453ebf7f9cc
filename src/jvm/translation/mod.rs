//! The paper's compiler from JVM bytecode to DEX, a module for each of its five phases.

mod booleans;
mod output;
mod pick_order;
mod stack_map;
mod start_block;
mod trace_parent_child;
mod translate;

use crate::program::jvm::{Bytecode, Origin, Source};
use crate::program::opcodes::{Format, Meaning, Operands};
use crate::program::validate::Fault;
use crate::program::{Access, Builder, Code, MethodRef, Opcode, Point, TypeId};

/// The most steps that a method may take where the work could outgrow its size: handlers summed over the
/// instructions that they cover, stack words summed over blocks, and boolean arrays followed through blocks.
const MOST_STEPS: usize = 1 << 22;

/// The index of a [`BasicBlock`]: one of the method's own or, after those, one that takes an exception.
type Label = u32;

/// The paper's basic block. Its `order` is its place in the result of [`pick_order`].
#[derive(Default)]
struct BasicBlock {
    /// No path from the start leads to a block without one, but for the first.
    parents: Vec<Label>,
    /// The primary successor, the other normal ones, and then the handlers.
    successors: Vec<Label>,
    primary: Option<Label>,
    /// Those of its last instruction, in the order they are tried.
    handlers: Vec<(Option<TypeId>, Label)>,
    instructions: Vec<DexInstruction>,
}

/// A DEX instruction that has no place yet. The index of a jump is a [`Label`], and that of a switch its table.
#[derive(Clone, Copy)]
struct DexInstruction {
    opcode: &'static Opcode,
    /// The list of a call starts at a register, and runs on through the next ones.
    operands: Operands,
    origin: Origin,
}

/// Translates the body of `method`. A fault's `pc` is a JVM offset.
pub fn compile(
    builder: &Builder,
    method: MethodRef,
    access: Access,
    bytecode: Bytecode,
) -> Result<Code, Fault> {
    let starts = start_block::start_block(&bytecode);
    let mut blocks = trace_parent_child::trace_parent_child(&bytecode, &starts)?;
    let (frame, heights) =
        translate::translate(&builder.symbols, method, access, &bytecode, &starts, &mut blocks)?;
    let order = pick_order::pick_order(&blocks);
    let source =
        Source { bytecode, blocks: starts, frame, heights, translations: Vec::new(), origins: Vec::new() };
    output::output(builder, method, access, source, &blocks, &order)
}

fn fault(bytecode: &Bytecode, point: Point, message: &str) -> Fault {
    let instruction = &bytecode.instructions[point as usize];
    Fault::at(
        instruction.offset.into(),
        format!("{} at {} {message}", instruction.mnemonic(), instruction.offset),
    )
}

fn too_large(what: &str) -> Fault {
    Fault { pc: None, message: format!("the method has too many {what} to be translated") }
}

/// The opcode with this meaning, in the first of `formats` that has one.
fn opcode(meaning: Meaning, formats: &[Format]) -> &'static Opcode {
    let in_format = |&format: &Format| {
        (0..=u8::MAX).filter_map(Opcode::from_byte).find(|row| row.format == format && row.meaning == meaning)
    };
    formats.iter().find_map(in_format).expect("the translation asks only for opcodes that exist")
}
