//! Properties of the whole analysis, on generated programs. `DEXCERT_PROGRAMS` sets how many each test takes.

mod chains;
mod dense;
mod shapes;

use std::collections::{BTreeMap, BTreeSet};

use super::{Options, Solved, analyse, check, methods, report};
use crate::constraints::{Channel, Rule, Var};
use crate::explain::{self, Constraint};
use crate::facts::heap::ProcedureId;
use crate::policy::{Level, Policy};
use crate::program::{Point, Program};
use crate::search::Precision;
use crate::solve::{Solution, Solver};
use crate::tests::generated::{Dialect, Generated, generate};

/// A level that a typing gives at each point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Se,
    Operand(usize),
}

/// A typing, in a form that does not depend on how it was found.
#[derive(Default)]
struct Levels {
    at: BTreeMap<(ProcedureId, Point, Place), Level>,
    failing: BTreeSet<(ProcedureId, Point)>,
}

impl Levels {
    fn of(&Solved { facts, typing, solver, solution }: &Solved) -> Levels {
        let mut levels = Levels::default();
        for (id, layout) in (0..).map(ProcedureId).zip(&typing.layouts) {
            let Some((layout, copy)) = layout.as_ref().zip(facts.heap.procedures[id.index()].method.as_ref())
            else {
                continue;
            };
            for (block, _) in (0..).zip(facts.graph(id).1).filter(|(_, raises)| raises.is_some()) {
                for point in copy.body.points(block) {
                    let operands =
                        copy.body.operands(point).iter().map(|operand| layout.values[operand.value.index()]);
                    let vars = (0..)
                        .map(Place::Operand)
                        .zip(operands)
                        .chain([(Place::Se, layout.se[block as usize])]);
                    levels.at.extend(
                        vars.map(|(place, var)| ((id, point, place), solution.level(solver.lattice, var))),
                    );
                }
            }
        }
        let failing = solver.bounds.iter().filter(|bound| !solution.holds(solver.lattice, bound));
        levels.failing =
            failing.map(|bound| bound.spot.unwrap()).map(|spot| (spot.procedure, spot.point)).collect();
        levels
    }
}

struct Case {
    name: String,
    text: Generated,
    program: Program,
    policy: Policy,
    options: Options,
}

impl Case {
    fn new(name: String, text: Generated, entry: &str) -> Case {
        let program = crate::input::from_smali(&[&text.smali])
            .unwrap_or_else(|error| panic!("{error}\n{}", text.smali));
        let policy = Policy::parse("policy", &text.policy).unwrap();
        Case {
            name,
            text,
            program,
            policy,
            options: Options { entries: vec![entry.to_owned()], ..Options::default() },
        }
    }

    fn solve<T: Send>(&self, precision: Precision, read: impl FnOnce(&Solved) -> T + Send) -> T {
        let entries = methods::entry_points(&self.program, &self.options.entries).unwrap();
        let ladder = [Precision { budget: usize::MAX, ..precision }];
        analyse(&self.program, &self.policy, &entries, &ladder, false, read).unwrap()
    }
}

/// Shows the program that a test fails on.
impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}, {:?}:\n{}\n{}", self.name, self.options, self.text.policy, self.text.smali);
        }
    }
}

/// Each program with one setting of the ladder, or one so coarse that a small program fills the pool.
fn cases(usual: u64) -> impl Iterator<Item = (Case, Precision)> {
    let count = std::env::var("DEXCERT_PROGRAMS").map_or(usual, |count| count.parse().expect("a number"));
    let coarse = Precision { depth: 0, objects: 1, exception_classes: 1, ..Precision::LADDER[0] };
    let settings = Precision::LADDER.into_iter().chain([coarse]).cycle();
    (0..count).zip(settings).map(|(seed, precision)| {
        let entry = if seed % 3 == 0 { "all" } else { "LMain;->f0" };
        (
            Case::new(format!("seed {seed}, {precision:?}"), generate(seed, Dialect::Core, 1..=4), entry),
            precision,
        )
    })
}

