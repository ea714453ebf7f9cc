//! Sets of models, and the one that is built in.

use std::cmp::Reverse;
use std::sync::LazyLock;

use hashbrown::HashMap;

use super::pattern::Pattern;
use super::rules::Rule;
use super::{Model, Origin};
use crate::program::digest::Digest;
use crate::program::platform;

macro_rules! topics {
    ($folder:literal: $($topic:literal),* $(,)?) => {
        [$((
            concat!($folder, "/", $topic, ".toml"),
            include_str!(concat!("../../policies/", $folder, "/", $topic, ".toml")),
        )),*]
    };
}

/// The names and texts of the built-in files.
const FILES: &[(&str, &str)] = &topics!["models":
    "arrays",
    "collections",
    "exceptions",
    "functions",
    "guava",
    "json",
    "kotlin",
    "maps",
    "numbers",
    "object",
    "pipelines",
    "reflection",
    "streams",
    "strings",
    "system",
    "threads",
];

const GAP_FILES: &[(&str, &str)] = &topics!["platform": "gaps"];

const ANDROID_FILES: &[(&str, &str)] =
    &topics!["android": "framework", "components", "views", "data", "tasks", "reflected"];

/// The digest of all that is built in about library code.
pub(super) fn digest() -> &'static Digest {
    static DIGEST: LazyLock<Digest> = LazyLock::new(|| {
        let mut digest = Digest::default();
        let models = FILES.iter().chain(GAP_FILES).chain(ANDROID_FILES).map(|&(_, text)| text);
        models
            .chain([platform::JAVA, platform::ANDROID, platform::DELIVERIES, super::census::TEXT])
            .for_each(|text| digest.add(text.as_bytes()));
        digest
    });
    &DIGEST
}

/// The models that every policy has. They are read once, when first needed.
pub(super) fn built_in() -> &'static Library {
    static LIBRARY: LazyLock<Library> = LazyLock::new(|| read(&[FILES, GAP_FILES].concat()));
    &LIBRARY
}

/// The models for apps. Each is one of the framework's.
pub(super) fn android() -> &'static Library {
    static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
        let mut library = read(ANDROID_FILES);
        library.models.iter_mut().for_each(give_to_framework);
        library
    });
    &LIBRARY
}

fn give_to_framework(model: &mut Model) {
    model.framework = true;
    model.steps.iter_mut().chain(model.chained.as_deref_mut()).for_each(give_to_framework);
}

fn read(files: &[(&str, &str)]) -> Library {
    super::load::merge(files.iter().copied(), false).expect("a test reads the built-in models").rules.library
}

/// What some files say about library code.
#[derive(Clone, Debug, Default)]
pub(super) struct Library {
    /// Class descriptors.
    pub immutable: Vec<(String, Origin)>,
    pub stateless: Vec<String>,
    pub outputs: Vec<String>,
    pub transient: Vec<String>,
    /// The members that reflection may use.
    pub reflected: Vec<Pattern>,
    /// How the descriptors of the frameworks' classes start.
    pub frameworks: Vec<String>,
    pub models: Vec<Model>,
    /// Each says an index into `models`.
    rules: Vec<Rule<usize>>,
    by_class: HashMap<String, Vec<usize>>,
    /// The rules whose class has a wildcard.
    by_wildcard: Vec<usize>,
}

impl Library {
    /// Adds the model of the methods that `patterns` name.
    pub fn add(&mut self, patterns: Vec<Rule<()>>, model: Model) {
        for Rule { pattern, origin, gate, .. } in patterns {
            match pattern.class().exact() {
                Some(class) => self.by_class.entry_ref(class).or_default().push(self.rules.len()),
                None => self.by_wildcard.push(self.rules.len()),
            }
            self.rules.push(Rule { pattern, says: self.models.len(), origin, gate });
        }
        self.models.push(model);
    }

    pub fn rules(&self) -> &[Rule<usize>] {
        &self.rules
    }

    /// The models written for `class` itself: the most specific first, and of equals the last written.
    pub fn on_class(&self, class: &str) -> impl Iterator<Item = (&Pattern, &Model)> {
        let by_wildcard =
            self.by_wildcard.iter().filter(|&&rule| self.rules[rule].pattern.class().matches(class));
        let mut rules: Vec<usize> =
            self.by_class.get(class).into_iter().flatten().chain(by_wildcard).copied().collect();
        rules.sort_by_cached_key(|&rule| Reverse((self.rules[rule].pattern.specificity(), rule)));
        rules.into_iter().map(|rule| (&self.rules[rule].pattern, &self.models[self.rules[rule].says]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::binding::library_of;

    #[test]
    fn the_built_in_files_name_only_classes_that_the_platform_has() {
        let immutable = built_in().immutable.iter().map(|(class, _)| class);
        let java = built_in().by_class.keys().chain(immutable).filter(|class| class.starts_with("Ljava/"));
        let policy = super::super::load::merge([], true).unwrap();
        let endpoints = policy.rules.methods.iter().map(|rule| &rule.pattern);
        let endpoints = endpoints.chain(policy.rules.types.iter().map(|rule| &rule.pattern));
        let endpoints = endpoints.filter_map(|pattern| pattern.class().exact());
        let listed = android()
            .by_class
            .keys()
            .chain(&android().stateless)
            .chain(&android().outputs)
            .chain(&android().transient);
        let of_apps = listed.map(String::as_str).chain(endpoints).filter(|class| {
            let is_unlisted = class.ends_with("/AndroidHttpClient;");
            ["Landroid/", "Ljava"].iter().any(|start| class.starts_with(start))
                && !class.contains('*')
                && !is_unlisted
        });
        let classes: Vec<&str> = java.map(String::as_str).chain(of_apps).collect();
        let (program, types) = library_of(&classes);
        let unknown: Vec<_> = classes.iter().zip(types).filter(|&(_, ty)| !program.is_platform(ty)).collect();
        assert!(!classes.is_empty() && unknown.is_empty(), "{unknown:?}");
    }
}
