//! Traced flows in words, and what they add to a report.

use super::names::locate;
use super::senders;
use crate::policy::Binding;
use crate::program::{Access, FieldId, MethodId, Program};
use crate::report::{
    self, Channel, Flow, Location, Report, Status, Step, Verdict, Violation, library_of, short_name,
};
use crate::trace::{self, Action, Site, Trace};

/// Puts the flows that were traced in the report's cells and violations.
pub(super) fn add(binding: &Binding, program: &Program, mut traces: Vec<Trace>, report: &mut Report) {
    let lattice = &binding.policy.lattice;
    let is_foreign = |site: Site| !report.is_own(&locate(program, site.method, site.point));
    traces.sort_by_cached_key(|trace| {
        (trace.steps.iter().all(|&(site, _)| is_foreign(site)), trace.steps.len())
    });
    let typed = report.violations.len();
    for trace in &traces {
        let sink = trace.sink.origin.kind.as_deref().unwrap_or(lattice.name(trace.sink.level));
        let at = trace.steps.last().map(|(site, _)| (site.method, site.point));
        let allowed = binding.policy.allowed(program, at, trace.sink.level, trace.sink.origin);
        let forbidden = lattice.excess(trace.source.level, allowed.data);
        for source in lattice.excess(trace.source.level, lattice.bottom()) {
            let path = Words { program, report, source, sink, trace }.path(lattice.name(trace.sink.level));
            let is_typed = |violation: &Violation| {
                violation.flows.iter().any(|flow| flow.source == source && flow.channel == Channel::Data)
            };
            let location = &path[path.len() - 1].location;
            let at_sink = |violation: &Violation| violation.location == *location && violation.sink == sink;
            let known =
                report.violations.iter().position(|violation| at_sink(violation) && is_typed(violation));
            // Without a gap the typing sees all that the search does, but for the place where a request is made.
            // Nor does it overturn a typing that finds nothing at all.
            let is_request = matches!(trace.steps.last(), Some((_, Action::Requested(_))));
            let is_possible = known.is_some()
                || typed > 0 && !report.gaps.is_empty()
                || is_request
                || !forbidden.contains(&source);
            let cell = report.cells.iter_mut().find(|cell| cell.source == source && cell.sink == sink);
            let is_promised =
                cell.as_ref().is_some_and(|cell| matches!(cell.status, Status::Proved | Status::Implicit));
            let has_cell = cell.is_some();
            match cell {
                Some(cell) if is_promised && !cell.disputed => {
                    (cell.disputed, cell.path) = (true, path.clone())
                }
                Some(cell) if cell.status == Status::Unknown && is_possible => {
                    (cell.status, cell.reason, cell.path) = (Status::Data, None, path.clone());
                }
                _ => {}
            }
            if is_promised || !is_possible || !forbidden.contains(&source) || known.is_none() && !has_cell {
                continue;
            }
            let index = known.or_else(|| report.violations.iter().position(at_sink)).unwrap_or_else(|| {
                report.violations.push(violation(binding, trace, sink, location));
                report.violations.len() - 1
            });
            let violation = &mut report.violations[index];
            if known.is_none() {
                add_flow(violation, source, &path[0]);
            }
            if sink == trace::NETWORK {
                senders::of_trace(violation, trace);
            }
            // The typing's chain says more, and in a plain program is as good a trace.
            if !violation.traced && (program.is_app() || known.is_none() || !is_trace(violation)) {
                (violation.path, violation.pooled) = (path, false);
            }
            violation.traced = true;
            if !violation.traced_sources.iter().any(|other| other == source) {
                violation.traced_sources.push(source.to_owned());
                violation.traced_sources.sort();
            }
        }
    }
    // The search knows sources and sinks, but not the levels that signatures and fields declare.
    for violation in report.violations.iter_mut().filter(|violation| !program.is_app() && !violation.traced) {
        let is_declared =
            violation.rule != "sink" || violation.path.first().is_some_and(|step| step.rule != "source");
        if is_declared && is_trace(violation) {
            violation.traced = true;
            violation.traced_sources =
                violation.flows.first().map(|flow| flow.source.clone()).into_iter().collect();
        }
    }
    if report.violations.len() > typed {
        (report.verdict, report.vacuous) = (Verdict::Rejected, false);
    }
    report::fingerprint(&mut report.violations);
    report.violations.sort_by_key(|violation| (!violation.traced, violation.first_channel()));
}

/// Whether the typing's own chain has no control step, and joins no objects that are not told apart.
fn is_trace(violation: &Violation) -> bool {
    let is_control = |step: &Step| {
        step.constraint.contains("se(") || step.constraint.split(' ').any(|term| term.starts_with("kh"))
    };
    violation.first_channel() == Channel::Data && !violation.pooled && !violation.path.iter().any(is_control)
}

