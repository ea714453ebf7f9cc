//! The variables that some secret can reach, whether or not calls and returns match.
//!
//! Only the parameters among them need summaries.

use crepe::crepe;

use super::graph::Graph;
use crate::constraints::Var;

crepe! {
    @input
    pub struct Constraints<'a>(pub Graph<'a>);

    @input
    pub struct Seeded(pub Var);

    @output
    pub struct Touched(pub Var);

    // seed: a secret is where the policy puts it.
    Touched(v) <- Seeded(v);

    // any: it follows every constraint.
    Touched(w) <- Constraints(graph), Touched(v), for w in graph.any_step(v);
}

pub fn run(graph: Graph, seeded: impl Iterator<Item = Var>) -> impl Iterator<Item = Var> {
    let mut program = Crepe::new();
    program.extend([Constraints(graph)]);
    program.extend(seeded.map(Seeded));
    let (touched,) = program.run_with_hasher::<super::Hasher>();
    touched.into_iter().map(|Touched(var)| var)
}
