//! What the platform keeps for an app: preferences, intents that are sent, and views by their ids.

use super::calls::Wanted;
use super::library::Call;
use super::search::{Before, Search};
use super::shapes::{Inner, Part, ShapeId};
use super::{Action, Site};
use crate::policy::{Model, Place, Root};
use crate::program::{FieldId, StrId};

/// A place that all code can reach.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shared<'p> {
    /// With the tag of its objects, and whether what is stored there is sought.
    Field(FieldId, Option<i32>, bool),
    State(&'p str, Option<StrId>),
    View(i32),
    /// What this instruction writes to a database.
    Column(Site),
}

pub fn names_state(places: &[Place], name: &str) -> bool {
    places.iter().any(|place| matches!(&place.root, Root::State(state) if state == name))
}

impl<'p> Search<'p, '_> {
    /// Follows an operand into the hidden state that the call writes, where a key or an addressee says who gets it.
    pub fn keep(&mut self, call: &Call<'p>, model: &'p Model, index: usize, shape: ShapeId) {
        if index < call.has_receiver.into() || self.shapes.query(shape).is_some() {
            return;
        }
        self.write_row(call, model, index, shape);
        // A database has been followed by its columns.
        let is_written = |&state: &&str| state != "databases" && names_state(&model.writes, state);
        let Some(state) = model.keyed.as_deref().filter(is_written) else {
            return;
        };
        match &model.addressee {
            Some(addressee) if call.operands(&addressee.place.root).contains(&index) => {
                self.send(call, state, shape)
            }
            None if self.is_read(call, model, index, shape) => {
                let key = self.key(call);
                let secret = self.secret(call.operand_type(index));
                if let Some(text) = key.filter(|_| self.shared.insert((Shared::State(state, key), secret))) {
                    let from = self.note(call.at.doing(Action::Kept), secret);
                    for reader in self.readers(state, from) {
                        let fetched = self.secret(reader.result);
                        if self.frames.known.carries_data(&reader, reader.result)
                            && !self.give_to_askers(&reader, text, fetched)
                            && self.key(&reader) == key
                        {
                            self.give(reader.at, fetched);
                        }
                    }
                }
            }
            _ => {}
        }
    }

    /// An intent goes to the class that it names. Without one, only the key of an extra can say who wants it.
    fn send(&mut self, call: &Call<'p>, state: &'p str, shape: ShapeId) {
        let (frames, sent) = (self.frames, self.shapes.get(shape));
        let only = frames.marks.borrow()[usize::from(sent.kind.marks)].class;
        let is_own_key = |key| !frames.program.symbols.string(key).starts_with("android.");
        let has_key =
            matches!(sent.inner, Inner::Holds { part: Part::Content(Some(key)), .. } if is_own_key(key));
        if !(only.is_some() || has_key) || !self.shared.insert((Shared::State(state, None), shape)) {
            return;
        }
        let from = self.note(call.at.doing(Action::Kept), shape);
        for reader in self.readers(state, from) {
            let (view, Some(model)) = (self.view(reader.at.context), reader.model) else { continue };
            let Some(operand) = model.addressee.iter().flat_map(|to| reader.operands(&to.place.root)).next()
            else {
                continue;
            };
            let kind = frames.kind_of(&view, view.operand(reader.at.point(), operand));
            if only.is_some_and(|only| !frames.is_below(only, kind.ty)) {
                continue;
            }
            if reader.result == sent.kind.ty && (only.is_some() || frames.is_own(kind.ty)) {
                self.give(reader.at, shape);
            }
            for callback in model.calls.iter().filter(|callback| !callback.methods.is_empty()) {
                let wanted = Wanted::Callback { callback: Some(callback), declared: reader.class, only };
                self.ask(reader.at, operand, 0, wanted, shape);
            }
        }
    }

    fn readers(&mut self, state: &str, from: Before) -> Vec<Call<'p>> {
        let reads = |model: &Model| model.keyed.as_deref() == Some(state) && names_state(&model.reads, state);
        self.calls_with(&reads, from, Action::Fetched)
    }

    fn calls_with(&mut self, fits: &dyn Fn(&Model) -> bool, from: Before, action: Action) -> Vec<Call<'p>> {
        let (frames, mut calls) = (self.frames, Vec::new());
        for &(site, _) in frames.known.keyed_calls(frames).iter().filter(|(_, model)| fits(model)) {
            for at in self.roots_at(site, from, action) {
                let call = Call::new(frames, &self.view(at.context), at);
                calls.push(call.on(frames, call.class));
            }
        }
        calls
    }

    /// A view that was found by a constant id is the one that each call with that id finds.
    pub fn share_view(&mut self, call: &Call<'p>, shape: ShapeId) {
        let id = |search: &Self, call: &Call| {
            let view = search.view(call.at.context);
            search.frames.constant(&view, view.operand(call.at.point(), call.key_operand()?))
        };
        let Some(state) = call.model.and_then(|model| model.per_key.as_deref()) else { return };
        if let Some(key) = id(self, call).filter(|&key| self.shared.insert((Shared::View(key), shape))) {
            let finds = |model: &Model| model.per_key.as_deref() == Some(state);
            for other in self.calls_with(&finds, call.at.cause.from, Action::Silent) {
                if id(self, &other) == Some(key) {
                    self.give(other.at, shape);
                }
            }
        }
    }
}
