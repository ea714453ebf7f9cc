//! Readers for DEX, smali and archives.

mod app;
mod archive;
mod dex;
mod error;
mod files;
mod limits;
mod loader;
mod packages;
mod smali;
pub mod text;

use std::path::{Path, PathBuf};

use crate::program::Program;
pub use error::{Error, Place};
pub use files::read;
use loader::Loader;

/// Reads files and folder trees as one program. Where two define a class, the earlier wins.
pub fn load(paths: &[PathBuf]) -> Result<Program, Error> {
    let mut loader = Loader::default();
    for path in paths {
        loader.add_path(path)?;
    }
    loader.finish()
}

/// Reads smali texts, each of one or more classes, as one program. Errors call them `source 1` and so on.
pub fn from_smali(sources: &[&str]) -> Result<Program, Error> {
    let mut loader = Loader::default();
    for (index, source) in sources.iter().enumerate() {
        loader.add_smali(Path::new(&format!("source {}", index + 1)), source.as_bytes())?;
    }
    loader.finish()
}

/// Reads the bytes of a DEX file as a program. Errors call it `classes.dex`.
pub fn from_dex(bytes: &[u8]) -> Result<Program, Error> {
    let mut loader = Loader::default();
    loader.add_dex(error::Source::file(Path::new("classes.dex")), bytes)?;
    loader.finish()
}

/// Whether `path` is a file of code, or a folder with one somewhere under it. It may still fail to load.
pub fn is_program(path: &Path) -> bool {
    // A folder that cannot be listed counts, so that loading it reports why.
    !files::find(path).is_ok_and(|(found, _)| found.is_empty())
}

#[cfg(test)]
pub(crate) mod tests;
