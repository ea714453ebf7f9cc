//! Abstract objects and call targets, found together by an inclusion-based points-to analysis.
//!
//! An object is an allocation site in one *procedure*: a method in one calling context. A set that
//! outgrows its limit puts its objects into the *pool*, where all objects share their fields, as under
//! the paper's `ft`. So the cost stays linear, and what is lost is precision, never a flow.

mod calls;
mod containers;
mod environment;
mod escape;
mod framework;
mod guesses;
mod hubs;
mod instructions;
mod library;
mod marks;
mod models;
mod objects;
mod pooled;
mod procedures;
mod reflection;
mod sets;
mod solver;

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use smallvec::SmallVec;

pub use crate::policy::vouches_for;
pub use crate::program::operands::call_proto;
pub use objects::Shared;
pub use solver::Precision;
pub(super) use solver::solve;

use super::body::{Body, Known, ValueId};
use super::types::name_of;
use crate::adjacency::Adjacency;
use crate::policy::{MethodEntries, Reach, Signature};
use crate::program::{ClassId, FieldId, MethodId, Point, Program, StrId, TypeId};

crate::ids::ids! {
    /// An abstract object.
    ObjectId;
    /// A set of abstract objects.
    SetId;
    /// A method in one context, or a hub.
    ProcedureId;
    /// A call, or a use of a class, in one procedure.
    SiteId;
}

impl ObjectId {
    /// Every object that is not told apart, and all that the caller of an entry point makes.
    pub const POOL: ObjectId = ObjectId(0);
    /// The holder of all static fields.
    pub const STATICS: ObjectId = ObjectId(1);
}

impl SetId {
    /// The objects of a number or of null.
    pub const EMPTY: SetId = SetId(0);
    /// Just [`ObjectId::STATICS`].
    pub const STATICS: SetId = SetId(1);
}

/// What an abstract object stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObjectKind {
    Pool,
    Statics,
    /// Objects of exactly its type, which the program makes.
    Made,
    /// Objects of its type or a subtype, which the library makes as a model describes.
    Modelled,
    /// Objects of any type that unknown code makes, together with all that they hold.
    Opaque,
    /// All the objects of a class that has no changeable state.
    Immutable,
    /// The `Class` object of a type.
    Class(TypeId),
    /// A `Method` object for a harmless method of the library.
    LibraryMethod,
    /// A `Field` object.
    Field(FieldId),
    /// A `Method`, a `Constructor` or a method handle.
    Method(MethodId),
}

/// An abstract object.
#[derive(Clone, Debug)]
pub struct Object {
    pub kind: ObjectKind,
    pub ty: TypeId,
    /// Where it is made.
    pub origin: Option<(ProcedureId, Point)>,
    /// The length of an array, if it is a constant.
    pub length: Option<u32>,
    /// It has elements, or state that belongs to a library class.
    pub has_contents: bool,
    /// A library call moves its [`Part::Position`].
    pub advances: bool,
    /// The caller of the entry points can get at it.
    pub exposed: bool,
    /// It shares the pool's fields and contents.
    pub pooled: bool,
    /// Only the call that makes it can reach it, so its levels can differ from call to call.
    pub local: bool,
    /// Nor does it share its contents with an object that is not local.
    pub local_contents: bool,
    /// A framework makes it, and it stands in for what that keeps.
    pub stands_in: bool,
    /// It is opaque, but never of one of the program's classes.
    pub is_javas: bool,
}

impl Object {
    /// Whether the caller of the entry points makes it. Its library state is then that of the pool.
    pub fn is_input(&self) -> bool {
        self.kind == ObjectKind::Made && self.origin.is_none()
    }

    /// Whether its class is exactly [`Object::ty`].
    pub fn is_exact(&self) -> bool {
        !matches!(
            self.kind,
            ObjectKind::Pool | ObjectKind::Statics | ObjectKind::Modelled | ObjectKind::Opaque
        )
    }
}

/// A constant array index or map key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Index(i32),
    Text(StrId),
}

impl Key {
    fn of(known: Known) -> Option<Key> {
        match known {
            Known::Integer(index) => i32::try_from(index).ok().map(Key::Index),
            Known::Text(text) => Some(Key::Text(text)),
            Known::Unreached | Known::Varying => None,
        }
    }
}

/// The part of an object that an instruction or a library call reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Field(FieldId),
    /// A static field of the library, by name.
    LibraryStatic(StrId),
    /// One element or entry, or any.
    Contents(Option<Key>),
    /// What an iterator or a view keeps to itself.
    Position,
    /// Every field that the program declares.
    Fields,
    /// All that can be reached from it. Only read.
    Reachable(Reach),
}

