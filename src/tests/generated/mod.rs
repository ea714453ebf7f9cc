//! Random programs with their policies, and the soundness theorem as a test on them.

mod corrections;
mod draft;
mod experiment;
mod generator;
mod holes;
mod policies;
mod statements;
mod theorem;

pub use draft::Generated;
pub use generator::{Dialect, generate};
