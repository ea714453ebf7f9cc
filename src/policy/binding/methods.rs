//! Turns the rules that match a method or a call into its entries.

use std::borrow::Cow;
use std::cell::OnceCell;

use hashbrown::{HashMap, HashSet};

use super::evidence::Evidence;
use super::matching::{Calls, Fit, Matcher, Matches};
use super::{Outcome, is_app};
use crate::policy::rules::{OnMethod, Rule, Scope};
use crate::policy::{
    Condition, Constants, Declared, Endpoint, Error, Extended, Lattice, MethodEntries, Policy, Port,
    Signature, Test,
};
use crate::program::{
    Access, App, Constant, InvokeKind, MethodId, MethodName, MethodRef, Op, Program, ProtoId, TypeId,
};

/// A program has this constant if it takes addresses out of intents, which another app may have sent.
const FOREIGN: &str = "@foreign";
/// Every program has this among its constants, and no instruction loads it.
const COMPUTED: &str = "@computed";

/// The entries of every method and library call that has any.
#[derive(Debug, Default)]
pub(super) struct Methods {
    /// Shared by the methods that have the same rules and shape.
    pub entries: Vec<MethodEntries>,
    pub defined: HashMap<MethodId, usize>,
    /// By reference, and whether the call is dispatched.
    pub called: HashMap<(MethodRef, bool), usize>,
    /// The calls of which a sink or a signature speaks, be it under a condition that cannot hold.
    pub decided: HashSet<(MethodRef, bool)>,
}

/// What decides which parts of a rule fit a method.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shape {
    proto: ProtoId,
    is_static: bool,
    is_constructor: bool,
    is_defined: bool,
    /// Only components that no other app can reach have the method.
    is_private: bool,
}

/// Also gives how the program calls each reference.
pub(super) fn bind(
    program: &Program,
    policy: &Policy,
    evidence: &Evidence,
    outcome: &mut Outcome,
) -> Result<(Methods, Vec<Calls>), Error> {
    let rules = &policy.rules.methods;
    let mut binder = Binder {
        program,
        lattice: &policy.lattice,
        rules,
        methods: Methods::default(),
        known: HashMap::new(),
        constants: OnceCell::new(),
        evidence,
        outcome,
    };
    if rules.is_empty() && policy.rules.types.is_empty() {
        return Ok((binder.methods, Vec::new()));
    }
    let matcher = Matcher::new(program, rules, is_app(program, policy));
    let symbols = &program.symbols;
    for reference in symbols.method_refs() {
        let claims = matcher.claims(reference);
        if claims.is_empty() {
            continue;
        }
        let MethodName { class, name, proto } = symbols.method(reference);
        let Calls { dispatched, direct, statically } = matcher.calls[reference.index()];
        let is_constructor = symbols.string(name) == "<init>";
        let mut shape = Shape {
            proto,
            is_static: statically && !dispatched && !direct,
            is_constructor,
            is_defined: false,
            is_private: false,
        };

        let owner = program.class_of(class);
        let defined = owner.and_then(|owner| program.declared_method(owner, name, proto));
        let may_leave = owner.is_none() || {
            let targets = program.resolve_method(reference);
            targets.library || targets.methods.is_empty()
        };
        // A reference that no instruction calls may still be used by a method handle.
        let by_handle = defined.is_none() && !dispatched && !direct && !statically;
        for (mode, used) in [(false, direct || statically), (true, dispatched)] {
            let matches = matcher.of_call(reference, &claims, mode);
            let decides = |&(rule, fit): &(usize, Fit)| {
                fit == Fit::Certain && matches!(rules[rule].says, OnMethod::Sink(..) | OnMethod::Signature(_))
            };
            if matches.iter().any(decides) {
                binder.methods.decided.insert((reference, mode));
            }
            let counts = may_leave && (used || by_handle);
            if let Some(entries) = binder.entries(matches, shape, counts) {
                binder.methods.called.insert((reference, mode), entries);
            }
        }
        if let Some(id) = defined {
            shape.is_static = program.methods[id.index()].access.has(Access::STATIC);
            shape.is_defined = true;
            shape.is_private = claims.iter().any(|claim| rules[claim.rule].gate.scope == Scope::Exported)
                && is_private(program, class);
            if let Some(entries) = binder.entries(matcher.of_method(id, &claims), shape, true) {
                binder.methods.defined.insert(id, entries);
            }
        }
    }
    let is_fault = |(rule, state): (&Rule<OnMethod>, &super::State)| {
        let is_strict = matches!(rule.says, OnMethod::Signature(_)) && rule.pattern.is_exact();
        let reason = state.misfit.as_ref().filter(|_| is_strict)?;
        Some(Error::at(&rule.origin, format!("this signature does not fit `{}`: {reason}", rule.pattern)))
    };
    rules
        .iter()
        .zip(&binder.outcome.methods)
        .find_map(is_fault)
        .map_or(Ok((binder.methods, matcher.calls)), Err)
}

