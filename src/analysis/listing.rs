//! One method's typing as the paper writes it: `se` and `RT` at each point, with regions and junctions.

use super::signatures::{Copies, Levels};
use crate::cfg::{Cfg, Regions, Tag};
use crate::facts::body::{Block, Body, Value, ValueId, Written, written};
use crate::facts::heap::ObjectKind;
use crate::facts::types::parameter_types;
use crate::policy::Level;
use crate::program::{Code, Op, Point, TypeId};
use crate::report::{PointTyping, Region, Successor};

/// What a register holds: its level and, if it is known to be an array, one of the values it may be.
#[derive(Clone, Copy, PartialEq)]
struct Held {
    level: Level,
    array: Option<ValueId>,
}

type Registers = Vec<Option<Held>>;

struct Listing<'a, 'p> {
    levels: &'a Levels<'p>,
    copies: &'a Copies<'a>,
    body: &'a Body,
    code: &'a Code,
    cfg: Cfg,
}

/// The typing of each instruction, joined over the copies of the method.
pub(super) fn points(levels: &Levels, copies: &Copies) -> Vec<PointTyping> {
    let facts = levels.solved.facts;
    let (copy, code) = facts.method(copies[0].0);
    let body = &*copy.body;
    let mut cfg = Cfg::new(body.block_count());
    let mut edges = hashbrown::HashSet::new();
    for &(id, _) in copies {
        let (own, _) = facts.graph(id);
        for block in 0..body.block_count() as Block {
            own.successors(block)
                .filter(|&edge| edges.insert((block, edge)))
                .for_each(|(tag, to)| cfg.add_edge(block, tag, to));
        }
    }
    let listing = Listing { levels, copies, body, code, cfg };
    let regions = Regions::compute(&listing.cfg);
    let mut points = Vec::new();
    for (block, mut registers) in (0..).zip(listing.registers_by_block()) {
        let se = levels.of(copies.iter().map(|(_, layout)| layout.se[block as usize]));
        for point in body.points(block) {
            let is_last = point == body.last_point(block);
            let next =
                (!is_last && registers.is_some()).then(|| listing.successor(Tag::Normal, Some(point + 1)));
            let edges = listing.cfg.successors(block).filter(|_| is_last);
            let edges = edges.map(|(tag, to)| listing.successor(tag, to.map(|to| body.points(to).start)));
            points.push(PointTyping {
                pc: listing.pc(point),
                instruction: facts.program.instruction_text(code, point),
                line: code.line_at(point),
                se: registers.as_ref().map(|_| levels.names.level(se).to_owned()),
                rt: registers.iter().flatten().map(|held| held.map(|held| listing.text(held))).collect(),
                stack: None,
                successors: next.into_iter().chain(edges).collect(),
                regions: if is_last { listing.regions(&regions, block) } else { Vec::new() },
            });
            registers.iter_mut().for_each(|registers| listing.assign(registers, point));
        }
    }
    match &code.jvm {
        Some(source) => super::bytecode::points(levels, copies, source, points),
        None => points,
    }
}

impl Listing<'_, '_> {
    fn pc(&self, point: Point) -> u32 {
        self.code.instructions[point as usize].pc
    }

    fn successor(&self, tag: Tag, to: Option<Point>) -> Successor {
        Successor { tag: self.levels.names.tag(tag), pc: to.map(|point| self.pc(point)) }
    }

    fn regions(&self, regions: &Regions, block: Block) -> Vec<Region> {
        let mut tags: Vec<Tag> = Vec::new();
        for (tag, _) in self.cfg.successors(block).filter(|_| self.cfg.is_branching(block)) {
            tags.extend((!tags.contains(&tag)).then_some(tag));
        }
        let region = |tag: Tag| {
            let points =
                regions.region(&self.cfg, block, tag).into_iter().flat_map(|block| self.body.points(block));
            let junction = regions.junction(block).map(|junction| self.pc(self.body.points(junction).start));
            Region {
                tag: self.levels.names.tag(tag),
                points: points.map(|point| self.pc(point)).collect(),
                junction,
            }
        };
        tags.into_iter().map(region).collect()
    }

    fn held(&self, value: ValueId) -> Held {
        let level = self.levels.of(self.copies.iter().map(|(_, layout)| layout.values[value.index()]));
        Held { level, array: self.array_type(value, u8::MAX).map(|_| value) }
    }

