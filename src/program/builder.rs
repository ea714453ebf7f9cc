//! Collects classes from any reader, and makes a [`Program`] of them.

use std::cmp::Ordering;

use hashbrown::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::platform::PlatformClass;
use super::{
    Access, App, CallSite, CallSiteId, Class, ClassId, Code, Constant, Doubt, Field, FieldName, FieldRef,
    Hierarchy, Interner, Method, MethodName, MethodRef, Program, StrId, Symbols, TypeId, lambdas,
};

/// A class as a reader found it.
#[derive(Debug)]
pub(crate) struct ClassDef {
    pub ty: TypeId,
    pub access: Access,
    pub superclass: Option<TypeId>,
    pub interfaces: Vec<TypeId>,
    pub source_file: Option<StrId>,
    pub fields: Vec<FieldDef>,
    pub methods: Vec<MethodDef>,
    pub generated: bool,
    /// The methods that are annotated as `JavascriptInterface`.
    pub scripted: Vec<MethodRef>,
}

#[derive(Debug)]
pub(crate) struct FieldDef {
    pub reference: FieldRef,
    pub access: Access,
    pub initial: Option<Constant>,
}

#[derive(Debug)]
pub(crate) struct MethodDef {
    pub reference: MethodRef,
    pub access: Access,
    pub code: Option<Code>,
}

/// A class that is among its own superclasses or interfaces.
#[derive(Debug)]
pub(crate) struct InheritanceLoop {
    pub class: TypeId,
    pub message: String,
}

/// A program being read.
#[derive(Debug, Default)]
pub(crate) struct Builder {
    pub symbols: Symbols,
    pub app: Option<App>,
    pub read: super::digest::Read,
    /// All that Android would refuse is an error, be it in code that never runs.
    pub is_strict: bool,
    pub doubts: HashMap<TypeId, Doubt>,
    call_sites: Interner<CallSite>,
    classes: Vec<ClassDef>,
    defined: HashSet<TypeId>,
    notes: Vec<String>,
}

impl ClassDef {
    pub fn new(ty: TypeId, access: Access) -> Self {
        let (interfaces, fields, methods) = Default::default();
        Self {
            ty,
            access,
            superclass: None,
            interfaces,
            source_file: None,
            fields,
            methods,
            generated: false,
            scripted: Vec::new(),
        }
    }

    pub fn supertypes(&self) -> impl Iterator<Item = TypeId> {
        self.superclass.iter().chain(&self.interfaces).copied()
    }

    /// Sorts the members, and checks the class. Method bodies are checked as they are read.
    pub fn normalize(&mut self, symbols: &Symbols) -> Result<(), String> {
        let name = symbols.descriptor(self.ty);
        let mut named = self.supertypes().chain([self.ty]).map(|ty| symbols.descriptor(ty));
        if let Some(other) = named.find(|descriptor| !descriptor.starts_with('L')) {
            return Err(format!("the definition of {name} needs a class in place of {other}"));
        }
        drop(named);
        if self.superclass.is_none() && name != "Ljava/lang/Object;" {
            return Err(format!("{name} has no superclass"));
        }

        self.fields.sort_by(|a, b| field_order(symbols, a.reference, b.reference));
        let mut previous = None;
        for field in &mut self.fields {
            let fault = |what| Err(format!("field {} {what}", symbols.field_text(field.reference)));
            if symbols.field(field.reference).class != self.ty {
                return fault("is defined in another class");
            } else if previous.replace(field.reference) == Some(field.reference) {
                return fault("is defined twice");
            }
            field.initial.take_if(|value| {
                matches!(
                    value,
                    Constant::Integer(0) | Constant::Float(0) | Constant::Double(0) | Constant::Null
                )
            });
        }

        self.methods.sort_by(|a, b| method_order(symbols, a.reference, b.reference));
        let mut previous = None;
        for method in &self.methods {
            let fault = |what| Err(format!("method {} {what}", symbols.method_text(method.reference)));
            if symbols.method(method.reference).class != self.ty {
                return fault("is defined in another class");
            } else if previous.replace(method.reference) == Some(method.reference) {
                return fault("is defined twice");
            } else if let Err(what) = check_presence(method.access, method.code.is_some()) {
                return fault(what);
            }
        }
        Ok(())
    }
}

/// The class, if it is on Android's boot class path. The platform table also has some that are not.
fn on_device(descriptor: &str) -> Option<PlatformClass> {
    const ABSENT: [&str; 6] = [
        "Landroid/support/",
        "Landroid/test/",
        "Ljava/lang/management/",
        "Ljava/net/http/",
        "Ljunit/",
        "Lorg/apache/",
    ];
    PlatformClass::find(descriptor).filter(|_| !ABSENT.iter().any(|package| descriptor.starts_with(package)))
}

/// Checks that a method has code exactly if it should.
pub(crate) fn check_presence(access: Access, has_code: bool) -> Result<(), &'static str> {
    match (access.has(Access::ABSTRACT) || access.has(Access::NATIVE), has_code) {
        (true, true) => Err("has code, but is abstract or native"),
        (false, false) => Err("has no code, but is neither abstract nor native"),
        _ => Ok(()),
    }
}

fn field_order(symbols: &Symbols, a: FieldRef, b: FieldRef) -> Ordering {
    let key =
        |field| (symbols.string(symbols.field(field).name), symbols.descriptor(symbols.field(field).ty));
    key(a).cmp(&key(b))
}

