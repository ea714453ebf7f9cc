//! What the policy's signatures, sources and sinks ask of a call.

use smallvec::SmallVec;

use super::Trust;
use super::typer::{LOW, Typer};
use crate::certificate::Term;
use crate::cfg::Thrown;
use crate::facts::{Facts, declared_throws};
use crate::heap::{LibraryCall, ProcedureId, SetId};
use crate::policy::{Endpoint, Level, MethodEntries, Port, Reach, Signature, declared_levels, operands_at};
use crate::program::types::has_receiver;

/// One call, as its caller sees it.
#[derive(Clone)]
pub(super) struct Call<'c> {
    pub has_receiver: bool,
    /// The way in which it leaves the program, if it does.
    pub library: Option<&'c LibraryCall<'c>>,
    /// The level and the objects of the receiver, if there is one, and of each argument.
    pub operands: SmallVec<[(Term, SetId); 4]>,
    /// What decides whether it happens.
    pub context: Term,
    pub result: SetId,
}

/// The levels that come back from a call: `k'_r[n]`, and `k'_r[e]` for each class.
pub(super) struct Outputs {
    pub result: Term,
    pub raised: SmallVec<[(Thrown, Term); 4]>,
}

impl Call<'_> {
    /// A call with any objects that the callee takes. The last of the levels serves for all that remain.
    pub fn of(facts: &Facts, callee: ProcedureId, levels: &[Term], context: Term) -> Self {
        let (procedure, levels) =
            (&facts.heap.procedures[callee.index()], levels.iter().chain(levels.last().into_iter().cycle()));
        let has_receiver = procedure.method.as_ref().is_some_and(|copy| has_receiver(facts.program, copy.id));
        let operands = levels.copied().zip(procedure.parameters.iter().copied()).collect();
        Call { has_receiver, library: None, operands, context, result: procedure.returned }
    }

    /// The operands that a port names.
    pub fn at(&self, port: Port) -> std::ops::Range<usize> {
        operands_at(port, self.has_receiver, self.operands.len())
    }

    /// Those of the sources or the sinks whose conditions may hold.
    pub fn applying<'e>(&self, endpoints: &'e [Endpoint]) -> impl Iterator<Item = &'e Endpoint> {
        endpoints.iter().filter(|endpoint| self.library.is_none_or(|library| library.applies(endpoint)))
    }

    /// The sinks on what the call is given.
    pub fn input_sinks<'e>(&self, entries: &'e MethodEntries) -> impl Iterator<Item = &'e Endpoint> {
        self.applying(&entries.sinks).filter(|sink| !matches!(sink.port, Port::Result | Port::Exception))
    }
}

impl<'p> Typer<'_, 'p> {
    /// The level of the sources on a port.
    pub(super) fn sources(&self, entries: &MethodEntries, port: Port, call: &Call) -> Term {
        self.join(
            call.applying(&entries.sources)
                .filter(|source| source.port == port)
                .map(|source| source.level.into()),
        )
    }

    /// Applies all that the policy says about the callee, but for what its body is typed against. Gives what it adds
    /// to the result, and to each class of exception.
    pub(super) fn apply_entries(
        &mut self,
        call: &Call,
        entries: &'p MethodEntries,
        classes: &[Thrown],
    ) -> Outputs {
        for sink in call.input_sinks(entries) {
            for index in call.at(sink.port) {
                // A method that is a sink as a whole sends what it is given, not the fields of its receiver.
                let is_incidental = index == 0 && call.has_receiver && sink.port == Port::Arguments;
                let held = self.reachable(
                    call.operands[index].1,
                    if is_incidental { Reach::Contents } else { Reach::Fields },
                );
                self.sink(self.join([call.operands[index].0, held]), sink.level, &sink.origin);
            }
            self.sink(call.context, sink.level, &sink.origin);
        }
        entries
            .declassified
            .iter()
            .for_each(|declared| self.rely_on(Trust::Declassified(declared.level, &declared.origin)));
        let both = entries.declassified.as_ref().map_or(LOW, |declared| declared.level.into());
        let signature = self.fit(call, entries, classes);
        let returns = signature
            .and_then(|signature| signature.returns.as_ref())
            .map_or(LOW, |declared| declared.level.into());
        let thrown = self.join([both, self.sources(entries, Port::Exception, call)]);
        let declared =
            |class| signature.and_then(|signature| declared_throws(self.facts, signature, class).at_least);
        Outputs {
            result: self.join([both, returns, self.sources(entries, Port::Result, call)]),
            raised: classes
                .iter()
                .map(|&class| (class, self.join([thrown, declared(class).map_or(LOW, Term::from)])))
                .collect(),
        }
    }

    /// `rt(p) ≤ k'_a` and `se(i) ⊔ k_h ≤ k'_h`, for one declared signature.
    fn premises(&mut self, call: &Call, signature: &Signature) -> Vec<(Term, Level)> {
        let mut premises = Vec::from_iter(signature.heap.map(|level| (call.context, level)));
        for (&(term, objects), declared) in
            call.operands.iter().zip(declared_levels(call.has_receiver, Some(signature)))
        {
            let Some(declared) = declared else { continue };
            let highest = declared.contents.iter().copied().reduce(|a, b| self.order.lattice.join(a, b));
            premises.extend([
                (term, declared.level),
                (self.reachable(objects, Reach::Contents), highest.unwrap_or(declared.level)),
            ]);
        }
        premises
    }

    /// The call takes the declared signature with the lowest outputs among those that it fits, and must fit one.
    fn fit(&mut self, call: &Call, entries: &'p MethodEntries, classes: &[Thrown]) -> Option<&'p Signature> {
        let (facts, lattice) = (self.facts, self.order.lattice);
        let arrays = |signature: &'p Signature| {
            let operands = call
                .operands
                .iter()
                .map(|operand| operand.1)
                .zip(declared_levels(call.has_receiver, Some(signature)));
            operands
                .chain([(call.result, signature.returns.as_ref())])
                .filter_map(|(objects, declared)| Some((objects, declared?)))
        };
        let each: Vec<_> =
            entries.signatures.iter().map(|signature| (signature, self.premises(call, signature))).collect();
        let rank = |(signature, premises): &&(&'p Signature, Vec<(Term, Level)>)| {
            let thrown =
                classes.iter().filter_map(|&class| declared_throws(facts, signature, class).at_least);
            let outputs =
                arrays(signature).flat_map(|(_, declared)| declared.contents.iter().copied()).chain(thrown);
            let outputs = outputs.chain(signature.returns.as_ref().map(|declared| declared.level));
            let height: usize = outputs
                .map(|output| lattice.levels().filter(|&level| lattice.leq(level, output)).count())
                .sum();
            (premises.iter().any(|&(term, level)| !lattice.leq(self.order.highest(term), level)), height)
        };
        let (signature, premises) =
            if let [only] = &each[..] { only } else { each.iter().min_by_key(rank)? };
        premises.iter().for_each(|&(term, level)| self.bound(term, level, "invoke", &signature.origin));
        // The callee may put anything up to their declared level in the arrays that it takes and gives. The others'
        // arrays are met too, so that the numbers of the cells do not depend on which signature fits.
        for (other, _) in &each {
            for (objects, declared) in arrays(other) {
                let mut declared = declared.clone();
                declared
                    .contents
                    .iter_mut()
                    .filter(|_| !std::ptr::eq(*other, *signature))
                    .for_each(|level| *level = lattice.bottom());
                self.fill_arrays(objects, &declared, |_, _, _| ());
            }
        }
        Some(signature)
    }
}
