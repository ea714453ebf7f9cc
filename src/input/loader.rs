//! Hands each file to its reader, and the classes to one builder.

use std::path::Path;

use hashbrown::{HashMap, HashSet};

use super::app::Resources;
use super::error::{Malformed, Source, printable};
use super::files::{self, Found, Kind, read};
use super::{Error, Place, dex, smali, text};
use crate::program::digest::Digest;
use crate::program::{Builder, ClassDef, Doubt, MethodRef, Program, TypeId};
use crate::threads::both;

/// What a reader returns.
#[derive(Default)]
pub(super) struct Classes {
    /// Each class, and where it starts.
    pub read: Vec<(ClassDef, Place)>,
    pub junk: Vec<Junk>,
    /// The file's checksum does not hold.
    pub stale: Option<Malformed>,
}

impl From<Vec<(ClassDef, Place)>> for Classes {
    fn from(read: Vec<(ClassDef, Place)>) -> Self {
        Self { read, ..Self::default() }
    }
}

/// A part of a file that cannot be read. A machine refuses it only once it is used.
pub(super) enum Junk {
    /// The body of a method. Its definition has been left without code.
    Method(MethodRef, Malformed),
    Class(TypeId, Malformed),
}

impl Junk {
    fn fault(self) -> Malformed {
        let (Junk::Method(_, fault) | Junk::Class(_, fault)) = self;
        fault
    }
}

/// How many of a file's repeated or malformed parts are named. A variant of an app repeats all its classes.
const MOST_NAMED: usize = 10;

/// From this many bytes on, a second thread takes the digest.
const LARGE_DEX: usize = 1 << 18;

#[derive(Default)]
pub(super) struct Loader {
    pub builder: Builder,
    pub resources: Resources,
    sources: Vec<Source>,
    /// The source and place of each class's definition.
    origins: HashMap<TypeId, (usize, Place)>,
    /// The classes of which machines load different definitions.
    pub variants: HashSet<TypeId>,
    /// The classes that are defined twice, with the two sources.
    repeats: Vec<(TypeId, [usize; 2])>,
    /// The classes are to be written out, and not to be run.
    pub keeps_platform_classes: bool,
    /// Whether any class came from DEX or smali.
    has_dex: bool,
}

