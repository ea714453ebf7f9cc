//! The pass over the typing: its state, the order on terms, and what it has found wrong.

use hashbrown::HashSet;

use super::cells::Cells;
use super::{Refusal, Reliance, Trust, Verification};
use crate::certificate::{Claims, Term, Typing};
use crate::facts::{Facts, Selection};
use crate::heap::ProcedureId;
use crate::policy::{Lattice, Level, Origin};
use crate::program::Point;

/// The lowest level.
pub(super) const LOW: Term = Term { level: 0, parameters: 0 };
/// How many cells and callees a unit of the budget pays for.
const VISITS_PER_UNIT: usize = 256;

pub struct Typer<'t, 'p> {
    pub(super) facts: &'t Facts<'p>,
    pub(super) claims: &'t mut Claims,
    /// Some claim fell short, and has been raised.
    pub has_raised: bool,
    pub cells: Cells,
    /// Present in the pass that follows only data.
    pub(super) selection: Option<Selection<'t, 'p>>,
    /// Where the pass is, and `k_h` there.
    pub(super) procedure: ProcedureId,
    pub(super) point: Option<Point>,
    pub(super) context: Term,
    pub(super) order: Order<'p>,
    /// The level of each value of the procedure.
    pub(super) values: Vec<Term>,
    pub(super) reliance: Reliance<'p>,
    /// The procedures that a run can reach, in the order they were found.
    reached: Vec<ProcedureId>,
    is_reached: Vec<bool>,
    /// Some bound that was met is not the highest level.
    has_outputs: bool,
    visits_left: usize,
    refusal: Option<Refusal>,
}

/// The order on terms, in one procedure.
pub(super) struct Order<'p> {
    pub lattice: &'p Lattice,
    /// Its `k_a`.
    pub arguments: Vec<u32>,
}

/// The indices of the parameters in a term.
pub(super) fn parameters(term: Term) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(term.parameters), |bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
}

impl Order<'_> {
    pub fn join(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        let level = |a: Term, b: Term| self.lattice.join(Level(a.level), Level(b.level)).0;
        terms
            .into_iter()
            .fold(LOW, |a, b| Term { level: level(a, b), parameters: a.parameters | b.parameters })
    }

    fn argument(&self, index: usize) -> Level {
        Level(self.arguments.get(index).copied().unwrap_or(0))
    }

    /// The level of a parameter.
    pub fn parameter(&self, index: usize) -> Term {
        match self.argument(index) {
            Level(1..) if index < 64 => Term { level: 0, parameters: 1 << index },
            level => level.into(),
        }
    }

    /// The highest level that the term has in any call.
    pub fn highest(&self, term: Term) -> Level {
        parameters(term)
            .fold(Level(term.level), |level, index| self.lattice.join(level, self.argument(index)))
    }

    /// Raises `claim` until it is at least `term` in every call, and tells whether it was not.
    pub fn raise(&self, claim: &mut Term, term: Term) -> bool {
        let level = self.lattice.join(Level(claim.level), Level(term.level));
        let above = parameters(term).filter(|&index| !self.lattice.leq(self.argument(index), level));
        let raised = Term {
            level: level.0,
            parameters: above.fold(claim.parameters, |bits, index| bits | 1 << index),
        };
        std::mem::replace(claim, raised) != raised
    }

    /// Likewise, for a claim that has one level for all calls.
    pub fn raise_level(&self, claim: &mut u32, term: Term) -> bool {
        let level = self.lattice.join(Level(*claim), self.highest(term)).0;
        std::mem::replace(claim, level) != level
    }
}

/// An entry of a list whose missing ones are low.
pub(super) fn entry<T: Default + Clone>(list: &mut Vec<T>, index: usize) -> &mut T {
    list.resize(list.len().max(index + 1), T::default());
    &mut list[index]
}

static UNCLAIMED: std::sync::LazyLock<Typing> = std::sync::LazyLock::new(Typing::default);

impl<'t, 'p> Typer<'t, 'p> {
    /// The levels of `claims` must be in the lattice.
    pub fn new(facts: &'t Facts<'p>, claims: &'t mut Claims) -> Self {
        Typer {
            facts,
            claims,
            has_raised: false,
            cells: Cells::default(),
            selection: None,
            procedure: ProcedureId(0),
            point: None,
            context: LOW,
            order: Order { lattice: &facts.binding.policy.lattice, arguments: Vec::new() },
            values: Vec::new(),
            reliance: Reliance::default(),
            reached: Vec::new(),
            is_reached: vec![false; facts.heap.procedures.len()],
            has_outputs: false,
            visits_left: VISITS_PER_UNIT * super::budget(facts.program),
            refusal: None,
        }
    }

    /// The pass in which nothing flows by deciding a branch, an exception, a target or an object.
    pub fn for_data(self) -> Self {
        Typer { selection: Some(Selection::new(self.facts)), ..self }
    }

    pub(super) fn follows_only_data(&self) -> bool {
        self.selection.is_some()
    }

    /// A level, as far as it counts when it only decides something.
    pub(super) fn deciding(&self, term: Term) -> Term {
        if self.follows_only_data() { LOW } else { term }
    }

