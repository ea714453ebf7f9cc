//! Finds the few rules that may be about a member, so that no member is compared with every rule.

use std::cell::OnceCell;

use hashbrown::HashMap;

use crate::policy::pattern::Pattern;
use crate::policy::rules::Rule;
use crate::program::{Access, Answer, Builder, Program, StrId, TypeId};

pub(super) const OBJECT: &str = "Ljava/lang/Object;";

/// A class that a rule names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Mentioned(TypeId),
    /// One that the program never mentions, as an index into [`Index::absent`].
    Absent(usize),
}

/// A rule, and one of the classes that it names.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub rule: usize,
    pub class: Class,
}

/// What is known of a class that the program never mentions.
struct Absent {
    is_platform: bool,
    is_final: bool,
    /// Those of its known supertypes that the program does mention.
    supertypes: Vec<TypeId>,
}

/// Rules by the names and the classes that they can match.
pub(super) struct Index<'a, T> {
    pub program: &'a Program,
    pub rules: &'a [Rule<T>],
    /// By rule: its class, unless that has a wildcard.
    classes: Vec<Option<Class>>,
    /// By rule: the name that it gives in full, if the program has it.
    spelled: Vec<Option<StrId>>,
    absent: Vec<Absent>,
    by_name: HashMap<StrId, Vec<usize>>,
    /// The rules about constructors or with a wildcard in the name, by their classes.
    by_class: HashMap<TypeId, Vec<usize>>,
    /// Those of the latter that name one class, by its supertypes.
    by_supertype: HashMap<TypeId, Vec<usize>>,
    /// By type: the rules of the last two tables that concern it.
    related: Vec<OnceCell<Vec<Candidate>>>,
    /// By type.
    supertypes: Vec<OnceCell<Vec<TypeId>>>,
}

impl<'a, T> Index<'a, T> {
    /// `names` are those of all the members that will be asked about.
    pub fn new<I: Iterator<Item = StrId>>(
        program: &'a Program,
        rules: &'a [Rule<T>],
        names: impl Fn() -> I,
    ) -> Self {
        let (classes, absent) = place_classes(program, rules);
        let symbols = &program.symbols;
        let mut index = Self {
            program,
            rules,
            classes,
            spelled: rules.iter().map(|rule| symbols.find_string(rule.pattern.name().spelled()?)).collect(),
            absent,
            by_name: HashMap::new(),
            by_class: HashMap::new(),
            by_supertype: HashMap::new(),
            related: vec![OnceCell::new(); symbols.types().len()],
            supertypes: vec![OnceCell::new(); symbols.types().len()],
        };

        let (sorted_names, sorted_types) = (OnceCell::new(), OnceCell::new());
        for (rule, Rule { pattern, .. }) in rules.iter().enumerate() {
            let name = pattern.name();
            // Every class has a constructor, and none inherits one.
            if let Some(class) = index.classes[rule].filter(|_| name.prefix().starts_with('<')) {
                if let Class::Mentioned(ty) = class {
                    index.by_class.entry(ty).or_default().push(rule);
                }
                continue;
            }
            if let Some(spelled) = index.spelled[rule] {
                index.by_name.entry(spelled).or_default().push(rule);
            }
            match index.classes[rule] {
                _ if name.exact().is_some() => {}
                Some(class) => index.add_by_class(rule, class),
                None if name.prefix().is_empty() => {
                    let types =
                        sorted_types.get_or_init(|| sorted(symbols.types(), |ty| symbols.descriptor(ty)));
                    for &(text, ty) in starting_with(types, pattern.class().prefix()) {
                        if pattern.class().matches(text) {
                            index.by_class.entry(ty).or_default().push(rule);
                        }
                    }
                }
                None => {
                    let names = sorted_names.get_or_init(|| sorted(names(), |name| symbols.string(name)));
                    for &(_, name) in starting_with(names, name.prefix()) {
                        index.by_name.entry(name).or_default().push(rule);
                    }
                }
            }
        }
        index
    }

    fn add_by_class(&mut self, rule: usize, class: Class) {
        let supertypes = match class {
            Class::Mentioned(ty) => {
                self.by_class.entry(ty).or_default().push(rule);
                self.program.supertypes(ty).into_iter().skip(1).collect()
            }
            Class::Absent(absent) => self.absent[absent].supertypes.clone(),
        };
        for ty in supertypes {
            self.by_supertype.entry(ty).or_default().push(rule);
        }
    }

