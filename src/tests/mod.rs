//! Tests of the whole analysis, from a program and a policy to a report.

pub mod android;
pub mod certificates;
pub mod checked;
mod conformance;
mod damage;
mod explanations;
pub(crate) mod fixture;
pub(crate) mod generated;
mod infer;
mod java;
mod outside;
mod rules;
mod suggestions;

/// As in the command. The long runs on generated programs spend much of their time allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub use certificates::forger::Fault;
