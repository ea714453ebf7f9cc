//! The paper's translation of a JVM typing: `⟦se⟧`, `⟦S⟧` as register types, `⟦region⟧`, `⟦jun⟧`, and `Γ` as it is.
//!
//! Every level here is read off the JVM's solution. No rule for DEX is applied.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use hashbrown::HashMap;

use super::regions::{Edges, Found, MOST_REGISTERS};
use crate::certificate::{End, ProcedureTyping, Region, Tag, Term, Types};
use crate::cfg;
use crate::checker::facts::Trace;
use crate::constraints::jvm::{self, StackTyping};
use crate::constraints::{Layout, Var};
use crate::facts::heap::ProcedureId;
use crate::policy::declared_levels;
use crate::program::jvm::{Place, Source};
use crate::program::types::has_receiver;
use crate::program::{Code, Op, Point};
use crate::solve::Solved;

struct Translator<'a, 's> {
    solved: &'a Solved<'s>,
    id: ProcedureId,
    code: &'a Code,
    source: &'a Source,
    jvm: &'a StackTyping,
    trace: &'a Trace<'a>,
    /// For each variable, a bit for each parameter that it depends on.
    parameters: HashMap<Var, u64>,
    /// By the JVM block of a handler: its `move-exception`, and any `goto` after that.
    entries: BTreeMap<u32, Range<Point>>,
}

/// The typing of a procedure's DEX code, if it has one by the JVM's rules.
pub(super) fn translate(solved: &Solved, id: ProcedureId, trace: &Trace) -> Option<ProcedureTyping> {
    let (jvm, layout) =
        (solved.typing.stacks.get(id.index())?.as_ref()?, solved.typing.layouts[id.index()].as_ref()?);
    let code = solved.facts.method(id).1;
    let source = code.jvm.as_deref()?;
    let mut entries = BTreeMap::new();
    for (point, instruction) in (0..).zip(&code.instructions) {
        if let Op::MoveException { .. } = instruction.op {
            let handler = source.blocks.of(source.origins[point as usize].point);
            entries.insert(handler, point..point + 1 + u32::from(source.start_of(handler) != point + 1));
        }
    }
    let parameters = dependences_on_parameters(solved, id, layout);
    let translator = Translator { solved, id, code, source, jvm, trace, parameters, entries };
    let level = |var| solved.solution.level(solved.solver.lattice, var).0;
    Some(ProcedureTyping {
        arguments: layout.parameters().map(level).collect(),
        context: level(layout.context),
        result: translator.term([layout.result()]),
        throws: (0..solved.facts.escapes(id).len())
            .map(|index| translator.term([layout.throws(index)]))
            .collect(),
        se: translator.environment(),
        frames: translator.register_types(),
        regions: translator.regions(),
        ..ProcedureTyping::default()
    })
}

/// Puts the translated levels back, so that they stand or fall as they are. Only what was added about the heap stays.
pub(super) fn restore(translated: ProcedureTyping, completed: &mut ProcedureTyping) {
    let added = std::mem::replace(completed, translated);
    (completed.started, completed.order) = (added.started, added.order);
    for (point, types) in added.frames {
        completed.frames.entry(point).and_modify(|own| own.ordered = types.ordered);
    }
}

/// Whether the translated levels were high enough as they were.
pub(super) fn is_kept(translated: &ProcedureTyping, completed: &ProcedureTyping) -> bool {
    let mut restored = completed.clone();
    restore(translated.clone(), &mut restored);
    restored == *completed
}

