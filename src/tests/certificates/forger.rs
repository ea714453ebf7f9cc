//! A seeded forger. It uses every freedom that the format leaves, and lets the checker's own pass complete the rest.
//!
//! It picks the setting, which splits or merges objects; a copy for each call, which splits or merges procedures, and
//! knows or forgets constants, and so makes code dead or live; any junctions; and levels that are higher than need be.

use std::cell::Cell;

use fastrand::Rng;

use crate::body::Bodies;
use crate::certificate::{Certificate, Claims, Subject, Term, Typing};
use crate::certify;
use crate::cfg::Regions;
use crate::checker::{self, Verification};
use crate::facts::Facts;
use crate::heap::{Choice, Choices, Procedure, ProcedureId, Question};
use crate::outside::{Setting, explore};
use crate::policy::{Binding, Policy};
use crate::program::{MethodId, Program};

/// Past this many procedures, no call gets a new copy. Recursion would have no end.
const MOST_COPIES: usize = 200;

/// A fault that the checker once had.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The pool does not give what a stand-in in it would.
    PoolHidesWhatIsKept,
    /// State under a key that is not a constant has nothing to do with that under constant keys.
    ForgottenKeyIsUnrelated,
}

thread_local! {
    /// The fault that a test has put back, on its own thread.
    pub static PUT_BACK: Cell<Option<Fault>> = const { Cell::new(None) };
}

impl Fault {
    pub fn is_back(self) -> bool {
        PUT_BACK.get() == Some(self)
    }
}

struct Copies<'r> {
    random: &'r mut Rng,
    /// Of eight calls, how many get a new copy.
    new: u8,
    made: Vec<Choice>,
}

impl Choices for Copies<'_> {
    fn choose(&mut self, procedures: &[Procedure], question: &Question) -> Choice {
        let (random, count) = (&mut *self.random, procedures.len() as u32);
        let is_namesake = |&id: &u32| {
            procedures[id as usize].method.as_ref().is_some_and(|copy| copy.id == question.method)
        };
        let choice = match random.u8(..8) {
            roll if roll < self.new && procedures.len() < MOST_COPIES => {
                Choice::New([0, u64::MAX, u64::MAX, random.u64(..)][random.usize(..4)])
            }
            _ if random.bool() => Choice::General,
            // It may know constants that are not this call's, or be a copy of another method, or none at all.
            _ if random.u8(..8) == 0 => Choice::Same(random.u32(..count + 2)),
            _ => Choice::Same(random.choice(Vec::from_iter((0..count).filter(is_namesake))).unwrap_or(0)),
        };
        self.made.push(choice);
        choice
    }
}

/// The true junctions of a procedure.
pub fn junctions(facts: &Facts, id: ProcedureId) -> Typing {
    let cfg = facts.graph(id).0;
    let regions = Regions::compute(&cfg);
    let junctions =
        (0..cfg.blocks() as u32).filter_map(|block| Some((block, regions.junction(block)?))).collect();
    Typing { junctions, headers: regions.headers, ..Typing::default() }
}

/// Moves, drops or adds a junction or a header, or raises a level.
fn distort(typing: &mut Typing, blocks: u32, top: u32, random: &mut Rng) {
    let (block, other) = (random.u32(..blocks), random.u32(..=blocks));
    let branch = random.choice(Vec::from_iter(typing.junctions.keys().copied())).unwrap_or(block);
    let term = Term { level: random.u32(..=top), parameters: random.u64(..4) };
    match random.u8(..8) {
        0 => _ = typing.junctions.insert(branch, other),
        1 => _ = typing.junctions.insert(block, block + random.u32(..3)),
        2 => _ = typing.junctions.insert(branch, branch + 1),
        3 => _ = typing.junctions.remove(&branch),
        4 => typing.headers.push(block),
        5 => typing.arguments = vec![term.level; random.usize(..4)],
        6 => typing.se = vec![term; block as usize],
        _ => _ = typing.values.insert(random.u32(..4 * blocks), term),
    }
}

/// A certificate whose every level is high enough for its own choices.
pub fn forge(program: &Program, policy: &Policy, entries: &[MethodId], seed: u64) -> Certificate {
    let (binding, bodies, mut random) =
        (Binding::new(program, policy).unwrap(), Bodies::new(program), Rng::with_seed(seed));
    let setting = Setting {
        objects: [0, 1, 1, 2, 3, 8, 128, 1024][random.usize(..8)],
        exception_classes: [0, 1, 2, 16][random.usize(..4)],
        inputs_by_class: random.bool(),
        strong_updates: random.u8(..4) > 0,
    };
    let mut copies = Copies { new: random.u8(..=8), random: &mut random, made: Vec::new() };
    let heap = explore(&binding, &bodies, entries, setting, &mut copies, usize::MAX).unwrap();
    let (copies, facts) = (copies.made, Facts::new(&binding, &bodies, heap, setting));
    let mut claims = Claims { copies, ..certify::unlevelled(&facts) };
    let methods = (0..facts.heap.procedures.len()).filter(|&id| facts.heap.procedures[id].method.is_some());
    let methods: Vec<ProcedureId> = methods.map(ProcedureId::new).collect();
    claims.procedures.extend(methods.iter().map(|&id| (id.0, junctions(&facts, id))));
    for _ in 0..[0, 0, 1, 3][random.usize(..4)] {
        let Some(&id) = random.choice(&methods) else { break };
        let (typing, blocks) =
            (claims.procedures.entry(id.0).or_default(), facts.method(id).0.body.block_count());
        distort(typing, blocks as u32, policy.lattice.top().0, &mut random);
    }
    certify::complete(&facts, &mut claims);
    Certificate::new(Subject::of(program, policy), &claims)
}

/// The first seed whose forgery the checker accepts, unless it says that the certificate is vacuous.
pub fn accepted(
    program: &Program,
    policy: &Policy,
    entries: &[MethodId],
    mut seeds: std::ops::Range<u64>,
) -> Option<u64> {
    seeds.find(|&seed| {
        let verification =
            checker::verify(program, policy, entries, &forge(program, policy, entries, seed)).unwrap();
        matches!(verification, Verification { refusal: None, vacuous: false, .. })
    })
}

/// The seeds for one program. `DEXCERT_FORGERIES` sets how many.
pub fn seeds(first: u64) -> std::ops::Range<u64> {
    first..first + std::env::var("DEXCERT_FORGERIES").map_or(1, |count| count.parse().expect("a number"))
}
