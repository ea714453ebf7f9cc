//! A light call graph: the methods that can run, given which classes have instances (rapid type analysis).

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::Site;
use crate::adjacency::Adjacency;
use crate::policy::{Binding, Reflection};
use crate::program::operands::triggered_class;
use crate::program::{
    Access, ClassId, Code, FieldId, FieldRef, InvokeKind, MethodId, MethodRef, Op, Program, ProtoId, StrId,
    TypeId,
};

/// The instructions of the methods that can run, by what they name.
pub struct Graph {
    pub reached: FixedBitSet,
    /// By type: the classes at or below it that have instances, sorted.
    instances: Vec<Vec<ClassId>>,
    /// The types whose class objects are loaded.
    pub mentioned: FixedBitSet,
    /// By reference.
    fields: Vec<Option<FieldId>>,
    pub calls: Adjacency<Site>,
    pub loads: Adjacency<Site>,
    pub stores: Adjacency<Site>,
    pub allocations: Adjacency<Site>,
    strings: Adjacency<Site>,
    string_count: u32,
    /// The loads of fields that are sources.
    pub source_loads: Vec<(FieldRef, Site)>,
    pub by_selector: HashMap<(StrId, ProtoId), Vec<MethodRef>>,
}

/// The method that `op` calls, and how. A lambda is made by a call of its factory.
pub fn callee(program: &Program, op: Op) -> Option<(InvokeKind, MethodRef)> {
    match op {
        Op::Invoke { kind, method, .. } => Some((kind, method)),
        Op::InvokeCustom { site, .. } => {
            Some((InvokeKind::Static, program.call_sites[site.index()].factory?))
        }
        _ => None,
    }
}

pub fn is_dispatched(kind: InvokeKind) -> bool {
    matches!(kind, InvokeKind::Virtual | InvokeKind::Interface)
}

impl Graph {
    pub fn new<'p>(program: &'p Program, binding: &'p Binding<'p>, entries: &[MethodId]) -> Self {
        let symbols = &program.symbols;
        let Reach { reached, mut instances, .. } = Reach::from(program, binding, entries);
        instances.iter_mut().for_each(|classes| classes.sort_unstable());
        let fields: Vec<_> = symbols.field_refs().map(|field| program.resolve_field(field)).collect();
        let mut mentioned = FixedBitSet::with_capacity(symbols.types().len());
        let [mut calls, mut loads, mut stores, mut allocations, mut strings] = [const { Vec::new() }; 5];
        let mut source_loads = Vec::new();
        for method in reached.ones().map(MethodId::new) {
            let instructions =
                program.methods[method.index()].code.iter().flat_map(|code| &code.instructions);
            for (point, instruction) in (0..).zip(instructions) {
                let site = Site { method, point };
                match instruction.op {
                    Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } => {
                        loads.extend(fields[field.index()].map(|field| (field.0, site)));
                        source_loads.extend(binding.field(field).map(|_| (field, site)));
                    }
                    Op::InstancePut { field, .. } | Op::StaticPut { field, .. } => {
                        stores.extend(fields[field.index()].map(|field| (field.0, site)));
                    }
                    Op::New { ty, .. } => {
                        allocations.extend(program.class_of(ty).map(|class| (class.0, site)))
                    }
                    Op::ConstClass { ty, .. } => mentioned.insert(ty.index()),
                    Op::ConstString { string, .. } => strings.push((string.0, site)),
                    op => calls.extend(callee(program, op).map(|(_, method)| (method.0, site))),
                }
            }
        }
        let index = |rows, pairs: Vec<(u32, Site)>| Adjacency::new(rows, pairs.iter().copied());
        let calls = index(symbols.method_refs().len(), calls);
        let string_count = strings.iter().map(|&(string, _)| string + 1).max().unwrap_or(0);
        let mut by_selector: HashMap<_, Vec<_>> = HashMap::new();
        for method in symbols.method_refs().filter(|method| !calls.of(method.0).is_empty()) {
            let name = symbols.method(method);
            by_selector.entry((name.name, name.proto)).or_default().push(method);
        }
        Graph {
            reached,
            instances,
            mentioned,
            fields,
            calls,
            loads: index(program.fields.len(), loads),
            stores: index(program.fields.len(), stores),
            allocations: index(program.classes.len(), allocations),
            strings: index(string_count as usize, strings),
            string_count,
            source_loads,
            by_selector,
        }
    }

    pub fn instances(&self, ty: TypeId) -> &[ClassId] {
        &self.instances[ty.index()]
    }

    pub fn field(&self, field: FieldRef) -> Option<FieldId> {
        self.fields[field.index()]
    }

    /// Where a string is loaded.
    pub fn uses_of(&self, string: StrId) -> &[Site] {
        if string.0 < self.string_count { self.strings.of(string.0) } else { &[] }
    }

    /// The strings that are loaded somewhere.
    pub fn texts(&self) -> impl Iterator<Item = StrId> {
        (0..self.string_count).map(StrId).filter(|&string| !self.uses_of(string).is_empty())
    }
}

