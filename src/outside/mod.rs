//! The one account of all that is not in the input: libraries, reflection, a framework such as Android, and the caller.
//!
//! The [core](crate::heap) says where a run meets outside code. This stage answers in the core's primitives: it makes
//! objects, copies, casts, loads and stores sets of them, and calls methods. For the typing it leaves a
//! [`LibraryCall`](crate::heap::LibraryCall): what the call reads, writes, shares, calls back and throws.
//! No later stage knows a model. Each rule must still hold when the pool stands for the objects that it is about.

mod callbacks;
mod caller;
mod conditions;
mod containers;
mod counts;
mod crashes;
mod declared;
mod framework;
mod guesses;
mod keys;
mod library;
mod loading;
mod lookups;
mod models;
mod order;
mod pairs;
mod pooled;
mod properties;
mod proxies;
mod reflection;
mod steps;
mod suppression;
mod surprises;
mod unknown;

use hashbrown::{HashMap, HashSet};

pub use framework::{is_decoded, is_handle};
pub use library::is_never_null;

use crate::body::Bodies;
use crate::heap::{Calls, Choices, Event, Exhausted, Heap, HookId, ObjectId, Rule, SetId};
use crate::policy::{Binding, Case};
use crate::program::entries::is_closed;
use crate::program::types::Types;
use crate::program::{MethodId, Program, TypeId};
use callbacks::Need;
use library::CallId;
use lookups::Lookup;

/// How finely the side facts tell things apart. Every setting is sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setting {
    /// The most objects of a set before they are pooled.
    pub objects: u16,
    /// The most exception classes that have levels of their own in a signature.
    pub exception_classes: u8,
    /// Whether the objects that entry points are given stay out of the pool, one for each class.
    pub inputs_by_class: bool,
    /// Whether the order of loads and stores is followed, also for nulls and class initializers.
    pub strong_updates: bool,
}

