//! The levels of the heap: `ft` and `at` for each abstract object, and what the policy fixes of them.

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::builder::Builder;
use super::{Bound, Cell, Flow, Limit, Rule, Seed, Spot, Term, Var};
use crate::facts::heap::{ObjectId, ObjectKind, Part, SetId, Slot, Touch};
use crate::policy::{Level, Origin, Reach};
use crate::program::{Access, FieldId, FieldRef};

pub(super) type Vars = SmallVec<[Var; 4]>;

/// A level that the policy fixes. Each write is checked against it, and goes no further.
#[derive(Clone, Copy)]
struct Seal<'p> {
    level: Level,
    limit: Limit,
    origin: &'p Origin,
}

#[derive(Default)]
pub(super) struct Cells<'p> {
    table: Vec<(Cell, Var)>,
    variables: HashMap<Cell, Var>,
    sealed: HashMap<Var, SmallVec<[Seal<'p>; 1]>>,
    sealed_arrays: HashMap<ObjectId, SmallVec<[Seal<'p>; 1]>>,
    /// The contents that have been bounded by the level of elements that hold them.
    innermost: HashSet<(Var, Level)>,
    /// The contents that have been bounded by the level of a field that holds them.
    pub bounded: HashSet<(Var, FieldRef)>,
}

impl Cells<'_> {
    pub fn into_table(self) -> Vec<Cell> {
        self.table.into_iter().map(|(cell, _)| cell).collect()
    }
}

impl<'p> Builder<'p> {
    pub fn cell(&mut self, cell: Cell) -> Var {
        if let Some(&var) = self.cells.variables.get(&cell) {
            return var;
        }
        let (object, owner) =
            (cell.object().map(|object| self.facts.heap.object(object)), self.facts.owner(cell));
        let var = self.variable(owner, Term::Cell(self.cells.table.len() as u32));
        // The pool's fields have a level each, which is as precise as the paper's `ft`.
        self.variables[var.index()].is_pool = object.is_some_and(|object| object.kind == ObjectKind::Pool)
            && !matches!(cell, Cell::Slot(_, Slot::Field(_)));
        self.cells.table.push((cell, var));
        self.cells.variables.insert(cell, var);
        var
    }

    fn slot(&mut self, storage: ObjectId, slot: Slot) -> Var {
        let (storage, slot) = slot.of(storage);
        self.cell(Cell::Slot(storage, slot))
    }

    /// The levels that a read sees.
    pub fn read(&mut self, touch: Touch) -> Vars {
        self.read_objects(touch.part, &self.facts.storages(touch))
    }

    pub fn read_objects(&mut self, part: Part, storages: &[ObjectId]) -> Vars {
        let mut vars = Vars::new();
        match part {
            Part::Field(field) => return self.read_field(field, storages),
            Part::Fields => vars.extend(storages.iter().map(|&object| self.cell(Cell::FieldsRead(object)))),
            Part::Reachable(reach) => {
                vars.extend(storages.iter().map(|&object| self.cell(Cell::Reachable(object, reach))));
            }
            part => {
                for &object in storages {
                    vars.extend(part.read_slots().into_iter().map(|slot| self.slot(object, slot)));
                    let has_position =
                        matches!(part, Part::Contents(_)) && self.facts.heap.object(object).advances;
                    vars.extend(has_position.then(|| self.cell(Cell::Position(object))));
                }
            }
        }
        vars.dedup();
        vars
    }

    /// The contents of the objects, without the position that each keeps to itself.
    pub fn read_shared(&mut self, touch: Touch) -> Vars {
        let storages = self.facts.storages(touch).into_iter();
        let slots =
            storages.flat_map(|object| touch.part.read_slots().into_iter().map(move |slot| (object, slot)));
        slots.map(|(object, slot)| self.slot(object, slot)).collect()
    }

    /// The levels that a write must be below.
    pub fn written(&mut self, touch: Touch) -> Vars {
        let storages = self.facts.storages(touch);
        storages.iter().for_each(|&object| self.ordered.disturb(object, touch.part));
        self.written_objects(touch.part, &storages)
    }

    pub fn written_objects(&mut self, part: Part, storages: &[ObjectId]) -> Vars {
        if let Part::Field(field) = part {
            return self.written_field(field, storages);
        }
        let each = storages.iter().map(|&object| match (part.written_slot(), part) {
            (Some(slot), _) => self.slot(object, slot),
            (None, Part::Position) => self.cell(Cell::Position(object)),
            (None, _) => self.cell(Cell::FieldsWritten(object)),
        });
        each.collect()
    }

    fn read_field(&mut self, field: FieldId, objects: &[ObjectId]) -> Vars {
        let mut vars = self.policy_reads(self.facts.program.fields[field.index()].reference);
        vars.extend(self.inferred_field(field, objects));
        vars
    }

    fn written_field(&mut self, field: FieldId, objects: &[ObjectId]) -> Vars {
        let mut vars = self.policy_writes(self.facts.program.fields[field.index()].reference);
        vars.extend(self.inferred_field(field, objects));
        vars
    }

