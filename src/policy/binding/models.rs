//! Chooses the model of a library method.

use std::cell::OnceCell;
use std::sync::OnceLock;

use super::Outcome;
use super::index::Index;
use super::matching::method_candidates;
use crate::policy::library::{Library, android, built_in};
use crate::policy::pattern::{Glob, Pattern};
use crate::policy::{Model, Policy, Reflected};
use crate::program::{Access, Answer, Doubt, MethodName, MethodRef, Program, StrId, TypeId};

/// Models name this class for a method of any array.
const ANY_ARRAY: &str = "[Ljava/lang/Object;";

#[derive(Debug)]
pub(super) struct Models<'a> {
    program: &'a Program,
    /// The policy's own, and then those that are built in.
    libraries: Vec<&'a Library>,
    pub is_app: bool,
    stateless: Vec<TypeId>,
    outputs: Vec<TypeId>,
    transient: Vec<TypeId>,
    /// By type.
    is_stateless: Vec<OnceLock<bool>>,
    is_output: Vec<OnceLock<bool>>,
    is_transient: Vec<OnceLock<bool>>,
    /// By method: its model on the class that it names.
    named: Vec<OnceLock<Option<&'a Model>>>,
    /// By type: the models written for it, the best first.
    choices: Vec<OnceLock<Vec<Choice<'a>>>>,
    /// By type: those of itself and its supertypes that have any, the nearest first.
    owners: Vec<OnceLock<Vec<TypeId>>>,
    /// By type.
    pub immutable: Vec<bool>,
}

#[derive(Debug)]
struct Choice<'a> {
    /// The name, unless the pattern's has a wildcard.
    name: Option<StrId>,
    pattern: &'a Pattern,
    model: &'a Model,
    /// It is built in and `platform_only`.
    needs_platform_code: bool,
}

impl<'a> Models<'a> {
    pub fn new(program: &'a Program, policy: &'a Policy, outcome: &mut Outcome) -> Self {
        let (symbols, user) = (&program.symbols, &policy.rules.library);
        let is_app = super::is_app(program, policy);
        let libraries: Vec<&Library> =
            [user].into_iter().chain(is_app.then(android)).chain([built_in()]).collect();
        let listed = |list: fn(&Library) -> &[String]| {
            libraries
                .iter()
                .flat_map(|library| list(library))
                .filter_map(|class| symbols.find_type(class))
                .collect()
        };
        let (stateless, outputs) = (listed(|library| &library.stateless), listed(|library| &library.outputs));
        let transient = listed(|library| &library.transient);
        let mut immutable = vec![false; symbols.types().len()];
        for (class, _) in libraries.iter().flat_map(|library| &library.immutable) {
            // The fields of a class that the program defines are in plain view.
            if let Some(ty) = symbols.find_type(class).filter(|&ty| program.class_of(ty).is_none()) {
                immutable[ty.index()] = true;
            }
        }
        if !user.rules().is_empty() {
            let index =
                Index::new(program, user.rules(), || symbols.method_refs().map(|id| symbols.method(id).name));
            for method in symbols.method_refs() {
                let class = symbols.method(method).class;
                let any_array =
                    symbols.find_type(ANY_ARRAY).filter(|_| program.element_type(class).is_some());
                for candidate in method_candidates(&index, method) {
                    let related =
                        |ty| [index.is_below(ty, candidate.class), index.is_above(ty, candidate.class)];
                    let applies = related(any_array.unwrap_or(class)).contains(&Answer::Yes)
                        || related(class).contains(&Answer::Yes);
                    outcome.models[candidate.rule].record(Ok(applies));
                }
            }
        }
        let (choices, owners) = symbols.types().map(|_| (OnceLock::new(), OnceLock::new())).unzip();
        let [is_stateless, is_output, is_transient] =
            [(); 3].map(|()| symbols.types().map(|_| OnceLock::new()).collect());
        Self {
            program,
            is_app,
            is_stateless,
            is_output,
            is_transient,
            named: symbols.method_refs().map(|_| OnceLock::new()).collect(),
            libraries,
            stateless,
            outputs,
            transient,
            choices,
            owners,
            immutable,
        }
    }

