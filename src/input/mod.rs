//! Readers for DEX, smali, class files and archives.

mod app;
mod archive;
mod class;
mod dex;
mod error;
mod files;
mod jars;
pub mod limits;
mod loader;
mod mapping;
mod packages;
mod smali;
pub mod text;

use std::path::{Path, PathBuf};

use crate::program::Program;
pub use error::{Error, Place, printable};
pub use files::{read, read_at_most};
use loader::Loader;
pub use mapping::add_mapping;

/// Reads files and folder trees as one program. Where two define a class, the earlier wins.
pub fn load(paths: &[PathBuf]) -> Result<Program, Error> {
    let mut program = read_all(Loader::default(), paths)?.finish()?;
    mapping::add_bundled_mapping(&mut program, paths);
    Ok(program)
}

/// Like [`load`], but all that Android would refuse is an error, and the classes of a nest get the access to each
/// other that it would deny them.
pub fn load_for_android(paths: &[PathBuf]) -> Result<Program, Error> {
    let mut loader = read_all(Loader::strict(), paths)?;
    loader.keeps_platform_classes = true;
    let first = paths.first().map_or(Path::new(""), PathBuf::as_path);
    crate::jvm::open_nests(&mut loader.builder).map_err(|message| Error::new(first, message))?;
    loader.finish()
}

fn read_all(mut loader: Loader, paths: &[PathBuf]) -> Result<Loader, Error> {
    paths.iter().try_for_each(|path| loader.add_path(path))?;
    Ok(loader)
}

/// Reads the bytes of class files as one program. Errors call them `class 1` and so on, and any junk is one.
pub fn from_classes(files: &[&[u8]]) -> Result<Program, Error> {
    let mut loader = Loader::strict();
    for (index, bytes) in files.iter().enumerate() {
        loader.add_class_file(error::Source::file(Path::new(&format!("class {}", index + 1))), bytes)?;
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

/// Reads the bytes of a DEX file as a program. Errors call it `classes.dex`, and any junk is one.
pub fn from_dex(bytes: &[u8]) -> Result<Program, Error> {
    from_dex_files(&[bytes])
}

/// Likewise for several files, in order.
pub fn from_dex_files(files: &[impl AsRef<[u8]>]) -> Result<Program, Error> {
    let mut loader = Loader::strict();
    for bytes in files {
        loader.add_dex(error::Source::file(Path::new("classes.dex")), bytes.as_ref())?;
    }
    loader.finish()
}

/// Whether `path` is a file of code, or a folder with one somewhere under it. It may still fail to load.
pub fn is_program(path: &Path) -> bool {
    // A folder that cannot be listed counts, so that loading it reports why.
    !files::find(path).is_ok_and(|(found, _)| found.is_empty())
}

#[cfg(test)]
pub(crate) mod tests;
