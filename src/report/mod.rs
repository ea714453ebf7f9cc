//! Results, and their text, JSON and DOT forms.

mod baseline;
mod data;
mod diagnostics;
mod dot;
mod gate;
mod identity;
mod json;
mod listing;
mod overview;
mod summary;
mod text;

pub use crate::constraints::Channel;
pub use baseline::Baseline;
pub use data::*;
pub use dot::write_dot;
pub use gate::Gate;
pub use identity::fingerprint;
pub use json::{json_line, write_json};
pub use summary::{Outcome, Row};
pub use text::Text;

#[cfg(test)]
mod tests;
