//! The layout of one DEX file: its header, its tables of ids, and the data that they point to.

use hashbrown::HashMap;

use super::Unwritable;
use super::bytes::Bytes;
use super::tables::{Tables, handle_parts, shorty};
use crate::program::opcodes::{Meaning, Pool};
use crate::program::{Access, CallSiteId, Class, ClassId, Field, Method, MethodRef, Op, Program, TypeId};

const HEADER_BYTES: u32 = 0x70;
const ENDIAN_TAG: u32 = 0x1234_5678;
const NO_INDEX: u32 = u32::MAX;

// The kinds of item in the map. The tables of ids are 1 to 8, in the order they are written.
const MAP_LIST: u32 = 0x1000;
const TYPE_LIST: u32 = 0x1001;
const CLASS_DATA: u32 = 0x2000;
const CODE: u32 = 0x2001;
const STRING_DATA: u32 = 0x2002;
const DEBUG_INFO: u32 = 0x2003;
const ENCODED_ARRAY: u32 = 0x2005;

/// A class's members as the format lists them: static and instance fields, direct and virtual methods.
struct Members<'p> {
    class: &'p Class,
    fields: [Vec<&'p Field>; 2],
    methods: [Vec<&'p Method>; 2],
}

struct File<'a, 'p> {
    program: &'p Program,
    tables: &'a Tables<'p>,
    out: Bytes,
    /// The kind, the count and the offset of each run of items.
    map: Vec<[u32; 3]>,
}

/// Where the items of the data section are.
#[derive(Default)]
struct Offsets<'p> {
    strings: Vec<u32>,
    type_lists: HashMap<&'p [TypeId], u32>,
    call_sites: Vec<u32>,
    /// By class of the file.
    initial_values: Vec<u32>,
    class_data: Vec<u32>,
}

pub(super) fn write(program: &Program, tables: &Tables, classes: &[ClassId]) -> Result<Vec<u8>, Unwritable> {
    let classes: Vec<Members> =
        classes.iter().map(|id| members(program, tables, &program.classes[id.index()])).collect();
    let sections = [
        (tables.strings.items.len(), 4),
        (tables.types.items.len(), 4),
        (tables.protos.items.len(), 12),
        (tables.fields.items.len(), 8),
        (tables.methods.items.len(), 8),
        (classes.len(), 32),
        (tables.call_sites.items.len(), 4),
        (tables.handles.items.len(), 8),
    ];
    let (mut map, mut data) = (vec![[0, 1, 0]], HEADER_BYTES);
    for (kind, (count, size)) in (1..).zip(sections) {
        map.push([kind, count as u32, if count == 0 { 0 } else { data }]);
        data += count as u32 * size;
    }
    let in_header: Vec<u32> = map[1..=6].iter().flat_map(|&[_, count, offset]| [count, offset]).collect();
    map.retain(|&[_, count, _]| count > 0);

    let mut file = File { program, tables, out: Bytes(vec![0; data as usize]), map };
    let offsets = file.data(&classes)?;
    let ids = file.ids(&classes, &offsets);
    let map_offset = file.item(MAP_LIST);
    let File { mut out, map, .. } = file;
    out.u32s([map.len() as u32].into_iter().chain(map.into_iter().flatten()));

    let mut front = Bytes(format!("dex\n{:03}\0", version(tables, &classes)).into_bytes());
    front.0.resize(32, 0);
    front.u32s([out.offset(), HEADER_BYTES, ENDIAN_TAG, 0, 0, map_offset].into_iter().chain(in_header));
    front.u32s([out.offset() - data, data]);
    front.0.extend(ids.0);
    let mut bytes = out.0;
    bytes[..data as usize].copy_from_slice(&front.0);
    let signature = sha1_smol::Sha1::from(&bytes[32..]).digest().bytes();
    bytes[12..32].copy_from_slice(&signature);
    let checksum = simd_adler32::adler32(&&bytes[12..]);
    bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
    Ok(bytes)
}

fn members<'p>(program: &'p Program, tables: &Tables, class: &'p Class) -> Members<'p> {
    let mut fields: Vec<_> = class.fields.clone().map(|index| &program.fields[index as usize]).collect();
    fields.sort_by_key(|field| tables.fields.of(&field.reference));
    let mut methods: Vec<_> = class.methods.clone().map(|index| &program.methods[index as usize]).collect();
    methods.sort_by_key(|method| tables.methods.of(&method.reference));
    let is_direct = |method: &&Method| {
        let name = program.symbols.string(program.symbols.method(method.reference).name);
        name.starts_with('<') || method.access.has(Access::STATIC) || method.access.has(Access::PRIVATE)
    };
    let fields: (Vec<_>, Vec<_>) = fields.into_iter().partition(|field| field.access.has(Access::STATIC));
    let methods: (Vec<_>, Vec<_>) = methods.into_iter().partition(is_direct);
    Members { class, fields: fields.into(), methods: methods.into() }
}

