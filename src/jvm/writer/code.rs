//! A `code_item` and its `debug_info_item`, for code that the translation made.

use hashbrown::HashMap;

use super::bytes::Bytes;
use super::tables::Tables;
use crate::program::opcodes::{Format, Meaning, Operands};
use crate::program::{Code, Instruction, Op, Operand, Point, Reg};

/// The operands of an instruction, in the order that the translation's formats name them.
pub(super) fn operands(op: Op) -> Operands {
    let of = |registers: [Reg; 3], index: u32| Operands { registers, index, ..Operands::NONE };
    match op {
        Op::Nop | Op::ReturnVoid => Operands::NONE,
        Op::MoveResult { dst: a, .. }
        | Op::MoveException { dst: a }
        | Op::Return { src: a, .. }
        | Op::MonitorEnter { object: a }
        | Op::MonitorExit { object: a }
        | Op::Throw { exception: a } => of([a, 0, 0], 0),
        Op::Move { dst, src, .. } | Op::ArrayLength { dst, array: src } | Op::Unary { dst, src, .. } => {
            of([dst, src, 0], 0)
        }
        Op::Const { dst, value, .. } => Operands { literal: value, ..of([dst, 0, 0], 0) },
        Op::ConstString { dst, string } => of([dst, 0, 0], string.0),
        Op::ConstClass { dst: a, ty } | Op::CheckCast { object: a, ty } | Op::New { dst: a, ty } => {
            of([a, 0, 0], ty.0)
        }
        Op::ConstMethodHandle { dst, handle } => of([dst, 0, 0], handle.0),
        Op::ConstMethodType { dst, proto } => of([dst, 0, 0], proto.0),
        Op::InstanceOf { dst, object: b, ty } | Op::NewArray { dst, length: b, ty } => of([dst, b, 0], ty.0),
        Op::FillArrayData { array: a, data: index } | Op::Switch { src: a, table: index } => {
            of([a, 0, 0], index)
        }
        Op::Goto { target } => of([0; 3], target),
        Op::If { a, b, target, .. } => of([a, b.unwrap_or(0), 0], target),
        Op::ArrayGet { dst: a, array, index, .. } | Op::ArrayPut { src: a, array, index, .. } => {
            of([a, array, index], 0)
        }
        Op::InstanceGet { dst: a, object, field, .. } | Op::InstancePut { src: a, object, field, .. } => {
            of([a, object, 0], field.0)
        }
        Op::StaticGet { dst: a, field, .. } | Op::StaticPut { src: a, field, .. } => of([a, 0, 0], field.0),
        Op::FilledNewArray { ty, elements } => Operands { list: elements, ..of([0; 3], ty.0) },
        Op::Invoke { method, args, .. } => Operands { list: args, ..of([0; 3], method.0) },
        Op::InvokePolymorphic { method, proto, args } => {
            Operands { list: args, proto, ..of([0; 3], method.0) }
        }
        Op::InvokeCustom { site, args } => Operands { list: args, ..of([0; 3], site.0) },
        Op::Binary { dst, a, b: Operand::Reg(b), .. } => of([dst, a, b], 0),
        Op::Binary { dst, a, b: Operand::Literal(b), .. } => {
            Operands { literal: b.into(), ..of([dst, a, 0], 0) }
        }
    }
}

fn pc(code: &Code, point: Point) -> u32 {
    code.instructions[point as usize].pc
}

impl Bytes {
    /// None if the handlers are too many for the format.
    pub fn code(&mut self, tables: &Tables, code: &Code, debug: u32) -> Option<()> {
        let end = code.instructions.last()?.end();
        let (mut units, mut payloads) = (Bytes::default(), Bytes::default());
        for instruction in &code.instructions {
            let payload = end.next_multiple_of(2) + payloads.offset() / 2;
            units.instruction(tables, code, instruction, payload);
            payloads.payload(code, instruction);
        }
        if !payloads.0.is_empty() {
            units.align();
            units.0.extend(payloads.0);
        }
        let (tries, handlers) = tries(tables, code)?;
        let outs = code.instructions.iter().map(|instruction| operands(instruction.op).list.len).max()?;
        self.u16s([code.registers, code.ins, outs.into(), u16::try_from(tries.0.len() / 8).ok()?]);
        self.u32s([debug, units.offset() / 2]);
        self.0.extend(units.0);
        if !tries.0.is_empty() {
            self.align();
            self.0.extend(tries.0.into_iter().chain(handlers.0));
        }
        Some(())
    }

