//! The forms that an app comes in: an APK, a set of APKs, an app bundle, and a folder.

use std::path::Path;

use hashbrown::HashSet;
use rayon::prelude::*;

use super::app::{Element, binary, decoded, protobuf};
use super::archive::{Archive, Budget, Entry};
use super::error::{Malformed, Source};
use super::files::{self, Kind, MANIFEST};
use super::loader::Loader;
use super::{Error, text};

/// Where a kind of package keeps the parts of an app, and how it encodes them.
struct Format {
    manifest: &'static str,
    code: &'static str,
    table_name: &'static str,
    table: fn(&[u8], &mut super::app::Table) -> Result<(), Malformed>,
    document: fn(&[u8]) -> Result<Vec<Element>, Malformed>,
    /// Whether a file with these first bytes and this size may be a document.
    may_be_xml: fn(&[u8], u64) -> bool,
}

const APK: Format = Format {
    manifest: MANIFEST,
    code: "",
    table_name: "resources.arsc",
    table: binary::table,
    document: binary::document,
    may_be_xml: binary::may_be_xml,
};

/// A module of an app bundle.
const MODULE: Format = Format {
    manifest: "manifest/AndroidManifest.xml",
    code: "dex/",
    table_name: "resources.pb",
    table: protobuf::table,
    document: protobuf::document,
    may_be_xml: protobuf::may_be_xml,
};

impl Loader {
    pub(super) fn add_archive(&mut self, path: &Path) -> Result<(), Error> {
        let (archive, budget) = (Archive::open(path)?, &mut Budget::default());
        let names = || archive.entries.iter().map(|entry| entry.name.as_str());
        let mut modules: Vec<&str> = names().filter_map(|name| name.strip_suffix(MODULE.manifest)).collect();
        modules.retain(|module| module.find('/').is_some_and(|slash| slash + 1 == module.len()));
        let is_apk = [APK.manifest, "classes.dex"].iter().any(|name| archive.find(name).is_some());
        if !is_apk && !modules.is_empty() {
            modules.sort_by_key(|&module| module != "base/");
            modules.iter().try_for_each(|module| self.add_package(&archive, module, &MODULE, budget))
        } else if !is_apk && names().any(is_apk_name) {
            self.add_set(&archive, budget)
        } else if super::jars::is_jvm(&archive) {
            self.add_jvm_archive(&archive, budget)
        } else {
            self.add_package(&archive, "", &APK, budget)
        }
    }

    /// Reads the APKs of an `.apks`, `.xapk` or `.apkm` file. They are never opened as sets in turn.
    fn add_set(&mut self, set: &Archive, budget: &mut Budget) -> Result<(), Error> {
        set.check_for_android()?;
        // bundletool repeats the app there, for devices without splits.
        let is_variant =
            |entry: &&Entry| entry.name.starts_with("standalones/") && !set.under("splits/").is_empty();
        let (variants, entries): (Vec<_>, Vec<_>) =
            set.entries.iter().filter(|entry| is_apk_name(&entry.name)).partition(is_variant);
        for entry in variants {
            self.note(format!("{} is a variant of the app, and was not read", set.source.entry(&entry.name)));
        }
        set.charge_nested(&entries, budget)?;
        let mut apks = Vec::new();
        for entry in entries {
            let apk = set.open_entry(entry)?;
            let mut is_split = true;
            if let Some(manifest) = apk.find(MANIFEST) {
                apk.charge(manifest, budget)?;
                let elements = binary::document(&apk.unpack(manifest)?).unwrap_or_default();
                is_split = elements.first().is_none_or(Element::is_split);
            }
            apks.push((is_split, apk));
        }
        // Android looks for a class in the base first.
        apks.sort_by_key(|&(is_split, _)| is_split);
        // Without splits, it has one whole app for each kind of device.
        let is_standalone = |apk: &Archive| apk.source.to_string().starts_with("standalones/");
        if apks.iter().all(|(_, apk)| is_standalone(apk)) {
            for (_, apk) in apks.split_off(apks.len().min(1)) {
                self.note(format!("{} is a variant of the app, and was not read", apk.source));
            }
        }
        apks.iter().try_for_each(|(_, apk)| self.add_package(apk, "", &APK, budget))
    }

