//! Java's arithmetic. It shares nothing with the analysis's constant folding, which it is used to test.

use super::{Stop, Value};
use crate::program::{BinaryOp, Number, Test, UnaryOp};

/// Rust's `as` rounds and saturates as Java's casts do.
macro_rules! convert {
    ($value:expr, $to:expr) => {
        match $to {
            Number::Int => Value::from($value as i32),
            Number::Long => Value::from($value as i64),
            Number::Float => Value::from($value as f32),
            Number::Double => Value::from($value as f64),
        }
    };
}

pub fn unary(op: UnaryOp, from: Number, to: Number, value: Value) -> Result<Value, Stop> {
    Ok(match (op, from) {
        (UnaryOp::Neg, Number::Int) => value.int()?.wrapping_neg().into(),
        (UnaryOp::Neg, Number::Long) => value.long()?.wrapping_neg().into(),
        (UnaryOp::Neg, Number::Float) => (-value.float()?).into(),
        (UnaryOp::Neg, Number::Double) => (-value.double()?).into(),
        (UnaryOp::Not, Number::Long) => (!value.long()?).into(),
        (UnaryOp::Not, _) => (!value.int()?).into(),
        (UnaryOp::Convert, Number::Int) => convert!(value.int()?, to),
        (UnaryOp::Convert, Number::Long) => convert!(value.long()?, to),
        (UnaryOp::Convert, Number::Float) => convert!(value.float()?, to),
        (UnaryOp::Convert, Number::Double) => convert!(value.double()?, to),
        (UnaryOp::ToByte, _) => value.stored_as("B")?,
        (UnaryOp::ToChar, _) => value.stored_as("C")?,
        (UnaryOp::ToShort, _) => value.stored_as("S")?,
    })
}

macro_rules! integral {
    ($op:expr, $a:expr, $b:expr, $read:ident, $unsigned:ty) => {{
        let a = $a.$read()?;
        match $op {
            BinaryOp::Add => a.wrapping_add($b.$read()?),
            BinaryOp::Sub => a.wrapping_sub($b.$read()?),
            BinaryOp::ReverseSub => $b.$read()?.wrapping_sub(a),
            BinaryOp::Mul => a.wrapping_mul($b.$read()?),
            BinaryOp::Div | BinaryOp::Rem if $b.$read()? == 0 => return Ok(None),
            BinaryOp::Div => a.wrapping_div($b.$read()?),
            BinaryOp::Rem => a.wrapping_rem($b.$read()?),
            BinaryOp::And => a & $b.$read()?,
            BinaryOp::Or => a | $b.$read()?,
            BinaryOp::Xor => a ^ $b.$read()?,
            BinaryOp::Shl => a.wrapping_shl($b.int()? as u32),
            BinaryOp::Shr => a.wrapping_shr($b.int()? as u32),
            BinaryOp::Ushr => (a as $unsigned).wrapping_shr($b.int()? as u32).cast_signed(),
            BinaryOp::CompareLess | BinaryOp::CompareGreater => {
                return Ok(Some(Value::Single(a.cmp(&$b.$read()?) as i32)));
            }
        }
        .into()
    }};
}

macro_rules! floating {
    ($op:expr, $a:expr, $b:expr) => {{
        let (a, b) = ($a, $b);
        let compare = |unordered| Value::Single(a.partial_cmp(&b).map_or(unordered, |order| order as i32));
        match $op {
            BinaryOp::Add => (a + b).into(),
            BinaryOp::Sub => (a - b).into(),
            BinaryOp::Mul => (a * b).into(),
            BinaryOp::Div => (a / b).into(),
            BinaryOp::Rem => (a % b).into(),
            BinaryOp::CompareLess => compare(-1),
            BinaryOp::CompareGreater => compare(1),
            _ => return Err(Stop::Invalid("the operation is for integers")),
        }
    }};
}

/// None for an integer division by zero.
pub fn binary(op: BinaryOp, ty: Number, a: Value, b: Value) -> Result<Option<Value>, Stop> {
    Ok(Some(match ty {
        Number::Int => integral!(op, a, b, int, u32),
        Number::Long => integral!(op, a, b, long, u64),
        Number::Float => floating!(op, a.float()?, b.float()?),
        Number::Double => floating!(op, a.double()?, b.double()?),
    }))
}

/// Whether a conditional jump on two `int`s, or two references, is taken.
pub fn holds(test: Test, a: Value, b: Value) -> Result<bool, Stop> {
    Ok(match test {
        Test::Eq => a == b,
        Test::Ne => a != b,
        Test::Lt => a.int()? < b.int()?,
        Test::Ge => a.int()? >= b.int()?,
        Test::Gt => a.int()? > b.int()?,
        Test::Le => a.int()? <= b.int()?,
    })
}
