//! The theorem's test has teeth: it finds a leak once a correction of the paper's rules is undone.
//!
//! The rules have no switch for this. A correction is undone afterwards, by dropping the constraints that it adds.

use std::collections::BTreeMap;

use super::draft::Generated;
use super::experiment::{Experiment, Promise};
use super::theorem::{GROUPS, MANY_GROUPS, draft, examine, on_one_thread, precision, seeds};
use crate::adjacency::Adjacency;
use crate::analysis::Solved;
use crate::constraints::{Flow, Rule, Spot, System, Term};
use crate::facts::body::Value;
use crate::program::Op;
use crate::solve::Solver;

/// A constraint, with what it is about.
struct Constraint<'a, 'p> {
    solved: &'a Solved<'p>,
    flow: &'a Flow,
    spot: Spot,
    op: Op,
    from: Term,
    to: Term,
}

impl Constraint<'_, '_> {
    fn joins_se(&self, rule: Rule) -> bool {
        self.flow.rule == rule && matches!(self.from, Term::Se(_))
    }

    /// It reads, at the start of a handler, a local register that was assigned before the exception.
    fn keeps_a_register(&self) -> bool {
        let (copy, code) = self.solved.facts.method(self.spot.procedure);
        let (body, layout) =
            (&copy.body, self.solved.typing.layouts[self.spot.procedure.index()].as_ref().unwrap());
        let block = body.points(body.block_of(self.spot.point));
        let is_older = |value| !matches!(*body.value(value), Value::Result(point) if block.contains(&point));
        let mut operands = body.operands(self.spot.point).iter().map(|operand| operand.value);
        matches!(code.instructions[block.start as usize].op, Op::MoveException { .. })
            && matches!(self.from, Term::Register(register) if register < code.registers - code.ins)
            && operands.any(|value| layout.values[value.index()] == self.flow.from && is_older(value))
    }

    /// It guards a region of a point with one successor and one exit.
    fn counts_the_exit(&self) -> bool {
        if self.flow.rule != Rule::Exception || !matches!(self.to, Term::Se(_)) {
            return false;
        }
        let (facts, id) = (self.solved.facts, self.spot.procedure);
        let block = facts.method(id).0.body.block_of(self.spot.point);
        facts.graph(id).0.successors(block).filter(|(_, target)| target.is_some()).count() == 1
    }
}

