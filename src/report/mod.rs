//! Results, and their text, JSON and DOT forms.

mod data;

pub use data::*;
