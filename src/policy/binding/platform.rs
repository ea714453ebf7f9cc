//! The entries that no pattern lists: sources by their type, and the sinks that the census implies.

use hashbrown::HashMap;

use super::evidence::Evidence;
use super::methods::Methods;
use super::models::Models;
use super::{Outcome, matching};
use crate::policy::census::{Fate, census};
use crate::policy::rules::{OnMethod, Rule};
use crate::policy::{Endpoint, Level, MethodEntries, Policy, Port};
use crate::program::{Access, Answer, App, MethodId, MethodName, MethodRef, Program, TypeId};

/// The method of [`App::PLATFORM`] whose sink stands for all that the census gives to the system.
const SYSTEM: &str = "system";

/// What is written to a result of these types goes where the call's arguments do.
const CONDUITS: [&str; 4] =
    ["Ljava/io/OutputStream;", "Ljava/io/Writer;", "Ljava/nio/ByteBuffer;", "Ljava/nio/channels/Channel;"];

pub(super) struct Platform<'a, 'b> {
    program: &'a Program,
    policy: &'a Policy,
    models: &'b Models<'a>,
    /// The sources on types, by the types that the program has, with their positions.
    typed: Vec<(TypeId, usize)>,
    system: Option<(&'a Rule<OnMethod>, Level)>,
    handles: Vec<TypeId>,
    conduits: Vec<TypeId>,
    /// By type, the library's classes among itself and its supertypes.
    libraries: HashMap<TypeId, Vec<&'a str>>,
}

impl<'a, 'b> Platform<'a, 'b> {
    pub fn new(
        program: &'a Program,
        policy: &'a Policy,
        models: &'b Models<'a>,
        evidence: &Evidence,
    ) -> Self {
        let find = |class: &str| program.symbols.find_type(class);
        let rules = policy.rules.types.iter().enumerate().filter(|(_, rule)| evidence.meets(rule));
        let system = policy.rules.methods.iter().find_map(|rule| match rule.says {
            OnMethod::Sink(_, level, _)
                if rule.pattern.class().0 == App::PLATFORM && rule.pattern.name().0 == SYSTEM =>
            {
                Some((rule, level))
            }
            _ => None,
        });
        let handles = system.iter().flat_map(|_| &census().handles);
        Self {
            program,
            policy,
            models,
            typed: rules
                .filter_map(|(position, rule)| Some((find(rule.pattern.class().0)?, position)))
                .collect(),
            system,
            handles: handles.filter_map(|class| find(class)).collect(),
            conduits: CONDUITS.into_iter().filter_map(find).collect(),
            libraries: HashMap::new(),
        }
    }

    pub fn bind(mut self, methods: &mut Methods, calls: &[matching::Calls], outcome: &mut Outcome) {
        if self.typed.is_empty() && self.system.is_none() {
            return;
        }
        let program = self.program;
        for method in program.symbols.method_refs() {
            let matching::Calls { dispatched, direct, statically } = calls[method.index()];
            if !(dispatched || direct || statically) || !self.may_leave(method) {
                continue;
            }
            for mode in
                [(direct || statically).then_some(false), dispatched.then_some(true)].into_iter().flatten()
            {
                let listed = methods.called.get(&(method, mode)).map(|&index| &methods.entries[index]);
                let is_decided = methods.decided.contains(&(method, mode));
                let added = self.of_call(
                    method,
                    statically,
                    is_decided.then(|| listed.map_or(&[][..], |entries| &entries.sinks)),
                    outcome,
                );
                if let Some(entries) = self.merge(listed, added, outcome) {
                    methods.called.insert((method, mode), methods.entries.len());
                    methods.entries.push(entries);
                }
            }
        }
        for (id, method) in (0..).map(MethodId).zip(&program.methods) {
            if method.code.is_some()
                && !method.access.has(Access::STATIC)
                && !method.access.has(Access::PRIVATE)
            {
                let listed = methods.defined.get(&id).map(|&index| &methods.entries[index]);
                let added =
                    self.of_override(id, listed.is_some_and(|entries| !entries.sinks.is_empty()), outcome);
                if let Some(entries) = self.merge(listed, added, outcome) {
                    methods.defined.insert(id, methods.entries.len());
                    methods.entries.push(entries);
                }
            }
        }
    }

