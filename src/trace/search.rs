//! The state of the search for one level of source, and its worklist.
//!
//! A *fact* says that a value has a [`Shape`], in a *context*: a frame with the fact that it was entered with, so that
//! what comes out goes back only to the calls that put that in. A *root* context was not entered by a call.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::calls::{Link, Query};
use super::ends::Source;
use super::frames::{Frame, Frames, View};
use super::shapes::{Inner, Kind, Part, Shape, ShapeId, Shapes};
use super::state::Shared;
use super::{Action, End, Site};
use crate::facts::body::ValueId;
use crate::program::{Point, StrId, TypeId};

/// The most facts for one level of source, and for one query.
const MOST_FACTS: usize = 60_000;
const MOST_FOR_A_QUERY: u32 = 400;

crate::ids::ids! {
    NodeId;
    ContextId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// To what is made of the value.
    Forward,
    /// To where the object came from, since it was changed or is asked about.
    Backward,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    pub direction: Direction,
    pub context: ContextId,
    pub value: ValueId,
    pub shape: ShapeId,
}

/// How a fact was first found.
#[derive(Clone, Copy, Debug)]
pub struct Cause {
    pub from: Before,
    pub site: Site,
    pub action: Action,
    /// If it came out of a call that `from` went into, the last fact inside.
    pub inside: Option<NodeId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Before {
    Node(NodeId),
    /// The index of a source.
    Source(usize),
}

/// An instruction in a context, and the fact that has got there.
#[derive(Clone, Copy, Debug)]
pub struct At {
    pub context: ContextId,
    pub cause: Cause,
}

impl At {
    pub fn point(self) -> Point {
        self.cause.site.point
    }

    /// The same, told as `action`, unless it is where the secret starts.
    pub fn doing(self, action: Action) -> At {
        let is_first = matches!(self.cause.from, Before::Source(_));
        At {
            cause: Cause { action: if is_first { self.cause.action } else { action }, ..self.cause },
            ..self
        }
    }
}

/// A place in a method's signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Parameter(u16),
    Result,
}

/// A frame, what it is entered with, and its key.
type ContextName = (Frame, Option<(Gate, ShapeId)>, Option<(usize, StrId)>);

pub struct Context<'p> {
    pub view: Rc<View<'p>>,
    pub entry: Option<(Gate, ShapeId)>,
    /// A parameter that is used as a key, and the constant that it is.
    pub key: Option<(usize, StrId)>,
    /// The fact that it was entered with.
    pub first: NodeId,
    pub callers: Vec<Link<'p>>,
    /// What is returned, and what is done to the objects of parameters.
    pub exits: Vec<(Gate, ShapeId, NodeId)>,
}

