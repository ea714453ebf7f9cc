//! JVM method bodies: the paper's JVM instructions, widened to the real instruction set.

mod effects;
mod listing;
mod stacks;

use std::ops::Range;

pub use stacks::{Stack, Stacks};

use super::{
    BinaryOp, CallSiteId, Constant, FieldRef, HandleId, InvokeKind, Kind, MethodRef, Number, Point, ProtoId,
    Reg, Storage, StrId, Test, TypeId, UnaryOp,
};

/// Whose rules and semantics apply to class files.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TypeSystem {
    /// Those of DEX, for their translation
    #[default]
    Dex,
    /// The JVM's own
    Jvm,
}

impl TypeSystem {
    pub(crate) fn is_dex(&self) -> bool {
        *self == TypeSystem::Dex
    }

    /// Refuses the JVM's system for a program that has DEX code of its own.
    pub(crate) fn check(self, program: &super::Program) -> Result<(), String> {
        let is_dex = |method: &&super::Method| {
            method.code.as_ref().is_some_and(|code| code.jvm.is_none())
                && !program.classes[method.class.index()].generated
        };
        match program.methods.iter().filter(|_| !self.is_dex()).find(is_dex) {
            Some(method) => Err(format!(
                "the JVM's system is for class files, but {} is DEX",
                program.symbols.method_text(method.reference)
            )),
            None => Ok(()),
        }
    }
}

/// The number of a local variable. A wide value lives in `x` and `x + 1`.
pub type Local = u16;

/// The body of a method, as a class file has it. Its [`Point`]s index [`Bytecode::instructions`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bytecode {
    /// How many local variables there are. The receiver and the parameters come first.
    pub locals: u16,
    /// The last of them does not fall through.
    pub instructions: Vec<Instruction>,
    /// The cases of each switch: a key and its target.
    pub switches: Vec<Vec<(i32, Point)>>,
    /// In the order they are tried.
    pub catches: Vec<Catch>,
}

/// One instruction, with the place and opcode it had in the class file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instruction {
    /// From the start of the method, in bytes.
    pub offset: u16,
    pub line: Option<u16>,
    /// Only listings need it: `op` holds the meaning.
    pub opcode: u8,
    /// The class file does not spell it: it is a step of `multianewarray`, or of a synchronized method's locking.
    pub implicit: bool,
    pub op: Op,
}

/// What an instruction does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Nop,
    Push(Literal),
    Load(Kind, Local),
    Store(Kind, Local),
    Increment(Local, i16),
    Pop {
        words: u8,
    },
    /// Copies the top `words`, and puts the copy below the `under` words that lie beneath them.
    Dup {
        words: u8,
        under: u8,
    },
    Swap,
    Unary {
        op: UnaryOp,
        from: Number,
        to: Number,
    },
    Binary {
        op: BinaryOp,
        ty: Number,
    },
    /// Compares two values, or one with zero or null.
    If {
        test: Test,
        kind: Kind,
        operands: u8,
        target: Point,
    },
    Goto(Point),
    /// `table` indexes [`Bytecode::switches`].
    Switch {
        table: u32,
        default: Point,
    },
    Return(Option<Kind>),
    New(TypeId),
    GetField(FieldRef),
    PutField(FieldRef),
    GetStatic(FieldRef),
    PutStatic(FieldRef),
    /// With the type of the array.
    NewArray(TypeId),
    /// The first step of a `multianewarray` of type `array`: it packs `count` lengths into an `int[]`.
    Lengths {
        count: u8,
        ints: TypeId,
        array: TypeId,
    },
    ArrayLength,
    /// [`Storage::Byte`] stands for booleans too.
    ArrayLoad(Storage),
    ArrayStore(Storage),
    Invoke(InvokeKind, MethodRef),
    InvokePolymorphic(MethodRef, ProtoId),
    /// `site` is the builder's. A finished program numbers its sites anew, in the translation only.
    InvokeDynamic {
        site: CallSiteId,
        name: StrId,
        proto: ProtoId,
    },
    Throw,
    CheckCast(TypeId),
    InstanceOf(TypeId),
    MonitorEnter,
    MonitorExit,
}

/// What [`Op::Push`] pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    Null,
    /// The bits of the number, sign-extended.
    Number(Number, i64),
    String(StrId),
    Class(TypeId),
    MethodHandle(HandleId),
    MethodType(ProtoId),
}

