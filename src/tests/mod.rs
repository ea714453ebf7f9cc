//! Tests of the whole analysis, from a program and a policy to a report.

mod android;
mod certificates;
pub(crate) mod checked;
mod conformance;
mod damage;
mod explanations;
pub(crate) mod fixture;
mod infer;
mod java;
mod rules;
mod suggestions;
