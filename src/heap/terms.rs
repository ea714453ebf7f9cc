//! The terms of the analysis: abstract objects, their parts, and sets of them.

use smallvec::SmallVec;

use crate::body::Known;
use crate::policy::{Level, Reach};
use crate::program::{FieldId, MethodId, Point, StrId, TypeId};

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ObjectKind {
    #[default]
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
    /// `Class` objects of which less is known, and `Field`, `Method` or `Constructor` objects. Outside code numbers them.
    SomeClass(u32),
    Members(u32),
    /// A method handle that is a constant.
    Method(MethodId),
}

/// An abstract object.
#[derive(Clone, Copy, Debug, Default)]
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
    /// Its class is below `ty`. Otherwise an object that is not exact may also stand for what it holds.
    pub is_typed: bool,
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

/// The name of an object that has no allocation site.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shared {
    OfKind(ObjectKind, TypeId),
    /// State that the library hides, the value of one of its static fields, or a declassified result.
    State(String),
    /// Hidden state that only lists objects. It holds the state of the same name, and not itself.
    Registry(String),
    /// What outside code gives to just this method.
    Parameter(MethodId, TypeId),
    /// An exception whose cause is one that the procedure throws.
    Wrapper(ProcedureId),
    /// An input whose declared levels set it apart from the public ones.
    Input(Vec<Level>),
}

/// A constant array index or map key, or a part of the contents that models tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Index(i32),
    Text(StrId),
    /// A model's `.shape`, but for the constant keys. A read sees those too.
    Shape,
    /// The constant keys. They decide nothing for each other, so a read sees only the rest of the shape.
    Names,
    /// A model's `.data`, but for the entries of constant keys.
    Data,
    /// The maps that were copied into this one, and all that they held.
    Originals,
    Copied,
    /// What a view shows of its source.
    Viewed,
    /// What was written to the whole, and so to the source of a view. Only read.
    Written,
    /// What the library call at this point of the object's maker put there. A read sees nothing else.
    Call(Point),
}

impl Key {
    pub fn of(known: Known) -> Option<Key> {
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
    /// The contents, under any key.
    pub const CONTENTS: Part = Part::Contents(None);

    /// The part without its key.
    pub fn whole(self) -> Part {
        if let Part::Contents(_) = self { Part::Contents(None) } else { self }
    }

    /// The slots that a read of this part sees.
    pub fn read_slots(self) -> SmallVec<[Slot; 2]> {
        match self {
            Part::Contents(Some(key)) => {
                let keys: &[Key] = match key {
                    Key::Shape => &[Key::Shape, Key::Names, Key::Viewed],
                    Key::Names => &[Key::Shape, Key::Viewed],
                    Key::Data => &[Key::Data, Key::Viewed],
                    Key::Originals | Key::Call(_) => return [Slot::Keyed(key)].into_iter().collect(),
                    Key::Written => &[],
                    _ => &[key],
                };
                keys.iter().map(|&key| Slot::Keyed(key)).chain([Slot::Unkeyed]).collect()
            }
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

impl Touch {
    pub fn contents(objects: SetId) -> Touch {
        Touch { objects, part: Part::CONTENTS }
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
