//! Calling contexts: when a method gets a copy of its own.
//!
//! Signatures are polymorphic, so levels in registers need no copies. Copies are for the heap: they
//! tell apart the objects that a factory makes, and the containers that a method fills.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::sets::Holder;
use super::solver::Solver;
use super::{MethodCopy, Procedure, ProcedureId, SiteId};
use crate::facts::body::{Body, Known, Value, may_throw};
use crate::facts::types::{parameter_types, result_type};
use crate::program::{ClassId, Code, MethodId, Op, Point, TypeId};

/// The most instructions of a method that is copied past the usual depth, if it may return its first parameter.
const SMALL_HELPER: usize = 16;

/// What a copy of a method is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Context {
    /// Every call that has no copy of its own.
    Any,
    Site(SiteId),
    /// A call at this site whose arguments are not taken to be constants: it is reflective, or recursive.
    General(SiteId),
    /// The calls without a copy of their own that pass null, zero or false for these parameters, a bit for each.
    Zeros(u32),
    /// The library's calls on one object, through this hub.
    Hub(ProcedureId),
    /// The library's calls on the pool, of a method that the policy names. Nearly every call of unknown
    /// code is among them, so they are checked together, in the method.
    Library,
    /// Checking one of the method's several signatures.
    Signature(u32),
}

#[derive(Default)]
pub(super) struct Contexts {
    copies: HashMap<(MethodId, Context), ProcedureId>,
    /// The copies that take some parameters to be constants, and their bodies.
    specialized: HashSet<ProcedureId>,
    bodies: HashMap<(MethodId, Vec<Known>), Arc<Body>>,
    /// What [`tested_parameters`] gave.
    tested: HashMap<MethodId, u32>,
    /// For each procedure, the one it was copied for, and the length of that chain.
    chains: Vec<(Option<ProcedureId>, u8)>,
}

