//! The search for real flows of data. It is no part of a proof: it may miss a flow, but should invent none.
//!
//! It follows each source forwards through values. What is stored in an object is followed backwards to where
//! the object came from, and forwards again from there. It takes no control step, and gives up where only
//! unknown code or merged objects could lead on. `docs/tracing.md` has the rules.

mod backward;
mod calls;
mod databases;
mod ends;
mod forward;
mod frames;
mod graph;
mod hosts;
mod keys;
mod known;
mod library;
mod origins;
mod paste;
mod paths;
mod population;
mod search;
mod shapes;
mod state;
mod structures;

use tracing::{info, info_span};

use crate::facts::Bodies;
use crate::policy::{Binding, Level, Origin};
use crate::program::{FieldId, MethodId, Point};

/// An instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub method: MethodId,
    pub point: Point,
}

/// A source or a sink of the policy.
#[derive(Clone, Copy, Debug)]
pub struct End<'p> {
    pub level: Level,
    pub origin: &'p Origin,
}

/// What happens to a secret at an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The call or the field gives it.
    Source,
    /// The method is given it.
    Received,
    /// Nothing worth telling: a move, or a step towards another name of the same object.
    Silent,
    Computed,
    Stored(FieldId),
    Loaded(FieldId),
    /// Into an array or a field of the library.
    Put,
    Taken,
    Thrown,
    Passed(MethodId),
    /// The library calls this method with it.
    CalledBack(MethodId),
    Returned(MethodId),
    /// A call whose steps are not shown passes it on.
    Through,
    /// Into preferences, a database or an intent that is sent.
    Kept,
    Fetched,
    Serialized,
    /// It becomes part of a request of this library.
    Requested(&'static str),
    Sink,
}

/// A flow of data from a source to a sink.
#[derive(Clone, Debug)]
pub struct Trace<'p> {
    pub source: End<'p>,
    pub sink: End<'p>,
    /// The first is at the source, and the last at the sink.
    pub steps: Vec<(Site, Action)>,
    /// Where it is sent, if the sink is the network and the host a constant.
    pub host: Option<String>,
}

/// The kind of the sinks that have a host.
pub const NETWORK: &str = "network";

#[derive(Default)]
pub struct Found<'p> {
    /// One flow for each level of source and each sink call that it is found to reach, allowed or not.
    pub traces: Vec<Trace<'p>>,
    /// The calls of the network whose host is a constant.
    pub hosts: Vec<(Site, String)>,
}

/// Follows each source that the entry points can reach.
///
/// Before it starts, `foresee` is given the methods that can run.
pub fn search<'p>(
    binding: &'p Binding<'p>,
    bodies: &'p Bodies<'p>,
    entries: &[MethodId],
    foresee: impl FnOnce(&mut dyn Iterator<Item = MethodId>),
) -> Found<'p> {
    let graph = info_span!("calls").in_scope(|| graph::Graph::new(bodies.program, binding, entries));
    foresee(&mut graph.reached.ones().map(MethodId::new));
    let frames = frames::Frames::new(binding, bodies, &graph);
    let mut traces = Vec::new();
    for sources in ends::sources(&frames).chunk_by(|a, b| a.end.level == b.end.level) {
        let mut search = search::Search::new(&frames);
        search.run(sources);
        let category = binding.policy.lattice.name(sources[0].end.level);
        info!(category, sources = sources.len(), facts = search.nodes.len(), sinks = search.arrivals.len());
        traces.extend(search.traces());
    }
    Found { traces, hosts: frames.hosts() }
}

#[cfg(test)]
mod tests;
