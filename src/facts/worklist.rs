//! Iteration to a fixpoint, in rounds.

use std::collections::BTreeSet;

/// Visits each of `order`, a permutation, and then those that `visit` asks for again.
///
/// A node that the round has passed waits for the next one, so that it is not redone for each change.
pub(super) fn run(order: Vec<u32>, mut visit: impl FnMut(u32, &mut Vec<u32>)) {
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &node)| rank[node as usize] = position);
    let mut pending: BTreeSet<(u32, usize)> = (0..order.len()).map(|position| (0, position)).collect();
    let mut again = Vec::new();
    while let Some((round, position)) = pending.pop_first() {
        visit(order[position], &mut again);
        let ranks = again.drain(..).map(|node| rank[node as usize]);
        pending.extend(ranks.map(|next| (round + u32::from(next <= position), next)));
    }
}
