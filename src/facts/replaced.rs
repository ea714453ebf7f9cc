//! The objects that a load of a field cannot give, since every store that puts them there is replaced by then, or yet to come.

use hashbrown::{HashMap, HashSet};

use super::Facts;
use super::body::{Written, written};
use super::heap::{ObjectId, ObjectKind, Part, ProcedureId, SetId, Touch};
use super::stores::{Access, Stores};
use crate::program::{Answer, Point};

impl Facts<'_> {
    /// By set: the objects that it can lose. These are the sets of loads, and of the receivers that those give the library.
    pub(super) fn replaced_objects(
        &self,
        stores: &Stores,
        asynchronous: &[bool],
    ) -> HashMap<SetId, Vec<ObjectId>> {
        let loads: HashSet<_> = stores.loads().map(|load| (load.procedure, load.point)).collect();
        let mut found: Vec<_> =
            loads.into_iter().filter_map(|load| Some((load, self.replaced_at(load, stores)?))).collect();
        if !found.is_empty() {
            let disturbed = self.written_out_of_order(asynchronous);
            found.retain(|(_, (Touch { objects, part }, _))| {
                let mut holders = self.heap.members(*objects).iter();
                !holders
                    .any(|&id| disturbed.contains(&(id, *part)) || disturbed.contains(&(id, Part::Fields)))
            });
        }
        let mut lost = HashMap::new();
        for ((procedure, point), (_, objects)) in found {
            let copy = self.method(procedure).0;
            let loaded = copy.objects_of(copy.body.result(point));
            let sites = copy.sites().iter().filter(|&&(at, _)| copy.operand_objects(at, 0) == loaded);
            let receivers = sites
                .flat_map(|&(_, site)| &self.heap.sites[site.index()].library)
                .filter_map(|call| call.receivers);
            lost.extend(receivers.chain([loaded]).map(|set| (set, objects.clone())));
        }
        lost
    }

    fn replaced_at(
        &self,
        (procedure, point): (ProcedureId, Point),
        stores: &Stores,
    ) -> Option<(Touch, Vec<ObjectId>)> {
        let (heap, program, (copy, code)) = (&self.heap, self.program, self.method(procedure));
        let touch = copy.touched(program, code.instructions[point as usize].op, point)?;
        let Part::Field(field) = touch.part else { return None };
        // The exceptions that a `throw` raises have been settled.
        let declared = program.symbols.field(program.fields[field.index()].reference).ty;
        (program.is_subtype(declared, self.types.throwable) == Answer::No).then_some(())?;
        // The caller may fill a static field, with objects of its own making or with those that it has got.
        let mut objects = heap.members(copy.objects_of(copy.body.result(point))).to_vec();
        let is_given = objects
            .iter()
            .map(|&id| heap.object(id))
            .any(|object| object.origin.is_none() && object.kind != ObjectKind::Immutable);
        objects.retain(|&id| !is_given && heap.object(id).origin.is_some() && !heap.object(id).pooled);
        for &object in heap.members(touch.objects) {
            for store in stores.seen_by(Access { procedure, point, object })? {
                let copy = self.method(store.procedure).0;
                let stored = copy.body.operands(store.point).last()?.value;
                objects.retain(|id| !heap.members(copy.objects_of(stored)).contains(id));
            }
        }
        (!objects.is_empty()).then_some((touch, objects))
    }

    /// The fields that the library writes, or code that it calls.
    fn written_out_of_order(&self, asynchronous: &[bool]) -> HashSet<(ObjectId, Part)> {
        let calls = self.heap.sites.iter().flat_map(|site| &site.library);
        let mut touches: Vec<Touch> = calls.flat_map(|call| &call.writes).copied().collect();
        for (procedure, _) in self.heap.procedures.iter().zip(asynchronous).filter(|pair| *pair.1) {
            let Some(copy) = &procedure.method else { continue };
            let ops = copy
                .body
                .feasible_points()
                .map(|at| (self.bodies.code(copy.id).instructions[at as usize].op, at));
            let stores = ops.filter(|&(op, _)| written(op) == Written::Nothing);
            touches.extend(stores.filter_map(|(op, at)| copy.touched(self.program, op, at)));
        }
        touches.retain(|touch| matches!(touch.part, Part::Field(_) | Part::Fields));
        touches
            .iter()
            .flat_map(|touch| self.heap.members(touch.objects).iter().map(|&id| (id, touch.part)))
            .collect()
    }
}
