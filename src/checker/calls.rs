//! The rules for calls within the program: methods, hubs and class initializers.

use super::code::At;
use super::contracts::{Call, Outputs};
use super::typer::{LOW, Typer, entry, parameters};
use crate::certificate::Term;
use crate::cfg::Thrown;
use crate::facts::{Cause, Cell, declared_throws};
use crate::heap::{ProcedureId, Site};
use crate::policy::{Level, declared_levels};
use crate::program::operands::dereferences;

impl<'t, 'p> Typer<'t, 'p> {
    /// Applies the callee's signature to one call.
    fn instantiate(&mut self, callee: ProcedureId, call: &Call) -> Outputs {
        let (facts, procedure) = (self.facts, &self.facts.heap.procedures[callee.index()]);
        let (signature, entries, classes) =
            (procedure.signature, procedure.entries_for_callers(), facts.escapes(callee));
        let argument = |index: usize| call.operands.get(index).map_or(LOW, |operand| operand.0);
        self.reach(callee);
        let declared = declared_levels(call.has_receiver, signature).take(procedure.parameters.len());
        for (index, _) in declared.enumerate().filter(|(_, declared)| declared.is_none()) {
            self.require((callee, argument(index)), ("invoke", "the callee's k_a"), |order, claims| {
                order.raise_level(entry(&mut claims.arguments, index), argument(index))
            });
        }
        if signature.is_none_or(|signature| signature.heap.is_none()) {
            self.require((callee, call.context), ("invoke", "the callee's k_h"), |order, claims| {
                order.raise_level(&mut claims.context, call.context)
            });
        }
        let mut outputs = match entries {
            Some(entries) => self.apply_entries(call, entries, classes),
            None => Outputs { result: LOW, raised: classes.iter().map(|&class| (class, LOW)).collect() },
        };
        if entries.is_none_or(|entries| entries.declassified.is_none()) {
            let claims = self.claimed(callee);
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

    /// A call that no instruction spells out, with a level for its first parameter and one for all the others. Gives
    /// the level of its result, and that of all its exceptions.
    pub(super) fn call_indirectly(
        &mut self,
        callee: ProcedureId,
        levels: [Term; 2],
        context: Term,
    ) -> [Term; 2] {
        let mut call = Call::of(self.facts, callee, &levels, self.deciding(context));
        if call.has_receiver {
            call.operands[0].0 = self.deciding(call.operands[0].0);
        }
        let Outputs { result, raised } = self.instantiate(callee, &call);
        [result, self.join(raised.iter().map(|pair| pair.1))]
    }

    /// A hub's signature is at least each of its targets'.
    pub(super) fn check_hub(&mut self) {
        let (facts, hub) = (self.facts, &self.facts.heap.procedures[self.procedure.index()]);
        let mut arguments: Vec<Term> =
            (0..hub.parameters.len()).map(|index| self.order.parameter(index)).collect();
        if let (true, &[all]) = (hub.spreads, &arguments[..]) {
            arguments.insert(0, self.deciding(all));
        }
        for &target in &hub.targets {
            let outputs = self.instantiate(target, &Call::of(facts, target, &arguments, self.context));
            self.give_back(outputs.result, &outputs.raised);
        }
    }

    /// `k_r` of the current procedure must be at least these levels.
    pub(super) fn give_back(&mut self, result: Term, raised: &[(Thrown, Term)]) {
        let (id, facts) = (self.procedure, self.facts);
        self.require((id, result), ("return", "the result"), |order, own| {
            order.raise(&mut own.result, result)
        });
        for (index, term) in
            raised.iter().filter_map(|&(class, term)| Some((facts.escape_index(id, class)?, term)))
        {
            self.require((id, term), ("throw", "an exception"), |order, own| {
                order.raise(entry(&mut own.throws, index), term)
            });
        }
    }

    /// The first use of a class calls its initializers.
    pub(super) fn initialize(&mut self, site: &Site, at: &mut At) {
        let (facts, initializers) = (self.facts, site.initializers.iter().copied());
        let failing = initializers.clone().filter(|&initializer| !facts.escapes(initializer).is_empty());
        // Only the first use gets the original error, so the error tells whether there was another.
        at.initializer = self.join_each(failing.clone(), |typer, initializer| {
            let ([_, failure], started) =
                (typer.call_indirectly(initializer, [LOW; 2], LOW), typer.cell(Cell::Started(initializer)));
            typer.deciding(typer.join([failure, started]))
        });
        // Reflection initializes the class that its operands pick.
        let picks = at.operands.iter().copied().filter(|_| !site.library.is_empty());
        let context = self.deciding(self.join(picks.chain([at.se, self.context, at.initializer])));
        for initializer in initializers {
            self.call_indirectly(
                initializer,
                [LOW; 2],
                if facts.is_silent(initializer) { LOW } else { context },
            );
        }
        failing
            .for_each(|initializer| self.raise_cell(Cell::Started(initializer), context, LOW, "initializer"));
    }

    /// The rule for a call instruction. Gives the level of its result, but for `se`.
    pub(super) fn invoke(&mut self, site: &'t Site<'p>, at: &mut At) -> Term {
        let (copy, receiver) = (at.copy, at.operands.first().copied().unwrap_or(LOW));
        let receiver = self.deciding(receiver);
        let dispatch = if site.dispatches { receiver } else { LOW };
        let may_fail = at.raises.iter().any(|raise| matches!(raise.cause, Cause::Null | Cause::Operand(_)));
        let call = Call {
            has_receiver: dereferences(at.op),
            library: None,
            operands: at
                .operands
                .iter()
                .enumerate()
                .map(|(index, &term)| (term, copy.operand_objects(at.point, index)))
                .collect(),
            context: self.join([
                at.se,
                self.context,
                at.initializer,
                dispatch,
                if may_fail { receiver } else { LOW },
            ]),
            result: copy.objects_of(copy.body.result(at.point)),
        };
        let mut result = dispatch;
        for &target in &site.targets {
            let outputs = self.instantiate(target, &call);
            result = self.join([result, outputs.result]);
            at.raised
                .extend(outputs.raised.into_iter().map(|(class, term)| (class, self.join([term, dispatch]))));
        }
        for library in &site.library {
            let [returned, raised] =
                self.call_library(library, &Call { library: Some(library), ..call.clone() }, at);
            result = self.join([result, returned]);
            at.library.push(self.join([raised, dispatch]));
        }
        result
    }
}
