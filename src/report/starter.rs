//! A first policy for a program, which `init` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::acceptance::{Entry, allowing, trusting};
use super::names::{full_name, place};
use super::text::{count, safe};
use super::{Location, Report};

/// By category or kind of sink, then by method or field: where it is used.
pub type Uses = BTreeMap<String, BTreeMap<String, BTreeSet<Location>>>;

/// What a program has to do with a policy.
pub struct Usage {
    pub sources: Uses,
    pub sinks: Uses,
    pub report: Report,
}

/// The policy that the new one adds to.
pub enum Start {
    Android,
    /// One with this text, which the new one begins with.
    Copied(String),
    /// These files, which must be given with the new one.
    Beside(Vec<String>),
}

pub struct Starter<'a> {
    pub start: Start,
    pub usage: &'a Usage,
    /// Whether the entries that accept the findings apply, or are comments.
    pub is_in_force: bool,
}

const ANDROID: &str = r#"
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

/// The entries that accept all that they can of a report.
pub fn accepting(report: &Report) -> String {
    allowing(report, report.violations.iter())
        .into_iter()
        .chain(trusting(report))
        .map(|entry| entry.text)
        .collect()
}

/// Writes a policy with entries for what was found. One that starts from `android` also lists what the program uses.
pub fn write_starter(out: &mut dyn Write, Starter { start, usage, is_in_force }: &Starter) -> io::Result<()> {
    let head = "# A policy for dexcert, written by `dexcert init`. Use it with `dexcert check INPUT";
    match start {
        Start::Android => writeln!(out, "{head} --policy THIS_FILE`.")?,
        Start::Copied(text) => writeln!(out, "{}", text.trim_end())?,
        Start::Beside(files) => {
            writeln!(out, "{head} --policy {} --policy THIS_FILE`.", safe(&files.join(" --policy ")))?
        }
    }
    if matches!(start, Start::Android) {
        if !is_in_force {
            writeln!(
                out,
                "# As it stands, no private data may reach any sink. Take the `# ` off an entry to apply it."
            )?;
        }
        out.write_all(ANDROID.as_bytes())?;
        write_uses(out, usage)?;
    }
    let flows = "The flows that were found. Allow only those that are meant.";
    let gaps = "Code that could not be analysed. Trust it only if you know that it leaks nothing.";
    for (title, entries) in
        [(flows, allowing(&usage.report, usage.report.violations.iter())), (gaps, trusting(&usage.report))]
    {
        entries.first().iter().try_for_each(|_| writeln!(out, "\n## {title}"))?;
        for Entry { about, text } in entries {
            writeln!(out, "\n## {about}")?;
            text.lines()
                .try_for_each(|line| writeln!(out, "{}{line}", if *is_in_force { "" } else { "# " }))?;
        }
    }
    out.write_all(if matches!(start, Start::Android) { END } else { "" }.as_bytes())
}

fn write_uses(out: &mut dyn Write, Usage { sources, sinks, report }: &Usage) -> io::Result<()> {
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
    Ok(())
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
