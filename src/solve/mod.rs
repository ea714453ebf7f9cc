//! The least solution of the constraints, by the crepe programs in `rules/`.

mod batches;
mod graph;
mod hasher;
#[path = "../../rules/levels.rs"]
mod levels;
#[path = "../../rules/signatures.rs"]
mod signatures;

use std::sync::OnceLock;

use tracing::info_span;

use crate::constraints::{Bound, Channel, Contract, Seed, System, Typing, Var};
use crate::facts::Facts;
use crate::policy::{Lattice, Level};
use graph::{Graph, Index, View};
pub use graph::{Kind, Pairs};

/// The variables of a large program.
const LARGE: usize = 100_000;

/// Solves one system, for any channels.
pub struct Solver<'a> {
    pub system: &'a System<'a>,
    pub lattice: &'a Lattice,
    /// Those of the system, and those of the signature that each call was found to fit.
    pub seeds: Vec<Seed<'a>>,
    pub bounds: Vec<Bound<'a>>,
    pub index: Index,
    /// How many parameters one run of the signature rules takes. The solution does not depend on it.
    pub batch: usize,
    every_signature: bool,
}

/// Which inputs of each procedure reach which of its outputs, with the flows of some channels.
pub struct Signatures {
    /// The last channel that was followed.
    pub channel: Channel,
    /// From a parameter to the results and exceptions that it reaches.
    pub determines: Pairs,
    /// From an argument to what it reaches of the same call.
    pub summaries: Pairs,
}

/// The least levels.
pub struct Solution {
    /// The distinct levels of the seeds.
    pub sources: Vec<Level>,
    pub signatures: Signatures,
    earlier: OnceLock<[Signatures; 2]>,
    reached: levels::Reached,
}

/// A program with the least solution of its constraints.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub facts: &'a Facts<'a>,
    pub typing: &'a Typing<'a>,
    pub solver: &'a Solver<'a>,
    pub solution: &'a Solution,
}

impl Solution {
    /// The signatures with data flows alone, and with branches too. Only explanations need them.
    pub fn earlier(&self, solver: &Solver) -> &[Signatures; 2] {
        self.earlier.get_or_init(|| solver.earlier_signatures(&self.signatures))
    }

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
        let (seeds, bounds) = (system.seeds.clone(), system.bounds.clone());
        Solver {
            system,
            lattice,
            seeds,
            bounds,
            index: Index::new(system),
            batch: batches::BATCH,
            every_signature,
        }
    }

    /// Solves for all channels, and settles which of several signatures each call has.
    ///
    /// A call takes the signature with the lowest outputs among those that it fits. That may raise the
    /// arguments of other calls, which then choose again. None goes back to one it has left, so this ends.
    pub fn solve(&mut self) -> Solution {
        let (system, lattice) = (self.system, self.lattice);
        // For each call, the contracts that it has tried. The last is the one that it has now.
        let mut tried: Vec<Vec<usize>> = vec![Vec::new(); system.choices.len()];
        loop {
            let chosen = || {
                system
                    .choices
                    .iter()
                    .zip(&tried)
                    .filter_map(|(contracts, tried)| Some(&contracts[*tried.last()?]))
            };
            let is_secret = |seed: &&Seed| seed.level != lattice.bottom() && seed.var != Var::BOTTOM;
            self.seeds = system
                .seeds
                .iter()
                .chain(chosen().flat_map(|contract| &contract.seeds).filter(is_secret))
                .copied()
                .collect();
            self.bounds =
                system.bounds.iter().chain(chosen().flat_map(|contract| &contract.bounds)).copied().collect();
            let solution = self.solve_for(Channel::Exception);

            let failures = |contract: &Contract| {
                contract.bounds.iter().filter(|bound| !solution.holds(lattice, bound)).count()
            };
            let mut changed = false;
            for (contracts, tried) in system.choices.iter().zip(&mut tried) {
                let untried = (0..contracts.len()).filter(|index| !tried.contains(index));
                let best = untried
                    .min_by_key(|&index| (failures(&contracts[index]), self.height(&contracts[index])));
                let improves = |&best: &usize| {
                    tried
                        .last()
                        .is_none_or(|&now| failures(&contracts[now]) > 0 && failures(&contracts[best]) == 0)
                };
                if let Some(best) = best.filter(improves) {
                    tried.push(best);
                    changed = true;
                }
            }
            if !changed {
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

    /// The polymorphic signatures, with the flows up to `channel`. Those of a later channel, if they are
    /// known, save work: they have all that can be found.
    fn signatures(&self, channel: Channel, later: Option<&Signatures>) -> Signatures {
        let _span = info_span!("signatures", channel = channel.name()).entered();
        let wanted = if self.every_signature {
            self.index.parameters().collect()
        } else {
            self.index.touched_parameters(self.seeds.iter().map(|seed| seed.var).collect(), channel)
        };
        let [determines, summaries] = batches::run(
            self.system,
            &self.index,
            channel,
            wanted,
            self.batch,
            later.map(|later| &later.determines),
        );
        Signatures { channel, determines, summaries }
    }

    fn earlier_signatures(&self, all: &Signatures) -> [Signatures; 2] {
        [Channel::Data, Channel::Branch].map(|channel| self.signatures(channel, Some(all)))
    }

    /// The least solution of the constraints up to `channel`.
    pub fn solve_for(&self, channel: Channel) -> Solution {
        let signatures = self.signatures(channel, None);
        let Signatures { determines, summaries, .. } = &signatures;
        let view = View { system: self.system, index: &self.index, channel, determines, summaries };
        let seeded = self.seeds.iter().map(|seed| (seed.var, seed.level));
        let reach = || info_span!("levels").in_scope(|| levels::run(Graph(&view), seeded));
        // A large program is seldom certified, so a second thread starts on what explanations will need.
        let looks_ahead =
            self.system.variables.len() > LARGE && !self.every_signature && rayon::current_num_threads() > 1;
        let (reached, earlier) = if looks_ahead {
            rayon::join(reach, || OnceLock::from(self.earlier_signatures(&signatures)))
        } else {
            (reach(), OnceLock::new())
        };
        let mut sources: Vec<Level> = self.seeds.iter().map(|seed| seed.level).collect();
        sources.sort_unstable();
        sources.dedup();
        Solution { sources, signatures, earlier, reached }
    }
}
