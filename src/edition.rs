//! The build script: it names the *edition*, a digest of all that decides how a certificate is read.
//!
//! A certificate numbers what the checker derives, so a change of a model or of a rule may shift its numbers. The
//! edition only tells `verify` when a refusal may be due to that. Soundness does not rest on it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

const FOLDERS: [&str; 10] = [
    "policies",
    "src/body",
    "src/checker",
    "src/facts",
    "src/heap",
    "src/input",
    "src/jvm",
    "src/outside",
    "src/policy",
    "src/program",
];

fn main() -> std::io::Result<()> {
    FOLDERS.iter().for_each(|folder| println!("cargo::rerun-if-changed={folder}"));
    let (mut pending, mut digest) = (FOLDERS.map(PathBuf::from).to_vec(), DefaultHasher::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            let mut entries =
                path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
            entries.sort();
            pending.extend(entries);
        } else if path
            .extension()
            .is_some_and(|ending| ["rs", "toml", "txt"].iter().any(|known| ending == *known))
        {
            std::fs::read_to_string(path)?.lines().for_each(|line| line.hash(&mut digest));
        }
    }
    println!("cargo::rustc-env=DEXCERT_EDITION={:016x}", digest.finish());
    Ok(())
}