    pub fn is_declared(&self, field: FieldId) -> bool {
        let entries = self.facts.binding.field(self.facts.program.fields[field.index()].reference);
        entries.is_some_and(|entries| entries.declared.is_some())
    }

    fn inferred_field(&mut self, field: FieldId, objects: &[ObjectId]) -> Vars {
        if self.is_declared(field) {
            return Vars::new();
        }
        objects.iter().map(|&object| self.slot(object, Slot::Field(field))).collect()
    }

    /// What the policy adds to a read of the field.
    pub fn policy_reads(&mut self, field: FieldRef) -> Vars {
        let Some(entries) = self.facts.binding.field(field) else { return Vars::new() };
        let cells = [
            (entries.declared.is_some(), Cell::Declared(field)),
            (!entries.sources.is_empty(), Cell::Source(field)),
        ];
        cells.into_iter().filter(|&(applies, _)| applies).map(|(_, cell)| self.cell(cell)).collect()
    }

    /// What the policy checks a write to the field against.
    pub fn policy_writes(&mut self, field: FieldRef) -> Vars {
        let Some(entries) = self.facts.binding.field(field) else { return Vars::new() };
        let cells = [
            (entries.declared.is_some(), Cell::Declared(field)),
            (!entries.sinks.is_empty(), Cell::Sink(field)),
        ];
        cells.into_iter().filter(|&(applies, _)| applies).map(|(_, cell)| self.cell(cell)).collect()
    }

    /// `terms ≤ cell` for each cell, and `effect ≤ cell` too unless the cell dies with this call.
    pub fn write(&mut self, spot: Spot, terms: &[Var], effect: Var, cells: &[Var], rule: Rule) {
        for global in [false, true] {
            let mut join = None;
            for &cell in cells {
                if self.variables[cell.index()].owner.is_none() == global {
                    let join = *join.get_or_insert_with(|| {
                        let join = self.join(spot, terms, rule);
                        self.flow(if global { effect } else { Var::BOTTOM }, join, spot.point, rule);
                        join
                    });
                    self.flow(join, cell, spot.point, rule);
                }
            }
        }
    }

    /// Fixes the element levels of `arrays`, outermost first: the paper's `k_c`, which is invariant.
    pub fn seal_arrays(&mut self, spot: Spot, arrays: SetId, levels: &[Level], origin: &'p Origin) {
        let heap = &self.facts.heap;
        let mut sets = vec![arrays];
        let (limit, rule) = (Limit::Elements, Rule::Signature);
        for &level in levels {
            let each = sets
                .iter()
                .flat_map(|&objects| self.facts.storages(Touch { objects, part: Part::Contents(None) }));
            let mut storages: Vec<ObjectId> = each.collect();
            storages.sort_unstable();
            storages.dedup();
            sets = heap.contents_of(&sets);
            for array in storages {
                let seals = self.cells.sealed_arrays.entry(array).or_default();
                if seals.iter().all(|seal| seal.level != level) {
                    seals.push(Seal { level, limit, origin });
                    self.ordered.disturb(array, Part::Contents(None));
                    let var = self.slot(array, Slot::Unkeyed);
                    self.seed(Seed { var, level, spot: None, rule, origin });
                    // This fails only if another declaration gives the same array a higher level.
                    let var = self.join(spot, &[var], rule);
                    self.bound(Bound { var, level, implicit: level, spot: Some(spot), rule, limit, origin });
                }
            }
        }
        // The innermost level is a plain one, so it also bounds what the elements hold.
        if let Some(&level) = levels.last() {
            let part = Part::Reachable(Reach::Contents);
            let mut held: Vars =
                sets.into_iter().flat_map(|objects| self.read(Touch { objects, part })).collect();
            held.retain(|&mut cell| self.cells.innermost.insert((cell, level)));
            let var = self.join(spot, &held, rule);
            self.bound(Bound { var, level, implicit: level, spot: Some(spot), rule, limit, origin });
        }
    }

    /// An array that comes from outside in a declared field has its levels, even if no instruction loads it.
    fn seed_given_arrays(&mut self) {
        let (facts, heap) = (self.facts, &self.facts.heap);
        let declared = |field: FieldId| {
            let declared =
                facts.binding.field(facts.program.fields[field.index()].reference)?.declared.as_ref();
            declared.filter(|declared| !declared.level.contents.is_empty())
        };
        let slots = heap.slots().filter_map(|(holder, slot, held)| match slot {
            Slot::Field(field) => Some(((field, holder), held, declared(field)?)),
            _ => None,
        });
        let mut slots: Vec<_> = slots.collect();
        slots.sort_unstable_by_key(|&(place, ..)| place);
        for (_, held, declared) in slots {
            let mut sets = vec![held];
            for &level in &declared.level.contents {
                let arrays = sets.iter().flat_map(|&set| heap.members(set));
                for &array in
                    arrays.filter(|&&id| heap.object(id).origin.is_none() && heap.object(id).has_contents)
                {
                    let var = self.slot(heap.storage(array), Slot::Unkeyed);
                    self.seed(Seed {
                        var,
                        level,
                        spot: None,
                        rule: Rule::Signature,
                        origin: &declared.origin,
                    });
                }
                sets = heap.contents_of(&sets);
            }
        }
    }

