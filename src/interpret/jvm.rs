//! The paper's operational semantics of the JVM, widened to the real instruction set.
//!
//! It shares the heap and the calls of the DEX interpreter, but none of the translation's reasoning about the stack.

use super::heap::Heap;
use super::machine::{Arguments, Frame, Machine, Step};
use super::{Abrupt, Location, Stop, Value, arithmetic, view};
use crate::program::jvm::{Bytecode, Literal, Op, Source};
use crate::program::{self, ClassId, Code, InvokeKind, Number, Point, Program, ProtoId};

/// A word of the stack or a local. None is the second half of a wide value, or nothing at all.
type Word = Option<Value>;

const UNFIT: Stop = Stop::Invalid("a local or the stack holds no value of the kind that is read");

/// The paper's `⟨i, ρ, os⟩`.
pub struct JvmFrame<'p> {
    class: ClassId,
    code: &'p Code,
    source: &'p Source,
    point: Point,
    locals: Vec<Word>,
    stack: Vec<Word>,
    /// How much of the stack the current instruction has not read. An instruction that needs a class
    /// initialized is tried again, so its operands are dropped only once it completes.
    unread: usize,
    /// Whether the call that the frame waits for has a result.
    awaits_result: bool,
    /// The instruction that made the last step.
    last: Option<Op>,
}

fn words(value: Value) -> impl Iterator<Item = Word> {
    [Some(value)].into_iter().chain(matches!(value, Value::Wide(_)).then_some(None))
}

impl<'p> JvmFrame<'p> {
    pub fn new(class: ClassId, code: &'p Code, source: &'p Source, arguments: &[Value]) -> Self {
        let mut locals: Vec<Word> = arguments.iter().copied().flat_map(words).collect();
        locals.resize(source.bytecode.locals.into(), None);
        Self {
            class,
            code,
            source,
            point: 0,
            locals,
            stack: Vec::new(),
            unread: 0,
            awaits_result: false,
            last: None,
        }
    }

    fn bytecode(&self) -> &'p Bytecode {
        &self.source.bytecode
    }

    fn pop(&mut self) -> Result<Value, Stop> {
        let (value, width) = match self.stack[..self.unread] {
            [.., Some(value @ Value::Wide(_)), None] => (value, 2),
            [.., Some(value)] => (value, 1),
            _ => return Err(UNFIT),
        };
        self.unread -= width;
        Ok(value)
    }

    /// The top `count` values, the deepest first.
    fn pop_many(&mut self, count: usize) -> Result<Arguments, Stop> {
        let mut values = (0..count).map(|_| self.pop()).collect::<Result<Arguments, _>>()?;
        values.reverse();
        Ok(values)
    }

    fn arguments(
        &mut self,
        program: &Program,
        has_receiver: bool,
        proto: ProtoId,
    ) -> Result<Arguments, Stop> {
        let proto = program.symbols.proto(proto);
        self.awaits_result = program.symbols.descriptor(proto.result) != "V";
        self.pop_many(usize::from(has_receiver) + proto.parameters.len())
    }

    /// Drops the operands, pushes the result, and goes on.
    fn complete(&mut self, result: Option<Value>, next: Point) -> Result<Step, Abrupt> {
        self.stack.truncate(self.unread);
        self.stack.extend(result.into_iter().flat_map(words));
        (self.last, self.point) = (Some(self.bytecode().op(self.point)), next);
        Ok(Step::Next)
    }

    /// The index of the deepest of the top `count` words.
    fn below(&self, count: u8) -> Result<usize, Stop> {
        self.stack.len().checked_sub(count.into()).ok_or(UNFIT)
    }

    /// The program's number for the call site, which only the translation has.
    fn call_site(&self) -> Result<program::CallSiteId, Stop> {
        let site = |dex: Point| match self.code.instructions[dex as usize].op {
            program::Op::InvokeCustom { site, .. } => Some(site),
            _ => None,
        };
        self.source.translations[self.point as usize]
            .clone()
            .find_map(site)
            .ok_or(Stop::Invalid("a call site is not linked"))
    }
}

