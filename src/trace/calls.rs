//! Calls: which methods they run, and what comes back out.
//!
//! A call with several possible targets is a *query*: its receiver is followed backwards until its class is known.

use std::rc::Rc;

use smallvec::SmallVec;

use super::frames::{Frame, Frames, View};
use super::graph::{callee, is_dispatched};
use super::library::Call;
use super::search::{At, Cause, ContextId, Direction, Gate, NodeId, Search};
use super::shapes::{Inner, Kind, Part, QueryId, Shape, ShapeId};
use super::{Action, Site};
use crate::facts::body::ValueId;
use crate::policy::Callback;
use crate::program::types::{name_of, parameter_types, result_type};
use crate::program::{ClassId, InvokeKind, MethodId, MethodRef, Point, TypeId};

/// A call with more targets than this says nothing of who calls a method.
const MOST_TARGETS: usize = 4;
/// A query with more answers than this has met objects that were merged.
const MOST_ANSWERS: usize = 24;

/// What a virtual call can run.
#[derive(Default)]
pub struct Dispatch {
    /// Sorted.
    pub methods: Vec<MethodId>,
    pub library: bool,
}

/// The calls of a method.
#[derive(Default)]
pub struct Callers {
    /// Those with few other targets. Sorted.
    pub sites: Vec<Site>,
    /// The library, or a call with many targets, may run it too.
    pub has_others: bool,
}

/// A call that has entered a context.
#[derive(Clone, Copy)]
pub struct Link<'p> {
    pub at: At,
    /// Present if the call is of the library, which calls back.
    pub callback: Option<&'p Callback>,
}

/// What is to be done for each class that a receiver turns out to have.
#[derive(Clone, Copy)]
pub enum Wanted<'p> {
    /// The instruction's own call is entered through this gate.
    Call(Gate),
    /// The library passes the shape to the methods that the callback names, or else that the type declares.
    Callback { callback: Option<&'p Callback>, declared: TypeId, only: Option<TypeId> },
}

pub struct Query<'p> {
    waiting: Vec<(At, Wanted<'p>, ShapeId)>,
    answers: Vec<Kind>,
    /// What the receiver is known to be without it.
    declared: Kind,
    /// The query whose budget it spends: itself, or the one that needed it.
    pub payer: QueryId,
    pub facts: u32,
}

