//! Policies: the lattice, signatures, sources, sinks and library models.

mod binding;
mod categories;
mod completion;
mod document;
mod entries;
mod error;
mod flowdroid;
mod lattice;
mod library;
mod load;
mod model;
mod model_syntax;
mod pattern;
mod rifl;
mod rules;
mod sections;

pub use binding::{Binding, constant_text};
pub use entries::*;
pub use error::Error;
pub use lattice::Lattice;
pub use load::{ANDROID, beside};
pub use model::*;

crate::ids::ids! {
    /// A security level of a lattice.
    Level;
}

/// What may flow where. The default has the levels `L` and `H`, and no entry but the built-in models.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub lattice: Lattice,
    pub uncaught: Uncaught,
    rules: rules::Rules,
    warnings: Vec<String>,
    /// The files that were not written for one program, so that an entry may well match nothing.
    general_files: Vec<String>,
}

#[cfg(test)]
mod tests;
