//! Where the policy's sources and sinks are, and whether their conditions are seen to hold.

use super::calls::Wanted;
use super::frames::{Frames, View};
use super::graph::{callee, is_dispatched};
use super::library::Call;
use super::search::{At, Before, Direction, Gate, Search};
use super::shapes::{Inner, Kind, Part, ShapeId};
use super::{Action, End, Site};
use crate::facts::body::ValueId;
use crate::policy::{Endpoint, Port, Root, Test, operands_at};
use crate::program::types::{has_receiver, name_of, parameter_types};
use crate::program::{FieldRef, MethodId};

pub struct Source<'p> {
    pub end: End<'p>,
    /// Lower is better: the app's own code before a library's, and a secret's arrival before a getter on it.
    pub rank: u8,
    site: Site,
    at: Position<'p>,
}

#[derive(Clone, Copy)]
enum Position<'p> {
    Call(&'p Endpoint),
    Parameter(usize),
    Field(FieldRef),
}

fn end(endpoint: &Endpoint) -> End<'_> {
    End { level: endpoint.level, origin: &endpoint.origin }
}

/// The sources in the code that can run, by level and then by rank.
pub fn sources<'p>(frames: &Frames<'p, '_>) -> Vec<Source<'p>> {
    let (program, binding, graph) = (frames.program, frames.binding, frames.graph);
    let mut sources = Vec::new();
    let mut add = |end: End<'p>, site: Site, at: Position<'p>| {
        let is_getter = matches!(at, Position::Call(Endpoint { condition: Some(condition), .. }) if matches!(condition.test, Test::Unmarked(_)));
        let is_foreign = !frames.is_own(frames.type_of(frames.class_of(site.method)));
        if end.level != binding.policy.lattice.bottom() && !frames.handles_paste(site.method) {
            sources.push(Source { end, rank: 2 * u8::from(is_getter) + u8::from(is_foreign), site, at });
        }
    };
    for method in program.symbols.method_refs() {
        for &site in graph.calls.of(method.0) {
            let dispatched = callee(program, frames.op(site)).is_some_and(|(kind, _)| is_dispatched(kind));
            for source in binding.library_call(method, dispatched).iter().flat_map(|entries| &entries.sources)
            {
                add(end(source), site, Position::Call(source));
            }
        }
    }
    for method in graph.reached.ones().map(MethodId::new) {
        for source in binding.method(method).iter().flat_map(|entries| &entries.sources) {
            let count = parameter_types(program, method).count();
            for index in operands_at(source.port, has_receiver(program, method), count) {
                add(end(source), Site { method, point: 0 }, Position::Parameter(index));
            }
            if source.port == Port::Result {
                frames
                    .callers(method)
                    .sites
                    .iter()
                    .for_each(|&site| add(end(source), site, Position::Call(source)));
            }
        }
    }
    for &(field, site) in &graph.source_loads {
        for source in binding.field(field).iter().flat_map(|entries| &entries.sources) {
            add(End { level: source.level, origin: &source.origin }, site, Position::Field(field));
        }
    }
    sources.sort_by_key(|source| (source.end.level, source.rank, source.site));
    sources
}

