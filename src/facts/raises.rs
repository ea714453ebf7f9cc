//! The exceptions that each instruction can raise, and where they go: the paper's `classAnalysis`.

use smallvec::SmallVec;

use super::Facts;
use super::body::{Block, Value, dereferences, may_throw};
use super::heap::{LibraryCall, MethodCopy, ObjectKind, ProcedureId, SetId, Site};
use crate::cfg::Thrown;
use crate::policy::Port;
use crate::program::operands::call_proto;
use crate::program::{Answer, BinaryOp, Code, InvokeKind, Op, Operand, Point, Storage, TypeId};

/// Why an instruction throws, in the order that the machine checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A class initializer fails, or has failed.
    Initializer,
    Null,
    /// The operand at this index is a bad divisor, length, index or object.
    Operand(u8),
    /// It is a `throw`.
    Explicit,
    /// A target of the call lets it escape.
    Callee,
    /// An argument of the site's library call at this index is null.
    NullArgument(u8),
    /// The site's library call at this index throws it, or passes it on from a callback.
    Library(u8),
    /// Memory runs out or a class is missing, and the method has a handler for just that.
    Machine,
}

/// One exception that an instruction can raise, and that something can observe.
#[derive(Clone, Debug)]
pub struct Raise {
    pub thrown: Thrown,
    pub cause: Cause,
    pub handlers: SmallVec<[Block; 2]>,
    /// It may leave the method, to a caller that can observe it.
    pub escapes: bool,
}

pub type Raises = SmallVec<[Raise; 2]>;

type Causes = SmallVec<[(Thrown, Cause); 4]>;

fn exactly(class: TypeId) -> Thrown {
    Thrown { class, exact: true }
}

pub(super) fn any_of(class: TypeId) -> Thrown {
    Thrown { class, exact: false }
}

