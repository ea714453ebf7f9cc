//! Strong updates. An *ordered* part has a level at each point, as a register has, so a store replaces the last.
//!
//! That is sound if its object is unique, and if only instructions write it, in procedures that follow the
//! ordered parts and that the library cannot call.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use petgraph::graph::DiGraph;

use super::Typer;
use crate::certificate::{Cells, Kind, ObjectId, Order, Origin, Part, ProcedureId, STATICS, Term};
use crate::checker::facts::{Facts, Site};
use crate::program::Point;

/// By procedure: the library can call it, and so it may run at any time.
pub(super) fn asynchronous(facts: &Facts) -> Vec<bool> {
    let afterwards = facts
        .each_trace()
        .filter(|&(id, _)| facts.method(id).is_some())
        .flat_map(|(_, trace)| &trace.targets);
    let mut pending: Vec<ProcedureId> =
        facts.library_calls().flat_map(|call| &call.callbacks).chain(afterwards).copied().collect();
    let mut reached = vec![false; facts.traces.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut reached[id as usize], true) {
            pending.extend(facts.trace(id).callees());
        }
    }
    reached
}

impl Typer<'_, '_> {
    fn order(&self, id: ProcedureId) -> Option<&Order> {
        self.claims.procedures[id as usize].order.as_ref().filter(|_| !self.asynchronous[id as usize])
    }

    fn is_ordered(&self, id: ObjectId, part: &Part) -> bool {
        self.order(self.current()).is_some() && self.claims.ordered.contains(&(id, part.whole()))
    }

    /// The part is written at a time that is not followed, so it must not be ordered.
    pub(super) fn disturb(&mut self, id: ObjectId, part: &Part) {
        let of_object = self.claims.ordered.range((id, Part::Field(0))..).take_while(|cell| cell.0 == id);
        let is_written =
            |other: &Part| *other == part.whole() || *part == Part::Fields && matches!(other, Part::Field(_));
        for cell in of_object.filter(|cell| is_written(&cell.1)).cloned().collect::<Vec<_>>() {
            self.claims.ordered.remove(&cell);
            self.log.note(
                true,
                None,
                "order",
                "a part that is claimed to be ordered is written out of order",
            );
        }
    }

    /// What a load sees, if the part is ordered.
    pub(super) fn read_in_order(&self, id: ObjectId, part: &Part, ordered: &Cells) -> Option<Term> {
        let is_seen = |other: &Part| {
            part.seen_by_read().any(|seen| seen == other) || *part == Part::Contents && other.is_contents()
        };
        let seen = ordered
            .0
            .range((id, Part::Field(0))..)
            .take_while(|(cell, _)| cell.0 == id)
            .filter(|(cell, _)| is_seen(&cell.1));
        self.is_ordered(id, part)
            .then(|| self.join(seen.map(|(_, &term)| term).chain([self.cell(id, &Part::Position)])))
    }

    /// A store replaces the last if it is certain which part of which object it writes.
    pub(super) fn store_in_order(
        &mut self,
        objects: &[ObjectId],
        part: &Part,
        term: Term,
        ordered: &mut Rc<Cells>,
    ) {
        for &id in objects {
            if !self.is_ordered(id, part) {
                self.disturb(id, part);
            } else if let Some(narrowest) = part.changed_by_write().next().filter(|_| !self.is_declared(part))
            {
                let (cells, cell) = (Rc::make_mut(ordered), (id, narrowest.clone()));
                if objects.len() == 1 && *part != Part::Contents {
                    cells.0.remove(&cell);
                }
                self.levels.raise_cell(cells, &cell, self.stored(id, part, term, self.context));
            }
        }
    }

    /// A new object has none of what was stored in the last one.
    pub(super) fn renew(&self, made: &[ObjectId], ordered: &mut Rc<Cells>) {
        if ordered.0.keys().any(|cell| made.contains(&cell.0)) {
            Rc::make_mut(ordered).0.retain(|cell, _| !made.contains(&cell.0));
        }
    }

