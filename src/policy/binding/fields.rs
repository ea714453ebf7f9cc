//! Matches rules to fields, through inheritance.

use hashbrown::HashMap;

use super::Outcome;
use super::evidence::Evidence;
use super::index::{Candidate, Class, Index};
use super::matching::{Fit, Matches, tidy};
use super::methods::check_array;
use crate::policy::rules::{OnField, Rule};
use crate::policy::{Declared, Error, FieldEntries, Lattice, Policy};
use crate::program::{Answer, FieldId, FieldName, FieldRef, Program, TypeId};

/// The entries of every field that has any.
#[derive(Debug, Default)]
pub(super) struct Fields {
    pub entries: Vec<FieldEntries>,
    /// All the references to one field of the program share their entries.
    pub by_reference: HashMap<FieldRef, usize>,
}

pub(super) fn bind(
    program: &Program,
    policy: &Policy,
    evidence: &Evidence,
    outcome: &mut Outcome,
) -> Result<Fields, Error> {
    let (rules, symbols) = (&policy.rules.fields, &program.symbols);
    let mut fields = Fields::default();
    if rules.is_empty() {
        return Ok(fields);
    }
    let index = Index::new(program, rules, || symbols.field_refs().map(|field| symbols.field(field).name));
    let resolved: Vec<_> = symbols.field_refs().map(|field| program.resolve_field(field)).collect();
    let declaration =
        |field: FieldRef| resolved[field.index()].map_or(field, |id| program.fields[id.index()].reference);

    let mut matches = HashMap::<FieldRef, Matches>::new();
    for field in symbols.field_refs() {
        let FieldName { class, name, ty } = symbols.field(field);
        for candidate in index.candidates(class, name) {
            if index.pattern(candidate.rule).ty().matches(symbols.descriptor(ty))
                && let Some(fit) = fit(&index, candidate, field, resolved[field.index()])
            {
                matches.entry(declaration(field)).or_default().push((candidate.rule, fit));
            }
        }
    }

    // In the order of their names, so that the first error does not depend on the order of the input.
    let mut matches: Vec<_> = matches.into_iter().collect();
    matches.sort_by_cached_key(|&(field, _)| symbols.field_text(field));
    for (field, matches) in matches {
        let mut entries = FieldEntries::default();
        let mut any = false;
        for (rule, fit) in tidy(matches) {
            if matches!(rules[rule].says, OnField::Source(_)) && !evidence.meets(&rules[rule]) {
                outcome.fields[rule].matched = true;
                continue;
            }
            let added = add(&mut entries, &rules[rule], fit, field, program, &policy.lattice)?;
            any |= added.is_ok();
            outcome.fields[rule].record(added.map(|()| true));
        }
        if any {
            outcome.note_field(&entries, &policy.lattice);
            fields.by_reference.insert(field, fields.entries.len());
            fields.entries.push(entries);
        }
    }
    for field in symbols.field_refs() {
        if let Some(&entries) = fields.by_reference.get(&declaration(field)) {
            fields.by_reference.insert(field, entries);
        }
    }
    Ok(fields)
}

fn fit(
    index: &Index<OnField>,
    candidate: Candidate,
    field: FieldRef,
    resolved: Option<FieldId>,
) -> Option<Fit> {
    let program = index.program;
    let field = program.symbols.field(field);
    let spelled = index.spells(candidate.rule, field.name);
    let one_class = index.names_one_class(candidate.rule);
    let from_there = match candidate.class {
        // A package's rule is about the fields that its classes declare.
        Class::Mentioned(class) if class == field.class && (one_class || spelled) => {
            return Some(Fit::Certain);
        }
        Class::Mentioned(class) => declaration(program, class, field),
        Class::Absent(_) => None,
    };
    if let Some(id) = resolved {
        let owner = program.classes[program.fields[id.index()].class.index()].ty;
        let covered = one_class || spelled || candidate.class == Class::Mentioned(owner);
        return (from_there == resolved && covered).then_some(Fit::Certain);
    }
    // Which library class declares the field, or hides it, is not known.
    let is_own = program.class_of(field.class).is_some();
    let has_fields = |class| !matches!(class, Class::Mentioned(ty) if index.supertypes(ty).len() == 1);
    match [index.is_below(field.class, candidate.class), index.is_above(field.class, candidate.class)] {
        _ if from_there.is_some() || !has_fields(candidate.class) => None,
        [Answer::Yes, Answer::Yes] => Some(Fit::Certain),
        [Answer::Yes, _] if spelled => Some(Fit::Certain),
        [Answer::Yes, _] => (one_class || is_own).then_some(Fit::Possible),
        [_, Answer::Yes] => Some(Fit::Possible),
        [Answer::No, Answer::No] => None,
        _ => spelled.then_some(Fit::Possible),
    }
}

/// The program's field with the name and type of `field` that `class` declares or inherits.
fn declaration(program: &Program, class: TypeId, field: FieldName) -> Option<FieldId> {
    let symbols = &program.symbols;
    let key = |field: FieldName| (symbols.string(field.name), symbols.descriptor(field.ty));
    program.supertypes(class).into_iter().find_map(|ty| {
        let range = &program.classes[program.class_of(ty)?.index()].fields;
        let declared = &program.fields[range.start as usize..range.end as usize];
        let at =
            declared.binary_search_by_key(&key(field), |other| key(symbols.field(other.reference))).ok()?;
        Some(FieldId::new(range.start as usize + at))
    })
}

/// Adds what the rule says. The inner error is why a rule with a wildcard does not fit.
fn add(
    entries: &mut FieldEntries,
    rule: &Rule<OnField>,
    fit: Fit,
    field: FieldRef,
    program: &Program,
    lattice: &Lattice,
) -> Result<Result<(), String>, Error> {
    let declared = |level| Declared { level, origin: rule.origin.clone() };
    let fault = |reason| Error::at(&rule.origin, format!("`{}` {reason}", program.symbols.field_text(field)));
    match &rule.says {
        OnField::Source(level) => entries.sources.push(declared(*level)),
        OnField::Sink(level) => entries.sinks.push(declared(*level)),
        OnField::Declared(level) => {
            if let Err(reason) = check_array(program, level, program.symbols.field(field).ty) {
                let is_strict = fit == Fit::Certain && !rule.pattern.has_wildcard();
                return if is_strict {
                    Err(fault(format!("cannot have this level: {reason}")))
                } else {
                    Ok(Err(reason))
                };
            }
            match &entries.declared {
                _ if fit == Fit::Possible => {
                    entries
                        .sources
                        .push(declared(level.levels().fold(level.level, |a, b| lattice.join(a, b))));
                    entries.sinks.push(declared(level.levels().fold(level.level, |a, b| lattice.meet(a, b))));
                }
                None => {
                    entries.declared = Some(Declared { level: level.clone(), origin: rule.origin.clone() })
                }
                Some(earlier) if earlier.level == *level => {}
                Some(earlier) => {
                    return Err(fault(format!("already has another level, from {}", earlier.origin)));
                }
            }
        }
    }
    Ok(Ok(()))
}
