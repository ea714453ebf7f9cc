//! The checks that let later stages index a method's code without checking.
//!
//! Android's verifier refuses all that is refused here. It also checks the types of registers, which
//! nothing here relies on.

use super::{Access, Builder, Code, Instruction, InvokeKind, MethodRef, Op, Point, ProtoId, Reg, Symbols};

/// What is wrong with a method's body.
#[derive(Debug)]
pub(crate) struct Fault {
    /// Where, unless the fault is in the method as a whole.
    pub pc: Option<u32>,
    pub message: String,
}

impl Fault {
    pub fn at(pc: u32, message: impl Into<String>) -> Self {
        Self { pc: Some(pc), message: message.into() }
    }
}

/// How many registers the receiver, if there is one, and the parameters take.
pub(crate) fn words(symbols: &Symbols, receiver: bool, proto: ProtoId) -> usize {
    let parameters = &symbols.proto(proto).parameters;
    usize::from(receiver) + parameters.len() + parameters.iter().filter(|&&ty| symbols.is_wide(ty)).count()
}

pub(super) fn code(builder: &Builder, method: MethodRef, access: Access, code: &Code) -> Result<(), Fault> {
    let symbols = &builder.symbols;
    frame(symbols, method, access, code).map_err(|message| Fault { pc: None, message })?;
    for (point, instruction) in code.instructions.iter().enumerate() {
        operands(builder, code, point).map_err(|message| Fault::at(instruction.pc, message))?;
    }
    for range in &code.tries {
        let pc = code.instructions[range.start as usize].pc;
        for handler in &range.handlers {
            if handler.class.is_some_and(|class| !symbols.descriptor(class).starts_with('L')) {
                return Err(Fault::at(pc, "a handler catches a type that is not a class"));
            }
            if matches!(code.instructions[handler.target as usize].op, Op::MoveResult { .. }) {
                return Err(Fault::at(pc, "a handler starts with move-result"));
            }
        }
    }
    paths(code)
}

fn frame(symbols: &Symbols, method: MethodRef, access: Access, code: &Code) -> Result<(), String> {
    let Code { registers, ins, .. } = *code;
    let needed = words(symbols, !access.has(Access::STATIC), symbols.method(method).proto);
    if usize::from(ins) != needed {
        Err(format!("the parameters take {needed} registers, but the code says {ins}"))
    } else if registers < ins {
        Err(format!("the parameters take {ins} registers, but the method has {registers}"))
    } else if code.instructions.first().is_none_or(|first| first.pc != 0) {
        Err("the code does not start with an instruction".into())
    } else {
        Ok(())
    }
}

fn operands(builder: &Builder, code: &Code, point: usize) -> Result<(), String> {
    let symbols = &builder.symbols;
    let instruction = &code.instructions[point];
    let name = instruction.row().name;
    let require = |holds: bool, what: &str| if holds { Ok(()) } else { Err(format!("{name} {what}")) };
    let jump = |target: Point| {
        let op = code.instructions[target as usize].op;
        require(!matches!(op, Op::MoveResult { .. }), "leads to a move-result")
    };
    let call = |receiver, proto, args| arguments(symbols, receiver, proto, code.registers_of(args));
    match instruction.op {
        Op::MoveResult { .. } => {
            let before = code.instructions[..point].last();
            let follows = before.is_some_and(|before| has_result(before) && before.end() == instruction.pc);
            require(follows, "does not follow an invoke or filled-new-array")
        }
        Op::Goto { target } | Op::If { target, .. } => jump(target),
        Op::Switch { table, .. } => {
            let cases = &code.switches[table as usize];
            require(cases.is_sorted_by(|a, b| a.0 < b.0), "has keys that repeat or are out of order")?;
            cases.iter().try_for_each(|&(_, target)| jump(target))
        }
        Op::ConstClass { ty, .. } => require(symbols.descriptor(ty) != "V", "needs a type other than void"),
        Op::CheckCast { ty, .. } | Op::InstanceOf { ty, .. } => {
            require(symbols.is_reference(ty), "needs a class or an array type")
        }
        Op::New { ty, .. } => require(symbols.descriptor(ty).starts_with('L'), "needs a class"),
        Op::NewArray { ty, .. } => require(symbols.descriptor(ty).starts_with('['), "needs an array type"),
        Op::FilledNewArray { ty, .. } => {
            let element = symbols.descriptor(ty).strip_prefix('[');
            require(!matches!(element, None | Some("J" | "D")), "needs an array type with one-word elements")
        }
        Op::Invoke { kind, method, args } => {
            call(kind != InvokeKind::Static, symbols.method(method).proto, args)
        }
        Op::InvokePolymorphic { proto, args, .. } => call(true, proto, args),
        Op::InvokeCustom { site, args } => call(false, builder.call_site(site).proto, args),
        _ => Ok(()),
    }
}

fn has_result(instruction: &Instruction) -> bool {
    matches!(
        instruction.op,
        Op::Invoke { .. }
            | Op::InvokePolymorphic { .. }
            | Op::InvokeCustom { .. }
            | Op::FilledNewArray { .. }
    )
}

fn arguments(symbols: &Symbols, receiver: bool, proto: ProtoId, registers: &[Reg]) -> Result<(), String> {
    let mut next = usize::from(receiver);
    for &ty in &symbols.proto(proto).parameters {
        let wide = symbols.is_wide(ty);
        if wide
            && let Some(&[low, high]) = registers.get(next..next + 2)
            && low.checked_add(1) != Some(high)
        {
            return Err(format!("a wide argument is in v{low} and v{high}, which are not a pair"));
        }
        next += 1 + usize::from(wide);
    }
    if next == registers.len() {
        Ok(())
    } else {
        Err(format!("the call passes {} registers, but its prototype takes {next}", registers.len()))
    }
}

/// Follows every path from the start and from each handler. Dead code may end anywhere.
fn paths(code: &Code) -> Result<(), Fault> {
    let instructions = &code.instructions;
    let enter = |point: Point| match instructions[point as usize] {
        Instruction { pc, op: Op::MoveException { .. }, .. } => {
            Err(Fault::at(pc, "move-exception is reached without an exception"))
        }
        _ => Ok(point),
    };
    let mut seen = vec![false; instructions.len()];
    let mut pending: Vec<Point> =
        code.tries.iter().flat_map(|range| &range.handlers).map(|handler| handler.target).collect();
    let mut next = Some(enter(0)?);
    while let Some(point) = next.take().or_else(|| pending.pop()) {
        if std::mem::replace(&mut seen[point as usize], true) {
            continue;
        }
        let instruction = &instructions[point as usize];
        match instruction.op {
            Op::ReturnVoid | Op::Return { .. } | Op::Throw { .. } => continue,
            Op::Goto { target } => {
                next = Some(enter(target)?);
                continue;
            }
            Op::If { target, .. } => pending.push(enter(target)?),
            Op::Switch { table, .. } => {
                for &(_, target) in &code.switches[table as usize] {
                    pending.push(enter(target)?);
                }
            }
            _ => {}
        }
        if instructions.get(point as usize + 1).is_none_or(|after| after.pc != instruction.end()) {
            return Err(Fault::at(
                instruction.pc,
                "execution runs off the end of the code, or into a payload",
            ));
        }
        next = Some(enter(point + 1)?);
    }
    Ok(())
}
