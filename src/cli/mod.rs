//! The commands: from arguments to a report and an exit code.

mod arguments;
mod batch;
mod certificate;
mod check;
mod explain;
mod init;
mod manual;
mod output;
mod run;
mod translate;
mod verify;
mod watch;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use tracing::info_span;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::time::uptime;

use self::arguments::{Arguments, Command, Common, InferFormat, Inputs};
use self::output::{Output, tell, warn};
use crate::analysis::{self, Options};
use crate::input;
use crate::policy::{self, Policy};
use crate::program::Program;
use crate::report::{self, Gate, Report, Text, Verdict};

/// Why a command gave no result. Only its message is of use.
type Failure = Box<dyn std::error::Error>;

/// How a command ends, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
enum Status {
    Success,
    Inconclusive,
    Rejected,
    Failed,
}

impl Status {
    const ALL: [Status; 4] = [Status::Success, Status::Inconclusive, Status::Rejected, Status::Failed];

    fn of(report: &Report, gate: &Gate) -> Self {
        match gate.failing(report) {
            _ if !gate.is_set() => report.verdict.into(),
            (0, 0) => Status::Success,
            (0, _) => Status::Inconclusive,
            _ => Status::Rejected,
        }
    }

    fn code(self) -> u8 {
        match self {
            Status::Success => 0,
            Status::Rejected => 1,
            Status::Failed => 2,
            Status::Inconclusive => 3,
        }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Certified => Status::Success,
            Verdict::Inconclusive => Status::Inconclusive,
            Verdict::Rejected => Status::Rejected,
        }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    ExitCode::from(run(Arguments::parse()).unwrap_or_else(fail).code())
}

fn fail(failure: Failure) -> Status {
    tell(|text| text.error(&failure.to_string()));
    Status::Failed
}

fn run(Arguments { command, jobs, verbose }: Arguments) -> Result<Status, Failure> {
    if verbose {
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).log_internal_errors(false);
        log.with_span_events(FmtSpan::CLOSE).with_target(false).with_level(false).with_timer(uptime()).init();
    }
    // Rayon would otherwise start its threads when they are first used, and panic if it could not.
    let threads = batch::worker_threads().or(jobs).map_or(0, usize::from);
    if let Err(error) = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()
        && (jobs.is_some() || std::error::Error::source(&error).is_some())
    {
        return Err(format!("cannot start the threads: {error}; try fewer, with --jobs").into());
    }
    match command {
        Command::Check { program, common, format, findings } => {
            check::run(&program, &common, format, &findings)
        }
        Command::Verify(arguments) => {
            Ok(if verify::run(&arguments)? { Status::Success } else { Status::Rejected })
        }
        Command::Run(arguments) => run::run(&arguments),
        Command::Infer { program, method, common, format } => {
            infer(&program, method.as_deref(), &common, format)
        }
        Command::Batch(batch) => batch::run(batch, !verbose),
        Command::Init(init) => init::run(init),
        Command::Explain { rule } => explain::run(rule.as_deref()),
        Command::Translate(translate) => translate::run(&translate),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man(),
    }
}

fn infer(
    given: &Inputs,
    method: Option<&str>,
    common: &Common,
    format: InferFormat,
) -> Result<Status, Failure> {
    let (program, inputs) = (given.load()?, &given.paths);
    let policies = common.policy_files(program, inputs).unwrap_or_default();
    let output = Output::new(common.output.as_deref(), given.files().chain(&policies))?;
    let policy = if policies.is_empty() { Policy::default() } else { load_policy(&policies)? };
    let inference = analysis::infer(program, &policy, &common.options(), method)?;

    let _stage = info_span!("report").entered();
    if format != InferFormat::Json {
        warn(&inference.warnings);
    }
    output.write(|out, colour| match format {
        InferFormat::Text => Text::new(out, colour).inference(&inference),
        InferFormat::Json => report::write_json(out, &inference),
        InferFormat::Dot => report::write_dot(out, &inference),
    })?;
    Ok(Status::Success)
}

/// Reads a program that is never freed: the process ends sooner than its many parts could be.
fn load_for_good(inputs: &[PathBuf]) -> Result<&'static Program, Failure> {
    Ok(Box::leak(Box::new(load_program(inputs)?)))
}

fn load_program(inputs: &[PathBuf]) -> Result<Program, input::Error> {
    info_span!("read").in_scope(|| input::load(inputs))
}

fn load_policy(files: &[PathBuf]) -> Result<Policy, policy::Error> {
    info_span!("policy").in_scope(|| Policy::load(files))
}

impl Inputs {
    /// Like [`load_for_good`], with the mapping.
    fn load(&self) -> Result<&'static Program, Failure> {
        let program = Box::leak(Box::new(load_program(&self.paths)?));
        self.mapping.iter().try_for_each(|file| input::add_mapping(program, file))?;
        Ok(program)
    }

    fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.paths.iter().chain(&self.mapping)
    }
}

impl Common {
    fn options(&self) -> Options {
        Options { entries: self.entries.clone(), system: self.system, ..Options::default() }
    }

    fn policy_files(&self, program: &Program, inputs: &[PathBuf]) -> Result<Vec<PathBuf>, policy::Error> {
        policy::files_for(&self.policies, program, inputs)
    }

    fn output(&self, inputs: &[PathBuf], policies: &[PathBuf]) -> Result<Output<'_>, Failure> {
        Output::new(self.output.as_deref(), inputs.iter().chain(policies))
    }
}