impl<'p> Search<'p, '_> {
    pub fn start(&mut self, source: &Source<'p>) {
        let (frames, from) = (self.frames, Before::Source(self.sources.len()));
        self.sources.push(source.end);
        let action =
            if matches!(source.at, Position::Parameter(_)) { Action::Received } else { Action::Source };
        for at in self.roots_at(source.site, from, action) {
            match source.at {
                Position::Call(endpoint) => self.start_at_call(at, endpoint),
                Position::Field(field) => {
                    let secret = self.secret(frames.program.symbols.field(field).ty);
                    self.give(at, secret);
                }
                Position::Parameter(index) => {
                    let ty = parameter_types(frames.program, source.site.method).nth(index);
                    let secret = self.secret(ty.unwrap_or(frames.types.object));
                    self.push(Direction::Forward, at, ValueId::parameter(index), secret);
                }
            }
        }
    }

    fn start_at_call(&mut self, at: At, source: &'p Endpoint) {
        let (frames, view) = (self.frames, self.view(at.context));
        let call = Call::new(frames, &view, at);
        let targets = frames.targets(&view, at.point(), frames.kind_of(&view, view.operand(at.point(), 0)));
        let is_source = |&method: &MethodId| {
            frames
                .binding
                .method(method)
                .is_some_and(|entries| entries.sources.iter().any(|other| std::ptr::eq(other, source)))
        };
        // A mark is asked of the object where it is known: at the call of an override, not at its call of `super`.
        let is_marked =
            source.condition.as_ref().is_some_and(|condition| matches!(condition.test, Test::Marked(_)));
        let is_called = if is_marked && call.has_receiver {
            call.is_dispatched
        } else {
            targets.library || targets.methods.iter().any(is_source)
        };
        if call.name == "extra" && frames.program.launcher() == Some(frames.class_of(view.frame.method)) {
            if self.applies(&view, &call, source, None) {
                self.start_at_readers(&view, at);
            }
            return;
        }
        if !is_called
            || frames.known.is_guess(&call, source)
            || frames
                .known
                .is_poor_source(&call, frames.is_own(frames.type_of(frames.class_of(view.frame.method))))
            || !self.applies(&view, &call, source, None)
        {
            return;
        }
        let anything = self.secret(frames.types.object);
        match source.port {
            Port::Result => {
                let secret = self.secret(call.result);
                self.give(at, secret);
            }
            Port::Callbacks => {
                let at =
                    At { cause: super::search::Cause { from: self.note(at, anything), ..at.cause }, ..at };
                for operand in call.operands(&Root::Arguments) {
                    let declared = call.operand_type(operand);
                    if frames.program.may_be_interface(declared) || frames.binding.is_stateless(declared) {
                        self.ask(
                            at,
                            operand,
                            0,
                            Wanted::Callback { callback: None, declared, only: None },
                            anything,
                        );
                    }
                }
            }
            port => {
                for operand in operands_at(port, call.has_receiver, call.count()) {
                    self.fill(at, operand, Part::Content(None), anything, false);
                }
            }
        }
    }

    /// The launcher puts a secret in the system's intents under a key. It is told from the calls that ask for that key,
    /// unless the key is a plain word, which an app may use for anything.
    fn start_at_readers(&mut self, view: &View, at: At) {
        let (frames, symbols) = (self.frames, &self.frames.program.symbols);
        let key = frames
            .only_text(view, view.operand(at.point(), 0))
            .filter(|&key| symbols.string(key).contains(['.', '_']));
        for &Site { method, point } in key.map_or(&[][..], |key| frames.graph.uses_of(key)) {
            let view = frames.whole(method);
            for (point, _) in view.reads(view.body.result(point)).into_iter().filter(|&(_, index)| index == 1)
            {
                for at in self.roots_at(Site { method, point }, at.cause.from, Action::Source) {
                    let call = Call::new(frames, &view, at);
                    if call.name.starts_with("get") && frames.known.carries_data(&call, frames.types.string) {
                        let secret = self.secret(call.result);
                        self.give(at, secret);
                    }
                }
            }
        }
    }

    /// `known` is an operand whose object was followed here.
    fn applies(&self, view: &View, call: &Call, endpoint: &Endpoint, known: Option<(usize, Kind)>) -> bool {
        let (frames, symbols) = (self.frames, &self.frames.program.symbols);
        let Some(condition) = &endpoint.condition else { return true };
        let has_class = |&index: &usize| {
            condition.class.as_ref().is_none_or(|class| symbols.descriptor(call.operand_type(index)) == class)
        };
        operands_at(condition.operand, call.has_receiver, call.count()).filter(has_class).any(|index| {
            let value = view.operand(call.at.point(), index);
            let exact =
                known.filter(|&(operand, kind)| operand == index && kind.is_exact).map(|(_, kind)| kind);
            match &condition.test {
                Test::Overridden => true,
                Test::Marked(mark) => frames.marked(view, value, exact, mark).contains(&true),
                Test::Unmarked(mark) => frames.marked(view, value, exact, mark).contains(&false),
                Test::From(constants) => frames.comes_from(view, value, constants),
            }
        })
    }

    /// Whether a sink that gets this shape gets the secret: it is in containers, in what is made to be sent, or printed.
    pub fn reveals(&self, shape: ShapeId) -> bool {
        let frames = self.frames;
        self.shapes.query(shape).is_none()
            && self.shapes.parts(shape).all(|(holder, part)| match part {
                Part::Content(_) => !frames.known.is_plumbing(holder.ty),
                Part::Field(_) => frames.known.is_sent_whole(holder.ty),
                Part::Result(method) => name_of(frames.program, method) == "toString",
            })
    }

    pub fn arrive(&mut self, at: At, sink: End<'p>) {
        let entries = self.frames.binding.method(at.cause.site.method);
        if entries.is_none_or(|entries| entries.trusted_sinks.is_none()) {
            self.arrivals.entry((at.cause.site, sink.origin.line)).or_insert((sink, at.cause));
        }
    }

    /// Whether the operand of a call of the library goes to a sink.
    pub fn reach_sinks(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        let Some(entries) = call.entries.filter(|entries| !entries.sinks.is_empty() && self.reveals(shape))
        else {
            return false;
        };
        let (view, known) = (self.view(call.at.context), Some((index, self.shapes.get(shape).kind)));
        let mut is_sunk = false;
        for sink in &entries.sinks {
            if operands_at(sink.port, call.has_receiver, call.count()).contains(&index)
                && self.applies(&view, call, sink, known)
            {
                // A service of the system answers with what it was asked about, as it gives the address of a place.
                is_sunk |= sink.origin.kind.as_deref() != Some("platform");
                self.arrive(call.at.doing(Action::Sink), end(sink));
            }
        }
        is_sunk
    }

    /// Whether the call opened a stream that is a sink, and a secret was written to that.
    pub fn reach_result_sinks(&mut self, call: &Call<'p>, shape: ShapeId) -> bool {
        let is_written = self.shapes.is_plain(shape) && self.shapes.get(shape).inner != Inner::Secret;
        let Some(entries) = call.entries.filter(|_| is_written) else { return false };
        let view = self.view(call.at.context);
        let mut sinks = entries.sinks.iter().filter(|sink| sink.port == Port::Result);
        let sink = sinks.find(|sink| self.applies(&view, call, sink, None));
        if let Some(sink) = sink {
            self.arrive(call.at.doing(Action::Sink), end(sink));
        }
        sink.is_some_and(|sink| sink.origin.kind.as_deref() != Some("platform"))
    }

    pub fn reach_field_sinks(&mut self, at: At, field: FieldRef, shape: ShapeId) {
        for sink in self.frames.binding.field(field).iter().flat_map(|entries| &entries.sinks) {
            if self.reveals(shape) {
                self.arrive(at.doing(Action::Sink), End { level: sink.level, origin: &sink.origin });
            }
        }
    }

    fn reach_own_sinks(
        &mut self,
        at: At,
        method: MethodId,
        shape: ShapeId,
        fits: impl Fn(&Endpoint) -> bool,
    ) {
        let entries = self.frames.binding.method(method);
        for sink in entries.iter().flat_map(|entries| &entries.sinks) {
            if fits(sink) && self.reveals(shape) {
                self.arrive(at.doing(Action::Sink), end(sink));
            }
        }
    }

    fn has_parameter(&self, method: MethodId, port: Port, index: usize) -> bool {
        let program = self.frames.program;
        operands_at(port, has_receiver(program, method), parameter_types(program, method).count())
            .contains(&index)
    }

    /// The object of a parameter was filled, and the platform reads it when its callback returns.
    pub fn reach_parameter_sinks(&mut self, at: At, index: usize, shape: ShapeId) {
        let method = at.cause.site.method;
        let sinks = self.frames.binding.method(method).into_iter().flat_map(|entries| &entries.sinks);
        let named =
            |sink: &&Endpoint| sink.condition.is_some() && self.has_parameter(method, sink.port, index);
        let ports: Vec<Port> = sinks.filter(named).map(|sink| sink.port).collect();
        self.reach_own_sinks(at, method, shape, |sink| ports.contains(&sink.port));
    }

    /// Checks the sinks on a method of the program, and says whether to follow the secret into it.
    pub fn enters_method(&mut self, at: At, method: MethodId, gate: Gate, shape: ShapeId) -> bool {
        let (frames, program) = (self.frames, self.frames.program);
        if let Gate::Parameter(index) = gate {
            let (has_receiver, count) =
                (has_receiver(program, method), parameter_types(program, method).count());
            self.reach_own_sinks(at, method, shape, |sink| {
                sink.condition.is_none()
                    && operands_at(sink.port, has_receiver, count).contains(&index.into())
            });
        }
        program.methods[method.index()].code.is_some()
            && frames.binding.method(method).is_none_or(|entries| entries.signatures.is_empty())
            && !(program.is_app() && name_of(program, method) == "equals")
    }

    /// Checks the sinks on the result of the current method, and says whether its callers get the secret.
    pub fn leaves_method(&mut self, at: At, shape: ShapeId) -> bool {
        let method = at.cause.site.method;
        let entries = self.frames.binding.method(method);
        if entries.is_some_and(|entries| entries.declassified.is_some()) {
            return false;
        }
        self.reach_own_sinks(at, method, shape, |sink| sink.port == Port::Result);
        true
    }
}
