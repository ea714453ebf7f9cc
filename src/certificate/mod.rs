//! Certificates, as plain data. `docs/certificates.md` says what each claim means.
//!
//! Methods and fields are named by their index in the program, which sorts them by name. Types and
//! strings are spelled out, and levels have the lattice's numbers.

mod encoding;
mod facts;
mod typing;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use encoding::VERSION;
pub use facts::*;
pub use typing::*;

use crate::policy::Policy;
use crate::program::Program;

/// A type's descriptor, a string, or the name of some state.
pub type Name = Arc<str>;
/// An index into [`Facts::objects`].
pub type ObjectId = u32;
/// An index into [`Facts::procedures`].
pub type ProcedureId = u32;

/// A typing of a program, and every side fact that it relies on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    pub version: u32,
    pub subject: Subject,
    pub facts: Facts,
    pub typing: Typing,
}

/// What a certificate is about: three SHA-256 digests, in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subject {
    pub code: String,
    /// The manifest and the resources.
    pub resources: String,
    /// The policy and its models.
    pub policy: String,
}

impl Subject {
    pub fn of(program: &Program, policy: &Policy) -> Subject {
        Subject {
            code: program.read.code.text(),
            resources: program.read.resources.text(),
            policy: policy.digest(),
        }
    }
}

impl Certificate {
    pub fn new(program: &Program, policy: &Policy, facts: Facts, typing: Typing) -> Certificate {
        Certificate { version: VERSION, subject: Subject::of(program, policy), facts, typing }
    }
}
