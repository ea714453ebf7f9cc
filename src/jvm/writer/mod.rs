//! Writes a program as DEX files.

mod bytes;
mod code;
mod file;
mod tables;
mod values;

use crate::program::{ClassId, Program};
use tables::Uses;

/// Why a program cannot be written as DEX.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unwritable(String);

/// How many entries an instruction's 16-bit index can tell apart.
const MOST_REFERENCES: usize = 1 << 16;

/// The classes that were read, in as many files as DEX's 16-bit indices make necessary.
pub fn write(program: &Program) -> Result<Vec<Vec<u8>>, Unwritable> {
    write_within(program, MOST_REFERENCES)
}

pub(super) fn write_within(program: &Program, limit: usize) -> Result<Vec<Vec<u8>>, Unwritable> {
    let mut files = vec![(Uses::default(), Vec::new())];
    for id in supertypes_first(program) {
        let own = Uses::of_class(program, id);
        if !Uses::default().has_room_for(&own, limit) {
            let name = program.symbols.descriptor(program.classes[id.index()].ty);
            return Err(Unwritable(format!("{name} alone has more references than one DEX file can hold")));
        }
        match files.last_mut().filter(|(uses, _)| uses.has_room_for(&own, limit)) {
            Some((uses, classes)) => {
                uses.add(own);
                classes.push(id);
            }
            None => files.push((own, vec![id])),
        }
    }
    files.into_iter().map(|(uses, classes)| file::write(program, &uses.sorted(program), &classes)).collect()
}

/// DEX wants a class after those that it extends and implements.
fn supertypes_first(program: &Program) -> Vec<ClassId> {
    let (mut order, mut seen) = (Vec::new(), vec![false; program.classes.len()]);
    let mut pending: Vec<_> = (0..program.classes.len()).rev().map(|id| (ClassId::new(id), false)).collect();
    while let Some((id, parents_done)) = pending.pop() {
        let class = &program.classes[id.index()];
        if parents_done {
            order.push(id);
        } else if !class.generated && !std::mem::replace(&mut seen[id.index()], true) {
            pending.push((id, true));
            let parents = class.superclass.iter().chain(&class.interfaces);
            pending.extend(parents.filter_map(|&parent| Some((program.class_of(parent)?, false))));
        }
    }
    order
}
