//! Decodes JVM instructions. Opcodes come in runs, in the orders of the tables here.

use super::Result;
use super::bytes::{Bytes, Index};
use super::code::Decoder;
use crate::program::BinaryOp::*;
use crate::program::Number::{Double, Float, Int, Long};
use crate::program::jvm::{Literal, Local, Op};
use crate::program::{FieldName, InvokeKind, Kind, MethodName, Number, Point, Storage, Test, UnaryOp};

const NUMBERS: [Number; 4] = [Int, Long, Float, Double];
const KINDS: [Kind; 5] = [Kind::Single, Kind::Wide, Kind::Single, Kind::Wide, Kind::Reference];
const TESTS: [Test; 6] = [Test::Eq, Test::Ne, Test::Lt, Test::Ge, Test::Gt, Test::Le];
const ELEMENTS: [Storage; 8] = {
    use Storage::*;
    [Single, Wide, Single, Wide, Reference, Byte, Char, Short]
};

/// The primitive types in the order of `newarray`, from 4, with the classes that box them.
const PRIMITIVES: [(&str, &str); 8] = [
    ("Z", "Boolean"),
    ("C", "Character"),
    ("F", "Float"),
    ("D", "Double"),
    ("B", "Byte"),
    ("S", "Short"),
    ("I", "Integer"),
    ("J", "Long"),
];

const WIDE: u8 = 0xc4;
const MULTIANEWARRAY: u8 = 0xc5;

impl Decoder<'_, '_> {
    pub fn instruction(&mut self, bytes: &mut Bytes) -> Result<()> {
        let first = bytes.u8()?;
        let (wide, opcode) = if first == WIDE { (true, bytes.u8()?) } else { (false, first) };
        if wide && !matches!(opcode, 0x15..=0x19 | 0x36..=0x3a | 0x84 | 0xa9) {
            return Err(self.fault(format!("opcode {opcode:#04x} has no wide form")));
        } else if opcode == MULTIANEWARRAY {
            return self.multi_array(bytes.index()?, bytes.u8()?);
        }
        let op = match plain(opcode) {
            Some(op) => op,
            None => self.with_operands(opcode, wide, bytes)?,
        };
        let used = match op {
            Op::Load(kind, local) | Op::Store(kind, local) => u32::from(local) + u32::from(kind.words()),
            Op::Increment(local, _) => u32::from(local) + 1,
            _ => 0,
        };
        if used > self.code.locals.into() {
            return Err(self.fault(format!(
                "local {} is used, but the method has {}",
                used - 1,
                self.code.locals
            )));
        }
        self.push(opcode, op);
        Ok(())
    }

    fn with_operands(&mut self, opcode: u8, wide: bool, bytes: &mut Bytes) -> Result<Op> {
        let from = |first: u8| usize::from(opcode - first);
        let local = |bytes: &mut Bytes| if wide { bytes.u16() } else { bytes.u8().map(Local::from) };
        let mut branch = |test: usize, kind, operands| -> Result<Op> {
            Ok(Op::If {
                test: TESTS[test],
                kind,
                operands,
                target: self.target((bytes.u16()? as i16).into()),
            })
        };
        Ok(match opcode {
            0x99..=0x9e => branch(from(0x99), Kind::Single, 1)?,
            0x9f..=0xa4 => branch(from(0x9f), Kind::Single, 2)?,
            0xa5..=0xa6 => branch(from(0xa5), Kind::Reference, 2)?,
            0xc6..=0xc7 => branch(from(0xc6), Kind::Reference, 1)?,
            0x10 => Op::Push(Literal::Number(Int, (bytes.u8()? as i8).into())),
            0x11 => Op::Push(Literal::Number(Int, (bytes.u16()? as i16).into())),
            0x12 => self.pool.load(Index { at: bytes.offset, entry: bytes.u8()?.into() })?,
            0x13 | 0x14 => self.pool.load(bytes.index()?)?,
            0x15..=0x19 => Op::Load(KINDS[from(0x15)], local(bytes)?),
            0x36..=0x3a => Op::Store(KINDS[from(0x36)], local(bytes)?),
            0x84 => Op::Increment(
                local(bytes)?,
                if wide { bytes.u16()? as i16 } else { (bytes.u8()? as i8).into() },
            ),
            0xa7 => Op::Goto(self.target((bytes.u16()? as i16).into())),
            0xc8 => Op::Goto(self.target(bytes.i32()?)),
            0xa8 | 0xa9 | 0xc9 => {
                return Err(self.fault(
                    "subroutines (jsr and ret) cannot be translated; compile the class for Java 6 or later",
                ));
            }
            0xaa | 0xab => self.switch(opcode == 0xaa, bytes)?,
            0xb2..=0xb5 => [Op::GetStatic, Op::PutStatic, Op::GetField, Op::PutField][from(0xb2)](
                self.pool.field(bytes.index()?)?,
            ),
            0xb6..=0xb9 => self.invoke(opcode, bytes)?,
            0xba => (self.pool.invoke_dynamic(bytes.index()?)?, bytes.u16()?).0,
            0xbb => Op::New(self.pool.class(bytes.index()?)?),
            0xbc => {
                let element = bytes.u8()?.checked_sub(4).and_then(|index| PRIMITIVES.get(usize::from(index)));
                let (element, _) = element.ok_or_else(|| self.fault("newarray names no primitive type"))?;
                Op::NewArray(self.pool.builder.symbols.intern_type(&format!("[{element}")))
            }
            0xbd => {
                let index = bytes.index()?;
                let element = self.pool.class(index)?;
                let array = format!("[{}", self.pool.builder.symbols.descriptor(element));
                self.pool.spend(index, array.len())?;
                Op::NewArray(self.pool.value_type(index, &array)?)
            }
            0xc0 => Op::CheckCast(self.pool.class(bytes.index()?)?),
            0xc1 => Op::InstanceOf(self.pool.class(bytes.index()?)?),
            _ => return Err(self.fault(format!("opcode {opcode:#04x} is unused"))),
        })
    }

