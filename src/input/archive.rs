//! Zip archives, read as Android's `libziparchive` reads them.
//!
//! Only the central directory counts. Flags, checksums and extra fields are ignored, and a fault in an
//! entry shows only when that entry is unpacked. Apps exploit general readers on each of these points.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use flate2::bufread::DeflateDecoder;

use super::error::{Malformed, Source};
use super::files::head;
use super::{Error, limits};

const DEFLATED: u64 = 8;
/// Deflate packs no more bytes than this into one.
const DEFLATE_RATIO: u64 = 1032;
const END_BYTES: usize = 22;
const RECORD_BYTES: usize = 46;
const LOCAL_BYTES: u64 = 30;
/// In place of a number that is in a Zip64 field.
const IN_ZIP64: u64 = u32::MAX as u64;

trait Storage: Read + Seek + Send {}
impl<T: Read + Seek + Send> Storage for T {}

/// A stretch of a file, or of memory, that threads can share.
#[derive(Clone)]
struct Window {
    storage: Arc<Mutex<dyn Storage>>,
    start: u64,
    size: u64,
}

impl Window {
    fn part(&self, offset: u64, size: u64) -> io::Result<Window> {
        if offset.checked_add(size).is_none_or(|end| end > self.size) {
            return Err(invalid("it reaches past the end of the file"));
        }
        Ok(Window { storage: self.storage.clone(), start: self.start + offset, size })
    }

    fn read_at(&self, offset: u64, size: u64) -> io::Result<Vec<u8>> {
        let mut part = self.part(offset, size)?;
        let mut bytes = vec![0; size as usize];
        part.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut storage = self.storage.lock().unwrap_or_else(PoisonError::into_inner);
        storage.seek(SeekFrom::Start(self.start))?;
        let wanted = self.size.min(buffer.len() as u64) as usize;
        let read = storage.read(&mut buffer[..wanted])?;
        (self.start, self.size) = (self.start + read as u64, self.size - read as u64);
        Ok(read)
    }
}

pub(super) struct Archive {
    pub source: Source,
    window: Window,
    /// Sorted by name.
    pub entries: Vec<Entry>,
    /// Its offsets count from the end of something that was put before it, such as a script.
    is_shifted: bool,
}

