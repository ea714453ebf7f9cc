//! Class initializers whose running cannot be observed.
//!
//! An initializer that only fills its own class's fields, from state that never changes, leaves the same
//! state whenever it runs, and any look at that state runs it first. So what decides its first use is no leak.

use hashbrown::{HashMap, HashSet};

use super::Typer;
use crate::certificate::{Kind, ObjectId, Part, ProcedureId, STATICS};
use crate::checker::facts::Facts;
use crate::program::operands::{Written, written};
use crate::program::types::name_of;
use crate::program::{ClassId, Op};

/// For each part that is written, the one initializer that does so. None if anything else does.
type Writers = HashMap<(ObjectId, Part), Option<ProcedureId>>;

/// What a procedure's instructions and library calls touch, each with whether it writes.
fn touches<'f>(facts: &'f Facts, id: ProcedureId) -> Vec<(&'f [ObjectId], &'f Part, bool)> {
    let mut touches = Vec::new();
    for ((point, step), (_, code)) in facts.trace(id).steps().zip(facts.method(id).into_iter().cycle()) {
        let op = code.instructions[point as usize].op;
        let is_static = matches!(op, Op::StaticGet { .. } | Op::StaticPut { .. });
        let objects = || if is_static { &[STATICS][..] } else { &step.operands[0].objects };
        touches.extend(step.part.iter().map(|part| (objects(), part, written(op) == Written::Nothing)));
        for call in step.site.iter().flat_map(|site| &site.library) {
            touches.extend(call.reads.iter().map(|(objects, part)| (&objects[..], part, false)));
            touches.extend(call.writes.iter().map(|(objects, part)| (&objects[..], part, true)));
            touches.extend(call.shares.iter().flatten().map(|objects| (&objects[..], &Part::Contents, true)));
        }
    }
    touches
}

fn writers(facts: &Facts) -> Writers {
    let starts =
        facts.reached.iter().filter(|&&id| facts.is_initializer(id) || facts.roots.contains_key(&id));
    let mut pending: Vec<_> = starts.map(|&id| (id, facts.is_initializer(id).then_some(id))).collect();
    let mut owners: HashMap<ProcedureId, Option<ProcedureId>> = HashMap::new();
    // A procedure is visited for its first owner, and once more if it has a second.
    while let Some((id, owner)) = pending.pop() {
        let owner = owner.filter(|_| owners.get(&id).is_none_or(|&known| known == owner));
        if owners.insert(id, owner) != Some(owner) {
            pending.extend(facts.trace(id).called().map(|callee| (callee, owner)));
        }
    }
    let mut writers = Writers::new();
    for (&id, &owner) in &owners {
        for (objects, part, _) in touches(facts, id).into_iter().filter(|touch| touch.2) {
            for &object in objects {
                let part = if *part == Part::Position { Part::Contents } else { part.whole() };
                writers.entry((object, part)).or_insert(owner).take_if(|known| Some(*known) != owner);
            }
        }
    }
    writers
}

impl Typer<'_, '_> {
    pub(super) fn check_silent(&mut self) {
        let (facts, claimed) = (self.facts, std::mem::take(&mut self.claims.silent));
        let writers = if claimed.is_empty() { Writers::new() } else { writers(facts) };
        for id in claimed {
            (self.log.procedure, self.log.point) = (Some(id), 0);
            let is_run = facts.traces[id as usize].is_some();
            let holds = !is_run || facts.is_initializer(id) && self.keeps_to_itself(id, &writers);
            self.log.note(
                !holds,
                None,
                "silent",
                "an initializer that is claimed to be silent may be observed",
            );
            self.claims.silent.extend(holds.then_some(id));
            self.silent.extend(holds.then_some(id));
        }
        self.log.procedure = None;
    }

    fn class_of(&self, id: ProcedureId) -> Option<ClassId> {
        Some(self.facts.program.methods[self.facts.method(id)?.0.index()].class)
    }

    fn keeps_to_itself(&self, initializer: ProcedureId, writers: &Writers) -> bool {
        let (facts, mut pending, mut seen) = (self.facts, vec![initializer], HashSet::new());
        let mut touched = Vec::new();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                if !self.calls_nothing_observable(id, initializer) {
                    return false;
                }
                pending.extend(facts.trace(id).called());
                touched.extend(touches(facts, id));
            }
        }
        let is_unchanged = |cell| {
            writers.get(&cell).is_none_or(|writer| writer.is_some_and(|writer| self.silent.contains(&writer)))
        };
        let is_fixed = |object: ObjectId, part: Part| {
            is_unchanged((object, part)) && is_unchanged((object, Part::Fields))
        };
        // An object that is not new here can only come from a static field of another class.
        let mut pending: Vec<ObjectId> = Vec::new();
        for &(objects, part, writes) in &touched {
            match *part {
                Part::Static(_) => return false,
                Part::Field(_) if self.field_entries(part).is_some() => return false,
                Part::Field(field)
                    if objects == [STATICS]
                        && Some(facts.program.fields[field as usize].class) != self.class_of(initializer) =>
                {
                    if writes || !is_fixed(STATICS, part.clone()) {
                        return false;
                    }
                    pending.extend(facts.held(STATICS, part));
                }
                _ => {}
            }
        }
        let mut older = HashSet::new();
        while let Some(id) = pending.pop() {
            if facts.info(id).kind != Kind::Immutable && older.insert(id) {
                pending.extend(facts.object(id).holds.values().flatten());
            }
        }
        older.iter().all(|&id| !facts.info(id).pooled)
            && touched.iter().all(|&(objects, part, writes)| match part {
                Part::Everything => older.is_empty(),
                Part::Reachable => older.iter().all(|&id| is_fixed(id, Part::Contents)),
                _ => objects
                    .iter()
                    .filter(|id| older.contains(*id))
                    .all(|&id| !writes && *part != Part::Fields && is_fixed(id, part.whole())),
            })
    }

    fn calls_nothing_observable(&self, id: ProcedureId, initializer: ProcedureId) -> bool {
        let (facts, program) = (self.facts, self.facts.program);
        // The library knows each constant of an enum, but gives none out before it has initialized them all.
        let makes_constant = |point: u32| {
            facts.method(id).is_some_and(|(method, code)| {
                let is_enums = |callee| program.symbols.descriptor(program.symbols.method(callee).class) == "Ljava/lang/Enum;";
                name_of(program, method) == "<init>" && matches!(code.instructions[point as usize].op, Op::Invoke { method, .. } if is_enums(method))
            })
        };
        // A subclass that is used first runs this initializer before its own.
        let starts_first = |other| {
            self.class_of(other)
                .into_iter()
                .flat_map(|class| program.initialized_with(class))
                .any(|class| Some(class) == self.class_of(initializer))
        };
        facts.entries(id).is_none()
            && facts.trace(id).sites().all(|(point, site)| {
                site.initializers.iter().all(|&other| {
                    other == initializer || self.silent.contains(&other) && !starts_first(other)
                }) && site.library.iter().all(|call| {
                    call.entries.is_none() && !call.is_unknown && (!call.uses_state || makes_constant(point))
                })
            })
    }
}
