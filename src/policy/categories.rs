//! Categories of private data, kinds of sink, and which may go where.

use hashbrown::HashMap;

use super::document::{Node, items};
use super::error::unknown;
use super::{Error, Lattice, Level};

/// The category of a source that names none.
pub(super) const DEFAULT_CATEGORY: &str = "secret";

/// A level has a bit for each.
const MAX_CATEGORIES: usize = 24;

/// The lattice of the sets of the listed categories. None if there are none.
pub(super) fn lattice<'a>(listed: impl Iterator<Item = &'a Node<'a>>) -> Result<Option<Lattice>, Error> {
    let mut names: Vec<String> = Vec::new();
    for node in listed {
        let name = node.parse(plain_name)?;
        if Lattice::FIXED_NAMES.iter().any(|&(fixed, _)| fixed == name) {
            return Err(node.error(format!("`{name}` is a level, and cannot be a category")));
        }
        if !names.contains(&name) {
            names.push(name);
        }
        if names.len() >= MAX_CATEGORIES {
            return Err(node.error(format!("a policy may have at most {} categories", MAX_CATEGORIES - 1)));
        }
    }
    if names.is_empty() {
        return Ok(None);
    }
    if !names.iter().any(|name| name == DEFAULT_CATEGORY) {
        names.push(DEFAULT_CATEGORY.to_owned());
    }
    Ok(Some(Lattice::of_categories(names)))
}

/// The name of a category, of a kind of sink or of a mark.
pub(super) fn plain_name(name: &str) -> Result<String, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
        return Err(format!("`{}` is not a name of letters, digits, `-` and `_`", name.escape_debug()));
    }
    Ok(name.to_owned())
}

/// What the `[[allow]]` entries let each kind of sink have.
#[derive(Default)]
pub(super) struct Allowances(HashMap<String, Level>);

impl Allowances {
    /// `kinds` are those that the sinks of all the files have.
    pub fn read<'a>(
        entries: impl Iterator<Item = &'a Node<'a>>,
        kinds: &[&str],
        lattice: &Lattice,
    ) -> Result<Self, Error> {
        let mut allowed = HashMap::new();
        for entry in entries {
            let [category, sink] = entry.keys(["category", "sink"])?;
            let mut level = lattice.bottom();
            for node in entry.needs("category", category)?.items() {
                level = lattice.join(level, node.parse(|name| lattice.require(name))?);
            }
            entry.needs("sink", sink)?;
            for node in items(sink) {
                let kind = node.text()?;
                if !kinds.contains(&kind) {
                    return Err(node.error(unknown("kind of sink", kind, kinds.iter().copied())));
                }
                let so_far = allowed.entry(kind.to_owned()).or_insert(level);
                *so_far = lattice.join(*so_far, level);
            }
        }
        Ok(Self(allowed))
    }

    pub fn of(&self, kind: &str) -> Option<Level> {
        self.0.get(kind).copied()
    }
}
