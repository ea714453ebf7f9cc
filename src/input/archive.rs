//! The DEX files of an APK, or of any zip archive.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use hashbrown::HashSet;
use zip::ZipArchive;

use super::files::{Kind, head};
use super::{Error, Place, limits};

pub(super) struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
}

/// An entry that Android loads.
pub(super) struct Entry {
    pub name: String,
    index: usize,
    size: u64,
}

impl<'a> Archive<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::new(path, error))?;
        // A zip archive is read from its end, so that is where a broken one is found out.
        let end = file.metadata().ok().map(|metadata| Place::Offset(metadata.len() as usize));
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|error| Error {
            place: end,
            ..Error::new(path, format!("the archive is truncated or damaged ({error})"))
        })?;
        if zip.has_duplicate_names() {
            let place = Some(Place::Offset(zip.central_directory_start() as usize));
            return Err(Error {
                place,
                ..Error::new(path, "two entries have one name, which Android refuses")
            });
        }
        Ok(Self { path, zip })
    }

    /// `classes.dex`, `classes2.dex` and so on, up to the first that is missing.
    pub fn dex_entries(&self) -> Result<Vec<Entry>, Error> {
        let (mut entries, mut total) = (Vec::new(), 0);
        loop {
            let name = match entries.len() + 1 {
                1 => "classes.dex".to_owned(),
                number => format!("classes{number}.dex"),
            };
            let Some(index) = self.zip.index_for_name(&name) else { return Ok(entries) };
            let size = self.zip.by_index_data(index).map_err(|error| self.error(&name, error))?.size();
            total = size.saturating_add(total);
            if size > limits::FILE_BYTES {
                return Err(self.error(&name, format!("unpacks to over {} MiB", limits::FILE_BYTES >> 20)));
            } else if total > limits::ARCHIVE_BYTES {
                let limit = limits::ARCHIVE_BYTES >> 20;
                return Err(self.error(&name, format!("the DEX files unpack to over {limit} MiB in all")));
            }
            entries.push(Entry { name, index, size });
        }
    }

    /// The entries that may be resources.
    pub fn resources(&mut self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for index in 0..self.zip.len() {
            let Some(Ok(name)) = self.zip.name_for_index(index) else { continue };
            let name = name.into_owned();
            let size = self.zip.by_index_data(index).map_or(0, |data| data.size()).min(limits::FILE_BYTES);
            let mut bytes = Vec::new();
            let _ = self.zip.by_index(index).map(|file| file.take(8).read_to_end(&mut bytes));
            if name == "AndroidManifest.xml"
                || name == "resources.arsc"
                || super::app::binary::may_be_xml(&bytes, size)
            {
                entries.push(Entry { name, index, size });
            }
        }
        entries
    }

    pub fn unpack(&mut self, entry: &Entry) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::with_capacity(entry.size as usize + 1);
        // Asking for one byte more reaches the end of the stream, where its checksum is compared.
        let read = self
            .zip
            .by_index(entry.index)
            .and_then(|file| Ok(file.take(entry.size + 1).read_to_end(&mut bytes)?));
        let message = match read {
            Ok(size) if size as u64 == entry.size => return Ok(bytes),
            Ok(_) => format!("the entry does not have its stated size, {} bytes", entry.size),
            Err(error) => format!("the entry cannot be unpacked ({error})"),
        };
        Err(Error { place: Some(Place::Offset(bytes.len())), ..self.error(&entry.name, message) })
    }

    /// The sorted names of the entries, other than `loaded`, that hold code or archives.
    pub fn other_code(&mut self, loaded: &[Entry]) -> Vec<String> {
        let loaded: HashSet<usize> = loaded.iter().map(|entry| entry.index).collect();
        let mut names = Vec::new();
        for index in (0..self.zip.len()).filter(|index| !loaded.contains(index)) {
            // An entry that cannot be unpacked goes by its name.
            let bytes = self.zip.by_index(index).ok().and_then(|file| head(file).ok()).unwrap_or_default();
            if let Some(Ok(name)) = self.zip.name_for_index(index)
                && !name.ends_with('/')
                && matches!(Kind::of(Path::new(&*name), &bytes), Some(Kind::Dex | Kind::Archive))
            {
                names.push(name.into_owned());
            }
        }
        names.sort();
        names
    }

    fn error(&self, entry: &str, message: impl std::fmt::Display) -> Error {
        Error { entry: Some(entry.to_owned()), ..Error::new(self.path, message) }
    }
}
