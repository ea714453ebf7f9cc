//! `run`: interprets some calls, and prints how they end.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use serde_json::Value as Json;

use super::output::{Output, tell};
use super::{Failure, Status, load_for_good, load_policy};
use crate::interpret::{self, Ending, Execution, Limits, Run, Traced, literal};
use crate::policy::Policy;
use crate::program::Program;
use crate::program::entries;
use crate::program::types::{parameter_types, result_type};
use crate::report::{self, Report, safe};

pub(super) const USAGE: &str = "dexcert run [OPTIONS] <INPUT>... --method <M> [ARG]...";
pub(super) const HELP: &str = "Examples:
  dexcert run classes.dex --method 'Lcom/a/B;->f(II)I' 3 -4
  dexcert run classes.dex --method com.a.B.sum '[1,2,3]' --trace

Exit codes: 0 every call returned, 1 one threw, 2 bad usage or input, 3 a limit or an unsupported call stopped the run.";

#[derive(Debug, Args)]
struct Flags {
    /// The program, as for `check`; after a --method, its arguments, as JSON or plain text
    #[arg(value_name = "INPUT", required = true, allow_negative_numbers = true)]
    words: Vec<PathBuf>,
    /// The method to call, spelled as in smali: 'Lcom/a/B;->f(II)I'; repeatable, for several calls on one heap
    #[arg(long, value_name = "M", required = true)]
    method: Vec<String>,
    /// The semantics that run class files
    #[arg(long, value_name = "S", default_value = "dex")]
    system: crate::TypeSystem,
    /// Show each step, and what it assigns
    #[arg(long)]
    trace: bool,
    /// Show what this policy's sinks and fields get; repeatable
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<PathBuf>,
    /// Let a method return, or a field hold, this value all through the run; repeatable
    #[arg(long, value_name = "MEMBER=VALUE", value_parser = assignment)]
    source: Vec<(String, Json)>,
    /// Start with this value in a static field; repeatable
    #[arg(long, value_name = "FIELD=VALUE", value_parser = assignment)]
    set: Vec<(String, Json)>,
    /// Stop after N steps
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps)]
    max_steps: u64,
    /// Stop at N nested calls
    #[arg(long, value_name = "N", default_value_t = Limits::default().depth)]
    max_depth: usize,
    /// Stop at N objects, fields, elements and characters
    #[arg(long, value_name = "N", default_value_t = Limits::default().heap)]
    max_heap: usize,
    /// The form of the output; with json, a trace goes first, a step a line
    #[arg(long, value_name = "F", default_value = "text")]
    format: Format,
    /// Write to FILE, whole or not at all, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// The flags, with each word given to the `--method` that it follows.
#[derive(Debug)]
pub(super) struct RunArguments {
    flags: Flags,
    inputs: Vec<PathBuf>,
    /// By call.
    arguments: Vec<Vec<String>>,
}

impl Args for RunArguments {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}

impl FromArgMatches for RunArguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let flags = Flags::from_arg_matches(matches)?;
        let positions = |id| matches.indices_of(id).into_iter().flatten();
        let (mut inputs, mut arguments) = (Vec::new(), vec![Vec::new(); flags.method.len()]);
        for (word, position) in flags.words.iter().zip(positions("words")) {
            match positions("method").filter(|&method| method < position).count().checked_sub(1) {
                Some(call) if !inputs.is_empty() => arguments[call].push(word.to_string_lossy().into_owned()),
                _ => inputs.push(word.clone()),
            }
        }
        Ok(Self { flags, inputs, arguments })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

/// What is not JSON is a string.
fn value(text: &str) -> Json {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

fn assignment(text: &str) -> Result<(String, Json), &'static str> {
    text.split_once('=').map(|(name, text)| (name.to_owned(), value(text))).ok_or("it has no `=`")
}

impl RunArguments {
    fn to_run(&self, program: &Program) -> Result<Run, Failure> {
        let Flags { source, set, method, .. } = &self.flags;
        let mut run = Run {
            system: self.flags.system,
            sources: source.iter().cloned().collect(),
            statics: set.iter().cloned().collect(),
            ..Run::default()
        };
        for (method, words) in method.iter().zip(&self.arguments) {
            let types: Vec<_> =
                parameter_types(program, entries::find(program, method).map_err(|unfound| unfound.0)?)
                    .collect();
            // The receiver may have been left out.
            let types = &types[types.len().saturating_sub(words.len())..];
            let wants_text =
                |index| types.get(index).is_some_and(|&ty| literal::has_text(program.symbols.descriptor(ty)));
            let values = words.iter().enumerate().map(|(index, word)| match value(word) {
                Json::Number(_) | Json::Bool(_) | Json::Array(_) if wants_text(index) => word.as_str().into(),
                json => json,
            });
            run = run.call(method, values);
        }
        Ok(run)
    }
}

