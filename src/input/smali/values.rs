//! Types, references to members, literals and annotations.

use super::{Parser, Result, number};
use crate::input::limits;
use crate::program::{
    CallSite, CallSiteId, Constant, FieldName, FieldRef, Handle, HandleId, MethodName, MethodRef, Proto,
    ProtoId, StrId, TypeId,
};

/// A value whose parts are being read.
enum Open {
    Array,
    Subannotation,
}

impl Parser<'_, '_> {
    pub(super) fn string(&mut self) -> Result<StrId> {
        Ok(self.builder.symbols.intern_string(&self.scanner.string()?))
    }

    pub(super) fn ty(&mut self) -> Result<TypeId> {
        let descriptor = self.scanner.descriptor();
        let descriptor = descriptor.ok_or_else(|| self.scanner.expected("a type, such as I or Lcom/a/B;"))?;
        Ok(self.builder.symbols.intern_type(&descriptor))
    }

    pub(super) fn class_type(&mut self) -> Result<TypeId> {
        if self.scanner.peek() == Some('L') {
            self.ty()
        } else {
            Err(self.scanner.expected("a class, such as Lcom/a/B;"))
        }
    }

    fn value_type(&mut self) -> Result<TypeId> {
        if self.scanner.peek() == Some('V') {
            Err(self.scanner.expected("a type other than V"))
        } else {
            self.ty()
        }
    }

    pub(super) fn proto(&mut self) -> Result<ProtoId> {
        self.scanner.expect("(")?;
        let mut parameters = Vec::new();
        while !self.scanner.eat(")") {
            parameters.push(self.value_type()?);
        }
        if parameters.len() > limits::PARAMETERS {
            return Err(self
                .scanner
                .error(format!("a prototype has over {} parameters", limits::PARAMETERS)));
        }
        let result = self.ty()?;
        Ok(self.builder.symbols.intern_proto(Proto { parameters, result }))
    }

    /// The class and name that start a reference. The class may be left out if it is the current one.
    fn member(&mut self) -> Result<(TypeId, StrId)> {
        let mut class = self.class;
        if !self.scanner.at_member() {
            class = if self.scanner.peek() == Some('[') { self.ty()? } else { self.class_type()? };
            self.scanner.expect("->")?;
        }
        Ok((class, self.member_name()?))
    }

    pub(super) fn member_name(&mut self) -> Result<StrId> {
        let name = self.scanner.name().ok_or_else(|| self.scanner.expected("a name"))?;
        Ok(self.builder.symbols.intern_string(&name))
    }

    /// The `:type` that completes a field.
    pub(super) fn field_named(&mut self, class: TypeId, name: StrId) -> Result<FieldRef> {
        self.scanner.expect(":")?;
        let ty = self.value_type()?;
        Ok(self.builder.symbols.intern_field(FieldName { class, name, ty }))
    }

    /// The prototype that completes a method.
    pub(super) fn method_named(&mut self, class: TypeId, name: StrId) -> Result<MethodRef> {
        let proto = self.proto()?;
        Ok(self.builder.symbols.intern_method(MethodName { class, name, proto }))
    }

    pub(super) fn field_ref(&mut self) -> Result<FieldRef> {
        let (class, name) = self.member()?;
        self.field_named(class, name)
    }

    pub(super) fn method_ref(&mut self) -> Result<MethodRef> {
        let (class, name) = self.member()?;
        self.method_named(class, name)
    }

    pub(super) fn handle(&mut self) -> Result<HandleId> {
        let start = self.scanner;
        let kind = self.scanner.word(Some).filter(|_| self.scanner.eat("@"));
        let handle = match kind.unwrap_or_default() {
            "static-put" => Handle::StaticPut(self.field_ref()?),
            "static-get" => Handle::StaticGet(self.field_ref()?),
            "instance-put" => Handle::InstancePut(self.field_ref()?),
            "instance-get" => Handle::InstanceGet(self.field_ref()?),
            "invoke-static" => Handle::InvokeStatic(self.method_ref()?),
            "invoke-instance" => Handle::InvokeInstance(self.method_ref()?),
            "invoke-constructor" => Handle::InvokeConstructor(self.method_ref()?),
            "invoke-direct" => Handle::InvokeDirect(self.method_ref()?),
            "invoke-interface" => Handle::InvokeInterface(self.method_ref()?),
            _ => return Err(start.expected("a method handle, such as invoke-static@La;->f()V")),
        };
        Ok(self.builder.symbols.intern_handle(handle))
    }

