//! The least solution: a variable's level is the join of the source levels that reach it.
//!
//! A join is below a bound exactly when each of its parts is, so the rules need no lattice.

use crepe::crepe;

use super::graph::Graph;
use crate::constraints::Var;
use crate::policy::Level;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>);

    @input
    pub struct Seeded(pub Var, pub Level);

    // The level reaches the variable whatever the arguments of its method are.
    @output
    pub struct Always(pub Var, pub Level);

    // The level reaches the variable in some call of its method, from an argument or from `k_h`.
    @output
    pub struct Sometimes(pub Var, pub Level);

    // seed: a level is where the policy puts it.
    Always(v, k) <- Seeded(v, k);

    // flow: it follows constraints and summaries, and returns to every caller.
    Always(w, k) <- Constraints(graph), Always(v, k), for w in graph.for_every_caller(v);

    // enter: it goes into a callee, for that call only.
    Sometimes(p, k) <- Constraints(graph), Always(a, k), for p in graph.into_callees(a);

    // descend: there it never returns, for the summary has already done that.
    Sometimes(w, k) <- Constraints(graph), Sometimes(v, k), for w in graph.for_one_caller(v);

    // store: the heap has one level for all calls.
    Always(c, k) <- Constraints(graph), Sometimes(v, k), for c in graph.into_heap(v);
}

/// The two relations.
pub struct Reached {
    always: std::collections::HashSet<Always, super::Hasher>,
    sometimes: std::collections::HashSet<Sometimes, super::Hasher>,
}

impl Reached {
    pub fn always(&self, var: Var, level: Level) -> bool {
        self.always.contains(&Always(var, level))
    }

    pub fn ever(&self, var: Var, level: Level) -> bool {
        self.always(var, level) || self.sometimes.contains(&Sometimes(var, level))
    }
}

pub fn run(graph: Graph, seeded: impl Iterator<Item = (Var, Level)>) -> Reached {
    let mut program = Crepe::new();
    program.extend([Constraints(graph)]);
    program.extend(seeded.map(|(var, level)| Seeded(var, level)));
    let (always, sometimes) = program.run_with_hasher::<super::Hasher>();
    Reached { always, sometimes }
}
