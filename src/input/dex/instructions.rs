//! Decodes instructions and their payloads.

use std::collections::BTreeMap;

use super::bytes::Cursor;
use super::{Dex, Result};
use crate::input::error::Malformed;
use crate::program::opcodes::{Format, Meaning, Operands};
use crate::program::{ArrayData, Body, Opcode};

const PACKED_SWITCH: u16 = 0x0100;
const SPARSE_SWITCH: u16 = 0x0200;
const ARRAY_DATA: u16 = 0x0300;

/// The code units of a method, and where in the file they start.
pub(super) struct Units<'a> {
    pub offset: usize,
    pub units: &'a [[u8; 2]],
}

impl Units<'_> {
    pub fn offset_of(&self, pc: u32) -> usize {
        self.offset + 2 * pc as usize
    }

    fn fault(&self, pc: u32, message: impl Into<String>) -> Malformed {
        Malformed::offset(self.offset_of(pc), message)
    }

    /// The five units from `pc`, which is the most an instruction has, with zeros past the end.
    #[inline]
    fn window(&self, pc: u32) -> [u16; 5] {
        if let Some(whole) = self.units.get(pc as usize..).and_then(<[_]>::first_chunk) {
            return whole.map(u16::from_le_bytes);
        }
        std::array::from_fn(|index| {
            self.units.get(pc as usize + index).map_or(0, |&unit| u16::from_le_bytes(unit))
        })
    }

    /// The opcode at `pc`, or none for a payload, and the pc after it.
    #[inline]
    fn step(&self, pc: u32) -> Result<(Option<&'static Opcode>, u32)> {
        let [first, size, low, high, _] = self.window(pc);
        let (opcode, length) = match first {
            PACKED_SWITCH => (None, 4 + 2 * u64::from(size)),
            SPARSE_SWITCH => (None, 2 + 4 * u64::from(size)),
            ARRAY_DATA => (None, 4 + (u64::from(size) * u64::from(join(low, high))).div_ceil(2)),
            _ => {
                let byte = first as u8;
                let unused =
                    || self.fault(pc, format!("opcode {byte:#04x} is unused, or only for optimised code"));
                let opcode = Opcode::from_byte(byte).ok_or_else(unused)?;
                (Some(opcode), opcode.format.units().into())
            }
        };
        match u64::from(pc) + length {
            end if end <= self.units.len() as u64 => Ok((opcode, end as u32)),
            _ => Err(self.fault(pc, "an instruction or payload runs past the end of the code")),
        }
    }
}

fn join(low: u16, high: u16) -> u32 {
    u32::from(low) | u32::from(high) << 16
}

