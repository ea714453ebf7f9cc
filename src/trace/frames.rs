//! Methods as the search sees them, and all that it works out once for every source.
//!
//! R8 merges classes, lambdas above all, and gives each object a *tag*: a final field on which the merged
//! methods switch. A *frame* is a method for one tag, and has only the blocks that this tag can reach.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::Site;
use super::calls::{Callers, Dispatch};
use super::graph::{Graph, callee};
use super::known::Known;
use super::origins::{Marks, Origins};
use super::population::Count;
use super::shapes::Kind;
use crate::adjacency::Adjacency;
use crate::facts::Bodies;
use crate::facts::body::{Arrival, Block, Body, Value, ValueId};
use crate::policy::Binding;
use crate::program::arithmetic::holds;
use crate::program::operands::call_proto;
use crate::program::types::{Types, has_receiver, name_of, parameter_types};
use crate::program::{
    Access, Answer, ClassId, Code, FieldId, InvokeKind, MethodId, MethodRef, Op, Point, Program, StrId,
    TypeId,
};

/// The flag of what a compiler made, such as the fields in which a lambda keeps what it captures.
pub const SYNTHETIC: Access = Access(0x1000);
/// R8 merges no more classes into one.
const MOST_TAGS: i32 = 32;
/// The receiver of a method that has one.
pub const THIS: ValueId = ValueId(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame {
    pub method: MethodId,
    pub tag: Option<i32>,
}

/// Something that reads a value.
#[derive(Clone, Copy)]
pub enum User {
    Operand(Point, u16),
    /// A value that is this one if control goes from the first block to the second.
    Merge(ValueId, Block, Block),
}

/// A function's results so far. It may call itself.
pub struct Memo<K, V>(RefCell<HashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RefCell::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let known = self.0.borrow().get(&key).cloned();
        known.unwrap_or_else(|| {
            let made = make();
            self.0.borrow_mut().insert(key, made.clone());
            made
        })
    }
}

/// The code of a frame.
pub struct View<'p> {
    pub frame: Frame,
    pub code: &'p Code,
    pub body: &'p Body,
    users: Rc<Adjacency<User>>,
    /// None if the tag rules out no block.
    blocks: Option<FixedBitSet>,
}

impl View<'_> {
    pub fn op(&self, point: Point) -> Op {
        self.code.instructions[point as usize].op
    }

    pub fn operand(&self, point: Point, index: usize) -> ValueId {
        self.body.operands(point).get(index).map_or(ValueId::UNDEFINED, |operand| operand.value)
    }

    pub fn original(&self, value: ValueId) -> ValueId {
        self.body.original(self.code, value)
    }

    /// The instruction that made the value, of which it may be a copy.
    pub fn definition(&self, value: ValueId) -> Option<Point> {
        if let Value::Result(point) = *self.body.value(self.original(value)) { Some(point) } else { None }
    }

    pub fn integer(&self, value: ValueId) -> Option<i32> {
        self.body.known(value).integer().map(|value| value as i32)
    }

    fn has_block(&self, block: Block) -> bool {
        self.blocks.as_ref().is_none_or(|blocks| blocks[block as usize])
    }

    pub fn has(&self, point: Point) -> bool {
        self.has_block(self.body.block_of(point))
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.body.feasible_points().filter(|&point| self.has(point))
    }

    pub fn users(&self, value: ValueId) -> impl Iterator<Item = User> {
        self.users.of(value.0).iter().copied().filter(|user| match *user {
            User::Operand(point, _) => self.has(point),
            User::Merge(_, from, to) => self.has_block(from) && self.has_block(to),
        })
    }

    /// The values that meet in a phi or a pair.
    pub fn inputs(&self, value: ValueId) -> SmallVec<[ValueId; 4]> {
        match self.body.value(value) {
            Value::Phi { inputs, .. } => {
                let inputs = self.body.phi_inputs(inputs).iter();
                inputs
                    .filter(|phi| self.has_block(source_block(phi.arrival)))
                    .map(|phi| phi.input.value)
                    .collect()
            }
            &Value::Pair { low, high, .. } => smallvec![low, high],
            _ => SmallVec::new(),
        }
    }

    /// The operands that are the value or a copy of it.
    pub fn reads(&self, value: ValueId) -> Vec<(Point, usize)> {
        let (mut pending, mut found) = (vec![value], Vec::new());
        while let Some(value) = pending.pop() {
            for user in self.users(value) {
                match user {
                    User::Operand(point, _) if is_copy(self.op(point)) => {
                        pending.push(self.body.result(point))
                    }
                    User::Operand(point, index) => found.push((point, index.into())),
                    User::Merge(..) => {}
                }
            }
        }
        found.sort_unstable();
        found
    }

    pub fn returned(&self) -> impl Iterator<Item = (Point, ValueId)> {
        let returns = self.points().filter(|&point| matches!(self.op(point), Op::Return { .. }));
        returns.map(|point| (point, self.operand(point, 0)))
    }

    pub fn strings(&self) -> impl Iterator<Item = StrId> {
        self.points().filter_map(|point| match self.op(point) {
            Op::ConstString { string, .. } => Some(string),
            _ => None,
        })
    }
}

