//! The rules for calls within the program: methods, hubs and class initializers.

use smallvec::{SmallVec, smallvec};

use super::builder::Builder;
use super::cells::Vars;
use super::contracts::{Call, declared_throws};
use super::control::Outcome;
use super::method::Typer;
use super::{CallId, Cell, Flow, Link, Rule, Spot, Term, Var};
use crate::cfg::Thrown;
use crate::facts::heap::{ProcedureId, SetId, Site};
use crate::facts::types::has_receiver;
use crate::facts::{Cause, Raise};
use crate::policy::declared_levels;

/// The caller's variables for one use of a callee's signature.
pub(super) struct Instance<'a> {
    pub spot: Option<Spot>,
    /// For the receiver, if there is one, and each parameter. The last serves for all that remain.
    pub arguments: &'a [Var],
    pub context: Var,
    pub result: Var,
    pub raised: &'a dyn Fn(Thrown) -> Var,
}

impl Builder<'_> {
    /// Applies the callee's inferred signature to one call, where the policy does not declare it.
    pub fn instantiate(&mut self, callee: ProcedureId, instance: &Instance) {
        let facts = self.facts;
        let (procedure, layout) = (&facts.heap.procedures[callee.index()], self.layout(callee));
        let call = CallId::new(self.calls.len());
        self.calls.push(instance.spot);
        let link = |links: &mut Vec<Link>, from: Var, to: Var| {
            links.extend((from != Var::BOTTOM && to != Var::BOTTOM).then_some(Link { from, to, call }));
        };
        let signature = procedure.signature;
        let has_receiver = procedure.method.as_ref().is_some_and(|copy| has_receiver(facts.program, copy.id));
        let arguments = instance.arguments.iter().chain(instance.arguments.last().into_iter().cycle());
        for ((parameter, &argument), declared) in
            layout.parameters().zip(arguments).zip(declared_levels(has_receiver, signature))
        {
            if declared.is_none() {
                link(&mut self.entries, argument, parameter);
            }
        }
        if signature.is_none_or(|signature| signature.heap.is_none()) {
            link(&mut self.entries, instance.context, layout.context);
        }
        if procedure.entries_for_callers().is_some_and(|entries| entries.declassified.is_some()) {
            return;
        }
        if signature.is_none_or(|signature| signature.returns.is_none()) {
            link(&mut self.exits, layout.result(), instance.result);
        }
        for (index, &thrown) in facts.escapes(callee).iter().enumerate() {
            if signature.is_none_or(|signature| !declared_throws(facts, signature, thrown).is_complete) {
                link(&mut self.exits, layout.throws(index), (instance.raised)(thrown));
            }
        }
    }

    /// A hub's signature is the join of its targets'.
    pub fn hub(&mut self, id: ProcedureId) {
        let (facts, layout) = (self.facts, self.layout(id));
        let mut arguments: Vars = layout.parameters().collect();
        if let (true, &[all]) = (facts.heap.procedures[id.index()].spreads, &arguments[..]) {
            arguments
                .insert(0, self.join(Spot { procedure: id, point: Flow::NOWHERE }, &[all], Rule::Select));
        }
        let raised =
            |thrown| facts.escape_index(id, thrown).map_or(Var::BOTTOM, |index| layout.throws(index));
        let instance = Instance {
            spot: None,
            arguments: &arguments,
            context: layout.context,
            result: layout.result(),
            raised: &raised,
        };
        facts.heap.procedures[id.index()]
            .targets
            .iter()
            .for_each(|&target| self.instantiate(target, &instance));
    }

    /// A call that no instruction spells out: every argument has the level `input`, and all that comes
    /// back goes to `output`.
    pub fn call_indirectly(
        &mut self,
        spot: Spot,
        callee: ProcedureId,
        input: Var,
        context: Var,
        output: Var,
    ) {
        self.call_apart(spot, callee, input, context, [output; 2]);
    }

    /// Likewise, with one variable for its result and one for its exceptions.
    pub fn call_apart(
        &mut self,
        spot: Spot,
        callee: ProcedureId,
        input: Var,
        context: Var,
        [result, output]: [Var; 2],
    ) {
        let facts = self.facts;
        let procedure = &facts.heap.procedures[callee.index()];
        // As data, the receiver's level would be in all that is read from its fields.
        let has_receiver = procedure.method.as_ref().is_some_and(|copy| has_receiver(facts.program, copy.id));
        let first = if has_receiver { self.join_if_needed(spot, &[input], Rule::Select) } else { input };
        let instance =
            Instance { spot: Some(spot), arguments: &[first, input], context, result, raised: &|_| output };
        self.instantiate(callee, &instance);
        if let Some(entries) = procedure.entries_for_callers() {
            let operands: Vec<(Var, SetId)> =
                procedure.parameters.iter().map(|&objects| (input, objects)).collect();
            let raised: Vec<(Thrown, Var)> =
                facts.escapes(callee).iter().map(|&thrown| (thrown, output)).collect();
            let result = (result, procedure.returned);
            self.apply_entries(
                &Call {
                    spot,
                    has_receiver,
                    library: None,
                    operands: &operands,
                    contexts: &[context],
                    result,
                    raised: &raised,
                },
                entries,
            );
        }
    }
}

