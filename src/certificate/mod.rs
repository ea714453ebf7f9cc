//! Certificates, as plain data. `docs/certificates.md` says what each claim means.

mod encoding;
mod first;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use encoding::{Certificate, VERSION};

use crate::body::Block;
use crate::heap::Choice;
use crate::outside::Setting;
use crate::policy::{Level, Policy};
use crate::program::Program;

/// The digest of this build's models and rules.
pub const EDITION: &str = env!("DEXCERT_EDITION");

/// What a certificate is about: three SHA-256 digests, in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subject {
    pub code: String,
    /// The manifest and the resources.
    pub resources: String,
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

/// All that the author of a certificate chooses. A level that is left out is the lowest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claims {
    pub setting: Setting,
    /// The copy for each call, in the order that the checker asks. After the last, it is the general one.
    pub copies: Vec<Choice>,
    /// By procedure, in the order that the checker makes them.
    pub procedures: BTreeMap<u32, Typing>,
    /// The paper's `ft` and `at`, in the order that the checker meets the cells.
    pub heap: Vec<Term>,
    /// A second typing, for a policy that lets branches and exceptions tell more than data may.
    pub data: DataTyping,
}

/// The same two parts, with the flows of data alone. It has no `se` and no junction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DataTyping {
    pub procedures: BTreeMap<u32, Typing>,
    pub heap: Vec<Term>,
}

/// A level that may differ from call to call: the join of a constant and of some of the arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    pub level: u32,
    /// A bit for each of the first 64 parameters, the receiver included.
    pub parameters: u64,
}

impl From<Level> for Term {
    fn from(level: Level) -> Term {
        Term { level: level.0, parameters: 0 }
    }
}

/// The levels and the junctions of one procedure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Typing {
    /// `k_a` and `k_h`: the highest level of each parameter, and of whether it is called, in any call.
    pub arguments: Vec<u32>,
    pub context: u32,
    /// `k_r[n]`, and `k_r[e]` for each class that escapes.
    pub result: Term,
    pub throws: Vec<Term>,
    /// By block.
    pub se: Vec<Term>,
    /// `RT`, for the values that the instructions before them do not settle, such as those where paths meet.
    pub values: BTreeMap<u32, Term>,
    /// `jun`, for each branching block that has one.
    pub junctions: BTreeMap<Block, Block>,
    /// The headers of the loops that never end.
    pub headers: Vec<Block>,
}
