//! The registers that each instruction reads and writes, and whether it may throw.

use super::{
    Access, BinaryOp, ClassId, Code, InvokeKind, Kind, Number, Op, Operand, Program, ProtoId, Reg, RegList,
    Storage,
};

/// Where an instruction puts its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Nothing,
    Register {
        register: Reg,
        wide: bool,
    },
    /// The paper's `ret`, which only the next instruction can read.
    Ret,
}

/// Where `op` puts its result. A cast rewrites its register, with what is then known of the object.
pub fn written(op: Op) -> Written {
    let (register, wide) = match op {
        Op::Move { kind, dst, .. } | Op::MoveResult { kind, dst } => (dst, kind == Kind::Wide),
        Op::Const { wide, dst, .. } => (dst, wide),
        Op::MoveException { dst }
        | Op::ConstString { dst, .. }
        | Op::ConstClass { dst, .. }
        | Op::ConstMethodHandle { dst, .. }
        | Op::ConstMethodType { dst, .. }
        | Op::CheckCast { object: dst, .. }
        | Op::InstanceOf { dst, .. }
        | Op::ArrayLength { dst, .. }
        | Op::New { dst, .. }
        | Op::NewArray { dst, .. } => (dst, false),
        Op::ArrayGet { storage, dst, .. }
        | Op::InstanceGet { storage, dst, .. }
        | Op::StaticGet { storage, dst, .. } => (dst, storage == Storage::Wide),
        Op::Unary { to, dst, .. } => (dst, to.is_wide()),
        Op::Binary { op: BinaryOp::CompareLess | BinaryOp::CompareGreater, dst, .. } => (dst, false),
        Op::Binary { ty, dst, .. } => (dst, ty.is_wide()),
        Op::Invoke { .. }
        | Op::InvokePolymorphic { .. }
        | Op::InvokeCustom { .. }
        | Op::FilledNewArray { .. } => {
            return Written::Ret;
        }
        Op::Nop
        | Op::ReturnVoid
        | Op::Return { .. }
        | Op::MonitorEnter { .. }
        | Op::MonitorExit { .. }
        | Op::FillArrayData { .. }
        | Op::Throw { .. }
        | Op::Goto { .. }
        | Op::Switch { .. }
        | Op::If { .. }
        | Op::ArrayPut { .. }
        | Op::InstancePut { .. }
        | Op::StaticPut { .. } => return Written::Nothing,
    };
    Written::Register { register, wide }
}

/// Calls `read` with each operand of `op`: its register and, if it is wide, that of its upper half.
pub fn for_each_read(program: &Program, code: &Code, op: Op, mut read: impl FnMut(Reg, Option<Reg>)) {
    let mut sized = |register: Reg, wide: bool| read(register, wide.then(|| register + 1));
    match op {
        Op::Move { kind, src, .. } | Op::Return { kind, src } => sized(src, kind == Kind::Wide),
        Op::MonitorEnter { object: only }
        | Op::MonitorExit { object: only }
        | Op::CheckCast { object: only, .. }
        | Op::InstanceOf { object: only, .. }
        | Op::ArrayLength { array: only, .. }
        | Op::NewArray { length: only, .. }
        | Op::FillArrayData { array: only, .. }
        | Op::Throw { exception: only }
        | Op::Switch { src: only, .. }
        | Op::InstanceGet { object: only, .. } => sized(only, false),
        Op::FilledNewArray { elements, .. } => {
            code.registers_of(elements).iter().for_each(|&element| sized(element, false));
        }
        Op::If { a, b, .. } => [a].into_iter().chain(b).for_each(|register| sized(register, false)),
        Op::ArrayGet { array, index, .. } => {
            sized(array, false);
            sized(index, false);
        }
        Op::ArrayPut { storage, src, array, index } => {
            sized(array, false);
            sized(index, false);
            sized(src, storage == Storage::Wide);
        }
        Op::InstancePut { storage, src, object, .. } => {
            sized(object, false);
            sized(src, storage == Storage::Wide);
        }
        Op::StaticPut { storage, src, .. } => sized(src, storage == Storage::Wide),
        Op::Unary { from, src, .. } => sized(src, from.is_wide()),
        Op::Binary { op, ty, a, b, .. } => {
            sized(a, ty.is_wide());
            if let Operand::Reg(b) = b {
                sized(b, ty.is_wide() && !matches!(op, BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Ushr));
            }
        }
        Op::Invoke { kind, method, args } => {
            let proto = program.symbols.method(method).proto;
            read_arguments(program, code, args, kind != InvokeKind::Static, proto, read);
        }
        Op::InvokePolymorphic { proto, args, .. } => read_arguments(program, code, args, true, proto, read),
        Op::InvokeCustom { site, args } => {
            read_arguments(program, code, args, false, program.call_sites[site.index()].proto, read);
        }
        Op::Nop
        | Op::MoveResult { .. }
        | Op::MoveException { .. }
        | Op::ReturnVoid
        | Op::Const { .. }
        | Op::ConstString { .. }
        | Op::ConstClass { .. }
        | Op::ConstMethodHandle { .. }
        | Op::ConstMethodType { .. }
        | Op::New { .. }
        | Op::Goto { .. }
        | Op::StaticGet { .. } => {}
    }
}

