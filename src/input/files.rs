//! Finds the files that hold code, and tells their kinds apart.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::Error;

/// A kind of file that holds code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Dex,
    Smali,
    Archive,
    /// Code that no reader takes, and what to call it.
    Foreign(&'static str),
}

const JVM: Kind = Kind::Foreign("JVM bytecode");
const OPTIMISED: Kind = Kind::Foreign("optimised DEX code");

impl Kind {
    /// By the first bytes if they are a known magic number, or else by the extension.
    pub fn of(name: &Path, head: &[u8]) -> Option<Kind> {
        Some(match head {
            b"dex\n" => Kind::Dex,
            b"PK\x03\x04" => Kind::Archive,
            b"\xca\xfe\xba\xbe" => JVM,
            b"dey\n" | b"cdex" | b"vdex" => OPTIMISED,
            _ => match name.extension()?.to_ascii_lowercase().to_str()? {
                "dex" => Kind::Dex,
                "smali" => Kind::Smali,
                "apk" | "jar" => Kind::Archive,
                "class" => JVM,
                "odex" | "cdex" | "vdex" | "oat" => OPTIMISED,
                _ => return None,
            },
        })
    }

    /// The kind of a file on disk. One that cannot be opened goes by its name.
    pub fn of_file(path: &Path) -> Option<Kind> {
        // Opening a pipe or a device could block.
        let bytes = if path.is_file() { File::open(path).and_then(head).ok() } else { None };
        Kind::of(path, &bytes.unwrap_or_default())
    }
}

/// As many bytes as [`Kind::of`] needs.
pub(super) fn head(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(4).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file with code, somewhere under a folder.
pub(super) struct Found {
    pub path: PathBuf,
    pub kind: Kind,
    /// It lies in an apktool folder, but outside the code that Android would load.
    pub bundled: bool,
}

/// The files with code under `root`, in order of name. A folder that links lead to twice is entered once.
pub(super) fn find(root: &Path) -> Result<Vec<Found>, Error> {
    let (mut found, mut entered) = (Vec::new(), HashSet::new());
    let mut pending = vec![(root.to_owned(), false)];
    while let Some((path, bundled)) = pending.pop() {
        if !path.is_dir() {
            let special = path.exists() && !path.is_file();
            found.extend(Kind::of_file(&path).filter(|_| !special).map(|kind| Found { path, kind, bundled }));
            continue;
        }
        let failed = |error| Error::new(&path, error);
        if !entered.insert(path.canonicalize().map_err(failed)?) {
            continue;
        }
        let entries = fs::read_dir(&path).map_err(failed)?;
        let mut names: Vec<_> =
            entries.map(|entry| Ok(entry?.file_name())).collect::<Result<_, _>>().map_err(failed)?;
        names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
        let apktool = names.iter().any(|name| name == "apktool.yml");
        if apktool {
            // These are copies of the code, left by a rebuild.
            names.retain(|name| name != "build" && name != "dist");
        }
        names.sort_by_cached_key(|name| (dex_number(name).unwrap_or(u32::MAX), name.clone()));
        for name in names.iter().rev() {
            pending.push((path.join(name), bundled || (apktool && dex_number(name).is_none())));
        }
    }
    Ok(found)
}

/// The place in Android's loading order of `classesN.dex`, or of the folder that apktool makes of it.
fn dex_number(name: &OsStr) -> Option<u32> {
    match name.to_str()? {
        "smali" | "classes.dex" => Some(1),
        name => {
            let digits = name.strip_prefix("smali_classes");
            digits.or_else(|| name.strip_prefix("classes")?.strip_suffix(".dex"))?.parse().ok()
        }
    }
}
