//! The fields that are assigned before anything can read them, and so are null only if null is stored.

use hashbrown::{HashMap, HashSet};

use super::Bodies;
use super::body::{Body, Value, ValueId};
use super::heap::{Heap, ObjectId, Part, ProcedureId, SetId, Site};
use super::types::{Types, name_of};
use crate::program::{Access, ClassId, Code, FieldId, InvokeKind, MethodId, Op, Program, straight_line};

pub(super) struct Constructed<'a> {
    heap: &'a Heap<'a>,
    bodies: &'a Bodies<'a>,
    /// By procedure: it may run while a class is being initialized.
    initializing: Vec<bool>,
    /// What reflection or unknown code may write, or a constructor that never ran has left out.
    overwritten: HashSet<(ObjectId, Part)>,
    assigned: HashMap<ClassId, HashSet<FieldId>>,
}

impl<'a> Constructed<'a> {
    pub fn new(heap: &'a Heap<'a>, bodies: &'a Bodies<'a>) -> Self {
        let procedures = (0..).zip(&heap.procedures);
        let initializers =
            procedures.filter(|(_, procedure)| procedure.is_initializer(bodies.program)).map(|(id, _)| id);
        let writes = heap.sites.iter().flat_map(|site| &site.library).flat_map(|call| &call.writes);
        let writes = writes.filter(|touch| matches!(touch.part, Part::Field(_) | Part::Fields));
        let overwritten = writes
            .flat_map(|touch| heap.members(touch.objects).iter().map(|&object| (object, touch.part)))
            .chain(
                heap.sites
                    .iter()
                    .flat_map(|site| half_built(heap, bodies, site))
                    .map(|object| (object, Part::Fields)),
            )
            .collect();
        Constructed {
            heap,
            bodies,
            initializing: heap.callees().reachable(initializers.collect()),
            overwritten,
            assigned: HashMap::new(),
        }
    }

    /// Whether a load of the field of `objects`, in `procedure`, gets what some instruction has stored.
    pub fn is_assigned(&mut self, procedure: ProcedureId, objects: SetId, field: FieldId) -> bool {
        let (program, heap) = (self.bodies.program, self.heap);
        let is_ready = heap.members(objects).iter().all(|&id| {
            let is_overwritten =
                [Part::Field(field), Part::Fields].iter().any(|&part| self.overwritten.contains(&(id, part)));
            let is_constructed = heap.object(id).origin.is_some() && !heap.object(id).pooled;
            !is_overwritten
                && if id == ObjectId::STATICS {
                    !self.initializing[procedure.index()]
                } else {
                    is_constructed
                }
        });
        let class = program.fields[field.index()].class;
        let assigned =
            || &assigned_by_constructors(self.bodies, class) | &assigned_by_initializer(program, class);
        is_ready && self.assigned.entry(class).or_insert_with(assigned).contains(&field)
    }
}

/// The objects for which the site calls a constructor that skips that of a class below it, as R8 makes calls do.
fn half_built(heap: &Heap, bodies: &Bodies, site: &Site) -> Vec<ObjectId> {
    let (program, Some(copy)) = (bodies.program, &heap.procedures[site.caller.index()].method) else {
        return Vec::new();
    };
    let code = bodies.code(copy.id);
    let Op::Invoke { kind: InvokeKind::Direct, method, .. } = code.instructions[site.point as usize].op
    else {
        return Vec::new();
    };
    let (called, caller) =
        (program.symbols.method(method), &program.classes[program.methods[copy.id.index()].class.index()]);
    let goes_on = name_of(program, copy.id) == "<init>"
        && copy.body.original(code, copy.body.operands(site.point)[0].value) == ValueId::parameter(0)
        && (called.class == caller.ty || Some(called.class) == caller.superclass);
    if goes_on || program.symbols.string(called.name) != "<init>" {
        return Vec::new();
    }
    heap.members(copy.operand_objects(site.point, 0))
        .iter()
        .copied()
        .filter(|&id| heap.object(id).ty != called.class)
        .collect()
}

/// The instance fields of `class` that each of its constructors assigns before it lets go of the object.
fn assigned_by_constructors(bodies: &Bodies, class: ClassId) -> HashSet<FieldId> {
    let program = bodies.program;
    let methods = program.classes[class.index()].methods.clone().map(MethodId);
    let constructors = methods.filter(|&method| name_of(program, method) == "<init>");
    let assigned = constructors.filter_map(|method| match &program.methods[method.index()].code {
        Some(code) => assigned_first(program, class, code, bodies.get(method)),
        None => Some(HashSet::new()),
    });
    assigned.reduce(|a, b| &a & &b).unwrap_or_default()
}

/// None if the constructor leaves it all to another of its class.
fn assigned_first(program: &Program, class: ClassId, code: &Code, body: &Body) -> Option<HashSet<FieldId>> {
    let mut assigned = HashSet::new();
    let mut copies: HashSet<ValueId> = [ValueId::parameter(0)].into();
    for (point, op) in straight_line::from(code, 0) {
        let is_this = |index: usize| copies.contains(&body.operands(point)[index].value);
        let mut operands = 0..body.operands(point).len();
        let uses_this = operands.clone().take(1).any(is_this);
        let is_given_away = operands.clone().skip(1).any(is_this);
        match op {
            // At the head of a loop, any register may be the object.
            _ if body
                .operands(point)
                .iter()
                .any(|operand| matches!(body.value(operand.value), Value::Phi { .. })) =>
            {
                break;
            }
            Op::Move { .. } => copies.extend(uses_this.then(|| body.result(point))),
            Op::InstancePut { field, .. } if uses_this && !is_given_away => {
                assigned.extend(program.resolve_field(field))
            }
            Op::Invoke { kind: InvokeKind::Direct, method, .. } if uses_this && !is_given_away => {
                let callee = program.symbols.method(method);
                if program.symbols.string(callee.name) != "<init>" {
                    break;
                } else if program.class_of(callee.class) == Some(class) {
                    return None;
                } else if callee.class != Types::of(program).object {
                    // Any other superclass may call a method that reads the field.
                    break;
                }
            }
            _ if operands.any(is_this) => break,
            _ => {}
        }
    }
    Some(assigned)
}

/// The static fields that the initializer of `class` assigns on every path, unless it fails.
fn assigned_by_initializer(program: &Program, class: ClassId) -> HashSet<FieldId> {
    let code =
        program.class_initializer(class).and_then(|method| program.methods[method.index()].code.as_ref());
    let stored =
        code.into_iter().flat_map(|code| straight_line::from(code, 0)).filter_map(|(_, op)| match op {
            Op::StaticPut { field, .. } => program.resolve_field(field),
            _ => None,
        });
    stored.filter(|field| program.fields[field.index()].access.has(Access::STATIC)).collect()
}
