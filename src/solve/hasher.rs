//! A hasher for facts that keeps neighbouring variables in neighbouring buckets.
//!
//! A method's variables are numbered together, and most constraints stay within one method, so most
//! look-ups then land on memory that has just been used.

use std::hash::BuildHasherDefault;

pub type Locality = BuildHasherDefault<Hasher>;

/// How many low bits of a fact's last field pick its bucket within a run of buckets.
const RUN_BITS: u32 = 4;

#[derive(Default)]
pub struct Hasher {
    earlier: u64,
    last: u32,
}

/// Multiplies by 2⁶⁴ over the golden ratio, and folds the high half into the low one.
fn scramble(value: u64) -> u64 {
    let product = u128::from(value) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

impl std::hash::Hasher for Hasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, value: u32) {
        self.earlier = self.earlier.rotate_left(32) ^ u64::from(std::mem::replace(&mut self.last, value));
    }

    fn finish(&self) -> u64 {
        let offset = u64::from(self.last) & ((1 << RUN_BITS) - 1);
        // The table takes the bucket from the low bits, and a tag from the top seven.
        scramble(self.earlier << 32 ^ u64::from(self.last >> RUN_BITS)).wrapping_add(offset | offset << 57)
    }
}
