//! `check`, with a certificate if the program is certified.

use super::{Error, Options, analyse, check_and, methods};
use crate::certificate::Certificate;
use crate::checker;
use crate::policy::Policy;
use crate::program::{MethodId, Program};
use crate::report::{Gap, Location, Report, Verdict};
use crate::search::Precision;

/// Like `check`. A certificate is given only once the checker has accepted it. If the checker does not, then it
/// or inference is wrong, and the verdict is `inconclusive`.
pub fn certify(
    program: &Program,
    policy: &Policy,
    options: &Options,
) -> Result<(Report, Option<Certificate>), Error> {
    let policy = &*policy.for_program(program)?;
    let (entries, mut certificate) = (methods::entry_points(program, &options.entries)?, None);
    let mut report = check_and(program, policy, options, |solved, report| {
        certificate = (report.verdict == Verdict::Certified).then(|| crate::certify::draft(solved));
    })?;
    let Some(certificate) = certificate.filter(|_| report.verdict == Verdict::Certified) else {
        return Ok((report, None));
    };
    let Some(refusal) = checker::verify(program, policy, &entries, &certificate)?.refusal else {
        return Ok((report, Some(certificate)));
    };
    let (method, instruction) = (refusal.method.unwrap_or_default(), refusal.instruction.unwrap_or_default());
    report.gaps.push(Gap {
        location: Location { method, pc: refusal.pc.unwrap_or(0), instruction, ..Location::default() },
        reason: format!(
            "the checker refuses the typing that was inferred ({}: {})",
            refusal.rule, refusal.reason
        ),
        accepted: false,
    });
    report.verdict = Verdict::Inconclusive;
    Ok((report, None))
}

/// The certificate that comes closest to holding, whatever the verdict.
pub fn draft(program: &Program, policy: &Policy, entries: &[MethodId]) -> Result<Certificate, Error> {
    analyse(program, policy, entries, Precision::ladder(program, entries), false, crate::certify::draft)
}

/// Likewise, with the report.
#[cfg(test)]
pub fn check_and_draft(
    program: &Program,
    policy: &Policy,
    options: &Options,
) -> Result<(Report, Certificate), Error> {
    let mut certificate = None;
    let report = check_and(program, policy, options, |solved, report| {
        crate::tests::checked::compare_data(solved, report);
        certificate = Some(crate::certify::draft(solved));
    })?;
    Ok((report, certificate.expect("every check has a solution")))
}