/// A storage place of one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Field(FieldId),
    LibraryStatic(StrId),
    /// What was stored under this constant key.
    Keyed(Key),
    /// What was stored under any other key.
    Unkeyed,
    /// All of the last two. Only read.
    Contents,
}

impl Part {
    /// The part without its key.
    pub fn whole(self) -> Part {
        if let Part::Contents(_) = self { Part::Contents(None) } else { self }
    }

    /// The slots that a read of this part sees.
    pub fn read_slots(self) -> SmallVec<[Slot; 2]> {
        match self {
            Part::Contents(Some(key)) => [Slot::Keyed(key), Slot::Unkeyed].into(),
            Part::Contents(None) => [Slot::Contents].into_iter().collect(),
            _ => self.written_slot().into_iter().collect(),
        }
    }

    /// The slot that a write to this part changes, if it is a single one.
    pub fn written_slot(self) -> Option<Slot> {
        match self {
            Part::Field(field) => Some(Slot::Field(field)),
            Part::LibraryStatic(name) => Some(Slot::LibraryStatic(name)),
            Part::Contents(key) => Some(key.map_or(Slot::Unkeyed, Slot::Keyed)),
            Part::Position | Part::Fields | Part::Reachable(_) => None,
        }
    }
}

/// A part of each object of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Touch {
    pub objects: SetId,
    pub part: Part,
}

/// A method in one context, or a *hub*, which stands for many call targets and which many sites share.
#[derive(Debug)]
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
    sets: Vec<SetId>,
    /// Sorted by point.
    sites: Vec<(Point, SiteId)>,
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
#[derive(Debug)]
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

/// What code outside the program may do at one site.
#[derive(Debug, Default)]
pub struct LibraryCall<'p> {
    pub entries: Option<&'p MethodEntries>,
    /// The receivers for which the call goes this way.
    pub receivers: Option<SetId>,
    pub reads: SmallVec<[Touch; 2]>,
    pub writes: SmallVec<[Touch; 1]>,
    /// Objects that it makes, whose contents depend on the call.
    pub made: Option<SetId>,
    pub shares: Vec<(SetId, SetId)>,
    pub callbacks: Vec<ProcedureId>,
    /// The classes that it throws, with their subclasses.
    pub throws: SmallVec<[TypeId; 1]>,
    pub rejects_null: bool,
    pub never_null: bool,
    /// It may catch what its callbacks throw.
    pub catches: bool,
    /// Its callbacks run some other time, so what they throw does not come back.
    pub detached: bool,
    /// What its detached callbacks return does come back.
    pub takes_results: bool,
    /// It is taken to do all that unknown code may.
    pub is_unknown: bool,
    /// It asks a collection of the program's for its elements.
    pub asks: bool,
    /// Its model names state that the library hides.
    pub uses_state: bool,
    /// The positions of the operands that are data, with their contents, unless all that it reads is.
    pub data: Option<SmallVec<[(u8, SetId); 2]>>,
    /// Why it cannot be analysed.
    pub gap: Option<&'p str>,
}

/// The result of the points-to analysis.
#[derive(Debug)]
pub struct Heap<'p> {
    pub objects: Vec<Object>,
    pub procedures: Vec<Procedure<'p>>,
    pub sites: Vec<Site<'p>>,
    /// The classes that have objects in the pool.
    pub pooled_classes: Vec<ClassId>,
    /// The state `@monitors`, if a model names it.
    pub monitors: Option<SetId>,
    /// The state `@assembled`, likewise.
    pub assembled: Option<ObjectId>,
    /// The names of the objects that have no allocation site.
    pub names: HashMap<ObjectId, Shared>,
    /// The program is an app that only its launcher starts.
    pub is_closed: bool,
    /// By name.
    pub marks: HashMap<String, marks::Marked>,
    callees: OnceLock<Adjacency<u32>>,
    sets: Adjacency<ObjectId>,
    slots: HashMap<(ObjectId, Slot), SetId>,
}

impl Heap<'_> {
    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.index()]
    }

    pub fn members(&self, set: SetId) -> &[ObjectId] {
        self.sets.of(set.0)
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

impl Slot {
    /// This slot of `storage`. The pool tells no keys apart.
    pub fn of(self, storage: ObjectId) -> (ObjectId, Slot) {
        match self {
            Slot::Keyed(_) | Slot::Unkeyed if storage == ObjectId::POOL => (storage, Slot::Contents),
            _ => (storage, self),
        }
    }
}
