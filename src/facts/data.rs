//! What counts as a flow of data, and what only decides something, as a branch does.
//!
//! What an object of the program holds has levels of its own. So a secret in the reference to it has only picked the
//! object, and is no data for what is read or written through it. This decides channels, never levels.

use super::{Cause, Facts};
use crate::adjacency::Adjacency;
use crate::body::{Value, ValueId};
use crate::heap::{LibraryCall, Object, ObjectId, ObjectKind, Part, ProcedureId, SetId, Slot, Touch};
use crate::outside::{is_decoded, is_handle};
use crate::policy::{MethodEntries, Port, Reach, declared_levels, operands_at};
use crate::program::operands::call_proto;
use crate::program::types::{has_receiver, name_of, parameter_types, result_type};
use crate::program::{Op, TypeId};

impl LibraryCall<'_> {
    /// The operands that it moves, if the others only decide. The elements of the program's own collections are data,
    /// wherever their parts keep them.
    fn moved(&self) -> Option<&[(u8, SetId)]> {
        self.data.as_deref().filter(|data| data.is_empty() || !self.asks)
    }

    pub fn takes_as_data(&self, operand: usize) -> bool {
        self.moved().is_none_or(|data| data.iter().any(|&(moved, _)| operand == usize::from(moved)))
    }

    pub fn reads_as_data(&self, touch: Touch) -> bool {
        let is_moved =
            |&(_, objects): &(u8, _)| objects == touch.objects && matches!(touch.part, Part::Contents(_));
        self.moved().is_none_or(|data| data.iter().any(is_moved))
    }

    /// Whether it is a framework's and changes its receiver, if it has one. The reference only picks what is changed.
    pub fn changes_receiver(&self) -> bool {
        self.detached
            && (!self.shares.is_empty()
                || self.writes.iter().any(|touch| Some(touch.objects) == self.receivers))
    }
}

/// Whether an exception has what decides it as data. The library's and the machine's quote it in their messages.
pub fn carries_data(cause: Cause, op: Op) -> bool {
    match cause {
        Cause::Explicit | Cause::Callee | Cause::Library(_) => true,
        Cause::Operand(_) => matches!(op, Op::ArrayGet { .. } | Op::ArrayPut { .. } | Op::NewArray { .. }),
        _ => false,
    }
}

impl Facts<'_> {
    /// What the callbacks of a model that only decides give back is no data, but for those by which a collection of the program's
    /// takes and gives its elements.
    pub fn only_compares(&self, call: &LibraryCall, callee: ProcedureId) -> bool {
        let Some(data) = &call.data else { return false };
        let procedure = &self.heap.procedures[callee.index()];
        let moves_elements = match &procedure.method {
            Some(copy) => {
                (call.asks || call.is_unknown)
                    && !matches!(
                        name_of(self.program, copy.id),
                        "equals" | "hashCode" | "compareTo" | "toString"
                    )
            }
            None => call.is_unknown && !procedure.calls_pool_back,
        };
        data.is_empty() || !moves_elements
    }

    /// Whether a bound on the procedure's exceptions looks into one with this cause. A signature bounds that the library
    /// throws, and a sink also what it says.
    pub fn escapes_as_data(&self, id: ProcedureId, cause: Cause) -> bool {
        let mut sinks = self.heap.procedures[id.index()].entries.iter().flat_map(|entries| &entries.sinks);
        matches!(cause, Cause::Explicit | Cause::Callee) || sinks.any(|sink| sink.port == Port::Exception)
    }

    /// Whether the object is handed over to be called, so that what it leads to is not sent with it.
    pub fn is_only_called(&self, id: ObjectId, reach: Reach) -> bool {
        let Object { kind, ty, .. } = *self.heap.object(id);
        reach == Reach::Fields && kind == ObjectKind::Made && is_handle(self.program, self.binding, ty)
    }
}

/// Which references say no more than *which* object they are.
pub struct Selection<'f, 'p> {
    facts: &'f Facts<'p>,
    /// By object: its reference can stand for data.
    is_data: Vec<bool>,
}

