//! The proxies that a trusted gap makes. A call on one is unknown code, even if the program has classes of that interface.

use hashbrown::HashSet;

use super::Outside;
use super::library::CallId;
use crate::heap::*;
use crate::program::{InvokeKind, TypeId};

#[derive(Default)]
pub(super) struct Proxies {
    /// What each call that makes one returns: it, and all that it holds.
    made: Vec<SetId>,
    /// The interfaces to which one of those has been cast.
    casts: Vec<TypeId>,
    /// The calls that have been given each, by its position in `made`.
    answered: HashSet<(RequestId, usize)>,
}

impl Outside<'_, '_> {
    pub(super) fn note_proxy(&mut self, call: CallId) {
        let (class, name) = self.named(call);
        if name == "newProxyInstance"
            && self.program.symbols.descriptor(class) == "Ljava/lang/reflect/Proxy;"
            && !self.is_guessed(call)
        {
            self.proxies.made.push(self.call(call).result);
        }
    }

    pub(super) fn note_cast_of_proxy(&mut self, object: ObjectId, ty: TypeId) {
        let is_proxy = object != ObjectId::POOL
            && self.proxies.made.iter().any(|&made| self.heap.members(made).contains(&object));
        self.proxies.casts.extend(is_proxy.then_some(ty));
    }

    /// Lets the proxies answer each call on an interface that one is cast to, or whose `Class` the program has.
    /// They may have been pooled, so the receivers of a call do not show them. Says whether there was a new call.
    pub(super) fn answer_by_proxies(&mut self) -> bool {
        if self.proxies.made.is_empty() {
            return false;
        }
        let (program, before) = (self.program, self.proxies.answered.len());
        let named = self.heap.objects.iter().filter_map(|object| match object.kind {
            ObjectKind::Class(ty) => Some(ty),
            _ => None,
        });
        let interfaces =
            named.chain(self.proxies.casts.iter().copied()).filter(|&ty| program.may_be_interface(ty));
        let interfaces: HashSet<TypeId> = interfaces
            .flat_map(|ty| program.supertypes(ty))
            .filter(|&ty| program.class_of(ty).is_some())
            .collect();
        for request in (0..self.heap.requests.len()).map(RequestId::new) {
            let Request { method, kind, ref arguments, .. } = self.heap.requests[request.index()];
            let named = program.symbols.method(method).class;
            if kind != InvokeKind::Interface
                || !interfaces.contains(&named)
                || !matches!(arguments, Arguments::Operands(_))
            {
                continue;
            }
            for (index, made) in self.proxies.made.clone().into_iter().enumerate() {
                if self.proxies.answered.insert((request, index)) {
                    let call = self.way_out(request, Exit::Library(named));
                    self.call(call).receivers.into_iter().for_each(|this| self.heap.copy(made, this));
                }
            }
        }
        self.proxies.answered.len() > before
    }
}