impl From<Literal> for Constant {
    fn from(literal: Literal) -> Constant {
        match literal {
            Literal::Null => Constant::Null,
            Literal::Number(Number::Float, bits) => Constant::Float(bits as u32),
            Literal::Number(Number::Double, bits) => Constant::Double(bits as u64),
            Literal::Number(_, value) => Constant::Integer(value),
            Literal::String(string) => Constant::String(string),
            Literal::Class(ty) => Constant::Type(ty),
            Literal::MethodHandle(handle) => Constant::MethodHandle(handle),
            Literal::MethodType(proto) => Constant::MethodType(proto),
        }
    }
}

/// An exception of `class`, or of any class if there is none, goes from `points` to `target`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Catch {
    pub points: Range<Point>,
    pub class: Option<TypeId>,
    pub target: Point,
}

/// The JVM method that some DEX code is the translation of, and how the two correspond.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub bytecode: Bytecode,
    pub blocks: Blocks,
    pub frame: Frame,
    /// The paper's `TSMap`: how many words the stack has before each JVM point.
    pub heights: Vec<u16>,
    /// The paper's `⟦i⟧`: the DEX points of each JVM point. Each block that can be reached has some.
    pub translations: Vec<Range<Point>>,
    /// By DEX point.
    pub origins: Vec<Origin>,
}

/// Where a DEX instruction comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub point: Point,
    /// It lies between two JVM blocks: it takes a result or an exception, or is an appended `goto`.
    pub on_edge: bool,
}

/// Basic blocks, each ending at the first instruction that may jump or throw.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocks {
    /// The first point of each block, and then the number of points.
    pub starts: Vec<Point>,
    /// The paper's `PMap`.
    pub of_point: Vec<u32>,
}

impl Blocks {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn points(&self, block: u32) -> Range<Point> {
        self.starts[block as usize]..self.starts[block as usize + 1]
    }

    pub fn last_point(&self, block: u32) -> Point {
        self.points(block).end - 1
    }

    pub fn of(&self, point: Point) -> u32 {
        self.of_point[point as usize]
    }
}

/// The registers of a translated method: scratch, the stack, a spare pair, the other locals, the parameters.
///
/// The stack comes early, since most opcodes can name only 16 or 256 registers. DEX puts the parameters last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub scratch: u16,
    pub stack: u16,
    /// Two, if a wide local starts in the last parameter: its halves would otherwise not be neighbours.
    pub spare: u16,
    pub locals: u16,
    pub ins: u16,
}

/// What a register of a translated method stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Scratch,
    /// The word at this height.
    Stack(u16),
    Local(Local),
}

impl Frame {
    pub fn registers(self) -> u32 {
        [self.scratch, self.stack, self.spare, self.locals].into_iter().map(u32::from).sum()
    }

    /// The register of the stack's word at `height`.
    pub fn of_stack(self, height: u16) -> Reg {
        self.scratch + height
    }

    pub fn of_local(self, kind: Kind, local: Local) -> Reg {
        let spare = self.scratch + self.stack;
        match local.checked_sub(self.ins) {
            Some(other) => spare + self.spare + other,
            None if kind == Kind::Wide && self.spare > 0 && local + 1 == self.ins => spare,
            None => spare + self.spare + (self.locals - self.ins) + local,
        }
    }

    pub fn place(self, register: Reg) -> Place {
        let Some(height) = register.checked_sub(self.scratch) else { return Place::Scratch };
        let Some(rest) = height.checked_sub(self.stack) else { return Place::Stack(height) };
        Place::Local(match rest.checked_sub(self.spare) {
            None => self.ins - 1 + rest,
            Some(other) => other.checked_sub(self.locals - self.ins).unwrap_or_else(|| self.ins + other),
        })
    }
}

impl Bytecode {
    pub fn op(&self, point: Point) -> Op {
        self.instructions[point as usize].op
    }

    /// Where the instruction goes if it throws nothing. The primary successor comes first.
    pub fn successors(&self, point: Point) -> impl Iterator<Item = Point> {
        let (primary, other, cases) = match self.op(point) {
            Op::Return(_) | Op::Throw => (None, None, &[][..]),
            Op::Goto(target) => (Some(target), None, &[][..]),
            Op::If { target, .. } => (Some(point + 1), Some(target), &[][..]),
            Op::Switch { table, default } => (Some(default), None, &self.switches[table as usize][..]),
            _ => (Some(point + 1), None, &[][..]),
        };
        primary.into_iter().chain(other).chain(cases.iter().map(|&(_, target)| target))
    }
}

impl Source {
    /// The JVM instruction that a DEX point comes from.
    pub fn instruction_at(&self, dex: Point) -> &Instruction {
        &self.bytecode.instructions[self.origins[dex as usize].point as usize]
    }

    /// The DEX point at which a JVM block starts.
    pub fn start_of(&self, block: u32) -> Point {
        self.translations[self.blocks.points(block).start as usize].start
    }
}
