//! The paper's indistinguishability `∼` and its side-effect preorder `⪯`, for the outputs of `docs/guarantee.md`.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::heap::Heap;
use super::observer::Observer;
use super::scenario::{Observed, Record, Scenario, declared_statics};
use super::view::View;
use super::world::Output;
use super::{Location, Stop, Value};
use crate::policy::{Extended, Level, Uncaught};
use crate::program::types::instance_fields;

/// The paper's `β`: which object of one run stands for which of the other. It only grows.
#[derive(Default)]
pub struct Bijection {
    forward: HashMap<Location, Location>,
    backward: HashMap<Location, Location>,
}

impl Bijection {
    /// Whether `β(a) = b` holds, or can be made to.
    fn relates(&mut self, a: Location, b: Location) -> bool {
        match (self.forward.get(&a), self.backward.get(&b)) {
            (None, None) => {
                self.forward.insert(a, b);
                self.backward.insert(b, a);
                true
            }
            (image, _) => image == Some(&b),
        }
    }

    /// `v₁ ∼ v₂`, with `h₁(l) ∼ h₂(β(l))` for each object and array that is visible from them.
    ///
    /// Both views list those in one order, so related objects have one index, and their parts are equal as items.
    pub fn values(&mut self, a: &View, b: &View) -> bool {
        a.root == b.root
            && a.objects.len() == b.objects.len()
            && a.objects.iter().zip(&b.objects).all(|((l1, o1), (l2, o2))| {
                o1 == o2 && l1.zip(*l2).is_none_or(|(l1, l2)| self.relates(l1, l2))
            })
    }

    fn all(&mut self, a: &[View], b: &[View]) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| self.values(a, b))
    }

    fn outputs(&mut self, a: &Output, b: &Output) -> bool {
        a.place == b.place && a.origin == b.origin && self.all(&a.views, &b.views)
    }
}

/// Two outputs that the observer tells apart. A run that has no such output has None.
#[derive(Clone, Copy, Debug)]
pub struct Difference<'r> {
    /// The index of the call.
    pub call: usize,
    pub outputs: [Option<&'r Output<'r>>; 2],
}

/// Why the guarantee says nothing of two runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Incomparable {
    #[error("the runs differ in their calls, or in an input that the observer sees")]
    Inputs,
    #[error("a run did not end, or crashed where that is not observed")]
    Unfinished,
    #[error("a declassified method gave the runs different results")]
    Declassified,
}

/// Two runs under one observer.
pub struct Pair<'r> {
    pub observer: Observer<'r>,
    pub scenarios: [&'r Scenario; 2],
    pub records: [&'r Record<'r>; 2],
}

impl<'r> Pair<'r> {
    fn check_premises(&self) -> Result<(), Incomparable> {
        let observer = self.observer;
        let calls = self.scenarios.map(|run| run.calls.iter().map(|call| (call.method, call.signature)));
        let [a, b] = self.scenarios.map(|run| {
            let sources = run.sources.iter().filter(|(member, _)| observer.sees(observer.source(*member)));
            let statics = run.statics.iter().map(|(field, _)| *field);
            let statics = statics
                .filter(|&field| observer.declared(field).is_none_or(|ft| observer.sees(ft.level.level)));
            (sources.collect::<Vec<_>>(), statics.collect::<Vec<_>>())
        });
        if a != b || !calls[0].clone().eq(calls[1].clone()) {
            return Err(Incomparable::Inputs);
        }
        let hides_crashes = observer.policy.uncaught == Uncaught::Terminates;
        let has_ended = |record: &&Record| {
            record.stop.is_none() && !(hides_crashes && record.calls.iter().any(|call| call.threw))
        };
        if self.records.iter().all(has_ended) { Ok(()) } else { Err(Incomparable::Unfinished) }
    }

