//! dexcert proves that Android bytecode keeps its secrets, or shows how it does not.
//!
//! Load a [`Program`] and a [`Policy`], and [`check`] one against the other:
//!
//! ```
//! use dexcert::{Options, Policy, Program, Verdict};
//!
//! let program = Program::load(&["examples/tracker"])?;
//! let policy = Policy::load(&["examples/tracker/policy.toml"])?;
//! let report = dexcert::check(&program, &policy, &Options::default())?;
//!
//! assert_eq!(report.verdict, Verdict::Rejected);
//! assert_eq!(report.violations[0].location.line, Some(9));
//! # Ok::<(), dexcert::Error>(())
//! ```

mod adjacency;
mod analysis;
mod api;
mod certificate;
mod certify;
mod cfg;
mod checker;
mod cli;
mod constraints;
mod explain;
mod facts;
mod ids;
mod input;
mod interpret;
mod jvm;
mod policy;
mod program;
mod report;
mod solve;

pub use analysis::Options;
pub use api::{Error, Policy, Program, check, compare, infer, run};
pub use cli::main as run_command;
pub use interpret::{Call, Comparison, Ending, Execution, Incomparable, Limits, Run, Shown, Stop, Traced};
pub use program::jvm::TypeSystem;
pub use report::{
    App, Channel, Flow, Gap, Inference, Location, MethodTyping, PointTyping, Region, Report, Stats, Step,
    Successor, Verdict, Violation,
};

#[cfg(test)]
mod tests;
