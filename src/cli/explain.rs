//! `explain`: a rule, why it exists, and what `check` finds in its example.

use super::output::Output;
use super::{Failure, Status};
use crate::analysis::{self, Options};
use crate::input;
use crate::policy::Policy;
use crate::report::rules::{self, RuleText};
use crate::report::{Report, Text};

pub(super) fn run(name: Option<&str>) -> Result<Status, Failure> {
    let Some(name) = name else {
        return Output::STANDARD
            .write(|out, colour| Text::new(out, colour).rules())
            .map(|()| Status::Success);
    };
    let rule = rules::find(name).ok_or_else(|| unknown(name))?;
    let report = rule.has_example().then(|| check_example(rule)).transpose()?;
    let violation = report.iter().flat_map(|report| &report.violations).next();
    Output::STANDARD.write(|out, colour| Text::new(out, colour).rule(rule, violation))?;
    Ok(Status::Success)
}

fn unknown(name: &str) -> String {
    let nearest =
        rules::all().iter().map(|rule| &rule.name).min_by_key(|rule| strsim::osa_distance(rule, name));
    let advice = if name.len() > 3 && name.chars().all(|c| c.is_ascii_hexdigit()) {
        format!("for a finding, use `dexcert check INPUT --explain {name}`")
    } else {
        format!(
            "the nearest is `{}`, and `dexcert explain` lists them all",
            nearest.map_or("", String::as_str)
        )
    };
    format!("there is no rule `{name}`; {advice}")
}

fn check_example(rule: &RuleText) -> Result<Report, Failure> {
    let (program, policy) =
        (input::from_smali(&[&rule.program()])?, Policy::parse("policy.toml", &rule.policy())?);
    let options = Options { entries: vec![RuleText::ENTRY.to_owned()], ..Options::default() };
    Ok(analysis::check(&program, &policy, &options)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::constraints::Rule;

    #[test]
    fn every_rule_is_explained() {
        let missing: Vec<_> = Rule::ALL.iter().filter(|rule| rules::find(rule.name()).is_none()).collect();
        assert!(missing.is_empty(), "src/report/rules.toml lacks {missing:?}");
    }

    #[test]
    fn each_example_shows_its_rule() {
        let shows = |rule: &&RuleText| {
            let report = check_example(rule).unwrap_or_else(|error| panic!("{}: {error}", rule.name));
            let mut steps = report.violations.iter().take(1).flat_map(|violation| &violation.path);
            report.warnings.is_empty()
                && match rule.name.as_str() {
                    "gap" => !report.gaps.is_empty(),
                    // A reported path passes over it.
                    "heap" => steps.next().is_some(),
                    // A path names it as the call that it is.
                    "initializer" => steps.any(|step| step.location.method.contains("<clinit>")),
                    name => steps.any(|step| step.rule == name),
                }
        };
        let others: Vec<_> = rules::all()
            .iter()
            .filter(|rule| rule.has_example() && !shows(rule))
            .map(|rule| &rule.name)
            .collect();
        assert!(others.is_empty(), "{others:?}");
    }
}
