//! Calls of the library, by the models that the typing uses, less all that they only say *may* happen.

use std::ops::Range;

use smallvec::SmallVec;

use super::Action;
use super::calls::{Link, Wanted};
use super::frames::{Frames, View};
use super::graph::{callee, is_dispatched};
use super::search::{At, Search};
use super::shapes::{Inner, Kind, Part, Shape, ShapeId};
use crate::policy::{Aspect, Callback, MethodEntries, Model, Move, Place, Reach, Root};
use crate::program::operands::call_proto;
use crate::program::{InvokeKind, MethodId, MethodRef, TypeId};

/// Callbacks that only compare what they are given.
const COMPARISONS: [&str; 3] = ["equals", "hashCode", "compareTo"];

/// A call, with what the policy says of it once [`Call::on`] has been told its receiver's class.
#[derive(Clone, Copy)]
pub struct Call<'p> {
    pub at: At,
    /// None for a call site that is linked at run time, such as a concatenation.
    pub method: Option<MethodRef>,
    pub class: TypeId,
    pub name: &'p str,
    pub parameters: &'p [TypeId],
    pub result: TypeId,
    pub has_receiver: bool,
    pub is_dispatched: bool,
    pub model: Option<&'p Model>,
    pub entries: Option<&'p MethodEntries>,
}

impl<'p> Call<'p> {
    pub fn new(frames: &Frames<'p, '_>, view: &View, at: At) -> Self {
        let (symbols, op) = (&frames.program.symbols, view.op(at.point()));
        let (called, proto) =
            (callee(frames.program, op), call_proto(frames.program, op).map(|id| symbols.proto(id)));
        let name = called.map(|(_, method)| symbols.method(method));
        Call {
            at,
            method: called.map(|(_, method)| method),
            class: name.map_or(frames.types.object, |name| name.class),
            name: name.map_or("", |name| symbols.string(name.name)),
            parameters: proto.map_or(&[], |proto| &proto.parameters),
            result: proto.map_or(frames.types.object, |proto| proto.result),
            has_receiver: called.is_some_and(|(kind, _)| kind != InvokeKind::Static),
            is_dispatched: called.is_some_and(|(kind, _)| is_dispatched(kind)),
            model: None,
            entries: None,
        }
    }

    pub fn on(self, frames: &Frames<'p, '_>, receiver: TypeId) -> Self {
        let class =
            if self.is_dispatched && frames.is_below(receiver, self.class) { receiver } else { self.class };
        let model = self.method.and_then(|method| frames.binding.model(class, method));
        let entries = self.method.and_then(|method| frames.binding.library_call(method, self.is_dispatched));
        Call { class, model, entries, ..self }
    }

    /// Whether the instruction calls `method` by its name, and so passes its own operands.
    pub fn names(&self, frames: &Frames, method: MethodId) -> bool {
        let symbols = &frames.program.symbols;
        let target = symbols.method(frames.program.methods[method.index()].reference);
        self.method
            .map(|named| symbols.method(named))
            .is_some_and(|named| (named.name, named.proto) == (target.name, target.proto))
    }

    pub fn count(&self) -> usize {
        usize::from(self.has_receiver) + self.parameters.len()
    }

    pub fn operand_type(&self, operand: usize) -> TypeId {
        operand
            .checked_sub(self.has_receiver.into())
            .and_then(|index| self.parameters.get(index))
            .map_or(self.class, |&ty| ty)
    }

    pub fn operands(&self, root: &Root) -> Range<usize> {
        let first = usize::from(self.has_receiver);
        let named = match *root {
            Root::Receiver => 0..first,
            Root::Argument(index) => first + usize::from(index)..first + usize::from(index) + 1,
            Root::Arguments => first..self.count(),
            _ => 0..0,
        };
        named.start.min(self.count())..named.end.min(self.count())
    }

    pub fn key_operand(&self) -> Option<usize> {
        self.operands(&Root::Argument(self.model?.key?)).next()
    }
}

