//! The file of a batch that can be resumed. It is its own record of what has been done.

use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use serde::Deserialize;

use crate::cli::{Failure, Status};
use crate::report::{SCHEMA, Verdict};

/// How each line starts.
const START: &[u8] = b"{\"input\":";

pub(super) struct Journal {
    file: File,
    path: PathBuf,
}

/// How each input that has a line ended. One that is listed twice gets two lines.
#[derive(Default)]
pub(super) struct Known(HashMap<String, Vec<Status>>);

impl Known {
    /// Uses up a line for `input`, if one is left.
    pub fn take(&mut self, input: &Path) -> Option<Status> {
        self.0.get_mut(&*input.to_string_lossy())?.pop()
    }
}

impl Journal {
    /// Opens or makes the file, and drops the part of a line that a kill may have left at its end.
    pub fn open(path: &Path) -> Result<(Self, Known), Failure> {
        let (file, known) =
            recover(path).map_err(|error| format!("cannot resume {}: {error}", path.display()))?;
        Ok((Self { file, path: path.to_owned() }, known))
    }

    /// Calls `render` with a stream that adds to the file, and takes no colour.
    pub fn append(
        mut self,
        render: impl FnOnce(&mut dyn Write, bool) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = render(&mut self.file, false).and_then(|()| self.file.sync_data());
        Ok(written.map_err(|error| format!("cannot write {}: {error}", self.path.display()))?)
    }
}

fn recover(path: &Path) -> io::Result<(File, Known)> {
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    // A file system that has no locks is no reason to stop.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another batch is writing it"));
    }
    let (mut known, mut whole, mut reader) = (Known::default(), 0, BufReader::new(&file));
    for number in 1usize.. {
        let mut line = Vec::new();
        reader.read_until(b'\n', &mut line)?;
        if !line.ends_with(b"\n") && line.iter().zip(START).all(|(found, expected)| found == expected) {
            break;
        }
        let (input, status) =
            parse(&line).ok_or_else(|| io::Error::other(format!("line {number} is not from a batch")))?;
        known.0.entry(input).or_default().push(status);
        whole += line.len() as u64;
    }
    file.set_len(whole)?;
    file.seek(SeekFrom::End(0))?;
    Ok((file, known))
}

fn parse(line: &[u8]) -> Option<(String, Status)> {
    #[derive(Deserialize)]
    struct Line {
        input: String,
        schema: u32,
        verdict: serde_json::Value,
        exit: Option<u8>,
    }
    let line: Line = serde_json::from_slice(line.strip_suffix(b"\n")?).ok()?;
    let status = match line.exit {
        Some(code) => Status::ALL.into_iter().find(|status| status.code() == code)?,
        None => Verdict::deserialize(line.verdict).map_or(Status::Failed, Status::from),
    };
    (line.schema == SCHEMA).then_some((line.input, status))
}
