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
}

impl<T> Rule<T> {
    pub fn new(pattern: &Pattern, says: T, origin: &Origin) -> Self {
        Self { pattern: pattern.clone(), says, origin: origin.clone() }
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
    pub library: Library,
}