impl<'f, 'p> Selection<'f, 'p> {
    pub fn new(facts: &'f Facts<'p>) -> Self {
        let heap = &facts.heap;
        // What a library object holds, the program has put there, and so has levels of its own.
        let may_be_own = |&(_, ty): &(SetId, TypeId)| {
            let innermost = std::iter::successors(Some(ty), |&ty| facts.program.element_type(ty)).last();
            !heap.is_closed
                || innermost
                    .is_some_and(|ty| ty == facts.types.object || facts.program.class_of(ty).is_some())
        };
        let given = given_sets(facts).into_iter().filter(may_be_own);
        let given: Vec<u32> = given.flat_map(|(set, _)| heap.members(set)).map(|id| id.0).collect();
        // What the policy says of an object, it says of all that the object leads to.
        let holdings: Vec<(u32, u32)> = heap.holdings().map(|(holder, held)| (holder.0, held.0)).collect();
        let is_data = Adjacency::new(heap.objects.len(), holdings.iter().copied()).reachable(given);
        let mut selection = Selection { facts, is_data };
        for (index, object) in heap.objects.iter().enumerate().skip(1) {
            selection.is_data[index] |= !selection.is_built_by_program(object);
        }
        selection.is_data[ObjectId::POOL.index()] |= !heap.is_closed;
        selection
    }

    fn is_built_by_program(&self, object: &Object) -> bool {
        let program = self.facts.program;
        object.kind == ObjectKind::Made
            // The reference to an array carries its length.
            && (program.element_type(object.ty).is_none() || object.length.is_some())
            && (program.class_of(object.ty).is_none() || self.is_own_class(object.ty))
    }

    fn is_own_class(&self, ty: TypeId) -> bool {
        let program = self.facts.program;
        program.class_of(ty).is_some() && !is_decoded(program, ty)
    }

    /// Whether a value of the procedure is a reference that only selects.
    pub fn selects(&self, procedure: ProcedureId, value: ValueId) -> bool {
        let (copy, code) = self.facts.method(procedure);
        if copy.objects_of(value) == SetId::EMPTY {
            return false;
        }
        let declared = match *copy.body.value(value) {
            Value::Parameter { index, .. } => parameter_types(self.facts.program, copy.id).nth(index.into()),
            Value::Result(point) if let Op::CheckCast { ty, .. } = code.instructions[point as usize].op => {
                Some(ty)
            }
            _ => None,
        };
        let members = self.facts.heap.members(copy.objects_of(value));
        // The pool has strings too, and an empty set may be that of a number.
        let needs_type = members.is_empty() || members.contains(&ObjectId::POOL);
        members.iter().all(|id| !self.is_data[id.index()])
            && (!needs_type || self.facts.heap.is_closed && declared.is_some_and(|ty| self.is_own_class(ty)))
    }
}

/// The objects that a source gives, or whose level the policy declares, with their declared types.
fn given_sets(facts: &Facts) -> Vec<(SetId, TypeId)> {
    let (program, heap) = (facts.program, &facts.heap);
    let has_source = |entries: &MethodEntries, port| entries.sources.iter().any(|source| source.port == port);
    let gives_result = |entries: &MethodEntries| {
        has_source(entries, Port::Result) || entries.declassified.is_some() || !entries.signatures.is_empty()
    };
    let mut given = Vec::new();
    for procedure in &heap.procedures {
        let Some((entries, copy)) = procedure.entries.zip(procedure.method.as_ref()) else { continue };
        let has_receiver = has_receiver(program, copy.id);
        let parameters: Vec<_> =
            procedure.parameters.iter().copied().zip(parameter_types(program, copy.id)).collect();
        given.extend(gives_result(entries).then_some((procedure.returned, result_type(program, copy.id))));
        given.extend(has_source(entries, Port::Exception).then_some((procedure.thrown, facts.types.object)));
        for source in &entries.sources {
            given.extend_from_slice(&parameters[operands_at(source.port, has_receiver, parameters.len())]);
        }
        let bottom = facts.binding.policy.lattice.bottom();
        for (&objects, declared) in parameters.iter().zip(declared_levels(has_receiver, procedure.signature))
        {
            let is_secret =
                declared.is_some_and(|declared| declared.level != bottom || !declared.contents.is_empty());
            given.extend(is_secret.then_some(objects));
        }
    }
    for site in &heap.sites {
        if site.library.iter().filter_map(|call| call.entries).any(gives_result) {
            let (copy, code) = facts.method(site.caller);
            let proto = call_proto(program, code.instructions[site.point as usize].op);
            let objects = copy.objects_of(copy.body.result(site.point));
            given.extend(proto.map(|proto| (objects, program.symbols.proto(proto).result)));
        }
    }
    for (_, slot, objects) in heap.slots() {
        let Slot::Field(field) = slot else { continue };
        let reference = program.fields[field.index()].reference;
        let entries = facts.binding.field(reference);
        let is_given =
            entries.is_some_and(|entries| entries.declared.is_some() || !entries.sources.is_empty());
        given.extend(is_given.then_some((objects, program.symbols.field(reference).ty)));
    }
    given
}
