//! The program under analysis, in one form whatever it was read from.

mod app;
pub mod arithmetic;
mod body;
mod builder;
mod code;
mod containers;
pub mod digest;
mod doubts;
pub mod entries;
mod hierarchy;
pub mod jvm;
mod lambdas;
mod listing;
pub mod mapping;
mod members;
pub(crate) mod names;
pub(crate) mod opcodes;
pub mod operands;
mod originals;
pub(crate) mod platform;
pub(crate) mod straight_line;
pub mod strings;
mod symbols;
pub mod types;
pub(crate) mod validate;

pub use app::{App, Manifest};
pub(crate) use body::Body;
pub(crate) use builder::{Builder, ClassDef, FieldDef, MethodDef, check_presence};
pub use code::*;
pub use doubts::Doubt;
pub use hierarchy::{Answer, Hierarchy, Targets};
pub use members::*;
pub use opcodes::Opcode;
pub(crate) use symbols::Interner;
pub use symbols::Symbols;

crate::ids::ids! {
    /// An interned string.
    StrId;
    /// An interned type.
    TypeId;
    /// An interned prototype.
    ProtoId;
    /// An interned [`FieldName`].
    FieldRef;
    /// An interned [`MethodName`].
    MethodRef;
    /// An interned [`Handle`].
    HandleId;
    /// An index into [`Program::call_sites`].
    CallSiteId;
    /// An index into [`Program::classes`].
    ClassId;
    /// An index into [`Program::fields`].
    FieldId;
    /// An index into [`Program::methods`].
    MethodId;
}

/// All the code that is analysed together.
///
/// Classes are sorted by descriptor and their members by name and type, so the order of the input
/// never shows in a result.
#[derive(Debug)]
pub struct Program {
    pub symbols: Symbols,
    pub classes: Vec<Class>,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    pub call_sites: Vec<CallSite>,
    /// Code in the input that is not part of the program, such as the second definition of a class.
    pub notes: Vec<String>,
    /// The classes that the input defines, but that a machine may load from elsewhere, or not at all.
    pub doubts: hashbrown::HashMap<TypeId, Doubt>,
    /// Present if the input had a manifest.
    pub app: Option<App>,
    pub hierarchy: Hierarchy,
    pub read: digest::Read,
    /// The names that a minifier took from it.
    pub mapping: Option<mapping::Mapping>,
}
