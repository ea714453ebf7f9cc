//! Trust that does nothing: it covers the sink calls in a method of the program, and not the calls of a sink.

use std::collections::{BTreeMap, BTreeSet};

use super::Binding;

impl Binding<'_> {
    /// A warning for each `[[trusted]]` that names a sink of the library, and neither a gap nor a method of the program.
    pub(super) fn idle_trust(&self) -> Vec<String> {
        let (methods, symbols) = (&self.methods, &self.program.symbols);
        let trust = |index: usize| methods.entries[index].trusted.as_ref().map(ToString::to_string);
        let mut useful = BTreeSet::from_iter(methods.defined.values().filter_map(|&index| trust(index)));
        let mut sinks: BTreeMap<String, BTreeSet<_>> = BTreeMap::new();
        for (&(method, _), &index) in &methods.called {
            let Some(origin) = trust(index) else { continue };
            let model = self.model(symbols.method(method).class, method);
            if model.is_some_and(|model| model.gap.is_some() || model.reflection.is_some()) {
                useful.insert(origin);
            } else if let Some(sink) = methods.entries[index].sinks.first() {
                sinks.entry(origin).or_default().insert((symbols.method_text(method), &sink.origin.kind));
            }
        }
        let warning = |(origin, sinks): (String, BTreeSet<(String, &Option<_>)>)| {
            let (sink, kind) = sinks.first()?;
            let allow = kind.as_ref().map(|kind| format!("use [[allow]] with `sink = \"{kind}\"`, or "));
            Some(format!(
                "{origin}: trusting the sink `{sink}` does nothing; {}trust its callers with `sinks = true`",
                allow.unwrap_or_default()
            ))
        };
        sinks.into_iter().filter(|(origin, _)| !useful.contains(origin)).filter_map(warning).collect()
    }
}
