//! From a value to all that is made of it.

use super::frames::{Frame, THIS, User, View};
use super::search::{At, Direction, Gate, NodeId, Search};
use super::shapes::{Inner, Kind, Part, Shape, ShapeId, keys_meet};
use super::{Action, Site};
use crate::facts::body::ValueId;
use crate::program::types::{has_receiver, name_of, result_type};
use crate::program::{Answer, BinaryOp, FieldRef, Op, Point, Storage, TypeId};

/// A method with more callers than this, that may return anything, serves them all with different things.
const MOST_CALLERS_OF_GENERIC: usize = 16;

impl Search<'_, '_> {
    pub fn forward(&mut self, id: NodeId) {
        let fact = self.nodes[id.index()].0;
        let view = self.view(fact.context);
        for user in view.users(fact.value) {
            match user {
                User::Merge(value, ..) => self.push(Direction::Forward, self.at(id, 0), value, fact.shape),
                User::Operand(point, index) => self.used(id, &view, point, index.into(), fact.shape),
            }
        }
    }

    fn used(&mut self, id: NodeId, view: &View, point: Point, index: usize, shape: ShapeId) {
        let (at, program) = (self.at(id, point), self.frames.program);
        let is_secret = self.shapes.get(shape).inner == Inner::Secret;
        match (view.op(point), index) {
            (Op::Move { .. } | Op::MoveResult { .. }, _) => self.give(at, shape),
            (Op::CheckCast { ty, .. }, _) => {
                self.cast(shape, ty).into_iter().for_each(|cast| self.give(at, cast))
            }
            (Op::Binary { op: BinaryOp::CompareLess | BinaryOp::CompareGreater, .. }, _)
                if program.is_app() => {}
            (Op::Unary { .. } | Op::Binary { .. }, _) if is_secret => {
                self.give(at.doing(Action::Computed), shape)
            }
            (Op::ArrayLength { .. }, _) if is_secret && !program.is_app() => {
                self.give(at.doing(Action::Computed), shape);
            }
            // A table of digits or letters encodes its index.
            (Op::ArrayGet { storage, .. }, 1)
                if is_secret && matches!(storage, Storage::Byte | Storage::Char) =>
            {
                self.give(at.doing(Action::Computed), shape);
            }
            (Op::ArrayGet { .. }, 0) => {
                let element = program.element_type(self.shapes.get(shape).kind.ty);
                self.load(at, shape, Part::Content(None), element.unwrap_or(self.frames.types.object));
            }
            (Op::ArrayPut { .. }, 0) => self.seek(at, shape, Part::Content(None), 2),
            (Op::ArrayPut { .. }, 2) => {
                self.store(at.doing(Action::Put), 0, Part::Content(None), shape, false)
            }
            (Op::FilledNewArray { ty, .. }, _) => {
                let array = self.shapes.wrap(Kind::of(ty), Part::Content(None), shape, false);
                array.into_iter().for_each(|array| self.give(at.doing(Action::Put), array));
            }
            (Op::InstanceGet { .. }, _) if self.is_record(shape) => {}
            (Op::InstanceGet { field, .. }, _) => {
                self.load(at, shape, self.part(field), program.symbols.field(field).ty);
            }
            (Op::InstancePut { field, .. }, 0) => self.seek(at, shape, self.part(field), 1),
            (Op::InstancePut { field, .. }, _) => {
                self.reach_field_sinks(at, field, shape);
                let part = self.part(field);
                let action = if let Part::Field(field) = part { Action::Stored(field) } else { Action::Put };
                self.store(at.doing(action), 0, part, shape, false);
            }
            (Op::StaticPut { field, .. }, _) => {
                self.reach_field_sinks(at, field, shape);
                if let Some(field) = self.frames.graph.field(field) {
                    self.share_static(at.doing(Action::Stored(field)), field, shape, false);
                }
            }
            (Op::Return { .. }, _) => self.returns(id, at, shape),
            (Op::Throw { .. }, _) => self.throws(at, view, shape),
            (Op::Invoke { .. } | Op::InvokeCustom { .. }, _) => self.passed(at, index, shape),
            _ => {}
        }
    }

    /// A field of the library is an entry of its object.
    pub fn part(&self, field: FieldRef) -> Part {
        let name = self.frames.program.symbols.field(field).name;
        self.frames.graph.field(field).map_or(Part::Content(Some(name)), Part::Field)
    }

