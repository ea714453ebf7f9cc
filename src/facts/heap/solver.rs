//! The state of the points-to analysis, and its main loop.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::calls::Calls;
use super::containers::Containers;
use super::environment::Environment;
use super::framework::Framework;
use super::guesses::Guesses;
use super::library::{Applied, CallId};
use super::marks::Addressed;
use super::objects::{Shared, Storage};
use super::pooled::Pooled;
use super::procedures::Contexts;
use super::sets::{Consumer, Holder, Set};
use super::{Heap, Object, ObjectId, ObjectKind, Part, Procedure, ProcedureId, SetId, Site, Slot, escape};
use crate::adjacency::Adjacency;
use crate::facts::bodies::Bodies;
use crate::facts::types::{Types, name_of};
use crate::policy::{ASSEMBLED, Binding, Marking, Model};
use crate::program::entries::is_closed;
use crate::program::{ClassId, MethodId, MethodRef, Program, TypeId};
use crate::threads::both;

/// How many steps of the solver cost as much as an instruction does in all the stages.
const STEPS_PER_INSTRUCTION: usize = 32;

/// From this many sets on, a second thread helps to put them in order.
const MANY_SETS: usize = 1 << 16;

/// How finely contexts, objects and exceptions are told apart. Every setting is sound.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// The longest chain of calls that gives a method a copy of its own.
    pub depth: u8,
    /// The most instructions of a method that is copied.
    pub largest_copy: usize,
    /// The most objects of a set before they are pooled.
    pub objects: usize,
    /// The most exception classes that have levels of their own in a signature.
    pub exception_classes: usize,
    /// Whether the objects that entry points are given stay out of the pool, one for each class.
    pub inputs_by_class: bool,
    /// Whether the order of loads and stores is followed.
    pub strong_updates: bool,
    /// The most instructions, copies included, or their worth in steps, before a coarser setting is tried.
    pub budget: usize,
}

impl Precision {
    /// From finest to coarsest. The last has no budget.
    pub const LADDER: [Precision; 3] = [
        Precision {
            depth: 12,
            largest_copy: usize::MAX,
            objects: 128,
            exception_classes: 16,
            inputs_by_class: true,
            strong_updates: true,
            budget: 150_000,
        },
        Precision {
            depth: 3,
            largest_copy: 40,
            objects: 32,
            exception_classes: 8,
            inputs_by_class: true,
            strong_updates: true,
            budget: 300_000,
        },
        Precision {
            depth: 0,
            largest_copy: 0,
            objects: 16,
            exception_classes: 0,
            inputs_by_class: false,
            strong_updates: false,
            budget: usize::MAX,
        },
    ];

    /// No caller passes the pool to an app, so it is worth large sets, and fewer copies, to keep the pool empty.
    const FOR_APPS: [Precision; 5] = [
        Precision { objects: 1024, ..Self::LADDER[0] },
        Precision { objects: 1024, depth: 5, budget: 200_000, ..Self::LADDER[1] },
        Precision { objects: 1024, depth: 2, ..Self::LADDER[1] },
        Precision { objects: 1024, depth: 1, budget: 800_000, ..Self::LADDER[1] },
        Self::LADDER[2],
    ];

    /// The settings to try for these entry points.
    pub fn ladder(program: &Program, entries: &[MethodId]) -> &'static [Precision] {
        if is_closed(program, entries) { &Self::FOR_APPS } else { &Self::LADDER }
    }
}

pub(super) struct Solver<'p> {
    pub program: &'p Program,
    pub binding: &'p Binding<'p>,
    pub bodies: &'p Bodies<'p>,
    pub types: Types,
    pub precision: Precision,

    pub sets: Vec<Set>,
    /// The members of the sets that are too large to search.
    pub large: HashSet<(SetId, ObjectId)>,
    /// Sets with members that their consumers have not seen.
    pub grown: VecDeque<SetId>,
    /// Members that a new consumer has not seen.
    pub pending: Vec<(Consumer, ObjectId)>,

    pub objects: Vec<Object>,
    pub storage: Vec<Storage>,
    pub slots: HashMap<(ObjectId, Slot), SetId>,
    pub shared: HashMap<Shared, (ObjectId, SetId)>,
    pub pooled: Pooled,
    pub pooled_classes: Vec<ClassId>,
    pub is_pooled: HashSet<ClassId>,
    /// Opaque objects of Java's own library, or of an app's frameworks: those make objects of the program's
    /// classes only in a gap.
    pub never_the_programs: HashSet<ObjectId>,

    pub procedures: Vec<Procedure<'p>>,
    pub contexts: Contexts,
    /// Procedures whose instructions have not been read.
    pub unread: VecDeque<ProcedureId>,
    pub instructions: usize,
    /// How many times a consumer has been shown an object.
    pub steps: usize,

    pub sites: Vec<Site<'p>>,
    pub calls: Calls,
    pub applied: Vec<Applied<'p>>,
    pub models: HashMap<(TypeId, MethodRef), Option<&'p Model>>,
    /// Whether the program overrides library methods in the type or, for a library type, below it.
    pub overriding: HashMap<TypeId, bool>,
    pub environment: Environment,
    pub framework: Framework,
    pub containers: Containers,
    pub guesses: Guesses,
    pub addressed: Vec<Addressed<'p>>,
    pub markings: Vec<(&'p Marking, SetId, CallId)>,
}

