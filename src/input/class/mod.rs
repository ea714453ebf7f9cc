//! Reads class files, up to those of Java 25, and has their methods translated.

mod bytes;
mod code;
mod dynamic;
mod instructions;
mod pool;

use super::Place;
use super::error::Malformed;
use super::loader::{Classes, Junk};
use crate::jvm;
use crate::program::jvm::{Bytecode, Literal};
use crate::program::{
    Access, Builder, ClassDef, Constant, FieldDef, FieldName, MethodDef, MethodName, MethodRef, Number,
};
use bytes::{Bytes, Index};
use pool::Pool;

type Result<T> = std::result::Result<T, Malformed>;

/// The major versions of Java 1.0 to 25.
const VERSIONS: std::ops::RangeInclusive<u16> = 45..=69;

// The flags that mean the same in DEX.
const CLASS_FLAGS: u32 = 0x7611;
const FIELD_FLAGS: u32 = 0x50df;
const METHOD_FLAGS: u32 = 0x1dff;

const SYNCHRONIZED: u32 = 0x20;
const MODULE: u32 = 0x8000;
const CONSTRUCTOR: u32 = 0x1_0000;
/// DEX's flag for a method that takes its lock by its own instructions.
const DECLARED_SYNCHRONIZED: u32 = 0x2_0000;

/// A class whose methods are still JVM bytecode.
pub(super) struct ClassFile {
    pub class: ClassDef,
    /// The index of each method with code, that code, and where in the file it starts.
    bodies: Vec<(usize, Bytecode, usize)>,
    junk: Vec<Junk>,
}

type Attributes<'a> = Vec<(Index, Bytes<'a>)>;

/// A field or a method, as it stands in the file.
struct Member<'a> {
    flags: u32,
    name: Index,
    descriptor: Index,
    attributes: Attributes<'a>,
}

fn attributes<'a>(bytes: &mut Bytes<'a>) -> Result<Attributes<'a>> {
    bytes.list(|bytes| Ok((bytes.index()?, bytes.sized()?)))
}

fn member<'a>(bytes: &mut Bytes<'a>) -> Result<Member<'a>> {
    let (flags, name, descriptor) = (bytes.u16()?.into(), bytes.index()?, bytes.index()?);
    Ok(Member { flags, name, descriptor, attributes: attributes(bytes)? })
}

/// Reads a class file. One that describes a module has no class.
pub(super) fn read(builder: &mut Builder, file: &[u8]) -> Result<Option<ClassFile>> {
    let mut bytes = Bytes { rest: file, offset: 0 };
    if bytes.take(4)?.rest != b"\xca\xfe\xba\xbe" {
        return Err(Malformed::offset(0, "this is not a class file"));
    }
    let (_minor, version) = (bytes.u16()?, bytes.u16()?);
    if !VERSIONS.contains(&version) {
        let (first, last) = VERSIONS.into_inner();
        let message =
            format!("the class file has version {version}, not one from {first} to {last} (Java 25)");
        return Err(Malformed::offset(6, message));
    }
    let mut pool = Pool::read(builder, &mut bytes)?;
    let flags = u32::from(bytes.u16()?);
    // Older machines ignore the flag.
    if flags & MODULE != 0 && version >= 53 {
        return Ok(None);
    }
    let is_interface = Access(flags).has(Access::INTERFACE);
    let access = Access(flags & CLASS_FLAGS | if is_interface { Access::ABSTRACT.0 } else { 0 });
    let mut class = ClassDef::new(pool.class(bytes.index()?)?, access);
    class.superclass = bytes.optional_index()?.map(|index| pool.class(index)).transpose()?;
    class.interfaces = bytes.list(|bytes| pool.class(bytes.index()?))?;
    let (fields, methods, own) = (bytes.list(member)?, bytes.list(member)?, attributes(&mut bytes)?);
    if !bytes.rest.is_empty() {
        return Err(bytes.fault("the class file goes on after its end"));
    }
    if let Some(mut source) = only(&pool, &own, "SourceFile")? {
        class.source_file = Some(pool.string(source.index()?)?);
    }
    if let Some(mut table) = only(&pool, &own, "BootstrapMethods")? {
        pool.bootstraps = table.list(|bytes| Ok((bytes.index()?, bytes.list(Bytes::index)?)))?;
    }

    for method in &methods {
        let definition = declare_method(&mut pool, &class, method)?;
        pool.private.extend(definition.access.has(Access::PRIVATE).then_some(definition.reference));
        class.methods.push(definition);
    }
    for field in &fields {
        class.fields.push(declare_field(&mut pool, &class, field)?);
    }
    let (mut bodies, mut junk) = (Vec::new(), Vec::new());
    for (index, (method, definition)) in methods.iter().zip(&class.methods).enumerate() {
        let Some(attribute) = only(&pool, &method.attributes, "Code")? else { continue };
        match code::read(&mut pool, attribute, definition) {
            Ok((bytecode, start)) => bodies.push((index, bytecode, start)),
            Err(fault) => junk.push(in_method(pool.builder, definition.reference, fault)),
        }
    }
    Ok(Some(ClassFile { class, bodies, junk }))
}