pub(super) struct Entry {
    pub name: String,
    /// Once unpacked.
    pub size: u64,
    /// None unless it is deflated: Android's asset manager reads any other method as stored.
    packed_size: Option<u64>,
    header: u64,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let failed = |error| Error::new(path, error);
        let file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_err(failed)?.len();
        Self::new(Source::file(path), Window { storage: Arc::new(Mutex::new(file)), start: 0, size })
    }

    /// Counts entries that are about to be opened against the limits.
    pub fn charge_nested(&self, entries: &[&Entry], budget: &mut Budget) -> Result<(), Error> {
        let mut packed = entries.iter().filter(|entry| entry.packed_size.is_some());
        packed.try_for_each(|entry| budget.charge(entry.size).map_err(|message| self.error(entry, message)))
    }

    /// Opens an entry that has been charged for as an archive. One that is stored is read in place.
    pub fn open_entry(&self, entry: &Entry) -> Result<Self, Error> {
        let window = if entry.packed_size.is_some() {
            let storage = Arc::new(Mutex::new(Cursor::new(self.unpack(entry)?)));
            Window { storage, start: 0, size: entry.size }
        } else {
            self.data(entry).map_err(|error| self.cannot_unpack(entry, 0, error))?
        };
        Self::new(self.source.entry(&entry.name), window)
    }

    fn new(source: Source, window: Window) -> Result<Self, Error> {
        // An archive is read from its end, so that is where a broken one is found out.
        let failed = |message| source.error(Malformed::offset(window.size as usize, message));
        let (mut entries, shift) = directory(&window).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => failed(error.to_string()),
            _ => failed(format!("the archive is truncated or damaged: {error}")),
        })?;
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        // Entries that overlap could make a small file cost any amount of work.
        let packed = entries
            .iter()
            .map(|entry| entry.packed_size.unwrap_or(entry.size))
            .filter(|&size| size <= window.size);
        if packed.fold(0, u64::saturating_add) / limits::REREADS > window.size {
            return Err(source.error(Malformed::reread()));
        }
        Ok(Self { source, window, entries, is_shifted: shift > 0 })
    }

    /// Refuses what only `java` takes.
    pub fn check_for_android(&self) -> Result<(), Error> {
        let message = if self.entries.windows(2).any(|pair| pair[0].name == pair[1].name) {
            "two entries have one name, which Android refuses"
        } else if self.is_shifted {
            "the archive is truncated or damaged: its directory is not where it says"
        } else {
            return Ok(());
        };
        Err(self.source.error(Malformed::offset(self.window.size as usize, message)))
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.entries.binary_search_by_key(&name, |entry| &entry.name).ok().map(|index| &self.entries[index])
    }

    /// The entries whose names start with `prefix`.
    pub fn under(&self, prefix: &str) -> &[Entry] {
        let rest = &self.entries[self.entries.partition_point(|entry| entry.name.as_str() < prefix)..];
        &rest[..rest.partition_point(|entry| entry.name.starts_with(prefix))]
    }

    /// The first bytes of an entry, or none if it cannot be unpacked.
    pub fn head(&self, entry: &Entry) -> Vec<u8> {
        self.reader(entry, 1 << 9).and_then(head).unwrap_or_default()
    }

    /// Counts an entry that is about to be unpacked against the limits.
    pub fn charge(&self, entry: &Entry, budget: &mut Budget) -> Result<(), Error> {
        if entry.size > limits::FILE_BYTES {
            return Err(self.error(entry, format!("unpacks to over {} MiB", limits::FILE_BYTES >> 20)));
        }
        budget.charge(entry.size).map_err(|message| self.error(entry, message))
    }

    /// Unpacks an entry that has been charged for.
    pub fn unpack(&self, entry: &Entry) -> Result<Vec<u8>, Error> {
        // The size is only stated, so no more is set aside than the packed bytes could give.
        let possible =
            entry.packed_size.unwrap_or(entry.size).min(self.window.size).saturating_mul(DEFLATE_RATIO);
        let mut bytes = Vec::new();
        let reserved = bytes.try_reserve_exact(entry.size.min(possible) as usize + 1);
        reserved.map_err(|_| self.cannot_unpack(entry, 0, "there is not enough memory"))?;
        match self
            .reader(entry, 1 << 16)
            .and_then(|reader| reader.take(entry.size + 1).read_to_end(&mut bytes))
        {
            Ok(size) if size as u64 == entry.size => Ok(bytes),
            Ok(size) => Err(self.cannot_unpack(entry, size, format!("its size is not {} bytes", entry.size))),
            Err(error) => Err(self.cannot_unpack(entry, bytes.len(), error)),
        }
    }

    fn reader(&self, entry: &Entry, buffer: usize) -> io::Result<Box<dyn Read>> {
        let data = self.data(entry)?;
        Ok(match entry.packed_size {
            Some(_) => Box::new(DeflateDecoder::new(BufReader::with_capacity(buffer, data))),
            None => Box::new(data),
        })
    }

    fn data(&self, entry: &Entry) -> io::Result<Window> {
        let local = self.window.read_at(entry.header, LOCAL_BYTES)?;
        if !local.starts_with(b"PK\x03\x04") {
            return Err(invalid("it has no header"));
        }
        let start = entry.header + LOCAL_BYTES + number(&local, 26, 2)? + number(&local, 28, 2)?;
        self.window.part(start, entry.packed_size.unwrap_or(entry.size))
    }

    fn cannot_unpack(&self, entry: &Entry, offset: usize, why: impl Display) -> Error {
        self.source
            .entry(&entry.name)
            .error(Malformed::offset(offset, format!("the entry cannot be unpacked: {why}")))
    }

    fn error(&self, entry: &Entry, message: String) -> Error {
        self.source.entry(&entry.name).whole(message)
    }
}

/// How much has been unpacked from one file, and from the archives in it.
#[derive(Default)]
pub(super) struct Budget(u64);

