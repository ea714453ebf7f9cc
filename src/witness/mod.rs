//! The search for two runs that prove a violation. Finding none says nothing.

pub mod inputs;
mod simplify;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hashbrown::HashMap;
use rayon::prelude::*;
use serde_json::{Value as Json, json};

use crate::interpret::indistinguishable::{Difference, Pair};
use crate::interpret::observer::Observer;
use crate::interpret::scenario::{Record, Scenario};
use crate::interpret::world::Output;
use crate::interpret::{Limits, Run, Shown};
use crate::policy::{Binding, Origin};
use crate::program::types::name_of;
use crate::program::{MethodId, Op, Program, ProtoId, StrId, entries};
use crate::report::Violation;
use inputs::{Inputs, Literals};

const LIMITS: Limits = Limits { steps: 50_000, depth: 200, heap: 100_000 };

/// The most steps of all the runs for one violation, and for one report.
const MOST_STEPS: u64 = 3_000_000;
const MOST_STEPS_IN_ALL: u64 = 300_000_000;

/// What making one input counts as, in steps.
const STEPS_OF_AN_INPUT: u64 = 400;

/// How many secrets are tried with one choice of calls and public inputs.
const SECRETS: usize = 6;

/// The most methods that are searched for entry points that lead to a violation.
const MOST_CALLERS: usize = 256;

/// Gives a witness to each violation for which it finds one.
pub fn confirm(
    program: &Program,
    binding: &Binding,
    entries: &[MethodId],
    seed: u64,
    violations: &mut [Violation],
) {
    let lattice = &binding.policy.lattice;
    let allowed: BTreeSet<_> =
        violations.iter().filter_map(|violation| lattice.find(&violation.allowed)).collect();
    let inputs = allowed
        .into_iter()
        .map(|level| (lattice.name(level), Inputs::new(Observer::new(program, binding, level))));
    let inputs: BTreeMap<&str, Inputs> = inputs.collect();
    let callers = Callers::new(program);
    let budget = MOST_STEPS.min(MOST_STEPS_IN_ALL / violations.len().max(1) as u64);
    violations.par_iter_mut().for_each(|violation| {
        let search = inputs
            .get(violation.allowed.as_str())
            .and_then(|inputs| Search::new(inputs, &callers, entries, violation));
        violation.witness = search.and_then(|search| search.witness(seed, budget));
    });
}

/// The methods that call each name and prototype, on any class.
struct Callers(HashMap<(StrId, ProtoId), Vec<MethodId>>);

impl Callers {
    fn new(program: &Program) -> Self {
        let mut callers = HashMap::<_, Vec<MethodId>>::new();
        for (id, method) in (0..).map(MethodId).zip(&program.methods) {
            for instruction in method.code.iter().flat_map(|code| &code.instructions) {
                if let Op::Invoke { method, .. } = instruction.op {
                    let name = program.symbols.method(method);
                    callers.entry((name.name, name.proto)).or_default().push(id);
                }
            }
        }
        Self(callers)
    }

    /// `methods`, and then those that lead to them, the nearest first.
    fn around(&self, program: &Program, methods: Vec<MethodId>) -> Vec<MethodId> {
        let (mut found, mut next) = (methods, 0);
        while let Some(method) = found.get(next).filter(|_| found.len() < MOST_CALLERS) {
            let name = program.symbols.method(program.methods[method.index()].reference);
            for &caller in self.0.get(&(name.name, name.proto)).into_iter().flatten().take(MOST_CALLERS) {
                found.extend((!found.contains(&caller)).then_some(caller));
            }
            next += 1;
        }
        found
    }
}

/// The search for one violation.
struct Search<'a> {
    inputs: &'a Inputs<'a>,
    violation: &'a Violation,
    method: MethodId,
    literals: Literals,
    /// The entry points that may lead to the flow, and all of them.
    near: Vec<MethodId>,
    entries: &'a [MethodId],
}

impl<'a> Search<'a> {
    fn new(
        inputs: &'a Inputs<'a>,
        callers: &Callers,
        entries: &'a [MethodId],
        violation: &'a Violation,
    ) -> Option<Self> {
        let program = inputs.observer.program;
        let method = entries::find(program, &violation.location.method).ok()?;
        let names: BTreeSet<&str> = violation.path.iter().map(|step| step.location.method.as_str()).collect();
        let on_path = names.into_iter().filter_map(|name| entries::find(program, name).ok());
        let mut near = callers.around(program, on_path.collect());
        let literals = Literals::of(program, near.iter().copied());
        let mut search = Self { inputs, violation, method, literals, near: Vec::new(), entries };
        // A signature is a claim about every call of its method, whether or not that is an entry point.
        near.retain(|&each| entries.binary_search(&each).is_ok() || search.broken_signature(each).is_some());
        search.near = near;
        Some(search)
    }

    fn is_broken(&self, origin: &Origin) -> bool {
        origin.to_string() == self.violation.policy
    }

