//! From an object that was changed, or is asked about, to where it came from.

use super::frames::{SYNTHETIC, THIS, View, is_copy};
use super::population::Stored;
use super::search::{At, Direction, Gate, NodeId, Search};
use super::shapes::{Inner, Kind, Part, Shape, ShapeId};
use super::state::Shared;
use super::{Action, Site};
use crate::facts::body::{Value, ValueId};
use crate::program::types::{has_receiver, instance_fields, name_of};
use crate::program::{FieldId, Op, Point};

/// An object is not followed back to more callers or allocations than this: they would be of many roles.
const MOST_ORIGINS: usize = 32;
/// How many records may be nested in one that is followed as a whole.
const DEEPEST_RECORD: usize = 3;

/// Whether the value is an argument or a part of one. Who passes a buffer to an unknown call cannot be told.
fn is_callers(view: &View, mut value: ValueId) -> bool {
    while let Some(point) =
        view.definition(value).filter(|&point| matches!(view.op(point), Op::InstanceGet { .. }))
    {
        value = view.operand(point, 0);
    }
    matches!(view.body.value(view.original(value)), Value::Parameter { .. })
}

impl Search<'_, '_> {
    pub fn backward(&mut self, id: NodeId) {
        let fact = self.nodes[id.index()].0;
        let view = self.view(fact.context);
        if self.contexts[fact.context.index()].entry.is_none()
            && self.is_buffered(fact.shape)
            && is_callers(&view, fact.value)
        {
            return;
        }
        match *view.body.value(fact.value) {
            Value::Parameter { index, .. } => self.came_in(id, &view, index, fact.shape),
            Value::Result(point) => self.came_from(self.at(id, point), &view, fact.shape),
            _ => {
                for input in view.inputs(fact.value) {
                    self.push(Direction::Backward, self.at(id, 0), input, fact.shape);
                }
            }
        }
    }

    fn came_from(&mut self, at: At, view: &View, shape: ShapeId) {
        let (frames, point) = (self.frames, at.point());
        let op = view.op(point);
        let made = frames.kind_of(view, view.body.result(point));
        let Some(kind) = frames.meet(self.shapes.get(shape).kind, made) else { return };
        let kind = if matches!(op, Op::New { .. }) { frames.with_marks(view, point, kind) } else { kind };
        let shape = self.shapes.with_kind(shape, kind);
        if self.is_answered(shape) || self.is_empty(shape) {
            return;
        }
        if is_copy(op) {
            return self.change(at, 0, shape);
        }
        if !matches!(op, Op::Const { .. }) {
            self.give(at, shape);
        }
        match op {
            Op::New { .. } if self.is_inherited(shape) => self.spread(at, shape),
            Op::InstanceGet { field, .. } => self.store(at, 0, self.part(field), shape, true),
            Op::ArrayGet { .. } => self.store(at, 0, Part::Content(None), shape, true),
            Op::StaticGet { field, .. } => {
                frames
                    .graph
                    .field(field)
                    .into_iter()
                    .for_each(|field| self.share_static(at, field, shape, true));
            }
            Op::FilledNewArray { .. } => {
                (0..view.body.operands(point).len())
                    .for_each(|index| self.seek(at, shape, Part::Content(None), index));
            }
            Op::Invoke { .. } | Op::InvokeCustom { .. } => self.came_out(at, shape),
            _ => {}
        }
    }

    /// Whether the secret is in a part that the object's class has from a superclass, as a fragment's arguments are.
    fn is_inherited(&self, shape: ShapeId) -> bool {
        let program = self.frames.program;
        match self.shapes.parts(shape).next() {
            Some((kind, Part::Field(field))) => {
                program.class_of(kind.ty) != Some(program.fields[field.index()].class)
            }
            Some((_, part)) => matches!(part, Part::Content(_)),
            None => false,
        }
    }

