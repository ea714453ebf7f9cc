//! Makes a pair of runs short to read: fewer calls, plainer values, and no difference that is not needed.

use serde_json::Value as Json;

use crate::interpret::literal::{CLASS, CONTENTS, ID};
use crate::interpret::scenario::Scenario;

/// The most changes that are tried.
const MOST_TRIES: usize = 400;

struct Simplifier<F> {
    pair: [Scenario; 2],
    holds: F,
    tries: std::ops::Range<usize>,
}

/// The runs must make the same calls, and give the same sources and statics. `holds` must be true of them.
pub(super) fn pair(pair: [Scenario; 2], holds: impl Fn(&[Scenario; 2]) -> bool) -> [Scenario; 2] {
    let mut simplifier = Simplifier { pair, holds, tries: 0..MOST_TRIES };
    for index in (0..simplifier.pair[0].calls.len()).rev() {
        simplifier.try_in_both(|run| _ = run.calls.remove(index));
    }
    for index in (0..simplifier.pair[0].sources.len()).rev() {
        simplifier.try_in_both(|run| _ = run.sources.remove(index));
    }
    for index in (0..simplifier.pair[0].statics.len()).rev() {
        simplifier.try_in_both(|run| _ = run.statics.remove(index));
    }
    for index in (0..values(&mut simplifier.pair[0]).len()).rev() {
        simplifier.value(index);
    }
    simplifier.pair
}

fn values(run: &mut Scenario) -> Vec<&mut Json> {
    let given =
        run.sources.iter_mut().map(|each| &mut each.1).chain(run.statics.iter_mut().map(|each| &mut each.1));
    given.chain(run.calls.iter_mut().flat_map(|call| &mut call.arguments)).collect()
}

/// Writes each array that has no name as a plain list.
fn unwrap_arrays(json: &mut Json) {
    if let Some(parts) = json.as_object_mut().filter(|parts| parts.len() == 1)
        && let Some(contents) = parts.remove(CONTENTS)
    {
        *json = contents;
    }
    match json {
        Json::Array(items) => items.iter_mut().for_each(unwrap_arrays),
        Json::Object(parts) => parts.values_mut().for_each(unwrap_arrays),
        _ => {}
    }
}

impl<F: Fn(&[Scenario; 2]) -> bool> Simplifier<F> {
    fn try_change(&mut self, change: impl FnOnce(&mut [Scenario; 2])) {
        let mut changed = self.pair.clone();
        change(&mut changed);
        if changed != self.pair && self.tries.next().is_some() && (self.holds)(&changed) {
            self.pair = changed;
        }
    }

    fn try_in_both(&mut self, change: impl Fn(&mut Scenario)) {
        self.try_change(|pair| pair.iter_mut().for_each(change));
    }

    fn value(&mut self, index: usize) {
        let [first, second] = self.pair.each_mut().map(|run| values(run)[index].clone());
        self.try_change(|[_, other]| *values(other)[index] = first.clone());
        let keys = [&first, &second].into_iter().filter_map(Json::as_object).flat_map(|parts| parts.keys());
        for key in keys.filter(|key| !key.starts_with('@') || [ID, CLASS].contains(&key.as_str())) {
            self.try_in_both(|run| _ = values(run)[index].as_object_mut().map(|parts| parts.remove(key)));
        }
        if first.is_number() {
            let differs = *values(&mut self.pair[1])[index] != first;
            for plain in if differs { [[1, 0], [0, 1]] } else { [[1, 1], [0, 0]] } {
                self.try_change(|pair| {
                    pair.iter_mut().zip(plain).for_each(|(run, value)| *values(run)[index] = value.into())
                });
            }
        }
        self.try_in_both(|run| unwrap_arrays(values(run)[index]));
    }
}
