//! Every read of a class file's bytes, and so every check of their bounds.

use super::Result;
use crate::input::error::Malformed;

/// A stretch of the file, read from its front. Numbers are big-endian.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a> {
    pub rest: &'a [u8],
    /// Where in the file `rest` starts.
    pub offset: usize,
}

impl<'a> Bytes<'a> {
    pub fn fault(&self, message: impl Into<String>) -> Malformed {
        Malformed::offset(self.offset, message)
    }

    pub fn take(&mut self, count: usize) -> Result<Bytes<'a>> {
        let taken = self.rest.split_off(..count);
        let rest =
            taken.ok_or_else(|| self.fault("the class file, or one of its attributes, ends too soon"))?;
        self.offset += count;
        Ok(Bytes { rest, offset: self.offset - count })
    }

    fn number(&mut self, width: usize) -> Result<u64> {
        Ok(self.take(width)?.rest.iter().fold(0, |high, &low| high << 8 | u64::from(low)))
    }

    pub fn u8(&mut self) -> Result<u8> {
        Ok(self.number(1)? as u8)
    }

    pub fn u16(&mut self) -> Result<u16> {
        Ok(self.number(2)? as u16)
    }

    pub fn i32(&mut self) -> Result<i32> {
        Ok(self.number(4)? as i32)
    }

    pub fn i64(&mut self) -> Result<i64> {
        Ok(self.number(8)? as i64)
    }

    /// A 32-bit length, and that many bytes.
    pub fn sized(&mut self) -> Result<Bytes<'a>> {
        let length = self.number(4)?;
        self.take(length as usize)
    }

    /// A 16-bit count, and that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.u16()?).map(|_| item(self)).collect()
    }

    /// An index into the constant pool.
    pub fn index(&mut self) -> Result<Index> {
        Ok(Index { at: self.offset, entry: self.u16()? })
    }

    /// An index that may be zero, for none.
    pub fn optional_index(&mut self) -> Result<Option<Index>> {
        Ok(Some(self.index()?).filter(|index| index.entry != 0))
    }
}

/// An index into the constant pool, and where in the file it stands.
#[derive(Clone, Copy)]
pub(super) struct Index {
    pub entry: u16,
    pub at: usize,
}

impl Index {
    pub fn fault(self, message: impl Into<String>) -> Malformed {
        Malformed::offset(self.at, message)
    }
}
