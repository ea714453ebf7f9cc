//! What `check` and `infer` find, as plain data. The field names are those of the JSON output.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Channel, Excerpts};

/// The version of the JSON output.
pub const SCHEMA: u32 = 1;

/// The result of `check`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub schema: u32,
    pub verdict: Verdict,
    /// No source or no sink of the policy matches the program, so nothing could have failed.
    pub vacuous: bool,
    /// Present if the input is an app.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub app: Option<App>,
    /// One for each category and each kind of sink of the policy.
    pub cells: Vec<Cell>,
    /// Traced flows first, then by channel, method and `pc`.
    pub violations: Vec<Violation>,
    /// The few places that the untraced violations come down to, the commonest first.
    pub causes: Vec<Cause>,
    pub gaps: Vec<Gap>,
    pub assumptions: Vec<String>,
    /// Policy entries that match nothing.
    pub warnings: Vec<String>,
    pub stats: Stats,
    /// Empty unless they were asked for.
    #[serde(skip)]
    pub(crate) excerpts: Excerpts,
}

impl Report {
    /// The report on a program whose analysis was stopped. Its one gap is in no method.
    pub(crate) fn unfinished(reason: String) -> Self {
        Self {
            schema: SCHEMA,
            verdict: Verdict::Inconclusive,
            vacuous: false,
            app: None,
            cells: Vec::new(),
            violations: Vec::new(),
            causes: Vec::new(),
            gaps: vec![Gap { location: Location::default(), reason: reason.clone(), accepted: false }],
            assumptions: Vec::new(),
            warnings: vec![reason],
            stats: Stats::default(),
            excerpts: Excerpts::default(),
        }
    }

    /// Why the analysis was stopped, if it was.
    pub(super) fn stopped(&self) -> Option<&str> {
        let [gap] = &self.gaps[..] else { return None };
        (gap.location.method.is_empty() && self.stats.methods == 0).then_some(&gap.reason)
    }
}

/// The app that a report is about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct App {
    pub package: String,
    /// Its own packages: that one, and those of its components.
    pub own: Vec<String>,
    /// Its methods with code, whether or not they are reached.
    pub methods: usize,
}

/// Whether the program is typable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// No flow that the policy forbids, under the assumptions.
    Certified,
    /// A constraint fails.
    Rejected,
    /// Nothing fails, but some reachable code could not be analysed.
    Inconclusive,
}

/// The answer for one category and one kind of sink.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cell {
    pub source: String,
    pub sink: String,
    pub status: Status,
    /// Whether the policy lets the category go there.
    pub allowed: bool,
    /// What stands in the way, if the status is `unknown`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The typing rules data out, and yet the search found `path`. One of the two is wrong.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub disputed: bool,
    /// The steps of a traced flow.
    pub path: Vec<Step>,
}

/// What is known of a [`Cell`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// A flow of data was traced.
    Data,
    /// No flow on any channel, and no gap could make one.
    Proved,
    /// Likewise for data. A branch or an exception may tell something.
    Implicit,
    /// Data was neither traced nor ruled out.
    Unknown,
}

/// A decision or a step that the paths of many untraced violations have in common.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    #[serde(flatten)]
    pub location: Location,
    /// What happens there.
    pub reason: String,
    /// How many violations it accounts for.
    pub findings: usize,
    /// Policy text that accepts those.
    pub entry: String,
}

/// An instruction of the program.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Location {
    /// `Lcom/a/B;->f(II)I`.
    pub method: String,
    /// The offset in the method: in 16-bit code units for DEX, and in bytes for a class file.
    pub pc: u32,
    /// `if-eqz v1, 7`.
    pub instruction: String,
    /// The source file with its package's folders, `com/a/B.java`, if the input names it.
    pub file: Option<String>,
    pub line: Option<u32>,
    /// The method that has the instruction, and its `pc`, if a mapping says that `method` was inlined.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inlined_in: Option<String>,
}

impl Location {
    /// The method that the instruction calls, or the field that it uses.
    pub fn member(&self) -> Option<&str> {
        let text = self.instruction.as_str();
        let arrow = text.find("->").filter(|_| !text.starts_with("const") && !text.starts_with("ldc"))?;
        // A JVM instruction names no registers before its member.
        let start =
            text[..arrow].rfind(", ").map(|comma| comma + 2).or(text.find(' ').map(|space| space + 1))?;
        Some(&text[start..]).filter(|member| member.starts_with(['L', '[']))
    }
}

