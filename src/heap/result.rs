//! What the analysis finds: procedures, the calls that they make, and what each set holds.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::terms::*;
use crate::adjacency::Adjacency;
use crate::body::{Body, ValueId};
use crate::policy::{Endpoint, MethodEntries, Signature};
use crate::program::types::name_of;
use crate::program::{ClassId, MethodId, Point, Program, TypeId};

/// A method in one context, or a *hub*, which stands for many call targets and which many sites share.
#[derive(Debug, Default)]
pub struct Procedure<'p> {
    /// None for a hub.
    pub method: Option<MethodCopy>,
    pub entries: Option<&'p MethodEntries>,
    /// The signature that its body must have.
    pub signature: Option<&'p Signature>,
    /// The objects of the receiver, if there is one, and of each parameter.
    pub parameters: SmallVec<[SetId; 4]>,
    pub returned: SetId,
    pub thrown: SetId,
    /// If its result is declassified, the object that callers get instead.
    pub released: Option<SetId>,
    /// What a hub calls.
    pub targets: Vec<ProcedureId>,
    /// The methods without code that it would call too.
    pub natives: Vec<MethodId>,
    /// The procedure that makes the object which a hub calls.
    pub maker: Option<ProcedureId>,
    /// A hub that gives each parameter its own objects. A signature cannot say that, so sites call its targets.
    pub is_inlined: bool,
    /// A hub for callbacks: its one parameter goes to every parameter of its targets.
    pub spreads: bool,
    /// A hub for callbacks on the pool.
    pub calls_pool_back: bool,
    /// Its callers do not apply `entries`, so its own start does.
    pub checks_its_calls: bool,
    /// Code outside the program calls it.
    pub is_root: bool,
    /// The class initializers that a call from outside may run first.
    pub initializers: Vec<ProcedureId>,
}

impl<'p> Procedure<'p> {
    /// Whether it is a class initializer.
    pub fn is_initializer(&self, program: &Program) -> bool {
        self.method.as_ref().is_some_and(|copy| name_of(program, copy.id) == "<clinit>")
    }

    /// Whether any call of its method may use it: it is not just for one of several signatures, or for callbacks.
    pub fn is_plain(&self) -> bool {
        let has_several = self.entries.is_some_and(|entries| entries.signatures.len() > 1);
        !(self.checks_its_calls || has_several && self.signature.is_some())
    }

    /// What the policy says of it that each call must apply.
    pub fn entries_for_callers(&self) -> Option<&'p MethodEntries> {
        self.entries.filter(|_| !self.checks_its_calls)
    }
}

/// What a procedure knows of its method.
#[derive(Debug)]
pub struct MethodCopy {
    pub id: MethodId,
    pub body: Arc<Body>,
    /// The objects of each value.
    pub(super) sets: Vec<SetId>,
    /// Sorted by point.
    pub(super) sites: Vec<(Point, SiteId)>,
}

impl MethodCopy {
    pub fn objects_of(&self, value: ValueId) -> SetId {
        self.sets[value.index()]
    }

    /// The objects of an instruction's operand.
    pub fn operand_objects(&self, point: Point, index: usize) -> SetId {
        self.body.operands(point).get(index).map_or(SetId::EMPTY, |operand| self.objects_of(operand.value))
    }

    pub fn sites(&self) -> &[(Point, SiteId)] {
        &self.sites
    }

    pub fn site_at(&self, point: Point) -> Option<SiteId> {
        self.sites.binary_search_by_key(&point, |&(at, _)| at).ok().map(|index| self.sites[index].1)
    }
}

/// What one instruction may run.
#[derive(Debug, Default)]
pub struct Site<'p> {
    pub caller: ProcedureId,
    pub point: Point,
    /// The class initializers that may run first.
    pub initializers: Vec<ProcedureId>,
    /// The procedures that get its operands as their parameters.
    pub targets: SmallVec<[ProcedureId; 2]>,
    /// The ways in which it may leave the program.
    pub library: Vec<LibraryCall<'p>>,
    /// The receiver's class decides between several behaviours.
    pub dispatches: bool,
}

impl Site<'_> {
    /// Every procedure that it may run.
    pub fn callees(&self) -> impl Iterator<Item = ProcedureId> {
        let callbacks = self.library.iter().flat_map(|call| &call.callbacks);
        self.initializers.iter().chain(&self.targets).chain(callbacks).copied()
    }
}

