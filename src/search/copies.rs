//! Calling contexts: when a method gets a copy of its own.
//!
//! Signatures are polymorphic, so levels in registers need no copies. Copies are for the heap: they tell apart the
//! objects that a factory makes, and the containers that a method fills.

use hashbrown::HashMap;

use super::Precision;
use crate::body::{Bodies, Body, Known, Value, may_throw};
use crate::heap::{Choice, Choices, Procedure, ProcedureId, Progress, Question};
use crate::program::types::{Types, parameter_types, result_type};
use crate::program::{Code, Kind, MethodId, Op, Point};

/// The most instructions of a method that is copied past the usual depth, if it may return its first parameter.
const SMALL_HELPER: usize = 16;

/// How many calls may lie between a constant name and the reflection that uses it, the most instructions of a method
/// on the way, and the most copies of such methods.
const NAME_DISTANCE: u8 = 2;
const LARGEST_HELPER: usize = 100;
const MOST_NAMED: usize = 256;

/// Where every method is copied, the first procedures go twice as deep. Kotlin's `split` alone is 15 calls deep.
const FEW_PROCEDURES: usize = 1024;

const LOOKUPS: [&str; 5] = ["forName", "getField", "getDeclaredField", "getMethod", "getDeclaredMethod"];

/// Sets have blown up once they cost more than this much for each instruction, and a fixed amount: in steps, and in
/// members of large sets. An app's analysis that ends takes 5 to 20 steps an instruction, and one that does not, hundreds.
const MOST_STEPS: (usize, usize) = (24, 400_000);
const MOST_CROWDING: (usize, usize) = (2, 20_000);

/// Where a procedure stands among the copies.
#[derive(Clone, Copy)]
struct Link {
    /// The procedure that it was copied for, and the length of that chain.
    parent: Option<ProcedureId>,
    depth: u8,
    knows_constants: bool,
}

pub(super) struct Copies<'p> {
    bodies: &'p Bodies<'p>,
    precision: Precision,
    types: Types,
    /// Each answer so far.
    pub made: Vec<Choice>,
    /// Whether to give up when the sets blow up, and whether they have.
    pub is_impatient: bool,
    pub has_blown_up: bool,
    /// By procedure.
    links: Vec<Link>,
    /// The copy for the calls without one of their own that pass null, zero or false for some parameters.
    zeros: HashMap<(MethodId, u64), u32>,
    /// What [`tested_parameters`] gave.
    tested: HashMap<MethodId, u64>,
    /// The copy for the calls that pass the same names.
    named: HashMap<(MethodId, Vec<Known>), u32>,
    /// What [`Copies::looks_up`] gave.
    looking: HashMap<(MethodId, u8), bool>,
}

impl Choices for Copies<'_> {
    fn choose(&mut self, procedures: &[Procedure], question: &Question) -> Choice {
        // Those that the core has made without asking are hubs and general copies.
        for procedure in &procedures[self.links.len()..] {
            self.link(procedure.maker, false);
        }
        let choice = match self.pick_for_names(procedures, question) {
            Some(choice) => choice,
            None if self.precision.depth == 0 => Choice::General,
            None => self.pick(procedures, question),
        };
        self.made.push(choice);
        choice
    }

    fn gives_up(&mut self, Progress { instructions, steps, crowding }: Progress) -> bool {
        let exceeds = |count: usize, (each, fixed): (usize, usize)| count > each * instructions + fixed;
        self.has_blown_up =
            self.is_impatient && (exceeds(steps, MOST_STEPS) || exceeds(crowding, MOST_CROWDING));
        self.has_blown_up
    }
}

impl<'p> Copies<'p> {
    pub fn new(bodies: &'p Bodies<'p>, precision: Precision) -> Self {
        let (made, links, zeros, tested, named, looking, is_impatient, has_blown_up) = Default::default();
        Copies {
            bodies,
            precision,
            types: Types::of(bodies.program),
            made,
            links,
            zeros,
            tested,
            named,
            looking,
            is_impatient,
            has_blown_up,
        }
    }

    fn link(&mut self, parent: Option<ProcedureId>, knows_constants: bool) {
        let depth = parent.map_or(0, |parent| self.links[parent.index()].depth.saturating_add(1));
        self.links.push(Link { parent, depth, knows_constants });
    }

    /// At every setting, a helper that reflects on the name that it is given gets a copy for each. It is a gap otherwise.
    fn pick_for_names(
        &mut self,
        procedures: &[Procedure],
        &Question { method, caller, arguments }: &Question,
    ) -> Option<Choice> {
        let texts = (0..u64::BITS).zip(arguments).filter(|pair| matches!(pair.1, Known::Text(_)));
        let bits: u64 = texts.map(|pair| 1 << pair.0).sum();
        (bits != 0 && self.looks_up(method, NAME_DISTANCE)).then_some(())?;
        let only_text = |&known| if let Known::Text(_) = known { known } else { Known::Varying };
        let key = (method, arguments.iter().map(only_text).collect());
        if let Some(&shared) = self.named.get(&key) {
            return Some(Choice::Same(shared));
        }
        (self.named.len() < MOST_NAMED).then_some(())?;
        self.named.insert(key, procedures.len() as u32);
        self.link(Some(caller), true);
        Some(Choice::New(bits))
    }

