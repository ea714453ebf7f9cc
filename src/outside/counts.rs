//! When a size or a position is data.
//!
//! What is added to a collection only decides its size. But a number can also become the size, as in `nCopies(n, x)`,
//! and then `size` gives it back. This decides channels, never levels.

use super::Outside;
use super::library::{Call, CallId};
use crate::adjacency::Adjacency;
use crate::body::Known;
use crate::heap::*;
use crate::program::TypeId;

impl Outside<'_, '_> {
    pub(super) fn is_count(&self, ty: TypeId) -> bool {
        matches!(self.program.symbols.descriptor(ty), "I" | "J")
    }

    /// Makes the first operand data for each call that only decides and gives a number, if a number may have shaped it.
    pub(super) fn count_as_data(&mut self) {
        let mut calls: Vec<CallId> = (0..self.library.calls.len()).map(CallId::new).collect();
        calls
            .retain(|&call| self.effects(call).data.is_some() && self.is_count(self.call(call).proto.result));
        let is_shaped = if calls.is_empty() { Vec::new() } else { self.shaped_by_numbers() };
        for call in calls {
            let Call { receivers, arguments, .. } = self.call(call);
            let Some(objects) = receivers.or(arguments.first().copied()) else { continue };
            if self.heap.members(objects).iter().any(|id| is_shaped[id.index()]) {
                self.effects(call).data.iter_mut().for_each(|data| data.push((0, objects)));
            }
        }
    }

    /// By object: it is not just filled an element at a time, or is copied from or a view of one that is not.
    fn shaped_by_numbers(&self) -> Vec<bool> {
        let heap = &self.heap;
        let is_unseen = |object: &Object| {
            let is_array = self.program.element_type(object.ty).is_some();
            let is_outside = object.pooled || object.origin.is_none() || object.kind == ObjectKind::Opaque;
            object.has_contents && (is_outside || is_array && object.length.is_none())
        };
        let mut starts: Vec<u32> =
            (0..).zip(&heap.objects).filter(|pair| is_unseen(pair.1)).map(|pair| pair.0).collect();
        let mut edges = Vec::new();
        let unpooled = |set: SetId| heap.members(set).iter().filter(|&&id| !heap.object(id).pooled);
        for (node, (id, call)) in
            (heap.objects.len() as u32..).zip((0..).map(CallId).zip(&self.library.calls))
        {
            let effects = &heap.sites[call.site.index()].library[call.index];
            let written = effects.writes.iter().chain(effects.shares.iter().map(|share| &share.1));
            let before = edges.len();
            for set in written.map(|touch| touch.objects).chain(effects.made) {
                edges.extend(unpooled(set).map(|object| (node, object.0)));
            }
            if edges.len() == before {
                continue;
            }
            let mut parameters = call.proto.parameters.iter().enumerate();
            let takes_number = parameters
                .any(|(index, &ty)| self.is_count(ty) && self.constant_argument(id, index) == Known::Varying);
            match &effects.data {
                Some(data) if !(takes_number || effects.is_unknown || effects.asks) => {
                    let sources = data
                        .iter()
                        .map(|moved| moved.1)
                        .chain(effects.shares.iter().map(|share| share.0.objects));
                    edges.extend(sources.flat_map(|set| heap.members(set)).map(|object| (object.0, node)));
                }
                _ => starts.push(node),
            }
        }
        Adjacency::new(heap.objects.len() + self.library.calls.len(), edges.iter().copied()).reachable(starts)
    }
}