    /// The parts that another procedure can see, with their levels for all calls.
    fn global(&self, ordered: &Cells) -> Cells {
        let global = ordered.0.iter().filter(|((id, part), _)| !self.is_local(*id, part));
        Cells(global.map(|(cell, &term)| (cell.clone(), self.levels.highest(term).into())).collect())
    }

    /// A claim about the ordered parts must be at least `cells`.
    fn require_order(
        &mut self,
        id: ProcedureId,
        cells: &Cells,
        claim: impl FnOnce(&mut Order) -> &mut Cells,
    ) {
        let cells = self.global(cells);
        let reason = "an ordered part is claimed to be lower than it is, as a procedure starts or ends";
        self.require(id, "order", reason, |levels, claims| {
            claims.order.as_mut().is_some_and(|order| levels.raise_cells(claim(order), &cells))
        });
    }

    /// The ordered parts as the current procedure starts. Entry points run one at a time, in any order.
    pub(super) fn ordered_at_start(&mut self) -> Cells {
        let id = self.current();
        if self.order(id).is_some() && self.facts.roots.contains_key(&id) {
            self.require_order(id, &self.claims.between.clone(), |order| &mut order.start);
        }
        self.order(id).map_or_else(Cells::default, |order| order.start.clone())
    }

    pub(super) fn leave_ordered(&mut self, ordered: &Cells, throws: bool) {
        let id = self.current();
        if self.order(id).is_some() {
            self.require_order(
                id,
                ordered,
                |order| if throws { &mut order.thrown } else { &mut order.returned },
            );
            if self.facts.roots.contains_key(&id) {
                let global = self.global(ordered);
                let grew = self.levels.raise_cells(&mut self.claims.between, &global);
                self.log.note(
                    grew,
                    None,
                    "order",
                    "an ordered part is claimed to be lower than an entry point leaves it",
                );
            }
        }
    }

    /// Gives the ordered parts to a callee, and adds what they are when it returns and when it throws.
    pub(super) fn pass_ordered(
        &mut self,
        callee: ProcedureId,
        before: &Cells,
        returned: &mut Cells,
        thrown: &mut Cells,
    ) {
        let Some(order) = self.order(callee).cloned() else {
            self.levels.raise_cells(returned, before);
            return;
        };
        let reason = "it calls a procedure that follows the ordered parts, but does not itself";
        self.require(self.current(), "order", reason, |_, own| {
            own.order.is_none() && own.order.replace(Order::default()).is_none()
        });
        self.require_order(callee, before, |order| &mut order.start);
        let local = before
            .0
            .iter()
            .filter(|((id, part), _)| self.is_local(*id, part))
            .map(|(cell, &term)| (cell.clone(), term));
        self.levels.raise_cells(returned, &Cells(local.collect()));
        self.levels.raise_cells(returned, &order.returned);
        self.levels.raise_cells(thrown, &order.thrown);
    }

    pub(super) fn call_in_order(&mut self, site: &Site, ordered: &mut Rc<Cells>, on_failure: &mut Rc<Cells>) {
        if site.targets.iter().any(|&target| self.order(target).is_some()) {
            let mut returned = if site.library.is_empty() { Cells::default() } else { (**ordered).clone() };
            site.targets.iter().for_each(|&target| {
                self.pass_ordered(target, ordered, &mut returned, Rc::make_mut(on_failure))
            });
            *ordered = Rc::new(returned);
        }
    }

    /// Each initializer may run or not, in any order.
    pub(super) fn initialize_in_order(&mut self, initializers: &[ProcedureId], ordered: &mut Rc<Cells>) {
        for order in initializers.iter().filter_map(|&initializer| self.order(initializer)) {
            for cells in [&order.returned, &order.thrown] {
                self.levels.raise_cells(Rc::make_mut(ordered), cells);
            }
        }
        for &initializer in initializers {
            self.pass_ordered(initializer, ordered, &mut Cells::default(), &mut Cells::default());
        }
    }

