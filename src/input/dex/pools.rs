//! The tables that a DEX file's indices point into, interned into the program's symbols.

use super::bytes::{Cursor, Image};
use super::header::{Header, Section};
use super::{Result, mutf8, values};
use crate::input::error::{Malformed, excerpt};
use crate::input::limits;
use crate::program::opcodes::Pool;
use crate::program::{
    Builder, CallSite, CallSiteId, Constant, FieldName, FieldRef, Handle, HandleId, MethodName, MethodRef,
    Proto, ProtoId, StrId, Symbols, TypeId, names,
};

/// The program's id for each index of one table.
pub(super) struct Table<T> {
    what: &'static str,
    ids: Vec<T>,
}

impl<T: Copy> Table<T> {
    fn new(what: &'static str) -> Self {
        Self { what, ids: Vec::new() }
    }

    /// The entry for an index that was read at `offset`.
    pub fn get(&self, index: impl Into<u32>, offset: usize) -> Result<T> {
        let index = index.into();
        self.ids.get(index as usize).copied().ok_or_else(|| {
            Malformed::offset(
                offset,
                format!("{} {index} does not exist: there are {}", self.what, self.ids.len()),
            )
        })
    }
}

pub(super) struct Pools {
    pub strings: Table<StrId>,
    pub types: Table<TypeId>,
    pub protos: Table<ProtoId>,
    pub fields: Table<FieldRef>,
    pub methods: Table<MethodRef>,
    pub handles: Table<HandleId>,
    call_sites: Table<CallSiteId>,
    /// Where `strings` came from. The files of a container share one table, which is decoded once.
    strings_offset: usize,
}

/// Reads each record of a table with `read`, which is also given the record's offset.
pub(super) fn each<T>(
    image: &Image,
    section: Section,
    what: &'static str,
    mut read: impl FnMut(&mut Cursor, usize) -> Result<T>,
) -> Result<Vec<T>> {
    let mut cursor = image.at(section.offset, what)?;
    let next = |_| {
        let offset = cursor.offset();
        read(&mut cursor, offset)
    };
    (0..section.count).map(next).collect()
}

impl Pools {
    pub fn new() -> Self {
        Self {
            strings: Table::new("string"),
            types: Table::new("type"),
            protos: Table::new("prototype"),
            fields: Table::new("field"),
            methods: Table::new("method"),
            handles: Table::new("method handle"),
            call_sites: Table::new("call site"),
            strings_offset: 0,
        }
    }

    /// Replaces the tables with those of `header`.
    pub fn read(&mut self, image: &Image, header: &Header, builder: &mut Builder) -> Result<()> {
        let symbols = &mut builder.symbols;
        // The counts are not checked yet, so the file's size bounds them.
        let room = |section: Section| section.count.min(image.bytes.len() / 32);
        symbols.reserve(room(header.strings), room(header.fields), room(header.methods));
        self.read_strings(image, header.strings, symbols)?;
        self.types.ids = each(image, header.types, "the type table", |cursor, at| {
            let descriptor = self.strings.get(cursor.u32()?, at)?;
            let text = symbols.string(descriptor);
            image.charge(text.len())?;
            if !names::is_descriptor(text) {
                return Err(Malformed::offset(at, format!("{} is not a type descriptor", excerpt(text))));
            }
            Ok(symbols.intern_type_named(descriptor))
        })?;
        self.protos.ids = each(image, header.protos, "the prototype table", |cursor, at| {
            let (_shorty, result) = (cursor.u32()?, self.types.get(cursor.u32()?, at)?);
            let parameters = self.type_list(image, cursor.size()?)?;
            if parameters.len() > limits::PARAMETERS {
                return Err(Malformed::offset(
                    at,
                    format!("a prototype has over {} parameters", limits::PARAMETERS),
                ));
            } else if parameters.iter().any(|&ty| symbols.descriptor(ty) == "V") {
                return Err(Malformed::offset(at, "a parameter has type void"));
            }
            Ok(symbols.intern_proto(Proto { parameters, result }))
        })?;
        self.read_members(image, header, symbols)?;
        self.handles.ids = each(image, header.handles, "the method handle table", |cursor, at| {
            Ok(symbols.intern_handle(self.handle(cursor, at)?))
        })?;
        self.call_sites.ids = each(image, header.call_sites, "the call site table", |cursor, _| {
            Ok(builder.add_call_site(self.call_site(image, cursor.size()?)?))
        })?;
        Ok(())
    }

