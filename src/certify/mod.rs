//! Makes a certificate from what inference has found.
//!
//! The checker derives the same side facts from the same choices, so inference's numbers are the certificate's. The
//! levels are read off the solution, and the checker's own pass then raises any that it wants higher.

mod seeds;
mod translated;

use tracing::{info, info_span};

use crate::certificate::{Certificate, Claims, DataTyping, Subject, Term, Typing};
use crate::checker::Typer;
use crate::constraints::Channel;
use crate::facts::{Cell, Facts};
use crate::heap::{Choice, ProcedureId};
use crate::solve::Solved;
use seeds::Seeds;

/// The certificate that comes closest to holding. It holds if inference has certified the program.
pub fn draft(solved: &Solved) -> Certificate {
    let _span = info_span!("certificate").entered();
    let (facts, seeds) = (solved.facts, Seeds::new(solved));
    let mut claims = unlevelled(facts);
    let mut from_jvm = Vec::new();
    for id in (0..facts.heap.procedures.len()).map(ProcedureId::new) {
        let translated = translated::translate(&seeds, id);
        from_jvm.extend(translated.clone().map(|typing| (id, typing)));
        claims.procedures.extend(translated.or_else(|| seeds.typing(id)).map(|typing| (id.0, typing)));
    }
    settle(&seeds, &mut claims);
    for (id, typing) in from_jvm {
        translated::restore(typing, claims.procedures.entry(id.0).or_default());
    }
    trim_all(&mut claims);
    if facts.binding.policy.tells_data_apart() {
        let Claims { procedures, heap, .. } = data_typing(solved);
        claims.data = DataTyping { procedures, heap };
    }
    Certificate::new(Subject::of(facts.program, facts.binding.policy), &claims)
}

/// The levels with the flows of data alone.
pub fn data_typing(solved: &Solved) -> Claims {
    let (facts, solution) = (solved.facts, solved.solution.of_data(solved.solver));
    let (seeds, mut claims) = (Seeds::new(&Solved { solution, ..*solved }), unlevelled(facts));
    for id in (0..facts.heap.procedures.len()).map(ProcedureId::new) {
        let is_translated = solved.typing.stacks.get(id.index()).is_some_and(Option::is_some);
        let own = if is_translated { seeds.signature(id) } else { seeds.typing(id) };
        let bare = |own| Typing { se: Vec::new(), junctions: Default::default(), headers: Vec::new(), ..own };
        claims.procedures.extend(own.map(|own| (id.0, bare(own))));
    }
    settle(&seeds, &mut claims);
    trim_all(&mut claims);
    claims
}

/// Gives the cells their levels, and completes the claims.
fn settle(seeds: &Seeds, claims: &mut Claims) {
    let (facts, is_data) = (seeds.solved.facts, seeds.solved.solution.signatures.channel == Channel::Data);
    // The first pass tells how the checker numbers the cells. They start at the levels that inference gave them.
    let met = pass(facts, &mut claims.clone(), is_data).1;
    claims.heap = met.iter().map(|cell| seeds.cell(cell)).collect();
    while pass(facts, claims, is_data).0 {}
}

/// The checker's pass, once. Gives whether it raised a level, and the cells that it met.
fn pass(facts: &Facts, claims: &mut Claims, is_data: bool) -> (bool, Vec<Cell>) {
    let typer = Typer::new(facts, claims);
    let mut typer = if is_data { typer.for_data() } else { typer };
    typer.check();
    info!(typer.has_raised, "typing");
    (typer.has_raised, typer.cells.met)
}

/// The choices that gave the facts, with no junction and every level the lowest.
pub fn unlevelled(facts: &Facts) -> Claims {
    let mut copies = facts.choices.clone();
    pop_all(&mut copies, Choice::General);
    Claims {
        setting: facts.setting,
        copies,
        procedures: Default::default(),
        heap: Vec::new(),
        data: Default::default(),
    }
}

/// Repeats the checker's pass until it raises no level.
#[cfg(test)]
pub fn complete(facts: &Facts, claims: &mut Claims) {
    while pass(facts, claims, false).0 {}
}

/// Leaves out the lowest levels.
fn trim_all(claims: &mut Claims) {
    claims.procedures.values_mut().for_each(trim);
    claims.procedures.retain(|_, typing| *typing != Typing::default());
    pop_all(&mut claims.heap, Term::default());
}

fn trim(typing: &mut Typing) {
    pop_all(&mut typing.arguments, 0);
    pop_all(&mut typing.throws, Term::default());
    pop_all(&mut typing.se, Term::default());
    typing.values.retain(|_, term| *term != Term::default());
}

fn pop_all<T: PartialEq>(list: &mut Vec<T>, default: T) {
    list.truncate(list.iter().rposition(|item| *item != default).map_or(0, |last| last + 1));
}
