//! Method bodies: the paper's DEX instructions, widened to the real instruction set.

use super::{CallSiteId, FieldRef, HandleId, MethodRef, ProtoId, StrId, TypeId};

/// A register number. A wide value lives in `r` and `r + 1`.
pub type Reg = u16;

/// A program point: an index into [`Code::instructions`].
pub type Point = u32;

/// The body of a method.
///
/// Readers validate it, so later stages index without checking: registers and targets are in range,
/// argument lists fit their prototypes, and no path from the start runs off the end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Code {
    /// The size of the frame.
    pub registers: u16,
    /// How many registers, at the end of the frame, hold the receiver and the parameters.
    pub ins: u16,
    /// In order of `pc`. Payloads and the padding before them are left out.
    pub instructions: Vec<Instruction>,
    /// The registers that [`RegList`]s point into.
    pub arguments: Vec<Reg>,
    /// The cases of each switch: a key and its target.
    pub switches: Vec<Vec<(i32, Point)>>,
    /// The payload of each `fill-array-data`.
    pub array_data: Vec<ArrayData>,
    /// Sorted and disjoint.
    pub tries: Vec<Try>,
    /// Sorted by point: each source line holds until the next entry.
    pub lines: Vec<(Point, u32)>,
    /// Present if the code is the translation of JVM bytecode.
    pub jvm: Option<Box<super::jvm::Source>>,
}

impl Code {
    /// The registers of an argument list, one for each 32-bit word.
    pub fn registers_of(&self, list: RegList) -> &[Reg] {
        &self.arguments[list.start as usize..][..list.len as usize]
    }

    /// The try range that covers `point`.
    pub fn try_at(&self, point: Point) -> Option<&Try> {
        let after = self.tries.partition_point(|range| range.start <= point);
        self.tries[..after].last().filter(|range| point < range.end)
    }

    /// The handlers that cover `point`, in the order they are tried.
    pub fn handlers_at(&self, point: Point) -> &[Handler] {
        self.try_at(point).map_or(&[], |range| &range.handlers)
    }

    /// Where the input has `point`: at its pc or, in a class file, at the offset of what it translates.
    pub fn offset(&self, point: Point) -> u32 {
        match &self.jvm {
            Some(source) => source.instruction_at(point).offset.into(),
            None => self.instructions[point as usize].pc,
        }
    }

    /// The source line of `point`, if the code has debug information.
    pub fn line_at(&self, point: Point) -> Option<u32> {
        let after = self.lines.partition_point(|&(start, _)| start <= point);
        self.lines[..after].last().map(|&(_, line)| line)
    }
}

/// One instruction, with the place and opcode it had in the input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instruction {
    /// The offset from the start of the method, in 16-bit code units.
    pub pc: u32,
    /// The Dalvik opcode. Only listings need it: `op` holds the meaning.
    pub opcode: u8,
    /// What the instruction does.
    pub op: Op,
}

