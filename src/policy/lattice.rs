//! Finite lattices of security levels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::categories::DEFAULT_CATEGORY;
use super::error::unknown;
use super::{Error, Level, Origin};

/// Joins and meets are tabulated, so the size of a lattice is limited.
pub(super) const MAX_LEVELS: usize = 1024;

const PAGE: usize = 1 << 10;

/// A finite lattice. Levels are numbered from 0, each after all that are below it.
#[derive(Clone, Debug)]
pub struct Lattice {
    /// Those of the levels, or else an empty list.
    names: Vec<String>,
    /// Those of the sets of categories, in pages. There may be millions, so each is made when it is first wanted.
    pages: Vec<OnceLock<Box<[OnceLock<String>]>>>,
    /// If there are any, a level is a set of them, with a bit for each, and there are no tables.
    categories: Vec<String>,
    by_name: HashMap<String, Level>,
    joins: Vec<u16>,
    meets: Vec<u16>,
}

impl Lattice {
    /// What the empty set of categories and the full one are also called, and whether it is the full one.
    pub(super) const FIXED_NAMES: [(&str, bool); 3] = [("public", false), ("L", false), ("H", true)];

    /// The sets of `categories`, ordered by inclusion.
    pub(super) fn of_categories(categories: Vec<String>) -> Self {
        let count = 1 << categories.len();
        let fixed =
            Self::FIXED_NAMES.map(|(name, full)| (name.into(), Level::new(if full { count - 1 } else { 0 })));
        let by_name = categories.iter().cloned().zip((0..).map(|bit| Level(1 << bit))).chain(fixed).collect();
        Self {
            names: Vec::new(),
            pages: vec![OnceLock::new(); usize::div_ceil(count, PAGE)],
            categories,
            by_name,
            joins: Vec::new(),
            meets: Vec::new(),
        }
    }

    /// The categories of which the levels are sets. None if the policy lists its levels instead.
    pub fn categories(&self) -> &[String] {
        &self.categories
    }

    /// The categories that `found` has and `allowed` lacks. Without categories, the name of `found`.
    pub fn excess(&self, found: Level, allowed: Level) -> Vec<&str> {
        if self.categories.is_empty() {
            return if self.leq(found, allowed) { Vec::new() } else { vec![self.name(found)] };
        }
        let named = (0..).zip(&self.categories).filter(|(bit, _)| (found.0 & !allowed.0) >> bit & 1 == 1);
        named.map(|(_, name)| name.as_str()).collect()
    }

    /// The level of a source that gives none.
    pub(super) fn default_source(&self) -> Level {
        self.find(DEFAULT_CATEGORY).filter(|_| !self.categories.is_empty()).unwrap_or(self.top())
    }

    /// The level that may flow anywhere.
    pub fn bottom(&self) -> Level {
        Level(0)
    }

    fn count(&self) -> usize {
        if self.categories.is_empty() { self.names.len() } else { 1 << self.categories.len() }
    }

    /// The level that anything may flow to.
    pub fn top(&self) -> Level {
        Level::new(self.count() - 1)
    }

    /// Whether `a` may flow to `b`.
    pub fn leq(&self, a: Level, b: Level) -> bool {
        self.join(a, b) == b
    }

    /// The least level that both may flow to.
    pub fn join(&self, a: Level, b: Level) -> Level {
        if !self.categories.is_empty() {
            return Level(a.0 | b.0);
        }
        Level(self.joins[a.index() * self.names.len() + b.index()].into())
    }

    /// The greatest level that may flow to both.
    pub fn meet(&self, a: Level, b: Level) -> Level {
        if !self.categories.is_empty() {
            return Level(a.0 & b.0);
        }
        Level(self.meets[a.index() * self.names.len() + b.index()].into())
    }

    /// The level as the policy spells it.
    pub fn name(&self, level: Level) -> &str {
        let Some(page) = self.pages.get(level.index() / PAGE) else { return &self.names[level.index()] };
        page.get_or_init(|| vec![OnceLock::new(); PAGE].into())[level.index() % PAGE].get_or_init(|| {
            match level.0 {
                0 => Self::FIXED_NAMES[0].0.to_owned(),
                _ => self.excess(level, self.bottom()).join("+"),
            }
        })
    }

    /// The level that the policy calls `name`.
    pub fn find(&self, name: &str) -> Option<Level> {
        self.by_name.get(name).copied()
    }

    /// Every level, each after all that are below it.
    pub fn levels(&self) -> impl ExactSizeIterator<Item = Level> + DoubleEndedIterator + Clone + use<> {
        (0..self.count()).map(Level::new)
    }

    /// Like [`Self::find`], with a message for the policy's author.
    pub(super) fn require(&self, name: &str) -> Result<Level, String> {
        if self.categories.is_empty() {
            let levels = self.levels().map(|level| self.name(level));
            return self.find(name).ok_or_else(|| unknown("level", name, levels));
        }
        name.split('+').map(str::trim).try_fold(self.bottom(), |level, part| {
            let categories = self.categories.iter().map(String::as_str);
            Ok(self.join(level, self.find(part).ok_or_else(|| unknown("category", part, categories))?))
        })
    }
}

