//! The marks that models put on objects, for the conditions of sources and sinks.

use hashbrown::{HashMap, HashSet};

use super::solver::Solver;
use super::{ObjectId, ObjectKind, SetId};
use crate::policy::Marking;

/// The objects that have a mark.
#[derive(Debug, Default)]
pub struct Marked {
    /// Some of the objects that each stands for may have it.
    pub possibly: HashSet<ObjectId>,
    /// All of them have.
    pub surely: HashSet<ObjectId>,
}

impl Solver<'_> {
    /// Who has each mark, once the sets are complete.
    pub(super) fn marked(&self) -> HashMap<String, Marked> {
        let mut all: HashMap<String, Marked> = HashMap::new();
        let members = |set: SetId| self.sets[set.index()].members.iter().copied();
        let (removed, given): (Vec<(&Marking, SetId)>, Vec<_>) =
            self.markings.iter().partition(|(marking, _)| marking.removes);
        for (marking, set) in given {
            all.entry_ref(&marking.name).or_default().possibly.extend(members(set));
        }
        let calls = self.sites.iter().flat_map(|site| &site.library).filter(|call| call.is_unknown);
        let changed: HashSet<ObjectId> =
            calls.flat_map(|call| &call.writes).flat_map(|touch| members(touch.objects)).collect();
        for (name, Marked { possibly, surely }) in &mut all {
            let object = |id: &ObjectId| &self.objects[id.index()];
            let is_followed = |id: &ObjectId| {
                object(id).kind == ObjectKind::Made && !object(id).pooled && !changed.contains(id)
            };
            surely.extend(possibly.iter().copied().filter(is_followed));
            for id in
                removed.iter().filter(|(marking, _)| marking.name == *name).flat_map(|&(_, set)| members(set))
            {
                surely.remove(&id);
            }
            let types: HashSet<_> = possibly.iter().map(|id| object(id).ty).collect();
            let stand_ins =
                self.framework.stand_ins.iter().filter(|&(_, &for_any)| for_any).map(|(id, _)| id);
            possibly.extend(
                stand_ins.filter(|id| types.iter().any(|&ty| self.program.may_overlap(ty, object(id).ty))),
            );
            if possibly.iter().any(|id| object(id).pooled) {
                possibly.insert(ObjectId::POOL);
            }
        }
        all
    }
}
