//! `batch`: many programs at once, reported in order.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{fs, slice, thread};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::iter::{ParallelBridge, ParallelIterator};
use tracing::info_span;

use super::arguments::{Common, Format};
use super::output::tell;
use super::{Failure, Status, load_policy, load_program};
use crate::policy::Policy;
use crate::report::{self, Outcome, Report, Row, Text};
use crate::{analysis, input};

pub(super) fn run(
    folder: &Path,
    common: &Common,
    format: Format,
    show_progress: bool,
) -> Result<Status, Failure> {
    let inputs = programs(folder).map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
    if inputs.is_empty() {
        return Err(format!("{} has no program in it", folder.display()).into());
    }
    let output = common.output(&inputs, &common.policies)?;
    let policy = (!common.policies.is_empty()).then(|| load_policy(&common.policies)).transpose()?;

    // The bar hides itself unless standard error is a terminal.
    let bar = if show_progress { ProgressBar::new(inputs.len() as u64) } else { ProgressBar::hidden() };
    bar.set_style(ProgressStyle::with_template("{pos}/{len} {wide_bar} {elapsed}")?);
    bar.tick();
    let work = |input: &PathBuf| {
        let _stage = info_span!("input", path = ?input).entered();
        // Even a fault of dexcert's own on one input must not cost the results of the others.
        let outcome = catch_unwind(AssertUnwindSafe(|| check(input, policy.as_ref(), common)));
        bar.inc(1);
        outcome.unwrap_or_else(|_| Err("internal error".into())).map_err(|failure| failure.to_string())
    };

    let (mut rows, mut worst) = (Vec::new(), Status::Success);
    let written = output.write(|out, colour| {
        in_order(&inputs, work, |input, outcome| {
            worst = worst.max(outcome.as_ref().map_or(Status::Failed, |report| report.verdict.into()));
            rows.push(Row::new(name(input), &outcome));
            announce(out, format, &bar, &input.display().to_string(), &outcome)
        })?;
        bar.finish_and_clear();
        if format == Format::Text { Text::new(out, colour).summary(&rows) } else { Ok(()) }
    });
    bar.finish_and_clear();
    written?;
    // A closed pipe stops the batch, and what was not checked must not count as certified.
    Ok(if rows.len() < inputs.len() { Status::Failed } else { worst })
}

/// The entries of `folder` that are programs and not hidden, sorted.
fn programs(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| !name(path).starts_with('.') && input::is_program(path));
    paths.sort();
    Ok(paths)
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn check(input: &PathBuf, shared: Option<&Policy>, common: &Common) -> Result<Report, Failure> {
    let inputs = slice::from_ref(input);
    let program = load_program(inputs)?;
    let policy = match shared {
        Some(policy) => policy,
        None => &load_policy(&common.policy_files(&program, inputs)?)?,
    };
    Ok(analysis::check(&program, policy, &common.options())?)
}

/// Writes what is said of an input before the summary.
fn announce(
    out: &mut dyn Write,
    format: Format,
    bar: &ProgressBar,
    input: &str,
    outcome: &Outcome,
) -> io::Result<()> {
    // Most errors start with the file already.
    let about = |message: &str| {
        if message.starts_with(input) { message.to_owned() } else { format!("{input}: {message}") }
    };
    match (format, outcome) {
        (Format::Json, _) => {
            bar.suspend(|| report::write_json_line(out, input, outcome).and_then(|()| out.flush()))?
        }
        (Format::Text, Err(error)) => bar.suspend(|| tell(|text| text.error(&about(error)))),
        (Format::Text, Ok(report)) => {
            for warning in &report.warnings {
                bar.suspend(|| tell(|text| text.warning(&about(warning))));
            }
        }
    }
    Ok(())
}

/// Runs `work` on the items in parallel, and hands each result to `take` as soon as those before it have
/// been. Stops when `take` fails.
fn in_order<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> R + Send + Sync,
    mut take: impl FnMut(&T, R) -> io::Result<()>,
) -> io::Result<()> {
    thread::scope(|scope| {
        // Bounded, so that results do not pile up behind a slow reader.
        let (sender, receiver) = mpsc::sync_channel(rayon::current_num_threads());
        // A bridge hands the items out first to last, so few results have to wait.
        let queue = items.iter().enumerate().par_bridge();
        scope.spawn(move || queue.try_for_each(|(at, item)| sender.send((at, work(item))).ok()));
        let (mut waiting, mut next) = (BTreeMap::new(), 0);
        for (at, result) in receiver {
            waiting.insert(at, result);
            while let Some(result) = waiting.remove(&next) {
                take(&items[next], result)?;
                next += 1;
            }
        }
        Ok(())
    })
}
