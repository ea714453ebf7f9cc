//! Turns RIFL's flow relation, a preorder, into the least lattice that has exactly its flows.
//!
//! This is the Dedekind-MacNeille completion. A level is the set of the domains that may flow to it,
//! and the levels are all the intersections of the domains' own sets.

use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};

use super::lattice::{MAX_LEVELS, Order};
use super::{Error, Origin};

/// Domains, and the flows allowed between them.
#[derive(Default)]
pub(super) struct Preorder {
    domains: Vec<(String, Origin)>,
    indices: HashMap<String, usize>,
    /// For each domain, those that may flow to it.
    inflows: Vec<FixedBitSet>,
}

impl Preorder {
    /// The index of the domain `name`, which is added if it is new.
    pub fn domain(&mut self, name: &str, origin: &Origin) -> Result<usize, Error> {
        let next = self.domains.len();
        let index = *self.indices.entry_ref(name).or_insert(next);
        if index == MAX_LEVELS {
            return Err(too_large(origin));
        }
        if index == next {
            self.domains.push((name.to_owned(), origin.clone()));
            self.inflows.push(FixedBitSet::with_capacity(MAX_LEVELS));
            self.allow(index, index);
        }
        Ok(index)
    }

    pub fn allow(&mut self, from: usize, to: usize) {
        self.inflows[to].insert(from);
    }

    /// Adds the completed lattice to `order`. The result is a warning if flows had to be added.
    pub fn complete(mut self, order: &mut Order) -> Result<Option<String>, Error> {
        let warning = self.close();
        let Some((_, first)) = self.domains.first() else { return Ok(None) };
        let mut all = FixedBitSet::with_capacity(MAX_LEVELS);
        all.insert_range(..self.domains.len());
        let mut known: HashSet<_> = HashSet::from([all.clone()]);
        let mut sets = vec![all];
        for (inflows, (_, origin)) in self.inflows.iter().zip(&self.domains) {
            let meets: Vec<FixedBitSet> = sets.iter().map(|set| set & inflows).collect();
            sets.extend(meets.into_iter().filter(|meet| known.insert(meet.clone())));
            if sets.len() > MAX_LEVELS {
                return Err(too_large(origin));
            }
        }

        let mut levels = Vec::with_capacity(sets.len());
        for set in &sets {
            // Domains that flow both ways have one set, and become one level with several names.
            let mut owners =
                set.ones().filter(|&domain| self.inflows[domain] == *set).map(|d| &self.domains[d]);
            let level = match owners.next() {
                Some((name, origin)) => order.level(name, origin)?,
                None => order.level(&self.added_name(set, order), first)?,
            };
            owners.for_each(|(name, _)| order.alias(name, level));
            levels.push(level);
        }
        for (lower_set, &lower) in sets.iter().zip(&levels) {
            for (_, &higher) in sets.iter().zip(&levels).filter(|(set, _)| lower_set.is_subset(set)) {
                order.below(lower, higher, first);
            }
        }
        Ok(warning)
    }

    /// Makes the relation transitive, and describes the first flow that this adds.
    fn close(&mut self) -> Option<String> {
        let mut warning = None;
        for via in 0..self.domains.len() {
            let through = self.inflows[via].clone();
            for (to, inflows) in self.inflows.iter_mut().enumerate().filter(|(_, inflows)| inflows[via]) {
                if warning.is_none()
                    && let Some(from) = through.difference(inflows).next()
                {
                    let [(from, _), (via, _), (to, origin)] =
                        [from, via, to].map(|domain| &self.domains[domain]);
                    warning = Some(format!(
                        "{origin}: the flow relation is taken to be transitive: `{from}` may flow to `{to}` through `{via}`"
                    ));
                }
                inflows.union_with(&through);
            }
        }
        warning
    }

    /// A new name for a level that no domain has: the join of the highest domains below it.
    fn added_name(&self, set: &FixedBitSet, order: &Order) -> String {
        let mut covered = FixedBitSet::with_capacity(MAX_LEVELS);
        let mut highest: Vec<usize> = set.ones().collect();
        highest.sort_by_cached_key(|&domain| std::cmp::Reverse(self.inflows[domain].count_ones(..)));
        highest.retain(|&domain| {
            let is_new = !covered[domain];
            covered.union_with(&self.inflows[domain]);
            is_new
        });
        highest.sort_unstable();
        let names: Vec<&str> = highest.iter().map(|&domain| self.domains[domain].0.as_str()).collect();
        let mut name = if names.is_empty() { "⊥".to_owned() } else { names.join("⊔") };
        while self.indices.contains_key(&name) || order.has(&name) {
            name.push('\'');
        }
        name
    }
}

fn too_large(origin: &Origin) -> Error {
    Error::at(origin, format!("these domains need a lattice of more than {MAX_LEVELS} levels"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_flows_of_the_closure_hold() {
        let origin = Origin::new("p", 1);
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..300 {
            let count = random.usize(1..9);
            let mut preorder = Preorder::default();
            let mut graph = petgraph::graphmap::DiGraphMap::<usize, ()>::new();
            for domain in 0..count {
                graph.add_node(preorder.domain(&domain.to_string(), &origin).unwrap());
            }
            for _ in 0..random.usize(..2 * count) {
                let (from, to) = (random.usize(..count), random.usize(..count));
                preorder.allow(from, to);
                graph.add_edge(from, to, ());
            }
            let mut order = Order::default();
            preorder.complete(&mut order).unwrap();
            let lattice = order.into_lattice().unwrap();
            let level = |domain: usize| lattice.find(&domain.to_string()).unwrap();
            for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
                let allowed = petgraph::algo::has_path_connecting(&graph, from, to, None);
                assert_eq!(lattice.leq(level(from), level(to)), allowed, "{from} to {to} in {graph:?}");
            }
        }
    }
}