    fn read_strings(&mut self, image: &Image, section: Section, symbols: &mut Symbols) -> Result<()> {
        let shared = std::mem::replace(&mut self.strings_offset, section.offset) == section.offset;
        self.strings.ids.truncate(if shared { section.count } else { 0 });
        let known = self.strings.ids.len();
        let rest = Section { count: section.count - known, offset: section.offset + 4 * known };
        self.strings.ids.extend(each(image, rest, "the string table", |cursor, _| {
            let offset = cursor.size()?;
            let mut data = image.at(offset, "a string")?;
            let (_length, bytes) = (data.uleb128()?, data.until_zero()?);
            let text = mutf8::decode(bytes)
                .ok_or_else(|| Malformed::offset(offset, "a string is not valid MUTF-8"))?;
            Ok(symbols.intern_string(&text))
        })?);
        Ok(())
    }

    fn read_members(&mut self, image: &Image, header: &Header, symbols: &mut Symbols) -> Result<()> {
        // Many members share a name, which may be long.
        let mut checked = vec![false; self.strings.ids.len()];
        image.charge(checked.len() / 8)?;
        let mut member = |cursor: &mut Cursor, at, symbols: &Symbols| {
            let (class, other, index) = (self.types.get(cursor.u16()?, at)?, cursor.u16()?, cursor.u32()?);
            let name = self.strings.get(index, at)?;
            let text = symbols.string(name);
            if !symbols.is_reference(class) {
                return Err(Malformed::offset(at, "a member belongs to a primitive type"));
            } else if !std::mem::replace(&mut checked[index as usize], true) {
                image.charge(text.len())?;
                if !names::is_member_name(text) {
                    return Err(Malformed::offset(at, format!("{} cannot name a member", excerpt(text))));
                }
            }
            Ok((class, name, other))
        };
        self.fields.ids = each(image, header.fields, "the field table", |cursor, at| {
            let (class, name, ty) = member(cursor, at, symbols)?;
            let ty = self.types.get(ty, at)?;
            if symbols.descriptor(ty) == "V" {
                return Err(Malformed::offset(at, "a field has type void"));
            }
            Ok(symbols.intern_field(FieldName { class, name, ty }))
        })?;
        self.methods.ids = each(image, header.methods, "the method table", |cursor, at| {
            let (class, name, proto) = member(cursor, at, symbols)?;
            Ok(symbols.intern_method(MethodName { class, name, proto: self.protos.get(proto, at)? }))
        })?;
        Ok(())
    }

    fn handle(&self, cursor: &mut Cursor, at: usize) -> Result<Handle> {
        let (kind, _, member, _) = (cursor.u16()?, cursor.u16()?, cursor.u16()?, cursor.u16()?);
        let (field, method) = (|| self.fields.get(member, at), || self.methods.get(member, at));
        Ok(match kind {
            0 => Handle::StaticPut(field()?),
            1 => Handle::StaticGet(field()?),
            2 => Handle::InstancePut(field()?),
            3 => Handle::InstanceGet(field()?),
            4 => Handle::InvokeStatic(method()?),
            5 => Handle::InvokeInstance(method()?),
            6 => Handle::InvokeConstructor(method()?),
            7 => Handle::InvokeDirect(method()?),
            8 => Handle::InvokeInterface(method()?),
            _ => return Err(Malformed::offset(at, format!("unknown kind of method handle, {kind}"))),
        })
    }

    fn call_site(&self, image: &Image, offset: usize) -> Result<CallSite> {
        match values::array(&mut image.at(offset, "a call site")?, self)?[..] {
            [
                Constant::MethodHandle(bootstrap),
                Constant::String(name),
                Constant::MethodType(proto),
                ref rest @ ..,
            ] => Ok(CallSite { bootstrap, name, proto, arguments: rest.to_vec(), factory: None }),
            _ => {
                Err(Malformed::offset(offset, "a call site must start with a handle, a name and a prototype"))
            }
        }
    }

    /// The list at `offset`, which is empty if that is zero.
    pub fn type_list(&self, image: &Image, offset: usize) -> Result<Vec<TypeId>> {
        if offset == 0 {
            return Ok(Vec::new());
        }
        let mut cursor = image.at(offset, "a type list")?;
        (0..cursor.u32()?).map(|_| self.types.get(cursor.u16()?, offset)).collect()
    }

    /// The program's id for an instruction's index.
    pub fn resolve(&self, pool: Pool, index: u32, offset: usize) -> Result<u32> {
        Ok(match pool {
            Pool::String => self.strings.get(index, offset)?.0,
            Pool::Type => self.types.get(index, offset)?.0,
            Pool::Field => self.fields.get(index, offset)?.0,
            Pool::Method => self.methods.get(index, offset)?.0,
            Pool::Proto => self.protos.get(index, offset)?.0,
            Pool::Handle => self.handles.get(index, offset)?.0,
            Pool::CallSite => self.call_sites.get(index, offset)?.0,
        })
    }
}
