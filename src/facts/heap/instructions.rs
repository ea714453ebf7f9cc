//! What each instruction does with objects.

use std::sync::Arc;

use super::objects::Shared;
use super::sets::{Consumer, Holder};
use super::solver::Solver;
use super::{Key, MethodCopy, ObjectId, ObjectKind, Part, ProcedureId, SetId, Site, SiteId, Slot, Touch};
use crate::facts::body::{Body, Value, ValueId, triggered_class};
use crate::program::operands::call_proto;
use crate::program::{
    ClassId, Code, Constant, FieldRef, Handle, HandleId, Kind, Method, MethodId, Op, Point, Program, Storage,
    TypeId,
};

/// The procedure whose instructions are being read.
pub(super) struct Frame<'p> {
    pub procedure: ProcedureId,
    pub code: &'p Code,
    pub body: Arc<Body>,
    pub method: &'p Method,
    id: MethodId,
    sets: Vec<SetId>,
    sites: Vec<(Point, SiteId)>,
    /// The start of the last try range that threw, and the set of what is thrown in it.
    last_try: Option<(Point, SetId)>,
}

impl Frame<'_> {
    pub(super) fn operand(&self, point: Point, index: usize) -> SetId {
        self.sets[self.body.operands(point)[index].value.index()]
    }

    pub(super) fn result(&self, point: Point) -> SetId {
        self.sets[self.body.result(point).index()]
    }

    fn constant(&self, point: Point, index: usize) -> Option<i64> {
        self.body.known(self.body.operands(point)[index].value).integer()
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
        Op::FillArrayData { .. } => (first_operand, Part::Contents(None)),
        // A field that a library class declares is some of the state that its methods use.
        Op::InstanceGet { field, .. } | Op::InstancePut { field, .. } => {
            (first_operand, program.resolve_field(field).map_or(Part::Contents(None), Part::Field))
        }
        Op::StaticGet { field, .. } | Op::StaticPut { field, .. } => {
            let library = Part::LibraryStatic(program.symbols.field(field).name);
            (SetId::STATICS, program.resolve_field(field).map_or(library, Part::Field))
        }
        _ => return None,
    };
    Some(Touch { objects, part })
}

