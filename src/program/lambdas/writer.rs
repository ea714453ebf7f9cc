//! Writes the straight-line methods of a lambda's class.

use crate::program::opcodes::Operands;
use crate::program::validate::words;
use crate::program::{
    Access, Body, Builder, FieldRef, MethodDef, MethodName, MethodRef, Opcode, Proto, Reg, TypeId,
};

// The frame is the current value (a pair), the lambda's object, the outgoing arguments, then the parameters.
const VALUE: Reg = 0;
const THIS: Reg = 2;
const OUTGOING: Reg = 3;

/// A primitive type: its descriptor, its keyword, the class that boxes it, and the types it widens to.
struct Primitive(&'static str, &'static str, &'static str, &'static str);

const PRIMITIVES: [Primitive; 8] = [
    Primitive("Z", "boolean", "Ljava/lang/Boolean;", ""),
    Primitive("C", "char", "Ljava/lang/Character;", "IJFD"),
    Primitive("B", "byte", "Ljava/lang/Byte;", "SIJFD"),
    Primitive("S", "short", "Ljava/lang/Short;", "IJFD"),
    Primitive("I", "int", "Ljava/lang/Integer;", "JFD"),
    Primitive("J", "long", "Ljava/lang/Long;", "FD"),
    Primitive("F", "float", "Ljava/lang/Float;", "D"),
    Primitive("D", "double", "Ljava/lang/Double;", ""),
];

impl Primitive {
    /// The type that arithmetic on it has.
    fn promoted(&self) -> &'static str {
        if "JFD".contains(self.0) { self.1 } else { "int" }
    }
}

/// A method being written. One value at a time is loaded, converted, and then stored, passed or returned.
pub(super) struct Writer<'a> {
    builder: &'a mut Builder,
    method: MethodRef,
    access: Access,
    body: Body,
    pc: u32,
    /// Whether every instruction so far was accepted.
    valid: bool,
    /// The type of the current value.
    ty: TypeId,
    /// The index and the register of the next parameter.
    parameter: (usize, Reg),
    /// The register of the next outgoing argument.
    argument: Reg,
}

impl<'a> Writer<'a> {
    /// Starts a method whose call passes `outgoing` registers.
    pub fn new(builder: &'a mut Builder, method: MethodRef, access: Access, outgoing: u8) -> Self {
        let MethodName { class, proto, .. } = builder.symbols.method(method);
        let ins = words(&builder.symbols, !access.has(Access::STATIC), proto) as u16;
        let first = OUTGOING + u16::from(outgoing);
        let body = Body::new(first + ins, ins);
        Self {
            builder,
            method,
            access,
            body,
            pc: 0,
            valid: true,
            ty: class,
            parameter: (0, first),
            argument: OUTGOING,
        }
    }

    /// The method and its size, unless its code is not valid.
    pub fn finish(mut self, line: Option<u32>) -> Option<(MethodDef, usize)> {
        if let Some(line) = line {
            self.body.add_line(0, line);
        }
        let code = self.body.finish(self.builder, self.method, self.access).ok().filter(|_| self.valid)?;
        let size = code.instructions.len();
        Some((MethodDef { reference: self.method, access: self.access, code: Some(code) }, size))
    }

    pub fn create_this(&mut self, class: TypeId) {
        self.emit("new-instance", [THIS, 0], class.0);
    }

    pub fn receive_this(&mut self) {
        self.copy(THIS, self.parameter.1);
        self.parameter.1 += 1;
    }

    pub fn return_this(&mut self) {
        self.emit("return-object", [THIS, 0], 0);
    }

    pub fn create(&mut self, class: TypeId) {
        self.ty = class;
        self.emit("new-instance", [VALUE, 0], class.0);
    }

    pub fn load_parameter(&mut self) {
        let (symbols, (index, register)) = (&self.builder.symbols, self.parameter);
        self.ty = symbols.proto(symbols.method(self.method).proto).parameters[index];
        self.copy(VALUE, register);
        self.parameter = (index + 1, register + self.width());
    }

    pub fn load_first_argument(&mut self, ty: TypeId) {
        self.ty = ty;
        self.copy(VALUE, OUTGOING);
    }

    pub fn load_result(&mut self, ty: TypeId) {
        self.ty = ty;
        if self.descriptor() != "V" {
            self.emit(&format!("move-result{}", self.kind()), [VALUE, 0], 0);
        }
    }

    /// Loads a captured value for a parameter of type `wanted`. Such values are never converted.
    pub fn get(&mut self, field: FieldRef, wanted: TypeId) -> Option<()> {
        let symbols = &self.builder.symbols;
        self.ty = symbols.field(field).ty;
        let fits = self.ty == wanted || (symbols.is_reference(self.ty) && symbols.is_reference(wanted));
        fits.then(|| self.emit(&format!("iget{}", self.storage()), [VALUE, THIS], field.0))
    }

    pub fn put(&mut self, field: FieldRef) {
        self.emit(&format!("iput{}", self.storage()), [VALUE, THIS], field.0);
    }

    /// Makes the value the next outgoing argument.
    pub fn pass(&mut self) {
        self.copy(self.argument, VALUE);
        self.argument += self.width();
    }

