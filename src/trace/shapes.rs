//! Where in a value the secret is: an access path, with what is known of the object at each step.

use hashbrown::HashMap;

use crate::program::{FieldId, MethodId, StrId, TypeId};

/// The longest access path.
const DEEPEST: u8 = 7;
/// How many containers may be nested directly.
const MOST_NESTED: usize = 3;
/// How many fields of the program's classes a path may have.
const MOST_FIELDS: usize = 4;

crate::ids::ids! {
    ShapeId;
    /// A search for the classes that a receiver may have.
    QueryId;
}

/// What is known of an object's class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind {
    pub ty: TypeId,
    /// Which of the classes that were merged into `ty` it is.
    pub tag: Option<i32>,
    /// It was followed from its allocation, so its class is `ty` itself and `marks` is complete.
    pub is_exact: bool,
    /// An index into the sets of marks that the models give. 0 is the empty set.
    pub marks: u16,
}

impl Kind {
    pub fn of(ty: TypeId) -> Kind {
        Kind { ty, tag: None, is_exact: false, marks: 0 }
    }
}

/// A part of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Field(FieldId),
    /// What an array or an object of the library holds, under a key if that is known.
    Content(Option<StrId>),
    /// What this method returns when it is called on the object.
    Result(MethodId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Inner {
    Secret,
    /// No secret: the object is the receiver that a query asks about.
    Asked(QueryId),
    /// With `seeks`, the object in that part was changed, so whatever is stored there is the same object.
    Holds {
        part: Part,
        shape: ShapeId,
        seeks: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub kind: Kind,
    pub inner: Inner,
}

#[derive(Default)]
pub struct Shapes {
    /// Each with its depth, and the query at its end.
    all: Vec<(Shape, u8, Option<QueryId>)>,
    ids: HashMap<Shape, ShapeId>,
}

impl Shapes {
    pub fn intern(&mut self, shape: Shape) -> ShapeId {
        let (depth, query) = match shape.inner {
            Inner::Secret => (0, None),
            Inner::Asked(query) => (0, Some(query)),
            Inner::Holds { shape, .. } => (self.depth(shape) + 1, self.query(shape)),
        };
        *self.ids.entry(shape).or_insert_with(|| {
            self.all.push((shape, depth, query));
            ShapeId::new(self.all.len() - 1)
        })
    }

    pub fn get(&self, id: ShapeId) -> Shape {
        self.all[id.index()].0
    }

    pub fn depth(&self, id: ShapeId) -> u8 {
        self.all[id.index()].1
    }

    pub fn query(&self, id: ShapeId) -> Option<QueryId> {
        self.all[id.index()].2
    }

    pub fn with_kind(&mut self, id: ShapeId, kind: Kind) -> ShapeId {
        let shape = self.get(id);
        if shape.kind == kind { id } else { self.intern(Shape { kind, ..shape }) }
    }

    /// An object of `kind` that has `shape` in `part`. None if the path would be too long, or go round.
    pub fn wrap(&mut self, kind: Kind, part: Part, shape: ShapeId, seeks: bool) -> Option<ShapeId> {
        let is_content = |part: &Part| matches!(part, Part::Content(_));
        let repeats = match part {
            Part::Content(_) => {
                self.parts(shape).map(|(_, part)| part).take_while(is_content).count() >= MOST_NESTED
            }
            _ => {
                self.parts(shape).any(|(holder, other)| other == part && holder.tag == kind.tag)
                    || self.fields(shape) >= MOST_FIELDS
            }
        };
        (!repeats && self.depth(shape) < DEEPEST)
            .then(|| self.intern(Shape { kind, inner: Inner::Holds { part, shape, seeks } }))
    }

    /// Each step of the path, with the object that it starts from.
    pub fn parts(&self, mut id: ShapeId) -> impl Iterator<Item = (Kind, Part)> {
        std::iter::from_fn(move || {
            let Shape { kind, inner: Inner::Holds { part, shape, .. } } = self.get(id) else { return None };
            id = shape;
            Some((kind, part))
        })
    }

    pub fn fields(&self, id: ShapeId) -> usize {
        self.parts(id).filter(|(_, part)| !matches!(part, Part::Content(_))).count()
    }

    /// Whether two shapes have the same parts, whatever is known of their objects.
    pub fn have_same_path(&self, a: ShapeId, b: ShapeId) -> bool {
        self.query(a) == self.query(b)
            && self.parts(a).map(|(_, part)| part).eq(self.parts(b).map(|(_, part)| part))
    }

    /// Whether it is a secret, or containers that hold one.
    pub fn is_plain(&self, id: ShapeId) -> bool {
        self.query(id).is_none() && self.parts(id).all(|(_, part)| matches!(part, Part::Content(_)))
    }

    /// Whether something that reads all fields, as a serializer does, gets a secret from it.
    pub fn is_data(&self, id: ShapeId) -> bool {
        self.query(id).is_none() && self.parts(id).all(|(_, part)| !matches!(part, Part::Result(_)))
    }
}

/// Whether two keys may name one entry.
pub fn keys_meet(a: Option<StrId>, b: Option<StrId>) -> bool {
    a.is_none() || b.is_none() || a == b
}
