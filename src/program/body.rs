//! Turns a method's instructions, addressed by pc as every input format has them, into [`Code`].

use hashbrown::HashSet;

use super::opcodes::Operands;
use super::validate::{self, Fault};
use super::{
    Access, ArrayData, Builder, Code, Handler, Instruction, MethodRef, Op, Opcode, Point, Reg, RegList, Try,
};

/// A body being read. Until [`Body::finish`], every [`Point`] in it is a pc.
pub(crate) struct Body {
    code: Code,
}

impl Body {
    pub fn new(registers: u16, ins: u16) -> Self {
        Self { code: Code { registers, ins, ..Code::default() } }
    }

    /// Makes room for `count` more instructions.
    pub fn reserve(&mut self, count: usize) {
        self.code.instructions.reserve(count);
    }

    /// Appends an instruction. Its registers are checked here, where their widths are known.
    #[inline]
    pub fn push(&mut self, pc: u32, opcode: &Opcode, operands: &Operands) -> Result<(), Fault> {
        let (frame, pairs) = (u32::from(self.code.registers), opcode.pairs());
        let named = 0..opcode.format.register_bits().len();
        let named = named.map(|index| u32::from(operands.registers[index]) + u32::from(pairs[index])).max();
        let listed = self.code.registers_of(operands.list).iter().map(|&register| u32::from(register)).max();
        if let Some(last) = named.max(listed).filter(|&last| last >= frame) {
            let name = opcode.name;
            return Err(Fault::at(pc, format!("{name} uses v{last}, but the method has {frame} registers")));
        }
        self.code.instructions.push(Instruction { pc, opcode: opcode.byte, op: opcode.apply(operands) });
        Ok(())
    }

    /// Stores an argument list of at most 255 registers.
    pub fn add_list(&mut self, registers: impl IntoIterator<Item = Reg>) -> RegList {
        let start = self.code.arguments.len();
        self.code.arguments.extend(registers);
        RegList { start: start as u32, len: (self.code.arguments.len() - start) as u8 }
    }

    pub fn add_switch(&mut self, cases: Vec<(i32, u32)>) -> u32 {
        self.code.switches.push(cases);
        self.code.switches.len() as u32 - 1
    }

    pub fn add_array_data(&mut self, data: ArrayData) -> u32 {
        self.code.array_data.push(data);
        self.code.array_data.len() as u32 - 1
    }

    /// Notes that a payload starts at `pc`, and drops the `nop` that aligns it.
    pub fn skip_payload(&mut self, pc: u32) {
        self.code.instructions.pop_if(|last| last.op == Op::Nop && last.pc + 1 == pc);
    }

    /// Ranges must be added in order.
    pub fn add_try(&mut self, start: u32, end: u32, handlers: Vec<Handler>) {
        self.code.tries.push(Try { start, end, handlers });
    }

    /// Lines must be added in order of `pc`.
    pub fn add_line(&mut self, pc: u32, line: u32) {
        self.code.lines.push((pc, line));
    }

    /// Resolves pcs to points, and checks all that [`Code`] promises.
    pub fn finish(mut self, builder: &Builder, method: MethodRef, access: Access) -> Result<Code, Fault> {
        self.resolve_jumps()?;
        self.resolve_tries()?;
        self.resolve_lines();
        validate::code(builder, method, access, &self.code)?;
        self.code.instructions.shrink_to_fit();
        Ok(self.code)
    }

    fn resolve_jumps(&mut self) -> Result<(), Fault> {
        let Code { instructions, switches, .. } = &mut self.code;
        for point in 0..instructions.len() {
            let Instruction { pc, mut op, .. } = instructions[point];
            match &mut op {
                Op::Goto { target } | Op::If { target, .. } => {
                    *target = point_at(instructions, *target, pc, "the jump")?;
                    instructions[point].op = op;
                }
                Op::Switch { table, .. } => {
                    for (_, target) in &mut switches[*table as usize] {
                        *target = point_at(instructions, *target, pc, "a case")?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Also gives the table one form, since compilers and assemblers cut the same ranges differently.
    fn resolve_tries(&mut self) -> Result<(), Fault> {
        let Code { instructions, tries, .. } = &mut self.code;
        let mut covered = 0;
        for Try { start: from, end: to, mut handlers } in std::mem::take(tries) {
            if from < covered {
                return Err(Fault::at(from, "try ranges overlap or are out of order"));
            }
            covered = to;
            let (start, end) = (point_from(instructions, from), point_from(instructions, to));
            if instructions[..start as usize].last().is_some_and(|before| before.end() > from) {
                return Err(Fault::at(from, "a try range starts inside an instruction"));
            }
            if handlers.len() > 1 {
                let mut seen = HashSet::new();
                handlers.retain(|handler| seen.insert(handler.class));
            }
            for handler in &mut handlers {
                handler.target = point_at(instructions, handler.target, from, "a handler")?;
            }
            match tries.last_mut() {
                Some(last) if last.end == start && last.handlers == handlers => last.end = end,
                _ if start < end => tries.push(Try { start, end, handlers }),
                _ => {}
            }
        }
        Ok(())
    }

    /// Keeps the last line of each point, and only where the line changes.
    fn resolve_lines(&mut self) {
        let Code { instructions, lines, .. } = &mut self.code;
        let (mut point, mut kept) = (0, 0);
        for next in 0..lines.len() {
            let (pc, line) = lines[next];
            point += instructions[point..].iter().take_while(|instruction| instruction.pc < pc).count();
            if point == instructions.len() {
                break;
            }
            if kept > 0 && lines[kept - 1].0 == point as Point {
                kept -= 1;
            }
            if kept == 0 || lines[kept - 1].1 != line {
                lines[kept] = (point as Point, line);
                kept += 1;
            }
        }
        lines.truncate(kept);
    }
}

impl Instruction {
    /// The row of the instruction set that `opcode` selects.
    pub(crate) fn row(&self) -> &'static Opcode {
        Opcode::from_byte(self.opcode).expect("instructions are made from rows of the table")
    }

    /// The pc just past the instruction.
    pub(crate) fn end(&self) -> u32 {
        self.pc + self.row().format.units()
    }
}

/// The first point at or after `pc`.
fn point_from(instructions: &[Instruction], pc: u32) -> Point {
    instructions.partition_point(|instruction| instruction.pc < pc) as Point
}

fn point_at(instructions: &[Instruction], target: u32, from: u32, what: &str) -> Result<Point, Fault> {
    match instructions.binary_search_by_key(&target, |instruction| instruction.pc) {
        Ok(point) => Ok(point as Point),
        Err(_) => {
            Err(Fault::at(from, format!("{what} leads to pc {}, where no instruction starts", target as i32)))
        }
    }
}
