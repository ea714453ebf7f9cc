//! The forms that JVM bytecode comes in: a class file, a JAR, and an Android library (AAR).

use std::path::Path;

use rayon::prelude::*;

use super::archive::{Archive, Budget, Entry};
use super::error::Source;
use super::files::{Kind, MANIFEST};
use super::loader::Loader;
use super::{Error, class};

/// The code of an AAR, beside any JARs under `libs/`.
const AAR_CODE: &str = "classes.jar";

/// Where a multi-release JAR keeps the classes that replace others on newer machines.
const VERSIONS: &str = "META-INF/versions/";

/// Whether an archive that is no app bundle and no set of APKs is a JAR or an AAR, and not an APK.
pub(super) fn is_jvm(archive: &Archive) -> bool {
    let has = |name| archive.find(name).is_some();
    if has(MANIFEST) || has("classes.dex") {
        return has(AAR_CODE) && !has("classes.dex") && !has("resources.arsc");
    }
    archive.entries.iter().any(is_class)
}

fn is_class(entry: &Entry) -> bool {
    entry.name.ends_with(".class")
}

impl Loader {
    pub(super) fn add_class_file(&mut self, source: Source, bytes: &[u8]) -> Result<(), Error> {
        self.builder.read.code.add(bytes);
        let file = class::read(&mut self.builder, bytes);
        let classes = file.and_then(|file| file.map_or(Ok(Vec::new()), |file| file.translate(&self.builder)));
        self.add_classes(source, classes)
    }

    /// Reads a JAR or an AAR. A library is no app, so its manifest says nothing of how it is entered.
    pub(super) fn add_jvm_archive(&mut self, archive: &Archive, budget: &mut Budget) -> Result<(), Error> {
        let mut jars = Vec::new();
        if archive.find(MANIFEST).is_some() {
            jars.extend(archive.find(AAR_CODE));
            jars.extend(archive.under("libs/").iter().filter(|entry| entry.name.ends_with(".jar")));
        }
        archive.charge_nested(&jars, budget)?;
        for entry in &jars {
            let jar = archive.open_entry(entry)?;
            self.add_jar(&jar, |_| false, budget)?;
        }
        let read: hashbrown::HashSet<&str> = jars.iter().map(|entry| entry.name.as_str()).collect();
        self.add_jar(archive, |entry| read.contains(entry.name.as_str()), budget)
    }

    fn add_jar(
        &mut self,
        jar: &Archive,
        is_read: impl Fn(&Entry) -> bool,
        budget: &mut Budget,
    ) -> Result<(), Error> {
        let mut entries = Vec::new();
        for entry in jar.entries.iter().filter(|entry| !is_read(entry)) {
            let source = jar.source.entry(&entry.name);
            if is_class(entry) && !entry.name.starts_with(VERSIONS) {
                jar.charge(entry, budget)?;
                entries.push((entry, source));
            } else if is_class(entry) && !entry.name.ends_with("/module-info.class") {
                self.note(format!("{source} replaces a class on some versions of Java, and was not read"));
            } else if matches!(Kind::of(Path::new(&entry.name), &[]), Some(Kind::Dex | Kind::Archive)) {
                self.note(format!("{source} may hold code that the program loads itself, and was not read"));
            }
        }
        let unpacked: Vec<_> = entries.par_iter().map(|(entry, _)| jar.unpack(entry)).collect();
        let mut files = Vec::new();
        for ((entry, source), bytes) in entries.into_iter().zip(unpacked) {
            let bytes = bytes?;
            self.builder.read.code.add(&bytes);
            let Some(file) = class::read(&mut self.builder, &bytes).map_err(|fault| source.error(fault))?
            else {
                continue;
            };
            let name = self.builder.symbols.descriptor(file.class.ty);
            let is_misplaced = entry.name.strip_suffix(".class") != name.get(1..name.len() - 1);
            // That decides between two definitions, so the digest must show it.
            if is_misplaced {
                self.builder.read.code.add(b"misplaced");
            }
            files.push((is_misplaced, source, file));
        }
        // The machine looks for a class under its own name, so no other entry may stand in for it.
        files.sort_by_key(|&(is_misplaced, ..)| is_misplaced);
        let translated: Vec<_> =
            files.into_par_iter().map(|(_, source, file)| (source, file.translate(&self.builder))).collect();
        translated.into_iter().try_for_each(|(source, classes)| self.add_classes(source, classes))
    }
}