/// What outside code does with each object of a set.
#[derive(Clone, Copy)]
enum Hook<'p> {
    /// The call may throw it, or another exception whose cause it is.
    Rethrow(CallId),
    /// Unknown code may change its contents. If so, it goes to the set.
    Change(SetId),
    /// The library calls its methods with the objects of one set, and takes their results to the other.
    CallBack(CallId, Need<'p>, SetId, SetId),
    /// A framework has it.
    Keep,
    /// A model takes it, an operand of the type, to behave as the library's own objects do, and may change it.
    Trust(CallId, TypeId, bool),
    /// It is one of the program's containers or a part of one, and the call may change it.
    Part(CallId, bool),
    /// A model takes it not to come from unknown code.
    Know(CallId),
    /// It may make a case of the call's model hold.
    Case(CallId, &'p Case),
    /// It is the subject of a reflective call.
    Reflect(CallId),
    /// It is the array of the types of a method's parameters, or the only class in that.
    Parameters(CallId, Lookup<'p>),
    Parameter(CallId, Lookup<'p>),
    /// A reflective call takes it to be an exception.
    Suppressed(CallId),
    /// It is a class that the library may initialize.
    Initialize(CallId),
    /// The caller of the entry points can get at it.
    Expose,
}

struct Outside<'p, 'c> {
    heap: Calls<'p, 'c>,
    program: &'p Program,
    binding: &'p Binding<'p>,
    types: Types,
    setting: Setting,
    /// The program is an app that only its launcher starts, so no caller makes objects for it.
    is_closed: bool,
    hooks: Vec<Hook<'p>>,
    /// Objects of unknown code that are never of the program's classes.
    foreign: HashSet<ObjectId>,
    /// Whether the program overrides library methods in the type or, for a library type, below it.
    overriding: HashMap<TypeId, bool>,
    library: library::Library<'p>,
    callbacks: callbacks::Callbacks<'p>,
    caller: caller::Caller,
    containers: containers::Containers,
    framework: framework::Framework<'p>,
    guesses: guesses::Guesses,
    loading: loading::Loading,
    lookups: lookups::Lookups<'p>,
    order: order::Order,
    pairs: pairs::Pairs,
    pooled: pooled::Pooled,
    proxies: proxies::Proxies,
}

/// Finds the objects and calls that `entries` lead to. They must have code.
pub fn explore<'p>(
    binding: &'p Binding<'p>,
    bodies: &'p Bodies<'p>,
    entries: &[MethodId],
    setting: Setting,
    choices: &mut dyn Choices,
    budget: usize,
) -> Result<Heap<'p>, Exhausted> {
    let (program, heap) = (bodies.program, Calls::new(binding, bodies, setting.objects, choices));
    let mut outside = Outside {
        types: heap.types,
        heap,
        program,
        binding,
        setting,
        is_closed: is_closed(program, entries),
        hooks: Vec::new(),
        foreign: HashSet::new(),
        overriding: HashMap::new(),
        library: library::Library::new(program),
        callbacks: Default::default(),
        caller: Default::default(),
        containers: Default::default(),
        framework: Default::default(),
        guesses: Default::default(),
        loading: Default::default(),
        lookups: Default::default(),
        order: order::Order::new(program),
        pairs: Default::default(),
        pooled: Default::default(),
        proxies: Default::default(),
    };
    outside.enter(entries);
    loop {
        while let Some(event) = outside.heap.run(budget)? {
            outside.answer(event);
        }
        // What is still empty can only be null, unless code that cannot be seen fills it.
        if !(outside.sort_pairs()
            || outside.fill_inputs()
            || outside.look_behind_the_pool()
            || outside.supply_unwritten_statics()
            || outside.collect_crashes()
            || outside.call_without_receivers()
            || outside.answer_by_proxies()
            || outside.free_unanswered()
            || outside.rescue_casts())
        {
            break;
        }
    }
    outside.report_native_callbacks();
    outside.report_unbounded_classes();
    outside.decide_conditions();
    outside.allow_for_reentry();
    outside.settle_hidden_state();
    outside.count_as_data();
    let written_by_instructions = surprises::WRITTEN_BY_INSTRUCTIONS.map(|name| outside.state(name));
    let mut heap = outside.heap.finish(written_by_instructions, outside.is_closed);
    heap.believes_casts = outside.loading.believes_casts;
    Ok(heap)
}

impl<'p> Outside<'p, '_> {
    fn answer(&mut self, event: Event) {
        match event {
            Event::Leaves(request, exit, receiver) => self.leave(request, exit, receiver),
            Event::Narrowed(object, ty, to) => self.narrow(object, ty, to),
            Event::LibraryField(procedure, point, field, touch) => {
                self.fill_field((procedure, point), field, touch)
            }
            Event::StaticField(field) => self.caller.read_statics.push(field),
            Event::Declared(method) => self.call_each_signature(method),
            Event::Slot(slot, held) => self.expose_slot(slot, held),
            Event::Pooled(object) => self.note_pooled(object),
            Event::Hook(hook, object) => match self.hooks[hook.index()] {
                Hook::Rethrow(call) => self.rethrow(call, object),
                Hook::Case(call, case) => self.try_case(call, case, object),
                Hook::Change(to) => self.change(object, to),
                Hook::CallBack(call, need, with, to) => self.call_back(call, object, need, with, to),
                Hook::Keep => self.keep(object),
                Hook::Trust(call, declared, changes) => self.trust(call, object, declared, changes),
                Hook::Part(call, changes) => self.use_part(call, object, changes),
                Hook::Know(call) => self.know(call, object),
                Hook::Reflect(call) => self.reflect(call, object),
                Hook::Parameters(call, lookup) => self.look_up_by_parameters(call, lookup, object),
                Hook::Parameter(call, lookup) => self.look_up_by_parameter(call, lookup, object),
                Hook::Suppressed(call) => self.expect_exception(call, object),
                Hook::Initialize(call) => self.initialize_named(call, object),
                Hook::Expose => self.expose(object),
            },
        }
    }

    /// Applies the hook to each object of the set, present and future.
    fn hook(&mut self, set: SetId, hook: Hook<'p>) {
        if set != SetId::EMPTY {
            self.heap.for_each(set, Rule::Notify(HookId::new(self.hooks.len())));
            self.hooks.push(hook);
        }
    }

    /// Whether the set can never have an object with state or with methods of the program.
    fn is_inert(&self, set: SetId) -> bool {
        self.heap.is_fixed(set) && self.heap.members(set).iter().all(|&id| !self.heap.object(id).has_contents)
    }

    /// What an object of outside code's is, once it is known to have one of the program's types.
    fn narrow(&mut self, id: ObjectId, ty: TypeId, to: SetId) {
        let stands_in = self.framework.stand_ins.contains_key(&id);
        // The pool may have swallowed a stand-in.
        let may_stand_in = stands_in || id == ObjectId::POOL;
        #[cfg(test)]
        let may_stand_in = stands_in || may_stand_in && !crate::tests::Fault::PoolHidesWhatIsKept.is_back();
        if may_stand_in {
            self.instantiate_by_cast(id, ty, to);
            self.decode(id, ty, to);
            let kept = self.kept(ty);
            self.heap.copy(kept, to);
        }
        self.note_cast_of_proxy(id, ty);
        // Outside code may have made an object of the type, with who knows what in it. In an app only reflection
        // does, which is a gap, and admitting all that implements an interface would add half of its libraries.
        if !stands_in && self.heap.object(id).ty == self.types.object && !self.foreign.contains(&id) {
            if !(self.is_closed && (id == ObjectId::POOL || self.program.may_be_interface(ty))) {
                self.admit(ty);
            }
            self.heap.insert(to, ObjectId::POOL);
        }
    }
}
