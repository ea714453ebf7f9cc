//! Which values may be null: those that a null constant, the heap or the library can reach unchecked.

use super::Bodies;
use super::body::{Use, Value, ValueId, Written, written};
use super::constructed::Constructed;
use super::heap::{Heap, MethodCopy, Part, Procedure, ProcedureId, Site, Touch};
use super::types::has_receiver;
use crate::adjacency::Adjacency;
use crate::outside::is_never_null;
use crate::program::{FieldId, Kind, Op, Point, Storage};

#[derive(Default)]
pub struct Nullness {
    /// For each procedure, the node of its result. Its values follow, each at the offset of its id.
    starts: Vec<u32>,
    nullable: Vec<bool>,
}

/// The node that stands for null itself. The program's fields come next.
const NULL: u32 = 0;

fn field_node(field: FieldId) -> u32 {
    1 + field.0
}

impl Nullness {
    /// Unless it `follows_fields`, any field may be null.
    pub fn new(heap: &Heap, bodies: &Bodies, follows_fields: bool) -> Nullness {
        let mut starts = Vec::with_capacity(heap.procedures.len());
        let mut nodes = 1 + bodies.program.fields.len();
        for procedure in &heap.procedures {
            starts.push(nodes as u32);
            nodes += procedure
                .method
                .as_ref()
                .map_or(1 + procedure.parameters.len(), |copy| copy.body.values().len());
        }
        let mut graph = Graph {
            heap,
            bodies,
            starts,
            edges: Vec::new(),
            constructed: follows_fields.then(|| Constructed::new(heap, bodies)),
        };
        for (index, procedure) in heap.procedures.iter().enumerate() {
            graph.add_procedure(ProcedureId::new(index), procedure);
        }
        let nullable = Adjacency::new(nodes, graph.edges.iter().copied()).reachable(vec![NULL]);
        Nullness { starts: graph.starts, nullable }
    }

    pub fn may_be_null(&self, procedure: ProcedureId, operand: Use) -> bool {
        let node = self.starts[procedure.index()] + operand.value.0;
        !operand.checked && (operand.value == ValueId::UNDEFINED || self.nullable[node as usize])
    }
}

struct Graph<'a> {
    heap: &'a Heap<'a>,
    bodies: &'a Bodies<'a>,
    starts: Vec<u32>,
    edges: Vec<(u32, u32)>,
    constructed: Option<Constructed<'a>>,
}

impl Graph<'_> {
    fn node(&self, procedure: ProcedureId, value: ValueId) -> u32 {
        self.starts[procedure.index()] + value.0
    }

    fn result(&self, procedure: ProcedureId) -> u32 {
        self.starts[procedure.index()]
    }

    /// The nodes of the declared parameters, after the receiver, which is never null.
    fn parameters(&self, id: ProcedureId) -> std::ops::Range<u32> {
        let procedure = &self.heap.procedures[id.index()];
        let skipped = procedure.method.as_ref().is_none_or(|copy| has_receiver(self.bodies.program, copy.id));
        let first = self.node(id, ValueId::parameter(0));
        first + u32::from(skipped)..first + procedure.parameters.len() as u32
    }

    fn flow(&mut self, procedure: ProcedureId, from: Use, to: u32) {
        if !from.checked && from.value != ValueId::UNDEFINED {
            self.edges.push((self.node(procedure, from.value), to));
        }
    }

    fn pass_null(&mut self, callee: ProcedureId) {
        self.edges.extend(self.parameters(callee).map(|parameter| (NULL, parameter)));
    }

    fn add_procedure(&mut self, id: ProcedureId, procedure: &Procedure) {
        if procedure.is_root {
            self.pass_null(id);
        }
        for &target in &procedure.targets {
            if procedure.spreads {
                self.pass_null(target);
            } else {
                self.edges.extend(self.parameters(id).zip(self.parameters(target)));
                self.edges.push((self.result(target), self.result(id)));
            }
        }
        let Some(copy) = &procedure.method else { return };
        for (value, definition) in copy.body.values() {
            if let Value::Phi { inputs, .. } = definition {
                for phi in copy.body.phi_inputs(inputs) {
                    self.flow(id, phi.input, self.node(id, value));
                }
            }
        }
        for point in copy.body.feasible_points() {
            self.add_instruction(id, copy, point);
        }
        for &(_, site) in copy.sites() {
            self.add_site(copy, &self.heap.sites[site.index()]);
        }
    }

    fn add_instruction(&mut self, id: ProcedureId, copy: &MethodCopy, point: Point) {
        let (operands, result) = (copy.body.operands(point), self.node(id, copy.body.result(point)));
        let op = self.bodies.code(copy.id).instructions[point as usize].op;
        if let Some(constructed) = &mut self.constructed
            && let Some(Touch { objects, part: Part::Field(field) }) =
                copy.touched(self.bodies.program, op, point)
        {
            if let (Written::Nothing, Some(&stored)) = (written(op), operands.last()) {
                return self.flow(id, stored, field_node(field));
            } else if constructed.is_assigned(id, objects, field) {
                return self.edges.push((field_node(field), result));
            }
        }
        match op {
            Op::Move { kind: Kind::Reference, .. }
            | Op::MoveResult { kind: Kind::Reference, .. }
            | Op::CheckCast { .. } => {
                self.flow(id, operands[0], result);
            }
            Op::Return { kind: Kind::Reference, .. } => self.flow(id, operands[0], self.result(id)),
            Op::StaticGet { field, .. } if is_never_null(self.bodies.program, field) => {}
            // Verified code may move the constant 0 as a number and then use it as null.
            Op::Const { wide: false, .. }
            | Op::Move { kind: Kind::Single, .. }
            | Op::ArrayGet { storage: Storage::Reference, .. }
            | Op::InstanceGet { storage: Storage::Reference, .. }
            | Op::StaticGet { storage: Storage::Reference, .. } => self.edges.push((NULL, result)),
            _ => {}
        }
    }

    fn add_site(&mut self, copy: &MethodCopy, site: &Site) {
        let operands = copy.body.operands(site.point);
        let result = self.node(site.caller, copy.body.result(site.point));
        for &target in &site.targets {
            for (&operand, parameter) in operands.iter().rev().zip(self.parameters(target).rev()) {
                self.flow(site.caller, operand, parameter);
            }
            self.edges.push((self.result(target), result));
        }
        for call in &site.library {
            if !call.never_null {
                self.edges.push((NULL, result));
            }
            call.callbacks.iter().for_each(|&callback| self.pass_null(callback));
        }
    }
}
