//! The least solution of the constraints, by the crepe programs in `rules/`.

mod batches;
mod graph;
mod hasher;
#[path = "../../rules/levels.rs"]
mod levels;
mod reached;
#[path = "../../rules/signatures.rs"]
mod signatures;
mod sweep;

use std::sync::OnceLock;

use tracing::info_span;

use crate::constraints::{Bound, Channel, Contract, Seed, System, Typing, Var};
use crate::facts::Facts;
use crate::policy::{Lattice, Level};
use graph::{Borrowed, Index, View};
pub use graph::{Kind, Pairs};
use reached::Reached;
pub use sweep::Sweep;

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
    /// How many variables one run of the rules for levels takes. Nor does it depend on that.
    pub window: u32,
    every_signature: bool,
}

/// Which inputs of each procedure reach which of its outputs, with the flows of some channels.
#[derive(Clone)]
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
    data: OnceLock<Box<Solution>>,
    /// For each of the sources.
    reached: Vec<Reached>,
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

    /// The least levels with data flows alone.
    pub fn of_data(&self, solver: &Solver) -> &Solution {
        self.data.get_or_init(|| Box::new(solver.solve_for(Channel::Data)))
    }

    /// Whether a seed of that level reaches `var` in some call.
    #[cfg(test)]
    pub fn reaches(&self, source: Level, var: Var) -> bool {
        self.sources.binary_search(&source).is_ok_and(|index| self.reached[index].ever(var))
    }

    fn join(&self, lattice: &Lattice, applies: impl Fn(&Reached) -> bool) -> Level {
        let sources = self.sources.iter().zip(&self.reached).filter(|(_, reached)| applies(reached));
        sources.fold(lattice.bottom(), |level, (&source, _)| lattice.join(level, source))
    }

    /// The least level of `var` that covers all calls.
    pub fn level(&self, lattice: &Lattice, var: Var) -> Level {
        self.join(lattice, |reached| reached.ever(var))
    }

    /// The level that `var` has whatever the arguments of its method are.
    pub fn level_without_arguments(&self, lattice: &Lattice, var: Var) -> Level {
        self.join(lattice, |reached| reached.always(var))
    }

    pub fn holds(&self, lattice: &Lattice, bound: &Bound) -> bool {
        lattice.leq(self.level(lattice, bound.var), bound.level)
    }
}

impl<'a> Solver<'a> {
    /// With `every_signature`, also the parameters that no secret reaches get summaries.
    pub fn new(system: &'a System<'a>, lattice: &'a Lattice, every_signature: bool) -> Self {
        let (seeds, bounds) = (system.seeds.clone(), system.bounds.clone());
        let (index, batch, window) = (Index::new(system), batches::BATCH, reached::WINDOW);
        Solver { system, lattice, seeds, bounds, index, batch, window, every_signature }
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

    /// The polymorphic signatures, with the flows up to `channel`. Those of a later channel have all that can
    /// be found, and those of an earlier one a part of it. If they are known, they save work.
    fn signatures(
        &self,
        channel: Channel,
        earlier: Option<&Signatures>,
        later: Option<&Signatures>,
    ) -> Signatures {
        let _span = info_span!("signatures", channel = channel.name()).entered();
        let wanted = if self.every_signature || later.is_some() {
            self.index.parameters().collect()
        } else {
            self.index.touched_parameters(
                self.seeds.iter().map(|seed| seed.var),
                channel,
                self.system.is_large(),
            )
        };
        let empty = || Pairs::new(self.system.variables.len());
        let start = match earlier {
            Some(earlier) => Signatures { channel, ..earlier.clone() },
            None => Signatures { channel, determines: empty(), summaries: empty() },
        };
        batches::run(self, start, wanted, later.map(|later| &later.determines))
    }

    fn earlier_signatures(&self, all: &Signatures) -> [Signatures; 2] {
        let data = self.signatures(Channel::Data, None, Some(all));
        let branch = self.signatures(Channel::Branch, Some(&data), Some(all));
        [data, branch]
    }

    /// The least solution of the constraints up to `channel`.
    pub fn solve_for(&self, channel: Channel) -> Solution {
        let signatures = self.signatures(channel, None, None);
        let mut sources: Vec<Level> = self.seeds.iter().map(|seed| seed.level).collect();
        sources.sort_unstable();
        sources.dedup();
        let reach = || {
            let _span = info_span!("levels").entered();
            let view = self.view(&signatures);
            reached::run(Borrowed(&view), &self.seeds, &sources, self.window, self.index.crossroads)
        };
        // A large program is seldom certified, so a second thread starts on what explanations will need.
        let looks_ahead = self.system.is_large()
            && !self.every_signature
            && channel == Channel::Exception
            && rayon::current_num_threads() > 1;
        let (reached, earlier) = if looks_ahead {
            rayon::join(reach, || OnceLock::from(self.earlier_signatures(&signatures)))
        } else {
            (reach(), OnceLock::new())
        };
        Solution { sources, signatures, earlier, data: OnceLock::new(), reached }
    }

    fn view<'v>(&'v self, Signatures { channel, summaries, .. }: &'v Signatures) -> View<'v> {
        View { system: self.system, index: &self.index, channel: *channel, summaries }
    }
}
