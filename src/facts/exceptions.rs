//! The exceptions that escape each procedure, and that a caller can observe: the paper's `excAnalysis`.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::Facts;
use super::body::Block;
use super::heap::{ProcedureId, Site};
use super::raises::{Raises, any_of};
use crate::cfg::{Cfg, Tag, Thrown};
use crate::policy::{Port, Uncaught};
use crate::program::{Answer, Op, TypeId};

/// More classes than this count as `Throwable`.
const MOST_WATCHED: usize = 8;

/// The classes that the handlers of a procedure's callers catch.
pub(super) type Watched = SmallVec<[TypeId; 2]>;

impl Facts<'_> {
    /// The classes of exception that may escape a procedure. `Throwable` stands for those past the limit.
    pub fn escapes(&self, id: ProcedureId) -> &[Thrown] {
        &self.escapes[id.index()]
    }

    /// The position in [`Facts::escapes`] of the class that stands for `thrown`.
    pub fn escape_index(&self, id: ProcedureId, thrown: Thrown) -> Option<usize> {
        let position = |wanted: Thrown| self.escapes(id).iter().position(|&escape| escape == wanted);
        position(thrown).or_else(|| position(any_of(self.types.throwable)))
    }

    /// Under `terminates`, an exception that no caller catches is a crash, which nobody observes.
    pub(super) fn is_observed(&self, id: ProcedureId, thrown: Thrown) -> bool {
        self.watched[id.index()].iter().any(|&class| self.is_caught(thrown, Some(class)) != Answer::No)
    }

    pub(super) fn find_watched(&self) -> Vec<Watched> {
        let everything: Watched = [self.types.throwable].into_iter().collect();
        let observed = self.binding.policy.uncaught == Uncaught::Observed;
        let at_first = self.heap.procedures.iter().map(|procedure| {
            let mut sinks = procedure.entries.iter().flat_map(|entries| &entries.sinks);
            if observed || sinks.any(|sink| sink.port == Port::Exception) {
                everything.clone()
            } else {
                Watched::new()
            }
        });
        let mut watched: Vec<Watched> = at_first.collect();
        let mut pending: BTreeSet<ProcedureId> =
            (0..if observed { 0 } else { watched.len() }).map(ProcedureId::new).collect();
        while let Some(id) = pending.pop_first() {
            let inherited = watched[id.index()].clone();
            let mut widen = |callee: ProcedureId, classes: &[TypeId]| {
                if self.watch(&mut watched[callee.index()], classes) {
                    pending.insert(callee);
                }
            };
            let procedure = &self.heap.procedures[id.index()];
            procedure.targets.iter().for_each(|&target| widen(target, &inherited));
            for &(_, site) in procedure.method.iter().flat_map(|copy| copy.sites()) {
                self.watch_callees(&self.heap.sites[site.index()], &inherited, &mut widen);
            }
        }
        watched
    }

    fn watch_callees(
        &self,
        site: &Site,
        inherited: &Watched,
        widen: &mut impl FnMut(ProcedureId, &[TypeId]),
    ) {
        let everything = [self.types.throwable];
        let mut classes = inherited.clone();
        let handlers = self.method(site.caller).1.handlers_at(site.point);
        classes.extend(handlers.iter().map(|handler| handler.class.unwrap_or(self.types.throwable)));
        site.targets.iter().for_each(|&target| widen(target, &classes));
        for call in &site.library {
            let classes = if call.catches { &everything } else { &classes[..] };
            call.callbacks.iter().for_each(|&callback| widen(callback, classes));
            for &callback in call.callbacks.iter().filter(|_| call.swallows) {
                widen(callback, &[self.types.null_pointer, self.types.class_cast]);
            }
        }
        // Whatever an initializer throws comes out as an error.
        let catches_errors = |&class| self.is_caught(any_of(self.types.error), Some(class)) != Answer::No;
        if !site.initializers.is_empty() && classes.iter().any(catches_errors) {
            site.initializers.iter().for_each(|&initializer| widen(initializer, &everything));
        }
    }

    /// Adds `classes`, and tells whether that changed anything.
    fn watch(&self, watched: &mut Watched, classes: &[TypeId]) -> bool {
        let before = watched.len();
        if watched[..] == [self.types.throwable] {
            return false;
        }
        for &class in classes {
            watched.extend((!watched.contains(&class)).then_some(class));
        }
        if watched.len() > MOST_WATCHED || watched.contains(&self.types.throwable) {
            *watched = [self.types.throwable].into_iter().collect();
            return true;
        }
        watched.len() != before
    }

    /// The least fixpoint, callees first.
    pub(super) fn find_escapes(&mut self) {
        let callees = self.heap.callees();
        let callers = callees.reversed();
        super::worklist::run(callees.postorder(), |id, again| {
            if self.update_escapes(ProcedureId(id)) {
                again.extend(callers.of(id));
            }
        });
    }

    fn update_escapes(&mut self, id: ProcedureId) -> bool {
        let (any, limit) = (any_of(self.types.throwable), usize::from(self.setting.exception_classes));
        let mut escapes = self.escapes[id.index()].clone();
        // Tells whether there is room for more.
        let mut add = |thrown: Thrown| {
            let thrown = if escapes.len() < limit || escapes.contains(&thrown) { thrown } else { any };
            escapes.extend((!escapes.contains(&thrown)).then_some(thrown));
            escapes.len() < limit || !escapes.contains(&any)
        };
        let procedure = &self.heap.procedures[id.index()];
        if procedure.method.is_none() {
            procedure.targets.iter().flat_map(|&target| self.escapes(target)).all(|&thrown| add(thrown));
        } else if !self.watched[id.index()].is_empty() {
            self.walk(id, |_, raises| {
                raises.iter().filter(|raise| raise.escapes).all(|raise| add(raise.thrown))
            });
        }
        std::mem::replace(&mut self.escapes[id.index()], escapes).len() != self.escapes[id.index()].len()
    }

    /// Visits each block that a run of a method's procedure can reach, with what it raises, while `visit` says so.
    fn walk(&self, id: ProcedureId, mut visit: impl FnMut(Block, Raises) -> bool) {
        let (copy, code) = self.method(id);
        let mut seen = vec![false; copy.body.block_count()];
        let mut pending = vec![0];
        seen[0] = true;
        while let Some(block) = pending.pop() {
            let raises = self.raises(id, copy.body.last_point(block));
            let handlers = raises.iter().flat_map(|raise| raise.handlers.iter().copied());
            let next = copy.body.successors(code, block).into_iter().chain(handlers);
            pending.extend(next.filter(|&to| !std::mem::replace(&mut seen[to as usize], true)));
            if !visit(block, raises) {
                return;
            }
        }
    }

    /// The control-flow graph of a method's procedure, and what each block that a run can reach raises.
    pub fn graph(&self, id: ProcedureId) -> (Cfg, Vec<Option<Raises>>) {
        let (copy, code) = self.method(id);
        let (mut cfg, mut live) = (Cfg::new(copy.body.block_count()), vec![None; copy.body.block_count()]);
        self.walk(id, |block, raises| {
            let last = code.instructions[copy.body.last_point(block) as usize].op;
            let exit = matches!(last, Op::Return { .. } | Op::ReturnVoid).then_some(None);
            let next = copy.body.successors(code, block).into_iter().map(Some);
            exit.into_iter().chain(next).for_each(|to| cfg.add_edge(block, Tag::Normal, to));
            for (index, raise) in raises.iter().enumerate() {
                if raises[..index].iter().all(|earlier| earlier.thrown != raise.thrown) {
                    let targets =
                        raise.handlers.iter().copied().map(Some).chain(raise.escapes.then_some(None));
                    targets.for_each(|to| cfg.add_edge(block, Tag::Exception(raise.thrown), to));
                }
            }
            live[block as usize] = Some(raises);
            true
        });
        (cfg, live)
    }
}