/// A constraint that fails, and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    #[serde(flatten)]
    pub location: Location,
    pub rule: String,
    /// The first of `data`, `branch` and `exception` that, with those before it, carries the flow.
    pub channel: String,
    /// The inequality: `se(7) ⊔ rt(v0) ≤ kr[n]`.
    pub constraint: String,
    /// The level of its left side.
    pub found: String,
    /// The level of its right side.
    pub allowed: String,
    /// The policy entry that set `allowed`, as `file:line`.
    pub policy: String,
    /// The kind of the sink, or else `allowed`.
    pub sink: String,
    /// For the kind `network`, what sends it: a library in the app, or else the platform's package.
    pub library: Option<String>,
    /// For the kind `network`, the host that it goes to, if that is a constant.
    pub host: Option<String>,
    /// Each category, or else each source level, that breaks the bound. Sorted.
    pub sources: Vec<String>,
    /// The same in detail, earlier channels first. `path` shows one of those that come first.
    pub flows: Vec<Flow>,
    /// `path` is a flow of data that was traced from its source, with no control step.
    pub traced: bool,
    /// Those of `sources` from which one was traced. Sorted.
    pub traced_sources: Vec<String>,
    /// An index into the report's `causes`.
    pub cause: Option<usize>,
    /// `path` goes through objects that the analysis does not tell apart, so it may be a false alarm.
    pub pooled: bool,
    /// If `allowed` is from a signature or a field level, the least change to it that this constraint would fit.
    pub suggestion: Option<String>,
    /// Names the violation, and stays the same when the program is built again.
    pub fingerprint: String,
    /// Whether a baseline accepts it.
    pub accepted: bool,
    /// A minimal chain of constraints, from the source to the one that fails.
    pub path: Vec<Step>,
    /// Two runs that show the leak, where they were searched for and found.
    pub witness: Option<serde_json::Value>,
}

impl Violation {
    /// `channel`, in a form that can be compared.
    pub fn first_channel(&self) -> Channel {
        self.flows.first().map_or(Channel::Data, |flow| flow.channel)
    }
}

/// A source that reaches a failing constraint.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Flow {
    /// The first channel that carries it.
    pub channel: Channel,
    /// Its category, or else its level.
    pub source: String,
    /// The method or field that gives it, unless a signature or a field's type declares it.
    pub from: Option<String>,
}

/// One constraint of a chain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Step {
    #[serde(flatten)]
    pub location: Location,
    pub rule: String,
    /// `rt(v1) ≤ se(5)`.
    pub constraint: String,
    /// The same, in words.
    pub reason: String,
}

/// Reachable code that could not be analysed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Gap {
    #[serde(flatten)]
    pub location: Location,
    pub reason: String,
    /// Whether a baseline accepts it.
    pub accepted: bool,
}

/// How much was analysed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Methods with code.
    pub methods: usize,
    /// The instructions of those methods.
    pub instructions: usize,
}

/// The result of `infer`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Inference {
    pub schema: u32,
    /// The names of the levels, each after all that are below it.
    pub levels: Vec<String>,
    pub methods: Vec<MethodTyping>,
    /// `ft`: the level of each field that analysed code uses. Empty when one method was asked for.
    pub fields: BTreeMap<String, String>,
    pub warnings: Vec<String>,
}

/// The least typing of a method that covers all its calls.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MethodTyping {
    pub method: String,
    pub receiver: Option<String>,
    /// `k_a`: `L`, `L[H]`.
    pub args: Vec<String>,
    /// `k_h`: the highest context that it is called in, and so a lower bound on all that it writes.
    pub heap: String,
    /// `k_r[n]`, unless it returns nothing.
    pub returns: Option<String>,
    /// `k_r[e]` for each exception class that may escape.
    pub throws: BTreeMap<String, String>,
    /// The polymorphic signature: for `returns` and each class of `throws`, the inputs (`this`,
    /// `arg1`, …) that reach it, then the level it has whatever the inputs are, unless that is the lowest.
    pub depends: BTreeMap<String, Vec<String>>,
    /// Only for the method that was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub instructions: Vec<PointTyping>,
}

/// The typing of one instruction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PointTyping {
    pub pc: u32,
    pub instruction: String,
    pub line: Option<u32>,
    /// None if no run gets here.
    pub se: Option<String>,
    /// `RT` before the instruction, by register number. None for a register that holds nothing yet.
    /// For a class file it has the locals, by their numbers.
    pub rt: Vec<Option<String>>,
    /// For a class file, the level of each word of the stack, the deepest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stack: Option<Vec<String>>,
    pub successors: Vec<Successor>,
    /// One for each tag, if this is a branching point.
    pub regions: Vec<Region>,
}

impl PointTyping {
    /// The letter before the index into `rt`: `v` for a register, `l` for a local.
    pub(super) fn letter(&self) -> char {
        if self.stack.is_some() { 'l' } else { 'v' }
    }

    /// The stack type, `[L, H]`, if a run gets here.
    pub(super) fn stack_text(&self) -> Option<String> {
        Some(format!("[{}]", self.se.as_ref().and(self.stack.as_ref())?.join(", ")))
    }
}

/// An edge of the control-flow graph.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Successor {
    /// `normal`, or the descriptor of an exception class.
    pub tag: String,
    /// None if the method ends.
    pub pc: Option<u32>,
}

/// `region(i, tag)` and `jun(i, tag)`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Region {
    pub tag: String,
    pub points: Vec<u32>,
    pub junction: Option<u32>,
}
