//! DEX's encodings of numbers and strings.

use crate::program::strings::to_utf16;

/// Bytes being written. Numbers are little-endian.
#[derive(Default)]
pub(super) struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn offset(&self) -> u32 {
        self.0.len() as u32
    }

    pub fn align(&mut self) {
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    pub fn u16s(&mut self, values: impl IntoIterator<Item = u16>) {
        self.0.extend(values.into_iter().flat_map(u16::to_le_bytes));
    }

    pub fn u32s(&mut self, values: impl IntoIterator<Item = u32>) {
        self.0.extend(values.into_iter().flat_map(u32::to_le_bytes));
    }

    pub fn uleb128(&mut self, mut value: u32) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    pub fn sleb128(&mut self, mut value: i32) {
        while !(-0x40..0x40).contains(&value) {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8 & 0x7f);
    }

    /// A `string_data_item`: the length in UTF-16, and then modified UTF-8.
    pub fn string(&mut self, text: &str) {
        let units = to_utf16(text);
        self.uleb128(units.len() as u32);
        for unit in units {
            let tail = |shift: u32| 0x80 | (unit >> shift) as u8 & 0x3f;
            match unit {
                0x01..=0x7f => self.0.push(unit as u8),
                0 | 0x80..=0x7ff => self.0.extend([0xc0 | (unit >> 6) as u8, tail(0)]),
                _ => self.0.extend([0xe0 | (unit >> 12) as u8, tail(6), tail(0)]),
            }
        }
        self.0.push(0);
    }
}