pub struct Search<'p, 's> {
    pub frames: &'s Frames<'p, 's>,
    pub shapes: Shapes,
    pub nodes: Vec<(Fact, Cause)>,
    seen: HashSet<Fact>,
    /// By the depth of the shape: a secret that is nearly in hand goes first.
    queues: [VecDeque<NodeId>; 8],
    pub contexts: Vec<Context<'p>>,
    context_ids: HashMap<ContextName, ContextId>,
    pub queries: Vec<Query<'p>>,
    pub query_ids: HashMap<(ContextId, ValueId, u8), super::shapes::QueryId>,
    /// What was put where all code can find it.
    pub shared: HashSet<(Shared<'p>, ShapeId)>,
    pub sources: Vec<End<'p>>,
    /// By sink call and policy line: the first way there.
    pub arrivals: BTreeMap<(Site, u32), (End<'p>, Cause)>,
}

impl<'p, 's> Search<'p, 's> {
    pub fn new(frames: &'s Frames<'p, 's>) -> Self {
        Search {
            frames,
            shapes: Shapes::default(),
            nodes: Vec::new(),
            seen: HashSet::new(),
            queues: Default::default(),
            contexts: Vec::new(),
            context_ids: HashMap::new(),
            queries: Vec::new(),
            query_ids: HashMap::new(),
            shared: HashSet::new(),
            sources: Vec::new(),
            arrivals: BTreeMap::new(),
        }
    }

    /// Follows the sources, those of one rank at a time, so that a flow is told from the best that has it.
    pub fn run(&mut self, sources: &[Source<'p>]) {
        for rank in sources.chunk_by(|a, b| a.rank == b.rank) {
            rank.iter().for_each(|source| self.start(source));
            let (most, mut guessed) = (self.nodes.len() + MOST_FACTS, 0);
            loop {
                while let Some(id) = self.queues.iter_mut().find_map(VecDeque::pop_front) {
                    match self.nodes[id.index()].0.direction {
                        _ if self.nodes.len() > most => {}
                        Direction::Forward => self.forward(id),
                        Direction::Backward => self.backward(id),
                    }
                }
                if guessed == self.queries.len() {
                    break;
                }
                let unanswered = std::mem::replace(&mut guessed, self.queries.len())..guessed;
                unanswered.for_each(|query| self.guess(super::shapes::QueryId::new(query)));
            }
        }
    }

    pub fn view(&self, context: ContextId) -> Rc<View<'p>> {
        self.contexts[context.index()].view.clone()
    }

    pub fn context(&mut self, (frame, entry, key): ContextName) -> ContextId {
        *self.context_ids.entry((frame, entry, key)).or_insert_with(|| {
            let view = self.frames.view(frame);
            self.contexts.push(Context {
                view,
                entry,
                key,
                first: NodeId::new(self.nodes.len()),
                callers: Vec::new(),
                exits: Vec::new(),
            });
            ContextId::new(self.contexts.len() - 1)
        })
    }

    /// Where the fact of a node is at an instruction of its own method.
    pub fn at(&self, id: NodeId, point: Point) -> At {
        let context = self.nodes[id.index()].0.context;
        let site = Site { method: self.contexts[context.index()].view.frame.method, point };
        At { context, cause: Cause { from: Before::Node(id), site, action: Action::Silent, inside: None } }
    }

    /// An instruction anywhere, in each root context that has it.
    pub fn roots_at(&mut self, site: Site, from: Before, action: Action) -> Vec<At> {
        let cause = Cause { from, site, action, inside: None };
        let frames = self.frames.frames_at(site).into_iter();
        frames.map(|frame| At { context: self.context((frame, None, None)), cause }).collect()
    }

    /// Records a step that has no fact of its own, such as a store to where all code can read.
    pub fn note(&mut self, at: At, shape: ShapeId) -> Before {
        let fact =
            Fact { direction: Direction::Forward, context: at.context, value: ValueId::UNDEFINED, shape };
        self.nodes.push((fact, at.cause));
        Before::Node(NodeId::new(self.nodes.len() - 1))
    }

    pub fn push(&mut self, direction: Direction, at: At, value: ValueId, shape: ShapeId) {
        let is_asked = matches!(self.shapes.get(shape).inner, Inner::Asked(_));
        let fact = Fact { direction, context: at.context, value, shape };
        if value == ValueId::UNDEFINED || is_asked && direction == Direction::Forward {
            return;
        }
        let spent = self.shapes.query(shape).map(|query| self.queries[query.index()].payer);
        let spent = spent.map(|payer| &mut self.queries[payer.index()].facts);
        if spent.as_ref().is_some_and(|spent| **spent >= MOST_FOR_A_QUERY) || !self.seen.insert(fact) {
            return;
        }
        spent.into_iter().for_each(|spent| *spent += 1);
        self.queues[usize::from(self.shapes.depth(shape))].push_back(NodeId::new(self.nodes.len()));
        self.nodes.push((fact, at.cause));
    }

    /// The result of the instruction has the shape.
    pub fn give(&mut self, at: At, shape: ShapeId) {
        let result = self.contexts[at.context.index()].view.body.result(at.point());
        self.push(Direction::Forward, at, result, shape);
    }

    /// The object in an operand of the instruction has the shape, under all its names.
    pub fn change(&mut self, at: At, operand: usize, shape: ShapeId) {
        let value = self.contexts[at.context.index()].view.operand(at.point(), operand);
        self.push(Direction::Backward, at, value, shape);
    }

    /// The object in an operand holds `shape` under a key.
    pub fn fill(&mut self, at: At, operand: usize, part: Part, shape: ShapeId, seeks: bool) {
        let view = self.view(at.context);
        let kind = self.frames.kind_of(&view, view.operand(at.point(), operand));
        if !self.frames.binding.is_stateless(kind.ty)
            && let Some(holder) = self.shapes.wrap(Kind { is_exact: false, ..kind }, part, shape, seeks)
        {
            self.change(at, operand, holder);
        }
    }

    pub fn secret(&mut self, ty: TypeId) -> ShapeId {
        self.shapes.intern(Shape { kind: Kind::of(ty), inner: Inner::Secret })
    }

    /// The shape of a value that also has the type. None if no value has both.
    pub fn cast(&mut self, id: ShapeId, ty: TypeId) -> Option<ShapeId> {
        let (program, Shape { kind, inner }) = (self.frames.program, self.shapes.get(id));
        if !program.symbols.is_reference(ty) || !program.symbols.is_reference(kind.ty) {
            let is_number = inner == Inner::Secret
                && (!program.symbols.is_reference(kind.ty)
                    || !program.symbols.is_reference(ty)
                    || ty == kind.ty);
            return is_number.then(|| self.secret(ty));
        }
        let narrowed = self.frames.narrow(kind, ty)?;
        // What the platform gives is none of the app's objects.
        let is_made_up = inner == Inner::Secret
            && program.is_app()
            && program.class_of(kind.ty).is_none()
            && (program.class_of(narrowed.ty).is_some()
                || narrowed.ty != kind.ty && self.frames.known.is_plumbing(ty));
        (!is_made_up).then(|| self.shapes.with_kind(id, narrowed))
    }
}