struct Reach<'p> {
    program: &'p Program,
    binding: &'p Binding<'p>,
    reached: FixedBitSet,
    pending: Vec<MethodId>,
    instances: Vec<Vec<ClassId>>,
    instantiated: FixedBitSet,
    initialized: FixedBitSet,
    /// By reference, twice: called directly, and dispatched.
    called: FixedBitSet,
    /// By type: the calls that are dispatched on it.
    dispatched: Vec<Vec<MethodRef>>,
    /// Whether any code makes objects by reflection.
    reflects: bool,
    /// The program's types that something is cast to, or whose class objects are loaded.
    expected: FixedBitSet,
}

impl<'p> Reach<'p> {
    fn from(program: &'p Program, binding: &'p Binding<'p>, entries: &[MethodId]) -> Self {
        let (types, classes) = (program.symbols.types().len(), program.classes.len());
        let mut reach = Reach {
            program,
            binding,
            reached: FixedBitSet::with_capacity(program.methods.len()),
            pending: Vec::new(),
            instances: vec![Vec::new(); types],
            instantiated: FixedBitSet::with_capacity(classes),
            initialized: FixedBitSet::with_capacity(classes),
            called: FixedBitSet::with_capacity(2 * program.symbols.method_refs().len()),
            dispatched: vec![Vec::new(); types],
            reflects: false,
            expected: FixedBitSet::with_capacity(types),
        };
        for &entry in entries {
            let method = &program.methods[entry.index()];
            reach.reach(entry);
            reach.initialize(method.class);
            if !method.access.has(Access::STATIC) {
                reach.instantiate(method.class);
            }
        }
        let mut candidates = None;
        while !reach.pending.is_empty() {
            while let Some(method) = reach.pending.pop() {
                program.methods[method.index()].code.iter().for_each(|code| reach.scan(method, code));
            }
            if reach.reflects {
                reach.make_by_name(candidates.get_or_insert_with(|| never_allocated(program)));
            }
        }
        reach
    }

    /// View models, workers, databases and plugins are made by reflection, and then cast to a type of the program.
    fn make_by_name(&mut self, candidates: &mut Vec<ClassId>) {
        let program = self.program;
        for class in std::mem::take(candidates) {
            let class_def = &program.classes[class.index()];
            let superclass = |ty: &TypeId| program.classes[program.class_of(*ty)?.index()].superclass;
            let mut types =
                std::iter::successors(Some(class_def.ty), superclass).chain(class_def.interfaces.clone());
            // A view is made only if a layout names it, which the launcher knows.
            let is_view = || super::known::is_view(program, class_def.ty);
            if types.any(|ty| self.expected[ty.index()]) && !is_view() {
                self.instantiate(class);
                constructors(program, class).for_each(|constructor| self.reach(constructor));
            } else {
                candidates.push(class);
            }
        }
    }

    fn reach(&mut self, method: MethodId) {
        if self.program.methods[method.index()].code.is_some() && !self.reached.put(method.index()) {
            self.pending.push(method);
        }
    }

