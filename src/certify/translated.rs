//! The paper's translation of a JVM typing: `⟦se⟧`, `⟦S⟧` as register types, `⟦jun⟧`, and `Γ` as it is.
//!
//! Every level here is read off the JVM's solution. No rule for DEX is applied.

use super::seeds::Seeds;
use crate::body::{Block, Body, Value};
use crate::certificate::{Term, Typing};
use crate::constraints::jvm::{self, StackTyping};
use crate::heap::ProcedureId;
use crate::program::jvm::{Place, Source};
use crate::program::{Code, Op, Point, Reg};

struct Translator<'a, 's> {
    seeds: &'a Seeds<'s>,
    code: &'a Code,
    body: &'a Body,
    source: &'a Source,
    jvm: &'a StackTyping,
}

/// The typing of a procedure's DEX code, if it has one by the JVM's rules.
pub(super) fn translate(seeds: &Seeds, id: ProcedureId) -> Option<Typing> {
    let (facts, jvm) = (seeds.solved.facts, seeds.solved.typing.stacks.get(id.index())?.as_ref()?);
    let (copy, code) = facts.method(id);
    let (source, body) = (code.jvm.as_deref()?, &*copy.body);
    let translator = Translator { seeds, code, body, source, jvm };
    let (control, cfg) = (jvm::control(facts, id, source), facts.graph(id).0);
    let start = |block: u32| body.block_of(source.start_of(block));
    // Two edges to one JVM block are two edges in DEX, if something lies on them.
    let junction = |block: u32| match control.cfg.is_branching(block) {
        true => control.regions.junction(block),
        false => control.cfg.successors(block).next()?.1,
    };
    let blocks = 0..body.block_count() as Block;
    let junctions = blocks.clone().filter(|&block| cfg.is_branching(block));
    let values = body.values().filter_map(|(id, value)| match *value {
        Value::Phi { block, register, ref inputs } if !inputs.is_empty() => {
            Some((id.0, translator.register(block, register)?))
        }
        Value::Result(point) if translator.catches(point) => Some((id.0, translator.environment(point))),
        _ => None,
    });
    Some(Typing {
        se: blocks.map(|block| translator.environment(body.points(block).start)).collect(),
        values: values.collect(),
        junctions: junctions
            .filter_map(|block| Some((block, start(junction(translator.origin(body.last_point(block)))?))))
            .collect(),
        headers: control.regions.headers.iter().copied().map(start).collect(),
        ..seeds.signature(id)?
    })
}

/// Puts the translated levels back, so that they stand or fall as they are. Only values that have no place in a stack
/// type keep what the checker gave them: the objects under construction, and what loads see of the heap.
pub(super) fn restore(translated: Typing, completed: &mut Typing) {
    for (value, term) in std::mem::replace(completed, translated).values {
        completed.values.entry(value).or_insert(term);
    }
}

impl Translator<'_, '_> {
    /// The JVM block that a DEX point is a part of, or lies on an edge of.
    fn origin(&self, point: Point) -> u32 {
        self.source.blocks.of(self.source.origins[point as usize].point)
    }

    fn catches(&self, point: Point) -> bool {
        matches!(self.code.instructions[point as usize].op, Op::MoveException { .. })
    }

    /// `se(j) = se(i)` for `j` in `⟦i⟧`. What lies on an edge is in the region of that edge too.
    fn environment(&self, point: Point) -> Term {
        let block = self.origin(point) as usize;
        if self.catches(point) {
            return self.seeds.term([self.jvm.caught[block]]);
        }
        let guard = self.source.origins[point as usize].on_edge.then_some(self.jvm.guards[block]);
        self.seeds.term(guard.into_iter().chain([self.jvm.se[block]]))
    }

    /// `RT = ⟦S⟧` where a block starts: `k_a` for the locals, the stack type, and the highest level for the rest.
    fn register(&self, block: Block, register: Reg) -> Option<Term> {
        let start = self.body.points(block).start;
        let stack = self.jvm.words(self.source.blocks.points(self.origin(start)).start)?;
        let var = match self.source.frame.place(register) {
            Place::Local(local) => Some(self.jvm.locals[usize::from(local)]),
            Place::Stack(height) => stack.get(usize::from(height)).copied().filter(|_| !self.catches(start)),
            Place::Scratch => None,
        };
        Some(var.map_or(self.seeds.solved.solver.lattice.top().into(), |var| self.seeds.term([var])))
    }
}