fn read_arguments(
    program: &Program,
    code: &Code,
    args: RegList,
    has_receiver: bool,
    proto: ProtoId,
    mut read: impl FnMut(Reg, Option<Reg>),
) {
    let symbols = &program.symbols;
    let parameters = symbols.proto(proto).parameters.iter().map(|&ty| symbols.is_wide(ty));
    let mut registers = code.registers_of(args).iter().copied();
    for wide in has_receiver.then_some(false).into_iter().chain(parameters) {
        if let Some(low) = registers.next() {
            read(low, if wide { registers.next() } else { None });
        }
    }
}

/// Whether `op` could throw in some context. Later facts rule out most of these edges.
pub fn may_throw(op: Op) -> bool {
    match op {
        Op::Binary { op, ty, .. } => {
            matches!(op, BinaryOp::Div | BinaryOp::Rem) && matches!(ty, Number::Int | Number::Long)
        }
        Op::Nop
        | Op::Move { .. }
        | Op::MoveResult { .. }
        | Op::MoveException { .. }
        | Op::ReturnVoid
        | Op::Return { .. }
        | Op::Const { .. }
        | Op::ConstString { .. }
        | Op::Goto { .. }
        | Op::Switch { .. }
        | Op::If { .. }
        | Op::Unary { .. } => false,
        _ => true,
    }
}

/// The program class that `op` initializes if this is its first use.
pub fn triggered_class(program: &Program, op: Op) -> Option<ClassId> {
    match op {
        Op::New { ty, .. } => program.class_of(ty),
        Op::StaticGet { field, .. } | Op::StaticPut { field, .. } => {
            Some(program.fields[program.resolve_field(field)?.index()].class)
        }
        Op::Invoke { kind: InvokeKind::Static, method, .. } => {
            let target = &program.methods[program.resolve_method(method).methods.first()?.index()];
            target.access.has(Access::STATIC).then_some(target.class)
        }
        _ => None,
    }
}

/// Whether `op` throws if its first operand is null.
pub fn dereferences(op: Op) -> bool {
    match op {
        Op::Invoke { kind, .. } => kind != InvokeKind::Static,
        Op::InvokePolymorphic { .. }
        | Op::MonitorEnter { .. }
        | Op::MonitorExit { .. }
        | Op::ArrayLength { .. }
        | Op::FillArrayData { .. }
        | Op::Throw { .. }
        | Op::ArrayGet { .. }
        | Op::ArrayPut { .. }
        | Op::InstanceGet { .. }
        | Op::InstancePut { .. } => true,
        _ => false,
    }
}

/// The prototype that a call's operands and result follow.
pub fn call_proto(program: &Program, op: Op) -> Option<ProtoId> {
    match op {
        Op::Invoke { method, .. } => Some(program.symbols.method(method).proto),
        Op::InvokePolymorphic { proto, .. } => Some(proto),
        Op::InvokeCustom { site, .. } => Some(program.call_sites[site.index()].proto),
        _ => None,
    }
}