impl Facts<'_> {
    /// What the instruction at `point` of a method's procedure can raise.
    pub fn raises(&self, id: ProcedureId, point: Point) -> Raises {
        let (copy, code) = self.method(id);
        let op = code.instructions[point as usize].op;
        if !may_throw(op) {
            return SmallVec::new();
        }
        let site = copy.site_at(point).map(|site| &self.heap.sites[site.index()]);
        let mut causes = Causes::new();
        if site.is_some_and(|site| {
            site.initializers.iter().any(|&initializer| !self.escapes(initializer).is_empty())
        }) {
            causes.push((any_of(self.types.error), Cause::Initializer));
        }
        if dereferences(op) && self.nullness.may_be_null(id, copy.body.operands(point)[0]) {
            causes.push((exactly(self.types.null_pointer), Cause::Null));
        }
        self.check_operands(copy, code, point, &mut causes);
        if let Some(site) = site {
            self.call_causes(copy, op, site, &mut causes);
        }
        if !code.tries.is_empty() {
            self.machine_causes(code, point, &mut causes);
        }
        let raises = causes.into_iter().map(|(thrown, cause)| self.route(id, point, thrown, cause));
        raises.filter(|raise| raise.escapes || !raise.handlers.is_empty()).collect()
    }

    fn check_operands(&self, copy: &MethodCopy, code: &Code, point: Point, causes: &mut Causes) {
        let types = &self.types;
        let constant = |index: usize| copy.body.known(copy.body.operands(point)[index].value).integer();
        let objects = |index: usize| copy.operand_objects(point, index);
        let mut fails = |class: TypeId, operand: u8| causes.push((exactly(class), Cause::Operand(operand)));
        let op = code.instructions[point as usize].op;
        match op {
            Op::Binary { b: Operand::Literal(0), .. } => fails(types.arithmetic, 0),
            Op::Binary { b: Operand::Reg(_), .. }
                if constant(1).is_none_or(|divisor| divisor == 0)
                    && !copy.body.operands(point)[1].checked =>
            {
                fails(types.arithmetic, 1);
            }
            Op::NewArray { .. } if largest(copy, code, point, 0).is_none() => {
                fails(types.negative_size, 0);
            }
            Op::CheckCast { ty, .. }
                if !copy.body.proven(point).is_instance && !self.all_are(objects(0), ty) =>
            {
                fails(types.class_cast, 0)
            }
            // The verifier does not check that the receiver has the interface.
            Op::Invoke { kind: InvokeKind::Interface, method, .. } => {
                let interface = self.program.symbols.method(method).class;
                let mut receivers =
                    self.heap.members(objects(0)).iter().map(|&object| self.heap.object(object));
                if receivers.any(|object| {
                    object.kind != ObjectKind::Modelled
                        && self.program.is_subtype(object.ty, interface) != Answer::Yes
                }) {
                    fails(types.incompatible_class, 0);
                }
            }
            Op::FillArrayData { data, .. } => {
                let data = &code.array_data[data as usize];
                if !self.all_have(objects(0), (data.bytes.len() / usize::from(data.width)) as i64) {
                    fails(types.index_out_of_bounds, 0);
                }
            }
            Op::ArrayGet { storage, .. } | Op::ArrayPut { storage, .. } => {
                let fits = |index: i64| self.all_have(objects(0), index + 1);
                if !copy.body.proven(point).in_range && !largest(copy, code, point, 1).is_some_and(fits) {
                    fails(types.index_out_of_bounds, 1);
                }
                let stores_object = matches!(op, Op::ArrayPut { .. }) && storage == Storage::Reference;
                if stores_object && !self.all_accept(objects(0), objects(2)) {
                    fails(types.array_store, 2);
                }
            }
            Op::Throw { .. } if constant(0).is_none() => {
                for thrown in self.classes_of(objects(0)) {
                    add(causes, thrown, Cause::Explicit);
                }
            }
            _ => {}
        }
    }

    fn all_are(&self, objects: SetId, ty: TypeId) -> bool {
        let mut objects = self.heap.members(objects).iter().map(|&object| self.heap.object(object));
        ty == self.types.object
            || objects
                .all(|object| object.is_exact() && self.program.is_subtype(object.ty, ty) == Answer::Yes)
    }

    fn all_have(&self, arrays: SetId, elements: i64) -> bool {
        let arrays = self.heap.members(arrays);
        let is_long_enough =
            |&array| self.heap.object(array).length.is_some_and(|length| i64::from(length) >= elements);
        arrays.iter().all(is_long_enough)
    }

    fn all_accept(&self, arrays: SetId, values: SetId) -> bool {
        self.heap.members(arrays).iter().map(|&array| self.heap.object(array)).all(|array| {
            let element = self.program.element_type(array.ty).filter(|_| array.is_exact());
            values == SetId::EMPTY || element.is_some_and(|element| self.all_are(values, element))
        })
    }

    fn classes_of(&self, thrown: SetId) -> SmallVec<[Thrown; 2]> {
        let any = any_of(self.types.throwable);
        let objects = self.heap.members(thrown).iter().map(|&object| self.heap.object(object));
        let classes = objects.map(|object| match object.kind {
            ObjectKind::Made => exactly(object.ty),
            ObjectKind::Modelled if self.program.is_subtype(object.ty, any.class) == Answer::Yes => {
                any_of(object.ty)
            }
            _ => any,
        });
        let classes: SmallVec<[Thrown; 2]> = classes.collect();
        if classes.is_empty() || classes.len() > self.setting.exception_classes.max(1).into() {
            [any].into_iter().collect()
        } else {
            classes
        }
    }

    fn call_causes(&self, copy: &MethodCopy, op: Op, site: &Site, causes: &mut Causes) {
        for &thrown in site.targets.iter().flat_map(|&target| self.escapes(target)) {
            add(causes, thrown, Cause::Callee);
        }
        for (index, call) in site.library.iter().enumerate() {
            let index = index as u8;
            if call.rejects_null
                && self.nullable_arguments(site.caller, copy, op, site.point).next().is_some()
            {
                add(causes, exactly(self.types.null_pointer), Cause::NullArgument(index));
            }
            let mut sources = call.entries.iter().flat_map(|entries| &entries.sources);
            let is_source = sources.any(|source| source.port == Port::Exception);
            let own =
                call.throws.iter().copied().chain(is_source.then_some(self.types.throwable)).map(any_of);
            let passed_on = call
                .callbacks
                .iter()
                .filter(|_| !call.catches && !call.detached)
                .flat_map(|&callback| self.escapes(callback));
            for thrown in own.chain(passed_on.copied()) {
                add(causes, thrown, Cause::Library(index));
            }
        }
    }

    /// Whether the operand at `index` joins the mix of a library call at `point`.
    pub fn is_mixed(&self, (id, point): (ProcedureId, Point), call: &LibraryCall, index: usize) -> bool {
        let (copy, code) = self.method(id);
        let op = code.instructions[point as usize].op;
        call.unused.unbounded_shr(index as u32) & 1 == 0
            || call.rejects_null && self.nullable_arguments(id, copy, op, point).any(|other| other == index)
    }

    /// The operands of a call that are declared parameters and may be null.
    pub fn nullable_arguments(
        &self,
        id: ProcedureId,
        copy: &MethodCopy,
        op: Op,
        point: Point,
    ) -> impl Iterator<Item = usize> {
        let symbols = &self.program.symbols;
        let parameters =
            call_proto(self.program, op).map_or(&[][..], |proto| &symbols.proto(proto).parameters);
        let operands = copy.body.operands(point);
        let typed = (operands.len() - parameters.len()..).zip(parameters);
        let nullable = typed.filter(move |&(index, &ty)| {
            symbols.is_reference(ty) && self.nullness.may_be_null(id, operands[index])
        });
        nullable.map(|(index, _)| index)
    }

    /// Exhaustion and missing classes are outside the guarantee, but code that plans for them is still typed.
    fn machine_causes(&self, code: &Code, point: Point, causes: &mut Causes) {
        let op = code.instructions[point as usize].op;
        if matches!(op, Op::Binary { .. } | Op::Throw { .. } | Op::ArrayGet { .. } | Op::ArrayPut { .. }) {
            return;
        }
        let errors = [self.types.virtual_machine_error, self.types.linkage_error];
        let allocates = matches!(
            op,
            Op::NewArray { .. } | Op::Invoke { kind: InvokeKind::Static | InvokeKind::Virtual, .. }
        );
        for class in code.handlers_at(point).iter().filter_map(|handler| handler.class) {
            let names_one = errors.iter().any(|&error| self.program.is_subtype(class, error) == Answer::Yes);
            if names_one || allocates && class == self.types.error {
                add(causes, any_of(class), Cause::Machine);
            }
        }
    }

    /// The objects of an exception that leaves a method which the policy names, if the program has made them.
    pub fn thrown_objects(&self, id: ProcedureId, point: Point, cause: Cause) -> Vec<SetId> {
        let (heap, copy) = (&self.heap, self.method(id).0);
        match (cause, copy.site_at(point)) {
            _ if heap.procedures[id.index()].entries.is_none() => Vec::new(),
            (Cause::Explicit, _) => vec![copy.operand_objects(point, 0)],
            (Cause::Callee | Cause::Library(_) | Cause::Initializer, Some(site)) => heap.sites[site.index()]
                .callees()
                .map(|callee| heap.procedures[callee.index()].thrown)
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Whether a handler for `class`, or for everything, takes what is thrown.
    pub fn is_caught(&self, thrown: Thrown, class: Option<TypeId>) -> Answer {
        let Some(class) = class.filter(|&class| class != self.types.throwable) else { return Answer::Yes };
        match self.program.is_subtype(thrown.class, class) {
            Answer::No if !thrown.exact && self.program.is_subtype(class, thrown.class) != Answer::No => {
                Answer::Maybe
            }
            answer => answer,
        }
    }

    fn route(&self, id: ProcedureId, point: Point, thrown: Thrown, cause: Cause) -> Raise {
        let (copy, code) = self.method(id);
        let mut raise = Raise { thrown, cause, handlers: SmallVec::new(), escapes: false };
        for handler in code.handlers_at(point) {
            let answer = self.is_caught(thrown, handler.class);
            let block = copy.body.block_of(handler.target);
            if answer != Answer::No && !raise.handlers.contains(&block) {
                raise.handlers.push(block);
            }
            if answer == Answer::Yes {
                return raise;
            }
        }
        Raise { escapes: self.is_observed(id, thrown), ..raise }
    }
}

fn add(causes: &mut Causes, thrown: Thrown, cause: Cause) {
    if !causes.contains(&(thrown, cause)) {
        causes.push((thrown, cause));
    }
}

/// The most that an `int` operand can be, if it cannot be negative.
fn largest(copy: &MethodCopy, code: &Code, point: Point, operand: usize) -> Option<i64> {
    let body = &copy.body;
    let value = body.original(code, body.operands(point)[operand].value);
    let most = body.known(value).integer().or_else(|| {
        let Value::Result(source) = *body.value(value) else { return None };
        match code.instructions[source as usize].op {
            Op::ArrayLength { .. } => Some(i32::MAX.into()),
            Op::Binary { op: BinaryOp::And, b: Operand::Literal(mask), .. } => Some(mask.into()),
            Op::Binary { op: BinaryOp::And, .. } => {
                body.operands(source).iter().find_map(|mask| body.known(mask.value).integer())
            }
            _ => None,
        }
    });
    most.filter(|&most| most >= 0)
}
