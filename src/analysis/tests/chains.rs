//! What must hold of the chain that explains a failure.

use std::collections::{BTreeSet, HashSet};

use crate::analysis::Solved;
use crate::constraints::{Channel, Link, System, Var};
use crate::explain::{Constraint, Failure};

/// Checks all that a [`Failure`] promises.
pub fn check(solved: &Solved, failure: &Failure) {
    let (system, lattice, chain) = (&solved.typing.system, solved.solver.lattice, &failure.chain[..]);
    let Some(Constraint::Seed(seed)) = chain.first() else { panic!("no source in {failure:#?}") };
    assert!(!lattice.leq(seed.level, failure.bound.level) && lattice.leq(seed.level, failure.found));
    assert!(solved.solver.seeds.iter().any(|known| (known.var, known.level) == (seed.var, seed.level)));
    assert!(chain[1..].iter().all(|constraint| is_in(system, constraint)), "{failure:#?}");

    let channels = chain
        .iter()
        .filter_map(|each| if let Constraint::Flow(flow) = each { Some(system.channel(flow)) } else { None });
    assert_eq!(channels.max().unwrap_or(Channel::Data), failure.channel);

    let inequalities = instantiate(system, chain);
    let end = inequalities.last().unwrap().1;
    assert_eq!(end.var, failure.bound.var);
    assert!(raises(&inequalities, None, end), "satisfiable: {failure:#?}");
    for dropped in 0..inequalities.len() {
        assert!(!raises(&inequalities, Some(dropped), end), "{dropped} is not needed in {failure:#?}");
    }
}

fn is_in(system: &System, constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Seed(_) => false,
        Constraint::Flow(flow) => {
            let mut known = system.flows.of(flow.from.0).iter();
            known.any(|known| (known.to, known.point, known.rule) == (flow.to, flow.point, flow.rule))
        }
        Constraint::Entry(link) => system.entries.of(link.from.0).contains(link),
        Constraint::Exit(link) => system.exits.of(link.from.0).contains(link),
    }
}

/// A variable in one call of its procedure. The heap is in none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Instance {
    var: Var,
    call: Option<usize>,
}

/// `from ≤ to`, where None is the source's level.
type Inequality = (Option<Instance>, Instance);

/// Gives each call of the chain its own copy of the callee's variables, and checks that returns match calls.
///
/// A chain spells out a stretch of a callee only once, so where it is left out it is one inequality.
fn instantiate(system: &System, chain: &[Constraint]) -> Vec<Inequality> {
    let spelled_out = within_calls(system, chain);
    let mut inequalities: Vec<Inequality> = Vec::new();
    let mut stack: Vec<(Link, usize)> = Vec::new();
    let mut call = 0;
    let at = |var, call| Instance { var, call: (!system.is_global(var)).then_some(call) };
    for (fresh, constraint) in chain.iter().enumerate() {
        let (from, to) = match *constraint {
            Constraint::Seed(seed) => (None, seed.var),
            Constraint::Flow(flow) => (Some(flow.from), flow.to),
            Constraint::Entry(link) | Constraint::Exit(link) => (Some(link.from), link.to),
        };
        let (reached, from) = (inequalities.last().map(|last| last.1), from.map(|var| at(var, call)));
        if let Some((reached, from)) = reached.zip(from).filter(|(reached, from)| reached != from) {
            assert!(spelled_out.contains(&(reached.var, from.var)), "a gap before {fresh} in {chain:#?}");
            inequalities.push((Some(reached), from));
        }
        match *constraint {
            Constraint::Entry(link) => stack.push((link, std::mem::replace(&mut call, fresh))),
            Constraint::Exit(link) => {
                let entry = stack.pop();
                assert!(
                    entry.is_none_or(|(entry, _)| entry.call == link.call),
                    "a wrong return in {chain:#?}"
                );
                call = entry.map_or(fresh, |(_, caller)| caller);
            }
            // Any call can read what another has written.
            _ if system.is_global(to) => (stack, call) = (Vec::new(), fresh),
            _ => {}
        }
        inequalities.push((from, at(to, call)));
    }
    inequalities
}

/// Each parameter that the chain enters, with each variable that its constraints lead to in the same call.
fn within_calls(system: &System, chain: &[Constraint]) -> HashSet<(Var, Var)> {
    let entries =
        || chain.iter().filter_map(|each| if let Constraint::Entry(link) = each { Some(link) } else { None });
    let mut pairs: HashSet<(Var, Var)> = entries().map(|entry| (entry.to, entry.to)).collect();
    loop {
        let mut steps = Vec::new();
        for constraint in chain {
            match constraint {
                Constraint::Flow(flow) if !system.is_global(flow.to) => steps.push((flow.from, flow.to)),
                Constraint::Exit(exit) => {
                    let through = entries()
                        .filter(|entry| entry.call == exit.call && pairs.contains(&(entry.to, exit.from)));
                    steps.extend(through.map(|entry| (entry.from, exit.to)));
                }
                _ => {}
            }
        }
        let known = pairs.len();
        for (parameter, (from, to)) in entries().flat_map(|entry| steps.iter().map(|&step| (entry.to, step)))
        {
            if pairs.contains(&(parameter, from)) {
                pairs.insert((parameter, to));
            }
        }
        if pairs.len() == known {
            return pairs;
        }
    }
}

/// Whether the least solution gives `end` the source's level.
fn raises(inequalities: &[Inequality], dropped: Option<usize>, end: Instance) -> bool {
    let mut raised = BTreeSet::from([None]);
    loop {
        let known = raised.len();
        for (_, &(from, to)) in inequalities.iter().enumerate().filter(|&(index, _)| Some(index) != dropped) {
            if raised.contains(&from) {
                raised.insert(Some(to));
            }
        }
        if raised.len() == known {
            return raised.contains(&Some(end));
        }
    }
}
