//! The stack of calls: entering and leaving methods, unwinding, and class initializers.
//!
//! It knows no instruction set. A [`Frame`] runs one body, with the operations that [`Machine`] offers.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::dex::DexFrame;
use super::heap::{Contents, Heap};
use super::jvm::JvmFrame;
use super::world::World;
use super::{Abrupt, Location, Stop, Value};
use crate::program::jvm::TypeSystem;
use crate::program::{ClassId, MethodId, Program};

/// How deep the library may call back into the program. Only these calls use the host's stack.
const MOST_CALLBACKS: usize = 16;

/// The receiver, if there is one, and each argument. A wide one takes one place.
pub type Arguments = SmallVec<[Value; 4]>;

/// The bounds of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Instructions. A library call counts once more for each element or character that it passes over.
    pub steps: u64,
    /// Calls in progress.
    pub depth: usize,
    /// Cells: an object, a field, an element and a character take one each. It also bounds the live registers.
    pub heap: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: 100_000_000, depth: 10_000, heap: 10_000_000 }
    }
}

/// An instruction: its method and its `pc`.
pub type Site = (MethodId, u32);

/// What an instruction asks of the machine.
#[derive(Debug)]
pub enum Step {
    /// Nothing: the frame has moved on.
    Next,
    /// To run a method, and then to [`Frame::resume`].
    Call(MethodId, Arguments),
    /// To [`Frame::resume`] with the result of a call that is already over.
    Called(Value),
    Return(Value),
}

/// One call of a method, in some instruction set.
pub trait Frame {
    /// The offset of the instruction that is next, or that waits for a call.
    fn pc(&self) -> u32;

    /// Runs that instruction. If it fails, or makes a call, the frame stays at it.
    fn step(&mut self, machine: &mut Machine) -> Result<Step, Abrupt>;

    /// Moves past the instruction, whose call has returned.
    fn resume(&mut self, result: Value);

    /// Moves to the instruction's handler for the exception. False if it has none.
    fn catch(&mut self, heap: &Heap, exception: Location) -> Result<bool, Stop>;

    /// The instruction, for a trace.
    fn instruction(&self, program: &Program) -> String;

    /// What the last step assigned, for a trace.
    fn effect(&self, _heap: &Heap) -> Option<String> {
        None
    }
}

/// One step of a run.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Traced {
    /// How many calls are in progress around this one.
    pub depth: usize,
    pub method: String,
    pub pc: u32,
    pub instruction: String,
    /// What it assigned or threw: `v0 = 7`.
    pub effect: Option<String>,
}

/// How a call ends: the paper's `v` or `⟨l⟩`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Returned(Value),
    Threw(Location),
}

enum Activation<'p> {
    Method(MethodId, Box<dyn Frame + 'p>),
    /// A class being initialized, what must be initialized first (the next last), and its `<clinit>` until that starts.
    Class(ClassId, Vec<ClassId>, Option<MethodId>),
}

