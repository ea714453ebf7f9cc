//! What went wrong with an input, and where.

use std::fmt::{self, Display, Write};
use std::path::{Path, PathBuf};

/// An input that cannot be read: `Case.smali:12: …`, `app.apk: classes2.dex: offset 0x70: …`.
#[derive(Debug, thiserror::Error)]
pub struct Error {
    /// The file or folder.
    pub path: PathBuf,
    /// The entry, if the file is an archive.
    pub entry: Option<String>,
    /// Where in the file or entry, unless the fault is in the whole.
    pub place: Option<Place>,
    /// What is wrong.
    pub message: String,
}

/// A position in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A line of text, from 1.
    Line(usize),
    /// A byte, from 0.
    Offset(usize),
}

/// A file, or an entry of an archive.
#[derive(Clone, PartialEq)]
pub(super) struct Source {
    path: PathBuf,
    entry: Option<String>,
}

impl Source {
    pub fn file(path: &Path) -> Self {
        Self { path: path.to_owned(), entry: None }
    }

    /// An entry of this archive: `classes.dex`, or `base.apk/classes.dex` if the archive is itself an entry.
    pub fn entry(&self, name: &str) -> Self {
        let entry = self.entry.as_ref().map_or_else(|| name.to_owned(), |outer| format!("{outer}/{name}"));
        Self { path: self.path.clone(), entry: Some(entry) }
    }

    pub fn is_entry(&self) -> bool {
        self.entry.is_some()
    }

    /// Whether both are in one folder of one archive, as the DEX files of an APK or of a module are.
    pub fn is_beside(&self, other: &Source) -> bool {
        let folder = |source: &Source| Some(source.entry.as_ref()?.rsplit_once('/')?.0.to_owned());
        self.path == other.path && folder(self) == folder(other)
    }

    pub fn error(&self, Malformed { place, message }: Malformed) -> Error {
        Error { place: Some(place), ..self.whole(message) }
    }

    /// An error that has no one place.
    pub fn whole(&self, message: impl Display) -> Error {
        Error { entry: self.entry.clone(), ..Error::new(&self.path, message) }
    }
}

impl Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.entry.iter().try_for_each(|entry| write!(out, "{entry} in "))?;
        self.path.display().fmt(out)
    }
}

/// An error from a reader, which does not know the name of what it reads.
#[derive(Clone, Debug)]
pub(super) struct Malformed {
    pub place: Place,
    pub message: String,
}

impl Malformed {
    pub fn line(line: usize, message: impl Into<String>) -> Self {
        Self { place: Place::Line(line), message: message.into() }
    }

    pub fn undecoded(error: &super::text::DecodeError) -> Self {
        Self::line(error.line, format!("this is not valid {}; save the file as UTF-8", error.encoding))
    }

    pub fn reread() -> Self {
        let limit = super::limits::REREADS;
        Self::offset(0, format!("items share so much data that the file is read over {limit} times"))
    }

    pub fn offset(offset: usize, message: impl Into<String>) -> Self {
        Self { place: Place::Offset(offset), message: message.into() }
    }
}

impl Error {
    pub(super) fn new(path: &Path, message: impl Display) -> Self {
        Self { path: path.to_owned(), entry: None, place: None, message: message.to_string() }
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = self.path.display().to_string();
        if let Some(entry) = &self.entry {
            write!(text, ": {entry}")?;
        }
        match self.place {
            Some(Place::Line(line)) => write!(text, ":{line}")?,
            Some(Place::Offset(offset)) => write!(text, ": offset {offset:#x}")?,
            None => {}
        }
        write!(out, "{}: {}", printable(&text), printable(&self.message))
    }
}

/// Escapes control characters, so that a name from the input cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

/// The start of a piece of input, quoted for a message.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}
