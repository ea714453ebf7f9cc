//! The checker: whether a certificate proves that a program keeps a policy.
//!
//! It goes once over each procedure that the entry points reach to check the side [facts], and once more to
//! check the regions and the [typing]. Every rule has one of two forms:
//!
//! - *A claim covers what the code can do.* If it does not, the checker notes that, and raises the claim in its
//!   own copy of the certificate. So it is only ever wrong to claim too little.
//! - *A bound holds*: a level of the policy, a property of SOAP, or the absence of a gap.
//!
//! A certificate is accepted if no bound failed and the copy is still equal to it. Then the claims are an
//! invariant of every run. Whoever makes a certificate may repeat the pass until that is so, but nothing here does.
//!
//! This module uses the IR, the policy and the certificate's data, and nothing of inference.

mod assumptions;
pub mod facts;
mod flow;
mod form;
pub mod typing;

use std::fmt;

use serde::Serialize;
use tracing::info_span;

pub use assumptions::{Reliance, Trust};

use crate::certificate::{Certificate, ProcedureId, Subject};
use crate::policy::{self, Binding, Policy};
use crate::program::{MethodId, Point, Program};
use facts::Facts;
use typing::Typer;

/// What came of checking a certificate.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Why the certificate does not hold. None if it does.
    pub refusal: Option<Refusal>,
    /// The policy bounds nothing that the entry points reach, or gives nothing a secret level.
    pub vacuous: bool,
    /// What an accepted certificate takes on trust.
    pub assumptions: Vec<String>,
    /// The policy's entries that match nothing.
    pub warnings: Vec<String>,
    /// How many methods of the input were checked.
    pub methods: usize,
}

/// The first place at which a certificate does not hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Refusal {
    /// Spelled as in smali. None if the fault is in no one method.
    pub method: Option<String>,
    pub pc: Option<u32>,
    pub instruction: Option<String>,
    /// A typing rule, a side fact, a property of SOAP, `subject` or `form`.
    pub rule: String,
    pub reason: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}: {}", self.rule, self.reason)?;
        self.method.iter().try_for_each(|method| write!(out, ", in {method}"))?;
        self.pc.iter().zip(&self.instruction).try_for_each(|(pc, text)| write!(out, " at {pc}, `{text}`"))
    }
}

/// Checks a certificate. The policy and the entry points are the verifier's own.
pub fn verify(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    certificate: &Certificate,
) -> Result<Verification, policy::Error> {
    let binding = Binding::new(program, policy)?;
    let verification = verify_bound(program, &binding, entries, certificate)
        .unwrap_or_else(|refusal| Verification { refusal: Some(refusal), ..Verification::default() });
    Ok(Verification { warnings: binding.warnings().to_vec(), ..verification })
}

fn verify_bound<'a>(
    program: &'a Program,
    binding: &'a Binding<'a>,
    entries: &[MethodId],
    certificate: &Certificate,
) -> Result<Verification, Refusal> {
    let (own, claimed) = (Subject::of(program, binding.policy), &certificate.subject);
    for (differs, what) in [
        (own.code != claimed.code, "other code"),
        (own.resources != claimed.resources, "another manifest or other resources"),
        (own.policy != claimed.policy, "another policy or other models"),
    ] {
        if differs {
            return Err(Refusal::new("subject", format!("the certificate is for {what}")));
        }
    }
    form::check(program, binding, certificate).map_err(|reason| Refusal::new("form", reason.to_owned()))?;

    let mut facts = Facts::new(program, binding, certificate.facts.clone(), entries);
    info_span!("facts").in_scope(|| facts.check());
    facts.log.verdict(&facts)?;
    let mut typing = certificate.typing.clone();
    let mut typer = Typer::new(&facts, &mut typing);
    info_span!("typing").in_scope(|| typer.check());
    typer.log.verdict(&facts)?;
    let verification = Verification {
        vacuous: binding.vacuous() || !typer.has_outputs,
        assumptions: assumptions::of(&facts, &typer),
        methods: facts.methods(),
        ..Verification::default()
    };
    // The log has said so already. This way nobody need check that every rule tells it.
    let is_unchanged = facts.claims == certificate.facts && typing == certificate.typing;
    is_unchanged.then_some(verification).ok_or_else(|| Refusal::new("form", "a claim falls short".into()))
}

impl Refusal {
    fn new(rule: &str, reason: String) -> Refusal {
        Refusal { method: None, pc: None, instruction: None, rule: rule.to_owned(), reason }
    }
}

/// Where the checker is, and what it has found wrong.
#[derive(Default)]
pub struct Log {
    procedure: Option<ProcedureId>,
    point: Point,
    first: Option<(Option<ProcedureId>, Point, Refusal)>,
    /// The owner of each claim that was raised, if that is a procedure.
    pub raised: Vec<Option<ProcedureId>>,
}

impl Log {
    /// A bound fails.
    fn refuse(&mut self, rule: &str, reason: impl FnOnce() -> String) {
        self.first.get_or_insert_with(|| (self.procedure, self.point, Refusal::new(rule, reason())));
    }

    /// Notes it if a claim `fell_short`, and was raised.
    fn note(&mut self, fell_short: bool, owner: Option<ProcedureId>, rule: &str, reason: &str) {
        if fell_short {
            self.raised.push(owner);
            self.refuse(rule, || reason.to_owned());
        }
    }

    /// The first fault, with the names of its place.
    pub fn verdict(&self, facts: &Facts) -> Result<(), Refusal> {
        let Some((procedure, point, refusal)) = &self.first else { return Ok(()) };
        let Some((method, code)) = procedure.and_then(|id| facts.method(id)) else {
            return Err(refusal.clone());
        };
        let (program, pc) =
            (facts.program, ((*point as usize) < code.instructions.len()).then(|| code.offset(*point)));
        Err(Refusal {
            method: Some(program.symbols.method_text(program.methods[method.index()].reference)),
            pc,
            instruction: pc.map(|_| program.original_text(code, *point)),
            ..refusal.clone()
        })
    }
}