impl Budget {
    fn charge(&mut self, bytes: u64) -> Result<(), String> {
        self.0 = self.0.saturating_add(bytes);
        if self.0 > limits::ARCHIVE_BYTES {
            return Err(format!("the archive unpacks to over {} MiB in all", limits::ARCHIVE_BYTES >> 20));
        }
        Ok(())
    }
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

fn field(bytes: &[u8], at: usize, width: usize) -> io::Result<&[u8]> {
    bytes.get(at..at + width).ok_or_else(|| invalid("a record is cut short"))
}

fn number(bytes: &[u8], at: usize, width: usize) -> io::Result<u64> {
    Ok(field(bytes, at, width)?.iter().rev().fold(0, |high, &low| high << 8 | u64::from(low)))
}

/// The entries, and by how much they lie later than the directory says.
fn directory(window: &Window) -> io::Result<(Vec<Entry>, u64)> {
    let (count, records, shift) = records(window)?;
    let (mut entries, mut at) = (Vec::new(), 0);
    for _ in 0..count {
        let record = field(&records, at, RECORD_BYTES)?;
        if !record.starts_with(b"PK\x01\x02") {
            return Err(invalid("a record of its directory has no signature"));
        }
        let [name, extra, comment] = [28, 30, 32].map(|at| number(record, at, 2).unwrap_or(0) as usize);
        let mut wide = zip64_field(field(&records, at + RECORD_BYTES + name, extra)?).chunks_exact(8);
        // A number that is missing there stays too large, which fails only its own entry.
        let mut read = |at| {
            let narrow = number(record, at, 4)?;
            (narrow == IN_ZIP64).then(|| wide.next()).flatten().map_or(Ok(narrow), |wide| number(wide, 0, 8))
        };
        let (size, packed_size, header) = (read(24)?, read(20)?, read(42)?);
        let packed_size = (number(record, 10, 2)? == DEFLATED).then_some(packed_size);
        let bytes = field(&records, at + RECORD_BYTES, name)?;
        // Escapes keep names apart that differ only in bytes that are not UTF-8.
        let text = str::from_utf8(bytes).map_or_else(|_| bytes.escape_ascii().to_string(), str::to_owned);
        entries.push(Entry { name: text, size, packed_size, header: header.saturating_add(shift) });
        at += RECORD_BYTES + name + extra + comment;
    }
    Ok((entries, shift))
}

/// The number of records in the central directory, its bytes, and by how much it lies later than it says.
fn records(window: &Window) -> io::Result<(u64, Vec<u8>, u64)> {
    const LOCATOR_BYTES: usize = 20;
    const END64_BYTES: u64 = 56;
    let size = window.size.min((LOCATOR_BYTES + END_BYTES + usize::from(u16::MAX)) as u64);
    let tail = window.read_at(window.size - size, size)?;
    let end = tail.windows(END_BYTES).rposition(|record| record.starts_with(b"PK\x05\x06"));
    let end = end.ok_or_else(|| invalid("it has no directory"))?;
    let mut place = (number(&tail, end + 10, 2)?, number(&tail, end + 12, 4)?, number(&tail, end + 16, 4)?);
    let mut directory_end = window.size - size + end as u64;
    if let Some(locator) = end.checked_sub(LOCATOR_BYTES).filter(|&at| tail[at..].starts_with(b"PK\x06\x07"))
    {
        directory_end = directory_end.saturating_sub(LOCATOR_BYTES as u64 + END64_BYTES);
        let mut found = [number(&tail, locator + 8, 8)?, directory_end]
            .into_iter()
            .flat_map(|at| window.read_at(at, END64_BYTES));
        if let Some(end) = found.find(|end| end.starts_with(b"PK\x06\x06")) {
            let wide = (number(&end, 32, 8)?, number(&end, 40, 8)?, number(&end, 48, 8)?);
            // Some versions of Android would take the one, and some the other.
            if wide != place && place.0 != u64::from(u16::MAX) && place.1 != IN_ZIP64 && place.2 != IN_ZIP64 {
                return Err(invalid("it has two directories"));
            }
            place = wide;
        }
    }
    let (count, size, offset) = place;
    if count > limits::ARCHIVE_ENTRIES || size > limits::DIRECTORY_BYTES {
        let (entries, size) = (limits::ARCHIVE_ENTRIES, limits::DIRECTORY_BYTES >> 20);
        let message = format!("the archive's directory has over {entries} entries or {size} MiB");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    let stated = window.read_at(offset, size)?;
    let shift = directory_end.saturating_sub(offset + size);
    if shift == 0 || count == 0 || stated.starts_with(b"PK\x01\x02") {
        return Ok((count, stated, 0));
    }
    Ok((count, window.read_at(offset + shift, size)?, shift))
}

/// The contents of the Zip64 field among a record's extra fields.
fn zip64_field(mut extra: &[u8]) -> &[u8] {
    while let Ok(contents) = number(extra, 2, 2).and_then(|size| field(extra, 4, size as usize)) {
        if extra.starts_with(&[1, 0]) {
            return contents;
        }
        extra = &extra[4 + contents.len()..];
    }
    &[]
}
