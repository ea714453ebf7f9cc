//! The readers. `tests/fixtures/readers/rebuild` makes the DEX fixtures.

mod apps;
pub(crate) mod damage;
mod dex;
pub(crate) mod files;
mod lambdas;
mod machines;
mod smali;

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use crate::input;
use crate::program::{Code, Program};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const FIXTURES: [&str; 3] = ["Opcodes", "Syntax", "Lambdas"];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/readers").join(name)
}

fn dex(name: &str) -> Vec<u8> {
    std::fs::read(fixture(&format!("{name}.dex"))).unwrap()
}

fn smali(name: &str) -> String {
    std::fs::read_to_string(fixture(&format!("{name}.smali"))).unwrap()
}

/// Makes the checksum of one DEX file right again.
pub(crate) fn seal(dex: &mut [u8]) {
    let checksum = simd_adler32::adler32(&&dex[12..]);
    dex[8..12].copy_from_slice(&checksum.to_le_bytes());
}

pub fn archive(method: CompressionMethod, entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A class with one static method `f(I)V` of four registers, whose `body` starts on line 5.
fn class_with(body: &str) -> String {
    format!(
        ".class LA;\n.super Ljava/lang/Object;\n.method static f(I)V\n.registers 4\n{body}\n.end method\n"
    )
}

fn code_of<'a>(program: &'a Program, name: &str) -> &'a Code {
    let method = program.methods.iter().find(|method| program.symbols.method_text(method.reference) == name);
    method.and_then(|method| method.code.as_ref()).expect(name)
}

fn instructions(program: &Program, method: &str) -> Vec<String> {
    let code = code_of(program, method);
    (0..code.instructions.len()).map(|point| program.instruction_text(code, point as u32)).collect()
}

#[test]
fn dex_and_smali_give_the_same_program() {
    for name in FIXTURES {
        let (binary, text) =
            (input::from_dex(&dex(name)).unwrap(), input::from_smali(&[&smali(name)]).unwrap());
        assert_eq!(binary.to_string(), text.to_string(), "{name}");
    }
}
