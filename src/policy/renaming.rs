//! Entries that name members as the source does, for a program that was minified.

use std::borrow::Cow;

use super::pattern::{Member, Pattern};
use super::rules::{OnField, OnMethod, Rule};
use super::{Error, Policy};
use crate::program::mapping::parts;
use crate::program::{Access, FieldRef, MethodId, Point, Program};

const VOLATILE: Access = Access(0x40);

const LOST_READS: &str = "the minifier may have removed reads of this secret field; make it volatile, and keep it with a `-keep` rule";
const LOST_CALLS: &str = "the minifier may have removed calls of this constructor, which the policy names; keep it with a `-keep` rule";

/// What a policy knows of a minified program that it was fitted to.
#[derive(Clone, Debug, Default)]
pub(super) struct Fitting {
    /// The methods that are trusted with their sinks, by the names of the source.
    trusted: Vec<Pattern>,
    /// The members of which the minifier may have removed some uses, each with the reason. Sorted.
    elusive: Vec<(String, &'static str)>,
}

/// The members of a program, each as its source and as the program spells it. Sorted.
type Members = Vec<(String, String)>;

fn sorted(members: impl Iterator<Item = (String, String)>) -> Members {
    let mut members = Vec::from_iter(members);
    members.sort_unstable();
    members
}

fn original(member: &(String, String)) -> &str {
    &member.0
}

/// Whether the class or the name has changed, which shows that no rule kept the member.
fn is_renamed((original, actual): &(String, String)) -> bool {
    let name = |member| parts(member).map(|(class, name, _)| (class, name));
    name(original) != name(actual)
}

/// Gives each rule a twin for each renamed member that it names.
fn rename<T: Clone>(rules: &mut Vec<Rule<T>>, members: &Members, kind: Member, grants: fn(&T) -> bool) {
    for mut rule in std::mem::take(rules) {
        // A minifier moves classes between packages, so a wildcard could grant something to a stranger.
        let is_replaced = grants(&rule.says) && rule.pattern.class().exact().is_none();
        let twins = rule
            .pattern
            .among(members, original)
            .filter(|(original, actual)| is_replaced || original != actual);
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
                && !self
                    .fitting
                    .iter()
                    .flat_map(|fitting| &fitting.trusted)
                    .any(|pattern| pattern.matches(&source.method))
        })
    }

    /// The members that an entry names and whose uses may be missing from the code, each with the reason. They are gaps.
    pub fn elusive_members(&self) -> &[(String, &'static str)] {
        self.fitting.as_ref().map_or(&[], |fitting| &fitting.elusive)
    }

    fn is_users<T>(&self, rule: &Rule<T>) -> bool {
        !self.general_files.contains(&rule.origin.file)
    }

    /// R8 breaks an object up into its fields, and passes a stored value on in place of a load. It may do so in some
    /// places only, and its mapping does not say where.
    fn find_elusive(&self, program: &Program, methods: &Members) -> Vec<(String, &'static str)> {
        let (symbols, mut elusive) = (&program.symbols, Vec::new());
        let may_vanish = |id: FieldRef| {
            let is_volatile = program.fields[program.resolve_field(id)?.index()].access.has(VOLATILE);
            Some((symbols.field_text(id), symbols.actual_field(id)))
                .filter(|field| !is_volatile || is_renamed(field))
        };
        let fields = sorted(symbols.field_refs().filter_map(may_vanish));
        let gives_secrets = |rule: &&Rule<OnField>| match &rule.says {
            OnField::Source(_) => true,
            OnField::Declared(declared) => declared.levels().any(|level| level != self.lattice.bottom()),
            OnField::Sink(_) => false,
        };
        for rule in self.rules.fields.iter().filter(gives_secrets).filter(|rule| self.is_users(rule)) {
            elusive.extend(rule.pattern.among(&fields, original).map(|field| (field.0.clone(), LOST_READS)));
        }
        // A wildcard that takes a constructor in makes its object secret only if it is a source.
        let needs_constructor = |rule: &&Rule<OnMethod>| {
            matches!(rule.says, OnMethod::Source(..))
                || !rule.says.only_grants() && rule.pattern.name().spelled().is_some()
        };
        for rule in self.rules.methods.iter().filter(needs_constructor).filter(|rule| self.is_users(rule)) {
            let named = rule.pattern.among(methods, original);
            let constructors = named.filter(|method| method.0.contains("-><init>(") && is_renamed(method));
            elusive.extend(constructors.map(|method| (method.0.clone(), LOST_CALLS)));
        }
        elusive.sort_unstable();
        elusive.dedup();
        elusive
    }

    /// The policy with entries that fit the program's names. It is an error if one of the user's is about calls that
    /// the minifier has removed or rearranged. One that was fitted before stays as it is.
    pub fn for_program(&self, program: &Program) -> Result<Cow<'_, Policy>, Error> {
        let (Some(mapping), None, symbols) = (&program.mapping, &self.fitting, &program.symbols) else {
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
        let is_checked = |rule: &&Rule<OnMethod>| !rule.says.only_grants() && self.is_users(rule);
        for rule in self.rules.methods.iter().filter(is_checked) {
            let gone =
                rule.pattern.among(&inlined, original).next().map(|(method, _)| (method, "was inlined"));
            let rearranged = rule.pattern.among(&methods, original).find(is_rearranged);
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
        let trusted = trusting.map(|rule| rule.pattern.clone()).collect();
        policy.fitting = Some(Fitting { trusted, elusive: self.find_elusive(program, &methods) });
        rename(&mut policy.rules.methods, &methods, Member::Method, OnMethod::only_grants);
        rename(&mut policy.rules.fields, &fields, Member::Field, |_| false);
        Ok(Cow::Owned(policy))
    }
}