    /// Where the `wanted` outputs differ, in the first call in which any do. None do if the runs are indistinguishable.
    pub fn differences(&self, wanted: impl Fn(&Output) -> bool) -> Result<Vec<Difference<'r>>, Incomparable> {
        self.check_premises()?;
        let mut beta = Bijection::default();
        let mut found = Vec::new();
        for (call, (a, b)) in self.records[0].calls.iter().zip(&self.records[1].calls).enumerate() {
            if !beta.all(&a.inputs, &b.inputs) {
                return Err(Incomparable::Inputs);
            }
            if !beta.all(&a.released, &b.released) {
                return Err(Incomparable::Declassified);
            }
            for lists in comparable(a, b) {
                let [a, b] =
                    lists.map(|list| list.iter().filter(|output| wanted(output)).collect::<Vec<_>>());
                let pairs =
                    (0..a.len().max(b.len())).map(|index| [a.get(index).copied(), b.get(index).copied()]);
                let differing =
                    pairs.filter(|pair| !pair[0].zip(pair[1]).is_some_and(|(a, b)| beta.outputs(a, b)));
                // Once one run has skipped an output, the later ones are out of step.
                let most = if a.len() == b.len() { a.len() } else { 1 };
                found.extend(differing.take(most).map(|outputs| Difference { call, outputs }));
            }
            if !found.is_empty() {
                break;
            }
        }
        Ok(found)
    }
}

/// The paper's output indistinguishability: the heaps must agree, and so must the endings unless a result
/// faces an exception whose level is hidden.
fn comparable<'r>(a: &'r Observed, b: &'r Observed) -> impl Iterator<Item = [&'r [Output<'r>]; 2]> {
    let is_hidden = |call: &Observed| call.threw && call.ending.is_empty();
    let is_excused = is_hidden(a) && !b.threw || is_hidden(b) && !a.threw;
    let endings = (!is_excused).then_some([&a.ending[..], &b.ending]);
    [[&a.events[..], &b.events]].into_iter().chain(endings).chain([[&a.heap[..], &b.heap]])
}

/// What keeps `before ⪯ after` from holding at `kh`: the old fields and arrays whose declared level is not
/// above `kh`, and that have changed. An array has the level of the declared field or argument that holds it.
pub fn side_effects<'a>(
    observer: Observer<'a>,
    kh: Level,
    before: &mut Heap,
    after: &Heap,
    arguments: impl Iterator<Item = (Value, &'a Extended)>,
) -> Result<Vec<String>, Stop> {
    let program = observer.program;
    let is_protected = |level| !observer.policy.lattice.leq(kh, level);
    // Reading a static field may add its constant to `before`.
    let old_objects = before.locations().len();
    let mut fields = Vec::new();
    for location in before.locations() {
        let class = program.class_of(before.object(location).class);
        let own = class.into_iter().flat_map(|class| instance_fields(program, class));
        fields.extend(own.map(|field| (field, before.field(location, field), after.field(location, field))));
    }
    for field in declared_statics(observer) {
        let old = before.static_field(field)?;
        fields.push((field, old, after.written_static(field).unwrap_or(old)));
    }

    let mut changed = BTreeSet::new();
    let mut held: Vec<(Value, Level, &[Level])> =
        arguments.map(|(value, at)| (value, at.level, &at.contents[..])).collect();
    for (field, old, new) in fields {
        let Some(declared) = observer.declared(field) else { continue };
        if old != new && is_protected(declared.level.level) {
            changed.insert(program.symbols.field_text(program.fields[field.index()].reference));
        }
        held.push((old, declared.level.level, &declared.level.contents));
    }
    let mut seen = HashSet::new();
    while let Some((value, outer, levels)) = held.pop() {
        let (level, inner) = levels.split_first().map_or((outer, levels), |(&level, inner)| (level, inner));
        let Value::Object(location) = value else { continue };
        if location.index() >= old_objects || !seen.insert((location, level, inner)) {
            continue;
        }
        if is_protected(level) && before.object(location).contents != after.object(location).contents {
            changed.insert(format!("the contents of a {}", before.class_name(location)));
        }
        held.extend(before.values(location).unwrap_or_default().iter().map(|&value| (value, level, inner)));
    }
    Ok(changed.into_iter().collect())
}