pub fn is_copy(op: Op) -> bool {
    matches!(op, Op::Move { .. } | Op::MoveResult { .. } | Op::CheckCast { .. })
}

fn source_block(arrival: Arrival) -> Block {
    match arrival {
        Arrival::Start => 0,
        Arrival::After(block) | Arrival::ThrownFrom(block) => block,
    }
}

pub struct Frames<'p, 'g> {
    pub program: &'p Program,
    pub binding: &'p Binding<'p>,
    pub graph: &'g Graph,
    pub types: Types,
    pub known: Known<'p>,
    bodies: &'p Bodies<'p>,
    users: Memo<MethodId, Rc<Adjacency<User>>>,
    views: Memo<Frame, Rc<View<'p>>>,
    tag_fields: Memo<ClassId, Option<FieldId>>,
    tags: Memo<ClassId, Rc<[i32]>>,
    allocated_tags: Memo<Site, Option<i32>>,
    frames: Memo<Site, SmallVec<[Frame; 1]>>,
    narrowed: Memo<(TypeId, TypeId), Option<TypeId>>,
    pub dispatches: Memo<(TypeId, MethodRef), Rc<Dispatch>>,
    pub callers: Memo<MethodId, Rc<Callers>>,
    pub populations: Memo<(TypeId, Option<i32>, Count, u8), u32>,
    pub weights: Memo<(Frame, bool, Count, u8), u32>,
    pub origins: Memo<(Frame, ValueId, bool), Rc<Origins>>,
    pub key_parameters: Memo<(MethodId, u8), Option<usize>>,
    pub statements: Memo<Frame, Option<StrId>>,
    pub marks: RefCell<Vec<Marks<'p>>>,
}

impl<'p, 'g> Frames<'p, 'g> {
    pub fn new(binding: &'p Binding<'p>, bodies: &'p Bodies<'p>, graph: &'g Graph) -> Self {
        let program = bodies.program;
        Frames {
            program,
            binding,
            graph,
            types: Types::of(program),
            known: Known::new(program, binding, graph),
            bodies,
            users: Memo::default(),
            views: Memo::default(),
            tag_fields: Memo::default(),
            tags: Memo::default(),
            allocated_tags: Memo::default(),
            frames: Memo::default(),
            narrowed: Memo::default(),
            dispatches: Memo::default(),
            callers: Memo::default(),
            populations: Memo::default(),
            weights: Memo::default(),
            origins: Memo::default(),
            key_parameters: Memo::default(),
            statements: Memo::default(),
            marks: RefCell::new(vec![Marks::default()]),
        }
    }

    pub fn op(&self, site: Site) -> Op {
        self.bodies.code(site.method).instructions[site.point as usize].op
    }

