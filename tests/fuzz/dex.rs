//! Any bytes are a program whose listing can be printed, which follows each index in it, or an error.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(init: common::one_thread(), |bytes: &[u8]| {
    // Else the checksum would refuse nearly every mutant before its classes were linked.
    let mut sealed = bytes.to_vec();
    if let Some(rest) = bytes.get(12..) {
        sealed[8..12].copy_from_slice(&simd_adler32::adler32(&rest).to_le_bytes());
    }
    let text = dexcert::Program::from_dex(&sealed).map_or_else(|error| error.to_string(), |read| read.to_string());
    std::hint::black_box(text);
});
