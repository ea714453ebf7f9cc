//! Inferred signatures and field levels, joined over the copies of each method.

use std::collections::{BTreeMap, BTreeSet};

use super::names::Names;
use super::{Error, Solved, listing};
use crate::constraints::{Cell, Layout, Term, Var};
use crate::facts::heap::{ProcedureId, SetId, Slot};
use crate::facts::types::{has_receiver, parameter_types, result_type};
use crate::policy::Level;
use crate::program::{FieldRef, MethodId, TypeId};
use crate::report::{Inference, MethodTyping, SCHEMA};

/// Reads levels off the solution.
pub(super) struct Levels<'a> {
    pub solved: Solved<'a>,
    pub names: Names<'a>,
    /// The level of each object's contents.
    contents: hashbrown::HashMap<crate::facts::heap::ObjectId, Level>,
}

/// The typed copies of one method.
pub(super) type Copies<'a> = [(ProcedureId, &'a Layout)];

pub(super) fn inference(solved: &Solved, wanted: Option<MethodId>) -> Result<Inference, Error> {
    let Solved { facts, typing, .. } = *solved;
    let levels = Levels::new(*solved);
    let mut copies: BTreeMap<MethodId, Vec<(ProcedureId, &Layout)>> =
        solved.methods().into_iter().map(|id| (id, Vec::new())).collect();
    copies.retain(|&method, _| wanted.is_none_or(|wanted| wanted == method));
    for (index, (procedure, layout)) in facts.heap.procedures.iter().zip(&typing.layouts).enumerate() {
        if let Some((copies, layout)) =
            procedure.method.as_ref().and_then(|copy| copies.get_mut(&copy.id)).zip(layout.as_ref())
        {
            copies.push((ProcedureId::new(index), layout));
        }
    }
    if let Some(wanted) = wanted.filter(|_| copies.is_empty()) {
        let name = facts.program.symbols.method_text(facts.program.methods[wanted.index()].reference);
        return Err(Error::Method(format!("no entry point leads to {name}; add it with --entry")));
    }
    let methods = copies.iter().map(|(&method, copies)| {
        let instructions = if wanted.is_some() { listing::points(&levels, copies) } else { Vec::new() };
        MethodTyping { instructions, ..levels.signature(method, copies) }
    });
    let lattice = &facts.binding.policy.lattice;
    Ok(Inference {
        schema: SCHEMA,
        levels: match lattice.categories() {
            [] => lattice.levels().map(|level| lattice.name(level).to_owned()).collect(),
            categories => [&[lattice.name(lattice.bottom()).to_owned()], categories].concat(),
        },
        methods: methods.collect(),
        fields: if wanted.is_some() { BTreeMap::new() } else { levels.fields() },
        warnings: facts.binding.warnings().to_vec(),
    })
}

impl<'a> Levels<'a> {
    pub fn new(solved: Solved<'a>) -> Self {
        let names = Names { facts: solved.facts, system: &solved.typing.system };
        let mut levels = Levels { solved, names, contents: Default::default() };
        levels.contents = levels
            .cells()
            .filter_map(|(var, cell)| match cell {
                Cell::Slot(object, Slot::Contents) => Some((object, levels.of([var]))),
                _ => None,
            })
            .collect();
        levels
    }

    fn cells(&self) -> impl Iterator<Item = (Var, Cell)> {
        let system = self.names.system;
        let each = system.variables.iter().enumerate();
        each.filter_map(|(index, variable)| match variable.term {
            Term::Cell(cell) => Some((Var::new(index), system.cells[cell as usize])),
            _ => None,
        })
    }

    pub fn join(&self, levels: impl IntoIterator<Item = Level>) -> Level {
        let lattice = self.solved.solver.lattice;
        levels.into_iter().fold(lattice.bottom(), |a, b| lattice.join(a, b))
    }

    pub fn of(&self, vars: impl IntoIterator<Item = Var>) -> Level {
        self.join(vars.into_iter().map(|var| self.solved.solution.level(self.solved.solver.lattice, var)))
    }

    pub fn contents_of(&self, objects: &[SetId]) -> Level {
        let heap = &self.solved.facts.heap;
        let arrays = objects.iter().flat_map(|&set| heap.members(set));
        self.join(arrays.filter_map(|&array| self.contents.get(&heap.storage(array)).copied()))
    }

    /// `k`, or `k[kc]` for as many dimensions as `ty` has, with the contents of `objects`.
    pub fn extended(&self, level: Level, ty: Option<TypeId>, mut objects: Vec<SetId>) -> String {
        let (program, heap) = (self.solved.facts.program, &self.solved.facts.heap);
        let mut text = self.names.level(level).to_owned();
        let dimensions = ty
            .map_or(0, |ty| program.symbols.descriptor(ty).bytes().take_while(|&byte| byte == b'[').count());
        for _ in 0..dimensions {
            text = format!("{text}[{}", self.names.level(self.contents_of(&objects)));
            objects = heap.contents_of(&objects);
        }
        text + &"]".repeat(dimensions)
    }

