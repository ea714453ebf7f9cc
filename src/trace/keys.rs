//! Entries that are found by a constant key, where the key is further away than the call that uses it.

use super::frames::{Frame, View};
use super::library::Call;
use super::search::{At, Before, Gate, Search};
use super::shapes::{Inner, ShapeId};
use super::state::Shared;
use super::{Action, Site};
use crate::facts::body::{Value, ValueId};
use crate::program::{MethodId, Op, StrId};

/// Through how many helpers a key is followed.
const DEEPEST: u8 = 3;

fn parameter(view: &View, value: ValueId) -> Option<usize> {
    if let Value::Parameter { index, .. } = *view.body.value(view.original(value)) {
        Some(index.into())
    } else {
        None
    }
}

impl<'p> Search<'p, '_> {
    /// The one string that an operand of the instruction can be in its context.
    fn text(&self, at: At, operand: usize) -> Option<StrId> {
        let context = &self.contexts[at.context.index()];
        let (view, value) = (&context.view, context.view.operand(at.point(), operand));
        let given = context.key.filter(|&(index, _)| parameter(view, value) == Some(index));
        given.map(|(_, key)| key).or_else(|| self.frames.only_text(view, value))
    }

    /// The constant that picks the entry which the call touches.
    pub fn key(&self, call: &Call) -> Option<StrId> {
        self.text(call.at, call.key_operand()?)
    }

    /// The key that a call gives to a helper such as `save(key, value)`, which then has a context for it.
    pub fn key_given(&self, at: At, method: MethodId, gate: Gate) -> Option<(usize, StrId)> {
        let index = self.key_parameter(method, DEEPEST).filter(|_| gate != Gate::Result)?;
        Some((index, self.text(at, index)?))
    }

    fn key_parameter(&self, method: MethodId, depth: u8) -> Option<usize> {
        let frames = self.frames;
        frames.key_parameters.get((method, depth), || {
            let types = crate::program::types::parameter_types(frames.program, method).enumerate();
            types.filter(|&(_, ty)| ty == frames.types.string).map(|(index, _)| index).find(|&index| {
                let view = frames.whole(method);
                view.reads(ValueId::parameter(index)).into_iter().any(|(point, operand)| {
                    let Op::Invoke { kind, method: called, .. } = view.op(point) else { return false };
                    let class = frames.program.symbols.method(called).class;
                    if frames.program.class_of(class).is_none() {
                        let key = frames.binding.model(class, called).and_then(|model| model.key);
                        let first = usize::from(kind != crate::program::InvokeKind::Static);
                        return key.is_some_and(|key| first + usize::from(key) == operand);
                    }
                    let targets = frames.program.resolve_method(called).methods;
                    let mut targets =
                        targets.into_iter().filter(|target| frames.graph.reached[target.index()]);
                    depth > 1 && targets.any(|target| self.key_parameter(target, depth - 1) == Some(operand))
                })
            })
        })
    }

    /// If the call takes its key from a parameter, gives `shape` to the callers that pass `key`, and says so.
    pub fn give_to_askers(&mut self, call: &Call, key: StrId, shape: ShapeId) -> bool {
        let context = &self.contexts[call.at.context.index()];
        let value = call.key_operand().map(|operand| context.view.operand(call.at.point(), operand));
        let index =
            value.and_then(|value| parameter(&context.view, value)).filter(|_| context.entry.is_none());
        let Some((frame, index)) = index.map(|index| (context.view.frame, index)) else { return false };
        let from = self.note(call.at.doing(Action::Fetched), shape);
        self.return_by_key(frame, index, key, shape, from, DEEPEST);
        true
    }

    fn return_by_key(
        &mut self,
        frame: Frame,
        index: usize,
        key: StrId,
        shape: ShapeId,
        from: Before,
        depth: u8,
    ) {
        for &site in &self.frames.callers(frame.method).sites {
            for at in self.roots_at(site, from, Action::Returned(frame.method)) {
                let view = self.view(at.context);
                let result = Call::new(self.frames, &view, at).result;
                match parameter(&view, view.operand(site.point, index)) {
                    _ if matches!(self.frames.program.symbols.descriptor(result), "V" | "Z") => {}
                    Some(outer) if depth > 1 => {
                        self.return_by_key(view.frame, outer, key, shape, from, depth - 1)
                    }
                    _ if self.text(at, index) != Some(key) => {}
                    _ => self.cast(shape, result).into_iter().for_each(|shape| self.give(at, shape)),
                }
            }
        }
    }

    /// The arguments of a fragment and the input of a worker arrive through much machinery, but under the key
    /// that they were put under. A secret that follows a constant goes to those that ask for that constant.
    pub fn hand_over(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) {
        let (frames, view) = (self.frames, self.view(call.at.context));
        let before = index.checked_sub(1).filter(|_| self.shapes.get(shape).inner == Inner::Secret);
        let defined = before.and_then(|before| view.definition(view.operand(call.at.point(), before)));
        let Some(Op::ConstString { string: key, .. }) = defined.map(|point| view.op(point)) else { return };
        let is_put = call.name == "<init>"
            || call.name == "to"
            || call.name.starts_with("put")
            || call.name.len() <= 2;
        if !is_put
            || frames.program.symbols.string(key).starts_with("android")
            || !self.shared.insert((Shared::State("", Some(key)), shape))
        {
            return;
        }
        let mut from = None;
        for &Site { method, point } in
            frames.graph.uses_of(key).iter().filter(|site| site.method != view.frame.method)
        {
            let other = frames.whole(method);
            let is_worker = frames.known.is_in_worker(method);
            for (point, _) in
                other.reads(other.body.result(point)).into_iter().filter(|&(_, index)| index == 1)
            {
                let Op::Invoke { method: called, .. } = other.op(point) else { continue };
                let called = frames.program.symbols.method(called);
                let name = frames.program.symbols.string(called.name);
                let is_bundled = frames.known.is_bundle(called.class) && !frames.known.is_keeper(call.class);
                let is_read =
                    name.starts_with("get") && (is_bundled || is_worker) || is_worker && name.len() <= 2;
                if is_read && !matches!(frames.known.result_of(other.op(point)), "V" | "Z") {
                    let from = *from.get_or_insert_with(|| self.note(call.at.doing(Action::Kept), shape));
                    for at in self.roots_at(Site { method, point }, from, Action::Fetched) {
                        let secret = self.secret(frames.program.symbols.proto(called.proto).result);
                        self.give(at, secret);
                    }
                }
            }
        }
    }
}
