//! What the code around a reflective call declares: the types of its operands, and the cast that follows it.

use super::Outside;
use super::library::CallId;
use crate::body::{Body, Known, Value, ValueId, Written, written};
use crate::program::operands::call_proto;
use crate::program::types::parameter_types;
use crate::program::{Access, Answer, Code, MethodId, Op, Point, Program, TypeId};

/// How many instructions may lie between a call and its cast, and how many values may meet in an operand.
const MOST_FOLLOWED: usize = 16;
/// How many methods may return an object before one casts it.
const MOST_RETURNS: u8 = 2;

impl Outside<'_, '_> {
    /// The instruction that computes an operand of the call. The receiver counts.
    pub(super) fn maker_of(&self, call: CallId, operand: usize) -> Option<(Op, Point)> {
        let (procedure, point) = self.place_of(call);
        let copy = self.copy_of(procedure);
        maker(&copy.body, self.heap.bodies.code(copy.id), point, operand)
    }

    /// The class of which an operand is the literal.
    pub(super) fn class_literal(&self, call: CallId, operand: usize) -> Option<TypeId> {
        let (Op::ConstClass { ty, .. }, _) = self.maker_of(call, operand)? else { return None };
        Some(ty)
    }

    /// The length of an array that is made for the call. Null, or no such operand, counts as empty.
    pub(super) fn array_length(&self, call: CallId, operand: usize) -> Option<usize> {
        let (procedure, point) = self.place_of(call);
        let body = &self.copy_of(procedure).body;
        if body.operands(point).get(operand).is_none_or(|array| body.known(array.value) == Known::Integer(0))
        {
            return Some(0);
        }
        match self.maker_of(call, operand)? {
            (Op::NewArray { .. }, at) => body.known(body.operands(at)[0].value).integer()?.try_into().ok(),
            (Op::FilledNewArray { elements, .. }, _) => Some(elements.len.into()),
            _ => None,
        }
    }

    /// Whether an operand is a new array, or a final field that only gets one. So it is not null.
    pub(super) fn is_new_array(&self, call: CallId, operand: usize) -> bool {
        let (program, bodies) = (self.program, self.heap.bodies);
        let allocates = |maker| matches!(maker, Some((Op::NewArray { .. } | Op::FilledNewArray { .. }, _)));
        let Some((Op::StaticGet { field, .. }, _)) = self.maker_of(call, operand) else {
            return allocates(self.maker_of(call, operand));
        };
        let Some(id) = program.resolve_field(field) else { return false };
        let (definition, mut stored) = (&program.fields[id.index()], Vec::new());
        for method in program.classes[definition.class.index()].methods.clone().map(MethodId) {
            let Some(code) = &program.methods[method.index()].code else { continue };
            for (point, at) in (0..).zip(&code.instructions) {
                if matches!(at.op, Op::StaticPut { field, .. } if program.resolve_field(field) == Some(id)) {
                    stored.push(maker(bodies.get(method), code, point, 0));
                }
            }
        }
        definition.access.has(Access::FINAL) && !stored.is_empty() && stored.into_iter().all(allocates)
    }

