//! Class initializers whose running cannot be observed.
//!
//! An initializer that only fills its own class's fields, from constants, leaves the same state whenever
//! it runs, and any look at that state runs it first. So it does not matter what decides its first use.

use super::Facts;
use super::heap::{Part, ProcedureId, SetId};
use crate::program::ClassId;

/// An initializer that calls more procedures than this is taken to have effects.
const MOST_PROCEDURES: usize = 256;

impl Facts<'_> {
    pub(super) fn find_silent_initializers(&mut self) {
        let initializers = self.heap.sites.iter().flat_map(|site| &site.initializers);
        for &initializer in initializers {
            if !self.silent.contains_key(&initializer) {
                self.silent.insert(initializer, self.keeps_to_itself(initializer));
            }
        }
    }

    /// Whether nothing can tell when, or whether, the initializer has run.
    pub fn is_silent(&self, initializer: ProcedureId) -> bool {
        self.silent.get(&initializer) == Some(&true)
    }

    fn keeps_to_itself(&self, initializer: ProcedureId) -> bool {
        let class = self.program.methods[self.method(initializer).0.id.index()].class;
        let mut reached = vec![initializer];
        let mut next = 0;
        while let Some(&id) = reached.get(next) {
            let Some(copy) = &self.heap.procedures[id.index()].method else { return false };
            if reached.len() > MOST_PROCEDURES || !self.has_no_effect_outside(id, class) {
                return false;
            }
            for callee in copy.sites().iter().flat_map(|&(_, site)| self.heap.sites[site.index()].callees()) {
                reached.extend((!reached.contains(&callee)).then_some(callee));
            }
            next += 1;
        }
        true
    }

    fn has_no_effect_outside(&self, id: ProcedureId, class: ClassId) -> bool {
        let (copy, code) = self.method(id);
        let is_own = |objects: SetId, part: Part| match part {
            Part::Field(field) => {
                let field = &self.program.fields[field.index()];
                self.binding.field(field.reference).is_none()
                    && (objects != SetId::STATICS || field.class == class)
            }
            _ => objects != SetId::STATICS,
        };
        let mut touches = copy
            .body
            .feasible_points()
            .filter_map(|point| copy.touched(self.program, code.instructions[point as usize].op, point));
        let mut sites = copy.sites().iter().map(|&(_, site)| &self.heap.sites[site.index()]);
        self.heap.procedures[id.index()].entries.is_none()
            && touches.all(|touch| is_own(touch.objects, touch.part))
            && sites.all(|site| {
                let is_of_class = |&other: &ProcedureId| {
                    self.program.methods[self.method(other).0.id.index()].class == class
                };
                site.initializers.iter().all(is_of_class)
                    && site.library.iter().all(|call| {
                        let mut touches = call.reads.iter().chain(&call.writes);
                        call.entries.is_none()
                            && !call.is_unknown
                            && !call.uses_state
                            && touches.all(|touch| is_own(touch.objects, touch.part))
                    })
            })
    }
}