    fn target(&self, distance: i32) -> Point {
        Point::from(self.offset).wrapping_add_signed(distance)
    }

    fn switch(&mut self, is_table: bool, bytes: &mut Bytes) -> Result<Op> {
        bytes.take(3 - usize::from(self.offset % 4))?;
        let default = self.target(bytes.i32()?);
        let cases: Result<Vec<_>> = if is_table {
            (bytes.i32()?..=bytes.i32()?).map(|key| Ok((key, self.target(bytes.i32()?)))).collect()
        } else {
            (0..bytes.i32()? as u32).map(|_| Ok((bytes.i32()?, self.target(bytes.i32()?)))).collect()
        };
        let cases = cases?;
        if !cases.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(self.fault("the switch has keys that repeat or are out of order"));
        }
        self.code.switches.push(cases);
        Ok(Op::Switch { table: self.code.switches.len() as u32 - 1, default })
    }

    fn invoke(&mut self, opcode: u8, bytes: &mut Bytes) -> Result<Op> {
        let index = bytes.index()?;
        let method = self.pool.method(index)?;
        bytes.take(if opcode == 0xb9 { 2 } else { 0 })?;
        let symbols = &self.pool.builder.symbols;
        let called = symbols.method(method);
        let name = symbols.string(called.name);
        let kind = match opcode {
            0xb8 => InvokeKind::Static,
            0xb7 if name == "<init>" || called.class == self.class => InvokeKind::Direct,
            0xb7 => InvokeKind::Super,
            // Since Java 11, a private method is called as if it were virtual.
            _ if self.pool.private.contains(&method) => InvokeKind::Direct,
            0xb9 => InvokeKind::Interface,
            _ => InvokeKind::Virtual,
        };
        let result = polymorphic_result(symbols.descriptor(called.class), name);
        let Some(result) = result.filter(|_| kind == InvokeKind::Virtual) else {
            return Ok(Op::Invoke(kind, method));
        };
        let proto = self.pool.parse_proto(index, &format!("([Ljava/lang/Object;){result}"))?;
        Ok(Op::InvokePolymorphic(
            self.pool.builder.symbols.intern_method(MethodName { proto, ..called }),
            called.proto,
        ))
    }

    /// DEX has no such instruction, so it becomes `(T) Array.newInstance(element, lengths)`, as in dx and D8.
    fn multi_array(&mut self, index: Index, count: u8) -> Result<()> {
        let array = self.pool.class(index)?;
        let descriptor = self.pool.builder.symbols.descriptor(array).to_owned();
        self.pool.spend(index, descriptor.len())?;
        if !(1..=descriptor.bytes().take_while(|&byte| byte == b'[').count()).contains(&count.into()) {
            return Err(self.fault(format!("multianewarray cannot make {count} dimensions of its type")));
        }
        let proto = "(Ljava/lang/Class;[I)Ljava/lang/Object;";
        let make = self.pool.library_method(index, "Ljava/lang/reflect/Array;", "newInstance", proto)?;
        let symbols = &mut self.pool.builder.symbols;
        let element = &descriptor[count.into()..];
        let push_element = match PRIMITIVES.iter().find(|primitive| primitive.0 == element) {
            Some((_, boxed)) => {
                let (class, ty) = (
                    symbols.intern_type(&format!("Ljava/lang/{boxed};")),
                    symbols.intern_type("Ljava/lang/Class;"),
                );
                let name = symbols.intern_string("TYPE");
                Op::GetStatic(symbols.intern_field(FieldName { class, name, ty }))
            }
            None => Op::Push(Literal::Class(symbols.intern_type(element))),
        };
        let ints = symbols.intern_type("[I");
        self.push(MULTIANEWARRAY, Op::Lengths { count, ints, array });
        for step in [push_element, Op::Swap, Op::Invoke(InvokeKind::Static, make), Op::CheckCast(array)] {
            self.push_implicit(MULTIANEWARRAY, step);
        }
        Ok(())
    }
}

