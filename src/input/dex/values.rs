//! Encoded values: the initial values of static fields, and the arguments of call sites.

use super::Result;
use super::bytes::Cursor;
use super::pools::Pools;
use crate::input::error::Malformed;
use crate::program::Constant;

/// The parts of an array or annotation that are still to be read.
struct Open {
    left: u32,
    named: bool,
}

/// Reads an `encoded_array`. Arrays and annotations within it nest to any depth, and are not kept.
pub(super) fn array(cursor: &mut Cursor, pools: &Pools) -> Result<Vec<Constant>> {
    let mut values = Vec::new();
    let mut open = vec![Open { left: cursor.uleb128()?, named: false }];
    while let Some(innermost) = open.last_mut() {
        if innermost.left == 0 {
            open.pop();
            continue;
        }
        innermost.left -= 1;
        if innermost.named {
            cursor.uleb128()?;
        }
        let outermost = open.len() == 1;
        let value = value(cursor, pools, &mut open)?;
        if outermost {
            values.push(value);
        }
    }
    Ok(values)
}

/// Reads one value, or only the start of an array or annotation, which it adds to `open`.
fn value(cursor: &mut Cursor, pools: &Pools, open: &mut Vec<Open>) -> Result<Constant> {
    let at = cursor.offset();
    let tag = cursor.u8()?;
    let (kind, size) = (tag & 0x1f, u32::from(tag >> 5) + 1);
    let mut unsigned = |widest: u32| {
        if size > widest {
            return Err(Malformed::offset(at, format!("a value of {size} bytes is too long for its type")));
        }
        Ok(cursor.bytes(size as usize)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    };
    // Integers leave out their high bytes, and floating-point numbers their low ones.
    let missing = 64 - 8 * size;
    let signed = |value: u64| Constant::Integer((value << missing) as i64 >> missing);
    Ok(match kind {
        0x00 => signed(unsigned(1)?),
        0x02 => signed(unsigned(2)?),
        0x03 => Constant::Integer(unsigned(2)? as i64),
        0x04 => signed(unsigned(4)?),
        0x06 => signed(unsigned(8)?),
        0x10 => Constant::Float((unsigned(4)? << missing >> 32) as u32),
        0x11 => Constant::Double(unsigned(8)? << missing),
        0x15 => Constant::MethodType(pools.protos.get(unsigned(4)? as u32, at)?),
        0x16 => Constant::MethodHandle(pools.handles.get(unsigned(4)? as u32, at)?),
        0x17 => Constant::String(pools.strings.get(unsigned(4)? as u32, at)?),
        0x18 => Constant::Type(pools.types.get(unsigned(4)? as u32, at)?),
        // A field, a method or an enum.
        0x19..=0x1b => unsigned(4).map(|_| Constant::Other)?,
        // An array, or an annotation, which starts with its type.
        0x1c | 0x1d => {
            let named = kind == 0x1d;
            if named {
                cursor.uleb128()?;
            }
            open.push(Open { left: cursor.uleb128()?, named });
            Constant::Other
        }
        0x1e => Constant::Null,
        0x1f if size <= 2 => Constant::Integer(i64::from(size) - 1),
        _ => return Err(Malformed::offset(at, format!("unknown kind of value, {tag:#04x}"))),
    })
}
