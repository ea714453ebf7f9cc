//! The library's interface. It wraps the stages' own types, so that those stay free to change.

use std::fmt;
use std::path::{Path, PathBuf};

#[cfg(feature = "inference")]
use crate::analysis::{self, Options};
use crate::checker::Verification;
#[cfg(feature = "inference")]
use crate::interpret::{self, Comparison, Execution, Limits, Run, Traced};
#[cfg(feature = "inference")]
use crate::report::{Inference, Report};
use crate::{certificate, input, migration, policy, program};

/// Bad input, a bad policy, or a method name that fits none. The message names the file and the place.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<dyn std::error::Error + Send + Sync>);

fn error(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error(Box::new(cause))
}

fn owned(paths: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

/// All the code that is analysed together. It displays as a listing of all that was read.
#[derive(Debug)]
pub struct Program(program::Program);

impl Program {
    /// Reads apps, DEX, smali and class files, JARs, AARs and folders of them, as one program.
    pub fn load(paths: &[impl AsRef<Path>]) -> Result<Program, Error> {
        input::load(&owned(paths)).map(Program).map_err(error)
    }

    /// Reads the bytes of a DEX file.
    pub fn from_dex(bytes: &[u8]) -> Result<Program, Error> {
        input::from_dex(bytes).map(Program).map_err(error)
    }

    /// Reads the bytes of class files, and translates them.
    pub fn from_classes(files: &[&[u8]]) -> Result<Program, Error> {
        input::from_classes(files).map(Program).map_err(error)
    }

    /// Reads smali texts, each with one class or more.
    pub fn from_smali(sources: &[&str]) -> Result<Program, Error> {
        input::from_smali(sources).map(Program).map_err(error)
    }

    /// Code in the input that is not part of the program, such as the second definition of a class.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }
}

impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// What is secret, and where it may go. The default says nothing.
#[derive(Debug, Default)]
pub struct Policy(policy::Policy);

impl Policy {
    /// Reads policy files, and merges them. The path `android` stands for the built-in policy.
    pub fn load(paths: &[impl AsRef<Path>]) -> Result<Policy, Error> {
        policy::Policy::load(&owned(paths)).map(Policy).map_err(error)
    }

    /// Reads the text of a policy. Errors and reports call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Policy, Error> {
        policy::Policy::parse(name, text).map(Policy).map_err(error)
    }
}

/// Types the program under the policy, and explains each constraint that fails.
#[cfg(feature = "inference")]
pub fn check(program: &Program, policy: &Policy, options: &Options) -> Result<Report, Error> {
    analysis::check(&program.0, &policy.0, options).map_err(error)
}

/// Infers the signature of each method or, for one, also `se`, `RT`, regions and junctions.
///
/// ```
/// use dexcert::{Options, Policy, Program};
///
/// let program = Program::from_smali(&["
///     .class LA;
///     .super Ljava/lang/Object;
///     .method static second(II)I
///         .locals 0
///         return p1
///     .end method"])?;
/// let inference = dexcert::infer(&program, &Policy::default(), &Options::default(), None)?;
///
/// assert_eq!(inference.methods[0].depends["returns"], ["arg2"]);
/// # Ok::<(), dexcert::Error>(())
/// ```
#[cfg(feature = "inference")]
pub fn infer(
    program: &Program,
    policy: &Policy,
    options: &Options,
    method: Option<&str>,
) -> Result<Inference, Error> {
    analysis::infer(&program.0, &policy.0, options, method).map_err(error)
}

/// Interprets the calls of `run`. The policy says what its outputs are, and `trace` gets each step.
///
/// ```
/// use dexcert::{Ending, Limits, Policy, Program, Run};
///
/// let program = Program::from_smali(&["
///     .class LA;
///     .super Ljava/lang/Object;
///     .method static half(I)I
///         .locals 0
///         div-int/lit8 p0, p0, 2
///         return p0
///     .end method"])?;
/// let run = Run::default().call("LA;->half", [-7]);
/// let execution = dexcert::run(&program, &Policy::default(), &run, Limits::default(), None)?;
///
/// assert_eq!(execution.results, [Ending::Returned((-3).into())]);
/// # Ok::<(), dexcert::Error>(())
/// ```
#[cfg(feature = "inference")]
pub fn run(
    program: &Program,
    policy: &Policy,
    run: &Run,
    limits: Limits,
    trace: Option<&mut dyn FnMut(Traced)>,
) -> Result<Execution, Error> {
    interpret::run(&program.0, &policy.0, run, limits, trace).map_err(error)
}

/// Interprets two runs, and tells whether the policy's level called `observer` can tell them apart.
#[cfg(feature = "inference")]
pub fn compare(
    program: &Program,
    policy: &Policy,
    observer: &str,
    runs: [&Run; 2],
    limits: Limits,
) -> Result<Comparison, Error> {
    interpret::compare(&program.0, &policy.0, observer, runs, limits).map_err(error)
}

/// A typing of a program, with the choices that its side facts follow from. `docs/certificates.md` gives its format.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate(certificate::Certificate);

impl Certificate {
    /// Reads the compact form, or JSON.
    pub fn from_bytes(bytes: &[u8]) -> Result<Certificate, Error> {
        certificate::Certificate::from_bytes(bytes).map(Certificate).map_err(error)
    }

    /// The compact form.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// The same claims as JSON, on one line.
    pub fn to_json(&self) -> String {
        self.0.to_json().unwrap_or_else(|damage| self.0.head_as_json(&damage))
    }
}

/// Like [`check`], with a certificate if the verdict is `certified`.
#[cfg(feature = "inference")]
pub fn certify(
    program: &Program,
    policy: &Policy,
    options: &Options,
) -> Result<(Report, Option<Certificate>), Error> {
    let (report, certificate) = analysis::certify(&program.0, &policy.0, options).map_err(error)?;
    Ok((report, certificate.map(Certificate)))
}

/// Checks a certificate. `entries` name the entry points, as they do for `check`.
///
/// Nothing is inferred, unless the certificate is of another release and must be [migrated](Verification::migrated).
///
/// ```
/// use dexcert::{Certificate, Options, Policy, Program};
///
/// let program = Program::load(&["tests/conformance/safe/constant-divisor"])?;
/// let policy = Policy::load(&["tests/conformance/policy.toml"])?;
/// let (_, certificate) = dexcert::certify(&program, &policy, &Options::default())?;
/// let shipped = certificate.expect("it is certified").to_bytes();
///
/// let verification = dexcert::verify(&program, &policy, &[], &Certificate::from_bytes(&shipped)?)?;
/// assert_eq!(verification.refusal, None);
/// # Ok::<(), dexcert::Error>(())
/// ```
pub fn verify(
    program: &Program,
    policy: &Policy,
    entries: &[String],
    certificate: &Certificate,
) -> Result<Verification, Error> {
    let entries = program::entries::entry_points(&program.0, entries).map_err(error)?;
    migration::verify(&program.0, &policy.0, &entries, &certificate.0).map_err(error)
}
