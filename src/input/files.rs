//! Finds the files that hold code, and tells their kinds apart.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::{Error, limits};

pub(super) const MANIFEST: &str = "AndroidManifest.xml";

/// A kind of file that holds code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Dex,
    Smali,
    Class,
    Archive,
    /// Code that no reader takes, and what to call it.
    Foreign(&'static str),
}

const OPTIMISED: Kind = Kind::Foreign("optimised DEX code");

impl Kind {
    /// By the first bytes if they are a known magic number, or else by the extension.
    pub fn of(name: &Path, head: &[u8]) -> Option<Kind> {
        Some(match head.get(..4).unwrap_or_default() {
            b"dex\n" => Kind::Dex,
            b"PK\x03\x04" => Kind::Archive,
            b"\xca\xfe\xba\xbe" => Kind::Class,
            b"dey\n" | b"cdex" | b"vdex" => OPTIMISED,
            _ => match name.extension()?.to_ascii_lowercase().to_str()? {
                "dex" => Kind::Dex,
                "smali" => Kind::Smali,
                "apk" | "apks" | "xapk" | "apkm" | "aab" | "jar" | "aar" => Kind::Archive,
                "class" => Kind::Class,
                "odex" | "cdex" | "vdex" | "oat" => OPTIMISED,
                _ => return None,
            },
        })
    }

    /// The kind of a file on disk. One that cannot be opened goes by its name.
    pub fn of_file(path: &Path) -> Option<Kind> {
        Kind::of(path, &head_of(path))
    }
}

/// The [`head`] of a file, or nothing if it cannot be read.
pub(super) fn head_of(path: &Path) -> Vec<u8> {
    // Opening a pipe or a device could block.
    if path.is_file() { File::open(path).and_then(head).unwrap_or_default() } else { Vec::new() }
}

/// The bytes of a file or a pipe, unless there are too many.
pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    read_at_most(path, limits::FILE_BYTES).map_err(|error| Error::new(path, error))
}

/// The same, for a file that has another limit.
pub fn read_at_most(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let (size, mut bytes) = (file.metadata()?.len(), Vec::new());
    while size <= limit && bytes.len() as u64 <= limit {
        // A pipe states no size. Left to itself, the buffer would grow to twice the limit.
        let wanted = (size + 1).max(3 * bytes.len() as u64);
        let left = limit + 1 - bytes.len() as u64;
        let room = if bytes.is_empty() || 2 * wanted < left { wanted } else { left };
        bytes.try_reserve_exact(room as usize)?;
        if ((&file).take(room).read_to_end(&mut bytes)? as u64) < room {
            return Ok(bytes);
        }
    }
    Err(io::Error::other(format!("the file is over {} MiB", limit >> 20)))
}

/// As many bytes as tell the kind of a file.
pub(super) fn head(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(8).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file with code, somewhere under a folder.
pub(super) struct Found {
    pub path: PathBuf,
    pub kind: Kind,
    /// It lies in an apktool folder, but outside the code that Android would load.
    pub bundled: bool,
}

/// The files with code under `root`, in order of name, and the folders that are apps.
pub(super) fn find(root: &Path) -> Result<(Vec<Found>, Vec<PathBuf>), Error> {
    let (mut found, mut apps, mut entered) = (Vec::new(), Vec::new(), HashSet::new());
    let mut pending = vec![(root.to_owned(), false)];
    while let Some((path, bundled)) = pending.pop() {
        if !path.is_dir() {
            let special = path.exists() && !path.is_file();
            found.extend(Kind::of_file(&path).filter(|_| !special).map(|kind| Found { path, kind, bundled }));
            continue;
        }
        let mut names = list(&path, &mut entered)?;
        let has = |wanted: &str| names.iter().any(|name| name == wanted);
        let (apktool, has_manifest) = (has("apktool.yml"), has(MANIFEST));
        let is_laid_out = apktool || (has_manifest && names.iter().any(|name| dex_number(name).is_some()));
        if has_manifest && !bundled && (is_laid_out || path == root) {
            apps.push(path.clone());
        }
        if apktool {
            // These are copies of the code, left by a rebuild.
            names.retain(|name| name != "build" && name != "dist");
        }
        names.sort_by_key(|name| dex_number(name).unwrap_or(u32::MAX));
        for name in names.iter().rev() {
            pending.push((path.join(name), bundled || (is_laid_out && dex_number(name).is_none())));
        }
    }
    Ok((found, apps))
}

/// The files of an app's folder that may be its manifest or its resources, in order of name.
pub(super) fn resources(root: &Path) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut entered) = (Vec::new(), HashSet::new());
    let mut names = list(root, &mut entered)?;
    names.retain(|name| {
        dex_number(name).is_none() && !["build", "dist", "original"].iter().any(|copy| name == copy)
    });
    let mut pending: Vec<PathBuf> = names.iter().rev().map(|name| root.join(name)).collect();
    while let Some(path) = pending.pop() {
        if path.is_file() {
            files.push(path);
        } else if path == root.join(MANIFEST) {
            return Err(Error::new(&path, "the manifest is not a file"));
        } else if path.is_dir() {
            pending.extend(list(&path, &mut entered)?.iter().rev().map(|name| path.join(name)));
        }
    }
    Ok(files)
}

/// The sorted names in a folder that are not hidden. A folder that links lead to twice has none the second time.
fn list(folder: &Path, entered: &mut HashSet<PathBuf>) -> Result<Vec<OsString>, Error> {
    let failed = |error| Error::new(folder, error);
    if !entered.insert(folder.canonicalize().map_err(failed)?) {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(folder).map_err(failed)?;
    let mut names: Vec<_> =
        entries.map(|entry| Ok(entry?.file_name())).collect::<Result<_, _>>().map_err(failed)?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    Ok(names)
}

/// The place in Android's loading order of `classesN.dex`, or of the folder that apktool makes of it.
fn dex_number(name: &OsStr) -> Option<u32> {
    match name.to_str()? {
        "smali" | "classes.dex" => Some(1),
        name => {
            let digits = name.strip_prefix("smali_classes");
            let digits = digits.or_else(|| name.strip_prefix("classes")?.strip_suffix(".dex"))?;
            digits.parse().ok().filter(|&number: &u32| number > 1 && number.to_string() == digits)
        }
    }
}
