//! `addSuppressed` by reflection, which Kotlin's `use` keeps for old devices.
//!
//! Kotlin picks it from all the methods of `Throwable`, so its name is not known. But only three of those accept one exception.

use super::callbacks::Need;
use super::library::CallId;
use super::lookups::{Lookup, Owner};
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Reach, Reflected, Reflection, Root};

const TAKE_AN_EXCEPTION: [&str; 3] = ["addSuppressed", "initCause", "equals"];

impl<'p> Outside<'p, '_> {
    /// Does all that those three may, if the call runs a method of `Throwable` on one argument. False if it is another call.
    pub(super) fn suppress(&mut self, call: CallId, lookup: Lookup<'p>) -> bool {
        let class = [self.program.symbols.descriptor(self.types.throwable)];
        let is_plain =
            |name| self.binding.reflected(&class, true, Some(name), None) == Reflected::UnknownCode;
        let applies = self.reflection(call) == Some(Reflection::Invoke)
            && (lookup.kind, lookup.owner) == (Reflection::Method, Owner::Exact(self.types.throwable))
            && (lookup.name, lookup.is_declared) == (None, false)
            && self.array_length(call, 2) == Some(1)
            && TAKE_AN_EXCEPTION.into_iter().all(is_plain);
        if applies {
            let (receivers, given) = (self.root(call, &Root::Argument(0)), self.elements_of(call, 1));
            let (kept, result) =
                (Touch { objects: receivers, part: Part::Contents(Some(Key::Data)) }, self.call(call).result);
            self.hook(given, Hook::Suppressed(call));
            self.heap.for_each(receivers, Rule::Store(kept.part, given));
            self.effects(call).writes.push(kept);
            self.effects(call).catches = true;
            let made = self.made_by(call);
            [receivers, made].into_iter().for_each(|objects| self.heap.copy(objects, result));
            // The program may override two of them, and `initCause` prints the cause that it refuses.
            let reached = self.temporary(call);
            [receivers, given].into_iter().for_each(|objects| self.heap.copy(objects, reached));
            self.heap.for_each(reached, Rule::Load(Part::CONTENTS, reached));
            self.add_read(call, Touch { objects: reached, part: Part::Reachable(Reach::Contents) });
            self.hook(reached, Hook::CallBack(call, Need::Now(None), given, result));
        }
        applies
    }

    /// With any other argument, it may be another method.
    pub(super) fn expect_exception(&mut self, call: CallId, given: ObjectId) {
        if !self.heap.is_throwable(self.heap.object(given).ty) {
            self.give_up_on(call);
        }
    }
}
