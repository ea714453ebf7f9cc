//! The checker, against certificates that inference did not make.

mod forgeries;
mod mutants;
mod others;

use super::checked::verify;
use super::fixture::Fixture;
use crate::analysis::{self, Options};
use crate::certificate::{Certificate, Procedure, ProcedureTyping, Subject};
use crate::certify;
use crate::checker::Refusal;
use crate::policy::Policy;
use crate::program::Program;
use crate::program::entries::{entry_points, find};

/// A fixture, and the certificate that comes closest to holding of it.
struct Case {
    program: Program,
    policy: Policy,
    options: Options,
    certificate: Certificate,
}

impl Case {
    fn new(text: &str) -> Case {
        let fixture = Fixture::new(text);
        let (program, policy, options) = (fixture.program(), fixture.policy(), fixture.options());
        let certificate = analysis::draft(&program, &policy, &options).unwrap();
        Case { program, policy, options, certificate }
    }

    /// Checks a certificate with its digests made right, so that the rules do the refusing.
    fn refusal(&self, certificate: &Certificate) -> Option<Refusal> {
        let subject = Subject::of(&self.program, &self.policy);
        verify(&self.program, &self.policy, &self.options, &Certificate { subject, ..certificate.clone() })
            .refusal
    }

    /// The rule that refuses, the name of the method, and the opcode. Empty if nothing does.
    fn fault(&self) -> String {
        let Some(Refusal { rule, method, instruction, .. }) = self.refusal(&self.certificate) else {
            return String::new();
        };
        let method = method.as_deref().and_then(|method| method.split(['>', '(']).nth(1));
        let opcode = instruction.as_deref().and_then(|text| text.split(' ').next());
        [Some(rule.as_str()), method, opcode].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// Raises each claim that falls short, as a forger would.
    fn relax(&self, certificate: &mut Certificate) {
        let entries = entry_points(&self.program, &self.options.entries).unwrap();
        certify::relax(&self.program, &self.policy, &entries, certificate);
    }

    /// The first procedure of a method, which is in `LCase;` unless its class is given.
    fn index(&self, method: &str) -> usize {
        let name = if method.contains("->") { method.to_owned() } else { format!("LCase;->{method}") };
        let method = find(&self.program, &name).unwrap();
        self.certificate
            .facts
            .procedures
            .iter()
            .position(|procedure| procedure.method == Some(method.0))
            .unwrap()
    }

    fn facts(&mut self, method: &str) -> &mut Procedure {
        let index = self.index(method);
        &mut self.certificate.facts.procedures[index]
    }

    fn typing(&mut self, method: &str) -> &mut ProcedureTyping {
        let index = self.index(method);
        &mut self.certificate.typing.procedures[index]
    }

    /// Gives the least levels that the regions allow.
    fn retype(&mut self) {
        let mut certificate = self.certificate.clone();
        certificate.typing.heap = Default::default();
        for typing in &mut certificate.typing.procedures {
            *typing = ProcedureTyping { regions: std::mem::take(&mut typing.regions), ..Default::default() };
        }
        self.relax(&mut certificate);
        self.certificate = certificate;
    }
}
