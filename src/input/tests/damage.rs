//! Truncated and mutated inputs either load as a program that keeps its promises, or get a located error.

use crate::input::{self, Error, Place};
use crate::program::Program;
use fastrand::Rng;
use zip::CompressionMethod::{Deflated, Stored};

use super::{FIXTURES, archive, dex, seal, smali};

/// Mutants of each fixture. Set `DEXCERT_MUTANTS` for a longer run.
pub fn rounds() -> usize {
    std::env::var("DEXCERT_MUTANTS").map_or(600, |count| count.parse().unwrap())
}

/// Says whether the input loaded. Printing a program follows every index in it.
fn loads(result: Result<Program, Error>, placed: impl Fn(&Error) -> bool) -> bool {
    match &result {
        Ok(program) => assert!(program.to_string().lines().count() >= program.methods.len()),
        Err(error) => assert!(placed(error), "{error}"),
    }
    result.is_ok()
}

fn loads_dex(bytes: &[u8]) -> bool {
    loads(input::from_dex(bytes), |error| matches!(error.place, Some(Place::Offset(_))))
}

fn loads_smali(text: &str) -> bool {
    let lines = 1..=text.split('\n').count();
    loads(
        input::from_smali(&[text]),
        |error| matches!(error.place, Some(Place::Line(line)) if lines.contains(&line)),
    )
}

pub fn mutate(bytes: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..bytes.len() - 4);
        match random.u8(..4) {
            0 => bytes[at] ^= 1 << random.u8(..8),
            1 => bytes[at] = random.u8(..),
            2 => bytes[at] = 0,
            _ => bytes[at..at + random.usize(1..5)].fill(0xff),
        }
    }
    bytes
}

#[test]
fn truncated_dex() {
    for bytes in FIXTURES.map(dex) {
        for length in 0..bytes.len() {
            let mut cut = bytes[..length].to_vec();
            assert!(!loads_dex(&cut));
            // With a header that agrees, and no map, the cut is met by whatever reads there.
            if length >= 0x70 && length % 7 == 0 {
                cut[0x20..0x24].copy_from_slice(&(length as u32).to_le_bytes());
                cut[0x34..0x38].copy_from_slice(&0x2cu32.to_le_bytes());
                seal(&mut cut);
                loads_dex(&cut);
            }
        }
    }
}

#[test]
fn mutated_dex() {
    let mut random = Rng::with_seed(1);
    for bytes in FIXTURES.map(dex) {
        let mutant_loads = |_: &usize| {
            let mut mutant = mutate(&bytes, &mut random);
            seal(&mut mutant);
            loads_dex(&mutant)
        };
        let loaded = (0..rounds()).filter(mutant_loads).count();
        assert!(0 < loaded && loaded < rounds());
    }
}

#[test]
fn truncated_smali() {
    let text = smali("Syntax");
    let loaded = text.char_indices().filter(|&(length, _)| loads_smali(&text[..length])).count();
    assert!(0 < loaded && loaded < text.len() / 10, "only a cut between members leaves a class");
}

#[test]
fn mutated_smali() {
    let mut random = Rng::with_seed(2);
    let odd =
        ["", "\"", "'", "\\", "`", "é", "😀", "{", "}", ":", "[", "-", "\n", "65535", "0x7fffffff", "nop\n"];
    for text in FIXTURES.map(smali) {
        let pieces: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        let lines: Vec<&str> = text.split_inclusive('\n').collect();
        let mutant_loads = |_: &usize| {
            let mut parts = if random.bool() { pieces.clone() } else { lines.clone() };
            for _ in 0..random.usize(1..3) {
                let (at, other) = (random.usize(..parts.len()), random.usize(..parts.len()));
                parts[at] = if random.bool() { parts[other] } else { odd[other % odd.len()] };
            }
            loads_smali(&parts.concat())
        };
        let loaded = (0..rounds()).filter(mutant_loads).count();
        assert!(0 < loaded && loaded < rounds());
    }
}

#[test]
fn truncated_and_mutated_apk() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("app.apk");
    let loads_apk = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        loads(input::load(std::slice::from_ref(&path)), |error| {
            let located = error.place.is_some() || error.entry.is_some();
            error.path == path && (located || error.message == "the archive has no classes.dex")
        })
    };
    let (code, mut random) = (dex("Opcodes"), Rng::with_seed(3));
    let [packed, stored] =
        [Deflated, Stored].map(|method| archive(method, &[("classes.dex", &code), ("a", b"a")]));
    assert!(loads_apk(&packed) && loads_apk(&stored));
    assert!((0..packed.len()).all(|length| !loads_apk(&packed[..length])));
    for _ in 0..rounds() {
        loads_apk(&mutate(&packed, &mut random));
        // The directory is a small part of the file, so it gets mutants of its own.
        let (entries, directory) = stored.split_at(stored.len() - 160);
        loads_apk(&[entries, &mutate(directory, &mut random)].concat());
    }
}
