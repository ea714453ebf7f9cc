//! Refuses a policy under which a verdict would mean nothing.

use super::load::{EXTEND, FORM};
use super::{ANDROID, Binding, Policy};
use crate::program::Program;

impl Policy {
    /// It is an error if the policy declares nothing. If `is_strict`, so it is if an entry of the user's matches nothing,
    /// or if the user's sources and sinks forbid nothing in the program.
    pub fn vet(&self, program: &Program, is_strict: bool) -> Result<(), String> {
        let rules = &self.rules;
        let methods = rules.methods.iter().map(|rule| &rule.origin);
        let mut origins = methods
            .chain(rules.fields.iter().map(|rule| &rule.origin))
            .chain(rules.types.iter().map(|rule| &rule.origin));
        if origins.clone().next().is_none() && rules.library.rules().is_empty() {
            return Err(format!("the policy declares nothing, so it would certify any program\n  {EXTEND}"));
        }
        if !is_strict {
            return Ok(());
        }
        let policy = self.for_program(program).map_err(|error| error.to_string())?;
        let binding = Binding::new(program, &policy).map_err(|error| error.to_string())?;
        if !binding.unmatched().is_empty() {
            return Err(format!(
                "--strict allows no entry that matches nothing:\n  {}",
                binding.unmatched().join("\n  ")
            ));
        }
        // An app that uses none of the built-in sources has earned its verdict.
        let is_built_in = origins.clone().next().is_some()
            && origins.all(|origin| [ANDROID, FORM].contains(&&*origin.file));
        if binding.vacuous() && !is_built_in {
            let advice = self.advice(program).map_or(String::new(), |advice| format!("\n  {advice}"));
            return Err(format!(
                "--strict allows no vacuous verdict, and the policy matches no source or no sink{advice}"
            ));
        }
        Ok(())
    }

    /// What to do if the policy forbids nothing in the program.
    pub fn advice(&self, program: &Program) -> Option<&'static str> {
        (program.is_app() && !self.has_android()).then_some(EXTEND)
    }
}
