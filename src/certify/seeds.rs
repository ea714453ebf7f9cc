//! The solution of the constraints, as claims.

use hashbrown::HashMap;

use crate::body::Value;
use crate::certificate::{Term, Typing};
use crate::cfg::Regions;
use crate::constraints::{self, Layout, Var};
use crate::facts::Cell;
use crate::heap::ProcedureId;
use crate::policy::declared_levels;
use crate::program::Op;
use crate::program::types::has_receiver;
use crate::solve::Solved;

pub(super) struct Seeds<'a> {
    pub solved: Solved<'a>,
    /// By variable: a bit for each parameter of its owner that it depends on.
    parameters: Vec<u64>,
    cells: HashMap<Cell, Var>,
}

impl<'a> Seeds<'a> {
    pub fn new(solved: &Solved<'a>) -> Self {
        let system = &solved.typing.system;
        let cells = system.variables.iter().enumerate().filter_map(|(var, variable)| match variable.term {
            constraints::Term::Cell(cell) => Some((system.cells[cell as usize], Var::new(var))),
            _ => None,
        });
        let mut seeds =
            Seeds { solved: *solved, parameters: vec![0; system.variables.len()], cells: cells.collect() };
        for (id, layout) in solved.typing.layouts.iter().enumerate() {
            layout.iter().for_each(|layout| seeds.follow_parameters(ProcedureId::new(id), layout));
        }
        seeds
    }

    /// Follows each parameter whose level differs from call to call, as far as its own call.
    fn follow_parameters(&mut self, id: ProcedureId, layout: &Layout) {
        let Solved { facts, typing, solver, solution } = self.solved;
        let (procedure, system, lattice) =
            (&facts.heap.procedures[id.index()], &typing.system, solver.lattice);
        let has_receiver = procedure.method.as_ref().is_some_and(|copy| has_receiver(facts.program, copy.id));
        let declared = declared_levels(has_receiver, procedure.signature);
        for ((index, parameter), declared) in (0..u64::BITS).zip(layout.parameters()).zip(declared) {
            let varies = declared.is_none() && solution.level(lattice, parameter) != lattice.bottom();
            let mut pending = Vec::from_iter(varies.then_some(parameter));
            while let Some(var) = pending.pop() {
                let known = &mut self.parameters[var.index()];
                if std::mem::replace(known, *known | 1 << index) & 1 << index == 0 {
                    let next = system
                        .flows
                        .of(var.0)
                        .iter()
                        .filter(|flow| system.channel(flow) <= solution.signatures.channel)
                        .map(|flow| flow.to)
                        .chain(solution.signatures.summaries.of(var));
                    pending.extend(next.filter(|&next| system.variable(next).owner == Some(id)));
                }
            }
        }
    }

    /// The join of some variables of one procedure, or of the heap.
    pub fn term(&self, vars: impl IntoIterator<Item = Var>) -> Term {
        let Solved { facts, typing, solver, solution } = self.solved;
        vars.into_iter().fold(Term::default(), |all, var| {
            // A term has no bit for a later parameter, and must then cover all calls at once.
            let owner = typing.system.variable(var).owner;
            let level = match owner
                .is_some_and(|owner| facts.heap.procedures[owner.index()].parameters.len() <= 64)
            {
                true => solution.level_without_arguments(solver.lattice, var),
                false => solution.level(solver.lattice, var),
            };
            let level = solver.lattice.join(crate::policy::Level(all.level), level).0;
            Term { level, parameters: all.parameters | self.parameters[var.index()] }
        })
    }

    pub fn cell(&self, cell: &Cell) -> Term {
        self.term(self.cells.get(cell).copied())
    }

    /// The signature of a procedure that a run can reach.
    pub fn signature(&self, id: ProcedureId) -> Option<Typing> {
        let Solved { facts, typing, solver, solution } = self.solved;
        let (layout, level) =
            (typing.layouts[id.index()].as_ref()?, |var| solution.level(solver.lattice, var).0);
        Some(Typing {
            arguments: layout.parameters().map(level).collect(),
            context: level(layout.context),
            result: self.term([layout.result()]),
            throws: (0..facts.escapes(id).len()).map(|index| self.term([layout.throws(index)])).collect(),
            ..Typing::default()
        })
    }

    /// Its whole typing, by the rules for DEX.
    pub fn typing(&self, id: ProcedureId) -> Option<Typing> {
        let (facts, layout, signature) =
            (self.solved.facts, self.solved.typing.layouts[id.index()].as_ref()?, self.signature(id)?);
        let Some(copy) = &facts.heap.procedures[id.index()].method else { return Some(signature) };
        let is_claimed = |value: &Value| match *value {
            Value::Result(point) => matches!(
                facts.method(id).1.instructions[point as usize].op,
                Op::MoveException { .. } | Op::New { .. }
            ),
            Value::Phi { .. } => true,
            _ => false,
        };
        let values = copy.body.values().filter(|(_, value)| is_claimed(value));
        let regions = Regions::compute(&facts.graph(id).0);
        Some(Typing {
            se: layout.se.iter().map(|&var| self.term([var])).collect(),
            values: values.map(|(value, _)| (value.0, self.term([layout.values[value.index()]]))).collect(),
            junctions: (0..layout.se.len() as u32)
                .filter_map(|block| Some((block, regions.junction(block)?)))
                .collect(),
            headers: regions.headers,
            ..signature
        })
    }
}
