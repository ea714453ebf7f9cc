//! The places of the heap that have a level.

use smallvec::SmallVec;

use super::Facts;
use super::stores::Access;
use crate::heap::{ObjectId, ObjectKind, Part, ProcedureId, Slot, Touch};
use crate::policy::Reach;
use crate::program::types::instance_fields;
use crate::program::{FieldId, FieldRef};

/// A level that belongs to the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// The paper's `ft` and `at`, for one abstract object.
    Slot(ObjectId, Slot),
    Position(ObjectId),
    /// The join of all the object's fields.
    FieldsRead(ObjectId),
    /// A lower bound on all the object's fields.
    FieldsWritten(ObjectId),
    /// The join of all that the object leads to.
    Reachable(ObjectId, Reach),
    /// `ft(f)`, as the policy declares it.
    Declared(FieldRef),
    /// What the policy's sources add to a read of the field.
    Source(FieldRef),
    /// What is written to a field that is a sink.
    Sink(FieldRef),
    /// The contexts in which a class initializer that may fail is started.
    Started(ProcedureId),
    /// What one instruction stores in a part of an object, for the loads that can see it.
    Stored(Access, Slot),
}

impl Cell {
    pub fn object(self) -> Option<ObjectId> {
        match self {
            Cell::Slot(object, _) | Cell::Stored(Access { object, .. }, _) | Cell::Reachable(object, _) => {
                Some(object)
            }
            Cell::Position(object) | Cell::FieldsRead(object) | Cell::FieldsWritten(object) => Some(object),
            Cell::Declared(_) | Cell::Source(_) | Cell::Sink(_) | Cell::Started(_) => None,
        }
    }
}

impl Facts<'_> {
    /// The procedure with whose call the cell dies, if any. It then has a level for each call.
    pub fn owner(&self, cell: Cell) -> Option<ProcedureId> {
        let object = self.heap.object(cell.object()?);
        let is_local = if let Cell::Position(_) = cell { object.local } else { object.local_contents };
        object.origin.filter(|_| is_local).map(|(maker, _)| maker)
    }

    /// The cell of one store. None for a declared field, which has its declared level whatever is stored.
    pub fn stored_cell(&self, store: Access) -> Option<Cell> {
        let (program, (copy, code)) = (self.program, self.method(store.procedure));
        let slot = copy
            .touched(program, code.instructions[store.point as usize].op, store.point)?
            .part
            .written_slot()?;
        let declared =
            |field: FieldId| self.binding.field(program.fields[field.index()].reference)?.declared.as_ref();
        (!matches!(slot, Slot::Field(field) if declared(field).is_some()))
            .then_some(Cell::Stored(store, slot))
    }

    /// The objects whose cells those of the set use, if they can have the part.
    pub fn storages(&self, Touch { objects, part }: Touch) -> SmallVec<[ObjectId; 4]> {
        let (heap, program) = (&self.heap, self.program);
        let has_part = |&&id: &&ObjectId| {
            let object = heap.object(id);
            let has_fields = || match object.kind {
                ObjectKind::Made => program.class_of(object.ty).is_some(),
                kind => matches!(kind, ObjectKind::Pool | ObjectKind::Statics),
            };
            match part {
                Part::Contents(_) | Part::Position | Part::Reachable(Reach::Here | Reach::Contents) => {
                    object.has_contents && object.length != Some(0)
                }
                Part::Field(_) | Part::LibraryStatic(_) | Part::Fields => has_fields(),
                Part::Reachable(Reach::Fields) => object.has_contents || has_fields(),
            }
        };
        let mut storages: SmallVec<_> =
            heap.members(objects).iter().filter(has_part).map(|&id| heap.storage(id)).collect();
        storages.sort_unstable();
        storages.dedup();
        storages
    }

    /// The fields of an object. The pool has those of every pooled class.
    pub fn fields_of(&self, id: ObjectId) -> Vec<FieldId> {
        let (program, object) = (self.program, self.heap.object(id));
        let own = program.class_of(object.ty).filter(|_| object.kind == ObjectKind::Made);
        let classes = if id == ObjectId::POOL { &self.heap.pooled_classes[..] } else { own.as_slice() };
        let mut fields: Vec<FieldId> =
            classes.iter().flat_map(|&class| instance_fields(program, class)).collect();
        fields.sort_unstable();
        fields.dedup();
        fields
    }
}
