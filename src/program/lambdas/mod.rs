//! A class for each lambda, as `LambdaMetafactory` would make at run time.
//!
//! The `invoke-custom` is then a call of the class's static factory, and needs no rule of its own.

mod writer;

use hashbrown::{HashMap, HashSet};

use super::{
    Access, Builder, CallSite, CallSiteId, ClassDef, Constant, FieldDef, FieldName, FieldRef, Handle,
    MethodDef, MethodName, MethodRef, Op, Point, Proto, ProtoId, StrId, Symbols, TypeId,
};
use writer::Writer;

/// Bounds what a small input can generate, in instructions and bytes of names. Later sites get no factory.
const BUDGET: usize = 8 << 20;

const SYNTHETIC: u32 = 0x1000;

// The flags of `altMetafactory`.
const SERIALIZABLE: i64 = 1;
const MARKERS: i64 = 2;
const BRIDGES: i64 = 4;

/// What a call site asks of `LambdaMetafactory`.
struct Lambda {
    /// The name of the interface's method.
    name: StrId,
    /// The captured values, and the interface.
    factory: ProtoId,
    interfaces: Vec<TypeId>,
    /// The prototype of the interface's method, and those of its bridges.
    protos: Vec<ProtoId>,
    /// The types that the arguments are checked to have.
    instantiated: ProtoId,
    implementation: Handle,
}

/// Where a call site is used.
#[derive(Clone, Copy)]
struct Use {
    host: TypeId,
    source_file: Option<StrId>,
    line: Option<u32>,
}

struct Generator<'a> {
    builder: &'a mut Builder,
    private: HashSet<MethodRef>,
    generated: Vec<ClassDef>,
    /// The number of the next lambda in the current host.
    number: usize,
    spent: usize,
}

/// Adds the lambdas' classes to the sorted `classes`, and returns the call sites in order of use.
///
/// Each use of a lambda gets a site and a class of its own, so that the values they capture stay apart.
pub(super) fn generate(builder: &mut Builder, classes: &mut Vec<ClassDef>) -> Vec<CallSite> {
    let methods = classes.iter().flat_map(|class| &class.methods);
    let private = methods.filter(|method| method.access.has(Access::PRIVATE)).map(|method| method.reference);
    let mut generator =
        Generator { builder, private: private.collect(), generated: Vec::new(), number: 0, spent: 0 };
    let (mut sites, mut plain) = (Vec::new(), HashMap::new());
    for class in classes.iter_mut() {
        generator.number = 0;
        for code in class.methods.iter_mut().filter_map(|method| method.code.as_mut()) {
            for point in 0..code.instructions.len() {
                let Op::InvokeCustom { site: old, args } = code.instructions[point].op else { continue };
                let site = plain.get(&old).copied().unwrap_or_else(|| {
                    let (site, new) =
                        (generator.builder.call_site(old).clone(), CallSiteId::new(sites.len()));
                    let line = code.line_at(point as Point);
                    let factory =
                        generator.class(&site, Use { host: class.ty, source_file: class.source_file, line });
                    if factory.is_none() {
                        plain.insert(old, new);
                    }
                    sites.push(CallSite { factory, ..site });
                    new
                });
                code.instructions[point].op = Op::InvokeCustom { site, args };
            }
        }
    }
    classes.append(&mut generator.generated);
    sites
}

impl Lambda {
    fn parse(symbols: &mut Symbols, site: &CallSite) -> Option<Lambda> {
        let Handle::InvokeStatic(bootstrap) = symbols.handle(site.bootstrap) else { return None };
        let bootstrap = symbols.method(bootstrap);
        let [
            Constant::MethodType(erased),
            Constant::MethodHandle(implementation),
            Constant::MethodType(instantiated),
            ref rest @ ..,
        ] = site.arguments[..]
        else {
            return None;
        };
        let (mut interfaces, mut protos, mut rest) =
            (vec![symbols.proto(site.proto).result], vec![erased], rest);
        let flags = match (symbols.descriptor(bootstrap.class), symbols.string(bootstrap.name)) {
            ("Ljava/lang/invoke/LambdaMetafactory;", "metafactory") => 0,
            ("Ljava/lang/invoke/LambdaMetafactory;", "altMetafactory") => integer(&mut rest)?,
            _ => return None,
        };
        for marker in if flags & MARKERS != 0 { counted(&mut rest)? } else { &[] } {
            let &Constant::Type(ty) = marker else { return None };
            interfaces.push(ty);
        }
        for bridge in if flags & BRIDGES != 0 { counted(&mut rest)? } else { &[] } {
            let &Constant::MethodType(proto) = bridge else { return None };
            protos.push(proto);
        }
        if flags & SERIALIZABLE != 0 {
            interfaces.push(symbols.intern_type("Ljava/io/Serializable;"));
        }
        let (mut seen_interfaces, mut seen_protos) = (HashSet::new(), HashSet::new());
        interfaces.retain(|&ty| seen_interfaces.insert(ty));
        protos.retain(|&proto| seen_protos.insert(proto));
        let implementation = symbols.handle(implementation);
        let name = symbols.string(site.name);
        (rest.is_empty() && super::names::is_member_name(name) && !name.starts_with('<')).then_some(Lambda {
            name: site.name,
            factory: site.proto,
            interfaces,
            protos,
            instantiated,
            implementation,
        })
    }
}

fn integer(rest: &mut &[Constant]) -> Option<i64> {
    match rest.split_off_first()? {
        Constant::Integer(value) => Some(*value),
        _ => None,
    }
}

