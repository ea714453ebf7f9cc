//! The program's own collections, in the hands of a model.
//!
//! The library gets at their elements through their overrides, and through the iterators, views, entries and arrays
//! that those return: their *parts*. Generic code does nothing else with them, so it need not be unknown code.

use hashbrown::HashMap;

use super::library::CallId;
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::Root;
use crate::program::Answer;
use crate::program::types::{name_of, parameter_types, result_type};

#[derive(Default)]
pub(super) struct Containers {
    /// The first parameter of each is for elements, and the second for the operands of a call. It returns parts.
    hubs: HashMap<ObjectId, Option<ProcedureId>>,
    /// For a call, and whether it changes them: the containers and parts that it has.
    parts: HashMap<(CallId, bool), SetId>,
    /// The elements that a call has.
    elements: HashMap<CallId, SetId>,
}

impl Outside<'_, '_> {
    /// Lets the call use the overrides of a container. If it `changes` it, then also through its parts. False if the
    /// object is no such container.
    pub(super) fn ask(&mut self, call: CallId, container: ObjectId, changes: bool) -> bool {
        let hub =
            self.containers.hubs.get(&container).copied().unwrap_or_else(|| self.container_hub(container));
        let Some(hub) = *self.containers.hubs.entry(container).or_insert(hub) else { return false };
        let (parts, elements) = (self.parts_at(call, changes), self.elements_at(call));
        let Procedure { ref parameters, returned, thrown, .. } = *self.heap.procedure(hub);
        let (given, others, thrown_by_call) = (parameters[0], parameters[1], self.call(call).thrown);
        self.effects(call).asks = true;
        // It may give null for its iterator, or more elements than its size.
        self.may_fail(call);
        self.heap.insert(parts, container);
        self.heap.copy(returned, parts);
        if self.add_callback(call, hub) {
            self.heap.copy(elements, given);
            self.operands(call).into_iter().for_each(|(objects, _)| self.heap.copy(objects, others));
            self.heap.copy(thrown, thrown_by_call);
        }
        true
    }

    pub(super) fn use_part(&mut self, call: CallId, part: ObjectId, changes: bool) {
        if !self.heap.class_of(part).is_some_and(|class| self.program.is_container(class)) {
            self.know(call, part);
            // An iterator that the program makes of a library class, such as a Scanner, does more than iterate.
            let (Object { kind, ty, .. }, program) = (*self.heap.object(part), self.program);
            let iterator = program.symbols.find_type("Ljava/util/Iterator;");
            if kind == ObjectKind::Made
                && iterator.is_some_and(|above| program.is_subtype(ty, above) == Answer::Yes)
            {
                self.free(call, Freedom::Contents);
            }
        } else if !self.ask(call, part, changes) {
            self.free(call, Freedom::Contents);
        }
    }

    fn elements_at(&mut self, call: CallId) -> SetId {
        self.containers.elements.get(&call).copied().unwrap_or_else(|| {
            let (elements, receivers) = (self.temporary(call), self.root(call, &Root::Receiver));
            self.heap.for_each(receivers, Rule::Load(Part::CONTENTS, elements));
            for (objects, ty) in self.operands_at(call, &Root::Arguments) {
                let is_element = ty == self.types.object;
                self.heap.for_each(
                    objects,
                    if is_element { Rule::Copy(elements) } else { Rule::Load(Part::CONTENTS, elements) },
                );
            }
            *self.containers.elements.entry(call).or_insert(elements)
        })
    }

    fn parts_at(&mut self, call: CallId, changes: bool) -> SetId {
        self.containers.parts.get(&(call, changes)).copied().unwrap_or_else(|| {
            let (objects, elements) = (self.temporary(call), self.elements_at(call));
            self.hook(objects, Hook::Part(call, changes));
            self.heap.for_each(objects, Rule::Load(Part::CONTENTS, elements));
            self.add_read(call, Touch::contents(objects));
            self.effects(call)
                .writes
                .push(Touch { objects, part: if changes { Part::CONTENTS } else { Part::Position } });
            if changes {
                self.heap.for_each(objects, Rule::Store(Part::CONTENTS, elements));
            }
            *self.containers.parts.entry((call, changes)).or_insert(objects)
        })
    }

    /// Calls the overrides of one container. The elements that they give are its contents.
    fn container_hub(&mut self, container: ObjectId) -> Option<ProcedureId> {
        let (program, object, class) = (self.program, self.types.object, self.heap.class_of(container)?);
        let (methods, hub) = (program.container_protocol(class)?, self.hub_for(container, 2));
        self.heap.procedures[hub.index()].is_inlined = true;
        let Procedure { ref parameters, returned: parts, thrown, .. } = *self.heap.procedure(hub);
        let (given, others, found) = (parameters[0], parameters[1], self.heap.new_set(Holder::Shared));
        self.heap.store(container, Part::CONTENTS, found);
        self.heap.for_each(parts, Rule::Load(Part::CONTENTS, found));
        if let Some(entry) = program.entry_type(class) {
            let contents = self.heap.slot(container, Slot::Contents);
            self.heap.cast(contents, parts, entry);
        }
        for method in methods {
            let Some(callee) = self.heap.add_target(hub, method, container) else { continue };
            let parameters = self.heap.procedure(callee).parameters.clone();
            for (set, ty) in parameters.into_iter().zip(parameter_types(program, method)).skip(1) {
                // `equals` gets another collection.
                self.heap.cast(
                    if ty != object || name_of(program, method) == "equals" { others } else { SetId::EMPTY },
                    set,
                    ty,
                );
                self.heap.copy(if ty == object { given } else { SetId::EMPTY }, set);
            }
            self.heap.take_results(
                callee,
                if result_type(program, method) == object { found } else { parts },
                thrown,
            );
        }
        Some(hub)
    }
}
