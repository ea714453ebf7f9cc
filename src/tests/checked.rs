//! `check` as the tests run it, so that inference and the checker cannot drift apart.

use super::certificates::forger;
use crate::analysis::{self, Options};
use crate::certificate::Certificate;
use crate::checker::{self, Verification};
use crate::policy::Policy;
use crate::program::Program;
use crate::program::entries::entry_points;
use crate::report::{Report, Verdict};
use crate::solve::Solved;

/// The report. The checker must accept the certificate of a certified program, and refuse the best that can be
/// made for any other, and the forger's for a rejected one.
pub fn check(program: &Program, policy: &Policy, options: &Options) -> Report {
    let (report, certificate) = analysis::check_and_draft(program, policy, options).unwrap();
    let Verification { refusal, vacuous, .. } = verify(program, policy, options, &certificate);
    match (report.verdict, refusal) {
        (Verdict::Certified, Some(refusal)) => {
            panic!("{:?} is certified, but refused: {refusal}", options.entries)
        }
        (Verdict::Rejected | Verdict::Inconclusive, None) if !vacuous => {
            panic!("{:?} is not certified, but the checker accepts a certificate", options.entries)
        }
        (Verdict::Rejected, _) => {
            let (entries, seeds) = (
                entry_points(program, &options.entries).unwrap(),
                forger::seeds(report.stats.instructions as u64),
            );
            let accepted = forger::accepted(program, policy, &entries, seeds);
            assert_eq!(accepted, None, "{:?} is rejected, but a forgery is accepted", options.entries);
            report
        }
        _ => report,
    }
}

/// The checker's pass for data must fail exactly if inference reports a flow of data.
pub fn compare_data(solved: &Solved, report: &Report) {
    if report.verdict != Verdict::Rejected || !report.gaps.is_empty() || !solved.typing.system.rules.is_dex()
    {
        return;
    }
    let mut claims = crate::certify::data_typing(solved);
    let mut typer = checker::Typer::new(solved.facts, &mut claims).for_data();
    typer.check();
    // Inference takes a `kh` that a signature declares for data, and the checker for a context.
    let mut declared = solved.facts.heap.procedures.iter().filter_map(|procedure| procedure.signature?.heap);
    let declares_context = declared.any(|level| level != solved.solver.lattice.bottom());
    let data = report.violations.iter().find(|violation| violation.channel == "data");
    match (data, typer.verdict()) {
        (None, Err(refusal)) => panic!("no flow of data is reported, but the checker finds one: {refusal}"),
        (Some(found), Ok(_)) if !declares_context => {
            panic!("the checker misses the flow of data to {:?}", found.location)
        }
        _ => {}
    }
}

pub fn verify(
    program: &Program,
    policy: &Policy,
    options: &Options,
    certificate: &Certificate,
) -> Verification {
    checker::verify(program, policy, &entry_points(program, &options.entries).unwrap(), certificate).unwrap()
}