impl<'p> Solver<'p> {
    pub(super) fn read_instructions(&mut self, procedure: ProcedureId) {
        let Some(copy) = &mut self.procedures[procedure.index()].method else { return };
        if Arc::ptr_eq(&copy.body, &self.bodies.unread) {
            copy.body = self.bodies.get(copy.id).clone();
        }
        let mut frame = Frame {
            procedure,
            code: self.bodies.code(copy.id),
            body: copy.body.clone(),
            method: &self.program.methods[copy.id.index()],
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
        let symbols = &self.program.symbols;
        let local = Holder::Frame(frame.procedure);
        let op = frame.code.instructions[point as usize].op;
        match op {
            Op::Move { kind: Kind::Reference, .. } | Op::MoveResult { kind: Kind::Reference, .. } => {
                frame.operand(point, 0)
            }
            Op::ConstString { .. } => self.only(ObjectKind::Immutable, self.types.string),
            Op::ConstMethodType { .. } => self.only(ObjectKind::Immutable, self.types.method_type),
            Op::ConstClass { ty, .. } => self.only(ObjectKind::Class(ty), self.types.class),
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
        let object = self.new_object(ObjectKind::Made, ty, Some((frame.procedure, point)));
        self.objects[object.index()].length = match op {
            Op::NewArray { .. } => frame.constant(point, 0).and_then(|length| u32::try_from(length).ok()),
            Op::FilledNewArray { elements, .. } => Some(elements.len.into()),
            _ => None,
        };
        self.singleton(object, Holder::Frame(frame.procedure))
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
        self.only(kind, self.types.method_handle)
    }

    fn read_instruction(&mut self, frame: &mut Frame<'p>, point: Point) {
        let op = frame.code.instructions[point as usize].op;
        if let Some(class) = triggered_class(self.program, op)
            && !frame.body.proven(point).initialized
        {
            let initializers = self.initializers(class, Some(frame.method.class));
            if !initializers.is_empty() {
                let (site, thrown) = (self.site(frame, point), self.thrown_at(frame, point));
                initializers.iter().for_each(|&initializer| self.pass_on_errors(initializer, thrown));
                self.sites[site.index()].initializers = initializers;
            }
        }
        let operands = frame.body.operands(point).len();
        let first = if operands > 0 { frame.operand(point, 0) } else { SetId::EMPTY };
        let result = frame.result(point);
        match op {
            Op::Return { kind: Kind::Reference, .. } => {
                self.copy(first, self.procedures[frame.procedure.index()].returned)
            }
            Op::CheckCast { ty, .. } => self.cast(first, result, ty),
            Op::Throw { .. } => {
                let thrown = self.thrown_at(frame, point);
                self.copy(first, thrown);
            }
            Op::FilledNewArray { .. } => {
                for index in 0..operands {
                    let part = Part::Contents(Some(Key::Index(index as i32)));
                    self.consume(result, Consumer::Store(part, frame.operand(point, index)));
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
        if !frame.code.tries.is_empty() && crate::facts::body::may_throw(op) {
            // Makes the objects that the machine and the library throw.
            self.thrown_at(frame, point);
        }
    }

    fn access(&mut self, frame: &Frame, point: Point, op: Op, Touch { objects, part }: Touch) {
        let result = frame.result(point);
        match op {
            Op::ArrayPut { storage: Storage::Reference, .. } => {
                self.consume(objects, Consumer::Store(part, frame.operand(point, 2)));
            }
            Op::InstancePut { field, .. } | Op::StaticPut { field, .. } => {
                let stored = frame.operand(point, frame.body.operands(point).len() - 1);
                if self.decided_by_type(self.program.symbols.field(field).ty).is_none() {
                    self.consume(objects, Consumer::Store(part, stored));
                }
            }
            _ if self.sets[result.index()].holder == Holder::Fixed => {}
            _ => {
                if let Op::InstanceGet { field, .. } | Op::StaticGet { field, .. } = op {
                    self.fill_before_the_program_does(frame, point, field, Touch { objects, part });
                }
                let loaded = match (op, part) {
                    (Op::InstanceGet { field, .. }, Part::Contents(_)) => {
                        let loaded = self.new_set(Holder::Frame(frame.procedure));
                        self.cast(loaded, result, self.program.symbols.field(field).ty);
                        loaded
                    }
                    _ => result,
                };
                self.consume(objects, Consumer::Load(part, loaded));
            }
        }
    }

    /// Gives a field that is read the objects that no instruction of the program puts there.
    fn fill_before_the_program_does(&mut self, frame: &Frame, point: Point, field: FieldRef, touch: Touch) {
        let symbols = &self.program.symbols;
        let initial = match touch.part {
            Part::Field(field) if touch.objects == SetId::STATICS => {
                self.environment.read_statics.push(field);
                match self.program.fields[field.index()].initial {
                    Some(Constant::String(_)) => self.only(ObjectKind::Immutable, self.types.string),
                    Some(Constant::Type(ty)) => self.only(ObjectKind::Class(ty), self.types.class),
                    Some(Constant::Null) | None => return,
                    Some(_) => self.only(ObjectKind::Pool, self.types.object),
                }
            }
            Part::LibraryStatic(name) => {
                let class = symbols.descriptor(symbols.field(field).class).trim_end_matches(';');
                let class = class.rsplit(['/', '$']).next().unwrap_or(class);
                let (object, set) =
                    self.shared_object(Shared::State(format!("{class}.{}", symbols.string(name))));
                if self.binding.is_app() {
                    self.framework.stand_ins.insert(object, true);
                }
                set
            }
            Part::Contents(_) => {
                let object =
                    self.new_object(ObjectKind::Opaque, self.types.object, Some((frame.procedure, point)));
                if self.binding.is_app() {
                    self.framework.stand_ins.insert(object, true);
                }
                self.singleton(object, Holder::Frame(frame.procedure))
            }
            _ => return,
        };
        match touch.part.written_slot() {
            Some(slot @ (Slot::Field(_) | Slot::LibraryStatic(_))) => {
                let held = self.slot(ObjectId::STATICS, slot);
                self.copy(initial, held);
            }
            _ => self.consume(touch.objects, Consumer::Store(touch.part, initial)),
        }
    }

    /// The initializers that a use of `class` may run, from code of the class `user`.
    pub(super) fn initializers(&mut self, class: ClassId, user: Option<ClassId>) -> Vec<ProcedureId> {
        if Some(class) == user {
            return Vec::new();
        }
        let program = self.program;
        let mut classes = program.initialized_with(class);
        classes.retain(|&class| program.class_initializer(class).is_some());
        if !classes.is_empty() {
            let started = user.map(|user| program.initialized_with(user)).unwrap_or_default();
            classes.retain(|class| !started.contains(class) && !self.environment.initialized.contains(class));
        }
        classes.into_iter().filter_map(|class| self.initializer(class)).collect()
    }

    /// An error comes out of an initializer as it is. Anything else is wrapped in one.
    pub(super) fn pass_on_errors(&mut self, initializer: ProcedureId, thrown: SetId) {
        self.cast(self.procedures[initializer.index()].thrown, thrown, self.types.error);
        self.wrap_exceptions(initializer, thrown);
    }

    pub(super) fn site(&mut self, frame: &mut Frame, point: Point) -> SiteId {
        if let Some(&(at, site)) = frame.sites.last()
            && at == point
        {
            return site;
        }
        self.sites.push(Site {
            caller: frame.procedure,
            point,
            initializers: Vec::new(),
            targets: Default::default(),
            library: Vec::new(),
            dispatches: false,
        });
        let site = SiteId::new(self.sites.len() - 1);
        frame.sites.push((point, site));
        site
    }

    /// The set that takes what is thrown at `point` to its handlers and its caller.
    pub(super) fn thrown_at(&mut self, frame: &mut Frame, point: Point) -> SetId {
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
            self.consume(thrown, Consumer::Uncaught(escaping, frame.id, point));
        }
        thrown
    }
}