    fn signature(&self, method: MethodId, copies: &Copies) -> MethodTyping {
        let facts = self.solved.facts;
        let (program, procedures) = (facts.program, &facts.heap.procedures);
        let mut parameters = parameter_types(program, method).enumerate().map(|(index, ty)| {
            let level = self.of(copies.iter().filter_map(|(_, layout)| layout.parameters().nth(index)));
            self.extended(
                level,
                Some(ty),
                copies.iter().map(|(id, _)| procedures[id.index()].parameters[index]).collect(),
            )
        });
        let receiver = if has_receiver(program, method) { parameters.next() } else { None };

        let mut outputs: BTreeMap<&str, Vec<(Var, &Layout)>> = BTreeMap::new();
        let result = Some(result_type(program, method)).filter(|&ty| program.symbols.descriptor(ty) != "V");
        for &(id, layout) in copies {
            let thrown = facts
                .escapes(id)
                .iter()
                .enumerate()
                .map(|(index, &thrown)| (self.names.class(thrown), layout.throws(index)));
            for (name, var) in thrown.chain(result.map(|_| ("returns", layout.result()))) {
                outputs.entry(name).or_default().push((var, layout));
            }
        }
        let level = |vars: &[(Var, &Layout)]| self.of(vars.iter().map(|&(var, _)| var));
        let returned = copies.iter().map(|(id, _)| procedures[id.index()].returned);
        let thrown = outputs.iter().filter(|&(&name, _)| name != "returns");
        MethodTyping {
            method: program.symbols.method_text(program.methods[method.index()].reference),
            args: parameters.collect(),
            heap: self.names.level(self.of(copies.iter().map(|(_, layout)| layout.context))).to_owned(),
            returns: outputs
                .get("returns")
                .map(|vars| self.extended(level(vars), result, returned.collect())),
            throws: thrown
                .map(|(&class, vars)| (class.to_owned(), self.names.level(level(vars)).to_owned()))
                .collect(),
            depends: outputs
                .iter()
                .map(|(&name, vars)| (name.to_owned(), self.depends(vars, receiver.is_some())))
                .collect(),
            receiver,
            instructions: Vec::new(),
        }
    }

    /// The inputs that reach an output in some copy, and then the level that it has without them.
    fn depends(&self, outputs: &[(Var, &Layout)], has_receiver: bool) -> Vec<String> {
        let Solved { solution, solver, .. } = self.solved;
        let mut inputs = BTreeSet::new();
        for &(output, layout) in outputs {
            let reaches =
                |&(_, parameter): &(usize, Var)| solution.signatures.determines.contains(parameter, output);
            inputs.extend(
                layout
                    .parameters()
                    .enumerate()
                    .filter(reaches)
                    .map(|(index, _)| index + usize::from(!has_receiver)),
            );
        }
        let own =
            self.join(outputs.iter().map(|&(var, _)| solution.level_without_arguments(solver.lattice, var)));
        let own = (own != solver.lattice.bottom()).then(|| self.names.level(own).to_owned());
        inputs
            .into_iter()
            .map(|number| if number == 0 { "this".to_owned() } else { format!("arg{number}") })
            .chain(own)
            .collect()
    }

    fn fields(&self) -> BTreeMap<String, String> {
        let facts = self.solved.facts;
        let program = facts.program;
        let mut fields: hashbrown::HashMap<FieldRef, (Vec<Var>, Vec<SetId>)> = Default::default();
        for (var, cell) in self.cells() {
            let (field, held) = match cell {
                Cell::Slot(object, slot @ Slot::Field(field)) => {
                    (program.fields[field.index()].reference, facts.heap.held(object, slot))
                }
                Cell::Declared(field) | Cell::Source(field) => (
                    program.resolve_field(field).map_or(field, |id| program.fields[id.index()].reference),
                    SetId::EMPTY,
                ),
                _ => continue,
            };
            let entry = fields.entry(field).or_default();
            entry.0.push(var);
            entry.1.push(held);
        }
        let text = |field: FieldRef, vars: Vec<Var>, objects| match facts
            .binding
            .field(field)
            .and_then(|entries| entries.declared.as_ref())
        {
            Some(declared) => {
                let contents: String = declared
                    .level
                    .contents
                    .iter()
                    .map(|&level| format!("[{}", self.names.level(level)))
                    .collect();
                format!(
                    "{}{contents}{}",
                    self.names.level(self.of(vars)),
                    "]".repeat(declared.level.contents.len())
                )
            }
            None => self.extended(self.of(vars), Some(program.symbols.field(field).ty), objects),
        };
        fields
            .into_iter()
            .map(|(field, (vars, objects))| (program.symbols.field_text(field), text(field, vars, objects)))
            .collect()
    }
}
