//! The rule for a call that leaves the program.
//!
//! The call has one level, its *mix*: the join of its operands, of what it reads, and of what its callbacks give back.
//! Its result, its exceptions and what it writes are all at least that.

use hashbrown::HashSet;

use super::Trust;
use super::code::At;
use super::contracts::Call;
use super::typer::{LOW, Typer};
use crate::body::Value;
use crate::certificate::Term;
use crate::cfg::Thrown;
use crate::facts::declared_throws;
use crate::heap::{LibraryCall, ObjectKind, Part, Touch};
use crate::policy::{MethodEntries, Port, Reach, Signature, vouches_for};
use crate::program::{InvokeKind, Op};

impl<'p> Typer<'_, 'p> {
    /// Gives the levels of the call's result and of its exceptions.
    pub(super) fn call_library(&mut self, effects: &LibraryCall<'p>, call: &Call, at: &At) -> [Term; 2] {
        let mut trusting = [effects.entries, self.facts.heap.procedures[self.procedure.index()].entries]
            .into_iter()
            .flatten();
        match (effects.gap, trusting.find_map(|entries| entries.trusted.as_ref())) {
            (Some(gap), Some(origin)) => self.rely_on(Trust::Trusted(gap, origin)),
            (Some(gap), None) if !effects.entries.is_some_and(vouches_for) => {
                self.refuse("gap", &format!("the instruction {gap}, and the policy does not trust it"));
            }
            _ => {}
        }
        if let (Op::Invoke { method, .. }, true) = (at.op, effects.is_unknown) {
            self.reliance.unknown.insert(method);
        }
        let (facts, place, counts_all) = (self.facts, (self.procedure, at.point), !self.follows_only_data());
        let reads = effects.reads.iter().filter(|&&touch| counts_all || effects.reads_as_data(touch));
        let read = self.join_each(reads, |typer, touch| typer.read(touch.objects, touch.part));
        let operand = |index: usize| match facts.is_mixed(place, effects, index) {
            true if counts_all || effects.takes_as_data(index) => at.operands[index],
            _ => LOW,
        };
        // As data, what is put in a receiver has nothing of the reference to it.
        let apart = usize::from(!counts_all && call.has_receiver && effects.changes_receiver());
        let receiver = self.join((0..apart).map(operand));
        let mut put = self.join((apart..at.operands.len()).map(operand).chain([read]));
        // A callback gets as data even what the call only compares.
        let mut asked = LOW;
        if !(counts_all || effects.detached || effects.callbacks.is_empty()) {
            let read = self.join_each(&effects.reads, |typer, touch| typer.read(touch.objects, touch.part));
            let mixed = (0..at.operands.len()).filter(|&index| facts.is_mixed(place, effects, index));
            asked = self.join(mixed.map(|index| at.operands[index]).chain([read]));
        }
        // What a callback gives back is a constant, or what it was given. So this takes a round or two.
        while let answers = self.call_back(effects, call, at, self.join([put, receiver, asked]))
            && self.order.raise(&mut put, answers)
        {}
        let mix = self.join([put, receiver]);
        for &touch in &effects.writes {
            let level = if Some(touch.objects) == effects.receivers { put } else { mix };
            self.write(touch, [self.join([level, at.se, at.initializer]), self.context], "library");
        }
        let held = if effects.shares.is_empty() { mix } else { put };
        effects.made.iter().for_each(|&made| self.write(Touch::contents(made), [held, LOW], "library"));
        for &(from, to) in &effects.shares {
            let common = self.shared_contents(from);
            self.write(to, [common, LOW], "library");
        }
        if effects.is_step {
            return [LOW, mix];
        }
        let is_declared =
            effects.entries.is_some_and(|entries| declares(entries, |signature| signature.returns.is_some()));
        self.construct(at, self.join([at.se, if is_declared { LOW } else { mix }]));
        effects.entries.map_or([mix; 2], |entries| self.apply_library_entries(entries, call, at, mix))
    }

    /// Runs the callbacks under the mix. Gives the level of what comes back.
    fn call_back(&mut self, effects: &LibraryCall<'p>, call: &Call, at: &At, mix: Term) -> Term {
        let context = self.join([at.se, self.context, at.initializer, mix]);
        let given = self
            .join([mix, effects.entries.map_or(LOW, |entries| self.sources(entries, Port::Callbacks, call))]);
        let callbacks = if self.afford(effects.callbacks.len()) { &effects.callbacks[..] } else { &[] };
        let answers = self.join_each(callbacks, |typer, &callee| {
            // A detached callback does not get the mix in its receiver, whose fields would all have it.
            let is_bounded =
                typer.facts.heap.procedures[callee.index()].entries_for_callers().is_some_and(|entries| {
                    !entries.signatures.is_empty()
                        || entries.sinks.iter().any(|sink| sink.port != Port::Result)
                });
            let is_idle =
                typer.follows_only_data() && !effects.detached && typer.facts.only_compares(effects, callee);
            let receiver = if effects.detached && !is_bounded { LOW } else { given };
            match typer.call_indirectly(callee, [receiver, given], context) {
                _ if is_idle || effects.detached && !effects.takes_results => LOW,
                [result, _] if effects.detached && !effects.catches => result,
                [_, raised] if effects.ignores_results => raised,
                outputs => typer.join(outputs),
            }
        });
        // A sink also sends what it gets by asking its arguments, as with `toString`.
        let sinks = effects
            .entries
            .filter(|_| !effects.detached)
            .into_iter()
            .flat_map(|entries| call.input_sinks(entries));
        sinks.for_each(|sink| self.sink(answers, sink.level, &sink.origin));
        answers
    }

    /// An immutable object has no contents, so its constructor gives its level to the value that `new` made.
    fn construct(&mut self, at: &At, level: Term) {
        let (heap, body, code) = (&self.facts.heap, &at.copy.body, self.facts.method(self.procedure).1);
        let mut receivers = heap.members(at.copy.operand_objects(at.point, 0)).iter();
        let builds = matches!(at.op, Op::Invoke { kind: InvokeKind::Direct, .. })
            && receivers.any(|&id| heap.object(id).kind == ObjectKind::Immutable);
        let (mut copies, mut seen) =
            (Vec::from_iter(builds.then(|| body.operands(at.point)[0].value)), HashSet::new());
        while let Some(value) = copies.pop().filter(|_| self.afford(1)) {
            match *body.value(value) {
                _ if !seen.insert(value) => {}
                Value::Phi { ref inputs, .. } => {
                    copies.extend(body.phi_inputs(inputs).iter().map(|phi| phi.input.value))
                }
                Value::Result(point)
                    if matches!(
                        code.instructions[point as usize].op,
                        Op::Move { .. } | Op::CheckCast { .. }
                    ) =>
                {
                    copies.push(body.operands(point)[0].value);
                }
                _ => self.require_value(value, level, "library"),
            }
        }
    }

    fn apply_library_entries(
        &mut self,
        entries: &'p MethodEntries,
        call: &Call,
        at: &At,
        mix: Term,
    ) -> [Term; 2] {
        let (facts, any) = (self.facts, Thrown { class: self.facts.types.throwable, exact: false });
        let given = self.apply_entries(call, entries, &[any]);
        entries.signatures.iter().for_each(|signature| self.rely_on(Trust::Signature(&signature.origin)));
        let unless = |is_declared: bool| if is_declared { LOW } else { mix };
        let result =
            self.join([given.result, unless(declares(entries, |signature| signature.returns.is_some()))]);
        let declares_throws =
            declares(entries, |signature| declared_throws(facts, signature, any).is_complete);
        let raised = self.join([given.raised[0].1, unless(declares_throws)]);
        let is_constructor = matches!(at.op, Op::Invoke { kind: InvokeKind::Direct, .. });
        for source in call.applying(&entries.sources) {
            // What a constructor gives is its receiver.
            for index in call.at(if is_constructor && source.port == Port::Result {
                Port::Receiver
            } else {
                source.port
            }) {
                for part in [Part::CONTENTS, Part::Fields] {
                    self.write(
                        Touch { objects: call.operands[index].1, part },
                        [source.level.into(), LOW],
                        "source",
                    );
                }
                self.construct(at, if index == 0 { source.level.into() } else { LOW });
            }
        }
        for sink in call.applying(&entries.sinks) {
            let sent = match sink.port {
                Port::Result => [result, at.initializer, self.reachable(call.result, Reach::Fields)],
                Port::Exception => [raised; 3],
                _ => continue,
            };
            self.sink(self.join(sent.into_iter().chain([at.se])), sink.level, &sink.origin);
        }
        [result, raised]
    }
}

/// Whether the policy gives an output its level, in place of the mix.
fn declares(entries: &MethodEntries, has_it: impl FnMut(&Signature) -> bool) -> bool {
    entries.declassified.is_some() || !entries.signatures.is_empty() && entries.signatures.iter().all(has_it)
}
