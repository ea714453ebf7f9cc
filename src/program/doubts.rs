//! Code of which the input does not say what a machine would run. Reaching it is a gap.

use super::opcodes::Operands;
use super::{
    Access, Body, Builder, ClassDef, Code, Instruction, MethodDef, MethodName, MethodRef, Op, Opcode, Proto,
};

/// Why it is not known what some code does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It is malformed.
    Unreadable,
    /// Machines differ in which definition of its class they load.
    Variant,
    /// Neither the app nor the platform has its class.
    Missing,
}

impl Doubt {
    /// The library class whose methods stand for such code. Each has a built-in model, which is a gap.
    pub const CLASS: &str = "Ldexcert/Gap;";

    /// Its method of [`Doubt::CLASS`].
    pub fn method(self) -> &'static str {
        match self {
            Doubt::Unreadable => "unreadable",
            Doubt::Variant => "variant",
            Doubt::Missing => "missing",
        }
    }
}

const CALL: &str = "invoke-static/range";

impl Builder {
    /// The body of a method that could not be read: a gap, and then the exception that a machine would throw.
    pub fn unreadable_body(&mut self, method: MethodRef, access: Access) -> Code {
        let symbols = &self.symbols;
        let parameters = &symbols.proto(symbols.method(method).proto).parameters;
        let words: u16 = parameters.iter().map(|&ty| 1 + u16::from(symbols.is_wide(ty))).sum();
        let ins = words + u16::from(!access.has(Access::STATIC));
        let gap =
            Operands { index: self.own_method(Doubt::CLASS, Doubt::Unreadable.method()).0, ..Operands::NONE };
        let steps = [(CALL, gap), ("const/16", Operands::NONE), ("throw", Operands::NONE)];
        self.straight_body(method, access, Body::new(ins + 1, ins), &steps)
    }

    /// Makes the first use of the class a gap, since another definition may be what runs.
    pub fn mark_variant(&mut self, class: &mut ClassDef) {
        let gap =
            Operands { index: self.own_method(Doubt::CLASS, Doubt::Variant.method()).0, ..Operands::NONE };
        let descriptor = self.symbols.descriptor(class.ty).to_owned();
        let reference = self.own_method(&descriptor, "<clinit>");
        let initializer = class.methods.iter_mut().find(|method| method.reference == reference);
        if let Some(code) = initializer.and_then(|method| method.code.as_mut()) {
            return prepend(code, Opcode::named(CALL), &gap);
        }
        let access = Access::STATIC;
        let steps = [(CALL, gap), ("return-void", Operands::NONE)];
        let code = Some(self.straight_body(reference, access, Body::new(0, 0), &steps));
        class.methods.retain(|method| method.reference != reference);
        class.methods.push(MethodDef { reference, access, code });
        class.normalize(&self.symbols).expect("the class was normal, and had no such method");
    }

    /// The method of that name that takes and returns nothing.
    fn own_method(&mut self, class: &str, name: &str) -> MethodRef {
        let symbols = &mut self.symbols;
        let proto = Proto { parameters: Vec::new(), result: symbols.intern_type("V") };
        let (class, name) = (symbols.intern_type(class), symbols.intern_string(name));
        let proto = symbols.intern_proto(proto);
        symbols.intern_method(MethodName { class, name, proto })
    }

    fn straight_body(
        &self,
        method: MethodRef,
        access: Access,
        mut body: Body,
        steps: &[(&str, Operands)],
    ) -> Code {
        let mut pc = 0;
        for (name, operands) in steps {
            let opcode = Opcode::named(name);
            body.push(pc, opcode, operands).expect("the steps use no register but v0");
            pc += opcode.format.units();
        }
        body.finish(self, method, access).expect("the steps are valid in any method")
    }
}

/// Puts an instruction that names no register before all the others.
fn prepend(code: &mut Code, opcode: &Opcode, operands: &Operands) {
    for instruction in &mut code.instructions {
        instruction.pc += opcode.format.units();
        if let Op::Goto { target } | Op::If { target, .. } = &mut instruction.op {
            *target += 1;
        }
    }
    code.switches.iter_mut().flatten().for_each(|(_, target)| *target += 1);
    code.lines.iter_mut().for_each(|(point, _)| *point += 1);
    for range in &mut code.tries {
        (range.start, range.end) = (range.start + 1, range.end + 1);
        range.handlers.iter_mut().for_each(|handler| handler.target += 1);
    }
    code.instructions.insert(0, Instruction { pc: 0, opcode: opcode.byte, op: opcode.apply(operands) });
    code.jvm = None;
}