    /// Whenever the program can reach an object that an ordered one stands for, that must be the latest.
    pub(super) fn check_unique(&mut self) {
        if self.claims.ordered.is_empty() {
            return;
        }
        let facts = self.facts;
        // The library may give back a copy, which has the same abstract object as its original.
        let mut copied: HashSet<ObjectId> = HashSet::new();
        for (_, step) in facts.each_trace().flat_map(|(_, trace)| trace.steps()) {
            for call in step.site.iter().flat_map(|site| &site.library) {
                copied.extend(
                    call.reads
                        .iter()
                        .filter(|_| call.is_unknown)
                        .flat_map(|touch| &touch.0)
                        .chain(&step.result),
                );
            }
        }
        let is_shared = |&id: &ObjectId| {
            let object = facts.object(id);
            object.pooled
                || object.kept
                || facts.exposed.contains(&id)
                || !matches!(object.origin, Origin::Site(..))
        };
        let (mut pending, mut lasting): (Vec<_>, HashSet<_>) =
            ((0..facts.objects.len() as ObjectId).filter(is_shared).collect(), HashSet::new());
        while let Some(id) = pending.pop() {
            pending.extend(facts.object(id).holds.values().flatten().filter(|_| !lasting.contains(&id)));
            lasting.insert(id);
        }
        let once = self.run_once();
        let is_unique = |id: ObjectId| match (facts.object(id), facts.info(id).kind) {
            (object, Kind::Made)
                if let (Origin::Site(maker, point, _), false) =
                    (&object.origin, object.pooled || copied.contains(&id)) =>
            {
                once.get(maker).is_some_and(|(is_initializer, loops)| {
                    !loops.contains(point) && (*is_initializer || !lasting.contains(&id))
                })
            }
            _ => id == STATICS,
        };
        let has_part = |id: ObjectId, part: &Part| match part {
            Part::Contents => facts.program.element_type(facts.info(id).ty).is_some(),
            _ => matches!(part, Part::Field(_)),
        };
        let before = self.claims.ordered.len();
        self.claims.ordered.retain(|(id, part)| is_unique(*id) && has_part(*id, part));
        self.log.note(
            self.claims.ordered.len() < before,
            None,
            "unique",
            "an ordered part may be that of several objects at once",
        );
    }

    /// The procedures that run once in all (true) or once for each call of an entry point, with their points in loops.
    fn run_once(&self) -> HashMap<ProcedureId, (bool, HashSet<Point>)> {
        let facts = self.facts;
        let mut callers = vec![0_u32; facts.traces.len()];
        facts
            .each_trace()
            .flat_map(|(_, trace)| trace.called())
            .for_each(|callee| callers[callee as usize] += 1);
        let starts = facts.reached.iter().copied().filter(|&id| callers[id as usize] == 0);
        let starts = starts.filter(|&id| facts.is_initializer(id) || !self.asynchronous[id as usize]);
        let (mut pending, mut once): (Vec<_>, _) =
            (starts.map(|id| (id, facts.is_initializer(id))).collect(), HashMap::new());
        while let Some((id, is_initializer)) = pending.pop() {
            let trace = facts.trace(id);
            let edges = trace
                .steps()
                .flat_map(|(point, step)| step.edges().filter_map(move |(_, to)| Some((point, to?))));
            let graph = DiGraph::<(), ()>::from_edges(edges);
            let cycles = petgraph::algo::kosaraju_scc(&graph)
                .into_iter()
                .filter(|nodes| nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]));
            let loops: HashSet<Point> = cycles.flatten().map(|node| node.index() as Point).collect();
            let called =
                trace.sites().filter(|(point, _)| !loops.contains(point)).flat_map(|(_, site)| &site.targets);
            let has_one_caller = |&&callee: &&ProcedureId| {
                callers[callee as usize] == 1
                    && !facts.roots.contains_key(&callee)
                    && !self.asynchronous[callee as usize]
                    && !facts.is_initializer(callee)
            };
            pending.extend(called.filter(has_one_caller).map(|&callee| (callee, is_initializer)));
            once.insert(id, (is_initializer, loops));
        }
        once
    }
}