    fn signatures(&self, method: MethodId) -> &[crate::policy::Signature] {
        self.inputs.observer.binding.method(method).map_or(&[], |entries| &entries.signatures)
    }

    fn broken_signature(&self, method: MethodId) -> Option<usize> {
        self.signatures(method)
            .iter()
            .position(|signature| method == self.method && self.is_broken(&signature.origin))
    }

    fn calls(&self, rng: &mut Rng) -> Vec<(MethodId, usize)> {
        let count = [1, 1, 2, 2, 3, 4][rng.usize(..6)];
        let call = |_| {
            let methods = if self.near.is_empty() || rng.u8(..5) == 0 { self.entries } else { &self.near };
            // Only the machine calls an initializer.
            let method = *rng
                .choice(methods)
                .filter(|&&method| name_of(self.inputs.observer.program, method) != "<clinit>")?;
            let any = rng.usize(..self.signatures(method).len().max(1));
            Some((method, self.broken_signature(method).unwrap_or(any)))
        };
        (0..count).filter_map(call).collect()
    }

    /// Where the runs differ in the violation's own output.
    ///
    /// The policy's entry must show them apart, since two instructions may give the same output in turn, and so
    /// must the instruction alone, since another's leak may shift its outputs.
    fn difference<'r>(
        &self,
        scenarios: [&'r Scenario; 2],
        records: [&'r Record<'r>; 2],
    ) -> Option<Difference<'r>>
    where
        'a: 'r,
    {
        let (pair, site) = (
            Pair { observer: self.inputs.observer, scenarios, records },
            (self.method, self.violation.location.pc),
        );
        let is_own = |output: &Output| {
            (output.site == Some(site) || output.writers.contains(&site)) && self.is_broken(output.origin)
        };
        let alone = pair.differences(is_own).ok()?.first()?.call;
        let seen = pair.differences(|output| self.is_broken(output.origin)).ok()?;
        seen.into_iter()
            .find(|each| each.call == alone && each.outputs.iter().flatten().any(|output| is_own(output)))
    }

    fn outputs(&self, scenarios: &[Scenario; 2]) -> Option<[Option<Shown>; 2]> {
        let records = scenarios.each_ref().map(|scenario| scenario.observe(self.inputs.observer, LIMITS));
        Some(self.difference(scenarios.each_ref(), records.each_ref())?.shown(self.inputs.observer.program))
    }

    fn find(&self, seed: u64, mut budget: u64) -> Option<[Scenario; 2]> {
        let mut rng = Rng::with_seed(seed);
        while budget > 0 {
            let (calls, public) = (self.calls(&mut rng), rng.u64(..));
            let scenarios =
                [(); SECRETS].map(|()| self.inputs.scenario(&calls, &self.literals, public, rng.u64(..)));
            let records = scenarios.each_ref().map(|scenario| scenario.observe(self.inputs.observer, LIMITS));
            for (a, b) in (0..SECRETS).flat_map(|b| (0..b).map(move |a| (a, b))) {
                if self.difference([&scenarios[a], &scenarios[b]], [&records[a], &records[b]]).is_some() {
                    let mut pair = [a, b].map(|index| scenarios[index].clone());
                    let is_used =
                        |member| records[a].used.contains(&member) || records[b].used.contains(&member);
                    pair.iter_mut()
                        .for_each(|scenario| scenario.sources.retain(|&(member, _)| is_used(member)));
                    return Some(pair);
                }
            }
            let made = STEPS_OF_AN_INPUT * (1 + self.inputs.size() + calls.len()) as u64;
            budget = budget.saturating_sub(records.iter().map(|record| record.steps + made).sum());
        }
        None
    }

    fn witness(&self, seed: u64, budget: u64) -> Option<Json> {
        let pair = simplify::pair(self.find(seed, budget)?, |pair| self.outputs(pair).is_some());
        let runs = pair.iter().zip(self.outputs(&pair)?).map(|(scenario, output)| {
            let run = scenario.to_run(self.inputs.observer.program);
            json!({"calls": run.calls, "sources": run.sources, "statics": run.statics, "output": output, "replay": replay(&run)})
        });
        Some(json!({"observer": self.violation.allowed, "runs": runs.collect::<Vec<_>>()}))
    }
}

/// The arguments that make `dexcert run` repeat it, after the inputs and the policy.
fn replay(run: &Run) -> Vec<String> {
    let mut words = Vec::new();
    for (flag, values) in [("--source", &run.sources), ("--set", &run.statics)] {
        words.extend(values.iter().flat_map(|(name, value)| [flag.to_owned(), format!("{name}={value}")]));
    }
    for call in &run.calls {
        words.extend(["--method".to_owned(), call.method.clone()]);
        words.extend(call.arguments.iter().map(Json::to_string));
    }
    words
}

#[cfg(test)]
mod tests;
