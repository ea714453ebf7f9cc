//! The rules for branching points: what guards each region, and where exceptions take their level.

use smallvec::{SmallVec, smallvec};

use super::cells::Vars;
use super::contracts::declared_throws;
use super::method::Typer;
use super::{Bound, Limit, Rule, Term, Var};
use crate::cfg::{Dependence, Tag, Thrown};
use crate::facts::body::Block;
use crate::facts::heap::{Part, Touch};
use crate::facts::{Cause, Raise, carries_data};
use crate::policy::{Port, Reach};
use crate::program::{Op, Point};

/// The levels of the ways in which what an instruction runs can fail.
pub(super) struct Outcome {
    /// Of a class initializer's failing.
    pub initializer: Var,
    /// `k'_r[e]`, over all the targets.
    pub callee: SmallVec<[(Thrown, Var); 4]>,
    /// For each of the site's library calls.
    pub library: SmallVec<[Var; 2]>,
}

impl Typer<'_, '_> {
    pub fn block(&mut self, block: Block, raises: &[Raise], dependences: &[Dependence]) {
        let last = self.body.last_point(block);
        let mut outcome =
            Outcome { initializer: Var::BOTTOM, callee: SmallVec::new(), library: SmallVec::new() };
        for point in self.body.points(block) {
            self.instruction(point, raises, &mut outcome);
        }
        self.pass_environment(block, last, dependences);
        let jump = match self.op(last) {
            Op::If { .. } => Rule::If,
            Op::Switch { .. } => Rule::Switch,
            _ => return self.exceptions(last, raises, &outcome, dependences),
        };
        let operands = self.operands(last);
        for dependence in dependences {
            self.out.flow_all(&operands, self.layout.se[dependence.to as usize], last, jump);
        }
    }

    /// `se(i) ≤ se(j)` for each `j` in a region of `i`.
    pub fn pass_environment(&mut self, node: u32, point: Point, dependences: &[Dependence]) {
        let mut regions: Vars =
            dependences.iter().map(|dependence| self.layout.se[dependence.to as usize]).collect();
        regions.sort_unstable();
        regions.dedup();
        regions
            .into_iter()
            .for_each(|to| self.out.flow(self.layout.se[node as usize], to, point, Rule::Region));
    }

    pub fn exceptions(
        &mut self,
        point: Point,
        raises: &[Raise],
        outcome: &Outcome,
        dependences: &[Dependence],
    ) {
        // Whether a check fails also depends on those before it having passed.
        let mut earlier = Vars::new();
        let mut guards: SmallVec<[Vars; 4]> = SmallVec::new();
        for raise in raises {
            let own = self.decided_by(point, raise.cause, raise.thrown, outcome);
            self.deliver(point, raise, &earlier, &own);
            guards.push(earlier.iter().chain(&own).copied().collect());
            if matches!(raise.cause, Cause::Initializer | Cause::Null | Cause::Operand(_)) {
                earlier.extend(own);
            }
        }
        for same_tag in dependences.chunk_by(|a, b| a.tag == b.tag) {
            // The region of an exception that escapes includes all the others (SOAP6).
            let tag = same_tag[0].tag;
            let applies =
                |raise: &Raise| raise.escapes || tag == Tag::Normal || tag == Tag::Exception(raise.thrown);
            let applicable = raises.iter().zip(&guards).filter(|(raise, _)| applies(raise));
            let mut guard: Vars = applicable.flat_map(|(_, guard)| guard.iter().copied()).collect();
            guard.sort_unstable();
            guard.dedup();
            if guard.len() > 2 && same_tag.len() > 2 {
                guard = smallvec![self.out.join(self.spot(point), &guard, Rule::Exception)];
            }
            for dependence in same_tag {
                self.out.flow_all(&guard, self.layout.se[dependence.to as usize], point, Rule::Exception);
            }
        }
    }

