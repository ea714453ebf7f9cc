//! Strong updates: which stores each load can see, for static fields and for objects that are unique.
//!
//! This is reaching definitions over the graphs of all procedures, with entry points in any order. What
//! the library can call takes no part: a store there is seen by every load, and a load there sees every store,
//! but for those that the same call has yet to make in an object that it has just made.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Facts;
use super::body::{Block, Written, written};
use super::heap::{ObjectId, Part, ProcedureId, Touch};
use crate::adjacency::Adjacency;
use crate::cfg::Tag;
use crate::program::{Answer, InvokeKind, Op, Point, straight_line};

/// The most bits, for all blocks together, that the analysis may take. Past it, every update is weak.
const MOST_BITS: usize = 1 << 29;

/// The most stores that a load tells apart.
const MOST_SEEN: usize = 64;

/// An instruction of a procedure, as it touches one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub procedure: ProcedureId,
    pub point: Point,
    pub object: ObjectId,
}

/// The loads and stores whose order is known.
#[derive(Debug, Default)]
pub struct Stores {
    followed: hashbrown::HashSet<Access>,
    seen: HashMap<Access, SmallVec<[Access; 2]>>,
}

impl Stores {
    /// Whether [`Stores::seen_by`] accounts for this store.
    pub fn is_followed(&self, store: Access) -> bool {
        self.followed.contains(&store)
    }

    /// The followed stores that a load can see. None if it can see all.
    pub fn seen_by(&self, load: Access) -> Option<&[Access]> {
        self.seen.get(&load).map(|stores| &stores[..])
    }

    /// The loads that see only some stores, in no order.
    pub fn loads(&self) -> impl Iterator<Item = &Access> {
        self.seen.keys()
    }

    /// Whether some fact here would not hold if entry points ran at the same time.
    pub fn relies_on_order(&self) -> bool {
        !self.seen.is_empty()
    }
}

/// A load or a store, with whether it touches the one object for certain.
struct Use {
    access: Access,
    part: Part,
    is_certain: bool,
}

impl Use {
    fn place(&self) -> (ObjectId, Part) {
        (self.access.object, self.part.whole())
    }
}

fn may_overlap(a: Part, b: Part) -> bool {
    a == b || a == Part::Contents(None) || b == Part::Contents(None)
}