    /// What an object of this shape has in a part, and whether other names of that are sought.
    pub fn held(&mut self, holder: ShapeId, wanted: Part) -> Option<(ShapeId, bool)> {
        match (self.shapes.get(holder).inner, wanted) {
            (Inner::Secret, _) => Some((self.secret(self.frames.types.object), false)),
            (Inner::Holds { part: Part::Content(key), shape, seeks }, Part::Content(wanted)) => {
                keys_meet(key, wanted).then_some((shape, seeks))
            }
            (Inner::Holds { part, shape, seeks }, _) => (part == wanted).then_some((shape, seeks)),
            (Inner::Asked(_), _) => None,
        }
    }

    pub fn load(&mut self, at: At, holder: ShapeId, part: Part, ty: TypeId) {
        let action = if let Part::Field(field) = part { Action::Loaded(field) } else { Action::Taken };
        let loaded = match self.shapes.get(holder).inner {
            Inner::Secret => Some(self.secret(ty)),
            _ => self.held(holder, part).and_then(|(shape, _)| self.cast(shape, ty)),
        };
        loaded.into_iter().for_each(|shape| self.give(at.doing(action), shape));
    }

    /// What is stored in a part whose object was changed is that object.
    pub fn seek(&mut self, at: At, holder: ShapeId, part: Part, stored: usize) {
        if let Some((shape, true)) = self.held(holder, part) {
            self.change(at, stored, shape);
        }
    }

    fn returns(&mut self, id: NodeId, at: At, shape: ShapeId) {
        let (frames, Frame { method, tag }) = (self.frames, self.view(at.context).frame);
        if !self.leaves_method(at, shape) {
            return;
        }
        match self.contexts[at.context.index()].entry {
            // The caller already has the fact that it sent here backwards.
            Some((Gate::Result, _)) => return,
            Some(_) => return self.exit(at.context, Gate::Result, shape, id),
            None => {}
        }
        let callers = frames.callers(method);
        let is_generic = result_type(frames.program, method) == frames.types.object
            && callers.sites.len() > MOST_CALLERS_OF_GENERIC
            && !frames.is_rare(self.shapes.get(shape).kind);
        for &site in callers.sites.iter().filter(|_| !is_generic) {
            for outer in self.roots_at(site, at.cause.from, Action::Returned(method)) {
                if self.may_call(outer, Frame { method, tag }) {
                    self.give(outer, shape);
                }
            }
        }
        // The calls that could be of any lambda or task get it only from the objects that have this method.
        let is_wanted = self.shapes.query(shape).is_none() && name_of(frames.program, method) != "hashCode";
        if callers.has_others && has_receiver(frames.program, method) && is_wanted {
            let kind = Kind { tag, ..Kind::of(frames.type_of(frames.class_of(method))) };
            if let Some(holder) = self.shapes.wrap(kind, Part::Result(method), shape, false) {
                self.push(Direction::Backward, at, THIS, holder);
            }
        }
    }

    /// An exception is followed to the handlers of its own method.
    fn throws(&mut self, at: At, view: &View, shape: ShapeId) {
        let Shape { kind, .. } = self.shapes.get(shape);
        for handler in view.code.handlers_at(at.point()) {
            let answer =
                handler.class.map_or(Answer::Yes, |class| self.frames.program.is_subtype(kind.ty, class));
            if answer == Answer::Yes {
                let is_taken = matches!(view.op(handler.target), Op::MoveException { .. });
                let caught = if is_taken { view.body.result(handler.target) } else { ValueId::UNDEFINED };
                return self.push(Direction::Forward, at.doing(Action::Thrown), caught, shape);
            }
        }
    }

    /// Gives the shape to the receiver of each method of its class: the framework calls them on the same object.
    pub fn spread(&mut self, at: At, shape: ShapeId) {
        let (frames, kind) = (self.frames, self.shapes.get(shape).kind);
        let Some(class) = frames.program.class_of(kind.ty).filter(|_| frames.is_rare(kind)) else { return };
        let methods = frames.program.classes[class.index()].methods.clone().map(crate::program::MethodId);
        for method in
            methods.filter(|id| frames.graph.reached[id.index()] && has_receiver(frames.program, *id))
        {
            let context = self.context((Frame { method, tag: kind.tag }, None, None));
            let cause = super::search::Cause { site: Site { method, point: 0 }, ..at.cause };
            self.push(Direction::Forward, At { context, cause }, THIS, shape);
        }
    }
}