/// By name and then by the text of the prototype, without building that text.
fn method_order(symbols: &Symbols, a: MethodRef, b: MethodRef) -> Ordering {
    let (a, b) = (symbols.method(a), symbols.method(b));
    let parts = |proto| {
        let proto = symbols.proto(proto);
        let parameters = proto.parameters.iter().map(|&ty| symbols.descriptor(ty));
        parameters.chain([")", symbols.descriptor(proto.result)])
    };
    symbols.string(a.name).cmp(symbols.string(b.name)).then_with(|| parts(a.proto).cmp(parts(b.proto)))
}

impl Builder {
    pub fn add_call_site(&mut self, site: CallSite) -> CallSiteId {
        CallSiteId(self.call_sites.intern(site))
    }

    pub fn call_site(&self, id: CallSiteId) -> &CallSite {
        &self.call_sites.values()[id.index()]
    }

    /// Adds a class that has been normalized, unless an earlier one has its name. Says whether it was added.
    pub fn add_class(&mut self, class: ClassDef) -> bool {
        let first = self.defined.insert(class.ty);
        if first {
            self.classes.push(class);
        }
        first
    }

    pub fn classes(&self) -> impl Iterator<Item = &ClassDef> {
        self.classes.iter()
    }

    /// The classes, to be changed but not renamed.
    pub fn classes_mut(&mut self) -> &mut Vec<ClassDef> {
        &mut self.classes
    }

    /// Renames the classes that a device has itself, since it loads those first. No instruction then names
    /// them, but they can still be entry points. Returns their sorted names.
    ///
    /// Only the `wanted` are hidden. A device of API level `oldest` may lack one, and then runs the program's.
    pub fn hide_platform_classes(&mut self, oldest: u32, wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let (symbols, mut names) = (&mut self.symbols, Vec::new());
        for class in &mut self.classes {
            let descriptor = symbols.descriptor(class.ty);
            let Some(own) = on_device(descriptor).filter(|_| wanted(descriptor)) else { continue };
            // Build tools add stubs of new classes, whose one method only throws.
            let runs = |method: &MethodDef| {
                method.code.is_some() && symbols.string(symbols.method(method.reference).name) != "<clinit>"
            };
            if own.level() > oldest && class.methods.iter().any(runs) {
                self.doubts.insert(class.ty, Doubt::Variant);
            }
            let name = symbols.descriptor(class.ty).to_owned();
            // No class of an input can have a colon in its name.
            class.ty = symbols.intern_type(&format!("Lhidden:{}", &name[1..]));
            for field in &mut class.fields {
                field.reference =
                    symbols.intern_field(FieldName { class: class.ty, ..symbols.field(field.reference) });
            }
            for method in &mut class.methods {
                method.reference =
                    symbols.intern_method(MethodName { class: class.ty, ..symbols.method(method.reference) });
            }
            names.push(name);
        }
        names.sort();
        names
    }

    /// Records something in the input that the program leaves out.
    pub fn add_note(&mut self, note: String) {
        self.notes.push(note);
    }

    pub fn finish(mut self) -> Result<Program, InheritanceLoop> {
        self.sort_classes();
        self.check_inheritance()?;
        let mut call_sites = Vec::new();
        if !self.call_sites.values().is_empty() {
            let mut classes = std::mem::take(&mut self.classes);
            call_sites = lambdas::generate(&mut self, &mut classes);
            self.classes = classes;
            self.sort_classes();
        }
        let Self { mut symbols, classes: definitions, notes, doubts, app, read, .. } = self;
        let (mut classes, mut fields) = (Vec::with_capacity(definitions.len()), Vec::new());
        let mut methods = Vec::with_capacity(definitions.iter().map(|class| class.methods.len()).sum());
        for definition in definitions {
            let class = ClassId::new(classes.len());
            let (first_field, first_method) = (fields.len() as u32, methods.len() as u32);
            for FieldDef { reference, access, initial } in definition.fields {
                fields.push(Field { class, reference, access, initial });
            }
            for MethodDef { reference, access, code } in definition.methods {
                methods.push(Method { class, reference, access, code });
            }
            classes.push(Class {
                ty: definition.ty,
                access: definition.access,
                superclass: definition.superclass,
                interfaces: definition.interfaces,
                source_file: definition.source_file,
                fields: first_field..fields.len() as u32,
                methods: first_method..methods.len() as u32,
                generated: definition.generated,
            });
        }
        let hierarchy = Hierarchy::new(&mut symbols, &classes, &fields, &methods);
        Ok(Program {
            symbols,
            classes,
            fields,
            methods,
            call_sites,
            hierarchy,
            notes,
            doubts,
            app,
            read,
            mapping: None,
        })
    }

    fn sort_classes(&mut self) {
        let symbols = &self.symbols;
        self.classes.sort_by_key(|class| symbols.descriptor(class.ty));
    }

    fn check_inheritance(&self) -> Result<(), InheritanceLoop> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: HashMap<TypeId, NodeIndex> =
            self.classes.iter().map(|class| (class.ty, graph.add_node(()))).collect();
        for class in &self.classes {
            for &parent in class.supertypes().filter_map(|ty| nodes.get(&ty)) {
                graph.add_edge(nodes[&class.ty], parent, ());
            }
        }
        let looping = kosaraju_scc(&graph)
            .into_iter()
            .filter(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
        match looping.flatten().min() {
            None => Ok(()),
            Some(node) => {
                let class = self.classes[node.index()].ty;
                let name = self.symbols.descriptor(class);
                let message = format!("{name} is among its own superclasses or interfaces");
                Err(InheritanceLoop { class, message })
            }
        }
    }
}
