//! What the generated programs have in them, so that the properties are not true for want of cases.

use std::collections::BTreeSet;

use crate::analysis::{Solved, report};
use crate::cfg::{Cfg, Tag};
use crate::facts::heap::ProcedureId;
use crate::program::Op;
use crate::report::Verdict;

/// Each shape, and the least share of programs, in percent, that must have it.
pub const WANTED: [(&str, usize); 18] = [
    ("certified", 20),
    ("rejected", 20),
    ("data", 10),
    ("branch", 5),
    ("exception", 5),
    ("diamond", 30),
    ("irreducible", 3),
    ("endless loop", 3),
    ("many exits", 20),
    ("switch", 10),
    ("handler", 20),
    ("wide value", 10),
    ("recursion", 10),
    ("dispatch", 3),
    ("hub", 1),
    ("local object", 20),
    ("pooled object", 5),
    ("path through a call", 5),
];

/// The shapes in the code that a run can reach.
pub fn of(solved: &Solved) -> BTreeSet<String> {
    let (facts, report) = (solved.facts, report(solved));
    let mut shapes: BTreeSet<String> = report.violations.iter().map(|each| each.channel.clone()).collect();
    let mut add = |shape: &str, is_there: bool| shapes.extend(is_there.then(|| shape.to_owned()));
    add("certified", report.verdict == Verdict::Certified && !report.vacuous);
    add("rejected", report.verdict == Verdict::Rejected);
    add("diamond", solved.solver.lattice.levels().len() == 4);
    add(
        "path through a call",
        report.violations.iter().flat_map(|each| &each.path).any(|step| step.rule == "invoke-result"),
    );
    add("local object", facts.heap.objects.iter().any(|object| object.local_contents));
    add("pooled object", facts.heap.objects.iter().any(|object| object.pooled && object.origin.is_some()));
    add("dispatch", facts.heap.sites.iter().any(|site| site.dispatches));
    add("recursion", facts.heap.sites.iter().any(|site| site.targets.contains(&site.caller)));
    for id in (0..facts.heap.procedures.len())
        .filter(|&id| solved.typing.layouts[id].is_some())
        .map(ProcedureId::new)
    {
        if facts.heap.procedures[id.index()].method.is_none() {
            add("hub", true);
            continue;
        }
        let ((copy, code), (cfg, live)) = (facts.method(id), facts.graph(id));
        let blocks = || (0..cfg.blocks() as u32).filter(|&block| live[block as usize].is_some());
        let ops = || {
            blocks()
                .flat_map(|block| copy.body.points(block))
                .map(|point| code.instructions[point as usize].op)
        };
        let edges = || blocks().flat_map(|block| cfg.successors(block));
        let stays_in = |blocks: Vec<u32>| {
            blocks
                .iter()
                .flat_map(|&block| cfg.successors(block))
                .all(|(_, to)| to.is_some_and(|to| blocks.contains(&to)))
        };
        add("switch", ops().any(|op| matches!(op, Op::Switch { .. })));
        add("wide value", ops().any(|op| matches!(op, Op::Unary { .. })));
        add("handler", edges().any(|(tag, to)| tag != Tag::Normal && to.is_some()));
        add("many exits", edges().filter(|(_, to)| to.is_none()).count() > 2);
        add("endless loop", cfg.loops().any(stays_in));
        add("irreducible", cfg.loops().any(|blocks| ways_in(&cfg, &blocks) > 1));
    }
    shapes
}

/// How many blocks of a loop have an edge from outside it.
fn ways_in(cfg: &Cfg, blocks: &[u32]) -> usize {
    let outside = (0..cfg.blocks() as u32).filter(|block| !blocks.contains(block));
    let targets: BTreeSet<u32> =
        outside.flat_map(|block| cfg.successors(block)).filter_map(|(_, to)| to).collect();
    blocks.iter().filter(|block| targets.contains(block)).count()
}
