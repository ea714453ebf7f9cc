//! Collects variables and constraints.

use std::collections::{BTreeSet, VecDeque};

use super::cells::Cells;
use super::ordered::Ordered;
use super::system::LARGE;
use super::{
    Bound, Contract, Flow, Layout, Limit, Link, Remark, Role, Rule, Seed, Spot, System, Term, Typing, Var,
    Variable,
};
use crate::adjacency::Adjacency;
use crate::facts::Facts;
use crate::facts::Selection;
use crate::facts::body::{Value, ValueId};
use crate::facts::heap::ProcedureId;
use crate::policy::{Allowed, Lattice};
use crate::program::{MethodRef, Point};
use crate::threads::both;

pub(super) struct Builder<'p> {
    pub facts: &'p Facts<'p>,
    pub lattice: &'p Lattice,
    pub variables: Vec<Variable>,
    pub flows: Vec<Flow>,
    pub entries: Vec<Link>,
    pub exits: Vec<Link>,
    pub calls: Vec<Option<Spot>>,
    pub seeds: Vec<Seed<'p>>,
    pub bounds: Vec<Bound<'p>>,
    pub choices: Vec<Vec<Contract<'p>>>,
    pub cells: Cells<'p>,
    pub ordered: Ordered,
    pub selection: Selection<'p, 'p>,
    pub layouts: Vec<Option<Layout>>,
    /// Procedures that have a signature, and whose rules have not been applied.
    pub untyped: VecDeque<ProcedureId>,
    pub remarks: Vec<(Spot, Remark<'p>)>,
    pub unknown_calls: BTreeSet<MethodRef>,
}

impl<'p> Builder<'p> {
    pub fn new(facts: &'p Facts<'p>) -> Self {
        // Growing these by doubling would touch twice their memory, which a large app pays for in seconds.
        let values: usize = facts
            .heap
            .procedures
            .iter()
            .filter_map(|procedure| Some(procedure.method.as_ref()?.body.values().len()))
            .sum();
        let mut variables = Vec::with_capacity(2 * values);
        variables.push(Variable {
            owner: None,
            term: Term::Join,
            role: Role::Inner,
            is_pool: false,
            selects: false,
        });
        Builder {
            facts,
            lattice: &facts.binding.policy.lattice,
            variables,
            flows: Vec::with_capacity(5 * values),
            entries: Vec::with_capacity(values),
            exits: Vec::with_capacity(values),
            calls: Vec::new(),
            seeds: Vec::new(),
            bounds: Vec::new(),
            choices: Vec::new(),
            cells: Cells::default(),
            ordered: Ordered::default(),
            selection: Selection::new(facts),
            layouts: vec![None; facts.heap.procedures.len()],
            untyped: VecDeque::new(),
            remarks: Vec::new(),
            unknown_calls: BTreeSet::new(),
        }
    }

    pub fn variable(&mut self, owner: Option<ProcedureId>, term: Term) -> Var {
        self.variables.push(Variable { owner, term, role: Role::Inner, is_pool: false, selects: false });
        Var::new(self.variables.len() - 1)
    }

    pub fn flow(&mut self, from: Var, to: Var, point: Point, rule: Rule) {
        if from != Var::BOTTOM && to != Var::BOTTOM && from != to {
            self.flows.push(Flow { from, to, point, rule });
        }
    }

    pub fn flow_all(&mut self, from: &[Var], to: Var, point: Point, rule: Rule) {
        from.iter().for_each(|&from| self.flow(from, to, point, rule));
    }

    /// A new variable for the join of `terms`.
    pub fn join(&mut self, spot: Spot, terms: &[Var], rule: Rule) -> Var {
        let join = self.variable(Some(spot.procedure), Term::Join);
        self.flow_all(terms, join, spot.point, rule);
        join
    }

    /// Like `join`, but with no new variable if one will do.
    pub fn join_if_needed(&mut self, spot: Spot, terms: &[Var], rule: Rule) -> Var {
        let mut raised = terms.iter().filter(|&&term| term != Var::BOTTOM);
        match (raised.next(), raised.next()) {
            (None, _) => Var::BOTTOM,
            (Some(&only), None) if rule.channel() == super::Channel::Data => only,
            _ => self.join(spot, terms, rule),
        }
    }

