//! Decides, through inheritance, which rules are about a method or a call.

use std::cell::OnceCell;

use hashbrown::HashMap;

use super::index::{Candidate, Class, Index, OBJECT};
use crate::policy::rules::{OnMethod, Rule};
use crate::program::{
    Access, Answer, ClassId, InvokeKind, MethodId, MethodName, MethodRef, Op, Program, ProtoId, StrId, TypeId,
};

const OBJECT_METHODS: [&str; 9] =
    ["clone", "equals", "finalize", "getClass", "hashCode", "notify", "notifyAll", "toString", "wait"];

/// How sure it is that a rule is about a member. Only a certain rule may lower a level or grant trust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Fit {
    Certain,
    Possible,
}

/// Rules, in the policy's order, each with its best fit.
pub(super) type Matches = Vec<(usize, Fit)>;

/// Puts `matches` in order, and keeps the best fit of each rule.
pub(super) fn tidy(mut matches: Matches) -> Matches {
    matches.sort_unstable();
    matches.dedup_by_key(|(rule, _)| *rule);
    matches
}

/// How the program's instructions call a method reference.
#[derive(Clone, Copy, Default)]
pub(super) struct Calls {
    pub dispatched: bool,
    pub direct: bool,
    pub statically: bool,
}

/// By method reference.
fn find_calls(program: &Program) -> Vec<Calls> {
    let mut calls = vec![Calls::default(); program.symbols.method_refs().len()];
    for instruction in
        program.methods.iter().flat_map(|method| &method.code).flat_map(|code| &code.instructions)
    {
        let (kind, method) = match instruction.op {
            Op::Invoke { kind, method, .. } => (kind, method),
            Op::InvokePolymorphic { method, .. } => (InvokeKind::Virtual, method),
            _ => continue,
        };
        let calls = &mut calls[method.index()];
        match kind {
            InvokeKind::Virtual | InvokeKind::Interface => calls.dispatched = true,
            InvokeKind::Super | InvokeKind::Direct => calls.direct = true,
            InvokeKind::Static => calls.statically = true,
        }
    }
    calls
}

/// A candidate whose name and prototype match.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub rule: usize,
    class: Class,
    /// The rule gives the name in full.
    spelled: bool,
    /// So it does, or the program calls this name and prototype virtually on that very class.
    named: bool,
}

pub(super) struct Matcher<'a> {
    index: Index<'a, OnMethod>,
    program: &'a Program,
    is_app: bool,
    pub calls: Vec<Calls>,
    /// The wildcard rules that a virtual call shows to cover a name and prototype.
    shown: HashMap<(StrId, ProtoId), Vec<Candidate>>,
}

impl<'a> Matcher<'a> {
    pub fn new(program: &'a Program, rules: &'a [Rule<OnMethod>], is_app: bool) -> Self {
        let symbols = &program.symbols;
        let index =
            Index::new(program, rules, || symbols.method_refs().map(|method| symbols.method(method).name));
        let calls = find_calls(program);
        let mut shown = HashMap::<_, Vec<_>>::new();
        for method in symbols.method_refs().filter(|method| calls[method.index()].dispatched) {
            let MethodName { class, name, proto } = symbols.method(method);
            // What the program's own class does with the call is known, and shows nothing of other classes.
            let is_class = |id: ClassId| !program.classes[id.index()].access.has(Access::INTERFACE);
            if program.class_of(class).is_some_and(is_class) && !program.resolve_method(method).library {
                continue;
            }
            for candidate in method_candidates(&index, method) {
                let Candidate { rule, class: named } = candidate;
                let is_wildcard = !index.names_one_class(rule) || !index.spells(rule, name);
                let can_spread = !rules[rule].says.only_grants() && !index.pattern(rule).class().is_any();
                if named == Class::Mentioned(class) && is_wildcard && can_spread {
                    shown.entry((name, proto)).or_default().push(candidate);
                }
            }
        }
        Self { index, is_app, program, calls, shown }
    }

    /// The rules that may be about `method`, for the two functions below.
    pub fn claims(&self, method: MethodRef) -> Vec<Claim> {
        let MethodName { name, proto, .. } = self.program.symbols.method(method);
        let claim = |Candidate { rule, class }, shown| {
            let spelled = self.index.spells(rule, name);
            Claim { rule, class, spelled, named: spelled || shown }
        };
        let shown = self.shown.get(&(name, proto)).into_iter().flatten();
        let found = method_candidates(&self.index, method).into_iter();
        found
            .map(|candidate| claim(candidate, false))
            .chain(shown.map(|&candidate| claim(candidate, true)))
            .collect()
    }

