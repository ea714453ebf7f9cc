//! Loads and stores whose order is known: such a load takes the levels of just the stores it can see.

use hashbrown::HashSet;

use super::builder::Builder;
use super::cells::Vars;
use super::{Rule, Spot, Var};
use crate::facts::heap::{ObjectId, Part, Touch};
use crate::facts::stores::Access;

#[derive(Default)]
pub(super) struct Ordered {
    /// The parts that something writes at a time that is not known.
    disturbed: HashSet<(ObjectId, Part)>,
    loads: Vec<(Access, Part, Var, Rule)>,
}

impl Ordered {
    pub fn disturb(&mut self, object: ObjectId, part: Part) {
        self.disturbed.insert((object, part.whole()));
    }
}

fn access(Spot { procedure, point }: Spot, object: ObjectId) -> Access {
    Access { procedure, point, object }
}

impl Builder<'_> {
    /// The levels that a load instruction sees. More may flow to its `result` once all writes are known.
    pub fn loaded(&mut self, spot: Spot, touch: Touch, result: Var, rule: Rule) -> Vars {
        let facts = self.facts;
        let mut unordered = self.facts.storages(touch);
        let mut vars = Vars::new();
        unordered.retain(|&mut object| {
            let Some(stores) = facts.stores.seen_by(access(spot, object)) else { return true };
            vars.extend(stores.iter().filter_map(|&store| Some(self.cell(facts.stored_cell(store)?))));
            self.ordered.loads.push((access(spot, object), touch.part, result, rule));
            false
        });
        vars.extend(self.read_objects(touch.part, &unordered));
        vars
    }

    /// The levels that what a store instruction writes must be below.
    pub fn stored(&mut self, spot: Spot, touch: Touch) -> Vars {
        let storages = self.facts.storages(touch);
        let mut vars = self.written_objects(touch.part, &storages);
        for object in storages {
            if self.facts.stores.is_followed(access(spot, object)) {
                vars.extend(self.facts.stored_cell(access(spot, object)).map(|cell| self.cell(cell)));
            } else if self.facts.stores.relies_on_order() {
                self.ordered.disturb(object, touch.part);
            }
        }
        vars
    }

    /// A load of a part that is also written out of order sees every write to it after all.
    pub fn close_ordered_loads(&mut self) {
        for (load, part, result, rule) in std::mem::take(&mut self.ordered.loads) {
            let is_disturbed = |part: Part| self.ordered.disturbed.contains(&(load.object, part));
            if is_disturbed(part.whole()) || matches!(part, Part::Field(_)) && is_disturbed(Part::Fields) {
                let cells = self.read_objects(part, &[load.object]);
                self.flow_all(&cells, result, load.point, rule);
            }
        }
    }
}
