//! The paper's theorems, on generated programs.
//!
//! `DEXCERT_JVM_PROGRAMS` sets how many, `DEXCERT_JVM_SEED` the first, and `DEXCERT_JVM_EXPORT` a folder to keep them in.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use serde_json::json;

use super::{assembler, generator, load, options, written};
use crate::analysis::{self, Solved};
use crate::certificate::Subject;
use crate::interpret::{self, Comparison, Limits, Run};
use crate::policy::Policy;
use crate::program::jvm::TypeSystem::{self, Dex, Jvm};
use crate::program::jvm::{Op, Source};
use crate::program::{Program, entries};
use crate::report::Verdict;
use crate::search::Precision;
use crate::{certify, checker};

/// The values of the secrets: the first argument, the `long`, the array's elements and the static field.
const SECRETS: [i32; 4] = [0, 1, -1, 3];

#[derive(Default)]
struct Counts {
    typable: u64,
    /// Of those, the ones whose entry point computes with a secret.
    reading: u64,
    /// Not typable, with two runs that show why.
    leaking: u64,
    /// Pairs of runs of typable programs that the guarantee speaks of.
    pairs: u64,
}

fn run(system: TypeSystem, public: i32, secret: i32) -> Run {
    let arguments = [
        json!(secret),
        json!(public),
        json!(i64::from(secret) << 31 | i64::from(secret & 1)),
        json!([secret, 2, secret * 2]),
    ];
    let statics = [("LCase;->high:I".to_owned(), json!(secret))].into();
    // The second call shows what the first has left in the field that has no declared level.
    Run { system, statics, ..Run::default() }
        .call(generator::ENTRY, arguments.clone())
        .call(generator::ENTRY, arguments)
}

/// Whether the entry point does more with a secret than to load it and store it.
fn reads_secret(solved: &Solved, source: &Source) -> bool {
    let lattice = solved.solver.lattice;
    let roots = solved
        .facts
        .heap
        .procedures
        .iter()
        .zip(&solved.typing.stacks)
        .filter(|(procedure, _)| procedure.is_root);
    let mut words = roots.filter_map(|(_, typing)| typing.as_ref()).flat_map(|typing| {
        let computes =
            |&point: &u32| !matches!(source.bytecode.op(point), Op::Store(..) | Op::Load(..) | Op::Push(_));
        (0..typing.before.len() as u32).filter(computes).filter_map(|point| typing.words(point)?.pop())
    });
    words.any(|var| solved.solution.level(lattice, var) != lattice.bottom())
}

fn test(program: &Program, policy: &Policy, public: i32, counts: &mut Counts) -> Result<(), String> {
    let require = |holds: bool, what: String| if holds { Ok(()) } else { Err(what) };
    let dex = &written(program);
    for secret in &SECRETS[..2] {
        let [jvm, dex] = [(program, Jvm), (dex, Dex)].map(|(program, system)| {
            interpret::run(program, policy, &run(system, public, *secret), Limits::default(), None).unwrap()
        });
        require(jvm == dex && jvm.stopped.is_none(), format!("behaviour differs:\n{jvm:?}\n{dex:?}"))?;
    }

    let entry = [entries::find(program, generator::ENTRY).unwrap()];
    let source = program.methods[entry[0].index()].code.as_ref().unwrap().jvm.as_ref().unwrap();
    let typed =
        |solved: &Solved| (analysis::report(solved), reads_secret(solved, source), certify::draft(solved));
    let (report, reads, certificate) =
        analysis::analyse_in(&super::options(Jvm), program, policy, &entry, &Precision::LADDER, false, typed)
            .unwrap();
    require(report.gaps.is_empty(), format!("the JVM's regions are not safe: {:?}", report.gaps))?;
    let is_typable = report.verdict == Verdict::Certified;
    // The checker tests SOAP and every rule for DEX. Only a bound of the policy may fail, and only if it did on the JVM.
    let certificate = certificate.about(Subject::of(dex, policy));
    if let Some(refusal) = checker::verify(dex, policy, &entry, &certificate).unwrap().refusal {
        require(
            !is_typable && refusal.reason.contains("is not at most"),
            format!("the translated typing is refused: {refusal}"),
        )?;
    }
    if is_typable {
        (counts.typable, counts.reading) = (counts.typable + 1, counts.reading + u64::from(reads));
        let report = analysis::check(dex, policy, &options(Dex)).unwrap();
        require(
            report.verdict == Verdict::Certified,
            format!("the translation is not typable: {report:#?}"),
        )?;
    }

    let first = run(Jvm, public, SECRETS[0]);
    for &secret in &SECRETS[1..] {
        match interpret::compare(program, policy, "L", [&first, &run(Jvm, public, secret)], Limits::default())
            .unwrap()
        {
            Comparison::Distinguishable(outputs) => {
                counts.leaking += 1;
                return require(!is_typable, format!("it is typable, but leaks {secret}: {outputs:?}"));
            }
            Comparison::Indistinguishable => counts.pairs += u64::from(is_typable),
            Comparison::Incomparable(_) => {}
        }
    }
    Ok(())
}

#[test]
fn translation_keeps_behaviour_soap_and_typability_and_typable_programs_do_not_leak() {
    let count = std::env::var("DEXCERT_JVM_PROGRAMS").map_or(100, |count| count.parse().unwrap());
    let first = std::env::var("DEXCERT_JVM_SEED").map_or(0, |seed| seed.parse().unwrap());
    let texts = generator::policies();
    let policies = texts.each_ref().map(|text| Policy::parse("policy.toml", text).unwrap());
    let (mut counts, mut failed) = (Counts::default(), 0);
    for seed in first..first + count {
        let (text, policy) = (generator::generate(seed), seed as usize % policies.len());
        if let Some(root) = std::env::var_os("DEXCERT_JVM_EXPORT") {
            export(&Path::new(&root).join(seed.to_string()), &text, &texts[policy]);
        }
        let public = Rng::with_seed(seed).i32(-1..4);
        if let Err(fault) = test(&load(&text), &policies[policy], public, &mut counts) {
            println!("seed {seed}, public {public}: {fault}");
            failed += 1;
        }
    }
    let Counts { typable, reading, leaking, pairs } = counts;
    println!(
        "{count} programs: {typable} typable, {reading} of them reading a secret, in {pairs} pairs of runs; {leaking} seen to leak"
    );
    assert_eq!(failed, 0);
    assert!(reading >= count / 5 && pairs >= typable && leaking >= count / 20);
}

fn export(folder: &Path, text: &str, policy: &str) {
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("policy.toml"), policy).unwrap();
    let names = text.split(".class ").skip(1).filter_map(|class| class.split(' ').next());
    for (name, bytes) in names.zip(assembler::assemble(text)) {
        fs::write(folder.join(format!("{name}.class")), bytes).unwrap();
    }
}