/// What code outside the program may do at one site. The typing needs to know no more of it.
#[derive(Debug, Default)]
pub struct LibraryCall<'p> {
    pub entries: Option<&'p MethodEntries>,
    /// The sources and sinks among those whose condition cannot hold here.
    pub excused: Vec<&'p Endpoint>,
    /// The receivers for which the call goes this way.
    pub receivers: Option<SetId>,
    pub reads: SmallVec<[Touch; 2]>,
    pub writes: SmallVec<[Touch; 1]>,
    /// Objects that it makes, whose contents depend on the call.
    pub made: Option<SetId>,
    /// From now on, what a read of the first sees is written to the second.
    pub shares: Vec<(Touch, Touch)>,
    pub callbacks: Vec<ProcedureId>,
    /// The classes that it throws, with their subclasses.
    pub throws: SmallVec<[TypeId; 1]>,
    pub rejects_null: bool,
    /// It calls an argument, and may notice that it is null only then.
    pub takes_function: bool,
    pub never_null: bool,
    /// It may catch what its callbacks throw.
    pub catches: bool,
    /// It may catch their failed casts and null pointers, as the `equals` of a set does, or let those through.
    pub swallows: bool,
    /// What its callbacks return does not join its mix.
    pub ignores_results: bool,
    /// It is a further effect of the call before it, and gives no result.
    pub is_step: bool,
    /// A bit for each operand that does not join its mix, unless it is a null that is rejected.
    pub unused: u32,
    /// Its callbacks run some other time, so what they throw does not come back.
    pub detached: bool,
    /// What its detached callbacks return does come back.
    pub takes_results: bool,
    /// It is taken to do all that unknown code may.
    pub is_unknown: bool,
    /// It asks a collection of the program's for its elements.
    pub asks: bool,
    /// It uses state that no operand leads to, and that the program could look at before it runs.
    pub uses_state: bool,
    /// The positions of the operands that are data, with their contents, unless all that it reads is.
    pub data: Option<SmallVec<[(u8, SetId); 2]>>,
    /// Why it cannot be analysed.
    pub gap: Option<&'p str>,
}

impl LibraryCall<'_> {
    /// Whether a null argument is all that can make it throw.
    pub fn only_checks_null(&self) -> bool {
        self.throws.is_empty() && !self.takes_function && self.callbacks.is_empty() && self.entries.is_none()
    }

    /// Whether one of its sources or sinks applies.
    pub fn applies(&self, endpoint: &Endpoint) -> bool {
        !self.excused.iter().any(|&other| std::ptr::eq(other, endpoint))
    }
}

/// The result of the points-to analysis.
#[derive(Debug)]
pub struct Heap<'p> {
    pub objects: Vec<Object>,
    pub procedures: Vec<Procedure<'p>>,
    pub sites: Vec<Site<'p>>,
    /// The classes that have objects in the pool.
    pub pooled_classes: Vec<ClassId>,
    /// The state that `monitor-enter` writes, if some library call uses it.
    pub monitors: Option<SetId>,
    /// The state that loading a string literal writes, likewise.
    pub literals: Option<SetId>,
    /// The names of the objects that have no allocation site.
    pub names: HashMap<ObjectId, Shared>,
    /// No caller makes objects for the program.
    pub is_closed: bool,
    /// What is made by a computed name has been taken to pass its cast.
    pub believes_casts: bool,
    pub(super) callees: OnceLock<Adjacency<u32>>,
    pub(super) sets: Adjacency<ObjectId>,
    pub(super) slots: HashMap<(ObjectId, Slot), SetId>,
}

impl Heap<'_> {
    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.index()]
    }

    pub fn members(&self, set: SetId) -> &[ObjectId] {
        self.sets.of(set.0)
    }

    /// Takes objects out of sets that no run puts them in.
    pub fn remove(&mut self, lost: &HashMap<SetId, Vec<ObjectId>>) {
        if !lost.is_empty() {
            self.sets.retain(|set, id| lost.get(&SetId(set)).is_none_or(|objects| !objects.contains(id)));
        }
    }

    /// The call graph, by procedure.
    pub fn callees(&self) -> &Adjacency<u32> {
        self.callees.get_or_init(|| {
            Adjacency::by_row(self.procedures.len(), self.sites.len(), |caller, callees| {
                let procedure = &self.procedures[caller as usize];
                let sites = procedure.method.iter().flat_map(|copy| copy.sites());
                let called = sites.flat_map(|&(_, site)| self.sites[site.index()].callees());
                callees.extend(called.chain(procedure.targets.iter().copied()).map(|callee| callee.0));
            })
        })
    }

    /// The object whose slots `id` uses.
    pub fn storage(&self, id: ObjectId) -> ObjectId {
        if self.object(id).pooled { ObjectId::POOL } else { id }
    }

    /// The sets of all that the members of `sets` hold.
    pub fn contents_of(&self, sets: &[SetId]) -> Vec<SetId> {
        let members = sets.iter().flat_map(|&set| self.members(set));
        let mut contents: Vec<SetId> = members.map(|&object| self.held(object, Slot::Contents)).collect();
        contents.sort_unstable();
        contents.dedup();
        contents
    }

    /// Each object with each that one of its slots may hold, in no order.
    pub fn holdings(&self) -> impl Iterator<Item = (ObjectId, ObjectId)> {
        self.slots
            .iter()
            .flat_map(|(&(holder, _), &set)| self.members(set).iter().map(move |&held| (holder, held)))
    }

    /// Each slot of each object, with the objects that it may hold, in no order.
    pub fn slots(&self) -> impl Iterator<Item = (ObjectId, Slot, SetId)> {
        self.slots.iter().map(|(&(holder, slot), &set)| (holder, slot, set))
    }

    /// The objects that a slot may hold.
    pub fn held(&self, object: ObjectId, slot: Slot) -> SetId {
        self.slots.get(&slot.of(self.storage(object))).copied().unwrap_or(SetId::EMPTY)
    }
}
