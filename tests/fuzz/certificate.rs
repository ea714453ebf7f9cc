//! Any bytes are a certificate that holds, one that does not, or an error.
#![no_main]

mod common;

use std::io::{Read, Write};
use std::sync::LazyLock;

use dexcert::{Certificate, Policy};
use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};

const MAGIC: &[u8] = b"dexcert\0";

static POLICY: LazyLock<Policy> =
    LazyLock::new(|| Policy::parse("certified.toml", include_str!("seeds/certified.toml")).unwrap());

libfuzzer_sys::fuzz_target!(init: common::one_thread(), |bytes: &[u8]| {
    let read = Certificate::from_bytes(bytes);
    let verified = read.and_then(|certificate| dexcert::verify(&common::TRACKER, &POLICY, &[], &certificate));
    std::hint::black_box(verified.map_err(|error| error.to_string())).ok();
});

// The compact form is compressed, so its content is what gets mutated.
libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, most: usize, seed: u32| {
    let mut content = Vec::new();
    let unpacked =
        bytes[..size].strip_prefix(MAGIC).map(|stream| ZlibDecoder::new(stream).read_to_end(&mut content));
    if seed % 16 == 0 || !matches!(unpacked, Some(Ok(length)) if length < most) {
        return libfuzzer_sys::fuzzer_mutate(bytes, size, most);
    }
    let length = content.len();
    content.resize(most, 0);
    let length = libfuzzer_sys::fuzzer_mutate(&mut content, length, most);
    let mut encoder = ZlibEncoder::new(MAGIC.to_vec(), Compression::none());
    encoder.write_all(&content[..length]).unwrap();
    let packed = encoder.finish().unwrap();
    let size = packed.len().min(most);
    bytes[..size].copy_from_slice(&packed[..size]);
    size
});
