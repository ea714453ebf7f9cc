//! The levels of the heap: `ft` and `at` for each abstract object, and what the policy fixes of them.

use hashbrown::{HashMap, HashSet};

use super::typer::{LOW, Order, Typer, entry};
use crate::body::ValueId;
use crate::certificate::Term;
use crate::facts::Cell;
use crate::facts::stores::Access;
use crate::heap::{ObjectId, Part, ProcedureId, SetId, Slot, Touch};
use crate::policy::{Extended, FieldEntries, Origin, Reach};
use crate::program::{self, FieldId, Point};

#[derive(Default)]
pub struct Cells {
    /// In the order that the pass met them, which does not depend on any level.
    pub met: Vec<Cell>,
    numbers: HashMap<Cell, usize>,
    /// The parts that something writes at a time that is not known.
    disturbed: HashSet<(ObjectId, Part)>,
    /// The loads that were taken to see only some stores, each with its value and the level that it got.
    pub(super) ordered: Vec<(Access, Part, ValueId, Term)>,
}

impl<'p> Typer<'_, 'p> {
    fn number(&mut self, cell: Cell) -> usize {
        let Cells { met, numbers, .. } = &mut self.cells;
        *numbers.entry(cell).or_insert_with(|| {
            met.push(cell);
            met.len() - 1
        })
    }

    /// Only the procedure that owns a cell sees it with a level for each call.
    pub(super) fn cell(&mut self, cell: Cell) -> Term {
        let number = self.number(cell);
        let claim = self.claims.heap.get(number).copied().unwrap_or(LOW);
        match self.facts.owner(cell) {
            Some(owner) if owner == self.procedure || claim.parameters == 0 => claim,
            Some(owner) => {
                Order { arguments: self.claimed(owner).arguments.clone(), ..self.order }.highest(claim).into()
            }
            None => Term { parameters: 0, ..claim },
        }
    }

    /// `term ≤` the cell, and `effect` too unless the cell dies with this call.
    pub(super) fn raise_cell(&mut self, cell: Cell, term: Term, effect: Term, rule: &str) {
        let (number, is_own) = (self.number(cell), self.facts.owner(cell) == Some(self.procedure));
        let term = if is_own { term } else { self.order.highest(self.join([term, effect])).into() };
        let fell_short = term != LOW && self.order.raise(entry(&mut self.claims.heap, number), term);
        self.note(fell_short, rule, "a part of an object");
    }

    /// The objects whose cells a touch uses. None once the budget is spent.
    pub(super) fn storages(&mut self, touch: Touch) -> impl Iterator<Item = ObjectId> + use<> {
        let is_paid = self.afford(self.facts.heap.members(touch.objects).len());
        is_paid.then(|| self.facts.storages(touch)).into_iter().flatten()
    }

    pub(super) fn field_entries(&self, part: Part) -> Option<&'p FieldEntries> {
        let Part::Field(field) = part else { return None };
        self.facts.binding.field(self.facts.program.fields[field.index()].reference)
    }

    /// Whether the policy fixes the part's level for all objects.
    pub(super) fn is_declared(&self, part: Part) -> bool {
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
        let Some(FieldEntries { declared, sinks, .. }) = entries else { return };
        declared.iter().for_each(|declared| self.bound(term, declared.level.level, rule, &declared.origin));
        sinks.iter().for_each(|sink| self.sink(term, sink.level, &sink.origin));
    }

    /// The level that a read of one object's part sees, but for what the policy adds.
    pub(super) fn read_object(&mut self, id: ObjectId, part: Part) -> Term {
        let slots =
            part.read_slots().into_iter().map(|slot| slot.of(id)).map(|(id, slot)| Cell::Slot(id, slot));
        let whole = match part {
            _ if self.is_declared(part) => return LOW,
            Part::Fields => Some(Cell::FieldsRead(id)),
            Part::Reachable(reach) => Some(Cell::Reachable(id, reach)),
            Part::Contents(_) => self.facts.heap.object(id).advances.then_some(Cell::Position(id)),
            _ => None,
        };
        self.join_each(slots.chain(whole), Self::cell)
    }

    pub(super) fn join_each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut level: impl FnMut(&mut Self, T) -> Term,
    ) -> Term {
        items.into_iter().fold(LOW, |all, item| {
            let one = level(self, item);
            self.join([all, one])
        })
    }

    pub(super) fn read(&mut self, objects: SetId, part: Part) -> Term {
        let storages = self.storages(Touch { objects, part });
        let stored = self.join_each(storages, |typer, id| typer.read_object(id, part));
        self.join([stored, self.read_entries(self.field_entries(part))])
    }

    /// The level of all that the objects lead to.
    pub(super) fn reachable(&mut self, objects: SetId, reach: Reach) -> Term {
        self.read(objects, Part::Reachable(reach))
    }

    /// Writes one object's part. Unless the write `is_followed`, no load of the part can rely on the order of stores.
    pub(super) fn write_object(
        &mut self,
        (id, part): (ObjectId, Part),
        [term, effect]: [Term; 2],
        rule: &str,
        is_followed: bool,
    ) {
        if !is_followed && self.facts.stores.relies_on_order() {
            self.cells.disturbed.insert((id, part.whole()));
        }
        let cell = match (part.written_slot().map(|slot| slot.of(id)), part) {
            _ if self.is_declared(part) => return,
            (Some((id, slot)), _) => Cell::Slot(id, slot),
            (None, Part::Position) => Cell::Position(id),
            (None, _) => Cell::FieldsWritten(id),
        };
        self.raise_cell(cell, term, effect, rule);
    }

    /// `levels` are what is written, and `k_h` if that is an effect on the heap.
    pub(super) fn write(&mut self, touch: Touch, levels: [Term; 2], rule: &str) {
        self.write_entries(self.field_entries(touch.part), self.join(levels), rule);
        self.storages(touch).for_each(|id| self.write_object((id, touch.part), levels, rule, false));
    }

    /// The contents of the objects, without the position that each keeps to itself.
    pub(super) fn shared_contents(&mut self, touch: Touch) -> Term {
        let slots = self
            .storages(touch)
            .flat_map(|id| touch.part.read_slots().into_iter().map(move |slot| slot.of(id)));
        self.join_each(slots, |typer, (id, slot)| typer.cell(Cell::Slot(id, slot)))
    }

    /// Gives the elements of nested arrays their declared levels, and shows `also` each depth. Gives the innermost.
    pub(super) fn fill_arrays(
        &mut self,
        arrays: SetId,
        declared: &Extended,
        mut also: impl FnMut(&mut Self, SetId, usize),
    ) -> Vec<SetId> {
        let mut sets = vec![arrays];
        for (depth, &level) in declared.contents.iter().enumerate() {
            for &arrays in &sets {
                self.write(Touch::contents(arrays), [level.into(), LOW], "signature");
                also(self, arrays, depth);
            }
            sets = self.facts.heap.contents_of(&sets);
        }
        sets
    }

    /// Holds the objects to a declared level. A plain one bounds what they lead to, whose level this gives. The level
    /// `k_c` of an array's elements is invariant.
    pub(super) fn declare(&mut self, objects: SetId, declared: &Extended, origin: &Origin) -> Term {
        let held = self.fill_arrays(objects, declared, |typer, arrays, depth| {
            let elements = typer.shared_contents(Touch::contents(arrays));
            typer.bound(elements, declared.contents[depth], "signature", origin);
        });
        let inner = self.join_each(held, |typer, objects| typer.reachable(objects, Reach::Contents));
        declared
            .contents
            .last()
            .into_iter()
            .for_each(|&innermost| self.bound(inner, innermost, "signature", origin));
        if declared.contents.is_empty() { inner } else { LOW }
    }

    pub(super) fn check_heap(&mut self) {
        let heap = &self.facts.heap;
        self.point = None;
        // An array that comes from outside in a declared field has its levels, even if no instruction loads it.
        let declared = |slot| {
            if let Slot::Field(field) = slot {
                self.field_entries(Part::Field(field))?.declared.as_ref().zip(Some(field))
            } else {
                None
            }
        };
        let mut given: Vec<_> =
            heap.slots().filter_map(|(holder, slot, held)| Some((holder, held, declared(slot)?))).collect();
        given.sort_unstable_by_key(|&(holder, _, (_, field))| (holder, field));
        for (_, held, (declared, _)) in given {
            let mut sets = vec![held];
            for &level in &declared.level.contents {
                let arrays = sets.iter().flat_map(|&set| heap.members(set));
                for &id in
                    arrays.filter(|&&id| heap.object(id).origin.is_none() && heap.object(id).has_contents)
                {
                    self.write_object(
                        (heap.storage(id), Part::CONTENTS),
                        [level.into(), LOW],
                        "signature",
                        false,
                    );
                }
                sets = heap.contents_of(&sets);
            }
        }
        // A load of a part that is also written out of order sees every write to it after all.
        for (Access { procedure, point, object }, part, value, level) in
            std::mem::take(&mut self.cells.ordered)
        {
            let is_disturbed = |part: Part| self.cells.disturbed.contains(&(object, part));
            if is_disturbed(part.whole()) || matches!(part, Part::Field(_)) && is_disturbed(Part::Fields) {
                self.recheck_load((procedure, point), (object, part), value, level);
            }
        }
        let mut next = 0;
        while let Some(&cell) = self.cells.met.get(next) {
            self.enter(self.facts.owner(cell).unwrap_or(self.procedure));
            self.close(cell);
            next += 1;
        }
    }

    fn recheck_load(
        &mut self,
        (id, point): (ProcedureId, Point),
        (object, part): (ObjectId, Part),
        value: ValueId,
        mut level: Term,
    ) {
        self.enter(id);
        self.point = Some(point);
        let all = self.read_object(object, part);
        self.require((id, all), ("heap", "what is loaded"), |order, own| {
            order.raise(&mut level, all) && order.raise(own.values.entry(value.0).or_default(), all)
        });
    }

    /// Each part of an object is below the whole, for what reads it all; the reverse for what writes it all.
    fn close(&mut self, cell: Cell) {
        let (facts, heap) = (self.facts, &self.facts.heap);
        let read_field = |typer: &mut Self, id, field: FieldId| {
            let stored = typer.read_object(id, Part::Field(field));
            typer.join([stored, typer.read_entries(typer.field_entries(Part::Field(field)))])
        };
        let parts = match cell {
            Cell::Slot(id, Slot::Keyed(_) | Slot::Unkeyed) => {
                let part = self.cell(cell);
                return self.raise_cell(Cell::Slot(id, Slot::Contents), part, LOW, "heap");
            }
            // What the caller makes has the library state of all that it makes.
            Cell::Slot(id, Slot::Contents) if heap.object(id).is_input() => {
                let common = self
                    .join_each([id, ObjectId::POOL], |typer, id| typer.cell(Cell::Slot(id, Slot::Contents)));
                return [id, ObjectId::POOL]
                    .into_iter()
                    .for_each(|id| self.write_object((id, Part::CONTENTS), [common, LOW], "heap", true));
            }
            Cell::FieldsWritten(id) => {
                let (written, mut fields) = (self.cell(cell), facts.fields_of(id));
                fields
                    .retain(|field| !facts.program.fields[field.index()].access.has(program::Access::FINAL));
                for part in fields.into_iter().map(Part::Field) {
                    self.write_entries(self.field_entries(part), written, "library");
                    self.write_object((id, part), [written, LOW], "library", true);
                }
                return;
            }
            Cell::FieldsRead(id) => {
                self.join_each(facts.fields_of(id), |typer, field| read_field(typer, id, field))
            }
            Cell::Reachable(id, reach) if self.follows_only_data() && facts.is_only_called(id, reach) => {
                return;
            }
            Cell::Reachable(id, reach) => {
                let (has_contents, fields) = (
                    heap.object(id).has_contents,
                    if reach == Reach::Fields { facts.fields_of(id) } else { Vec::new() },
                );
                let own = has_contents
                    .then_some(Part::CONTENTS)
                    .into_iter()
                    .chain(fields.first().map(|_| Part::Fields));
                let own = self.join_each(own, |typer, part| typer.read_object(id, part));
                let slots = fields.into_iter().map(Slot::Field).chain(has_contents.then_some(Slot::Contents));
                let held = self.join_each(slots, |typer, slot| typer.reachable(heap.held(id, slot), reach));
                self.join([own, held])
            }
            _ => return,
        };
        self.raise_cell(cell, parts, LOW, "heap");
    }
}