    fn merge(
        &self,
        listed: Option<&MethodEntries>,
        added: MethodEntries,
        outcome: &mut Outcome,
    ) -> Option<MethodEntries> {
        if added.sources.is_empty() && added.sinks.is_empty() {
            return None;
        }
        outcome.note_method(&added, &self.policy.lattice);
        let mut entries = listed.cloned().unwrap_or_default();
        let is_new = |end: &Endpoint, listed: &[Endpoint]| {
            !listed
                .iter()
                .any(|other| other.port == end.port && other.level == end.level && other.condition.is_none())
        };
        if entries.declassified.is_none() {
            let sources =
                Vec::from_iter(added.sources.into_iter().filter(|end| is_new(end, &entries.sources)));
            entries.sources.extend(sources);
        }
        entries.sinks.extend(added.sinks);
        Some(entries)
    }

    /// Whether a call may run a method of the platform.
    fn may_leave(&self, method: MethodRef) -> bool {
        let (program, class) = (self.program, self.program.symbols.method(method).class);
        match program.class_of(class) {
            Some(_) => program.resolve_method(method).library,
            None => is_on_device(program.symbols.descriptor(class)),
        }
    }

    fn libraries(&mut self, class: TypeId) -> &[&'a str] {
        let program = self.program;
        self.libraries.entry(class).or_insert_with(|| {
            let types = program.supertypes(class).into_iter().filter(|&ty| program.class_of(ty).is_none());
            types.map(|ty| program.symbols.descriptor(ty)).filter(|class| is_on_device(class)).collect()
        })
    }

    /// If the policy speaks of the call, `listed` are its sinks.
    fn of_call(
        &mut self,
        method: MethodRef,
        is_static: bool,
        listed: Option<&[Endpoint]>,
        outcome: &mut Outcome,
    ) -> MethodEntries {
        let (program, symbols) = (self.program, &self.program.symbols);
        let MethodName { class, name, proto } = symbols.method(method);
        let (name, proto) = (symbols.string(name), symbols.proto(proto));
        let mut entries = MethodEntries::default();
        // What an app's own interface declares, a proxy or a missing class implements.
        let is_own = program.class_of(class).is_some();
        if is_own
            && !program.has_platform_method(class, name)
            && (name != "<init>" || self.libraries(class).len() < 2)
        {
            return entries;
        }
        // A copy of an object is no more secret than the object.
        if program.is_subtype(class, proto.result) != Answer::Yes {
            entries.sources = self.sources(proto.result, Port::Result, outcome);
        }
        if self.system.is_none() || census().of_method(self.libraries(class), name) != Fate::System {
            return entries;
        }
        // Its entries name what matters, but any other text that the call is given leaves too.
        if let Some(listed) = listed {
            let is_text =
                |ty| matches!(symbols.descriptor(ty), "Ljava/lang/String;" | "Ljava/lang/CharSequence;");
            let texts = (0..=u8::MAX).zip(&proto.parameters).filter(|&(_, &ty)| is_text(ty));
            let is_left =
                |&port: &Port| listed.iter().all(|sink| ![port, Port::Arguments].contains(&sink.port));
            let left = texts.map(|(index, _)| Port::Argument(index)).filter(is_left);
            entries.sinks = self.sinks(left.filter(|_| !listed.is_empty()).collect());
            return entries;
        }
        let parameters = (0..=u8::MAX).zip(&proto.parameters).filter(|&(_, &ty)| self.carries(ty));
        let mut ports: Vec<Port> = parameters.map(|(index, _)| Port::Argument(index)).collect();
        let only_asks = ["get", "is", "has", "can", "to"].iter().any(|verb| {
            name.strip_prefix(verb)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(char::is_uppercase))
        });
        // All that the fields of the app's own receiver lead to would count.
        let may_be_own = || {
            program
                .subclasses(class)
                .iter()
                .any(|own| program.is_subtype(program.classes[own.index()].ty, class) == Answer::Yes)
        };
        if !is_static && name != "<init>" && !only_asks && self.carries(class) && !may_be_own() {
            ports.push(Port::Receiver);
        }
        if self.is_below(proto.result, &self.conduits) {
            ports.push(Port::Result);
        }
        entries.sinks = self.sinks(ports);
        entries
    }

