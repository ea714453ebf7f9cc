//! The likely flows of an app's gaps.
//!
//! A gap that is not trusted keeps the app from being certified, so nothing rests on what it is taken to do.
//! As unknown code, one reflective call with an activity among its arguments would mix all of the app's data.

use hashbrown::HashMap;

use super::calls::RequestId;
use super::library::CallId;
use super::sets::Consumer;
use super::solver::Solver;
use super::{ObjectId, ObjectKind, Part, SetId, Touch};
use crate::policy::{Reach, Reflection, Root, vouches_for};
use crate::program::{Access, ClassId, MethodId, TypeId};

#[derive(Default)]
pub(super) struct Guesses {
    /// The call that returns each of these objects, whose class is not known.
    results: HashMap<ObjectId, CallId>,
    /// The call that is being made on no receiver.
    without_receiver: Option<RequestId>,
    instances: HashMap<(CallId, ClassId), SetId>,
}

impl Solver<'_> {
    pub(super) fn is_guessed(&mut self, call: CallId) -> bool {
        if self.guesses.without_receiver == Some(self.applied[call.index()].request) {
            return true;
        }
        let caller = self.procedures[self.place_of(call).0.index()].entries;
        self.environment.is_closed
            && self.effects(call).gap.is_some()
            && !self.effects(call).entries.is_some_and(vouches_for)
            && caller.is_none_or(|entries| entries.trusted.is_none())
    }

    /// Only a gap, such as a proxy, can give a receiver to a call that names an app's own type and has found none.
    pub(super) fn guess_call(&mut self, request: RequestId, named: TypeId) {
        self.guesses.without_receiver = Some(request);
        self.call_library(request, named);
        self.guesses.without_receiver = None;
        // A receiver that turns up later gets a call of its own.
        self.calls.requests[request.index()].calls.clear();
    }

    /// The call computes its result from its arguments, keeps them as a framework does, and fills its arrays.
    pub(super) fn guess(&mut self, call: CallId) {
        let operands = [Root::Receiver, Root::Arguments].map(|root| self.parameters_at(call, &root)).concat();
        for (objects, declared) in operands {
            self.consume(objects, Consumer::Keep);
            self.add_read(call, Touch { objects, part: Part::Reachable(Reach::Contents) });
            if self.program.element_type(declared).is_some() {
                self.effects(call).writes.push(Touch { objects, part: Part::Contents(None) });
            }
        }
        let (result, declared) = (self.applied[call.index()].result, self.applied[call.index()].proto.result);
        if self.decided_by_type(declared).is_none() {
            let made = self.make(call, ObjectKind::Modelled, self.types.object);
            self.stand_in(made);
            self.guesses.results.insert(self.sets[made.index()].members[0], call);
            self.copy(made, result);
        }
    }

    /// What `newInstance` returns is taken to have any class that it is cast to.
    pub(super) fn instantiate_by_cast(&mut self, object: ObjectId, ty: TypeId, to: SetId) {
        let Some(&call) = self.guesses.results.get(&object) else { return };
        if self.reflection(call) != Some(Reflection::Instantiate) {
            return;
        }
        let mut classes = self.instantiable(ty);
        classes.retain(|class| !self.program.classes[class.index()].access.has(Access::ABSTRACT));
        for class in classes {
            let instances = match self.guesses.instances.get(&(call, class)) {
                Some(&known) => known,
                None => self.instantiate(call, class),
            };
            self.copy(instances, to);
        }
    }

    fn instantiate(&mut self, call: CallId, class: ClassId) -> SetId {
        let class_definition = &self.program.classes[class.index()];
        let (instance, with) =
            (self.make(call, ObjectKind::Made, class_definition.ty), self.elements_of(call, 0));
        self.guesses.instances.insert((call, class), instance);
        self.initialize(call, class);
        for method in class_definition.methods.clone().map(MethodId) {
            if self.is_constructor(method) {
                let request = self.reflective_request(call, method, with);
                self.call_method(request, method).into_iter().for_each(|this| self.copy(instance, this));
            }
        }
        instance
    }
}
