//! Dominators, as the postdominators of the reversed graph.

use super::postdominators::{Goal, Postdominators};
use super::{Cfg, Tag};

/// The immediate dominator of each node. None for node 0, the entry, and for what it does not reach.
pub fn immediate_dominators(nodes: usize, edges: &[(u32, u32)]) -> Vec<Option<u32>> {
    let mut reversed = Cfg::new(nodes);
    reversed.add_edge(0, Tag::Normal, None);
    for &(from, to) in edges {
        reversed.add_edge(to, Tag::Normal, Some(from));
    }
    let tree = Postdominators::new(&reversed);
    let is_dominated = |node: u32| node != 0 && tree.goal(node) == Some(Goal::Exit);
    (0..nodes as u32).map(|node| is_dominated(node).then(|| tree.parent(node))).collect()
}
