//! Phase 3, Translate: the DEX instructions of each JVM instruction, with registers for the stack.

use hashbrown::HashSet;

use super::stack_map::StackMap;
use super::{BasicBlock, DexInstruction, Label, booleans, fault, opcode, too_large};
use crate::program::jvm::{Blocks, Bytecode, Frame, Literal, Local, Op, Origin};
use crate::program::opcodes::Format::{self, *};
use crate::program::opcodes::{Meaning, Operands};
use crate::program::validate::{Fault, words};
use crate::program::{Access, BinaryOp, Kind, MethodRef, Number, Point, Reg, RegList, Storage, Symbols};

/// The most words that an instruction names, other than in a list: those of `aput-wide` or `add-long`.
const SCRATCH: u16 = 4;

/// A register, and what it holds.
type Value = (Reg, Kind);

struct Translator<'a> {
    symbols: &'a Symbols,
    bytecode: &'a Bytecode,
    starts: &'a Blocks,
    stack: &'a StackMap,
    booleans: HashSet<Point>,
    frame: Frame,
    origin: Origin,
    out: Vec<DexInstruction>,
}

/// Fills the blocks with instructions, and gives their frame and the height of the stack at each point.
pub(super) fn translate(
    symbols: &Symbols,
    method: MethodRef,
    access: Access,
    bytecode: &Bytecode,
    starts: &Blocks,
    blocks: &mut [BasicBlock],
) -> Result<(Frame, Vec<u16>), Fault> {
    let stack = &StackMap::new(symbols, bytecode, starts, blocks)?;
    let frame = frame(symbols, method, access, bytecode, stack)?;
    let booleans =
        booleans::Method { symbols, bytecode, starts, blocks, stack }.boolean_accesses(method, access)?;
    let origin = Origin { point: 0, on_edge: false };
    let mut translator =
        Translator { symbols, bytecode, starts, stack, booleans, frame, origin, out: Vec::new() };
    for (label, block) in (0..).zip(blocks).filter(|(label, block)| *label == 0 || !block.parents.is_empty())
    {
        match block.primary {
            Some(handler) if label as usize >= starts.count() => translator.move_exception(handler),
            _ => starts.points(label).try_for_each(|point| translator.instruction(point))?,
        }
        block.instructions = std::mem::take(&mut translator.out);
    }
    Ok((frame, stack.before.iter().map(|stack| stack.map_or(0, |stack| stack.height as u16)).collect()))
}

fn frame(
    symbols: &Symbols,
    method: MethodRef,
    access: Access,
    bytecode: &Bytecode,
    stack: &StackMap,
) -> Result<Frame, Fault> {
    let (ins, locals) =
        (words(symbols, !access.has(Access::STATIC), symbols.method(method).proto) as u16, bytecode.locals);
    if ins > locals.min(u8::MAX.into()) {
        return Err(Fault {
            pc: None,
            message: format!("the parameters take {ins} locals, which is too many"),
        });
    }
    let ops = || bytecode.instructions.iter().map(|instruction| instruction.op);
    let straddles = ops().any(
        |op| matches!(op, Op::Load(Kind::Wide, local) | Op::Store(Kind::Wide, local) if local + 1 == ins),
    );
    let height = u16::try_from(stack.words).map_err(|_| too_large("values on its stack"))?;
    let mut frame = Frame { scratch: 0, stack: height, spare: 2 * u16::from(straddles), locals, ins };
    let has_large_step = ops().any(|op| matches!(op, Op::Increment(_, by) if i8::try_from(by).is_err()));
    if height > 16 || frame.registers() > 256 || has_large_step {
        frame.scratch = SCRATCH;
    }
    if frame.registers() > u16::MAX.into() { Err(too_large("locals")) } else { Ok(frame) }
}

