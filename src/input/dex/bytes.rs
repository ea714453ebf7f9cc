//! Every read of a DEX file's bytes, and so every check of their bounds.

use std::sync::atomic::{AtomicU64, Ordering};

use super::Result;
use crate::input::error::Malformed;
use crate::input::limits;

/// The bytes of a file, and how many more may be decoded.
///
/// Items may share or overlap their data, so a small file could describe a huge program. Each cursor is
/// charged for what it has read when it is dropped, and none is made once the allowance is spent.
pub(super) struct Image<'a> {
    pub bytes: &'a [u8],
    allowance: u64,
    spent: AtomicU64,
}

impl<'a> Image<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let allowance = bytes.len() as u64 * limits::REREADS + limits::SLACK;
        Self { bytes, allowance, spent: AtomicU64::new(0) }
    }

    /// The error names no item, since which one passes the limit depends on the threads.
    pub fn check_allowance(&self) -> Result<()> {
        if self.spent.load(Ordering::Relaxed) <= self.allowance {
            return Ok(());
        }
        Err(Malformed::reread())
    }

    /// Counts work on `bytes` that were decoded earlier.
    pub fn charge(&self, bytes: usize) -> Result<()> {
        self.spent.fetch_add(bytes as u64, Ordering::Relaxed);
        self.check_allowance()
    }

    /// A cursor on the item at `offset`, which errors call `what`.
    pub fn at(&self, offset: usize, what: &'static str) -> Result<Cursor<'_>> {
        self.check_allowance()?;
        Ok(Cursor { image: self, start: offset, offset, what })
    }
}

pub(super) struct Cursor<'a> {
    image: &'a Image<'a>,
    start: usize,
    offset: usize,
    what: &'static str,
}

impl Drop for Cursor<'_> {
    fn drop(&mut self) {
        self.image.spent.fetch_add((self.offset - self.start) as u64, Ordering::Relaxed);
    }
}

impl<'a> Cursor<'a> {
    pub fn offset(&self) -> usize {
        self.offset
    }

    fn rest(&self) -> &'a [u8] {
        self.image.bytes.get(self.offset..).unwrap_or_default()
    }

    #[cold]
    fn past_end(&self) -> Malformed {
        let (what, end) = (self.what, self.image.bytes.len());
        Malformed::offset(self.offset, format!("{what} runs past the end of the file, at {end:#x}"))
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(|| self.past_end())?;
        self.offset += count;
        Ok(bytes)
    }

    /// `count` records of `N` bytes.
    pub fn records<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        Ok(self.bytes(count.saturating_mul(N))?.as_chunks().0)
    }

    /// The bytes before the next zero, which is taken too.
    pub fn until_zero(&mut self) -> Result<&'a [u8]> {
        let bytes =
            std::ffi::CStr::from_bytes_until_nul(self.rest()).map_err(|_| self.past_end())?.to_bytes();
        self.offset += bytes.len() + 1;
        Ok(bytes)
    }

    pub fn u8(&mut self) -> Result<u8> {
        Ok(self.bytes(1)?[0])
    }

    pub fn u16(&mut self) -> Result<u16> {
        Ok(u16::from_le_bytes(self.records(1)?[0]))
    }

    pub fn u32(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes(self.records(1)?[0]))
    }

    /// A 32-bit offset or count.
    pub fn size(&mut self) -> Result<usize> {
        Ok(self.u32()? as usize)
    }

    /// The value of a LEB128 number, and how many bits encoded it.
    fn leb128(&mut self) -> Result<(u32, u32)> {
        let (start, mut value) = (self.offset, 0);
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok((value, shift + 7));
            }
        }
        Err(Malformed::offset(start, format!("{} has a number of over five bytes", self.what)))
    }

    pub fn uleb128(&mut self) -> Result<u32> {
        Ok(self.leb128()?.0)
    }

    pub fn sleb128(&mut self) -> Result<i32> {
        let (value, bits) = self.leb128()?;
        let unused = 32u32.saturating_sub(bits);
        Ok((value << unused) as i32 >> unused)
    }
}