/// The declared result of a method that takes arguments of any types.
fn polymorphic_result(class: &str, name: &str) -> Option<&'static str> {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    match class {
        "Ljava/lang/invoke/MethodHandle;" if matches!(name, "invoke" | "invokeExact") => {
            Some("Ljava/lang/Object;")
        }
        "Ljava/lang/invoke/VarHandle;" if starts(&["set"]) => Some("V"),
        "Ljava/lang/invoke/VarHandle;" if starts(&["compareAndSet", "weakCompareAndSet"]) => Some("Z"),
        "Ljava/lang/invoke/VarHandle;" if starts(&["get", "compareAndExchange"]) && name != "getClass" => {
            Some("Ljava/lang/Object;")
        }
        _ => None,
    }
}

/// The meaning of an opcode that has no operands.
fn plain(opcode: u8) -> Option<Op> {
    let from = |first: u8| usize::from(opcode - first);
    let number = |ty, bits: i64| Op::Push(Literal::Number(ty, bits));
    Some(match opcode {
        0x00 => Op::Nop,
        0x01 => Op::Push(Literal::Null),
        0x02..=0x08 => number(Int, i64::from(opcode) - 0x03),
        0x09..=0x0a => number(Long, i64::from(opcode) - 0x09),
        0x0b..=0x0d => number(Float, f32::from(opcode - 0x0b).to_bits().into()),
        0x0e..=0x0f => number(Double, f64::from(opcode - 0x0e).to_bits() as i64),
        0x1a..=0x2d => Op::Load(KINDS[from(0x1a) / 4], from(0x1a) as Local % 4),
        0x2e..=0x35 => Op::ArrayLoad(ELEMENTS[from(0x2e)]),
        0x3b..=0x4e => Op::Store(KINDS[from(0x3b) / 4], from(0x3b) as Local % 4),
        0x4f..=0x56 => Op::ArrayStore(ELEMENTS[from(0x4f)]),
        0x57..=0x58 => Op::Pop { words: opcode - 0x56 },
        0x59..=0x5e => Op::Dup { words: 1 + (opcode - 0x59) / 3, under: (opcode - 0x59) % 3 },
        0x5f => Op::Swap,
        0x60..=0x73 => {
            Op::Binary { op: [Add, Sub, Mul, Div, Rem][from(0x60) / 4], ty: NUMBERS[from(0x60) % 4] }
        }
        0x74..=0x77 => Op::Unary { op: UnaryOp::Neg, from: NUMBERS[from(0x74)], to: NUMBERS[from(0x74)] },
        0x78..=0x83 => {
            Op::Binary { op: [Shl, Shr, Ushr, And, Or, Xor][from(0x78) / 2], ty: NUMBERS[from(0x78) % 2] }
        }
        0x85..=0x90 => {
            let source = NUMBERS[from(0x85) / 3];
            let to = NUMBERS.into_iter().filter(|&other| other != source).nth(from(0x85) % 3)?;
            Op::Unary { op: UnaryOp::Convert, from: source, to }
        }
        0x91..=0x93 => Op::Unary {
            op: [UnaryOp::ToByte, UnaryOp::ToChar, UnaryOp::ToShort][from(0x91)],
            from: Int,
            to: Int,
        },
        0x94 => Op::Binary { op: CompareLess, ty: Long },
        0x95..=0x98 => {
            Op::Binary { op: [CompareLess, CompareGreater][from(0x95) % 2], ty: NUMBERS[2 + from(0x95) / 2] }
        }
        0xac..=0xb1 => Op::Return(KINDS.get(from(0xac)).copied()),
        0xbe => Op::ArrayLength,
        0xbf => Op::Throw,
        0xc2 => Op::MonitorEnter,
        0xc3 => Op::MonitorExit,
        _ => return None,
    })
}
