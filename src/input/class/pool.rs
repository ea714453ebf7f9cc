//! The constant pool. An entry is checked and interned when it is first used.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use super::Result;
use super::bytes::{Bytes, Index};
use crate::input::dex::mutf8;
use crate::input::error::excerpt;
use crate::input::limits;
use crate::program::jvm::Literal;
use crate::program::{
    Builder, FieldName, FieldRef, Handle, HandleId, MethodName, MethodRef, Number, Proto, ProtoId, StrId,
    TypeId, names,
};

const UTF8: u8 = 1;
const INTEGER: u8 = 3;
const FLOAT: u8 = 4;
const LONG: u8 = 5;
const DOUBLE: u8 = 6;
const CLASS: u8 = 7;
const STRING: u8 = 8;
const FIELD: u8 = 9;
const METHOD: u8 = 10;
const INTERFACE_METHOD: u8 = 11;
const NAME_AND_TYPE: u8 = 12;
const METHOD_HANDLE: u8 = 15;
const METHOD_TYPE: u8 = 16;
pub(super) const DYNAMIC: u8 = 17;
pub(super) const INVOKE_DYNAMIC: u8 = 18;
const MODULE: u8 = 19;
const PACKAGE: u8 = 20;

pub(super) struct Pool<'a> {
    pub builder: &'a mut Builder,
    /// The tag and the contents of each entry. The first, and the one after a wide number, have tag zero.
    entries: Vec<(u8, Bytes<'a>)>,
    /// The handle and the arguments of each bootstrap method.
    pub bootstraps: Vec<(Index, Vec<Index>)>,
    /// The private methods of the class itself.
    pub private: HashSet<MethodRef>,
    /// The id that each entry was interned as. Its tag says of which table.
    known: HashMap<u16, u32>,
    /// How much more may be decoded. Entries share their parts, so a small file could describe a huge class.
    allowance: u64,
}

impl<'a> Pool<'a> {
    pub fn read(builder: &'a mut Builder, bytes: &mut Bytes<'a>) -> Result<Self> {
        let allowance = bytes.rest.len() as u64 * limits::POOL_REREADS + limits::SLACK;
        let (count, unused) = (bytes.u16()?, (0, bytes.take(0)?));
        let mut entries = vec![unused];
        while entries.len() < count.into() {
            let start = *bytes;
            let tag = bytes.u8()?;
            let length = match tag {
                UTF8 => bytes.u16()?,
                CLASS | STRING | METHOD_TYPE | MODULE | PACKAGE => 2,
                METHOD_HANDLE => 3,
                INTEGER | FLOAT | FIELD..=NAME_AND_TYPE | DYNAMIC | INVOKE_DYNAMIC => 4,
                LONG | DOUBLE => 8,
                _ => return Err(start.fault(format!("unknown kind of constant, {tag}"))),
            };
            entries.push((tag, bytes.take(length.into())?));
            entries.extend(matches!(tag, LONG | DOUBLE).then_some(unused));
        }
        let (bootstraps, private, known) = Default::default();
        Ok(Pool { builder, entries, bootstraps, private, known, allowance })
    }

    pub fn spend(&mut self, index: Index, amount: usize) -> Result<()> {
        let left = self.allowance.checked_sub(amount as u64);
        self.allowance = left.ok_or_else(|| index.fault("the constants share too much of their data"))?;
        Ok(())
    }

    pub fn tag(&self, index: Index) -> u8 {
        self.entries.get(usize::from(index.entry)).map_or(0, |entry| entry.0)
    }

