//! What inference has found, as claims.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::certificate::{
    self, Constant, Kind, Maker, Object, Objects, Order, Origin, POOL, Part, Procedure, Scope, Thrown,
    Typing, Value,
};
use crate::checker;
use crate::constraints::{Cell, Term, Var};
use crate::facts::Facts;
use crate::facts::body::{Known, ValueId};
use crate::facts::heap::{self, Key, ObjectId, ObjectKind, ProcedureId, SetId, Shared, Slot};
use crate::facts::stores::Access;
use crate::policy::Uncaught;
use crate::program::types::{parameter_types, result_type};
use crate::program::{Op, Point, Storage, TypeId};
use crate::solve::Solved;

/// Inference's procedures and objects under the certificate's numbers. Those that no run reaches have none.
pub(super) struct Seeds<'a> {
    solved: Solved<'a>,
    facts: &'a Facts<'a>,
    typed: Vec<ProcedureId>,
    procedure_numbers: Vec<Option<u32>>,
    objects: Vec<Object>,
    object_numbers: Vec<Option<u32>>,
}

impl<'a> Seeds<'a> {
    pub fn new(solved: Solved<'a>) -> Self {
        let (facts, layouts) = (solved.facts, &solved.typing.layouts);
        let typed: Vec<ProcedureId> =
            (0..layouts.len()).map(ProcedureId::new).filter(|id| layouts[id.index()].is_some()).collect();
        let mut procedure_numbers = vec![None; layouts.len()];
        (0..).zip(&typed).for_each(|(number, id)| procedure_numbers[id.index()] = Some(number));
        let mut seeds = Seeds {
            solved,
            facts,
            typed,
            procedure_numbers,
            objects: Vec::new(),
            object_numbers: Vec::new(),
        };

        let mut numbers = HashMap::new();
        for (id, inferred) in (0..).map(ObjectId).zip(&facts.heap.objects) {
            let number = seeds.name(id).map(|(kind, ty, mut origin)| {
                // The rows of an array that reflection makes are told apart by their order.
                while let (Kind::Modelled(_), true, Origin::Site(_, _, index @ 0..=254)) =
                    (kind, numbers.contains_key(&(kind, ty, origin.clone())), &mut origin)
                {
                    *index += 1;
                }
                let number = *numbers.entry((kind, ty, origin.clone())).or_insert(seeds.objects.len() as u32);
                if number as usize == seeds.objects.len() {
                    seeds.objects.push(Object::new(
                        kind,
                        facts.program.symbols.descriptor(ty),
                        origin,
                        Scope::Local,
                    ));
                }
                let object = &mut seeds.objects[number as usize];
                let scope = match (inferred.local, inferred.local_contents) {
                    (true, true) => Scope::Local,
                    (true, false) => Scope::View,
                    (false, _) => Scope::Global,
                };
                (object.length, object.pooled, object.scope) =
                    (inferred.length, object.pooled || inferred.pooled, object.scope.max(scope));
                number
            });
            seeds.object_numbers.push(number);
        }
        seeds
    }

    /// The procedure that a certificate's number stands for, unless the checker has added it.
    pub fn inferred(&self, number: u32) -> Option<ProcedureId> {
        self.typed.get(number as usize).copied()
    }

    /// None for an input with a declared level too, which the checker names for itself.
    fn name(&self, id: ObjectId) -> Option<(Kind, TypeId, Origin)> {
        let (heap, object) = (&self.facts.heap, self.facts.heap.object(id));
        let maker = match (object.stands_in, object.is_javas) {
            (true, _) => Maker::Framework,
            (_, true) => Maker::Java,
            _ => Maker::Any,
        };
        let (kind, ty) = match object.kind {
            ObjectKind::Pool => (Kind::Pool, object.ty),
            ObjectKind::Statics => (Kind::Statics, object.ty),
            ObjectKind::Made => (Kind::Made, object.ty),
            ObjectKind::Modelled => (Kind::Modelled(maker), object.ty),
            ObjectKind::Opaque => (Kind::Opaque(maker), object.ty),
            ObjectKind::Immutable => (Kind::Immutable, object.ty),
            ObjectKind::Class(named) => (Kind::Class, named),
            ObjectKind::LibraryMethod => (Kind::LibraryMethod, object.ty),
            ObjectKind::Field(field) => (Kind::Field(field.0), object.ty),
            ObjectKind::Method(method) => (Kind::Method(method.0), object.ty),
        };
        match object.origin {
            Some((procedure, point)) => {
                let index =
                    u8::from(object.kind == ObjectKind::Opaque && self.is_vouched_for(id, procedure, point));
                Some((kind, ty, Origin::Site(self.procedure_numbers[procedure.index()]?, point, index)))
            }
            None => match heap.names.get(&id) {
                Some(Shared::State(name)) => Some((
                    checker::facts::kind_of_state(self.facts.binding, name),
                    ty,
                    Origin::Named(name.as_str().into()),
                )),
                Some(Shared::Parameter(method, _)) => Some((kind, ty, Origin::Parameter(method.0))),
                Some(Shared::Wrapper(callee)) => {
                    Some((kind, ty, Origin::Wrapper(self.procedure_numbers[callee.index()]?)))
                }
                Some(Shared::Input(_)) => None,
                Some(Shared::OfKind(..)) | None => Some((kind, ty, Origin::Shared)),
            },
        }
    }