impl<'p> Frames<'p, '_> {
    pub fn dispatch(&self, ty: TypeId, method: MethodRef) -> Rc<Dispatch> {
        self.dispatches.get((ty, method), || {
            let mut all = Dispatch { methods: Vec::new(), library: self.program.class_of(ty).is_none() };
            for &class in self.graph.instances(ty) {
                let targets = self.program.dispatch(class, method);
                all.methods.extend(targets.methods);
                all.library |= targets.library;
            }
            all.methods.sort_unstable();
            all.methods.dedup();
            Rc::new(all)
        })
    }

    /// What the call at `point` runs if its receiver has the kind.
    pub fn targets(&self, view: &View, point: Point, receiver: Kind) -> Rc<Dispatch> {
        let program = self.program;
        let Some((kind, method)) = callee(program, view.op(point)) else {
            return Rc::new(Dispatch { methods: Vec::new(), library: true });
        };
        let named = program.symbols.method(method).class;
        let targets = match kind {
            InvokeKind::Super => program.resolve_super(self.class_of(view.frame.method), method),
            InvokeKind::Static | InvokeKind::Direct => program.resolve_method(method),
            _ => match self.narrow(receiver, named).map(|kind| (kind, program.class_of(kind.ty))) {
                None => return Rc::default(),
                Some((kind, Some(class))) if kind.is_exact => program.dispatch(class, method),
                Some((kind, None)) if kind.is_exact => {
                    return Rc::new(Dispatch { methods: Vec::new(), library: true });
                }
                Some((kind, _)) => return self.dispatch(kind.ty, method),
            },
        };
        Rc::new(Dispatch { methods: targets.methods.into_vec(), library: targets.library })
    }

    pub fn callers(&self, method: MethodId) -> Rc<Callers> {
        self.callers.get(method, || {
            let (program, class) = (self.program, self.class_of(method));
            let name = program.symbols.method(program.methods[method.index()].reference);
            let mut callers =
                Callers { sites: Vec::new(), has_others: program.overrides(class).contains(&method) };
            for &reference in self.graph.by_selector.get(&(name.name, name.proto)).into_iter().flatten() {
                let named = program.symbols.method(reference).class;
                if program.class_of(named).is_none() || self.narrow(Kind::of(name.class), named).is_none() {
                    continue;
                }
                let is_resolved = program.resolve_method(reference).methods.contains(&method);
                for &site in self.graph.calls.of(reference.0) {
                    if !callee(program, self.op(site)).is_some_and(|(kind, _)| is_dispatched(kind)) {
                        callers.sites.extend(is_resolved.then_some(site));
                        continue;
                    }
                    let targets = &self.dispatch(named, reference).methods;
                    if targets.binary_search(&method).is_ok() {
                        // An interface that may return anything is a function's, which each caller has its own of.
                        let is_function = program.may_be_interface(named)
                            && result_type(program, method) == self.types.object;
                        let is_narrow = targets.len() <= if is_function { 1 } else { MOST_TARGETS }
                            && (named == name.class || self.tags(class).len() <= MOST_TARGETS);
                        callers.sites.extend(is_narrow.then_some(site));
                        callers.has_others |= !is_narrow;
                    }
                }
            }
            callers.sites.sort_unstable();
            Rc::new(callers)
        })
    }

    /// The exact kind, if only one fits.
    pub fn only_class(&self, kind: Kind) -> Option<Kind> {
        if kind.is_exact {
            return Some(kind);
        }
        self.program.class_of(kind.ty)?;
        let &[class] = self.graph.instances(kind.ty) else { return None };
        (kind.tag.is_some() || self.tags(class).len() <= 1).then(|| self.exact(class, kind.tag))
    }

    fn exact(&self, class: ClassId, tag: Option<i32>) -> Kind {
        Kind { tag, is_exact: true, ..Kind::of(self.type_of(class)) }
    }

    /// The frame that runs `method` on a receiver of the kind.
    fn frame(&self, method: MethodId, receiver: Kind) -> Frame {
        let is_tagged = self.type_of(self.class_of(method)) == receiver.ty;
        Frame { method, tag: receiver.tag.filter(|_| is_tagged) }
    }
}

