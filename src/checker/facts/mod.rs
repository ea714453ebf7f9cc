//! The side facts: that the claimed objects, targets, exceptions, constants and nullness cover every run.
//!
//! Nothing here knows a level. What the pass learns of each instruction stays in a [`Trace`], for the typing.

mod callbacks;
mod calls;
mod code;
mod constructors;
mod containers;
mod heap;
mod library;
mod models;
mod outside;
mod raises;
mod reflection;
mod trace;
mod values;

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

pub use heap::{Info, kind_of_state};
pub use trace::*;
pub use values::integer;

use super::Log;
use crate::certificate::{self, Kind, ObjectId, Origin, Procedure, ProcedureId};
use crate::policy::{Binding, Constants, MethodEntries, Signature};
use crate::program::types::{Types, name_of};
use crate::program::{Code, MethodId, Program, TypeId};

/// The pass over the side facts, and then what it has established.
pub struct Facts<'a> {
    pub program: &'a Program,
    pub binding: &'a Binding<'a>,
    pub types: Types,
    pub claims: certificate::Facts,
    pub log: Log,
    /// By object.
    pub objects: Vec<Info>,
    /// The procedures that the entry points reach, in the order they were found.
    pub reached: Vec<ProcedureId>,
    /// By procedure. None for those that are not reached.
    pub traces: Vec<Option<Trace<'a>>>,
    /// The procedures that outside code calls, each with the class initializers that may run first.
    pub roots: BTreeMap<ProcedureId, Vec<ProcedureId>>,
    /// The objects that the caller of the entry points can get at.
    pub exposed: HashSet<ObjectId>,
    /// The policy's `from` conditions.
    pub origins: Vec<&'a Constants>,
    entry_points: Vec<MethodId>,
    by_name: HashMap<(Kind, TypeId, Origin), ObjectId>,
    copies: HashMap<MethodId, Vec<ProcedureId>>,
    outside: outside::Outside,
    known: calls::Known<'a>,
    heap: heap::Known,
}

impl<'a> Facts<'a> {
    /// `claims` must be well formed.
    pub fn new(
        program: &'a Program,
        binding: &'a Binding<'a>,
        claims: certificate::Facts,
        entry_points: &[MethodId],
    ) -> Self {
        let mut copies: HashMap<MethodId, Vec<ProcedureId>> = HashMap::new();
        for (id, procedure) in (0..).zip(&claims.procedures) {
            procedure
                .method
                .into_iter()
                .for_each(|method| copies.entry(MethodId(method)).or_default().push(id));
        }
        let mut facts = Facts {
            program,
            binding,
            types: Types::of(program),
            log: Log::default(),
            objects: Vec::new(),
            reached: Vec::new(),
            traces: claims.procedures.iter().map(|_| None).collect(),
            roots: BTreeMap::new(),
            exposed: HashSet::new(),
            origins: binding.policy.origins(),
            entry_points: entry_points.to_vec(),
            by_name: HashMap::new(),
            copies,
            outside: outside::Outside::new(program, entry_points),
            known: calls::Known::new(program),
            heap: heap::Known::default(),
            claims,
        };
        facts.read_objects();
        facts
    }

    /// Checks each procedure that the entry points reach, once, and then the heap.
    pub fn check(&mut self) {
        if let Some(class) = self.program.app.iter().flat_map(|app| &app.missing).next() {
            self.log
                .refuse("gap", || format!("the manifest declares {class}, but the app does not define it"));
        }
        self.enter();
        let mut next = 0;
        while next < self.reached.len() {
            self.check_procedure(self.reached[next]);
            next += 1;
            if next == self.reached.len() {
                self.log.procedure = None;
                self.supply_unwritten_statics();
                self.fill_inputs();
            }
        }
        self.expose();
        self.check_heap();
    }

    pub fn check_procedure(&mut self, id: ProcedureId) {
        (self.log.procedure, self.log.point) = (Some(id), 0);
        let trace = match self.method(id) {
            Some((method, code)) => self.check_code(id, method, code),
            None => self.check_hub(id),
        };
        self.traces[id as usize] = Some(trace);
    }

    /// Has the procedure checked, if it has not been.
    fn reach(&mut self, id: ProcedureId) {
        if self.traces[id as usize].is_none() {
            self.traces[id as usize] = Some(Trace::default());
            self.reached.push(id);
        }
    }

    pub fn procedure(&self, id: ProcedureId) -> &Procedure {
        &self.claims.procedures[id as usize]
    }

    fn claim(&mut self, id: ProcedureId) -> &mut Procedure {
        &mut self.claims.procedures[id as usize]
    }

    /// The procedure that is being checked.
    fn current(&self) -> ProcedureId {
        self.log.procedure.expect("instructions are checked within a procedure")
    }

    /// None for a hub.
    pub fn method(&self, id: ProcedureId) -> Option<(MethodId, &'a Code)> {
        let method = MethodId(self.procedure(id).method?);
        Some((method, self.program.methods[method.index()].code.as_ref()?))
    }

    /// What the policy says of the procedure's method.
    pub fn entries(&self, id: ProcedureId) -> Option<&'a MethodEntries> {
        self.binding.method(self.method(id)?.0)
    }

    /// Likewise, if it is for each call to apply.
    pub fn entries_for_callers(&self, id: ProcedureId) -> Option<&'a MethodEntries> {
        self.entries(id).filter(|_| !self.procedure(id).checks_its_calls)
    }

    /// The declared signature that its body must have.
    pub fn signature(&self, id: ProcedureId) -> Option<&'a Signature> {
        self.procedure(id).signature.and_then(|index| self.entries(id)?.signatures.get(index as usize))
    }

    pub fn is_initializer(&self, id: ProcedureId) -> bool {
        self.method(id).is_some_and(|(method, _)| name_of(self.program, method) == "<clinit>")
    }

    /// Each reached procedure with its trace.
    pub fn each_trace(&self) -> impl Iterator<Item = (ProcedureId, &Trace<'a>)> {
        self.reached.iter().map(|&id| (id, self.trace(id)))
    }

    pub fn trace(&self, id: ProcedureId) -> &Trace<'a> {
        self.traces[id as usize].as_ref().expect("whatever is called has been reached")
    }

    /// Every call that leaves the program.
    pub fn library_calls(&self) -> impl Iterator<Item = &Library<'a>> {
        self.each_trace().flat_map(|(_, trace)| trace.sites()).flat_map(|(_, site)| &site.library)
    }

    /// How many methods of the input were reached.
    pub fn methods(&self) -> usize {
        let is_read = |method: &MethodId| {
            !self.program.classes[self.program.methods[method.index()].class.index()].generated
        };
        let methods = self.reached.iter().filter_map(|&id| Some(self.method(id)?.0));
        methods.filter(is_read).collect::<HashSet<_>>().len()
    }

    /// The type that a well-formed claim names.
    fn named(&self, class: &str) -> TypeId {
        self.program.symbols.find_type(class).expect("the certificate's form was checked")
    }
}
