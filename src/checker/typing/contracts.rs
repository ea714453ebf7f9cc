//! What the policy's signatures, sources and sinks ask of a call.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::calls::Outputs;
use super::{LOW, Trust, Typer};
use crate::certificate::{Kind, ObjectId, Objects, Origin, POOL, Part, ProcedureId, Term};
use crate::checker::facts::{Class, Facts, Library};
use crate::policy::{
    ASSEMBLED, Endpoint, Level, MethodEntries, Place, Port, Signature, Test, declared_levels, operands_at,
};
use crate::program::types::has_receiver;
use crate::program::{Answer, Op, ProtoId, TypeId, straight_line};

/// One call, as its caller sees it.
pub(super) struct Call<'c> {
    pub has_receiver: bool,
    pub proto: Option<ProtoId>,
    /// For the receiver, if there is one, and each argument: its level, its objects, and the conditions it may meet.
    pub operands: SmallVec<[(Term, &'c [ObjectId], u32); 4]>,
    /// What decides whether it happens.
    pub context: Term,
    pub result: &'c [ObjectId],
}

impl<'c> Call<'c> {
    /// A call with any objects that the callee takes. The last of the levels serves for all that remain.
    pub fn of(facts: &'c Facts, callee: ProcedureId, levels: &[Term], context: Term) -> Self {
        let (program, claims, method) =
            (facts.program, facts.procedure(callee), facts.method(callee).map(|(method, _)| method));
        let levels = levels.iter().chain(levels.last().into_iter().cycle());
        Call {
            has_receiver: method.is_some_and(|method| has_receiver(program, method)),
            proto: method
                .map(|method| program.symbols.method(program.methods[method.index()].reference).proto),
            operands: levels
                .zip(&claims.parameters)
                .map(|(&level, value)| (level, &value.objects[..], u32::MAX))
                .collect(),
            context,
            result: &claims.result.objects,
        }
    }

    /// The operands that a port names.
    pub fn at(&self, port: Port) -> std::ops::Range<usize> {
        operands_at(port, self.has_receiver, self.operands.len())
    }
}

/// What a signature says of the exceptions of a class.
pub(super) struct DeclaredThrows {
    /// The lowest of the levels that it may have.
    pub at_most: Option<Level>,
    at_least: Level,
    /// None of them is left to be inferred.
    pub is_complete: bool,
}

pub(super) fn declared_throws(facts: &Facts, signature: &Signature, thrown: Class) -> DeclaredThrows {
    let (program, lattice) = (facts.program, &facts.binding.policy.lattice);
    let listed = || signature.throws.iter().map(|(class, level)| (program.symbols.find_type(class), *level));
    let is_below = |lower, upper| program.is_subtype(lower, upper) == Answer::Yes;
    let covering: Vec<TypeId> =
        listed().filter_map(|(class, _)| class).filter(|&class| is_below(thrown.ty, class)).collect();
    let applies = |class: Option<TypeId>| match class {
        Some(class) if covering.contains(&class) => {
            covering.iter().all(|&other| other == class || !is_below(other, class))
        }
        Some(class) => facts.is_caught(thrown, class) != Answer::No,
        None => !thrown.exact || program.has_unknown_ancestor(thrown.ty),
    };
    let default = signature.throws_default.filter(|_| covering.is_empty());
    let levels = || listed().filter(|&(class, _)| applies(class)).map(|(_, level)| level).chain(default);
    DeclaredThrows {
        at_most: levels().reduce(|a, b| lattice.meet(a, b)),
        at_least: levels().fold(lattice.bottom(), |a, b| lattice.join(a, b)),
        is_complete: !covering.is_empty() || default.is_some(),
    }
}

/// The marks that models put on objects.
#[derive(Default)]
pub(super) struct Marks<'a> {
    /// The objects that may have each mark.
    given: HashMap<&'a str, HashSet<ObjectId>>,
    /// The marks that every constructor of an object gives it, or a call right after, and that nothing takes away.
    sure: HashMap<ObjectId, Vec<&'a str>>,
}

