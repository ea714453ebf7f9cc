//! `[[allow]]`: which categories may reach which kinds of sink, where, and on which channels.

use super::document::{Node, items, parse_each};
use super::error::unknown;
use super::pattern::{Member, Pattern};
use super::{Error, Lattice, Level, Origin, Policy};
use crate::program::{MethodId, Point, Program};

/// One entry.
#[derive(Clone, Debug)]
pub(super) struct Allowance {
    pub level: Level,
    pub kinds: Vec<String>,
    /// Branches and exceptions may tell, and data still may not pass.
    pub is_implicit: bool,
    /// Unless it is empty, only the sink calls in these methods.
    pub methods: Vec<Pattern>,
    pub reason: Option<String>,
    pub origin: Origin,
}

/// What one sink call may get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowed {
    /// As data, and so on every channel.
    pub data: Level,
    /// By branches and exceptions. It is at least `data`.
    pub implicit: Level,
}

impl Allowance {
    /// `known` are the kinds that the sinks of all the files have.
    pub fn read(entry: &Node, known: &[&str], lattice: &Lattice) -> Result<Self, Error> {
        let [category, sink, channel, method, reason] =
            entry.keys(["category", "sink", "channel", "method", "reason"])?;
        let mut level = lattice.bottom();
        for node in entry.needs("category", category)?.items() {
            level = lattice.join(level, node.parse(|name| lattice.require(name))?);
        }
        entry.needs("sink", sink)?;
        let kind = |kind: &str| match known.contains(&kind) {
            true => Ok(kind.to_owned()),
            false => Err(unknown("kind of sink", kind, known.iter().copied())),
        };
        if let Some(list) = method.filter(|_| items(method).is_empty()) {
            return Err(list.error("`method` lists no method; leave it out to allow the flow everywhere"));
        }
        Ok(Self {
            level,
            kinds: parse_each(sink, kind)?,
            is_implicit: channel
                .map_or(Ok(false), |node| node.choice("channel", &[("implicit", true), ("data", false)]))?,
            methods: parse_each(method, |text| Pattern::parse_all(text, Member::Method))?.concat(),
            reason: reason.map(|node| node.text().map(str::to_owned)).transpose()?,
            origin: entry.origin(),
        })
    }

    /// Whether it says more than the level of a kind of sink can.
    fn is_narrow(&self) -> bool {
        self.is_implicit || !self.methods.is_empty()
    }

    fn has_kind(&self, kind: &str) -> bool {
        self.kinds.iter().any(|own| own == kind)
    }
}

/// What a kind of sink may get everywhere, if anything.
pub(super) fn level_of(allowances: &[Allowance], kind: &str, lattice: &Lattice) -> Option<Level> {
    let wide = allowances.iter().filter(|allowance| !allowance.is_narrow() && allowance.has_kind(kind));
    wide.map(|allowance| allowance.level).reduce(|a, b| lattice.join(a, b))
}

/// The texts of the program's methods, and of those that were inlined into them. Sorted.
fn method_texts(program: &Program) -> Vec<String> {
    let defined = program.methods.iter().map(|method| program.symbols.method_text(method.reference));
    let inlined = program.mapping.iter().flat_map(|mapping| mapping.inlined()).map(str::to_owned);
    let mut texts = Vec::from_iter(defined.chain(inlined));
    texts.sort_unstable();
    texts
}

impl Policy {
    /// What the sink of this level and origin may get at an instruction.
    pub fn allowed(
        &self,
        program: &Program,
        at: Option<(MethodId, Point)>,
        level: Level,
        origin: &Origin,
    ) -> Allowed {
        let name = std::cell::LazyCell::new(|| {
            let (method, point) = at?;
            let own = || program.symbols.method_text(program.methods[method.index()].reference);
            Some(program.source_of(method, point).map_or_else(own, |source| source.method))
        });
        let applies = |allowance: &&Allowance| {
            let is_here = |pattern: &Pattern| name.iter().any(|name| pattern.matches(name));
            allowance.is_narrow()
                && origin.kind.as_deref().is_some_and(|kind| allowance.has_kind(kind))
                && (allowance.methods.is_empty() || allowance.methods.iter().any(is_here))
        };
        let mut allowed = Allowed { data: level, implicit: level };
        for allowance in self.allowances.iter().filter(applies) {
            allowed.implicit = self.lattice.join(allowed.implicit, allowance.level);
            if !allowance.is_implicit {
                allowed.data = self.lattice.join(allowed.data, allowance.level);
            }
        }
        allowed
    }

    /// Whether some sink may be told by branches what it may not get as data.
    pub fn tells_data_apart(&self) -> bool {
        self.allowances.iter().any(|allowance| allowance.is_implicit)
    }

    /// A sentence for each entry that is narrow or has a reason.
    pub fn exceptions(&self) -> impl Iterator<Item = String> {
        let listed =
            self.allowances.iter().filter(|allowance| allowance.is_narrow() || allowance.reason.is_some());
        listed.map(|Allowance { level, kinds, is_implicit, methods, reason, origin }| {
            let categories = self.lattice.excess(*level, self.lattice.bottom()).join(", ");
            let how = if *is_implicit { " by branches and exceptions" } else { "" };
            let place = match &methods[..] {
                [] => String::new(),
                [first, rest @ ..] if rest.len() > 1 => format!(" in {first} and {} more", rest.len()),
                _ => format!(" in {}", Vec::from_iter(methods.iter().map(Pattern::to_string)).join(" and ")),
            };
            let why =
                reason.as_ref().map_or(String::new(), |reason| format!(": {}", reason.trim_end_matches('.')));
            format!("Allowed ({origin}): {categories} may reach {}{how}{place}{why}.", kinds.join(", "))
        })
    }

    /// A warning for each `method` of an entry that the program does not have.
    pub(super) fn idle_allowances(&self, program: &Program) -> Vec<String> {
        let texts = std::cell::LazyCell::new(|| method_texts(program));
        let is_met = |pattern: &Pattern| pattern.among(&texts, String::as_str).next().is_some();
        let mut warnings = Vec::new();
        for Allowance { methods, origin, .. } in &self.allowances {
            let is_read = methods.iter().any(|pattern| pattern.is_one_reading() && is_met(pattern));
            let idle =
                methods.iter().filter(|pattern| !(is_met(pattern) || is_read && pattern.is_one_reading()));
            warnings.extend(idle.map(|pattern| format!("{origin}: `{pattern}` matches nothing")));
        }
        warnings
    }
}