impl Default for Lattice {
    /// `L` below `H`.
    fn default() -> Self {
        Self {
            names: ["L", "H"].map(str::to_owned).into(),
            pages: Vec::new(),
            categories: Vec::new(),
            by_name: [("L".into(), Level(0)), ("H".into(), Level(1))].into(),
            joins: vec![0, 1, 1, 1],
            meets: vec![0, 0, 0, 1],
        }
    }
}

/// Levels and pairs of them as the files give them, not yet known to form a lattice.
#[derive(Default)]
pub(super) struct Order {
    /// Each name with its first mention.
    levels: Vec<(String, Origin)>,
    indices: HashMap<String, usize>,
    /// A lower level, a higher one, and an index into `origins`.
    pairs: Vec<(usize, usize, usize)>,
    origins: Vec<Origin>,
}

impl Order {
    /// The index of the level `name`, which is added if it is new.
    pub(super) fn level(&mut self, name: &str, origin: &Origin) -> Result<usize, Error> {
        if let Some(&index) = self.indices.get(name) {
            return Ok(index);
        }
        if self.levels.len() == MAX_LEVELS {
            return Err(Error::at(origin, format!("a lattice may have at most {MAX_LEVELS} levels")));
        }
        self.indices.insert(name.to_owned(), self.levels.len());
        self.levels.push((name.to_owned(), origin.clone()));
        Ok(self.levels.len() - 1)
    }

    /// Gives `level` one more name.
    pub(super) fn alias(&mut self, name: &str, level: usize) {
        self.indices.insert(name.to_owned(), level);
    }

    /// Where the first level is mentioned.
    pub(super) fn origin(&self) -> Option<&Origin> {
        self.levels.first().map(|(_, origin)| origin)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.indices.contains_key(name)
    }

    /// Lets `lower` flow to `higher`.
    pub(super) fn below(&mut self, lower: usize, higher: usize, origin: &Origin) {
        if lower != higher {
            if self.origins.last() != Some(origin) {
                self.origins.push(origin.clone());
            }
            self.pairs.push((lower, higher, self.origins.len() - 1));
        }
    }

    /// The lattice of the reflexive and transitive closure, or the default if there is no level.
    pub(super) fn into_lattice(self) -> Result<Lattice, Error> {
        if self.levels.is_empty() {
            return Ok(Lattice::default());
        }
        let sorted = self.sort()?;
        let count = sorted.len();
        let mut ranks = vec![0; count];
        for (rank, &index) in sorted.iter().enumerate() {
            ranks[index] = rank;
        }
        let upward = self.pairs.iter().map(|&(lower, higher, _)| (ranks[lower], ranks[higher]));
        let joins = least_bounds(count, upward.clone().collect())
            .map_err(|fault| self.missing_bound(fault.map(|rank| rank.map(|rank| sorted[rank])), true))?;

        // Meets are the joins of the dual order, whose levels come in reverse.
        let flip = |rank: usize| count - 1 - rank;
        let dual = least_bounds(count, upward.map(|(lower, higher)| (flip(higher), flip(lower))).collect())
            .map_err(|fault| {
            self.missing_bound(fault.map(|rank| rank.map(|rank| sorted[flip(rank)])), false)
        })?;
        Ok(Lattice {
            names: sorted.iter().map(|&index| self.levels[index].0.clone()).collect(),
            pages: Vec::new(),
            categories: Vec::new(),
            by_name: self.indices.into_iter().map(|(name, index)| (name, Level::new(ranks[index]))).collect(),
            joins,
            meets: dual.iter().rev().map(|&rank| flip(rank.into()) as u16).collect(),
        })
    }

    /// The levels from low to high, and otherwise in the order of their first mention.
    fn sort(&self) -> Result<Vec<usize>, Error> {
        let count = self.levels.len();
        let mut waiting = vec![0usize; count];
        let mut above = vec![Vec::new(); count];
        for &(lower, higher, _) in &self.pairs {
            waiting[higher] += 1;
            above[lower].push(higher);
        }
        let mut ready: BinaryHeap<_> = (0..count).filter(|&index| waiting[index] == 0).map(Reverse).collect();
        let mut sorted = Vec::with_capacity(count);
        while let Some(Reverse(index)) = ready.pop() {
            sorted.push(index);
            for &higher in &above[index] {
                waiting[higher] -= 1;
                if waiting[higher] == 0 {
                    ready.push(Reverse(higher));
                }
            }
        }
        if sorted.len() == count { Ok(sorted) } else { Err(self.cycle(&waiting)) }
    }

