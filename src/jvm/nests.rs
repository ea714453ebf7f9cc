//! Lets nestmates reach each other's private members on Android, which knows no nests.
//!
//! Since Java 11, nested classes use those members directly. A field, a constructor or a static method
//! is opened to its package. An instance method could then be overridden, so it gets a static bridge instead.

use hashbrown::{HashMap, HashSet};

use super::compile;
use crate::program::jvm::{self, Bytecode};
use crate::program::validate::Fault;
use crate::program::{
    Access, Builder, CallSite, ClassDef, Constant, FieldRef, Handle, HandleId, InvokeKind, Kind, MethodDef,
    MethodName, MethodRef, Proto, Symbols, TypeId,
};

const SYNTHETIC: u32 = 0x1000;

/// The private members of a program, and which of them other classes use.
#[derive(Default)]
struct Nests {
    fields: HashSet<FieldRef>,
    /// And whether each needs a bridge.
    methods: HashMap<MethodRef, bool>,
    open_fields: HashSet<FieldRef>,
    open_methods: HashSet<MethodRef>,
    bridges: HashMap<MethodRef, MethodRef>,
}

/// Changes the translated classes so that none uses a private member of another in its package.
pub fn open_nests(builder: &mut Builder) -> Result<(), String> {
    let (mut classes, mut nests) = (std::mem::take(builder.classes_mut()), Nests::default());
    for class in &classes {
        nests.fields.extend(
            class
                .fields
                .iter()
                .filter(|field| field.access.has(Access::PRIVATE))
                .map(|field| field.reference),
        );
        for method in class.methods.iter().filter(|method| method.access.has(Access::PRIVATE)) {
            let is_constructor =
                builder.symbols.string(builder.symbols.method(method.reference).name) == "<init>";
            nests.methods.insert(method.reference, !is_constructor && !method.access.has(Access::STATIC));
        }
    }
    for class in &mut classes {
        for method in &mut class.methods {
            let Some(source) = method.code.as_ref().and_then(|code| code.jvm.as_ref()) else { continue };
            let mut bytecode = source.bytecode.clone();
            bytecode
                .instructions
                .iter_mut()
                .for_each(|instruction| nests.visit(builder, class.ty, &mut instruction.op));
            if bytecode != source.bytecode {
                translate(builder, method, bytecode)?;
            }
        }
    }
    classes.iter_mut().try_for_each(|class| nests.open(builder, class))?;
    *builder.classes_mut() = classes;
    Ok(())
}

fn translate(builder: &Builder, method: &mut MethodDef, bytecode: Bytecode) -> Result<(), String> {
    let failed =
        |fault: Fault| format!("in {}: {}", builder.symbols.method_text(method.reference), fault.message);
    method.code = Some(compile(builder, method.reference, method.access, bytecode).map_err(failed)?);
    Ok(())
}

/// Whether `user` is another class of the package of `owner`, as every nestmate is.
fn is_neighbour(symbols: &Symbols, user: TypeId, owner: TypeId) -> bool {
    let package = |ty| symbols.descriptor(ty).rsplit_once('/').map(|(package, _)| package);
    user != owner && package(user) == package(owner)
}

impl Nests {
    fn visit(&mut self, builder: &mut Builder, user: TypeId, op: &mut jvm::Op) {
        use jvm::Op::*;
        match op {
            GetField(field) | PutField(field) | GetStatic(field) | PutStatic(field) => {
                self.use_field(&builder.symbols, user, *field)
            }
            Invoke(_, method) => {
                if let Some(bridge) = self.use_method(&mut builder.symbols, user, *method) {
                    *op = Invoke(InvokeKind::Static, bridge);
                }
            }
            Push(jvm::Literal::MethodHandle(handle)) => self.use_handle(&mut builder.symbols, user, handle),
            InvokeDynamic { site, .. } => {
                let mut changed: CallSite = builder.call_site(*site).clone();
                for argument in &mut changed.arguments {
                    if let Constant::MethodHandle(handle) = argument {
                        self.use_handle(&mut builder.symbols, user, handle);
                    }
                }
                *site = builder.add_call_site(changed);
            }
            _ => {}
        }
    }