/// The state of a run, which lasts over any number of calls.
pub struct Machine<'p> {
    pub program: &'p Program,
    pub heap: Heap<'p>,
    pub world: World<'p>,
    pub system: TypeSystem,
    pub trace: Option<&'p mut dyn FnMut(Traced)>,
    /// The instruction that is running. After a call from outside, the last one that its own method ran.
    pub site: Option<Site>,
    /// Whether each class that has begun its initialization has failed in it.
    has_failed: HashMap<ClassId, bool>,
    /// What is left of each.
    left: Limits,
    depth: usize,
    callbacks: usize,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, limits: Limits) -> Self {
        Self {
            program,
            heap: Heap::new(program, limits.heap),
            world: World::default(),
            system: TypeSystem::Dex,
            trace: None,
            site: None,
            has_failed: HashMap::new(),
            left: limits,
            depth: 0,
            callbacks: 0,
        }
    }

    pub fn steps_left(&self) -> u64 {
        self.left.steps
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.left.steps = self.left.steps.checked_sub(steps as u64).ok_or(Stop::Steps)?;
        Ok(())
    }

    /// Calls a method from outside the program, after initializing its class.
    pub fn call(&mut self, method: MethodId, arguments: &[Value]) -> Result<Outcome, Stop> {
        let started = self.initialize(self.program.methods[method.index()].class)?;
        self.site = None;
        match started {
            Outcome::Returned(_) => self.run(Ok(Step::Call(method, arguments.into()))),
            failure => Ok(failure),
        }
    }

    /// Initializes a class from outside the program.
    pub fn initialize(&mut self, class: ClassId) -> Result<Outcome, Stop> {
        self.site = None;
        let first = self.require(class).map(|()| Step::Called(Value::NULL));
        self.run(first)
    }

    /// Runs what the library calls, to its end.
    pub(super) fn call_back(
        &mut self,
        first: impl FnOnce(&mut Self) -> Result<Step, Abrupt>,
    ) -> Result<Value, Abrupt> {
        if self.callbacks == MOST_CALLBACKS {
            return Err(Stop::Depth.into());
        }
        let site = self.site;
        self.callbacks += 1;
        let first = first(self);
        let outcome = self.run(first);
        (self.site, self.callbacks) = (site, self.callbacks - 1);
        match outcome? {
            Outcome::Returned(value) => Ok(value),
            Outcome::Threw(exception) => Err(Abrupt::Throw(exception)),
        }
    }

    /// Succeeds if the class is initialized, or is being.
    pub fn require(&mut self, class: ClassId) -> Result<(), Abrupt> {
        match self.has_failed.get(&class) {
            None => Err(Abrupt::Initialize(class)),
            Some(false) => Ok(()),
            Some(true) => Err(self.heap.raise("NoClassDefFoundError", None)),
        }
    }

    fn run(&mut self, mut next: Result<Step, Abrupt>) -> Result<Outcome, Stop> {
        let mut stack: Vec<Activation<'p>> = Vec::new();
        loop {
            next = match (next, stack.last_mut()) {
                (Err(Abrupt::Stop(stop)), _) => return Err(stop),
                (Ok(Step::Next), None) => return Ok(Outcome::Returned(Value::NULL)),
                (Ok(Step::Called(result) | Step::Return(result)), None) => {
                    return Ok(Outcome::Returned(result));
                }
                (Err(Abrupt::Throw(exception)), None) => return Ok(Outcome::Threw(exception)),
                (Ok(Step::Next), Some(Activation::Method(method, frame))) => self.step(*method, &mut **frame),
                (Ok(Step::Next | Step::Called(_)), Some(Activation::Class(_, first, own))) => {
                    self.continue_initializing(first, own)
                }
                (Ok(Step::Called(result)), Some(Activation::Method(_, frame))) => {
                    frame.resume(result);
                    Ok(Step::Next)
                }
                (Ok(Step::Call(method, arguments)), _) => self.enter(&mut stack, method, &arguments),
                (Err(Abrupt::Initialize(class)), _) => {
                    stack.push(self.begin_initializing(class)?);
                    Ok(Step::Next)
                }
                (Ok(Step::Return(result)), Some(&mut Activation::Method(method, _))) => {
                    stack.pop();
                    self.leave(method);
                    Ok(Step::Called(self.world.method_returned(&mut self.heap, method, result)?))
                }
                // The instruction that needed the class is tried again.
                (Ok(Step::Return(_)), Some(Activation::Class(..))) => {
                    stack.pop();
                    Ok(Step::Next)
                }
                (Err(Abrupt::Throw(exception)), Some(Activation::Method(method, frame))) => {
                    let method = *method;
                    self.site = Some((method, frame.pc()));
                    if frame.catch(&self.heap, exception)? {
                        Ok(Step::Next)
                    } else {
                        stack.pop();
                        self.leave(method);
                        self.world.method_threw(&mut self.heap, method, exception)?;
                        Err(Abrupt::Throw(exception))
                    }
                }
                (Err(Abrupt::Throw(exception)), Some(&mut Activation::Class(class, ..))) => {
                    stack.pop();
                    self.has_failed.insert(class, true);
                    Err(Abrupt::Throw(self.as_error(exception)?))
                }
            };
        }
    }

    fn step(&mut self, method: MethodId, frame: &mut dyn Frame) -> Result<Step, Abrupt> {
        let pc = frame.pc();
        self.site = Some((method, pc));
        self.spend(1)?;
        if self.trace.is_none() {
            return frame.step(self);
        }
        let instruction = frame.instruction(self.program);
        let step = frame.step(self);
        let effect = match step {
            Ok(Step::Next) => frame.effect(&self.heap),
            Err(Abrupt::Throw(exception)) => Some(format!("throws {}", self.heap.class_name(exception))),
            Err(Abrupt::Initialize(_)) => return step,
            _ => None,
        };
        let method = self.program.symbols.method_text(self.program.methods[method.index()].reference);
        if let Some(trace) = &mut self.trace {
            trace(Traced { depth: self.depth - 1, method, pc, instruction, effect });
        }
        step
    }

    fn registers(&self, method: MethodId) -> usize {
        self.program.methods[method.index()].code.as_ref().map_or(0, |code| code.registers.into())
    }

    fn enter(
        &mut self,
        stack: &mut Vec<Activation<'p>>,
        id: MethodId,
        arguments: &[Value],
    ) -> Result<Step, Abrupt> {
        let method = &self.program.methods[id.index()];
        self.world.method_called(&mut self.heap, self.site, id, arguments)?;
        let Some(code) = &method.code else {
            return Ok(Step::Called(self.world.native(&mut self.heap, id)?));
        };
        let frame: Box<dyn Frame> = match code.jvm.as_ref().filter(|_| !self.system.is_dex()) {
            Some(source) => Box::new(JvmFrame::new(method.class, code, source, arguments)),
            None => Box::new(DexFrame::new(method.class, code, arguments)?),
        };
        if self.depth == self.left.depth {
            return Err(Stop::Depth.into());
        }
        self.left.heap = self.left.heap.checked_sub(self.registers(id)).ok_or(Stop::Heap)?;
        self.depth += 1;
        stack.push(Activation::Method(id, frame));
        Ok(Step::Next)
    }

    fn leave(&mut self, method: MethodId) {
        self.depth -= 1;
        self.left.heap += self.registers(method);
    }

    /// As in the JVM's specification, 5.5: a class counts as begun before its superclass does.
    fn begin_initializing(&mut self, class: ClassId) -> Result<Activation<'p>, Stop> {
        let program = self.program;
        self.has_failed.insert(class, false);
        let mut first = program.initialized_with(class);
        self.spend(first.len())?;
        first.pop();
        first.reverse();
        let superclass = program.classes[class.index()].superclass.and_then(|ty| program.class_of(ty));
        first.extend(superclass.filter(|superclass| first.contains(superclass)));
        Ok(Activation::Class(class, first, program.class_initializer(class)))
    }

    fn continue_initializing(
        &mut self,
        first: &mut Vec<ClassId>,
        own: &mut Option<MethodId>,
    ) -> Result<Step, Abrupt> {
        while let Some(class) = first.pop() {
            self.require(class)?;
        }
        Ok(own.take().map_or(Step::Return(Value::NULL), |method| Step::Call(method, Arguments::new())))
    }

    /// What the user of a class gets if its initializer throws `exception`.
    fn as_error(&mut self, exception: Location) -> Result<Location, Stop> {
        if self.heap.is_a(exception, "Ljava/lang/Error;") {
            return Ok(exception);
        }
        let class = self.heap.library_type("Ljava/lang/ExceptionInInitializerError;")?;
        self.heap.allocate(class, Contents::Values(vec![Value::NULL, exception.into()]))
    }
}
