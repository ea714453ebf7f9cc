//! The fields that are assigned before anything can read them.

use hashbrown::HashSet;

use crate::program::operands::{Written, for_each_read, written};
use crate::program::types::name_of;
use crate::program::{Access, ClassId, Code, FieldId, InvokeKind, MethodId, Op, Program, straight_line};

/// The static fields that the initializer of `class` assigns unless it fails, and the instance fields that each
/// constructor assigns before it lets go of the object.
pub(super) fn assigned_first(program: &Program, class: ClassId) -> HashSet<FieldId> {
    let constructors = program.classes[class.index()].methods.clone().map(MethodId);
    let constructors = constructors.filter(|&method| name_of(program, method) == "<init>");
    let each = constructors.filter_map(|method| assigned_by(program, class, method));
    let mut fields = each.reduce(|a, b| &a & &b).unwrap_or_default();
    let stored = program.class_initializer(class).into_iter().flat_map(|method| first_ops(program, method));
    let stored = stored.filter_map(|(_, op)| {
        if let Op::StaticPut { field, .. } = op { program.resolve_field(field) } else { None }
    });
    fields.extend(stored.filter(|field| program.fields[field.index()].access.has(Access::STATIC)));
    fields
}

/// None if the constructor leaves it all to another of its class.
fn assigned_by(program: &Program, class: ClassId, method: MethodId) -> Option<HashSet<FieldId>> {
    let mut assigned = HashSet::new();
    let code = program.methods[method.index()].code.iter();
    let mut this: HashSet<u16> = code.map(|code| code.registers - code.ins).collect();
    for (code, op) in first_ops(program, method) {
        let mut uses = Vec::new();
        for_each_read(program, code, op, |register, _| uses.push(this.contains(&register)));
        let is_receiver = uses.first() == Some(&true) && !uses[1..].contains(&true);
        match op {
            Op::Move { dst, .. } if is_receiver => {
                this.insert(dst);
                continue;
            }
            Op::InstancePut { field, .. } if is_receiver => assigned.extend(program.resolve_field(field)),
            Op::Invoke { kind: InvokeKind::Direct, method, .. } if is_receiver => {
                let callee = program.symbols.method(method);
                match (program.symbols.string(callee.name), program.symbols.descriptor(callee.class)) {
                    ("<init>", _) if program.class_of(callee.class) == Some(class) => return None,
                    // Any other superclass may call a method that reads the field.
                    ("<init>", "Ljava/lang/Object;") => {}
                    _ => break,
                }
            }
            _ if uses.contains(&true) => break,
            _ => {}
        }
        if let Written::Register { register, wide } = written(op) {
            this.remove(&register);
            this.remove(&(register + u16::from(wide)));
        }
    }
    Some(assigned)
}

/// The instructions from the start that run, in order, unless one throws out of the method.
fn first_ops(program: &Program, method: MethodId) -> impl Iterator<Item = (&Code, Op)> {
    let code = program.methods[method.index()].code.iter();
    code.flat_map(|code| straight_line::from(code, 0).map(move |(_, op)| (code, op)))
}
