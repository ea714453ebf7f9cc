//! The forms that JVM bytecode comes in: a class file, a JAR, and an Android library (AAR).

use std::cmp::Reverse;
use std::path::Path;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::archive::{Archive, Budget, Entry};
use super::error::Source;
use super::files::{Kind, MANIFEST};
use super::loader::{Classes, Junk, Loader};
use super::{Error, class};
use crate::program::names;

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
        let classes =
            file.map(|file| file.map_or_else(Classes::default, |file| file.translate(&self.builder)));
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
        let is_multi_release = !self.builder.is_strict && is_multi_release(jar, budget)?;
        let mut entries = Vec::new();
        for entry in jar.entries.iter().filter(|entry| !is_read(entry)) {
            let source = jar.source.entry(&entry.name);
            let is_versioned = entry.name.starts_with(VERSIONS);
            if is_class(entry) && (!is_versioned || is_multi_release) {
                jar.charge(entry, budget)?;
                entries.push((entry, source));
            } else if is_class(entry) && !entry.name.ends_with("/module-info.class") {
                self.note(format!("{source} replaces a class on some versions of Java, and was not read"));
            } else if matches!(Kind::of(Path::new(&entry.name), &[]), Some(Kind::Dex | Kind::Archive)) {
                self.note(format!("{source} may hold code that the program loads itself, and was not read"));
            }
        }
        let unpacked: Vec<_> = entries.par_iter().map(|(entry, _)| jar.unpack(entry)).collect();
        let (mut files, mut definitions) = (Vec::new(), HashMap::new());
        let mut first_fault = None;
        for (position, ((entry, source), bytes)) in entries.into_iter().zip(unpacked).enumerate() {
            let bytes = bytes?;
            self.builder.read.code.add(&bytes);
            let (version, path) = versioned(&entry.name);
            let expected = format!("L{};", path.strip_suffix(".class").unwrap_or(path));
            let file = match class::read(&mut self.builder, &bytes) {
                Ok(Some(file)) => file,
                Ok(None) => continue,
                Err(fault) if self.builder.is_strict => return Err(source.error(fault)),
                Err(fault) => {
                    first_fault.get_or_insert_with(|| source.error(fault.clone()));
                    // No code can name a class that has no name.
                    if names::is_descriptor_of(&expected, names::is_jvm_name) {
                        let ty = self.builder.symbols.intern_type(&expected);
                        self.note_junk(&source, vec![Junk::Class(ty, fault)]);
                    }
                    continue;
                }
            };
            let is_misplaced = self.builder.symbols.descriptor(file.class.ty) != expected;
            // These decide between two definitions, so the digest must show them.
            if is_misplaced {
                self.builder.read.code.add(b"misplaced");
            } else if version > 0 {
                self.builder.read.code.add(entry.name.as_bytes());
            }
            if !is_misplaced && *definitions.entry(file.class.ty).or_insert_with(|| bytes.clone()) != bytes {
                self.variants.insert(file.class.ty);
            }
            // The machine looks for a class under its own name, and a new one takes the latest entry.
            files.push(((is_misplaced, Reverse(version), &entry.name, Reverse(position)), source, file));
        }
        if let Some(fault) = first_fault.filter(|_| files.is_empty()) {
            return Err(fault);
        }
        files.sort_by_key(|&(order, ..)| order);
        let translated: Vec<_> =
            files.into_par_iter().map(|(_, source, file)| (source, file.translate(&self.builder))).collect();
        translated.into_iter().try_for_each(|(source, classes)| self.add_classes(source, Ok(classes)))
    }
}

/// Whether the JAR's manifest tells the machine to look under [`VERSIONS`].
fn is_multi_release(jar: &Archive, budget: &mut Budget) -> Result<bool, Error> {
    let manifest = jar.entries.iter().find(|entry| entry.name.eq_ignore_ascii_case("META-INF/MANIFEST.MF"));
    let Some(manifest) = manifest.filter(|_| !jar.under(VERSIONS).is_empty()) else { return Ok(false) };
    jar.charge(manifest, budget)?;
    let text = String::from_utf8_lossy(&jar.unpack(manifest)?).to_ascii_lowercase();
    Ok(text.split(['\r', '\n']).any(|line| line.trim_end() == "multi-release: true"))
}

/// The version of Java that an entry is for, or else 0, and its path within that version.
fn versioned(name: &str) -> (u32, &str) {
    let parts = name.strip_prefix(VERSIONS).and_then(|rest| rest.split_once('/'));
    parts.and_then(|(version, path)| Some((version.parse().ok()?, path))).unwrap_or((0, name))
}