pub(super) fn run(arguments: &RunArguments) -> Result<Status, Failure> {
    let RunArguments { flags, inputs, .. } = arguments;
    let program = load_for_good(inputs)?;
    let policy = if flags.policies.is_empty() { Policy::default() } else { load_policy(&flags.policies)? };
    let output = Output::new(flags.output.as_deref(), inputs.iter().chain(&flags.policies))?;
    let run = arguments.to_run(program)?;
    let limits = Limits { steps: flags.max_steps, depth: flags.max_depth, heap: flags.max_heap };

    // Runs are deterministic. So a first one finds bad input before anything is written, and a second streams the trace.
    let execution = interpret::run(program, &policy, &run, limits, None)?;
    output.write(|out, _| {
        if flags.trace {
            let mut tracer = Tracer { out, format: flags.format, method: None, written: Ok(()) };
            interpret::run(program, &policy, &run, limits, Some(&mut |step| tracer.step(step)))
                .map_err(io::Error::other)?;
            tracer.written?;
        }
        match flags.format {
            Format::Text => write_text(out, program, &run, &execution),
            Format::Json => report::write_json(out, &execution),
        }
    })?;
    if let Some(stop) = &execution.stopped {
        tell(|text| text.error(&format!("the run was stopped: {stop}")));
        return Ok(Status::Inconclusive);
    }
    let threw = execution.results.iter().any(|ending| matches!(ending, Ending::Threw(_)));
    Ok(if threw { Status::Rejected } else { Status::Success })
}

struct Tracer<'a> {
    out: &'a mut dyn Write,
    format: Format,
    /// The depth and the method of the last step.
    method: Option<(usize, String)>,
    written: io::Result<()>,
}

impl Tracer<'_> {
    fn step(&mut self, step: Traced) {
        if self.written.is_ok() {
            self.written = self.write(step);
        }
    }

    fn write(&mut self, step: Traced) -> io::Result<()> {
        const DEEPEST_INDENT: usize = 20;
        if self.format == Format::Json {
            return writeln!(self.out, "{}", safe(&serde_json::to_string(&step)?));
        }
        let (indent, method) = ("  ".repeat(step.depth.min(DEEPEST_INDENT)), (step.depth, step.method));
        if self.method.as_ref() != Some(&method) {
            writeln!(self.out, "{indent}{}", safe(&method.1))?;
            self.method = Some(method);
        }
        let line =
            format!("{indent}{:>5}  {:<40}  {}", step.pc, step.instruction, step.effect.unwrap_or_default());
        writeln!(self.out, "{}", safe(line.trim_end()))
    }
}

fn write_text(out: &mut dyn Write, program: &Program, run: &Run, execution: &Execution) -> io::Result<()> {
    execution.printed.lines().try_for_each(|line| writeln!(out, "{}", safe(line)))?;
    let mut outputs = execution.outputs.iter().peekable();
    for (index, call) in run.calls.iter().enumerate() {
        while let Some(output) = outputs.next_if(|output| output.call == index + 1) {
            writeln!(out, "{}: {}", safe(&output.place), safe(&output.value.to_string()))?;
        }
        let is_void = |method| program.symbols.descriptor(result_type(program, method)) == "V";
        match execution.results.get(index) {
            Some(Ending::Returned(_)) if entries::find(program, &call.method).is_ok_and(is_void) => {}
            Some(Ending::Returned(result)) => writeln!(out, "{}", safe(&result.to_string()))?,
            Some(Ending::Threw(exception)) => {
                let class = exception[literal::CLASS].as_str().unwrap_or_default();
                let message = exception[literal::CONTENTS][0].as_str().map(|message| format!(": {message}"));
                writeln!(out, "threw {}", safe(&format!("{class}{}", message.unwrap_or_default())))?;
            }
            None => break,
        }
    }
    execution
        .side_effects
        .iter()
        .try_for_each(|what| writeln!(out, "side effect below `heap`: {}", safe(what)))
}

/// Puts the inputs and the policy before the arguments that replay each run of a witness.
pub(super) fn complete_replays(report: &mut Report, inputs: &[PathBuf], policies: &[PathBuf]) {
    let word = |path: &PathBuf| Json::from(path.to_string_lossy());
    let start =
        inputs.iter().map(word).chain(policies.iter().flat_map(|file| ["--policy".into(), word(file)]));
    let witnesses = report.violations.iter_mut().filter_map(|violation| violation.witness.as_mut());
    for run in witnesses.filter_map(|witness| witness["runs"].as_array_mut()).flatten() {
        run["replay"].as_array_mut().into_iter().for_each(|words| _ = words.splice(..0, start.clone()));
    }
}