    /// Every level that still waits has such a level below it, so a walk down among them loops.
    fn cycle(&self, waiting: &[usize]) -> Error {
        let mut pair_into = vec![0; waiting.len()];
        let mut level = 0;
        for (pair, &(lower, higher, _)) in self.pairs.iter().enumerate() {
            if waiting[lower] > 0 {
                (pair_into[higher], level) = (pair, higher);
            }
        }
        let step = |level: usize| self.pairs[pair_into[level]].0;
        let start = (0..waiting.len()).fold(level, |level, _| step(level));
        let mut walk = vec![start, step(start)];
        while walk[walk.len() - 1] != start {
            walk.push(step(walk[walk.len() - 1]));
        }
        let last_written = walk.iter().map(|&level| pair_into[level]).fold(0, usize::max);
        let names: Vec<&str> = walk.iter().rev().map(|&level| self.levels[level].0.as_str()).collect();
        Error::at(
            &self.origins[self.pairs[last_written].2],
            format!("the order has a cycle: {}", names.join(" < ")),
        )
    }

    fn missing_bound(&self, fault: Fault, upper: bool) -> Error {
        let (bound, side) = if upper { ("join", "above") } else { ("meet", "below") };
        let [a, b, c, d] = fault.map(|index| index.map_or("", |index| self.levels[index].0.as_str()));
        let reason = match fault[2] {
            None => format!("no level is {side} both; add one"),
            Some(_) => format!("`{c}` and `{d}` are {side} both, and neither is {side} the other"),
        };
        let latest = fault.into_iter().flatten().fold(0, usize::max);
        Error::at(&self.levels[latest].1, format!("not a lattice: `{a}` and `{b}` have no {bound}: {reason}"))
    }
}

/// Two levels without a least bound, then two of their minimal bounds if they have any.
type Fault = [Option<usize>; 4];

/// The table of least upper bounds. In each of `pairs` the first level has the smaller number.
fn least_bounds(count: usize, mut pairs: Vec<(usize, usize)>) -> Result<Vec<u16>, Fault> {
    let mut above = vec![FixedBitSet::with_capacity(count); count];
    for (level, set) in above.iter_mut().enumerate() {
        set.insert(level);
    }
    pairs.sort_unstable();
    for &(lower, higher) in pairs.iter().rev() {
        let (low, high) = above.split_at_mut(higher);
        low[lower].union_with(&high[0]);
    }
    let mut table = vec![0; count * count];
    let mut common = FixedBitSet::new();
    for a in 0..count {
        for b in a..count {
            common.clone_from(&above[a]);
            common.intersect_with(&above[b]);
            let least = common.minimum().ok_or([Some(a), Some(b), None, None])?;
            common.difference_with(&above[least]);
            if let Some(rival) = common.minimum() {
                return Err([a, b, least, rival].map(Some));
            }
            table[a * count + b] = least as u16;
            table[b * count + a] = least as u16;
        }
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lattice(pairs: &[(&str, &str)]) -> Result<Lattice, Error> {
        let mut order = Order::default();
        for (line, (lower, higher)) in (1..).zip(pairs) {
            let origin = Origin::new("p", line);
            let (lower, higher) = (order.level(lower, &origin)?, order.level(higher, &origin)?);
            order.below(lower, higher, &origin);
        }
        order.into_lattice()
    }

    #[test]
    fn subsets_join_by_union_and_meet_by_intersection() {
        let names: Vec<String> = (0..16).map(|set| set.to_string()).collect();
        let mut pairs = Vec::new();
        for set in 0..16 {
            pairs.extend((0..4).map(|bit| (names[set].as_str(), names[set | 1 << bit].as_str())));
        }
        fastrand::Rng::with_seed(1).shuffle(&mut pairs);
        let lattice = lattice(&pairs).unwrap();
        let set = |level| lattice.name(level).parse::<u8>().unwrap();
        assert_eq!((set(lattice.bottom()), set(lattice.top())), (0, 15));
        for a in lattice.levels() {
            for b in lattice.levels() {
                assert_eq!(set(lattice.join(a, b)), set(a) | set(b));
                assert_eq!(set(lattice.meet(a, b)), set(a) & set(b));
                assert_eq!(lattice.leq(a, b), set(a) & !set(b) == 0);
                assert!(!lattice.leq(a, b) || a <= b);
            }
        }
    }

    #[test]
    fn the_default_is_low_below_high() {
        let (default, written) = (Lattice::default(), lattice(&[("L", "H")]).unwrap());
        assert_eq!(
            (default.names, default.joins, default.meets),
            (written.names, written.joins, written.meets)
        );
    }

    #[test]
    fn faults_name_their_levels() {
        let fault = |pairs: &[_]| lattice(pairs).unwrap_err().to_string();
        assert_eq!(
            fault(&[("L", "A"), ("A", "B"), ("B", "A"), ("B", "H")]),
            "p:3: the order has a cycle: A < B < A"
        );
        assert_eq!(
            fault(&[("L", "A"), ("L", "B")]),
            "p:2: not a lattice: `A` and `B` have no join: no level is above both; add one"
        );
        assert!(fault(&[("A", "H"), ("B", "H")]).ends_with("have no meet: no level is below both; add one"));
        assert_eq!(
            fault(&[("A", "C"), ("A", "D"), ("B", "C"), ("B", "D"), ("C", "H"), ("D", "H")]),
            "p:3: not a lattice: `A` and `B` have no join: `C` and `D` are above both, and neither is above the other"
        );
    }
}