impl Facts<'_> {
    pub(super) fn find_stores(&mut self) {
        if self.survives_exhaustion() {
            return;
        }
        let asynchronous = self.asynchronous();
        let mut stores = self.reaching_stores(&asynchronous);
        let replaced = self.replaced_objects(&stores, &asynchronous);
        for procedure in (0..asynchronous.len()).filter(|&index| asynchronous[index]).map(ProcedureId::new) {
            self.order_on_new_objects(procedure, &mut stores);
        }
        self.heap.remove(&replaced);
        self.stores = stores;
    }

    /// Whether a handler expects a callee to run out of memory or stack. That may happen between any two of its stores.
    fn survives_exhaustion(&self) -> bool {
        let mut copies = self.heap.procedures.iter().filter_map(|procedure| procedure.method.as_ref());
        let is_exhaustion = |class| {
            class == self.types.error
                || self.program.is_subtype(class, self.types.virtual_machine_error) == Answer::Yes
        };
        copies.any(|copy| {
            let calls =
                copy.sites().iter().filter(|(_, site)| !self.heap.sites[site.index()].targets.is_empty());
            let mut handlers = calls.flat_map(|&(point, _)| self.bodies.code(copy.id).handlers_at(point));
            handlers.any(|handler| handler.class.is_some_and(is_exhaustion))
        })
    }

    /// Whenever a procedure runs, a load that directly follows a `new` cannot see what it later stores in that very object.
    fn order_on_new_objects(&self, procedure: ProcedureId, stores: &mut Stores) {
        let Some(copy) = &self.heap.procedures[procedure.index()].method else { return };
        let code = self.method(procedure).1;
        let made = copy
            .body
            .feasible_points()
            .filter(|&point| matches!(code.instructions[point as usize].op, Op::New { .. }));
        for start in made {
            let value = copy.body.result(start);
            let &[object] = self.heap.members(copy.objects_of(value)) else { continue };
            if self.heap.object(object).pooled || object == ObjectId::POOL {
                continue;
            }
            let (mut loads, mut later) = (Vec::new(), SmallVec::<[Access; 2]>::new());
            let mut initial = Vec::new();
            for (point, op) in straight_line::from(code, start).take(MOST_SEEN) {
                if let (Op::Invoke { kind: InvokeKind::Direct, .. }, Some(site)) = (op, copy.site_at(point)) {
                    initial.extend(
                        self.heap.sites[site.index()]
                            .targets
                            .iter()
                            .flat_map(|&callee| self.stores_in(callee, object)),
                    );
                }
                let holder = match op {
                    Op::InstanceGet { .. } | Op::InstancePut { .. } => copy.body.operands(point).first(),
                    _ => None,
                };
                let is_on_it = holder.is_some_and(|holder| copy.body.original(code, holder.value) == value);
                let Some(Touch { part: part @ Part::Field(_), .. }) =
                    copy.touched(self.program, op, point).filter(|_| is_on_it)
                else {
                    continue;
                };
                let access = Access { procedure, point, object };
                if written(op) != Written::Nothing {
                    loads.push((access, part));
                } else if loads.iter().any(|load| load.1 == part) {
                    later.push(access);
                }
            }
            // A store that is not followed would make the load see all, so the constructor's are followed too.
            initial.retain(|store| !later.is_empty() && !later.contains(&store.0));
            for (load, part) in loads.into_iter().filter(|_| !later.is_empty()) {
                let earlier = later.iter().copied().filter(|store| store.point < load.point);
                let first = initial.iter().filter(|store| store.1 == part).map(|store| store.0);
                stores.seen.insert(load, earlier.chain(first).collect());
            }
            stores.followed.extend(later.into_iter().chain(initial.into_iter().map(|store| store.0)));
        }
    }

    /// The procedure's own stores to the fields of the object.
    fn stores_in(&self, procedure: ProcedureId, object: ObjectId) -> Vec<(Access, Part)> {
        let Some(copy) = &self.heap.procedures[procedure.index()].method else { return Vec::new() };
        let code = self.method(procedure).1;
        let store = |point: Point| {
            let op @ Op::InstancePut { .. } = code.instructions[point as usize].op else { return None };
            let Touch { objects, part: part @ Part::Field(_) } = copy.touched(self.program, op, point)?
            else {
                return None;
            };
            self.heap
                .members(objects)
                .contains(&object)
                .then_some((Access { procedure, point, object }, part))
        };
        copy.body.feasible_points().take(MOST_SEEN).filter_map(store).collect()
    }

    fn reaching_stores(&self, asynchronous: &[bool]) -> Stores {
        let (mut loads, mut stores) = self.uses(asynchronous, &self.unique_objects(asynchronous));
        let loaded: hashbrown::HashSet<_> = loads.iter().map(|load| load.place()).collect();
        stores.retain(|store| loaded.contains(&store.place()));
        let mut by_place: HashMap<_, Vec<usize>> = HashMap::new();
        for (bit, store) in stores.iter().enumerate() {
            by_place.entry(store.place()).or_default().push(bit);
        }
        by_place.retain(|_, bits| bits.len() <= MOST_SEEN);
        loads.retain(|load| by_place.contains_key(&load.place()));
        if loads.is_empty() {
            return Stores::default();
        }

        let made = stores.iter().filter_map(|store| self.heap.object(store.access.object).origin);
        let involved =
            loads.iter().chain(&stores).map(|each| each.access.procedure).chain(made.map(|origin| origin.0));
        let mut graph = Supergraph::new(self, involved.map(|id| id.0).collect());
        if graph.nodes * stores.len() > MOST_BITS {
            return Stores::default();
        }
        for (bit, store) in stores.iter().enumerate() {
            let rivals = by_place.get(&store.place()).into_iter().flatten();
            let replaces = store.is_certain && store.part != Part::Contents(None);
            let effect = graph.effect(store.access.procedure, store.access.point);
            effect.kills.extend(rivals.filter(|&&rival| replaces && stores[rival].part == store.part));
            effect.stores.push(bit);
            // A new object has none of what was stored in the last one.
            if let Some((procedure, point)) = self.heap.object(store.access.object).origin {
                graph.effect(procedure, point).kills.push(bit);
            }
        }
        let reaching = graph.solve(stores.len());
        let seen = loads.iter().map(|load| {
            let before = &reaching[graph.node_at(load.access.procedure, load.access.point) as usize];
            let bits = by_place[&load.place()].iter().filter(|&&bit| before.contains(bit));
            let visible = bits.map(|&bit| &stores[bit]).filter(|store| may_overlap(store.part, load.part));
            (load.access, visible.map(|store| store.access).collect())
        });
        Stores { seen: seen.collect(), followed: stores.iter().map(|store| store.access).collect() }
    }

    /// The loads and the stores on unique objects.
    fn uses(&self, asynchronous: &[bool], unique: &[bool]) -> (Vec<Use>, Vec<Use>) {
        let (mut loads, mut stores) = (Vec::new(), Vec::new());
        for procedure in (0..asynchronous.len()).filter(|&index| !asynchronous[index]).map(ProcedureId::new) {
            let Some(copy) = &self.heap.procedures[procedure.index()].method else { continue };
            for point in copy.body.feasible_points() {
                let op = self.method(procedure).1.instructions[point as usize].op;
                let Some(Touch { objects, part }) = copy.touched(self.program, op, point) else { continue };
                let objects = self.heap.members(objects);
                let is_own = |object: ObjectId| match part {
                    Part::Contents(_) => self.program.element_type(self.heap.object(object).ty).is_some(),
                    _ => matches!(part, Part::Field(_)),
                };
                let uses = if written(op) == Written::Nothing { &mut stores } else { &mut loads };
                for &object in objects.iter().filter(|&&object| unique[object.index()] && is_own(object)) {
                    uses.push(Use {
                        access: Access { procedure, point, object },
                        part,
                        is_certain: objects.len() == 1,
                    });
                }
            }
        }
        (loads, stores)
    }
}