    /// The type of the value, if the method's signature, a field or the objects themselves say it is an array.
    /// It looks through at most `dimensions` loads from other arrays.
    fn array_type(&self, value: ValueId, dimensions: u8) -> Option<TypeId> {
        let facts = self.levels.solved.facts;
        let (program, copy) = (facts.program, facts.method(self.copies[0].0).0);
        let declared = match *self.body.value(value) {
            Value::Parameter { index, .. } => parameter_types(program, copy.id).nth(index.into()),
            Value::Result(point) => match self.code.instructions[point as usize].op {
                Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } => {
                    Some(program.symbols.field(field).ty)
                }
                Op::CheckCast { ty, .. } => Some(ty),
                Op::ArrayGet { .. } if dimensions > 0 => {
                    let array = self.array_type(self.body.operands(point)[0].value, dimensions - 1);
                    array.and_then(|array| program.element_type(array))
                }
                _ => None,
            },
            _ => None,
        };
        let objects =
            facts.heap.members(copy.objects_of(value)).iter().map(|&object| facts.heap.object(object));
        let made = objects.filter(|object| object.kind != ObjectKind::Pool).map(|object| object.ty);
        declared.into_iter().chain(made).find(|&ty| program.element_type(ty).is_some())
    }

    fn text(&self, held: Held) -> String {
        let facts = self.levels.solved.facts;
        let objects = |value| self.copies.iter().map(move |&(id, _)| facts.method(id).0.objects_of(value));
        let ty = held.array.and_then(|value| self.array_type(value, u8::MAX));
        self.levels.extended(held.level, ty, held.array.into_iter().flat_map(objects).collect())
    }

    fn assign(&self, registers: &mut Registers, point: Point) {
        let op = self.code.instructions[point as usize].op;
        if let Written::Register { register, wide } = written(op) {
            let mut held = self.held(self.body.result(point));
            if let Op::Move { src, .. } = op {
                held.array = registers[usize::from(src)].and_then(|source| source.array);
            }
            registers[usize::from(register)..=usize::from(register) + usize::from(wide)].fill(Some(held));
        }
    }

    /// `RT` at the start of each block that a run can reach.
    fn registers_by_block(&self) -> Vec<Option<Registers>> {
        let facts = self.levels.solved.facts;
        let mut start: Registers = vec![None; self.code.registers.into()];
        for (index, ty) in parameter_types(facts.program, facts.method(self.copies[0].0).0.id).enumerate() {
            if let Value::Parameter { register, .. } = *self.body.value(ValueId::parameter(index)) {
                let wide = facts.program.symbols.is_wide(ty);
                start[register.into()..=usize::from(register) + usize::from(wide)]
                    .fill(Some(self.held(ValueId::parameter(index))));
            }
        }
        let mut by_block = vec![None; self.body.block_count()];
        by_block[0] = Some(start);
        let mut pending = std::collections::BTreeSet::from([0]);
        while let Some(block) = pending.pop_first() {
            let Some(mut before) = by_block[block as usize].clone() else { continue };
            let last = self.body.last_point(block);
            (self.body.points(block).start..last).for_each(|point| self.assign(&mut before, point));
            let mut after = before.clone();
            self.assign(&mut after, last);
            for (tag, to) in self.cfg.successors(block) {
                let arriving = if tag == Tag::Normal { &after } else { &before };
                pending.extend(to.filter(|&to| self.merge(&mut by_block[to as usize], arriving)));
            }
        }
        by_block
    }

    /// Whether `known` changed.
    fn merge(&self, known: &mut Option<Registers>, arriving: &Registers) -> bool {
        let join = |(old, new): (&Option<Held>, &Option<Held>)| match (*old, *new) {
            (Some(old), Some(new)) => {
                Some(Held { level: self.levels.join([old.level, new.level]), array: self.higher(old, new) })
            }
            (old, new) => old.or(new),
        };
        let merged = known
            .as_ref()
            .map_or_else(|| arriving.clone(), |known| known.iter().zip(arriving).map(join).collect());
        known.replace(merged) != *known
    }

    /// Of two arrays, one whose elements are not lower.
    fn higher(&self, old: Held, new: Held) -> Option<ValueId> {
        let contents = |held: Held| {
            let facts = self.levels.solved.facts;
            let objects = held.array.into_iter().flat_map(|value| {
                self.copies.iter().map(move |&(id, _)| facts.method(id).0.objects_of(value))
            });
            self.levels.contents_of(&objects.collect::<Vec<_>>())
        };
        let is_higher = contents(new) != contents(old)
            && self.levels.join([contents(old), contents(new)]) == contents(new);
        if is_higher { new.array } else { old.array.or(new.array) }
    }
}