/// Follows each parameter whose level differs from call to call, as far as its own call.
fn dependences_on_parameters(solved: &Solved, id: ProcedureId, layout: &Layout) -> HashMap<Var, u64> {
    let (facts, system, lattice) = (solved.facts, &solved.typing.system, solved.solver.lattice);
    let declared = declared_levels(
        has_receiver(facts.program, facts.method(id).0.id),
        facts.heap.procedures[id.index()].signature,
    );
    let mut bits: HashMap<Var, u64> = HashMap::new();
    for ((index, parameter), declared) in (0..u64::BITS).zip(layout.parameters()).zip(declared) {
        let varies = declared.is_none() && solved.solution.level(lattice, parameter) != lattice.bottom();
        let mut pending = Vec::from_iter(varies.then_some(parameter));
        while let Some(var) = pending.pop() {
            let known = bits.entry(var).or_default();
            if std::mem::replace(known, *known | 1 << index) & 1 << index == 0 {
                let next = system
                    .flows
                    .of(var.0)
                    .iter()
                    .map(|flow| flow.to)
                    .chain(solved.solution.signatures.summaries.of(var));
                pending.extend(next.filter(|&next| system.variable(next).owner == Some(id)));
            }
        }
    }
    bits
}

impl Translator<'_, '_> {
    /// The join of some of the procedure's variables.
    fn term<const N: usize>(&self, vars: [Var; N]) -> Term {
        let Solved { solution, solver, typing, .. } = self.solved;
        let lattice = solver.lattice;
        // A term has no bit for a later parameter, and must then cover all calls at once.
        let is_polymorphic =
            typing.layouts[self.id.index()].iter().all(|layout| layout.parameters().len() <= 64);
        let own = |var| {
            if is_polymorphic {
                solution.level_without_arguments(lattice, var)
            } else {
                solution.level(lattice, var)
            }
        };
        Term {
            level: vars.into_iter().fold(lattice.bottom(), |level, var| lattice.join(level, own(var))).0,
            parameters: vars
                .iter()
                .filter_map(|var| self.parameters.get(var))
                .fold(0, |all, bits| all | bits),
        }
    }

    /// The DEX points of a JVM block: up to its last instruction's, and those on the edge after that.
    fn points(&self, block: u32) -> [Range<Point>; 2] {
        let (start, last) = (
            self.source.start_of(block),
            &self.source.translations[self.source.blocks.last_point(block) as usize],
        );
        let edge =
            last.clone().find(|&point| self.source.origins[point as usize].on_edge).unwrap_or(last.end);
        [start..edge, edge..last.end]
    }

    fn live_blocks(&self) -> impl Iterator<Item = u32> {
        let blocks = &self.source.blocks;
        (0..blocks.count() as u32)
            .filter(|&block| self.jvm.before[blocks.points(block).start as usize].is_some())
    }

    /// `se(j) = se(i)` for `j` in `⟦i⟧`. What lies on an edge is in the region of that edge too.
    fn environment(&self) -> Vec<Term> {
        let mut se = vec![Term::default(); self.code.instructions.len()];
        let mut fill =
            |points: &Range<Point>, term| se[points.start as usize..points.end as usize].fill(term);
        for block in self.live_blocks() {
            let ([own, edge], outer) = (self.points(block), self.jvm.se[block as usize]);
            fill(&own, self.term([outer]));
            fill(&edge, self.term([outer, self.jvm.guards[block as usize]]));
        }
        self.entries
            .iter()
            .for_each(|(&handler, points)| fill(points, self.term([self.jvm.caught[handler as usize]])));
        se
    }

