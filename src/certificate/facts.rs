//! The side facts: what holds of every run, whatever the levels are.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::encoding::pairs;
use super::{Name, ObjectId, ProcedureId};
use crate::program::Point;

/// Stands for every pooled object, and for those that the caller of the entry points makes.
pub const POOL: ObjectId = 0;
/// Holds the static fields.
pub const STATICS: ObjectId = 1;
/// The point of the calls that a framework makes on what a procedure has returned to it.
pub const AFTERWARDS: Point = Point::MAX;

/// A sorted set of abstract objects.
pub type Objects = SmallVec<[ObjectId; 4]>;

/// Abstract objects, call targets, exceptions, constants and nullness.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Facts {
    pub objects: Vec<Object>,
    pub procedures: Vec<Procedure>,
    /// The objects of the program's classes that the caller may pass for each type.
    pub inputs: BTreeMap<Name, Objects>,
    /// If not, the caller passes the pool wherever no secret level is declared.
    pub inputs_by_class: bool,
    /// The fields that are assigned before anything can read them, and never with null.
    pub never_null: BTreeSet<u32>,
}

/// An abstract object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Object {
    pub kind: Kind,
    /// Its type or, for [`Kind::Class`], the type that it names.
    pub class: Name,
    pub origin: Origin,
    /// The length of an array that the program makes.
    pub length: Option<u32>,
    /// It uses the pool's parts instead of its own.
    pub pooled: bool,
    /// A framework has it.
    pub kept: bool,
    pub scope: Scope,
    /// The fields that reflection or unknown code may write.
    pub overwritten: BTreeSet<Part>,
    /// The objects in each of its parts.
    #[serde(with = "pairs")]
    pub holds: BTreeMap<Part, Objects>,
}

/// What an abstract object stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Pool,
    Statics,
    /// Objects of exactly its type, which the program or its caller makes.
    Made,
    /// Objects of its type or a subtype, which the library makes as a model describes.
    Modelled(Maker),
    /// Objects of any type that unknown code makes, together with all that they hold.
    Opaque(Maker),
    /// All the objects of a class that has no changeable state.
    Immutable,
    Class,
    /// A `Method` object for a harmless method of the library.
    LibraryMethod,
    /// The `Field` object of a field.
    Field(u32),
    /// The `Method`, `Constructor` or handle of a method.
    Method(u32),
}

/// Whose code makes an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Maker {
    Any,
    /// Java's own library or, in an app, any framework. It makes no object of the program's classes.
    Java,
    /// A framework. The object stands in for what that keeps.
    Framework,
}

/// Where an abstract object comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// No one place: there is one such object for its kind and class.
    Shared,
    /// An instruction of a procedure. The last number tells apart the objects that it makes.
    Site(ProcedureId, Point, u8),
    /// State that the library hides, one of its static fields, or a declassified result.
    Named(Name),
    /// What a framework passes to the method with this index, and to no other.
    Parameter(u32),
    /// An exception of the library's or the machine's, whose cause is one that the procedure throws.
    Wrapper(ProcedureId),
    /// An input with these declared levels, outermost first.
    Input(Vec<u32>),
}

/// Who can reach an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    /// Only the call that makes it.
    Local,
    /// Likewise, but it shares its contents with an object that is not local.
    View,
    Global,
}

/// A part of an object.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    Field(u32),
    /// A static field of the library.
    Static(Name),
    /// The element or entry with a constant index.
    Index(i32),
    /// The entry with a constant key.
    Key(Name),
    /// What was stored under an index or a key that is not a constant.
    Unkeyed,
    /// All of the last three.
    Contents,
    /// What an iterator or a view keeps to itself.
    Position,
    /// Every field that the program declares.
    Fields,
    /// A lower bound on each of those that is not final.
    AnyField,
    /// Its contents, and all that they lead to.
    Reachable,
    /// Also its fields, and all that they lead to.
    Everything,
}

/// A method in one calling context, or a *hub*, which passes a call on to all its targets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Procedure {
    /// None for a hub.
    pub method: Option<u32>,
    /// Which of the method's declared signatures its body has.
    pub signature: Option<u32>,
    /// It is the copy of its method that runs when no instruction calls it.
    pub general: bool,
    /// It applies what the policy says of calls of its method, so its callers do not.
    pub checks_its_calls: bool,
    /// A hub for callbacks: its last parameter goes to every parameter of its targets.
    pub spreads: bool,
    /// A framework calls it back.
    pub detached: bool,
    /// It then gets the objects that callbacks share.
    pub ambient: bool,
    /// It may run while a class is being initialized.
    pub initializing: bool,
    /// The receiver, if there is one, and each parameter.
    pub parameters: Vec<Value>,
    pub result: Value,
    pub thrown: Objects,
    /// The classes of exception that some caller can observe.
    pub watched: Vec<Name>,
    /// Those that may escape it, and be observed.
    pub escapes: Vec<Thrown>,
    /// What each point may call. A hub has only the point 0.
    pub targets: BTreeMap<Point, SmallVec<[ProcedureId; 2]>>,
    /// What holds on arrival at a point. Each target of a jump backwards needs one.
    pub frames: BTreeMap<Point, Frame>,
}