impl<'p> Search<'p, '_> {
    fn content(&self, call: &Call, root: &Root) -> Part {
        Part::Content(self.key(call).filter(|_| *root == Root::Receiver))
    }

    /// The shapes that are at a place, if operand `index` has `shape`.
    fn at_place(
        &mut self,
        call: &Call,
        place: &Place,
        index: usize,
        shape: ShapeId,
    ) -> SmallVec<[ShapeId; 2]> {
        let mut found = SmallVec::new();
        let mut next = call.operands(&place.root).contains(&index).then_some(shape);
        let part = next.map_or(Part::Content(None), |_| self.content(call, &place.root));
        for depth in 0.. {
            let Some(shape) = next else { break };
            let is_secret = self.shapes.get(shape).inner == Inner::Secret;
            if depth >= place.depth {
                found.push(shape);
                if place.reach == Reach::Here || is_secret {
                    break;
                }
            }
            next =
                self.held(shape, if depth == 0 { part } else { Part::Content(None) }).map(|(inner, _)| inner);
        }
        found
    }

    pub fn passed_to_library(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) {
        let is_sunk = self.reach_sinks(call, index, shape);
        let model = call.model.filter(|model| !model.unknown);
        if call
            .entries
            .is_some_and(|entries| entries.declassified.is_some() || !entries.signatures.is_empty())
        {
            return;
        }
        model.into_iter().for_each(|model| self.keep(call, model, index, shape));
        let (known, Shape { kind, inner }) = (&self.frames.known, self.shapes.get(shape));
        let is_view =
            (index > 0 || !call.has_receiver) && self.shapes.is_plain(shape) && known.is_plumbing(kind.ty);
        // What comes back from a sink is its answer, not the secret.
        if is_sunk || is_view && model.is_none() || known.drops(call) || known.is_position(call, index) {
            return;
        }
        if let Inner::Holds { part: Part::Content(Some(key)), shape, .. } = inner
            && index == 0
            && (known.gets_another(call, key)
                || call.name.starts_with("get") && self.give_to_askers(call, key, shape))
        {
            return;
        }
        self.wrapped_stream(call, index, shape);
        let Some(model) = model else { return self.unknown(call, index, shape) };
        let moves = model.with_steps().flat_map(|step| &step.moves);
        let moves = moves.filter(|moved| moved.to.part != Some(Aspect::Originals));
        for Move { from, to } in moves.filter(|moved| moved.to.depth == 0 || !call.name.starts_with("remove"))
        {
            for moved in self.at_place(call, from, index, shape) {
                self.put(call, to, moved);
            }
            if to.depth == 1
                && call.operands(&to.root).contains(&index)
                && let Some((inner, true)) = self.held(shape, self.content(call, &to.root))
            {
                self.came_from_place(call, from, inner);
            }
        }
        for (a, b) in &model.shares {
            for (from, to) in
                [(a, b), (b, a)].into_iter().filter(|(from, _)| call.operands(&from.root).contains(&index))
            {
                self.share_contents(call, to, shape, from == b);
            }
        }
        for callback in model.with_steps().filter(|step| !step.ignores_results).flat_map(|step| &step.calls) {
            self.passed_to_callback(call, callback, index, shape);
        }
        if !model.decides
            && !is_view
            && self.is_read(call, model, index, shape)
            && !self.copies_extras(call, model, index, shape)
        {
            self.mix(call, Some(index));
        }
    }

    /// Whether the call passes extras between an intent and a bundle, where they keep their keys.
    fn copies_extras(&mut self, call: &Call, model: &Model, index: usize, shape: ShapeId) -> bool {
        let (known, at) = (&self.frames.known, call.at.doing(Action::Through));
        let Inner::Holds { part: part @ Part::Content(Some(_)), shape: inner, .. } =
            self.shapes.get(shape).inner
        else {
            return false;
        };
        if model.key.is_some() || !known.has_extras(call.operand_type(index)) {
            return false;
        }
        let fills = index > 0 && call.has_receiver && known.has_extras(call.class);
        if fills {
            self.fill(at, 0, part, inner, false);
        } else if known.has_extras(call.result) && model.moves.is_empty() {
            self.shapes
                .wrap(Kind::of(call.result), part, inner, false)
                .into_iter()
                .for_each(|copy| self.give(at, copy));
        }
        fills || known.has_extras(call.result)
    }

    /// Whether the call computes something from the secret in an operand.
    pub fn is_read(&mut self, call: &Call, model: &Model, index: usize, shape: ShapeId) -> bool {
        let reads = || model.reads.iter().filter(|place| call.operands(&place.root).contains(&index));
        let is_deep = reads().any(|place| place.reach == Reach::Fields);
        let root = if index == 0 && call.has_receiver { Root::Receiver } else { Root::Arguments };
        self.shapes.get(shape).inner == Inner::Secret && call.key_operand() != Some(index)
            || reads().next().is_some()
                && (self.shapes.is_plain(shape) || is_deep && self.reveals(shape))
                && (!self.shapes.is_plain(shape) || self.held(shape, self.content(call, &root)).is_some())
    }

    /// The result, and what the call writes, are computed from a secret.
    fn mix(&mut self, call: &Call<'p>, operand: Option<usize>) {
        let (frames, at) = (self.frames, call.at.doing(Action::Through));
        let origin = operand.map_or(frames.types.string, |operand| call.operand_type(operand));
        let is_new = call.model.is_none_or(|model| {
            let mut to_result = model.moves.iter().filter(|moved| moved.to.root == Root::Result).peekable();
            to_result.peek().is_none() || to_result.any(|moved| moved.from.root == Root::New)
        });
        if (is_new || call.result == frames.types.string) && frames.known.carries_data(call, origin) {
            let secret = self.secret(call.result);
            self.give(at, secret);
        }
        let secret = self.secret(origin);
        let secret = if frames.program.symbols.is_reference(origin) {
            self.secret(frames.types.object)
        } else {
            secret
        };
        let mut written: SmallVec<[usize; 2]> = match call.model.filter(|model| !model.unknown) {
            Some(model) => model.writes.iter().flat_map(|place| call.operands(&place.root)).collect(),
            None => call.operands(&Root::Receiver).collect(),
        };
        if call.model.is_none_or(|model| model.fallback || model.unknown) {
            let is_stream = |&index: &usize| frames.known.is_stream(call.operand_type(index));
            written.extend(call.operands(&Root::Arguments).filter(is_stream));
        }
        for target in written.into_iter().filter(|&target| Some(target) != operand) {
            let ty = call.operand_type(target);
            let is_receiver = target == 0 && call.has_receiver;
            let is_exact = call.model.is_some_and(|model| !model.fallback && !model.unknown);
            let is_output = frames.binding.is_transient(ty) || ty == frames.types.object;
            let is_written = if is_receiver { is_exact || frames.known.is_mutator(call) } else { is_output };
            if is_written {
                self.fill(at, target, Part::Content(frames.known.property(call)), secret, false);
            }
        }
    }

    /// Code without a model computes from what it is given, and its containers keep what they hold.
    fn unknown(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) {
        let is_container = self.frames.known.is_container(call.result);
        if is_container && matches!(self.shapes.get(shape).inner, Inner::Holds { part: Part::Content(_), .. })
        {
            let result = self.shapes.with_kind(shape, Kind::of(call.result));
            self.give(call.at.doing(Action::Through), result);
        } else if self.shapes.is_plain(shape) || call.model.is_some() && index > 0 && self.reveals(shape) {
            self.mix(call, Some(index));
        }
    }

    /// What is written to a stream is written to the one that it was made around.
    fn wrapped_stream(&mut self, call: &Call, index: usize, shape: ShapeId) {
        let is_stream = |index| self.frames.known.is_stream(call.operand_type(index));
        if call.name == "<init>"
            && index == 0
            && call.count() > 1
            && is_stream(1)
            && self.shapes.is_plain(shape)
        {
            let inner = self.shapes.with_kind(shape, Kind::of(call.operand_type(1)));
            self.change(call.at, 1, inner);
        }
    }

    fn share_contents(&mut self, call: &Call<'p>, to: &Place, shape: ShapeId, is_onward: bool) {
        if !matches!(
            self.shapes.get(shape).inner,
            Inner::Secret | Inner::Holds { part: Part::Content(_), .. }
        ) {
            return;
        }
        let at = call.at.doing(Action::Through);
        if to.root == Root::New && is_onward && !self.frames.known.is_plumbing(call.result) {
            let view = self.shapes.with_kind(shape, Kind::of(call.result));
            // The entries of a map are views of it.
            let is_entries =
                call.model.iter().flat_map(|model| &model.moves).any(|moved| moved.to.root == Root::New);
            let entry = self.shapes.with_kind(shape, Kind::of(self.frames.types.object));
            let entries = self.shapes.wrap(Kind::of(call.result), Part::Content(None), entry, false);
            (if is_entries { entries } else { Some(view) })
                .into_iter()
                .for_each(|shape| self.give(at, shape));
        }
        for operand in call.operands(&to.root) {
            let shared = self.shapes.with_kind(shape, Kind::of(call.operand_type(operand)));
            self.change(at, operand, shared);
        }
    }

    fn put(&mut self, call: &Call<'p>, to: &Place, shape: ShapeId) {
        let at = call.at.doing(Action::Through);
        match to.root {
            Root::Result if self.frames.program.symbols.descriptor(call.result) == "Z" => {}
            Root::Result => self.cast(shape, call.result).into_iter().for_each(|shape| self.give(at, shape)),
            Root::New => {
                if let Some(made) = self.shapes.wrap(Kind::of(call.result), Part::Content(None), shape, false)
                {
                    self.give(at, made);
                    self.made(call, made);
                }
            }
            _ => {
                let part = self.content(call, &to.root);
                call.operands(&to.root).for_each(|operand| self.fill(at, operand, part, shape, false));
            }
        }
    }

    /// The object that the call makes has the shape, and goes to its callbacks, as a message goes to its handler.
    fn made(&mut self, call: &Call<'p>, shape: ShapeId) {
        for callback in call.model.iter().filter(|model| model.framework).flat_map(|model| &model.calls) {
            if callback.with.iter().any(|place| place.root == Root::New && place.depth == 0) {
                self.offer(call, callback, shape);
            }
        }
    }

    fn passed_to_callback(&mut self, call: &Call<'p>, callback: &'p Callback, index: usize, shape: ShapeId) {
        let names = &callback.methods;
        let compares = !names.is_empty() && names.iter().all(|name| COMPARISONS.contains(&name.as_str()));
        if compares || names.is_empty() && callback.on.depth > 0 {
            return;
        }
        let declared = call.operand_type(index);
        for receiver in self.at_place(call, &callback.on, index, shape) {
            let Shape { kind, inner: Inner::Holds { part, shape: inner, .. } } = self.shapes.get(receiver)
            else {
                continue;
            };
            if names.is_empty() && self.frames.known.is_plumbing(declared) {
                continue;
            }
            for method in self.called_back(Some(callback), declared, kind) {
                match part {
                    Part::Result(returning) if returning == method => {
                        self.called_back_with(call, callback, inner)
                    }
                    Part::Result(_) => {}
                    _ if COMPARISONS
                        .contains(&crate::program::types::name_of(self.frames.program, method)) => {}
                    _ => self.call_back(Link { at: call.at, callback: Some(callback) }, method, receiver),
                }
            }
        }
        for place in &callback.with {
            self.at_place(call, place, index, shape)
                .into_iter()
                .for_each(|given| self.offer(call, callback, given));
        }
        // A listener is told the answer to what was asked, as it is the address of a place.
        let is_question = call.model.is_some_and(|model| model.fallback) && index >= call.has_receiver.into();
        if is_question
            && callback.on.root == Root::Arguments
            && self.shapes.is_plain(shape)
            && call.name.starts_with("get")
        {
            let answer = self.secret(self.frames.types.object);
            self.offer(call, callback, answer);
        }
    }

    /// The library passes the shape to a callback.
    pub fn offer(&mut self, call: &Call<'p>, callback: &'p Callback, shape: ShapeId) {
        if self.shapes.query(shape).is_some() {
            return;
        }
        let Place { ref root, depth, reach, .. } = callback.on;
        for operand in call.operands(root) {
            let declared = call.operand_type(operand);
            if self.frames.program.symbols.is_reference(declared) && !self.frames.program.is_final(declared)
                || operand == 0
            {
                for depth in depth..=depth + u8::from(reach != Reach::Here) {
                    let wanted = Wanted::Callback { callback: Some(callback), declared, only: None };
                    self.ask(call.at, operand, depth, wanted, shape);
                }
            }
        }
    }

    /// A callback returns the shape to the library.
    pub fn called_back_with(&mut self, call: &Call<'p>, callback: &Callback, shape: ShapeId) {
        match &callback.to {
            Some(to) => self.put(call, to, shape),
            None if call.model.is_some_and(|model| model.framework || model.decides) => {}
            None if !self.shapes.is_plain(shape) => {}
            None => {
                let operand = call.operands(&callback.on.root).next_back().unwrap_or(0);
                if !self.reach_sinks(call, operand, shape) {
                    self.mix(call, None);
                }
            }
        }
    }

    /// The object that a call of the library returned was changed, or is asked about.
    pub fn came_from_library(&mut self, call: &Call<'p>, shape: ShapeId) {
        if self.reach_result_sinks(call, shape) {
            return;
        }
        let Some(model) = call.model else { return };
        self.made(call, shape);
        self.share_view(call, shape);
        for Move { from, .. } in model.moves.iter().filter(|moved| moved.to.root == Root::Result) {
            self.came_from_place(call, from, shape);
        }
        if let Some((inner, true)) = self.held(shape, Part::Content(None)) {
            for Move { from, .. } in model.moves.iter().filter(|moved| moved.to.root == Root::New) {
                self.came_from_place(call, from, inner);
            }
        }
        for (_, owner) in model.shares.iter().filter(|(view, _)| view.root == Root::New) {
            self.share_contents(call, owner, shape, false);
        }
        // A builder returns itself.
        if model.fallback && call.has_receiver && call.result == call.class {
            self.change(call.at, 0, shape);
        }
    }

    fn came_from_place(&mut self, call: &Call, place: &Place, shape: ShapeId) {
        for operand in call.operands(&place.root).filter(|&operand| Some(operand) != call.key_operand()) {
            match place.depth {
                _ if !self.frames.program.symbols.is_reference(call.operand_type(operand)) => {}
                0 => self.change(call.at, operand, shape),
                _ => self.fill(call.at, operand, self.content(call, &place.root), shape, true),
            }
        }
    }
}