impl Dex<'_> {
    pub(super) fn instructions(&self, units: &Units, body: &mut Body) -> Result<()> {
        // A first pass finds the payloads, which mostly follow the instructions that use them.
        let (mut payloads, mut count, mut pc) = (BTreeMap::new(), 0, 0);
        while (pc as usize) < units.units.len() {
            let (opcode, end) = units.step(pc)?;
            match opcode {
                Some(_) => count += 1,
                None => _ = payloads.insert(pc, None),
            }
            pc = end;
        }
        body.reserve(count);
        pc = 0;
        while (pc as usize) < units.units.len() {
            let (opcode, end) = units.step(pc)?;
            match opcode {
                Some(opcode) => {
                    let mut operands = self.operands(units, pc, opcode, body)?;
                    if opcode.format == Format::F31t {
                        operands.index =
                            self.payload(units, pc, opcode, operands.index, &mut payloads, body)?;
                    }
                    body.push(pc, opcode, &operands).map_err(|fault| units.fault(pc, fault.message))?;
                }
                None => body.skip_payload(pc),
            }
            pc = end;
        }
        Ok(())
    }

    fn operands(&self, units: &Units, pc: u32, opcode: &Opcode, body: &mut Body) -> Result<Operands> {
        use Format::*;
        let [first, second, third, fourth, fifth] = units.window(pc);
        let (byte, low, high) = (first >> 8, first >> 8 & 0xf, first >> 12);
        let (short, word) = (i64::from(second as i16), i64::from(join(second, third) as i32));
        let (registers, number) = match opcode.format {
            F10t => ([0; 3], i64::from(byte as i8)),
            F11n => ([low, 0, 0], i64::from(first as i16 >> 12)),
            F12x | F22t | F22s => ([low, high, 0], short),
            F22c => ([low, high, 0], second.into()),
            F10x | F11x | F20t | F21t | F21s | F22x => ([byte, second, 0], short),
            F21c | F35c | F3rc | F45cc | F4rcc => ([byte, 0, 0], second.into()),
            F21h => ([byte, 0, 0], short << if opcode.meaning == Meaning::ConstWide { 48 } else { 16 }),
            F23x | F22b => ([byte, second & 0xff, second >> 8], short >> 8),
            F32x => ([second, third, 0], 0),
            F30t | F31i | F31t | F31c => ([byte, 0, 0], word),
            F51l => ([byte, 0, 0], i64::from(join(second, third)) | i64::from(join(fourth, fifth)) << 32),
        };
        let at = units.offset_of(pc);
        let mut operands = Operands { registers, literal: number, ..Operands::NONE };
        operands.index = match opcode.pool() {
            Some(pool) => self.pools.resolve(pool, number as u32, at)?,
            None => pc.wrapping_add(number as u32),
        };
        if opcode.format.has_list() {
            let all = [third & 0xf, third >> 4 & 0xf, third >> 8 & 0xf, third >> 12, low];
            let listed =
                all.get(..high.into()).ok_or_else(|| units.fault(pc, "a list has over 5 registers"))?;
            operands.list = body.add_list(listed.iter().copied());
        } else if opcode.format.has_range() {
            let end = third
                .checked_add(byte)
                .ok_or_else(|| units.fault(pc, "a range runs past the last register"))?;
            operands.list = body.add_list(third..end);
        }
        if opcode.meaning == Meaning::InvokePolymorphic {
            operands.proto = self.pools.protos.get(fourth, at)?;
        }
        Ok(operands)
    }

    /// Adds the payload at `target` to `body`, and returns its number. `payloads` remembers those of array data.
    fn payload(
        &self,
        units: &Units,
        pc: u32,
        opcode: &Opcode,
        target: u32,
        payloads: &mut BTreeMap<u32, Option<u32>>,
        body: &mut Body,
    ) -> Result<u32> {
        let wrong =
            || units.fault(pc, format!("{} does not point at an aligned payload of its kind", opcode.name));
        let known = payloads.get_mut(&target).filter(|_| target.is_multiple_of(2)).ok_or_else(wrong)?;
        let mut cursor = self.image.at(units.offset_of(target), "a payload")?;
        let (kind, size) = (cursor.u16()?, cursor.u16()?);
        let keys: Vec<i32> = match (opcode.meaning, kind) {
            (Meaning::PackedSwitch, PACKED_SWITCH) => {
                let first = cursor.u32()? as i32;
                (0..size).map(|index| first.wrapping_add(index.into())).collect()
            }
            (Meaning::SparseSwitch, SPARSE_SWITCH) => integers(&mut cursor, size)?.collect(),
            (Meaning::FillArrayData, ARRAY_DATA) => {
                if !matches!(size, 1 | 2 | 4 | 8) {
                    return Err(units.fault(target, format!("an element of array data takes {size} bytes")));
                } else if let Some(number) = *known {
                    return Ok(number);
                }
                let count = cursor.size()?;
                let bytes = cursor.bytes(count * usize::from(size))?.to_vec();
                return Ok(*known.insert(body.add_array_data(ArrayData { width: size, bytes })));
            }
            _ => return Err(wrong()),
        };
        let targets = integers(&mut cursor, size)?.map(|distance| pc.wrapping_add_signed(distance));
        Ok(body.add_switch(keys.into_iter().zip(targets).collect()))
    }
}

fn integers<'a>(cursor: &mut Cursor<'a>, count: u16) -> Result<impl Iterator<Item = i32> + use<'a>> {
    Ok(cursor.records(count.into())?.iter().copied().map(i32::from_le_bytes))
}
