//! The typings of the methods that violations pass through, for a report that shows them.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;

use super::signatures::Levels;
use super::{Solved, listing};
use crate::constraints::Layout;
use crate::facts::heap::ProcedureId;
use crate::report::{Excerpts, Violation};

/// A typing has a level for each register at each point, and the points of each region, so it grows faster than its
/// method. These bound the instructions and the registers of one method, and the instructions of all.
const MOST_INSTRUCTIONS: usize = 1_000;
const MOST_REGISTERS: u16 = 256;
const MOST_IN_ALL: usize = 150_000;

/// Those of earlier violations come first, for as long as there is room.
pub(super) fn excerpts(solved: &Solved, violations: &[Violation]) -> Excerpts {
    let (facts, levels) = (solved.facts, Levels::new(*solved));
    let steps = || violations.iter().flat_map(|violation| &violation.path).map(|step| &*step.location.method);
    let wanted: HashSet<&str> = steps().collect();
    let mut copies: HashMap<&str, Vec<(ProcedureId, &Layout)>> = HashMap::new();
    for (index, (procedure, layout)) in facts.heap.procedures.iter().zip(&solved.typing.layouts).enumerate() {
        let id = ProcedureId::new(index);
        if let Some(layout) = layout.as_ref().filter(|_| procedure.method.is_some())
            && let Some(name) = wanted.get(&*levels.names.method(id))
        {
            copies.entry(name).or_default().push((id, layout));
        }
    }
    let mut room = MOST_IN_ALL;
    let fitting = steps().filter_map(|name| copies.remove_entry(name)).filter(|(_, copies)| {
        let code = facts.method(copies[0].0).1;
        let fits = code.instructions.len() <= MOST_INSTRUCTIONS.min(room) && code.registers <= MOST_REGISTERS;
        room -= if fits { code.instructions.len() } else { 0 };
        fits
    });
    let methods: BTreeMap<_, _> = Vec::from_iter(fitting)
        .into_par_iter()
        .map(|(name, copies)| (name.to_owned(), listing::points(&levels, &copies)))
        .collect();
    let lattice = &facts.binding.policy.lattice;
    Excerpts { lowest: lattice.name(lattice.bottom()).to_owned(), methods }
}
