//! Results, and their text, JSON, SARIF, HTML and DOT forms.

mod acceptance;
mod baseline;
mod cells;
mod data;
mod data_safety;
mod diagnostics;
mod dot;
mod gate;
mod html;
mod identity;
mod json;
mod listing;
mod names;
mod overview;
pub mod rules;
mod sarif;
mod sources;
mod starter;
mod summary;
mod text;
mod witness;

pub use crate::constraints::Channel;
pub use acceptance::allowing;
pub use baseline::Baseline;
pub use data::*;
pub use data_safety::{data_safety_notes, handed_on, write_data_safety};
pub use dot::write_dot;
pub use gate::{FailOn, Gate};
pub use html::{Excerpts, write_html};
pub use identity::fingerprint;
pub use json::{json_line, write_json};
pub use names::{java_name, library_of, package_of, short_name};
pub use sarif::write_sarif;
pub use sources::SourceFiles;
pub use starter::{Start, Starter, Usage, Uses, accepting, write_starter};
pub use summary::{Outcome, Row};
pub use text::{Text, count, safe};

#[cfg(test)]
mod tests;
