//! Certificates of other releases. If one cannot be checked as it is, its claim is proved again, and that proof checked.

use crate::certificate::{Certificate, VERSION};
use crate::checker::{self, Verification};
use crate::policy::{self, Policy};
use crate::program::{MethodId, Program};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Policy(#[from] policy::Error),
    #[cfg(feature = "inference")]
    #[error(transparent)]
    Analysis(#[from] crate::analysis::Error),
    #[cfg(not(feature = "inference"))]
    #[error(
        "{0}, and this build has no inference to prove its claim again; verify it with the full build, or migrate it \
         with that build's `dexcert check INPUT --certificate FILE`, given the same policy and entry points"
    )]
    NoInference(String),
}

/// Checks a certificate of any release.
pub fn verify(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    certificate: &Certificate,
) -> Result<Verification, Error> {
    let policy = &*policy.for_program(program)?;
    let verification = checker::verify(program, policy, entries, certificate)?;
    match &verification.refusal {
        Some(refusal) if refusal.rule != "subject" && !certificate.is_current() => {
            let age = match certificate.version {
                VERSION => "the certificate was made with other built-in models or rules".to_owned(),
                version => format!("the certificate has version {version}"),
            };
            prove_again(program, policy, entries, age)
        }
        _ => Ok(verification),
    }
}

#[cfg(feature = "inference")]
fn prove_again(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    age: String,
) -> Result<Verification, Error> {
    let mut verification =
        checker::verify(program, policy, entries, &crate::analysis::draft(program, policy, entries)?)?;
    verification.migrated = true;
    verification.warnings.push(match verification.refusal {
        None => format!(
            "{age}, so its claim was proved again; `dexcert check --certificate` writes a current one"
        ),
        Some(_) => format!("{age}, and its claim could not be proved again; `dexcert check` tells why"),
    });
    Ok(verification)
}

#[cfg(not(feature = "inference"))]
fn prove_again(_: &Program, _: &Policy, _: &[MethodId], age: String) -> Result<Verification, Error> {
    Err(Error::NoInference(age))
}
