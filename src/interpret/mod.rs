//! The operational semantics, and non-interference as a property of runs. `docs/running.md` describes both.
//!
//! Nothing here touches the host, or knows what the analysis found.

pub mod arithmetic;
mod dex;
pub mod heap;
pub mod indistinguishable;
mod jvm;
mod library;
pub mod literal;
pub mod machine;
pub mod observer;
mod operations;
mod run;
pub mod scenario;
mod value;
pub mod view;
pub mod world;

pub use indistinguishable::Incomparable;
pub use library::primitive_of;
pub use machine::{Limits, Traced};
pub use run::{Call, Comparison, Ending, Execution, Run, Shown, compare, run};
pub use value::{Abrupt, Location, Stop, Value};

#[cfg(test)]
mod tests;