    pub fn entry(&self, index: Index, tags: &[u8], what: &str) -> Result<Bytes<'a>> {
        let entry = self.entries.get(usize::from(index.entry)).filter(|entry| tags.contains(&entry.0));
        entry
            .map(|entry| entry.1)
            .ok_or_else(|| index.fault(format!("constant {} is not {what}", index.entry)))
    }

    /// The id of an entry with one of `tags`, which `intern` makes the first time.
    pub fn cached(
        &mut self,
        index: Index,
        tags: &[u8],
        what: &str,
        intern: impl FnOnce(&mut Self, Bytes<'a>) -> Result<u32>,
    ) -> Result<u32> {
        let entry = self.entry(index, tags, what)?;
        if let Some(&id) = self.known.get(&index.entry) {
            return Ok(id);
        }
        let id = intern(self, entry)?;
        self.known.insert(index.entry, id);
        Ok(id)
    }

    /// The contents of each attribute in the list that has this name.
    pub fn named(&self, attributes: &[(Index, Bytes<'a>)], name: &str) -> Result<Vec<Bytes<'a>>> {
        let mut found = Vec::new();
        for &(index, contents) in attributes {
            found.extend((self.entry(index, &[UTF8], "text")?.rest == name.as_bytes()).then_some(contents));
        }
        Ok(found)
    }

    fn text(&mut self, index: Index) -> Result<Cow<'a, str>> {
        let entry = self.entry(index, &[UTF8], "text")?;
        self.spend(index, entry.rest.len())?;
        mutf8::decode(entry.rest).ok_or_else(|| entry.fault("a string is not valid modified UTF-8"))
    }

    pub fn string(&mut self, index: Index) -> Result<StrId> {
        let text = self.text(index)?;
        Ok(self.builder.symbols.intern_string(&text))
    }

    pub fn member_name(&mut self, index: Index) -> Result<StrId> {
        let text = self.text(index)?;
        if !names::is_member_name(&text) && (self.builder.is_strict || !names::is_jvm_name(&text)) {
            return Err(index.fault(format!("{} cannot name a member in DEX", excerpt(&text))));
        }
        Ok(self.builder.symbols.intern_string(&text))
    }

    /// A type that values can have.
    pub fn value_type(&mut self, index: Index, descriptor: &str) -> Result<TypeId> {
        let is_jvm = || !self.builder.is_strict && names::is_descriptor_of(descriptor, names::is_jvm_name);
        if descriptor == "V" || !(names::is_descriptor(descriptor) || is_jvm()) {
            return Err(
                index.fault(format!("{} cannot name the type of a value in DEX", excerpt(descriptor)))
            );
        }
        Ok(self.builder.symbols.intern_type(descriptor))
    }

    pub fn field_type(&mut self, index: Index) -> Result<TypeId> {
        let text = self.text(index)?;
        self.value_type(index, &text)
    }

    pub fn proto(&mut self, index: Index) -> Result<ProtoId> {
        let text = self.text(index)?;
        self.parse_proto(index, &text)
    }

    pub fn parse_proto(&mut self, index: Index, text: &str) -> Result<ProtoId> {
        let malformed = || index.fault(format!("{} is not the descriptor of a method", excerpt(text)));
        let (mut rest, result) =
            text.strip_prefix('(').and_then(|text| text.split_once(')')).ok_or_else(malformed)?;
        let mut parameters = Vec::new();
        while !rest.is_empty() {
            let element = rest.trim_start_matches('[');
            let length =
                if element.starts_with('L') { element.find(';').ok_or_else(malformed)? + 1 } else { 1 };
            let (first, others) =
                rest.split_at_checked(rest.len() - element.len() + length).ok_or_else(malformed)?;
            parameters.push(self.value_type(index, first)?);
            rest = others;
        }
        if parameters.len() > limits::PARAMETERS {
            return Err(malformed());
        }
        let result = if result == "V" {
            self.builder.symbols.intern_type(result)
        } else {
            self.value_type(index, result)?
        };
        Ok(self.builder.symbols.intern_proto(Proto { parameters, result }))
    }

    /// A class or an array type.
    pub fn class(&mut self, index: Index) -> Result<TypeId> {
        let id = self.cached(index, &[CLASS], "a class", |pool, mut entry| {
            let name = pool.text(entry.index()?)?;
            let descriptor = if name.starts_with('[') { name } else { format!("L{name};").into() };
            Ok(pool.value_type(index, &descriptor)?.0)
        });
        id.map(TypeId)
    }

    /// The name of a member, and the index of its descriptor.
    pub fn name_and_type(&mut self, index: Index) -> Result<(StrId, Index)> {
        let mut entry = self.entry(index, &[NAME_AND_TYPE], "a name and type")?;
        Ok((self.member_name(entry.index()?)?, entry.index()?))
    }

    pub fn field(&mut self, index: Index) -> Result<FieldRef> {
        let id = self.cached(index, &[FIELD], "a field", |pool, mut entry| {
            let (class, (name, ty)) = (pool.class(entry.index()?)?, pool.name_and_type(entry.index()?)?);
            let ty = pool.field_type(ty)?;
            Ok(pool.builder.symbols.intern_field(FieldName { class, name, ty }).0)
        });
        id.map(FieldRef)
    }

    pub fn method(&mut self, index: Index) -> Result<MethodRef> {
        let id = self.cached(index, &[METHOD, INTERFACE_METHOD], "a method", |pool, mut entry| {
            let (class, (name, proto)) = (pool.class(entry.index()?)?, pool.name_and_type(entry.index()?)?);
            let proto = pool.proto(proto)?;
            Ok(pool.builder.symbols.intern_method(MethodName { class, name, proto }).0)
        });
        id.map(MethodRef)
    }

    /// A method of the library that the class file need not name.
    pub fn library_method(
        &mut self,
        index: Index,
        class: &str,
        name: &str,
        proto: &str,
    ) -> Result<MethodRef> {
        let proto = self.parse_proto(index, proto)?;
        let symbols = &mut self.builder.symbols;
        let (class, name) = (symbols.intern_type(class), symbols.intern_string(name));
        Ok(symbols.intern_method(MethodName { class, name, proto }))
    }

    pub fn handle(&mut self, index: Index) -> Result<HandleId> {
        let id = self.cached(index, &[METHOD_HANDLE], "a method handle", |pool, mut entry| {
            let (kind, member) = (entry.u8()?, entry.index()?);
            let handle = match kind {
                1 => Handle::InstanceGet(pool.field(member)?),
                2 => Handle::StaticGet(pool.field(member)?),
                3 => Handle::InstancePut(pool.field(member)?),
                4 => Handle::StaticPut(pool.field(member)?),
                5..=9 => match (kind, pool.method(member)?) {
                    (6, method) => Handle::InvokeStatic(method),
                    (8, method) => Handle::InvokeConstructor(method),
                    (_, method) if kind == 7 || pool.private.contains(&method) => {
                        Handle::InvokeDirect(method)
                    }
                    (5, method) => Handle::InvokeInstance(method),
                    (_, method) => Handle::InvokeInterface(method),
                },
                _ => return Err(index.fault(format!("unknown kind of method handle, {kind}"))),
            };
            Ok(pool.builder.symbols.intern_handle(handle).0)
        });
        id.map(HandleId)
    }

    /// Any constant that can be loaded, but a dynamic one.
    pub fn literal(&mut self, index: Index) -> Result<Literal> {
        let (tag, what) = (self.tag(index), "a value");
        let mut entry = self.entry(
            index,
            &[INTEGER, FLOAT, LONG, DOUBLE, CLASS, STRING, METHOD_HANDLE, METHOD_TYPE],
            what,
        )?;
        Ok(match tag {
            INTEGER => Literal::Number(Number::Int, entry.i32()?.into()),
            FLOAT => Literal::Number(Number::Float, entry.i32()?.into()),
            LONG => Literal::Number(Number::Long, entry.i64()?),
            DOUBLE => Literal::Number(Number::Double, entry.i64()?),
            CLASS => Literal::Class(self.class(index)?),
            METHOD_HANDLE => Literal::MethodHandle(self.handle(index)?),
            STRING => Literal::String(StrId(
                self.cached(index, &[tag], what, |pool, _| Ok(pool.string(entry.index()?)?.0))?,
            )),
            _ => Literal::MethodType(ProtoId(
                self.cached(index, &[tag], what, |pool, _| Ok(pool.proto(entry.index()?)?.0))?,
            )),
        })
    }
}
