//! A policy applied to one program.

mod evidence;
mod fields;
mod index;
mod matching;
mod methods;
mod models;
mod nearest;
mod platform;
mod trust;

use std::borrow::Cow;
use std::sync::OnceLock;

use hashbrown::HashMap;

use super::Constants;
use super::pattern::{Glob, Member, Pattern};
use super::rules::{OnField, OnMethod, Rule};
use super::{Error, Extended, FieldEntries, Lattice, Level, MethodEntries, Model, Origin, Policy};
use crate::input::printable;
use crate::program::{
    App, Code, Doubt, FieldId, FieldRef, MethodId, MethodRef, Op, Program, TypeId, straight_line,
};

#[cfg(test)]
pub(super) use index::library_of;

/// Each suggestion takes a pass over the program's names, so only the first warnings get one.
const MAX_SUGGESTIONS: usize = 32;

/// The entries and models of a policy, by the methods and fields that they are about.
#[derive(Debug)]
pub struct Binding<'a> {
    pub policy: &'a Policy,
    program: &'a Program,
    texts: OnceLock<Vec<String>>,
    uris: OnceLock<HashMap<FieldId, Vec<Op>>>,
    methods: methods::Methods,
    fields: fields::Fields,
    models: models::Models<'a>,
    warnings: Vec<String>,
    /// How many of the user's entries match nothing.
    unmatched: usize,
    vacuous: bool,
    evidence: evidence::Evidence<'a>,
}

impl<'a> Binding<'a> {
    /// Matches the entries. It is an error if one that has no wildcard does not fit its member.
    pub fn new(program: &'a Program, policy: &'a Policy) -> Result<Self, Error> {
        let rules = &policy.rules;
        let mut outcome = Outcome {
            methods: vec![State::default(); rules.methods.len()],
            fields: vec![State::default(); rules.fields.len()],
            models: vec![State::default(); rules.library.rules().len()],
            types: vec![State::default(); rules.types.len()],
            has_source: false,
            has_sink: false,
        };
        let evidence = evidence::Evidence::new(program);
        let (mut methods, calls) = methods::bind(program, policy, &evidence, &mut outcome)?;
        let fields = fields::bind(program, policy, &evidence, &mut outcome)?;
        let models = models::Models::new(program, policy, &mut outcome);
        platform::Platform::new(program, policy, &models, &evidence).bind(&mut methods, &calls, &mut outcome);
        let mut warnings = outcome.warnings(program, policy);
        let unmatched = warnings.len() - policy.warnings.len();
        warnings.extend(uncovered_permissions(program, policy));
        let mut binding = Self {
            policy,
            program,
            texts: OnceLock::new(),
            uris: OnceLock::new(),
            methods,
            fields,
            models,
            unmatched,
            warnings,
            vacuous: !(outcome.has_source && outcome.has_sink),
            evidence,
        };
        binding.warnings.extend(binding.idle_trust());
        Ok(binding)
    }

    /// The entries on a method of the program, on one that it overrides, or on a subclass that inherits it.
    pub fn method(&self, method: MethodId) -> Option<&MethodEntries> {
        self.methods.defined.get(&method).map(|&index| &self.methods.entries[index])
    }

    /// The entries for a call that leaves the program. A virtual or interface call is `dispatched`.
    pub fn library_call(&self, method: MethodRef, dispatched: bool) -> Option<&MethodEntries> {
        self.methods.called.get(&(method, dispatched)).map(|&index| &self.methods.entries[index])
    }

    /// The entries on the field that `field` means.
    pub fn field(&self, field: FieldRef) -> Option<&FieldEntries> {
        self.fields.by_reference.get(&field).map(|&index| &self.fields.entries[index])
    }

