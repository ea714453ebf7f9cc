//! The checker: whether a certificate proves that a program keeps a policy.
//!
//! It takes the author's setting and copies, and derives the [side facts](crate::facts) from them: no object, target,
//! constant or exception is ever claimed. Then it goes once over each procedure that a run can reach, and checks the
//! claimed junctions and levels against the typing rules. Each rule has one of two forms:
//!
//! - *A claimed level is at least what flows to it.* If not, the checker notes that, and raises the claim in its own
//!   copy, so that whoever makes a certificate can repeat the pass until it is complete.
//! - *A bound holds*: a level of the policy, a property of SOAP, or the absence of a gap.
//!
//! If the policy has an `implicit` exception, a second pass checks a second typing, in which only data flows.
//!
//! It shares no typing rule with inference, and uses nothing of the search, the constraints or their solution.

mod assumptions;
mod calls;
mod cells;
mod code;
mod contracts;
mod library;
mod soap;
mod typer;

use std::fmt;

use serde::Serialize;
use tracing::info_span;

pub use assumptions::{Reliance, Trust};
pub use typer::Typer;

use crate::body::Bodies;
use crate::certificate::{Certificate, Claims, DataTyping, VERSION};
use crate::facts::Facts;
use crate::heap::{Choice, Choices, Procedure, Question};
use crate::outside::explore;
use crate::policy::{self, Binding, Policy};
use crate::program::{MethodId, Program};

/// The work that any program may ask for, and how much more for each of its instructions. The unit is the cost of
/// one instruction in one procedure.
const LEAST_BUDGET: usize = 150_000;
const BUDGET_PER_INSTRUCTION: usize = 16;
/// The bytes of claims that a unit pays for.
const BYTES_PER_UNIT: usize = 8;
/// The finest setting that a certificate may have.
const MOST_OBJECTS: u16 = 1024;
const MOST_EXCEPTION_CLASSES: u8 = 16;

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
    /// The certificate is of another release, so a new proof of its claim was made and checked in its place.
    pub migrated: bool,
}

/// The first place at which a certificate does not hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Refusal {
    /// Spelled as in smali. None if the fault is in no one method.
    pub method: Option<String>,
    pub pc: Option<u32>,
    pub instruction: Option<String>,
    /// A typing rule, a property of SOAP, `subject`, `form`, `budget` or `gap`.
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

/// The most that checking a certificate of the program may cost.
pub fn budget(program: &Program) -> usize {
    let code = program.methods.iter().flat_map(|method| &method.code);
    LEAST_BUDGET + BUDGET_PER_INSTRUCTION * code.map(|code| code.instructions.len()).sum::<usize>()
}

/// Checks a certificate. The policy and the entry points are the verifier's own.
pub fn verify(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    certificate: &Certificate,
) -> Result<Verification, policy::Error> {
    let policy = &*policy.for_program(program)?;
    let (binding, bodies) = (Binding::new(program, policy)?, Bodies::new(program));
    // A proof that holds needs no digest of the policy, so a new comment strands none. One that fails may be explained.
    let is_others = || certificate.is_current() && certificate.subject.policy != policy.digest();
    let explain = |refusal| {
        if is_others() { Refusal::new("subject", "the certificate is for another policy") } else { refusal }
    };
    let checked = read(program, policy, certificate)
        .and_then(|claims| check(&binding, &bodies, entries, claims).map_err(explain));
    let verification =
        checked.unwrap_or_else(|refusal| Verification { refusal: Some(refusal), ..Verification::default() });
    Ok(Verification { warnings: binding.warnings().to_vec(), ..verification })
}

fn require(holds: bool, rule: &str, reason: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::new(rule, reason)) }
}

/// The claims, if they are about this program and are well formed.
fn read(program: &Program, policy: &Policy, certificate: &Certificate) -> Result<Claims, Refusal> {
    let (own, claimed) = (&program.read, &certificate.subject);
    require(own.code.text() == claimed.code, "subject", "the certificate is for other code")?;
    require(
        own.resources.text() == claimed.resources,
        "subject",
        "the certificate is for another manifest or other resources",
    )?;
    require(certificate.version == VERSION, "form", "the certificate has an earlier version")?;
    require(
        certificate.size() <= BYTES_PER_UNIT * budget(program),
        "budget",
        "the certificate is too large for its program",
    )?;
    let claims = certificate.claims().map_err(|damage| Refusal::new("form", &damage.to_string()))?;

    let Claims { setting, procedures, heap, data, .. } = &claims;
    let is_offered = setting.objects <= MOST_OBJECTS && setting.exception_classes <= MOST_EXCEPTION_CLASSES;
    require(is_offered, "form", "the setting is finer than any that is offered")?;
    let procedures = || procedures.values().chain(data.procedures.values());
    let terms = procedures()
        .flat_map(|own| own.se.iter().chain(&own.throws).chain(own.values.values()).chain([&own.result]));
    let declared = procedures().flat_map(|own| own.arguments.iter().chain([&own.context]));
    let highest = terms.chain(heap).chain(&data.heap).map(|term| term.level).chain(declared.copied()).max();
    require(highest <= Some(policy.lattice.top().0), "form", "a level is not in the lattice")?;
    Ok(claims)
}

fn check<'p>(
    binding: &'p Binding<'p>,
    bodies: &'p Bodies<'p>,
    entries: &[MethodId],
    mut claims: Claims,
) -> Result<Verification, Refusal> {
    if let Some(class) = bodies.program.app.iter().flat_map(|app| &app.missing).next() {
        return Err(Refusal::new(
            "gap",
            &format!("the manifest declares {class}, but the app does not define it"),
        ));
    }
    if let Some((member, reason)) = binding.policy.elusive_members().first() {
        return Err(Refusal::new("gap", &format!("{member}: {reason}")));
    }
    let (setting, mut copies) = (claims.setting, std::mem::take(&mut claims.copies).into_iter());
    let heap = info_span!("heap")
        .in_scope(|| explore(binding, bodies, entries, setting, &mut copies, budget(bodies.program)));
    let heap = heap.map_err(|_| {
        Refusal::new("budget", "its copies and sets ask for more work than the program is worth")
    })?;
    let facts = Facts::new(binding, bodies, heap, setting);
    let mut typer = Typer::new(&facts, &mut claims);
    info_span!("typing").in_scope(|| typer.check());
    let verification = typer.verdict()?;
    if binding.policy.tells_data_apart() {
        let DataTyping { procedures, heap } = std::mem::take(&mut claims.data);
        let mut claims = Claims { procedures, heap, ..claims };
        let mut typer = Typer::new(&facts, &mut claims).for_data();
        info_span!("data").in_scope(|| typer.check());
        typer.verdict()?;
    }
    Ok(verification)
}

/// The answers of a certificate.
impl Choices for std::vec::IntoIter<Choice> {
    fn choose(&mut self, _: &[Procedure], _: &Question) -> Choice {
        self.next().unwrap_or(Choice::General)
    }
}

impl Refusal {
    fn new(rule: &str, reason: &str) -> Refusal {
        Refusal {
            method: None,
            pc: None,
            instruction: None,
            rule: rule.to_owned(),
            reason: reason.to_owned(),
        }
    }
}