    pub fn find(&self, class: TypeId, method: MethodRef) -> Option<&'a Model> {
        if class == self.program.symbols.method(method).class {
            *self.named[method.index()].get_or_init(|| self.search(class, method))
        } else {
            self.search(class, method)
        }
    }

    fn search(&self, class: TypeId, method: MethodRef) -> Option<&'a Model> {
        let symbols = &self.program.symbols;
        let MethodName { name, proto, .. } = symbols.method(method);
        let (text, proto_text) = (symbols.string(name), OnceCell::new());
        // No class can change these, so a wildcard on a class is not about them.
        let is_fixed = matches!(text, "getClass" | "notifyAll" | "wait")
            || text == "notify" && symbols.proto(proto).parameters.is_empty();
        let fits = |Choice { name: exact, pattern, .. }: &Choice| {
            exact.map_or_else(|| !is_fixed && pattern.name().matches(text), |exact| exact == name)
                && (pattern.ty().is_any()
                    || pattern.ty().matches(proto_text.get_or_init(|| symbols.proto_text(proto))))
        };
        let owners = if text.starts_with('<') { std::slice::from_ref(&class) } else { self.owners(class) };
        let search = |fallback: bool| {
            owners.iter().find_map(|&owner| {
                let holds =
                    |choice: &&Choice| !choice.needs_platform_code || self.runs_platform_code(class, owner);
                self.choices(owner)
                    .iter()
                    .filter(|choice| choice.model.fallback == fallback && fits(choice))
                    .find(holds)
                    .map(|choice| choice.model)
            })
        };
        search(false).or_else(|| search(true))
    }

    /// The gap that stands for such code.
    pub fn of_doubt(&self, doubt: Doubt) -> Option<&'a Model> {
        built_in()
            .on_class(Doubt::CLASS)
            .find(|(pattern, _)| pattern.name().0 == doubt.method())
            .map(|(_, model)| model)
    }

    /// How the first library that lists such a member describes it.
    pub fn reflected(&self, is_member: impl Fn(&Pattern) -> bool) -> Reflected {
        match self.libraries.iter().find(|library| library.reflected.iter().any(&is_member)) {
            Some(&library) if self.is_app && std::ptr::eq(library, android()) => Reflected::Framework,
            Some(_) => Reflected::UnknownCode,
            None => Reflected::Unknown,
        }
    }

    pub fn is_stateless(&self, class: TypeId) -> bool {
        *self.is_stateless[class.index()].get_or_init(|| {
            let mut patterns = self.libraries.iter().flat_map(|library| &library.stateless);
            let descriptor = self.program.symbols.descriptor(class);
            self.is_below(class, &self.stateless) || patterns.any(|pattern| Glob(pattern).matches(descriptor))
        })
    }

    pub fn is_output(&self, class: TypeId) -> bool {
        *self.is_output[class.index()].get_or_init(|| self.is_below(class, &self.outputs))
    }

    pub fn is_transient(&self, class: TypeId) -> bool {
        *self.is_transient[class.index()].get_or_init(|| {
            let holds_numbers =
                self.program.element_type(class).is_some_and(|ty| !self.program.symbols.is_reference(ty));
            holds_numbers || self.is_output(class) || self.is_below(class, &self.transient)
        })
    }

    fn is_below(&self, class: TypeId, listed: &[TypeId]) -> bool {
        listed.iter().any(|&above| self.program.is_subtype(class, above) == Answer::Yes)
    }

    pub fn is_framework(&self, class: TypeId) -> bool {
        let descriptor = self.program.symbols.descriptor(class);
        let mut packages = self.libraries.iter().flat_map(|library| &library.frameworks);
        descriptor.starts_with('[') || packages.any(|package| descriptor.starts_with(package))
    }

    fn owners(&self, class: TypeId) -> &[TypeId] {
        self.owners[class.index()].get_or_init(|| {
            let mut types = self.program.supertypes(class);
            if self.program.element_type(class).is_some() {
                types.splice(1..1, self.program.symbols.find_type(ANY_ARRAY));
            }
            types.retain(|&ty| !self.choices(ty).is_empty());
            types
        })
    }

    fn choices(&self, ty: TypeId) -> &[Choice<'a>] {
        let symbols = &self.program.symbols;
        self.choices[ty.index()].get_or_init(|| {
            let mut choices = Vec::new();
            for (position, library) in self.libraries.iter().enumerate() {
                for (pattern, model) in library.on_class(symbols.descriptor(ty)) {
                    let name = match pattern.name().exact().map(|name| symbols.find_string(name)) {
                        Some(None) => continue,
                        name => name.flatten(),
                    };
                    let needs_platform_code = position > 0 && model.platform_only;
                    choices.push(Choice { name, pattern, model, needs_platform_code });
                }
            }
            choices
        })
    }

    /// Whether what `class` inherits from `ty` cannot have been overridden by an unknown ancestor.
    fn runs_platform_code(&self, class: TypeId, ty: TypeId) -> bool {
        let program = self.program;
        // A superclass's method wins over any that an unknown interface has.
        let through_superclass = program.class_of(class).is_some_and(|own| {
            let library = program.library_superclass(own);
            !program.classes[own.index()].access.has(Access::INTERFACE)
                && program.is_platform(library)
                && program.is_subtype(library, ty) == Answer::Yes
        });
        !program.has_unknown_ancestor(class) || ty == class || through_superclass
    }
}
