//! What pooling a library object must not hide: the model of its own class, and the class that it names.

use hashbrown::{HashMap, HashSet};

use super::calls::RequestId;
use super::library::CallId;
use super::solver::Solver;
use super::{ObjectId, ObjectKind};
use crate::policy::Model;
use crate::program::{ClassId, MethodRef, TypeId};

#[derive(Default)]
pub(super) struct Pooled {
    /// The library classes of the pooled objects.
    types: HashSet<TypeId>,
    /// The same, under each of their supertypes.
    below: HashMap<TypeId, Vec<TypeId>>,
    /// The calls that leave the program on the pool, each with how many classes it has been tried on.
    calls: Vec<(RequestId, usize)>,
    /// The program's classes that pooled `Class` objects name.
    named: Vec<ClassId>,
    /// The calls that may initialize those, likewise.
    initializing: Vec<(CallId, usize)>,
}

impl Solver<'_> {
    pub(super) fn note_pooled(&mut self, id: ObjectId) {
        let (program, object) = (self.program, &self.objects[id.index()]);
        if let ObjectKind::Class(ty) = object.kind {
            self.pooled.named.extend(program.class_of(ty));
        }
        let ty = self.class_of(id).map_or(object.ty, |class| program.library_superclass(class));
        if self.pooled.types.insert(ty) {
            program
                .supertypes(ty)
                .into_iter()
                .for_each(|above| self.pooled.below.entry(above).or_default().push(ty));
        }
    }

    pub(super) fn leave_on_the_pool(&mut self, request: RequestId) {
        self.pooled.calls.push((request, 0));
    }

    pub(super) fn initialize_pooled(&mut self, call: CallId) {
        self.pooled.initializing.push((call, 0));
    }

    /// Brings those calls up to date with the pool. Tells whether that added anything.
    pub(super) fn look_behind_the_pool(&mut self) -> bool {
        let mut notable: HashMap<(MethodRef, usize), Vec<TypeId>> = HashMap::new();
        let mut added = Vec::new();
        for (request, tried) in &mut self.pooled.calls {
            let method = self.calls.requests[request.index()].method;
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
            let this = self.call_library(request, ty);
            self.insert(this, ObjectId::POOL);
        }
        initialized.iter().for_each(|&(call, class)| self.initialize(call, class));
        !(added.is_empty() && initialized.is_empty())
    }
}
