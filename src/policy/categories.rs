//! Categories of private data.

use super::document::Node;
use super::{Error, Lattice};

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
