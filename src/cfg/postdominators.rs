//! Postdominators, also for code that never reaches the exit.
//!
//! Each block gets a [`Goal`] that it can reach, and is postdominated by what lies on all its paths there.
//! An edge to a block with another goal never leads back, so it is left out: termination is not observed.
//!
//! The algorithm is Semi-NCA, with jump pointers to keep it O(m log n). petgraph's `simple_fast` is
//! quadratic on nested loops.

use std::cmp::Reverse;

use petgraph::Direction::{Incoming, Outgoing};

use super::Cfg;

/// Where a block is headed: the first of these that it can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Exit,
    /// The header of a loop from which no path reaches the exit. Larger loops come first, so that a
    /// small dead end is a detour from the main loop, and not the other way round.
    Loop(u32),
    /// Any block without an edge.
    Crash,
}

#[derive(Clone, Copy)]
struct Node {
    /// None until the search finds it.
    goal: Option<Goal>,
    /// Its position in a depth-first search against the edges.
    number: u32,
    /// Its parent in that search, and at last its immediate postdominator.
    parent: u32,
    /// The number of its semidominator.
    semi: u32,
    /// A compressed path up the search tree, and the least `semi` along it.
    link: u32,
    least: u32,
    depth: u32,
    /// An ancestor 2ⁿ - 1 steps up: either the parent, or where two jumps from the parent end.
    jump: u32,
}

/// The postdominator tree. Its root is [`Cfg::exit`], which stands above every goal.
pub(super) struct Postdominators {
    nodes: Vec<Node>,
}

impl Postdominators {
    pub fn new(cfg: &Cfg) -> Self {
        let root = cfg.exit();
        let unseen =
            Node { goal: None, number: 0, parent: root, semi: 0, link: root, least: 0, depth: 0, jump: root };
        let mut tree = Self { nodes: vec![unseen; cfg.blocks() + 1] };
        let order = tree.search(cfg);
        tree.find_semidominators(cfg, &order[1..]);
        for &block in &order[1..] {
            let Node { parent, semi, .. } = *tree.node(block);
            tree.attach(block, tree.climb(parent, semi));
        }
        tree
    }

    pub fn goal(&self, node: u32) -> Option<Goal> {
        self.node(node).goal
    }

    pub fn parent(&self, node: u32) -> u32 {
        self.node(node).parent
    }

    pub fn jump(&self, node: u32) -> u32 {
        self.node(node).jump
    }

    pub fn depth(&self, node: u32) -> u32 {
        self.node(node).depth
    }

    /// Where the paths that leave `block` for its goal first meet. That is its parent, unless it is the goal.
    pub fn meeting_point(&self, cfg: &Cfg, block: u32) -> u32 {
        let goal = self.goal(block);
        if goal != Some(Goal::Loop(block)) {
            return self.parent(block);
        }
        let inside = cfg.neighbours(block, Outgoing).filter(|&next| self.goal(next) == goal);
        inside.reduce(|a, b| self.common_ancestor(a, b)).unwrap_or(block)
    }

    fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    /// Searches backwards from each goal in turn. Returns the nodes as it numbered them.
    fn search(&mut self, cfg: &Cfg) -> Vec<u32> {
        let mut order = Vec::with_capacity(self.nodes.len());
        let mut stack = Vec::with_capacity(self.nodes.len());
        let mut search_from = |tree: &mut Self, start, goal| {
            stack.push((start, cfg.exit()));
            while let Some((next, parent)) = stack.pop() {
                let node = &mut tree.nodes[next as usize];
                if node.goal.is_none() {
                    *node =
                        Node { goal: Some(goal), number: order.len() as u32, parent, link: parent, ..*node };
                    order.push(next);
                    stack.extend(cfg.neighbours(next, Incoming).map(|before| (before, next)));
                }
            }
        };
        search_from(self, cfg.exit(), Goal::Exit);
        for header in self.endless_loops(cfg) {
            search_from(self, header, Goal::Loop(header));
        }
        for block in (0..cfg.exit()).filter(|&block| cfg.successors(block).next().is_none()) {
            search_from(self, block, Goal::Crash);
        }
        order
    }

    /// The headers of the loops that have no goal yet, largest loop first.
    fn endless_loops(&self, cfg: &Cfg) -> Vec<u32> {
        let mut doomed = (0..cfg.exit()).filter(|&block| self.goal(block).is_none());
        // Every cycle has an edge that goes backwards, and most doomed code has none.
        if !doomed.any(|block| cfg.neighbours(block, Outgoing).any(|next| next <= block)) {
            return Vec::new();
        }
        let header = |blocks: &[u32]| {
            let is_outside = |block| blocks.binary_search(&block).is_err();
            let is_entered = |&block: &u32| block == 0 || cfg.neighbours(block, Incoming).any(is_outside);
            blocks.iter().copied().find(is_entered).unwrap_or(blocks[0])
        };
        let doomed = cfg.loops().filter(|blocks| self.goal(blocks[0]).is_none());
        let mut loops: Vec<_> = doomed.map(|blocks| (blocks.len(), header(&blocks))).collect();
        // Of two loops of one size, the later is the likelier to be the one that the code leads up to.
        loops.sort_unstable_by_key(|&size_and_header| Reverse(size_and_header));
        loops.into_iter().map(|(_, header)| header).collect()
    }

    fn find_semidominators(&mut self, cfg: &Cfg, order: &[u32]) {
        let mut path = Vec::new();
        for &block in order.iter().rev() {
            let Node { goal, number, parent, .. } = *self.node(block);
            let mut semi = self.node(parent).number;
            for next in cfg.neighbours(block, Outgoing) {
                if self.goal(next) == goal {
                    semi = semi.min(self.least_above(next, number, &mut path));
                }
            }
            let node = &mut self.nodes[block as usize];
            (node.semi, node.least) = (semi, semi);
        }
    }

    /// The least semidominator of `start` and its ancestors that are numbered above `limit`. The number of
    /// `start`, if it is not one of those.
    fn least_above(&mut self, start: u32, limit: u32, path: &mut Vec<u32>) -> u32 {
        if self.node(start).number <= limit {
            return self.node(start).number;
        }
        let mut top = start;
        while self.node(self.node(top).link).number > limit {
            path.push(top);
            top = self.node(top).link;
        }
        let Node { link, mut least, .. } = *self.node(top);
        while let Some(below) = path.pop() {
            let node = &mut self.nodes[below as usize];
            least = least.min(node.least);
            (node.link, node.least) = (link, least);
        }
        least
    }

    fn attach(&mut self, block: u32, parent: u32) {
        let (once, twice) = (self.jump(parent), self.jump(self.jump(parent)));
        let depth = self.depth(parent);
        let doubles = depth - self.depth(once) == self.depth(once) - self.depth(twice);
        let node = &mut self.nodes[block as usize];
        (node.parent, node.depth, node.jump) = (parent, depth + 1, if doubles { twice } else { parent });
    }

    /// The nearest of `node` and its postdominators whose number is at most `limit`.
    fn climb(&self, mut node: u32, limit: u32) -> u32 {
        while self.node(node).number > limit {
            let jump = self.jump(node);
            node = if self.node(jump).number > limit { jump } else { self.parent(node) };
        }
        node
    }

    fn common_ancestor(&self, mut a: u32, mut b: u32) -> u32 {
        while a != b {
            a = self.climb(a, self.node(b).number);
            b = self.climb(b, self.node(a).number);
        }
        a
    }
}
