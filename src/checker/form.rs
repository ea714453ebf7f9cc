//! That a certificate is well formed, so that the rules can index and search it without checking.

use crate::certificate::{
    Cells, Certificate, Facts, Kind, Object, Objects, Origin, POOL, Part, Procedure, ProcedureTyping,
    Relation, STATICS, Scope, Term,
};
use crate::policy::Binding;
use crate::program::types::parameter_types;
use crate::program::{MethodId, Program};

type Checked = Result<(), &'static str>;

fn require(holds: bool, fault: &'static str) -> Checked {
    holds.then_some(()).ok_or(fault)
}

struct Form<'a, 'p> {
    program: &'a Program,
    binding: &'a Binding<'p>,
    facts: &'a Facts,
}

pub(super) fn check(program: &Program, binding: &Binding, certificate: &Certificate) -> Checked {
    let Certificate { facts, typing, .. } = certificate;
    let form = Form { program, binding, facts };
    for (id, object) in (0..).zip(&facts.objects) {
        let is_placed = match id {
            POOL => object.kind == Kind::Pool && object.pooled,
            STATICS => object.kind == Kind::Statics && !object.pooled,
            _ => !matches!(object.kind, Kind::Pool | Kind::Statics),
        };
        let is_plain = &*object.class == "Ljava/lang/Object;" && object.origin == Origin::Shared;
        require(
            is_placed && (id > STATICS || is_plain),
            "only the first two objects are the pool and the statics",
        )?;
        form.object(object)?;
    }
    require(facts.objects.len() >= 2, "the pool and the statics are missing")?;
    facts.inputs.values().try_for_each(|set| form.set(set))?;
    require(typing.procedures.len() == facts.procedures.len(), "each procedure needs a typing")?;
    facts
        .procedures
        .iter()
        .zip(&typing.procedures)
        .try_for_each(|(facts, typing)| form.procedure(facts, typing))?;
    require(typing.silent.iter().all(|&id| form.is_procedure(id)), "a silent initializer does not exist")?;
    typing.ordered.iter().try_for_each(|(object, part)| form.part(*object, part))?;
    form.cells(&typing.heap)?;
    form.cells(&typing.between)
}

impl Form<'_, '_> {
    fn is_procedure(&self, id: u32) -> bool {
        (id as usize) < self.facts.procedures.len()
    }

    fn class(&self, name: &str) -> Checked {
        require(self.program.symbols.find_type(name).is_some(), "it names a type that the program does not")
    }

    fn set(&self, set: &Objects) -> Checked {
        let exist = set.last().is_none_or(|&last| (last as usize) < self.facts.objects.len());
        require(exist && set.is_sorted_by(|a, b| a < b), "a set is not a sorted list of objects")
    }

    fn part(&self, object: u32, part: &Part) -> Checked {
        let exists = !matches!(*part, Part::Field(field) if field as usize >= self.program.fields.len());
        require(exists && (object as usize) < self.facts.objects.len(), "an object or a field does not exist")
    }

    fn object(&self, object: &Object) -> Checked {
        self.class(&object.class)?;
        match object.kind {
            Kind::Field(field) => self.part(POOL, &Part::Field(field))?,
            Kind::Method(method) => {
                require((method as usize) < self.program.methods.len(), "a method does not exist")?
            }
            _ => {}
        }
        let has_maker = matches!(object.origin, Origin::Site(maker, ..) if self.is_procedure(maker));
        require(
            object.scope == Scope::Global || has_maker && !object.pooled,
            "a shared object is not global",
        )?;
        require(
            object.length.is_none() || has_maker && object.kind == Kind::Made,
            "a length is not of a new array",
        )?;
        object.holds.iter().try_for_each(|(part, set)| self.part(POOL, part).and(self.set(set)))
    }

    fn level(&self, level: u32) -> Checked {
        require(level <= self.binding.policy.lattice.top().0, "a level is not in the lattice")
    }

    fn terms<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Checked {
        terms.into_iter().try_for_each(|term| self.level(term.level))
    }

    fn cells(&self, cells: &Cells) -> Checked {
        cells.0.keys().try_for_each(|(object, part)| self.part(*object, part))?;
        self.terms(cells.0.values())
    }

    fn procedure(&self, procedure: &Procedure, typing: &ProcedureTyping) -> Checked {
        let (mut points, mut registers) = (0, 0);
        if let Some(method) = procedure.method.map(MethodId) {
            let code = self.program.methods.get(method.index()).and_then(|method| method.code.as_ref());
            let code = code.ok_or("a procedure's method has no code")?;
            (points, registers) = (code.instructions.len() as u32, u32::from(code.registers) + 1);
            let parameters = parameter_types(self.program, method).count();
            require(
                procedure.parameters.len() == parameters,
                "a procedure has the wrong number of parameters",
            )?;
        } else {
            require(
                procedure.parameters.len() > usize::from(procedure.spreads),
                "a hub has too few parameters",
            )?;
        }
        let entries = procedure.method.and_then(|method| self.binding.method(MethodId(method)));
        let signatures = entries.map_or(0, |entries| entries.signatures.len());
        let is_declared = |index| (index as usize) < signatures && !procedure.checks_its_calls;
        require(
            procedure.signature.is_none_or(is_declared),
            "a procedure has a signature that is not declared",
        )?;
        let mut targets = procedure.targets.values().flatten();
        require(targets.all(|&target| self.is_procedure(target)), "a target does not exist")?;
        let escapes = procedure.escapes.iter().map(|thrown| &thrown.class);
        procedure.watched.iter().chain(escapes).try_for_each(|class| self.class(class))?;
        let in_frames = procedure.frames.values().flat_map(|frame| frame.registers.values());
        let values = procedure.parameters.iter().chain([&procedure.result]).chain(in_frames);
        values.map(|value| &value.objects).chain([&procedure.thrown]).try_for_each(|set| self.set(set))?;

        let related =
            procedure.frames.values().flat_map(|frame| &frame.relations).flat_map(Relation::registers);
        let valued = procedure.frames.values().flat_map(|frame| frame.registers.keys().copied());
        let typed = typing.frames.values().flat_map(|frame| frame.registers.keys().copied());
        require(
            related.chain(valued).chain(typed).all(|register| register < registers),
            "a register does not exist",
        )?;
        let starts = typing.regions.iter().map(|region| &region.point);
        let mut placed = procedure.frames.keys().chain(typing.frames.keys()).chain(starts);
        require(placed.all(|&point| point < points), "a point does not exist")?;
        let are_sorted = typing.regions.is_sorted_by(|a, b| (a.point, a.tag) < (b.point, b.tag));
        require(are_sorted, "the regions are not sorted by point and tag")?;
        for region in &typing.regions {
            let ends = region.points.iter().flat_map(|&(start, end)| [start, end]);
            require(ends.chain([points]).is_sorted(), "a region is not sorted ranges of points")?;
        }

        typing
            .arguments
            .iter()
            .chain([&typing.context, &typing.started])
            .try_for_each(|&level| self.level(level))?;
        let in_frames = typing.frames.values().flat_map(|frame| frame.registers.values());
        self.terms(typing.se.iter().chain(&typing.throws).chain([&typing.result]).chain(in_frames))?;
        let order = typing.order.iter().flat_map(|order| [&order.start, &order.returned, &order.thrown]);
        typing
            .frames
            .values()
            .map(|frame| &frame.ordered)
            .chain(order)
            .try_for_each(|cells| self.cells(cells))
    }
}
