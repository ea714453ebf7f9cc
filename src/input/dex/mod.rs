//! Reads DEX files, versions 035 to 041.

mod annotations;
mod bytes;
mod code;
mod header;
mod instructions;
pub(super) mod mutf8;
mod pools;
mod values;

use rayon::prelude::*;

use super::Place;
use super::error::Malformed;
use super::loader::{Classes, Junk};
use crate::program::{Access, Builder, ClassDef, FieldDef, MethodDef, MethodRef};
use bytes::{Cursor, Image};
use header::Header;
use pools::Pools;

type Result<T> = std::result::Result<T, Malformed>;

/// Stands for an index that is absent.
const NO_INDEX: u32 = u32::MAX;

/// Reads a DEX file, or each one of a container.
pub(super) fn read(builder: &mut Builder, bytes: &[u8]) -> Result<Classes> {
    let image = Image::new(bytes);
    let (mut classes, mut pools, mut next) = (Classes::default(), Pools::new(), Some(0));
    while let Some(start) = next {
        let header = Header::read(&image, start)?;
        pools.read(&image, &header, builder)?;
        Dex { image: &image, pools: &pools, builder }.classes(&header, &mut classes)?;
        classes.stale = classes.stale.or(header.verify_checksum(&image).err());
        next = header.next;
    }
    Ok(classes)
}

/// A file whose tables have been read. Its classes can now be read in any order.
struct Dex<'a> {
    image: &'a Image<'a>,
    pools: &'a Pools,
    builder: &'a Builder,
}

impl Dex<'_> {
    fn classes(&self, header: &Header, classes: &mut Classes) -> Result<()> {
        let offsets = pools::each(self.image, header.classes, "the class table", |cursor, offset| {
            cursor.bytes(32).map(|_| offset)
        })?;
        let read = |&at: &usize| {
            let mut junk = Vec::new();
            (at, self.class(at, &mut junk), junk)
        };
        let all: Vec<_> = offsets.par_iter().map(read).collect();
        self.image.check_allowance()?;
        for (at, class, junk) in all {
            match class {
                Ok(class) => {
                    classes.read.push((class, Place::Offset(at)));
                    classes.junk.extend(junk);
                }
                Err(fault) => {
                    let ty = self.pools.types.get(self.image.at(at, "a class")?.u32()?, at)?;
                    classes.junk.push(Junk::Class(ty, fault));
                }
            }
        }
        Ok(())
    }

    fn class(&self, at: usize, junk: &mut Vec<Junk>) -> Result<ClassDef> {
        let Pools { types, strings, .. } = self.pools;
        let mut cursor = self.image.at(at, "a class")?;
        let present = |index| Some(index).filter(|&index| index != NO_INDEX);
        let mut class = ClassDef::new(types.get(cursor.u32()?, at)?, Access(cursor.u32()?));
        class.superclass = present(cursor.u32()?).map(|index| types.get(index, at)).transpose()?;
        class.interfaces = self.pools.type_list(self.image, cursor.size()?)?;
        class.source_file = present(cursor.u32()?).map(|index| strings.get(index, at)).transpose()?;
        let (annotations, members, initial) = (cursor.size()?, cursor.size()?, cursor.size()?);
        if members == 0 {
            return Ok(class);
        }

        let mut cursor = self.image.at(members, "a class's list of members")?;
        let counts = [cursor.uleb128()?, cursor.uleb128()?, cursor.uleb128()?, cursor.uleb128()?];
        let [static_fields, instance_fields, direct_methods, virtual_methods] = counts;
        self.fields(&mut cursor, static_fields, true, &mut class.fields)?;
        if initial != 0 {
            let values = values::array(&mut self.image.at(initial, "a list of initial values")?, self.pools)?;
            if values.len() > class.fields.len() {
                return Err(Malformed::offset(initial, "there are more initial values than static fields"));
            }
            for (field, value) in class.fields.iter_mut().zip(values) {
                field.initial = Some(value);
            }
        }
        self.fields(&mut cursor, instance_fields, false, &mut class.fields)?;
        self.methods(&mut cursor, direct_methods, true, &mut class.methods, junk)?;
        self.methods(&mut cursor, virtual_methods, false, &mut class.methods, junk)?;
        // Android too takes annotations that are malformed to be absent.
        class.scripted = self.scripted_methods(annotations).unwrap_or_default();
        Ok(class)
    }

    fn fields(
        &self,
        cursor: &mut Cursor,
        count: u32,
        statics: bool,
        fields: &mut Vec<FieldDef>,
    ) -> Result<()> {
        let mut index = 0u32;
        for _ in 0..count {
            let at = cursor.offset();
            index = index.saturating_add(cursor.uleb128()?);
            let (reference, access) = (self.pools.fields.get(index, at)?, Access(cursor.uleb128()?));
            if access.has(Access::STATIC) != statics {
                return Err(Malformed::offset(at, "a field's static flag disagrees with the list it is in"));
            }
            fields.push(FieldDef { reference, access, initial: None });
        }
        Ok(())
    }

    fn methods(
        &self,
        cursor: &mut Cursor,
        count: u32,
        direct: bool,
        methods: &mut Vec<MethodDef>,
        junk: &mut Vec<Junk>,
    ) -> Result<()> {
        let symbols = &self.builder.symbols;
        let mut index = 0u32;
        for _ in 0..count {
            let at = cursor.offset();
            index = index.saturating_add(cursor.uleb128()?);
            let (reference, access) = (self.pools.methods.get(index, at)?, Access(cursor.uleb128()?));
            let name_it = |fault| self.in_method(reference, fault);
            // The program keeps only the flags, so they must say what the list does.
            let constructor = symbols.string(symbols.method(reference).name).starts_with('<');
            if direct != (constructor || access.has(Access::STATIC) || access.has(Access::PRIVATE)) {
                return Err(name_it(Malformed::offset(
                    at,
                    "the method's flags disagree with the list it is in",
                )));
            }
            let code = match cursor.uleb128()? as usize {
                0 => None,
                offset => {
                    let code = self.code(offset, reference, access);
                    code.map_err(|fault| junk.push(Junk::Method(reference, name_it(fault)))).ok()
                }
            };
            methods.push(MethodDef { reference, access, code });
        }
        Ok(())
    }

    fn in_method(&self, method: MethodRef, Malformed { place, message }: Malformed) -> Malformed {
        let message = format!("in {}: {message}", self.builder.symbols.method_text(method));
        // Every class may fail, each with a long name in its message.
        self.image.charge(message.len()).err().unwrap_or(Malformed { place, message })
    }
}
