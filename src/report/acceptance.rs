//! The narrowest policy entries that accept some findings.

use std::collections::{BTreeMap, BTreeSet};

use super::names::package_of;
use super::text::{count, is_unsafe};
use super::{Channel, Gap, Location, Violation};

/// With gaps in more packages than this, the rest share one entry.
const MOST_TRUSTED: usize = 10;

/// An entry, as TOML, and a line about it.
pub struct Entry {
    pub about: String,
    pub text: String,
}

type Names<'a> = BTreeSet<&'a str>;

fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        _ if is_unsafe(c) || c == '"' || c == '\\' => format!("\\U{:08x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escape)))
}

/// One name as a string, and several as a list.
fn short_list(names: &Names) -> String {
    let list = Vec::from_iter(names.iter().map(|name| quoted(name))).join(", ");
    if names.len() == 1 { list } else { format!("[{list}]") }
}

fn method_list(methods: &Names) -> String {
    format!(
        "method = [\n{}]\n",
        String::from_iter(methods.iter().map(|method| format!("    {},\n", quoted(method))))
    )
}

/// Whether an `[[allow]]` can accept it. A sink without a kind goes by the name of its level.
fn has_kind(violation: &Violation) -> bool {
    violation.sink != violation.allowed
}

/// The method that an entry must name to trust an instruction.
fn host(location: &Location) -> &str {
    location.inlined_in.as_deref().unwrap_or(&location.method)
}

/// Entries that allow each flow in the method of its sink call, and as data only if it is data.
pub fn allowing<'a>(violations: impl Iterator<Item = &'a Violation>) -> Vec<Entry> {
    let mut places: BTreeMap<(&str, &str, &str), Channel> = BTreeMap::new();
    let mut kindless = Names::new();
    for violation in violations {
        for flow in violation.flows.iter().filter(|_| has_kind(violation)) {
            let first = places
                .entry((&flow.source, &violation.sink, &violation.location.method))
                .or_insert(flow.channel);
            *first = flow.channel.min(*first);
        }
        if violation.rule == "sink" && !has_kind(violation) {
            kindless.extend([host(&violation.location), &violation.location.method]);
        }
    }
    // Entries that differ only in their category become one, and then those that differ only in their kind.
    let mut methods: BTreeMap<_, Names> = BTreeMap::new();
    for ((category, kind, method), channel) in places {
        methods.entry((channel != Channel::Data, kind, category)).or_default().insert(method);
    }
    let mut categories: BTreeMap<_, Names> = BTreeMap::new();
    for ((is_implicit, kind, category), methods) in methods {
        categories.entry((is_implicit, kind, methods)).or_default().insert(category);
    }
    let mut kinds: BTreeMap<_, Names> = BTreeMap::new();
    for ((is_implicit, kind, methods), categories) in categories {
        kinds.entry((is_implicit, categories, methods)).or_default().insert(kind);
    }
    let entry = |((is_implicit, categories, methods), kinds): ((bool, Names, Names), Names)| {
        let (how, channel) = match is_implicit {
            true => ("Branches or exceptions may tell it", "channel = \"implicit\"\n"),
            false => ("It may get there as data", ""),
        };
        let (category, sink) = (short_list(&categories), short_list(&kinds));
        Entry {
            about: format!("{how}, in {}.", count(methods.len(), "method")),
            text: format!(
                "[[allow]]\ncategory = {category}\nsink = {sink}\n{channel}{}",
                method_list(&methods)
            ),
        }
    };
    let trusted = (!kindless.is_empty()).then(|| Entry {
        about: "These sinks have no kind, so only trust can accept them.".to_owned(),
        text: format!("[[trusted]]\nsinks = true\n{}", method_list(&kindless)),
    });
    kinds.into_iter().map(entry).chain(trusted).collect()
}

/// Entries that trust the methods with gaps, by package. A class that is missing has no method to trust.
pub fn trusting(gaps: &[Gap]) -> Vec<Entry> {
    let mut packages: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for gap in gaps.iter().filter(|gap| !gap.location.instruction.is_empty()) {
        let method = host(&gap.location);
        packages.entry(package_of(method)).or_default().push(method);
    }
    let mut packages = Vec::from_iter(packages.into_values());
    packages.sort_by_key(|methods| std::cmp::Reverse(methods.len()));
    let rest = packages.split_off(packages.len().min(MOST_TRUSTED - 1)).concat();
    let entry = |methods: Vec<&str>| Entry {
        about: format!("{}.", count(methods.len(), "gap")),
        text: format!("[[trusted]]\n{}", method_list(&Names::from_iter(methods))),
    };
    packages.into_iter().chain([rest]).filter(|methods| !methods.is_empty()).map(entry).collect()
}
