//! Which procedures may run on another thread, and which abstract objects stand for one object at a time.

use super::Facts;
use super::heap::{ObjectId, ObjectKind, ProcedureId};
use crate::adjacency::Adjacency;
use crate::program::Point;

/// How often a procedure, or a point of one, can run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Runs {
    Once,
    /// Once for each call of an entry point.
    OncePerEntry,
    Often,
}

impl Facts<'_> {
    /// By procedure: the library can call it, and so it may run at any time.
    pub(super) fn asynchronous(&self) -> Vec<bool> {
        let calls = self.heap.sites.iter().flat_map(|site| &site.library);
        self.heap
            .callees()
            .reachable(calls.flat_map(|call| &call.callbacks).map(|callback| callback.0).collect())
    }

    /// By object: whenever the program can reach an object that it stands for, that is the latest one.
    pub(super) fn unique_objects(&self, asynchronous: &[bool]) -> Vec<bool> {
        let heap = &self.heap;
        let mut counter = Counter {
            facts: self,
            runs: vec![Runs::Often; heap.procedures.len()],
            loops: Default::default(),
        };
        counter.count(asynchronous);

        let shared = heap
            .objects
            .iter()
            .enumerate()
            .filter(|(_, object)| object.pooled || object.exposed || object.origin.is_none());
        let holds: Vec<(u32, u32)> = heap.holdings().map(|(holder, held)| (holder.0, held.0)).collect();
        let outlives_entry = Adjacency::new(heap.objects.len(), holds.iter().copied())
            .reachable(shared.map(|(id, _)| id as u32).collect());
        let mut unique: Vec<bool> = (heap.objects.iter().zip(outlives_entry))
            .map(|(object, outlives_entry)| match object.origin {
                Some((procedure, point)) if object.kind == ObjectKind::Made && !object.pooled => {
                    match counter.at(procedure, point) {
                        Runs::Once => true,
                        Runs::OncePerEntry => !outlives_entry,
                        Runs::Often => false,
                    }
                }
                _ => false,
            })
            .collect();
        unique[ObjectId::STATICS.index()] = true;

        // The library may give back a copy, which has the same abstract object as its original.
        for site in heap.sites.iter().filter(|site| !site.library.is_empty()) {
            let (copy, _) = self.method(site.caller);
            let reached = site
                .library
                .iter()
                .filter(|call| call.is_unknown)
                .flat_map(|call| &call.reads)
                .map(|touch| touch.objects);
            for set in reached.chain([copy.objects_of(copy.body.result(site.point))]) {
                heap.members(set).iter().for_each(|object| unique[object.index()] = false);
            }
        }
        unique
    }
}

struct Counter<'a, 'p> {
    facts: &'a Facts<'p>,
    runs: Vec<Runs>,
    /// For the procedures asked about so far, the sorted blocks that are in a loop.
    loops: hashbrown::HashMap<ProcedureId, Vec<u32>>,
}

impl Counter<'_, '_> {
    fn at(&mut self, procedure: ProcedureId, point: Point) -> Runs {
        let (facts, runs) = (self.facts, self.runs[procedure.index()]);
        if runs == Runs::Often {
            return runs;
        }
        let looping = self.loops.entry(procedure).or_insert_with(|| {
            let mut blocks: Vec<u32> = facts.graph(procedure).0.loops().flatten().collect();
            blocks.sort_unstable();
            blocks
        });
        if looping.binary_search(&facts.method(procedure).0.body.block_of(point)).is_ok() {
            Runs::Often
        } else {
            runs
        }
    }

    /// Goes down from the roots, through the procedures that have one caller.
    fn count(&mut self, asynchronous: &[bool]) {
        let (facts, heap) = (self.facts, &self.facts.heap);
        let mut callers = vec![0_u32; heap.procedures.len()];
        let hub_targets = heap.procedures.iter().flat_map(|procedure| &procedure.targets);
        for target in heap.sites.iter().flat_map(|site| &site.targets).chain(hub_targets) {
            callers[target.index()] += 1;
        }
        let mut pending = Vec::new();
        for (index, procedure) in heap.procedures.iter().enumerate().filter(|&(index, _)| callers[index] == 0)
        {
            if procedure.is_initializer(facts.program) {
                pending.push((ProcedureId::new(index), Runs::Once));
            } else if procedure.is_root && !asynchronous[index] {
                pending.push((ProcedureId::new(index), Runs::OncePerEntry));
            }
        }
        while let Some((id, runs)) = pending.pop() {
            self.runs[id.index()] = runs;
            for &(point, site) in facts.method(id).0.sites() {
                for &target in &heap.sites[site.index()].targets {
                    let callee = &heap.procedures[target.index()];
                    let has_one_caller =
                        callers[target.index()] == 1 && !callee.is_root && !asynchronous[target.index()];
                    if has_one_caller && callee.method.is_some() && self.at(id, point) != Runs::Often {
                        pending.push((target, runs));
                    }
                }
            }
        }
    }
}