/// A violation that only the search sees, since the typing has a gap on the way. It has no flow yet.
fn violation(binding: &Binding, trace: &Trace, sink: &str, location: &Location) -> Violation {
    let lattice = &binding.policy.lattice;
    let (found, allowed) = (lattice.name(trace.source.level), lattice.name(trace.sink.level));
    Violation {
        location: location.clone(),
        rule: "sink".to_owned(),
        channel: String::new(),
        constraint: format!("{found} ≤ {allowed}"),
        found: found.to_owned(),
        allowed: allowed.to_owned(),
        policy: trace.sink.origin.to_string(),
        sink: sink.to_owned(),
        library: None,
        host: None,
        sources: Vec::new(),
        flows: Vec::new(),
        traced: false,
        traced_sources: Vec::new(),
        cause: None,
        pooled: false,
        suggestion: None,
        fingerprint: String::new(),
        accepted: false,
        path: Vec::new(),
        witness: None,
    }
}

fn add_flow(violation: &mut Violation, source: &str, first: &Step) {
    let from = first.location.member().unwrap_or(&first.location.method).to_owned();
    violation.flows.push(Flow { channel: Channel::Data, source: source.to_owned(), from: Some(from) });
    violation.flows.sort();
    violation.sources.push(source.to_owned());
    violation.sources.sort();
    violation.sources.dedup();
    Channel::Data.name().clone_into(&mut violation.channel);
}

struct Words<'a> {
    program: &'a Program,
    report: &'a Report,
    source: &'a str,
    sink: &'a str,
    trace: &'a Trace<'a>,
}

impl Words<'_> {
    /// The steps, with each run of them inside a library as one.
    fn path(&self, allowed: &str) -> Vec<Step> {
        let steps: Vec<Step> =
            self.trace.steps.iter().map(|&(site, action)| self.step(site, action, allowed)).collect();
        let library =
            |step: &Step| library_of(&step.location.method).filter(|_| !self.report.is_own(&step.location));
        let [first, middle @ .., last] = &steps[..] else { return steps };
        let mut path = vec![first.clone()];
        for run in middle.chunk_by(|a, b| library(a).is_some() && library(b).is_some()) {
            let mut step = run[0].clone();
            if let Some(name) = library(&step).filter(|_| run.len() > 1) {
                step.reason = format!("it passes through {name}, in {} steps", run.len());
                "library".clone_into(&mut step.rule);
            }
            path.push(step);
        }
        path.push(last.clone());
        path.dedup_by(|next, kept| next.rule == "binop" && kept.rule == "binop");
        path
    }

    fn step(&self, site: Site, action: Action, allowed: &str) -> Step {
        let Words { program, source, sink, trace, .. } = *self;
        let location = locate(program, site.method, site.point);
        let member = location.member().map_or_else(|| "the call".to_owned(), short_name);
        let method =
            |id: MethodId| short_name(&program.symbols.method_text(program.methods[id.index()].reference));
        let field = |id: FieldId| program.symbols.field_text(program.fields[id.index()].reference);
        let is_static = |id: FieldId| program.fields[id.index()].access.has(Access::STATIC);
        let result = || "rt(ret)".to_owned();
        let (rule, target, reason) = match action {
            Action::Source => {
                ("source", result(), format!("{member} gives {source} ({})", trace.source.origin))
            }
            Action::Received => (
                "source",
                "ka".into(),
                format!("{} is given {source} ({})", method(site.method), trace.source.origin),
            ),
            Action::Silent | Action::Computed => {
                ("binop", "rt".into(), "a number is computed from it".into())
            }
            Action::Stored(id) => {
                let rule = if is_static(id) { "sput" } else { "iput" };
                (rule, format!("ft({})", field(id)), format!("it is stored in {}", short_name(&field(id))))
            }
            Action::Loaded(id) => {
                let rule = if is_static(id) { "sget" } else { "iget" };
                (rule, "rt".into(), format!("it is read from {}", short_name(&field(id))))
            }
            Action::Put if location.member().is_some() => {
                ("iput", "at".into(), format!("it is stored in {member}"))
            }
            Action::Taken if location.member().is_some() => {
                ("iget", "rt".into(), format!("it is read from {member}"))
            }
            Action::Put => ("aput", "at".into(), "it is put in an array".into()),
            Action::Taken => ("aget", "rt".into(), "it is taken from an array".into()),
            Action::Thrown => ("throw", "kr[e]".into(), "it is thrown, and caught".into()),
            Action::Passed(id) => ("invoke", "ka′".into(), format!("it is passed to {}", method(id))),
            Action::CalledBack(id) => {
                ("callback", "ka′".into(), format!("{member} hands it to {}", method(id)))
            }
            Action::Returned(id) => ("invoke-result", result(), format!("it is returned by {}", method(id))),
            Action::Through => ("library", result(), format!("it goes through {member}")),
            Action::Kept => {
                ("library", "at".into(), format!("{member} hands it to the platform to keep or deliver"))
            }
            Action::Fetched => ("library", result(), format!("{member} gets it back from the platform")),
            Action::Serialized => ("library", result(), format!("{member} writes it as text")),
            Action::Requested(client) => (
                "sink",
                allowed.into(),
                format!("{client} sends it in a request: {sink} ({})", trace.sink.origin),
            ),
            Action::Sink => {
                ("sink", allowed.into(), format!("it reaches {member}: {sink} ({})", trace.sink.origin))
            }
        };
        Step { location, rule: rule.to_owned(), constraint: format!("{source} ≤ {target}"), reason }
    }
}
