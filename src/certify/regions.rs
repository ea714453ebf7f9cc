//! A procedure's regions and junctions, in the certificate's form.

use std::collections::BTreeSet;

use crate::adjacency::Adjacency;
use crate::certificate::{End, ProcedureTyping, Region, Tag, Types};
use crate::cfg::{self, Cfg, Regions, Thrown};
use crate::checker::facts::{Step, Trace};
use crate::facts::Facts;
use crate::facts::body::{Block, Body};
use crate::facts::heap::ProcedureId;
use crate::program::{Code, MethodId, Point, TypeId};

/// A method with more registers gets register types only where it must have them, lest they be quadratic.
pub(super) const MOST_REGISTERS: u16 = 64;

/// The regions of a procedure, and an empty frame at each join point.
pub(super) fn outline(
    facts: &Facts,
    inferred: Option<ProcedureId>,
    method: MethodId,
    code: &Code,
    trace: &Trace,
) -> ProcedureTyping {
    let mut arrivals = vec![0_u8; code.instructions.len() + 1];
    for to in trace.steps().flat_map(|(_, step)| step.edges()).filter_map(|(_, to)| to).chain([0]) {
        arrivals[to as usize] = arrivals[to as usize].saturating_add(1);
    }
    let joins =
        trace.steps().filter(|&(point, _)| arrivals[point as usize] > 1 && code.registers <= MOST_REGISTERS);
    let mut typing = ProcedureTyping {
        frames: joins.map(|(point, _)| (point, Types::default())).collect(),
        ..Default::default()
    };
    if trace.steps().any(|(_, step)| step.branches()) {
        typing.regions = match inferred {
            Some(id) => regions(&facts.method(id).0.body, inferred_edges(facts, id), trace),
            None => regions(&Body::new(facts.program, method, code, &[]), BTreeSet::new(), trace),
        };
    }
    typing
}

pub(super) type Edges = BTreeSet<(Block, Tag, Option<Block>)>;

/// The checker may rule out more edges than inference did. Keeping them keeps the junctions that it chose.
fn inferred_edges(facts: &Facts, id: ProcedureId) -> Edges {
    let (body, (cfg, _)) = (&facts.method(id).0.body, facts.graph(id));
    let edges = (0..cfg.blocks() as Block)
        .flat_map(|from| cfg.successors(from).map(move |(tag, to)| (from, tag, to)));
    let tagged = edges.map(|(from, tag, to)| match (tag, to) {
        (cfg::Tag::Normal, _) => (from, Tag::Normal, to),
        (_, Some(handler)) => (from, Tag::Caught(body.points(handler).start), to),
        (_, None) => (from, Tag::Escapes, to),
    });
    tagged.collect()
}

/// The graph has a class for each tag. Any will do, so long as they differ.
fn as_class(tag: Tag) -> cfg::Tag {
    match tag {
        Tag::Normal => cfg::Tag::Normal,
        Tag::Caught(handler) => cfg::Tag::Exception(Thrown { class: TypeId(handler), exact: true }),
        Tag::Escapes => cfg::Tag::Exception(Thrown { class: TypeId(0), exact: false }),
    }
}

fn regions(body: &Body, mut edges: Edges, trace: &Trace) -> Vec<Region> {
    let blocks = body.block_count() as Block;
    let step = |block: Block| trace.steps[body.last_point(block) as usize].as_ref();
    for block in 0..blocks {
        let own = step(block).into_iter().flat_map(|step| step.edges());
        let within = own.filter(|&(_, to)| to.is_none_or(|to| (to as usize) < trace.steps.len()));
        edges.extend(within.map(|(tag, to)| (block, tag, to.map(|to| body.block_of(to)))));
    }
    let (found, mut regions) = (Found::new(blocks, &edges), Vec::new());
    for block in (0..blocks).filter(|&block| found.is_branching(block)) {
        let end = found.end(block, |junction| body.points(junction).start);
        for (tag, members) in step(block).into_iter().flat_map(|step| found.members(block, step)) {
            let points = members.into_iter().flat_map(|member| body.points(member));
            regions.push(Region::new(body.last_point(block), tag, points, end));
        }
    }
    regions
}

/// The regions of a graph whose edges have a certificate's tags.
pub(super) struct Found {
    cfg: Cfg,
    regions: Regions,
    may_exit: Vec<bool>,
    dependences: Adjacency<(cfg::Tag, u32)>,
}

impl Found {
    pub fn new(blocks: Block, edges: &Edges) -> Self {
        let mut cfg = Cfg::new(blocks as usize);
        edges.iter().for_each(|&(from, tag, to)| cfg.add_edge(from, as_class(tag), to));
        let regions = Regions::compute(&cfg);
        let backwards = edges.iter().map(|&(from, _, to)| (to.unwrap_or(blocks), from));
        let may_exit = Adjacency::new(blocks as usize + 1, backwards).reachable(vec![blocks]);
        let dependences = regions.dependences().iter().map(|each| (each.from, (each.tag, each.to)));
        Found { cfg, may_exit, dependences: Adjacency::new(regions.nodes(), dependences), regions }
    }

    pub fn is_branching(&self, block: Block) -> bool {
        self.cfg.is_branching(block)
    }

    /// Where the regions of a branching block end, given where each block starts.
    pub fn end(&self, block: Block, start: impl Fn(Block) -> Point) -> End {
        match self.regions.junction(block) {
            Some(junction) => End::Junction(start(junction)),
            None if self.may_exit[block as usize] => End::Exit,
            None => End::Never,
        }
    }

    /// For each tag by which `step` goes on in the method, the blocks that depend directly on `block`.
    pub fn members(&self, block: Block, step: &Step) -> Vec<(Tag, Vec<Block>)> {
        let mut own = self.dependences.of(block).to_vec();
        own.sort_unstable();
        let tags: BTreeSet<Tag> =
            step.edges().map(|(tag, _)| tag).filter(|&tag| tag != Tag::Escapes).collect();
        let members = |tag: Tag| {
            let rest = &own[own.partition_point(|each| each.0 < as_class(tag))..];
            let mut nodes: Vec<u32> =
                rest.iter().take_while(|each| each.0 == as_class(tag)).map(|each| each.1).collect();
            let mut blocks = Vec::new();
            while let Some(node) = nodes.pop() {
                match (node as usize) < self.cfg.blocks() {
                    true => blocks.push(node),
                    false => nodes.extend(self.dependences.of(node).iter().map(|part| part.1)),
                }
            }
            (tag, blocks)
        };
        tags.into_iter().map(members).collect()
    }
}
