//! Encoded values: the initial values of static fields, and the arguments of call sites.

use super::bytes::Bytes;
use super::tables::{Tables, constant_parts};
use crate::program::{CallSite, Constant, Field};

const NULL: u8 = 0x1e;
const BOOLEAN: u8 = 0x1f;

impl Bytes {
    /// The `encoded_array` of a call site. None if an argument is a dynamic constant.
    pub fn call_site(&mut self, tables: &Tables, site: &CallSite) -> Option<()> {
        let link = [
            Constant::MethodHandle(site.bootstrap),
            Constant::String(site.name),
            Constant::MethodType(site.proto),
        ];
        self.uleb128((link.len() + site.arguments.len()) as u32);
        link.iter().chain(&site.arguments).try_for_each(|argument| {
            let is_long = matches!(*argument, Constant::Integer(value) if i32::try_from(value).is_err());
            self.value(tables, argument, if is_long { "J" } else { "I" })
        })
    }

    /// The `encoded_array` of some static fields.
    pub fn initial_values(&mut self, tables: &Tables, fields: &[&Field]) -> Option<()> {
        self.uleb128(fields.len() as u32);
        fields.iter().try_for_each(|field| {
            let ty = tables.symbols.field(field.reference).ty;
            let default = match tables.symbols.descriptor(ty) {
                "F" => Constant::Float(0),
                "D" => Constant::Double(0),
                _ if tables.symbols.is_reference(ty) => Constant::Null,
                _ => Constant::Integer(0),
            };
            self.value(tables, field.initial.as_ref().unwrap_or(&default), tables.symbols.descriptor(ty))
        })
    }

    /// Writes the constant at its full width. `integer` is the type that it has if it is an integer.
    fn value(&mut self, tables: &Tables, constant: &Constant, integer: &str) -> Option<()> {
        let (kind, width, bits): (u8, u8, u64) = match (constant, integer) {
            (Constant::Null, _) => (NULL, 0, 0),
            (&Constant::Integer(value), "Z") => (BOOLEAN | u8::from(value != 0) << 5, 0, 0),
            (&Constant::Integer(value), "B") => (0x00, 1, value as u64),
            (&Constant::Integer(value), "S") => (0x02, 2, value as u64),
            (&Constant::Integer(value), "C") => (0x03, 2, value as u64),
            (&Constant::Integer(value), "I") => (0x04, 4, value as u64),
            (&Constant::Integer(value), _) => (0x06, 8, value as u64),
            (&Constant::Float(bits), _) => (0x10, 4, bits.into()),
            (&Constant::Double(bits), _) => (0x11, 8, bits),
            _ => constant_parts(constant).map(|(kind, pool, id)| (kind, 2, tables.index(pool, id).into()))?,
        };
        self.0.push(kind | width.saturating_sub(1) << 5);
        self.0.extend(&bits.to_le_bytes()[..width.into()]);
        Some(())
    }
}
