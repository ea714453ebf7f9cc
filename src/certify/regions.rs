//! A procedure's regions and junctions, in the certificate's form.

use std::collections::BTreeSet;

use crate::adjacency::Adjacency;
use crate::certificate::{End, ProcedureTyping, Region, Tag, Types};
use crate::cfg::{self, Cfg, Regions, Thrown};
use crate::checker::facts::Trace;
use crate::facts::Facts;
use crate::facts::body::{Block, Body};
use crate::facts::heap::ProcedureId;
use crate::program::{Code, MethodId, Point, TypeId};

/// A method with more registers gets register types only where it must have them, lest they be quadratic.
const MOST_REGISTERS: u16 = 64;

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

type Edges = BTreeSet<(Block, Tag, Option<Block>)>;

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
    let mut cfg = Cfg::new(blocks as usize);
    edges.iter().for_each(|&(from, tag, to)| cfg.add_edge(from, as_class(tag), to));
    let found = Regions::compute(&cfg);
    let backwards = edges.iter().map(|&(from, _, to)| (to.unwrap_or(blocks), from));
    let may_exit = Adjacency::new(blocks as usize + 1, backwards).reachable(vec![blocks]);
    let dependences = Adjacency::new(
        found.nodes(),
        found.dependences().iter().map(|each| (each.from, (each.tag, each.to))),
    );

    let mut regions = Vec::new();
    for block in (0..blocks).filter(|&block| cfg.is_branching(block)) {
        let end = match found.junction(block) {
            Some(junction) => End::Junction(body.points(junction).start),
            None if may_exit[block as usize] => End::Exit,
            None => End::Never,
        };
        let mut own = dependences.of(block).to_vec();
        own.sort_unstable();
        let tags: BTreeSet<Tag> =
            step(block).into_iter().flat_map(|step| step.edges()).map(|(tag, _)| tag).collect();
        for tag in tags.into_iter().filter(|&tag| tag != Tag::Escapes) {
            let rest = &own[own.partition_point(|each| each.0 < as_class(tag))..];
            let mut nodes: Vec<u32> =
                rest.iter().take_while(|each| each.0 == as_class(tag)).map(|each| each.1).collect();
            let mut points: Vec<Point> = Vec::new();
            while let Some(node) = nodes.pop() {
                match node < blocks {
                    true => points.extend(body.points(node)),
                    false => nodes.extend(dependences.of(node).iter().map(|part| part.1)),
                }
            }
            regions.push(Region::new(body.last_point(block), tag, points, end));
        }
    }
    regions
}
