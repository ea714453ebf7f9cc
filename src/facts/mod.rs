//! What the paper takes as given, derived from the objects and call targets: the exceptions that can happen, the
//! values that may be null, the initializers that cannot be observed, and the stores that each load can see.
//!
//! Nothing here knows a level or a library, and nothing is a choice. Each fact holds of every run, so it removes only
//! edges that no run takes. Inference and the checker both start from these.

mod cells;
mod constructed;
mod data;
mod declared;
mod exceptions;
mod initializers;
mod nullness;
mod raises;
mod replaced;
pub mod stores;
mod unique;
mod worklist;

use hashbrown::HashSet;
use smallvec::SmallVec;
use tracing::info_span;

pub use crate::body::Bodies;
pub use crate::program::types;
pub(crate) use crate::{body, heap};
pub use cells::Cell;
pub use data::{Selection, carries_data};
pub use declared::declared_throws;
pub use raises::{Cause, Raise, Raises};

use crate::cfg::Thrown;
use crate::outside::Setting;
use crate::policy::Binding;
use crate::program::{Code, Program};
use crate::threads::both;
use heap::{Choice, Heap, MethodCopy, ProcedureId};
use nullness::Nullness;
use stores::Stores;
use types::Types;

/// Enough to be worth a second thread.
const MANY_PROCEDURES: usize = 4096;

/// The side facts of a program, for some entry points.
pub struct Facts<'p> {
    pub program: &'p Program,
    pub binding: &'p Binding<'p>,
    pub types: Types,
    pub heap: Heap<'p>,
    pub setting: Setting,
    /// Which calls were given which copies, if inference chose them.
    pub choices: Vec<Choice>,
    pub stores: Stores,
    bodies: &'p Bodies<'p>,
    nullness: Nullness,
    /// By procedure: the classes of exception that some caller can observe.
    pub watched: Vec<exceptions::Watched>,
    escapes: Vec<SmallVec<[Thrown; 2]>>,
    silent: HashSet<ProcedureId>,
}

impl<'p> Facts<'p> {
    pub fn new(binding: &'p Binding<'p>, bodies: &'p Bodies<'p>, heap: Heap<'p>, setting: Setting) -> Self {
        let (program, types) = (bodies.program, Types::of(bodies.program));
        let span = info_span!("exceptions").entered();
        let escapes = vec![SmallVec::new(); heap.procedures.len()];
        let (nullness, watched, silent, stores, choices) = Default::default();
        let mut facts = Facts {
            program,
            binding,
            types,
            heap,
            setting,
            choices,
            stores,
            bodies,
            nullness,
            watched,
            escapes,
            silent,
        };
        (facts.nullness, facts.watched) = both(
            facts.heap.procedures.len() > MANY_PROCEDURES,
            || Nullness::new(&facts.heap, bodies, setting.strong_updates),
            || {
                // The next steps need the call graph.
                facts.heap.callees();
                facts.find_watched()
            },
        );
        facts.find_escapes();
        facts.find_silent_initializers();
        drop(span);
        if setting.strong_updates {
            info_span!("stores").in_scope(|| facts.find_stores());
        }
        facts
    }

    /// The method of a procedure that is not a hub, and its code.
    pub fn method(&self, id: ProcedureId) -> (&MethodCopy, &'p Code) {
        let copy = self.heap.procedures[id.index()].method.as_ref().expect("a hub has no instructions");
        (copy, self.bodies.code(copy.id))
    }
}
