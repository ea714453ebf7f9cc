//! The boxes and `Math`. Functions that Java does not define exactly, such as `sin`, are left out.

use std::fmt::LowerExp;

use super::{Answer, Call, DONE, OBJECT, give, strings};
use crate::interpret::heap::{Contents, Heap, STRING};
use crate::interpret::machine::Machine;
use crate::interpret::{Location, Stop, Value, arithmetic};
use crate::program::{BinaryOp, Number, UnaryOp};

/// The primitive type that a class boxes.
pub fn primitive_of(class: &str) -> Option<&'static str> {
    Some(match class.strip_prefix("Ljava/lang/")? {
        "Boolean;" => "Z",
        "Byte;" => "B",
        "Short;" => "S",
        "Character;" => "C",
        "Integer;" => "I",
        "Long;" => "J",
        "Float;" => "F",
        "Double;" => "D",
        _ => return None,
    })
}

fn number(descriptor: &str) -> Number {
    match descriptor {
        "J" => Number::Long,
        "F" => Number::Float,
        "D" => Number::Double,
        _ => Number::Int,
    }
}

fn convert(value: Value, from: &str, to: &str) -> Result<Value, Stop> {
    arithmetic::unary(UnaryOp::Convert, number(from), number(to), value)?.stored_as(to)
}

/// `valueOf`, which keeps one box for each small integer.
pub fn boxed(heap: &mut Heap, class: &str, value: Value) -> Result<Value, Stop> {
    let is_cached = !matches!(primitive_of(class), Some("F" | "D"))
        && matches!(value, Value::Single(-128..=127) | Value::Wide(-128..=127));
    let (class, contents) = (heap.library_type(class)?, Contents::Values(vec![value]));
    Ok(if is_cached { heap.shared(class, contents)? } else { heap.allocate(class, contents)? }.into())
}

/// A number or a `boolean` as Java prints it.
pub(super) fn spell(value: Value, descriptor: &str) -> Result<String, Stop> {
    Ok(match descriptor {
        "Z" => (value.int()? != 0).to_string(),
        "J" => value.long()?.to_string(),
        "F" => spell_floating(value.float()?),
        "D" => spell_floating(value.double()?),
        _ => value.int()?.to_string(),
    })
}

/// The shortest decimal of two digits or more that gives the number back.
fn spell_floating<T: Copy + LowerExp + std::fmt::Debug + Into<f64>>(value: T) -> String {
    let wide: f64 = value.into();
    if !wide.is_finite() {
        return wide.to_string().replace("inf", "Infinity");
    }
    if wide == 0.0 || (1e-3..1e7).contains(&wide.abs()) {
        return format!("{value:?}");
    }
    let shortest = format!("{value:e}");
    if shortest.contains('.') { shortest } else { format!("{value:.1e}") }.replace('e', "E")
}

/// The order of `compare`, in which -0.0 is below 0.0 and NaN above all.
fn compare(a: Value, b: Value, descriptor: &str) -> Result<i32, Stop> {
    Ok(match descriptor {
        "I" => a.int()?.cmp(&b.int()?) as i32,
        "J" => a.long()?.cmp(&b.long()?) as i32,
        "F" | "D" => {
            convert(a, descriptor, "D")?.double()?.total_cmp(&convert(b, descriptor, "D")?.double()?) as i32
        }
        _ => a.int()?.wrapping_sub(b.int()?),
    })
}

fn hash(value: Value, descriptor: &str) -> Result<i32, Stop> {
    match convert(value, descriptor, descriptor)? {
        truth if descriptor == "Z" => Ok(if truth == Value::NULL { 1237 } else { 1231 }),
        Value::Wide(bits) => Ok((bits ^ (bits >> 32)) as i32),
        single => single.int(),
    }
}

pub(super) fn on_box(machine: &mut Machine, this: Location, call: Call) -> Answer {
    let class = machine.heap.class_name(this);
    let own = primitive_of(class).unwrap_or_default();
    if call.name == "<init>" {
        if call.parameters != [own] {
            return Ok(None);
        }
        machine.heap.fill(this, Contents::Values(call.arguments.to_vec()))?;
        return DONE;
    }
    let value = machine.heap.values(this)?[0];
    match call.shape() {
        (name, []) if name.ends_with("Value") && call.result.len() == 1 => {
            give(convert(value, own, call.result)?)
        }
        ("toString", []) => give(strings::string_of(machine, value, own)?),
        ("hashCode", []) => give(hash(value, own)?),
        ("equals", [OBJECT]) => match call.arguments[0].reference()? {
            Some(other) if machine.heap.class_name(other) == class => {
                give(compare(value, machine.heap.values(other)?[0], own)? == 0)
            }
            _ => give(false),
        },
        ("compareTo", &[other]) if other == class => {
            let other = machine.heap.dereference(call.arguments[0])?;
            give(compare(value, *machine.heap.values(other)?.first().unwrap_or(&Value::NULL), own)?)
        }
        _ => Ok(None),
    }
}

