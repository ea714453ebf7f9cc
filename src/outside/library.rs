//! Calls that leave the program: which account of each applies, and the fields that the library declares.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::callbacks::Need;
use super::unknown::Freedom;
use super::{Hook, Outside};
use crate::heap::*;
use crate::policy::{Case, MethodEntries, Model, Reach, Root};
use crate::program::operands::call_proto;
use crate::program::types::name_of;
use crate::program::{FieldId, FieldRef, InvokeKind, MethodId, MethodRef, Point, Program, Proto, TypeId};

crate::ids::ids! {
    /// An index into [`Library::calls`].
    CallId;
}

/// One way in which a site leaves the program, while its effects are being found.
#[derive(Clone)]
pub(super) struct Call<'p> {
    pub site: SiteId,
    /// Its position in [`Site::library`].
    pub index: usize,
    /// The call that it is a step of, or else itself.
    pub whole: CallId,
    pub method: MethodRef,
    pub proto: &'p Proto,
    pub model: Option<&'p Model>,
    pub native: Option<MethodId>,
    /// The receivers for which the call goes this way. None if it is static.
    pub receivers: Option<SetId>,
    /// The objects of each declared parameter.
    pub arguments: SmallVec<[SetId; 3]>,
    pub result: SetId,
    pub thrown: SetId,
    pub freedom: Freedom,
}

#[derive(Default)]
pub(super) struct Library<'p> {
    pub calls: Vec<Call<'p>>,
    pub by_site: Vec<SmallVec<[CallId; 2]>>,
    /// The objects of each of a call's marks, and of its addressee.
    pub marks: Vec<(CallId, &'p crate::policy::Marking, SetId)>,
    pub addressed: Vec<(CallId, &'p str, SetId, SetId)>,
    /// For hidden state that has an object for each constant key: all of those.
    pub every_key: HashMap<&'p str, SetId>,
    /// The cases that have been found to hold.
    pub met: HashSet<(CallId, *const Case)>,
    /// A call's receivers and the maps that they are copies of.
    pub originals: HashMap<CallId, SetId>,
    /// The static fields that have been keys, each with its ordinal if it is an enum's constant.
    pub ordinals: HashMap<FieldId, Option<i32>>,
    /// How many procedures have been looked at for casts that nothing passes.
    pub cast_in: usize,
    models: HashMap<(TypeId, MethodRef), Option<&'p Model>>,
    /// How many requests have been looked at for want of a receiver.
    answered: usize,
    has_finalizers: bool,
}

impl Library<'_> {
    pub fn new(program: &Program) -> Self {
        let mut methods = (0..program.methods.len()).map(MethodId::new);
        Library {
            has_finalizers: methods.any(|method| name_of(program, method) == "finalize"),
            ..Library::default()
        }
    }
}

/// Whether a static field is one of the platform's constants, such as `System.out`.
pub fn is_never_null(program: &Program, field: FieldRef) -> bool {
    is_javas(program, program.symbols.field(field).class)
}

pub(super) fn is_javas(program: &Program, class: TypeId) -> bool {
    program.is_platform(class) && program.symbols.descriptor(class).starts_with("Ljava/")
}