    /// Calls `method` with the arguments that were passed.
    pub fn call(&mut self, kind: &str, method: MethodRef) {
        self.invoke(kind, OUTGOING..self.argument, method);
    }

    pub fn return_as(&mut self, result: TypeId) -> Option<()> {
        if self.builder.symbols.descriptor(result) == "V" {
            self.emit("return-void", [0, 0], 0);
        } else {
            self.convert(result)?;
            self.emit(&format!("return{}", self.kind()), [VALUE, 0], 0);
        }
        Some(())
    }

    /// Casts the value to `ty`, if both are references.
    pub fn check(&mut self, ty: TypeId) {
        let symbols = &self.builder.symbols;
        if symbols.is_reference(self.ty) && symbols.is_reference(ty) {
            if ty != self.ty && symbols.descriptor(ty) != "Ljava/lang/Object;" {
                self.emit("check-cast", [VALUE, 0], ty.0);
            }
            self.ty = ty;
        }
    }

    /// Casts, widens, boxes or unboxes the value, as `LambdaMetafactory` specifies.
    pub fn convert(&mut self, to: TypeId) -> Option<()> {
        let primitive = |descriptor: &str| PRIMITIVES.iter().find(|primitive| primitive.0 == descriptor);
        let unboxed = |descriptor: &str| PRIMITIVES.iter().find(|primitive| primitive.2 == descriptor);
        let (source, target) = (self.descriptor(), self.builder.symbols.descriptor(to));
        match (primitive(source), primitive(target)) {
            _ if source == "V" => return None,
            (None, None) => self.check(to),
            (Some(from), Some(to)) => self.widen(from, to)?,
            (Some(from), None) => {
                let boxed = unboxed(target).unwrap_or(from);
                self.widen(from, boxed)?;
                self.call_library("static", boxed.2, "valueOf", boxed.2);
            }
            (None, Some(to)) => {
                // Any number can stand for a numeric type, unless the value is known to be a certain box.
                let (class, from) = match unboxed(source) {
                    Some(from) => (from.2, from),
                    None if "ZC".contains(to.0) => (to.2, to),
                    None => ("Ljava/lang/Number;", to),
                };
                let ty = self.builder.symbols.intern_type(class);
                self.check(ty);
                self.call_library("virtual", class, &format!("{}Value", from.1), from.0);
                self.widen(from, to)?;
            }
        }
        Some(())
    }

    fn widen(&mut self, from: &Primitive, to: &Primitive) -> Option<()> {
        if from.0 != to.0 && !from.3.contains(to.0) {
            return None;
        } else if from.promoted() != to.promoted() {
            self.emit(&format!("{}-to-{}", from.promoted(), to.promoted()), [VALUE, VALUE], 0);
        }
        self.ty = self.builder.symbols.intern_type(to.0);
        Some(())
    }

    /// Replaces the value by the result of a method that takes it as its only argument, or as its receiver.
    fn call_library(&mut self, kind: &str, class: &str, name: &str, result: &str) {
        let symbols = &mut self.builder.symbols;
        let (class, name, result) =
            (symbols.intern_type(class), symbols.intern_string(name), symbols.intern_type(result));
        let parameters = if kind == "static" { vec![self.ty] } else { Vec::new() };
        let proto = symbols.intern_proto(Proto { parameters, result });
        let method = symbols.intern_method(MethodName { class, name, proto });
        self.invoke(kind, VALUE..VALUE + self.width(), method);
        self.load_result(result);
    }

    fn descriptor(&self) -> &str {
        self.builder.symbols.descriptor(self.ty)
    }

    fn width(&self) -> Reg {
        1 + Reg::from(self.builder.symbols.is_wide(self.ty))
    }

    /// The suffix of a move or a return of the value.
    fn kind(&self) -> &'static str {
        match self.builder.symbols.is_reference(self.ty) {
            true => "-object",
            false if self.width() == 2 => "-wide",
            false => "",
        }
    }

    /// The suffix of a field access.
    fn storage(&self) -> String {
        match PRIMITIVES[..4].iter().find(|narrow| narrow.0 == self.descriptor()) {
            Some(narrow) => format!("-{}", narrow.1),
            None => self.kind().to_owned(),
        }
    }

    fn copy(&mut self, to: Reg, from: Reg) {
        let form = if to.max(from) < 16 { "" } else { "/16" };
        self.emit(&format!("move{}{form}", self.kind()), [to, from], 0);
    }

    fn invoke(&mut self, kind: &str, registers: std::ops::Range<Reg>, method: MethodRef) {
        let list = self.body.add_list(registers);
        self.push(&format!("invoke-{kind}/range"), Operands { list, index: method.0, ..Operands::NONE });
    }

    fn emit(&mut self, name: &str, [a, b]: [Reg; 2], index: u32) {
        self.push(name, Operands { registers: [a, b, 0], index, ..Operands::NONE });
    }

    fn push(&mut self, name: &str, operands: Operands) {
        let opcode = Opcode::named(name);
        self.valid &= self.body.push(self.pc, opcode, &operands).is_ok();
        self.pc += opcode.format.units();
    }
}
