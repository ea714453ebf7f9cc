//! A `Code` attribute: a method's locals, instructions, handlers and lines.

use super::bytes::Bytes;
use super::pool::Pool;
use super::{DECLARED_SYNCHRONIZED, Result, attributes};
use crate::input::error::Malformed;
use crate::program::jvm::{Bytecode, Catch, Instruction, Literal, Local, Op};
use crate::program::{Access, Kind, MethodDef, Point, TypeId};

// The opcodes of a synchronized method's implicit instructions.
const LDC: u8 = 0x12;
const ALOAD: u8 = 0x19;
const ASTORE: u8 = 0x3a;
const ATHROW: u8 = 0xbf;
const MONITORENTER: u8 = 0xc2;
const MONITOREXIT: u8 = 0xc3;

/// A body being read. Until [`Decoder::resolve_jumps`], every target in it is an offset.
pub(super) struct Decoder<'p, 'a> {
    pub pool: &'p mut Pool<'a>,
    /// The class of the method.
    pub class: TypeId,
    pub code: Bytecode,
    /// Where in the file the instructions start.
    pub start: usize,
    /// The offset of the instruction being read.
    pub offset: u16,
    /// By offset, up to the end of the code.
    points: Vec<Option<Point>>,
}

/// Reads the body of `method`, and tells where in the file its instructions start.
pub(super) fn read<'a>(
    pool: &mut Pool<'a>,
    mut bytes: Bytes<'a>,
    method: &MethodDef,
) -> Result<(Bytecode, usize)> {
    let (_most_stack, locals, mut text) = (bytes.u16()?, bytes.u16()?, bytes.sized()?);
    let (start, length) = (text.offset, text.rest.len());
    if !(1..=usize::from(u16::MAX)).contains(&length) {
        return Err(text.fault(format!("the code has {length} bytes")));
    }
    let class = pool.builder.symbols.method(method.reference).class;
    let code = Bytecode { locals, ..Bytecode::default() };
    let mut decoder = Decoder { pool, class, code, start, offset: 0, points: vec![None; length + 1] };
    // The lock stays in one more local, as the method may overwrite its receiver.
    let lock = (method.access.0 & DECLARED_SYNCHRONIZED != 0).then_some(locals);
    lock.into_iter().for_each(|lock| decoder.lock(lock, method.access));
    let first = decoder.next_point();
    while !text.rest.is_empty() {
        decoder.offset = (text.offset - start) as u16;
        decoder.points[usize::from(decoder.offset)] = Some(decoder.next_point());
        if matches!(text.rest[0], 0xac..=0xb1) {
            lock.into_iter().for_each(|lock| decoder.unlock(lock));
        }
        decoder.instruction(&mut text)?;
    }
    let end = decoder.next_point();
    decoder.points[length] = Some(end);
    if !matches!(decoder.code.op(end - 1), Op::Return(_) | Op::Throw | Op::Goto(_) | Op::Switch { .. }) {
        return Err(decoder.fault("execution runs off the end of the code"));
    }
    decoder.resolve_jumps()?;
    decoder.code.catches = bytes.list(|bytes| decoder.catch(bytes))?;
    if let Some(lock) = lock {
        decoder.code.locals =
            locals.checked_add(1).ok_or_else(|| decoder.fault("there are too many locals"))?;
        decoder.unlock(lock);
        decoder.push_implicit(ATHROW, Op::Throw);
        decoder.code.catches.push(Catch { points: first..end, class: None, target: end });
    }
    decoder.read_lines(&mut bytes)?;
    Ok((decoder.code, start))
}

impl<'a> Decoder<'_, 'a> {
    pub fn fault(&self, message: impl Into<String>) -> Malformed {
        Malformed::offset(self.start + usize::from(self.offset), message)
    }

    fn next_point(&self) -> Point {
        self.code.instructions.len() as Point
    }

    pub fn push(&mut self, opcode: u8, op: Op) {
        self.code.instructions.push(Instruction {
            offset: self.offset,
            line: None,
            opcode,
            implicit: false,
            op,
        });
    }

    pub fn push_implicit(&mut self, opcode: u8, op: Op) {
        self.code.instructions.push(Instruction {
            offset: self.offset,
            line: None,
            opcode,
            implicit: true,
            op,
        });
    }

    fn lock(&mut self, lock: Local, access: Access) {
        if access.has(Access::STATIC) {
            self.push_implicit(LDC, Op::Push(Literal::Class(self.class)));
        } else {
            self.push_implicit(ALOAD, Op::Load(Kind::Reference, 0));
        }
        self.push_implicit(ASTORE, Op::Store(Kind::Reference, lock));
        self.push_implicit(ALOAD, Op::Load(Kind::Reference, lock));
        self.push_implicit(MONITORENTER, Op::MonitorEnter);
    }

    fn unlock(&mut self, lock: Local) {
        self.push_implicit(ALOAD, Op::Load(Kind::Reference, lock));
        self.push_implicit(MONITOREXIT, Op::MonitorExit);
    }

    fn resolve_jumps(&mut self) -> Result<()> {
        let Bytecode { instructions, switches, .. } = &mut self.code;
        let inside = &self.points[..self.points.len() - 1];
        for instruction in instructions {
            let (own, cases) = match &mut instruction.op {
                Op::Goto(target) | Op::If { target, .. } => (target, &mut [][..]),
                Op::Switch { table, default } => (default, &mut switches[*table as usize][..]),
                _ => continue,
            };
            for target in cases.iter_mut().map(|(_, target)| target).chain([own]) {
                *target = inside.get(*target as usize).copied().flatten().ok_or_else(|| {
                    let message =
                        format!("the jump leads to offset {}, where no instruction starts", *target as i32);
                    Malformed::offset(self.start + usize::from(instruction.offset), message)
                })?;
            }
        }
        Ok(())
    }

    fn catch(&mut self, bytes: &mut Bytes) -> Result<Catch> {
        let entry = *bytes;
        let offsets = [bytes.u16()?, bytes.u16()?, bytes.u16()?];
        let class = bytes.optional_index()?.map(|index| self.pool.class(index)).transpose()?;
        match offsets.map(|offset| self.points.get(usize::from(offset)).copied().flatten()) {
            [Some(start), Some(end), Some(target)] if start < end && target < self.next_point() => {
                Ok(Catch { points: start..end, class, target })
            }
            _ => Err(entry.fault("a handler's range or target does not fit the instructions")),
        }
    }

    fn read_lines(&mut self, bytes: &mut Bytes<'a>) -> Result<()> {
        let mut lines = Vec::new();
        for mut table in self.pool.named(&attributes(bytes)?, "LineNumberTable")? {
            lines.extend(table.list(|bytes| Ok((bytes.u16()?, bytes.u16()?)))?);
        }
        lines.sort_by_key(|&(offset, _)| offset);
        for instruction in &mut self.code.instructions {
            let after = lines.partition_point(|&(offset, _)| offset <= instruction.offset);
            instruction.line = lines[..after].last().map(|&(_, line)| line);
        }
        Ok(())
    }
}
