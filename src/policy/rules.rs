//! A policy's entries as they are written, before they meet a program.

use super::pattern::Pattern;
use super::{Extended, Level, Model, Origin, Port, Signature};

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
    pub models: Vec<Model>,
    /// Each says an index into `models`.
    pub modelled: Vec<Rule<usize>>,
    /// Class descriptors.
    pub immutable: Vec<(String, Origin)>,
}