    pub fn add(&mut self, contract: Contract<'p>) {
        let (bottom, top) = (self.lattice.bottom(), self.lattice.top());
        self.seeds.extend(
            contract.seeds.into_iter().filter(|seed| seed.level != bottom && seed.var != Var::BOTTOM),
        );
        self.bounds.extend(contract.bounds.into_iter().filter(|bound| bound.level != top));
    }

    pub fn seed(&mut self, seed: Seed<'p>) {
        self.add(Contract { bounds: Vec::new(), seeds: vec![seed] });
    }

    /// Adds a bound. That of a sink is first eased by what the policy says of its place.
    pub fn bound(&mut self, bound: Bound<'p>) {
        if bound.limit != Limit::Sink {
            return self.add(Contract { bounds: vec![bound], seeds: Vec::new() });
        }
        let (facts, place) = (self.facts, bound.spot.map(|spot| (spot.procedure, spot.point)));
        if let Some((spot, origin)) = bound.spot.zip(facts.trust_in_sinks(place)) {
            return self.remarks.push((spot, Remark::Trusted("is a sink", origin)));
        }
        // One that is eased to the highest level stays, since the report still says what reaches it.
        let Allowed { data: level, implicit } = facts.allowed(place, bound.level, bound.origin);
        self.bounds.extend((bound.level != self.lattice.top()).then_some(Bound { level, implicit, ..bound }));
    }

    /// The signature of a procedure, without its body's variables. The first use has the body typed.
    pub fn layout(&mut self, id: ProcedureId) -> Layout {
        let procedure = &self.facts.heap.procedures[id.index()];
        let parameters = procedure.parameters.len() as u32;
        let signature = |context| Layout { context, parameters, values: Vec::new(), se: Vec::new() };
        if let Some(known) = &self.layouts[id.index()] {
            return signature(known.context);
        }
        // A hub's variables only pass levels on, so explanations skip them.
        let named = |term: Term| if procedure.method.is_some() { term } else { Term::Join };
        let context = self.variable(Some(id), named(Term::Context));
        let mut declare = |term, role| {
            self.variables.push(Variable {
                owner: Some(id),
                term,
                role,
                is_pool: procedure.calls_pool_back,
                selects: false,
            })
        };
        declare(named(Term::Result), Role::Output);
        for index in 0..procedure.parameters.len() {
            let term = match procedure.method.as_ref().map(|copy| copy.body.value(ValueId::parameter(index)))
            {
                Some(&Value::Parameter { register, .. }) => Term::Register(register),
                _ => Term::Join,
            };
            declare(term, Role::Parameter);
        }
        for index in 0..self.facts.escapes(id).len() {
            declare(named(Term::Throws(index as u32)), Role::Output);
        }
        self.layouts[id.index()] = Some(signature(context));
        self.untyped.push_back(id);
        signature(context)
    }

    pub fn finish(mut self) -> Typing<'p> {
        self.close_heap();
        let count = self.variables.len();
        let by_source =
            |links: Vec<Link>| Adjacency::new(count, links.iter().map(|&link| (link.from.0, link)));
        let Builder { flows, entries, exits, .. } = self;
        let (flows, [entries, exits]) = both(
            count > LARGE,
            move || Adjacency::new(count, flows.iter().map(|&flow| (flow.from.0, flow))),
            || [entries, exits].map(by_source),
        );
        let system = System {
            rules: Default::default(),
            procedures: self.layouts.len(),
            flows,
            entries,
            exits,
            variables: self.variables,
            cells: self.cells.into_table(),
            calls: self.calls,
            seeds: self.seeds,
            bounds: self.bounds,
            choices: self.choices,
        };
        Typing {
            system,
            layouts: self.layouts,
            stacks: Vec::new(),
            remarks: self.remarks,
            unknown_calls: self.unknown_calls,
        }
    }
}
