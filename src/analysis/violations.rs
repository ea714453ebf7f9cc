//! Failing constraints and their chains, in words.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::names::Names;
use super::sources::Sources;
use super::suggestions::Suggestions;
use super::words::{noun, reason};
use crate::constraints::{Channel, Limit, Rule, Seed, Spot, Term, Var};
use crate::explain::{Constraint, Failure};
use crate::report::{self, Flow, Step, Violation};

/// The most terms that the left side of a constraint shows.
const MOST_TERMS: usize = 8;

/// One violation for each constraint that fails in some copy of its method.
pub(super) fn describe(names: Names, failures: Vec<Failure>, sources: &Sources) -> Vec<Violation> {
    let mut placed: Vec<(Spot, Failure)> =
        failures.into_iter().map(|failure| (place(names, &failure), failure)).collect();
    let identity = |(spot, failure): &(Spot, Failure)| {
        let argument = if let Limit::Argument(index) = failure.bound.limit { Some(index) } else { None };
        (
            names.facts.method(spot.procedure).0.id,
            spot.point,
            failure.bound.rule,
            failure.bound.level,
            argument,
            failure.bound.origin.kind.clone(),
        )
    };
    let mut copies: BTreeMap<_, Vec<Var>> = BTreeMap::new();
    placed.iter().for_each(|each| copies.entry(identity(each)).or_default().push(each.1.bound.var));
    placed.sort_by_key(|each| (identity(each), each.1.channel, each.1.pooled, each.1.chain.len()));
    let lattice = &names.facts.binding.policy.lattice;
    placed.dedup_by(|other, kept| {
        let is_same = identity(other) == identity(kept);
        if is_same {
            kept.1.found = lattice.join(kept.1.found, other.1.found);
        }
        is_same
    });
    placed.sort_by_key(|(_, failure)| (failure.channel, failure.pooled));

    let mut terms: HashMap<Var, Vec<Var>> =
        placed.iter().map(|(_, failure)| (failure.bound.var, Vec::new())).collect();
    let mut is_bounded = FixedBitSet::with_capacity(names.system.variables.len());
    is_bounded.extend(terms.keys().map(|var| var.index()));
    let flows = if placed.is_empty() { &[] } else { names.system.flows.items() };
    for flow in flows.iter().filter(|flow| is_bounded[flow.to.index()]) {
        terms.entry(flow.to).or_default().push(flow.from);
    }
    let suggestions = Suggestions::new(names);
    let describe = |each @ (spot, failure): &(Spot, Failure)| {
        let flows = sources.flows(names, &copies[&identity(each)], &failure.bound);
        let suggestion = suggestions.of(&failure.bound, failure.found);
        Violation { suggestion, ..violation(names, *spot, failure, &terms[&failure.bound.var], flows) }
    };
    let mut violations: Vec<Violation> = placed.par_iter().map(describe).collect();
    report::fingerprint(&mut violations);
    violations
}

fn spot_of(names: Names, constraint: &Constraint) -> Option<Spot> {
    match constraint {
        Constraint::Seed(seed) => seed.spot,
        Constraint::Flow(flow) => names.system.spot_of(flow),
        Constraint::Entry(link) | Constraint::Exit(link) => names.system.calls[link.call.index()],
    }
}

fn place(names: Names, failure: &Failure) -> Spot {
    let last_on_the_way = || failure.chain.iter().rev().find_map(|constraint| spot_of(names, constraint));
    failure
        .bound
        .spot
        .or_else(last_on_the_way)
        .expect("a bound without a place is on a cell that instructions write")
}

fn violation(names: Names, spot: Spot, failure: &Failure, terms: &[Var], flows: Vec<Flow>) -> Violation {
    let bound = &failure.bound;
    let (mut steps, last) = stretches(names, &failure.chain);
    // Environments first, as in the paper's rules.
    let mut terms: Vec<Var> =
        terms.iter().copied().filter(|&var| names.system.variable(var).term != Term::Join).collect();
    terms.sort_by_key(|&var| {
        (!matches!(names.system.variable(var).term, Term::Se(_)), names.cell(var).is_some())
    });
    let mut left: Vec<String> = terms.iter().take(MOST_TERMS).map(|&var| names.term(var, spot)).collect();
    let culprit = last.from.map(|var| names.term(var, spot));
    left.extend(culprit.clone().filter(|culprit| !left.contains(culprit)));
    left.dedup();
    let right = names.limit(bound.limit, bound.level);
    let (found, allowed) = (names.level(failure.found), names.level(bound.level));

    steps.extend(last.seed.is_some().then_some(last));
    let mut path: Vec<Step> = (0..steps.len())
        .map(|index| {
            let mut later = steps[index + 1..].iter().filter_map(|step| step.spot);
            step(names, &steps[index], later.next().unwrap_or(spot))
        })
        .collect();
    let constraint =
        format!("{} ≤ {right}", if left.is_empty() { found.to_owned() } else { left.join(" ⊔ ") });
    let reason =
        format!("{} must be at most {allowed} ({}), but is {found}", subject(bound.limit), bound.origin);
    let rule = bound.rule.name().to_owned();
    path.push(Step {
        location: names.location(spot),
        rule: rule.clone(),
        constraint: culprit.map_or_else(|| constraint.clone(), |culprit| format!("{culprit} ≤ {right}")),
        reason,
    });
    Violation {
        location: names.location(spot),
        rule,
        channel: failure.channel.name().to_owned(),
        constraint,
        found: found.to_owned(),
        allowed: allowed.to_owned(),
        policy: bound.origin.to_string(),
        sink: bound.origin.kind.as_deref().unwrap_or(allowed).to_owned(),
        library: None,
        host: None,
        sources: flows.iter().map(|flow| flow.source.clone()).collect::<BTreeSet<_>>().into_iter().collect(),
        flows,
        traced: false,
        traced_sources: Vec::new(),
        cause: None,
        pooled: failure.pooled,
        suggestion: None,
        fingerprint: String::new(),
        accepted: false,
        path,
        witness: None,
    }
}