    /// The rules about a call to `method` that leaves the program.
    pub fn of_call(&self, method: MethodRef, claims: &[Claim], dispatched: bool) -> Matches {
        let program = self.program;
        let MethodName { class, name, .. } = program.symbols.method(method);
        let inheritable = !program.symbols.string(name).starts_with('<');
        let heirs = OnceCell::new();
        decide(claims, |claim| {
            if claim.class == Class::Mentioned(class) {
                return Some(Fit::Certain);
            }
            let inherited = match self.index.is_below(class, claim.class) {
                _ if !inheritable => return None,
                Answer::Yes => self.inherited_from_above(class, name, claim),
                Answer::Maybe if self.predates(class, claim.rule) => None,
                Answer::Maybe => (claim.named && self.may_be_above(claim.class)).then_some(Fit::Possible),
                Answer::No => None,
            };
            if inherited.is_some() || !dispatched {
                return inherited;
            }
            let leaves = |class| program.dispatch(class, method).library;
            let is_object = self.is_object(Class::Mentioned(class));
            let lands_there = match self.index.is_above(class, claim.class) {
                Answer::Yes => claim.named || (self.index.names_one_class(claim.rule) && !is_object),
                // An app brings its libraries, so no unknown class lies behind the platform's types.
                Answer::Maybe => {
                    claim.named && !(self.is_app && program.is_platform(class)) && !program.is_app()
                }
                // A class of the program can implement the method with one that it inherits from there.
                Answer::No => {
                    let heirs = || heirs.get_or_init(|| self.heirs(class, leaves));
                    return (claim.named && self.any_below(heirs(), claim.class, false))
                        .then_some(Fit::Possible);
                }
            };
            (lands_there && self.program_class(claim.class).is_none_or(leaves)).then_some(Fit::Possible)
        })
    }

    /// How a rule on a known supertype of `class` fits a library method called on `class`.
    fn inherited_from_above(&self, class: TypeId, name: StrId, claim: Claim) -> Option<Fit> {
        if self.is_object(claim.class) && !self.is_object_method(name) {
            return None;
        }
        // The library's methods are not listed, so a wildcard cannot tell those of the rule's class
        // from those that a library subclass adds.
        let own = self.program.class_of(class);
        let library = own.map(|own| Class::Mentioned(self.program.library_superclass(own)));
        if claim.spelled || library == Some(claim.class) || self.program_class(claim.class).is_some() {
            return Some(Fit::Certain);
        }
        (claim.named || own.is_some() || self.index.names_one_class(claim.rule)).then_some(Fit::Possible)
    }

    /// The rules about a method of the program.
    pub fn of_method(&self, id: MethodId, claims: &[Claim]) -> Matches {
        let program = self.program;
        let method = &program.methods[id.index()];
        let MethodName { class, name, proto } = program.symbols.method(method.reference);
        let inheritable =
            !program.symbols.string(name).starts_with('<') && !method.access.has(Access::PRIVATE);
        let is_virtual = !method.access.has(Access::STATIC);
        let is_visible = method.access.has(Access::PUBLIC) || method.access.has(Access::PROTECTED);
        let inherits_it =
            |heir: ClassId| self.declaration(program.classes[heir.index()].ty, name, proto) == Some(id);
        let heirs = OnceCell::new();
        decide(claims, |claim| {
            if claim.class == Class::Mentioned(class) {
                return Some(Fit::Certain);
            }
            let one_class = self.index.names_one_class(claim.rule);
            let grants = self.index.rules[claim.rule].says.only_grants();
            match self.index.is_below(class, claim.class) {
                _ if !inheritable => None,
                // Trust in a package does not pass to the classes outside it that extend it.
                Answer::Yes if is_virtual && (one_class || !grants) => self.overriding(id, claim),
                Answer::Yes => None,
                _ if self.index.is_above(class, claim.class) == Answer::Yes => {
                    let covered = claim.spelled || (one_class && !grants);
                    (covered && self.program_class(claim.class).is_some_and(inherits_it))
                        .then_some(Fit::Certain)
                }
                // It can implement the rule's method here, or in a subclass that inherits it.
                _ if is_virtual && is_visible && claim.named => {
                    let heirs = heirs.get_or_init(|| self.heirs(class, inherits_it));
                    self.any_below(heirs, claim.class, self.may_be_above(claim.class))
                        .then_some(Fit::Possible)
                }
                _ => None,
            }
        })
    }