    pub fn class_of(&self, method: MethodId) -> ClassId {
        self.program.methods[method.index()].class
    }

    pub fn type_of(&self, class: ClassId) -> TypeId {
        self.program.classes[class.index()].ty
    }

    pub fn is_below(&self, sub: TypeId, sup: TypeId) -> bool {
        self.program.is_subtype(sub, sup) == Answer::Yes
    }

    /// The method for any tag.
    pub fn whole(&self, method: MethodId) -> Rc<View<'p>> {
        self.view(Frame { method, tag: None })
    }

    pub fn view(&self, frame: Frame) -> Rc<View<'p>> {
        self.views.get(frame, || {
            let (code, body) = (self.bodies.code(frame.method), &**self.bodies.get(frame.method));
            let users = self.users.get(frame.method, || Rc::new(users(body)));
            let mut view = View { frame, code, body, users, blocks: None };
            view.blocks = frame.tag.map(|tag| self.blocks(&view, tag));
            Rc::new(view)
        })
    }

    fn blocks(&self, view: &View, tag: i32) -> FixedBitSet {
        let (body, code) = (view.body, view.code);
        let field = self.tag_field(self.class_of(view.frame.method));
        let stored = self.stored_tag(view, THIS).map(|value| view.original(value));
        let is_tag = |value: ValueId| {
            let is_load = |point| {
                matches!(view.op(point), Op::InstanceGet { field: loaded, .. } if self.graph.field(loaded) == field)
                    && view.original(view.operand(point, 0)) == THIS
            };
            Some(view.original(value)) == stored || view.definition(value).is_some_and(is_load)
        };
        let (mut blocks, mut pending) = (FixedBitSet::with_capacity(body.block_count()), vec![0]);
        while let Some(block) = pending.pop() {
            if blocks.put(block as usize) {
                continue;
            }
            let last = body.last_point(block);
            match view.op(last) {
                Op::Switch { table, .. } if is_tag(view.operand(last, 0)) => {
                    let case = code.switches[table as usize].iter().find(|&&(key, _)| key == tag);
                    pending.push(body.block_of(case.map_or(last + 1, |&(_, target)| target)));
                }
                Op::If { test, b, target, .. }
                    if is_tag(view.operand(last, 0))
                        && let Some(other) = b.map_or(Some(0), |_| view.integer(view.operand(last, 1))) =>
                {
                    pending.push(body.block_of(if holds(test, tag.into(), other.into()) {
                        target
                    } else {
                        last + 1
                    }));
                }
                _ => pending.extend(body.successors(code, block)),
            }
            pending.extend(code.handlers_at(last).iter().map(|handler| body.block_of(handler.target)));
        }
        blocks
    }

    /// The final field of the class on which one of its methods branches as soon as it has loaded it.
    pub fn tag_field(&self, class: ClassId) -> Option<FieldId> {
        let program = self.program;
        let picks = |&id: &FieldId| {
            let field = &program.fields[id.index()];
            let is_number =
                matches!(program.symbols.descriptor(program.symbols.field(field.reference).ty), "I" | "B");
            let branches = |site: &Site| {
                let Op::InstanceGet { dst, .. } = self.op(*site) else { return false };
                let mut later =
                    self.bodies.code(site.method).instructions[site.point as usize..].iter().take(16);
                let jump = later.find(|next| matches!(next.op, Op::Switch { .. } | Op::If { .. }));
                self.class_of(site.method) == class
                    && match jump.map(|jump| jump.op) {
                        Some(Op::Switch { src, .. }) => src == dst,
                        Some(Op::If { a, .. }) => a == dst && field.access.has(SYNTHETIC) && site.point == 0,
                        _ => false,
                    }
            };
            is_number && field.access.has(Access::FINAL) && self.graph.loads.of(id.0).iter().any(branches)
        };
        self.tag_fields.get(class, || program.classes[class.index()].fields.clone().map(FieldId).find(picks))
    }

    /// The value that the method stores as the tag of `object`.
    fn stored_tag(&self, view: &View, object: ValueId) -> Option<ValueId> {
        view.reads(object).into_iter().find_map(|(point, index)| {
            let Op::InstancePut { field, .. } = view.op(point) else { return None };
            let field = self.graph.field(field).filter(|_| index == 0)?;
            (self.tag_field(self.program.fields[field.index()].class) == Some(field))
                .then(|| view.operand(point, 1))
        })
    }

    /// The tag that the call at `point`, if it is of a constructor, gives to its receiver.
    pub fn constructed_tag(&self, view: &View, point: Point) -> Option<i32> {
        let (_, method) =
            callee(self.program, view.op(point)).filter(|&(kind, _)| kind == InvokeKind::Direct)?;
        let target = *self.program.resolve_method(method).methods.first()?;
        self.tag_field(self.class_of(target))?;
        self.program.methods[target.index()]
            .code
            .as_ref()
            .filter(|_| name_of(self.program, target) == "<init>")?;
        let inner = self.whole(target);
        let value = self.stored_tag(&inner, THIS)?;
        match *inner.body.value(inner.original(value)) {
            Value::Parameter { index, .. } => view.integer(view.operand(point, index.into())),
            _ => inner.integer(value),
        }
    }

    /// The tag of the object that an instruction makes.
    pub fn allocated_tag(&self, site: Site) -> Option<i32> {
        let Op::New { ty, .. } = self.op(site) else { return None };
        self.tag_field(self.program.class_of(ty)?)?;
        self.allocated_tags.get(site, || {
            let view = self.whole(site.method);
            let object = view.body.result(site.point);
            let mut receivers = view.reads(object).into_iter().filter(|&(_, index)| index == 0);
            let constructed = receivers.find_map(|(point, _)| self.constructed_tag(&view, point));
            constructed.or_else(|| view.integer(self.stored_tag(&view, object)?))
        })
    }

    /// The tags of all the objects of the class. Empty if it has none.
    pub fn tags(&self, class: ClassId) -> Rc<[i32]> {
        self.tags.get(class, || {
            let sites = self.graph.allocations.of(class.0);
            let mut tags = Vec::from_iter(sites.iter().filter_map(|&site| self.allocated_tag(site)));
            if tags.len() < sites.len() {
                // R8 numbers them from 0. Any other field that is not always a constant is no tag.
                let is_numbered = self
                    .tag_field(class)
                    .is_some_and(|id| self.program.fields[id.index()].access.has(SYNTHETIC));
                let last = tags.iter().max().filter(|&&last| is_numbered && last < MOST_TAGS);
                tags = last.map_or_else(Vec::new, |&last| Vec::from_iter(0..=last + 1));
            }
            tags.sort_unstable();
            tags.dedup();
            tags.into()
        })
    }

    /// The frames in which an instruction can run.
    pub fn frames_at(&self, site: Site) -> SmallVec<[Frame; 1]> {
        let Site { method, point } = site;
        let tags = self.tags(self.class_of(method));
        if tags.is_empty() || !has_receiver(self.program, method) {
            return smallvec![Frame { method, tag: None }];
        }
        self.frames.get(site, || {
            let has = |Site { method, point }, tag| self.view(Frame { method, tag: Some(tag) }).has(point);
            // R8 moves a long case into a private method, and keeps a constructor for each shape of class.
            let is_direct = self.program.methods[method.index()].access.has(Access::PRIVATE);
            let callers = is_direct.then(|| self.callers(method));
            let is_called = |tag| {
                let is_own = |site: Site| self.class_of(site.method) == self.class_of(method);
                let mut sites = callers.iter().flat_map(|callers| &callers.sites);
                !is_direct || sites.any(|&site| !is_own(site) || has(site, tag))
            };
            let tags = tags.iter().filter(|&&tag| has(Site { method, point }, tag) && is_called(tag));
            tags.map(|&tag| Frame { method, tag: Some(tag) }).collect()
        })
    }

    /// What the method alone shows of a value's class.
    pub fn kind_of(&self, view: &View, mut value: ValueId) -> Kind {
        let (program, symbols) = (self.program, &self.program.symbols);
        let mut cast = None;
        let kind = loop {
            let point = match *view.body.value(value) {
                Value::Parameter { index, .. } => {
                    let ty = parameter_types(program, view.frame.method).nth(index.into());
                    let tag = view.frame.tag.filter(|_| value == THIS);
                    break Kind { tag, ..Kind::of(ty.unwrap_or(self.types.object)) };
                }
                Value::Result(point) => point,
                _ => break Kind::of(self.types.object),
            };
            match view.op(point) {
                Op::CheckCast { ty, .. } => cast = cast.or(Some(ty)),
                op if is_copy(op) => {}
                Op::New { ty, .. } => {
                    let tag = self.allocated_tag(Site { method: view.frame.method, point });
                    break Kind { tag, is_exact: true, ..Kind::of(ty) };
                }
                Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } => {
                    break Kind::of(symbols.field(field).ty);
                }
                Op::NewArray { ty, .. } | Op::FilledNewArray { ty, .. } => break Kind::of(ty),
                op => {
                    break Kind::of(
                        call_proto(program, op).map_or(self.types.object, |id| symbols.proto(id).result),
                    );
                }
            }
            value = view.operand(point, 0);
        };
        cast.and_then(|ty| self.narrow(kind, ty)).unwrap_or(kind)
    }

    /// What is known of an object of `kind` that also has the type. None if there is no such object.
    pub fn narrow(&self, kind: Kind, ty: TypeId) -> Option<Kind> {
        let program = self.program;
        if ty == kind.ty || ty == self.types.object || !program.symbols.is_reference(ty) {
            return Some(kind);
        }
        if kind.is_exact {
            return (program.is_subtype(kind.ty, ty) != Answer::No).then_some(kind);
        }
        let narrowed = self.narrowed.get((kind.ty, ty), || {
            let has_both =
                |a, b| self.graph.instances(a).iter().any(|&class| self.is_below(self.type_of(class), b));
            if self.is_below(kind.ty, ty) {
                Some(kind.ty)
            } else if self.is_below(ty, kind.ty) {
                Some(ty)
            } else if program.class_of(kind.ty).is_some() {
                has_both(kind.ty, ty).then_some(if program.may_be_interface(kind.ty) { ty } else { kind.ty })
            } else if program.class_of(ty).is_some() {
                has_both(ty, kind.ty).then_some(ty)
            } else {
                program.may_overlap(kind.ty, ty).then_some(ty)
            }
        });
        narrowed.map(|ty| Kind { ty, ..kind })
    }

    /// What is known of an object that has both kinds.
    pub fn meet(&self, a: Kind, b: Kind) -> Option<Kind> {
        let (a, b) = if b.is_exact && !a.is_exact { (b, a) } else { (a, b) };
        let differ = a.tag.zip(b.tag).is_some_and(|(a, b)| a != b);
        self.narrow(Kind { tag: a.tag.or(b.tag), ..a }, b.ty).filter(|_| !differ)
    }
}

fn users(body: &Body) -> Adjacency<User> {
    let mut users = Vec::new();
    for point in body.feasible_points() {
        let operands = (0..).zip(body.operands(point));
        users.extend(operands.map(|(index, operand)| (operand.value.0, User::Operand(point, index))));
    }
    for (id, value) in body.values() {
        match *value {
            Value::Phi { block, ref inputs, .. } => {
                let inputs = body.phi_inputs(inputs).iter();
                users.extend(
                    inputs.map(|phi| (phi.input.value.0, User::Merge(id, source_block(phi.arrival), block))),
                );
            }
            Value::Pair { low, high, point } => {
                let block = body.block_of(point);
                users.extend([low, high].map(|half| (half.0, User::Merge(id, block, block))));
            }
            _ => {}
        }
    }
    Adjacency::new(body.values().len(), users.iter().copied())
}
