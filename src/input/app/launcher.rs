//! Writes the class whose methods do what Android does with an app.
//!
//! Each object and each click has a method of its own. Entry points run in any order and any number of
//! times, so none of them can hide another by throwing or by overwriting a field.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::classes::{Classes, descriptor};
use super::plan::{Plan, Role};
use super::table::Table;
use crate::program::opcodes::Operands;
use crate::program::{
    Access, App, Body, Builder, ClassDef, FieldDef, FieldName, FieldRef, MethodDef, MethodName, MethodRef,
    Opcode, Proto, Reg, names,
};

const OBJECT: &str = "Ljava/lang/Object;";
const CONTEXT: &str = "Landroid/content/Context;";
const ATTRIBUTES: &str = "Landroid/util/AttributeSet;";

/// The constructors that Android and its libraries call by reflection, in order of preference.
const PLAIN: [&[&str]; 3] = [&[], &[CONTEXT, ATTRIBUTES], &[CONTEXT]];

/// What a click handler may take, and the method of the platform that gives it.
const CLICKED: [(&str, &str); 2] =
    [("Landroid/view/View;", "clicked"), ("Landroid/view/MenuItem;", "menuItem")];

// A view's id comes before the object, and arguments after it, so that each call passes a range.
const ID: Reg = 0;
const THIS: Reg = 1;
const ARGUMENT: Reg = 2;
const REGISTERS: u16 = 4;

/// An object that the launcher makes, and what it then does with it.
pub struct Launch {
    class: String,
    constructor: &'static [&'static str],
    purpose: Purpose,
}

enum Purpose {
    Object { role: Role, clicks: Vec<Click> },
    View { id: u32, is_password: bool },
}

struct Click {
    handler: MethodRef,
    is_static: bool,
    /// An entry of [`CLICKED`].
    takes: (&'static str, &'static str),
    id: u32,
}

/// Chooses the constructors and the click handlers for a plan.
pub fn launches(plan: &Plan, classes: &Classes, table: &Table) -> Vec<Launch> {
    let mut launches = Vec::new();
    let constructor = |name: &str, order: &[&'static [&'static str]]| {
        let declared = classes.constructors(name);
        table.spend(classes.find(name).map_or(0, |class| class.methods.len()));
        order.iter().copied().find(|parameters| declared.contains(&format!("({})V", parameters.concat())))
    };
    for (role, name) in plan.objects.iter().take_while(|_| table.spend(1)) {
        // A component factory can make a component that has no such constructor.
        let fallback = (*role < Role::Component).then_some(PLAIN[0]);
        if let Some(constructor) = constructor(name, &PLAIN).or(fallback) {
            // A handler is looked for in the context that the layout was inflated with.
            let clicks = if *role <= Role::Service { clicks(plan, classes, name, table) } else { Vec::new() };
            let purpose = Purpose::Object { role: *role, clicks };
            launches.push(Launch { class: descriptor(name), constructor, purpose });
        }
    }
    for (&(id, ref name), &is_password) in plan.views.iter().take_while(|_| table.spend(1)) {
        let constructor = constructor(name, &[PLAIN[1], PLAIN[2], PLAIN[0]]).unwrap_or(PLAIN[1]);
        let purpose = Purpose::View { id, is_password };
        launches.push(Launch { class: descriptor(name), constructor, purpose });
    }
    launches.retain(|launch| names::is_descriptor(&launch.class));
    launches
}

fn clicks(plan: &Plan, classes: &Classes, class: &str, table: &Table) -> Vec<Click> {
    let (symbols, mut clicks, mut seen) = (classes.symbols, Vec::new(), BTreeSet::new());
    for method in classes.methods(class).into_iter().take_while(|_| table.spend(1)) {
        let MethodName { name, proto, .. } = symbols.method(method.reference);
        if let Some(ids) = plan.clicks.get(symbols.string(name))
            && method.access.has(Access::PUBLIC)
            && let [parameter] = symbols.proto(proto).parameters[..]
            && let Some(&takes) = CLICKED.iter().find(|(ty, _)| *ty == symbols.descriptor(parameter))
            && seen.insert((name, proto))
            // Each becomes a method, which costs far more than a step.
            && table.spend(ids.len() * 256)
        {
            let (handler, is_static) = (method.reference, method.access.has(Access::STATIC));
            clicks.extend(ids.iter().map(|&id| Click { handler, is_static, takes, id }));
        }
    }
    clicks
}

/// Adds the launcher to the program.
pub fn write(builder: &mut Builder, launches: &[Launch]) -> Result<(), String> {
    let mut class = ClassDef::new(builder.symbols.intern_type(App::LAUNCHER), Access::FINAL);
    (class.superclass, class.generated) = (Some(builder.symbols.intern_type(OBJECT)), true);
    let mut writer = Writer { builder, class, names: HashMap::new(), instructions: Vec::new() };
    launches.iter().try_for_each(|launch| writer.launch(launch))?;
    let mut class = writer.class;
    class.normalize(&builder.symbols)?;
    builder.add_class(class);
    Ok(())
}

struct Writer<'a> {
    builder: &'a mut Builder,
    class: ClassDef,
    /// How often each name of a member was wanted.
    names: HashMap<String, usize>,
    /// Those of the current method: an opcode, its operands, and the registers that it passes.
    instructions: Vec<(&'static str, Operands, std::ops::Range<Reg>)>,
}

