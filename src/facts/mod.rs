//! What the paper takes as given: call targets, the exceptions that can happen, and the facts behind them.
//!
//! Nothing here knows a level. Each fact holds of every run, so it removes only edges that no run takes.

mod bodies;
pub mod body;
mod constructed;
mod exceptions;
pub mod heap;
mod initializers;
mod nullness;
mod raises;
pub mod stores;
mod unique;
mod worklist;

use hashbrown::HashSet;
use smallvec::SmallVec;
use tracing::{info, info_span};

pub use crate::program::types;
pub use bodies::Bodies;
pub use raises::{Cause, Raise, Raises};

use crate::cfg::Thrown;
use crate::policy::Binding;
use crate::program::{Code, MethodId, Program};
use crate::threads::both;
use heap::{Heap, MethodCopy, Precision, ProcedureId};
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
    pub precision: Precision,
    pub stores: Stores,
    bodies: &'p Bodies<'p>,
    nullness: Nullness,
    /// By procedure: the classes of exception that some caller can observe.
    pub watched: Vec<exceptions::Watched>,
    escapes: Vec<SmallVec<[Thrown; 2]>>,
    silent: HashSet<ProcedureId>,
}

impl<'p> Facts<'p> {
    /// Finds the facts at the finest of `ladder`'s settings that stays within its budget.
    ///
    /// The entry points must have code, and the last setting no budget.
    pub fn new(
        binding: &'p Binding<'p>,
        bodies: &'p Bodies<'p>,
        entries: &[MethodId],
        ladder: &[Precision],
    ) -> Self {
        let program = bodies.program;
        let types = Types::of(program);
        let span = info_span!("heap").entered();
        let least = bodies.size(entries);
        let mut affordable = ladder.iter().filter(|precision| least <= precision.budget);
        let solved = affordable.find_map(|&precision| {
            Some((heap::solve(binding, bodies, types, entries, precision)?, precision))
        });
        let (heap, precision) = solved.expect("the last setting has no budget");
        let pooled = heap.objects.iter().filter(|object| object.pooled).count();
        info!(precision.depth, procedures = heap.procedures.len(), objects = heap.objects.len(), pooled);
        drop(span);

        let span = info_span!("exceptions").entered();
        let escapes = vec![SmallVec::new(); heap.procedures.len()];
        let (nullness, watched, silent, stores) = Default::default();
        let mut facts = Facts {
            program,
            binding,
            types,
            heap,
            precision,
            stores,
            bodies,
            nullness,
            watched,
            escapes,
            silent,
        };
        (facts.nullness, facts.watched) = both(
            facts.heap.procedures.len() > MANY_PROCEDURES,
            || Nullness::new(&facts.heap, bodies, precision.strong_updates),
            || {
                // The next steps need the call graph.
                facts.heap.callees();
                facts.find_watched()
            },
        );
        facts.find_escapes();
        facts.find_silent_initializers();
        drop(span);
        if precision.strong_updates {
            facts.stores = info_span!("stores").in_scope(|| facts.find_stores());
        }
        facts
    }

    /// The method of a procedure that is not a hub, and its code.
    pub fn method(&self, id: ProcedureId) -> (&MethodCopy, &'p Code) {
        let copy = self.heap.procedures[id.index()].method.as_ref().expect("a hub has no instructions");
        (copy, self.bodies.code(copy.id))
    }
}
