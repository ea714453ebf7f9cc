//! What each opcode is called, how it is encoded, and which [`Op`] it stands for.

mod table;

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::{
    BinaryOp, CallSiteId, FieldRef, HandleId, InvokeKind, Kind, MethodRef, Number, Op, Operand, ProtoId, Reg,
    RegList, Storage, StrId, Test, TypeId, UnaryOp,
};
use table::TABLE;

/// One row of the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct Opcode {
    /// The low byte of the instruction's first code unit.
    pub byte: u8,
    /// The mnemonic, as smali spells it.
    pub name: &'static str,
    pub(crate) format: Format,
    pub(crate) meaning: Meaning,
}

/// An encoding, by its name in the Dalvik specification: code units, registers, and the kind of extra data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    F10x,
    F12x,
    F11n,
    F11x,
    F10t,
    F20t,
    F22x,
    F21t,
    F21s,
    F21h,
    F21c,
    F23x,
    F22b,
    F22t,
    F22s,
    F22c,
    F30t,
    F32x,
    F31i,
    F31t,
    F31c,
    F35c,
    F3rc,
    F45cc,
    F4rcc,
    F51l,
}

/// An [`Op`] without its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Nop,
    Move(Kind),
    MoveResult(Kind),
    MoveException,
    ReturnVoid,
    Return(Kind),
    Const,
    ConstWide,
    ConstString,
    ConstClass,
    ConstMethodHandle,
    ConstMethodType,
    MonitorEnter,
    MonitorExit,
    CheckCast,
    InstanceOf,
    ArrayLength,
    New,
    NewArray,
    FilledNewArray,
    FillArrayData,
    Throw,
    Goto,
    PackedSwitch,
    SparseSwitch,
    If(Test),
    ArrayGet(Storage),
    ArrayPut(Storage),
    InstanceGet(Storage),
    InstancePut(Storage),
    StaticGet(Storage),
    StaticPut(Storage),
    Invoke(InvokeKind),
    InvokePolymorphic,
    InvokeCustom,
    Unary(UnaryOp, Number, Number),
    Binary(BinaryOp, Number),
}

/// The table that an instruction's index points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pool {
    String,
    Type,
    Field,
    Method,
    Proto,
    Handle,
    CallSite,
}

/// The operands of an instruction, in the order smali writes them. Those that it lacks are ignored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operands {
    pub registers: [Reg; 3],
    pub list: RegList,
    pub literal: i64,
    /// An id in the opcode's [`Pool`], the target of a jump, or the number of a switch or of array data.
    pub index: u32,
    /// The prototype of `invoke-polymorphic`.
    pub proto: ProtoId,
}

impl Operands {
    pub const NONE: Operands = Operands {
        registers: [0; 3],
        list: RegList { start: 0, len: 0 },
        literal: 0,
        index: 0,
        proto: ProtoId(0),
    };
}

impl Format {
    /// The length of an instruction, in code units.
    pub fn units(self) -> u32 {
        use Format::*;
        match self {
            F10x | F12x | F11n | F11x | F10t => 1,
            F20t | F22x | F21t | F21s | F21h | F21c | F23x | F22b | F22t | F22s | F22c => 2,
            F30t | F32x | F31i | F31t | F31c | F35c | F3rc => 3,
            F45cc | F4rcc => 4,
            F51l => 5,
        }
    }

    /// The width of each register operand that is not part of a list.
    pub fn register_bits(self) -> &'static [u32] {
        use Format::*;
        match self {
            F10x | F10t | F20t | F30t | F35c | F3rc | F45cc | F4rcc => &[],
            F11n => &[4],
            F11x | F21t | F21s | F21h | F21c | F31i | F31t | F31c | F51l => &[8],
            F12x | F22t | F22s | F22c => &[4, 4],
            F22b => &[8, 8],
            F22x => &[8, 16],
            F32x => &[16, 16],
            F23x => &[8, 8, 8],
        }
    }

    /// Whether the instruction names up to five registers one by one.
    pub fn has_list(self) -> bool {
        matches!(self, Format::F35c | Format::F45cc)
    }

    /// Whether the instruction names a run of registers.
    pub fn has_range(self) -> bool {
        matches!(self, Format::F3rc | Format::F4rcc)
    }
}