impl Writer<'_> {
    fn launch(&mut self, Launch { class, constructor, purpose }: &Launch) -> Result<(), String> {
        let ty = self.builder.symbols.intern_type(class);
        self.emit("new-instance", THIS, ty.0);
        for (register, &parameter) in (ARGUMENT..).zip(*constructor) {
            self.platform(if parameter == CONTEXT { "context" } else { "attributes" }, &[], parameter, ID);
            self.emit("move-result-object", register, 0);
        }
        let method = self.method(class, "<init>", constructor, "V");
        self.invoke("invoke-direct/range", method, THIS, 1 + constructor.len());

        let name = class[1..class.len() - 1].replace('/', "-");
        match purpose {
            &Purpose::View { id, is_password } => {
                self.constant(ID, id);
                self.platform("view", &["I", OBJECT], "V", ID);
                if is_password {
                    self.platform("passwordField", &[OBJECT], "V", THIS);
                }
                self.finish(format!("view-{id:x}-{name}"))
            }
            Purpose::Object { role, clicks } => {
                if *role == Role::Activity {
                    self.platform("newIntent", &[OBJECT], "V", THIS);
                }
                let role = format!("{role:?}").to_lowercase();
                let field = (!clicks.is_empty()).then(|| self.field(name.clone(), class));
                if let Some(field) = field {
                    self.emit("sput-object", THIS, field.0);
                }
                self.platform(&role, &[OBJECT], "V", THIS);
                self.finish(format!("{role}-{name}"))?;
                field.map_or(Ok(()), |field| {
                    clicks.iter().try_for_each(|click| self.click(click, field, &name))
                })
            }
        }
    }

    fn click(&mut self, click: &Click, field: FieldRef, owner: &str) -> Result<(), String> {
        let &Click { handler, is_static, takes: (ty, giver), id } = click;
        self.constant(ID, id);
        self.platform(giver, &["I"], ty, ID);
        self.emit("move-result-object", ARGUMENT, 0);
        if is_static {
            self.invoke("invoke-static/range", handler, ARGUMENT, 1);
        } else {
            let symbols = &mut self.builder.symbols;
            let class = symbols.field(field).ty;
            let handler = symbols.intern_method(MethodName { class, ..symbols.method(handler) });
            self.emit("sget-object", THIS, field.0);
            self.invoke("invoke-virtual/range", handler, THIS, 2);
        }
        self.finish(format!("click-{id:x}-{owner}"))
    }

    fn field(&mut self, name: String, ty: &str) -> FieldRef {
        let name = self.fresh(name);
        let symbols = &mut self.builder.symbols;
        let (name, ty) = (symbols.intern_string(&name), symbols.intern_type(ty));
        let reference = symbols.intern_field(FieldName { class: self.class.ty, name, ty });
        let access = Access(Access::PRIVATE.0 | Access::STATIC.0);
        self.class.fields.push(FieldDef { reference, access, initial: None });
        reference
    }

    /// `name`, numbered from its second use. No class has `#` in its name.
    fn fresh(&mut self, name: String) -> String {
        let uses = self.names.entry_ref(&name).or_default();
        *uses += 1;
        if *uses == 1 { name } else { format!("{name}#{uses}") }
    }

    fn method(&mut self, class: &str, name: &str, parameters: &[&str], result: &str) -> MethodRef {
        let symbols = &mut self.builder.symbols;
        let parameters = parameters.iter().map(|ty| symbols.intern_type(ty)).collect();
        let proto = Proto { parameters, result: symbols.intern_type(result) };
        let (class, name) = (symbols.intern_type(class), symbols.intern_string(name));
        let proto = symbols.intern_proto(proto);
        symbols.intern_method(MethodName { class, name, proto })
    }

    fn platform(&mut self, name: &str, parameters: &[&str], result: &str, first: Reg) {
        let method = self.method(App::PLATFORM, name, parameters, result);
        self.invoke("invoke-static/range", method, first, parameters.len());
    }

    fn invoke(&mut self, opcode: &'static str, method: MethodRef, first: Reg, count: usize) {
        let operands = Operands { index: method.0, ..Operands::NONE };
        self.instructions.push((opcode, operands, first..first + count as Reg));
    }

    fn constant(&mut self, register: Reg, value: u32) {
        let operands =
            Operands { registers: [register, 0, 0], literal: (value as i32).into(), ..Operands::NONE };
        self.instructions.push(("const", operands, 0..0));
    }

    fn emit(&mut self, opcode: &'static str, register: Reg, index: u32) {
        self.instructions.push((
            opcode,
            Operands { registers: [register, 0, 0], index, ..Operands::NONE },
            0..0,
        ));
    }

    /// Ends the current method.
    fn finish(&mut self, name: String) -> Result<(), String> {
        self.emit("return-void", 0, 0);
        let (mut body, mut pc) = (Body::new(REGISTERS, 0), 0);
        for (opcode, operands, passed) in self.instructions.drain(..) {
            let (opcode, list) = (Opcode::named(opcode), body.add_list(passed));
            body.push(pc, opcode, &Operands { list, ..operands }).map_err(|fault| fault.message)?;
            pc += opcode.format.units();
        }
        let name = self.fresh(name);
        let reference = self.method(App::LAUNCHER, &name, &[], "V");
        let access = Access(Access::PUBLIC.0 | Access::STATIC.0);
        let code = body.finish(self.builder, reference, access).map_err(|fault| fault.message)?;
        self.class.methods.push(MethodDef { reference, access, code: Some(code) });
        Ok(())
    }
}
