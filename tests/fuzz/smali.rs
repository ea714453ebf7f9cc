//! Any text is a program whose listing can be printed, which follows each index in it, or an error.
#![no_main]

mod common;

libfuzzer_sys::fuzz_target!(init: common::one_thread(), |bytes: &[u8]| {
    let read = dexcert::Program::from_smali(&[&String::from_utf8_lossy(bytes)]);
    std::hint::black_box(read.map_or_else(|error| error.to_string(), |read| read.to_string()));
});