    fn came_in(&mut self, id: NodeId, view: &View, index: u16, shape: ShapeId) {
        let (frames, at, frame) = (self.frames, self.at(id, 0), view.frame);
        let value = ValueId::parameter(index.into());
        let Some(kind) = frames.meet(self.shapes.get(shape).kind, frames.kind_of(view, value)) else {
            return;
        };
        let shape = self.shapes.with_kind(shape, kind);
        if self.is_answered(shape) {
            return;
        }
        self.push(Direction::Forward, at, value, shape);
        self.reach_parameter_sinks(at, index.into(), shape);
        if self.contexts[at.context.index()].entry.is_some() {
            return self.exit(at.context, Gate::Parameter(index), shape, id);
        }
        if self.is_buffered(shape) {
            return;
        }
        let callers = frames.callers(frame.method);
        let is_receiver = value == THIS && has_receiver(frames.program, frame.method);
        let is_result = matches!(self.shapes.parts(shape).next(), Some((_, Part::Result(_))));
        if is_receiver && (is_result || callers.has_others || callers.sites.is_empty()) {
            self.seek_allocations(at, shape);
            if !is_result && !self.is_record(shape) {
                self.spread(at, shape);
            }
        }
        if callers.sites.len() <= MOST_ORIGINS && !(is_receiver && is_result) {
            for &site in &callers.sites {
                for outer in self.roots_at(site, at.cause.from, Action::Silent) {
                    if self.may_call(outer, frame) {
                        self.change(outer, index.into(), shape);
                    }
                }
            }
        }
    }

    /// Goes on from each place that makes an object of the shape's kind, if they have few roles.
    fn seek_allocations(&mut self, at: At, shape: ShapeId) {
        let (frames, kind) = (self.frames, self.shapes.get(shape).kind);
        if !frames.is_rare(kind) && !frames.is_own(kind.ty) {
            return;
        }
        let all =
            frames.graph.instances(kind.ty).iter().flat_map(|class| frames.graph.allocations.of(class.0));
        let fits = |site: &&Site| kind.tag.is_none() || frames.allocated_tag(**site) == kind.tag;
        for &site in all.filter(fits).take(MOST_ORIGINS) {
            for outer in self.roots_at(site, at.cause.from, Action::Silent) {
                let made = self.view(outer.context).body.result(site.point);
                self.push(Direction::Backward, outer, made, shape);
            }
        }
    }

    /// The object in an operand has `shape` in a part: it is stored there or, with `seeks`, was loaded from there.
    pub fn store(&mut self, at: At, operand: usize, part: Part, shape: ShapeId, seeks: bool) {
        let (frames, view) = (self.frames, self.view(at.context));
        let Part::Field(field) = part else {
            // An array of objects with a secret deep inside is a library's set or table of all such objects.
            if self.shapes.fields(shape) >= 2
                && !frames.is_own(frames.type_of(frames.class_of(view.frame.method)))
            {
                return;
            }
            return self.fill(at, operand, part, shape, seeks);
        };
        let owner = frames.type_of(frames.program.fields[field.index()].class);
        let kind = frames.kind_of(&view, view.operand(at.point(), operand));
        let Some(kind) = frames.narrow(Kind { is_exact: false, ..kind }, owner) else { return };
        // The foundations hold their own objects in many ways, of which none leads back to the app.
        let is_deep = frames.known.is_foundation(owner)
            && self.shapes.fields(shape) >= 2
            && self.shapes.query(shape).is_none();
        // The other nodes of a chain are as good as the first, and what holds a styled text only shows it.
        let is_link = frames.program.symbols.field(frames.program.fields[field.index()].reference).ty
            == owner
            && frames.is_below(self.shapes.get(shape).kind.ty, owner)
            && !frames.is_own(owner)
            && !self.is_buffered(shape);
        let is_printed =
            |(_, part)| matches!(part, Part::Result(method) if name_of(frames.program, method) == "toString");
        if is_link
            || self.shapes.parts(shape).any(is_printed)
            || frames.known.is_styled_text(self.shapes.get(shape).kind.ty)
        {
            return;
        }
        if self.becomes_request(at, Kind { ty: owner, ..kind }, shape) || is_deep {
            return;
        }
        let stands_for_all = self.stands_for_all(field, kind, shape);
        if stands_for_all {
            self.share_field(at, field, kind, shape, seeks);
        }
        let goes_on = if stands_for_all { self.may_be_sent(field, shape) } else { !self.is_shown(shape) };
        if goes_on && let Some(holder) = self.shapes.wrap(kind, part, shape, seeks && !stands_for_all) {
            self.change(at, operand, holder);
        }
    }

    fn stands_for_all(&self, field: FieldId, holder: Kind, shape: ShapeId) -> bool {
        let is_holder =
            self.shapes.query(shape).is_none() && self.shapes.fields(shape) > 0 && !self.is_record(shape);
        !self.is_buffered(shape)
            && self.frames.stands_for_all(
                field,
                holder,
                if is_holder { Stored::Holder } else { Stored::Plain },
            )
    }

