//! The program's own collections, in the hands of a model.
//!
//! The library gets at their elements through their overrides, and through the iterators, views, entries and
//! arrays that those return: their *parts*. Generic code does nothing else with them, and with an element
//! no more than its model says. So such a call need not be unknown code.

use hashbrown::HashMap;

use super::library::{CallId, Freedom};
use super::procedures::Context;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{ObjectId, Part, ProcedureId, SetId, Slot, Touch};
use crate::facts::types::{name_of, parameter_types, result_type};
use crate::policy::Root;
use crate::program::{ClassId, MethodId};

const CONTENTS: Part = Part::Contents(None);

#[derive(Default)]
pub(super) struct Containers {
    /// The first parameter of each is for elements, and the second for the operands of a call. It returns parts.
    pub hubs: HashMap<ObjectId, ProcedureId>,
    protocols: HashMap<ClassId, Option<Vec<MethodId>>>,
    /// For a call, and whether it changes them: the containers and parts that it has.
    parts: HashMap<(CallId, bool), SetId>,
    /// The elements that a call has.
    elements: HashMap<CallId, SetId>,
}

impl Solver<'_> {
    /// Lets the call use the overrides of a container. If it `changes` it, then also through its parts.
    /// False if the object is no such container.
    pub(super) fn ask(&mut self, call: CallId, container: ObjectId, changes: bool) -> bool {
        let Some(hub) = self.container_hub(container) else { return false };
        let (parts, elements) = (self.parts_at(call, changes), self.elements_at(call));
        self.effects(call).asks = true;
        self.insert(parts, container);
        self.copy(self.procedures[hub.index()].returned, parts);
        if self.add_callback(call, hub) {
            self.copy(elements, self.procedures[hub.index()].parameters[0]);
            for root in [Root::Receiver, Root::Arguments] {
                let operands = self.root(call, &root);
                self.copy(operands, self.procedures[hub.index()].parameters[1]);
            }
            self.copy(self.procedures[hub.index()].thrown, self.thrown_by(call));
        }
        true
    }

    pub(super) fn use_part(&mut self, call: CallId, part: ObjectId, changes: bool) {
        if self.class_of(part).is_some_and(|class| self.program.is_container(class)) {
            if !self.ask(call, part, changes) {
                self.free(call, Freedom::Contents);
            }
        } else if part == ObjectId::POOL {
            self.free(call, Freedom::Contents);
        } else {
            self.know(call, part);
        }
    }

    fn elements_at(&mut self, call: CallId) -> SetId {
        if let Some(&known) = self.containers.elements.get(&call) {
            return known;
        }
        let elements = self.temporary(call);
        self.containers.elements.insert(call, elements);
        for (objects, ty) in self.parameters_at(call, &Root::Arguments) {
            if ty == self.types.object {
                self.copy(objects, elements);
            } else {
                self.consume(objects, Consumer::Load(CONTENTS, elements));
            }
        }
        self.consume(self.applied[call.index()].receivers, Consumer::Load(CONTENTS, elements));
        elements
    }

    fn parts_at(&mut self, call: CallId, changes: bool) -> SetId {
        if let Some(&known) = self.containers.parts.get(&(call, changes)) {
            return known;
        }
        let (objects, elements) = (self.temporary(call), self.elements_at(call));
        self.containers.parts.insert((call, changes), objects);
        self.consume(objects, Consumer::Part { call, changes });
        self.consume(objects, Consumer::Load(CONTENTS, elements));
        self.add_read(call, Touch { objects, part: CONTENTS });
        self.effects(call)
            .writes
            .push(Touch { objects, part: if changes { CONTENTS } else { Part::Position } });
        if changes {
            self.consume(objects, Consumer::Store(CONTENTS, elements));
        }
        objects
    }

    /// Calls the overrides of one container. The elements that they give are its contents.
    fn container_hub(&mut self, container: ObjectId) -> Option<ProcedureId> {
        if let Some(&known) = self.containers.hubs.get(&container) {
            return Some(known);
        }
        let (program, object, class) = (self.program, self.types.object, self.class_of(container)?);
        let methods = self
            .containers
            .protocols
            .entry(class)
            .or_insert_with(|| program.container_protocol(class))
            .clone()?;
        let maker = self.objects[container.index()].origin.map(|(procedure, _)| procedure);
        let hub = self.new_hub(&[object; 2], object, maker);
        self.containers.hubs.insert(container, hub);
        let procedure = &mut self.procedures[hub.index()];
        procedure.spreads = true;
        let ([given, others], parts, thrown) =
            ([0, 1].map(|index| procedure.parameters[index]), procedure.returned, procedure.thrown);
        let found = self.new_set(Holder::Shared);
        self.store(container, CONTENTS, found);
        self.consume(parts, Consumer::Load(CONTENTS, found));
        if let Some(entry) = program.entry_type(class) {
            let contents = self.slot(container, Slot::Contents);
            self.cast(contents, parts, entry);
        }
        for method in methods {
            if program.methods[method.index()].code.is_none() {
                self.add_native(hub, method);
                continue;
            }
            let callee = self.callee(method, Context::Hub(hub));
            self.procedures[hub.index()].targets.push(callee);
            let parameters = self.procedures[callee.index()].parameters.clone();
            self.insert(parameters[0], container);
            for (set, ty) in parameters.into_iter().zip(parameter_types(program, method)).skip(1) {
                // `equals` gets another collection.
                if ty != object || name_of(program, method) == "equals" {
                    self.cast(others, set, ty);
                }
                if ty == object {
                    self.copy(given, set);
                }
            }
            self.take_results(
                callee,
                if result_type(program, method) == object { found } else { parts },
                thrown,
            );
        }
        Some(hub)
    }
}