impl<'a> Marks<'a> {
    pub fn new(facts: &Facts<'a>) -> Self {
        let mut marks = Marks::default();
        for (marking, objects) in
            facts.library_calls().flat_map(|call| &call.marks).filter(|(marking, _)| !marking.removes)
        {
            marks.given.entry(&marking.name).or_default().extend(objects);
        }
        for given in marks.given.values_mut() {
            let types: HashSet<TypeId> = given.iter().map(|&id| facts.info(id).ty).collect();
            let has_pool = given.contains(&POOL);
            given.extend((0..facts.objects.len() as ObjectId).filter(|&id| {
                // A stand-in may be an object that the program made, unless it is the state for one constant key.
                let (info, is_keyed) = (
                    facts.info(id),
                    matches!(&facts.object(id).origin, Origin::Named(name) if name.contains(' ')),
                );
                has_pool && info.pooled
                    || info.stands_in()
                        && !is_keyed
                        && types.iter().any(|&ty| facts.program.may_overlap(ty, info.ty))
            }));
            given.extend(given.iter().any(|&id| facts.info(id).pooled).then_some(POOL));
        }
        if marks.given.is_empty() {
            return marks;
        }
        let mut removed: Vec<(ObjectId, &str)> = Vec::new();
        for (id, trace) in facts.each_trace() {
            let Some((_, code)) = facts.method(id) else { continue };
            for (point, site) in trace.sites() {
                let symbols = &facts.program.symbols;
                let constructs = matches!(code.instructions[point as usize].op, Op::Invoke { method, .. }
                    if symbols.string(symbols.method(method).name) == "<init>");
                for call in &site.library {
                    let mut names: Vec<&str> = on_receiver(call).collect();
                    for (marking, objects) in call.marks.iter().filter(|(marking, _)| marking.removes) {
                        if constructs && marking.place == Place::RECEIVER {
                            names.retain(|name| *name != marking.name);
                        } else {
                            removed.extend(objects.iter().map(|&id| (id, marking.name.as_str())));
                        }
                    }
                    for &id in call.receivers.iter().filter(|_| constructs) {
                        let sure = marks.sure.entry(id).or_insert_with(|| names.clone());
                        sure.retain(|name| names.contains(name));
                    }
                }
            }
        }
        for (&id, sure) in &mut marks.sure {
            sure.extend(given_at_once(facts, id));
        }
        for call in facts.library_calls().filter(|call| call.is_unknown) {
            for id in call.writes.iter().flat_map(|touch| &touch.0) {
                marks.sure.remove(id);
            }
        }
        for (id, mark) in removed {
            marks.sure.get_mut(&id).into_iter().for_each(|names| names.retain(|name| *name != mark));
        }
        marks
    }

    /// Whether all the objects that `id` stands for have the mark.
    pub fn has(&self, facts: &Facts, id: ObjectId, mark: &str) -> bool {
        let is_followed = facts.info(id).kind == Kind::Made
            && !facts.info(id).pooled
            && facts.object(id).origin != Origin::Shared;
        is_followed && self.sure.get(&id).is_some_and(|names| names.contains(&mark))
    }
}

/// The marks that a call gives to its receiver.
fn on_receiver<'a>(call: &Library<'a>) -> impl Iterator<Item = &'a str> {
    let markings = call.marks.iter().map(|&(marking, _)| marking);
    markings
        .filter(|marking| !marking.removes && marking.place == Place::RECEIVER)
        .map(|marking| &*marking.name)
}

/// The marks that an object gets from the calls that follow its allocation, before anything else has it.
fn given_at_once<'a>(facts: &Facts<'a>, id: ObjectId) -> Vec<&'a str> {
    let Origin::Site(procedure, point, _) = facts.object(id).origin else { return Vec::new() };
    let Some(Some(trace)) = facts.traces.get(procedure as usize) else { return Vec::new() };
    let Some((_, code)) = facts.method(procedure) else { return Vec::new() };
    let points = straight_line::first_calls(facts.program, code, point).into_iter();
    let steps = points.filter_map(|point| trace.steps.get(point as usize)?.as_ref());
    let calls = steps.flat_map(|step| step.site.iter().flat_map(|site| &site.library));
    calls.filter(|call| call.receivers.contains(&id)).flat_map(on_receiver).collect()
}

