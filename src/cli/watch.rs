//! A long analysis: its progress on a terminal, and the limit on its time.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use indicatif::ProgressBar;
use tracing::Subscriber;
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::{Failure, Status};

/// A run that is shorter than this shows no progress.
const QUIET: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// The spans that start a stage, and what to call that.
const STAGES: [(&str, &str); 7] = [
    ("read", "reading the input"),
    ("bind", "finding objects and calls"),
    ("constraints", "typing"),
    ("explain", "explaining"),
    ("witness", "looking for witnesses"),
    ("excerpts", "listing methods"),
    ("certificate", "making the certificate"),
];

static STAGE: Mutex<&str> = Mutex::new("");

/// Keeps [`STAGE`] up to date.
struct Stages;

impl<S: Subscriber> Layer<S> for Stages {
    fn on_new_span(&self, span: &Attributes, _: &Id, _: Context<S>) {
        if let Some((_, stage)) = STAGES.iter().find(|(name, _)| *name == span.metadata().name()) {
            *STAGE.lock().unwrap_or_else(PoisonError::into_inner) = stage;
        }
    }
}

/// Writes what there is to say once the time is up.
pub(super) type Expiry<'a> = &'a (dyn Fn(Duration) -> Status + Sync);

pub(super) struct Watch<'a> {
    pub limit: Option<(Duration, Expiry<'a>)>,
}

impl Watch<'_> {
    pub const UNLIMITED: Self = Self { limit: None };

    /// Does the work, which must write nothing. A thread cannot be stopped, so at the limit the process ends.
    pub fn run<T>(&self, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        // With `--verbose` there is a subscriber already, and its lines are the progress.
        let shows_progress = io::stderr().is_terminal()
            && tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Stages)).is_ok();
        if !shows_progress && self.limit.is_none() {
            return work();
        }
        let start = Instant::now();
        thread::scope(|scope| {
            // The channel closes when the work ends, however it does.
            let (_working, ended) = mpsc::channel();
            thread::Builder::new()
                .spawn_scoped(scope, move || self.wait(start, &ended, shows_progress))
                .map_err(|error| format!("cannot start a thread: {error}"))?;
            work()
        })
    }

    fn wait(&self, start: Instant, ended: &Receiver<()>, shows_progress: bool) {
        let bar = if shows_progress { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        let pause = || self.limit.map_or(TICK, |(limit, _)| limit.saturating_sub(start.elapsed()).min(TICK));
        while ended.recv_timeout(pause()) == Err(RecvTimeoutError::Timeout) {
            let elapsed = start.elapsed();
            if let Some((limit, expire)) = self.limit.filter(|&(limit, _)| elapsed >= limit) {
                bar.finish_and_clear();
                process::exit(expire(limit).code().into());
            }
            if elapsed >= QUIET {
                let stage = *STAGE.lock().unwrap_or_else(PoisonError::into_inner);
                bar.set_message(format!("{} s: {stage}", elapsed.as_secs()));
                bar.tick();
            }
        }
        bar.finish_and_clear();
    }
}