fn subject(limit: Limit) -> &'static str {
    match limit {
        Limit::Result => "the result",
        Limit::Throws(_) => "the exception",
        Limit::Argument(_) => "the argument",
        Limit::Local(_) => "the local",
        Limit::Heap => "the context of the call",
        Limit::Field(_) => "the field",
        Limit::Elements => "each element",
        Limit::Sink => "what reaches the sink",
    }
}

/// The constraints from one named variable to the next, which read as one inequality.
#[derive(Clone, Copy, Default)]
struct Stretch<'p> {
    seed: Option<Seed<'p>>,
    from: Option<Var>,
    to: Option<Var>,
    spot: Option<Spot>,
    rule: Option<Rule>,
}

/// Splits a chain at its named variables. The rest after the last of them leads into the bound.
fn stretches<'p>(names: Names, chain: &[Constraint<'p>]) -> (Vec<Stretch<'p>>, Stretch<'p>) {
    let (mut done, mut open) = (Vec::new(), Stretch::default());
    let mut channel = Channel::Data;
    for constraint in chain {
        let (from, to, rule) = match *constraint {
            Constraint::Seed(seed) => (None, seed.var, seed.rule),
            // Only the step where the secret stops being data is named for that.
            Constraint::Flow(flow) if names.system.channel(&flow) > channel.max(flow.rule.channel()) => {
                (Some(flow.from), flow.to, Rule::Select)
            }
            Constraint::Flow(flow) => (Some(flow.from), flow.to, flow.rule),
            Constraint::Entry(link) => (Some(link.from), link.to, Rule::Invoke),
            Constraint::Exit(link) => (Some(link.from), link.to, Rule::InvokeResult),
        };
        channel = channel.max(rule.channel());
        // A step holds one call or one return, so that each can be matched with the other.
        let crosses = matches!(constraint, Constraint::Entry(_) | Constraint::Exit(_));
        if crosses && open.rule == Some(Rule::InvokeResult) && rule == Rule::Invoke
            || crosses && open.seed.is_some()
        {
            done.push(std::mem::take(&mut open));
        }
        if let Constraint::Seed(seed) = constraint {
            open.seed = Some(*seed);
        }
        open.from = from.filter(|&from| !names.is_nameless(from)).or(open.from);
        open.spot = open.spot.or(spot_of(names, constraint));
        // The step is named for the rule that needs the latest channel, or else for a call or a return.
        let says_more = |old: Rule| {
            matches!(old, Rule::Heap | Rule::Join) && rule != Rule::Heap
                || rule.channel() > old.channel()
                || crosses && old.channel() == Channel::Data
        };
        if open.rule.is_none_or(|old| open.seed.is_none() && says_more(old)) {
            open.rule = Some(rule);
        }
        if !names.is_nameless(to) {
            done.push(Stretch { to: Some(to), ..std::mem::take(&mut open) });
        }
    }
    if open.from.is_none() && open.seed.is_none() {
        open.from = done.last().and_then(|last| last.to);
    }
    (done, open)
}

/// `next` is where the chain goes on, which is where an `se` that this step raises is used.
fn step(names: Names, stretch: &Stretch, next: Spot) -> Step {
    let spot = stretch.spot.unwrap_or(next);
    let rule = stretch.rule.unwrap_or(Rule::Heap);
    let mix = || "the call".to_owned();
    let left = match (stretch.seed, stretch.from) {
        (Some(seed), _) => names.level(seed.level).to_owned(),
        (_, from) => from.map_or_else(mix, |var| names.term(var, spot)),
    };
    let right = stretch.to.map_or_else(mix, |var| names.term(var, next));
    let reason = match stretch.seed {
        Some(seed) => {
            let verb = match seed.rule {
                Rule::Source => "a source makes",
                Rule::Declassify => "declassification makes",
                _ => "the policy declares",
            };
            let noun = noun(names, stretch.to, next);
            match stretch.to.and_then(|var| names.cell(var)) {
                Some(_) if seed.rule == Rule::Source => {
                    format!("a source puts {left} into {noun} ({})", seed.origin)
                }
                _ => format!("{verb} {noun} {left} ({})", seed.origin),
            }
        }
        None => reason(names, [stretch.from, stretch.to], rule, spot, next),
    };
    let prime = |text: String, applies: bool| {
        if applies && text.starts_with('k') { format!("{}′{}", &text[..2], &text[2..]) } else { text }
    };
    let owner = |var: Option<Var>| var.and_then(|var| names.system.variable(var).owner);
    let is_callee = |var: Option<Var>| owner(var).is_some_and(|owner| owner != spot.procedure);
    let constraint =
        format!("{} ≤ {}", prime(left, is_callee(stretch.from)), prime(right, is_callee(stretch.to)));
    Step { location: names.location(spot), rule: rule.name().to_owned(), constraint, reason }
}
