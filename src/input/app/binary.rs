//! Binary XML and `resources.arsc`, read at least as tolerantly as Android's `androidfw` reads them.

use super::chunks::{Chunk, Pool, STRING_POOL};
use super::table::Table;
use super::xml::{Attribute, Element, Value};
use crate::input::error::Malformed;

const XML: u16 = 0x0003;
const XML_NODES: std::ops::RangeInclusive<u16> = 0x0100..=0x017f;
const START_ELEMENT: u16 = 0x0102;
const RESOURCE_MAP: u16 = 0x0180;
const PACKAGE: u16 = 0x0200;
const TYPE: u16 = 0x0201;

// The flags of a type chunk, then those of an entry.
const SPARSE: u8 = 1;
const SHORT_OFFSETS: u8 = 2;
const COMPLEX: u16 = 1;
const COMPACT: u16 = 8;

/// Whether a file of `size` bytes that starts with `head` could be XML to Android, which does not look at
/// the outer chunk's type.
pub fn may_be_xml(head: &[u8], size: u64) -> bool {
    let &[_, _, a, b, c, d, e, f, ..] = head else { return false };
    let (header_size, stated) = (u16::from_le_bytes([a, b]), u32::from_le_bytes([c, d, e, f]));
    (8..stated).contains(&header_size.into()) && u64::from(stated) <= size
}

/// Whether the file says that it is XML.
pub fn claims_xml(head: &[u8]) -> bool {
    head.starts_with(&XML.to_le_bytes())
}

pub fn document(bytes: &[u8]) -> Result<Vec<Element>, Malformed> {
    let file = Chunk::read(bytes, 0)?;
    // The last pool and map before the first node count.
    let (mut strings, mut ids) = (None, None);
    for chunk in file.children().map_while(Result::ok).take_while(|chunk| !XML_NODES.contains(&chunk.kind)) {
        match chunk.kind {
            STRING_POOL => strings = Some(chunk),
            RESOURCE_MAP => ids = Some(chunk),
            _ => {}
        }
    }
    let (pool, mut elements) = (Pool::new(strings, file), Vec::new());
    // Android never reads what follows the root element.
    let mut depth = 0_usize;
    for chunk in file.children() {
        match chunk {
            Ok(chunk) if chunk.kind == START_ELEMENT => {
                elements.push(element(chunk, &pool, ids, depth)?);
                depth += 1;
            }
            Ok(chunk) if chunk.kind == START_ELEMENT + 1 => depth = depth.saturating_sub(1),
            Err(fault) if depth > 0 || elements.is_empty() => return Err(fault),
            _ => {}
        }
    }
    if strings.is_none() || elements.is_empty() {
        return Err(file.fault(0, "this is not binary XML: it lacks strings or elements"));
    }
    Ok(elements)
}

fn element(chunk: Chunk, pool: &Pool, ids: Option<Chunk>, depth: usize) -> Result<Element, Malformed> {
    let body = chunk.header_size;
    let tag = pool.get(chunk.u32(body + 4)?)?.unwrap_or_default();
    let [start, stride, count] = [8, 10, 12].map(|at| chunk.u16(body + at).map(usize::from));
    let (start, stride, mut attributes) = (body + start?, stride?, Vec::new());
    for at in (0..count?).map(|index| start + index * stride) {
        let key = chunk.u32(at + 4)?;
        let id = ids.and_then(|ids| ids.u32(ids.header_size + 4 * key as usize).ok()).unwrap_or(0);
        let name = if pool.get(chunk.u32(at)?)?.is_none() { pool.get(key)? } else { None };
        let value = pool.value_at(chunk, at + 12)?;
        // What is found by name is read from its raw text, which need not agree with its typed value.
        if name.is_some()
            && let Some(raw) = pool.get(chunk.u32(at + 8)?)?.filter(|raw| value.text() != Some(raw))
        {
            attributes.push(Attribute { id: 0, name: name.clone(), value: Value::Text(raw) });
        }
        attributes.push(Attribute { id, name, value });
    }
    // Android takes the ids to be sorted, and may pass over any that are not.
    let ids: Vec<u32> = attributes.iter().map(|attribute| attribute.id).filter(|&id| id != 0).collect();
    if !ids.is_sorted() {
        attributes.extend(ids.into_iter().map(|id| Attribute { id, name: None, value: Value::Other }));
    }
    Ok(Element { tag, attributes, depth })
}

/// Adds the resources of `resources.arsc`, in every configuration, to `table`.
pub fn table(bytes: &[u8], table: &mut Table) -> Result<(), Malformed> {
    let file = Chunk::read(bytes, 0)?;
    let chunks = file.children().collect::<Result<Vec<_>, _>>()?;
    let pool = Pool::new(chunks.iter().copied().find(|chunk| chunk.kind == STRING_POOL), file);
    for package in chunks.into_iter().filter(|chunk| chunk.kind == PACKAGE) {
        for chunk in package.children() {
            let chunk = chunk?;
            if chunk.kind == TYPE {
                entries(chunk, package.u32(8)? << 24 | u32::from(chunk.u8(8)?) << 16, &pool, table)?;
            }
        }
    }
    Ok(())
}

/// Reads one type in one configuration, whose ids start at `first`.
fn entries(chunk: Chunk, first: u32, pool: &Pool, table: &mut Table) -> Result<(), Malformed> {
    let (flags, count, start) = (chunk.u8(9)?, chunk.u32(12)? as usize, chunk.u32(16)? as usize);
    for slot in 0..count.min(1 << 16) {
        let short = |at: usize| chunk.u16(chunk.header_size + at).map(usize::from);
        let place = if flags & SPARSE != 0 {
            short(4 * slot).and_then(|index| Ok(Some((index, 4 * short(4 * slot + 2)?))))
        } else if flags & SHORT_OFFSETS != 0 {
            short(2 * slot).map(|offset| (offset != 0xffff).then_some((slot, 4 * offset)))
        } else {
            let offset = chunk.u32(chunk.header_size + 4 * slot);
            offset.map(|offset| (offset != u32::MAX).then_some((slot, offset as usize)))
        };
        let Ok(place) = place else { break };
        // An entry that lies outside its chunk fails on Android only if it is used, and then has no value.
        if let Some((index, offset)) = place
            && entry(chunk, start + offset, first | index as u32, pool, table).is_err()
        {
            pool.charge(4)?;
        }
    }
    Ok(())
}

fn entry(chunk: Chunk, at: usize, id: u32, pool: &Pool, table: &mut Table) -> Result<(), Malformed> {
    let (body, flags) = (at + usize::from(chunk.u16(at)?), chunk.u16(at + 2)?);
    if flags & COMPACT != 0 {
        table.add_value(id, pool.value((flags >> 8) as u8, chunk.u32(at + 4)?)?);
    } else if flags & COMPLEX != 0 {
        table.add_parent(id, chunk.u32(at + 8)?);
        for item in (0..chunk.u32(at + 12)? as usize).map(|index| body + 12 * index) {
            table.add_item(id, chunk.u32(item)?, pool.value_at(chunk, item + 4)?);
        }
    } else {
        table.add_value(id, pool.value_at(chunk, body)?);
    }
    Ok(())
}
