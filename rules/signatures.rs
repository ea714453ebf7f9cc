//! Polymorphic signatures: which parameters reach which results and exceptions, within one call.

#![expect(clippy::mutable_key_type, reason = "`Borrowed` hashes nothing of what it refers to")]

use crepe::crepe;

use super::batches::Batch;
use super::graph::Kind::{Entry, Local};
use super::graph::{Borrowed, Graph};
use crate::constraints::Var;

/// A parameter, by its position in the batch.
pub type Parameter = u32;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>, pub Borrowed<'a, Batch<'a>>);

    @input
    pub struct Wanted(pub Parameter, pub Var);

    // The parameter reaches the variable in the same call of its method.
    struct Carries(Parameter, Var);

    // Likewise, and the variable is an argument for a parameter of this batch.
    struct Passes(Parameter, Var);

    // The parameter reaches the result, or an exception, of its method.
    @output
    pub struct Determines(pub Var, pub Var);

    // At one call, the argument reaches the result or an exception.
    @output
    pub struct Summary(pub Var, pub Var);

    // start: a parameter carries its own level.
    Carries(p, v) <- Wanted(p, v);

    // output: that may be to a result or an exception.
    Determines(v, o) <- Constraints(graph, batch), Carries(p, o), (graph.is_output(o)),
        let Some(v) = batch.take(p, o);

    // local: while it may reach another, so does what it flows to, short of the heap, and what it reaches
    // through a callee that an earlier batch has typed.
    Carries(p, w) <- Constraints(graph, batch), Carries(p, v), (batch.is_open(p)),
        for w in graph.next(v, [Local]).chain(graph.across_calls(v));

    // argument: this picks out the few facts that the join below needs.
    Passes(p, a) <- Constraints(graph, batch), Carries(p, a), (batch.is_open(p) && graph.is_argument(a)),
        for Var(q) in graph.next(a, [Entry]), Wanted(_, Var(q));

    // instantiate: a signature holds at each call of its method.
    Summary(a, r) <- Constraints(graph, _), Determines(v, o), for (a, r) in graph.calls_through(v, o);

    // across: a level goes in at a call, and comes out at the same one.
    Carries(p, r) <- Passes(p, a), Summary(a, r);
}

/// The pairs of `Determines` and of `Summary` that are new, sorted.
pub fn run(graph: Graph, batch: &Batch) -> [Vec<(Var, Var)>; 2] {
    let mut program = Crepe::new();
    program.extend([Constraints(graph, Borrowed(batch))]);
    program.extend((0..).zip(batch.parameters).map(|(position, &var)| Wanted(position, var)));
    let (determines, summaries) = program.run_with_hasher::<super::hasher::Locality>();
    let mut pairs: [Vec<(Var, Var)>; 2] = [
        determines.into_iter().map(|Determines(parameter, output)| (parameter, output)).collect(),
        summaries.into_iter().map(|Summary(argument, result)| (argument, result)).collect(),
    ];
    pairs.iter_mut().for_each(|pairs| pairs.sort_unstable());
    pairs
}
