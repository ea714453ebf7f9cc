//! Sets of abstract objects that only grow, and what to do with each new member.

use smallvec::SmallVec;

use super::calls::{NameId, RequestId};
use super::framework::Selection;
use super::library::CallId;
use super::solver::Solver;
use super::{ObjectId, Part, ProcedureId, SetId};
use crate::program::{MethodId, Point, TypeId};

/// How many members of a set are searched. The rest are in a table.
const SEARCHED: usize = 32;

/// What happens to each object of a set.
#[derive(Clone, Copy, Debug)]
pub(super) enum Consumer {
    Copy(SetId),
    /// Copies it if it can have the type.
    Cast(SetId, TypeId),
    /// Copies it if it is one of the program's exceptions.
    Rethrow(SetId),
    /// Copies it unless a handler at that point of the method surely catches it.
    Uncaught(SetId, MethodId, Point),
    /// Copies it if unknown code that comes across it may change its contents.
    Changeable(SetId),
    Load(Part, SetId),
    Store(Part, SetId),
    /// The procedure throws it, and it becomes the cause of another exception.
    Wrap(ProcedureId),
    /// It is the receiver of a call.
    Dispatch(RequestId),
    /// The library calls its methods of a name, or all that it can.
    CallBack {
        call: CallId,
        name: Option<NameId>,
        with: SetId,
        to: SetId,
    },
    /// A framework calls its methods some other time.
    Later {
        call: CallId,
        selection: Selection,
        with: SetId,
        to: SetId,
    },
    /// A framework has it.
    Keep,
    /// A model takes it, a parameter of the type, to behave as the library's own objects do.
    Trust {
        call: CallId,
        declared: TypeId,
        changes: bool,
    },
    /// It is one of the program's containers, or a part of one.
    Part {
        call: CallId,
        changes: bool,
    },
    /// A model takes it not to come from unknown code.
    Know(CallId),
    /// It is the receiver of a reflective call.
    Reflect(CallId),
    /// It is a class that the library may initialize.
    Initialize(CallId),
    /// The caller of the entry points can get at it.
    Expose,
}

/// Who can see the members of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Holder {
    /// One call of the procedure.
    Frame(ProcedureId),
    Slot(ObjectId),
    Shared,
    /// Its members are given, and nothing is added to it.
    Fixed,
}

#[derive(Debug)]
pub(super) struct Set {
    pub members: SmallVec<[ObjectId; 4]>,
    pub holder: Holder,
    /// It has outgrown the limit: it has the pool, and pools whatever is added.
    pub saturated: bool,
    /// How many members the consumers have seen.
    seen: u16,
    consumers: SmallVec<[Consumer; 1]>,
}

