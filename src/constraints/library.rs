//! The rule for a call that leaves the program.
//!
//! The call has one level, its *mix*: the join of its operands, of what it reads, and of what its
//! callbacks give back. Its result, its exceptions and what it writes are all at least that.

use smallvec::smallvec;

use super::calls::Instance;
use super::cells::Vars;
use super::contracts::{Call, declared_throws, operands_at};
use super::method::Typer;
use super::{Bound, Remark, Rule, Seed, Spot, Term, Var};
use crate::cfg::Thrown;
use crate::facts::body::{Value, ValueId};
use crate::facts::heap::{LibraryCall, ObjectKind, Part, ProcedureId, Touch};
use crate::policy::{MethodEntries, Port, Reach, vouches_for};
use crate::program::{InvokeKind, Op, Point};

/// The level of a call, twice: the two differ only in their channels.
struct Mix {
    all: Var,
    /// Here the reference to a framework's receiver is no data. An object that is secret as a whole gets nothing
    /// new from being used, and it may be one that all callbacks share.
    for_receiver: Var,
    /// Here all is data, as it is for a callback that gets it: `equals` may keep the key that it is asked about.
    for_callbacks: Var,
}

impl<'p> Typer<'_, 'p> {
    /// Gives the level of the call's exceptions.
    pub fn call_library(&mut self, effects: &'p LibraryCall<'p>, call: &Call, initializer: Var) -> Var {
        let call = &Call { library: Some(effects), ..*call };
        let (spot, point, rule) = (call.spot, call.spot.point, Rule::Library);
        self.remark_on(effects, point);
        let entries = effects.entries;
        let Mix { all: mix, for_receiver, for_callbacks } = self.mix(effects, call);
        let (se, context) = (self.se(point), self.layout.context);
        if !effects.callbacks.is_empty() {
            let context = self.out.join(spot, &[se, context, initializer], Rule::Invoke);
            self.out.flow(mix, context, point, Rule::Callback);
            let given = self.given_to_callbacks(entries, call, for_callbacks);
            self.call_back(effects, call, given, context, for_receiver);
        }
        let to_receiver = |touch: &Touch| mix != for_receiver && Some(touch.objects) == effects.receivers;
        for (level, is_receiver) in [(mix, false), (for_receiver, true)] {
            let touches = effects.writes.iter().filter(|touch| to_receiver(touch) == is_receiver);
            let cells: Vars = touches.flat_map(|&touch| self.out.written(touch)).collect();
            self.out.write(spot, &[level, se, initializer], context, &cells, rule);
        }
        if let Some(objects) = effects.made {
            let cells = self.out.written(Touch { objects, part: Part::Contents(None) });
            let level = if effects.shares.is_empty() { mix } else { for_receiver };
            self.out.write(spot, &[level], Var::BOTTOM, &cells, rule);
        }
        effects.shares.iter().for_each(|&(from, to)| self.share(point, from, to));
        if effects.is_step {
            return mix;
        }

        let constructed = self.constructed_values(point);
        let mut results: Vars = smallvec![call.result.0];
        results.extend(constructed.iter().copied());
        constructed.into_iter().for_each(|value| self.out.flow(se, value, point, rule));
        if !entries.is_some_and(declares_result) {
            results.iter().for_each(|&result| self.out.flow(mix, result, point, rule));
        }
        match entries {
            Some(entries) => self.apply_library_entries(entries, call, mix, &results),
            None => mix,
        }
    }

    /// Joins the operands and the reads.
    fn mix(&mut self, effects: &LibraryCall, call: &Call) -> Mix {
        let (spot, rule) = (call.spot, Rule::Library);
        let changes_receiver = call.has_receiver && effects.changes_receiver();
        let (mut inputs, mut deciding, mut receiver) = (Vars::new(), Vars::new(), Var::BOTTOM);
        for (index, &(level, _)) in call.operands.iter().enumerate() {
            if !self.out.facts.is_mixed((spot.procedure, spot.point), effects, index) {
                continue;
            }
            let is_data = effects.takes_as_data(index);
            let is_receiver = index == 0 && changes_receiver;
            if is_data && is_receiver {
                receiver = level;
            }
            if is_data && !is_receiver { &mut inputs } else { &mut deciding }.push(level);
        }
        for &touch in &effects.reads {
            if effects.reads_as_data(touch) { &mut inputs } else { &mut deciding }
                .extend(self.out.read(touch));
        }
        deciding.retain(|&mut level| level != Var::BOTTOM);
        let for_receiver = if effects.callbacks.is_empty() && deciding.is_empty() {
            self.out.join_if_needed(spot, &inputs, rule)
        } else {
            self.out.join(spot, &inputs, rule)
        };
        self.out.flow_all(&deciding, for_receiver, spot.point, Rule::Select);
        let all = self.out.join_if_needed(spot, &[for_receiver, receiver], rule);
        deciding.retain(|_| !effects.detached && !effects.callbacks.is_empty());
        deciding.push(all);
        Mix { all, for_receiver, for_callbacks: self.out.join_if_needed(spot, &deciding, rule) }
    }

    /// Runs the callbacks on `given`. What comes back goes to `mix`.
    fn call_back(&mut self, effects: &'p LibraryCall<'p>, call: &Call, given: Var, context: Var, mix: Var) {
        let (spot, point) = (call.spot, call.spot.point);
        if effects.detached {
            let result = if effects.takes_results { mix } else { Var::BOTTOM };
            let outputs = [result, if effects.catches { result } else { Var::BOTTOM }];
            return effects
                .callbacks
                .iter()
                .for_each(|&callee| self.call_later(spot, callee, given, context, outputs));
        }
        // A sink also sends what it gets by asking its arguments, as with `toString`.
        let mut answers = mix;
        for sink in effects.entries.iter().flat_map(|entries| &entries.sinks) {
            if !matches!(sink.port, Port::Result | Port::Exception) && call.applies(sink) {
                if answers == mix {
                    answers = self.variable(Term::Join);
                    self.out.flow(answers, mix, point, Rule::Library);
                }
                self.out.bound(Bound::of_sink(answers, spot, sink.level, &sink.origin));
            }
        }
        let mut compared = None;
        for &callee in &effects.callbacks {
            let answer = if self.out.facts.only_compares(effects, callee) {
                *compared.get_or_insert_with(|| {
                    let answer = self.variable(Term::Join);
                    self.out.flow(answer, answers, point, Rule::Select);
                    answer
                })
            } else {
                answers
            };
            let result = if effects.ignores_results { self.variable(Term::Join) } else { answer };
            self.out.call_apart(spot, callee, given, context, [result, answer]);
        }
    }

    /// The mix, and the sources on the call's callbacks.
    fn given_to_callbacks(&mut self, entries: Option<&'p MethodEntries>, call: &Call, mix: Var) -> Var {
        let mut given = mix;
        for source in entries.iter().flat_map(|entries| &entries.sources) {
            if source.port == Port::Callbacks && call.applies(source) {
                given = self.out.join(call.spot, &[given], Rule::Library);
                let (level, origin) = (source.level, &source.origin);
                self.out.seed(Seed { var: given, level, spot: Some(call.spot), rule: Rule::Source, origin });
            }
        }
        given
    }

    /// A detached callback gets the mix in its parameters, but not in its receiver, whose fields would all have it.
    fn call_later(
        &mut self,
        spot: Spot,
        callee: ProcedureId,
        mix: Var,
        context: Var,
        [result, raised]: [Var; 2],
    ) {
        let entries = self.out.facts.heap.procedures[callee.index()].entries_for_callers();
        let bounds_arguments = |entries: &MethodEntries| {
            !entries.signatures.is_empty() || entries.sinks.iter().any(|sink| sink.port != Port::Result)
        };
        if entries.is_some_and(bounds_arguments) {
            return self.out.call_indirectly(spot, callee, mix, context, result);
        }
        let arguments = &[Var::BOTTOM, mix];
        self.out.instantiate(
            callee,
            &Instance { spot: Some(spot), arguments, context, result, raised: &|_| raised },
        );
    }

    /// From now on, what is put in the one can be taken from the other.
    fn share(&mut self, point: Point, from: Touch, to: Touch) {
        let (common, cells) = (self.variable(Term::Join), self.out.read_shared(from));
        self.out.flow_all(&cells, common, point, Rule::Library);
        self.out.written(to).into_iter().for_each(|cell| self.out.flow(common, cell, point, Rule::Library));
    }

    /// An immutable object has no contents, so its constructor gives its level to the reference itself.
    fn constructed_values(&self, point: Point) -> Vars {
        let Op::Invoke { kind: InvokeKind::Direct, .. } = self.op(point) else { return Vars::new() };
        let heap = &self.out.facts.heap;
        let mut receivers = heap.members(self.copy.operand_objects(point, 0)).iter();
        if !receivers.any(|&object| heap.object(object).kind == ObjectKind::Immutable) {
            return Vars::new();
        }
        let mut copies: Vec<ValueId> = vec![self.body.operands(point)[0].value];
        let mut seen: hashbrown::HashSet<ValueId> = copies.iter().copied().collect();
        let mut originals = Vars::new();
        while let Some(value) = copies.pop() {
            match *self.body.value(value) {
                Value::Phi { ref inputs, .. } => {
                    copies.extend(
                        self.body
                            .phi_inputs(inputs)
                            .iter()
                            .map(|phi| phi.input.value)
                            .filter(|&v| seen.insert(v)),
                    );
                }
                Value::Result(source)
                    if matches!(self.op(source), Op::Move { .. } | Op::CheckCast { .. }) =>
                {
                    copies.push(self.body.operands(source)[0].value);
                }
                _ => originals.push(self.level(value)),
            }
        }
        originals
    }

    fn apply_library_entries(
        &mut self,
        entries: &'p MethodEntries,
        call: &Call,
        mix: Var,
        results: &[Var],
    ) -> Var {
        let (facts, spot) = (self.out.facts, call.spot);
        let any = Thrown { class: facts.types.throwable, exact: false };
        let raised = self.variable(Term::Raised);
        let mut signatures = entries.signatures.iter();
        let is_declared = signatures.len() > 0
            && signatures.all(|signature| declared_throws(facts, signature, any).is_complete);
        if !is_declared && entries.declassified.is_none() {
            self.out.flow(mix, raised, spot.point, Rule::Library);
        }
        self.out.apply_entries(&Call { raised: &[(any, raised)], ..*call }, entries);
        self.out
            .remarks
            .extend(entries.signatures.iter().map(|signature| (spot, Remark::Signature(&signature.origin))));

        let is_constructor = matches!(self.op(spot.point), Op::Invoke { kind: InvokeKind::Direct, .. });
        for source in &entries.sources {
            if !call.applies(source) {
                continue;
            }
            // What a constructor gives is its receiver.
            let port =
                if is_constructor && source.port == Port::Result { Port::Receiver } else { source.port };
            for index in operands_at(port, call.has_receiver, call.operands.len()) {
                let var = self.variable(Term::Join);
                self.out.seed(Seed {
                    var,
                    level: source.level,
                    spot: Some(spot),
                    rule: Rule::Source,
                    origin: &source.origin,
                });
                let mut cells =
                    self.out.written(Touch { objects: call.operands[index].1, part: Part::Contents(None) });
                cells.extend(self.out.written(Touch { objects: call.operands[index].1, part: Part::Fields }));
                cells.extend(results[1..].iter().copied().filter(|_| index == 0));
                cells.into_iter().for_each(|cell| self.out.flow(var, cell, spot.point, Rule::Source));
            }
        }
        for sink in &entries.sinks {
            let terms = match sink.port {
                _ if !call.applies(sink) => continue,
                Port::Result => {
                    let mut terms =
                        self.out.read(Touch { objects: call.result.1, part: Part::Reachable(Reach::Fields) });
                    terms.insert_from_slice(0, results);
                    terms
                }
                Port::Exception => smallvec![self.se(spot.point), raised],
                _ => continue,
            };
            let var = self.out.join(spot, &terms, Rule::Sink);
            self.out.bound(Bound::of_sink(var, spot, sink.level, &sink.origin));
        }
        raised
    }

    fn remark_on(&mut self, effects: &'p LibraryCall<'p>, point: Point) {
        if let Op::Invoke { method, .. } = self.op(point)
            && effects.is_unknown
        {
            self.out.unknown_calls.insert(method);
        }
        let Some(reason) = effects.gap else { return };
        let trusted = [effects.entries, self.procedure.entries]
            .into_iter()
            .flatten()
            .find_map(|entries| entries.trusted.as_ref());
        let remark = match trusted {
            Some(origin) => Remark::Trusted(reason, origin),
            // Its signature or its declassification is listed instead.
            None if effects.entries.is_some_and(vouches_for) => return,
            None => Remark::Gap(reason),
        };
        self.out.remarks.push((self.spot(point), remark));
    }
}

fn declares_result(entries: &MethodEntries) -> bool {
    let mut signatures = entries.signatures.iter();
    entries.declassified.is_some()
        || signatures.len() > 0 && signatures.all(|signature| signature.returns.is_some())
}
