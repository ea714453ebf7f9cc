//! `check`: one program, its report, and whether that fails a build.

use std::path::{Path, PathBuf};
use std::time::Duration;

use tracing::info_span;

use super::arguments::{CheckFormat as Format, Common, Findings, Gating, Inputs};
use super::output::{Output, tell, warn};
use super::watch::{Expiry, Watch};
use super::{Failure, Status, certificate, fail, load_policy};
use crate::analysis::{self, Options};
use crate::certificate::Certificate;
use crate::report::{self, Baseline, Gate, Report, SourceFiles, Text, Violation};
use crate::{input, policy};

pub(super) fn run(
    inputs: &Inputs,
    common: &Common,
    format: Format,
    findings: &Findings,
) -> Result<Status, Failure> {
    let read = inputs.files().chain(&common.policies);
    let file = findings.certificate.as_deref().map(|file| Output::new(Some(file), read)).transpose()?;
    let status = check(inputs, common, format, findings);
    if let Some(file) = file.and_then(|file| file.file()).filter(|_| !matches!(status, Ok(Status::Success))) {
        certificate::withdraw(file);
    }
    status
}

/// What `check` reads and writes besides the program and the policy.
struct Files<'a> {
    output: Output<'a>,
    baseline: Option<Baseline>,
    new_baseline: Option<Output<'a>>,
    certificate: Option<Output<'a>>,
}

struct Analysed<'a> {
    report: Report,
    made: Option<Certificate>,
    policies: Vec<PathBuf>,
    files: Files<'a>,
}

impl<'a> Files<'a> {
    fn new(
        given: &Inputs,
        policies: &[PathBuf],
        common: &'a Common,
        findings: &'a Findings,
    ) -> Result<Self, Failure> {
        let read = || given.files().chain(policies).chain(&findings.gating.baseline);
        let output = Output::new(common.output.as_deref(), read())?;
        let beside_report = |file: &'a Option<PathBuf>, noun: &str| match file
            .as_deref()
            .map(|file| Output::new(Some(file), read()))
            .transpose()?
        {
            Some(other) if output.is_same(&other) => {
                Err(Failure::from(format!("the report and the {noun} cannot be written to one place")))
            }
            other => Ok(other),
        };
        let new_baseline = beside_report(&findings.write_baseline, "baseline")?;
        let certificate = beside_report(&findings.certificate, "certificate")?;
        Ok(Self { output, baseline: findings.gating.read_baseline()?, new_baseline, certificate })
    }
}

/// All that takes time. It writes nothing.
fn analyse<'a>(
    given: &Inputs,
    common: &'a Common,
    format: Format,
    findings: &'a Findings,
) -> Result<Analysed<'a>, Failure> {
    let program = given.load()?;
    let policies = common.policy_files(program, &given.paths)?;
    let files = Files::new(given, &policies, common, findings)?;
    let witness = findings.witness.then(|| findings.seed.unwrap_or(0));
    let options = Options { witness, excerpts: format == Format::Html, ..common.options() };
    let policy = load_policy(&policies)?;
    let policy = &*policy.for_program(program)?;
    policy.vet(program, findings.gating.strict)?;
    if format == Format::DataSafety && !policy.has_android() {
        return Err("the form is drafted from the built-in categories; add `--policy android`".into());
    }
    let (report, made) = match files.certificate {
        None => (analysis::check(program, policy, &Options { is_last: true, ..options })?, None),
        Some(_) => analysis::certify(program, policy, &options)?,
    };
    Ok(Analysed { report, made, policies, files })
}

/// Reports that the time is up. No gate passes, and no baseline or form is written from what was not finished.
fn give_up(
    given: &Inputs,
    common: &Common,
    format: Format,
    findings: &Findings,
    limit: Duration,
) -> Result<Status, Failure> {
    // The program may not have been read, so it is not known whether these are its policies.
    let beside = given.paths.iter().filter_map(|input| policy::beside(input).ok());
    let files =
        Files::new(given, &Vec::from_iter(common.policies.iter().cloned().chain(beside)), common, findings)?;
    files.certificate.iter().filter_map(Output::file).for_each(certificate::withdraw);
    let report = Report::unfinished(format!("the budget of {} s was spent", limit.as_secs_f64()));
    match format {
        Format::DataSafety => tell(|text| text.verdict(&report, &Gate::default())),
        _ => write(
            &files.output,
            format,
            &given.paths,
            &report,
            &Gate::default(),
            &SourceFiles::default(),
            &[],
        )?,
    }
    Ok(Status::Inconclusive)
}

