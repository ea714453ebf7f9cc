//! Certified implies non-interferent and side-effect safe on every pair of runs tried, and the certificate verifies.
//! For a program that is shown to leak, no forgery does.
//!
//! `DEXCERT_PROGRAMS` sets how many programs, and `DEXCERT_FIRST_SEED` where they start. `bench/theorem` does a long run.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::draft::{Draft, Generated};
use super::experiment::{Experiment, Promise, groups};
use super::generator::{self, Dialect};
use crate::analysis::{Solved, analyse};
use crate::policy::Policy;
use crate::program::MethodId;
use crate::program::entries::entry_points;
use crate::search::Precision;
use crate::tests::certificates::forger;
use crate::{certify, checker};

/// How many groups of runs a program gets: usually, and where a known leak must not be missed.
pub const GROUPS: usize = 4;
pub const MANY_GROUPS: usize = 40;

/// Each rung of the ladder, and two with such small sets that a small program fills the pool.
pub fn precisions() -> impl Iterator<Item = Precision> + Clone {
    let finest = Precision::LADDER[0];
    let pooling = [
        Precision { depth: 0, objects: 1, exception_classes: 1, ..finest },
        Precision { depth: 1, objects: 2, ..finest },
    ];
    Precision::LADDER
        .into_iter()
        .chain(pooling)
        .map(|precision| Precision { budget: usize::MAX, ..precision })
}

/// The setting of a seed. The finest proves the most, so it gets half of them.
pub fn precision(seed: u64) -> Precision {
    let all: Vec<Precision> = precisions().collect();
    all[if seed.is_multiple_of(2) { 0 } else { 1 + (seed / 2) as usize % (all.len() - 1) }]
}

pub fn draft(seed: u64) -> (Draft, Generated) {
    generator::draft(seed, Dialect::Full, 1..=4)
}

pub fn seeds(usual: u64) -> Range<u64> {
    let number =
        |name, usual| std::env::var(name).map_or(usual, |text: String| text.parse().expect("a number"));
    let first = number("DEXCERT_FIRST_SEED", 0);
    first..first + number("DEXCERT_PROGRAMS", usual)
}

/// Analyses the program, and runs it in `count` groups.
pub fn examine<T: Send>(
    text: &Generated,
    precision: Precision,
    count: usize,
    read: impl FnOnce(&Solved, &[MethodId], &Experiment) -> T + Send,
) -> T {
    let program = crate::input::from_smali(&[&text.smali]).unwrap_or_else(|error| panic!("{error}"));
    let policy = Policy::parse("policy", &text.policy).unwrap_or_else(|error| panic!("{error}"));
    let entries = entry_points(&program, &text.entries).unwrap_or_else(|error| panic!("{}", error.0));
    let seed = text.smali.len() as u64 * u64::from(count == GROUPS);
    let experiment =
        |solved: &Solved| read(solved, &entries, &Experiment::new(&groups(solved, &entries, seed, count)));
    analyse(&program, &policy, &entries, &[precision], false, experiment).unwrap()
}

/// Does the work on one thread of a pool, so that the analysis hands none over.
pub fn on_one_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work)
}

/// Whether some instruction that a run can reach has an operand above the lowest level.
fn reads_a_secret(&Solved { facts, typing, solver, solution }: &Solved) -> bool {
    facts.heap.procedures.iter().zip(&typing.layouts).any(|(procedure, layout)| {
        let Some((copy, layout)) = procedure.method.as_ref().zip(layout.as_ref()) else { return false };
        let mut operands = copy.body.feasible_points().flat_map(|point| copy.body.operands(point));
        operands.any(|operand| {
            solution.level(solver.lattice, layout.values[operand.value.index()]) != solver.lattice.bottom()
        })
    })
}

/// Why the checker refuses the best certificate that can be made from the solution.
fn refusal(solved: &Solved, entries: &[MethodId]) -> Option<String> {
    let (facts, certificate) = (solved.facts, certify::draft(solved));
    let verification = checker::verify(facts.program, facts.binding.policy, entries, &certificate).unwrap();
    verification.refusal.map(|refusal| refusal.to_string())
}

type Counts = BTreeMap<&'static str, u64>;

