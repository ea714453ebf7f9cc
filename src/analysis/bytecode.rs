//! The typing of a method from a class file, by JVM instruction: `se`, the locals, the stack, regions and junctions.

use hashbrown::HashSet;

use super::signatures::{Copies, Levels};
use crate::cfg::{Cfg, Regions, Tag};
use crate::constraints::Var;
use crate::constraints::jvm::{self, StackTyping};
use crate::program::jvm::{Source, TypeSystem};
use crate::program::{Code, Kind, Point};
use crate::report::{PointTyping, Region, Successor};

/// `translated` is the listing of the method's DEX code.
pub(super) fn points(
    levels: &Levels,
    copies: &Copies,
    source: &Source,
    translated: Vec<PointTyping>,
) -> Vec<PointTyping> {
    let facts = levels.solved.facts;
    let mut rows = match levels.names.system.rules {
        TypeSystem::Dex => by_registers(facts.method(copies[0].0).1, source, translated),
        TypeSystem::Jvm => by_stack_types(levels, copies, source, &translated),
    };
    rows.sort_by_key(|row| row.pc);
    let instructions = &source.bytecode.instructions;
    let merged = rows.chunk_by(|a, b| a.pc == b.pc).map(|same| {
        let first = instructions.partition_point(|instruction| u32::from(instruction.offset) < same[0].pc);
        let explicit =
            first + instructions[first..].iter().take_while(|instruction| instruction.implicit).count();
        PointTyping {
            instruction: facts.program.bytecode_text(&source.bytecode, explicit as Point),
            ..merge(same)
        }
    });
    merged.collect()
}

/// One row for all the steps of an instruction.
fn merge(steps: &[PointTyping]) -> PointTyping {
    let mut row = PointTyping { successors: Vec::new(), regions: Vec::new(), ..steps[0].clone() };
    let mut seen = HashSet::new();
    for step in steps {
        let leaves = |successor: &&Successor| steps.len() == 1 || successor.pc != Some(step.pc);
        row.successors.extend(
            step.successors.iter().filter(leaves).filter(|next| seen.insert((&next.tag, next.pc))).cloned(),
        );
        row.regions.extend(step.regions.iter().cloned());
    }
    for region in &mut row.regions {
        region.points.sort_unstable();
        region.points.dedup();
    }
    row
}

/// What the registers before a JVM point hold, as its locals and as the words of its stack.
fn split<T: Clone>(source: &Source, point: Point, registers: &[T]) -> (Vec<T>, Vec<T>) {
    let frame = source.frame;
    let held = |register: u16| registers.get(usize::from(register)).cloned();
    let locals = (0..frame.locals).filter_map(|local| held(frame.of_local(Kind::Single, local)));
    let stack = (0..source.heights[point as usize]).filter_map(|height| held(frame.of_stack(height)));
    (locals.collect(), stack.collect())
}

/// The typing of the translation, with each row at the offset that it comes from.
fn by_registers(code: &Code, source: &Source, translated: Vec<PointTyping>) -> Vec<PointTyping> {
    let point_of = |pc: u32| code.instructions.partition_point(|instruction| instruction.pc < pc) as Point;
    let offset = |pc: u32| code.offset(point_of(pc));
    let mut rows: Vec<_> = translated.into_iter().zip(&source.origins).collect();
    // The first row of an instruction gives its levels, and that must not be the `move-exception` before it.
    rows.sort_by_key(|(_, origin)| origin.on_edge);
    let moved = rows.into_iter().map(|(mut row, origin)| {
        row.successors.iter_mut().for_each(|next| next.pc = next.pc.map(offset));
        for region in &mut row.regions {
            region.points.retain(|&pc| !source.origins[point_of(pc) as usize].on_edge);
            region.points.iter_mut().chain(&mut region.junction).for_each(|pc| *pc = offset(*pc));
        }
        let (rt, stack) = split(source, origin.point, &row.rt);
        PointTyping { pc: offset(row.pc), rt, stack: Some(stack.into_iter().flatten().collect()), ..row }
    });
    moved.collect()
}