    /// `payload` is the pc of its payload, if it has one.
    fn instruction(&mut self, tables: &Tables, code: &Code, instruction: &Instruction, payload: u32) {
        use Format::*;
        let row = instruction.row();
        let Operands { registers: [a, b, c], list, literal, index, proto } = operands(instruction.op);
        let number = match (row.pool(), row.meaning) {
            (Some(pool), _) => tables.index(pool, index).into(),
            (_, Meaning::Goto | Meaning::If(_)) => i64::from(pc(code, index)) - i64::from(instruction.pc),
            _ if row.format == F31t => i64::from(payload - instruction.pc),
            _ => literal,
        };
        let [low, high, third, fourth] = [0, 16, 32, 48].map(|shift| (number >> shift) as u16);
        let listed = |index: usize| code.registers_of(list).get(index).copied().unwrap_or(0);
        let proto =
            if row.meaning == Meaning::InvokePolymorphic { tables.protos.of(&proto) as u16 } else { 0 };
        let (byte, rest) = match row.format {
            F10t => (low, [0; 4]),
            F11n => (a | low << 4, [0; 4]),
            F12x | F22t | F22s | F22c => (a | b << 4, [low, 0, 0, 0]),
            F22x => (a, [b, 0, 0, 0]),
            F23x => (a, [b | c << 8, 0, 0, 0]),
            F22b => (a, [b | low << 8, 0, 0, 0]),
            F32x => (0, [a, b, 0, 0]),
            F35c | F45cc => {
                let nibbles = listed(0) | listed(1) << 4 | listed(2) << 8 | listed(3) << 12;
                (listed(4) | u16::from(list.len) << 4, [low, nibbles, proto, 0])
            }
            F3rc | F4rcc => (list.len.into(), [low, listed(0), proto, 0]),
            _ => (a, [low, high, third, fourth]),
        };
        self.u16s(
            [u16::from(row.byte) | byte << 8].into_iter().chain(rest).take(row.format.units() as usize),
        );
    }

    fn payload(&mut self, code: &Code, instruction: &Instruction) {
        let Op::Switch { table, .. } = instruction.op else { return };
        let cases = &code.switches[table as usize];
        let is_packed = instruction.row().meaning == Meaning::PackedSwitch;
        self.u16s([if is_packed { 0x0100 } else { 0x0200 }, cases.len() as u16]);
        self.u32s(cases.iter().take(if is_packed { 1 } else { cases.len() }).map(|&(key, _)| key as u32));
        self.u32s(cases.iter().map(|&(_, target)| pc(code, target).wrapping_sub(instruction.pc)));
    }

    /// The line of each instruction, as steps of the format's state machine.
    pub fn lines(&mut self, code: &Code, parameters: usize) {
        const ADVANCE_PC: u8 = 0x01;
        const ADVANCE_LINE: u8 = 0x02;
        /// The special opcode that makes an entry, and advances nothing.
        const ENTRY: u8 = 0x0e;
        let (mut at, mut line) = (0, code.lines.first().map_or(0, |&(_, line)| line));
        self.uleb128(line);
        self.uleb128(parameters as u32);
        // The parameters have no names.
        self.0.extend(std::iter::repeat_n(0, parameters));
        for &(point, next) in &code.lines {
            self.0.push(ADVANCE_PC);
            self.uleb128(pc(code, point) - at);
            self.0.push(ADVANCE_LINE);
            self.sleb128(next.wrapping_sub(line) as i32);
            self.0.push(ENTRY);
            (at, line) = (pc(code, point), next);
        }
        self.0.push(0);
    }
}

/// The `try_item`s, and the list of handlers that they point into.
fn tries(tables: &Tables, code: &Code) -> Option<(Bytes, Bytes)> {
    let (mut lists, mut offsets, mut ranges) = (Bytes::default(), HashMap::new(), Vec::new());
    for range in &code.tries {
        let mut list = Bytes::default();
        let typed = range.handlers.iter().filter(|handler| handler.class.is_some()).count() as i32;
        list.sleb128(if typed as usize == range.handlers.len() { typed } else { -typed });
        for handler in &range.handlers {
            handler.class.into_iter().for_each(|class| list.uleb128(tables.types.of(&class)));
            list.uleb128(pc(code, handler.target));
        }
        let offset = *offsets.entry(list.0).or_insert_with_key(|list| {
            lists.0.extend(list);
            lists.offset() - list.len() as u32
        });
        // An item covers at most 65,535 code units, and starts at an instruction.
        let mut rest = &code.instructions[range.start as usize..range.end as usize];
        while let Some(first) = rest.first() {
            let covered =
                rest.split_off(..rest.partition_point(|last| last.end() - first.pc <= u16::MAX.into()))?;
            ranges.push((first.pc, (covered.last()?.end() - first.pc) as u16, offset));
        }
    }
    let (mut items, mut handlers) = (Bytes::default(), Bytes::default());
    handlers.uleb128(offsets.len() as u32);
    for (start, units, offset) in ranges {
        items.u32s([start]);
        items.u16s([units, u16::try_from(handlers.offset() + offset).ok()?]);
    }
    handlers.0.extend(lists.0);
    Some((items, handlers))
}
