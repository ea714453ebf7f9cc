//! The typing: signatures, heap levels, `se`, register types, regions and junctions.
//!
//! Whatever is left out has the lowest level.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::encoding::pairs;
use super::{ObjectId, Part, ProcedureId};
use crate::program::Point;

/// A level that may differ from call to call: the join of a constant and of some of the arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    pub level: u32,
    /// A bit for each of the first 64 parameters, the receiver included.
    pub parameters: u64,
}

impl From<crate::policy::Level> for Term {
    fn from(level: crate::policy::Level) -> Term {
        Term { level: level.0, parameters: 0 }
    }
}

/// A level for some parts of some objects.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cells(#[serde(with = "pairs")] pub BTreeMap<(ObjectId, Part), Term>);

/// The levels of a program.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Typing {
    /// One for each of the facts' procedures.
    pub procedures: Vec<ProcedureTyping>,
    /// The paper's `ft` and `at`. Only a local object's have parameters: those of its maker.
    pub heap: Cells,
    /// The class initializers whose running cannot be observed, each after those that it relies on.
    pub silent: Vec<ProcedureId>,
    /// The fields and contents whose level is followed from point to point, so that a store replaces the last.
    pub ordered: BTreeSet<(ObjectId, Part)>,
    /// Their levels between one call of an entry point and the next.
    pub between: Cells,
}

/// The levels and the regions of one procedure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProcedureTyping {
    /// `k_a`: the highest level that each parameter has in any call, the receiver included.
    pub arguments: Vec<u32>,
    /// `k_h`: the highest level of whether it is called.
    pub context: u32,
    /// `k_r[n]`.
    pub result: Term,
    /// `k_r[e]`, for each of the procedure's `escapes`.
    pub throws: Vec<Term>,
    /// For a class initializer that may fail, the level of who starts it.
    pub started: u32,
    /// By point.
    pub se: Vec<Term>,
    /// `RT`. Each target of a jump backwards needs one. Elsewhere it defaults to the join of what arrives.
    pub frames: BTreeMap<Point, Types>,
    /// Sorted by point, and then by tag.
    pub regions: Vec<Region>,
    /// Present if the procedure follows the ordered parts.
    pub order: Option<Order>,
}

/// The levels at a point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Types {
    /// The one after the method's last is the paper's `ret` and `ex`.
    pub registers: BTreeMap<u32, Term>,
    pub ordered: Cells,
}

/// The levels of the ordered parts of global objects, as a procedure starts and ends.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Order {
    pub start: Cells,
    pub returned: Cells,
    pub thrown: Cells,
}

/// How control leaves a point. Exceptions are told apart by where they go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tag {
    Normal,
    /// To the handler at this point.
    Caught(Point),
    /// Out of the method.
    Escapes,
}

/// The paper's `region(point, tag)` and `jun(point, tag)`.
///
/// Where a successor of one of its points is neither among them nor the junction, the region also
/// includes that point's own region for the tag. So nested regions need not be listed again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    pub point: Point,
    pub tag: Tag,
    /// Sorted and disjoint ranges, each from its first point up to but without its second.
    pub points: Vec<(Point, Point)>,
    pub end: End,
}

/// Where control goes when it leaves a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum End {
    Junction(Point),
    /// The junction is undefined, and the region may have return points.
    Exit,
    /// The junction is undefined, and no run that enters the region is seen to end.
    Never,
}

impl Region {
    /// The region with these points, in any order.
    pub fn new(point: Point, tag: Tag, points: impl IntoIterator<Item = Point>, end: End) -> Region {
        let mut ranges: Vec<(Point, Point)> = Vec::new();
        for point in points.into_iter().collect::<BTreeSet<_>>() {
            match ranges.last_mut() {
                Some(last) if last.1 == point => last.1 += 1,
                _ => ranges.push((point, point + 1)),
            }
        }
        Region { point, tag, points: ranges, end }
    }

    /// The points that it lists.
    pub fn members(&self) -> impl Iterator<Item = Point> {
        self.points.iter().flat_map(|&(start, end)| start..end)
    }

    pub fn lists(&self, point: Point) -> bool {
        let after = self.points.partition_point(|range| range.0 <= point);
        after > 0 && point < self.points[after - 1].1
    }
}