/// What is undone, the constraints that then go, and a seed at or soon after which a program shows it.
type Correction = (&'static str, fn(&Constraint) -> bool, u64);

const CORRECTIONS: [Correction; 15] = [
    ("a handler keeps the registers", |each| each.keeps_a_register(), 160),
    ("new-array joins se", |each| each.joins_se(Rule::NewArray), 13272),
    ("array-length joins se", |each| each.joins_se(Rule::ArrayLength), 1780),
    ("aput is bounded by se", |each| each.joins_se(Rule::Aput), 6652),
    ("aput is bounded by kh", |each| each.flow.rule == Rule::Aput && each.from == Term::Context, 75736),
    ("the exit is a successor in SOAP1", |each| each.counts_the_exit(), 3),
    ("a result joins the receiver", |each| each.flow.rule == Rule::Dispatch && each.to == Term::Ret, 2273),
    // What real bytecode adds.
    (
        "a division may throw",
        |each| each.flow.rule == Rule::Exception && matches!(each.op, Op::Binary { .. }),
        577,
    ),
    (
        "a load of an element may throw",
        |each| each.flow.rule == Rule::Exception && matches!(each.op, Op::ArrayGet { .. }),
        346,
    ),
    (
        "a store of an element may throw",
        |each| each.flow.rule == Rule::Exception && matches!(each.op, Op::ArrayPut { .. }),
        1324,
    ),
    (
        "a negative size throws",
        |each| each.flow.rule == Rule::Exception && matches!(each.op, Op::NewArray { .. }),
        3,
    ),
    (
        "a cast may throw",
        |each| each.flow.rule == Rule::Exception && matches!(each.op, Op::CheckCast { .. }),
        42094,
    ),
    ("a first use calls the initializer", |each| each.joins_se(Rule::Initializer), 1159),
    ("a switch branches", |each| each.flow.rule == Rule::Switch, 25),
    ("a fill is a store", |each| each.joins_se(Rule::FillArrayData), 15112),
];

/// Whether an output leaks whose bound holds without the correction's constraints.
fn is_counterexample(solved: &Solved, experiment: &Experiment, &(_, is_added, _): &Correction) -> bool {
    let system = &solved.typing.system;
    let is_kept = |flow: &&Flow| {
        !system.spot_of(flow).is_some_and(|spot| {
            let op = solved.facts.method(spot.procedure).1.instructions[spot.point as usize].op;
            let (from, to) = (system.variable(flow.from).term, system.variable(flow.to).term);
            is_added(&Constraint { solved, flow, spot, op, from, to })
        })
    };
    let kept: Vec<(u32, Flow)> =
        system.flows.items().iter().filter(is_kept).map(|&flow| (flow.from.0, flow)).collect();
    if kept.len() == system.flows.items().len() {
        return false;
    }
    let weaker =
        System { flows: Adjacency::new(system.variables.len(), kept.iter().copied()), ..system.clone() };
    let mut solver = Solver::new(&weaker, solved.solver.lattice, false);
    let solution = solver.solve();
    let promise = Promise::of(solved, &solver, &solution);
    promise.is_some_and(|promise| experiment.counterexample(&promise).is_some())
}

/// Those of the corrections for which the program is a counterexample.
fn shown<'c>(
    text: &Generated,
    seed: u64,
    groups: usize,
    corrections: &'c [Correction],
) -> Vec<&'c Correction> {
    examine(text, precision(seed), groups, |solved, _, experiment| {
        let leaks = experiment.compared().any(|pair| pair.0);
        corrections.iter().filter(|each| leaks && is_counterexample(solved, experiment, each)).collect()
    })
}

fn shows(text: &Generated, seed: u64, groups: usize, correction: &Correction) -> bool {
    !shown(text, seed, groups, std::slice::from_ref(correction)).is_empty()
}

/// With `DEXCERT_PROGRAMS`, it lists all the counterexamples among that many.
#[test]
fn without_each_correction_a_leak_is_missed() {
    const NEAR: u64 = 20_000;
    let mut found = BTreeMap::<&str, Vec<u64>>::new();
    on_one_thread(|| {
        for seed in seeds(0) {
            for (name, ..) in shown(&draft(seed).1, seed, GROUPS, &CORRECTIONS) {
                found.entry(name).or_default().push(seed);
            }
        }
        for correction @ &(name, _, near) in CORRECTIONS.iter().filter(|_| seeds(0).is_empty()) {
            let seed = (near..near + NEAR).find(|&seed| shows(&draft(seed).1, seed, GROUPS, correction));
            found.extend(seed.map(|seed| (name, vec![seed])));
        }
    });
    for (name, seeds) in &found {
        println!("{:>6}, the first at seed {:>6}: {name}", seeds.len(), seeds[0]);
    }
    let missed: Vec<&str> =
        CORRECTIONS.iter().map(|each| each.0).filter(|name| !found.contains_key(name)).collect();
    assert!(missed.is_empty(), "no counterexample without: {missed:?}");
}

#[test]
fn a_counterexample_shrinks() {
    let correction @ &(_, _, near) = &CORRECTIONS[0];
    let seed = (near..).find(|&seed| shows(&draft(seed).1, seed, MANY_GROUPS, correction)).unwrap();
    let (draft, text) = draft(seed);
    let small =
        Generated::from_file(&draft.shrink(|text| shows(text, seed, MANY_GROUPS, correction)).to_file());
    assert!(shows(&small, seed, MANY_GROUPS, correction) && small.smali.contains("move-exception"));
    assert!(small.smali.lines().count() < text.smali.lines().count().min(70), "{}", small.smali);
}
