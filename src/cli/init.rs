//! `init`: a first policy for a program.

use std::path::PathBuf;

use clap::Args;

use super::arguments::Inputs;
use super::output::Output;
use super::{Failure, Status, load_for_good, load_policy};
use crate::analysis::{self, Options};
use crate::{policy, report};

#[derive(Debug, Args)]
pub(super) struct Init {
    #[command(flatten)]
    program: Inputs,
    /// An entry point, or `all`; repeatable [default: an app's components, else all]
    #[arg(long = "entry", value_name = "M")]
    entries: Vec<String>,
    /// Write to FILE, which must not exist yet, instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(Init { program, entries, output }: Init) -> Result<Status, Failure> {
    let output = Output::new(output.as_deref(), program.paths.iter())?;
    if let Some(file) = output.file().filter(|file| file.is_file()) {
        return Err(format!("{} exists, and may have your changes; name another file", file.display()).into());
    }
    let (program, policy) = (load_for_good(&program.paths)?, load_policy(&[policy::ANDROID.into()])?);
    let usage = analysis::usage(program, &policy, &Options { entries, ..Options::default() })?;
    output.write(|out, _| report::write_starter(out, &usage))?;
    Ok(Status::Success)
}
