//! Runs `rules/levels.rs` for each source level, on a window of neighbouring variables at a time.
//!
//! One run over a whole app spends its time waiting for memory, while a window fits in the cache. And a level
//! that reaches a variable of the heap reaches all that this variable does. So that is found just once for the
//! *crossroads*, where most levels of a large program meet.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::graph::Graph;
use super::levels;
use crate::constraints::{Seed, Var};
use crate::policy::Level;

/// How many variables a window has, unless a test says otherwise.
pub const WINDOW: u32 = 4096;

/// The variables that one level reaches.
#[derive(Clone)]
pub struct Reached {
    always: FixedBitSet,
    ever: FixedBitSet,
}

impl Reached {
    /// Whether it does whatever the arguments of the variable's method are.
    pub fn always(&self, var: Var) -> bool {
        self.always.contains(var.index())
    }

    /// Whether it does in some call.
    pub fn ever(&self, var: Var) -> bool {
        self.ever.contains(var.index())
    }
}

/// The variables from which one run goes on, and what earlier runs have found.
pub struct Window<'a> {
    variables: Range<u32>,
    pub known: &'a Reached,
}

impl Window<'_> {
    pub fn has(&self, var: Var) -> bool {
        self.variables.contains(&var.0)
    }
}

/// What each of `sources` reaches. The result depends neither on the `window` nor on the `crossroads`.
pub fn run(graph: Graph, seeds: &[Seed], sources: &[Level], window: u32, crossroads: Var) -> Vec<Reached> {
    let mut shared = None;
    let each = sources.iter().map(|&source| {
        let seeded = seeds.iter().filter(|seed| seed.level == source).map(|seed| seed.var);
        let mut front = Front::new(graph, window, seeded.collect());
        if sources.len() > 1 {
            while !front.known.always(crossroads) && front.advance() {}
            if front.known.always(crossroads) {
                front
                    .skip(shared.get_or_insert_with(|| Front::new(graph, window, vec![crossroads]).finish()));
            }
        }
        front.finish()
    });
    each.collect()
}

/// One level on its way.
struct Front<'a> {
    graph: Graph<'a>,
    window: u32,
    known: Reached,
    /// The facts of `Always` and of `Sometimes` that are known, and from which no run has gone on.
    seeded: Vec<Var>,
    entered: Vec<Var>,
}

impl<'a> Front<'a> {
    fn new(graph: Graph<'a>, window: u32, seeded: Vec<Var>) -> Self {
        let mut always = FixedBitSet::with_capacity(graph.system.variables.len());
        always.extend(seeded.iter().map(|var| var.index()));
        Front { graph, window, known: Reached { ever: always.clone(), always }, seeded, entered: Vec::new() }
    }

    /// Runs the rules on each window that has pending facts of one relation. False if there were none.
    fn advance(&mut self) -> bool {
        // `Always` goes first, since it makes `Sometimes` needless.
        let is_always = !self.seeded.is_empty();
        let mut pending = std::mem::take(if is_always { &mut self.seeded } else { &mut self.entered });
        pending.retain(|&var| is_always || !self.known.always(var));
        pending.sort_unstable();
        let size = self.window;
        for facts in pending.chunk_by(|a, b| a.0 / size == b.0 / size) {
            let start = facts[0].0 / size * size;
            let variables = start..start.saturating_add(size);
            let (seeded, entered) = if is_always { (facts, &[][..]) } else { (&[][..], facts) };
            let window = Window { variables: variables.clone(), known: &self.known };
            let (always, sometimes) = levels::run(self.graph, &window, seeded, entered);
            for var in always {
                self.known.always.insert(var.index());
                self.known.ever.insert(var.index());
                self.seeded.extend(Some(var).filter(|var| !variables.contains(&var.0)));
            }
            for var in sometimes {
                self.known.ever.insert(var.index());
                self.entered.extend(Some(var).filter(|var| !variables.contains(&var.0)));
            }
        }
        !pending.is_empty()
    }

    /// Takes over all that a variable reaches, which this level has reached.
    fn skip(&mut self, shared: &Reached) {
        self.seeded.retain(|&var| !shared.always(var));
        self.entered.retain(|&var| !shared.ever(var));
        self.known.always |= &shared.always;
        self.known.ever |= &shared.ever;
    }

    fn finish(mut self) -> Reached {
        while self.advance() {}
        self.known
    }
}