/// Whether the manifest keeps from other apps each class that has the methods of `class`.
fn is_private(program: &Program, class: TypeId) -> bool {
    let Some(app) = &program.app else { return false };
    let heirs = program.subclasses(class).into_iter().map(|heir| &program.classes[heir.index()]);
    heirs.filter(|heir| !heir.access.has(Access::ABSTRACT)).all(|heir| {
        app.manifest
            .private
            .binary_search_by_key(&program.symbols.descriptor(heir.ty), String::as_str)
            .is_ok()
    })
}

struct Binder<'a, 'b> {
    evidence: &'a Evidence<'b>,
    program: &'a Program,
    lattice: &'a Lattice,
    rules: &'a [Rule<OnMethod>],
    methods: Methods,
    known: HashMap<(Matches, Shape, bool), Option<usize>>,
    constants: OnceCell<HashSet<Cow<'a, str>>>,
    outcome: &'a mut Outcome,
}

impl Binder<'_, '_> {
    /// Where the entries for `matches` are, if any fits. A match `counts` if the program can make use of it.
    fn entries(&mut self, matches: Matches, shape: Shape, counts: bool) -> Option<usize> {
        if matches.is_empty() {
            return None;
        }
        let key = (matches, shape, counts);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let mut entries = MethodEntries::default();
        let mut any = false;
        for &(rule, fit) in &key.0 {
            // The user's entry is right, though this app cannot use it.
            if matches!(self.rules[rule].says, OnMethod::Source(..))
                && !self.evidence.meets(&self.rules[rule])
            {
                self.outcome.methods[rule].matched |= counts;
                continue;
            }
            let added = self.add(&mut entries, &self.rules[rule], fit, shape);
            any |= added == Ok(true);
            if counts {
                self.outcome.methods[rule].record(added);
            }
        }
        if let Some(declared) = &entries.declassified {
            let is_lowered = |source: &Endpoint| matches!(source.port, Port::Result | Port::Exception);
            entries
                .sources
                .retain(|source| !is_lowered(source) || self.lattice.leq(source.level, declared.level));
        }
        if counts && any {
            self.outcome.note_method(&entries, self.lattice);
        }
        let index = any.then(|| {
            self.methods.entries.push(entries);
            self.methods.entries.len() - 1
        });
        self.known.insert(key, index);
        index
    }

