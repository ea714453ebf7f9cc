//! The least solution: a variable's level is the join of the source levels that reach it.
//!
//! A join is below a bound exactly when each of its parts is, so the rules need no lattice.

use crepe::crepe;

use super::graph::Graph;
use super::graph::Kind::{Entry, Exit, Heap, Local};
use super::hasher::Locality;
use crate::constraints::Var;
use crate::policy::Level;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>);

    @input
    pub struct Seeded(pub Level, pub Var);

    // The level reaches the variable whatever the arguments of its method are.
    @output
    pub struct Always(pub Level, pub Var);

    // The level reaches the variable in some call of its method, from an argument or from `k_h`.
    @output
    pub struct Sometimes(pub Level, pub Var);

    // seed: a level is where the policy puts it.
    Always(k, v) <- Seeded(k, v);

    // flow: it follows constraints and summaries, and returns to every caller.
    Always(k, w) <- Constraints(graph), Always(k, v),
        for w in graph.next(v, [Local, Heap, Exit]).chain(graph.across_calls(v));

    // enter: it goes into a callee, for that call only.
    Sometimes(k, p) <- Constraints(graph), Always(k, a), for p in graph.next(a, [Entry]);

    // descend: there it never returns, for the summary has already done that.
    Sometimes(k, w) <- Constraints(graph), Sometimes(k, v),
        for w in graph.next(v, [Local, Entry]).chain(graph.across_calls(v));

    // store: the heap has one level for all calls.
    Always(k, c) <- Constraints(graph), Sometimes(k, v), for c in graph.next(v, [Heap]);
}

/// The two relations.
pub struct Reached {
    always: std::collections::HashSet<Always, Locality>,
    sometimes: std::collections::HashSet<Sometimes, Locality>,
}

impl Reached {
    pub fn always(&self, var: Var, level: Level) -> bool {
        self.always.contains(&Always(level, var))
    }

    pub fn ever(&self, var: Var, level: Level) -> bool {
        self.always(var, level) || self.sometimes.contains(&Sometimes(level, var))
    }
}

pub fn run(graph: Graph, seeded: impl Iterator<Item = (Var, Level)>) -> Reached {
    let mut program = Crepe::new();
    program.extend([Constraints(graph)]);
    program.extend(seeded.map(|(var, level)| Seeded(level, var)));
    let (always, sometimes) = program.run_with_hasher::<Locality>();
    Reached { always, sometimes }
}
