//! The chunks and string pools that binary XML and `resources.arsc` are made of.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;

use super::xml::{Text, Value};
use crate::input::dex::mutf8;
use crate::input::error::Malformed;
use crate::input::limits;

pub const STRING_POOL: u16 = 0x0001;
const HEADER_BYTES: usize = 8;

/// A chunk, with its header.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub kind: u16,
    /// Where it starts in the file.
    pub offset: usize,
    pub header_size: usize,
    pub bytes: &'a [u8],
}

impl<'a> Chunk<'a> {
    /// The chunk at the start of `bytes`, which lie at `offset` in the file.
    pub fn read(bytes: &'a [u8], offset: usize) -> Result<Self, Malformed> {
        let rest = Chunk { kind: 0, offset, header_size: 0, bytes };
        let (kind, header_size, size) = (rest.u16(0)?, rest.u16(2)?.into(), rest.u32(4)? as usize);
        match bytes.get(..size) {
            Some(bytes) if (HEADER_BYTES..=size).contains(&header_size) => {
                Ok(Chunk { kind, offset, header_size, bytes })
            }
            Some(_) => Err(rest.fault(2, "a chunk's header does not fit it")),
            None => Err(rest.fault(4, format!("a chunk of {size} bytes is cut short"))),
        }
    }

    /// The chunks after the header, up to and including the first that is malformed.
    pub fn children(self) -> impl Iterator<Item = Result<Chunk<'a>, Malformed>> {
        let mut next = self.header_size;
        std::iter::from_fn(move || {
            let rest = self.bytes.get(next..).filter(|rest| rest.len() >= HEADER_BYTES)?;
            let child = Chunk::read(rest, self.offset + next);
            next += child.as_ref().map_or(rest.len(), |child| child.bytes.len());
            Some(child)
        })
    }

    pub fn fault(&self, at: usize, message: impl Into<String>) -> Malformed {
        Malformed::offset(self.offset.saturating_add(at), message)
    }

    fn array<const N: usize>(&self, at: usize) -> Result<[u8; N], Malformed> {
        let bytes = self.bytes.get(at..).and_then(<[u8]>::first_chunk);
        bytes.copied().ok_or_else(|| self.fault(0, "a chunk ends before its contents do"))
    }

    pub fn u8(&self, at: usize) -> Result<u8, Malformed> {
        self.array(at).map(u8::from_le_bytes)
    }

    pub fn u16(&self, at: usize) -> Result<u16, Malformed> {
        self.array(at).map(u16::from_le_bytes)
    }

    pub fn u32(&self, at: usize) -> Result<u32, Malformed> {
        self.array(at).map(u32::from_le_bytes)
    }
}

/// The strings of a file, decoded on demand as on Android, where a bad one that is never used does no harm.
pub struct Pool<'a> {
    chunk: Option<Chunk<'a>>,
    decoded: RefCell<HashMap<usize, Text>>,
    /// Strings and values may overlap, so a small file could describe a great many. This is what is left.
    allowance: Cell<usize>,
}

impl<'a> Pool<'a> {
    pub fn new(chunk: Option<Chunk<'a>>, file: Chunk) -> Self {
        let allowance = file.bytes.len() * limits::REREADS as usize + limits::SLACK as usize;
        Self { chunk, decoded: RefCell::default(), allowance: Cell::new(allowance) }
    }

    /// Counts work on `bytes` of the file.
    pub fn charge(&self, bytes: usize) -> Result<(), Malformed> {
        let left = self.allowance.get().checked_sub(bytes);
        self.allowance.set(left.unwrap_or(0));
        left.map(|_| ()).ok_or_else(Malformed::reread)
    }

    pub fn get(&self, index: u32) -> Result<Option<Text>, Malformed> {
        let Some((start, bytes, is_utf8)) = self.locate(index) else { return Ok(None) };
        if let Some(text) = self.decoded.borrow().get(&start) {
            return Ok(Some(text.clone()));
        }
        self.charge(bytes.len())?;
        let text: Text = if is_utf8 {
            // aapt2 writes a character beyond U+FFFF as two surrogates.
            let plain = str::from_utf8(bytes).ok().map(Into::into);
            plain.or_else(|| mutf8::decode(bytes)).unwrap_or_else(|| String::from_utf8_lossy(bytes)).into()
        } else {
            let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
            String::from_utf16_lossy(&units).into()
        };
        self.decoded.borrow_mut().insert(start, text.clone());
        Ok(Some(text))
    }

    fn locate(&self, index: u32) -> Option<(usize, &'a [u8], bool)> {
        let chunk = self.chunk.filter(|chunk| chunk.u32(8).is_ok_and(|count| index < count))?;
        let is_utf8 = chunk.u32(16).ok()? & 0x100 != 0;
        let offset = chunk.u32(chunk.header_size + 4 * index as usize).ok()? as usize;
        let start = chunk.u32(20).ok()? as usize + if is_utf8 { offset } else { offset & !1 };
        // A length takes a second unit if the first has its top bit set.
        let (width, mut at) = (if is_utf8 { 1 } else { 2 }, start);
        let mut unit = || {
            at += width;
            if is_utf8 { chunk.u8(at - 1).map(usize::from) } else { chunk.u16(at - 2).map(usize::from) }.ok()
        };
        let mut length = || {
            let (first, top) = (unit()?, 1 << (8 * width - 1));
            Some(if first & top == 0 { first } else { (first - top) << (8 * width) | unit()? })
        };
        // UTF-8 gives the length in UTF-16 units first.
        let size = if is_utf8 { length().and_then(|_| length())? } else { length()? * 2 };
        Some((start, chunk.bytes.get(at..at + size)?, is_utf8))
    }

    /// The value with this type code and data word.
    pub fn value(&self, kind: u8, data: u32) -> Result<Value, Malformed> {
        self.charge(4)?;
        Ok(match kind {
            0x01 | 0x07 if data != 0 => Value::Reference(data),
            0x02 | 0x08 => Value::Themed(data),
            0x03 => self.get(data)?.map_or(Value::Other, Value::Text),
            0x10..=0x1f => Value::Number(data),
            _ => Value::Other,
        })
    }

    /// The `Res_value` at `at` in `chunk`.
    pub fn value_at(&self, chunk: Chunk, at: usize) -> Result<Value, Malformed> {
        self.value(chunk.u8(at + 3)?, chunk.u32(at + 4)?)
    }
}
