//! A whole run: what the caller of the entry points does, and what the observer gets from each call.

use hashbrown::HashSet;
use serde_json::Value as Json;

use super::heap::Heap;
use super::indistinguishable::side_effects;
use super::literal::Maker;
use super::machine::{Arguments, Machine, Outcome};
use super::observer::{Member, Observer, certain};
use super::view::{Sight, View, Viewer};
use super::world::{Output, Place};
use super::{Location, Stop, Value};
use crate::policy::declared_levels;
use crate::policy::{Port, Signature, Uncaught};
use crate::program::types::{has_receiver, name_of, parameter_types, result_type};
use crate::program::{Access, FieldId, MethodId, Program};

/// All the inputs of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenario {
    /// What static fields hold at the start.
    pub statics: Vec<(FieldId, Json)>,
    /// What methods return, and fields hold, all through the run.
    pub sources: Vec<(Member, Json)>,
    pub calls: Vec<Invocation>,
    pub system: crate::program::jvm::TypeSystem,
}

/// A call from outside.
#[derive(Clone, Debug, PartialEq)]
pub struct Invocation {
    pub method: MethodId,
    /// Which of the method's signatures gives the levels of the arguments and of the outputs.
    pub signature: usize,
    /// The receiver first. Without it, one is made with the constructor that takes nothing.
    pub arguments: Vec<Json>,
}

/// What became of a [`Scenario`].
#[derive(Debug)]
pub struct Record<'p> {
    /// Those that ended.
    pub calls: Vec<Observed<'p>>,
    pub stop: Option<Stop>,
    /// The events of the call that was stopped.
    pub unfinished: Vec<Output<'p>>,
    pub printed: Vec<u16>,
    pub steps: u64,
    /// The sources that were asked for their value.
    pub used: HashSet<Member>,
}

/// One call that ended. But for `outcome`, it holds only what the observer sees.
#[derive(Debug)]
pub struct Observed<'p> {
    pub threw: bool,
    /// All of the result or the exception.
    pub outcome: View,
    pub inputs: Vec<View>,
    pub released: Vec<View>,
    pub events: Vec<Output<'p>>,
    /// The result or the exception, once for each entry of the policy that shows it.
    pub ending: Vec<Output<'p>>,
    /// The arguments and the static fields that have declared levels.
    pub heap: Vec<Output<'p>>,
    /// What the call changed though its `k_h` forbids that.
    pub side_effects: Vec<String>,
}

/// The static fields that have a declared level.
pub fn declared_statics(observer: Observer) -> impl Iterator<Item = FieldId> {
    let fields = (0..).map(FieldId).zip(&observer.program.fields);
    let statics = fields.filter(|(_, field)| field.access.has(Access::STATIC)).map(|(id, _)| id);
    statics.filter(move |&id| observer.declared(id).is_some())
}

/// The one who makes the calls.
struct Caller<'m, 'p> {
    machine: &'m mut Machine<'p>,
    maker: Maker,
    /// The visible inputs that no call has recorded yet.
    inputs: Vec<View>,
}

impl Scenario {
    /// Runs it on a new machine.
    pub fn perform<'p>(&'p self, machine: &mut Machine<'p>) -> Record<'p> {
        machine.world.given = &self.sources;
        machine.system = self.system;
        let (mut calls, steps) = (Vec::new(), machine.steps_left());
        let mut caller = Caller { machine, maker: Maker::default(), inputs: Vec::new() };
        let stop = caller.perform(self, &mut calls).err();
        let world = std::mem::take(&mut machine.world);
        let steps = steps - machine.steps_left();
        Record { calls, stop, steps, unfinished: world.events, printed: world.printed, used: world.used }
    }
}

fn next_location(heap: &Heap) -> Location {
    Location::new(heap.locations().len())
}