impl<'p> Search<'p, '_> {
    fn receiver(&self, view: &View, point: Point) -> Kind {
        match callee(self.frames.program, view.op(point)) {
            Some((InvokeKind::Static, _)) | None => Kind::of(self.frames.types.object),
            _ => self.frames.kind_of(view, view.operand(point, 0)),
        }
    }

    /// Whether what the caller shows of the receiver lets its call run the frame.
    pub fn may_call(&self, at: At, frame: Frame) -> bool {
        let view = self.view(at.context);
        let receiver = self.receiver(&view, at.point());
        let tag = self.frames.frame(frame.method, receiver).tag;
        self.frames.targets(&view, at.point(), receiver).methods.contains(&frame.method)
            && (tag.is_none() || frame.tag.is_none() || tag == frame.tag)
    }

    /// An operand of a call has the shape.
    pub fn passed(&mut self, at: At, index: usize, shape: ShapeId) {
        let (frames, view) = (self.frames, self.view(at.context));
        let call = Call::new(frames, &view, at);
        if self.is_known_call(&call, index, shape) {
            return;
        }
        if frames.program.is_app() {
            self.hand_over(&call, index, shape);
        }
        let mut receiver = self.receiver(&view, at.point());
        let Shape { kind, inner } = self.shapes.get(shape);
        let is_receiver = index == 0 && call.has_receiver;
        if is_receiver {
            let Some(both) = frames.meet(kind, receiver) else { return };
            receiver = both;
        }
        let targets = frames.targets(&view, at.point(), receiver);
        if is_receiver
            && let Inner::Holds { part: Part::Result(method), shape, .. } = inner
            && targets.methods.contains(&method)
        {
            return self.give(at.doing(Action::Returned(method)), shape);
        }
        let is_modelled = frames.known.is_collection(&call);
        if targets.library || is_modelled {
            self.passed_to_library(&call.on(frames, receiver.ty), index, shape);
        }
        // What the library made, or is asked of any object, runs none of the program's methods.
        let is_librarys = frames.program.class_of(receiver.ty).is_none()
            && call.is_dispatched
            && (is_receiver || frames.known.is_value_type(call.class));
        if !(is_modelled || is_librarys || is_receiver && self.is_record(shape)) {
            self.call(at, &targets, receiver, Gate::Parameter(index as u16), shape);
        }
    }

    /// The result of a call was changed, or is asked about.
    pub fn came_out(&mut self, at: At, shape: ShapeId) {
        let (frames, view) = (self.frames, self.view(at.context));
        let (call, receiver) = (Call::new(frames, &view, at), self.receiver(&view, at.point()));
        let targets = frames.targets(&view, at.point(), receiver);
        let is_modelled = frames.known.is_collection(&call);
        if self.is_updated_field(&call, shape) {
            return;
        }
        if targets.library || is_modelled {
            self.came_from_library(&call.on(frames, receiver.ty), shape);
        }
        if !is_modelled && !frames.known.is_value_type(call.class) {
            self.call(at, &targets, receiver, Gate::Result, shape);
        }
    }

    fn call(&mut self, at: At, targets: &Dispatch, receiver: Kind, gate: Gate, shape: ShapeId) {
        let frames = self.frames;
        let is_dispatched =
            callee(frames.program, frames.op(at.cause.site)).is_some_and(|(kind, _)| is_dispatched(kind));
        let is_settled =
            |&method: &MethodId| receiver.tag.is_some() || frames.tags(frames.class_of(method)).len() <= 1;
        let is_few = match gate {
            Gate::Parameter(0) => targets.methods.len() <= 2 * MOST_TARGETS,
            _ => {
                let most = if gate == Gate::Result { MOST_TARGETS } else { 1 };
                targets.methods.len() <= most && !targets.library && targets.methods.iter().all(is_settled)
            }
        };
        if !is_dispatched || is_few {
            for &method in &targets.methods {
                self.enter(Link { at, callback: None }, frames.frame(method, receiver), gate, shape);
            }
        } else if gate != Gate::Parameter(0)
            && !targets.methods.is_empty()
            && self.is_worth_asking(gate, shape)
            && !self.resumes(at, targets)
        {
            self.ask(at, 0, 0, Wanted::Call(gate), shape);
        }
    }

    /// Whether the call is the one by which every coroutine is resumed with a value. Which one that is cannot be told
    /// there, so a result is followed only as it is returned without suspending, or read from a job's state.
    fn resumes(&self, at: At, targets: &Dispatch) -> bool {
        let (frames, symbols) = (self.frames, &self.frames.program.symbols);
        let caller = symbols.method(frames.program.methods[at.cause.site.method.index()].reference);
        let called =
            callee(frames.program, frames.op(at.cause.site)).map(|(_, method)| symbols.method(method));
        targets.methods.len() > MOST_TARGETS
            && called.is_some_and(|called| {
                called.class == caller.class
                    && symbols.proto_text(called.proto) == "(Ljava/lang/Object;)Ljava/lang/Object;"
                    && symbols.proto_text(caller.proto) == "(Ljava/lang/Object;)V"
            })
    }

    /// Nearly all queries would be for objects that hold a secret deep inside, or that another query is after.
    fn is_worth_asking(&self, gate: Gate, shape: ShapeId) -> bool {
        self.shapes.fields(shape) <= 2 && (gate == Gate::Result || self.shapes.query(shape).is_none())
    }

    /// Has `wanted` done for the objects in an operand or, with a `depth`, for those that it holds.
    pub fn ask(&mut self, at: At, operand: usize, depth: u8, wanted: Wanted<'p>, shape: ShapeId) {
        let (frames, view) = (self.frames, self.view(at.context));
        let value = view.operand(at.point(), operand);
        let next = QueryId::new(self.queries.len());
        let query = *self.query_ids.entry((at.context, value, depth)).or_insert(next);
        if query == next {
            let named = Call::new(frames, &view, at).operand_type(operand);
            let kind = frames.kind_of(&view, value);
            let kind = frames.narrow(kind, named).unwrap_or(kind);
            let declared = if depth == 0 { kind } else { Kind::of(frames.types.object) };
            let payer = self.shapes.query(shape).map_or(query, |outer| self.queries[outer.index()].payer);
            self.queries.push(Query { waiting: Vec::new(), answers: Vec::new(), declared, payer, facts: 0 });
            let asked = self.shapes.intern(Shape { kind: declared, inner: Inner::Asked(query) });
            let asked = (0..depth)
                .try_fold(asked, |inner, _| self.shapes.wrap(kind, Part::Content(None), inner, true));
            asked.into_iter().for_each(|asked| self.push(Direction::Backward, at, value, asked));
        }
        self.queries[query.index()].waiting.push((at, wanted, shape));
        for kind in self.queries[query.index()].answers.clone() {
            self.resolve(at, wanted, shape, kind);
        }
    }

    pub fn answer(&mut self, query: QueryId, kind: Kind) {
        let query = &mut self.queries[query.index()];
        if query.answers.len() < MOST_ANSWERS && !query.answers.contains(&kind) {
            query.answers.push(kind);
            for (at, wanted, shape) in query.waiting.clone() {
                self.resolve(at, wanted, shape, kind);
            }
        }
    }

    /// A receiver that could not be followed, as one that is injected, has one of the few classes of its type.
    pub fn guess(&mut self, id: QueryId) {
        let (frames, query) = (self.frames, &self.queries[id.index()]);
        let classes = frames.graph.instances(query.declared.ty);
        let count: usize =
            classes.iter().take(MOST_TARGETS + 1).map(|&class| frames.tags(class).len().max(1)).sum();
        if query.answers.is_empty()
            && frames.program.class_of(query.declared.ty).is_some()
            && count <= MOST_TARGETS
        {
            classes.iter().for_each(|&class| self.answer(id, frames.exact(class, None)));
        }
    }

    fn resolve(&mut self, at: At, wanted: Wanted<'p>, shape: ShapeId, receiver: Kind) {
        let frames = self.frames;
        match wanted {
            Wanted::Call(gate) => {
                for &method in &frames.targets(&self.view(at.context), at.point(), receiver).methods {
                    self.enter(Link { at, callback: None }, frames.frame(method, receiver), gate, shape);
                }
            }
            Wanted::Callback { only: Some(only), .. } if only != receiver.ty => {}
            Wanted::Callback { callback, declared, .. } => {
                for method in self.called_back(callback, declared, receiver) {
                    for (index, ty) in (0..).zip(parameter_types(frames.program, method)).skip(1) {
                        if frames.program.symbols.is_reference(ty) && !frames.known.is_plumbing(ty) {
                            self.enter(
                                Link { at, callback },
                                frames.frame(method, receiver),
                                Gate::Parameter(index),
                                shape,
                            );
                        }
                    }
                }
            }
        }
    }

    /// The methods of `receiver` that a callback names or, if it names none, that the type declares.
    pub fn called_back(
        &self,
        callback: Option<&Callback>,
        declared: TypeId,
        receiver: Kind,
    ) -> SmallVec<[MethodId; 2]> {
        let program = self.frames.program;
        let is_called = |&method: &MethodId| {
            let name = name_of(program, method);
            match callback.map(|callback| &callback.methods).filter(|names| !names.is_empty()) {
                Some(names) => names.iter().any(|named| named == name),
                None => {
                    let mut types = program.supertypes(declared).into_iter();
                    types.any(|ty| ty != self.frames.types.object && program.lets_override(ty, name))
                }
            }
        };
        let overrides = program.class_of(receiver.ty).map_or(&[][..], |class| program.overrides(class));
        overrides.iter().copied().filter(is_called).collect()
    }

    /// The library calls a method on an object that has the shape.
    pub fn call_back(&mut self, link: Link<'p>, method: MethodId, shape: ShapeId) {
        let frame = self.frames.frame(method, self.shapes.get(shape).kind);
        self.enter(link, frame, Gate::Parameter(0), shape);
    }

    fn enter(&mut self, link: Link<'p>, frame: Frame, gate: Gate, shape: ShapeId) {
        let (frames, method) = (self.frames, frame.method);
        let ty = match gate {
            Gate::Parameter(index) => parameter_types(frames.program, method).nth(index.into()),
            Gate::Result => Some(result_type(frames.program, method)),
        };
        let Some(shape) = ty.and_then(|ty| self.cast(shape, ty)) else { return };
        if !self.enters_method(link.at, method, gate, shape)
            || ty == Some(frames.types.object) && frames.remembers(method)
        {
            return;
        }
        let known = self.contexts.len();
        let key = self.key_given(link.at, method, gate).filter(|_| link.callback.is_none());
        let context = self.context((frame, Some((gate, shape)), key));
        if context.index() == known {
            let is_direct = Call::new(frames, &self.view(link.at.context), link.at).names(frames, method);
            let action = if is_direct { Action::Passed(method) } else { Action::CalledBack(method) };
            match gate {
                Gate::Parameter(index) => {
                    let at = At { context, ..link.at.doing(action) };
                    self.push(Direction::Forward, at, ValueId::parameter(index.into()), shape);
                }
                Gate::Result => {
                    for (_, value) in self.view(context).returned() {
                        self.push(Direction::Backward, At { context, ..link.at }, value, shape);
                    }
                }
            }
        }
        self.contexts[context.index()].callers.push(link);
        for (gate, shape, inside) in self.contexts[context.index()].exits.clone() {
            self.leave(link, method, gate, shape, inside);
        }
    }

    /// A context returns the shape, or gives it to the object of a parameter.
    pub fn exit(&mut self, id: ContextId, gate: Gate, shape: ShapeId, inside: NodeId) {
        let context = &mut self.contexts[id.index()];
        let is_entry =
            context.entry.is_some_and(|entry| entry.0 == gate && self.shapes.have_same_path(entry.1, shape));
        if is_entry && gate != Gate::Result
            || context.exits.iter().any(|exit| (exit.0, exit.1) == (gate, shape))
        {
            return;
        }
        context.exits.push((gate, shape, inside));
        let method = context.view.frame.method;
        for link in context.callers.clone() {
            self.leave(link, method, gate, shape, inside);
        }
    }

    fn leave(&mut self, link: Link<'p>, method: MethodId, gate: Gate, shape: ShapeId, inside: NodeId) {
        let at = At { cause: Cause { inside: Some(inside), ..link.at.cause }, ..link.at };
        let call = Call::new(self.frames, &self.view(at.context), at.doing(Action::Returned(method)));
        match (gate, link.callback) {
            (Gate::Result, Some(callback)) => {
                self.called_back_with(&call.on(self.frames, call.class), callback, shape)
            }
            _ if link.callback.is_some() || !call.names(self.frames, method) => {}
            (Gate::Result, None) => self.give(call.at, shape),
            (Gate::Parameter(index), _) => self.change(at.doing(Action::Silent), index.into(), shape),
        }
    }
}