/// The oldest version of the format that allows all that the file has.
fn version(tables: &Tables, classes: &[Members]) -> u32 {
    let symbols = tables.symbols;
    let types = tables.types.items.iter().map(|&ty| symbols.descriptor(ty));
    let fields = tables.fields.items.iter().map(|&field| symbols.string(symbols.field(field).name));
    let methods = tables.methods.items.iter().map(|&method| symbols.string(symbols.method(method).name));
    let is_space = |c: char| matches!(c, ' ' | '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}');
    if types.chain(fields).chain(methods).any(|name| name.contains(is_space)) {
        return 40;
    }
    let of_method = |class: &Class, method: &Method| {
        let instructions = method.code.iter().flat_map(|code| &code.instructions);
        let needs = instructions.map(|instruction| match instruction.row().meaning {
            Meaning::ConstMethodHandle | Meaning::ConstMethodType => 39,
            Meaning::InvokeCustom | Meaning::InvokePolymorphic => 38,
            _ if class.access.has(Access::INTERFACE)
                && !symbols.string(symbols.method(method.reference).name).starts_with('<') =>
            {
                37
            }
            _ => 35,
        });
        needs.max()
    };
    let each = classes
        .iter()
        .flat_map(|members| members.methods.iter().flatten().map(|method| of_method(members.class, method)));
    each.flatten().max().unwrap_or(35)
}

