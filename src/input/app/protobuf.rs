//! The XML and the resource table of an app bundle. The field numbers are those of aapt2's `Resources.proto`.

use super::table::Table;
use super::xml::{Attribute, Element, Text, Value};
use crate::input::error::Malformed;

/// An encoded message, and where it starts in its file.
#[derive(Clone, Copy, Default)]
struct Message<'a> {
    bytes: &'a [u8],
    offset: usize,
}

enum Field<'a> {
    Number(u64),
    Bytes(Message<'a>),
}

impl<'a> Message<'a> {
    fn take(&mut self, size: u64) -> Result<Message<'a>, Malformed> {
        let split = usize::try_from(size).ok().and_then(|size| self.bytes.split_at_checked(size));
        let (bytes, rest) = split.ok_or_else(|| Malformed::offset(self.offset, "a field is cut short"))?;
        let taken = Message { bytes, offset: self.offset };
        *self = Message { bytes: rest, offset: self.offset + bytes.len() };
        Ok(taken)
    }

    fn varint(&mut self) -> Result<u64, Malformed> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.take(1)?.bytes[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed::offset(self.offset, "a number is too long"))
    }

    /// Each field with this number.
    fn fields(mut self, number: u64) -> Result<Vec<Field<'a>>, Malformed> {
        let mut fields = Vec::new();
        while !self.bytes.is_empty() {
            let key = self.varint()?;
            let field = match key & 7 {
                0 => Field::Number(self.varint()?),
                1 => Field::Bytes(self.take(8)?),
                2 => Field::Bytes(self.varint().and_then(|size| self.take(size))?),
                5 => Field::Bytes(self.take(4)?),
                _ => return Err(Malformed::offset(self.offset, "this is not a protocol buffer")),
            };
            fields.extend((key >> 3 == number).then_some(field));
        }
        Ok(fields)
    }

    fn all(self, number: u64) -> Result<Vec<Message<'a>>, Malformed> {
        let message = |field| if let Field::Bytes(message) = field { Some(message) } else { None };
        Ok(self.fields(number)?.into_iter().filter_map(message).collect())
    }

    fn optional(self, number: u64) -> Result<Option<Message<'a>>, Malformed> {
        Ok(self.all(number)?.pop())
    }

    fn one(self, number: u64) -> Result<Message<'a>, Malformed> {
        Ok(self.optional(number)?.unwrap_or_default())
    }

    fn text(self, number: u64) -> Result<Text, Malformed> {
        Ok(String::from_utf8_lossy(self.one(number)?.bytes).into())
    }

    fn optional_number(self, number: u64) -> Result<Option<u32>, Malformed> {
        Ok(if let Some(Field::Number(value)) = self.fields(number)?.pop() {
            Some(value as u32)
        } else {
            None
        })
    }

    fn number(self, number: u64) -> Result<u32, Malformed> {
        Ok(self.optional_number(number)?.unwrap_or(0))
    }
}

/// Whether a file starts as an `XmlNode` does: with its element, or with its position.
pub fn may_be_xml(head: &[u8], _size: u64) -> bool {
    matches!(head, [0x0a | 0x1a, ..])
}

pub fn document(bytes: &[u8]) -> Result<Vec<Element>, Malformed> {
    let (mut nodes, mut elements) = (vec![(Message { bytes, offset: 0 }, 0)], Vec::new());
    while let Some((node, depth)) = nodes.pop() {
        let Some(element) = node.optional(1)? else { continue };
        let attributes = element.all(4)?.into_iter().map(attribute).collect::<Result<_, _>>()?;
        elements.push(Element { tag: element.text(3)?, attributes, depth });
        nodes.extend(element.all(5)?.into_iter().rev().map(|child| (child, depth + 1)));
    }
    Ok(elements)
}

fn attribute(message: Message) -> Result<Attribute, Malformed> {
    let name = message.one(1)?.bytes.is_empty().then(|| message.text(2)).transpose()?;
    let value = message.optional(6)?.map_or_else(|| message.text(3).map(Value::Text), item)?;
    Ok(Attribute { id: message.number(5)?, name, value })
}

fn item(item: Message) -> Result<Value, Malformed> {
    if let Some(reference) = item.optional(1)? {
        return Ok(match (reference.number(1)?, reference.number(2)?) {
            (_, 0) => Value::Other,
            (0, id) => Value::Reference(id),
            (_, id) => Value::Themed(id),
        });
    }
    // Three kinds of string, and the path of a file.
    for kind in 2..=5 {
        if let Some(string) = item.optional(kind)? {
            return string.text(1).map(Value::Text);
        }
    }
    // A primitive that is decimal, hexadecimal or boolean.
    for kind in 6..=8 {
        if let Some(number) = item.one(7)?.optional_number(kind)? {
            return Ok(Value::Number(number));
        }
    }
    Ok(Value::Other)
}

/// Adds the resources of `resources.pb`, in every configuration, to `table`.
pub fn table(bytes: &[u8], table: &mut Table) -> Result<(), Malformed> {
    let id = |message: Message| message.one(1)?.number(1);
    for package in (Message { bytes, offset: 0 }).all(2)? {
        let package_id = id(package)?;
        for ty in package.all(3)? {
            let first = package_id << 24 | id(ty)? << 16;
            for entry in ty.all(3)? {
                let id = first | id(entry)?;
                entry.all(6)?.into_iter().try_for_each(|configured| value(configured.one(2)?, id, table))?;
            }
        }
    }
    Ok(())
}

fn value(value: Message, id: u32, table: &mut Table) -> Result<(), Malformed> {
    if let Some(simple) = value.optional(4)? {
        table.add_value(id, item(simple)?);
    } else if let Some(style) = value.one(5)?.optional(2)? {
        table.add_parent(id, style.one(1)?.number(2)?);
        for entry in style.all(3)? {
            table.add_item(id, entry.one(3)?.number(2)?, item(entry.one(4)?)?);
        }
    }
    Ok(())
}