    /// A class that an operand is sure to extend. The verifier does not check interfaces, so they do not count.
    pub(super) fn declared_class(&self, call: CallId, operand: usize) -> TypeId {
        let (program, (procedure, point), object) = (self.program, self.place_of(call), self.types.object);
        let (copy, symbols) = (self.copy_of(procedure), &program.symbols);
        let (body, code) = (&copy.body, self.heap.bodies.code(copy.id));
        let mut values: Vec<ValueId> = body.operands(point).get(operand).iter().map(|it| it.value).collect();
        let (mut common, mut next) = (None, 0);
        while let Some(&value) = values.get(next) {
            next += 1;
            let mut follow = |value| values.extend((!values.contains(&value)).then_some(value));
            let declared = match *body.value(value) {
                _ if next > MOST_FOLLOWED => return object,
                _ if body.known(value) == Known::Integer(0) => continue,
                Value::Parameter { index, .. } => parameter_types(program, copy.id).nth(index.into()),
                Value::Phi { ref inputs, .. } => {
                    body.phi_inputs(inputs).iter().for_each(|phi| follow(phi.input.value));
                    continue;
                }
                Value::Result(at) => match code.instructions[at as usize].op {
                    Op::Move { .. } | Op::MoveResult { .. } => {
                        follow(body.operands(at)[0].value);
                        continue;
                    }
                    Op::CheckCast { ty, .. } | Op::New { ty, .. } => Some(ty),
                    Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } => {
                        Some(symbols.field(field).ty)
                    }
                    op => call_proto(program, op).map(|proto| symbols.proto(proto).result),
                },
                Value::Undefined | Value::Pair { .. } => None,
            };
            let Some(declared) = declared else { return object };
            let covers = |&above: &TypeId| {
                !program.may_be_interface(above)
                    && common.is_none_or(|other| program.is_subtype(other, above) == Answer::Yes)
            };
            common = program.supertypes(declared).into_iter().find(covers).or(Some(object));
        }
        common.unwrap_or(object)
    }

    /// The types to which the call's result is cast before anything is decided. None if it may go without a cast.
    pub(super) fn casts_after(&self, call: CallId) -> Option<Vec<TypeId>> {
        let (procedure, point) = self.place_of(call);
        let mut casts = Vec::new();
        find_casts(self.program, self.copy_of(procedure).id, point, MOST_RETURNS, &mut casts)?;
        Some(casts)
    }
}

fn maker(body: &Body, code: &Code, point: Point, operand: usize) -> Option<(Op, Point)> {
    let value = body.original(code, body.operands(point).get(operand)?.value);
    let Value::Result(source) = *body.value(value) else { return None };
    Some((code.instructions[source as usize].op, source))
}

fn find_casts(
    program: &Program,
    method: MethodId,
    call: Point,
    returns: u8,
    casts: &mut Vec<TypeId>,
) -> Option<()> {
    let definition = &program.methods[method.index()];
    match first_use(definition.code.as_ref()?, call)? {
        Op::CheckCast { ty, .. } => casts.extend((!casts.contains(&ty)).then_some(ty)),
        _ if program.overrides(definition.class).contains(&method) => return None,
        _ => {
            let (own, mut is_called) = (program.symbols.method(definition.reference), false);
            for (caller, code) in (0..).map(MethodId).zip(&program.methods) {
                for (point, at) in (0..).zip(code.code.iter().flat_map(|code| &code.instructions)) {
                    if let Op::Invoke { method, .. } = at.op
                        && let named = program.symbols.method(method)
                        && (named.name, named.proto) == (own.name, own.proto)
                        && program.may_overlap(named.class, own.class)
                    {
                        find_casts(program, caller, point, returns.checked_sub(1)?, casts)?;
                        is_called = true;
                    }
                }
            }
            is_called.then_some(())?;
        }
    }
    Some(())
}

/// The cast or the return that the result of a call meets before any branch.
fn first_use(code: &Code, call: Point) -> Option<Op> {
    let Op::MoveResult { dst, .. } = code.instructions.get(call as usize + 1)?.op else { return None };
    let (mut holders, mut point) = (vec![dst], call + 2);
    for _ in 0..MOST_FOLLOWED {
        let op = code.instructions.get(point as usize)?.op;
        point += 1;
        match op {
            Op::CheckCast { object: register, .. } | Op::Return { src: register, .. }
                if holders.contains(&register) =>
            {
                return Some(op);
            }
            Op::Move { dst, src, .. } if holders.contains(&src) => holders.push(dst),
            Op::Goto { target } => point = target,
            Op::If { .. } | Op::Switch { .. } | Op::Throw { .. } | Op::Return { .. } | Op::ReturnVoid => {
                break;
            }
            _ => {
                if let Written::Register { register, .. } = written(op) {
                    holders.retain(|&holder| holder != register);
                }
            }
        }
    }
    None
}