    fn initialize(&mut self, class: ClassId) {
        if !self.initialized.put(class.index()) {
            for class in self.program.initialized_with(class) {
                self.program.class_initializer(class).into_iter().for_each(|method| self.reach(method));
            }
        }
    }

    fn instantiate(&mut self, class: ClassId) {
        let program = self.program;
        if self.instantiated.put(class.index()) {
            return;
        }
        self.initialize(class);
        program.overrides(class).iter().for_each(|&method| self.reach(method));
        for ty in program.supertypes(program.classes[class.index()].ty) {
            self.instances[ty.index()].push(class);
            for index in 0..self.dispatched[ty.index()].len() {
                self.dispatch(class, self.dispatched[ty.index()][index]);
            }
        }
    }

    fn dispatch(&mut self, class: ClassId, method: MethodRef) {
        self.program.dispatch(class, method).methods.into_iter().for_each(|target| self.reach(target));
    }

    fn scan(&mut self, method: MethodId, code: &Code) {
        let program = self.program;
        let mut reflects = false;
        for instruction in &code.instructions {
            match (instruction.op, callee(program, instruction.op)) {
                (Op::New { ty, .. }, _) => program.class_of(ty).into_iter().for_each(|c| self.instantiate(c)),
                (op @ (Op::StaticGet { .. } | Op::StaticPut { .. }), _) => {
                    triggered_class(program, op).into_iter().for_each(|class| self.initialize(class));
                }
                (Op::ConstClass { ty, .. }, _) if program.class_of(ty).is_some() => {
                    self.expected.insert(ty.index())
                }
                (Op::CheckCast { ty, .. }, _) if reflects && program.class_of(ty).is_some() => {
                    self.expected.insert(ty.index());
                }
                (_, Some((InvokeKind::Super, callee))) => {
                    let targets = program.resolve_super(program.methods[method.index()].class, callee);
                    targets.methods.into_iter().for_each(|target| self.reach(target));
                }
                (_, Some((kind, callee))) => {
                    let class = program.symbols.method(callee).class;
                    if program.class_of(class).is_some() {
                        self.call(kind, callee, class);
                    } else if program.symbols.string(program.symbols.method(callee).name) == "newInstance" {
                        let model = self.binding.model(class, callee);
                        reflects |=
                            model.is_some_and(|model| model.reflection == Some(Reflection::Instantiate));
                    }
                }
                _ => {}
            }
        }
        self.reflects |= reflects;
    }

    fn call(&mut self, kind: InvokeKind, method: MethodRef, class: TypeId) {
        if self.called.put(2 * method.index() + usize::from(is_dispatched(kind))) {
            return;
        }
        if is_dispatched(kind) {
            self.dispatched[class.index()].push(method);
            for index in 0..self.instances[class.index()].len() {
                self.dispatch(self.instances[class.index()][index], method);
            }
        } else {
            for target in self.program.resolve_method(method).methods {
                self.reach(target);
                self.initialize(self.program.methods[target.index()].class);
            }
        }
    }
}

fn constructors(program: &Program, class: ClassId) -> impl Iterator<Item = MethodId> {
    let methods = program.classes[class.index()].methods.clone().map(MethodId);
    methods.filter(|&method| crate::program::types::name_of(program, method) == "<init>")
}

/// The concrete classes with a constructor that no instruction of the program makes.
fn never_allocated(program: &Program) -> Vec<ClassId> {
    let mut allocated = FixedBitSet::with_capacity(program.symbols.types().len());
    for instruction in
        program.methods.iter().flat_map(|method| &method.code).flat_map(|code| &code.instructions)
    {
        if let Op::New { ty, .. } = instruction.op {
            allocated.insert(ty.index());
        }
    }
    let is_candidate = |&id: &ClassId| {
        let class = &program.classes[id.index()];
        !allocated[class.ty.index()]
            && !class.access.has(Access::ABSTRACT)
            && constructors(program, id).next().is_some()
    };
    (0..program.classes.len()).map(ClassId::new).filter(is_candidate).collect()
}
