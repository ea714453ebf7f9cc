//! Hands each file to its reader, and the classes to one builder.

use std::path::Path;

use hashbrown::{HashMap, HashSet};

use super::app::Resources;
use super::error::{Malformed, Source, printable};
use super::files::{self, Found, Kind, read};
use super::{Error, Place, dex, smali, text};
use crate::program::digest::Digest;
use crate::program::{Builder, ClassDef, Program, TypeId};
use crate::threads::both;

/// What a reader returns: each class, and where it starts.
pub(super) type Classes = Vec<(ClassDef, Place)>;

/// How many classes that a file defines anew are named. A variant of an app repeats them all.
const MOST_REPEATS_NAMED: usize = 10;

/// From this many bytes on, a second thread takes the digest.
const LARGE_DEX: usize = 1 << 18;

#[derive(Default)]
pub(super) struct Loader {
    pub builder: Builder,
    pub resources: Resources,
    sources: Vec<Source>,
    /// The source and place of each class's definition.
    origins: HashMap<TypeId, (usize, Place)>,
}

impl Loader {
    pub fn add_path(&mut self, path: &Path) -> Result<(), Error> {
        let parts = |loader: &Self| loader.sources.len() + loader.resources.manifest_count();
        let before = parts(self);
        let nothing = if path.is_dir() {
            self.add_folder(path)?;
            "the folder has no DEX, APK, smali or class file"
        } else {
            self.add_file(path)?;
            "the archive has no classes.dex"
        };
        if parts(self) == before { Err(Error::new(path, nothing)) } else { Ok(()) }
    }

    fn add_folder(&mut self, root: &Path) -> Result<(), Error> {
        let (found, apps) = files::find(root)?;
        for Found { path, kind, bundled } in found {
            let name = path.display();
            match kind {
                _ if bundled => self.note(format!("{name} is not code that Android loads, and was not read")),
                Kind::Foreign(what) => self.note(format!("{name} is {what}, and was not read")),
                Kind::Archive => self.add_archive(&path)?,
                Kind::Dex => self.add_dex(Source::file(&path), &read(&path)?)?,
                Kind::Class => self.add_class_file(Source::file(&path), &read(&path)?)?,
                Kind::Smali => self.add_smali(&path, &read(&path)?)?,
            }
        }
        apps.iter().try_for_each(|app| self.add_app_folder(app))
    }

    /// A file that the user named may be a pipe, and may be smali whatever it is called.
    fn add_file(&mut self, path: &Path) -> Result<(), Error> {
        if Kind::of_file(path) == Some(Kind::Archive) {
            return self.add_archive(path);
        }
        let bytes = read(path)?;
        match Kind::of(path, &bytes) {
            Some(Kind::Archive) => Err(Error::new(path, "an archive cannot be read from a pipe")),
            Some(Kind::Smali) => self.add_smali(path, &bytes),
            _ if text::decode(&bytes).is_ok_and(|text| smali::is_smali(&text)) => {
                self.add_smali(path, &bytes)
            }
            Some(Kind::Dex) => self.add_dex(Source::file(path), &bytes),
            Some(Kind::Class) => self.add_class_file(Source::file(path), &bytes),
            Some(Kind::Foreign(what)) => {
                Err(Error::new(path, format!("this is {what}, not DEX, APK, smali or a class file")))
            }
            None => Err(Error::new(path, "this is not a DEX, APK, smali or class file")),
        }
    }

    pub fn add_dex(&mut self, source: Source, bytes: &[u8]) -> Result<(), Error> {
        let mut digest = Digest::default();
        let (classes, ()) =
            both(bytes.len() > LARGE_DEX, || dex::read(&mut self.builder, bytes), || digest.add(bytes));
        self.builder.read.code.include(&digest);
        self.add_classes(source, classes)
    }

    pub fn add_smali(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.builder.read.code.add(bytes);
        let classes = text::decode(bytes)
            .map_err(|error| Malformed::undecoded(&error))
            .and_then(|text| smali::read(&mut self.builder, &text));
        self.add_classes(Source::file(path), classes)
    }

    pub fn add_classes(&mut self, source: Source, classes: Result<Classes, Malformed>) -> Result<(), Error> {
        let current = self.sources.len();
        self.sources.push(source);
        let mut noted = HashSet::new();
        for (mut class, place) in classes.map_err(|malformed| self.sources[current].error(malformed))? {
            let normalized = class.normalize(&self.builder.symbols);
            normalized.map_err(|message| self.sources[current].error(Malformed { place, message }))?;
            let ty = class.ty;
            let (first, _) = *self.origins.entry(ty).or_insert((current, place));
            if !self.builder.add_class(class) && noted.insert(ty) && noted.len() <= MOST_REPEATS_NAMED {
                let (used, unused) = (&self.sources[first], &self.sources[current]);
                let name = self.builder.symbols.descriptor(ty);
                self.note(format!(
                    "{name} is defined twice: first in {used}, which counts, then in {unused}"
                ));
            }
        }
        if let Some(more @ 1..) = noted.len().checked_sub(MOST_REPEATS_NAMED) {
            self.note(format!("{more} more classes of {} are defined twice", self.sources[current]));
        }
        Ok(())
    }

    /// Counts a manifest or a resource among what was read.
    pub fn resource(&mut self, bytes: Result<Vec<u8>, Error>) -> Result<Vec<u8>, Error> {
        bytes.inspect(|bytes| self.builder.read.resources.add(bytes))
    }

    pub fn note(&mut self, note: String) {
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
