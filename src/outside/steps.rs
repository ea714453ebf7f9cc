//! The parts of a model that go beyond one mix: its steps, which have their own, and its cases, which depend on
//! the objects that the call gets.

use super::library::{Call, CallId};
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Case, Maker, Model, Root};
use crate::program::{Answer, TypeId};

impl<'p> Outside<'p, '_> {
    /// Gives each step a call of its own, beside the whole one. It has the same operands, and no result.
    pub(super) fn add_steps(&mut self, whole: CallId, model: &'p Model) {
        for step in &model.steps {
            let Call { site, proto, .. } = *self.call(whole);
            if step.key.is_some_and(|key| usize::from(key) >= proto.parameters.len()) {
                continue;
            }
            let (index, call) =
                (self.heap.sites[site.index()].library.len(), CallId::new(self.library.calls.len()));
            self.add_step(whole);
            let (model, result, freedom) = (Some(step), SetId::EMPTY, Freedom::Modelled);
            self.library.calls.push(Call { index, model, result, freedom, ..self.call(whole).clone() });
            self.apply_model(call, step);
            self.effects(call).never_null = true;
        }
    }

    /// A step that has no model, and so far does nothing.
    pub(super) fn add_step(&mut self, whole: CallId) -> &mut LibraryCall<'p> {
        let Call { site, receivers, .. } = *self.call(whole);
        let library = &mut self.heap.sites[site.index()].library;
        library.reserve_exact(1);
        library.push_mut(LibraryCall { receivers, is_step: true, never_null: true, ..LibraryCall::default() })
    }

    /// The positions of the operands that do not join the mix. The receiver decides whether a change is made at all.
    pub(super) fn unused_operands(&self, call: CallId, model: &Model) -> u32 {
        let Some(used) = &model.operands else { return 0 };
        let changes = !(model.writes.is_empty() && model.moves.is_empty() && model.calls.is_empty());
        let receiver = self.call(call).receivers.map(|_| changes || used.contains(&Root::Receiver));
        let arguments = (0..=u8::MAX).map(|index| used.contains(&Root::Argument(index)));
        (0..u32::BITS)
            .zip(receiver.into_iter().chain(arguments))
            .map(|(at, is_used)| u32::from(!is_used) << at)
            .sum()
    }

    pub(super) fn watch_cases(&mut self, call: CallId, model: &'p Model) {
        for case in &model.cases {
            for place in &case.when {
                let objects = self.objects_at(call, place);
                if !self.is_inert(objects) {
                    self.hook(objects, Hook::Case(call, case));
                }
            }
        }
    }

    pub(super) fn try_case(&mut self, call: CallId, case: &'p Case, object: ObjectId) {
        let key = (call, std::ptr::from_ref(case));
        if self.library.met.contains(&key) || !self.meets(object, case) {
            return;
        }
        self.library.met.insert(key);
        let (thrown, effects) = (self.classes_thrown(&case.adds), self.effects(call));
        effects.throws.extend(thrown);
        effects.gap = effects.gap.or(case.adds.gap.as_deref());
        self.apply_places(call, &case.adds);
        if case.adds.unknown {
            self.free(call, Freedom::Contents);
        }
    }

    fn meets(&self, id: ObjectId, case: &Case) -> bool {
        let (program, object) = (self.program, self.heap.object(id));
        let mut classes = case.classes.iter().filter_map(|class| program.symbols.find_type(class));
        let is_below = |below: TypeId, above: TypeId| program.is_subtype(below, above) == Answer::Yes;
        let by = |maker: Maker| case.makers.contains(&maker);
        match object.kind {
            ObjectKind::Made if self.heap.class_of(id).is_some() => {
                by(Maker::Program) && classes.any(|class| is_below(object.ty, class))
            }
            ObjectKind::Made => {
                by(Maker::Library) && object.has_contents && classes.any(|class| is_below(object.ty, class))
            }
            ObjectKind::Modelled => {
                by(Maker::Library)
                    && classes.any(|class| is_below(object.ty, class) || is_below(class, object.ty))
            }
            ObjectKind::Opaque => by(Maker::Unknown) && !self.framework.stand_ins.contains_key(&id),
            ObjectKind::Pool => {
                let is_extended = |class| {
                    program
                        .subclasses(class)
                        .iter()
                        .any(|own| is_below(program.classes[own.index()].ty, class))
                };
                by(Maker::Library) || by(Maker::Unknown) || classes.any(is_extended)
            }
            _ => false,
        }
    }
}
