//! Dominators, as the postdominators of the reversed graph.

use super::postdominators::{Goal, Postdominators};
use super::{Cfg, Tag};
use crate::adjacency::Adjacency;

/// The immediate dominator of each node. None for node 0, the entry, and for what it does not reach.
pub fn immediate_dominators(successors: &Adjacency<u32>) -> Vec<Option<u32>> {
    // Most methods have no joins, and then the search tree is the dominator tree.
    let mut parents = vec![None; successors.rows() as usize];
    let mut pending = vec![0];
    while let Some(node) = pending.pop() {
        for &next in successors.of(node) {
            if next == 0 || parents[next as usize].replace(node).is_some() {
                return with_joins(successors);
            }
            pending.push(next);
        }
    }
    parents
}

fn with_joins(successors: &Adjacency<u32>) -> Vec<Option<u32>> {
    let mut reversed = Cfg::new(successors.rows() as usize);
    reversed.add_edge(0, Tag::Normal, None);
    for from in 0..successors.rows() {
        successors.of(from).iter().for_each(|&to| reversed.add_edge(to, Tag::Normal, Some(from)));
    }
    let tree = Postdominators::new(&reversed);
    let is_dominated = |node: u32| node != 0 && tree.goal(node) == Some(Goal::Exit);
    (0..successors.rows()).map(|node| is_dominated(node).then(|| tree.parent(node))).collect()
}
