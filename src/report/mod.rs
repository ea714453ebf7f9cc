//! Results, and their text, JSON and DOT forms.

mod data;
mod diagnostics;
mod dot;
mod json;
mod listing;
mod summary;
mod text;

pub use data::*;
pub use dot::write_dot;
pub use json::{write_json, write_json_line};
pub use summary::{Outcome, Row};
pub use text::Text;

#[cfg(test)]
mod tests;
