//! Polymorphic signatures: which parameters reach which results and exceptions, within one call.

use crepe::crepe;

use super::graph::Graph;
use super::graph::Kind::Local;
use crate::constraints::Var;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>);

    @input
    pub struct Wanted(pub Var);

    // The parameter reaches the variable in the same call of its method.
    struct Carries(Var, Var);

    // Likewise, and the variable is an argument of some call.
    struct Passes(Var, Var);

    // The parameter reaches the result, or an exception, of its method.
    @output
    pub struct Determines(pub Var, pub Var);

    // At one call, the argument reaches the result or an exception.
    @output
    pub struct Summary(pub Var, pub Var);

    // start: a parameter carries its own level.
    Carries(p, p) <- Wanted(p);

    // local: so does what it flows to, short of the heap.
    Carries(p, w) <- Constraints(graph), Carries(p, v), for w in graph.next(v, [Local]);

    // known: and what it reaches through a callee that an earlier batch has typed.
    Carries(p, r) <- Constraints(graph), Carries(p, a), for r in graph.across_calls(a);

    // argument, output: these pick out the few facts that the joins below need.
    Passes(p, a) <- Constraints(graph), Carries(p, a), (graph.is_argument(a));
    Determines(p, o) <- Constraints(graph), Carries(p, o), (graph.is_new_output(p, o));

    // instantiate: a signature holds at each call of its method.
    Summary(a, r) <- Constraints(graph), Determines(p, o), for (a, r) in graph.calls_through(p, o);

    // across: a level goes in at a call, and comes out at the same one.
    Carries(p, r) <- Passes(p, a), Summary(a, r);
}

/// The pairs of `Determines` and of `Summary` that are new, sorted.
pub fn run(graph: Graph, wanted: impl Iterator<Item = Var>) -> [Vec<(Var, Var)>; 2] {
    let mut program = Crepe::new();
    program.extend([Constraints(graph)]);
    program.extend(wanted.map(Wanted));
    let (determines, summaries) = program.run_with_hasher::<super::hasher::Locality>();
    let mut pairs: [Vec<(Var, Var)>; 2] = [
        determines.into_iter().map(|Determines(parameter, output)| (parameter, output)).collect(),
        summaries.into_iter().map(|Summary(argument, result)| (argument, result)).collect(),
    ];
    pairs.iter_mut().for_each(|pairs| pairs.sort_unstable());
    pairs
}
