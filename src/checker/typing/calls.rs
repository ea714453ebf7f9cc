//! The rules for calls within the program: methods, hubs and class initializers.

use std::rc::Rc;

use super::code::At;
use super::contracts::{Call, declared_throws};
use super::{LOW, Typer, parameters};
use crate::certificate::{Cells, ProcedureId, Term};
use crate::checker::facts::{Cause, Class};
use crate::policy::{Level, declared_levels};
use crate::program::operands::{call_proto, dereferences};
use crate::program::types::has_receiver;

/// The levels that come back from a call.
pub(super) struct Outputs {
    pub result: Term,
    pub raised: Vec<(Class, Term)>,
}

impl Outputs {
    pub fn all(&self, typer: &Typer) -> Term {
        typer.join(self.raised.iter().map(|pair| pair.1).chain([self.result]))
    }
}

impl<'a> Typer<'_, 'a> {
    /// Applies the callee's signature to one call. The last of the operands serves for all that remain.
    fn instantiate(&mut self, callee: ProcedureId, call: &Call) -> Outputs {
        let (facts, signature) = (self.facts, self.facts.signature(callee));
        let argument =
            |index: usize| call.operands.get(index).or(call.operands.last()).map_or(LOW, |operand| operand.0);
        let has_receiver =
            facts.method(callee).is_some_and(|(method, _)| has_receiver(facts.program, method));
        let declared =
            declared_levels(has_receiver, signature).take(facts.procedure(callee).parameters.len());
        for (index, _) in
            declared.enumerate().filter(|&(index, declared)| declared.is_none() && argument(index) != LOW)
        {
            self.require(
                callee,
                "invoke",
                "an argument is higher than the callee's k_a",
                |levels, claims| {
                    let mut claim = claims.arguments.get(index).copied().unwrap_or(0);
                    let grew = levels.raise_level(&mut claim, argument(index));
                    if grew {
                        claims.arguments.resize(claims.arguments.len().max(index + 1), 0);
                        claims.arguments[index] = claim;
                    }
                    grew
                },
            );
        }
        if signature.is_none_or(|signature| signature.heap.is_none()) {
            let reason = "whether the call is made is higher than the callee's k_h";
            self.require(callee, "invoke", reason, |levels, claims| {
                levels.raise_level(&mut claims.context, call.context)
            });
        }

        let (entries, classes) =
            (facts.entries_for_callers(callee), facts.escapes(callee).collect::<Vec<_>>());
        let mut outputs = match entries {
            Some(entries) => self.apply_entries(call, entries, &classes),
            None => Outputs { result: LOW, raised: classes.into_iter().map(|class| (class, LOW)).collect() },
        };
        if entries.is_none_or(|entries| entries.declassified.is_none()) {
            let claims = &self.claims.procedures[callee as usize];
            let apply = |given: Term, term: Term| {
                self.join(parameters(term).map(argument).chain([Level(term.level).into(), given]))
            };
            if signature.is_none_or(|signature| signature.returns.is_none()) {
                outputs.result = apply(outputs.result, claims.result);
            }
            for ((class, given), &term) in outputs.raised.iter_mut().zip(&claims.throws) {
                if signature.is_none_or(|signature| !declared_throws(facts, signature, *class).is_complete) {
                    *given = apply(*given, term);
                }
            }
        }
        outputs
    }

    /// A call that no instruction spells out, with a level for its first parameter and one for all the others.
    pub(super) fn call_indirectly(
        &mut self,
        callee: ProcedureId,
        levels: [Term; 2],
        context: Term,
    ) -> Outputs {
        self.instantiate(callee, &Call::of(self.facts, callee, &levels, context))
    }

    /// A hub's signature is at least each of its targets'.
    pub(super) fn check_hub(&mut self) {
        let (id, facts) = (self.current(), self.facts);
        let count = facts.procedure(id).parameters.len();
        let mut arguments: Vec<Term> = (0..count).map(|index| self.parameter(index)).collect();
        if facts.procedure(id).spreads {
            let rest = self.join(arguments.drain(1..));
            arguments.push(rest);
        }
        let start = Rc::new(self.ordered_at_start());
        let (mut returned, mut thrown) = (Cells::default(), (*start).clone());
        for &target in &facts.trace(id).targets {
            let outputs = self.instantiate(target, &Call::of(facts, target, &arguments, self.context));
            self.give_back(outputs.result, &outputs.raised);
            self.pass_ordered(target, &start, &mut returned, &mut thrown);
        }
        self.leave_ordered(&returned, false);
        self.leave_ordered(&thrown, true);
    }

    /// The first use of a class calls its initializers.
    pub(super) fn initialize(&mut self, at: &mut At, ordered: &mut Rc<Cells>) {
        let Some(site) = at.step.site.as_deref().filter(|site| !site.initializers.is_empty()) else { return };
        let may_fail =
            |facts: &super::Facts, initializer: ProcedureId| facts.escapes(initializer).next().is_some();
        for &initializer in &site.initializers {
            if may_fail(self.facts, initializer) {
                // Only the first use gets the original error, so the error tells whether there was another.
                let started = Level(self.claims.procedures[initializer as usize].started).into();
                let failure = self.call_indirectly(initializer, [LOW; 2], LOW).all(self);
                at.initializer = self.join([at.initializer, started, failure]);
            }
        }
        // Reflection initializes the class that its operands pick.
        let picks = at.operands.iter().copied().filter(|_| !site.library.is_empty());
        let context = self.join(picks.chain([at.se, self.context, at.initializer]));
        for &initializer in &site.initializers {
            self.call_indirectly(
                initializer,
                [LOW; 2],
                if self.silent.contains(&initializer) { LOW } else { context },
            );
            if may_fail(self.facts, initializer) {
                let reason = "who starts an initializer that may fail is higher than is claimed";
                self.require(initializer, "initializer", reason, |levels, claims| {
                    levels.raise_level(&mut claims.started, context)
                });
            }
        }
        self.initialize_in_order(&site.initializers, ordered);
    }

    /// The rule for a call instruction. Gives the level of its result, but for `se`.
    pub(super) fn invoke(&mut self, at: &mut At<'_, 'a>) -> Term {
        let (facts, step) = (self.facts, at.step);
        let Some(site) = step.site.as_deref() else { return LOW };
        let receiver = at.operands.first().copied().unwrap_or(LOW);
        let dispatch = if site.dispatches { receiver } else { LOW };
        let may_fail = step.raises.iter().any(|raise| matches!(raise.cause, Cause::Null | Cause::Operand(_)));
        let call = Call {
            has_receiver: dereferences(at.op),
            proto: call_proto(facts.program, at.op),
            operands: at
                .operands
                .iter()
                .zip(&step.operands)
                .map(|(&term, operand)| (term, &operand.objects[..], operand.from))
                .collect(),
            context: self.join([
                at.se,
                self.context,
                at.initializer,
                dispatch,
                if may_fail { receiver } else { LOW },
            ]),
            result: &step.result,
        };
        let mut result = dispatch;
        for &target in &site.targets {
            let outputs = self.instantiate(target, &call);
            result = self.join([result, outputs.result]);
            at.raised
                .extend(outputs.raised.into_iter().map(|(class, term)| (class, self.join([term, dispatch]))));
        }
        for library in &site.library {
            let (returned, raised) = self.call_library(library, &call, at);
            result = self.join([result, returned]);
            at.library.push(self.join([raised, dispatch]));
        }
        result
    }
}