/// Takes a count, and that many constants.
fn counted<'a>(rest: &mut &'a [Constant]) -> Option<&'a [Constant]> {
    let count = usize::try_from(integer(rest)?).ok()?;
    rest.split_off(..count)
}

impl Generator<'_> {
    /// Generates the class of a well-formed lambda, and returns its factory.
    fn class(&mut self, site: &CallSite, place: Use) -> Option<MethodRef> {
        self.spend(site.arguments.len() + self.builder.symbols.string(site.name).len())?;
        let lambda = Lambda::parse(&mut self.builder.symbols, site)?;
        let ty = self.fresh_type(place.host)?;
        let symbols = &mut self.builder.symbols;
        let mut class = ClassDef::new(ty, Access(Access::FINAL.0 | SYNTHETIC));
        class.superclass = Some(symbols.intern_type("Ljava/lang/Object;"));
        (class.interfaces, class.source_file, class.generated) =
            (lambda.interfaces.clone(), place.source_file, true);

        let mut captures = Vec::new();
        for (index, captured) in symbols.proto(lambda.factory).parameters.clone().into_iter().enumerate() {
            let name = symbols.intern_string(&format!("capture{index}"));
            let reference = symbols.intern_field(FieldName { class: ty, name, ty: captured });
            class.fields.push(FieldDef {
                reference,
                access: Access(Access::PRIVATE.0 | SYNTHETIC),
                initial: None,
            });
            captures.push(reference);
        }
        let name = symbols.intern_string("lambda$create");
        let factory = symbols.intern_method(MethodName { class: ty, name, proto: lambda.factory });
        class.methods.push(self.factory(factory, &captures, place.line)?);
        for &proto in &lambda.protos {
            let method =
                self.builder.symbols.intern_method(MethodName { class: ty, name: lambda.name, proto });
            class.methods.push(self.forwarder(method, &lambda, &captures, place.line)?);
        }
        class.normalize(&self.builder.symbols).ok()?;
        self.generated.push(class);
        Some(factory)
    }

    fn spend(&mut self, amount: usize) -> Option<()> {
        self.spent += amount;
        (self.spent <= BUDGET).then_some(())
    }

    /// `Host$$Lambda$0` and so on, passing over names that the program uses.
    fn fresh_type(&mut self, host: TypeId) -> Option<TypeId> {
        loop {
            let host = self.builder.symbols.descriptor(host).trim_end_matches(';');
            let name = format!("{host}$$Lambda${};", self.number);
            self.number += 1;
            self.spend(name.len())?;
            if self.builder.symbols.find_type(&name).is_none() {
                return Some(self.builder.symbols.intern_type(&name));
            }
        }
    }

    /// Makes the object, and stores the captured values in it.
    fn factory(&mut self, method: MethodRef, captures: &[FieldRef], line: Option<u32>) -> Option<MethodDef> {
        let class = self.builder.symbols.method(method).class;
        let mut writer = Writer::new(self.builder, method, Access(Access::STATIC.0 | SYNTHETIC), 0);
        writer.create_this(class);
        for &field in captures {
            writer.load_parameter();
            writer.put(field);
        }
        writer.return_this();
        let (method, size) = writer.finish(line)?;
        self.spend(size).map(|()| method)
    }

    /// Passes the captured values, and then its own arguments, to the implementation.
    fn forwarder(
        &mut self,
        method: MethodRef,
        lambda: &Lambda,
        captures: &[FieldRef],
        line: Option<u32>,
    ) -> Option<MethodDef> {
        let (kind, target) = match lambda.implementation {
            Handle::InvokeStatic(target) => ("static", target),
            Handle::InvokeConstructor(target) => ("direct", target),
            // Compilers for Java 15 and later link a private method as if it were virtual.
            Handle::InvokeDirect(target)
            | Handle::InvokeInstance(target)
            | Handle::InvokeInterface(target)
                if self.private.contains(&target) =>
            {
                ("direct", target)
            }
            Handle::InvokeInstance(target) => ("virtual", target),
            Handle::InvokeInterface(target) => ("interface", target),
            _ => return None,
        };
        let symbols = &self.builder.symbols;
        let (callee, constructs) =
            (symbols.method(target), matches!(lambda.implementation, Handle::InvokeConstructor(_)));
        let Proto { parameters: mut wanted, result: returned } = symbols.proto(callee.proto).clone();
        if kind != "static" && !constructs {
            wanted.insert(0, callee.class);
        }
        let own = symbols.proto(symbols.method(method).proto).clone();
        let checked = symbols.proto(lambda.instantiated).parameters.clone();
        if constructs != (symbols.string(callee.name) == "<init>")
            || checked.len() != own.parameters.len()
            || wanted.len() != captures.len() + checked.len()
        {
            return None;
        }

        let outgoing = u8::try_from(super::validate::words(symbols, kind != "static", callee.proto)).ok()?;
        let mut writer = Writer::new(self.builder, method, Access::PUBLIC, outgoing);
        writer.receive_this();
        if constructs {
            writer.create(callee.class);
            writer.pass();
        }
        for (&field, &ty) in captures.iter().zip(&wanted) {
            writer.get(field, ty)?;
            writer.pass();
        }
        for (&checked, &ty) in checked.iter().zip(&wanted[captures.len()..]) {
            writer.load_parameter();
            writer.check(checked);
            writer.convert(ty)?;
            writer.pass();
        }
        writer.call(kind, target);
        if constructs {
            writer.load_first_argument(callee.class);
        } else {
            writer.load_result(returned);
        }
        writer.return_as(own.result)?;
        let (method, size) = writer.finish(line)?;
        self.spend(size).map(|()| method)
    }
}
