//! The integration tests, in one binary.

mod android;
mod cli;
mod conformance;
mod explanations;
mod fixture;
mod gate;
mod infer;
mod input;
mod java;
mod policy;
mod rules;