fn plain_constructor(program: &Program, method: MethodId) -> Option<MethodId> {
    let mut methods =
        program.classes[program.methods[method.index()].class.index()].methods.clone().map(MethodId);
    methods.find(|&id| {
        id != method && name_of(program, id) == "<init>" && parameter_types(program, id).count() == 1
    })
}

impl<'p> Caller<'_, 'p> {
    fn perform(&mut self, scenario: &Scenario, calls: &mut Vec<Observed<'p>>) -> Result<(), Stop> {
        let observer = self.machine.world.observer;
        for (field, json) in &scenario.statics {
            let heap = &mut self.machine.heap;
            let (ty, first) = (heap.field_type(*field), next_location(heap));
            let value = self.maker.make(heap, json, ty)?;
            heap.set_field(None, *field, value)?;
            let sight = |observer: Observer| {
                observer.declared(*field).map_or(Some(Sight::CONTENTS), |ft| observer.sight(&ft.level))
            };
            if let Some(sight) = observer.and_then(sight) {
                self.inputs.push(Viewer::new(heap, observer).with_inputs_from(first).view(value, ty, sight)?);
            }
        }
        for invocation in &scenario.calls {
            let observed = self.call(invocation)?;
            let has_crashed = observed.threw
                && observer.is_some_and(|observer| observer.policy.uncaught == Uncaught::Terminates);
            calls.push(observed);
            if has_crashed {
                break;
            }
        }
        Ok(())
    }

    /// Fails if making them throws, since then the caller could not have had them.
    fn arguments(
        &mut self,
        &Invocation { method, ref arguments, .. }: &Invocation,
    ) -> Result<Arguments, Stop> {
        let program = self.machine.program;
        let name = || program.symbols.method_text(program.methods[method.index()].reference);
        let wanted = parameter_types(program, method).count();
        let lacks_receiver = has_receiver(program, method) && arguments.len() + 1 == wanted;
        if !lacks_receiver && arguments.len() != wanted {
            let parameters = wanted - usize::from(has_receiver(program, method));
            let noun = if parameters == 1 { "argument" } else { "arguments" };
            return Err(Stop::Input(format!(
                "{} takes {parameters} {noun}, not {}",
                name(),
                arguments.len()
            )));
        }
        let blank = lacks_receiver.then(|| Json::Object(Default::default()));
        let values = blank.iter().chain(arguments).zip(parameter_types(program, method));
        let values = values.map(|(json, ty)| self.maker.make(&mut self.machine.heap, json, ty));
        let values = values.collect::<Result<Arguments, _>>()?;
        if has_receiver(program, method) && values[0] == Value::NULL {
            return Err(Stop::Input(format!("the receiver of {} is null", name())));
        }
        let succeeds = |outcome| match outcome {
            Outcome::Returned(_) => Ok(()),
            Outcome::Threw(_) => {
                Err(Stop::Input(format!("making the arguments of {} threw an exception", name())))
            }
        };
        for class in std::mem::take(&mut self.maker.classes) {
            succeeds(self.machine.initialize(class)?)?;
        }
        if let Some(constructor) = plain_constructor(program, method).filter(|_| lacks_receiver) {
            succeeds(self.machine.call(constructor, &values[..1])?)?;
        }
        Ok(values)
    }

    fn call(&mut self, invocation: &Invocation) -> Result<Observed<'p>, Stop> {
        let (program, observer, method) =
            (self.machine.program, self.machine.world.observer, invocation.method);
        let signature = observer.and_then(|observer| observer.signature(method, invocation.signature));
        let first = next_location(&self.machine.heap);
        let arguments = self.arguments(invocation)?;
        for (index, (&value, ty)) in arguments.iter().zip(parameter_types(program, method)).enumerate() {
            if let Some(sight) =
                observer.and_then(|observer| observer.sight(&observer.parameter(method, signature, index)))
            {
                let viewer = Viewer::new(&mut self.machine.heap, observer).with_inputs_from(first);
                self.inputs.push(viewer.view(value, ty, sight)?);
            }
        }
        // The initializer of the method's class runs before the method, and is not under its `k_h`.
        let started = self.machine.initialize(program.methods[method.index()].class)?;
        let before = signature.and_then(|signature| signature.heap).map(|kh| (kh, self.machine.heap.clone()));
        let outcome = match started {
            Outcome::Returned(_) => self.machine.call(method, &arguments)?,
            failure => {
                self.machine.site = Some((method, 0));
                failure
            }
        };

        let (threw, value, ty) = match outcome {
            Outcome::Returned(result) => (false, result, result_type(program, method)),
            Outcome::Threw(exception) => (true, exception.into(), self.machine.heap.object(exception).class),
        };
        self.maker.results.push(if threw { Value::NULL } else { value });
        let mut observed = Observed {
            threw,
            outcome: Viewer::new(&mut self.machine.heap, None).view(value, ty, Sight::Everything)?,
            inputs: std::mem::take(&mut self.inputs),
            released: std::mem::take(&mut self.machine.world.released),
            events: std::mem::take(&mut self.machine.world.events),
            ending: Vec::new(),
            heap: Vec::new(),
            side_effects: Vec::new(),
        };
        let Some(observer) = observer else { return Ok(observed) };

        let (place, port) =
            if threw { (Place::Exception, Port::Exception) } else { (Place::Result, Port::Result) };
        let declared = signature.and_then(|signature| {
            let sight = match threw {
                true => observer
                    .throws(signature, ty)
                    .filter(|&level| observer.sees(level))
                    .map(|_| Sight::CONTENTS),
                false => observer.sight(signature.returns.as_ref()?),
            };
            Some((&signature.origin, sight?))
        });
        let sinks = observer.binding.method(method).into_iter().flat_map(|entries| certain(&entries.sinks));
        let sinks = sinks.filter(|sink| sink.port == port && observer.sees(sink.level));
        let Machine { heap, world, site, .. } = &mut *self.machine;
        for (origin, sight) in declared.into_iter().chain(sinks.map(|sink| (&sink.origin, Sight::Everything)))
        {
            observed.ending.push(world.output(heap, (place, origin, *site), [(value, ty, sight)])?);
        }
        observed.heap = self.final_heap(observer, method, signature, &arguments)?;
        if let Some((kh, mut before)) = before {
            let levels = declared_levels(has_receiver(program, method), signature);
            let declared = arguments.iter().zip(levels).filter_map(|(&value, level)| Some((value, level?)));
            observed.side_effects = side_effects(observer, kh, &mut before, &self.machine.heap, declared)?;
        }
        Ok(observed)
    }

    fn final_heap(
        &mut self,
        observer: Observer<'p>,
        method: MethodId,
        signature: Option<&'p Signature>,
        arguments: &[Value],
    ) -> Result<Vec<Output<'p>>, Stop> {
        let Machine { program, heap, world, .. } = &mut *self.machine;
        let mut outputs = Vec::new();
        let levels = declared_levels(has_receiver(program, method), signature);
        for (index, ((&value, ty), level)) in
            arguments.iter().zip(parameter_types(program, method)).zip(levels).enumerate()
        {
            if let Some(signature) = signature.filter(|_| level.is_some() && program.symbols.is_reference(ty))
                && let Some(sight) = observer.sight(&observer.parameter(method, Some(signature), index))
            {
                let place = (Place::Argument(index), &signature.origin, Some((method, 0)));
                outputs.push(world.output(heap, place, [(value, ty, sight)])?);
            }
        }
        for field in declared_statics(observer) {
            if let Some(declared) = observer.declared(field)
                && let Some(sight) = observer.sight(&declared.level)
            {
                let place = (Place::Static(program.fields[field.index()].reference), &declared.origin, None);
                let held = (heap.static_field(field)?, heap.field_type(field), sight);
                outputs.push(world.output(heap, place, [held])?);
            }
        }
        Ok(outputs)
    }
}
