//! `verify`: whether a certificate holds.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use tracing::info_span;

use super::Failure;
use super::output::Output;
use crate::certificate::Certificate;
use crate::checker::Verification;
use crate::policy::{self, Policy};
use crate::program::entries::entry_points;
use crate::{input, migration};

const HELP: &str = "Examples:
  dexcert verify app.apk --certificate app.cert
  dexcert verify classes.dex --certificate classes.cert --policy policy.toml
  dexcert verify --certificate app.cert --print

Exit codes: 0 the certificate holds, 1 it does not, 2 bad usage, input, policy or certificate file.";

/// The version of the JSON report.
const SCHEMA: u32 = 1;

#[derive(Debug, Args)]
#[command(after_help = HELP)]
pub(super) struct Verify {
    /// The program, as it was given to `check`
    #[arg(value_name = "INPUT", required_unless_present = "print")]
    inputs: Vec<PathBuf>,
    /// The certificate, in either of its forms
    #[arg(long, value_name = "FILE")]
    certificate: PathBuf,
    /// A policy file, or `android`; repeatable [default: `android` for an app, else the one beside the input]
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<PathBuf>,
    /// An entry point, as com.a.B.f or as in smali, or `all`; repeatable [default: an app's components, else all]
    #[arg(long = "entry", value_name = "M")]
    entries: Vec<String>,
    /// R8's or ProGuard's mapping, for the original names [default: the one inside an .aab]
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// The form of the report
    #[arg(long, value_name = "F", default_value = "text")]
    format: Format,
    /// Write to FILE, whole or not at all, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the certificate as JSON, and check nothing
    #[arg(long, conflicts_with_all = ["inputs", "policies", "entries", "mapping"])]
    print: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    schema: u32,
    verdict: &'static str,
    policies: Vec<String>,
    #[serde(flatten)]
    verification: &'a Verification,
}

/// Tells whether all is well.
pub(super) fn run(arguments: &Verify) -> Result<bool, Failure> {
    let Verify { inputs, certificate: file, .. } = arguments;
    if arguments.print {
        let (output, certificate) =
            (Output::new(arguments.output.as_deref(), [file].into_iter())?, read(file)?);
        let json = certificate.to_json().map_err(|damage| format!("{}: {damage}", file.display()))?;
        output.write(|out, _| out.write_all(json.as_bytes()))?;
        return Ok(true);
    }
    let (certificate, program) =
        rayon::join(|| read(file), || info_span!("read").in_scope(|| input::load(inputs)));
    // The process ends sooner than their many parts could be freed.
    let (certificate, program) = Box::leak(Box::new((certificate?, program?)));
    arguments.mapping.iter().try_for_each(|file| input::add_mapping(program, file))?;
    let policies = policy::files_for(&arguments.policies, program, inputs)?;
    let output = Output::new(
        arguments.output.as_deref(),
        inputs.iter().chain(&policies).chain(&arguments.mapping).chain([file]),
    )?;
    let (policy, entries) = (Policy::load(&policies)?, entry_points(program, &arguments.entries)?);
    let verification = migration::verify(program, &policy, &entries, certificate)?;
    let report = Report {
        schema: SCHEMA,
        verdict: if verification.refusal.is_none() { "certified" } else { "rejected" },
        policies: policies.iter().map(|path| path.display().to_string()).collect(),
        verification: &verification,
    };
    output.write(|out, _| match arguments.format {
        Format::Text => write_text(out, &report),
        Format::Json => writeln!(out, "{}", serde_json::to_string_pretty(&report)?),
    })?;
    Ok(verification.refusal.is_none())
}

fn read(file: &Path) -> Result<Certificate, String> {
    let _span = info_span!("unpack").entered();
    let bytes = input::read_at_most(file, input::limits::FILE_BYTES)
        .map_err(|error| format!("{}: cannot read the certificate: {error}", file.display()))?;
    Certificate::from_bytes(&bytes).map_err(|error| format!("{}: {error}", file.display()))
}

fn write_text(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let Verification { refusal, vacuous, assumptions, warnings, methods, .. } = report.verification;
    let policies = report.policies.join(", ");
    let mut lines: Vec<String> = warnings.iter().map(|warning| format!("warning: {warning}")).collect();
    if let Some(refusal) = refusal {
        lines.push(format!("rejected: the certificate does not hold under {policies}"));
        lines.push(format!("  {}: {}", refusal.rule, refusal.reason));
        lines.extend(refusal.method.iter().map(|method| format!("  in {method}")));
        lines.extend(
            refusal.pc.iter().zip(&refusal.instruction).map(|(pc, text)| format!("  at {pc}: {text}")),
        );
    } else {
        let plural = if *methods == 1 { "" } else { "s" };
        lines.push(format!("certified: the certificate holds for {methods} method{plural} under {policies}"));
        if *vacuous {
            lines
                .push("  It is vacuous: the policy forbids nothing that the entry points can do.".to_owned());
        }
        lines.extend(["", "It assumes:"].map(str::to_owned));
        lines.extend(assumptions.iter().map(|assumption| format!("  - {assumption}")));
    }
    lines.iter().try_for_each(|line| writeln!(out, "{}", input::printable(line)))
}
