//! The paper's operational semantics of DEX, widened to the real instruction set.

use super::heap::Heap;
use super::machine::{Arguments, Frame, Machine, Step};
use super::{Abrupt, Location, Stop, Value, arithmetic, view};
use crate::program::{
    ArrayData, ClassId, Code, InvokeKind, Number, Op, Operand, Point, Program, ProtoId, Reg, RegList,
};

#[derive(Clone, Copy, PartialEq)]
enum Register {
    Unset,
    Holds(Value),
    /// The second of a pair. The first holds all of the value.
    Upper,
}

/// The paper's `⟨i, ρ⟩`.
pub struct DexFrame<'p> {
    class: ClassId,
    code: &'p Code,
    point: Point,
    registers: Vec<Register>,
    /// The paper's `ret` and `ex`, which are never wanted at once.
    pending: Value,
    /// The register that the last step assigned, and the instruction of that step.
    assigned: Option<(Reg, Point)>,
}

impl<'p> DexFrame<'p> {
    pub fn new(class: ClassId, code: &'p Code, arguments: &[Value]) -> Result<Self, Stop> {
        let mut registers = Vec::with_capacity(code.registers.into());
        registers.resize((code.registers - code.ins).into(), Register::Unset);
        for &argument in arguments {
            registers.push(Register::Holds(argument));
            registers.extend(matches!(argument, Value::Wide(_)).then_some(Register::Upper));
        }
        if registers.len() != usize::from(code.registers) {
            return Err(Stop::Invalid("the arguments do not fit the parameters"));
        }
        Ok(Self { class, code, point: 0, registers, pending: Value::NULL, assigned: None })
    }

    fn get(&self, register: Reg) -> Result<Value, Stop> {
        match self.registers[register.into()..] {
            [Register::Holds(value @ Value::Wide(_)), Register::Upper, ..] => Ok(value),
            [Register::Holds(value @ (Value::Single(_) | Value::Object(_))), ..] => Ok(value),
            _ => Err(Stop::Invalid("a register is read that holds no whole value")),
        }
    }

    fn int(&self, register: Reg) -> Result<i32, Stop> {
        self.get(register)?.int()
    }

    fn set(&mut self, register: Reg, value: Value) -> Result<(), Stop> {
        let at = usize::from(register);
        if let Value::Wide(_) = value {
            *self.registers.get_mut(at + 1).ok_or(Stop::Invalid("a wide value has one register"))? =
                Register::Upper;
        }
        self.registers[at] = Register::Holds(value);
        self.assigned = Some((register, self.point));
        Ok(())
    }

    fn arguments(
        &self,
        program: &Program,
        has_receiver: bool,
        proto: ProtoId,
        list: RegList,
    ) -> Result<Arguments, Stop> {
        let widths = program.symbols.proto(proto).parameters.iter().map(|&ty| program.symbols.is_wide(ty));
        let (registers, mut next) = (self.code.registers_of(list), 0);
        let read = |is_wide: bool| {
            let register = registers[next];
            next += 1 + usize::from(is_wide);
            self.get(register)
        };
        has_receiver.then_some(false).into_iter().chain(widths).map(read).collect()
    }

    fn jump(&mut self, target: Option<Point>) -> Result<Step, Abrupt> {
        self.point = target.unwrap_or(self.point + 1);
        Ok(Step::Next)
    }
}

/// Writes all of the data or, if the array is too short, none.
fn fill(machine: &mut Machine, array: Value, data: &ArrayData) -> Result<(), Abrupt> {
    let count = data.bytes.len() / usize::from(data.width);
    if count > machine.array_length(array)? as usize {
        return Err(machine.heap.raise("ArrayIndexOutOfBoundsException", None));
    }
    machine.spend(count)?;
    let value =
        |element: i64| if data.width == 8 { Value::Wide(element) } else { Value::Single(element as i32) };
    (0..)
        .zip(data.elements())
        .try_for_each(|(index, element)| machine.array_put(array, index, value(element)))
}

