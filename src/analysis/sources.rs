//! The sources that reach each failing bound, by level and by the method or field that gives them.

use std::collections::{BTreeMap, BTreeSet};

use super::names::Names;
use crate::constraints::{Bound, Cell, Channel, Role, Rule, Seed, Var};
use crate::explain::Reach;
use crate::policy::Level;
use crate::report::Flow;
use crate::solve::{Solution, Solver};

/// Each 64 sources cost a pass over the constraints. With more than this many, only their levels are told apart.
const MOST_SOURCES: usize = 512;

pub(super) struct Sources<'a> {
    /// The level and the name of each group of seeds.
    groups: Vec<(Level, Option<String>)>,
    pub reach: Reach<'a>,
}

impl<'a> Sources<'a> {
    pub fn new(names: Names, solver: &'a Solver<'a>, solution: &Solution) -> Self {
        let mut keys: Vec<_> = solver.seeds.iter().map(|seed| (seed.level, name(names, seed))).collect();
        if keys.iter().collect::<BTreeSet<_>>().len() > MOST_SOURCES {
            keys.iter_mut().for_each(|(_, name)| *name = None);
        }
        let groups: Vec<_> = keys.iter().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        let of_seeds = keys.iter().map(|key| groups.partition_point(|group| group < key) as u32).collect();
        Self { groups, reach: Reach::new(solver, solution, of_seeds) }
    }

    /// Follows each channel to the sinks that get only what they may, where no failure has had that done.
    pub fn follow_allowed(&mut self, solver: &Solver, solution: &Solution) {
        if self.reach.has_targets() {
            let [data, branch] = solution.earlier(solver);
            [data, branch, &solution.signatures].into_iter().for_each(|channel| self.reach.follow(channel));
        }
    }

    /// The levels of the sources that reach the variable of a bound, each with its first channel.
    pub fn levels_at(&self, var: Var) -> impl Iterator<Item = (Level, Channel)> {
        self.reach.of(var).map(|(group, channel)| (self.groups[group as usize].0, channel))
    }

    /// The flows that raise any of `vars` above the bound, earlier channels first.
    pub fn flows(&self, names: Names, vars: &[Var], bound: &Bound) -> Vec<Flow> {
        let lattice = &names.facts.binding.policy.lattice;
        let mut first: BTreeMap<u32, Channel> = BTreeMap::new();
        for (group, channel) in vars.iter().flat_map(|&var| self.reach.of(var)) {
            first.entry(group).and_modify(|known| *known = channel.min(*known)).or_insert(channel);
        }
        let mut flows = BTreeSet::new();
        for (group, channel) in first {
            let (level, from) = &self.groups[group as usize];
            let flow = |source: &str| Flow { channel, source: source.to_owned(), from: from.clone() };
            flows.extend(lattice.excess(*level, bound.level_on(channel)).into_iter().map(flow));
        }
        flows.into_iter().collect()
    }
}

/// The method that a source calls, the one whose parameter it is, or its field. None if it is only declared.
pub(super) fn name(names: Names, seed: &Seed) -> Option<String> {
    match (seed.spot, names.cell(seed.var)) {
        _ if seed.rule != Rule::Source => None,
        (_, Some(Cell::Source(field))) => Some(names.facts.program.symbols.field_text(field)),
        (Some(spot), _) => {
            let location = names.location(spot);
            let is_parameter = names.system.variable(seed.var).role == Role::Parameter;
            Some(location.member().filter(|_| !is_parameter).unwrap_or(&location.method).to_owned())
        }
        (None, _) => None,
    }
}
