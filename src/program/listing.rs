//! Programs, instructions and constants as text.

use std::fmt::{self, Display, Formatter};

use super::opcodes::Format;
use super::strings::quote;
use super::{
    ArrayData, CallSiteId, ClassId, Code, Constant, Handle, HandleId, Op, Operand, Point, Program, Reg,
    RegList,
};

/// How many cases or elements of a payload an instruction's text shows.
pub(super) const SHOWN: usize = 8;

impl Program {
    /// An instruction as smali spells it, but with decimal literals and with pcs for labels: `if-eqz v1, 7`.
    ///
    /// The start of a payload stands in place of its label: `packed-switch v0, {1 -> 7, 2 -> 9}`.
    pub fn instruction_text(&self, code: &Code, point: Point) -> String {
        self.spell(code, point, SHOWN)
    }

    /// The instruction at [`Code::offset`], as the input has it.
    pub fn original_text(&self, code: &Code, point: Point) -> String {
        match &code.jvm {
            Some(source) => self.bytecode_text(&source.bytecode, source.origins[point as usize].point),
            None => self.instruction_text(code, point),
        }
    }

    fn spell(&self, code: &Code, point: Point, shown: usize) -> String {
        let symbols = &self.symbols;
        let instruction = &code.instructions[point as usize];
        let row = instruction.row();
        let v = |register: Reg| format!("v{register}");
        let pc = |target: Point| code.instructions[target as usize].pc.to_string();
        let name = |ty| symbols.type_text(ty).to_owned();
        let list = |list: RegList| match code.registers_of(list) {
            all @ &[first, ..] if row.format.has_range() => {
                format!("{{v{first} .. v{}}}", all[all.len() - 1])
            }
            all => braces(all.iter().copied().map(v), all.len()),
        };
        let operands = match instruction.op {
            Op::Nop | Op::ReturnVoid => return row.name.to_owned(),
            Op::MoveResult { dst: a, .. }
            | Op::MoveException { dst: a }
            | Op::Return { src: a, .. }
            | Op::MonitorEnter { object: a }
            | Op::MonitorExit { object: a }
            | Op::Throw { exception: a } => vec![v(a)],
            Op::Move { dst, src, .. } | Op::ArrayLength { dst, array: src } | Op::Unary { dst, src, .. } => {
                vec![v(dst), v(src)]
            }
            Op::Const { dst, value, .. } => vec![v(dst), integer_text(value)],
            Op::ConstString { dst, string } => vec![v(dst), quote(symbols.string(string))],
            Op::ConstClass { dst: a, ty } | Op::CheckCast { object: a, ty } | Op::New { dst: a, ty } => {
                vec![v(a), name(ty)]
            }
            Op::ConstMethodHandle { dst, handle } => vec![v(dst), self.handle_text(handle)],
            Op::ConstMethodType { dst, proto } => vec![v(dst), symbols.proto_text(proto)],
            Op::InstanceOf { dst, object: b, ty } | Op::NewArray { dst, length: b, ty } => {
                vec![v(dst), v(b), name(ty)]
            }
            Op::FilledNewArray { ty, elements } => vec![list(elements), name(ty)],
            Op::FillArrayData { array, data } => {
                vec![v(array), braces(code.array_data[data as usize].elements().map(integer_text), shown)]
            }
            Op::Goto { target } => vec![pc(target)],
            Op::Switch { src, table } => {
                let cases = code.switches[table as usize].iter();
                vec![v(src), braces(cases.map(|&(key, target)| format!("{key} -> {}", pc(target))), shown)]
            }
            Op::If { a, b: Some(b), target, .. } => vec![v(a), v(b), pc(target)],
            Op::If { a, b: None, target, .. } => vec![v(a), pc(target)],
            Op::ArrayGet { dst: a, array, index, .. } | Op::ArrayPut { src: a, array, index, .. } => {
                vec![v(a), v(array), v(index)]
            }
            Op::InstanceGet { dst: a, object, field, .. } | Op::InstancePut { src: a, object, field, .. } => {
                vec![v(a), v(object), symbols.field_text(field)]
            }
            Op::StaticGet { dst: a, field, .. } | Op::StaticPut { src: a, field, .. } => {
                vec![v(a), symbols.field_text(field)]
            }
            Op::Invoke { method, args, .. } => vec![list(args), symbols.method_text(method)],
            Op::InvokePolymorphic { method, proto, args } => {
                vec![list(args), symbols.method_text(method), symbols.proto_text(proto)]
            }
            Op::InvokeCustom { site, args } => vec![list(args), self.call_site_text(site)],
            Op::Binary { dst, b: Operand::Reg(b), .. } if row.format == Format::F12x => vec![v(dst), v(b)],
            Op::Binary { dst, a, b: Operand::Reg(b), .. } => vec![v(dst), v(a), v(b)],
            Op::Binary { dst, a, b: Operand::Literal(b), .. } => vec![v(dst), v(a), b.to_string()],
        };
        format!("{} {}", row.name, operands.join(", "))
    }

    /// A constant as a smali literal, or `…` for one that is not kept.
    pub fn constant_text(&self, constant: &Constant) -> String {
        let finite = |text: String| text.replace("inf", "Infinity");
        match *constant {
            Constant::Integer(value) => integer_text(value),
            Constant::Float(bits) => finite(format!("{:?}f", f32::from_bits(bits))),
            Constant::Double(bits) => finite(format!("{:?}", f64::from_bits(bits))),
            Constant::String(string) => quote(self.symbols.string(string)),
            Constant::Type(ty) => self.symbols.descriptor(ty).to_owned(),
            Constant::MethodType(proto) => self.symbols.proto_text(proto),
            Constant::MethodHandle(handle) => self.handle_text(handle),
            Constant::Null => "null".to_owned(),
            Constant::Other => "…".to_owned(),
        }
    }