    /// Whether an opaque object is a result that the policy gives a level, and not what unknown code makes.
    fn is_vouched_for(&self, id: ObjectId, procedure: ProcedureId, point: Point) -> bool {
        let heap = &self.facts.heap;
        let calls = self
            .facts
            .method(procedure)
            .0
            .site_at(point)
            .map_or(&[][..], |site| &heap.sites[site.index()].library);
        let is_reached = |touch: &heap::Touch| {
            heap.members(touch.objects).iter().any(|&other| other == heap.storage(id) || other == id)
        };
        calls.iter().any(|call| call.entries.is_some_and(heap::vouches_for))
            && !calls.iter().flat_map(|call| &call.reads).any(is_reached)
    }

    fn set(&self, sets: impl IntoIterator<Item = SetId>) -> Objects {
        let members = sets.into_iter().flat_map(|set| self.facts.heap.members(set));
        let mut objects: Objects = members.filter_map(|id| self.object_numbers[id.index()]).collect();
        objects.sort_unstable();
        objects.dedup();
        if objects.first() == Some(&POOL) {
            objects.retain(|&mut id| id == POOL || !self.objects[id as usize].pooled);
        }
        objects
    }

    fn part(&self, slot: Slot) -> Part {
        let text = |text| self.facts.program.symbols.string(text).into();
        match slot {
            Slot::Field(field) => Part::Field(field.0),
            Slot::LibraryStatic(name) => Part::Static(text(name)),
            Slot::Keyed(Key::Index(index)) => Part::Index(index),
            Slot::Keyed(Key::Text(key)) => Part::Key(text(key)),
            Slot::Unkeyed => Part::Unkeyed,
            Slot::Contents => Part::Contents,
        }
    }

    pub fn facts(&self) -> certificate::Facts {
        let (facts, mut objects) = (self.facts, self.objects.clone());
        let mut slots: BTreeMap<(u32, Part), Vec<SetId>> = BTreeMap::new();
        for (holder, slot, set) in facts.heap.slots() {
            let holder = self.object_numbers[holder.index()]
                .filter(|&id| !objects[id as usize].pooled || id == POOL && !self.part(slot).is_contents());
            holder
                .into_iter()
                .for_each(|holder| slots.entry((holder, self.part(slot))).or_default().push(set));
        }
        for ((holder, part), sets) in slots {
            objects[holder as usize]
                .holds
                .extend(Some((part, self.set(sets))).filter(|(_, held)| !held.is_empty()));
        }
        certificate::Facts {
            objects,
            procedures: self.typed.iter().map(|&id| self.procedure(id)).collect(),
            inputs_by_class: facts.precision.inputs_by_class,
            never_null: if facts.precision.strong_updates { self.loaded_fields() } else { BTreeSet::new() },
            ..Default::default()
        }
    }

    /// The checker takes out those that may be null after all.
    fn loaded_fields(&self) -> BTreeSet<u32> {
        let methods = self.typed.iter().filter(|id| self.facts.heap.procedures[id.index()].method.is_some());
        let loaded =
            methods.flat_map(|&id| &self.facts.method(id).1.instructions).filter_map(|instruction| {
                match instruction.op {
                    Op::InstanceGet { storage: Storage::Reference, field, .. }
                    | Op::StaticGet { storage: Storage::Reference, field, .. } => Some(field),
                    _ => None,
                }
            });
        loaded.filter_map(|field| Some(self.facts.program.resolve_field(field)?.0)).collect()
    }