    /// The model for the name and prototype of `method` on an object of `class`.
    pub fn model(&self, class: TypeId, method: MethodRef) -> Option<&'a Model> {
        let named = self.program.symbols.method(method).class;
        let doubt = self.program.doubts.get(&class).or(self.program.doubts.get(&named));
        let gap = |&doubt| self.models.of_doubt(doubt);
        doubt.and_then(gap).or_else(|| self.models.find(class, method)).or_else(|| {
            let is_listed = |mode| self.methods.called.contains_key(&(method, mode));
            (self.is_missing(class) && !is_listed(false) && !is_listed(true))
                .then_some(&Doubt::Missing)
                .and_then(gap)
        })
    }

    /// Whether the program is an app, and neither it nor a device has the class, nor does the policy describe it.
    fn is_missing(&self, class: TypeId) -> bool {
        let (program, name) = (self.program, self.program.symbols.descriptor(class));
        program.is_app()
            && program.class_of(class).is_none()
            && !program.is_platform(class)
            && name.starts_with('L')
            && name != App::PLATFORM
            && !platform::is_on_device(name)
            && !self.policy.rules.library.frameworks.iter().any(|package| name.starts_with(package))
    }

    /// What is known of the member that reflection finds in one of the library's `classes`, or else in a subclass. It has
    /// the name, or else just one parameter of that type. Nothing is known of one that may be a source or a sink.
    pub fn reflected(
        &self,
        classes: &[&str],
        is_exact: bool,
        name: Option<&str>,
        parameter: Option<&str>,
    ) -> super::Reflected {
        let has_class = |pattern: &Pattern| classes.iter().any(|class| pattern.class().matches(class));
        let is_named = |pattern: &Pattern| match name {
            Some(name) if pattern.name().matches(name) => {
                has_class(pattern) || !is_exact && name != "<init>" && pattern.name().exact().is_some()
            }
            _ => false,
        };
        let rules = &self.policy.rules;
        let methods = rules.methods.iter().filter(|rule| !rule.says.only_grants()).map(|rule| &rule.pattern);
        if methods.chain(rules.fields.iter().map(|rule| &rule.pattern)).any(is_named) {
            return super::Reflected::Unknown;
        }
        let proto = parameter.map(|ty| format!("({ty})V"));
        self.models.reflected(|pattern| {
            has_class(pattern)
                && name.map_or(pattern.name().is_any(), |name| pattern.name().matches(name))
                && proto.as_ref().map_or(pattern.ty().is_any(), |proto| pattern.ty().matches(proto))
        })
    }

    /// Whether the app lacks what each source of the category needs, so that no code in it could get such data.
    pub fn is_refused_category(&self, category: &str) -> bool {
        let (rules, lattice) = (&self.policy.rules, &self.policy.lattice);
        let Some(level) = lattice.find(category).filter(|_| self.program.is_app()) else { return false };
        let gives = |given: Level| lattice.leq(level, given);
        let on_method = |rule: &Rule<OnMethod>| match rule.says {
            OnMethod::Source(_, given, _) => gives(given) && self.evidence.meets(rule),
            OnMethod::Declassify(given) => gives(given),
            OnMethod::Signature(_) => true,
            OnMethod::Sink(..) | OnMethod::Trusted { .. } => false,
        };
        let on_field = |rule: &Rule<OnField>| match rule.says {
            OnField::Source(given) => gives(given) && self.evidence.meets(rule),
            OnField::Declared(_) => true,
            OnField::Sink(_) => false,
        };
        !rules.methods.iter().any(on_method)
            && !rules.fields.iter().any(on_field)
            && !rules.types.iter().any(|rule| gives(rule.says) && self.evidence.meets(rule))
    }

    /// Likewise for each sink of the kind. A call of one is still checked, though Android would refuse it.
    pub fn is_refused_kind(&self, kind: &str) -> bool {
        let rules = &self.policy.rules;
        let is_kind = |origin: &Origin| origin.kind.as_deref() == Some(kind);
        self.program.is_app()
            && !rules.methods.iter().any(|rule| is_kind(&rule.origin) && self.evidence.meets(rule))
            && !rules.fields.iter().any(|rule| is_kind(&rule.origin) && self.evidence.meets(rule))
    }

    /// The warnings about the user's entries that match nothing.
    pub(super) fn unmatched(&self) -> &[String] {
        &self.warnings[self.policy.warnings.len()..][..self.unmatched]
    }

    /// Looks up the models that `code` is likely to need, so that another thread finds them ready.
    pub(crate) fn look_ahead(&self, code: &Code) {
        for instruction in &code.instructions {
            if let Op::Invoke { method, .. } = instruction.op
                && let class = self.program.symbols.method(method).class
                && self.program.class_of(class).is_none()
            {
                self.model(class, method);
                self.is_stateless(class);
            }
        }
    }

    /// Whether objects of this library class have no contents.
    pub fn is_immutable(&self, class: TypeId) -> bool {
        self.models.immutable[class.index()]
    }

    /// Whether Android's models apply.
    pub fn is_app(&self) -> bool {
        self.models.is_app
    }

    /// Whether the type, or a supertype, is listed as keeping nothing of what its methods are given.
    pub fn is_stateless(&self, class: TypeId) -> bool {
        self.models.is_stateless(class)
    }

    /// Whether the framework's methods may write to a parameter of this type.
    pub fn is_output(&self, class: TypeId) -> bool {
        self.models.is_output(class)
    }

    /// Whether each callback of a framework gets its own object for a parameter of the class.
    pub fn is_transient(&self, class: TypeId) -> bool {
        self.models.is_transient(class)
    }

    /// Whether the library class was built without the program, so that it cannot write the program's fields.
    pub fn is_framework(&self, class: TypeId) -> bool {
        self.models.is_framework(class)
    }

    /// Whether the program has one of the constants as a string.
    pub fn spells(&self, constants: &Constants) -> bool {
        let strings = self.texts.get_or_init(|| {
            let texts = methods::constant_texts(self.program).into_iter();
            texts.filter(|text| matches!(text, Cow::Borrowed(_))).map(Cow::into_owned).collect()
        });
        strings.iter().any(|text| constants.include(text))
    }

    /// The constants that the instruction's result is made of: a string, the name of the library's static field, or
    /// those of a URI in a final field. Empty if it may be made of anything.
    pub fn constants_loaded(&self, op: Op) -> Vec<Cow<'a, str>> {
        let program = self.program;
        let own = if let Op::StaticGet { field, .. } = op { program.resolve_field(field) } else { None };
        let uri =
            own.and_then(|own| self.uris.get_or_init(|| straight_line::constant_uris(program)).get(&own));
        let loads = uri.map_or(std::slice::from_ref(&op), Vec::as_slice);
        loads.iter().filter_map(|&op| methods::constant_text(program, op)).collect()
    }

    /// A line for each of the user's entries that matches nothing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether no source or no sink matches, so that no flow can be forbidden.
    pub fn vacuous(&self) -> bool {
        self.vacuous
    }
}

