//! `init`: a first policy for a program.

use std::path::PathBuf;

use clap::Args;

use super::arguments::Inputs;
use super::output::{Output, warn};
use super::watch::Watch;
use super::{Failure, Status, load_policy};
use crate::analysis::{self, Options};
use crate::input;
use crate::policy::{self, Policy};
use crate::program::Program;
use crate::report::{self, Report, Start, Starter, count};

/// An allowed flow hides no other, but trust in a method can change what is known of it. So the program is checked
/// again until no entry is added, but at most this often.
const MOST_ROUNDS: usize = 8;

#[derive(Debug, Args)]
pub(super) struct Init {
    #[command(flatten)]
    program: Inputs,
    /// Start from this policy, and add only what is still missing; repeatable [default: android]
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<PathBuf>,
    /// Write the entries that accept today's flows and gaps in force, not in comments
    #[arg(long)]
    accept: bool,
    /// An entry point, or `all`; repeatable [default: an app's components, else all]
    #[arg(long = "entry", value_name = "M")]
    entries: Vec<String>,
    /// Write to FILE, which must not exist yet, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(Init { program, mut policies, accept, entries, output }: Init) -> Result<Status, Failure> {
    let output = Output::new(output.as_deref(), program.files().chain(&policies))?;
    if let Some(file) = output.file().filter(|file| file.is_file()) {
        return Err(format!("{} exists, and may have your changes; name another file", file.display()).into());
    }
    policies.extend(policies.is_empty().then(|| policy::ANDROID.into()));
    let (usage, left @ (violations, gaps)) = Watch::UNLIMITED.run(|| {
        let (program, policy) = (program.load()?, load_policy(&policies)?);
        let options = Options { entries, ..Options::default() };
        let mut usage = analysis::usage(program, &policy, &options)?;
        let left = converge(program, &policies, &options, &mut usage.report)?;
        Ok((usage, left))
    })?;
    warn(&usage.report.warnings);
    if left != (0, 0) {
        let [violations, gaps] = [count(violations, "violation"), count(gaps, "gap")];
        warn(&[format!("no entry accepts {violations} and {gaps}; `check` shows them")]);
    }
    let starter = Starter { start: start(&policies), usage: &usage, is_in_force: accept };
    output.write(|out, _| report::write_starter(out, &starter))?;
    Ok(Status::Success)
}

/// Adds to `found` what is only found once its findings are accepted. Gives the numbers of the violations and the gaps
/// that no entry accepts.
fn converge(
    program: &Program,
    policies: &[PathBuf],
    options: &Options,
    found: &mut Report,
) -> Result<(usize, usize), Failure> {
    let (mut entries, mut left) = (String::new(), (found.violations.len(), found.gaps.len()));
    for _ in 1..MOST_ROUNDS {
        let wider = report::accepting(found);
        if wider == entries {
            break;
        }
        entries = wider;
        let report = analysis::check(program, &Policy::load_with(policies, &entries)?, options)?;
        left = (report.violations.len(), report.gaps.len());
        found.violations.extend(report.violations);
        found.gaps.extend(report.gaps);
        found.gaps.sort();
        found.gaps.dedup();
    }
    Ok(left)
}

/// One file of TOML is copied, if entries can be put at its end.
fn start(policies: &[PathBuf]) -> Start {
    let text = |file| input::text::decode(&input::read_at_most(file, input::limits::POLICY_BYTES).ok()?).ok();
    let takes_entries =
        |text: &String| format!("{text}\n[[allow]]\n[[trusted]]\n").parse::<toml::Table>().is_ok();
    match policies {
        [only] if only.as_os_str() == policy::ANDROID => Start::Android,
        [only] if let Some(text) = text(only).filter(takes_entries) => Start::Copied(text),
        _ => Start::Beside(policies.iter().map(|file| file.display().to_string()).collect()),
    }
}
