//! The source files that a report's locations are in.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::names::class_of;
use super::{Location, Report};
use crate::input;

/// The app chooses the name of its source file, so no other kind of file may end up in a report.
const ENDINGS: [&str; 5] = [".java", ".kt", ".groovy", ".scala", ".smali"];

/// The files that were found under a root. The default has none.
#[derive(Debug, Default)]
pub struct SourceFiles {
    pub(super) root: Option<PathBuf>,
    /// By the name that [`Location::source_file`] gives.
    files: BTreeMap<String, SourceFile>,
}

#[derive(Debug)]
pub(super) struct SourceFile {
    /// From the root, with `/` between its parts.
    pub path: String,
    lines: Vec<String>,
}

impl SourceFile {
    /// The line with this number, from 1.
    pub fn line(&self, number: u32) -> Option<&str> {
        self.lines.get(number.checked_sub(1)? as usize).map(String::as_str)
    }
}

impl Location {
    /// `file` or, without debug information, where Java would keep the class.
    pub(super) fn source_file(&self) -> String {
        self.file.clone().unwrap_or_else(|| {
            let class = class_of(&self.method).strip_prefix('L').unwrap_or_default();
            format!("{}.java", class.split(['$', ';']).next().unwrap_or(class))
        })
    }
}

impl SourceFiles {
    /// Looks anywhere under `root` for the files of `report`. Links and hidden folders are not entered.
    pub fn find(root: &Path, report: &Report) -> io::Result<Self> {
        let steps = report.violations.iter().flat_map(|violation| &violation.path).map(|step| &step.location);
        let locations = steps.chain(report.gaps.iter().map(|gap| &gap.location));
        let wanted: BTreeSet<String> = locations.map(Location::source_file).collect();
        let by_name = walk(root)?;
        let locate = |file: String| {
            let (folders, name) = file.rsplit_once('/').unwrap_or(("", &file));
            let fitting = by_name.get(name)?.iter().filter_map(|path| read(root, path, folders));
            Some((file.clone(), fitting.min_by_key(|found| rank(&found.path))?))
        };
        Ok(Self { root: Some(root.canonicalize()?), files: wanted.into_iter().filter_map(locate).collect() })
    }

    /// Whether no file was found.
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(super) fn of(&self, location: &Location) -> Option<&SourceFile> {
        self.files.get(&location.source_file())
    }
}

/// The paths of the source files under `root`, by their last part.
fn walk(root: &Path) -> io::Result<BTreeMap<String, Vec<String>>> {
    fs::read_dir(root)?;
    let (mut by_name, mut pending) = (BTreeMap::<_, Vec<_>>::new(), vec![String::new()]);
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            let path = format!("{folder}{name}");
            if kind.is_dir() && !name.starts_with('.') {
                pending.push(path + "/");
            } else if kind.is_file() && ENDINGS.iter().any(|ending| name.ends_with(ending)) {
                by_name.entry(name).or_default().push(path);
            }
        }
    }
    Ok(by_name)
}

/// The file at `path`, if it is of the package with these `folders`. Kotlin lets a file lie anywhere, so what it
/// declares counts before where it is.
fn read(root: &Path, path: &str, folders: &str) -> Option<SourceFile> {
    let bytes = input::read(&root.join(path)).ok()?;
    let text = input::text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
    let declared = text.lines().find_map(|line| line.strip_prefix("package ")?.split([';', '/']).next());
    let fits = match declared {
        Some(package) => package.trim().replace('`', "").replace('.', "/") == folders,
        None => Path::new(path).parent().is_some_and(|parent| parent.ends_with(folders)),
    };
    fits.then(|| SourceFile { path: path.to_owned(), lines: text.lines().map(str::to_owned).collect() })
}

/// Gradle's `main` comes before its other source sets, and what a build has made comes last.
fn rank(path: &str) -> (bool, bool, usize, String) {
    let has = |name| path.split('/').any(|part| part == name);
    (has("build"), !has("main"), path.len(), path.to_owned())
}