    pub fn pattern(&self, rule: usize) -> &'a Pattern {
        &self.rules[rule].pattern
    }

    pub fn supertypes(&self, ty: TypeId) -> &[TypeId] {
        self.supertypes[ty.index()].get_or_init(|| self.program.supertypes(ty))
    }

    /// The rules that match `name` and may concern `class`: those that spell the name out, and those on
    /// a class that is known to be above or below it. A rule may come more than once.
    pub fn candidates(&self, class: TypeId, name: StrId) -> Vec<Candidate> {
        let symbols = &self.program.symbols;
        let mut found = Vec::new();
        let supertypes = || self.supertypes(class).iter().copied();
        for &rule in self.by_name.get(&name).into_iter().flatten() {
            match self.classes[rule] {
                Some(class) => found.push(Candidate { rule, class }),
                None if self.pattern(rule).class().is_any() => {
                    found.push(Candidate { rule, class: Class::Mentioned(class) });
                }
                None => found.extend(
                    supertypes()
                        .filter(|&ty| self.pattern(rule).class().matches(symbols.descriptor(ty)))
                        .map(|ty| Candidate { rule, class: Class::Mentioned(ty) }),
                ),
            }
        }
        if !self.by_class.is_empty() || !self.by_supertype.is_empty() {
            found.extend(self.related[class.index()].get_or_init(|| {
                let above = supertypes().flat_map(|ty| {
                    let rules = self.by_class.get(&ty).into_iter().flatten();
                    rules.map(move |&rule| Candidate { rule, class: Class::Mentioned(ty) })
                });
                let below = self.by_supertype.get(&class).into_iter().flatten();
                above
                    .chain(below.filter_map(|&rule| Some(Candidate { rule, class: self.classes[rule]? })))
                    .collect()
            }));
        }
        let text = symbols.string(name);
        found.retain(|&Candidate { rule, .. }| {
            self.spells(rule, name) || self.pattern(rule).name().matches(text)
        });
        found
    }

    /// Whether the rule gives `name` in full.
    pub fn spells(&self, rule: usize, name: StrId) -> bool {
        self.spelled[rule] == Some(name)
    }

    /// Whether the rule names one class.
    pub fn names_one_class(&self, rule: usize) -> bool {
        self.classes[rule].is_some()
    }

    pub fn is_platform(&self, class: Class) -> bool {
        match class {
            Class::Mentioned(class) => self.program.is_platform(class),
            Class::Absent(absent) => self.absent[absent].is_platform,
        }
    }

    /// Whether `ty` is a subtype of `class`.
    pub fn is_below(&self, ty: TypeId, class: Class) -> Answer {
        match class {
            Class::Mentioned(class) => self.program.is_subtype(ty, class),
            Class::Absent(absent) => {
                maybe(self.program.has_unknown_ancestor(ty) && !self.absent[absent].is_final)
            }
        }
    }

    /// Whether `ty` is a supertype of `class`.
    pub fn is_above(&self, ty: TypeId, class: Class) -> Answer {
        let program = self.program;
        let (known, is_unknown) = match class {
            Class::Mentioned(class) => {
                let is_library = program.class_of(class).is_none();
                (program.is_subtype(class, ty), is_library && program.has_unknown_ancestor(class))
            }
            Class::Absent(absent) => {
                let Absent { is_platform, supertypes, .. } = &self.absent[absent];
                (if supertypes.contains(&ty) { Answer::Yes } else { Answer::No }, !is_platform)
            }
        };
        if known != Answer::No || !is_unknown {
            return known;
        }
        // The program may carry an interface whose implementation it leaves to the library.
        maybe(match program.class_of(ty) {
            Some(class) => program.classes[class.index()].access.has(Access::INTERFACE),
            None => program.symbols.descriptor(ty).starts_with('L') && !program.is_final(ty),
        })
    }
}

fn maybe(possible: bool) -> Answer {
    if possible { Answer::Maybe } else { Answer::No }
}

/// The one class of each rule that has one, and what is known of those that the program lacks.
fn place_classes<T>(program: &Program, rules: &[Rule<T>]) -> (Vec<Option<Class>>, Vec<Absent>) {
    let mut descriptors = Vec::new();
    let mut place = |descriptor| match program.symbols.find_type(descriptor) {
        Some(ty) => Class::Mentioned(ty),
        None => {
            descriptors.push(descriptor);
            Class::Absent(descriptors.len() - 1)
        }
    };
    let classes = rules.iter().map(|rule| rule.pattern.class().exact().map(&mut place)).collect();
    if descriptors.is_empty() {
        return (classes, Vec::new());
    }
    // A call to `OutputStream.write` can land in a `FileOutputStream` that the program never names.
    let (library, types) = library_of(&descriptors);
    let describe = |ty| {
        let supertypes = library.supertypes(ty).into_iter();
        Absent {
            is_platform: !library.has_unknown_ancestor(ty),
            is_final: library.is_final(ty),
            supertypes: supertypes
                .filter_map(|ty| program.symbols.find_type(library.symbols.descriptor(ty)))
                .collect(),
        }
    };
    (classes, types.into_iter().map(describe).collect())
}

/// A program without classes, in which the hierarchy places just these library types.
pub(in crate::policy) fn library_of(descriptors: &[&str]) -> (Program, Vec<TypeId>) {
    let mut builder = Builder::default();
    let types = descriptors.iter().map(|descriptor| builder.symbols.intern_type(descriptor)).collect();
    (builder.finish().expect("without classes there is no inheritance loop"), types)
}

fn sorted<'s, I: Copy + Ord>(ids: impl Iterator<Item = I>, text: impl Fn(I) -> &'s str) -> Vec<(&'s str, I)> {
    let mut ids: Vec<I> = ids.collect();
    ids.sort_unstable();
    ids.dedup();
    let mut list: Vec<_> = ids.into_iter().map(|id| (text(id), id)).collect();
    list.sort_unstable();
    list
}

fn starting_with<'l, 's, I>(sorted: &'l [(&'s str, I)], prefix: &str) -> &'l [(&'s str, I)] {
    let rest = &sorted[sorted.partition_point(|(text, _)| *text < prefix)..];
    &rest[..rest.partition_point(|(text, _)| text.starts_with(prefix))]
}
