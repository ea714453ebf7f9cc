//! Makes a certificate from what inference has found.
//!
//! Inference gives all that is a choice: the copies of methods, the pool, the regions, which initializers are
//! silent. It also gives the sets of objects and the levels of the heap. The checker raises any claim that falls
//! short, so repeating its pass fills in the rest, in just the form that it wants.

mod regions;
mod seeds;
mod translated;

use std::collections::VecDeque;

use tracing::{info, info_span};

use crate::certificate::{self, Certificate, ProcedureId, ProcedureTyping, Typing};
use crate::checker::Refusal;
use crate::checker::facts::Facts;
use crate::checker::typing::Typer;
use crate::policy::Binding;
use crate::program::{MethodId, Program};
use crate::solve::Solved;
use seeds::Seeds;

/// The certificate that comes closest to holding. It holds if inference has certified the program.
pub fn draft(solved: &Solved, entries: &[MethodId]) -> Certificate {
    let _span = info_span!("certificate").entered();
    let (program, binding) = (solved.facts.program, solved.facts.binding);
    let seeds = Seeds::new(*solved);
    let facts = raise_facts(program, binding, seeds.facts(), entries);

    let mut start =
        Typing { procedures: vec![ProcedureTyping::default(); facts.traces.len()], ..seeds.typing() };
    let mut from_jvm = Vec::new();
    for (id, trace) in facts.each_trace() {
        if let Some(typing) =
            seeds.inferred(id).and_then(|inferred| translated::translate(solved, inferred, trace))
        {
            start.procedures[id as usize] = typing.clone();
            from_jvm.push((id, typing));
        } else if let Some((method, code)) = facts.method(id) {
            start.procedures[id as usize] =
                regions::outline(solved.facts, seeds.inferred(id), method, code, trace);
        }
    }
    // Strong updates make a certificate larger, and add an assumption, so they are used only if they are needed.
    let mut typing = start.clone();
    let holds = raise_levels(&facts, &mut typing).is_ok()
        && from_jvm.iter().all(|(id, own)| translated::is_kept(own, &typing.procedures[*id as usize]));
    if !holds && solved.facts.stores.relies_on_order() {
        typing = start;
        seeds.order(&mut typing);
        let _ = raise_levels(&facts, &mut typing);
    }
    from_jvm.into_iter().for_each(|(id, own)| translated::restore(own, &mut typing.procedures[id as usize]));
    Certificate::new(program, binding.policy, facts.claims, typing)
}

/// Raises each claim of a well-formed certificate that falls short. Its regions stay as they are.
#[cfg(test)]
pub fn relax(
    program: &Program,
    policy: &crate::policy::Policy,
    entries: &[MethodId],
    certificate: &mut Certificate,
) {
    let binding = Binding::new(program, policy).expect("the policy fits the program");
    let facts = raise_facts(program, &binding, std::mem::take(&mut certificate.facts), entries);
    certificate.typing.procedures.resize(facts.traces.len(), ProcedureTyping::default());
    let _ = raise_levels(&facts, &mut certificate.typing);
    certificate.facts = facts.claims;
}

fn raise_facts<'a>(
    program: &'a Program,
    binding: &'a Binding<'a>,
    mut claims: certificate::Facts,
    entries: &[MethodId],
) -> Facts<'a> {
    loop {
        let mut facts = Facts::new(program, binding, claims, entries);
        facts.check();
        info!(raised = facts.log.raised.len(), "facts");
        if facts.log.raised.is_empty() {
            return facts;
        }
        let (raised, callers) = (std::mem::take(&mut facts.log.raised), callers(&facts));
        repeat(raised, &callers, |id| {
            if facts.traces[id as usize].is_some() {
                facts.check_procedure(id);
            }
            std::mem::take(&mut facts.log.raised)
        });
        claims = facts.claims;
    }
}

/// Gives the bound that fails in the end, if any does.
fn raise_levels(facts: &Facts, typing: &mut Typing) -> Result<(), Refusal> {
    let callers = callers(facts);
    loop {
        let mut typer = Typer::new(facts, typing);
        typer.check();
        info!(raised = typer.log.raised.len(), "typing");
        if typer.log.raised.is_empty() {
            return typer.log.verdict(facts);
        }
        repeat(std::mem::take(&mut typer.log.raised), &callers, |id| {
            typer.check_procedure(id);
            std::mem::take(&mut typer.log.raised)
        });
        // A chain of objects takes a pass over the heap for each link that goes against their order.
        typer.check_heap();
        while !std::mem::take(&mut typer.log.raised).is_empty() {
            typer.check_heap();
        }
    }
}

/// By procedure.
fn callers(facts: &Facts) -> Vec<Vec<ProcedureId>> {
    let mut callers = vec![Vec::new(); facts.traces.len()];
    for (id, trace) in facts.each_trace() {
        trace.callees().for_each(|callee| callers[callee as usize].push(id));
    }
    callers.iter_mut().for_each(Vec::dedup);
    callers
}

/// Checks again each procedure whose claims were raised, and its callers, until `check` raises no more of them.
fn repeat(
    mut raised: Vec<Option<ProcedureId>>,
    callers: &[Vec<ProcedureId>],
    mut check: impl FnMut(ProcedureId) -> Vec<Option<ProcedureId>>,
) {
    let (mut queue, mut is_queued) = (VecDeque::new(), vec![false; callers.len()]);
    loop {
        raised.sort_unstable();
        raised.dedup();
        for id in raised.into_iter().flatten().filter(|&id| (id as usize) < callers.len()) {
            let affected = [id].into_iter().chain(callers[id as usize].iter().copied());
            queue.extend(affected.filter(|&id| !std::mem::replace(&mut is_queued[id as usize], true)));
        }
        let Some(id) = queue.pop_front() else { return };
        is_queued[id as usize] = false;
        raised = check(id);
    }
}
