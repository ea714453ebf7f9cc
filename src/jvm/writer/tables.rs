//! What the classes of one file refer to, and the sorted tables that give each reference its index.

use std::borrow::Cow;
use std::hash::Hash;

use hashbrown::{HashMap, HashSet};

use super::code::operands;
use crate::program::opcodes::Pool;
use crate::program::strings::to_utf16;
use crate::program::{
    CallSiteId, ClassId, Code, Constant, FieldRef, Handle, HandleId, MethodRef, Op, Program, ProtoId, StrId,
    Symbols, TypeId,
};

/// The references of some classes.
#[derive(Default)]
pub(super) struct Uses<'p> {
    strings: HashSet<Cow<'p, str>>,
    types: HashSet<TypeId>,
    protos: HashSet<ProtoId>,
    fields: HashSet<FieldRef>,
    methods: HashSet<MethodRef>,
    handles: HashSet<HandleId>,
    call_sites: HashSet<CallSiteId>,
}

/// One table of a file.
pub(super) struct Table<T> {
    pub items: Vec<T>,
    indices: HashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Table<T> {
    fn sorted<K: Ord>(items: HashSet<T>, key: impl FnMut(&T) -> K) -> Self {
        let mut items: Vec<T> = items.into_iter().collect();
        items.sort_by_cached_key(key);
        Table { indices: items.iter().cloned().zip(0..).collect(), items }
    }

    pub fn of<Q: Eq + Hash + ?Sized>(&self, item: &Q) -> u32
    where
        T: std::borrow::Borrow<Q>,
    {
        self.indices[item]
    }
}

pub(super) struct Tables<'p> {
    pub symbols: &'p Symbols,
    pub strings: Table<Cow<'p, str>>,
    pub types: Table<TypeId>,
    pub protos: Table<ProtoId>,
    pub fields: Table<FieldRef>,
    pub methods: Table<MethodRef>,
    pub handles: Table<HandleId>,
    pub call_sites: Table<CallSiteId>,
}

/// The short form of a prototype: its result and its parameters, with `L` for every reference.
pub(super) fn shorty(symbols: &Symbols, proto: ProtoId) -> String {
    let proto = symbols.proto(proto);
    let letter = |&ty: &TypeId| if symbols.is_reference(ty) { "L" } else { symbols.descriptor(ty) };
    [proto.result].iter().chain(&proto.parameters).map(letter).collect()
}

/// The `method_handle_type` of a handle, and its member.
pub(super) fn handle_parts(handle: Handle) -> (u16, Pool, u32) {
    match handle {
        Handle::StaticPut(field) => (0, Pool::Field, field.0),
        Handle::StaticGet(field) => (1, Pool::Field, field.0),
        Handle::InstancePut(field) => (2, Pool::Field, field.0),
        Handle::InstanceGet(field) => (3, Pool::Field, field.0),
        Handle::InvokeStatic(method) => (4, Pool::Method, method.0),
        Handle::InvokeInstance(method) => (5, Pool::Method, method.0),
        Handle::InvokeConstructor(method) => (6, Pool::Method, method.0),
        Handle::InvokeDirect(method) => (7, Pool::Method, method.0),
        Handle::InvokeInterface(method) => (8, Pool::Method, method.0),
    }
}

/// The `value_type` of a constant that is an index, and what it refers to.
pub(super) fn constant_parts(constant: &Constant) -> Option<(u8, Pool, u32)> {
    match *constant {
        Constant::MethodType(proto) => Some((0x15, Pool::Proto, proto.0)),
        Constant::MethodHandle(handle) => Some((0x16, Pool::Handle, handle.0)),
        Constant::String(string) => Some((0x17, Pool::String, string.0)),
        Constant::Type(ty) => Some((0x18, Pool::Type, ty.0)),
        _ => None,
    }
}

impl<'p> Uses<'p> {
    pub fn of_class(program: &'p Program, id: ClassId) -> Self {
        let (class, mut uses) = (&program.classes[id.index()], Uses::default());
        let types = [class.ty].into_iter().chain(class.superclass).chain(class.interfaces.iter().copied());
        types.for_each(|ty| uses.refer(program, Pool::Type, ty.0));
        class.source_file.into_iter().for_each(|name| uses.refer(program, Pool::String, name.0));
        for field in class.fields.clone().map(|index| &program.fields[index as usize]) {
            uses.refer(program, Pool::Field, field.reference.0);
            uses.constants(program, field.initial.as_slice());
        }
        for method in class.methods.clone().map(|index| &program.methods[index as usize]) {
            uses.refer(program, Pool::Method, method.reference.0);
            method.code.iter().for_each(|code| uses.code(program, code));
        }
        uses
    }

    fn code(&mut self, program: &'p Program, code: &Code) {
        for instruction in &code.instructions {
            if let Some(pool) = instruction.row().pool() {
                self.refer(program, pool, operands(instruction.op).index);
            }
            if let Op::InvokePolymorphic { proto, .. } = instruction.op {
                self.refer(program, Pool::Proto, proto.0);
            }
        }
        let caught = code.tries.iter().flat_map(|range| &range.handlers).filter_map(|handler| handler.class);
        caught.for_each(|ty| self.refer(program, Pool::Type, ty.0));
    }

