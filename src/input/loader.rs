//! Hands each file to its reader, and the classes to one builder.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::app::{Resources, binary};
use super::archive::Archive;
use super::error::{Malformed, printable};
use super::files::{self, Found, Kind};
use super::{Error, Place, dex, limits, smali, text};
use crate::program::{Builder, ClassDef, Program, TypeId};

/// What a reader returns: each class, and where it starts.
pub(super) type Classes = Vec<(ClassDef, Place)>;

/// A file, or an entry of an archive.
struct Source {
    path: PathBuf,
    entry: Option<String>,
}

impl Source {
    fn error(&self, Malformed { place, message }: Malformed) -> Error {
        Error { path: self.path.clone(), entry: self.entry.clone(), place: Some(place), message }
    }

    fn name(&self) -> String {
        match &self.entry {
            Some(entry) => format!("{entry} in {}", self.path.display()),
            None => self.path.display().to_string(),
        }
    }
}

#[derive(Default)]
pub(super) struct Loader {
    builder: Builder,
    resources: Resources,
    sources: Vec<Source>,
    /// The source and place of each class's definition.
    origins: HashMap<TypeId, (usize, Place)>,
}

impl Loader {
    pub fn add_path(&mut self, path: &Path) -> Result<(), Error> {
        let before = self.sources.len();
        let nothing = if path.is_dir() {
            self.add_folder(path)?;
            "the folder has no DEX, APK or smali file"
        } else {
            self.add_file(path)?;
            "the archive has no classes.dex"
        };
        if self.sources.len() == before { Err(Error::new(path, nothing)) } else { Ok(()) }
    }

    fn add_folder(&mut self, root: &Path) -> Result<(), Error> {
        for Found { path, kind, bundled } in files::find(root)? {
            let name = path.display();
            match kind {
                _ if bundled => self.note(format!("{name} is not code that Android loads, and was not read")),
                Kind::Foreign(what) => self.note(format!("{name} is {what}, and was not read")),
                Kind::Archive => self.add_archive(&path)?,
                Kind::Dex => self.add_dex(&path, None, &read(&path)?)?,
                Kind::Smali => self.add_smali(&path, &read(&path)?)?,
            }
        }
        Ok(())
    }

    /// A file that the user named may be a pipe, and may be smali whatever it is called.
    fn add_file(&mut self, path: &Path) -> Result<(), Error> {
        if Kind::of_file(path) == Some(Kind::Archive) {
            return self.add_archive(path);
        }
        let bytes = read(path)?;
        match Kind::of(path, bytes.get(..4).unwrap_or_default()) {
            Some(Kind::Archive) => Err(Error::new(path, "an archive cannot be read from a pipe")),
            Some(Kind::Smali) => self.add_smali(path, &bytes),
            _ if text::decode(&bytes).is_ok_and(|text| smali::is_smali(&text)) => {
                self.add_smali(path, &bytes)
            }
            Some(Kind::Dex) => self.add_dex(path, None, &bytes),
            Some(Kind::Foreign(what)) => {
                Err(Error::new(path, format!("this is {what}, not DEX, APK or smali")))
            }
            None => Err(Error::new(path, "this is not a DEX, APK or smali file")),
        }
    }

    fn add_archive(&mut self, path: &Path) -> Result<(), Error> {
        let mut archive = Archive::open(path)?;
        let entries = archive.dex_entries()?;
        // Unpacking and interning each take one thread, so each entry is unpacked while other work is done.
        let mut unpack = |index: usize| entries.get(index).map(|entry| archive.unpack(entry));
        let (mut next, others) = rayon::join(|| unpack(0), || Ok(Archive::open(path)?.other_code(&entries)));
        for (index, entry) in entries.iter().enumerate() {
            let bytes = next.transpose()?.unwrap_or_default();
            let added;
            (added, next) =
                rayon::join(|| self.add_dex(path, Some(&entry.name), &bytes), || unpack(index + 1));
            added?;
        }
        let resources = archive.resources();
        let is_app = resources.iter().any(|entry| entry.name == "AndroidManifest.xml");
        for entry in resources.iter().filter(|_| is_app) {
            let source = Source { path: path.to_owned(), entry: Some(entry.name.clone()) };
            let bytes = archive.unpack(entry)?;
            match &*entry.name {
                "resources.arsc" => binary::table(&bytes, &mut self.resources.table),
                "AndroidManifest.xml" => binary::document(&bytes).and_then(|elements| {
                    self.resources
                        .add_manifest(path, elements)
                        .map_err(|message| Malformed::offset(0, message))
                }),
                name => match binary::document(&bytes) {
                    Ok(elements) => Ok(self.resources.documents.push((name.to_owned(), elements))),
                    Err(fault) if binary::claims_xml(&bytes) => {
                        Ok(self.note(source.error(fault).to_string()))
                    }
                    Err(_) => Ok(()),
                },
            }
            .map_err(|fault| source.error(fault))?;
        }
        let name = path.display();
        if entries.is_empty() {
            self.note(format!("{name} has no classes.dex, and was not read"));
        }
        for entry in others? {
            self.note(format!("{entry} in {name} may hold code that the app loads itself, and was not read"));
        }
        Ok(())
    }

    pub fn add_dex(&mut self, path: &Path, entry: Option<&str>, bytes: &[u8]) -> Result<(), Error> {
        let classes = dex::read(&mut self.builder, bytes);
        self.add_classes(Source { path: path.to_owned(), entry: entry.map(str::to_owned) }, classes)
    }

    pub fn add_smali(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        let classes = text::decode(bytes)
            .map_err(|error| Malformed::line(error.line, error.to_string()))
            .and_then(|text| smali::read(&mut self.builder, &text));
        self.add_classes(Source { path: path.to_owned(), entry: None }, classes)
    }

    fn add_classes(&mut self, source: Source, classes: Result<Classes, Malformed>) -> Result<(), Error> {
        let current = self.sources.len();
        self.sources.push(source);
        let mut noted = HashSet::new();
        for (mut class, place) in classes.map_err(|malformed| self.sources[current].error(malformed))? {
            let normalized = class.normalize(&self.builder.symbols);
            normalized.map_err(|message| self.sources[current].error(Malformed { place, message }))?;
            let ty = class.ty;
            let (first, _) = *self.origins.entry(ty).or_insert((current, place));
            if !self.builder.add_class(class) && noted.insert(ty) {
                let (used, unused) = (self.sources[first].name(), self.sources[current].name());
                let name = self.builder.symbols.descriptor(ty);
                self.note(format!(
                    "{name} is defined twice: first in {used}, which counts, then in {unused}"
                ));
            }
        }
        Ok(())
    }

    fn note(&mut self, note: String) {
        self.builder.add_note(printable(&note));
    }

    pub fn finish(mut self) -> Result<Program, Error> {
        self.resources.launch(&mut self.builder)?;
        self.builder.finish().map_err(|fault| {
            let (source, place) = self.origins[&fault.class];
            self.sources[source].error(Malformed { place, message: fault.message })
        })
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let failed = |error| Error::new(path, error);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    let mut bytes = Vec::new();
    if size <= limits::FILE_BYTES {
        bytes.reserve(size as usize);
        // A pipe states no size.
        if file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(failed)? as u64
            <= limits::FILE_BYTES
        {
            return Ok(bytes);
        }
    }
    Err(Error::new(path, format!("the file is over {} MiB", limits::FILE_BYTES >> 20)))
}
