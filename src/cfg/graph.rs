//! The successor relation `i ↦τ j`.

use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};

use crate::program::TypeId;

/// The class of an exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thrown {
    pub class: TypeId,
    /// If not, it may be any subclass too.
    pub exact: bool,
}

/// How control leaves a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tag {
    Normal,
    Exception(Thrown),
}

/// The blocks of a method and the tagged edges between them.
///
/// A block without an edge is unreachable, or a crash that nobody observes.
#[derive(Clone, Debug)]
pub struct Cfg {
    /// A node for each block, which holds its first and last edge, then one for the exit.
    graph: DiGraph<Option<(EdgeIndex, EdgeIndex)>, Edge>,
}

#[derive(Clone, Debug)]
struct Edge {
    tag: Tag,
    /// The block's next edge. petgraph's own list has the newest first.
    next: Option<EdgeIndex>,
}

impl Cfg {
    /// A graph without edges.
    pub fn new(blocks: usize) -> Self {
        let mut graph = DiGraph::with_capacity(blocks + 1, 2 * blocks);
        for _ in 0..=blocks {
            graph.add_node(None);
        }
        Self { graph }
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.graph.node_count() - 1
    }

    /// Adds an edge. Without a target the method ends there, by a return or an uncaught exception.
    /// One tag may have several targets and an exit too.
    pub fn add_edge(&mut self, from: u32, tag: Tag, to: Option<u32>) {
        let from = NodeIndex::from(from);
        let edge = self.graph.add_edge(from, to.unwrap_or(self.exit()).into(), Edge { tag, next: None });
        let mut first = edge;
        if let Some(ends) = self.graph[from] {
            first = ends.0;
            self.graph[ends.1].next = Some(edge);
        }
        self.graph[from] = Some((first, edge));
    }

    /// The edges of a block, in the order they were added.
    pub fn successors(&self, block: u32) -> impl Iterator<Item = (Tag, Option<u32>)> {
        let first = self.graph[NodeIndex::from(block)].map(|(first, _)| first);
        std::iter::successors(first, |&edge| self.graph[edge].next).map(|edge| {
            let edge = &self.graph.raw_edges()[edge.index()];
            (edge.weight.tag, Some(edge.target().index() as u32).filter(|&to| to != self.exit()))
        })
    }

    /// Whether a block has two different successors. The exit counts as one.
    pub fn is_branching(&self, block: u32) -> bool {
        let mut targets = self.neighbours(block, Direction::Outgoing);
        targets.next().is_some_and(|first| targets.any(|other| other != first))
    }

    /// The node that stands for the end of the method.
    pub(super) fn exit(&self) -> u32 {
        self.blocks() as u32
    }

    /// The nodes, the exit included, at the other end of each edge that leaves or enters `node`.
    pub(super) fn neighbours(&self, node: u32, direction: Direction) -> impl Iterator<Item = u32> {
        self.graph.neighbors_directed(node.into(), direction).map(|other| other.index() as u32)
    }

    /// The strongly connected components that have a cycle, each sorted.
    pub fn loops(&self) -> impl Iterator<Item = Vec<u32>> {
        // petgraph's other algorithm, Tarjan's, recurses.
        let components = petgraph::algo::kosaraju_scc(&self.graph).into_iter();
        components.filter(|nodes| nodes.len() > 1 || self.graph.contains_edge(nodes[0], nodes[0])).map(
            |nodes| {
                let mut blocks: Vec<_> = nodes.iter().map(|node| node.index() as u32).collect();
                blocks.sort_unstable();
                blocks
            },
        )
    }
}