    /// The levels that decide whether the instruction throws for this cause.
    fn decided_by(&self, point: Point, cause: Cause, thrown: Thrown, outcome: &Outcome) -> Vars {
        let operands = self.operands(point);
        match (cause, self.op(point)) {
            (Cause::Initializer, _) => smallvec![outcome.initializer],
            (Cause::Null | Cause::Explicit, _) => smallvec![operands[0]],
            (Cause::Operand(_), Op::Binary { .. }) => operands[1..].into(),
            (Cause::Operand(index), _) => smallvec![operands[0], operands[usize::from(index)]],
            (Cause::Callee, _) => {
                outcome.callee.iter().filter(|pair| pair.0 == thrown).map(|pair| pair.1).collect()
            }
            (Cause::NullArgument(index), op) if self.library_only_checks_null(point, index) => {
                let nullable = self.out.facts.nullable_arguments(self.id, self.copy, op, point);
                nullable.map(|index| operands[index]).chain(self.dispatch_level(point)).collect()
            }
            (Cause::NullArgument(index) | Cause::Library(index), _) => {
                smallvec![outcome.library[usize::from(index)]]
            }
            (Cause::Machine, _) => operands,
        }
    }

    fn library_only_checks_null(&self, point: Point, index: u8) -> bool {
        let site = self.copy.site_at(point).map(|site| &self.out.facts.heap.sites[site.index()]);
        site.is_some_and(|site| site.library[usize::from(index)].only_checks_null())
    }

    fn dispatch_level(&self, point: Point) -> Option<Var> {
        let site = &self.out.facts.heap.sites[self.copy.site_at(point)?.index()];
        self.operands(point).first().copied().filter(|_| site.dispatches)
    }

    /// Gives the exception's level to `ex` in each handler, and to `k_r[e]` if it escapes.
    fn deliver(&mut self, point: Point, raise: &Raise, earlier: &[Var], own: &[Var]) {
        let is_data = carries_data(raise.cause, self.op(point));
        let flow_to = |typer: &mut Self, se: Var, to: Var, is_data: bool| {
            typer.out.flow(se, to, point, Rule::Throw);
            typer.out.flow_all(own, to, point, if is_data { Rule::Throw } else { Rule::Exception });
            for &passed in earlier.iter().filter(|passed| !own.contains(passed)) {
                typer.out.flow(passed, to, point, Rule::Exception);
            }
        };
        for &handler in &raise.handlers {
            let first = self.body.points(handler).start;
            if let Op::MoveException { .. } = self.op(first) {
                flow_to(self, self.se(point), self.result(first), is_data);
            }
        }
        let facts = self.out.facts;
        let Some(index) = facts.escape_index(self.id, raise.thrown).filter(|_| raise.escapes) else { return };
        flow_to(self, self.se(point), self.layout.throws(index), is_data);
        self.bound_exception(point, raise.thrown, raise.cause, |typer, var| {
            let se = typer.shown_se(point);
            flow_to(typer, se, var, typer.out.facts.escapes_as_data(typer.id, raise.cause) && is_data);
        });
    }

    /// Holds an exception that escapes to the method's signature and sinks. `raise` gives it its level.
    pub fn bound_exception(
        &mut self,
        point: Point,
        thrown: Thrown,
        cause: Cause,
        raise: impl FnOnce(&mut Self, Var),
    ) {
        if self.procedure.entries.is_none() {
            return;
        }
        let (facts, spot, var) = (self.out.facts, self.spot(point), self.variable(Term::Join));
        raise(self, var);
        let objects = facts.thrown_objects(self.id, point, cause);
        self.output_sinks(point, Port::Exception, &[var], &objects);
        if let Some(signature) = self.procedure.signature
            && let Some(level) = declared_throws(facts, signature, thrown).at_most
        {
            for objects in objects {
                let contents = self.out.read(Touch { objects, part: Part::Reachable(Reach::Contents) });
                self.out.flow_all(&contents, var, point, Rule::Throw);
            }
            let rule = if cause == Cause::Explicit { Rule::Throw } else { Rule::Exception };
            let (limit, origin) = (Limit::Throws(thrown), &signature.origin);
            self.out.bound(Bound { var, level, implicit: level, spot: Some(spot), rule, limit, origin });
        }
    }
}