impl Opcode {
    /// The opcode that `byte` encodes, unless it is unused or belongs to optimised (odex) code.
    pub fn from_byte(byte: u8) -> Option<&'static Opcode> {
        static BY_BYTE: [Option<&Opcode>; 256] = {
            let mut rows = [None; 256];
            let mut next = 0;
            while next < TABLE.len() {
                rows[TABLE[next].byte as usize] = Some(&TABLE[next]);
                next += 1;
            }
            rows
        };
        BY_BYTE[usize::from(byte)]
    }

    /// The opcode with this mnemonic.
    pub fn from_name(name: &str) -> Option<&'static Opcode> {
        static BY_NAME: LazyLock<HashMap<&str, &Opcode>> =
            LazyLock::new(|| TABLE.iter().map(|opcode| (opcode.name, opcode)).collect());
        BY_NAME.get(name).copied()
    }

    /// The opcode for a mnemonic that dexcert itself spells.
    pub(crate) fn named(name: &str) -> &'static Opcode {
        Opcode::from_name(name).expect("the mnemonic is in the table")
    }

    /// Every opcode, in numeric order.
    #[cfg(test)]
    pub fn all() -> &'static [Opcode] {
        TABLE
    }

    pub(crate) fn pool(&self) -> Option<Pool> {
        use Meaning::*;
        Some(match self.meaning {
            ConstString => Pool::String,
            ConstClass | CheckCast | InstanceOf | New | NewArray | FilledNewArray => Pool::Type,
            InstanceGet(_) | InstancePut(_) | StaticGet(_) | StaticPut(_) => Pool::Field,
            Invoke(_) | InvokePolymorphic => Pool::Method,
            ConstMethodType => Pool::Proto,
            ConstMethodHandle => Pool::Handle,
            InvokeCustom => Pool::CallSite,
            _ => return None,
        })
    }

    /// What the instruction with these operands does.
    pub(crate) fn apply(&self, operands: &Operands) -> Op {
        let Operands { registers: [a, b, c], list, literal, index, proto } = *operands;
        let (ty, field, method) = (TypeId(index), FieldRef(index), MethodRef(index));
        match self.meaning {
            Meaning::Nop => Op::Nop,
            Meaning::Move(kind) => Op::Move { kind, dst: a, src: b },
            Meaning::MoveResult(kind) => Op::MoveResult { kind, dst: a },
            Meaning::MoveException => Op::MoveException { dst: a },
            Meaning::ReturnVoid => Op::ReturnVoid,
            Meaning::Return(kind) => Op::Return { kind, src: a },
            Meaning::Const => Op::Const { wide: false, dst: a, value: literal },
            Meaning::ConstWide => Op::Const { wide: true, dst: a, value: literal },
            Meaning::ConstString => Op::ConstString { dst: a, string: StrId(index) },
            Meaning::ConstClass => Op::ConstClass { dst: a, ty },
            Meaning::ConstMethodHandle => Op::ConstMethodHandle { dst: a, handle: HandleId(index) },
            Meaning::ConstMethodType => Op::ConstMethodType { dst: a, proto: ProtoId(index) },
            Meaning::MonitorEnter => Op::MonitorEnter { object: a },
            Meaning::MonitorExit => Op::MonitorExit { object: a },
            Meaning::CheckCast => Op::CheckCast { object: a, ty },
            Meaning::InstanceOf => Op::InstanceOf { dst: a, object: b, ty },
            Meaning::ArrayLength => Op::ArrayLength { dst: a, array: b },
            Meaning::New => Op::New { dst: a, ty },
            Meaning::NewArray => Op::NewArray { dst: a, length: b, ty },
            Meaning::FilledNewArray => Op::FilledNewArray { ty, elements: list },
            Meaning::FillArrayData => Op::FillArrayData { array: a, data: index },
            Meaning::Throw => Op::Throw { exception: a },
            Meaning::Goto => Op::Goto { target: index },
            Meaning::PackedSwitch | Meaning::SparseSwitch => Op::Switch { src: a, table: index },
            Meaning::If(test) => {
                Op::If { test, a, b: (self.format == Format::F22t).then_some(b), target: index }
            }
            Meaning::ArrayGet(storage) => Op::ArrayGet { storage, dst: a, array: b, index: c },
            Meaning::ArrayPut(storage) => Op::ArrayPut { storage, src: a, array: b, index: c },
            Meaning::InstanceGet(storage) => Op::InstanceGet { storage, dst: a, object: b, field },
            Meaning::InstancePut(storage) => Op::InstancePut { storage, src: a, object: b, field },
            Meaning::StaticGet(storage) => Op::StaticGet { storage, dst: a, field },
            Meaning::StaticPut(storage) => Op::StaticPut { storage, src: a, field },
            Meaning::Invoke(kind) => Op::Invoke { kind, method, args: list },
            Meaning::InvokePolymorphic => Op::InvokePolymorphic { method, proto, args: list },
            Meaning::InvokeCustom => Op::InvokeCustom { site: CallSiteId(index), args: list },
            Meaning::Unary(op, from, to) => Op::Unary { op, from, to, dst: a, src: b },
            Meaning::Binary(op, ty) => {
                let (left, right) = match self.format {
                    Format::F12x => (a, Operand::Reg(b)),
                    Format::F23x => (b, Operand::Reg(c)),
                    _ => (b, Operand::Literal(literal as i16)),
                };
                Op::Binary { op, ty, dst: a, a: left, b: right }
            }
        }
    }

    /// Which of the register operands name a pair.
    pub(crate) fn pairs(&self) -> [bool; 3] {
        use BinaryOp::{CompareGreater, CompareLess, Shl, Shr, Ushr};
        use Meaning::*;
        match self.meaning {
            Move(Kind::Wide) => [true, true, false],
            MoveResult(Kind::Wide) | Return(Kind::Wide) | ConstWide => [true, false, false],
            ArrayGet(storage) | ArrayPut(storage) | InstanceGet(storage) | InstancePut(storage)
            | StaticGet(storage) | StaticPut(storage) => [storage == Storage::Wide, false, false],
            Unary(_, from, to) => [to.is_wide(), from.is_wide(), false],
            Binary(CompareLess | CompareGreater, ty) => [false, ty.is_wide(), ty.is_wide()],
            Binary(Shl | Shr | Ushr, ty) => {
                [ty.is_wide(), ty.is_wide() && self.format == Format::F23x, false]
            }
            Binary(_, ty) => [ty.is_wide(); 3],
            _ => [false; 3],
        }
    }
}