    fn add_package(
        &mut self,
        archive: &Archive,
        root: &str,
        format: &Format,
        budget: &mut Budget,
    ) -> Result<(), Error> {
        archive.check_for_android()?;
        let find = |name: &str| archive.find(&format!("{root}{name}"));
        let number = |number| if number == 1 { String::new() } else { format!("{number}") };
        let code: Vec<&Entry> =
            (1..).map_while(|n| find(&format!("{}classes{}.dex", format.code, number(n)))).collect();
        code.iter().try_for_each(|entry| archive.charge(entry, budget))?;
        let (manifest, table) = (find(format.manifest), find(format.table_name));
        let known: HashSet<&str> =
            code.iter().chain(&manifest).chain(&table).map(|entry| &*entry.name).collect();
        let is_other = |entry: &&Entry| !entry.name.ends_with('/') && !known.contains(&*entry.name);
        let heads =
            || archive.under(root).par_iter().filter(is_other).map(|entry| (entry, archive.head(entry)));

        // Unpacking and interning each take one thread, so each entry is unpacked while other work is done.
        let unpack = |index: usize| code.get(index).map(|entry| archive.unpack(entry));
        let (mut next, others) = rayon::join(|| unpack(0), || heads().collect::<Vec<_>>());
        // All is counted before more is unpacked, so that to refuse an archive costs little.
        let documents = others.iter().filter(|(entry, head)| (format.may_be_xml)(head, entry.size));
        if let Some(manifest) = manifest {
            let mut resources =
                [manifest].into_iter().chain(table).chain(documents.clone().map(|&(entry, _)| entry));
            resources.try_for_each(|entry| archive.charge(entry, budget))?;
        }
        for (index, entry) in code.iter().enumerate() {
            let (source, bytes) = (archive.source.entry(&entry.name), next.transpose()?.unwrap_or_default());
            let added;
            (added, next) = rayon::join(|| self.add_dex(source, &bytes), || unpack(index + 1));
            added?;
        }
        if code.is_empty() && manifest.is_none() {
            self.note(format!("{} has no classes.dex, and was not read", archive.source));
        }
        for (entry, head) in &others {
            if matches!(Kind::of(Path::new(&entry.name), head), Some(Kind::Dex | Kind::Archive)) {
                let source = archive.source.entry(&entry.name);
                self.note(format!("{source} may hold code that the app loads itself, and was not read"));
            }
        }

        let Some(manifest) = manifest else { return Ok(()) };
        let read = |loader: &mut Self, entry: &Entry| {
            (archive.source.entry(&entry.name), loader.resource(archive.unpack(entry)))
        };
        let (source, bytes) = read(self, manifest);
        self.resources.add_manifest(source, (format.document)(&bytes?))?;
        if let Some(table) = table {
            let (source, bytes) = read(self, table);
            (format.table)(&bytes?, &mut self.resources.table).map_err(|fault| source.error(fault))?;
        }
        for (entry, head) in documents {
            let (source, bytes) = read(self, entry);
            let document =
                bytes.and_then(|bytes| (format.document)(&bytes).map_err(|fault| source.error(fault)));
            self.add_document(&entry.name[root.len()..], head, document);
        }
        Ok(())
    }

    /// A file that only happens to start like a document is none, and needs no note.
    fn add_document(&mut self, path: &str, head: &[u8], document: Result<Vec<Element>, Error>) {
        match document {
            Ok(elements) => self.resources.documents.push((path.to_owned(), elements)),
            Err(error) if binary::claims_xml(head) => self.note(format!("a resource was not read: {error}")),
            Err(_) => {}
        }
    }

    /// Reads the manifest and resources of an app that apktool has decoded, or that was only unpacked.
    pub(super) fn add_app_folder(&mut self, root: &Path) -> Result<(), Error> {
        let mut texts = Vec::new();
        let name = |path: &Path| {
            let parts = path.strip_prefix(root).unwrap_or(path).iter().map(|part| part.to_string_lossy());
            parts.collect::<Vec<_>>().join("/")
        };
        for path in files::resources(root)? {
            let (name, source) = (name(&path), Source::file(&path));
            let head = files::head_of(&path);
            let is_binary = binary::may_be_xml(&head, path.metadata().map_or(0, |metadata| metadata.len()));
            let read = |loader: &mut Self| loader.resource(files::read(&path));
            if name == APK.table_name {
                binary::table(&read(self)?, &mut self.resources.table)
                    .map_err(|fault| source.error(fault))?;
            } else if name == MANIFEST && (is_binary || binary::claims_xml(&head)) {
                let elements = binary::document(&read(self)?);
                self.resources.add_manifest(source, elements)?;
            } else if is_binary {
                let document = binary::document(&read(self)?).map_err(|fault| source.error(fault));
                self.add_document(&name, &head, document);
            } else if name == MANIFEST || decoded::is_resource(&name) {
                let text = text::decode(&read(self)?);
                let text = text.map_err(|error| source.error(Malformed::undecoded(&error)))?;
                texts.push(decoded::File { name, source, text });
            }
        }
        decoded::read(&texts, &mut self.resources)?.into_iter().for_each(|note| self.note(note));
        Ok(())
    }
}

fn is_apk_name(name: &str) -> bool {
    Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("apk"))
}
