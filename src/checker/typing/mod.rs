//! The typing rules of `docs/typing.md`, for a program whose side facts hold.

mod calls;
mod cells;
mod code;
mod contracts;
mod library;
mod order;
mod silent;
mod soap;

use hashbrown::HashSet;

use super::facts::Facts;
use super::{Log, Trust};
use crate::certificate::{Cells, Part, ProcedureId, ProcedureTyping, Term, Typing};
use crate::policy::{Lattice, Level, Origin};
use crate::program::Point;

/// The lowest level.
const LOW: Term = Term { level: 0, parameters: 0 };

/// The pass over the typing.
pub struct Typer<'t, 'a> {
    facts: &'t Facts<'a>,
    pub claims: &'t mut Typing,
    pub log: Log,
    /// Some bound that was met is not the highest level.
    pub has_outputs: bool,
    pub(super) trust: Vec<(ProcedureId, Point, Trust<'a>)>,
    levels: Levels<'a>,
    /// `k_h` of the current procedure.
    context: Term,
    silent: HashSet<ProcedureId>,
    /// By procedure: the library can call it, and so it may run at any time.
    asynchronous: Vec<bool>,
    marks: contracts::Marks<'a>,
}

/// The order on terms, in one procedure.
struct Levels<'a> {
    lattice: &'a Lattice,
    /// Its `k_a`.
    arguments: Vec<u32>,
}

impl Levels<'_> {
    fn join(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        terms.into_iter().fold(LOW, |a, b| Term {
            level: self.lattice.join(Level(a.level), Level(b.level)).0,
            parameters: a.parameters | b.parameters,
        })
    }

    fn argument(&self, index: usize) -> Level {
        Level(self.arguments.get(index).copied().unwrap_or(0))
    }

    /// The highest level that the term has in any call.
    fn highest(&self, term: Term) -> Level {
        parameters(term)
            .fold(Level(term.level), |level, index| self.lattice.join(level, self.argument(index)))
    }

    /// Raises `claim` until it is at least `term` in every call, and tells whether it was not.
    fn raise(&self, claim: &mut Term, term: Term) -> bool {
        let (before, level) = (*claim, self.lattice.join(Level(claim.level), Level(term.level)));
        let above = parameters(term).filter(|&index| !self.lattice.leq(self.argument(index), level));
        *claim = Term {
            level: level.0,
            parameters: above.fold(claim.parameters, |bits, index| bits | 1 << index),
        };
        *claim != before
    }

    /// Likewise, for a claim that has one level for all calls.
    fn raise_level(&self, claim: &mut u32, term: Term) -> bool {
        let level = self.lattice.join(Level(*claim), self.highest(term)).0;
        std::mem::replace(claim, level) != level
    }

    fn raise_cell(&self, claims: &mut Cells, cell: &(u32, Part), term: Term) -> bool {
        let mut claim = claims.0.get(cell).copied().unwrap_or(LOW);
        let grew = self.raise(&mut claim, term);
        claims.0.extend(grew.then(|| (cell.clone(), claim)));
        grew
    }

    fn raise_cells(&self, claims: &mut Cells, cells: &Cells) -> bool {
        cells.0.iter().fold(false, |grew, (cell, &term)| self.raise_cell(claims, cell, term) | grew)
    }

    /// Likewise, for an entry of a list whose missing ones are low.
    fn raise_at(&self, claims: &mut Vec<Term>, index: usize, term: Term) -> bool {
        let mut claim = claims.get(index).copied().unwrap_or(LOW);
        let grew = self.raise(&mut claim, term);
        if grew {
            claims.resize(claims.len().max(index + 1), LOW);
            claims[index] = claim;
        }
        grew
    }
}

/// The indices of the parameters in a term.
fn parameters(term: Term) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(term.parameters), |bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
}

impl<'t, 'a> Typer<'t, 'a> {
    /// `claims` must be well formed.
    pub fn new(facts: &'t Facts<'a>, claims: &'t mut Typing) -> Self {
        Typer {
            facts,
            claims,
            log: Log::default(),
            has_outputs: false,
            trust: Vec::new(),
            levels: Levels { lattice: &facts.binding.policy.lattice, arguments: Vec::new() },
            context: LOW,
            silent: HashSet::new(),
            asynchronous: order::asynchronous(facts),
            marks: contracts::Marks::new(facts),
        }
    }

    /// Checks the claims about order, each procedure once, and then the heap.
    pub fn check(&mut self) {
        self.check_silent();
        self.check_unique();
        self.facts.reached.iter().for_each(|&id| self.check_procedure(id));
        self.check_heap();
    }

    pub fn check_procedure(&mut self, id: ProcedureId) {
        (self.log.procedure, self.log.point) = (Some(id), 0);
        self.levels.arguments = self.own().arguments.clone();
        let declared = self.facts.signature(id).and_then(|signature| signature.heap);
        self.context = self.join([Level(self.own().context).into(), declared.map_or(LOW, Term::from)]);
        match self.facts.method(id) {
            Some((method, code)) => self.check_code(method, code),
            None => self.check_hub(),
        }
    }

    fn current(&self) -> ProcedureId {
        self.log.procedure.expect("instructions are checked within a procedure")
    }

    /// The claims of the current procedure.
    fn own(&self) -> &ProcedureTyping {
        &self.claims.procedures[self.current() as usize]
    }

    /// Lets `raise` raise a claim of a procedure, and notes it if it does.
    fn require(
        &mut self,
        id: ProcedureId,
        rule: &str,
        reason: &str,
        raise: impl FnOnce(&Levels, &mut ProcedureTyping) -> bool,
    ) {
        let grew = raise(&self.levels, &mut self.claims.procedures[id as usize]);
        self.log.note(grew, Some(id), rule, reason);
    }

    fn join(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.levels.join(terms)
    }

    /// The level of a parameter of the current procedure.
    fn parameter(&self, index: usize) -> Term {
        match self.levels.argument(index) {
            Level(1..) if index < 64 => Term { level: 0, parameters: 1 << index },
            level => level.into(),
        }
    }

    /// `term ≤ level`, for a level that the policy gives.
    fn bound(&mut self, term: Term, level: Level, rule: &str, origin: &Origin) {
        let (lattice, found) = (self.levels.lattice, self.levels.highest(term));
        self.has_outputs |= level != lattice.top();
        if !lattice.leq(found, level) {
            self.log.refuse(rule, || {
                format!(
                    "{} is not at most {}, which {origin} asks for",
                    lattice.name(found),
                    lattice.name(level)
                )
            });
        }
    }

    /// Likewise for a sink, unless the current method is trusted with its sinks.
    fn sink(&mut self, term: Term, level: Level, origin: &Origin) {
        match self.log.procedure.and_then(|id| self.facts.entries(id)?.trusted_sinks.as_ref()) {
            Some(trust) => self.rely_on(Trust::Trusted("is a sink", trust)),
            None => self.bound(term, level, "sink", origin),
        }
    }

    fn rely_on(&mut self, trust: Trust<'a>) {
        self.trust.push((self.current(), self.log.point, trust));
    }
}