impl<'p> Typer<'_, 'p> {
    /// The first use of a class calls its initializers.
    pub fn initialize(&mut self, site: &Site, outcome: &mut Outcome) {
        let (facts, spot, rule) = (self.out.facts, self.spot(site.point), Rule::Initializer);
        let may_fail = |&initializer: &ProcedureId| !facts.escapes(initializer).is_empty();
        if site.initializers.iter().any(may_fail) {
            outcome.initializer = self.variable(Term::Raised);
        }
        for initializer in &site.initializers {
            let is_silent = facts.is_silent(*initializer);
            let mut terms: Vars = smallvec![self.se(site.point), self.layout.context, outcome.initializer];
            // Reflection initializes the class that its operands pick.
            if !site.library.is_empty() {
                let operands = self.operands(site.point);
                terms.push(self.out.join(spot, &operands, Rule::Select));
            }
            let context = if is_silent && !may_fail(initializer) {
                Var::BOTTOM
            } else {
                self.out.join(spot, &terms, rule)
            };
            let effects = if is_silent { Var::BOTTOM } else { context };
            // A failure decides whether the instruction runs. What the exception has as data is none for it.
            let failure = if may_fail(initializer) { self.variable(Term::Join) } else { Var::BOTTOM };
            self.out.call_indirectly(spot, *initializer, Var::BOTTOM, effects, failure);
            self.out.flow(failure, outcome.initializer, site.point, Rule::Select);
            if may_fail(initializer) {
                // Only the first use gets the original error, so the error tells whether there was another.
                let started = self.out.cell(Cell::Started(*initializer));
                self.out.flow(context, started, site.point, rule);
                self.out.flow(started, outcome.initializer, site.point, Rule::Exception);
            }
        }
    }

    /// If the class of an entry point fails to initialize, its caller gets an error instead of a call.
    pub fn initialize_for_outside_caller(&mut self) {
        let (facts, spot) = (self.out.facts, self.spot(0));
        let mut failure = None;
        for &initializer in
            self.procedure.initializers.iter().filter(|&&initializer| !facts.escapes(initializer).is_empty())
        {
            let failure = *failure.get_or_insert_with(|| self.variable(Term::Raised));
            self.out.call_indirectly(spot, initializer, Var::BOTTOM, Var::BOTTOM, failure);
        }
        let Some(failure) = failure else { return };
        self.out.flow(failure, self.layout.context, 0, Rule::Exception);
        self.bound_exception(
            0,
            Thrown { class: facts.types.error, exact: false },
            Cause::Initializer,
            |typer, var| {
                typer.out.flow(failure, var, 0, Rule::Exception);
            },
        );
    }

    pub fn invoke(&mut self, site: &'p Site<'p>, raises: &[Raise], outcome: &mut Outcome) {
        let (facts, point, spot) = (self.out.facts, site.point, self.spot(site.point));
        let (arguments, result) = (self.operands(point), self.result(point));
        let mut entries = site
            .targets
            .iter()
            .filter_map(|target| facts.heap.procedures[target.index()].entries_for_callers())
            .peekable();
        let is_checked = entries.peek().is_some() || site.library.iter().any(|call| call.entries.is_some());
        let se = if is_checked { self.shown_se(point) } else { self.se(point) };
        self.out.flow(self.se(point), result, point, Rule::InvokeResult);

        let receiver = arguments.get(..1).unwrap_or_default();
        let mut gates: Vars = smallvec![outcome.initializer];
        let dispatch =
            self.out.join_if_needed(spot, if site.dispatches { receiver } else { &[] }, Rule::Dispatch);
        if site.dispatches {
            gates.push(dispatch);
            self.out.flow(dispatch, result, point, Rule::Dispatch);
        } else if raises.iter().any(|raise| matches!(raise.cause, Cause::Null | Cause::Operand(_)))
            && (is_checked || !site.targets.is_empty())
        {
            gates.push(self.out.join_if_needed(spot, receiver, Rule::Exception));
        }
        for raise in raises.iter().filter(|raise| raise.cause == Cause::Callee) {
            let raised = self.variable(Term::Raised);
            self.out.flow(dispatch, raised, point, Rule::Dispatch);
            outcome.callee.push((raise.thrown, raised));
        }
        let contexts: Vars = [se, self.layout.context].into_iter().chain(gates).collect();
        let operands: SmallVec<[(Var, SetId); 4]> = arguments
            .iter()
            .enumerate()
            .map(|(index, &level)| (level, self.copy.operand_objects(point, index)))
            .collect();
        let call = Call {
            spot,
            has_receiver: crate::facts::body::dereferences(self.op(point)),
            library: None,
            operands: &operands,
            contexts: &contexts,
            result: (result, self.copy.objects_of(self.body.result(point))),
            raised: &outcome.callee,
        };

        if !site.targets.is_empty() {
            let context = self.out.join_if_needed(spot, &contexts, Rule::Invoke);
            let raised =
                |thrown| call.raised.iter().find(|pair| pair.0 == thrown).map_or(Var::BOTTOM, |pair| pair.1);
            let instance =
                Instance { spot: Some(spot), arguments: &arguments, context, result, raised: &raised };
            site.targets.iter().for_each(|&target| self.out.instantiate(target, &instance));
        }
        entries.for_each(|entries| self.out.apply_entries(&call, entries));
        let library =
            site.library.iter().map(|effects| self.call_library(effects, &call, outcome.initializer));
        outcome.library = library.collect();
    }
}
