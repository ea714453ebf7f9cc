//! The successor relation of a JVM method, with its regions and junctions.

use crate::cfg::{Cfg, Regions, Tag, soap};
use crate::constraints::Control;
use crate::facts::Facts;
use crate::facts::heap::ProcedureId;
use crate::program::jvm::{self, Source};
use crate::program::{Code, Op, Point};

/// The DEX instruction that does what the JVM's does. The rest of its translation only moves values and jumps.
pub fn principal(code: &Code, source: &Source, point: Point) -> Option<Point> {
    let is_principal = |&dex: &Point| {
        !matches!(code.instructions[dex as usize].op, Op::Move { .. } | Op::Goto { .. } | Op::Nop)
    };
    source.translations[point as usize].clone().find(is_principal)
}

/// The graph of the JVM's blocks, without the edges that the side facts rule out. Raises keep DEX's handlers.
pub fn control(facts: &Facts, id: ProcedureId, source: &Source) -> Control {
    let ((copy, code), (possible, raised)) = (facts.method(id), facts.graph(id));
    let (bytecode, blocks) = (&source.bytecode, &source.blocks);
    let entered = |dex: u32| {
        let mut point = copy.body.points(dex).start;
        if let (true, Op::Goto { target }) =
            (source.origins[point as usize].on_edge, code.instructions[point as usize].op)
        {
            point = target;
        }
        blocks.of(source.origins[point as usize].point)
    };
    let (mut cfg, mut live, mut pending) = (Cfg::new(blocks.count()), vec![None; blocks.count()], vec![0]);
    while let Some(block) = pending.pop() {
        if live[block as usize].is_some() {
            continue;
        }
        let last = blocks.last_point(block);
        // The side facts speak of the DEX block that the same instruction ends, if it ends one.
        let ended = principal(code, source, last).map(|dex| (dex, copy.body.block_of(dex)));
        let ended = ended.filter(|&(dex, block)| copy.body.last_point(block) == dex).map(|(_, block)| block);
        let edges = || ended.into_iter().flat_map(|dex| possible.successors(dex));
        let normal = || edges().filter(|&(tag, _)| tag == Tag::Normal).map(|(_, to)| to);
        let mut next: Vec<Option<u32>> = match bytecode.op(last) {
            jvm::Op::Return(_) => vec![None],
            jvm::Op::If { .. } | jvm::Op::Switch { .. } => normal().map(|to| to.map(entered)).collect(),
            _ if ended.is_some() && normal().next().is_none() => Vec::new(),
            _ => bytecode.successors(last).map(|point| Some(blocks.of(point))).collect(),
        };
        next.sort_unstable();
        next.dedup();
        let thrown = edges().filter(|&(tag, _)| tag != Tag::Normal).map(|(tag, to)| (tag, to.map(entered)));
        for (tag, to) in next.into_iter().map(|to| (Tag::Normal, to)).chain(thrown) {
            cfg.add_edge(block, tag, to);
            pending.extend(to);
        }
        live[block as usize] = Some(ended.and_then(|dex| raised[dex as usize].clone()).unwrap_or_default());
    }
    let regions = Regions::compute(&cfg);
    let soap = soap::check(&cfg, &regions);
    Control { cfg, live, regions, soap }
}
