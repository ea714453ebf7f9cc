//! A policy's entries as they are written, before they meet a program.

use super::library::Library;
use super::pattern::Pattern;
use super::{Extended, Level, Origin, Port, Signature};

/// What an entry says about whatever one of its patterns matches.
#[derive(Clone, Debug)]
pub(super) struct Rule<T> {
    pub pattern: Pattern,
    pub says: T,
    /// Where the pattern is.
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) enum OnMethod {
    Signature(Signature),
    Source(Vec<Port>, Level),
    Sink(Vec<Port>, Level),
    Declassify(Level),
    Trusted,
}

impl OnMethod {
    /// Whether it forbids nothing, so that nothing is left of it where it may not apply.
    pub fn only_grants(&self) -> bool {
        matches!(self, Self::Declassify(_) | Self::Trusted)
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
