//! Reads smali, as baksmali and apktool write it and as the smali assembler takes it.

mod assemble;
mod method;
mod number;
mod scanner;
mod values;

use hashbrown::HashSet;

use super::Place;
use super::error::Malformed;
use crate::program::{Access, Builder, ClassDef, FieldDef, MethodDef, TypeId};
use scanner::Scanner;

type Result<T> = std::result::Result<T, Malformed>;

/// Whether `text` starts as smali does.
pub(super) fn is_smali(text: &str) -> bool {
    Scanner::new(text).eat_words(&[".class"])
}

/// Reads one or more classes.
pub(super) fn read(builder: &mut Builder, text: &str) -> Result<Vec<(ClassDef, Place)>> {
    let mut scanner = Scanner::new(text);
    let mut classes = Vec::new();
    while classes.is_empty() || scanner.peek().is_some() {
        let place = Place::Line(scanner.line);
        if !scanner.eat_words(&[".class"]) {
            let wanted = if classes.is_empty() { "`.class`" } else { "a directive, such as `.method`" };
            return Err(scanner.unexpected(wanted));
        }
        let access = access(&mut scanner);
        let name = scanner.descriptor().ok_or_else(|| scanner.expected("a class, such as Lcom/a/B;"))?;
        let class = builder.symbols.intern_type(&name);
        let mut parser = Parser { scanner, builder, class, is_scripted: false };
        classes.push((parser.class(access)?, place));
        scanner = parser.scanner;
    }
    Ok(classes)
}

/// Reads the inside of one class.
struct Parser<'a, 'b> {
    scanner: Scanner<'a>,
    builder: &'b mut Builder,
    class: TypeId,
    /// The method being read has the annotation [`crate::program::App::SCRIPTED`].
    is_scripted: bool,
}

impl Parser<'_, '_> {
    /// Reads up to the first token that cannot belong to the class.
    fn class(&mut self, access: Access) -> Result<ClassDef> {
        let mut class = ClassDef::new(self.class, access);
        let (mut fields, mut methods) = (HashSet::new(), HashSet::new());
        loop {
            let start = self.scanner;
            let twice =
                |what: &str| Err(Malformed::line(start.line, format!("the class already has {what}")));
            match self.scanner.word(Some).unwrap_or_default() {
                ".super" if class.superclass.is_some() => return twice("a superclass"),
                ".super" => class.superclass = Some(self.class_type()?),
                ".implements" => class.interfaces.push(self.class_type()?),
                ".source" => class.source_file = Some(self.string()?),
                ".annotation" => self.annotation()?,
                ".field" => {
                    let field = self.field()?;
                    if !fields.insert(field.reference) {
                        return twice("this field");
                    }
                    class.fields.push(field);
                }
                ".method" => {
                    let method = self.method(start.line)?;
                    if !methods.insert(method.reference) {
                        return twice("this method");
                    }
                    class.scripted.extend(self.is_scripted.then_some(method.reference));
                    class.methods.push(method);
                }
                _ => {
                    self.scanner = start;
                    return Ok(class);
                }
            }
        }
    }

    fn field(&mut self) -> Result<FieldDef> {
        let access = access(&mut self.scanner);
        let name = self.member_name()?;
        let reference = self.field_named(self.class, name)?;
        let initial = if self.scanner.eat("=") { Some(self.value()?) } else { None };
        if initial.is_some() && !access.has(Access::STATIC) {
            return Err(self.scanner.error("only a static field can have an initial value"));
        }
        while self.scanner.eat_words(&[".annotation"]) {
            self.annotation()?;
        }
        self.scanner.eat_words(&[".end", "field"]);
        Ok(FieldDef { reference, access, initial })
    }

    fn method(&mut self, line: usize) -> Result<MethodDef> {
        let access = access(&mut self.scanner);
        let name = self.member_name()?;
        let reference = self.method_named(self.class, name)?;
        self.is_scripted = false;
        let code = method::read(self, reference, access, line)?;
        Ok(MethodDef { reference, access, code })
    }
}

/// Reads access flags. A member may be named like one.
fn access(scanner: &mut Scanner) -> Access {
    let mut access = Access::default();
    while !scanner.at_member()
        && let Some(bits) = scanner.word(flag)
    {
        access.0 |= bits;
    }
    access
}

fn flag(word: &str) -> Option<u32> {
    Some(match word {
        "public" => 0x1,
        "private" => 0x2,
        "protected" => 0x4,
        "static" => 0x8,
        "final" => 0x10,
        "synchronized" => 0x20,
        "volatile" | "bridge" => 0x40,
        "transient" | "varargs" => 0x80,
        "native" => 0x100,
        "interface" => 0x200,
        "abstract" => 0x400,
        "strictfp" => 0x800,
        "synthetic" => 0x1000,
        "annotation" => 0x2000,
        "enum" => 0x4000,
        "constructor" => 0x1_0000,
        "declared-synchronized" => 0x2_0000,
        // Hidden-API restrictions, which DEX keeps apart from the flags.
        "whitelist" | "greylist" | "blacklist" | "core-platform-api" | "test-api" => 0,
        _ if word.starts_with("greylist-max-") => 0,
        _ => return None,
    })
}