impl Solver<'_> {
    pub(super) fn new_set(&mut self, holder: Holder) -> SetId {
        let (members, consumers) = (SmallVec::new(), SmallVec::new());
        self.sets.push(Set { members, holder, saturated: false, seen: 0, consumers });
        SetId::new(self.sets.len() - 1)
    }

    /// A set of just `object`.
    pub(super) fn singleton(&mut self, object: ObjectId, holder: Holder) -> SetId {
        let id = self.new_set(holder);
        self.sets[id.index()].members.push(object);
        self.sets[id.index()].seen = 1;
        id
    }

    pub(super) fn insert(&mut self, id: SetId, object: ObjectId) {
        let set = &self.sets[id.index()];
        if set.holder == Holder::Fixed {
            return;
        }
        if set.saturated {
            return self.pool(object);
        }
        if self.has(id, object) || self.objects[object.index()].pooled && self.has(id, ObjectId::POOL) {
            return;
        }
        if set.members.len() < self.precision.objects {
            self.push(id, object);
        } else {
            self.saturate(id);
            self.pool(object);
        }
    }

    fn has(&self, id: SetId, object: ObjectId) -> bool {
        let members = &self.sets[id.index()].members;
        let (first, rest) = members.split_at(members.len().min(SEARCHED));
        first.contains(&object) || !rest.is_empty() && self.large.contains(&(id, object))
    }

    pub(super) fn saturate(&mut self, id: SetId) {
        self.sets[id.index()].saturated = true;
        let members = self.sets[id.index()].members.clone();
        if !members.contains(&ObjectId::POOL) {
            self.push(id, ObjectId::POOL);
        }
        members.into_iter().for_each(|member| self.pool(member));
    }

    fn push(&mut self, id: SetId, object: ObjectId) {
        let set = &mut self.sets[id.index()];
        if usize::from(set.seen) == set.members.len() {
            self.grown.push_back(id);
        }
        if set.members.len() >= SEARCHED {
            self.large.insert((id, object));
        }
        set.members.push(object);
    }

    /// Makes `to` include `from`.
    pub(super) fn copy(&mut self, from: SetId, to: SetId) {
        if from != to && self.sets[to.index()].holder != Holder::Fixed {
            self.consume(from, Consumer::Copy(to));
        }
    }

    /// Makes `to` include the objects of `from` that can have the type.
    pub(super) fn cast(&mut self, from: SetId, to: SetId, ty: TypeId) {
        if ty == self.types.object {
            self.copy(from, to);
        } else if self.sets[to.index()].holder != Holder::Fixed {
            self.consume(from, Consumer::Cast(to, ty));
        }
    }

    /// Applies `consumer` to each member of the set, present and future.
    pub(super) fn consume(&mut self, id: SetId, consumer: Consumer) {
        let set = &mut self.sets[id.index()];
        // Members are queued, not applied, so that no chain of consumers deepens the stack.
        self.pending.extend(set.members[..set.seen.into()].iter().map(|&member| (consumer, member)));
        if set.holder != Holder::Fixed {
            set.consumers.push(consumer);
        }
    }

    /// Shows the consumers of a set its new members.
    pub(super) fn flush(&mut self, id: SetId) {
        while let set = &mut self.sets[id.index()]
            && let Some(&member) = set.members.get(usize::from(set.seen))
        {
            set.seen += 1;
            for index in 0..set.consumers.len() {
                self.apply(self.sets[id.index()].consumers[index], member);
            }
        }
    }

    pub(super) fn apply(&mut self, consumer: Consumer, object: ObjectId) {
        self.steps += 1;
        match consumer {
            Consumer::Copy(to) => self.insert(to, object),
            Consumer::Cast(to, ty) => {
                if !self.cast_stand_in(object, ty, to)
                    && let Some(object) = self.as_type(object, ty)
                {
                    self.insert(to, object);
                }
            }
            Consumer::Rethrow(to) => {
                if self.may_be_rethrown(object) {
                    self.insert(to, object);
                }
            }
            Consumer::Uncaught(to, method, point) => {
                if !self.program.surely_catches(
                    self.bodies.code(method),
                    point,
                    self.objects[object.index()].ty,
                ) {
                    self.insert(to, object);
                }
            }
            Consumer::Changeable(to) => {
                if self.is_changeable(object) {
                    self.insert(to, object);
                }
            }
            Consumer::Load(part, to) => self.load(object, part, to),
            Consumer::Store(part, from) => self.store(object, part, from),
            Consumer::Wrap(callee) => self.wrap(callee, object),
            Consumer::Dispatch(request) => self.dispatch(request, object),
            Consumer::CallBack { call, name, with, to } => self.call_back(call, object, name, with, to),
            Consumer::Later { call, selection, with, to } => {
                self.call_later(call, object, selection, with, to)
            }
            Consumer::Keep => self.keep(object),
            Consumer::Trust { call, declared, changes } => self.trust(call, object, declared, changes),
            Consumer::Part { call, changes } => self.use_part(call, object, changes),
            Consumer::Know(call) => self.know(call, object),
            Consumer::Reflect(call) => self.reflect(call, object),
            Consumer::Initialize(call) => self.initialize_named(call, object),
            Consumer::Expose => self.expose(object),
        }
    }
}
