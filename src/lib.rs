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
//!
//! Without the default feature `inference`, the crate has only the readers, the policy and [`verify`].

// The readers and the policy keep what only inference asks of them.
#![cfg_attr(not(feature = "inference"), allow(dead_code, unused_imports))]

mod adjacency;
mod api;
mod body;
mod certificate;
mod cfg;
mod checker;
#[cfg_attr(not(feature = "inference"), path = "cli/alone.rs")]
mod cli;
mod facts;
mod heap;
mod ids;
mod input;
mod jvm;
mod migration;
mod outside;
mod policy;
mod program;

pub use api::{Certificate, Error, Policy, Program, verify};
pub use checker::{Refusal, Verification};
pub use cli::main as run_command;

#[cfg(feature = "inference")]
mod analysis;
#[cfg(feature = "inference")]
mod certify;
#[cfg(feature = "inference")]
mod constraints;
#[cfg(feature = "inference")]
mod explain;
#[cfg(feature = "inference")]
mod interpret;
#[cfg(feature = "inference")]
mod report;
#[cfg(feature = "inference")]
mod search;
#[cfg(feature = "inference")]
mod solve;
mod threads;
#[cfg(feature = "inference")]
mod trace;
#[cfg(feature = "inference")]
mod witness;

#[cfg(feature = "inference")]
pub use analysis::Options;
#[cfg(feature = "inference")]
pub use api::{certify, check, compare, infer, run};
#[cfg(feature = "inference")]
pub use interpret::{Call, Comparison, Ending, Execution, Incomparable, Limits, Run, Shown, Stop, Traced};
#[cfg(feature = "inference")]
pub use program::jvm::TypeSystem;
#[cfg(feature = "inference")]
pub use report::{
    App, Cause, Cell, Channel, Flow, Gap, Inference, Location, MethodTyping, PointTyping, Region, Report,
    Stats, Status, Step, Successor, Verdict, Violation,
};

#[cfg(test)]
mod tests;
