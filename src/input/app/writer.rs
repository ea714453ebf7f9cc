//! Writes the launcher's code.

use hashbrown::HashMap;

use super::deliveries::Delivery;
use super::launcher::{ATTRIBUTES, CONTEXT, Click, Launch, Purpose};
use super::plan::Role;
use crate::program::opcodes::Operands;
use crate::program::{
    Access, App, Body, Builder, ClassDef, FieldDef, FieldName, FieldRef, MethodDef, MethodName, MethodRef,
    Opcode, Proto, Reg, TypeId,
};

const OBJECT: &str = "Ljava/lang/Object;";
const STRING: &str = "Ljava/lang/String;";
const INTENT: &str = "Landroid/content/Intent;";
const THROWABLE: &str = "Ljava/lang/Throwable;";
const PARCEL: &str = "Landroid/os/Parcel;";

// A view's id comes before the object, and arguments after it, so that each call passes a range.
const ID: Reg = 0;
const THIS: Reg = 1;
const ARGUMENT: Reg = 2;
/// Enough for an intent, a key and a value after the object.
const REGISTERS: u16 = 5;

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

/// `com-a-B` for `Lcom/a/B;`.
fn plain(class: &str) -> String {
    class[1..class.len() - 1].replace('/', "-")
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
    fn launch(&mut self, launch: &Launch) -> Result<(), String> {
        match launch {
            Launch::Made { class, constructor, purpose } => self.make(class, constructor, purpose),
            &Launch::Broadcast(delivery) => {
                self.intent(delivery);
                self.platform("broadcast", &[INTENT], "V", ARGUMENT);
                self.finish("broadcast".to_owned())
            }
            Launch::PasswordPreference(key) => {
                self.text(ID, key);
                self.platform("password", &[], STRING, ID);
                self.emit("move-result-object", THIS, 0);
                self.platform("preference", &[STRING, STRING], "V", ID);
                self.finish("preference".to_owned())
            }
            &Launch::Kept { extra, by } => {
                self.text(ID, extra);
                self.platform("extra", &[STRING], STRING, ID);
                self.emit("move-result-object", ID, 0);
                self.platform(by, &[STRING], "V", ID);
                self.finish(by.to_owned())
            }
            &Launch::PasswordType(input_type) => {
                self.constant(ARGUMENT, input_type);
                self.platform("withInputType", &["I"], OBJECT, ARGUMENT);
                self.emit("move-result-object", THIS, 0);
                self.platform("passwordField", &[OBJECT], "V", THIS);
                self.finish("input-type".to_owned())
            }
            Launch::Crash => {
                self.platform("uncaught", &[], THROWABLE, ID);
                self.emit("move-result-object", THIS, 0);
                let print = self.method(THROWABLE, "printStackTrace", &[], "V");
                self.invoke("invoke-virtual/range", print, THIS, 1);
                self.finish("crash".to_owned())
            }
            &Launch::Sign(name) => {
                self.platform(name, &[], "V", ID);
                self.finish(name.to_owned())
            }
            &Launch::Creator(field) => self.unparcel(field),
            &Launch::Scripted(method) => self.script(method),
        }
    }

    fn make(&mut self, class: &str, constructor: &[&str], purpose: &Purpose) -> Result<(), String> {
        let ty = self.builder.symbols.intern_type(class);
        self.emit("new-instance", THIS, ty.0);
        let words = self.arguments(constructor);
        let method = self.method(class, "<init>", constructor, "V");
        self.invoke("invoke-direct/range", method, THIS, 1 + words);

        let name = plain(class);
        match purpose {
            &Purpose::View { id, is_password } => {
                self.constant(ID, id);
                self.platform("view", &["I", OBJECT], "V", ID);
                if is_password {
                    self.platform("passwordField", &[OBJECT], "V", THIS);
                }
                self.finish(format!("view-{id:x}-{name}"))
            }
            Purpose::Object { role, is_private, clicks, deliveries } => {
                if *role == Role::Activity {
                    self.platform("newIntent", &[OBJECT], "V", THIS);
                }
                if *role == Role::Activity && *is_private {
                    self.platform("unexported", &[OBJECT], "V", THIS);
                }
                for &delivery in deliveries {
                    self.intent(delivery);
                    self.platform("deliver", &[OBJECT, INTENT], "V", THIS);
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

    /// Asks the platform for a value of each type, into the registers from [`ARGUMENT`]. Gives their number.
    fn arguments(&mut self, types: &[&str]) -> usize {
        let mut register = ARGUMENT;
        for &ty in types {
            let giver = match ty {
                CONTEXT => "context",
                ATTRIBUTES => "attributes",
                _ => "given",
            };
            self.platform(giver, &[], ty, ID);
            register += self.take_result(register, ty);
        }
        usize::from(register - ARGUMENT)
    }

    /// Gives the number of registers that the result takes.
    fn take_result(&mut self, register: Reg, ty: &str) -> Reg {
        let (opcode, words) = match ty {
            "J" | "D" => ("move-result-wide", 2),
            _ if ty.len() == 1 => ("move-result", 1),
            _ => ("move-result-object", 1),
        };
        self.emit(opcode, register, 0);
        words
    }

    /// Makes the intent in [`ARGUMENT`].
    fn intent(&mut self, delivery: Delivery) {
        let ty = self.builder.symbols.intern_type(INTENT);
        self.emit("new-instance", ARGUMENT, ty.0);
        let constructor = self.method(INTENT, "<init>", &[], "V");
        self.invoke("invoke-direct/range", constructor, ARGUMENT, 1);
        let put = self.method(INTENT, "putExtra", &[STRING, STRING], INTENT);
        let set = self.method(INTENT, "setType", &[STRING], INTENT);
        for extra in delivery.extras() {
            self.text(ARGUMENT + 1, extra);
            self.platform("extra", &[STRING], STRING, ARGUMENT + 1);
            if extra.ends_with(':') {
                // It is the scheme of the intent's address, which is under no key.
                self.emit("move-result-object", ARGUMENT + 1, 0);
                self.invoke("invoke-virtual/range", set, ARGUMENT, 2);
            } else {
                self.emit("move-result-object", ARGUMENT + 2, 0);
                self.invoke("invoke-virtual/range", put, ARGUMENT, 3);
            }
        }
    }

    /// Gets into [`THIS`] the objects of the class that the platform has been given. Gives the class's descriptor.
    fn kept(&mut self, class: TypeId) -> String {
        self.platform("kept", &[], OBJECT, ID);
        self.emit("move-result-object", THIS, 0);
        self.emit("check-cast", THIS, class.0);
        self.builder.symbols.descriptor(class).to_owned()
    }

    /// Writes a parcelable, and has its `CREATOR` read it.
    fn unparcel(&mut self, creator: FieldRef) -> Result<(), String> {
        let class = self.kept(self.builder.symbols.field(creator).class);
        self.arguments(&[PARCEL, "I"]);
        let write = self.method(&class, "writeToParcel", &[PARCEL, "I"], "V");
        self.invoke("invoke-virtual/range", write, THIS, 3);
        self.emit("sget-object", THIS, creator.0);
        let read = self.method("Landroid/os/Parcelable$Creator;", "createFromParcel", &[PARCEL], OBJECT);
        self.invoke("invoke-interface/range", read, THIS, 2);
        self.finish(format!("creator-{}", plain(&class)))
    }

    /// Calls a method as a page's JavaScript does, and gives the page its result.
    fn script(&mut self, method: MethodRef) -> Result<(), String> {
        let MethodName { class, proto, .. } = self.builder.symbols.method(method);
        let class = self.kept(class);
        let symbols = &self.builder.symbols;
        let Proto { parameters, result } = symbols.proto(proto);
        let parameters: Vec<String> =
            parameters.iter().map(|&ty| symbols.descriptor(ty).to_owned()).collect();
        let result = symbols.descriptor(*result).to_owned();
        let words = self.arguments(&Vec::from_iter(parameters.iter().map(String::as_str)));
        self.invoke("invoke-virtual/range", method, THIS, 1 + words);
        if result != "V" {
            let words = self.take_result(THIS, &result);
            let answer = self.method(App::PLATFORM, "answerScript", &[&result], "V");
            self.invoke("invoke-static/range", answer, THIS, words.into());
        }
        self.finish(format!("script-{}", plain(&class)))
    }

    fn text(&mut self, register: Reg, text: &str) {
        let text = self.builder.symbols.intern_string(text);
        self.emit("const-string/jumbo", register, text.0);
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
        let registers = self.instructions.iter().map(|(.., passed)| passed.end).fold(REGISTERS, Reg::max);
        let (mut body, mut pc) = (Body::new(registers, 0), 0);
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
