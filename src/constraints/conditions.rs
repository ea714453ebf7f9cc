//! Whether the condition of a source or a sink may hold at a call.

use hashbrown::HashSet;

use super::Spot;
use super::builder::Builder;
use super::contracts::{Call, operands_at};
use crate::facts::body::{Value, ValueId};
use crate::facts::heap::call_proto;
use crate::policy::{Constants, Endpoint, Test};
use crate::program::Op;

/// The most values that are traced back from one operand. Beyond them, it may come from anywhere.
const MOST_TRACED: usize = 64;

impl Builder<'_> {
    pub fn applies(&self, endpoint: &Endpoint, call: &Call) -> bool {
        let Some(condition) = &endpoint.condition else { return true };
        let heap = &self.facts.heap;
        operands_at(condition.operand, call.has_receiver, call.operands.len())
            .filter(|&index| {
                condition.class.as_ref().is_none_or(|class| self.is_declared_as(call, index, class))
            })
            .any(|index| {
                let mut objects = heap.members(call.operands[index].1).iter();
                match &condition.test {
                    Test::Overridden => true,
                    Test::Marked(mark) => heap
                        .marks
                        .get(mark.as_str())
                        .is_some_and(|marked| objects.any(|id| marked.possibly.contains(id))),
                    Test::Unmarked(mark) => {
                        let marked = heap.marks.get(mark.as_str()).filter(|_| objects.len() > 0);
                        marked.is_none_or(|marked| objects.any(|id| !marked.surely.contains(id)))
                    }
                    Test::From(constants)
                        if heap.assembled.is_some_and(|only| objects.as_slice() == [only]) =>
                    {
                        self.facts.binding.spells(constants)
                    }
                    Test::From(constants) => self.may_come_from(call.spot, index, constants),
                }
            })
    }

    fn is_declared_as(&self, call: &Call, index: usize, class: &str) -> bool {
        let (program, code) = (self.facts.program, self.facts.method(call.spot.procedure).1);
        let Some(proto) = call_proto(program, code.instructions[call.spot.point as usize].op) else {
            return true;
        };
        let parameter = index
            .checked_sub(call.has_receiver.into())
            .and_then(|index| program.symbols.proto(proto).parameters.get(index));
        parameter.is_some_and(|&ty| program.symbols.descriptor(ty) == class)
    }

    /// Traces an operand back within its method. What comes from elsewhere may be any constant of the program.
    fn may_come_from(&self, spot: Spot, index: usize, constants: &Constants) -> bool {
        let (copy, code) = self.facts.method(spot.procedure);
        let body = &copy.body;
        let Some(operand) = body.operands(spot.point).get(index) else { return true };
        let mut pending = vec![operand.value];
        let mut seen: HashSet<ValueId> = HashSet::new();
        while let Some(value) = pending.pop() {
            if !seen.insert(value) {
                continue;
            }
            let point = match *body.value(value) {
                _ if seen.len() > MOST_TRACED => return true,
                Value::Phi { ref inputs, .. } => {
                    pending.extend(
                        body.phi_inputs(inputs).iter().take(MOST_TRACED + 1).map(|phi| phi.input.value),
                    );
                    if inputs.len() > MOST_TRACED {
                        return true;
                    }
                    continue;
                }
                Value::Parameter { .. } if !self.facts.heap.members(copy.objects_of(value)).is_empty() => {
                    return true;
                }
                Value::Result(point) if !self.facts.heap.members(copy.objects_of(value)).is_empty() => point,
                // A number or null.
                _ => continue,
            };
            let op = code.instructions[point as usize].op;
            let computes = match op {
                Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. } => true,
                Op::Invoke { .. } => copy.site_at(point).is_some_and(|site| {
                    let site = &self.facts.heap.sites[site.index()];
                    site.targets.is_empty() && site.library.iter().all(|call| !call.uses_state)
                }),
                _ => false,
            };
            match &self.facts.binding.constants_loaded(op)[..] {
                texts if texts.iter().any(|text| constants.include(text)) => return true,
                [_, ..] => {}
                [] if computes => pending.extend(body.operands(point).iter().map(|operand| operand.value)),
                // An object that is made here is no constant, though it may build one.
                [] if value == operand.value
                    && matches!(op, Op::New { ty, .. } if ty != self.facts.types.string) => {}
                [] => return true,
            }
        }
        false
    }
}
