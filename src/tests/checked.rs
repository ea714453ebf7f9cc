//! `check` as the tests run it, so that inference and the checker cannot drift apart.

use crate::analysis::{self, Options};
use crate::certificate::Certificate;
use crate::checker::{self, Verification};
use crate::policy::Policy;
use crate::program::Program;
use crate::program::entries::entry_points;
use crate::report::{Report, Verdict};

/// The report. The checker must accept the certificate of a certified program, and refuse the best that can be
/// made for any other.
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
        _ => report,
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
