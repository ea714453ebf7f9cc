//! Finding the mapping of a minified program.

use std::path::{Path, PathBuf};

use super::archive::{Archive, Budget};
use super::{Error, limits, read_at_most};
use crate::program::Program;
use crate::program::mapping::Mapping;

/// Where the Android Gradle plugin puts it in an app bundle.
const ENTRY: &str = "BUNDLE-METADATA/com.android.tools.build.obfuscation/proguard.map";

/// Gives the program the names in `file`.
pub fn add_mapping(program: &mut Program, file: &Path) -> Result<(), Error> {
    let bytes = read_at_most(file, limits::FILE_BYTES)
        .map_err(|error| Error::new(file, format!("cannot read the mapping: {error}")))?;
    apply(program, &bytes).map_err(|message| Error::new(file, message))
}

/// Likewise for the mapping in an app bundle among the inputs. The code does not need it, so a fault is only noted.
pub(super) fn add_bundled_mapping(program: &mut Program, paths: &[PathBuf]) {
    let Some(bytes) = paths.iter().find_map(|path| bundled(path)) else { return };
    if let Err(fault) = bytes.map_err(|error| error.to_string()).and_then(|bytes| apply(program, &bytes)) {
        program.notes.push(format!("The bundle's mapping was not used: {fault}."));
    }
}

fn apply(program: &mut Program, bytes: &[u8]) -> Result<(), String> {
    // A name that is damaged still matches nothing.
    let text = super::text::decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into_owned());
    program.set_mapping(Mapping::parse(&text)?)
}

/// None unless `path` is a bundle that has one.
fn bundled(path: &Path) -> Option<Result<Vec<u8>, Error>> {
    path.extension().filter(|ending| ending.eq_ignore_ascii_case("aab"))?;
    let archive = Archive::open(path).ok()?;
    let entry = archive.find(ENTRY)?;
    Some(archive.charge(entry, &mut Budget::default()).and_then(|()| archive.unpack(entry)))
}
