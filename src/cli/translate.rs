//! `translate`: JVM bytecode, and its typing, to DEX.

use std::path::{Path, PathBuf};

use clap::Args;
use tracing::info_span;

use super::output::{Output, warn};
use super::{Failure, Status, certificate, load_policy};
use crate::analysis::{self, Options};
use crate::certificate::Subject;
use crate::program::jvm::TypeSystem;
use crate::report::{Gate, Text};
use crate::{input, jvm, policy};

const HELP: &str = "Examples:
  dexcert translate library.jar -o library.dex
  dexcert translate library.jar -o library.dex --policy policy.toml --certificate library.cert

With --policy or --certificate, nothing is written unless the JVM's rules certify the program.
Exit codes: 0 written, 1 rejected, 2 bad usage, input or policy, 3 inconclusive.";

#[derive(Debug, Args)]
#[command(after_help = HELP)]
pub(super) struct Translate {
    /// A .class, .jar or .aar file, or a folder of them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Write the DEX file here; what does not fit in one goes to OUT2.dex and so on
    #[arg(short, long, value_name = "OUT.dex")]
    output: PathBuf,
    /// Translate the JVM typing too, into a certificate for the DEX file (as JSON if FILE ends in .json)
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// A policy file, or `android`; repeatable [default: the one beside the input]
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<PathBuf>,
    /// An entry point, as com.a.B.f or as in smali, or `all`; repeatable [default: all]
    #[arg(long = "entry", value_name = "M")]
    entries: Vec<String>,
}

pub(super) fn run(arguments: &Translate) -> Result<Status, Failure> {
    let read = arguments.inputs.iter().chain(&arguments.policies);
    let file = arguments.certificate.as_deref().map(|file| Output::new(Some(file), read)).transpose()?;
    let status = translate(arguments);
    if let Some(file) = file.and_then(|file| file.file()).filter(|_| !matches!(status, Ok(Status::Success))) {
        certificate::withdraw(file);
    }
    status
}

fn translate(
    Translate { inputs, output, certificate: proof, policies, entries }: &Translate,
) -> Result<Status, Failure> {
    let program = info_span!("read").in_scope(|| input::load_for_android(inputs))?;
    let files = info_span!("write").in_scope(|| jvm::write(&program))?;
    let is_typed = proof.is_some() || !policies.is_empty() || !entries.is_empty();
    let policies = if is_typed { policy::files_for(policies, &program, inputs)? } else { Vec::new() };

    let paths: Vec<PathBuf> = (1..=files.len()).map(|number| numbered(output, number)).collect();
    let open = |path| Output::new(Some(path), inputs.iter().chain(&policies));
    let outputs = paths.iter().map(|path| open(path)).collect::<Result<Vec<_>, _>>()?;
    let proof = proof.as_deref().map(open).transpose()?;
    if proof.iter().any(|proof| outputs.iter().any(|output| output.is_same(proof))) {
        return Err("the DEX file and the certificate cannot be written to one place".into());
    } else if paths.len() > 1 && outputs[0].file().is_none_or(|file| file.exists() && !file.is_file()) {
        return Err(format!("the program needs {} DEX files, so -o must name a file", files.len()).into());
    }

    let mut translated = None;
    if is_typed {
        let options = Options { entries: entries.clone(), system: TypeSystem::Jvm, ..Options::default() };
        let policy = load_policy(&policies)?;
        let (report, made) = analysis::certify(&program, &policy, &options)?;
        warn(&report.warnings);
        // Standard output may be where the DEX file goes.
        if made.is_none() || outputs.iter().chain(&proof).all(|output| output.file().is_some()) {
            Output::STANDARD.write(|out, colour| Text::new(out, colour).report(&report, &Gate::default()))?;
        }
        let Some(made) = made else { return Ok(report.verdict.into()) };
        translated = Some(made.about(Subject::of(&input::from_dex_files(&files)?, &policy)));
    } else {
        warn(&program.notes);
    }
    if let [_, .., last] = &paths[..] {
        warn(&[format!("the program needs {} DEX files, up to {}", files.len(), last.display())]);
    }
    outputs.iter().zip(&files).try_for_each(|(output, bytes)| output.write(|out, _| out.write_all(bytes)))?;
    proof
        .zip(translated)
        .into_iter()
        .try_for_each(|(output, translated)| certificate::write(&output, &translated))?;
    Ok(Status::Success)
}

/// `classes.dex`, `classes2.dex` and so on, as Android names them.
fn numbered(first: &Path, number: usize) -> PathBuf {
    let mut name = first.file_stem().unwrap_or_default().to_owned();
    name.push(number.to_string());
    first.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
    if number == 1 { first.to_owned() } else { first.with_file_name(name) }
}
