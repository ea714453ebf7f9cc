//! The paths that a batch is to check.

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::{fs, iter};

use crate::input;

/// No system has paths this long, so such a line is not from a list of them.
const LONGEST_LINE: usize = 1 << 16;

pub(super) struct Inputs {
    /// An error ends the batch.
    pub paths: Box<dyn Iterator<Item = Result<PathBuf, String>> + Send>,
    /// None if the paths come as they are read.
    pub count: Option<usize>,
}

impl Inputs {
    /// The entries of `folder` that are programs and not hidden, sorted.
    pub fn within(folder: &Path) -> Result<Self, String> {
        let list = || fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>();
        let mut paths = list().map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
        let is_hidden =
            |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        paths.retain(|path| !is_hidden(path) && input::is_program(path));
        paths.sort();
        if paths.is_empty() {
            return Err(format!("{} has no program in it", folder.display()));
        }
        Ok(Self { count: Some(paths.len()), paths: Box::new(paths.into_iter().map(Ok)) })
    }

    /// The lines of standard input that are not blank.
    pub fn listed() -> Result<Self, String> {
        let next = || next_path(&mut io::stdin().lock()).transpose();
        let first = if io::stdin().is_terminal() { None } else { next() };
        let first = first.ok_or("name a folder, or give paths on standard input, one a line")??;
        Ok(Self { count: None, paths: Box::new(iter::once(Ok(first)).chain(iter::from_fn(next))) })
    }
}

fn next_path(list: &mut impl BufRead) -> Result<Option<PathBuf>, String> {
    loop {
        let mut line = Vec::new();
        match list.by_ref().take(LONGEST_LINE as u64).read_until(b'\n', &mut line) {
            Err(error) => return Err(format!("cannot read standard input: {error}")),
            Ok(0) => return Ok(None),
            Ok(length) if length == LONGEST_LINE || line.contains(&0) => {
                return Err("standard input must have one path a line, in UTF-8".to_owned());
            }
            Ok(_) => {}
        }
        let mut path = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        while let [rest @ .., b'\r' | b'\n'] = path {
            path = rest;
        }
        if !path.trim_ascii().is_empty() {
            return Ok(Some(path_of(path)));
        }
    }
}

#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_of(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}
