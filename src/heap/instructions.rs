//! What each instruction does with objects.

use std::sync::Arc;

use smallvec::SmallVec;

use super::calls::{Arguments, Calls, Request};
use super::objects::{Event, Exit};
use super::result::{MethodCopy, Site};
use super::sets::{Holder, Rule};
use super::terms::*;
use crate::body::{Body, Value, ValueId};
use crate::program::operands::{call_proto, may_throw, triggered_class};
use crate::program::types::{has_receiver, name_of};
use crate::program::{
    Code, Constant, Handle, HandleId, InvokeKind, Kind, Method, MethodId, Op, Point, Program, Storage,
    Targets, TypeId,
};

/// The procedure whose instructions are being read.
struct Frame<'p> {
    procedure: ProcedureId,
    code: &'p Code,
    body: Arc<Body>,
    method: &'p Method,
    id: MethodId,
    sets: Vec<SetId>,
    sites: Vec<(Point, SiteId)>,
    /// The start of the last try range that threw, and the set of what is thrown in it.
    last_try: Option<(Point, SetId)>,
}

impl Frame<'_> {
    fn operand(&self, point: Point, index: usize) -> SetId {
        self.sets[self.body.operands(point)[index].value.index()]
    }

    fn result(&self, point: Point) -> SetId {
        self.sets[self.body.result(point).index()]
    }
}

impl MethodCopy {
    /// What the field or array instruction at `point` reads or writes.
    pub fn touched(&self, program: &Program, op: Op, point: Point) -> Option<Touch> {
        touched(program, &self.body, op, point, self.operand_objects(point, 0))
    }
}

fn touched(program: &Program, body: &Body, op: Op, point: Point, first_operand: SetId) -> Option<Touch> {
    let (objects, part) = match op {
        Op::ArrayGet { .. } | Op::ArrayPut { .. } => {
            (first_operand, Part::Contents(Key::of(body.known(body.operands(point)[1].value))))
        }
        Op::FillArrayData { .. } => (first_operand, Part::CONTENTS),
        // A field that a library class declares is some of the state that its methods use.
        Op::InstanceGet { field, .. } | Op::InstancePut { field, .. } => {
            (first_operand, program.resolve_field(field).map_or(Part::CONTENTS, Part::Field))
        }
        Op::StaticGet { field, .. } | Op::StaticPut { field, .. } => {
            let library = Part::LibraryStatic(program.symbols.field(field).name);
            (SetId::STATICS, program.resolve_field(field).map_or(library, Part::Field))
        }
        _ => return None,
    };
    Some(Touch { objects, part })
}

