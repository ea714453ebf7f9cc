//! `batch`: many programs at once, reported in order.

mod checker;
mod inputs;
mod journal;
mod lanes;
mod worker;

use std::cell::LazyCell;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::ThreadPoolBuilder;

use self::checker::{Answer, Checker};
use self::inputs::Inputs;
use self::journal::Journal;
pub(super) use self::worker::worker_threads;
use self::worker::{Budget, Worker};
use super::arguments::{Common, Format, Gating};
use super::output::tell;
use super::{Failure, Status};
use crate::report::{Row, Text};

#[derive(Debug, Args)]
pub(super) struct Batch {
    /// A folder, in which what is not a program is skipped; or `-` for paths on standard input, one a line
    #[arg(default_value = "-")]
    folder: PathBuf,
    #[command(flatten)]
    common: Common,
    /// A summary table, or a JSON report a line
    #[arg(long, value_name = "F", default_value = "text")]
    format: Format,
    /// Add JSON lines to the file of -o as they come, and skip the inputs that it already has
    #[arg(long, requires = "output")]
    resume: bool,
    #[command(flatten)]
    budget: Budget,
    #[command(flatten)]
    gating: Gating,
}

impl Batch {
    fn reads_list(&self) -> bool {
        self.folder.as_os_str() == "-"
    }
}

/// What is to be done about one input.
enum Job {
    Check(PathBuf),
    /// An earlier run has reported on it.
    Known(Status),
}

pub(super) fn run(batch: Batch, show_progress: bool) -> Result<Status, Failure> {
    let checker = Arc::new(Checker::new(batch)?);
    let batch = &checker.batch;
    if worker_threads().is_some() {
        return worker::serve(&checker);
    }
    let read: Vec<PathBuf> = batch.common.policies.iter().chain(&batch.gating.baseline).cloned().collect();
    batch.budget.validate(&read)?;
    let output = batch.common.output(&[], &read)?;
    let Inputs { paths, count } =
        if batch.reads_list() { Inputs::listed()? } else { Inputs::within(&batch.folder)? };
    let (journal, mut known) = match output.file().filter(|_| batch.format == Format::Json) {
        _ if !batch.resume => Default::default(),
        Some(file) => Journal::open(file).map(|(journal, known)| (Some(journal), known))?,
        None => return Err("--resume needs --format json, and a file for -o".into()),
    };

    let shared = checker.clone();
    let jobs = paths.map(move |path| {
        let path = path?;
        shared.batch.common.output(std::slice::from_ref(&path), &[]).map_err(|error| error.to_string())?;
        Ok(known.take(&path).map_or(Job::Check(path), Job::Known))
    });
    let threads = rayon::current_num_threads();
    let lanes = count.map_or(threads, |count| count.min(threads));
    let lane = |_| {
        let checker = checker.clone();
        let mut worker = checker.batch.budget.is_set().then(|| Worker::new(threads / lanes));
        // Small inputs lose more by passing work between threads than they gain, so each lane has its own.
        let pool = LazyCell::new(move || {
            ThreadPoolBuilder::new().num_threads(threads / lanes).use_current_thread().build()
        });
        move |job: Result<Job, String>| {
            job.map(|job| match (job, &mut worker) {
                (Job::Known(status), _) => Answer::silent(status),
                (Job::Check(input), Some(worker)) => worker.answer(&checker, &input),
                (Job::Check(input), None) => match &*pool {
                    Ok(pool) => pool.install(|| checker.answer(&input)),
                    Err(_) => checker.answer(&input),
                },
            })
        }
    };
    let answers = lanes::in_order(jobs, (0..lanes).map(lane));

    // The bar hides itself unless standard error is a terminal.
    let bar = if show_progress { ProgressBar::no_length() } else { ProgressBar::hidden() };
    count.inspect(|&count| bar.set_length(count as u64));
    let template = if count.is_some() { "{pos}/{len} {wide_bar} {elapsed}" } else { "{pos} {elapsed}" };
    bar.set_style(ProgressStyle::with_template(template)?);
    bar.tick();

    // A closed pipe stops the batch, and what was not checked must not count as certified.
    let mut ending = Ok(Status::Failed);
    let write = |out: &mut dyn Write, colour| {
        let (mut rows, mut worst) = (Vec::new(), Status::Success);
        for answer in answers {
            let answer = answer.unwrap_or_else(|| Err("internal error".to_owned()));
            let answer = answer.inspect_err(|error| ending = Err(error.clone())).map_err(io::Error::other)?;
            worst = worst.max(answer.status);
            bar.suspend(|| announce(out, answer, &mut rows))?;
            bar.inc(1);
        }
        ending = Ok(worst);
        bar.finish_and_clear();
        if batch.format == Format::Text { Text::new(out, colour).summary(&rows) } else { Ok(()) }
    };
    let written = match journal {
        Some(journal) => journal.append(write),
        None => output.write(write),
    };
    bar.finish_and_clear();
    let status = ending?;
    written.map(|()| status)
}

/// Writes what is said of an input before the summary, and keeps what that needs.
fn announce(out: &mut dyn Write, answer: Answer, rows: &mut Vec<Row>) -> io::Result<()> {
    for message in &answer.messages {
        tell(
            |text| if answer.status == Status::Failed { text.error(message) } else { text.warning(message) },
        );
    }
    rows.extend(answer.row);
    out.write_all(answer.line.as_bytes())?;
    out.flush()
}