impl Solver<'_> {
    pub(super) fn new_hub(
        &mut self,
        parameters: &[TypeId],
        result: TypeId,
        parent: Option<ProcedureId>,
    ) -> ProcedureId {
        let parameters = parameters.iter().map(|&ty| self.set_for(ty, Holder::Shared)).collect();
        let procedure = Procedure {
            method: None,
            entries: None,
            signature: None,
            parameters,
            returned: self.set_for(result, Holder::Shared),
            thrown: self.new_set(Holder::Shared),
            targets: Vec::new(),
            released: None,
            spreads: false,
            calls_pool_back: false,
            checks_its_calls: false,
            is_root: false,
            initializers: Vec::new(),
        };
        self.procedures.push(procedure);
        let depth = parent.map_or(0, |parent| self.contexts.chains[parent.index()].1.saturating_add(1));
        self.contexts.chains.push((parent, depth));
        ProcedureId::new(self.procedures.len() - 1)
    }

    /// The copy of `method`, which must have code, for a context.
    pub(super) fn procedure(&mut self, method: MethodId, context: Context) -> ProcedureId {
        if let Some(&known) = self.contexts.copies.get(&(method, context)) {
            return known;
        }
        let result = result_type(self.program, method);
        let parameters: SmallVec<[TypeId; 8]> = parameter_types(self.program, method).collect();
        let id = self.new_hub(&parameters, result, self.parent(context));
        self.contexts.copies.insert((method, context), id);
        self.unread.push_back(id);
        self.instructions += self.bodies.code(method).instructions.len();

        let entries = self.binding.method(method);
        let signatures = entries.map_or(&[][..], |entries| &entries.signatures);
        let constants = self.constant_arguments(method, context);
        let body = match constants {
            Some(constants) => {
                self.contexts.specialized.insert(id);
                let (program, code) = (self.program, self.bodies.code(method));
                let known = self.contexts.bodies.entry((method, constants));
                known
                    .or_insert_with_key(|(_, constants)| {
                        Arc::new(Body::new(program, method, code, constants))
                    })
                    .clone()
            }
            None => self.bodies.unread.clone(),
        };
        let procedure = &mut self.procedures[id.index()];
        procedure.method = Some(MethodCopy { id: method, body, sets: Vec::new(), sites: Vec::new() });
        procedure.entries = entries;
        procedure.checks_its_calls = context == Context::Library;
        procedure.signature = match (context, signatures) {
            (Context::Signature(index), _) => signatures.get(index as usize),
            (Context::Library, _) => None,
            (_, [only]) => Some(only),
            _ => None,
        };
        if procedure.signature.is_none() {
            self.check_signatures(method);
        }
        id
    }

    /// What is known of each operand of the calls that a copy is for, if some are constants.
    fn constant_arguments(&self, method: MethodId, context: Context) -> Option<Vec<Known>> {
        if let Context::Zeros(zeros) = context {
            let known = |index| {
                if index < 32 && zeros >> index & 1 == 1 { Known::Integer(0) } else { Known::Varying }
            };
            return Some((0..parameter_types(self.program, method).count()).map(known).collect());
        }
        // What the policy says of a method must hold for all arguments.
        let (Context::Site(site), None) = (context, self.binding.method(method)) else { return None };
        let site = &self.sites[site.index()];
        let body = &self.procedures[site.caller.index()].method.as_ref()?.body;
        let known: Vec<Known> =
            body.operands(site.point).iter().map(|operand| body.known(operand.value)).collect();
        let fits = known.len() == parameter_types(self.program, method).count()
            && !known.contains(&Known::Unreached);
        (fits && known.iter().any(|&known| known != Known::Varying)).then_some(known)
    }

    fn parent(&self, context: Context) -> Option<ProcedureId> {
        match context {
            Context::Site(site) | Context::General(site) => Some(self.sites[site.index()].caller),
            Context::Hub(hub) => Some(hub),
            Context::Any | Context::Zeros(_) | Context::Library | Context::Signature(_) => None,
        }
    }

    /// The procedure that runs when `method` is called in a context.
    pub(super) fn callee(&mut self, method: MethodId, context: Context) -> ProcedureId {
        let Some(parent) = self.parent(context) else { return self.procedure(method, context) };
        let chains = &self.contexts.chains;
        let mut callers = std::iter::successors(Some(parent), |caller| chains[caller.index()].0);
        let is_method = |caller: &ProcedureId| {
            let caller = &self.procedures[caller.index()];
            let is_special = caller.checks_its_calls
                || caller.signature.is_some()
                    && caller.entries.is_some_and(|entries| entries.signatures.len() > 1);
            caller.method.as_ref().is_some_and(|copy| copy.id == method) && !is_special
        };
        let recursive = callers.find(is_method);
        if let Some(recursive) = recursive.filter(|recursive| !self.contexts.specialized.contains(recursive))
        {
            return recursive;
        }
        let context = match context {
            Context::Site(site) if recursive.is_some() => Context::General(site),
            _ => context,
        };
        let code = self.bodies.code(method);
        // One copy of a `checkNotNull` would mix all the objects of the program.
        let may_pass_through = self.precision.depth > 0
            && code.instructions.len() <= SMALL_HELPER
            && result_type(self.program, method) == self.types.object
            && parameter_types(self.program, method).next() == Some(self.types.object);
        let copied = chains[parent.index()].1 < self.precision.depth + 2 * u8::from(may_pass_through)
            && code.instructions.len() <= self.precision.largest_copy
            && (uses_objects(code) || self.constant_arguments(method, context).is_some());
        let context = if copied { context } else { self.shared_context(method, context) };
        self.procedure(method, context)
    }

    /// Much of a library runs only if it is given an optional argument. So the calls that leave one out share a copy.
    fn shared_context(&mut self, method: MethodId, context: Context) -> Context {
        let known = self.constant_arguments(method, context).filter(|_| self.precision.depth > 0);
        let zeros = (0..32).zip(known.into_iter().flatten()).filter(|&(_, known)| known == Known::Integer(0));
        let zeros = zeros.fold(0, |zeros, (index, _)| zeros | 1 << index);
        if zeros == 0 {
            return Context::Any;
        }
        let bodies = self.bodies;
        let tested = self.contexts.tested.entry(method);
        match zeros & *tested.or_insert_with(|| tested_parameters(bodies.get(method), bodies.code(method))) {
            0 => Context::Any,
            zeros => Context::Zeros(zeros),
        }
    }

    pub(super) fn initializer(&mut self, class: ClassId) -> Option<ProcedureId> {
        let method = self.program.class_initializer(class)?;
        self.program.methods[method.index()].code.as_ref()?;
        Some(self.procedure(method, Context::Any))
    }
}

/// A bit for each parameter that a jump compares with zero.
fn tested_parameters(body: &Body, code: &Code) -> u32 {
    let is_test = |&point: &Point| matches!(code.instructions[point as usize].op, Op::If { b: None, .. });
    let tested = body.feasible_points().filter(is_test).map(|point| body.operands(point)[0].value);
    tested.fold(0, |bits, value| match *body.value(body.original(code, value)) {
        Value::Parameter { index: index @ ..32, .. } => bits | 1 << index,
        _ => bits,
    })
}

/// Whether a copy could tell any objects apart.
fn uses_objects(code: &Code) -> bool {
    use crate::program::Kind::Reference;
    code.instructions.iter().any(|instruction| {
        matches!(instruction.op, Op::Return { kind: Reference, .. }) || may_throw(instruction.op)
    })
}
