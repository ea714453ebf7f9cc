//! What each instruction can do, given that the side facts hold.

use smallvec::SmallVec;

use crate::certificate::{ObjectId, Objects, Part, ProcedureId, Tag};
use crate::policy::{Marking, MethodEntries};
use crate::program::{Point, TypeId};

/// What a procedure can do.
#[derive(Default)]
pub struct Trace<'a> {
    /// By point. None for one that no run reaches.
    pub steps: Vec<Option<Step<'a>>>,
    /// A hub's targets, or what a framework calls on the result of a method.
    pub targets: Vec<ProcedureId>,
}

/// What one instruction can do.
#[derive(Default)]
pub struct Step<'a> {
    /// Where paths meet, the registers that hold one constant on all of them.
    pub constants: Vec<u32>,
    /// The object that it dereferences comes first, then an index, then what it stores.
    pub operands: SmallVec<[Operand; 1]>,
    pub result: Objects,
    /// The part that it reads or writes: of the statics, or else of its first operand.
    pub part: Option<Part>,
    /// Where it goes if it throws nothing. None is the exit.
    pub next: SmallVec<[Option<Point>; 2]>,
    /// In the order that the machine checks.
    pub raises: Vec<Raise>,
    pub site: Option<Box<Site<'a>>>,
}

/// A read of a register, or of a pair.
pub struct Operand {
    pub registers: [u32; 2],
    pub objects: Objects,
    /// The `from` conditions that it may meet.
    pub from: u32,
    /// It is the same number or string in every run.
    pub is_constant: bool,
    /// It is a declared parameter of a call, and may be null.
    pub is_nullable: bool,
}

/// A class of exceptions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Class {
    pub ty: TypeId,
    /// If not, any subclass too.
    pub exact: bool,
}

/// An exception that something can observe.
pub struct Raise {
    pub class: Class,
    pub cause: Cause,
    pub handlers: SmallVec<[Point; 2]>,
    /// If it may leave the method, its place among the procedure's `escapes`.
    pub escape: Option<usize>,
}

/// Why an instruction throws.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Initializer,
    Null,
    /// The operand at this index is a bad divisor, length, index or object.
    Operand(usize),
    Explicit,
    Callee,
    /// The library call at this index rejects a null.
    NullArgument(usize),
    Library(usize),
    /// Memory runs out or a class is missing, and the method has a handler for just that.
    Machine,
}

/// What one instruction may run.
#[derive(Default)]
pub struct Site<'a> {
    pub initializers: Vec<ProcedureId>,
    pub targets: Vec<ProcedureId>,
    pub library: Vec<Library<'a>>,
    /// The receiver's class decides between several behaviours.
    pub dispatches: bool,
    /// The registers that may hold the immutable object that it constructs.
    pub built: Vec<u32>,
}

/// A part of each of some objects.
pub type Touch = (Objects, Part);

/// One way in which a call leaves the program.
#[derive(Default)]
pub struct Library<'a> {
    pub entries: Option<&'a MethodEntries>,
    pub receivers: Objects,
    pub reads: Vec<Touch>,
    pub writes: Vec<Touch>,
    /// Objects that it makes, whose contents depend on the call.
    pub made: Objects,
    pub shares: Vec<[Objects; 2]>,
    pub callbacks: Vec<ProcedureId>,
    pub marks: Vec<(&'a Marking, Objects)>,
    /// The objects whose classes pick the entries that it touches of some state, and that state.
    pub addressed: Option<(&'a Marking, Objects, ObjectId)>,
    /// With their subclasses.
    pub throws: Vec<TypeId>,
    pub rejects_null: bool,
    pub never_null: bool,
    /// It may catch what its callbacks throw.
    pub catches: bool,
    /// It is a framework's, whose callbacks run some other time.
    pub detached: bool,
    pub takes_results: bool,
    pub is_unknown: bool,
    pub uses_state: bool,
    pub gap: Option<&'a str>,
}

impl<'a> Trace<'a> {
    /// The points that a run can reach.
    pub fn steps(&self) -> impl Iterator<Item = (Point, &Step<'a>)> {
        (0..).zip(&self.steps).filter_map(|(point, step)| Some((point, step.as_ref()?)))
    }

    pub fn sites(&self) -> impl Iterator<Item = (Point, &Site<'a>)> {
        self.steps().filter_map(|(point, step)| Some((point, step.site.as_deref()?)))
    }

    /// What it may run, but for class initializers.
    pub fn called(&self) -> impl Iterator<Item = ProcedureId> {
        self.sites().flat_map(|(_, site)| site.called()).chain(self.targets.iter().copied())
    }

    /// All that it may run.
    pub fn callees(&self) -> impl Iterator<Item = ProcedureId> {
        self.called().chain(self.sites().flat_map(|(_, site)| site.initializers.iter().copied()))
    }
}

impl Step<'_> {
    /// The paper's `i ↦τ j`. None is the exit.
    pub fn edges(&self) -> impl Iterator<Item = (Tag, Option<Point>)> {
        let thrown = self.raises.iter().flat_map(|raise| {
            let caught = raise.handlers.iter().map(|&handler| (Tag::Caught(handler), Some(handler)));
            caught.chain(raise.escape.map(|_| (Tag::Escapes, None)))
        });
        self.next.iter().map(|&next| (Tag::Normal, next)).chain(thrown)
    }

    /// Whether it has two successors. The exit counts as one.
    pub fn branches(&self) -> bool {
        let mut targets = self.edges().map(|(_, to)| to);
        targets.next().is_some_and(|first| targets.any(|other| other != first))
    }
}

impl Site<'_> {
    /// What it may run, but for class initializers.
    pub fn called(&self) -> impl Iterator<Item = ProcedureId> {
        self.targets.iter().chain(self.library.iter().flat_map(|call| &call.callbacks)).copied()
    }
}
