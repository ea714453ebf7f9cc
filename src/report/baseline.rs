//! A file of the findings that a project has accepted.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::identity::{Identity, fnv};
use super::{Flow, Report, safe};

/// The version of the file's format.
const VERSION: u64 = 1;

/// More flows than this are written once, under a name. In an app hundreds of findings have the same dozens.
const MOST_IN_PLACE: usize = 4;

/// Accepted violations and gaps. Each entry accepts one, so a second identical call is new.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    baseline: u64,
    violations: Vec<Entry>,
    gaps: Vec<Identity>,
    /// Only in the file: the sets of flows that entries name.
    #[serde(default)]
    flows: BTreeMap<String, BTreeSet<Flow>>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    finding: Identity,
    /// For a reader to find the entry by.
    fingerprint: String,
    /// The sources from which it was traced. An entry without this accepts it whether or not it is traced.
    #[serde(default)]
    traced: Option<Vec<String>>,
    /// Only in the file: the name of the finding's flows, if they are not in place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    flows: Option<String>,
}

impl Baseline {
    /// One that accepts all of `report`. It is sorted, so that it changes only where the findings do.
    pub fn of(report: &Report) -> Self {
        let entries = report.violations.iter().map(|violation| Entry {
            finding: Identity::of_violation(violation),
            fingerprint: violation.fingerprint.clone(),
            traced: Some(violation.traced_sources.clone()),
            flows: None,
        });
        let (mut violations, mut gaps) =
            (Vec::from_iter(entries), Vec::from_iter(report.gaps.iter().map(Identity::of_gap)));
        violations.sort();
        gaps.sort();
        Self { baseline: VERSION, violations, gaps, flows: BTreeMap::new() }
    }

    /// Writes it as JSON, an entry a line.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        fn list(entries: &[impl Serialize]) -> io::Result<String> {
            let line = |entry| Ok(format!("\n    {}", safe(&serde_json::to_string(entry)?)));
            Ok(entries.iter().map(line).collect::<io::Result<Vec<_>>>()?.join(","))
        }
        let (mut entries, mut sets) = (self.violations.clone(), BTreeMap::new());
        for entry in entries.iter_mut().filter(|entry| entry.finding.flows.len() > MOST_IN_PLACE) {
            // The name depends on nothing but the set, so that a line changes only if its finding does.
            let set = serde_json::to_string(&std::mem::take(&mut entry.finding.flows))?;
            let name = entry.flows.insert(format!("{:016x}", fnv(set.as_bytes())));
            sets.insert(name.clone(), set);
        }
        let (violations, gaps) = (list(&entries)?, list(&self.gaps)?);
        write!(
            out,
            "{{\n  \"baseline\": {VERSION},\n  \"violations\": [{violations}\n  ],\n  \"gaps\": [{gaps}\n  ]"
        )?;
        if !sets.is_empty() {
            let lines = sets.iter().map(|(name, set)| format!("\n    \"{name}\": {}", safe(set)));
            write!(out, ",\n  \"flows\": {{{}\n  }}", Vec::from_iter(lines).join(","))?;
        }
        writeln!(out, "\n}}")
    }

    /// Reads the text of a baseline, or says why it is none.
    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Header {
            baseline: u64,
        }
        let invalid = |error| format!("this is not a baseline: {error}");
        match serde_json::from_str::<Header>(text).map_err(invalid)?.baseline {
            VERSION => serde_json::from_str::<Self>(text).map_err(invalid)?.with_flows_in_place(),
            other => Err(format!("the baseline has version {other}, but only {VERSION} can be read")),
        }
    }

    fn with_flows_in_place(mut self) -> Result<Self, String> {
        let sets = std::mem::take(&mut self.flows);
        for Entry { finding, flows, .. } in &mut self.violations {
            if let Some(name) = flows.take() {
                let set =
                    sets.get(&name).ok_or_else(|| format!("the baseline has no flows called `{name}`"))?;
                finding.flows.extend(set.iter().cloned());
            }
        }
        Ok(self)
    }

    /// Marks what it accepts of `report`, and returns how many of its entries are left over.
    pub fn accept(&self, report: &mut Report) -> usize {
        let entries: Vec<&Identity> =
            self.violations.iter().map(|entry| &entry.finding).chain(&self.gaps).collect();
        let violations =
            report.violations.iter_mut().map(|each| (Identity::of_violation(each), &mut each.accepted));
        let gaps = report.gaps.iter_mut().map(|gap| (Identity::of_gap(gap), &mut gap.accepted));
        let mut findings: Vec<_> = violations.chain(gaps).collect();

        let mut unused: BTreeMap<_, BTreeMap<&Identity, usize>> = BTreeMap::new();
        for entry in &entries {
            *unused.entry(entry.place()).or_default().entry(entry).or_default() += 1;
        }
        // A finding that has lost a flow is still accepted, but must not take the entry of one that has not.
        let mut accepted = vec![false; findings.len()];
        for fits in [Identity::eq, Identity::covers] {
            for ((finding, _), accepted) in
                findings.iter().zip(&mut accepted).filter(|(_, accepted)| !**accepted)
            {
                let mut candidates = unused.get_mut(&finding.place()).into_iter().flatten();
                if let Some((_, count)) =
                    candidates.find(|(entry, count)| **count > 0 && fits(entry, finding))
                {
                    (*count, *accepted) = (*count - 1, true);
                }
            }
        }
        let left = unused.values().flat_map(BTreeMap::values).sum();
        findings.iter_mut().zip(accepted).for_each(|((_, mark), accepted)| **mark = accepted);

        // That the typing could not rule a flow out does not accept one that is now seen to be real.
        for violation in
            report.violations.iter_mut().filter(|violation| violation.accepted && violation.traced)
        {
            let identity = Identity::of_violation(violation);
            let has = |source| {
                let mut entries =
                    self.violations.iter().filter(|entry| entry.finding.place() == identity.place());
                entries.any(|entry| entry.traced.as_ref().is_none_or(|traced| traced.contains(source)))
            };
            violation.accepted = violation.traced_sources.iter().all(has);
        }
        left
    }
}
