//! What each JVM instruction does to the operand stack, and whether it may throw.

use smallvec::{SmallVec, smallvec};

use super::{Literal, Op};
use crate::program::{BinaryOp, InvokeKind, Kind, Number, ProtoId, Storage, Symbols, TypeId};

/// The values that an instruction takes, the deepest first, and the one that it leaves.
pub struct Effect {
    pub pops: SmallVec<[Kind; 4]>,
    pub push: Option<Kind>,
}

/// An instruction that only rearranges the stack.
pub struct Shuffle {
    /// How many values it takes.
    pub taken: usize,
    /// Which of them it leaves. Both count from the deepest.
    pub left: SmallVec<[usize; 6]>,
}

impl Kind {
    pub fn words(self) -> u16 {
        1 + u16::from(self == Kind::Wide)
    }

    pub fn of_number(number: Number) -> Kind {
        if number.is_wide() { Kind::Wide } else { Kind::Single }
    }

    pub fn of_storage(storage: Storage) -> Kind {
        match storage {
            Storage::Wide => Kind::Wide,
            Storage::Reference => Kind::Reference,
            _ => Kind::Single,
        }
    }

    /// None for `void`.
    pub fn of_type(symbols: &Symbols, ty: TypeId) -> Option<Kind> {
        (symbols.descriptor(ty) != "V").then(|| Kind::of_storage(Storage::of_type(symbols, ty)))
    }
}

impl Storage {
    pub fn of_type(symbols: &Symbols, ty: TypeId) -> Storage {
        match symbols.descriptor(ty) {
            "Z" => Storage::Boolean,
            "B" => Storage::Byte,
            "C" => Storage::Char,
            "S" => Storage::Short,
            "I" | "F" => Storage::Single,
            "J" | "D" => Storage::Wide,
            _ => Storage::Reference,
        }
    }
}

impl Op {
    /// The effect of any instruction but a [`Shuffle`].
    pub fn effect(self, symbols: &Symbols) -> Effect {
        use Kind::{Reference, Single};
        let held = |field| Kind::of_storage(Storage::of_type(symbols, symbols.field(field).ty));
        let call = |receiver: bool, proto: ProtoId| {
            let proto = symbols.proto(proto);
            let parameters = proto.parameters.iter().filter_map(|&ty| Kind::of_type(symbols, ty));
            let pops = receiver.then_some(Reference).into_iter().chain(parameters).collect();
            (pops, Kind::of_type(symbols, proto.result))
        };
        let (pops, push) = match self {
            Op::Nop | Op::Increment(..) | Op::Goto(_) | Op::Pop { .. } | Op::Dup { .. } | Op::Swap => {
                (smallvec![], None)
            }
            Op::Push(Literal::Number(ty, _)) => (smallvec![], Some(Kind::of_number(ty))),
            Op::Push(_) | Op::New(_) => (smallvec![], Some(Reference)),
            Op::Load(kind, _) => (smallvec![], Some(kind)),
            Op::Store(kind, _) => (smallvec![kind], None),
            Op::Unary { from, to, .. } => (smallvec![Kind::of_number(from)], Some(Kind::of_number(to))),
            Op::Binary { op, ty } => match (op, Kind::of_number(ty)) {
                (BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Ushr, kind) => {
                    (smallvec![kind, Single], Some(kind))
                }
                (BinaryOp::CompareLess | BinaryOp::CompareGreater, kind) => {
                    (smallvec![kind; 2], Some(Single))
                }
                (_, kind) => (smallvec![kind; 2], Some(kind)),
            },
            Op::If { kind, operands, .. } => (smallvec![kind; operands.into()], None),
            Op::Switch { .. } => (smallvec![Single], None),
            Op::Return(kind) => (kind.into_iter().collect(), None),
            Op::GetField(field) => (smallvec![Reference], Some(held(field))),
            Op::PutField(field) => (smallvec![Reference, held(field)], None),
            Op::GetStatic(field) => (smallvec![], Some(held(field))),
            Op::PutStatic(field) => (smallvec![held(field)], None),
            Op::NewArray(_) => (smallvec![Single], Some(Reference)),
            Op::Lengths { count, .. } => (smallvec![Single; count.into()], Some(Reference)),
            Op::ArrayLength | Op::InstanceOf(_) => (smallvec![Reference], Some(Single)),
            Op::ArrayLoad(storage) => (smallvec![Reference, Single], Some(Kind::of_storage(storage))),
            Op::ArrayStore(storage) => (smallvec![Reference, Single, Kind::of_storage(storage)], None),
            Op::Invoke(kind, method) => call(kind != InvokeKind::Static, symbols.method(method).proto),
            Op::InvokePolymorphic(_, proto) => call(true, proto),
            Op::InvokeDynamic { proto, .. } => call(false, proto),
            Op::CheckCast(_) => (smallvec![Reference], Some(Reference)),
            Op::Throw | Op::MonitorEnter | Op::MonitorExit => (smallvec![Reference], None),
        };
        Effect { pops, push }
    }

    pub fn is_shuffle(self) -> bool {
        matches!(self, Op::Pop { .. } | Op::Dup { .. } | Op::Swap)
    }

    /// What a `pop`, `dup` or `swap` does to a stack with these kinds, from the top down. None if it would
    /// take too many, or half of a wide value.
    pub fn shuffle(self, mut kinds: impl Iterator<Item = Kind>) -> Option<Shuffle> {
        let mut values_in = |words: u8| {
            let (mut missing, mut values) = (u16::from(words), 0);
            while missing > 0 {
                missing = missing.checked_sub(kinds.next()?.words())?;
                values += 1;
            }
            Some(values)
        };
        match self {
            Op::Pop { words } => Some(Shuffle { taken: values_in(words)?, left: smallvec![] }),
            Op::Swap => Some(Shuffle { taken: values_in(1)? + values_in(1)?, left: smallvec![1, 0] }),
            Op::Dup { words, under } => {
                let (copied, under) = (values_in(words)?, values_in(under)?);
                let taken = under + copied;
                Some(Shuffle { taken, left: (under..taken).chain(0..taken).collect() })
            }
            _ => None,
        }
    }

    /// Whether Android's verifier expects that its translation may throw.
    pub fn may_throw(self) -> bool {
        match self {
            Op::Binary { op, ty } => {
                matches!(op, BinaryOp::Div | BinaryOp::Rem) && matches!(ty, Number::Int | Number::Long)
            }
            Op::Nop
            | Op::Push(Literal::Null | Literal::Number(..))
            | Op::Load(..)
            | Op::Store(..)
            | Op::Increment(..)
            | Op::Unary { .. }
            | Op::If { .. }
            | Op::Goto(_)
            | Op::Switch { .. }
            | Op::Return(_) => false,
            _ => !self.is_shuffle(),
        }
    }
}
