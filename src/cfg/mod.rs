//! Tagged control-flow graphs, with their regions and junctions.
//!
//! This stage knows nothing of instructions: its program points are basic blocks, and block 0 is the entry.

mod dominators;
mod graph;
mod postdominators;
mod regions;
pub mod soap;

pub use dominators::immediate_dominators;
pub use graph::{Cfg, Tag, Thrown};
pub use regions::{Dependence, Regions};
pub use soap::SoapFailure;

#[cfg(test)]
mod tests;
