//! The least solution: a variable's level is the join of the source levels that reach it.
//!
//! A join is below a bound exactly when each of its parts is, so the rules need no lattice. They follow one
//! source level, through one window of the variables. What they derive outside it starts another run.

use crepe::crepe;

use super::graph::Kind::{Entry, Exit, Heap, Local};
use super::graph::{Borrowed, Graph};
use super::hasher::Locality;
use super::reached::Window;
use crate::constraints::Var;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>, pub Borrowed<'a, Window<'a>>);

    @input
    pub struct Seeded(pub Var);

    @input
    pub struct Entered(pub Var);

    // The level reaches the variable whatever the arguments of its method are.
    @output
    pub struct Always(pub Var);

    // The level reaches the variable in some call of its method, from an argument or from `k_h`.
    @output
    pub struct Sometimes(pub Var);

    // seed, resume: a level is where the policy, or an earlier run, puts it.
    Always(v) <- Seeded(v);
    Sometimes(v) <- Entered(v);

    // flow: it follows constraints and summaries, and returns to every caller.
    Always(w) <- Constraints(graph, window), Always(v), (window.has(v)),
        for w in graph.next(v, [Local, Heap, Exit]).chain(graph.across_calls(v)), (!window.known.always(w));

    // enter: it goes into a callee, for that call only.
    Sometimes(p) <- Constraints(graph, window), Always(a), (window.has(a)),
        for p in graph.next(a, [Entry]), (!window.known.ever(p));

    // descend: there it never returns, for the summary has already done that.
    Sometimes(w) <- Constraints(graph, window), Sometimes(v), (window.has(v)),
        for w in graph.next(v, [Local, Entry]).chain(graph.across_calls(v)), (!window.known.ever(w));

    // store: the heap has one level for all calls.
    Always(c) <- Constraints(graph, window), Sometimes(v), (window.has(v)),
        for c in graph.next(v, [Heap]), (!window.known.always(c));
}

/// The variables of `Always` and of `Sometimes`, in no order.
pub fn run(
    graph: Graph,
    window: &Window,
    seeded: &[Var],
    entered: &[Var],
) -> (impl Iterator<Item = Var> + use<>, impl Iterator<Item = Var> + use<>) {
    let mut program = Crepe::new();
    program.extend([Constraints(graph, Borrowed(window))]);
    program.extend(seeded.iter().copied().map(Seeded));
    program.extend(entered.iter().copied().map(Entered));
    let (always, sometimes) = program.run_with_hasher::<Locality>();
    (always.into_iter().map(|Always(var)| var), sometimes.into_iter().map(|Sometimes(var)| var))
}
