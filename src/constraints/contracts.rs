//! What the policy's signatures, sources and sinks ask of a call.

use super::builder::Builder;
use super::cells::Vars;
use super::{Bound, Contract, Limit, Remark, Rule, Seed, Spot, Var};
use crate::cfg::Thrown;
pub(super) use crate::facts::declared_throws;
use crate::facts::heap::{LibraryCall, Part, SetId, Touch};
use crate::policy::declared_levels;
pub(super) use crate::policy::operands_at;
use crate::policy::{Endpoint, MethodEntries, Port, Reach, Signature};

/// One call, as its caller sees it.
pub(super) struct Call<'a> {
    pub spot: Spot,
    pub has_receiver: bool,
    /// The way in which it leaves the program, if it does.
    pub library: Option<&'a LibraryCall<'a>>,
    /// The level and the objects of the receiver, if there is one, and of each argument.
    pub operands: &'a [(Var, SetId)],
    /// What decides whether it happens: `se(i)`, `k_h`, and the checks that come first.
    pub contexts: &'a [Var],
    pub result: (Var, SetId),
    /// Where the level of each class of exception goes.
    pub raised: &'a [(Thrown, Var)],
}

impl Call<'_> {
    pub fn applies(&self, endpoint: &Endpoint) -> bool {
        self.library.is_none_or(|library| library.applies(endpoint))
    }
}

impl<'p> Builder<'p> {
    /// Applies all that the policy says about the callee, but for what its body is typed against.
    pub fn apply_entries(&mut self, call: &Call, entries: &'p MethodEntries) {
        self.apply_sinks(call, entries);
        let seed = |var, level, rule, origin| Seed { var, level, spot: Some(call.spot), rule, origin };
        for source in &entries.sources {
            if !call.applies(source) {
                continue;
            }
            let raised = call.raised.iter().filter(|_| source.port == Port::Exception).map(|&(_, var)| var);
            for var in raised.chain((source.port == Port::Result).then_some(call.result.0)) {
                self.seed(seed(var, source.level, Rule::Source, &source.origin));
            }
        }
        if let Some(declared) = &entries.declassified {
            self.remarks.push((call.spot, Remark::Declassified(declared)));
            for var in call.raised.iter().map(|&(_, var)| var).chain([call.result.0]) {
                self.seed(seed(var, declared.level, Rule::Declassify, &declared.origin));
            }
        }
        let mut contracts: Vec<Contract> =
            entries.signatures.iter().map(|signature| self.contract(call, signature)).collect();
        match contracts.len() {
            0 => {}
            1 => self.add(contracts.remove(0)),
            _ => self.choices.push(contracts),
        }
    }

    fn apply_sinks(&mut self, call: &Call, entries: &'p MethodEntries) {
        for sink in entries.sinks.iter().filter(|sink| !matches!(sink.port, Port::Result | Port::Exception)) {
            if !call.applies(sink) {
                continue;
            }
            let mut terms = Vars::from_slice(call.contexts);
            for index in operands_at(sink.port, call.has_receiver, call.operands.len()) {
                let (level, objects) = call.operands[index];
                // A method that is a sink as a whole sends what it is given, not the fields of its receiver.
                let is_incidental = index == 0 && call.has_receiver && sink.port == Port::Arguments;
                let reach = if is_incidental { Reach::Contents } else { Reach::Fields };
                terms.push(level);
                terms.extend(self.read(Touch { objects, part: Part::Reachable(reach) }));
            }
            let var = self.join(call.spot, &terms, Rule::Sink);
            self.bound(Bound::of_sink(var, call.spot, sink.level, &sink.origin));
        }
    }

    /// `rt(p) ≤ k'_a`, `se(i) ⊔ k_h ≤ k'_h`, and then `k'_r` for the result and the exceptions.
    fn contract(&mut self, call: &Call, signature: &'p Signature) -> Contract<'p> {
        let (spot, origin) = (Some(call.spot), &signature.origin);
        let mut contract = Contract::default();
        let mut bound = |builder: &mut Self, terms: &[Var], level, limit| {
            let var = builder.join(call.spot, terms, Rule::Invoke);
            contract.bounds.push(Bound {
                var,
                level,
                implicit: level,
                spot,
                rule: Rule::Invoke,
                limit,
                origin,
            });
        };
        let declared = declared_levels(call.has_receiver, Some(signature));
        for (index, (&(level, objects), declared)) in call.operands.iter().zip(declared).enumerate() {
            let Some(declared) = declared else { continue };
            let mut terms = self.read(Touch { objects, part: Part::Reachable(Reach::Contents) });
            if let Some(highest) = declared.contents.iter().copied().reduce(|a, b| self.lattice.join(a, b)) {
                bound(self, &std::mem::take(&mut terms), highest, Limit::Elements);
            }
            terms.insert(0, level);
            bound(self, &terms, declared.level, Limit::Argument(index as u8));
        }
        if let Some(level) = signature.heap {
            bound(self, call.contexts, level, Limit::Heap);
        }

        let mut seed =
            |var, level| contract.seeds.push(Seed { var, level, spot, rule: Rule::Signature, origin });
        if let Some(declared) = &signature.returns {
            seed(call.result.0, declared.level);
        }
        // The callee may put anything up to their declared level in the arrays that it takes and gives.
        let arguments = call
            .operands
            .iter()
            .map(|operand| operand.1)
            .zip(declared_levels(call.has_receiver, Some(signature)));
        for (objects, declared) in arguments.chain([(call.result.1, signature.returns.as_ref())]) {
            let mut arrays = vec![objects];
            for &level in declared.iter().flat_map(|declared| &declared.contents) {
                for &objects in &arrays {
                    let cells = self.written(Touch { objects, part: Part::Contents(None) });
                    cells.into_iter().for_each(|cell| seed(cell, level));
                }
                arrays = self.facts.heap.contents_of(&arrays);
            }
        }
        for &(thrown, var) in call.raised {
            declared_throws(self.facts, signature, thrown)
                .at_least
                .into_iter()
                .for_each(|level| seed(var, level));
        }
        contract
    }
}
