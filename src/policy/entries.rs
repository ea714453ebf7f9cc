//! What a policy says about a method or a field.

use std::ops::Range;
use std::sync::Arc;

use super::Level;
use super::pattern::Glob;

/// Where a policy entry was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The path as given, or the name of a built-in policy.
    pub file: String,
    pub line: u32,
    /// The `kind` of a sink: `network`, `log`.
    pub kind: Option<Arc<str>>,
}

impl Origin {
    pub(super) fn new(file: &str, line: u32) -> Self {
        Self { file: file.to_owned(), line, kind: None }
    }
}

/// What becomes of an exception that escapes an entry point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Uncaught {
    /// It is an output of the run.
    #[default]
    Observed,
    /// The run has crashed and is not observed, like one that never ends.
    Terminates,
}

/// The paper's extended level `k[kc]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extended {
    /// The level of the value or reference.
    pub level: Level,
    /// The levels of an array's elements, outermost first: `L[M[H]]` has `[M, H]`.
    pub contents: Vec<Level>,
}

/// A signature `k_a -k_h-> k_r`. What it leaves out is inferred.
#[derive(Clone, Debug)]
pub struct Signature {
    pub receiver: Option<Extended>,
    /// One level for each declared parameter.
    pub args: Option<Vec<Extended>>,
    pub heap: Option<Level>,
    pub returns: Option<Extended>,
    /// Levels for exception classes, by descriptor, each covering its subclasses.
    pub throws: Vec<(String, Level)>,
    /// The level of every other exception.
    pub throws_default: Option<Level>,
    pub origin: Origin,
}

/// The part of a call that a source or a sink is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Receiver,
    /// A declared parameter, counted from 0.
    Argument(u8),
    /// The receiver and every parameter.
    Arguments,
    Result,
    Exception,
    /// The parameters of the callbacks that a call of the library runs. Only for a source.
    Callbacks,
}

/// A source or a sink on a method.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub port: Port,
    pub level: Level,
    pub condition: Option<Arc<Condition>>,
    pub origin: Origin,
}

/// What must hold of an operand for a source or a sink to apply to a call of the library.
#[derive(Clone, Debug)]
pub struct Condition {
    pub operand: Port,
    /// Only the parameters of this class count.
    pub class: Option<String>,
    pub test: Test,
}

/// A question about an operand.
#[derive(Clone, Debug)]
pub enum Test {
    /// The method is the program's override, not the library's own.
    Overridden,
    /// It may be an object with this mark.
    Marked(String),
    /// It may be an object without it.
    Unmarked(String),
    /// It may be made from one of these.
    From(Constants),
}

/// Patterns for strings, and for static fields of the library as in `La/B;->X`. One that starts with `!` excludes.
#[derive(Clone, Debug)]
pub struct Constants(pub(super) Vec<String>);

impl Constants {
    /// Whether one of them is a whole number, which a number in an operand is compared with.
    pub fn has_numbers(&self) -> bool {
        self.0.iter().any(|pattern| pattern.parse::<i64>().is_ok())
    }

    /// Whether the string, or the name of the field, is one of them.
    pub fn include(&self, text: &str) -> bool {
        let excluded = || self.0.iter().filter_map(|pattern| pattern.strip_prefix('!'));
        self.0.iter().any(|pattern| Glob(pattern).matches(text))
            && !excluded().any(|pattern| Glob(pattern).matches(text))
    }
}

/// A level, and the entry that gave it.
#[derive(Clone, Debug)]
pub struct Declared<T = Level> {
    pub level: T,
    pub origin: Origin,
}

/// Every entry that applies to one method.
#[derive(Clone, Debug, Default)]
pub struct MethodEntries {
    /// The paper's `Policies(m)`: the body must have each, and a call must fit one.
    pub signatures: Vec<Signature>,
    pub sources: Vec<Endpoint>,
    pub sinks: Vec<Endpoint>,
    /// The level its result and its exceptions are taken to have, whatever they depend on.
    pub declassified: Option<Declared>,
    /// What cannot be analysed in it, or in a call to it, is an assumption instead of a gap.
    pub trusted: Option<Origin>,
    /// What it gives to sinks is an assumption instead of a violation.
    pub trusted_sinks: Option<Origin>,
}

/// Every entry that applies to one field.
#[derive(Clone, Debug, Default)]
pub struct FieldEntries {
    /// The paper's `ft(f)`.
    pub declared: Option<Declared<Extended>>,
    /// A read gives at least these levels.
    pub sources: Vec<Declared>,
    /// A write must be at most these levels.
    pub sinks: Vec<Declared>,
}

/// The declared level of the receiver, if there is one, and of each parameter, and then None for ever.
pub fn declared_levels(
    has_receiver: bool,
    signature: Option<&Signature>,
) -> impl Iterator<Item = Option<&Extended>> {
    let receiver = has_receiver.then(|| signature.and_then(|signature| signature.receiver.as_ref()));
    let arguments = signature.into_iter().flat_map(|signature| &signature.args).flatten();
    receiver.into_iter().chain(arguments.map(Some)).chain(std::iter::repeat(None))
}

/// Whether the policy says enough about a method that cannot be analysed for a call to it not to be a gap.
pub fn vouches_for(entries: &MethodEntries) -> bool {
    entries.trusted.is_some() || entries.declassified.is_some() || !entries.signatures.is_empty()
}

/// The operands of a call that a port names.
pub fn operands_at(port: Port, has_receiver: bool, count: usize) -> Range<usize> {
    let first = usize::from(has_receiver);
    let named = match port {
        Port::Receiver => 0..first,
        Port::Argument(index) => first + usize::from(index)..first + usize::from(index) + 1,
        Port::Arguments => 0..count,
        Port::Result | Port::Exception | Port::Callbacks => 0..0,
    };
    named.start.min(count)..named.end.min(count)
}