impl<'p> Calls<'p, '_> {
    pub(super) fn read_instructions(&mut self, procedure: ProcedureId) {
        let Some(copy) = &mut self.procedures[procedure.index()].method else { return };
        if Arc::ptr_eq(&copy.body, &self.bodies.unread) {
            copy.body = self.bodies.get(copy.id).clone();
        }
        let mut frame = Frame {
            procedure,
            code: self.bodies.code(copy.id),
            body: copy.body.clone(),
            method: &self.lower.program.methods[copy.id.index()],
            id: copy.id,
            sets: vec![SetId::EMPTY; copy.body.values().len()],
            sites: Vec::new(),
            last_try: None,
        };
        let body = frame.body.clone();
        // Results come in the order of the dominator tree, so a move finds the set of its source.
        for (id, value) in body.values() {
            frame.sets[id.index()] = match *value {
                Value::Parameter { index, .. } => {
                    self.procedures[procedure.index()].parameters[usize::from(index)]
                }
                Value::Phi { ref inputs, .. } if !inputs.is_empty() => self.new_set(Holder::Frame(procedure)),
                Value::Result(point) => self.result_set(&frame, point),
                _ => SetId::EMPTY,
            };
        }
        for (id, value) in body.values() {
            if let Value::Phi { inputs, .. } = value {
                let mut sources: Vec<ValueId> =
                    body.phi_inputs(inputs).iter().map(|phi| phi.input.value).collect();
                sources.sort_unstable();
                sources.dedup();
                sources
                    .iter()
                    .for_each(|source| self.copy(frame.sets[source.index()], frame.sets[id.index()]));
            }
        }
        for point in body.feasible_points() {
            self.read_instruction(&mut frame, point);
        }
        if let Some(copy) = &mut self.procedures[procedure.index()].method {
            (copy.sets, copy.sites) = (frame.sets, frame.sites);
        }
    }

    fn result_set(&mut self, frame: &Frame, point: Point) -> SetId {
        let (program, types, local) = (self.program, self.types, Holder::Frame(frame.procedure));
        let symbols = &program.symbols;
        let op = frame.code.instructions[point as usize].op;
        match op {
            Op::Move { kind: Kind::Reference, .. } | Op::MoveResult { kind: Kind::Reference, .. } => {
                frame.operand(point, 0)
            }
            Op::ConstString { .. } => self.only(ObjectKind::Immutable, types.string),
            Op::ConstMethodType { .. } => self.only(ObjectKind::Immutable, types.method_type),
            Op::ConstClass { ty, .. } => self.only(ObjectKind::Class(ty), types.class),
            Op::ConstMethodHandle { handle, .. } => self.handle(handle),
            Op::New { ty, .. } | Op::NewArray { ty, .. } | Op::FilledNewArray { ty, .. } => {
                self.decided_by_type(ty).unwrap_or_else(|| self.allocate(frame, point, op, ty))
            }
            Op::CheckCast { ty, .. } => self.set_for(ty, local),
            Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } => {
                self.set_for(symbols.field(field).ty, local)
            }
            Op::MoveException { .. } | Op::ArrayGet { storage: Storage::Reference, .. } => {
                self.new_set(local)
            }
            _ => match call_proto(self.program, op) {
                Some(proto) => self.set_for(symbols.proto(proto).result, local),
                None => SetId::EMPTY,
            },
        }
    }

    fn allocate(&mut self, frame: &Frame, point: Point, op: Op, ty: TypeId) -> SetId {
        let (made, body) = (self.make(ObjectKind::Made, ty, (frame.procedure, point)), &frame.body);
        let object = self.members(made)[0];
        self.objects[object.index()].length = match op {
            Op::NewArray { .. } => {
                body.known(body.operands(point)[0].value).integer().and_then(|n| n.try_into().ok())
            }
            Op::FilledNewArray { elements, .. } => Some(elements.len.into()),
            _ => None,
        };
        made
    }

    fn handle(&mut self, handle: HandleId) -> SetId {
        let target = match self.program.symbols.handle(handle) {
            Handle::InvokeStatic(method)
            | Handle::InvokeInstance(method)
            | Handle::InvokeConstructor(method)
            | Handle::InvokeInterface(method) => Some(self.program.resolve_method(method)),
            _ => None,
        };
        let kind = match target {
            Some(target) if target.methods.len() == 1 && !target.library => {
                ObjectKind::Method(target.methods[0])
            }
            _ => ObjectKind::Immutable,
        };
        let ty = self.types.method_handle;
        self.only(kind, ty)
    }

    fn read_instruction(&mut self, frame: &mut Frame<'p>, point: Point) {
        let op = frame.code.instructions[point as usize].op;
        if let Some(class) = triggered_class(self.program, op)
            && !frame.body.proven(point).initialized
        {
            // No instruction has initialized the class of a lambda before its factory runs.
            let (user, program) = (frame.method.class, self.program);
            let is_ready = if has_receiver(program, frame.id) {
                name_of(program, frame.id) == "<init>" || class != user || !self.lets_go_early(user)
            } else {
                !program.classes[user.index()].generated
            };
            for initializer in self.initializers(class, is_ready.then_some(user)) {
                let (site, thrown) = (self.site(frame, point), self.thrown_at(frame, point));
                self.initialize(site, initializer, thrown);
            }
        }
        let operands = frame.body.operands(point).len();
        let first = if operands > 0 { frame.operand(point, 0) } else { SetId::EMPTY };
        let result = frame.result(point);
        match op {
            Op::Return { kind: Kind::Reference, .. } => {
                self.lower.copy(first, self.procedures[frame.procedure.index()].returned)
            }
            Op::CheckCast { ty, .. } => self.cast(first, result, ty),
            Op::Throw { .. } => {
                let thrown = self.thrown_at(frame, point);
                self.copy(first, thrown);
            }
            Op::FilledNewArray { .. } => {
                for index in 0..operands {
                    let part = Part::Contents(Some(Key::Index(index as i32)));
                    self.for_each(result, Rule::Store(part, frame.operand(point, index)));
                }
            }
            Op::Invoke { .. } | Op::InvokePolymorphic { .. } | Op::InvokeCustom { .. } => {
                self.invoke(frame, point, op)
            }
            _ => {}
        }
        if let Some(touch) = touched(self.program, &frame.body, op, point, first) {
            self.access(frame, point, op, touch);
        }
        if !frame.code.tries.is_empty() && may_throw(op) {
            // Makes the objects that the machine and the library throw.
            self.thrown_at(frame, point);
        }
    }

    fn access(&mut self, frame: &Frame, point: Point, op: Op, touch @ Touch { objects, part }: Touch) {
        let (program, types, mut result) = (self.program, self.types, frame.result(point));
        let stored = || frame.operand(point, frame.body.operands(point).len() - 1);
        match (op, part) {
            (Op::ArrayPut { storage: Storage::Reference, .. }, _) => {
                return self.for_each(objects, Rule::Store(part, stored()));
            }
            (Op::InstancePut { field, .. } | Op::StaticPut { field, .. }, _) => {
                if self.decided_by_type(program.symbols.field(field).ty).is_none() {
                    self.for_each(objects, Rule::Store(part, stored()));
                }
                return;
            }
            _ if self.is_fixed(result) => return,
            (Op::StaticGet { .. }, Part::Field(field)) => {
                self.events.push_back(Event::StaticField(field));
                let initial = match program.fields[field.index()].initial {
                    Some(Constant::String(_)) => self.only(ObjectKind::Immutable, types.string),
                    Some(Constant::Type(ty)) => self.only(ObjectKind::Class(ty), types.class),
                    Some(Constant::Null) | None => SetId::EMPTY,
                    Some(_) => self.only(ObjectKind::Pool, types.object),
                };
                self.store(ObjectId::STATICS, part, initial);
            }
            (
                Op::InstanceGet { field, .. } | Op::StaticGet { field, .. },
                Part::Contents(_) | Part::LibraryStatic(_),
            ) => {
                self.events.push_back(Event::LibraryField(frame.procedure, point, field, touch));
                if part == Part::CONTENTS {
                    let loaded = self.new_set(Holder::Frame(frame.procedure));
                    self.cast(
                        loaded,
                        std::mem::replace(&mut result, loaded),
                        program.symbols.field(field).ty,
                    );
                }
            }
            _ => {}
        }
        self.for_each(objects, Rule::Load(part, result));
    }

    fn invoke(&mut self, frame: &mut Frame<'p>, point: Point, op: Op) {
        let program = self.program;
        let (kind, method, is_linked) = match op {
            Op::Invoke { kind, method, .. } => (kind, method, true),
            Op::InvokePolymorphic { method, .. } => (InvokeKind::Direct, method, true),
            Op::InvokeCustom { site, .. } => {
                let site = &program.call_sites[site.index()];
                match (site.factory, program.symbols.handle(site.bootstrap)) {
                    (Some(method), _) => (InvokeKind::Static, method, true),
                    (None, Handle::InvokeStatic(method)) => (InvokeKind::Static, method, false),
                    // Any other handle is a gap, and so is a bootstrap method of the program.
                    _ => (InvokeKind::Static, frame.method.reference, false),
                }
            }
            _ => return,
        };
        let operands: SmallVec<[SetId; 4]> =
            (0..frame.body.operands(point).len()).map(|index| frame.operand(point, index)).collect();
        let receivers = operands.first().copied().unwrap_or(SetId::EMPTY);
        let (site, result, thrown) =
            (self.site(frame, point), frame.result(point), self.thrown_at(frame, point));
        let request = self.request(Request {
            site,
            method,
            kind,
            arguments: Arguments::Operands(operands),
            result,
            thrown,
        });
        let targets = match kind {
            _ if !is_linked => {
                return self.events.push_back(Event::Leaves(request, Exit::Bootstrapped, None));
            }
            _ if matches!(op, Op::InvokePolymorphic { .. }) => Targets::default(),
            InvokeKind::Virtual | InvokeKind::Interface => {
                return self.for_each(receivers, Rule::Dispatch(request));
            }
            InvokeKind::Super => program.resolve_super(frame.method.class, method),
            InvokeKind::Direct | InvokeKind::Static => program.resolve_method(method),
        };
        for &target in &targets.methods {
            match self.call(request, target) {
                Some(this) => {
                    self.copy(if kind == InvokeKind::Static { SetId::EMPTY } else { receivers }, this)
                }
                None => self.events.push_back(Event::Leaves(request, Exit::Native(target), None)),
            }
        }
        if targets.library || targets.methods.is_empty() {
            self.events.push_back(Event::Leaves(
                request,
                Exit::Library(program.symbols.method(method).class),
                None,
            ));
        }
    }

    fn site(&mut self, frame: &mut Frame, point: Point) -> SiteId {
        if let Some(&(at, site)) = frame.sites.last()
            && at == point
        {
            return site;
        }
        self.sites.push(Site { caller: frame.procedure, point, ..Site::default() });
        let site = SiteId::new(self.sites.len() - 1);
        frame.sites.push((point, site));
        site
    }

    /// The set that takes what is thrown at `point` to its handlers and its caller.
    fn thrown_at(&mut self, frame: &mut Frame, point: Point) -> SetId {
        let escaping = self.procedures[frame.procedure.index()].thrown;
        let Some(range) = frame.code.try_at(point) else { return escaping };
        if let Some((start, set)) = frame.last_try
            && start == range.start
        {
            return set;
        }
        let thrown = self.new_set(Holder::Frame(frame.procedure));
        frame.last_try = Some((range.start, thrown));
        for handler in &range.handlers {
            if let Op::MoveException { .. } = frame.code.instructions[handler.target as usize].op {
                let (caught, class) =
                    (frame.result(handler.target), handler.class.unwrap_or(self.types.throwable));
                self.cast(thrown, caught, class);
                if self.program.class_of(class).is_none() {
                    let made_by_library = self.only(ObjectKind::Modelled, class);
                    self.copy(made_by_library, caught);
                }
            }
        }
        if range.handlers.iter().all(|handler| handler.class.is_some()) {
            self.for_each(thrown, Rule::Uncaught(escaping, frame.id, point));
        }
        thrown
    }
}
