//! The levels of the heap: `ft` and `at` for each abstract object, and what the policy fixes of them.

use smallvec::SmallVec;

use super::{LOW, Typer};
use crate::certificate::{Kind, ObjectId, Objects, Origin, POOL, Part, Scope, Term};
use crate::policy::{self, Extended, FieldEntries, Level};
use crate::program::{Access, FieldRef};

impl<'a> Typer<'_, 'a> {
    /// The objects whose levels these use, if they can have the part.
    pub(super) fn storages(&self, objects: &[ObjectId], part: &Part) -> Objects {
        let has_part = |&&id: &&ObjectId| match (self.facts.info(id), part) {
            (info, Part::Field(_) | Part::Static(_) | Part::Fields | Part::AnyField) => info.has_fields(),
            (info, Part::Everything) => info.has_fields() || info.has_contents,
            _ => self.facts.has_elements(id),
        };
        let mut storages: Objects =
            objects.iter().filter(has_part).map(|&id| self.facts.storage(id)).collect();
        storages.sort_unstable();
        storages.dedup();
        storages
    }

    /// Whether the part dies with the call that makes its object, and so has a level for each call.
    pub(super) fn is_local(&self, id: ObjectId, part: &Part) -> bool {
        self.facts.object(id).scope <= if *part == Part::Position { Scope::View } else { Scope::Local }
    }

    pub(super) fn cell(&self, id: ObjectId, part: &Part) -> Term {
        let part = if id == POOL { part.whole() } else { part.clone() };
        let is_local = self.is_local(id, &part);
        let claim = self.claims.heap.0.get(&(id, part)).copied().unwrap_or(LOW);
        if is_local { claim } else { Level(claim.level).into() }
    }

    /// `term` as a part takes it: with `effect`, and for all calls at once, unless the part is local.
    pub(super) fn stored(&self, id: ObjectId, part: &Part, term: Term, effect: Term) -> Term {
        if self.is_local(id, part) { term } else { self.levels.highest(self.join([term, effect])).into() }
    }

    fn raise_cell(&mut self, id: ObjectId, part: &Part, term: Term, rule: &str) {
        let (term, part) =
            (self.stored(id, part, term, LOW), if id == POOL { part.whole() } else { part.clone() });
        let grew = term != LOW && self.levels.raise_cell(&mut self.claims.heap, &(id, part), term);
        self.log.note(grew, None, rule, "a part of an object is claimed to be lower than what it gets");
    }

    pub(super) fn field_entries(&self, part: &Part) -> Option<&'a FieldEntries> {
        let Part::Field(field) = *part else { return None };
        self.facts.binding.field(self.facts.program.fields[field as usize].reference)
    }

    /// Whether the policy fixes the part's level for all objects.
    pub(super) fn is_declared(&self, part: &Part) -> bool {
        self.field_entries(part).is_some_and(|entries| entries.declared.is_some())
    }

    /// What the policy adds to a read of a field.
    pub(super) fn read_entries(&self, entries: Option<&FieldEntries>) -> Term {
        let declared =
            entries.iter().flat_map(|entries| &entries.declared).map(|declared| declared.level.level);
        let sources = entries.iter().flat_map(|entries| &entries.sources).map(|source| source.level);
        self.join(declared.chain(sources).map(Term::from))
    }

    /// What it checks a write to a field against.
    pub(super) fn write_entries(&mut self, entries: Option<&FieldEntries>, term: Term, rule: &str) {
        for declared in entries.iter().flat_map(|entries| &entries.declared) {
            self.bound(term, declared.level.level, rule, &declared.origin);
        }
        entries
            .iter()
            .flat_map(|entries| &entries.sinks)
            .for_each(|sink| self.sink(term, sink.level, &sink.origin));
    }

    /// The level that a read of the part sees.
    pub(super) fn read(&self, objects: &[ObjectId], part: &Part) -> Term {
        let parts = || part.seen_by_read().chain(part.is_contents().then_some(&Part::Position));
        let storages = self.storages(objects, part).into_iter().filter(|_| !self.is_declared(part));
        let cells = storages.flat_map(|id| parts().map(move |part| self.cell(id, part)));
        self.join(cells.chain([self.read_entries(self.field_entries(part))]))
    }

    /// `term ≤` the part, and `effect` too unless the part is local.
    pub(super) fn write_in_order(
        &mut self,
        objects: &[ObjectId],
        part: &Part,
        term: Term,
        effect: Term,
        rule: &str,
    ) {
        self.write_entries(self.field_entries(part), self.join([term, effect]), rule);
        let part = if *part == Part::Fields { &Part::AnyField } else { part };
        for id in if self.is_declared(part) { Objects::new() } else { self.storages(objects, part) } {
            let term = self.stored(id, part, term, effect);
            part.changed_by_write().for_each(|part| self.raise_cell(id, part, term, rule));
        }
    }

    /// Likewise, at a time that is not followed.
    pub(super) fn write(&mut self, objects: &[ObjectId], part: &Part, term: Term, effect: Term, rule: &str) {
        self.write_in_order(objects, part, term, effect, rule);
        objects.iter().for_each(|&id| self.disturb(id, part));
    }

    /// What the objects hold.
    pub(super) fn contents_of(&self, objects: &[ObjectId]) -> Objects {
        let mut held: Objects =
            objects.iter().flat_map(|&id| self.facts.held(id, &Part::Contents)).copied().collect();
        held.sort_unstable();
        held.dedup();
        held
    }

    /// Holds the objects to a declared level. A plain one bounds what they lead to, whose level this gives.
    /// The level `k_c` of an array's elements is invariant.
    pub(super) fn declare(
        &mut self,
        objects: &[ObjectId],
        declared: &Extended,
        origin: &policy::Origin,
    ) -> Term {
        let Some(&innermost) = declared.contents.last() else { return self.read(objects, &Part::Reachable) };
        let mut arrays = Objects::from_slice(objects);
        for &level in &declared.contents {
            self.write(&arrays, &Part::Contents, level.into(), LOW, "signature");
            for id in self.storages(&arrays, &Part::Contents) {
                self.bound(self.cell(id, &Part::Contents), level, "signature", origin);
            }
            arrays = self.contents_of(&arrays);
        }
        self.bound(self.read(&arrays, &Part::Reachable), innermost, "signature", origin);
        LOW
    }

    /// The objects that go in or out of a declared field have its level.
    pub(super) fn declare_held(&mut self, field: FieldRef, objects: &[ObjectId], rule: &str) {
        for declared in self.facts.binding.field(field).iter().flat_map(|entries| &entries.declared) {
            let contents = self.declare(objects, &declared.level, &declared.origin);
            self.bound(contents, declared.level.level, rule, &declared.origin);
        }
    }

    /// An array that comes from outside in a declared field has its levels, even if no instruction loads it.
    fn check_given_arrays(&mut self, holder: ObjectId) {
        let facts = self.facts;
        for (part, held) in &facts.object(holder).holds {
            let Some(declared) = self.field_entries(part).and_then(|entries| entries.declared.as_ref())
            else {
                continue;
            };
            let mut arrays: Objects = held.iter().copied().collect();
            for &level in &declared.level.contents {
                let is_given = |&id: &ObjectId| !matches!(facts.object(id).origin, Origin::Site(..));
                let given: Objects = arrays.iter().copied().filter(is_given).collect();
                self.write(&given, &Part::Contents, level.into(), LOW, "signature");
                arrays = self.contents_of(&arrays);
            }
        }
    }

    /// Each part of an object is below the whole, for what reads it all; the reverse for what writes it all.
    pub fn check_heap(&mut self) {
        let facts = self.facts;
        self.log.procedure = None;
        for id in (0..facts.objects.len() as ObjectId).rev().filter(|&id| facts.storage(id) == id) {
            let maker = facts.owner(id).map(|maker| &self.claims.procedures[maker as usize]);
            self.levels.arguments = maker.map_or(Vec::new(), |maker| maker.arguments.clone());
            // What the caller makes has the library state of all that it makes.
            if facts.info(id).kind == Kind::Made && facts.object(id).origin == Origin::Shared {
                let common = self.join([id, POOL].map(|id| self.cell(id, &Part::Contents)));
                self.write(
                    &[id, POOL][..2 * usize::from(facts.info(id).has_contents)],
                    &Part::Contents,
                    common,
                    LOW,
                    "heap",
                );
            }
            self.check_given_arrays(id);
            let (fields, any) = (facts.fields_of(id), self.cell(id, &Part::AnyField));
            let parts: SmallVec<[Part; 8]> = fields.iter().map(|field| Part::Field(field.0)).collect();
            for (field, part) in fields.iter().zip(&parts).filter(|_| any != LOW) {
                if !facts.program.fields[field.index()].access.has(Access::FINAL) {
                    self.write(&[id], part, any, LOW, "library");
                }
            }
            let all_fields = self.join(parts.iter().map(|part| self.read(&[id], part)));
            self.raise_cell(id, &Part::Fields, all_fields, "heap");

            let contents = self.read(&[id], &Part::Contents);
            let held = if facts.info(id).has_contents { facts.held(id, &Part::Contents) } else { &[] };
            self.raise_cell(
                id,
                &Part::Reachable,
                self.join([contents, self.read(held, &Part::Reachable)]),
                "heap",
            );
            let led_to = parts.iter().map(|part| facts.held(id, part)).chain([held]);
            let led_to = led_to.map(|held| self.read(held, &Part::Everything));
            self.raise_cell(id, &Part::Everything, self.join(led_to.chain([contents, all_fields])), "heap");
        }
    }
}