/// What an instruction does to the stores that reach it, if it throws nothing.
#[derive(Default)]
struct Effect {
    kills: Vec<usize>,
    stores: Vec<usize>,
}

/// The graphs of the procedures that can lead to a load or a store, joined at their calls.
struct Supergraph<'a, 'p> {
    facts: &'a Facts<'p>,
    /// For each of those procedures, its first node. It has [`RETURN`], [`THROW`], and then its blocks.
    firsts: Vec<Option<u32>>,
    nodes: usize,
    effects: HashMap<u32, Effect>,
}

/// The node between one call of an entry point and the next.
const OUTSIDE: u32 = 0;
const RETURN: u32 = 0;
const THROW: u32 = 1;
const START: u32 = 2;

impl<'a, 'p> Supergraph<'a, 'p> {
    fn new(facts: &'a Facts<'p>, involved: Vec<u32>) -> Self {
        let mut nodes = 1;
        let firsts =
            facts.heap.callees().reversed().reachable(involved).into_iter().zip(&facts.heap.procedures).map(
                |(matters, procedure)| {
                    let size =
                        START as usize + procedure.method.as_ref().map_or(1, |copy| copy.body.block_count());
                    nodes += if matters { size } else { 0 };
                    matters.then(|| (nodes - size) as u32)
                },
            );
        Supergraph { facts, firsts: firsts.collect(), nodes, effects: HashMap::new() }
    }

    fn node_at(&self, procedure: ProcedureId, point: Point) -> u32 {
        self.firsts[procedure.index()].unwrap_or_default()
            + START
            + self.facts.method(procedure).0.body.block_of(point)
    }

