//! Policies: the lattice, signatures, sources, sinks and library models.

mod allowances;
mod binding;
mod categories;
mod census;
mod completion;
mod document;
mod entries;
mod error;
mod flowdroid;
pub mod form;
mod kinds;
mod lattice;
mod library;
mod load;
mod model;
mod model_syntax;
mod pattern;
mod renaming;
mod rifl;
mod rules;
mod sections;
mod vetting;

pub use allowances::Allowed;
pub use binding::Binding;
pub use entries::*;
pub use error::Error;
pub use lattice::Lattice;
pub use load::{ANDROID, beside, files_for};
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
    /// None unless it was fitted to a program with a mapping.
    fitting: Option<renaming::Fitting>,
    allowances: Vec<allowances::Allowance>,
    warnings: Vec<String>,
    /// The files that were not written for one program, so that an entry may well match nothing.
    general_files: Vec<String>,
    /// The texts that it was read from.
    read: crate::program::digest::Digest,
}

impl Policy {
    /// Whether it includes the built-in policy for apps.
    pub fn has_android(&self) -> bool {
        self.general_files.iter().any(|file| file == ANDROID)
    }

    /// Whether it includes a Data safety form.
    pub fn has_form(&self) -> bool {
        self.general_files.iter().any(|file| file == load::FORM)
    }

    /// The SHA-256 digest of its files, of the built-in models and of the platform's classes.
    pub fn digest(&self) -> String {
        let mut digest = library::digest().clone();
        digest.include(&self.read);
        digest.text()
    }
}

#[cfg(test)]
mod tests;