impl Translator<'_> {
    fn instruction(&mut self, point: Point) -> Result<(), Fault> {
        self.origin = Origin { point, on_edge: false };
        let op = self.bytecode.op(point);
        if op.is_shuffle() {
            self.shuffle(point, op);
            return Ok(());
        }
        let effect = op.effect(self.symbols);
        let (base, taken) = self.operands(point, effect.pops.len());
        let result = effect.push.map(|kind| (base, kind));
        let index = |index: u32| Operands { index, ..Operands::NONE };
        let held = |field| Storage::of_type(self.symbols, self.symbols.field(field).ty);
        let element = |storage| if self.booleans.contains(&point) { Storage::Boolean } else { storage };
        // DEX names what it stores first.
        let stored_first =
            || taken.last().into_iter().chain(&taken[..taken.len() - 1]).copied().collect::<Vec<_>>();
        match op {
            // A goto is the block's primary successor, which Output reaches as it can.
            Op::Nop | Op::Goto(_) | Op::Pop { .. } | Op::Dup { .. } | Op::Swap => {}
            Op::Push(literal) => self.push(literal, result),
            Op::Load(kind, local) => self.copy(base, (self.frame.of_local(kind, local), kind)),
            Op::Store(kind, local) => self.copy(self.frame.of_local(kind, local), taken[0]),
            Op::Increment(local, by) => self.increment(local, by),
            Op::Unary { op, from, to } => {
                self.emit(Meaning::Unary(op, from, to), F12x, result, &taken, Operands::NONE)
            }
            Op::Binary { op, ty } => self.emit(Meaning::Binary(op, ty), F23x, result, &taken, Operands::NONE),
            Op::If { test, operands, target, .. } => {
                let format = if operands == 1 { F21t } else { F22t };
                self.emit(Meaning::If(test), format, None, &taken, index(self.starts.of(target)));
            }
            Op::Switch { table, .. } => {
                let cases = &self.bytecode.switches[table as usize];
                let is_packed = !cases.is_empty() && cases.is_sorted_by(|a, b| a.0 + 1 == b.0);
                let meaning = if is_packed { Meaning::PackedSwitch } else { Meaning::SparseSwitch };
                self.emit(meaning, F31t, None, &taken, index(table));
            }
            Op::Return(None) => self.emit(Meaning::ReturnVoid, F10x, None, &[], Operands::NONE),
            Op::Return(Some(kind)) => self.emit(Meaning::Return(kind), F11x, None, &taken, Operands::NONE),
            Op::New(ty) => self.emit(Meaning::New, F21c, result, &[], index(ty.0)),
            Op::GetField(field) => {
                self.emit(Meaning::InstanceGet(held(field)), F22c, result, &taken, index(field.0))
            }
            Op::PutField(field) => {
                self.emit(Meaning::InstancePut(held(field)), F22c, None, &stored_first(), index(field.0))
            }
            Op::GetStatic(field) => {
                self.emit(Meaning::StaticGet(held(field)), F21c, result, &[], index(field.0))
            }
            Op::PutStatic(field) => {
                self.emit(Meaning::StaticPut(held(field)), F21c, None, &taken, index(field.0))
            }
            Op::NewArray(ty) => self.emit(Meaning::NewArray, F22c, result, &taken, index(ty.0)),
            Op::ArrayLength => self.emit(Meaning::ArrayLength, F12x, result, &taken, Operands::NONE),
            Op::ArrayLoad(storage) => {
                self.emit(Meaning::ArrayGet(element(storage)), F23x, result, &taken, Operands::NONE)
            }
            Op::ArrayStore(storage) => {
                self.emit(Meaning::ArrayPut(element(storage)), F23x, None, &stored_first(), Operands::NONE);
            }
            Op::Lengths { ints, .. } => self.call(Meaning::FilledNewArray, result, &taken, index(ints.0))?,
            Op::Invoke(kind, method) => self.call(Meaning::Invoke(kind), result, &taken, index(method.0))?,
            Op::InvokePolymorphic(method, proto) => {
                self.call(Meaning::InvokePolymorphic, result, &taken, Operands { proto, ..index(method.0) })?;
            }
            Op::InvokeDynamic { site, .. } => {
                self.call(Meaning::InvokeCustom, result, &taken, index(site.0))?
            }
            Op::Throw => self.emit(Meaning::Throw, F11x, None, &taken, Operands::NONE),
            Op::CheckCast(ty) => {
                self.emit(Meaning::CheckCast, F21c, None, &taken, index(ty.0));
                // Android's verifier learns the type of the register that was cast, which may be a copy.
                if base > u8::MAX.into() {
                    self.copy(base, (0, Kind::Reference));
                }
            }
            Op::InstanceOf(ty) => self.emit(Meaning::InstanceOf, F22c, result, &taken, index(ty.0)),
            Op::MonitorEnter => self.emit(Meaning::MonitorEnter, F11x, None, &taken, Operands::NONE),
            Op::MonitorExit => self.emit(Meaning::MonitorExit, F11x, None, &taken, Operands::NONE),
        }
        Ok(())
    }

    /// The register of the deepest of the top `count` values, or else of the next word, and those values.
    fn operands(&self, point: Point, count: usize) -> (Reg, Vec<Value>) {
        let (base, mut taken) = self.stack.operands(point, count);
        taken.iter_mut().for_each(|value| value.0 = self.frame.of_stack(value.0));
        (self.frame.of_stack(base), taken)
    }

    fn move_exception(&mut self, handler: Label) {
        self.origin = Origin { point: self.starts.points(handler).start, on_edge: true };
        let caught = (self.frame.of_stack(0), Kind::Reference);
        self.emit(Meaning::MoveException, F11x, Some(caught), &[], Operands::NONE);
    }

    fn shuffle(&mut self, point: Point, op: Op) {
        let shuffle =
            self.stack.before[point as usize].and_then(|stack| self.stack.stacks.shuffle(stack, op));
        let (base, taken) = self.operands(point, shuffle.map_or(0, |shuffle| shuffle.taken));
        match op {
            Op::Swap => {
                self.copy(base + 2, taken[1]);
                self.copy(base + 1, taken[0]);
                self.copy(base, (base + 2, taken[1].1));
            }
            // All the values move up, the top first. The copies then come down into the room that this makes.
            Op::Dup { words, under } => {
                let (words, under) = (Reg::from(words), Reg::from(under));
                taken.iter().rev().for_each(|&value| self.copy(value.0 + words, value));
                for &(register, kind) in taken.iter().filter(|value| under > 0 && value.0 >= base + under) {
                    self.copy(register - under, (register + words, kind));
                }
            }
            _ => {}
        }
    }

    fn push(&mut self, literal: Literal, result: Option<Value>) {
        let fits = |value: i64, bits: u32| value == value << (64 - bits) >> (64 - bits);
        let (meaning, format, index, literal) = match literal {
            Literal::String(string) => (Meaning::ConstString, F21c, string.0, 0),
            Literal::Class(ty) => (Meaning::ConstClass, F21c, ty.0, 0),
            Literal::MethodHandle(handle) => (Meaning::ConstMethodHandle, F21c, handle.0, 0),
            Literal::MethodType(proto) => (Meaning::ConstMethodType, F21c, proto.0, 0),
            Literal::Null => (Meaning::Const, F11n, 0, 0),
            Literal::Number(ty, value) => {
                let formats = [(F11n, 4), (F21s, 16), (F31i, 32)].into_iter().skip(ty.is_wide().into());
                let format = formats.filter(|&(_, bits)| fits(value, bits)).map(|(format, _)| format).next();
                (
                    if ty.is_wide() { Meaning::ConstWide } else { Meaning::Const },
                    format.unwrap_or(F51l),
                    0,
                    value,
                )
            }
        };
        let format =
            if format == F11n && result.is_some_and(|(register, _)| register > 15) { F21s } else { format };
        self.emit(meaning, format, result, &[], Operands { index, literal, ..Operands::NONE });
    }

    fn increment(&mut self, local: Local, by: i16) {
        let local = (self.frame.of_local(Kind::Single, local), Kind::Single);
        let format = if i8::try_from(by).is_ok() { F22b } else { F22s };
        let operands = Operands { literal: by.into(), ..Operands::NONE };
        self.emit(Meaning::Binary(BinaryOp::Add, Number::Int), format, Some(local), &[local], operands);
    }

    /// The arguments lie side by side on the stack, so a range can always name them.
    fn call(
        &mut self,
        meaning: Meaning,
        result: Option<Value>,
        arguments: &[Value],
        operands: Operands,
    ) -> Result<(), Fault> {
        let words: u16 = arguments.iter().map(|(_, kind)| kind.words()).sum();
        let len = u8::try_from(words)
            .map_err(|_| fault(self.bytecode, self.origin.point, "passes over 255 words"))?;
        let first = arguments.first().map_or(0, |&(register, _)| register);
        let formats = if words <= 5 && first + words <= 16 { [F35c, F45cc] } else { [F3rc, F4rcc] };
        let operands = Operands { list: RegList { start: first.into(), len }, ..operands };
        self.out.push(DexInstruction { opcode: opcode(meaning, &formats), operands, origin: self.origin });
        self.origin.on_edge = true;
        if let Some((_, kind)) = result {
            self.emit(Meaning::MoveResult(kind), F11x, result, &[], Operands::NONE);
        }
        Ok(())
    }

    fn copy(&mut self, to: Reg, (from, kind): Value) {
        let format = match (to, from) {
            (..16, ..16) => F12x,
            (..256, _) => F22x,
            _ => F32x,
        };
        let operands = Operands { registers: [to, from, 0], ..Operands::NONE };
        self.out.push(DexInstruction {
            opcode: opcode(Meaning::Move(kind), &[format]),
            operands,
            origin: self.origin,
        });
    }

    /// Adds an instruction that names its result, and then its sources. Those that are beyond the format's
    /// reach go through scratch registers.
    fn emit(
        &mut self,
        meaning: Meaning,
        format: Format,
        result: Option<Value>,
        sources: &[Value],
        mut operands: Operands,
    ) {
        let fits = |slot: usize, register: Reg| u32::from(register) >> format.register_bits()[slot] == 0;
        let mut scratch = 0;
        for (slot, &(register, kind)) in (usize::from(result.is_some())..).zip(sources) {
            operands.registers[slot] = register;
            if !fits(slot, register) {
                self.copy(scratch, (register, kind));
                operands.registers[slot] = scratch;
                scratch += kind.words();
            }
        }
        let far = result.filter(|&(register, _)| !fits(0, register));
        if let Some((register, _)) = result {
            operands.registers[0] = if far.is_some() { 0 } else { register };
        }
        self.out.push(DexInstruction { opcode: opcode(meaning, &[format]), operands, origin: self.origin });
        self.origin.on_edge |= self.bytecode.op(self.origin.point).may_throw();
        far.into_iter().for_each(|(register, kind)| self.copy(register, (0, kind)));
    }
}
