//! From one input of a batch to all that is said about it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use serde::{Deserialize, Serialize};
use tracing::info_span;

use super::Batch;
use crate::analysis;
use crate::cli::arguments::Format;
use crate::cli::{Failure, Status, load_policy, load_program};
use crate::policy::Policy;
use crate::report::{self, Baseline, Gate, Outcome, Report, Row};

/// What all the inputs share.
pub(super) struct Checker {
    pub batch: Batch,
    /// None if each input brings its own.
    policy: Option<Policy>,
    baseline: Option<Baseline>,
}

/// The result for one input, ready to be written. It is also what a worker process replies.
#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    pub status: Status,
    /// For JSON.
    pub line: String,
    /// For text.
    pub row: Option<Row>,
    /// For text: the error if it failed, and else its warnings.
    pub messages: Vec<String>,
}

impl Answer {
    /// One that only counts towards the exit code.
    pub fn silent(status: Status) -> Self {
        Self { status, line: String::new(), row: None, messages: Vec::new() }
    }
}

impl Checker {
    pub fn new(batch: Batch) -> Result<Self, Failure> {
        let policies = &batch.common.policies;
        let policy = (!policies.is_empty()).then(|| load_policy(policies)).transpose()?;
        Ok(Self { policy, baseline: batch.gating.read_baseline()?, batch })
    }

    pub fn answer(&self, input: &Path) -> Answer {
        let _stage = info_span!("input", path = ?input).entered();
        // Even a fault of dexcert's own on one input must not cost the results of the others.
        let outcome = catch_unwind(AssertUnwindSafe(|| self.check(input)));
        let outcome = outcome.unwrap_or_else(|_| Err("internal error".into()));
        self.describe(input, &outcome.map_err(|failure| failure.to_string()))
    }

    fn check(&self, input: &Path) -> Result<Report, Failure> {
        let (inputs, common) = (&[input.to_owned()], &self.batch.common);
        let program = load_program(inputs)?;
        let policy = match &self.policy {
            Some(policy) => policy,
            None => &load_policy(&common.policy_files(&program, inputs)?)?,
        };
        let policy = &*policy.for_program(&program)?;
        policy.vet(&program, self.batch.gating.strict)?;
        let mut report = analysis::check(&program, policy, &common.options())?;
        if let Some(baseline) = &self.baseline {
            baseline.accept(&mut report);
        }
        Ok(report)
    }

    pub fn describe(&self, input: &Path, outcome: &Outcome) -> Answer {
        let Batch { format, gating, .. } = &self.batch;
        let gate = Gate { fail_on: gating.fail_on, has_baseline: self.baseline.is_some(), all: false };
        let status = outcome.as_ref().map_or(Status::Failed, |report| Status::of(report, &gate));
        let exit = gate.is_set().then(|| status.code());
        let path = input.display().to_string();
        if *format == Format::Json {
            return Answer { line: report::json_line(&path, outcome, exit), ..Answer::silent(status) };
        }
        // Most errors start with the file already.
        let about = |message: &String| {
            if message.starts_with(&path) { message.clone() } else { format!("{path}: {message}") }
        };
        let messages = outcome.as_ref().map_or_else(std::slice::from_ref, |report| &report.warnings);
        let name = input.file_name().filter(|_| !self.batch.reads_list()).unwrap_or(input.as_os_str());
        Answer {
            row: Some(Row::new(name.display().to_string(), outcome, exit.map(|exit| exit == 0))),
            messages: messages.iter().map(about).collect(),
            ..Answer::silent(status)
        }
    }
}