impl Loader {
    /// One to which junk is an error.
    pub fn strict() -> Self {
        let mut loader = Self::default();
        loader.builder.is_strict = true;
        loader
    }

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
        self.has_dex = true;
        let mut digest = Digest::default();
        let (classes, ()) =
            both(bytes.len() > LARGE_DEX, || dex::read(&mut self.builder, bytes), || digest.add(bytes));
        self.builder.read.code.include(&digest);
        self.add_classes(source, classes)
    }

    pub fn add_smali(&mut self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.has_dex = true;
        self.builder.read.code.add(bytes);
        let classes = text::decode(bytes)
            .map_err(|error| Malformed::undecoded(&error))
            .and_then(|text| smali::read(&mut self.builder, &text).map(Classes::from));
        self.add_classes(Source::file(path), classes)
    }

    pub fn add_classes(&mut self, source: Source, classes: Result<Classes, Malformed>) -> Result<(), Error> {
        let Classes { read, mut junk, stale } = classes.map_err(|fault| source.error(fault))?;
        let unreadable: HashSet<MethodRef> = junk
            .iter()
            .filter_map(|junk| if let Junk::Method(method, _) = junk { Some(*method) } else { None })
            .collect();
        let mut normal = Vec::with_capacity(read.len());
        for (mut class, place) in read {
            for method in class.methods.iter_mut().filter(|method| unreadable.contains(&method.reference)) {
                method.code = Some(self.builder.unreadable_body(method.reference, method.access));
            }
            match class.normalize(&self.builder.symbols) {
                Ok(()) => normal.push((class, place)),
                // Text has an author, who would rather hear of the fault.
                Err(message) if matches!(place, Place::Line(_)) => {
                    return Err(source.error(Malformed { place, message }));
                }
                Err(message) => junk.push(Junk::Class(class.ty, Malformed { place, message })),
            }
        }
        // With a stale checksum too, the file was damaged, and not written so.
        if !junk.is_empty() && (self.builder.is_strict || normal.is_empty() || stale.is_some()) {
            return Err(source.error(junk.swap_remove(0).fault()));
        }
        if let Some(fault) = stale {
            // A dump from memory has one. Android refuses it in an APK.
            if self.builder.is_strict || source.is_entry() {
                return Err(source.error(fault));
            }
            self.note(format!("{}; it was read all the same", source.error(fault)));
        }
        self.note_junk(&source, junk);
        self.define(source, normal);
        Ok(())
    }

    pub fn note_junk(&mut self, source: &Source, junk: Vec<Junk>) {
        if let Some(more @ 1..) = junk.len().checked_sub(MOST_NAMED) {
            self.note(format!("{more} more parts of {source} are malformed, and to reach one is a gap"));
        }
        for (index, junk) in junk.into_iter().enumerate() {
            if let Junk::Class(ty, _) = junk {
                self.builder.doubts.insert(ty, Doubt::Unreadable);
            }
            if index < MOST_NAMED {
                self.note(format!("to reach this malformed code is a gap: {}", source.error(junk.fault())));
            }
        }
    }

    fn define(&mut self, source: Source, classes: Vec<(ClassDef, Place)>) {
        let current = self.sources.len();
        self.sources.push(source);
        let mut noted = HashSet::new();
        for (class, place) in classes {
            let ty = class.ty;
            let (first, _) = *self.origins.entry(ty).or_insert((current, place));
            if self.builder.add_class(class) || !noted.insert(ty) {
                continue;
            }
            self.repeats.push((ty, [first, current]));
            if noted.len() <= MOST_NAMED {
                let (used, unused) = (&self.sources[first], &self.sources[current]);
                let name = self.builder.symbols.descriptor(ty);
                self.note(format!(
                    "{name} is defined twice: first in {used}, which counts, then in {unused}"
                ));
            }
        }
        if let Some(more @ 1..) = noted.len().checked_sub(MOST_NAMED) {
            self.note(format!("{more} more classes of {} are defined twice", self.sources[current]));
        }
    }

    /// Counts a manifest or a resource among what was read.
    pub fn resource(&mut self, bytes: Result<Vec<u8>, Error>) -> Result<Vec<u8>, Error> {
        bytes.inspect(|bytes| self.builder.read.resources.add(bytes))
    }

    pub fn note(&mut self, note: String) {
        self.builder.add_note(printable(&note));
    }

    fn mark_variants(&mut self) {
        // Each split then has a class loader of its own.
        if self.resources.has_isolated_splits() {
            let is_apart = |&[a, b]: &[usize; 2]| !self.sources[a].is_beside(&self.sources[b]);
            self.variants.extend(self.repeats.iter().filter(|(_, pair)| is_apart(pair)).map(|&(ty, _)| ty));
        }
        let mut classes = std::mem::take(self.builder.classes_mut());
        for class in &mut classes {
            // Whether a machine gets past a definition that is malformed depends on the fault.
            if self.builder.doubts.remove(&class.ty).is_some() || self.variants.contains(&class.ty) {
                self.builder.mark_variant(class);
            }
        }
        *self.builder.classes_mut() = classes;
    }

    /// A machine loads its own classes first. Only a JVM lets a program bring Android's.
    fn hide_platform_classes(&mut self) {
        let defines =
            |name| self.builder.symbols.find_type(name).is_some_and(|ty| self.origins.contains_key(&ty));
        let is_app = self.resources.manifest_count() > 0;
        // Then the input is the platform itself.
        if self.keeps_platform_classes
            || !is_app && ["Ljava/lang/Object;", "Landroid/app/ActivityThread;"].into_iter().any(defines)
        {
            return;
        }
        let (oldest, has_dex) = (self.resources.oldest_level(), self.has_dex);
        let hidden = self.builder.hide_platform_classes(oldest, |name| has_dex || name.starts_with("Ljava/"));
        if let Some(name) = hidden.first() {
            let more =
                if hidden.len() > 1 { format!(" and {} more", hidden.len() - 1) } else { String::new() };
            let whose = if is_app { "app" } else { "program" };
            self.note(format!("the platform's own classes hide the {whose}'s definition of {name}{more}"));
        }
    }

    pub fn finish(mut self) -> Result<Program, Error> {
        self.mark_variants();
        self.hide_platform_classes();
        self.resources.launch(&mut self.builder)?;
        self.builder.finish().map_err(|fault| {
            let (source, place) = self.origins[&fault.class];
            self.sources[source].error(Malformed { place, message: fault.message })
        })
    }
}
