//! What each resource may be. No configuration or theme is chosen, so a reference stands for all its values.

use std::cell::Cell;

use hashbrown::{HashMap, HashSet};

use super::xml::{Element, Text, Value};
use crate::input::limits;

#[derive(Default)]
pub struct Table {
    values: HashMap<u32, Vec<Value>>,
    /// By style and attribute.
    items: HashMap<(u32, u32), Vec<Value>>,
    /// What any style gives an attribute, since any may be the theme.
    themed: HashMap<u32, Vec<Value>>,
    /// One for each definition of a style; 0 if it has none.
    parents: HashMap<u32, Vec<u32>>,
    steps: Cell<usize>,
}

impl Table {
    pub fn add_value(&mut self, id: u32, value: Value) {
        add(self.values.entry(id).or_default(), value);
    }

    pub fn add_item(&mut self, style: u32, attribute: u32, value: Value) {
        if value != Value::Other {
            add(self.items.entry((style, attribute)).or_default(), value.clone());
            add(self.themed.entry(attribute).or_default(), value);
        }
    }

    pub fn add_parent(&mut self, style: u32, parent: u32) {
        self.parents.entry(style).or_default().push(parent);
    }

    /// Counts work, and says whether more is allowed. Once it is not, every answer is incomplete.
    pub fn spend(&self, steps: usize) -> bool {
        self.steps.set(self.steps.get().saturating_add(steps));
        self.steps.get() <= limits::RESOURCE_STEPS
    }

    /// `values`, and all that they refer to.
    pub fn resolve<'a>(&'a self, values: impl IntoIterator<Item = &'a Value>) -> Vec<&'a Value> {
        let (mut found, mut seen, mut next) = (Vec::from_iter(values), HashSet::new(), 0);
        while let Some(&value) = found.get(next).filter(|_| self.spend(1)) {
            next += 1;
            let more = match *value {
                Value::Reference(id) if seen.insert((id, false)) => self.values.get(&id),
                Value::Themed(id) if seen.insert((id, true)) => self.themed.get(&id),
                _ => None,
            };
            found.extend(more.into_iter().flatten());
        }
        found
    }

    pub fn texts<'a>(&'a self, values: impl IntoIterator<Item = &'a Value>) -> Vec<&'a Text> {
        self.resolve(values).into_iter().filter_map(Value::text).collect()
    }

    /// What any style gives the attribute.
    pub fn in_any_style(&self, attribute: u32) -> Vec<&Value> {
        self.resolve(self.themed.get(&attribute).into_iter().flatten())
    }

    /// Whether `value` is a reference that the app's resources do not answer.
    pub fn is_unknown(&self, value: &Value) -> bool {
        value.reference().is_some_and(|id| !self.values.contains_key(&id))
    }

    /// What the element gives the attribute, or else what its style and that style's parents do.
    pub fn styled<'a>(&'a self, element: &'a Element, attribute: u32) -> Vec<&'a Value> {
        let mut found: Vec<&Value> = element.values(attribute).collect();
        if found.is_empty() {
            let styles = self.resolve(element.named("style")).into_iter().filter_map(Value::reference);
            let (mut pending, mut seen) = (Vec::from_iter(styles), HashSet::new());
            while let Some(style) = pending.pop().filter(|_| self.spend(1)) {
                if seen.insert(style) {
                    let own = self.items.get(&(style, attribute));
                    found.extend(own.into_iter().flatten());
                    // With one definition, what it sets hides what it inherits.
                    let parents = self.parents.get(&style).map_or(&[][..], Vec::as_slice);
                    pending.extend(parents.iter().filter(|_| own.is_none() || parents.len() > 1));
                }
            }
        }
        self.resolve(found)
    }
}

/// Configurations tend to repeat the one before.
fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.last() != Some(&item) {
        list.push(item);
    }
}
