//! The exceptions that escape each procedure, and that a caller can observe: the paper's `excAnalysis`.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::Facts;
use super::body::Block;
use super::heap::{ProcedureId, Site};
use super::raises::any_of;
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

    pub(super) fn find_watched(&mut self) {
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
        self.watched = watched;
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
        let mut escapes = self.escapes[id.index()].clone();
        let mut add = |thrown: Thrown| {
            let fits = escapes.len() < self.precision.exception_classes || escapes.contains(&thrown);
            let thrown = if fits { thrown } else { any_of(self.types.throwable) };
            escapes.extend((!escapes.contains(&thrown)).then_some(thrown));
        };
        let procedure = &self.heap.procedures[id.index()];
        if procedure.method.is_none() {
            procedure.targets.iter().flat_map(|&target| self.escapes(target)).for_each(|&thrown| add(thrown));
        } else if !self.watched[id.index()].is_empty() {
            self.for_each_edge(id, |_, tag, to| {
                if let (Tag::Exception(thrown), None) = (tag, to) {
                    add(thrown);
                }
            });
        }
        std::mem::replace(&mut self.escapes[id.index()], escapes).len() != self.escapes[id.index()].len()
    }

    /// Calls `edge` for each edge that a run of a method's procedure can take. Gives the blocks it can reach.
    pub(super) fn for_each_edge(
        &self,
        id: ProcedureId,
        mut edge: impl FnMut(Block, Tag, Option<Block>),
    ) -> Vec<bool> {
        let (copy, code) = self.method(id);
        let mut live = vec![false; copy.body.block_count()];
        let mut pending = vec![0];
        live[0] = true;
        while let Some(block) = pending.pop() {
            let mut add = |tag: Tag, to: Option<Block>| {
                edge(block, tag, to);
                pending.extend(to.filter(|&to| !std::mem::replace(&mut live[to as usize], true)));
            };
            let last = copy.body.last_point(block);
            if matches!(code.instructions[last as usize].op, Op::Return { .. } | Op::ReturnVoid) {
                add(Tag::Normal, None);
            }
            copy.body.successors(code, block).into_iter().for_each(|next| add(Tag::Normal, Some(next)));
            let raises = self.raises(id, last);
            for (index, raise) in raises.iter().enumerate() {
                if raises[..index].iter().all(|earlier| earlier.thrown != raise.thrown) {
                    let targets =
                        raise.handlers.iter().copied().map(Some).chain(raise.escapes.then_some(None));
                    targets.for_each(|to| add(Tag::Exception(raise.thrown), to));
                }
            }
        }
        live
    }

    /// The control-flow graph of a method's procedure, and the blocks that a run can reach.
    pub fn graph(&self, id: ProcedureId) -> (Cfg, Vec<bool>) {
        let mut cfg = Cfg::new(self.method(id).0.body.block_count());
        let live = self.for_each_edge(id, |from, tag, to| cfg.add_edge(from, tag, to));
        (cfg, live)
    }
}