    /// Whether the rule applies, or why it cannot.
    fn add(
        &self,
        entries: &mut MethodEntries,
        rule: &Rule<OnMethod>,
        fit: Fit,
        shape: Shape,
    ) -> Result<bool, String> {
        let origin = rule.origin.clone();
        match &rule.says {
            OnMethod::Source(ports, level, condition) | OnMethod::Sink(ports, level, condition) => {
                let is_out_of_scope = match rule.gate.scope {
                    Scope::Any => false,
                    Scope::Called => shape.is_defined,
                    Scope::Exported => shape.is_private,
                };
                if is_out_of_scope
                    || condition.as_deref().is_some_and(|condition| !self.may_hold(condition, fit, shape))
                {
                    return Ok(false);
                }
                let is_source = matches!(rule.says, OnMethod::Source(..));
                let list = if is_source { &mut entries.sources } else { &mut entries.sinks };
                let ports: Vec<_> = ports.iter().map(|&port| self.port(port, shape, is_source)).collect();
                let endpoint = |&port| Endpoint {
                    port,
                    level: *level,
                    condition: condition.clone(),
                    origin: origin.clone(),
                };
                list.extend(ports.iter().flatten().map(endpoint));
                if ports.iter().all(Result::is_err) {
                    ports.into_iter().try_for_each(|port| port.map(drop))?;
                }
            }
            OnMethod::Signature(signature) => {
                self.check(signature, shape)?;
                let signature = Signature { origin, ..signature.clone() };
                match fit {
                    Fit::Certain => entries.signatures.push(signature),
                    Fit::Possible => self.add_restrictions(entries, &signature, shape),
                }
            }
            OnMethod::Declassify(_) | OnMethod::Trusted { .. } if fit == Fit::Possible => return Ok(false),
            // Of several, the one that lowers least holds.
            &OnMethod::Declassify(level) => {
                let earlier = entries.declassified.as_ref().map(|earlier| earlier.level);
                if earlier.is_none_or(|earlier| !self.lattice.leq(level, earlier)) {
                    let level = self.lattice.join(level, earlier.unwrap_or(level));
                    entries.declassified = Some(Declared { level, origin });
                }
            }
            &OnMethod::Trusted { sinks } => {
                if sinks {
                    entries.trusted_sinks.get_or_insert(origin.clone());
                }
                entries.trusted.get_or_insert(origin);
            }
        }
        Ok(true)
    }

    fn may_hold(&self, condition: &Condition, fit: Fit, shape: Shape) -> bool {
        match &condition.test {
            Test::Overridden => shape.is_defined,
            // An override's own calls of the library are checked instead.
            _ if shape.is_defined => false,
            // Nearly any receiver may be a constant from elsewhere, so its type must say more.
            Test::From(_) if condition.operand == Port::Receiver && fit == Fit::Possible => false,
            Test::From(constants) => constants.has_numbers() || self.mentions(constants),
            Test::Marked(_) | Test::Unmarked(_) => true,
        }
    }

    /// Whether the program has one of the constants anywhere.
    fn mentions(&self, constants: &Constants) -> bool {
        let texts = self.constants.get_or_init(|| constant_texts(self.program));
        texts.iter().any(|text| constants.include(text))
    }

    /// `port` as the method has it.
    fn port(&self, port: Port, shape: Shape, is_source: bool) -> Result<Port, String> {
        let proto = self.program.symbols.proto(shape.proto);
        match port {
            // What a constructor yields is its receiver.
            Port::Result if shape.is_constructor && is_source => Ok(Port::Receiver),
            Port::Result if self.program.symbols.descriptor(proto.result) == "V" => {
                Err("it has no result; say with `on` what is meant".into())
            }
            Port::Receiver if shape.is_static => Err("it is static, and has no receiver".into()),
            Port::Argument(index) if usize::from(index) >= proto.parameters.len() => {
                Err(format!("it has no parameter {}", usize::from(index) + 1))
            }
            _ => Ok(port),
        }
    }

    fn check(&self, signature: &Signature, shape: Shape) -> Result<(), String> {
        let proto = self.program.symbols.proto(shape.proto);
        if let Some(args) = &signature.args {
            if args.len() != proto.parameters.len() {
                let (given, wanted) = (args.len(), proto.parameters.len());
                return Err(format!(
                    "`args` needs a level for each parameter, {wanted} in all, but has {given}"
                ));
            }
            args.iter()
                .zip(&proto.parameters)
                .try_for_each(|(arg, &ty)| check_array(self.program, arg, ty))?;
        }
        if signature.receiver.as_ref().is_some_and(|receiver| !receiver.contents.is_empty()) {
            return Err("a receiver takes no array level".into());
        }
        signature.returns.iter().try_for_each(|returns| check_array(self.program, returns, proto.result))
    }