/// The class of an exception.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thrown {
    pub class: Name,
    /// If not, it may be any subclass too.
    pub exact: bool,
}

/// What holds at a point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Frame {
    /// One that is left out has the default. The one after the method's last is the paper's `ret` and `ex`.
    pub registers: BTreeMap<u32, Value>,
    pub relations: Vec<Relation>,
}

/// What is known of a value. The default is any number, or null.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Value {
    pub objects: Objects,
    pub constant: Option<Constant>,
    /// It is not null, or not zero.
    pub nonzero: bool,
    /// It is an `int` that is not negative.
    pub natural: bool,
    /// It is an `int` no greater than this.
    pub most: Option<i32>,
    /// A bit for each `from` condition of the policy that it may meet, and [`Value::FRESH`].
    pub from: u32,
    /// It may be an immutable object whose constructor has not run: the one made at this point, or with
    /// [`Value::ANYWHERE`], at any.
    pub unbuilt: Option<Point>,
}

impl Value {
    /// It may be an object made in this method, which meets no condition but may help to build what does.
    pub const FRESH: u32 = 1 << 31;
    pub const ANYWHERE: Point = Point::MAX;
}

/// What a value is in every run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Constant {
    /// These bits. Null is 0.
    Integer(i64),
    Text(Name),
    /// A box of this number.
    Boxed(i64),
}

/// What tests and earlier instructions prove about registers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Relation {
    /// They have the same value.
    Same(u32, u32),
    /// The first is less than the second.
    Less(u32, u32),
    /// The first is the length of the second.
    Length(u32, u32),
    /// The first is less than the length of the second.
    Within(u32, u32),
    /// They are arrays of one length.
    AsLong(u32, u32),
    /// Unless the first is zero, the second is an instance of the type.
    Tests(u32, u32, Name),
    /// It is null, or an instance of the type.
    Instance(u32, Name),
    /// The class with this index has been initialized, or is being so by this thread.
    Initialized(u32),
}

impl Object {
    /// An object of which nothing else is claimed.
    pub fn new(kind: Kind, class: &str, origin: Origin, scope: Scope) -> Object {
        let (overwritten, holds) = Default::default();
        Object {
            kind,
            class: class.into(),
            origin,
            length: None,
            pooled: false,
            kept: false,
            scope,
            overwritten,
            holds,
        }
    }
}

impl Part {
    /// The contents under a key, or all of them if that is not a constant.
    pub fn under(key: Option<&Constant>) -> Part {
        match key {
            Some(&Constant::Integer(index) | &Constant::Boxed(index)) => {
                index.try_into().map_or(Part::Contents, Part::Index)
            }
            Some(Constant::Text(text)) => Part::Key(text.clone()),
            None => Part::Contents,
        }
    }

    fn is_keyed(&self) -> bool {
        matches!(self, Part::Index(_) | Part::Key(_))
    }

    pub fn is_contents(&self) -> bool {
        self.is_keyed() || matches!(self, Part::Unkeyed | Part::Contents)
    }

    /// The part without its key.
    pub fn whole(&self) -> Part {
        if self.is_contents() { Part::Contents } else { self.clone() }
    }

    /// The parts that a read of this one sees.
    pub fn seen_by_read(&self) -> impl Iterator<Item = &Part> {
        [self].into_iter().chain(self.is_keyed().then_some(&Part::Unkeyed))
    }

    /// The parts that a write to this one changes, the narrowest first.
    pub fn changed_by_write(&self) -> impl Iterator<Item = &Part> {
        let narrowest = if *self == Part::Contents { &Part::Unkeyed } else { self };
        [narrowest].into_iter().chain(self.is_contents().then_some(&Part::Contents))
    }
}

impl Relation {
    /// The registers that it is about.
    pub fn registers(&self) -> impl Iterator<Item = u32> + use<> {
        use Relation::*;
        let registers = match *self {
            Same(a, b) | Less(a, b) | Length(a, b) | Within(a, b) | AsLong(a, b) | Tests(a, b, _) => {
                [Some(a), Some(b)]
            }
            Instance(a, _) => [Some(a), None],
            Initialized(_) => [None, None],
        };
        registers.into_iter().flatten()
    }
}