    /// Checks each procedure that a run can reach, once, and then the heap.
    pub fn check(&mut self) {
        let procedures = &self.facts.heap.procedures;
        (0..procedures.len())
            .filter(|&id| procedures[id].is_root)
            .for_each(|id| self.reach(ProcedureId::new(id)));
        let mut next = 0;
        while let Some(&id) = self.reached.get(next) {
            self.enter(id);
            let declared = procedures[id.index()].signature.and_then(|signature| signature.heap);
            self.context = self.deciding(
                self.join([Level(self.claimed(id).context).into(), declared.map_or(LOW, Term::from)]),
            );
            if procedures[id.index()].method.is_some() {
                self.check_code()
            } else {
                self.check_hub()
            }
            next += 1;
        }
        self.check_heap();
    }

    pub fn verdict(self) -> Result<Verification, Refusal> {
        let (facts, program) = (self.facts, self.facts.program);
        let methods =
            self.reached.iter().filter_map(|id| Some(facts.heap.procedures[id.index()].method.as_ref()?.id));
        let read = methods
            .filter(|method| !program.classes[program.methods[method.index()].class.index()].generated);
        self.refusal.map_or(Ok(()), Err).map(|()| Verification {
            vacuous: facts.binding.vacuous() || !self.has_outputs,
            assumptions: self.reliance.assumptions(facts),
            methods: read.collect::<HashSet<_>>().len(),
            ..Verification::default()
        })
    }

    /// Has the procedure checked, if it has not been.
    pub(super) fn reach(&mut self, id: ProcedureId) {
        self.reached.extend((!std::mem::replace(&mut self.is_reached[id.index()], true)).then_some(id));
    }

    /// Terms are those of this procedure from now on.
    pub(super) fn enter(&mut self, id: ProcedureId) {
        let arguments =
            self.claimed(id).arguments.iter().take(self.facts.heap.procedures[id.index()].parameters.len());
        (self.order.arguments, self.procedure, self.point) = (arguments.copied().collect(), id, None);
    }

    pub(super) fn claimed(&self, id: ProcedureId) -> &Typing {
        self.claims.procedures.get(&id.0).unwrap_or(&UNCLAIMED)
    }

    pub(super) fn join(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.order.join(terms)
    }

    /// Pays for some visits. False if the budget is spent, which refuses the certificate.
    pub(super) fn afford(&mut self, visits: usize) -> bool {
        self.visits_left = self.visits_left.saturating_sub(visits);
        if self.visits_left == 0 {
            self.refuse("budget", "its typing asks for more work than the program is worth");
        }
        self.visits_left > 0
    }

    pub(super) fn refuse(&mut self, rule: &str, reason: &str) {
        let (facts, program, point) = (self.facts, self.facts.program, self.point);
        self.refusal.get_or_insert_with(|| {
            let Some((point, (copy, code))) = point.map(|point| (point, facts.method(self.procedure))) else {
                return Refusal::new(rule, reason);
            };
            let method = Some(program.symbols.method_text(program.methods[copy.id.index()].reference));
            let (pc, instruction) = (Some(code.offset(point)), Some(program.original_text(code, point)));
            Refusal { method, pc, instruction, ..Refusal::new(rule, reason) }
        });
    }

    /// Notes it if a claim `fell_short`, and was raised.
    pub(super) fn note(&mut self, fell_short: bool, rule: &str, what: &str) {
        if fell_short && !std::mem::replace(&mut self.has_raised, true) {
            self.refuse(rule, &format!("{what} is claimed to be lower than it is"));
        }
    }

    /// A claim of a procedure must be at least `term`. `raise` makes it so, and tells whether it was not.
    pub(super) fn require(
        &mut self,
        (id, term): (ProcedureId, Term),
        (rule, what): (&str, &str),
        raise: impl FnOnce(&Order, &mut Typing) -> bool,
    ) {
        let fell_short = term != LOW && raise(&self.order, self.claims.procedures.entry(id.0).or_default());
        self.note(fell_short, rule, what);
    }

    /// `term ≤ level`, for a level that the policy gives.
    pub(super) fn bound(&mut self, term: Term, level: Level, rule: &str, origin: &Origin) {
        let (lattice, found) = (self.order.lattice, self.order.highest(term));
        self.has_outputs |= level != lattice.top();
        if !lattice.leq(found, level) && self.refusal.is_none() {
            self.refuse(
                rule,
                &format!(
                    "{} is not at most {}, which {origin} asks for",
                    lattice.name(found),
                    lattice.name(level)
                ),
            );
        }
    }

    /// Likewise for a sink, as far as the policy makes no exception for this place.
    pub(super) fn sink(&mut self, term: Term, level: Level, origin: &Origin) {
        let place = self.point.map(|point| (self.procedure, point));
        if let Some(trust) = self.facts.trust_in_sinks(place) {
            return self.rely_on(Trust::Trusted("is a sink", trust));
        }
        self.bound(LOW, level, "sink", origin);
        if !self.order.lattice.leq(self.order.highest(term), level) {
            let allowed = self.facts.allowed(place, level, origin);
            self.bound(
                term,
                if self.follows_only_data() { allowed.data } else { allowed.implicit },
                "sink",
                origin,
            );
        }
    }

    pub(super) fn rely_on(&mut self, trust: Trust<'p>) {
        self.reliance
            .trust
            .extend(self.point.map(|point| (self.facts.method(self.procedure).0.id, point, trust)));
    }
}
