//! From how each fact was found to the steps of a flow.

use super::search::{Before, Cause, Gate, NodeId, Search};
use super::{Action, Site, Trace};
use crate::program::MethodId;

/// How many calls deep, and for how many steps in all, the way through a callee is shown.
const DEEPEST_SHOWN: u8 = 6;
const MOST_SHOWN: usize = 200;

impl<'p> Search<'p, '_> {
    pub fn traces(&self) -> Vec<Trace<'p>> {
        let trace = |&(sink, mut cause): &(super::End<'p>, Cause)| {
            let (mut steps, last) = (Vec::new(), cause.site);
            let source = loop {
                self.tell(cause, 0, &mut steps);
                match cause.from {
                    Before::Node(id) => cause = self.nodes[id.index()].1,
                    Before::Source(index) => break self.sources[index],
                }
            };
            steps.reverse();
            steps.dedup();
            if !matches!(steps.last(), Some((_, Action::Sink | Action::Requested(_)))) {
                steps.push((last, Action::Sink));
            }
            let is_sent = sink.origin.kind.as_deref() == Some(super::NETWORK);
            Trace { source, sink, host: is_sent.then(|| self.frames.host_of(&steps)).flatten(), steps }
        };
        self.arrivals.values().map(trace).filter(|trace| !self.is_idle(trace)).collect()
    }

    /// Whether the flow is a library's own business, and not something that the app does.
    fn is_idle(&self, trace: &Trace) -> bool {
        let frames = self.frames;
        let mut methods = Vec::from_iter(trace.steps.iter().map(|(site, _)| site.method));
        methods.dedup();
        let class = |method: &MethodId| frames.type_of(frames.class_of(*method));
        let is_log = trace.sink.origin.kind.as_deref() == Some("log");
        let foreign = methods.iter().rev().take_while(|method| !frames.is_own(class(method)));
        let is_foreign = foreign.clone().count() == methods.len();
        // A request is told where it is made, and not again at the client's own sockets and caches.
        let is_in =
            |start, method: &MethodId| frames.program.symbols.descriptor(class(method)).starts_with(start);
        let is_repeated = matches!(trace.steps.last(), Some((_, Action::Sink)))
            && foreign
                .clone()
                .next()
                .is_some_and(|method| is_in("Lokhttp3/", method) || is_in("Lokio/", method))
            && foreign.clone().any(|method| is_in("Lokhttp3/", method))
            && !is_log;
        is_repeated
            || is_log && foreign.take(2).any(|&method| frames.known.logs_idly(method))
            || is_foreign && methods.iter().all(|method| frames.known.is_foundation(class(method)))
            || is_foreign && frames.reads_styled_clip(methods[0])
    }

    /// Adds the steps of one cause, the last first. A call into a library is one step.
    fn tell(&self, cause: Cause, depth: u8, steps: &mut Vec<(Site, Action)>) {
        let inside = cause.inside.map(|id| (id, &self.contexts[self.nodes[id.index()].0.context.index()]));
        let Some((last, context)) =
            inside.filter(|(_, context)| matches!(context.entry, Some((Gate::Parameter(_), _))))
        else {
            return steps.extend((cause.action != Action::Silent).then_some((cause.site, cause.action)));
        };
        let (frames, method) = (self.frames, context.view.frame.method);
        let is_shown = depth < DEEPEST_SHOWN
            && steps.len() < MOST_SHOWN
            && frames.is_own(frames.type_of(frames.class_of(method)));
        if !is_shown {
            let is_end = matches!(cause.action, Action::Sink | Action::Fetched | Action::Source);
            return steps.push((cause.site, if is_end { cause.action } else { Action::Through }));
        }
        steps.extend((cause.action != Action::Silent).then_some((cause.site, cause.action)));
        let before = steps.len();
        self.tell_inside(last, depth + 1, steps);
        // An object that only passes through, so that a part of it is changed, is no step of the secret.
        if steps.len() > before || cause.action != Action::Silent {
            steps.push((cause.site, Action::Passed(method)));
        }
    }

    fn tell_inside(&self, mut id: NodeId, depth: u8, steps: &mut Vec<(Site, Action)>) {
        let (context, first) = (self.nodes[id.index()].0.context, self.first_of(id));
        while id != first {
            let cause = self.nodes[id.index()].1;
            self.tell(cause, depth, steps);
            match cause.from {
                Before::Node(from) if self.nodes[from.index()].0.context == context => id = from,
                _ => break,
            }
        }
    }

    /// The fact with which the context of a node was entered.
    fn first_of(&self, id: NodeId) -> NodeId {
        self.contexts[self.nodes[id.index()].0.context.index()].first
    }
}
