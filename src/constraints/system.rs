//! A system of monotone constraints over levels.

use super::{Channel, Rule};
use crate::adjacency::Adjacency;
use crate::cfg::Thrown;
pub use crate::facts::Cell;
use crate::facts::heap::ProcedureId;
use crate::policy::{Level, Origin};
use crate::program::{FieldRef, Point, Reg};

/// The variables of a large program.
pub(super) const LARGE: usize = 100_000;

crate::ids::ids! {
    /// A level to be inferred.
    Var;
    /// An index into [`System::calls`].
    CallId;
}

impl Var {
    /// The lowest level. Nothing flows to it, and flows from it are left out.
    pub const BOTTOM: Var = Var(0);
}

/// An instruction of a procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Spot {
    pub procedure: ProcedureId,
    pub point: Point,
}

/// What a variable is the level of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    /// `rt(r)`, for one value of the register.
    Register(Reg),
    /// `rt(ret)`.
    Ret,
    /// `se`, for the block that starts at the point.
    Se(Point),
    /// `k_h`.
    Context,
    /// `k_r[n]`.
    Result,
    /// `k_r[e]`, for the class at this index of the procedure's escapes.
    Throws(u32),
    /// `k_r[e]` of what a call runs.
    Raised,
    /// The cell at this index of [`System::cells`].
    Cell(u32),
    /// A join of other terms, with no name of its own.
    Join,
}

/// A variable. One with an owner is polymorphic: it has a level for each call of that procedure.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub owner: Option<ProcedureId>,
    pub term: Term,
    pub role: Role,
    /// It stands for all the objects in the pool: for their contents, or for the library's calls on them.
    pub is_pool: bool,
    /// It is a reference whose level says only which object it is.
    pub selects: bool,
}

/// A variable's part in the signature of its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Inner,
    Parameter,
    /// The result, or an exception.
    Output,
}

/// `from ≤ to`, within one call or through the heap.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub from: Var,
    pub to: Var,
    /// An instruction of the procedure that owns either side, or [`Flow::NOWHERE`].
    pub point: Point,
    pub rule: Rule,
}

impl Flow {
    /// The point of a flow that belongs to no instruction.
    pub const NOWHERE: Point = Point::MAX;
}

/// `from ≤ to` between a caller and the signature of its callee, for this call only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub from: Var,
    pub to: Var,
    pub call: CallId,
}

/// `level ≤ var`.
#[derive(Clone, Copy, Debug)]
pub struct Seed<'p> {
    pub var: Var,
    pub level: Level,
    /// None on the heap.
    pub spot: Option<Spot>,
    pub rule: Rule,
    pub origin: &'p Origin,
}

/// `var ≤ level`: the only kind of constraint that can fail.
#[derive(Clone, Copy, Debug)]
pub struct Bound<'p> {
    pub var: Var,
    pub level: Level,
    /// None if it is that of the last instruction on the way.
    pub spot: Option<Spot>,
    /// The level that holds in place of `level` for branches and exceptions. It is at least that.
    pub implicit: Level,
    pub rule: Rule,
    pub limit: Limit,
    pub origin: &'p Origin,
}

/// The right side of a [`Bound`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Result,
    Throws(Thrown),
    /// `k_a` of the operand at this index, the receiver included.
    Argument(u8),
    /// `k_a` of a JVM local that starts as a parameter.
    Local(u16),
    Heap,
    /// `ft` of a field, or the level of what it holds.
    Field(FieldRef),
    /// The declared `k_c` of an array.
    Elements,
    Sink,
}

/// What one signature asks of a call, and what it then gives.
#[derive(Clone, Debug, Default)]
pub struct Contract<'p> {
    pub bounds: Vec<Bound<'p>>,
    pub seeds: Vec<Seed<'p>>,
}

/// The constraints of a whole program.
#[derive(Clone, Debug)]
pub struct System<'p> {
    pub rules: crate::program::jvm::TypeSystem,
    pub procedures: usize,
    pub variables: Vec<Variable>,
    pub cells: Vec<Cell>,
    /// By `from`.
    pub flows: Adjacency<Flow>,
    /// From arguments and contexts to parameters and `k_h`, by `from`.
    pub entries: Adjacency<Link>,
    /// From results and exceptions back to callers, by `from`, and then in order of call.
    pub exits: Adjacency<Link>,
    /// Where each call is made. None within a hub.
    pub calls: Vec<Option<Spot>>,
    pub seeds: Vec<Seed<'p>>,
    pub bounds: Vec<Bound<'p>>,
    /// Calls of methods with several signatures: one contract of each must hold.
    pub choices: Vec<Vec<Contract<'p>>>,
}

impl System<'_> {
    pub fn variable(&self, var: Var) -> Variable {
        self.variables[var.index()]
    }

    /// Whether its passes are worth a second thread.
    pub fn is_large(&self) -> bool {
        self.variables.len() > LARGE
    }

    /// Whether the variable has one level for all calls.
    pub fn is_global(&self, var: Var) -> bool {
        self.variable(var).owner.is_none()
    }

    /// The least channel that has the flow.
    pub fn channel(&self, flow: &Flow) -> Channel {
        let selection = self.variable(flow.from).selects.then_some(Rule::Select.channel());
        flow.rule.channel().max(selection.unwrap_or(Channel::Data))
    }

    /// The links from `output` back to the caller of one call.
    pub fn exits_of(&self, output: Var, call: CallId) -> impl Iterator<Item = Link> {
        let exits = self.exits.of(output.0);
        exits[exits.partition_point(|link| link.call < call)..]
            .iter()
            .copied()
            .take_while(move |link| link.call == call)
    }

    /// The instruction that asks for a flow.
    pub fn spot_of(&self, flow: &Flow) -> Option<Spot> {
        let procedure = self.variable(flow.from).owner.or(self.variable(flow.to).owner)?;
        (flow.point != Flow::NOWHERE).then_some(Spot { procedure, point: flow.point })
    }
}

impl<'p> Bound<'p> {
    /// The highest level that may reach it with the flows up to `channel`.
    pub fn level_on(&self, channel: Channel) -> Level {
        if channel == Channel::Data { self.level } else { self.implicit }
    }

    pub(super) fn of_sink(var: Var, spot: Spot, level: Level, origin: &'p Origin) -> Self {
        Bound { var, level, implicit: level, spot: Some(spot), rule: Rule::Sink, limit: Limit::Sink, origin }
    }
}