impl Frame for JvmFrame<'_> {
    fn pc(&self) -> u32 {
        self.bytecode().instructions[self.point as usize].offset.into()
    }

    fn step(&mut self, machine: &mut Machine) -> Result<Step, Abrupt> {
        let (program, bytecode, mut next) = (machine.program, self.bytecode(), self.point + 1);
        self.unread = self.stack.len();
        let mut result = None;
        match bytecode.op(self.point) {
            Op::Nop => {}
            Op::Push(Literal::Null) => result = Some(Value::NULL),
            Op::Push(Literal::Number(ty, bits)) => {
                result = Some(if ty.is_wide() { Value::Wide(bits) } else { Value::Single(bits as i32) });
            }
            Op::Push(Literal::String(string)) => result = Some(machine.heap.literal(string)?),
            Op::Push(Literal::Class(ty)) => result = Some(machine.heap.class_object(ty)?),
            Op::Load(_, local) => result = Some(self.locals[usize::from(local)].ok_or(UNFIT)?),
            Op::Store(_, local) => {
                let value = self.pop()?;
                self.locals[local.into()..]
                    .iter_mut()
                    .zip(words(value))
                    .for_each(|(local, word)| *local = word);
            }
            Op::Increment(local, by) => {
                let local = &mut self.locals[usize::from(local)];
                *local = Some(local.ok_or(UNFIT)?.int()?.wrapping_add(by.into()).into());
            }
            Op::Pop { words } => self.unread = self.below(words)?,
            Op::Dup { words, under } => {
                let (copied, to) = (self.stack[self.below(words)?..].to_vec(), self.below(words + under)?);
                self.stack.splice(to..to, copied);
                self.unread = self.stack.len();
            }
            Op::Swap => {
                let lower = self.below(2)?;
                self.stack.swap(lower, lower + 1);
            }
            Op::Unary { op, from, to } => result = Some(arithmetic::unary(op, from, to, self.pop()?)?),
            Op::Binary { op, ty } => {
                let (b, a) = (self.pop()?, self.pop()?);
                result = Some(machine.binary(op, ty, a, b)?);
            }
            Op::If { test, operands, target, .. } => {
                let b = if operands == 2 { self.pop()? } else { Value::NULL };
                next = if arithmetic::holds(test, self.pop()?, b)? { target } else { next };
            }
            Op::Goto(target) => next = target,
            Op::Switch { table, default } => {
                let cases = &bytecode.switches[table as usize];
                next = cases
                    .binary_search_by_key(&self.pop()?.int()?, |case| case.0)
                    .map_or(default, |found| cases[found].1);
            }
            Op::Return(None) => return Ok(Step::Return(Value::NULL)),
            Op::Return(Some(_)) => return Ok(Step::Return(self.pop()?)),
            Op::New(ty) => result = Some(machine.new_object(ty)?),
            Op::GetField(field) => result = Some(machine.get_field(Some(self.pop()?), field)?),
            Op::PutField(field) => {
                let (value, object) = (self.pop()?, self.pop()?);
                machine.put_field(Some(object), field, value)?;
            }
            Op::GetStatic(field) => result = Some(machine.get_field(None, field)?),
            Op::PutStatic(field) => machine.put_field(None, field, self.pop()?)?,
            Op::NewArray(ty) => result = Some(machine.new_array(ty, self.pop()?.int()?)?),
            // The JVM does all of `multianewarray` at once. Its other steps end with the cast.
            Op::Lengths { count, array, .. } => {
                let lengths = self
                    .pop_many(count.into())?
                    .into_iter()
                    .map(Value::int)
                    .collect::<Result<Vec<_>, _>>()?;
                result = Some(machine.new_arrays(array, &lengths)?);
                next += (next..).take_while(|&step| bytecode.op(step - 1) != Op::CheckCast(array)).count()
                    as Point;
            }
            Op::ArrayLength => result = Some(machine.array_length(self.pop()?)?.into()),
            Op::ArrayLoad(_) => {
                let (index, array) = (self.pop()?.int()?, self.pop()?);
                result = Some(machine.array_get(array, index)?);
            }
            Op::ArrayStore(_) => {
                let (value, index, array) = (self.pop()?, self.pop()?.int()?, self.pop()?);
                machine.array_put(array, index, value)?;
            }
            Op::Invoke(kind, method) => {
                let arguments = self.arguments(
                    program,
                    kind != InvokeKind::Static,
                    program.symbols.method(method).proto,
                )?;
                return machine.invoke(self.class, kind, method, arguments);
            }
            Op::InvokeDynamic { proto, .. } => {
                let arguments = self.arguments(program, false, proto)?;
                return machine.invoke_custom(self.class, self.call_site()?, arguments);
            }
            Op::Throw => return Err(machine.throw(self.pop()?)),
            Op::CheckCast(ty) => machine.check_cast(*result.insert(self.pop()?), ty)?,
            Op::InstanceOf(ty) => result = Some(machine.instance_of(self.pop()?, ty)?.into()),
            // With one thread, a monitor is always free.
            Op::MonitorEnter | Op::MonitorExit => _ = machine.heap.dereference(self.pop()?)?,
            Op::Push(Literal::MethodHandle(_) | Literal::MethodType(_)) | Op::InvokePolymorphic(..) => {
                return Err(Stop::Unsupported(self.instruction(program)).into());
            }
        }
        self.complete(result, next)
    }

    fn resume(&mut self, result: Value) {
        self.stack.truncate(self.unread);
        self.stack.extend(words(result).filter(|_| self.awaits_result));
        self.point += 1;
    }

    fn catch(&mut self, heap: &Heap, exception: Location) -> Result<bool, Stop> {
        for catch in self.bytecode().catches.iter().filter(|catch| catch.points.contains(&self.point)) {
            if catch.class.map_or(Ok(true), |class| heap.is_instance(exception, class))? {
                (self.point, self.stack) = (catch.target, vec![Some(exception.into())]);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn instruction(&self, program: &Program) -> String {
        program.bytecode_text(self.bytecode(), self.point)
    }

    /// The local that was stored, or else the top of the stack. Only arithmetic says that its result is floating.
    fn effect(&self, heap: &Heap) -> Option<String> {
        use crate::program::BinaryOp::{CompareGreater, CompareLess};
        let descriptor = match self.last? {
            Op::Store(_, local) | Op::Increment(local, _) => {
                return Some(format!(
                    "l{local} = {}",
                    view::brief(heap, self.locals[usize::from(local)]?, "I")
                ));
            }
            Op::Binary { op: CompareLess | CompareGreater, .. } => "I",
            Op::Unary { to: ty, .. } | Op::Binary { ty, .. } | Op::Push(Literal::Number(ty, _)) => match ty {
                Number::Float => "F",
                Number::Double => "D",
                _ => "I",
            },
            _ => "I",
        };
        let (height, top) =
            self.stack.iter().enumerate().rev().find_map(|(height, word)| Some((height, (*word)?)))?;
        Some(format!("s{height} = {}", view::brief(heap, top, descriptor)))
    }
}
