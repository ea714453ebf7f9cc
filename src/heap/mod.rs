//! Abstract objects and call targets, found together by an inclusion-based points-to analysis.
//!
//! An object is an allocation site in one *procedure*: a method in one calling context. A set that outgrows its
//! limit puts its objects into the *pool*, where all objects share their fields, as under the paper's `ft`.
//!
//! This core knows no library, and decides nothing. Where a run meets outside code it gives an [`Event`], and is
//! answered with the primitives of `Objects` and [`Calls`]. Which calls share a procedure is up to its [`Choices`].
//!
//! Each part uses only those before it: `terms`, `result`, `sets`, `objects`, `calls`, `instructions`, `escape`, `run`.

mod calls;
mod escape;
mod instructions;
mod objects;
mod result;
mod run;
mod sets;
mod terms;

pub use calls::{Arguments, Calls, Choice, Choices, Progress, Question, Request};
pub use objects::{Event, Exit};
pub use result::*;
pub use run::Exhausted;
pub use sets::{Holder, HookId, RequestId, Rule};
pub use terms::*;