    /// `label("name", prototype, arguments…)@bootstrap`.
    pub(super) fn call_site(&mut self) -> Result<CallSiteId> {
        self.scanner.name().ok_or_else(|| self.scanner.expected("a call site"))?;
        self.scanner.expect("(")?;
        let name = self.string()?;
        self.scanner.expect(",")?;
        let proto = self.proto()?;
        let mut arguments = Vec::new();
        while self.scanner.eat(",") {
            arguments.push(self.value()?);
        }
        self.scanner.expect(")")?;
        self.scanner.expect("@")?;
        let bootstrap = Handle::InvokeStatic(self.method_ref()?);
        let bootstrap = self.builder.symbols.intern_handle(bootstrap);
        Ok(self.builder.add_call_site(CallSite { bootstrap, name, proto, arguments, factory: None }))
    }

    /// A number, character or boolean.
    pub(super) fn number(&mut self) -> Result<Constant> {
        if self.scanner.peek() == Some('\'') {
            return Ok(Constant::Integer(self.scanner.character()?.into()));
        }
        self.scanner.word(number::parse).ok_or_else(|| self.scanner.expected("a number that fits its type"))
    }

    /// An integer that fits `T`.
    pub(super) fn integer<T: TryFrom<i64>>(&mut self, what: &str) -> Result<T> {
        match self.number()? {
            Constant::Integer(value) => T::try_from(value).ok(),
            _ => None,
        }
        .ok_or_else(|| self.scanner.error(format!("{what} is out of range")))
    }

    /// Any literal. Arrays and annotations nest to any depth, and are checked but not kept.
    pub(super) fn value(&mut self) -> Result<Constant> {
        let mut open = Vec::new();
        loop {
            if self.scanner.eat("{") {
                if !self.scanner.eat("}") {
                    open.push(Open::Array);
                    continue;
                }
            } else if self.scanner.eat_words(&[".subannotation"]) {
                self.class_type()?;
                open.push(Open::Subannotation);
            } else {
                let value = self.scalar()?;
                if open.is_empty() {
                    return Ok(value);
                }
            }
            // Close what has ended, up to the next value.
            loop {
                match open.last() {
                    None => return Ok(Constant::Other),
                    Some(Open::Array) if self.scanner.eat(",") => break,
                    Some(Open::Array) => self.scanner.expect("}")?,
                    Some(Open::Subannotation) if self.element("subannotation")? => break,
                    Some(Open::Subannotation) => {}
                }
                open.pop();
            }
        }
    }

    fn scalar(&mut self) -> Result<Constant> {
        self.scanner.start_statement();
        let mut ahead = self.scanner;
        let word = ahead.word(Some).unwrap_or_default();
        if ahead.peek() == Some('@') {
            return Ok(Constant::MethodHandle(self.handle()?));
        }
        ahead = self.scanner;
        let typed = ahead.descriptor().is_some() && (word.len() <= 1 || word.starts_with('L'));
        if self.scanner.eat_words(&[".enum"]) || self.scanner.at_member() || (typed && ahead.eat("->")) {
            let (class, name) = self.member()?;
            match self.scanner.peek() {
                Some(':') => _ = self.field_named(class, name)?,
                _ => _ = self.method_named(class, name)?,
            }
            return Ok(Constant::Other);
        }
        Ok(match self.scanner.peek() {
            Some('"') => Constant::String(self.string()?),
            Some('(') => Constant::MethodType(self.proto()?),
            _ if typed => Constant::Type(self.ty()?),
            _ if self.scanner.eat_words(&["null"]) => Constant::Null,
            _ => self.number()?,
        })
    }

    /// Reads `name =` and says true, or reads the `.end` of `directive` and says false.
    fn element(&mut self, directive: &str) -> Result<bool> {
        if self.scanner.eat_words(&[".end", directive]) {
            return Ok(false);
        }
        self.scanner
            .name()
            .ok_or_else(|| self.scanner.unexpected(&format!("an element or `.end {directive}`")))?;
        self.scanner.expect("=")?;
        Ok(true)
    }

    /// All that follows `.annotation`.
    pub(super) fn annotation(&mut self) -> Result<()> {
        let visibility =
            self.scanner.word(|word| matches!(word, "build" | "runtime" | "system").then_some(()));
        visibility.ok_or_else(|| self.scanner.expected("build, runtime or system"))?;
        let class = self.class_type()?;
        self.is_scripted |= self.builder.symbols.descriptor(class) == crate::program::App::SCRIPTED;
        while self.element("annotation")? {
            self.value()?;
        }
        Ok(())
    }
}
