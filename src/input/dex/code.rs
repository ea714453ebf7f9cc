//! A `code_item`: a method's frame, instructions, try ranges and lines.

use super::bytes::Cursor;
use super::instructions::Units;
use super::{Dex, Result};
use crate::input::error::Malformed;
use crate::program::{Access, Body, Code, Handler, MethodRef};

impl Dex<'_> {
    pub(super) fn code(&self, offset: usize, method: MethodRef, access: Access) -> Result<Code> {
        let mut cursor = self.image.at(offset, "the code")?;
        let mut body = Body::new(cursor.u16()?, cursor.u16()?);
        let (_outs, tries, debug, length) = (cursor.u16()?, cursor.u16()?, cursor.size()?, cursor.size()?);
        let units = Units { offset: cursor.offset(), units: cursor.records(length)? };
        self.instructions(&units, &mut body)?;
        if tries > 0 {
            cursor.records::<2>(length % 2)?;
            self.tries(&mut cursor, tries, length, &mut body)?;
        }
        if debug != 0 {
            // Android runs a method whatever its debug information is.
            self.lines(debug, length, &mut body).ok();
        }
        body.finish(self.builder, method, access).map_err(|fault| {
            Malformed::offset(fault.pc.map_or(offset, |pc| units.offset_of(pc)), fault.message)
        })
    }

    fn tries(&self, cursor: &mut Cursor, count: u16, length: usize, body: &mut Body) -> Result<()> {
        let lists = cursor.offset() + 8 * usize::from(count);
        for _ in 0..count {
            let at = cursor.offset();
            let (start, covered, list) = (cursor.u32()?, cursor.u16()?, cursor.u16()?);
            let end = start.saturating_add(covered.into());
            if end as usize > length {
                return Err(Malformed::offset(at, "a try range runs past the end of the code"));
            }
            body.add_try(start, end, self.handlers(lists + usize::from(list))?);
        }
        Ok(())
    }

    fn handlers(&self, offset: usize) -> Result<Vec<Handler>> {
        let mut cursor = self.image.at(offset, "a list of handlers")?;
        // The sign says whether a catch-all follows the typed handlers.
        let count = cursor.sleb128()?;
        let mut handlers = Vec::new();
        for _ in 0..count.unsigned_abs() {
            let class = Some(self.pools.types.get(cursor.uleb128()?, offset)?);
            handlers.push(Handler { class, target: cursor.uleb128()? });
        }
        if count <= 0 {
            handlers.push(Handler { class: None, target: cursor.uleb128()? });
        }
        Ok(handlers)
    }

    /// Runs the state machine of a `debug_info_item`, which methods of different lengths may share.
    fn lines(&self, offset: usize, length: usize, body: &mut Body) -> Result<()> {
        const FIRST_SPECIAL: u8 = 0x0a;
        const LINE_BASE: i32 = -4;
        const LINE_RANGE: u8 = 15;
        let mut cursor = self.image.at(offset, "the debug information")?;
        let (mut pc, mut line) = (0u32, cursor.uleb128()?);
        let mut operands = cursor.uleb128()?;
        while (pc as usize) < length {
            for _ in 0..std::mem::take(&mut operands) {
                cursor.uleb128()?;
            }
            match cursor.u8()? {
                0x00 => break,
                0x01 => pc = pc.saturating_add(cursor.uleb128()?),
                0x02 => line = line.wrapping_add_signed(cursor.sleb128()?),
                // Local variables, prologues, epilogues and source files are not kept.
                0x03 => operands = 3,
                0x04 => operands = 4,
                0x05 | 0x06 | 0x09 => operands = 1,
                0x07 | 0x08 => {}
                special => {
                    let step = special - FIRST_SPECIAL;
                    line = line.wrapping_add_signed(LINE_BASE + i32::from(step % LINE_RANGE));
                    pc += u32::from(step / LINE_RANGE);
                    body.add_line(pc, line);
                }
            }
        }
        Ok(())
    }
}
