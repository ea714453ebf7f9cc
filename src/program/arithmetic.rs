//! What the integer instructions compute.

use super::{BinaryOp, Number, Test, UnaryOp};

/// Whether a conditional jump is taken.
pub fn holds(test: Test, a: i64, b: i64) -> bool {
    match test {
        Test::Eq => a == b,
        Test::Ne => a != b,
        Test::Lt => a < b,
        Test::Ge => a >= b,
        Test::Gt => a > b,
        Test::Le => a <= b,
    }
}

/// `value` as a number of the type, sign-extended.
pub fn narrow(ty: Number, value: i64) -> i64 {
    if ty.is_wide() { value } else { (value as i32).into() }
}

pub fn unary(op: UnaryOp, value: i64) -> i64 {
    match op {
        UnaryOp::Neg => value.wrapping_neg(),
        UnaryOp::Not => !value,
        UnaryOp::Convert => value,
        UnaryOp::ToByte => (value as i8).into(),
        UnaryOp::ToChar => (value as u16).into(),
        UnaryOp::ToShort => (value as i16).into(),
    }
}

/// Java's integer arithmetic. None for a division by zero.
pub fn binary(op: BinaryOp, ty: Number, a: i64, b: i64) -> Option<i64> {
    let distance = (b & if ty.is_wide() { 63 } else { 31 }) as u32;
    let value = match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::ReverseSub => b.wrapping_sub(a),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::Div | BinaryOp::Rem if b == 0 => return None,
        BinaryOp::Div => a.wrapping_div(b),
        BinaryOp::Rem => a.wrapping_rem(b),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => a << distance,
        BinaryOp::Shr => a >> distance,
        BinaryOp::Ushr if ty.is_wide() => (a as u64 >> distance) as i64,
        BinaryOp::Ushr => (a as u32 >> distance).into(),
        BinaryOp::CompareLess | BinaryOp::CompareGreater => a.cmp(&b) as i64,
    };
    Some(narrow(ty, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_is_javas() {
        let (min, max) = (i64::from(i32::MIN), i64::from(i32::MAX));
        for (op, ty, a, b, expected) in [
            (BinaryOp::Add, Number::Int, max, 1, Some(min)),
            (BinaryOp::Add, Number::Long, max, 1, Some(max + 1)),
            (BinaryOp::Div, Number::Int, min, -1, Some(min)),
            (BinaryOp::Div, Number::Long, i64::MIN, -1, Some(i64::MIN)),
            (BinaryOp::Rem, Number::Int, -7, 2, Some(-1)),
            (BinaryOp::Rem, Number::Int, 1, 0, None),
            (BinaryOp::Shl, Number::Int, 1, 33, Some(2)),
            (BinaryOp::Ushr, Number::Int, -1, 0, Some(-1)),
            (BinaryOp::Ushr, Number::Int, -1, 28, Some(15)),
            (BinaryOp::Ushr, Number::Long, -1, 60, Some(15)),
            (BinaryOp::ReverseSub, Number::Int, 1, 5, Some(4)),
            (BinaryOp::CompareLess, Number::Long, i64::MIN, 1, Some(-1)),
        ] {
            assert_eq!(binary(op, ty, a, b), expected, "{op:?} {ty:?} {a} {b}");
        }
        assert_eq!(unary(UnaryOp::ToChar, -1), 0xffff);
        assert_eq!(unary(UnaryOp::ToByte, 0x80), -128);
    }
}