    /// `RT = ⟦S⟧` where each block starts: `k_a` for the locals, the stack type, and the highest level for the rest.
    fn register_types(&self) -> BTreeMap<Point, Types> {
        let (frame, ret) = (self.source.frame, u32::from(self.code.registers));
        let highest = Term::from(self.solved.solver.lattice.top());
        let types = |stack: &[Var], caught: Option<Var>| {
            let term = |register: u32| match (register < ret).then(|| frame.place(register as u16)) {
                Some(Place::Local(local)) => self.term([self.jvm.locals[usize::from(local)]]),
                Some(Place::Stack(height)) => {
                    stack.get(usize::from(height)).map_or(highest, |&var| self.term([var]))
                }
                Some(Place::Scratch) => highest,
                None => caught.map_or(highest, |var| self.term([var])),
            };
            let registers = (0..=ret).map(|register| (register, term(register)));
            Types {
                registers: registers.filter(|&(_, term)| term != Term::default()).collect(),
                ..Types::default()
            }
        };
        let edges = self
            .trace
            .steps()
            .flat_map(|(from, step)| step.edges().filter_map(move |(_, to)| to.filter(|&to| to <= from)));
        let needed: BTreeSet<Point> = edges.collect();
        let is_wanted = |point: Point| {
            needed.contains(&point)
                || self.code.registers <= MOST_REGISTERS && self.trace.steps[point as usize].is_some()
        };
        let blocks =
            self.live_blocks().filter(|&block| is_wanted(self.source.start_of(block))).filter_map(|block| {
                Some((
                    self.source.start_of(block),
                    types(&self.jvm.words(self.source.blocks.points(block).start)?, None),
                ))
            });
        let handlers = self.entries.iter().filter(|(_, points)| is_wanted(points.start));
        blocks
            .chain(handlers.map(|(&handler, points)| {
                (points.start, types(&[], Some(self.jvm.caught[handler as usize])))
            }))
            .collect()
    }

    /// The JVM's edges, with exceptions told apart by their handler, as a certificate has it.
    fn edges(&self) -> Edges {
        let graph = jvm::control(self.solved.facts, self.id, self.source).cfg;
        let edges =
            self.live_blocks().flat_map(|from| graph.successors(from).map(move |(tag, to)| (from, tag, to)));
        let tag = |tag, to: Option<u32>| match tag {
            cfg::Tag::Normal => Tag::Normal,
            _ => to.map_or(Tag::Escapes, |handler| Tag::Caught(self.entries[&handler].start)),
        };
        edges.map(|(from, own, to)| (from, tag(own, to), to)).collect()
    }

    /// The DEX points that lie on the edges with this tag out of a block.
    fn on_edge(&self, block: u32, tag: Tag) -> Range<Point> {
        match tag {
            Tag::Normal => self.points(block)[1].clone(),
            Tag::Caught(entry) => {
                self.entries[&self.source.blocks.of(self.source.origins[entry as usize].point)].clone()
            }
            Tag::Escapes => 0..0,
        }
    }

    /// A region is the translation of each of its points, with what lies on the edges into it and within it.
    /// Its junction is the first point of the junction's translation.
    fn regions(&self) -> Vec<Region> {
        let edges = self.edges();
        let found = Found::new(self.source.blocks.count() as u32, &edges);
        let leaving =
            |block: u32| edges.range((block, Tag::Normal, None)..).take_while(move |edge| edge.0 == block);
        // Two edges to one JVM block are two edges in DEX, if something lies on them.
        let branch = |block: u32| {
            let point = self.points(block)[0].end - 1;
            let step = self.trace.steps[point as usize].as_ref()?;
            (found.is_branching(block) || step.branches()).then_some((point, step))
        };
        let translate = |block: u32| {
            // The edges out of a branch are in its own regions, even if the checker finds that no run gets to it.
            let is_plain = !found.is_branching(block) && branch(block).is_none();
            let mut tags: Vec<Tag> = leaving(block).map(|edge| edge.1).filter(|_| is_plain).collect();
            tags.dedup();
            self.points(block)[0]
                .clone()
                .chain(tags.into_iter().flat_map(move |tag| self.on_edge(block, tag)))
        };
        let mut regions = Vec::new();
        for block in self.live_blocks() {
            let Some((point, step)) = branch(block) else { continue };
            let end = match leaving(block).next() {
                Some(&(_, _, Some(only))) if !found.is_branching(block) => {
                    End::Junction(self.source.start_of(only))
                }
                _ => found.end(block, |junction| self.source.start_of(junction)),
            };
            for (tag, members) in found.members(block, step) {
                regions.push(Region::new(
                    point,
                    tag,
                    members.into_iter().flat_map(translate).chain(self.on_edge(block, tag)),
                    end,
                ));
            }
        }
        regions.sort_by_key(|region| (region.point, region.tag));
        regions
    }
}
