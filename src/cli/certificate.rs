//! The file that `--certificate` names.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use super::Failure;
use super::output::{Output, warn};
use crate::certificate::Certificate;

/// Writes the certificate: as JSON if the file's name ends in `.json`.
pub(super) fn write(output: &Output, certificate: &Certificate) -> Result<(), Failure> {
    let is_json =
        output.file().and_then(Path::extension).is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    let bytes = if is_json { certificate.to_json()?.into_bytes() } else { certificate.to_bytes() };
    output.write(|out, _| out.write_all(&bytes))
}

/// After a run that wrote no certificate, removes an earlier one, lest it be taken for this run's. Any other file stays.
pub(super) fn withdraw(file: &Path) {
    let mut head = Vec::new();
    let is_read =
        file.is_file() && File::open(file).and_then(|file| file.take(64).read_to_end(&mut head)).is_ok();
    let name = file.display();
    warn(&[match is_read.then(|| Certificate::starts(&head).then(|| fs::remove_file(file))) {
        None => format!("no certificate was written to {name}"),
        Some(None) => format!("no certificate was written; {name} is not one, and was left as it is"),
        Some(Some(Ok(()))) => {
            format!("no certificate was written, and the earlier one in {name} was removed")
        }
        Some(Some(Err(error))) => {
            format!("no certificate was written, and the earlier one in {name} cannot be removed: {error}")
        }
    }]);
}