    /// Whether the method passes a parameter on as the name of a class or a member, within `distance` further calls.
    fn looks_up(&mut self, method: MethodId, distance: u8) -> bool {
        if let Some(&known) = self.looking.get(&(method, distance)) {
            return known;
        }
        let (program, body, code) = (self.bodies.program, self.bodies.get(method), self.bodies.code(method));
        let found = code.instructions.len() <= LARGEST_HELPER
            && body.feasible_points().any(|point| {
                let Op::Invoke { method: callee, .. } = code.instructions[point as usize].op else {
                    return false;
                };
                let (called, operands) = (program.symbols.method(callee), body.operands(point).iter().rev());
                let mut arguments = program.symbols.proto(called.proto).parameters.iter().rev().zip(operands);
                let passes_text = arguments.any(|(&ty, operand)| {
                    ty == self.types.string
                        && matches!(body.value(body.original(code, operand.value)), Value::Parameter { .. })
                });
                passes_text
                    && (called.class == self.types.class
                        && LOOKUPS.contains(&program.symbols.string(called.name))
                        || distance > 0
                            && program.resolve_method(callee).methods.into_iter().any(|target| {
                                target != method
                                    && program.methods[target.index()].code.is_some()
                                    && self.looks_up(target, distance - 1)
                            }))
            });
        *self.looking.entry((method, distance)).or_insert(found)
    }

    fn pick(
        &mut self,
        procedures: &[Procedure],
        &Question { method, caller, mut arguments }: &Question,
    ) -> Choice {
        let (program, code) = (self.bodies.program, self.bodies.code(method));
        let mut callers = std::iter::successors(Some(caller), |id| self.links[id.index()].parent);
        let is_method = |procedure: &Procedure| {
            procedure.method.as_ref().is_some_and(|copy| copy.id == method) && procedure.is_plain()
        };
        match callers.find(|id| is_method(&procedures[id.index()])) {
            Some(recursive) if !self.links[recursive.index()].knows_constants => {
                return Choice::Same(recursive.0);
            }
            Some(_) => arguments = &[],
            None => {}
        }
        let bits = |test: fn(Known) -> bool| {
            (0..u64::BITS).zip(arguments).filter(|pair| test(*pair.1)).map(|pair| 1 << pair.0).sum()
        };
        let constants: u64 = bits(|known| known != Known::Varying);
        // One copy of a `checkNotNull` would mix all the objects of the program.
        let may_pass_through = code.instructions.len() <= SMALL_HELPER
            && result_type(program, method) == self.types.object
            && parameter_types(program, method).next() == Some(self.types.object);
        let is_small = self.precision.largest_copy == usize::MAX && procedures.len() < FEW_PROCEDURES;
        let depth = self.precision.depth.saturating_mul(1 + u8::from(is_small));
        if self.links[caller.index()].depth < depth.saturating_add(2 * u8::from(may_pass_through))
            && code.instructions.len() <= self.precision.largest_copy
            && (constants != 0 || uses_objects(code))
        {
            self.link(Some(caller), constants != 0);
            return Choice::New(constants);
        }
        // Much of a library runs only if it is given an optional argument. So the calls that leave one out share a copy.
        let mut zeros: u64 = bits(|known| known == Known::Integer(0));
        if zeros != 0 {
            zeros &= *self
                .tested
                .entry(method)
                .or_insert_with(|| tested_parameters(self.bodies.get(method), code));
        }
        if zeros == 0 {
            Choice::General
        } else if let Some(&shared) = self.zeros.get(&(method, zeros)) {
            Choice::Same(shared)
        } else {
            self.zeros.insert((method, zeros), procedures.len() as u32);
            self.link(None, true);
            Choice::New(zeros)
        }
    }
}

/// A bit for each parameter that a jump compares with zero.
fn tested_parameters(body: &Body, code: &Code) -> u64 {
    let is_test = |&point: &Point| matches!(code.instructions[point as usize].op, Op::If { b: None, .. });
    let tested = body.feasible_points().filter(is_test).map(|point| body.operands(point)[0].value);
    tested.fold(0, |bits, value| match *body.value(body.original(code, value)) {
        Value::Parameter { index: index @ ..64, .. } => bits | 1 << index,
        _ => bits,
    })
}

/// Whether a copy could tell any objects apart.
fn uses_objects(code: &Code) -> bool {
    code.instructions
        .iter()
        .any(|at| matches!(at.op, Op::Return { kind: Kind::Reference, .. }) || may_throw(at.op))
}