    fn effect(&mut self, procedure: ProcedureId, point: Point) -> &mut Effect {
        self.effects.entry(self.node_at(procedure, point)).or_default()
    }

    /// Each edge, with whether the effect of the block that it leaves applies.
    fn edges(&self) -> Vec<(u32, (u32, bool))> {
        let mut edges = Vec::new();
        for (index, procedure) in self.facts.heap.procedures.iter().enumerate() {
            let Some(first) = self.firsts[index] else { continue };
            let mut edge = |from: u32, to: u32| edges.push((from, (to, false)));
            if procedure.is_root {
                edge(OUTSIDE, first + START);
                edge(first + RETURN, OUTSIDE);
                edge(first + THROW, OUTSIDE);
            }
            for target in &procedure.targets {
                edge(first + START, first + THROW);
                match self.firsts[target.index()] {
                    Some(callee) => {
                        edge(first + START, callee + START);
                        edge(callee + RETURN, first + RETURN);
                        edge(callee + THROW, first + THROW);
                    }
                    None => edge(first + START, first + RETURN),
                }
            }
            if procedure.method.is_some() {
                let id = ProcedureId::new(index);
                let (cfg, _) = self.facts.graph(id);
                for block in 0..cfg.blocks() as Block {
                    cfg.successors(block)
                        .for_each(|(tag, to)| self.add_edge(id, first, (block, tag, to), &mut edges));
                }
            }
        }
        edges
    }

    fn add_edge(
        &self,
        id: ProcedureId,
        first: u32,
        (block, tag, to): (Block, Tag, Option<Block>),
        edges: &mut Vec<(u32, (u32, bool))>,
    ) {
        let (copy, is_normal) = (self.facts.method(id).0, tag == Tag::Normal);
        let exit = if is_normal { RETURN } else { THROW };
        let (from, to) = (first + START + block, first + to.map_or(exit, |to| START + to));
        let mut passes = true;
        if let Some(site) =
            copy.site_at(copy.body.last_point(block)).map(|site| &self.facts.heap.sites[site.index()])
        {
            for callee in site.initializers.iter().filter_map(|initializer| self.firsts[initializer.index()])
            {
                edges.extend(
                    [(from, callee + START), (callee + RETURN, from), (callee + THROW, from)]
                        .map(|(a, b)| (a, (b, false))),
                );
            }
            let callees = site.targets.iter().map(|target| self.firsts[target.index()]);
            passes = !is_normal
                || !site.library.is_empty()
                || site.targets.is_empty()
                || callees.clone().any(|callee| callee.is_none());
            edges.extend(
                callees
                    .flatten()
                    .flat_map(|callee| [(from, (callee + START, false)), (callee + exit, (to, false))]),
            );
        }
        edges.extend(passes.then_some((from, (to, is_normal))));
    }

    /// The stores that reach the start of each node.
    fn solve(&self, bits: usize) -> Vec<FixedBitSet> {
        let edges = self.edges();
        let order = Adjacency::new(self.nodes, edges.iter().map(|&(from, (to, _))| (from, to))).postorder();
        let successors = Adjacency::new(self.nodes, edges.iter().copied());
        let mut reaching = vec![FixedBitSet::with_capacity(bits); self.nodes];
        super::worklist::run(order.into_iter().rev().collect(), |node, again| {
            let before = reaching[node as usize].clone();
            let after = self.effects.get(&node).map(|effect| {
                let mut after = before.clone();
                effect.kills.iter().for_each(|&bit| after.remove(bit));
                after.extend(effect.stores.iter().copied());
                after
            });
            for &(to, applies) in successors.of(node) {
                let arriving = after.as_ref().filter(|_| applies).unwrap_or(&before);
                if !arriving.is_subset(&reaching[to as usize]) {
                    reaching[to as usize].union_with(arriving);
                    again.push(to);
                }
            }
        });
        reaching
    }
}