/// The typing by the JVM's rules, joined over the copies of the method.
fn by_stack_types(
    levels: &Levels,
    copies: &Copies,
    source: &Source,
    translated: &[PointTyping],
) -> Vec<PointTyping> {
    let (solved, blocks) = (levels.solved, &source.blocks);
    let typings: Vec<&StackTyping> =
        copies.iter().filter_map(|(id, _)| solved.typing.stacks[id.index()].as_ref()).collect();
    let (mut cfg, mut edges) = (Cfg::new(blocks.count()), HashSet::new());
    for &(id, _) in copies {
        let own = jvm::control(solved.facts, id, source).cfg;
        for block in 0..blocks.count() as u32 {
            own.successors(block)
                .filter(|&edge| edges.insert((block, edge)))
                .for_each(|(tag, to)| cfg.add_edge(block, tag, to));
        }
    }
    let regions = Regions::compute(&cfg);
    let offset = |point: Point| u32::from(source.bytecode.instructions[point as usize].offset);
    let start = |block: u32| offset(blocks.points(block).start);
    let name = |vars: &mut dyn Iterator<Item = Var>| levels.names.level(levels.of(vars)).to_owned();
    let locals: Vec<String> = (0..source.frame.locals.into())
        .map(|local: usize| name(&mut typings.iter().map(|typing| typing.locals[local])))
        .collect();

    let row = |point: Point| {
        let block = blocks.of(point);
        let stacks: Vec<Vec<Var>> = typings.iter().filter_map(|typing| typing.words(point)).collect();
        let (is_live, is_last) = (!stacks.is_empty(), point == blocks.last_point(block));
        // The translation's listing knows which values are arrays, and the levels of their elements.
        let registers = &translated
            [source.translations[point as usize].start.min(translated.len() as u32 - 1) as usize]
            .rt;
        let (in_locals, on_stack) = split(source, point, registers);
        let extended = |level: String, held: Option<&Option<String>>| {
            level
                + held
                    .and_then(Option::as_deref)
                    .and_then(|text| Some(&text[text.find('[')?..]))
                    .unwrap_or_default()
        };
        let word = |height: usize| {
            extended(name(&mut stacks.iter().map(|stack| stack[height])), on_stack.get(height))
        };
        let edges: Vec<_> = match (is_live, is_last) {
            (true, false) => vec![(Tag::Normal, Some(offset(point + 1)))],
            _ => cfg.successors(block).map(|(tag, to)| (tag, to.map(start))).collect(),
        };
        let mut tags: Vec<Tag> =
            edges.iter().map(|&(tag, _)| tag).filter(|_| is_last && cfg.is_branching(block)).collect();
        tags.dedup();
        let region = |tag: Tag| Region {
            tag: levels.names.tag(tag),
            points: regions
                .region(&cfg, block, tag)
                .into_iter()
                .flat_map(|block| blocks.points(block))
                .map(offset)
                .collect(),
            junction: regions.junction(block).map(start),
        };
        let known = locals.iter().enumerate().filter(|_| is_live);
        PointTyping {
            pc: offset(point),
            instruction: String::new(),
            line: source.bytecode.instructions[point as usize].line.map(u32::from),
            se: is_live.then(|| name(&mut typings.iter().map(|typing| typing.se[block as usize]))),
            rt: known.map(|(local, level)| Some(extended(level.clone(), in_locals.get(local)))).collect(),
            stack: Some((0..stacks.first().map_or(0, Vec::len)).map(word).collect()),
            successors: edges
                .into_iter()
                .map(|(tag, pc)| Successor { tag: levels.names.tag(tag), pc })
                .collect(),
            regions: tags.into_iter().map(region).collect(),
        }
    };
    (0..source.bytecode.instructions.len() as Point).map(row).collect()
}