    /// Ties each cell to its parts, and turns each write to a sealed cell into a bound.
    pub fn close_heap(&mut self) {
        self.seed_given_arrays();
        self.close_ordered_loads();
        let mut next = 0;
        while let Some(&(cell, var)) = self.cells.table.get(next) {
            self.close_cell(cell, var);
            next += 1;
        }
        if self.cells.sealed.is_empty() {
            return;
        }
        let mut flows = std::mem::take(&mut self.flows);
        flows.retain(|flow| {
            let Some(seals) = self.cells.sealed.get(&flow.to).cloned() else { return true };
            let owner = self.variables[flow.from.index()].owner.filter(|_| flow.point != Flow::NOWHERE);
            let spot = owner.map(|procedure| Spot { procedure, point: flow.point });
            for Seal { level, limit, origin } in seals {
                let rule = if spot.is_some() { flow.rule } else { Rule::Library };
                self.bound(Bound { var: flow.from, level, implicit: level, spot, rule, limit, origin });
            }
            false
        });
        self.flows = flows;
    }

    fn close_cell(&mut self, cell: Cell, var: Var) {
        let binding = self.facts.binding;
        match cell {
            Cell::Slot(object, slot @ (Slot::Keyed(_) | Slot::Unkeyed | Slot::Contents)) => {
                let all = self.slot(object, Slot::Contents);
                self.flow(var, all, Flow::NOWHERE, Rule::Heap);
                if slot == Slot::Contents
                    && object != ObjectId::POOL
                    && self.facts.heap.object(object).is_input()
                {
                    let (pooled, own) =
                        (self.slot(ObjectId::POOL, Slot::Contents), self.slot(object, Slot::Unkeyed));
                    self.flow(all, pooled, Flow::NOWHERE, Rule::Heap);
                    self.flow(pooled, own, Flow::NOWHERE, Rule::Heap);
                }
                let is_written = slot != Slot::Contents || object == ObjectId::POOL;
                if let Some(seals) = self.cells.sealed_arrays.get(&object).filter(|_| is_written) {
                    self.cells.sealed.insert(var, seals.clone());
                }
            }
            Cell::FieldsRead(object) => {
                for field in self.facts.fields_of(object) {
                    let parts = self.read_field(field, &[object]);
                    self.flow_all(&parts, var, Flow::NOWHERE, Rule::Heap);
                }
            }
            Cell::FieldsWritten(object) => {
                for field in self.facts.fields_of(object) {
                    if !self.facts.program.fields[field.index()].access.has(Access::FINAL) {
                        let parts = self.written_field(field, &[object]);
                        parts.into_iter().for_each(|part| self.flow(var, part, Flow::NOWHERE, Rule::Heap));
                    }
                }
            }
            Cell::Reachable(object, reach) => self.close_reachable(object, reach, var),
            Cell::Declared(field) => {
                if let Some(declared) = binding.field(field).and_then(|entries| entries.declared.as_ref()) {
                    let (level, origin) = (declared.level.level, &declared.origin);
                    self.seed(Seed { var, level, spot: None, rule: Rule::Signature, origin });
                    self.cells
                        .sealed
                        .insert(var, smallvec![Seal { level, limit: Limit::Field(field), origin }]);
                }
            }
            Cell::Source(field) => {
                for source in binding.field(field).into_iter().flat_map(|entries| &entries.sources) {
                    self.seed(Seed {
                        var,
                        level: source.level,
                        spot: None,
                        rule: Rule::Source,
                        origin: &source.origin,
                    });
                }
            }
            Cell::Sink(field) => {
                let sinks = binding.field(field).into_iter().flat_map(|entries| &entries.sinks);
                let seals =
                    sinks.map(|sink| Seal { level: sink.level, limit: Limit::Sink, origin: &sink.origin });
                self.cells.sealed.insert(var, seals.collect());
            }
            Cell::Slot(..) | Cell::Position(_) | Cell::Started(_) | Cell::Stored(..) => {}
        }
    }

    fn close_reachable(&mut self, object: ObjectId, reach: Reach, var: Var) {
        let heap = &self.facts.heap;
        let mut parts = Vars::new();
        let mut held = Vec::new();
        if heap.object(object).has_contents {
            parts.push(self.slot(object, Slot::Contents));
            parts.extend(heap.object(object).advances.then(|| self.cell(Cell::Position(object))));
            held.push(heap.held(object, Slot::Contents));
        }
        if reach == Reach::Fields {
            let fields = self.facts.fields_of(object);
            parts.extend((!fields.is_empty()).then(|| self.cell(Cell::FieldsRead(object))));
            held.extend(fields.into_iter().map(|field| heap.held(object, Slot::Field(field))));
        }
        for objects in held {
            parts.extend(self.read(Touch { objects, part: Part::Reachable(reach) }));
        }
        parts.sort_unstable();
        parts.dedup();
        let is_handle = self.facts.is_only_called(object, reach);
        self.flow_all(&parts, var, Flow::NOWHERE, if is_handle { Rule::Select } else { Rule::Heap });
    }
}
