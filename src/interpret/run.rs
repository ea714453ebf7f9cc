//! Runs as users write and read them: with names for methods and fields, and JSON for values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::Stop;
use super::indistinguishable::{Difference, Incomparable, Pair};
use super::machine::{Limits, Machine, Traced};
use super::observer::{Member, Observer};
use super::scenario::{Invocation, Record, Scenario};
use super::world::{Output, Place};
use crate::policy::{self, Binding, Policy};
use crate::program::entries;
use crate::program::jvm::TypeSystem;
use crate::program::{Access, Program};
use crate::report::SCHEMA;

/// Why a run could not be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Policy(#[from] policy::Error),
    /// A name fits nothing, or a value does not fit its type.
    #[error("{0}")]
    Input(String),
}

/// All the inputs of a run. Methods and fields are spelled as in smali.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// Made in order, on one heap.
    pub calls: Vec<Call>,
    /// What each of these methods returns, and each of these fields holds, all through the run.
    pub sources: BTreeMap<String, Json>,
    /// What each of these static fields holds at the start.
    pub statics: BTreeMap<String, Json>,
    /// The semantics that run class files.
    #[serde(default, skip_serializing_if = "TypeSystem::is_dex")]
    pub system: TypeSystem,
}

/// A call from outside the program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Call {
    pub method: String,
    /// The receiver first, if there is one. Without it, one is made with the constructor that takes nothing.
    pub arguments: Vec<Json>,
}

impl Run {
    /// The run with one more call.
    pub fn call(mut self, method: &str, arguments: impl IntoIterator<Item = impl Into<Json>>) -> Run {
        self.calls.push(Call {
            method: method.to_owned(),
            arguments: arguments.into_iter().map(Into::into).collect(),
        });
        self
    }
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Execution {
    pub schema: u32,
    /// How each call ended, up to one that was stopped.
    pub results: Vec<Ending>,
    /// The calls of the policy's sinks and the writes to its fields, in order, and after each call its declared
    /// arguments and static fields.
    pub outputs: Vec<Shown>,
    /// What a call changed though the `heap` of its signature forbids that.
    pub side_effects: Vec<String>,
    /// What `System.out` and `System.err` were given.
    pub printed: String,
    /// Why the run did not end.
    #[serde(serialize_with = "as_text")]
    pub stopped: Option<Stop>,
}

fn as_text<S: serde::Serializer>(stop: &Option<Stop>, serializer: S) -> Result<S::Ok, S::Error> {
    stop.as_ref().map(Stop::to_string).serialize(serializer)
}

/// How a call ends. A method without a result returns null.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    Returned(Json),
    Threw(Json),
}

/// An output.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shown {
    /// The call in which it appears, counted from 1.
    pub call: usize,
    /// `result`, `exception`, `call of La/B;->send(I)V`, `write to La/B;->x:I`, `argument 1 afterwards`.
    pub place: String,
    /// What is visible of it. For a call, the list of the arguments that the sink names.
    pub value: Json,
}

/// What an observer makes of two runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// The guarantee says nothing of them.
    Incomparable(Incomparable),
    Indistinguishable,
    /// The first outputs that differ. A run that has no such output has None.
    Distinguishable([Option<Shown>; 2]),
}

impl Output<'_> {
    fn shown(&self, program: &Program, call: usize, identities: bool) -> Shown {
        let mut values = self.views.iter().map(|view| view.to_json(program, identities));
        let value = match self.place {
            Place::Event(Member::Method(_)) => values.collect(),
            _ => values.next().unwrap_or_default(),
        };
        Shown { call: call + 1, place: self.place.text(program), value }
    }
}

impl Difference<'_> {
    /// Outputs that look alike differ in which object they are, so then they show that.
    pub fn shown(&self, program: &Program) -> [Option<Shown>; 2] {
        let show =
            |identities| self.outputs.map(|output| Some(output?.shown(program, self.call, identities)));
        Some(show(false)).filter(|[a, b]| a != b).unwrap_or_else(|| show(true))
    }
}

/// The method or field that is spelled `name`, or that alone has it before its type.
fn member(program: &Program, name: &str, may_be_method: bool) -> Result<Member, Error> {
    let symbols = &program.symbols;
    let class = name.split_once("->").and_then(|(class, _)| symbols.find_type(class));
    let methods =
        symbols.method_refs().filter(|&method| may_be_method && Some(symbols.method(method).class) == class);
    let fields = symbols.field_refs().filter(|&field| Some(symbols.field(field).class) == class);
    let is_named = |member: &Member| {
        member
            .text(program)
            .strip_prefix(name)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['(', ':']))
    };
    match methods.map(Member::Method).chain(fields.map(Member::Field)).filter(is_named).collect::<Vec<_>>()[..]
    {
        [Member::Field(field)] => Ok(Member::Field(
            program.resolve_field(field).map_or(field, |id| program.fields[id.index()].reference),
        )),
        [only] => Ok(only),
        [] => Err(Error::Input(format!("the program names no method or field `{name}`"))),
        _ => Err(Error::Input(format!("`{name}` names several members; give its type too"))),
    }
}