    /// What is left of a signature that may be about another method: all that it forbids.
    fn add_restrictions(&self, entries: &mut MethodEntries, signature: &Signature, shape: Shape) {
        let lattice = self.lattice;
        let thrown = signature.throws.iter().map(|&(_, level)| level).chain(signature.throws_default);
        let arguments = signature.args.iter().flatten().zip((0..=u8::MAX).map(Port::Argument));
        let inputs = arguments.chain(signature.receiver.iter().map(|receiver| (receiver, Port::Receiver)));
        let mut add = |port, is_input: bool, levels: Vec<_>| {
            if levels.is_empty() || self.port(port, shape, false).is_err() {
                return;
            }
            let highest = levels.iter().fold(lattice.bottom(), |a, &b| lattice.join(a, b));
            let lowest = levels.iter().fold(lattice.top(), |a, &b| lattice.meet(a, b));
            let endpoint =
                |level| Endpoint { port, level, condition: None, origin: signature.origin.clone() };
            // Callers give the inputs and get the outputs. A body of the program does the reverse too.
            if (!is_input || shape.is_defined) && highest != lattice.bottom() {
                entries.sources.push(endpoint(highest));
            }
            if (is_input || shape.is_defined) && lowest != lattice.top() {
                entries.sinks.push(endpoint(lowest));
            }
        };
        inputs.for_each(|(input, port)| add(port, true, input.levels().collect()));
        add(Port::Result, false, signature.returns.iter().flat_map(Extended::levels).collect());
        add(Port::Exception, false, thrown.collect());
    }
}

/// All the strings that the program has, borrowed, and the names of the library's static fields that it reads.
pub(super) fn constant_texts(program: &Program) -> HashSet<Cow<'_, str>> {
    let code = program.methods.iter().flat_map(|method| &method.code);
    let used = code
        .flat_map(|code| &code.instructions)
        .filter_map(|instruction| constant_text(program, instruction.op));
    let initial = program.fields.iter().filter_map(|field| match field.initial {
        Some(Constant::String(text)) => Some(string_text(program, program.symbols.string(text))),
        _ => None,
    });
    let symbols = &program.symbols;
    let takes_address = |method| {
        let MethodName { class, name, .. } = symbols.method(method);
        symbols.descriptor(class) == "Landroid/content/Intent;"
            && matches!(
                symbols.string(name),
                "getData" | "getClipData" | "getParcelableExtra" | "getParcelableArrayListExtra"
            )
    };
    let foreign = symbols.method_refs().any(takes_address).then(|| FOREIGN.to_owned().into());
    used.chain(initial).chain(foreign).chain([COMPUTED.to_owned().into()]).collect()
}

/// A string, with `own:` before it if it is an address in one of the app's own providers.
fn string_text<'a>(program: &Program, text: &'a str) -> Cow<'a, str> {
    let authority = text.strip_prefix("content://").and_then(|rest| rest.split('/').next());
    let is_own = |(app, authority): (&App, &str)| app.manifest.authorities.iter().any(|own| own == authority);
    if program.app.as_ref().zip(authority).is_some_and(is_own) {
        format!("own:{text}").into()
    } else {
        text.into()
    }
}

/// The string that the instruction loads, or the name of the library's static field that it reads, or that of the
/// method with which it makes the address of a provider.
pub(super) fn constant_text(program: &Program, op: Op) -> Option<Cow<'_, str>> {
    let symbols = &program.symbols;
    match op {
        Op::ConstString { string, .. } => Some(string_text(program, symbols.string(string))),
        Op::Invoke { kind: InvokeKind::Static, method, .. } => {
            let MethodName { class, name, proto } = symbols.method(method);
            let class = symbols.descriptor(class);
            // A contract makes addresses in its own provider. That of documents is told which.
            let is_contract = class.starts_with("Landroid/provider/") && !class.contains("/Documents");
            (is_contract && symbols.descriptor(symbols.proto(proto).result) == "Landroid/net/Uri;")
                .then(|| format!("{class}->{}", symbols.string(name)).into())
        }
        Op::StaticGet { field, .. } if program.resolve_field(field).is_none() => {
            let field = symbols.field(field);
            Some(format!("{}->{}", symbols.descriptor(field.class), symbols.string(field.name)).into())
        }
        _ => None,
    }
}

/// Checks that `ty` has as many dimensions as `level` has levels of contents.
pub(super) fn check_array(program: &Program, level: &Extended, ty: TypeId) -> Result<(), String> {
    let descriptor = program.symbols.descriptor(ty);
    match descriptor.len() - descriptor.trim_start_matches('[').len() {
        dimensions if level.contents.len() <= dimensions => Ok(()),
        0 => Err(format!("`{descriptor}` is not an array, and takes no array level")),
        _ => Err(format!("`{descriptor}` has fewer dimensions than its level")),
    }
}
