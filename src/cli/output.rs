//! Where results and messages go.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};

use super::Failure;
#[cfg(feature = "inference")]
use crate::report::Text;

const BUFFER_BYTES: usize = 1 << 16;

/// Standard output, or the file that `-o` names.
pub(super) struct Output<'a>(Option<&'a Path>);

impl<'a> Output<'a> {
    pub const STANDARD: Self = Self(None);

    /// Refuses a file that is one of `inputs`.
    pub fn new<'b>(
        file: Option<&'a Path>,
        mut inputs: impl Iterator<Item = &'b PathBuf>,
    ) -> Result<Self, Failure> {
        let file = file.filter(|&file| file != "-" && file != "/dev/stdout");
        if let Some(existing) = file.and_then(|file| file.canonicalize().ok())
            && let Some(input) =
                inputs.find(|input| input.canonicalize().is_ok_and(|input| input == existing))
        {
            return Err(format!("{} is an input, so it cannot be the output", input.display()).into());
        }
        Ok(Self(file))
    }

    /// None for standard output.
    pub fn file(&self) -> Option<&'a Path> {
        self.0
    }

    /// Whether both are standard output, or both one file.
    pub fn is_same(&self, other: &Output) -> bool {
        let full = |file: &Path| file.canonicalize().or_else(|_| std::path::absolute(file)).ok();
        self.0.map(full) == other.0.map(full)
    }

    /// Calls `render` with a buffered stream, and whether that takes colour. A closed pipe is no failure:
    /// its reader has seen all that it wants.
    pub fn write(&self, render: impl FnOnce(&mut dyn Write, bool) -> io::Result<()>) -> Result<(), Failure> {
        let written = match self.0 {
            None if AutoStream::choice(&io::stdout()) == ColorChoice::Never => {
                buffered(io::stdout(), false, render)
            }
            None => buffered(anstream::stdout(), true, render),
            Some(file) => replace(file, |file| buffered(file, false, render)),
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                let name = self.0.unwrap_or(Path::new("standard output")).display();
                Err(format!("cannot write {name}: {error}").into())
            }
            _ => Ok(()),
        }
    }
}

fn buffered(
    stream: impl Write,
    colour: bool,
    render: impl FnOnce(&mut dyn Write, bool) -> io::Result<()>,
) -> io::Result<()> {
    let mut stream = BufWriter::with_capacity(BUFFER_BYTES, stream);
    render(&mut stream, colour)?;
    stream.flush()
}

/// Fills a temporary file, and only then gives it the name `path`.
fn replace(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe must stay what it is.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fill(&File::create(path)?);
    }
    // So must a link.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    // Opened like any new file, since tempfile's own are private to their owner.
    let create = |name: &Path| File::create_new(name);
    let temporary = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    if let Some(existing) = existing {
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    fill(temporary.as_file())?;
    temporary.persist(&path)?;
    Ok(())
}

/// Writes a message to standard error. If that fails, there is nowhere left to say so.
#[cfg(feature = "inference")]
pub(super) fn tell(message: impl FnOnce(&mut Text) -> io::Result<()>) {
    let _ = buffered(anstream::stderr(), true, |out, colour| message(&mut Text::new(out, colour)));
}

/// Writes each warning to standard error.
#[cfg(feature = "inference")]
pub(super) fn warn(warnings: &[String]) {
    tell(|text| warnings.iter().try_for_each(|warning| text.warning(warning)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_written_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("report");
        let output = Output(Some(&file));
        output.write(|out, _| write!(out, "whole")).unwrap();
        let failure = output.write(|out, _| {
            out.write_all(&vec![b'x'; 2 * BUFFER_BYTES])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(failure.unwrap_err().to_string().starts_with("cannot write"));
        assert_eq!(fs::read_to_string(&file).unwrap(), "whole");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