/// The static methods of a box.
pub(super) fn of_class(machine: &mut Machine, class: &str, call: Call) -> Answer {
    let own = primitive_of(class).unwrap_or_default();
    let are_own = call.parameters.iter().all(|&parameter| parameter == own);
    match (call.name, call.parameters, call.arguments) {
        ("valueOf", _, &[value]) if are_own => give(boxed(&mut machine.heap, class, value)?),
        ("toString", _, &[value]) if are_own => give(strings::string_of(machine, value, own)?),
        ("hashCode", _, &[value]) if are_own => give(hash(value, own)?),
        ("compare", _, &[a, b]) if are_own => give(compare(a, b, own)?),
        ("min" | "max" | "signum", ..) => math(machine, call),
        ("isNaN", _, &[value]) => give(convert(value, own, "D")?.double()?.is_nan()),
        ("isInfinite", _, &[value]) => give(convert(value, own, "D")?.double()?.is_infinite()),
        ("floatToIntBits" | "doubleToLongBits", _, &[value]) => give(convert(value, own, own)?),
        ("floatToRawIntBits" | "doubleToRawLongBits" | "intBitsToFloat" | "longBitsToDouble", _, &[bits]) => {
            give(bits)
        }
        ("bitCount", ["I"], &[value]) => give(value.int()?.count_ones() as i32),
        ("bitCount", ["J"], &[value]) => give(value.long()?.count_ones() as i32),
        ("parseInt" | "parseLong", [STRING], &[string]) => {
            let text =
                if string == Value::NULL { Default::default() } else { strings::read(machine, string)? };
            let text = String::from_utf16_lossy(&text);
            let parsed = if own == "I" {
                text.parse::<i32>().map(Value::from)
            } else {
                text.parse::<i64>().map(Value::from)
            };
            match parsed {
                // Java also reads the digits of other scripts.
                Err(_) if text.contains(|c: char| c.is_numeric() && !c.is_ascii()) => Ok(None),
                Err(_) => Err(machine.heap.raise("NumberFormatException", None)),
                Ok(value) => give(value),
            }
        }
        _ => Ok(None),
    }
}

pub(super) fn math(machine: &mut Machine, call: Call) -> Answer {
    let Some(&ty @ ("I" | "J" | "F" | "D")) = call.parameters.first() else { return Ok(None) };
    let widest = if matches!(ty, "F" | "D") { "D" } else { "J" };
    let widened =
        call.arguments.iter().zip(call.parameters).map(|(&value, from)| convert(value, from, widest));
    let result = match (widest, &widened.collect::<Result<Vec<_>, _>>()?[..]) {
        ("D", &[a]) => floating(call.name, a.double()?, None).map(Value::from),
        ("D", &[a, b]) => floating(call.name, a.double()?, Some(b.double()?)).map(Value::from),
        (_, &[a]) if call.name == "abs" => Some(a.long()?.wrapping_abs().into()),
        (_, &[a]) if call.name == "signum" => Some(a.long()?.signum().into()),
        (_, &[a, b]) => return integral(machine, call, a.long()?, b.long()?),
        _ => None,
    };
    Ok(result.map(|result| convert(result, widest, call.result)).transpose()?)
}

/// Each of these is exact for a `float` too, when it is done on `double`s.
fn floating(name: &str, a: f64, b: Option<f64>) -> Option<f64> {
    Some(match (name, b) {
        ("abs", None) => a.abs(),
        ("sqrt", None) => a.sqrt(),
        ("floor", None) => a.floor(),
        ("ceil", None) => a.ceil(),
        ("rint", None) => a.round_ties_even(),
        ("round", None) => a.floor() + f64::from(a - a.floor() >= 0.5),
        ("signum", None) if a == 0.0 => a,
        ("signum", None) => a.signum(),
        ("min" | "max", Some(b)) if a.is_nan() || b.is_nan() => f64::NAN,
        ("min", Some(b)) => std::cmp::min_by(a, b, f64::total_cmp),
        ("max", Some(b)) => std::cmp::max_by(a, b, f64::total_cmp),
        _ => return None,
    })
}

fn integral(machine: &mut Machine, call: Call, a: i64, b: i64) -> Answer {
    let result = match call.name {
        "min" => a.min(b),
        "max" => a.max(b),
        "floorDiv" | "floorMod" => {
            let remainder = machine.binary(BinaryOp::Rem, Number::Long, a.into(), b.into())?.long()?;
            let borrow = i64::from(remainder != 0 && (remainder < 0) != (b < 0));
            if call.name == "floorDiv" { a.wrapping_div(b) - borrow } else { remainder + borrow * b }
        }
        name => {
            let exact = match name {
                "addExact" => a.checked_add(b),
                "subtractExact" => a.checked_sub(b),
                "multiplyExact" => a.checked_mul(b),
                _ => return Ok(None),
            };
            let fitting = exact.filter(|&exact| call.result == "J" || i32::try_from(exact).is_ok());
            let message = if call.result == "J" { "long overflow" } else { "integer overflow" };
            fitting.ok_or_else(|| machine.heap.raise("ArithmeticException", Some(message)))?
        }
    };
    give(convert(result.into(), "J", call.result)?)
}