    fn constants(&mut self, program: &'p Program, constants: &[Constant]) {
        constants.iter().filter_map(constant_parts).for_each(|(_, pool, id)| self.refer(program, pool, id));
    }

    /// Adds a reference and its parts, each of which is in a simpler table.
    fn refer(&mut self, program: &'p Program, pool: Pool, id: u32) {
        let symbols = &program.symbols;
        let parts = match pool {
            Pool::String => {
                self.strings.insert(symbols.string(StrId(id)).into());
                Vec::new()
            }
            Pool::Type if self.types.insert(TypeId(id)) => {
                self.strings.insert(symbols.descriptor(TypeId(id)).into());
                Vec::new()
            }
            Pool::Proto if self.protos.insert(ProtoId(id)) => {
                self.strings.insert(shorty(symbols, ProtoId(id)).into());
                let proto = symbols.proto(ProtoId(id));
                proto.parameters.iter().chain([&proto.result]).map(|ty| (Pool::Type, ty.0)).collect()
            }
            Pool::Field if self.fields.insert(FieldRef(id)) => {
                let field = symbols.field(FieldRef(id));
                vec![(Pool::Type, field.class.0), (Pool::String, field.name.0), (Pool::Type, field.ty.0)]
            }
            Pool::Method if self.methods.insert(MethodRef(id)) => {
                let method = symbols.method(MethodRef(id));
                vec![
                    (Pool::Type, method.class.0),
                    (Pool::String, method.name.0),
                    (Pool::Proto, method.proto.0),
                ]
            }
            Pool::Handle if self.handles.insert(HandleId(id)) => {
                let (_, pool, member) = handle_parts(symbols.handle(HandleId(id)));
                vec![(pool, member)]
            }
            Pool::CallSite if self.call_sites.insert(CallSiteId(id)) => {
                let site = &program.call_sites[id as usize];
                self.constants(program, &site.arguments);
                vec![
                    (Pool::Handle, site.bootstrap.0),
                    (Pool::String, site.name.0),
                    (Pool::Proto, site.proto.0),
                ]
            }
            _ => Vec::new(),
        };
        parts.into_iter().for_each(|(pool, id)| self.refer(program, pool, id));
    }

    /// Whether every table stays within `limit` with `more` in it. That includes the strings: a larger index
    /// would need a longer `const-string`, and move the instructions after it.
    pub fn has_room_for(&self, more: &Self, limit: usize) -> bool {
        fn together<T: Eq + Hash>(own: &HashSet<T>, more: &HashSet<T>) -> usize {
            own.len() + more.difference(own).count()
        }
        let sizes = [
            together(&self.strings, &more.strings),
            // The last index stands for none in these two.
            together(&self.types, &more.types) + 1,
            together(&self.protos, &more.protos) + 1,
            together(&self.fields, &more.fields),
            together(&self.methods, &more.methods),
            together(&self.handles, &more.handles),
            together(&self.call_sites, &more.call_sites),
        ];
        sizes.into_iter().all(|size| size <= limit)
    }

    pub fn add(&mut self, more: Self) {
        self.strings.extend(more.strings);
        self.types.extend(more.types);
        self.protos.extend(more.protos);
        self.fields.extend(more.fields);
        self.methods.extend(more.methods);
        self.handles.extend(more.handles);
        self.call_sites.extend(more.call_sites);
    }

    /// The tables, each in the order that the format asks for.
    pub fn sorted(self, program: &'p Program) -> Tables<'p> {
        let symbols = &program.symbols;
        let strings = Table::sorted(self.strings, |text| to_utf16(text));
        let types = Table::sorted(self.types, |&ty| strings.of(symbols.descriptor(ty)));
        let protos = Table::sorted(self.protos, |&proto| {
            let proto = symbols.proto(proto);
            (types.of(&proto.result), proto.parameters.iter().map(|ty| types.of(ty)).collect::<Vec<_>>())
        });
        let fields = Table::sorted(self.fields, |&field| {
            let field = symbols.field(field);
            (types.of(&field.class), strings.of(symbols.string(field.name)), types.of(&field.ty))
        });
        let methods = Table::sorted(self.methods, |&method| {
            let method = symbols.method(method);
            (types.of(&method.class), strings.of(symbols.string(method.name)), protos.of(&method.proto))
        });
        let handles = Table::sorted(self.handles, |&handle| match handle_parts(symbols.handle(handle)) {
            (kind, Pool::Field, field) => (kind, fields.of(&FieldRef(field))),
            (kind, _, method) => (kind, methods.of(&MethodRef(method))),
        });
        // A program numbers its call sites in order of use, whatever order it was read in.
        let call_sites = Table::sorted(self.call_sites, |&site| site);
        Tables { symbols, strings, types, protos, fields, methods, handles, call_sites }
    }
}

impl Tables<'_> {
    /// The file's index for one of the program's ids.
    pub fn index(&self, pool: Pool, id: u32) -> u32 {
        match pool {
            Pool::String => self.strings.of(self.symbols.string(StrId(id))),
            Pool::Type => self.types.of(&TypeId(id)),
            Pool::Field => self.fields.of(&FieldRef(id)),
            Pool::Method => self.methods.of(&MethodRef(id)),
            Pool::Proto => self.protos.of(&ProtoId(id)),
            Pool::Handle => self.handles.of(&HandleId(id)),
            Pool::CallSite => self.call_sites.of(&CallSiteId(id)),
        }
    }
}
