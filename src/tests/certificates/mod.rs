//! The checker, against certificates that inference did not make.

pub mod forger;
mod forgeries;
mod mutants;
mod others;
mod sizes;

use super::checked::verify;
use super::fixture::Fixture;
use crate::analysis::{self, Options};
use crate::body::Bodies;
use crate::certificate::{Certificate, Claims, Subject, Typing};
use crate::certify;
use crate::checker::Refusal;
use crate::facts::Facts;
use crate::heap::ProcedureId;
use crate::outside::explore;
use crate::policy::{Binding, Policy};
use crate::program::entries::{entry_points, find};
use crate::program::{MethodId, Program};

/// A fixture, and the claims that come closest to holding of it.
struct Case {
    program: Program,
    policy: Policy,
    options: Options,
    claims: Claims,
}

impl Case {
    fn new(text: &str) -> Case {
        let fixture = Fixture::new(text);
        let (program, policy, options) = (fixture.program(), fixture.policy(), fixture.options());
        let certificate =
            analysis::draft(&program, &policy, &entry_points(&program, &options.entries).unwrap());
        Case { claims: certificate.unwrap().claims().unwrap(), program, policy, options }
    }

    fn entries(&self) -> Vec<MethodId> {
        entry_points(&self.program, &self.options.entries).unwrap()
    }

    /// A certificate with the right digests, so that the rules do the refusing.
    fn certificate(&self, claims: &Claims) -> Certificate {
        Certificate::new(Subject::of(&self.program, &self.policy), claims)
    }

    fn refusal(&self, claims: &Claims) -> Option<Refusal> {
        verify(&self.program, &self.policy, &self.options, &self.certificate(claims)).refusal
    }

    /// The rule that refuses, the name of the method, and the opcode. Empty if nothing does.
    fn fault(&self) -> String {
        let Some(Refusal { rule, method, instruction, .. }) = self.refusal(&self.claims) else {
            return String::new();
        };
        let method = method.as_deref().and_then(|method| method.split(['>', '(']).nth(1));
        let opcode = instruction.as_deref().and_then(|text| text.split(' ').next());
        [Some(rule.as_str()), method, opcode].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// Shows `read` the side facts that follow from some claims.
    fn with_facts<T>(&self, claims: &Claims, read: impl FnOnce(&Facts) -> T) -> T {
        let (binding, bodies) =
            (Binding::new(&self.program, &self.policy).unwrap(), Bodies::new(&self.program));
        let mut copies = claims.copies.clone().into_iter();
        let heap =
            explore(&binding, &bodies, &self.entries(), claims.setting, &mut copies, usize::MAX).unwrap();
        read(&Facts::new(&binding, &bodies, heap, claims.setting))
    }

    /// Raises each level that falls short, as a forger would.
    fn complete(&self, claims: &mut Claims) {
        self.with_facts(&claims.clone(), |facts| certify::complete(facts, claims));
    }

    /// The first procedure of a method of `LCase;`.
    fn typing(&mut self, method: &str) -> &mut Typing {
        let method = find(&self.program, &format!("LCase;->{method}")).unwrap();
        let is_it = |procedure: &crate::heap::Procedure| {
            procedure.method.as_ref().is_some_and(|copy| copy.id == method)
        };
        let index =
            self.with_facts(&self.claims, |facts| facts.heap.procedures.iter().position(is_it).unwrap());
        self.claims.procedures.entry(index as u32).or_default()
    }

    /// Gives the least levels that the junctions allow.
    fn retype(&mut self) {
        let mut claims = Claims { heap: Vec::new(), ..self.claims.clone() };
        for typing in claims.procedures.values_mut() {
            *typing = Typing {
                junctions: typing.junctions.clone(),
                headers: typing.headers.clone(),
                ..Typing::default()
            };
        }
        self.complete(&mut claims);
        self.claims = claims;
    }

    /// After a change of the setting or the copies: the true junctions, and the least levels.
    fn refit(&mut self) {
        self.claims.procedures = self.with_facts(&self.claims, |facts| {
            let methods =
                (0..facts.heap.procedures.len()).filter(|&id| facts.heap.procedures[id].method.is_some());
            methods.map(|id| (id as u32, forger::junctions(facts, ProcedureId::new(id)))).collect()
        });
        self.retype();
    }
}