impl Frame for DexFrame<'_> {
    fn pc(&self) -> u32 {
        self.code.offset(self.point)
    }

    fn step(&mut self, machine: &mut Machine) -> Result<Step, Abrupt> {
        let (program, code) = (machine.program, self.code);
        self.assigned = None;
        match code.instructions[self.point as usize].op {
            Op::Nop => {}
            Op::Move { dst, src, .. } => self.set(dst, self.get(src)?)?,
            Op::MoveResult { dst, .. } | Op::MoveException { dst } => self.set(dst, self.pending)?,
            Op::ReturnVoid => return Ok(Step::Return(Value::NULL)),
            Op::Return { src, .. } => return Ok(Step::Return(self.get(src)?)),
            Op::Const { wide: true, dst, value } => self.set(dst, Value::Wide(value))?,
            Op::Const { wide: false, dst, value } => self.set(dst, Value::Single(value as i32))?,
            Op::ConstString { dst, string } => self.set(dst, machine.heap.literal(string)?)?,
            Op::ConstClass { dst, ty } => self.set(dst, machine.heap.class_object(ty)?)?,
            // With one thread, a monitor is always free.
            Op::MonitorEnter { object } | Op::MonitorExit { object } => {
                machine.heap.dereference(self.get(object)?)?;
            }
            Op::CheckCast { object, ty } => machine.check_cast(self.get(object)?, ty)?,
            Op::InstanceOf { dst, object, ty } => {
                self.set(dst, machine.instance_of(self.get(object)?, ty)?.into())?
            }
            Op::ArrayLength { dst, array } => {
                self.set(dst, machine.array_length(self.get(array)?)?.into())?
            }
            Op::New { dst, ty } => self.set(dst, machine.new_object(ty)?)?,
            Op::NewArray { dst, length, ty } => self.set(dst, machine.new_array(ty, self.int(length)?)?)?,
            Op::FilledNewArray { ty, elements } => {
                self.pending = machine.new_array(ty, elements.len.into())?;
                for (index, &element) in (0..).zip(code.registers_of(elements)) {
                    machine.array_put(self.pending, index, self.get(element)?)?;
                }
            }
            Op::FillArrayData { array, data } => {
                fill(machine, self.get(array)?, &code.array_data[data as usize])?
            }
            Op::Throw { exception } => return Err(machine.throw(self.get(exception)?)),
            Op::Goto { target } => return self.jump(Some(target)),
            Op::Switch { src, table } => {
                let cases = &code.switches[table as usize];
                let found = cases.binary_search_by_key(&self.int(src)?, |&(key, _)| key);
                return self.jump(found.ok().map(|index| cases[index].1));
            }
            Op::If { test, a, b, target } => {
                let b = b.map_or(Ok(Value::NULL), |b| self.get(b))?;
                return self.jump(arithmetic::holds(test, self.get(a)?, b)?.then_some(target));
            }
            Op::ArrayGet { dst, array, index, .. } => {
                self.set(dst, machine.array_get(self.get(array)?, self.int(index)?)?)?;
            }
            Op::ArrayPut { src, array, index, .. } => {
                machine.array_put(self.get(array)?, self.int(index)?, self.get(src)?)?;
            }
            Op::InstanceGet { dst, object, field, .. } => {
                self.set(dst, machine.get_field(Some(self.get(object)?), field)?)?;
            }
            Op::InstancePut { src, object, field, .. } => {
                machine.put_field(Some(self.get(object)?), field, self.get(src)?)?;
            }
            Op::StaticGet { dst, field, .. } => self.set(dst, machine.get_field(None, field)?)?,
            Op::StaticPut { src, field, .. } => machine.put_field(None, field, self.get(src)?)?,
            Op::Invoke { kind, method, args } => {
                let proto = program.symbols.method(method).proto;
                let arguments = self.arguments(program, kind != InvokeKind::Static, proto, args)?;
                return machine.invoke(self.class, kind, method, arguments);
            }
            Op::InvokeCustom { site, args } => {
                let arguments =
                    self.arguments(program, false, program.call_sites[site.index()].proto, args)?;
                return machine.invoke_custom(self.class, site, arguments);
            }
            Op::Unary { op, from, to, dst, src } => {
                self.set(dst, arithmetic::unary(op, from, to, self.get(src)?)?)?
            }
            Op::Binary { op, ty, dst, a, b } => {
                let b = match b {
                    Operand::Reg(b) => self.get(b)?,
                    Operand::Literal(literal) => Value::Single(literal.into()),
                };
                self.set(dst, machine.binary(op, ty, self.get(a)?, b)?)?;
            }
            Op::ConstMethodHandle { .. } | Op::ConstMethodType { .. } | Op::InvokePolymorphic { .. } => {
                return Err(Stop::Unsupported(self.instruction(program)).into());
            }
        }
        self.jump(None)
    }

    fn resume(&mut self, result: Value) {
        self.pending = result;
        self.point += 1;
    }

    fn catch(&mut self, heap: &Heap, exception: Location) -> Result<bool, Stop> {
        for handler in self.code.handlers_at(self.point) {
            if handler.class.map_or(Ok(true), |class| heap.is_instance(exception, class))? {
                (self.point, self.pending) = (handler.target, exception.into());
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn instruction(&self, program: &Program) -> String {
        program.instruction_text(self.code, self.point)
    }

    /// Only arithmetic says that its result is floating. Any other number shows as its bits.
    fn effect(&self, heap: &Heap) -> Option<String> {
        use crate::program::BinaryOp::{CompareGreater, CompareLess};
        let (register, point) = self.assigned?;
        let descriptor = match self.code.instructions[point as usize].op {
            Op::Binary { op: CompareLess | CompareGreater, .. } => "I",
            Op::Unary { to: Number::Float, .. } | Op::Binary { ty: Number::Float, .. } => "F",
            Op::Unary { to: Number::Double, .. } | Op::Binary { ty: Number::Double, .. } => "D",
            _ => "I",
        };
        Some(format!("v{register} = {}", view::brief(heap, self.get(register).ok()?, descriptor)))
    }
}
