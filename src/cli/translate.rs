//! `translate`: JVM bytecode to DEX.

use std::path::{Path, PathBuf};

use clap::Args;
use tracing::info_span;

use super::output::{Output, warn};
use super::{Failure, Status};
use crate::{input, jvm};

#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  dexcert translate library.jar -o library.dex")]
pub(super) struct Translate {
    /// A .class, .jar or .aar file, or a folder of them
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Write the DEX file here; what does not fit in one goes to OUT2.dex and so on
    #[arg(short, long, value_name = "OUT.dex")]
    output: PathBuf,
}

pub(super) fn run(Translate { inputs, output }: &Translate) -> Result<Status, Failure> {
    let program = info_span!("read").in_scope(|| input::load_for_android(inputs))?;
    let files = info_span!("write").in_scope(|| jvm::write(&program))?;
    let paths: Vec<PathBuf> = (1..=files.len()).map(|number| numbered(output, number)).collect();
    let outputs =
        paths.iter().map(|path| Output::new(Some(path), inputs.iter())).collect::<Result<Vec<_>, _>>()?;
    let mut warnings = program.notes.clone();
    if let [_, .., last] = &paths[..] {
        if output.exists() && !output.is_file() || outputs[0].is_same(&Output::new(None, [].iter())?) {
            return Err(format!("the program needs {} DEX files, so -o must name a file", files.len()).into());
        }
        warnings.push(format!("the program needs {} DEX files, up to {}", files.len(), last.display()));
    }
    warn(&warnings);
    outputs.iter().zip(&files).try_for_each(|(output, bytes)| output.write(|out, _| out.write_all(bytes)))?;
    Ok(Status::Success)
}

/// `classes.dex`, `classes2.dex` and so on, as Android names them.
fn numbered(first: &Path, number: usize) -> PathBuf {
    let mut name = first.file_stem().unwrap_or_default().to_owned();
    name.push(number.to_string());
    first.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
    if number == 1 { first.to_owned() } else { first.with_file_name(name) }
}