    /// Whether the field's object may be sent or serialized as a whole, so that it matters where it goes.
    fn may_be_sent(&self, field: FieldId, shape: ShapeId) -> bool {
        let (frames, program) = (self.frames, self.frames.program);
        let (field, fields) = (&program.fields[field.index()], self.shapes.fields(shape));
        let (class, known) = (&program.classes[field.class.index()], &frames.known);
        let is_closure = field.access.has(SYNTHETIC) && !class.interfaces.is_empty();
        (known.is_sent_whole(class.ty) || known.has_serializer())
            && program.library_superclass(field.class) == frames.types.object
            && !(is_closure || known.is_foundation(class.ty) || self.is_shown(shape))
            && self.shapes.is_data(shape)
            && fields < DEEPEST_RECORD
    }

    /// Whether the object is followed only as a whole, since all loads of its field have the secret anyway.
    pub fn is_record(&self, shape: ShapeId) -> bool {
        let Shape { kind, inner: Inner::Holds { part: Part::Field(field), shape, .. } } =
            self.shapes.get(shape)
        else {
            return false;
        };
        self.frames.program.is_app() && self.stands_for_all(field, kind, shape)
            || self.frames.known.is_body(kind.ty)
    }

    /// Whether it is a view. Views are recycled, so they are followed only through fields that stand for all.
    fn is_shown(&self, shape: ShapeId) -> bool {
        self.shapes.query(shape).is_none() && self.frames.known.is_plumbing(self.shapes.get(shape).kind.ty)
    }

    /// Whether the secret is in a segment of a buffer. Those are pooled, and pass between all streams.
    fn is_buffered(&self, shape: ShapeId) -> bool {
        self.shapes.parts(shape).any(|(holder, _)| self.frames.known.is_segment(holder.ty))
    }

    fn share_field(&mut self, at: At, field: FieldId, holder: Kind, shape: ShapeId, seeks: bool) {
        if !self.shared.insert((Shared::Field(field, holder.tag, seeks), shape)) {
            return;
        }
        let (frames, from) = (self.frames, self.note(at, shape));
        let fits = |view: &View, point: Point| {
            let is_static = matches!(view.op(point), Op::StaticGet { .. } | Op::StaticPut { .. });
            is_static || {
                let tag = frames.kind_of(view, view.operand(point, 0)).tag;
                tag.is_none() || holder.tag.is_none() || tag == holder.tag
            }
        };
        if !matches!(self.shapes.get(shape).inner, Inner::Asked(_)) {
            for &site in frames.graph.loads.of(field.0) {
                for reader in self.roots_at(site, from, Action::Loaded(field)) {
                    if fits(&self.view(reader.context), site.point) {
                        self.give(reader, shape);
                    }
                }
            }
        }
        for &site in frames.graph.stores.of(field.0).iter().filter(|_| seeks) {
            for writer in self.roots_at(site, from, Action::Silent) {
                let view = self.view(writer.context);
                if fits(&view, site.point) {
                    self.change(writer, view.body.operands(site.point).len().saturating_sub(1), shape);
                }
            }
        }
    }

    pub fn share_static(&mut self, at: At, field: FieldId, shape: ShapeId, seeks: bool) {
        let is_empty = |&Site { method, point }: &Site| {
            let view = self.frames.whole(method);
            let made = view
                .definition(view.operand(point, 0))
                .filter(|&made| matches!(view.op(made), Op::NewArray { .. }));
            made.is_some_and(|made| view.integer(view.operand(made, 0)) == Some(0))
        };
        // Collections share one empty array until they grow.
        let is_placeholder =
            seeks && matches!(self.frames.graph.stores.of(field.0), [only] if is_empty(only));
        if !self.is_buffered(shape) && !is_placeholder {
            self.share_field(at, field, Kind::of(self.frames.types.object), shape, seeks);
        }
    }

    /// Whether it has contents though its class has nowhere to keep them, as the one empty list has not.
    fn is_empty(&self, shape: ShapeId) -> bool {
        let (frames, program) = (self.frames, self.frames.program);
        let Some((kind, Part::Content(_))) = self.shapes.parts(shape).next() else { return false };
        program.class_of(kind.ty).is_some_and(|class| {
            frames.graph.instances(kind.ty) == [class]
                && program.library_superclass(class) == frames.types.object
                && instance_fields(program, class).next().is_none()
        })
    }

    /// Answers the query that the shape ends in, if the object's class is known by now.
    fn is_answered(&mut self, shape: ShapeId) -> bool {
        let Shape { kind, inner: Inner::Asked(query) } = self.shapes.get(shape) else { return false };
        let only = self.frames.only_class(kind);
        only.into_iter().for_each(|kind| self.answer(query, kind));
        only.is_some()
    }
}