fn is_app(program: &Program, policy: &Policy) -> bool {
    program.symbols.find_type(App::LAUNCHER).is_some() || policy.has_android()
}

/// Names the dangerous permissions that the app requests, and that no source needs.
fn uncovered_permissions(program: &Program, policy: &Policy) -> Option<String> {
    let app = program.app.as_ref().filter(|_| policy.has_android())?;
    let sources = policy.rules.methods.iter().filter(|rule| matches!(rule.says, OnMethod::Source(..)));
    let gates = sources.map(|rule| &rule.gate).chain(policy.rules.types.iter().map(|rule| &rule.gate));
    let needs = || gates.clone().flat_map(|gate| gate.needs.iter().flat_map(|needs| needs.iter()));
    let is_left =
        |name: &&String| super::census::is_dangerous(name) && !needs().any(|need| Glob(need).matches(name));
    let left: Vec<String> =
        app.manifest.permissions.iter().filter(is_left).map(|name| printable(name)).collect();
    (!left.is_empty()).then(|| format!("no source covers what the app may do with {}", left.join(", ")))
}

/// What became of one rule.
#[derive(Clone, Default)]
struct State {
    matched: bool,
    /// Why it does not fit a member that has its name.
    misfit: Option<String>,
}

impl State {
    fn record(&mut self, applied: Result<bool, String>) {
        match applied {
            Ok(applied) => self.matched |= applied,
            // The least, since members come in the order of the input.
            Err(reason) => self.misfit = self.misfit.take().into_iter().chain([reason]).min(),
        }
    }
}

/// What became of all the rules.
struct Outcome {
    methods: Vec<State>,
    fields: Vec<State>,
    models: Vec<State>,
    types: Vec<State>,
    has_source: bool,
    has_sink: bool,
}

