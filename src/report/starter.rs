//! A first policy for a program, which `init` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::names::{full_name, package_of, place};
use super::overview::sink_calls;
use super::text::{count, safe};
use super::{Location, Report};

/// How many packages with gaps get an entry that would trust them.
const MOST_TRUSTED: usize = 10;

/// By category or kind of sink, then by method or field: where it is used.
pub type Uses = BTreeMap<String, BTreeMap<String, BTreeSet<Location>>>;

/// What a program has to do with the `android` policy.
pub struct Usage {
    pub sources: Uses,
    pub sinks: Uses,
    pub report: Report,
}

const START: &str = r#"# A policy for dexcert, written by `dexcert init`. Use it with `dexcert check INPUT --policy THIS_FILE`.
# As it stands, no private data may reach any sink. Take the `# ` off an entry to apply it.

# The built-in sources and sinks. They are included, not copied, so that code which is added later is checked too.
extends = "android"
"#;

const END: &str = r#"
## Secrets and outputs of your own. Put the names of your methods here.

# [[sources]]
# method = "com.example.Vault.readKey"

# [[sinks]]
# method = "com.example.Analytics.track"
# kind = "network"

## A result that may be public although it is made from a secret, such as a hash.
# [[declassify]]
# method = "com.example.Vault.hash"
"#;

/// Writes TOML that extends `android`, and has in comments what the program uses and what could be allowed.
pub fn write_starter(out: &mut dyn Write, Usage { sources, sinks, report }: &Usage) -> io::Result<()> {
    out.write_all(START.as_bytes())?;
    for (uses, noun, grouping) in [(sources, "sources", "category"), (sinks, "sinks", "kind")] {
        match uses.is_empty() {
            true => writeln!(out, "\n## The code that was reached uses none of the built-in {noun}.")?,
            false => writeln!(out, "\n## The {noun} that the program uses, by {grouping}")?,
        }
        for (group, members) in uses {
            writeln!(out, "##\n## {group}")?;
            write_members(out, report, members)?;
        }
    }

    let calls = sink_calls(&Vec::from_iter(&report.violations));
    if !calls.is_empty() {
        writeln!(out, "\n## The flows that were found. Allow those that are meant.")?;
    }
    for ((category, sink), (data, others)) in calls {
        let all = count(data + others, "sink call");
        writeln!(out, "\n## It reaches {all}, {data} as data.")?;
        writeln!(out, "# [[allow]]\n# category = {category:?}\n# sink = {sink:?}")?;
    }
    write_gaps(out, report)?;
    out.write_all(END.as_bytes())
}

/// A line for each name, whatever its overloads, with one place, in the app's own code if it can be.
fn write_members(
    out: &mut dyn Write,
    report: &Report,
    members: &BTreeMap<String, BTreeSet<Location>>,
) -> io::Result<()> {
    let mut by_name: BTreeMap<String, Vec<&Location>> = BTreeMap::new();
    members.iter().for_each(|(member, places)| by_name.entry(full_name(member)).or_default().extend(places));
    for (name, places) in by_name {
        let first = places.iter().min_by_key(|location| !report.is_own(location));
        let mut line = first.map_or(name.clone(), |first| format!("{name}, in {}", place(first)));
        if places.len() > 1 {
            line += &format!(" and {}", count(places.len() - 1, "other place"));
        }
        writeln!(out, "##   {}", safe(&line))?;
    }
    Ok(())
}

fn write_gaps(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut packages: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for gap in report.gaps.iter().filter(|gap| !gap.location.instruction.is_empty()) {
        packages.entry(package_of(&gap.location.method)).or_default().push(&gap.location.method);
    }
    let mut packages = Vec::from_iter(packages.into_values());
    packages.sort_by_key(|methods| std::cmp::Reverse(methods.len()));
    if !packages.is_empty() {
        writeln!(out, "\n## Code that could not be analysed. Trust it once you know that it leaks nothing.")?;
    }
    for mut methods in packages.into_iter().take(MOST_TRUSTED) {
        writeln!(out, "\n## {}.\n# [[trusted]]\n# method = [", count(methods.len(), "gap"))?;
        methods.dedup();
        methods.iter().try_for_each(|method| writeln!(out, "#     \"{}\",", safe(method)))?;
        writeln!(out, "# ]")?;
    }
    Ok(())
}
