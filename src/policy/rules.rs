//! A policy's entries as they are written, before they meet a program.

use std::sync::Arc;

use super::library::Library;
use super::pattern::Pattern;
use super::{Condition, Extended, Level, Origin, Port, Signature};

/// What an entry says about whatever one of its patterns matches.
#[derive(Clone, Debug)]
pub(super) struct Rule<T> {
    pub pattern: Pattern,
    pub says: T,
    /// Where the pattern is.
    pub origin: Origin,
    pub gate: Gate,
}

/// What decides, from the program alone, whether a source or a sink applies.
#[derive(Clone, Debug, Default)]
pub(super) struct Gate {
    /// An app must have one of these permissions, or of these other signs.
    pub needs: Option<Arc<[String]>>,
    pub scope: Scope,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Scope {
    #[default]
    Any,
    /// Calls of the library, and not the program's overrides.
    Called,
    /// Overrides, but for those that only components have which no other app can reach.
    Exported,
}

impl<T> Rule<T> {
    pub fn new(pattern: &Pattern, says: T, origin: &Origin) -> Self {
        Self { pattern: pattern.clone(), says, origin: origin.clone(), gate: Gate::default() }
    }
}

#[derive(Clone, Debug)]
pub(super) enum OnMethod {
    Signature(Signature),
    Source(Vec<Port>, Level, Option<Arc<Condition>>),
    Sink(Vec<Port>, Level, Option<Arc<Condition>>),
    Declassify(Level),
    Trusted { sinks: bool },
}

impl OnMethod {
    /// Whether it forbids nothing, so that nothing is left of it where it may not apply.
    pub fn only_grants(&self) -> bool {
        matches!(self, Self::Declassify(_) | Self::Trusted { .. })
    }
}

impl Extended {
    /// Its own level, then those of its contents.
    pub(super) fn levels(&self) -> impl Iterator<Item = Level> + Clone {
        [self.level].into_iter().chain(self.contents.iter().copied())
    }
}

#[derive(Clone, Debug)]
pub(super) enum OnField {
    Declared(Extended),
    Source(Level),
    Sink(Level),
}

/// The entries of some files.
#[derive(Clone, Debug, Default)]
pub(super) struct Rules {
    pub methods: Vec<Rule<OnMethod>>,
    pub fields: Vec<Rule<OnField>>,
    /// The sources on all that the platform gives of a class.
    pub types: Vec<Rule<Level>>,
    pub library: Library,
}