    fn procedure(&self, id: ProcedureId) -> Procedure {
        let (facts, program, inferred) =
            (self.facts, self.facts.program, &self.facts.heap.procedures[id.index()]);
        // The checker finds the references that may be null.
        let value = |set: SetId, ty: TypeId| Value {
            objects: self.set([set]),
            nonzero: program.symbols.is_reference(ty),
            ..Value::default()
        };
        let name = |class: TypeId| program.symbols.descriptor(class).into();
        let signatures = inferred.entries.iter().flat_map(|entries| &entries.signatures);
        let mut procedure = Procedure {
            signature: (0..)
                .zip(signatures)
                .find(|(_, other)| inferred.signature.is_some_and(|own| std::ptr::eq(own, *other)))
                .map(|pair| pair.0),
            general: inferred.is_root,
            checks_its_calls: inferred.checks_its_calls,
            spreads: inferred.spreads,
            thrown: self.set([inferred.thrown]),
            escapes: facts
                .escapes(id)
                .iter()
                .map(|thrown| Thrown { class: name(thrown.class), exact: thrown.exact })
                .collect(),
            ..Procedure::default()
        };
        if facts.binding.policy.uncaught == Uncaught::Terminates {
            procedure.watched = facts.watched[id.index()].iter().map(|&class| name(class)).collect();
        }
        let mut targets: Vec<(Point, Vec<ProcedureId>)> = vec![(0, inferred.targets.clone())];
        if let Some(copy) = &inferred.method {
            procedure.method = Some(copy.id.0);
            procedure.result = value(inferred.returned, result_type(program, copy.id));
            for (index, (&set, ty)) in
                inferred.parameters.iter().zip(parameter_types(program, copy.id)).enumerate()
            {
                procedure.parameters.push(match copy.body.known(ValueId::parameter(index)) {
                    Known::Integer(number) => {
                        Value { objects: self.set([set]), ..checker::facts::integer(number) }
                    }
                    Known::Text(text) => Value {
                        constant: Some(Constant::Text(program.symbols.string(text).into())),
                        ..value(set, ty)
                    },
                    _ => value(set, ty),
                });
            }
            let sites = copy.sites().iter().map(|&(point, site)| (point, &facts.heap.sites[site.index()]));
            targets.extend(
                sites.map(|(point, site)| (point, site.callees().skip(site.initializers.len()).collect())),
            );
        } else {
            // A certificate's hub always has a parameter for the receiver.
            let receiver = (inferred.spreads && inferred.parameters.len() == 1).then_some(SetId::EMPTY);
            procedure.parameters = receiver
                .into_iter()
                .chain(inferred.parameters.iter().copied())
                .map(|set| value(set, facts.types.object))
                .collect();
            procedure.result = value(inferred.returned, facts.types.object);
        }
        for (point, mut callees) in targets {
            // The checker takes the first that will do, so the narrowest comes first.
            callees.sort_by_key(|callee| (facts.heap.procedures[callee.index()].targets.len(), *callee));
            callees.dedup();
            let numbers = callees.iter().filter_map(|callee| self.procedure_numbers[callee.index()]);
            procedure.targets.extend(
                Some((point, numbers.collect::<SmallVec<_>>())).filter(|(_, numbers)| !numbers.is_empty()),
            );
        }
        procedure
    }

    /// The silent initializers, and the levels that the parts of the heap have in all calls.
    pub fn typing(&self) -> Typing {
        let (facts, system, lattice) = (self.facts, &self.solved.typing.system, self.solved.solver.lattice);
        let silent =
            facts.heap.callees().postorder().into_iter().filter(|&id| facts.is_silent(ProcedureId(id)));
        let mut typing = Typing {
            silent: silent.filter_map(|id| self.procedure_numbers[id as usize]).collect(),
            ..Typing::default()
        };
        for (index, variable) in system.variables.iter().enumerate() {
            if let (Term::Cell(cell), None) = (variable.term, variable.owner)
                && let Cell::Slot(object, slot) = system.cells[cell as usize]
                && let Some(object) = self.object_numbers[object.index()]
                && let level = self.solved.solution.level(lattice, Var::new(index))
                && level != lattice.bottom()
            {
                typing.heap.0.insert((object, self.part(slot)), level.into());
            }
        }
        typing
    }

    /// Orders each part of which some load sees only some stores, in each procedure that can lead to one of those.
    pub fn order(&self, typing: &mut Typing) {
        let (facts, mut involved) = (self.facts, Vec::new());
        for procedure in (0..facts.heap.procedures.len()).map(ProcedureId::new) {
            let Some(copy) = &facts.heap.procedures[procedure.index()].method else { continue };
            for point in copy.body.feasible_points() {
                let op = facts.method(procedure).1.instructions[point as usize].op;
                let Some(touch) = copy.touched(facts.program, op, point) else { continue };
                for &object in facts.heap.members(touch.objects) {
                    let access = Access { procedure, point, object };
                    if facts.stores.seen_by(access).is_some() {
                        involved.push(procedure.0);
                        let part = touch.part.written_slot().map(|slot| self.part(slot).whole());
                        typing.ordered.extend(self.object_numbers[object.index()].zip(part));
                    } else if facts.stores.is_followed(access) {
                        // Making an object replaces all that was stored in the last one.
                        involved.push(procedure.0);
                        involved.extend(facts.heap.object(object).origin.map(|(maker, _)| maker.0));
                    }
                }
            }
        }
        let follows = facts.heap.callees().reversed().reachable(involved);
        for (id, levels) in self.typed.iter().zip(&mut typing.procedures) {
            levels.order = follows[id.index()].then(Order::default);
        }
    }
}