    /// Where a class's source is, from the root of its source tree: `com/a/B.java`.
    pub fn source_path(&self, class: ClassId) -> Option<String> {
        let class = &self.classes[class.index()];
        let file = self.symbols.string(class.source_file?);
        // The name is arbitrary text from the input: keep it from leaving the package's folder.
        let file = file.rsplit(['/', '\\']).next().filter(|file| !matches!(*file, "" | "." | ".."))?;
        let file = file.replace(char::is_control, "\u{fffd}");
        let descriptor = self.symbols.descriptor(class.ty);
        let package = &descriptor[1..descriptor.rfind('/').map_or(1, |slash| slash + 1)];
        Some(format!("{package}{file}"))
    }

    fn handle_text(&self, id: HandleId) -> String {
        let field = |kind, field| format!("{kind}@{}", self.symbols.field_text(field));
        let method = |kind, method| format!("invoke-{kind}@{}", self.symbols.method_text(method));
        match self.symbols.handle(id) {
            Handle::StaticPut(target) => field("static-put", target),
            Handle::StaticGet(target) => field("static-get", target),
            Handle::InstancePut(target) => field("instance-put", target),
            Handle::InstanceGet(target) => field("instance-get", target),
            Handle::InvokeStatic(target) => method("static", target),
            Handle::InvokeInstance(target) => method("instance", target),
            Handle::InvokeConstructor(target) => method("constructor", target),
            Handle::InvokeDirect(target) => method("direct", target),
            Handle::InvokeInterface(target) => method("interface", target),
        }
    }

    fn call_site_text(&self, id: CallSiteId) -> String {
        let site = &self.call_sites[id.index()];
        let mut parts = vec![quote(self.symbols.string(site.name)), self.symbols.proto_text(site.proto)];
        parts.extend(site.arguments.iter().map(|argument| self.constant_text(argument)));
        let bootstrap = match self.symbols.handle(site.bootstrap) {
            Handle::InvokeStatic(method) => self.symbols.method_text(method),
            _ => self.handle_text(site.bootstrap),
        };
        format!("call_site({})@{bootstrap}", parts.join(", "))
    }
}

/// Everything in the program, a line for each class, member, instruction and try range.
///
/// Two programs with the same text differ only in their ids.
impl Display for Program {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let symbols = &self.symbols;
        for class in &self.classes {
            let origin = if class.generated { " generated" } else { "" };
            writeln!(out, "class {} {:#x}{origin}", symbols.descriptor(class.ty), class.access.0)?;
            for (relation, types) in
                [("extends", class.superclass.as_slice()), ("implements", &class.interfaces)]
            {
                types.iter().try_for_each(|&ty| writeln!(out, "  {relation} {}", symbols.descriptor(ty)))?;
            }
            if let Some(file) = class.source_file {
                writeln!(out, "  source {}", quote(symbols.string(file)))?;
            }
            for field in class.fields.clone().map(|index| &self.fields[index as usize]) {
                let initial = field.initial.as_ref().map(|value| format!(" = {}", self.constant_text(value)));
                let name = symbols.field_text(field.reference);
                writeln!(out, "  field {name} {:#x}{}", field.access.0, initial.unwrap_or_default())?;
            }
            for method in class.methods.clone().map(|index| &self.methods[index as usize]) {
                writeln!(out, "  method {} {:#x}", symbols.method_text(method.reference), method.access.0)?;
                method.code.iter().try_for_each(|code| self.write_code(out, code))?;
            }
        }
        Ok(())
    }
}

impl Program {
    fn write_code(&self, out: &mut Formatter, code: &Code) -> fmt::Result {
        writeln!(out, "    registers {} ins {}", code.registers, code.ins)?;
        let pc = |point: Point| code.instructions[point as usize].pc;
        for point in 0..code.instructions.len() as Point {
            let line = code.line_at(point).map_or("-".to_owned(), |line| line.to_string());
            writeln!(out, "    {} line {line}: {}", pc(point), self.spell(code, point, usize::MAX))?;
        }
        for range in &code.tries {
            write!(out, "    try {} to {}:", pc(range.start), pc(range.end - 1))?;
            for handler in &range.handlers {
                let class = handler.class.map_or("any", |class| self.symbols.descriptor(class));
                write!(out, " {class} -> {}", pc(handler.target))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

impl ArrayData {
    /// The elements, sign-extended.
    pub fn elements(&self) -> impl Iterator<Item = i64> {
        self.bytes.chunks_exact(usize::from(self.width)).map(|bytes| {
            let mut high = [0; 8];
            high[8 - bytes.len()..].copy_from_slice(bytes);
            i64::from_le_bytes(high) >> (64 - 8 * bytes.len())
        })
    }
}

fn integer_text(value: i64) -> String {
    if i32::try_from(value).is_ok() { value.to_string() } else { format!("{value}L") }
}

pub(super) fn braces(mut items: impl Iterator<Item = String>, limit: usize) -> String {
    let mut shown: Vec<String> = items.by_ref().take(limit).collect();
    shown.extend(items.next().map(|_| "…".to_owned()));
    format!("{{{}}}", shown.join(", "))
}
