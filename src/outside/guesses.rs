//! The likely flows of an app's gaps.
//!
//! A gap that is not trusted keeps the app from being certified, so nothing rests on what it is taken to do. As
//! unknown code, one reflective call with an activity among its arguments would mix all of the app's data.

use hashbrown::HashMap;

use super::library::{Call, CallId};
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Reach, Reflection, vouches_for};
use crate::program::types::name_of;
use crate::program::{Access, ClassId, MethodId, TypeId};

#[derive(Default)]
pub(super) struct Guesses {
    /// The reflective call that makes each of these objects, whose class is not known.
    instantiated: HashMap<ObjectId, CallId>,
    instances: HashMap<(CallId, ClassId), SetId>,
    /// The call that is being made has no receiver.
    lacks_receiver: bool,
    /// The calls that only the objects of a trusted gap could make unknown code, and whether there is such a gap.
    unanswered: Vec<CallId>,
    has_trusted_gap: bool,
}

impl Outside<'_, '_> {
    pub(super) fn is_guessed(&mut self, call: CallId) -> bool {
        let is_trusted = self
            .heap
            .procedure(self.place_of(call).0)
            .entries
            .is_some_and(|entries| entries.trusted.is_some());
        let LibraryCall { gap, entries, .. } = *self.effects(call);
        let is_guessed = self.guesses.lacks_receiver
            || self.is_closed && gap.is_some() && !entries.is_some_and(vouches_for) && !is_trusted;
        self.guesses.has_trusted_gap |= gap.is_some() && !is_guessed;
        is_guessed
    }

    /// The pool may have such a receiver. As unknown code, the call would mix the fields of all pooled objects.
    pub(super) fn guess_until_trusted(&mut self, call: CallId) {
        let lacked_receiver = std::mem::replace(&mut self.guesses.lacks_receiver, true);
        self.free(call, Freedom::Fields);
        self.guesses.lacks_receiver = lacked_receiver;
        self.guesses.unanswered.extend((!lacked_receiver).then_some(call));
    }

    /// Makes those calls unknown code after all, if a trusted gap may have made their receivers. Says whether there was one.
    pub(super) fn free_unanswered(&mut self) -> bool {
        let calls = if self.guesses.has_trusted_gap {
            std::mem::take(&mut self.guesses.unanswered)
        } else {
            Vec::new()
        };
        for &call in &calls {
            self.library.calls[call.index()].freedom = Freedom::Modelled;
            self.free(call, Freedom::Fields);
        }
        !calls.is_empty()
    }

    /// A call that names an app's own type has found no receiver. It can only be on an annotation, or on what a gap made.
    pub(super) fn guess_call(&mut self, request: RequestId, named: TypeId) {
        self.guesses.lacks_receiver = true;
        self.way_out(request, Exit::Library(named));
        self.guesses.lacks_receiver = false;
        // A receiver that turns up later gets a call of its own.
        self.library.by_site[self.heap.requests[request.index()].site.index()].clear();
    }

    /// The call computes its result from its arguments, keeps them as a framework does, and fills its arrays.
    pub(super) fn guess(&mut self, call: CallId) {
        for (objects, declared) in self.operands(call) {
            self.hook(objects, Hook::Keep);
            self.add_read(call, Touch { objects, part: Part::Reachable(Reach::Contents) });
            let is_array = self.program.element_type(declared).is_some();
            self.effects(call).writes.extend(is_array.then_some(Touch::contents(objects)));
        }
        let Call { result, proto, .. } = *self.call(call);
        if self.heap.decided_by_type(proto.result).is_none() {
            let made = self.make(call, ObjectKind::Modelled, self.types.object);
            self.stand_in(made);
            self.heap.copy(made, result);
            self.take_for(made, proto.result, result);
            if self.reflection(call) == Some(Reflection::Instantiate) {
                self.guesses.instantiated.insert(self.heap.members(made)[0], call);
            }
        }
    }

    /// What `newInstance` returns is taken to have any class that it is cast to.
    pub(super) fn instantiate_by_cast(&mut self, object: ObjectId, ty: TypeId, to: SetId) {
        let (Some(&call), program) = (self.guesses.instantiated.get(&object), self.program) else { return };
        for class in self.instantiable(ty) {
            let definition = &program.classes[class.index()];
            if !definition.access.has(Access::ABSTRACT)
                && !self.guesses.instances.contains_key(&(call, class))
            {
                let (instance, with) =
                    (self.make(call, ObjectKind::Made, definition.ty), self.elements_of(call, 0));
                self.guesses.instances.insert((call, class), instance);
                self.initialize(call, class);
                for method in
                    definition.methods.clone().map(MethodId).filter(|&id| name_of(program, id) == "<init>")
                {
                    let request = self.reflective_request(call, method, with);
                    self.heap
                        .call(request, method)
                        .into_iter()
                        .for_each(|this| self.heap.copy(instance, this));
                }
            }
            self.guesses
                .instances
                .get(&(call, class))
                .into_iter()
                .for_each(|&instance| self.heap.copy(instance, to));
        }
    }
}