#[test]
fn the_sparse_solution_is_that_of_the_dense_rules() {
    let (mut counts, mut programs) = (BTreeMap::new(), 0);
    for (case, precision) in cases(150) {
        programs += 1;
        case.solve(Precision { strong_updates: false, ..precision }, |solved| {
            let (sparse, dense) = (Levels::of(solved), dense::solve(solved.facts));
            assert!(sparse.at.keys().eq(dense.at.keys()), "they type different points");
            for ((&(id, point, place), sparse), dense) in sparse.at.iter().zip(dense.at.values()) {
                let names = super::Names { facts: solved.facts, system: &solved.typing.system };
                let spot = crate::constraints::Spot { procedure: id, point };
                assert_eq!(sparse, dense, "{place:?} in {id:?} at {:?}", names.location(spot));
            }
            assert_eq!(sparse.failing, dense.failing);
            shapes::of(solved).into_iter().for_each(|shape| *counts.entry(shape).or_insert(0) += 1);
        });
    }
    println!("{counts:?} of {programs}");
    for (shape, percent) in shapes::WANTED {
        assert!(100 * counts.get(shape).unwrap_or(&0) >= percent * programs, "too few have: {shape}");
    }
}

#[test]
fn the_checker_accepts_what_is_certified_at_any_precision() {
    let mut accepted = 0;
    for (case, precision) in cases(150) {
        let (verdict, certificate) =
            case.solve(precision, |solved| (report(solved).verdict, crate::certify::draft(solved)));
        if verdict == crate::report::Verdict::Certified {
            assert_eq!(
                crate::tests::checked::verify(&case.program, &case.policy, &case.options, &certificate)
                    .refusal,
                None
            );
            accepted += 1;
        }
    }
    assert!(accepted > 0);
}

#[test]
fn strong_updates_only_lower_levels() {
    let mut lowered = 0;
    for (case, precision) in cases(50) {
        let [weak, strong] = [false, true]
            .map(|strong_updates| case.solve(Precision { strong_updates, ..precision }, Levels::of));
        assert!(weak.at.keys().eq(strong.at.keys()) && strong.failing.is_subset(&weak.failing));
        assert!(strong.at.values().zip(weak.at.values()).all(|(&a, &b)| case.policy.lattice.leq(a, b)));
        lowered += usize::from(weak.at != strong.at);
    }
    assert!(lowered > 0);
}

#[test]
fn the_solution_does_not_depend_on_the_size_of_a_batch_or_a_window() {
    for (case, precision) in cases(30) {
        case.solve(precision, |solved| {
            let Solver { system, lattice, .. } = *solved.solver;
            let levels = |solution: &Solution| -> Vec<Level> {
                (0..system.variables.len()).map(|var| solution.level(lattice, Var::new(var))).collect()
            };
            let channels = |solver: &Solver, solution: &Solution| -> Vec<(Var, Channel)> {
                explain::failures(solver, solution, |_| {})
                    .iter()
                    .map(|each| (each.bound.var, each.channel))
                    .collect()
            };
            let expected = (levels(solved.solution), channels(solved.solver, solved.solution));
            for (batch, window, every_signature) in [(1, 1, false), (3, 16, true)] {
                let mut solver = Solver::new(system, lattice, every_signature);
                (solver.batch, solver.window) = (batch, window);
                let solution = solver.solve();
                assert_eq!((levels(&solution), channels(&solver, &solution)), expected, "batches of {batch}");
            }
        });
    }
}

#[test]
fn each_failure_has_a_minimal_chain_of_its_least_channel() {
    for (case, precision) in cases(50) {
        case.solve(precision, |solved| {
            let Solved { solver, solution, .. } = *solved;
            let failures = explain::failures(solver, solution, |_| {});
            assert_eq!(
                failures.len(),
                solver.bounds.iter().filter(|bound| !solution.holds(solver.lattice, bound)).count()
            );
            let lower = [Channel::Data, Channel::Branch].map(|channel| solver.solve_for(channel));
            for failure in &failures {
                chains::check(solved, failure);
                let mut lower = lower.iter().filter(|solution| solution.signatures.channel < failure.channel);
                assert!(lower.all(|solution| solution.holds(solver.lattice, &failure.bound)), "{failure:#?}");
            }
        });
    }
}