/// The kind of a fault, and what shows it.
type Fault = (&'static str, String);

fn trial(text: &Generated, precision: Precision, count: usize, counts: &mut Counts) -> Result<(), Fault> {
    let test = |solved: &Solved, entries: &[MethodId], experiment: &Experiment| {
        let (promise, compared) =
            (Promise::of(solved, solved.solver, solved.solution), Vec::from_iter(experiment.compared()));
        let is_certified = promise.as_ref().is_some_and(Promise::is_whole);
        let is_tested = is_certified && !compared.is_empty() && reads_a_secret(solved);
        let leaks = compared.iter().any(|pair| pair.0);
        let seeds = if leaks { forger::seeds(text.smali.len() as u64) } else { 0..0 };
        for (name, count) in [
            ("programs", 1),
            ("certified", is_certified.into()),
            ("certified, reading a secret", is_tested.into()),
            ("certified, branching on a secret", (is_tested && compared.iter().any(|pair| pair.1)).into()),
            ("rejected, with other outputs tested", (promise.is_some() && !is_certified).into()),
            ("shown to leak", leaks.into()),
            ("forgeries", seeds.end - seeds.start),
            ("pairs of runs", compared.len() as u64),
        ] {
            *counts.entry(name).or_default() += count;
        }
        if let Some(stop) = experiment.stuck() {
            return Err(("a run is stuck", stop.to_string()));
        }
        if let Some(runs) = promise.and_then(|promise| experiment.counterexample(&promise)) {
            return Err(("a leak is missed", runs));
        }
        if let Some(refusal) = is_certified.then(|| refusal(solved, entries)).flatten() {
            return Err(("the certificate is refused", refusal));
        }
        let accepted = forger::accepted(solved.facts.program, solved.facts.binding.policy, entries, seeds);
        accepted
            .map_or(Ok(()), |seed| Err(("a forgery is accepted", format!("The forger's seed is {seed}."))))
    };
    catch_unwind(AssertUnwindSafe(|| examine(text, precision, count, test)))
        .unwrap_or_else(|_| Err(("a panic", String::new())))
}

/// A small program with the same kind of fault, as a file for `tests/theorem`.
fn shrunk(seed: u64, fault: Fault) -> String {
    let (draft, text) = draft(seed);
    let again = |text: &Generated| {
        trial(text, precision(seed), MANY_GROUPS, &mut Counts::new()).err().filter(|new| new.0 == fault.0)
    };
    let small = draft.shrink(|text| again(text).is_some());
    let (text, (kind, detail)) = again(&small).map_or((text, fault.clone()), |fault| (small, fault));
    format!("# Seed {seed}, {:?}: {kind}.\n# {detail}\n{}", precision(seed), text.to_file())
}

#[test]
fn no_certified_program_leaks() {
    const MOST_SHRUNK: usize = 8;
    let (mut counts, mut faults) = (Counts::new(), Vec::new());
    on_one_thread(|| {
        for seed in seeds(200) {
            faults.extend(
                trial(&draft(seed).1, precision(seed), GROUPS, &mut counts).err().map(|fault| (seed, fault)),
            );
        }
        counts.insert("faults", faults.len() as u64);
        println!("{}", serde_json::json!(counts));
        faults.iter().for_each(|(seed, (kind, _))| println!("seed {seed}: {kind}"));
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/theorem");
        for (seed, fault) in faults.iter().take(MOST_SHRUNK) {
            let file = folder.join(format!("{seed}.smali"));
            std::fs::create_dir_all(&folder)
                .and_then(|()| std::fs::write(&file, shrunk(*seed, fault.clone())))
                .unwrap();
            println!("shrunk to {}", file.display());
        }
    });
    assert!(faults.is_empty());
    for share in ["certified, reading a secret", "shown to leak"] {
        assert!(5 * counts[share] >= counts["programs"], "less than a fifth are {share}");
    }
}

/// The programs that once showed a fault. `DEXCERT_CASES` names another folder of them.
#[test]
fn no_fault_comes_back() {
    let folder =
        std::env::var("DEXCERT_CASES").unwrap_or(format!("{}/tests/theorem", env!("CARGO_MANIFEST_DIR")));
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let text = Generated::from_file(&std::fs::read_to_string(&file).unwrap());
        for precision in precisions() {
            assert_eq!(
                trial(&text, precision, MANY_GROUPS, &mut Counts::new()),
                Ok(()),
                "{file:?}, {precision:?}"
            );
        }
    }
}