/// Finds the objects and calls that `entries` lead to, unless that exceeds the budget.
pub fn solve<'p>(
    binding: &'p Binding<'p>,
    bodies: &'p Bodies<'p>,
    types: Types,
    entries: &[MethodId],
    precision: Precision,
) -> Option<Heap<'p>> {
    // Enough for most programs, so that the largest tables are not copied as they grow.
    let least = bodies.size(entries);
    let mut solver = Solver {
        program: bodies.program,
        binding,
        bodies,
        types,
        precision,
        sets: Vec::with_capacity(2 * least),
        large: HashSet::new(),
        grown: VecDeque::new(),
        pending: Vec::new(),
        objects: Vec::new(),
        storage: Vec::new(),
        slots: HashMap::new(),
        shared: HashMap::new(),
        pooled: Pooled::default(),
        pooled_classes: Vec::new(),
        is_pooled: HashSet::new(),
        never_the_programs: HashSet::new(),
        procedures: Vec::with_capacity(2 * entries.len()),
        contexts: Contexts::default(),
        unread: VecDeque::new(),
        instructions: 0,
        steps: 0,
        sites: Vec::with_capacity(least / 2),
        calls: Calls::default(),
        applied: Vec::with_capacity(least / 2),
        models: HashMap::new(),
        overriding: HashMap::new(),
        environment: Environment::default(),
        framework: Framework::default(),
        containers: Containers::default(),
        guesses: Guesses::default(),
        addressed: Vec::new(),
        markings: Vec::new(),
    };
    solver.calls.requests.reserve(least / 2);
    solver.new_object(ObjectKind::Pool, types.object, None);
    solver.new_object(ObjectKind::Statics, types.object, None);
    solver.new_set(Holder::Fixed);
    solver.singleton(ObjectId::STATICS, Holder::Fixed);
    let mut methods = (0..bodies.program.methods.len()).map(MethodId::new);
    solver.calls.has_finalizers = methods.any(|method| name_of(bodies.program, method) == "finalize");
    solver.enter(entries);
    loop {
        solver.run()?;
        // What is still empty can only be null, unless code that we cannot see fills it.
        if !(solver.look_behind_the_pool()
            || solver.supply_unwritten_statics()
            || solver.call_without_receivers())
        {
            return Some(solver.finish());
        }
    }
}

impl<'p> Solver<'p> {
    fn run(&mut self) -> Option<()> {
        while self.instructions.max(self.steps / STEPS_PER_INSTRUCTION) <= self.precision.budget {
            if let Some((consumer, object)) = self.pending.pop() {
                self.apply(consumer, object);
            } else if let Some(set) = self.grown.pop_front() {
                // Before the next procedure is read, while the sets of the last are in the cache.
                self.flush(set);
            } else if let Some(procedure) = self.unread.pop_front() {
                self.read_instructions(procedure);
            } else if let Some((class, object)) = self.environment.unfilled.pop() {
                self.fill(class, object);
            } else if let Some(class) = self.calls.newly_pooled.pop() {
                self.extend_hubs(class);
            } else {
                return Some(());
            }
        }
        None
    }

    fn finish(mut self) -> Heap<'p> {
        tracing::info!(self.instructions, self.steps);
        self.inline_hubs();
        let marks = self.marked();
        self.address(&marks);
        let calls = self.sites.iter().flat_map(|site| &site.library);
        let shares: Vec<_> = calls.clone().flat_map(|call| call.shares.iter().copied()).collect();
        for touch in calls.flat_map(|call| &call.writes).filter(|touch| touch.part == Part::Position) {
            self.sets[touch.objects.index()]
                .members
                .iter()
                .for_each(|object| self.objects[object.index()].advances = true);
        }
        self.framework.stand_ins.keys().for_each(|id| self.objects[id.index()].stands_in = true);
        self.never_the_programs.iter().for_each(|id| self.objects[id.index()].is_javas = true);
        let (objects, sets) = (&mut self.objects, &self.sets);
        let members = || {
            Adjacency::by_row(sets.len(), 2 * sets.len(), |id, members| {
                let set = &sets[id as usize];
                members.extend_from_slice(if set.saturated { &[ObjectId::POOL] } else { &set.members });
            })
        };
        let (sets, ()) = both(sets.len() > MANY_SETS, members, || escape::mark_local(objects, sets, &shares));
        Heap {
            marks,
            callees: Default::default(),
            is_closed: self.environment.is_closed,
            objects: self.objects,
            procedures: self.procedures,
            sites: self.sites,
            pooled_classes: self.pooled_classes,
            assembled: self.shared.get(&Shared::State(ASSEMBLED.to_owned())).map(|&(object, _)| object),
            monitors: self.shared.get(&Shared::State("monitors".to_owned())).map(|&(_, set)| set),
            names: self.shared.into_iter().map(|(name, (object, _))| (object, name)).collect(),
            sets,
            slots: self.slots,
        }
    }
}