#[test]
fn each_source_reaches_a_failing_bound_on_its_least_channel() {
    for (case, precision) in cases(50) {
        case.solve(precision, |solved| {
            let Solved { solver, solution, .. } = *solved;
            // Spread out, so that the groups take several passes.
            let group = |level: crate::policy::Level| 40 * level.index() as u32;
            let groups = solver.seeds.iter().map(|seed| group(seed.level)).collect();
            let mut reach = explain::Reach::new(solver, solution, groups);
            let failures = explain::failures(solver, solution, |signatures| reach.follow(signatures));
            let each =
                [Channel::Data, Channel::Branch, Channel::Exception].map(|last| solver.solve_for(last));
            for var in failures.iter().map(|failure| failure.bound.var) {
                let expected = solution.sources.iter().filter_map(|&level| {
                    Some((
                        group(level),
                        each.iter().find(|each| each.reaches(level, var))?.signatures.channel,
                    ))
                });
                assert_eq!(Vec::from_iter(reach.of(var)), Vec::from_iter(expected));
            }
        });
    }
}

#[test]
fn each_path_leads_from_a_source_to_its_violation() {
    for (case, precision) in cases(50) {
        for violation in case.solve(precision, report).violations {
            let (first, last) = (&violation.path[0], violation.path.last().unwrap());
            let level = first.constraint.split(' ').next().and_then(|name| case.policy.lattice.find(name));
            let allowed = case.policy.lattice.find(&violation.allowed).unwrap();
            assert!(["source", "signature"].contains(&&*first.rule), "{violation:#?}");
            assert!(level.is_some_and(|level| !case.policy.lattice.leq(level, allowed)), "{violation:#?}");
            assert_eq!((&last.location, &last.rule), (&violation.location, &violation.rule));
            assert_eq!(last.constraint.split('≤').nth(1), violation.constraint.split('≤').nth(1));
            let rules = Rule::ALL.iter().filter(|rule| {
                violation.path[..violation.path.len() - 1].iter().any(|step| step.rule == rule.name())
            });
            let channel = rules.map(|rule| rule.channel()).max().unwrap();
            assert!(channel.name() == violation.channel || violation.channel == last.rule, "{violation:#?}");
        }
    }
}

#[test]
fn the_report_does_not_depend_on_the_number_of_threads() {
    let pools = [1, 4].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    // Only a large program is split between threads at every stage.
    let large = Case::new("the large program".to_owned(), generate(0, Dialect::Core, 300..=300), "all");
    for case in cases(10).map(|(case, _)| case).chain([large]) {
        let json = || {
            let mut bytes = Vec::new();
            let program = crate::input::from_smali(&[&case.text.smali]).unwrap();
            crate::report::write_json(&mut bytes, &check(&program, &case.policy, &case.options).unwrap())
                .unwrap();
            bytes
        };
        assert!(pools[0].install(json) == pools[1].install(json));
    }
}

/// Reported paths pass over this rule, so the tests of the other rules cannot see it.
#[test]
fn the_heap_rule_joins_the_parts_of_an_object() {
    for (element, is_rejected) in [("p0", true), ("p1", false)] {
        let smali = format!(
            ".class LMain;\n.super Ljava/lang/Object;\n.method static f(II)[I\n.locals 1
            filled-new-array {{p1, {element}}}, [I\nmove-result-object v0\nreturn-object v0\n.end method"
        );
        let policy = "[[methods]]\nmethod = 'LMain;->f'\nargs = ['H', 'L']\nreturns = 'L'".to_owned();
        Case::new(element.to_owned(), Generated { smali, policy, ..Generated::default() }, "all").solve(
            Precision::LADDER[0],
            |solved| {
                let failures = explain::failures(solved.solver, solved.solution, |_| {});
                let mut chain = failures.iter().flat_map(|failure| &failure.chain);
                assert_eq!(failures.len(), usize::from(is_rejected));
                assert_eq!(
                    chain.any(|each| matches!(each, Constraint::Flow(flow) if flow.rule == Rule::Heap)),
                    is_rejected
                );
            },
        );
    }
}