impl<'p> File<'_, 'p> {
    /// Starts an item of the data section, and gives its offset. Those of one kind must come together.
    fn item(&mut self, kind: u32) -> u32 {
        if matches!(kind, MAP_LIST | TYPE_LIST | CODE) {
            self.out.align();
        }
        match self.map.last_mut() {
            Some([last, count, _]) if *last == kind => *count += 1,
            _ => self.map.push([kind, 1, self.out.offset()]),
        }
        self.out.offset()
    }

    fn data(&mut self, classes: &[Members<'p>]) -> Result<Offsets<'p>, Unwritable> {
        let (program, tables, mut offsets) = (self.program, self.tables, Offsets::default());
        for text in &tables.strings.items {
            offsets.strings.push(self.item(STRING_DATA));
            self.out.string(text);
        }
        offsets.type_lists.insert(&[], 0);
        let parameters = tables.protos.items.iter().map(|&proto| &program.symbols.proto(proto).parameters);
        for list in parameters.chain(classes.iter().map(|members| &members.class.interfaces)) {
            offsets.type_lists.entry(list).or_insert_with(|| {
                let offset = self.item(TYPE_LIST);
                self.out.u32s([list.len() as u32]);
                self.out.u16s(list.iter().map(|ty| tables.types.of(ty) as u16));
                offset
            });
        }
        for &site in &tables.call_sites.items {
            offsets.call_sites.push(self.item(ENCODED_ARRAY));
            self.out
                .call_site(tables, &program.call_sites[site.index()])
                .ok_or_else(|| self.dynamic_constant(site))?;
        }
        for Members { class, fields: [statics, _], .. } in classes {
            let count = statics.iter().rposition(|field| field.initial.is_some()).map(|last| last + 1);
            offsets.initial_values.push(count.map_or(0, |_| self.item(ENCODED_ARRAY)));
            if count.is_some_and(|count| self.out.initial_values(tables, &statics[..count]).is_none()) {
                let name = program.symbols.descriptor(class.ty);
                return Err(Unwritable(format!("{name} has a field whose initial value was not kept")));
            }
        }
        let code = self.code(classes)?;
        offsets.class_data = classes.iter().map(|members| self.class_data(members, &code)).collect();
        Ok(offsets)
    }

    fn dynamic_constant(&self, wanted: CallSiteId) -> Unwritable {
        let is_use = |op| matches!(op, Op::InvokeCustom { site, .. } if site == wanted);
        let uses = |method: &&Method| {
            method.code.iter().flat_map(|code| &code.instructions).any(|each| is_use(each.op))
        };
        let user = self
            .program
            .methods
            .iter()
            .find(uses)
            .map(|method| self.program.symbols.method_text(method.reference));
        Unwritable(format!("{} uses a dynamic constant, which DEX does not have", user.unwrap_or_default()))
    }

    /// Writes the lines and the code of each method, and gives the offset of the code.
    fn code(&mut self, classes: &[Members]) -> Result<HashMap<MethodRef, u32>, Unwritable> {
        let symbols = self.tables.symbols;
        let methods = classes.iter().flat_map(|members| members.methods.iter().flatten());
        let mut bodies = Vec::new();
        for (method, code) in methods.filter_map(|method| Some((method.reference, method.code.as_ref()?))) {
            let mut debug = 0;
            if !code.lines.is_empty() {
                debug = self.item(DEBUG_INFO);
                self.out.lines(code, symbols.proto(symbols.method(method).proto).parameters.len());
            }
            bodies.push((method, code, debug));
        }
        let mut offsets = HashMap::new();
        for (method, code, debug) in bodies {
            let refuse = |why: &str| Unwritable(format!("{} {why}", symbols.method_text(method)));
            if code.jvm.is_none() {
                return Err(refuse("is DEX already: only class files can be translated"));
            }
            offsets.insert(method, self.item(CODE));
            self.out
                .code(self.tables, code, debug)
                .ok_or_else(|| refuse("has more handlers than DEX can hold"))?;
        }
        Ok(offsets)
    }

    fn class_data(
        &mut self,
        Members { fields, methods, .. }: &Members,
        code: &HashMap<MethodRef, u32>,
    ) -> u32 {
        let counts = [fields[0].len(), fields[1].len(), methods[0].len(), methods[1].len()];
        if counts == [0; 4] {
            return 0;
        }
        let (offset, tables, out) = (self.item(CLASS_DATA), self.tables, &mut self.out);
        counts.into_iter().for_each(|count| out.uleb128(count as u32));
        let mut list = |members: &mut dyn Iterator<Item = (u32, Access, Option<u32>)>| {
            let mut previous = 0;
            for (index, access, code) in members {
                let difference = index - std::mem::replace(&mut previous, index);
                [difference, access.0].into_iter().chain(code).for_each(|number| out.uleb128(number));
            }
        };
        for fields in fields {
            list(&mut fields.iter().map(|field| (tables.fields.of(&field.reference), field.access, None)));
        }
        for methods in methods {
            list(&mut methods.iter().map(|&&Method { reference, access, .. }| {
                (tables.methods.of(&reference), access, Some(code.get(&reference).copied().unwrap_or(0)))
            }));
        }
        offset
    }

    fn ids(&self, classes: &[Members], offsets: &Offsets) -> Bytes {
        let (tables, symbols, mut out) = (self.tables, self.tables.symbols, Bytes::default());
        let ty = |ty: TypeId| tables.types.of(&ty);
        out.u32s(offsets.strings.iter().copied());
        out.u32s(tables.types.items.iter().map(|&ty| tables.strings.of(symbols.descriptor(ty))));
        for &id in &tables.protos.items {
            let (proto, shorty) = (symbols.proto(id), tables.strings.of(shorty(symbols, id).as_str()));
            out.u32s([shorty, ty(proto.result), offsets.type_lists[&proto.parameters[..]]]);
        }
        for field in tables.fields.items.iter().map(|&field| symbols.field(field)) {
            out.u32s([ty(field.class) | ty(field.ty) << 16, tables.index(Pool::String, field.name.0)]);
        }
        for method in tables.methods.items.iter().map(|&method| symbols.method(method)) {
            out.u32s([
                ty(method.class) | tables.protos.of(&method.proto) << 16,
                tables.index(Pool::String, method.name.0),
            ]);
        }
        for (index, Members { class, .. }) in classes.iter().enumerate() {
            out.u32s([
                ty(class.ty),
                class.access.0,
                class.superclass.map_or(NO_INDEX, ty),
                offsets.type_lists[&class.interfaces[..]],
            ]);
            let source = class.source_file.map_or(NO_INDEX, |name| tables.index(Pool::String, name.0));
            out.u32s([source, 0, offsets.class_data[index], offsets.initial_values[index]]);
        }
        out.u32s(offsets.call_sites.iter().copied());
        for (kind, pool, member) in
            tables.handles.items.iter().map(|&handle| handle_parts(symbols.handle(handle)))
        {
            out.u32s([kind.into(), tables.index(pool, member)]);
        }
        out
    }
}
