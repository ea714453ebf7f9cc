//! Dominance frontiers, without the entries that iterating them finds anyway.
//!
//! In full they are quadratic on nested loops: every node has all the headers around it. Here it has the
//! innermost, and that header has the next.

use std::cmp::Reverse;

use crate::adjacency::Adjacency;

/// For each node, joins whose transitive closure is its iterated dominance frontier.
pub(super) fn dominance_frontiers(predecessors: &Adjacency<u32>, parents: &[Option<u32>]) -> Adjacency<u32> {
    let nodes = parents.len();
    let mut joins: Vec<u32> = (0..nodes as u32).filter(|&node| predecessors.of(node).len() > 1).collect();
    let mut frontiers = Vec::new();
    if !joins.is_empty() {
        // Inner joins come first, so a header that a walk skips to is never above where that walk ends.
        let tree = (0..).zip(parents).filter_map(|(node, &parent)| Some((parent?, node)));
        let mut rank = vec![0; nodes];
        (0_u32..)
            .zip(Adjacency::new(nodes, tree).postorder())
            .for_each(|(position, node)| rank[node as usize] = position);
        joins
            .sort_by_key(|&join| (parents[join as usize].map(|parent| rank[parent as usize]), Reverse(join)));

        // A loop header that dominates the node and is in its iterated frontier, or else the node itself.
        let mut headers: Vec<u32> = (0..nodes as u32).collect();
        let mut last_join = vec![None; nodes];
        let mut walked = Vec::new();
        for join in joins {
            for &from in predecessors.of(join) {
                let mut runner = from;
                while Some(runner) != parents[join as usize] {
                    runner = outermost(&mut headers, runner);
                    if last_join[runner as usize].replace(join) == Some(join) {
                        break;
                    }
                    frontiers.push((runner, join));
                    walked.push(runner);
                    runner = parents[runner as usize].unwrap_or_default();
                }
                if walked.last() == Some(&join) || headers[runner as usize] == join {
                    walked.iter().for_each(|&node| headers[node as usize] = join);
                }
                walked.clear();
            }
        }
    }
    Adjacency::new(nodes, frontiers.iter().copied())
}

fn outermost(headers: &mut [u32], mut node: u32) -> u32 {
    while headers[node as usize] != node {
        headers[node as usize] = headers[headers[node as usize] as usize];
        node = headers[node as usize];
    }
    node
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cfg::immediate_dominators;

    /// What each node's frontier leads to, in one step or more.
    fn iterated(frontiers: &Adjacency<u32>) -> Vec<Vec<bool>> {
        (0..frontiers.rows()).map(|node| frontiers.reachable(frontiers.of(node).to_vec())).collect()
    }

    #[test]
    fn iterating_gives_the_same_as_the_definition() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let nodes = random.u32(2..14);
            let mut edges: Vec<(u32, u32)> =
                (1..nodes).map(|node| (random.u32(node.saturating_sub(2)..node), node)).collect();
            edges.extend((0..random.usize(..8)).map(|_| (random.u32(..nodes), random.u32(1..nodes))));
            let successors = Adjacency::new(nodes as usize, edges.iter().copied());
            let parents = immediate_dominators(&successors);
            let dominates = |a: u32, b: u32| {
                std::iter::successors(Some(b), |&node| parents[node as usize]).any(|node| node == a)
            };
            let by_definition = (0..nodes).flat_map(|node| {
                let leaves = move |&&(from, to): &&(u32, u32)| {
                    dominates(node, from) && (node == to || !dominates(node, to))
                };
                edges.iter().filter(leaves).map(move |&(_, to)| (node, to))
            });
            let expected = iterated(&Adjacency::new(nodes as usize, by_definition));
            assert_eq!(
                iterated(&dominance_frontiers(&successors.reversed(), &parents)),
                expected,
                "{edges:?}"
            );
        }
    }
}
