//! The program's own collections, in the hands of a generic model.
//!
//! The library gets at their elements through their overrides, and through the iterators, views, entries and
//! arrays that those return: their *parts*.

use hashbrown::HashSet;

use super::Facts;
use super::library::{Call, Freedom};
use super::values::any;
use crate::certificate::{Kind, Maker, ObjectId, Objects, Part, ProcedureId};
use crate::policy::{Root, vouches_for};
use crate::program::MethodId;
use crate::program::types::{name_of, parameter_types, result_type};

impl Facts<'_> {
    /// The call uses the overrides of a container. If it `changes` it, then also through its parts. False if the
    /// object is no such container.
    pub(super) fn ask(&mut self, call: &mut Call, container: ObjectId, changes: bool) -> bool {
        if self.info(container).class.and_then(|class| self.program.container_protocol(class)).is_none() {
            return false;
        }
        let (mut pending, mut seen): (_, HashSet<_>) = (vec![container], HashSet::from([container]));
        let (mut parts, mut callees) = (Objects::new(), Vec::new());
        while let Some(part) = pending.pop() {
            self.add(&mut parts, &[part]);
            let inner = self.parts_of(call, part, &mut callees);
            pending.extend(inner.into_iter().filter(|&id| seen.insert(id)));
        }
        let (mut operands, mut elements) =
            (call.effects.receivers.clone(), self.load(&parts, &Part::Contents));
        let held = self.load(&operands, &Part::Contents);
        self.add(&mut elements, &held);
        for (objects, ty) in self.operands_at(call, &Root::Arguments) {
            self.add(&mut operands, &objects);
            let held = if ty == self.types.object { objects } else { self.load(&objects, &Part::Contents) };
            self.add(&mut elements, &held);
        }
        for (method, callee) in callees {
            let each = parameter_types(self.program, method).map(|ty| {
                let is_element = ty == self.types.object;
                // `equals` gets another collection.
                let takes_operands = !is_element || name_of(self.program, method) == "equals";
                let mut given = if takes_operands { self.cast(&operands, ty) } else { Objects::new() };
                self.add(&mut given, if is_element { &elements } else { &[] });
                any(given)
            });
            let arguments: Vec<_> = each.collect();
            self.pass(callee, &arguments, false);
            call.effects.callbacks.push(callee);
        }
        if changes {
            self.store(&parts, &Part::Contents, &elements);
        }
        call.effects.reads.push((parts.clone(), Part::Contents));
        call.effects.writes.push((parts, if changes { Part::Contents } else { Part::Position }));
        true
    }

    /// What the overrides of one part lead to. The elements that they give must be among its contents.
    fn parts_of(
        &mut self,
        call: &mut Call,
        part: ObjectId,
        callees: &mut Vec<(MethodId, ProcedureId)>,
    ) -> Objects {
        let (program, info, mut parts) = (self.program, self.info(part), Objects::new());
        let class = info.class.filter(|&class| program.is_container(class));
        let Some((class, methods)) = class.zip(class.and_then(|class| program.container_protocol(class)))
        else {
            if class.is_some() || matches!(info.kind, Kind::Pool | Kind::Opaque(Maker::Any | Maker::Java)) {
                call.free(Freedom::Contents);
            }
            return parts;
        };
        for method in methods {
            if program.methods[method.index()].code.is_none() {
                if !self.binding.method(method).is_some_and(vouches_for) {
                    call.effects.gap.get_or_insert("may call back a native method");
                }
                continue;
            }
            let callee = self.target(method, Some(part), false);
            callees.push((method, callee));
            let result = self.take_results(callee, &mut call.thrown).objects;
            if result_type(program, method) == self.types.object {
                self.store(&[part], &Part::Contents, &result);
            } else {
                self.add(&mut parts, &result);
            }
        }
        if let Some(entry) = program.entry_type(class) {
            let entries = self.cast(&Objects::from_slice(self.held(part, &Part::Contents)), entry);
            self.add(&mut parts, &entries);
        }
        let elements = self.load(&parts, &Part::Contents);
        self.store(&[part], &Part::Contents, &elements);
        parts
    }
}
