//! Iteration to a fixpoint, in rounds.

use std::collections::BTreeSet;

/// Visits each of `order`, a permutation, and then those that `visit` asks for again.
///
/// A node that the round has passed waits for the next one, so that it is not redone for each change.
pub(super) fn run(order: Vec<u32>, mut visit: impl FnMut(u32, &mut Vec<u32>)) {
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &node)| rank[node as usize] = position);
    // The first round has them all.
    let mut first = (0..order.len()).map(|position| (0, position));
    let (mut pending, mut again): (BTreeSet<(u32, usize)>, Vec<u32>) = Default::default();
    while let Some((round, position)) = first.next().or_else(|| pending.pop_first()) {
        visit(order[position], &mut again);
        let ranks = again.drain(..).map(|node| rank[node as usize]);
        pending.extend(
            ranks.map(|next| (round + u32::from(next <= position), next)).filter(|&(round, _)| round > 0),
        );
    }
}
