//! What can be read off code that runs from one instruction to the next, with no analysis.

use hashbrown::{HashMap, HashSet};

use super::operands::{Written, for_each_read, written};
use super::{Access, ClassId, Code, FieldId, InvokeKind, Kind, Op, Point, Program, Reg};

/// The most instructions that are followed after an allocation, and the most constants of a URI.
const MOST_FOLLOWED: usize = 64;

const URI: &str = "Landroid/net/Uri;";

/// The instructions from `start` that run, in order, unless one throws out of the method.
pub fn from(code: &Code, start: Point) -> impl Iterator<Item = (Point, Op)> {
    let ops = (start..).zip(code.instructions[start as usize..].iter().map(|at| at.op));
    ops.take_while(|&(point, op)| {
        let leaves = matches!(op, Op::Throw { .. } | Op::ReturnVoid | Op::Return { .. });
        !leaves && !jumps(op) && code.handlers_at(point).is_empty()
    })
}

fn jumps(op: Op) -> bool {
    matches!(op, Op::Goto { .. } | Op::If { .. } | Op::Switch { .. })
}

/// The calls of its class's methods that the library object made at `point` gets before anything else has it.
pub fn first_calls(program: &Program, code: &Code, point: Point) -> Vec<Point> {
    let mut calls = Vec::new();
    let Some(Op::New { dst, ty }) = code.instructions.get(point as usize).map(|at| at.op) else {
        return calls;
    };
    let mut this = vec![dst];
    for (point, op) in from(code, point).skip(1).take(MOST_FOLLOWED) {
        let mut uses = Vec::new();
        for_each_read(program, code, op, |register, _| uses.push(this.contains(&register)));
        let is_receiver = uses.first() == Some(&true) && !uses[1..].contains(&true);
        match op {
            Op::Move { dst, .. } if is_receiver => {
                this.push(dst);
                continue;
            }
            Op::Invoke { kind: InvokeKind::Direct | InvokeKind::Virtual, method, .. }
                if is_receiver
                    && program.symbols.method(method).class == ty
                    && program.class_of(ty).is_none() =>
            {
                calls.push(point);
            }
            // The result may be the object itself.
            Op::MoveResult { kind: Kind::Reference, .. } if calls.last() == Some(&(point - 1)) => break,
            _ if uses.contains(&true) => break,
            _ => {}
        }
        if let Written::Register { register, wide } = written(op) {
            this.retain(|&other| other != register && other != register + u16::from(wide));
        }
    }
    calls
}

/// The final static fields whose one assignment gives them a URI that is made of constants, each with the
/// instructions that load those: strings, and static fields of the library.
pub fn constant_uris(program: &Program) -> HashMap<FieldId, Vec<Op>> {
    let mut stores: HashMap<FieldId, usize> = HashMap::new();
    for instruction in
        program.methods.iter().flat_map(|method| &method.code).flat_map(|code| &code.instructions)
    {
        if let Op::StaticPut { field, .. } = instruction.op
            && program.symbols.descriptor(program.symbols.field(field).ty) == URI
            && let Some(own) = program.resolve_field(field)
        {
            *stores.entry(own).or_default() += 1;
        }
    }
    stores.retain(|field, stores| *stores == 1 && program.fields[field.index()].access.has(Access::FINAL));
    let classes: HashSet<ClassId> = stores.keys().map(|field| program.fields[field.index()].class).collect();
    let is_fixed = |field: &FieldId| stores.contains_key(field);
    classes.into_iter().flat_map(|class| assigned_constants(program, class, is_fixed)).collect()
}

fn assigned_constants(
    program: &Program,
    class: ClassId,
    is_fixed: impl Fn(&FieldId) -> bool,
) -> HashMap<FieldId, Vec<Op>> {
    let initializer =
        program.class_initializer(class).and_then(|id| program.methods[id.index()].code.as_ref());
    let is_straight = |code: &&Code| !code.instructions.iter().any(|at| jumps(at.op));
    let Some(code) = initializer.filter(is_straight) else { return HashMap::new() };
    let mut fields: HashMap<FieldId, Vec<Op>> = HashMap::new();
    let (mut registers, mut result): (HashMap<Reg, Vec<Op>>, _) = Default::default();
    for (_, op) in from(code, 0) {
        let mut operands = Vec::new();
        for_each_read(program, code, op, |register, _| operands.push(registers.get(&register).cloned()));
        let operands = operands.into_iter().collect::<Option<Vec<_>>>().map(|each| each.concat());
        let value = match op {
            Op::ConstString { .. } => Some(vec![op]),
            Op::StaticGet { field, .. } => match program.resolve_field(field) {
                Some(own) => fields.get(&own).cloned(),
                None => Some(vec![op]),
            },
            Op::Move { .. } => operands,
            Op::MoveResult { .. } => Option::take(&mut result),
            Op::Invoke { kind: InvokeKind::Static, method, .. } => {
                let is_uris = program.symbols.descriptor(program.symbols.method(method).class) == URI;
                operands.filter(|constants| is_uris && constants.len() <= MOST_FOLLOWED)
            }
            Op::StaticPut { field, .. } => {
                fields.extend(program.resolve_field(field).filter(&is_fixed).zip(operands));
                None
            }
            _ => None,
        };
        match written(op) {
            Written::Ret => result = value,
            Written::Register { register, wide } => {
                registers.remove(&register);
                registers.remove(&(register + u16::from(wide)));
                registers.extend(value.map(|value| (register, value)));
            }
            Written::Nothing => {}
        }
    }
    fields
}
