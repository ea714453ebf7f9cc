//! The least solution of the constraints, by the crepe programs in `rules/`.

mod graph;
#[path = "../../rules/levels.rs"]
mod levels;
#[path = "../../rules/signatures.rs"]
mod signatures;
#[path = "../../rules/touched.rs"]
mod touched;

use tracing::info_span;

use crate::adjacency::Adjacency;
use crate::constraints::{Bound, Channel, Contract, Link, Role, Seed, System, Var};
use crate::policy::{Lattice, Level};
use graph::{Graph, View};

type Hasher = hashbrown::DefaultHashBuilder;

/// Solves one system, for any channels.
pub struct Solver<'a> {
    pub system: &'a System<'a>,
    pub lattice: &'a Lattice,
    /// Those of the system, and those of the signature that each call was found to fit.
    pub seeds: Vec<Seed<'a>>,
    pub bounds: Vec<Bound<'a>>,
    callers: Adjacency<Link>,
    every_signature: bool,
}

/// The least levels, with the flows of some channels.
pub struct Solution {
    /// The last channel that was followed.
    pub channel: Channel,
    /// The distinct levels of the seeds.
    pub sources: Vec<Level>,
    /// From a parameter to the results and exceptions that it reaches. Rows are sorted.
    pub determines: Adjacency<Var>,
    /// From an argument to what it reaches of the same call. Rows are sorted.
    pub summaries: Adjacency<Var>,
    reached: levels::Reached,
}

impl Solution {
    /// Whether a seed of that level reaches `var` in some call.
    pub fn reaches(&self, source: Level, var: Var) -> bool {
        self.reached.ever(var, source)
    }

    /// The least level of `var` that covers all calls.
    pub fn level(&self, lattice: &Lattice, var: Var) -> Level {
        let sources = self.sources.iter().filter(|&&source| self.reaches(source, var));
        sources.fold(lattice.bottom(), |a, &b| lattice.join(a, b))
    }

    /// The level that `var` has whatever the arguments of its method are.
    pub fn level_without_arguments(&self, lattice: &Lattice, var: Var) -> Level {
        let own = self.sources.iter().filter(|&&level| self.reached.always(var, level));
        own.fold(lattice.bottom(), |a, &b| lattice.join(a, b))
    }

    pub fn holds(&self, lattice: &Lattice, bound: &Bound) -> bool {
        lattice.leq(self.level(lattice, bound.var), bound.level)
    }
}

impl<'a> Solver<'a> {
    /// With `every_signature`, also the parameters that no secret reaches get summaries.
    pub fn new(system: &'a System<'a>, lattice: &'a Lattice, every_signature: bool) -> Self {
        let callers = Adjacency::new(
            system.variables.len(),
            system.entries.items().iter().map(|&link| (link.to.0, link)),
        );
        Solver {
            system,
            lattice,
            seeds: system.seeds.clone(),
            bounds: system.bounds.clone(),
            callers,
            every_signature,
        }
    }

    /// Solves for all channels, and settles which of several signatures each call has.
    ///
    /// A call takes the signature with the lowest outputs among those that it fits. That may raise the
    /// arguments of other calls, which then choose again. Seeds are never taken back, so this ends.
    pub fn solve(&mut self) -> Solution {
        let choices = &self.system.choices;
        let mut chosen: Vec<Option<usize>> = vec![None; choices.len()];
        loop {
            let solution = self.solve_for(Channel::Exception);
            let failures = |contract: &Contract| {
                contract.bounds.iter().filter(|bound| !solution.holds(self.lattice, bound)).count()
            };
            let mut changed = false;
            for (contracts, chosen) in choices.iter().zip(&mut chosen) {
                let best = (0..contracts.len())
                    .min_by_key(|&index| (failures(&contracts[index]), self.height(&contracts[index])));
                let improves = |best: &usize| {
                    chosen.is_none_or(|now| failures(&contracts[now]) > 0 && failures(&contracts[*best]) == 0)
                };
                if let Some(best) = best.filter(improves) {
                    *chosen = Some(best);
                    let is_secret =
                        |seed: &&Seed| seed.level != self.lattice.bottom() && seed.var != Var::BOTTOM;
                    let seeds: Vec<Seed> = contracts[best].seeds.iter().filter(is_secret).copied().collect();
                    self.seeds.extend(seeds);
                    changed = true;
                }
            }
            if !changed {
                let contracts =
                    choices.iter().zip(chosen).filter_map(|(contracts, chosen)| Some(&contracts[chosen?]));
                self.bounds.extend(contracts.flat_map(|contract| &contract.bounds));
                return solution;
            }
        }
    }

    /// A measure that is smaller for lower outputs.
    fn height(&self, contract: &Contract) -> usize {
        let below =
            |seed: &Seed| self.lattice.levels().filter(|&level| self.lattice.leq(level, seed.level)).count();
        contract.seeds.iter().map(below).sum()
    }

    /// The least solution of the constraints up to `channel`.
    pub fn solve_for(&self, channel: Channel) -> Solution {
        let system = self.system;
        let view = View { system, channel, callers: &self.callers, summaries: None };
        let is_parameter = |var: &Var| system.variable(*var).role == Role::Parameter;
        let wanted: Vec<Var> = if self.every_signature {
            (0..system.variables.len()).map(Var::new).filter(is_parameter).collect()
        } else {
            let _span = info_span!("touched").entered();
            touched::run(Graph(&view), self.seeds.iter().map(|seed| seed.var)).filter(is_parameter).collect()
        };
        let pairs = info_span!("signatures").in_scope(|| signatures::run(Graph(&view), wanted.into_iter()));
        let [determines, summaries] = pairs.map(|mut pairs| {
            pairs.sort_unstable();
            Adjacency::new(system.variables.len(), pairs.iter().map(|&(from, to)| (from.0, to)))
        });

        let _span = info_span!("levels").entered();
        let view = View { summaries: Some(&summaries), ..view };
        let reached = levels::run(Graph(&view), self.seeds.iter().map(|seed| (seed.var, seed.level)));
        let mut sources: Vec<Level> = self.seeds.iter().map(|seed| seed.level).collect();
        sources.sort_unstable();
        sources.dedup();
        Solution { channel, sources, determines, summaries, reached }
    }
}
