//! The rule for a call that leaves the program.
//!
//! The call has one level, its *mix*: the join of its operands, of what it reads, and of what its callbacks
//! give back. Its result, its exceptions and what it writes are all at least that.

use super::code::At;
use super::contracts::{Call, declared_throws};
use super::{LOW, Trust, Typer};
use crate::certificate::{Kind, ObjectId, Part, Term};
use crate::checker::facts::{Class, Library, Touch};
use crate::policy::{MethodEntries, Port};
use crate::program::{InvokeKind, Op};

impl<'a> Typer<'_, 'a> {
    /// Gives the levels of the call's result and of its exceptions.
    pub(super) fn call_library(&mut self, effects: &Library<'a>, call: &Call, at: &mut At) -> (Term, Term) {
        let mut trusting = [effects.entries, self.facts.entries(self.current())].into_iter().flatten();
        if let Some((gap, origin)) = effects.gap.zip(trusting.find_map(|entries| entries.trusted.as_ref())) {
            self.rely_on(Trust::Trusted(gap, origin));
        }
        let addressees = self.addressees(effects);
        let narrow = |touch: &'_ Touch| match &addressees {
            Some((state, parts)) if touch.0[..] == [*state] && touch.1 == Part::Contents => parts.clone(),
            _ => vec![touch.1.clone()],
        };
        let read = |touch: &Touch| self.join(narrow(touch).iter().map(|part| self.read(&touch.0, part)));
        let mut mix = self.join(effects.reads.iter().map(read).chain(at.operands.iter().copied()));
        if !effects.callbacks.is_empty() {
            // What a callback gives back is a constant, or what it was given. So one more round settles the mix.
            let answers = self.call_back(effects, call, at, mix);
            mix = self.join([mix, answers]);
            let answers = self.call_back(effects, call, at, mix);
            if self.levels.raise(&mut mix, answers) {
                self.log
                    .refuse("callback", || "the callbacks give back more than they were taken to".to_owned());
            }
        }

        let written = self.join([mix, at.se, at.initializer]);
        for touch in &effects.writes {
            narrow(touch)
                .iter()
                .for_each(|part| self.write(&touch.0, part, written, self.context, "library"));
        }
        self.write(&effects.made, &Part::Contents, mix, LOW, "library");
        for sides in &effects.shares {
            let objects = sides.concat();
            let common = self.join(
                self.storages(&objects, &Part::Contents).into_iter().map(|id| self.cell(id, &Part::Contents)),
            );
            self.write(&objects, &Part::Contents, common, LOW, "library");
        }
        // An immutable object has no contents, so its constructor gives its level to the reference itself.
        at.built = self.join([
            at.built,
            at.se,
            if effects.entries.is_some_and(declares_result) { LOW } else { mix },
        ]);
        effects.entries.map_or((mix, mix), |entries| self.apply_library_entries(entries, call, at, mix))
    }

    /// Runs the callbacks under the mix. Gives the level of what comes back.
    fn call_back(&mut self, effects: &Library<'a>, call: &Call, at: &At, mix: Term) -> Term {
        let context = self.join([at.se, self.context, at.initializer, mix]);
        let given = self
            .join([mix, effects.entries.map_or(LOW, |entries| self.sources(entries, Port::Callbacks, call))]);
        let mut answers = LOW;
        for &callee in &effects.callbacks {
            // A detached callback does not get the mix in its receiver, whose fields would all have it.
            let is_bounded = self.facts.entries_for_callers(callee).is_some_and(|entries| {
                !entries.signatures.is_empty() || entries.sinks.iter().any(|sink| sink.port != Port::Result)
            });
            let outputs = self.call_indirectly(
                callee,
                [if effects.detached && !is_bounded { LOW } else { given }, given],
                context,
            );
            if !effects.detached || effects.takes_results {
                answers = self.join([
                    answers,
                    if effects.detached && !effects.catches { outputs.result } else { outputs.all(self) },
                ]);
            }
        }
        // A sink also sends what it gets by asking its arguments, as with `toString`.
        for entries in effects.entries.filter(|_| !effects.detached).into_iter() {
            self.input_sinks(entries, call)
                .into_iter()
                .for_each(|sink| self.sink(answers, sink.level, &sink.origin));
        }
        answers
    }

    /// If the call touches only the entries of some state for known classes: that state, and those entries.
    fn addressees(&self, effects: &Library) -> Option<(ObjectId, Vec<Part>)> {
        let (facts, (mark, objects, state)) = (self.facts, effects.addressed.as_ref()?);
        let mut classes = Vec::new();
        for &id in objects {
            let before = classes.len();
            classes.extend(facts.info(id).class);
            if classes.len() == before && self.marks.has(facts, id, &mark.name) {
                for &held in facts.held(id, &Part::Contents) {
                    match facts.info(held) {
                        info if info.kind == Kind::Class => classes.push(facts.named_class(held)?),
                        info if info.ty == facts.types.class || !info.is_exact() => return None,
                        _ => {}
                    }
                }
            }
            (classes.len() > before).then_some(())?;
        }
        (!classes.is_empty())
            .then(|| (*state, classes.into_iter().map(|class| Part::Index(class.0 as i32)).collect()))
    }

    fn apply_library_entries(
        &mut self,
        entries: &'a MethodEntries,
        call: &Call,
        at: &mut At,
        mix: Term,
    ) -> (Term, Term) {
        let (facts, any) = (self.facts, Class::below(self.facts.types.throwable));
        let given = self.apply_entries(call, entries, &[any]);
        entries.signatures.iter().for_each(|signature| self.rely_on(Trust::Signature(&signature.origin)));
        let is_complete = |signature| declared_throws(facts, signature, any).is_complete;
        let declares_throws = entries.declassified.is_some()
            || !entries.signatures.is_empty() && entries.signatures.iter().all(is_complete);
        let result = self.join([given.result, if declares_result(entries) { LOW } else { mix }]);
        let raised = self.join([given.raised[0].1, if declares_throws { LOW } else { mix }]);

        let is_constructor = matches!(at.op, Op::Invoke { kind: InvokeKind::Direct, .. });
        for source in &entries.sources {
            // What a constructor gives is its receiver.
            let port =
                if is_constructor && source.port == Port::Result { Port::Receiver } else { source.port };
            for index in if self.applies(source, call) { call.at(port) } else { 0..0 } {
                for part in [Part::Contents, Part::Fields] {
                    self.write(call.operands[index].1, &part, source.level.into(), LOW, "source");
                }
                at.built = self.join([at.built, if index == 0 { source.level.into() } else { LOW }]);
            }
        }
        for sink in &entries.sinks {
            let sent = match sink.port {
                _ if !self.applies(sink, call) => continue,
                Port::Result => {
                    self.join([result, at.initializer, self.read(call.result, &Part::Everything)])
                }
                Port::Exception => raised,
                _ => continue,
            };
            self.sink(self.join([at.se, sent]), sink.level, &sink.origin);
        }
        (result, raised)
    }
}

fn declares_result(entries: &MethodEntries) -> bool {
    let mut signatures = entries.signatures.iter();
    entries.declassified.is_some()
        || signatures.len() > 0 && signatures.all(|signature| signature.returns.is_some())
}
