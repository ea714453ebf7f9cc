//! Classes, their members, and the constants that code refers to.

use std::ops::Range;

use super::{ClassId, Code, FieldRef, HandleId, MethodRef, ProtoId, StrId, TypeId};

/// The access flags of a class or member, as DEX encodes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access(pub u32);

impl Access {
    pub const PUBLIC: Access = Access(0x1);
    pub const PRIVATE: Access = Access(0x2);
    pub const PROTECTED: Access = Access(0x4);
    pub const STATIC: Access = Access(0x8);
    pub const FINAL: Access = Access(0x10);
    pub const NATIVE: Access = Access(0x100);
    pub const INTERFACE: Access = Access(0x200);
    pub const ABSTRACT: Access = Access(0x400);

    /// Whether `flag` is set.
    pub fn has(self, flag: Access) -> bool {
        self.0 & flag.0 != 0
    }
}

/// A class that the program defines.
#[derive(Clone, Debug)]
pub struct Class {
    pub ty: TypeId,
    pub access: Access,
    pub superclass: Option<TypeId>,
    pub interfaces: Vec<TypeId>,
    pub source_file: Option<StrId>,
    /// Its part of [`super::Program::fields`].
    pub fields: Range<u32>,
    /// Its part of [`super::Program::methods`].
    pub methods: Range<u32>,
    /// Made by dexcert to stand for a lambda, not read from the input.
    pub generated: bool,
}

/// A field that the program defines.
#[derive(Clone, Debug)]
pub struct Field {
    pub class: ClassId,
    pub reference: FieldRef,
    pub access: Access,
    /// The value a static field has before the class initializer runs, unless it is zero or null.
    pub initial: Option<Constant>,
}

/// A method that the program defines.
#[derive(Clone, Debug)]
pub struct Method {
    pub class: ClassId,
    pub reference: MethodRef,
    pub access: Access,
    /// Absent for abstract and native methods.
    pub code: Option<Code>,
}

/// The types that a method takes, without its receiver, and returns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Proto {
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
}

/// A field as an instruction names it. The class may only inherit it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldName {
    pub class: TypeId,
    pub name: StrId,
    pub ty: TypeId,
}

/// A method as an instruction names it. The class may only inherit it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MethodName {
    pub class: TypeId,
    pub name: StrId,
    pub proto: ProtoId,
}

/// A direct reference to a field access or a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Handle {
    StaticPut(FieldRef),
    StaticGet(FieldRef),
    InstancePut(FieldRef),
    InstanceGet(FieldRef),
    InvokeStatic(MethodRef),
    InvokeInstance(MethodRef),
    InvokeConstructor(MethodRef),
    InvokeDirect(MethodRef),
    InvokeInterface(MethodRef),
}

/// What an `invoke-custom` links to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CallSite {
    pub bootstrap: HandleId,
    pub name: StrId,
    pub proto: ProtoId,
    pub arguments: Vec<Constant>,
    /// For a lambda, the generated static method of type `proto` that makes its object.
    pub factory: Option<MethodRef>,
}

/// An encoded value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// Any integral type, `boolean` and `char` included.
    Integer(i64),
    /// The bits of a `float`.
    Float(u32),
    /// The bits of a `double`.
    Double(u64),
    String(StrId),
    Type(TypeId),
    MethodType(ProtoId),
    MethodHandle(HandleId),
    Null,
    /// An array, annotation, enum, field or method, which no analysis looks into.
    Other,
}