/// The contents of an attribute that may not repeat.
fn only<'a>(pool: &Pool<'a>, attributes: &Attributes<'a>, name: &str) -> Result<Option<Bytes<'a>>> {
    match pool.named(attributes, name)?[..] {
        [_, second, ..] => Err(second.fault(format!("there are two {name} attributes"))),
        ref found => Ok(found.first().copied()),
    }
}

fn declare_method(pool: &mut Pool, class: &ClassDef, method: &Member) -> Result<MethodDef> {
    let (name, proto) = (pool.member_name(method.name)?, pool.proto(method.descriptor)?);
    let symbols = &mut pool.builder.symbols;
    let flags = match (symbols.string(name), method.flags & METHOD_FLAGS) {
        // The machine ignores an initializer's flags.
        ("<clinit>", _) => Access::STATIC.0 | CONSTRUCTOR,
        ("<init>", flags) => flags | CONSTRUCTOR,
        (_, flags) if flags & SYNCHRONIZED != 0 && !Access(flags).has(Access::NATIVE) => {
            flags & !SYNCHRONIZED | DECLARED_SYNCHRONIZED
        }
        (_, flags) => flags,
    };
    let reference = symbols.intern_method(MethodName { class: class.ty, name, proto });
    Ok(MethodDef { reference, access: Access(flags), code: None })
}

fn declare_field<'a>(pool: &mut Pool<'a>, class: &ClassDef, field: &Member<'a>) -> Result<FieldDef> {
    let (name, ty) = (pool.member_name(field.name)?, pool.field_type(field.descriptor)?);
    let access = Access(field.flags & FIELD_FLAGS);
    let mut initial = None;
    if let Some(mut value) =
        only(pool, &field.attributes, "ConstantValue")?.filter(|_| access.has(Access::STATIC))
    {
        let index = value.index()?;
        initial = Some(match (pool.literal(index)?, pool.builder.symbols.descriptor(ty)) {
            (Literal::Number(Number::Int, value), "Z") => Constant::Integer(value & 1),
            (Literal::Number(Number::Int, value), "B") => Constant::Integer((value as i8).into()),
            (Literal::Number(Number::Int, value), "C") => Constant::Integer((value as u16).into()),
            (Literal::Number(Number::Int, value), "S") => Constant::Integer((value as i16).into()),
            (literal @ Literal::Number(Number::Int, _), "I")
            | (literal @ Literal::Number(Number::Long, _), "J")
            | (literal @ Literal::Number(Number::Float, _), "F")
            | (literal @ Literal::Number(Number::Double, _), "D")
            | (literal @ Literal::String(_), "Ljava/lang/String;") => literal.into(),
            _ => return Err(index.fault("a field's constant is not of the field's type")),
        });
    }
    let reference = pool.builder.symbols.intern_field(FieldName { class: class.ty, name, ty });
    Ok(FieldDef { reference, access, initial })
}

fn in_method(builder: &Builder, method: MethodRef, Malformed { place, message }: Malformed) -> Junk {
    let message = format!("in {}: {message}", builder.symbols.method_text(method));
    Junk::Method(method, Malformed { place, message })
}

impl ClassFile {
    /// Gives each method its DEX code. This interns nothing, so classes can be translated in parallel.
    pub fn translate(mut self, builder: &Builder) -> Classes {
        for (index, bytecode, start) in self.bodies {
            let method = &mut self.class.methods[index];
            match jvm::compile(builder, method.reference, method.access, bytecode) {
                Ok(code) => method.code = Some(code),
                Err(fault) => {
                    let fault = Malformed::offset(start + fault.pc.unwrap_or(0) as usize, fault.message);
                    self.junk.push(in_method(builder, method.reference, fault));
                }
            }
        }
        Classes { junk: self.junk, ..Classes::from(vec![(self.class, Place::Offset(0))]) }
    }
}
