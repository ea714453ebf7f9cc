//! Interned names. Equal ids mean equal names, across all the files of a program.

use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::{FieldName, FieldRef, Handle, HandleId, MethodName, MethodRef, Proto, ProtoId, StrId, TypeId};

/// A table that gives each distinct value one index.
#[derive(Debug)]
pub(crate) struct Interner<T> {
    values: Vec<T>,
    indices: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { values: Vec::new(), indices: HashTable::new(), hasher: DefaultHashBuilder::default() }
    }
}

impl<T: Hash + Eq> Interner<T> {
    pub(crate) fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<u32>
    where
        T: std::borrow::Borrow<Q>,
    {
        let same = |&index: &u32| self.values[index as usize].borrow() == key;
        self.indices.find(self.hasher.hash_one(key), same).copied()
    }

    pub(crate) fn intern(&mut self, value: T) -> u32 {
        self.find(&value).unwrap_or_else(|| self.push(value))
    }

    fn push(&mut self, value: T) -> u32 {
        let Self { values, indices, hasher } = self;
        let index = values.len() as u32;
        indices.insert_unique(hasher.hash_one(&value), index, |&i| hasher.hash_one(&values[i as usize]));
        values.push(value);
        index
    }

    fn reserve(&mut self, count: usize) {
        let Self { values, indices, hasher } = self;
        values.reserve(count);
        indices.reserve(count, |&i| hasher.hash_one(&values[i as usize]));
    }

    pub(crate) fn values(&self) -> &[T] {
        &self.values
    }
}

/// Every string, type, prototype and member name of a program.
///
/// Ids follow the order of reading, so nothing that is printed may depend on their order.
#[derive(Debug, Default)]
pub struct Symbols {
    strings: Interner<Box<str>>,
    types: Interner<StrId>,
    protos: Interner<Proto>,
    fields: Interner<FieldName>,
    methods: Interner<MethodName>,
    handles: Interner<Handle>,
    pub(super) originals: super::originals::Originals,
}

impl Symbols {
    /// Makes room for this many more names, since growing a table hashes all of it again.
    pub(crate) fn reserve(&mut self, strings: usize, fields: usize, methods: usize) {
        self.strings.reserve(strings);
        self.fields.reserve(fields);
        self.methods.reserve(methods);
    }

    pub fn intern_string(&mut self, text: &str) -> StrId {
        StrId(self.strings.find(text).unwrap_or_else(|| self.strings.push(text.into())))
    }

    pub fn intern_type(&mut self, descriptor: &str) -> TypeId {
        let descriptor = self.intern_string(descriptor);
        self.intern_type_named(descriptor)
    }

    /// The type whose descriptor is already interned.
    pub fn intern_type_named(&mut self, descriptor: StrId) -> TypeId {
        TypeId(self.types.intern(descriptor))
    }

    pub fn intern_proto(&mut self, proto: Proto) -> ProtoId {
        ProtoId(self.protos.intern(proto))
    }

    pub fn intern_field(&mut self, field: FieldName) -> FieldRef {
        FieldRef(self.fields.intern(field))
    }

    pub fn intern_method(&mut self, method: MethodName) -> MethodRef {
        MethodRef(self.methods.intern(method))
    }

    pub fn intern_handle(&mut self, handle: Handle) -> HandleId {
        HandleId(self.handles.intern(handle))
    }

    pub fn find_string(&self, text: &str) -> Option<StrId> {
        self.strings.find(text).map(StrId)
    }

    pub fn find_type(&self, descriptor: &str) -> Option<TypeId> {
        self.types.find(&self.find_string(descriptor)?).map(TypeId)
    }

    pub fn string(&self, id: StrId) -> &str {
        &self.strings.values[id.index()]
    }

    /// A type as DEX spells it: `I`, `[B`, `Ljava/lang/String;`.
    pub fn descriptor(&self, id: TypeId) -> &str {
        self.string(self.types.values[id.index()])
    }

    pub fn proto(&self, id: ProtoId) -> &Proto {
        &self.protos.values[id.index()]
    }

    pub fn field(&self, id: FieldRef) -> FieldName {
        self.fields.values[id.index()]
    }

    pub fn method(&self, id: MethodRef) -> MethodName {
        self.methods.values[id.index()]
    }

    pub fn handle(&self, id: HandleId) -> Handle {
        self.handles.values[id.index()]
    }

    pub fn types(&self) -> impl ExactSizeIterator<Item = TypeId> + use<> {
        (0..self.types.values.len()).map(TypeId::new)
    }

    pub fn field_refs(&self) -> impl ExactSizeIterator<Item = FieldRef> + use<> {
        (0..self.fields.values.len()).map(FieldRef::new)
    }

    pub fn method_refs(&self) -> impl ExactSizeIterator<Item = MethodRef> + use<> {
        (0..self.methods.values.len()).map(MethodRef::new)
    }

    /// Whether values of the type are objects or arrays.
    pub fn is_reference(&self, ty: TypeId) -> bool {
        self.descriptor(ty).starts_with(['L', '['])
    }

    /// Whether values of the type take a register pair.
    pub fn is_wide(&self, ty: TypeId) -> bool {
        matches!(self.descriptor(ty), "J" | "D")
    }

    /// `(II)I`.
    pub fn proto_text(&self, id: ProtoId) -> String {
        let proto = self.proto(id);
        let parameters: String = proto.parameters.iter().map(|&ty| self.descriptor(ty)).collect();
        format!("({parameters}){}", self.descriptor(proto.result))
    }

    /// The descriptor, as the source has it.
    pub fn type_text(&self, id: TypeId) -> &str {
        self.originals.types.get(&id).map_or(self.descriptor(id), String::as_str)
    }

    /// `Lcom/a/B;->x:I`, as the source has it.
    pub fn field_text(&self, id: FieldRef) -> String {
        self.originals.fields.get(&id).cloned().unwrap_or_else(|| self.actual_field(id))
    }

    /// `Lcom/a/B;->f(II)I`, likewise.
    pub fn method_text(&self, id: MethodRef) -> String {
        self.originals.methods.get(&id).cloned().unwrap_or_else(|| self.actual_method(id))
    }

    /// The same, as the program has it.
    pub fn actual_field(&self, id: FieldRef) -> String {
        let FieldName { class, name, ty } = self.field(id);
        format!("{}->{}:{}", self.descriptor(class), self.string(name), self.descriptor(ty))
    }

    pub fn actual_method(&self, id: MethodRef) -> String {
        let MethodName { class, name, proto } = self.method(id);
        format!("{}->{}{}", self.descriptor(class), self.string(name), self.proto_text(proto))
    }
}