impl Outcome {
    fn note(
        &mut self,
        lattice: &Lattice,
        gives: impl Iterator<Item = Level>,
        bounds: impl Iterator<Item = Level>,
    ) {
        self.has_source |= { gives }.any(|level| level != lattice.bottom());
        self.has_sink |= { bounds }.any(|level| level != lattice.top());
    }

    fn note_method(&mut self, entries: &MethodEntries, lattice: &Lattice) {
        let declared = entries.signatures.iter().flat_map(|signature| {
            let values =
                signature.receiver.iter().chain(signature.args.iter().flatten()).chain(&signature.returns);
            let thrown = signature.throws.iter().map(|&(_, level)| level).chain(signature.throws_default);
            values.flat_map(Extended::levels).chain(thrown)
        });
        let [sources, sinks] =
            [&entries.sources, &entries.sinks].map(|list| list.iter().map(|end| end.level));
        self.note(lattice, sources.chain(declared.clone()), sinks.chain(declared));
    }

    fn note_field(&mut self, entries: &FieldEntries, lattice: &Lattice) {
        let declared = entries.declared.iter().flat_map(|declared| declared.level.levels());
        let [sources, sinks] =
            [&entries.sources, &entries.sinks].map(|list| list.iter().map(|end| end.level));
        self.note(lattice, sources.chain(declared.clone()), sinks.chain(declared));
    }

    fn warnings(&self, program: &Program, policy: &Policy) -> Vec<String> {
        let (rules, symbols) = (&policy.rules, &program.symbols);
        let mut left: Vec<_> = unmatched(&rules.methods, &self.methods, Member::Method)
            .chain(unmatched(&rules.fields, &self.fields, Member::Field))
            .chain(unmatched(&rules.types, &self.types, Member::Method))
            .chain(unmatched(rules.library.rules(), &self.models, Member::Method))
            .collect();
        // No app uses all of the platform, and a FlowDroid list is for every app.
        left.retain(|(origin, ..)| !policy.general_files.contains(&origin.file));
        left.sort_by_key(|(origin, ..)| (&origin.file, origin.line));

        let mut budget = 0..MAX_SUGGESTIONS;
        let mut hint = |nearest: &dyn Fn() -> Option<String>| {
            budget
                .next()
                .and_then(|_| nearest())
                .map_or(String::new(), |name| format!("; did you mean `{name}`?"))
        };
        let mut warnings = policy.warnings.clone();
        for (origin, pattern, member, misfit) in left {
            let advice = match misfit {
                Some(reason) => format!(": {reason}"),
                None => hint(&|| nearest::member(symbols, pattern, member)),
            };
            warnings.push(format!("{origin}: `{pattern}` matches nothing{advice}"));
        }
        warnings.extend(policy.idle_allowances(program));
        for (class, origin) in &rules.library.immutable {
            let advice = match symbols.find_type(class) {
                None => hint(&|| nearest::class(symbols, class)),
                Some(ty) if program.class_of(ty).is_some() => ": `immutable` is for library classes".into(),
                Some(_) => continue,
            };
            warnings.push(format!("{origin}: `{class}` matches nothing{advice}"));
        }
        warnings
    }
}

fn unmatched<'a, T>(
    rules: &'a [Rule<T>],
    states: &'a [State],
    member: Member,
) -> impl Iterator<Item = (&'a Origin, &'a Pattern, Member, Option<&'a String>)> {
    let readings =
        rules.iter().zip(states).filter(|(rule, state)| rule.pattern.is_one_reading() && state.matched);
    let mut settled = hashbrown::HashSet::<(&str, u32)>::from_iter(
        readings.map(|(rule, _)| (&*rule.origin.file, rule.origin.line)),
    );
    // Of the readings of one name, the first is reported, and only if none matches.
    let left = rules.iter().zip(states).filter(move |(rule, state)| {
        !state.matched
            && (!rule.pattern.is_one_reading() || settled.insert((&rule.origin.file, rule.origin.line)))
    });
    left.map(move |(rule, state)| (&rule.origin, &rule.pattern, member, state.misfit.as_ref()))
}
