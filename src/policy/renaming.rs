//! Entries that name members as the source does, for a program that was minified.

use std::borrow::Cow;

use super::pattern::{Member, Pattern};
use super::rules::{OnMethod, Rule};
use super::{Error, Policy};
use crate::program::{MethodId, Point, Program};

/// The members of a program, each as its source and as the program spells it. Sorted.
type Members = Vec<(String, String)>;

fn sorted(members: impl Iterator<Item = (String, String)>) -> Members {
    let mut members = Vec::from_iter(members);
    members.sort_unstable();
    members
}

/// The members whose original names the pattern matches.
fn named<'m>(pattern: &Pattern, members: &'m Members) -> impl Iterator<Item = &'m (String, String)> {
    let prefix = pattern.class().prefix();
    let from = &members[members.partition_point(|(original, _)| original.as_str() < prefix)..];
    let candidates = from.iter().take_while(move |(original, _)| original.starts_with(prefix));
    candidates.filter(|(original, _)| pattern.matches(original))
}

/// Gives each rule a twin for each renamed member that it names.
fn rename<T: Clone>(rules: &mut Vec<Rule<T>>, members: &Members, kind: Member, grants: fn(&T) -> bool) {
    for mut rule in std::mem::take(rules) {
        // A minifier moves classes between packages, so a wildcard could grant something to a stranger.
        let is_replaced = grants(&rule.says) && rule.pattern.class().exact().is_none();
        let twins =
            named(&rule.pattern, members).filter(|(original, actual)| is_replaced || original != actual);
        let twins = Vec::from_iter(twins.filter_map(|(_, actual)| Pattern::parse(actual, kind).ok()));
        if !twins.is_empty() {
            rule.pattern = rule.pattern.into_one_reading();
        }
        rules.extend(
            twins.into_iter().map(|pattern| Rule { pattern: pattern.into_one_reading(), ..rule.clone() }),
        );
        rules.extend((!is_replaced).then_some(rule));
    }
}

impl Policy {
    /// Whether the instruction was inlined from a method that is not trusted with its sinks, whatever its host is.
    pub fn is_untrusted_guest(&self, program: &Program, host: MethodId, point: Point) -> bool {
        program.source_of(host, point).is_some_and(|source| {
            source.method != program.symbols.method_text(program.methods[host.index()].reference)
                && !self.trusted_originals.iter().any(|pattern| pattern.matches(&source.method))
        })
    }

    /// The policy with entries that fit the program's names. It is an error if one of the user's is about calls that
    /// the minifier has removed or rearranged.
    pub fn for_program(&self, program: &Program) -> Result<Cow<'_, Policy>, Error> {
        let (Some(mapping), symbols) = (&program.mapping, &program.symbols) else {
            return Ok(Cow::Borrowed(self));
        };
        let methods =
            sorted(symbols.method_refs().map(|id| (symbols.method_text(id), symbols.actual_method(id))));
        let fields =
            sorted(symbols.field_refs().map(|id| (symbols.field_text(id), symbols.actual_field(id))));
        let inlined = sorted(mapping.inlined().map(|method| (method.to_owned(), String::new())));
        let proto = |method: &str| method.split_once('(').map(|(_, proto)| proto.to_owned());
        let is_rearranged =
            |(original, actual): &&(String, String)| proto(original) != proto(&mapping.with_types(actual));
        let is_checked = |rule: &&Rule<OnMethod>| {
            !rule.says.only_grants() && !self.general_files.contains(&rule.origin.file)
        };
        for rule in self.rules.methods.iter().filter(is_checked) {
            let gone = named(&rule.pattern, &inlined).next().map(|(method, _)| (method, "was inlined"));
            let rearranged = named(&rule.pattern, &methods).find(is_rearranged);
            if let Some((method, fate)) =
                gone.or(rearranged.map(|(method, _)| (method, "has other parameters or another result")))
            {
                let advice = "so its calls cannot be checked; keep it with a `-keep` rule";
                return Err(Error::at(&rule.origin, format!("`{method}` {fate} in this build, {advice}")));
            }
        }
        let mut policy = self.clone();
        let trusting =
            self.rules.methods.iter().filter(|rule| matches!(rule.says, OnMethod::Trusted { sinks: true }));
        policy.trusted_originals = trusting.map(|rule| rule.pattern.clone()).collect();
        rename(&mut policy.rules.methods, &methods, Member::Method, OnMethod::only_grants);
        rename(&mut policy.rules.fields, &fields, Member::Field, |_| false);
        Ok(Cow::Owned(policy))
    }
}
