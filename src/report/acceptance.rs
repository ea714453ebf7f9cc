//! The narrowest policy entries that accept some findings.

use std::collections::{BTreeMap, BTreeSet};

use super::names::is_minified;
use super::text::{count, is_unsafe, safe};
use super::{Channel, Location, Report, Violation};

/// With more reasons for gaps than this, the rest share one entry.
const MOST_TRUSTED: usize = 10;

/// An entry, as TOML, and a line about it.
pub struct Entry {
    pub about: String,
    pub text: String,
}

type Names<'a> = BTreeSet<&'a str>;
/// Each with a remark, which may be empty.
type Methods<'a> = BTreeMap<&'a str, String>;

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

/// The methods, the app's own first, each with any remark on it.
fn method_list(report: &Report, methods: &Methods) -> String {
    let line = |(method, remark): (&&str, &String)| {
        let mark = if remark.is_empty() { "" } else { " # " };
        format!("    {},{mark}{}\n", quoted(method), safe(remark))
    };
    let (own, others): (Vec<_>, Vec<_>) =
        methods.iter().partition(|(method, _)| report.owns(method) && !is_minified(method));
    let divider =
        if own.is_empty() || others.is_empty() { "" } else { "    # in libraries, or in minified code\n" };
    let [own, others] = [own, others].map(|methods| String::from_iter(methods.into_iter().map(line)));
    format!("method = [\n{own}{divider}{others}]\n")
}

/// Whether an `[[allow]]` can accept it. A sink without a kind goes by the name of its level.
fn has_kind(violation: &Violation) -> bool {
    violation.sink != violation.allowed
}

/// The method that an entry must name to trust an instruction.
fn host(location: &Location) -> &str {
    location.inlined_in.as_deref().unwrap_or(&location.method)
}

/// What reaches the sink calls of one kind in one method.
#[derive(Default)]
struct Arrivals<'a> {
    data: Names<'a>,
    all: Names<'a>,
    traced: Names<'a>,
}

/// Entries that allow each flow in the method of its sink call, and as data only if it is data. A method is listed once
/// for each kind and channel, with just the categories that reach it.
pub fn allowing<'a>(report: &Report, violations: impl Iterator<Item = &'a Violation>) -> Vec<Entry> {
    let mut places: BTreeMap<(&str, &str), Arrivals> = BTreeMap::new();
    let mut kindless = Methods::new();
    for violation in violations {
        if has_kind(violation) {
            let arrivals = places.entry((&violation.sink, &violation.location.method)).or_default();
            for flow in &violation.flows {
                arrivals.all.insert(&flow.source);
                arrivals.data.extend((flow.channel == Channel::Data).then_some(&*flow.source));
            }
            arrivals.traced.extend(violation.traced_sources.iter().map(String::as_str));
        } else if violation.rule == "sink" {
            let location = &violation.location;
            kindless.extend([host(location), &location.method].map(|method| (method, String::new())));
        }
    }
    let mut methods: BTreeMap<_, Methods> = BTreeMap::new();
    for ((kind, method), Arrivals { data, all, traced }) in places {
        let traced = Vec::from_iter(traced).join(", ");
        let remark = if traced.is_empty() { traced } else { format!("traced: {traced}") };
        for (is_implicit, categories, remark) in [(true, &all - &data, String::new()), (false, data, remark)]
        {
            if !categories.is_empty() {
                methods.entry((is_implicit, kind, categories)).or_default().insert(method, remark);
            }
        }
    }
    // Entries that differ only in their kind become one. Those with a traced flow come first.
    let mut kinds: BTreeMap<_, Names> = BTreeMap::new();
    for ((is_implicit, kind, categories), methods) in methods {
        let is_untraced = methods.values().all(String::is_empty);
        kinds.entry((is_implicit, is_untraced, categories, methods)).or_default().insert(kind);
    }
    let entry = |((is_implicit, is_untraced, categories, methods), kinds)| {
        let (how, channel) = match (is_implicit, is_untraced) {
            (true, _) => ("Branches or exceptions may tell it", "channel = \"implicit\"\n"),
            (false, true) => ("No flow was traced, but data was not ruled out", ""),
            (false, false) => ("Data was traced where that is said, and not ruled out", ""),
        };
        let (category, sink, list) =
            (short_list(&categories), short_list(&kinds), method_list(report, &methods));
        Entry {
            about: format!("{how}, in {}.", count(methods.len(), "method")),
            text: format!("[[allow]]\ncategory = {category}\nsink = {sink}\n{channel}{list}"),
        }
    };
    let trusted = (!kindless.is_empty()).then(|| Entry {
        about: "These sinks have no kind, so only trust can accept them.".to_owned(),
        text: format!("[[trusted]]\nsinks = true\n{}", method_list(report, &kindless)),
    });
    kinds.into_iter().map(entry).chain(trusted).collect()
}

/// Entries that trust the methods with gaps, by the reason. A gap that is at no instruction has no method to trust.
pub fn trusting(report: &Report) -> Vec<Entry> {
    let mut reasons: BTreeMap<&str, Methods> = BTreeMap::new();
    for gap in report.gaps.iter().filter(|gap| !gap.location.instruction.is_empty()) {
        reasons.entry(&gap.reason).or_default().insert(host(&gap.location), String::new());
    }
    let mut reasons = Vec::from_iter(reasons);
    reasons.sort_by_key(|(_, methods)| std::cmp::Reverse(methods.len()));
    let mut rest = Methods::new();
    for (reason, methods) in reasons.split_off(reasons.len().min(MOST_TRUSTED - 1)) {
        rest.extend(methods.into_keys().map(|method| (method, reason.to_owned())));
    }
    reasons.extend((!rest.is_empty()).then_some(("other reasons", rest)));
    let entry = |(reason, methods): (&str, Methods)| Entry {
        about: format!("In {}: {}.", count(methods.len(), "method"), safe(reason)),
        text: format!("[[trusted]]\n{}", method_list(report, &methods)),
    };
    reasons.into_iter().map(entry).collect()
}