/// What an instruction does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Nop,
    Move {
        kind: Kind,
        dst: Reg,
        src: Reg,
    },
    MoveResult {
        kind: Kind,
        dst: Reg,
    },
    MoveException {
        dst: Reg,
    },
    ReturnVoid,
    Return {
        kind: Kind,
        src: Reg,
    },
    /// `value` is sign-extended and, for the `high16` forms, already shifted.
    Const {
        wide: bool,
        dst: Reg,
        value: i64,
    },
    ConstString {
        dst: Reg,
        string: StrId,
    },
    ConstClass {
        dst: Reg,
        ty: TypeId,
    },
    ConstMethodHandle {
        dst: Reg,
        handle: HandleId,
    },
    ConstMethodType {
        dst: Reg,
        proto: ProtoId,
    },
    MonitorEnter {
        object: Reg,
    },
    MonitorExit {
        object: Reg,
    },
    CheckCast {
        object: Reg,
        ty: TypeId,
    },
    InstanceOf {
        dst: Reg,
        object: Reg,
        ty: TypeId,
    },
    ArrayLength {
        dst: Reg,
        array: Reg,
    },
    New {
        dst: Reg,
        ty: TypeId,
    },
    NewArray {
        dst: Reg,
        length: Reg,
        ty: TypeId,
    },
    FilledNewArray {
        ty: TypeId,
        elements: RegList,
    },
    /// `data` indexes [`Code::array_data`].
    FillArrayData {
        array: Reg,
        data: u32,
    },
    Throw {
        exception: Reg,
    },
    Goto {
        target: Point,
    },
    /// `table` indexes [`Code::switches`].
    Switch {
        src: Reg,
        table: u32,
    },
    /// Compares `a` with `b`, or with zero.
    If {
        test: Test,
        a: Reg,
        b: Option<Reg>,
        target: Point,
    },
    ArrayGet {
        storage: Storage,
        dst: Reg,
        array: Reg,
        index: Reg,
    },
    ArrayPut {
        storage: Storage,
        src: Reg,
        array: Reg,
        index: Reg,
    },
    InstanceGet {
        storage: Storage,
        dst: Reg,
        object: Reg,
        field: FieldRef,
    },
    InstancePut {
        storage: Storage,
        src: Reg,
        object: Reg,
        field: FieldRef,
    },
    StaticGet {
        storage: Storage,
        dst: Reg,
        field: FieldRef,
    },
    StaticPut {
        storage: Storage,
        src: Reg,
        field: FieldRef,
    },
    Invoke {
        kind: InvokeKind,
        method: MethodRef,
        args: RegList,
    },
    /// `args` are the receiver and then the parameters of `proto`.
    InvokePolymorphic {
        method: MethodRef,
        proto: ProtoId,
        args: RegList,
    },
    InvokeCustom {
        site: CallSiteId,
        args: RegList,
    },
    Unary {
        op: UnaryOp,
        from: Number,
        to: Number,
        dst: Reg,
        src: Reg,
    },
    /// `ty` is the type of `a`. A shift's distance and a comparison's result are `Int`.
    Binary {
        op: BinaryOp,
        ty: Number,
        dst: Reg,
        a: Reg,
        b: Operand,
    },
}

/// What a move or a return carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Single,
    Wide,
    Reference,
}

/// How a field or an array element is stored, as the opcode's suffix says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    /// An `int` or a `float`.
    Single,
    /// A `long` or a `double`.
    Wide,
    Reference,
    Boolean,
    Byte,
    Char,
    Short,
}

/// The numeric types of arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Int,
    Long,
    Float,
    Double,
}

impl Number {
    /// Whether a value of this type takes a register pair.
    pub fn is_wide(self) -> bool {
        matches!(self, Number::Long | Number::Double)
    }
}

/// The comparison of a conditional jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Eq,
    Ne,
    Lt,
    Ge,
    Gt,
    Le,
}

/// An operation on one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Neg,
    Not,
    Convert,
    ToByte,
    ToChar,
    ToShort,
}

/// An operation on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Sub,
    /// `b - a`.
    ReverseSub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Ushr,
    /// `cmp-long`, and `cmpl-*`, which give -1 for NaN.
    CompareLess,
    /// `cmpg-*`, which give 1 for NaN.
    CompareGreater,
}

/// The second operand of a binary operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Reg(Reg),
    Literal(i16),
}

/// How a call finds its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InvokeKind {
    Virtual,
    Super,
    Direct,
    Static,
    Interface,
}

/// A slice of [`Code::arguments`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegList {
    pub start: u32,
    pub len: u8,
}

/// The elements that `fill-array-data` writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayData {
    /// Bytes an element: 1, 2, 4 or 8.
    pub width: u16,
    /// The elements, little-endian.
    pub bytes: Vec<u8>,
}

/// The points `start..end` and their handlers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Try {
    pub start: Point,
    pub end: Point,
    pub handlers: Vec<Handler>,
}

/// Where an exception of `class`, or of any class if there is none, is caught.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    pub class: Option<TypeId>,
    pub target: Point,
}