impl<'p> Outside<'p, '_> {
    pub(super) fn call(&self, call: CallId) -> &Call<'p> {
        &self.library.calls[call.index()]
    }

    /// What the typing will know of the call.
    pub(super) fn effects(&mut self, call: CallId) -> &mut LibraryCall<'p> {
        let Call { site, index, .. } = *self.call(call);
        &mut self.heap.sites[site.index()].library[index]
    }

    /// The procedure and the point of a call.
    pub(super) fn place_of(&self, call: CallId) -> (ProcedureId, Point) {
        let site = &self.heap.sites[self.call(call).site.index()];
        (site.caller, site.point)
    }

    pub(super) fn copy_of(&self, procedure: ProcedureId) -> &MethodCopy {
        self.heap.procedure(procedure).method.as_ref().expect("a hub has no instructions")
    }

    /// The class that the call names, and the name of its method.
    pub(super) fn named(&self, call: CallId) -> (TypeId, &'p str) {
        let name = self.program.symbols.method(self.call(call).method);
        (name.class, self.program.symbols.string(name.name))
    }

    pub(super) fn temporary(&mut self, call: CallId) -> SetId {
        let holder = Holder::Frame(self.place_of(call).0);
        self.heap.new_set(holder)
    }

    /// The set of a new object that the call makes.
    pub(super) fn make(&mut self, call: CallId, kind: ObjectKind, ty: TypeId) -> SetId {
        let place = self.place_of(call);
        let made = self.heap.make(kind, ty, place);
        self.settle_type(made);
        made
    }

    pub(super) fn add_read(&mut self, call: CallId, touch: Touch) {
        if !self.is_inert(touch.objects) || touch.objects == SetId::STATICS {
            let reads = &mut self.effects(call).reads;
            reads.extend((!reads.contains(&touch)).then_some(touch));
        }
    }

    /// Whether `callee` is new among the call's callbacks.
    pub(super) fn add_callback(&mut self, call: CallId, callee: ProcedureId) -> bool {
        let callbacks = &mut self.effects(call).callbacks;
        let is_new = !callbacks.contains(&callee);
        callbacks.extend(is_new.then_some(callee));
        is_new
    }

    /// The request leaves the program, with this receiver or with all that it has.
    pub(super) fn leave(&mut self, request: RequestId, exit: Exit, receiver: Option<ObjectId>) {
        let Request { site, ref arguments, .. } = self.heap.requests[request.index()];
        let first = match arguments {
            Arguments::Operands(operands) => operands.first().copied().unwrap_or(SetId::EMPTY),
            &Arguments::Spread(index, _) => {
                let mut calls = self.library.by_site[site.index()].iter().copied();
                return calls
                    .find(|&call| self.call(call).index == index)
                    .into_iter()
                    .for_each(|call| self.give_up_on(call));
            }
        };
        if let (Exit::Library(_), Some(ObjectId::POOL)) = (exit, receiver) {
            self.pooled.calls.push((request, 0));
        }
        let call = self.way_out(request, exit);
        match (self.call(call).receivers, receiver) {
            (Some(this), Some(object)) => self.heap.insert(this, object),
            (Some(this), None) => self.heap.copy(first, this),
            (None, _) => {}
        }
    }

    /// The call that stands for all the ways out of a request that have the same model.
    pub(super) fn way_out(&mut self, request: RequestId, exit: Exit) -> CallId {
        let (binding, symbols) = (self.binding, &self.program.symbols);
        let Request { site, method, kind, ref arguments, result, thrown } =
            self.heap.requests[request.index()];
        let (model, native) = match exit {
            Exit::Library(class) => (
                *self.library.models.entry((class, method)).or_insert_with(|| {
                    binding.model(class, method).map(|model| model.chained.as_deref().unwrap_or(model))
                }),
                None,
            ),
            Exit::Bootstrapped => {
                (binding.model(symbols.method(method).class, method).filter(|model| !model.unknown), None)
            }
            Exit::Native(native) => (None, Some(native)),
        };
        self.library.by_site.resize(self.heap.sites.len(), SmallVec::new());
        let address = |model: Option<&Model>| model.map(std::ptr::from_ref);
        let is_same = |&&call: &&CallId| {
            address(self.call(call).model) == address(model) && self.call(call).native == native
        };
        if let Some(&same) = self.library.by_site[site.index()].iter().find(is_same) {
            return same;
        }
        let called =
            || binding.library_call(method, matches!(kind, InvokeKind::Virtual | InvokeKind::Interface));
        let (entries, gap) = match (exit, model) {
            (Exit::Native(native), _) => (binding.method(native), Some("calls a native method")),
            (Exit::Bootstrapped, None) => (called(), Some("links a call site that no model describes")),
            _ => (called(), model.and_then(|model| model.gap.as_deref())),
        };
        let has_receiver = kind != InvokeKind::Static;
        let arguments = if let Arguments::Operands(all) = arguments {
            all[has_receiver.into()..].into()
        } else {
            SmallVec::new()
        };
        let Site { caller, point, .. } = self.heap.sites[site.index()];
        let op = self.heap.bodies.code(self.copy_of(caller).id).instructions[point as usize].op;
        let proto = symbols.proto(call_proto(self.program, op).unwrap_or(symbols.method(method).proto));
        let receivers = has_receiver.then(|| self.heap.new_set(Holder::Frame(caller)));
        let (library, call) =
            (&mut self.heap.sites[site.index()].library, CallId::new(self.library.calls.len()));
        let (index, freedom) = (library.len(), Freedom::Modelled);
        // Nearly every site has one, and they are large.
        library.reserve_exact(1);
        library.push(LibraryCall { entries, gap, receivers, ..LibraryCall::default() });
        self.library.calls.push(Call {
            site,
            index,
            whole: call,
            method,
            proto,
            model,
            native,
            receivers,
            arguments,
            result,
            thrown,
            freedom,
        });
        self.library.by_site[site.index()].push(call);
        self.find_order(call);
        self.describe(call, entries, gap.is_some());
        self.record_change(call);
        call
    }

    fn describe(&mut self, call: CallId, entries: Option<&MethodEntries>, is_gap: bool) {
        let (&Call { model, proto, result, receivers, .. }, (named, name)) =
            (self.call(call), self.named(call));
        if entries.is_some_and(|entries| self.vouches_for_result(entries, proto.result)) {
            // The policy gives the result its level, so it must not be taken for one of the arguments.
            let made = self.make(call, ObjectKind::Opaque, self.types.object);
            self.heap.cast(made, result, proto.result);
            self.library.calls[call.index()].result = SetId::EMPTY;
        }
        match model {
            None if !is_gap && self.stays_in_framework(named) => {
                self.free(call, Freedom::Contents);
                // It may still serialize its arguments.
                let objects = self.root(call, &Root::Arguments);
                self.add_read(call, Touch { objects, part: Part::Reachable(Reach::Fields) });
            }
            None if !is_gap
                && self.lacks_implementation(named)
                && !self.program.has_platform_method(named, name)
                && !self.program.has_unknown_ancestor(named) =>
            {
                self.guess_until_trusted(call)
            }
            None => self.free(call, Freedom::Fields),
            Some(model) if model.unknown => self.free(call, Freedom::Contents),
            Some(model) => self.apply_model(call, model),
        }
        model.into_iter().for_each(|model| self.add_steps(call, model));
        self.quote_operands(call);
        self.note_proxy(call);
        if let Some(receivers) = receivers.filter(|_| name == "<init>" && self.library.has_finalizers) {
            // Every construction ends in the library, which may from then on finalize the object.
            self.hook(
                receivers,
                Hook::CallBack(call, Need::Now(Some("finalize")), SetId::EMPTY, SetId::EMPTY),
            );
        }
        let effects = self.effects(call);
        if (effects.is_unknown || effects.uses_state) && model.is_none_or(|model| model.reflection.is_none())
        {
            let class = self.types.class;
            for (objects, _) in self.operands(call).into_iter().filter(|operand| operand.1 == class) {
                self.hook(objects, Hook::Initialize(call));
            }
        }
        // The library knows each constant of an enum, but gives none out before it has initialized them all.
        if self.program.symbols.descriptor(named) == "Ljava/lang/Enum;" && name == "<init>" {
            self.effects(call).uses_state = false;
        }
    }

    /// Whether the type is a class of Java's own library, or gets its library code from one.
    pub(super) fn extends_javas(&self, ty: TypeId) -> bool {
        let inherited = self.program.class_of(ty).map_or(ty, |class| self.program.library_superclass(class));
        inherited != self.types.object && is_javas(self.program, inherited)
    }

    fn stays_in_framework(&self, named: TypeId) -> bool {
        let Some(class) = self.program.class_of(named) else { return self.binding.is_framework(named) };
        // Object has no method without a model, so this is an abstract one that outside code implements.
        let inherited = self.program.library_superclass(class);
        inherited != self.types.object && self.binding.is_framework(inherited)
    }

    /// Whether a call that names the type, and leaves an app, can have no method of the library to run.
    fn lacks_implementation(&self, named: TypeId) -> bool {
        let inherited = self.program.class_of(named).map(|class| self.program.library_superclass(class));
        self.is_closed && inherited == Some(self.types.object)
    }

    fn vouches_for_result(&self, entries: &MethodEntries, ty: TypeId) -> bool {
        let declared = entries.signatures.iter().any(|signature| signature.returns.is_some());
        entries.declassified.is_some() || declared && self.holds_numbers(ty)
    }

    pub(super) fn holds_numbers(&self, ty: TypeId) -> bool {
        self.program.element_type(ty).is_some_and(|element| !self.program.symbols.is_reference(element))
    }

    /// Lets each virtual call that found no receiver go to the library, if it names a library method.
    pub(super) fn call_without_receivers(&mut self) -> bool {
        let (before, requests) = (self.library.calls.len(), self.heap.requests.len());
        for request in (std::mem::replace(&mut self.library.answered, requests)..requests).map(RequestId::new)
        {
            let Request { site, method, .. } = self.heap.requests[request.index()];
            let (site, named) = (&self.heap.sites[site.index()], self.program.symbols.method(method).class);
            if site.targets.is_empty()
                && site.library.is_empty()
                && self.program.resolve_method(method).methods.is_empty()
            {
                if self.lacks_implementation(named) {
                    self.guess_call(request, named);
                } else {
                    self.way_out(request, Exit::Library(named));
                }
            }
        }
        self.library.calls.len() > before
    }

    /// Gives a field that the library declares the objects that no instruction puts there.
    pub(super) fn fill_field(&mut self, place: (ProcedureId, Point), field: FieldRef, touch: Touch) {
        let symbols = &self.program.symbols;
        let initial = if let Part::LibraryStatic(name) = touch.part {
            let class = symbols.descriptor(symbols.field(field).class).trim_end_matches(';');
            let class = class.rsplit(['/', '$']).next().unwrap_or(class);
            self.heap.named(Shared::State(format!("{class}.{}", symbols.string(name)))).1
        } else {
            self.heap.make(ObjectKind::Opaque, self.types.object, place)
        };
        if self.binding.is_app() {
            self.stand_in(initial);
        }
        self.heap.for_each(touch.objects, Rule::Store(touch.part, initial));
        // A reader's lock, for one, is the reader.
        if touch.part == Part::CONTENTS
            && symbols.field(field).ty == self.types.object
            && self.extends_javas(symbols.field(field).class)
        {
            self.heap.for_each(touch.objects, Rule::Store(touch.part, touch.objects));
        }
    }
}