    fn use_handle(&mut self, symbols: &mut Symbols, user: TypeId, handle: &mut HandleId) {
        use Handle::*;
        match symbols.handle(*handle) {
            StaticPut(field) | StaticGet(field) | InstancePut(field) | InstanceGet(field) => {
                self.use_field(symbols, user, field)
            }
            InvokeStatic(method)
            | InvokeInstance(method)
            | InvokeConstructor(method)
            | InvokeDirect(method)
            | InvokeInterface(method) => {
                if let Some(bridge) = self.use_method(symbols, user, method) {
                    *handle = symbols.intern_handle(InvokeStatic(bridge));
                }
            }
        }
    }

    fn use_field(&mut self, symbols: &Symbols, user: TypeId, field: FieldRef) {
        if self.fields.contains(&field) && is_neighbour(symbols, user, symbols.field(field).class) {
            self.open_fields.insert(field);
        }
    }

    /// The bridge to call in place of `method`, if it needs one.
    fn use_method(&mut self, symbols: &mut Symbols, user: TypeId, method: MethodRef) -> Option<MethodRef> {
        let MethodName { class, name, proto } = symbols.method(method);
        if !*self.methods.get(&method).filter(|_| is_neighbour(symbols, user, class))? {
            self.open_methods.insert(method);
            return None;
        }
        let Proto { mut parameters, result } = symbols.proto(proto).clone();
        parameters.insert(0, class);
        let name = symbols.intern_string(&format!("-nest-{}", symbols.string(name)));
        let proto = symbols.intern_proto(Proto { parameters, result });
        let bridge = symbols.intern_method(MethodName { class, name, proto });
        self.bridges.insert(method, bridge);
        Some(bridge)
    }

    fn open(&self, builder: &Builder, class: &mut ClassDef) -> Result<(), String> {
        // An interface has no members that are open only to its package.
        let visibility = if class.access.has(Access::INTERFACE) { Access::PUBLIC.0 } else { 0 };
        let open = |access: &mut Access| access.0 = access.0 & !Access::PRIVATE.0 | visibility;
        class
            .fields
            .iter_mut()
            .filter(|field| self.open_fields.contains(&field.reference))
            .for_each(|field| open(&mut field.access));
        let mut bridges = Vec::new();
        for method in &mut class.methods {
            if self.open_methods.contains(&method.reference) {
                open(&mut method.access);
            } else if let Some(&reference) = self.bridges.get(&method.reference) {
                let mut bridge = MethodDef {
                    reference,
                    access: Access(Access::STATIC.0 | SYNTHETIC | visibility),
                    code: None,
                };
                translate(builder, &mut bridge, forward(&builder.symbols, method.reference))?;
                bridges.push(bridge);
            }
        }
        class.methods.append(&mut bridges);
        class.normalize(&builder.symbols)
    }
}

/// The body of a bridge: it loads each parameter, calls `target`, and returns the result.
fn forward(symbols: &Symbols, target: MethodRef) -> Bytecode {
    let call = jvm::Op::Invoke(InvokeKind::Direct, target);
    let (effect, mut code) = (call.effect(symbols), Bytecode::default());
    let letter = |kind| match kind {
        Kind::Single => "i",
        Kind::Wide => "l",
        Kind::Reference => "a",
    };
    let mut steps = Vec::new();
    for kind in effect.pops {
        steps.push((format!("{}load", letter(kind)), jvm::Op::Load(kind, code.locals)));
        code.locals += kind.words();
    }
    steps.push(("invokespecial".to_owned(), call));
    steps.push((format!("{}return", effect.push.map_or("", letter)), jvm::Op::Return(effect.push)));
    for (offset, (mnemonic, op)) in (0..).zip(steps) {
        let opcode =
            jvm::Instruction::mnemonics().iter().position(|&name| name == mnemonic).unwrap_or(0) as u8;
        code.instructions.push(jvm::Instruction { offset, line: None, opcode, implicit: false, op });
    }
    code
}