fn write(
    output: &Output,
    format: Format,
    inputs: &[PathBuf],
    report: &Report,
    gate: &Gate,
    files: &SourceFiles,
    chosen: &[&Violation],
) -> Result<(), Failure> {
    output.write(|out, colour| match format {
        Format::Text if chosen.is_empty() => Text::new(out, colour).report(report, gate),
        Format::Text => Text::new(out, colour).explanation(report, chosen, gate),
        Format::DataSafety => report::write_data_safety(out, report),
        Format::Json => report::write_json(out, report),
        Format::Sarif => report::write_sarif(out, report, gate, files),
        Format::Html => report::write_html(out, &title(inputs), report, gate, files),
    })?;
    if matches!(format, Format::Sarif | Format::Html) && output.file().is_some() {
        tell(|text| text.verdict(report, gate));
    }
    Ok(())
}

fn check(given: &Inputs, common: &Common, format: Format, findings: &Findings) -> Result<Status, Failure> {
    if format != Format::Text && !findings.explain.is_empty() {
        return Err("--explain is for the text report; the others have the flow of every finding".into());
    }
    if let Some(root) = findings.source_root.as_ref().filter(|root| !root.is_dir()) {
        return Err(format!("--source-root {} is not a folder", root.display()).into());
    }
    let expire = |limit| give_up(given, common, format, findings, limit).unwrap_or_else(fail);
    let watch = Watch { limit: findings.timeout.map(|limit| (limit, &expire as Expiry)) };
    let Analysed { mut report, made, policies, files } =
        watch.run(|| analyse(given, common, format, findings))?;
    let (inputs, Files { output, mut baseline, new_baseline, certificate: file }) = (&given.paths, files);
    file.zip(made).iter().try_for_each(|(file, made)| certificate::write(file, made))?;

    let _stage = info_span!("report").entered();
    super::run::complete_replays(&mut report, inputs, &policies);
    if let Some(file) = new_baseline {
        let written = baseline.insert(Baseline::of(&report));
        file.write(|out, _| written.write(out))?;
    }
    if let Some(stale @ 1..) = baseline.as_ref().map(|baseline| baseline.accept(&mut report)) {
        report
            .warnings
            .push(format!("nothing matches {stale} of the baseline's entries; --write-baseline drops them"));
    }
    let gate = Gate { fail_on: findings.gating.fail_on, has_baseline: baseline.is_some(), all: findings.all };
    let files = match (&findings.source_root, format) {
        (Some(root), Format::Sarif | Format::Html) => source_files(root, &mut report)?,
        _ => SourceFiles::default(),
    };
    let chosen = chosen(&report, &findings.explain)?;
    if format != Format::Json {
        warn(&report.warnings);
    }
    if format == Format::DataSafety {
        warn(&report::data_safety_notes(&report));
    }
    write(&output, format, inputs, &report, &gate, &files, &chosen)?;
    let status = Status::of(&report, &gate);
    std::mem::forget(report);
    Ok(status)
}

fn source_files(root: &Path, report: &mut Report) -> Result<SourceFiles, Failure> {
    let files = SourceFiles::find(root, report)
        .map_err(|error| format!("cannot list {}: {error}", root.display()))?;
    if files.is_empty() && !report.violations.is_empty() {
        report.warnings.push(format!("no source file of a finding is under {}", root.display()));
    }
    Ok(files)
}

/// The names of the first inputs.
fn title(inputs: &[PathBuf]) -> String {
    let names = inputs.iter().map(|input| input.file_name().unwrap_or(input.as_os_str()).to_string_lossy());
    let names = Vec::from_iter(names.take(3)).join(", ");
    if inputs.len() > 3 { format!("{names} and {} more", inputs.len() - 3) } else { names }
}

impl Gating {
    pub fn read_baseline(&self) -> Result<Option<Baseline>, Failure> {
        let Some(file) = &self.baseline else { return Ok(None) };
        let failed = |message: String| format!("{}: {message}", file.display());
        let bytes = input::read_at_most(file, input::limits::FILE_BYTES)
            .map_err(|error| failed(format!("cannot read the baseline: {error}")))?;
        let text = input::text::decode(&bytes).map_err(|error| failed(error.to_string()))?;
        Ok(Some(Baseline::parse(&text).map_err(failed)?))
    }
}

/// The violations whose fingerprints start with one of `prefixes`.
fn chosen<'a>(report: &'a Report, prefixes: &[String]) -> Result<Vec<&'a Violation>, Failure> {
    let mut chosen = Vec::new();
    for prefix in prefixes {
        let before = chosen.len();
        chosen.extend(report.violations.iter().filter(|violation| violation.fingerprint.starts_with(prefix)));
        if chosen.len() == before {
            return Err(format!("no finding has the fingerprint `{prefix}`").into());
        }
    }
    Ok(chosen)
}