    /// How a rule on a known supertype of its class fits the virtual method `id`.
    fn overriding(&self, id: MethodId, claim: Claim) -> Option<Fit> {
        let program = self.program;
        let method = &program.methods[id.index()];
        let MethodName { name, proto, .. } = program.symbols.method(method.reference);
        let Class::Mentioned(above) = claim.class else { return None };
        if self.declaration(above, name, proto).is_some() {
            return Some(Fit::Certain);
        }
        let is_library = |ty| program.class_of(ty).is_none() && !self.is_object(Class::Mentioned(ty));
        if !self.is_object_method(name) && !self.index.supertypes(above).iter().copied().any(is_library) {
            return None;
        }
        if claim.spelled && program.class_of(above).is_none() {
            return Some(Fit::Certain);
        }
        let overrides = program.overrides(method.class);
        let fit = if claim.spelled { Fit::Certain } else { Fit::Possible };
        (claim.named || overrides.binary_search(&id).is_ok()).then_some(fit)
    }

    /// The program's method that `ty` declares or inherits.
    fn declaration(&self, ty: TypeId, name: StrId, proto: ProtoId) -> Option<MethodId> {
        let program = self.program;
        let classes = self.index.supertypes(ty).iter().filter_map(|&ty| program.class_of(ty));
        let mut declared = classes.filter_map(|class| program.declared_method(class, name, proto));
        declared.find(|id| !program.methods[id.index()].access.has(Access::PRIVATE))
    }

    /// The program's known subtypes of `ty` that are `wanted`.
    fn heirs(&self, ty: TypeId, wanted: impl Fn(ClassId) -> bool) -> Vec<TypeId> {
        let program = self.program;
        let typed =
            program.subclasses(ty).into_iter().map(|class| (class, program.classes[class.index()].ty));
        let known =
            typed.filter(|&(class, heir)| program.is_subtype(heir, ty) == Answer::Yes && wanted(class));
        known.map(|(_, heir)| heir).collect()
    }

    /// Whether the class may be among the unknown ancestors of another. An app has no classes but its own and the platform's.
    fn may_be_above(&self, class: Class) -> bool {
        !self.program.is_app() || self.index.is_platform(class)
    }

    /// Whether the rule is about a class of Android's, and `class` is Java's or Apache's, which extend none of those.
    fn predates(&self, class: TypeId, rule: usize) -> bool {
        let name = self.program.symbols.descriptor(class);
        self.index.pattern(rule).class().0.starts_with("Landroid/")
            && self.program.class_of(class).is_none()
            && ["Ljava/", "Ljavax/", "Lorg/apache/http/"].iter().any(|package| name.starts_with(package))
    }

    fn any_below(&self, types: &[TypeId], class: Class, or_maybe: bool) -> bool {
        let mut answers = types.iter().map(|&ty| self.index.is_below(ty, class));
        answers.any(|answer| answer == Answer::Yes || (or_maybe && answer == Answer::Maybe))
    }

    fn program_class(&self, class: Class) -> Option<ClassId> {
        if let Class::Mentioned(ty) = class { self.program.class_of(ty) } else { None }
    }

    fn is_object(&self, class: Class) -> bool {
        matches!(class, Class::Mentioned(ty) if self.program.symbols.descriptor(ty) == OBJECT)
    }

    fn is_object_method(&self, name: StrId) -> bool {
        OBJECT_METHODS.contains(&self.program.symbols.string(name))
    }
}

/// The best `fit` of each rule among `claims`.
fn decide(claims: &[Claim], fit: impl Fn(Claim) -> Option<Fit>) -> Matches {
    let mut matches = Matches::new();
    for &claim in claims {
        if matches.last() != Some(&(claim.rule, Fit::Certain)) {
            matches.extend(fit(claim).map(|fit| (claim.rule, fit)));
        }
    }
    tidy(matches)
}

/// The candidates whose prototype matches too.
pub(super) fn method_candidates<T>(index: &Index<T>, method: MethodRef) -> Vec<Candidate> {
    let symbols = &index.program.symbols;
    let MethodName { class, name, proto } = symbols.method(method);
    let text = OnceCell::new();
    let mut candidates = index.candidates(class, name);
    candidates.retain(|candidate| {
        let glob = index.pattern(candidate.rule).ty();
        glob.is_any() || glob.matches(text.get_or_init(|| symbols.proto_text(proto)))
    });
    candidates
}
