//! Results, and their text, JSON, SARIF, HTML and DOT forms.

mod baseline;
mod cells;
mod data;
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
pub use baseline::Baseline;
pub use data::*;
pub use dot::write_dot;
pub use gate::{FailOn, Gate};
pub use html::{Excerpts, write_html};
pub use identity::fingerprint;
pub use json::{json_line, write_json};
pub use names::{library_of, short_name};
pub use sarif::write_sarif;
pub use sources::SourceFiles;
pub use starter::{Usage, Uses, write_starter};
pub use summary::{Outcome, Row};
pub use text::{Text, count, safe};

#[cfg(test)]
mod tests;