impl Scenario {
    /// A method with several signatures is called under its first.
    pub fn of(program: &Program, run: &Run) -> Result<Scenario, Error> {
        run.system.check(program).map_err(Error::Input)?;
        let mut scenario = Scenario { system: run.system, ..Scenario::default() };
        for (name, json) in &run.sources {
            scenario.sources.push((member(program, name, true)?, json.clone()));
        }
        for (name, json) in &run.statics {
            let field = if let Member::Field(field) = member(program, name, false)? {
                program.resolve_field(field)
            } else {
                None
            };
            let field = field.filter(|field| program.fields[field.index()].access.has(Access::STATIC));
            let field = field
                .ok_or_else(|| Error::Input(format!("`{name}` is not a static field of the program")))?;
            scenario.statics.push((field, json.clone()));
        }
        for Call { method, arguments } in &run.calls {
            let method = entries::find(program, method).map_err(|unfound| Error::Input(unfound.0))?;
            scenario.calls.push(Invocation { method, signature: 0, arguments: arguments.clone() });
        }
        Ok(scenario)
    }

    pub fn to_run(&self, program: &Program) -> Run {
        let symbols = &program.symbols;
        let call = |call: &Invocation| Call {
            method: symbols.method_text(program.methods[call.method.index()].reference),
            arguments: call.arguments.clone(),
        };
        let statics = self
            .statics
            .iter()
            .map(|(field, json)| (symbols.field_text(program.fields[field.index()].reference), json.clone()));
        Run {
            calls: self.calls.iter().map(call).collect(),
            sources: self.sources.iter().map(|(member, json)| (member.text(program), json.clone())).collect(),
            statics: statics.collect(),
            system: self.system,
        }
    }

    /// Runs it under an observer.
    pub fn observe<'p>(&'p self, observer: Observer<'p>, limits: Limits) -> Record<'p> {
        let mut machine = Machine::new(observer.program, limits);
        machine.world.observer = Some(observer);
        self.perform(&mut machine)
    }
}

fn check_inputs(record: &Record) -> Result<(), Error> {
    if let Some(Stop::Input(message)) = &record.stop { Err(Error::Input(message.clone())) } else { Ok(()) }
}

/// Makes a run, and shows all that the policy's highest level sees. `trace` gets each step.
pub fn run(
    program: &Program,
    policy: &Policy,
    run: &Run,
    limits: Limits,
    trace: Option<&mut dyn FnMut(Traced)>,
) -> Result<Execution, Error> {
    let (scenario, binding) = (Scenario::of(program, run)?, Binding::new(program, policy)?);
    let mut machine = Machine::new(program, limits);
    machine.world.observer = Some(Observer::new(program, &binding, policy.lattice.top()));
    if let Some(trace) = trace {
        machine.trace = Some(trace);
    }
    let record = scenario.perform(&mut machine);
    check_inputs(&record)?;

    let (mut results, mut outputs, mut side_effects) = (Vec::new(), Vec::new(), Vec::new());
    for (index, call) in record.calls.iter().enumerate() {
        let outcome = call.outcome.to_json(program, false);
        results.push(if call.threw { Ending::Threw(outcome) } else { Ending::Returned(outcome) });
        outputs
            .extend(call.events.iter().chain(&call.heap).map(|output| output.shown(program, index, false)));
        side_effects.extend_from_slice(&call.side_effects);
    }
    outputs.extend(record.unfinished.iter().map(|output| output.shown(program, results.len(), false)));
    let printed = String::from_utf16_lossy(&record.printed);
    Ok(Execution { schema: SCHEMA, results, outputs, side_effects, printed, stopped: record.stop })
}

/// Makes two runs, and tells whether the level called `observer` can tell them apart.
pub fn compare(
    program: &Program,
    policy: &Policy,
    observer: &str,
    runs: [&Run; 2],
    limits: Limits,
) -> Result<Comparison, Error> {
    let level = policy
        .lattice
        .find(observer)
        .ok_or_else(|| Error::Input(format!("the policy has no level `{observer}`")))?;
    let binding = Binding::new(program, policy)?;
    let observer = Observer::new(program, &binding, level);
    let scenarios = [&Scenario::of(program, runs[0])?, &Scenario::of(program, runs[1])?];
    let records = scenarios.map(|scenario| scenario.observe(observer, limits));
    records.iter().try_for_each(check_inputs)?;
    Ok(match (Pair { observer, scenarios, records: records.each_ref() }).differences(|_| true) {
        Err(reason) => Comparison::Incomparable(reason),
        Ok(found) => found
            .first()
            .map_or(Comparison::Indistinguishable, |first| Comparison::Distinguishable(first.shown(program))),
    })
}