    fn of_override(&mut self, id: MethodId, is_decided: bool, outcome: &mut Outcome) -> MethodEntries {
        let (program, symbols) = (self.program, &self.program.symbols);
        let MethodName { class, name, proto } = symbols.method(program.methods[id.index()].reference);
        let (name, proto) = (symbols.string(name), symbols.proto(proto));
        let mut entries = MethodEntries::default();
        let is_typed = |&ty: &TypeId| self.typed_rules(ty).next().is_some();
        let gives = symbols.descriptor(proto.result) != "V" && !is_decided && self.system.is_some();
        if !gives && !proto.parameters.iter().any(is_typed)
            || self.libraries(class).len() < 2
            || proto.parameters.iter().any(|&ty| program.class_of(ty).is_some())
            || !program.has_platform_method(class, name)
        {
            return entries;
        }
        for (index, &ty) in (0..=u8::MAX).zip(&proto.parameters) {
            entries.sources.extend(self.sources(ty, Port::Argument(index), outcome));
        }
        // Java's classes call an override for the app, and not for the system.
        let mut types = self.libraries(class).to_vec();
        let is_android = types.iter().any(|class| class.starts_with("Landroid/"));
        types.retain(|_| is_android);
        if gives
            && is_android
            && self.carries(proto.result)
            && census().of_method(&types, name) == Fate::System
        {
            entries.sinks = self.sinks(vec![Port::Result]);
        }
        entries
    }

    /// The positions of the sources on the type, or on that of its elements.
    fn typed_rules(&self, ty: TypeId) -> impl Iterator<Item = usize> {
        let ty = self.program.element_type(ty).unwrap_or(ty);
        let fitting =
            self.typed.iter().filter(move |&&(above, _)| self.program.is_subtype(ty, above) == Answer::Yes);
        fitting.map(|&(_, position)| position)
    }

    fn sources(&self, ty: TypeId, port: Port, outcome: &mut Outcome) -> Vec<Endpoint> {
        let source = |position: usize| {
            let rule = &self.policy.rules.types[position];
            outcome.types[position].matched = true;
            Endpoint { port, level: rule.says, condition: None, origin: rule.origin.clone() }
        };
        self.typed_rules(ty).map(source).collect()
    }

    fn sinks(&self, ports: Vec<Port>) -> Vec<Endpoint> {
        let Some((rule, level)) = self.system else { return Vec::new() };
        ports
            .into_iter()
            .map(|port| Endpoint { port, level, condition: None, origin: rule.origin.clone() })
            .collect()
    }

    /// Whether the system may read the app's data from an object of the type.
    fn carries(&self, ty: TypeId) -> bool {
        !self.models.is_stateless(ty) && !self.is_below(ty, &self.handles)
    }

    fn is_below(&self, ty: TypeId, listed: &[TypeId]) -> bool {
        listed.iter().any(|&above| self.program.is_subtype(ty, above) == Answer::Yes)
    }
}

/// Whether a device may have the class, though the SDK may hide it. The tools put the others into the app.
pub(super) fn is_on_device(class: &str) -> bool {
    const PRESENT: [&str; 14] = [
        "Landroid/",
        "Lcom/android/internal/",
        "Lcom/android/org/",
        "Ldalvik/",
        "Ljava/",
        "Ljavax/",
        "Llibcore/",
        "Lorg/apache/harmony/",
        "Lorg/apache/http/",
        "Lorg/json/",
        "Lorg/w3c/dom/",
        "Lorg/xml/",
        "Lorg/xmlpull/",
        "Lsun/",
    ];
    const ABSENT: [&str; 3] = ["Landroid/arch/", "Landroid/databinding/", "Landroid/support/"];
    let is_in = |packages: &[&str]| packages.iter().any(|package| class.starts_with(package));
    is_in(&PRESENT) && !is_in(&ABSENT)
}
