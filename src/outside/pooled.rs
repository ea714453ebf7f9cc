//! What pooling an object must not hide: its overrides, the model of its own class, and the class that it names.

use hashbrown::{HashMap, HashSet};

use super::Outside;
use super::library::CallId;
use crate::heap::{Exit, ObjectId, ObjectKind, RequestId};
use crate::policy::Model;
use crate::program::{ClassId, MethodRef, TypeId};

#[derive(Default)]
pub(super) struct Pooled {
    /// The classes of the pooled objects, and the library classes that they extend.
    types: HashSet<TypeId>,
    /// The library classes among those, under each of their supertypes.
    below: HashMap<TypeId, Vec<TypeId>>,
    /// The calls that leave the program on the pool, each with how many classes it has been tried on.
    pub calls: Vec<(RequestId, usize)>,
    /// The program's classes that pooled `Class` objects name.
    named: Vec<ClassId>,
    /// The calls that may initialize those, likewise.
    pub initializing: Vec<(CallId, usize)>,
}

impl Outside<'_, '_> {
    pub(super) fn note_pooled(&mut self, id: ObjectId) {
        let (program, class, mut ty) = (self.program, self.heap.class_of(id), self.heap.object(id).ty);
        if let ObjectKind::Class(named) = self.heap.object(id).kind {
            self.pooled.named.extend(program.class_of(named));
        } else if let Some(class) = class {
            // The caller has the pool, and so may have this object.
            self.offer(id);
            let is_idle =
                self.is_closed && program.overrides(class).is_empty() && !self.callbacks.goes_by_name;
            if self.pooled.types.insert(ty) && !is_idle {
                self.extend_callbacks(class);
            }
            ty = program.library_superclass(class);
        }
        if program.class_of(ty).is_none() && self.pooled.types.insert(ty) {
            program
                .supertypes(ty)
                .into_iter()
                .for_each(|above| self.pooled.below.entry(above).or_default().push(ty));
        }
    }

    /// Brings the calls on the pool up to date with it. Tells whether that added anything.
    pub(super) fn look_behind_the_pool(&mut self) -> bool {
        let (mut notable, mut added) = (HashMap::<(MethodRef, usize), Vec<TypeId>>::new(), Vec::new());
        for (request, tried) in &mut self.pooled.calls {
            let method = self.heap.requests[request.index()].method;
            let below = self
                .pooled
                .below
                .get(&self.program.symbols.method(method).class)
                .map_or(&[][..], |types| types);
            let types = notable.entry((method, *tried)).or_insert_with(|| {
                let mut seen = HashSet::new();
                let mut is_new =
                    |model: &Model| model.outlasts_its_call() && seen.insert(std::ptr::from_ref(model));
                below[*tried..]
                    .iter()
                    .copied()
                    .filter(|&ty| self.binding.model(ty, method).is_some_and(&mut is_new))
                    .collect()
            });
            added.extend(types.iter().map(|&ty| (*request, ty)));
            *tried = below.len();
        }
        let mut initialized = Vec::new();
        for (call, tried) in &mut self.pooled.initializing {
            initialized.extend(self.pooled.named[*tried..].iter().map(|&class| (*call, class)));
            *tried = self.pooled.named.len();
        }
        for &(request, ty) in &added {
            let call = self.way_out(request, Exit::Library(ty));
            self.call(call).receivers.into_iter().for_each(|this| self.heap.insert(this, ObjectId::POOL));
        }
        initialized.iter().for_each(|&(call, class)| self.initialize(call, class));
        !(added.is_empty() && initialized.is_empty())
    }
}