impl<'a> Typer<'_, 'a> {
    /// Whether the condition of a source or a sink may hold at the call.
    pub(super) fn applies(&self, endpoint: &Endpoint, call: &Call) -> bool {
        let (Some(condition), facts) = (&endpoint.condition, self.facts) else { return true };
        let symbols = &facts.program.symbols;
        let is_declared_as = |index: usize, class: &str| {
            let declared = |proto| {
                index
                    .checked_sub(call.has_receiver.into())
                    .and_then(|index| symbols.proto(proto).parameters.get(index))
            };
            call.proto.is_none_or(|proto| declared(proto).is_some_and(|&ty| symbols.descriptor(ty) == class))
        };
        let counted = call
            .at(condition.operand)
            .filter(|&index| condition.class.as_ref().is_none_or(|class| is_declared_as(index, class)));
        counted.map(|index| call.operands[index]).any(|(_, objects, from)| match &condition.test {
            Test::Overridden => true,
            Test::Marked(mark) => self
                .marks
                .given
                .get(mark.as_str())
                .is_some_and(|given| objects.iter().any(|id| given.contains(id))),
            Test::Unmarked(mark) => {
                objects.is_empty() || objects.iter().any(|&id| !self.marks.has(facts, id, mark))
            }
            Test::From(constants) if !objects.is_empty() && *objects == facts.find_state(ASSEMBLED)[..] => {
                facts.binding.spells(constants)
            }
            Test::From(constants) => {
                let bit = facts.origins.iter().take(31).position(|&origin| std::ptr::eq(origin, constants));
                bit.is_none_or(|bit| from >> bit & 1 == 1)
            }
        })
    }

    /// The level of the sources on a port that apply.
    pub(super) fn sources(&self, entries: &MethodEntries, port: Port, call: &Call) -> Term {
        let sources =
            entries.sources.iter().filter(|source| source.port == port && self.applies(source, call));
        self.join(sources.map(|source| source.level.into()))
    }

    /// The sinks that apply to what the call is given.
    pub(super) fn input_sinks(&self, entries: &'a MethodEntries, call: &Call) -> Vec<&'a Endpoint> {
        let on_inputs =
            entries.sinks.iter().filter(|sink| !matches!(sink.port, Port::Result | Port::Exception));
        on_inputs.filter(|sink| self.applies(sink, call)).collect()
    }

    /// Applies all that the policy says about the callee, but for what its body is typed against. Gives what it
    /// adds to the result, and to each class of exception.
    pub(super) fn apply_entries(
        &mut self,
        call: &Call,
        entries: &'a MethodEntries,
        classes: &[Class],
    ) -> Outputs {
        for sink in self.input_sinks(entries, call) {
            let sent = call.at(sink.port).flat_map(|index| {
                // A method that is a sink as a whole sends what it is given, not the fields of its receiver.
                let is_incidental = index == 0 && call.has_receiver && sink.port == Port::Arguments;
                [
                    call.operands[index].0,
                    self.read(
                        call.operands[index].1,
                        if is_incidental { &Part::Reachable } else { &Part::Everything },
                    ),
                ]
            });
            self.sink(self.join(sent.chain([call.context])), sink.level, &sink.origin);
        }
        let mut both = LOW;
        if let Some(declared) = &entries.declassified {
            self.rely_on(Trust::Declassified(declared.level, &declared.origin));
            both = declared.level.into();
        }
        let signature = self.fit(call, entries, classes);
        let returns = signature
            .and_then(|signature| signature.returns.as_ref())
            .map_or(LOW, |declared| declared.level.into());
        let thrown = self.join([both, self.sources(entries, Port::Exception, call)]);
        let declared = |class| {
            signature.map_or(LOW, |signature| declared_throws(self.facts, signature, class).at_least.into())
        };
        Outputs {
            result: self.join([both, returns, self.sources(entries, Port::Result, call)]),
            raised: classes.iter().map(|&class| (class, self.join([thrown, declared(class)]))).collect(),
        }
    }

    /// `rt(p) ≤ k'_a` and `se(i) ⊔ k_h ≤ k'_h`, for one declared signature.
    fn premises(&self, call: &Call, signature: &Signature) -> Vec<(Term, Level)> {
        let mut premises: Vec<_> = signature.heap.map(|level| (call.context, level)).into_iter().collect();
        for (&(term, objects, _), declared) in
            call.operands.iter().zip(declared_levels(call.has_receiver, Some(signature)))
        {
            let Some(declared) = declared else { continue };
            let highest = declared.contents.iter().copied().reduce(|a, b| self.levels.lattice.join(a, b));
            premises.extend([
                (term, declared.level),
                (self.read(objects, &Part::Reachable), highest.unwrap_or(declared.level)),
            ]);
        }
        premises
    }

    /// The call takes the declared signature with the lowest outputs among those that it fits, and must fit one.
    fn fit(&mut self, call: &Call, entries: &'a MethodEntries, classes: &[Class]) -> Option<&'a Signature> {
        let lattice = self.levels.lattice;
        let rank = |signature: &&Signature| {
            let fails = self
                .premises(call, signature)
                .iter()
                .any(|&(term, level)| !lattice.leq(self.levels.highest(term), level));
            let thrown = classes.iter().map(|&class| declared_throws(self.facts, signature, class).at_least);
            let values = signature.args.iter().flatten().chain(&signature.returns);
            let outputs = values.flat_map(|declared| declared.contents.iter().copied()).chain(thrown);
            let outputs = outputs.chain(signature.returns.as_ref().map(|declared| declared.level));
            (
                fails,
                outputs
                    .map(|output| lattice.levels().filter(|&level| lattice.leq(level, output)).count())
                    .sum::<usize>(),
            )
        };
        let signature = if let [only] = &entries.signatures[..] {
            only
        } else {
            entries.signatures.iter().min_by_key(rank)?
        };
        self.premises(call, signature)
            .into_iter()
            .for_each(|(term, level)| self.bound(term, level, "invoke", &signature.origin));
        // The callee may put anything up to their declared level in the arrays that it takes and gives.
        let arguments = call
            .operands
            .iter()
            .map(|operand| operand.1)
            .zip(declared_levels(call.has_receiver, Some(signature)));
        for (objects, declared) in arguments.chain([(call.result, signature.returns.as_ref())]) {
            let mut arrays = Objects::from_slice(objects);
            for &level in declared.iter().flat_map(|declared| &declared.contents) {
                self.write(&arrays, &Part::Contents, level.into(), LOW, "signature");
                arrays = self.contents_of(&arrays);
            }
        }
        Some(signature)
    }
}
