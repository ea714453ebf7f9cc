//! Runs of a program in pairs, against what a solution of its constraints promises.

use fastrand::Rng;

use crate::analysis::Solved;
use crate::constraints::{Bound, Limit, Remark, Rule};
use crate::interpret::indistinguishable::Pair;
use crate::interpret::machine::Site;
use crate::interpret::observer::Observer;
use crate::interpret::scenario::{Record, Scenario};
use crate::interpret::world::{Output, Place};
use crate::interpret::{Limits, Stop};
use crate::policy::Origin;
use crate::program::MethodId;
use crate::program::types::name_of;
use crate::solve::{Solution, Solver};
use crate::witness::inputs::{Inputs, Literals};

const LIMITS: Limits = Limits { steps: 1000, depth: 12, heap: 2000 };

/// How many runs share their calls and their public inputs.
const SECRETS: usize = 3;

/// That no output leaks, but for those whose own bound fails.
///
/// A certified program has no such output. Most others promise nothing, since the rules go on as if the bound
/// held. But nothing relies on the bound of a sink, nor on those of the entry point that nothing calls.
pub struct Promise<'p> {
    /// A policy entry, and the one call that is excused if not all are.
    excused: Vec<(&'p Origin, Option<Site>)>,
}

impl<'p> Promise<'p> {
    pub fn of(
        &Solved { facts, typing, .. }: &Solved,
        solver: &Solver<'p>,
        solution: &Solution,
    ) -> Option<Self> {
        let excuse = |bound: &Bound<'p>| {
            let spot = bound.spot?;
            let (copy, code) = facts.method(spot.procedure);
            match bound.limit {
                Limit::Sink if bound.rule == Rule::Sink => {
                    Some((bound.origin, (spot.point != 0).then(|| (copy.id, code.offset(spot.point)))))
                }
                Limit::Result | Limit::Throws(_) if name_of(facts.program, copy.id) == "f0" => {
                    Some((bound.origin, None))
                }
                _ => None,
            }
        };
        let has_gap =
            typing.remarks.iter().any(|(_, remark)| matches!(remark, Remark::Gap(_) | Remark::Soap(_)));
        let failing = solver.bounds.iter().filter(|bound| !solution.holds(solver.lattice, bound));
        Some(Promise { excused: failing.map(excuse).collect::<Option<_>>().filter(|_| !has_gap)? })
    }

    pub fn is_whole(&self) -> bool {
        self.excused.is_empty()
    }

    fn covers(&self, output: &Output) -> bool {
        let is_excused = |&(origin, site): &(&Origin, Option<Site>)| {
            origin == output.origin && (site.is_none() || site == output.site)
        };
        matches!(output.place, Place::Argument(_)) || !self.excused.iter().any(is_excused)
    }
}

/// Runs that agree on all that their observer sees.
pub struct Group<'p> {
    observer: Observer<'p>,
    scenarios: [Scenario; SECRETS],
}

/// `count` groups, which take each level but the highest in turn as their observer.
pub fn groups<'p>(solved: &Solved<'p>, entries: &[MethodId], seed: u64, count: usize) -> Vec<Group<'p>> {
    let (program, binding, lattice) = (solved.facts.program, solved.facts.binding, solved.solver.lattice);
    let levels = lattice.levels().filter(|&level| level != lattice.top());
    let inputs: Vec<Inputs> =
        levels.map(|level| Inputs::new(Observer::new(program, binding, level))).collect();
    let entries: Vec<_> =
        entries.iter().copied().filter(|&entry| !name_of(program, entry).starts_with('<')).collect();
    let mut rng = Rng::with_seed(seed);
    let group = |inputs: &Inputs<'p>| {
        let length = rng.usize(1..=2 + entries.len().min(4) / 2);
        let call = |_| {
            let method = entries[rng.usize(..entries.len())];
            (method, rng.usize(..binding.method(method).map_or(1, |entries| entries.signatures.len().max(1))))
        };
        let calls: Vec<_> = (0..length).map(call).collect();
        let public = rng.u64(..);
        let scenarios =
            [(); SECRETS].map(|()| inputs.scenario(&calls, &Literals::default(), public, rng.u64(..)));
        Group { observer: inputs.observer, scenarios }
    };
    inputs.iter().cycle().take(count).map(group).collect()
}

/// The groups, and what their runs did.
pub struct Experiment<'r>(Vec<(&'r Group<'r>, [Record<'r>; SECRETS])>);

impl<'r> Experiment<'r> {
    pub fn new(groups: &'r [Group<'r>]) -> Self {
        Self(
            groups
                .iter()
                .map(|group| {
                    (group, group.scenarios.each_ref().map(|run| run.observe(group.observer, LIMITS)))
                })
                .collect(),
        )
    }

    fn pairs(&self) -> impl Iterator<Item = Pair<'_>> {
        self.0.iter().flat_map(|(Group { observer, scenarios }, records)| {
            let indices = (0..SECRETS).flat_map(|b| (0..b).map(move |a| [a, b]));
            indices.filter(|&[a, b]| scenarios[a] != scenarios[b]).map(|pair| Pair {
                observer: *observer,
                scenarios: pair.map(|index| &scenarios[index]),
                records: pair.map(|index| &records[index]),
            })
        })
    }

    fn records(&self) -> impl Iterator<Item = &Record<'r>> {
        self.0.iter().flat_map(|(_, records)| records)
    }

    /// For each pair with different secrets that the guarantee is about: whether it is distinguishable, and
    /// whether its runs took different numbers of steps.
    pub fn compared(&self) -> impl Iterator<Item = (bool, bool)> {
        self.pairs().filter_map(|pair| {
            Some((
                !pair.differences(|_| true).ok()?.is_empty(),
                pair.records[0].steps != pair.records[1].steps,
            ))
        })
    }

    /// A stop that shows a fault of the generator, or of the interpreter.
    pub fn stuck(&self) -> Option<&Stop> {
        self.records().filter_map(|record| record.stop.as_ref()).find(|stop| match stop {
            Stop::Input(message) => !message.ends_with("threw an exception"),
            _ => matches!(stop, Stop::Invalid(_) | Stop::Unsupported(_)),
        })
    }

    /// Runs that break the promise, in words.
    pub fn counterexample(&self, promise: &Promise) -> Option<String> {
        let mut effects = self.records().flat_map(|record| &record.calls).flat_map(|call| &call.side_effects);
        effects.next().map(|what| format!("a side effect on {what}")).or_else(|| {
            self.pairs().find_map(|pair| {
                let difference = *pair.differences(|output| promise.covers(output)).ok()?.first()?;
                let Observer { program, policy, level, .. } = pair.observer;
                let runs = pair.scenarios.map(|scenario| scenario.to_run(program));
                let shown = serde_json::json!([runs[0], runs[1], difference.shown(program)]);
                Some(format!("{} tells apart {shown}", policy.lattice.name(level)))
            })
        })
    }
}
