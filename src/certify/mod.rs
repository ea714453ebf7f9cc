//! Makes a certificate from what inference has found.
//!
//! The checker derives the same side facts from the same choices, so inference's numbers are the certificate's. The
//! levels are read off the solution, and the checker's own pass then raises any that it wants higher.

mod seeds;
mod translated;

use tracing::{info, info_span};

use crate::certificate::{Certificate, Claims, Subject, Term, Typing};
use crate::checker::Typer;
use crate::facts::Facts;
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
    // The first pass tells how the checker numbers the cells. They start at the levels that inference gave them.
    let mut trial = claims.clone();
    let mut typer = Typer::new(facts, &mut trial);
    typer.check();
    claims.heap = typer.cells.met.iter().map(|cell| seeds.cell(cell)).collect();
    complete(facts, &mut claims);
    for (id, typing) in from_jvm {
        translated::restore(typing, claims.procedures.entry(id.0).or_default());
    }
    claims.procedures.values_mut().for_each(trim);
    claims.procedures.retain(|_, typing| *typing != Typing::default());
    pop_all(&mut claims.heap, Term::default());
    Certificate::new(Subject::of(facts.program, facts.binding.policy), &claims)
}

/// The choices that gave the facts, with no junction and every level the lowest.
pub fn unlevelled(facts: &Facts) -> Claims {
    let mut copies = facts.choices.clone();
    pop_all(&mut copies, Choice::General);
    Claims { setting: facts.setting, copies, procedures: Default::default(), heap: Vec::new() }
}

/// Repeats the checker's pass until it raises no level.
pub fn complete(facts: &Facts, claims: &mut Claims) {
    loop {
        let mut typer = Typer::new(facts, claims);
        typer.check();
        info!(typer.has_raised, "typing");
        if !typer.has_raised {
            return;
        }
    }
}

/// Leaves out the lowest levels.
fn trim(typing: &mut Typing) {
    pop_all(&mut typing.arguments, 0);
    pop_all(&mut typing.throws, Term::default());
    pop_all(&mut typing.se, Term::default());
    typing.values.retain(|_, term| *term != Term::default());
}

fn pop_all<T: PartialEq>(list: &mut Vec<T>, default: T) {
    list.truncate(list.iter().rposition(|item| *item != default).map_or(0, |last| last + 1));
}
