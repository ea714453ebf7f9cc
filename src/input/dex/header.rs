//! The header of a DEX file, and the map that lists its other tables.

use super::Result;
use super::bytes::Image;
use crate::input::error::Malformed;
use crate::input::limits::TABLE_ENTRIES;

/// From this version on, a file is a container of one or more DEX files that share its offsets.
const CONTAINER_VERSION: u32 = 41;

const CHECKSUM: usize = 8;
const CHECKSUMMED: usize = 12;
const FILE_SIZE: usize = 32;
const LITTLE_ENDIAN: u32 = 0x1234_5678;
const MAP_CALL_SITES: u16 = 7;
const MAP_METHOD_HANDLES: u16 = 8;

/// Where a table of records lies.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Section {
    pub count: usize,
    pub offset: usize,
}

pub(super) struct Header {
    start: usize,
    end: usize,
    checksum: u32,
    /// Where the next header of the container starts, if there is one.
    pub next: Option<usize>,
    pub strings: Section,
    pub types: Section,
    pub protos: Section,
    pub fields: Section,
    pub methods: Section,
    pub classes: Section,
    pub call_sites: Section,
    pub handles: Section,
}

impl Header {
    pub fn read(image: &Image, start: usize) -> Result<Header> {
        let mut cursor = image.at(start, "the header")?;
        let version = version(cursor.bytes(8)?, start)?;
        let checksum = cursor.u32()?;
        cursor.bytes(FILE_SIZE - CHECKSUMMED)?;
        let (size, header_size, endian) = (cursor.size()?, cursor.size()?, cursor.u32()?);
        let fault = |field: usize, message: String| Err(Malformed::offset(start + field, message));
        let needed = if version >= CONTAINER_VERSION { 0x78 } else { 0x70 };
        if endian != LITTLE_ENDIAN {
            return fault(
                FILE_SIZE + 8,
                format!("the byte-order tag is {endian:#x}, not {LITTLE_ENDIAN:#x}"),
            );
        } else if header_size != needed {
            return fault(FILE_SIZE + 4, format!("the header's size is {header_size:#x}, not {needed:#x}"));
        } else if size < needed {
            return fault(FILE_SIZE, format!("the file's size, {size}, is less than its header's"));
        }
        let (_link, map) = (cursor.bytes(8)?, cursor.size()?);
        let mut sections = [Section::default(); 7];
        for section in &mut sections {
            *section = Section { count: cursor.size()?, offset: cursor.size()? };
        }
        let [strings, types, protos, fields, methods, classes, _data] = sections;

        let end = start.saturating_add(size);
        let (whole, own) =
            if version >= CONTAINER_VERSION { (cursor.size()?, cursor.size()?) } else { (end, 0) };
        let length = image.bytes.len();
        if whole > length {
            return Err(Malformed::offset(
                length,
                format!("the file is truncated: it should have {whole} bytes"),
            ));
        } else if own != start || end > whole {
            return fault(FILE_SIZE, "the header disagrees with its place in the container".into());
        } else if version >= CONTAINER_VERSION && whole < length {
            // Android would take what follows for one more DEX file.
            return Err(Malformed::offset(whole, "the file goes on after its container ends"));
        }
        let (call_sites, handles) = mapped_sections(image, map)?;
        let tables = [strings, types, protos, fields, methods, classes, call_sites, handles];
        if let Some(Section { count, offset }) = tables.into_iter().find(|table| table.count > TABLE_ENTRIES)
        {
            return Err(Malformed::offset(
                offset,
                format!("a table has {count} entries, which is over {TABLE_ENTRIES}"),
            ));
        }
        let next = (end < whole).then_some(end);
        Ok(Header {
            start,
            end,
            checksum,
            next,
            strings,
            types,
            protos,
            fields,
            methods,
            classes,
            call_sites,
            handles,
        })
    }

    pub fn verify_checksum(&self, image: &Image) -> Result<()> {
        let (stated, actual) =
            (self.checksum, simd_adler32::adler32(&&image.bytes[self.start + CHECKSUMMED..self.end]));
        if stated == actual {
            return Ok(());
        }
        let message = format!("the file is damaged: its checksum is {actual:#010x}, not {stated:#010x}");
        Err(Malformed::offset(self.start + CHECKSUM, message))
    }
}

fn version(magic: &[u8], start: usize) -> Result<u32> {
    let [b'd', b'e', b'x', b'\n', digits @ .., 0] = magic else {
        return Err(Malformed::offset(start, "this is not a DEX file: its magic number is wrong"));
    };
    match str::from_utf8(digits).ok().filter(|digits| digits.starts_with('0')).map(str::parse) {
        Some(Ok(version @ 35..=41)) => Ok(version),
        _ => {
            let message = format!("DEX version {} is not supported; 035 to 041 are", digits.escape_ascii());
            Err(Malformed::offset(start + 4, message))
        }
    }
}

/// The call sites and method handles, which only the map locates.
fn mapped_sections(image: &Image, map: usize) -> Result<(Section, Section)> {
    let (mut call_sites, mut handles) = Default::default();
    let mut cursor = image.at(map, "the map")?;
    for _ in 0..cursor.u32()? {
        let (kind, _unused) = (cursor.u16()?, cursor.u16()?);
        let section = Section { count: cursor.size()?, offset: cursor.size()? };
        match kind {
            MAP_CALL_SITES => call_sites = section,
            MAP_METHOD_HANDLES => handles = section,
            _ => {}
        }
    }
    Ok((call_sites, handles))
}
