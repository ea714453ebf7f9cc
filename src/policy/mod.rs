//! Policies: the lattice, signatures, sources, sinks and library models.

mod entries;
mod model;

pub use entries::*;
pub use model::*;

crate::ids::ids! {
    /// A security level of a lattice.
    Level;
}
