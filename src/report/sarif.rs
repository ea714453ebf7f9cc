//! The result of `check` as SARIF 2.1.0, within what GitHub's code scanning accepts.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::identity::Identity;
use super::names::{full_name, place, short_name};
use super::rules::{self, GAP};
use super::text::count;
use super::{Gap, Gate, Location, Report, SourceFiles, Step, Violation, witness, write_json};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// The name of the folder that paths start from.
const ROOT: &str = "SRCROOT";

/// GitHub refuses a file with more results.
pub(super) const MOST_RESULTS: usize = 25_000;
/// It shows no more steps of one flow.
pub(super) const MOST_STEPS: usize = 1_000;
/// It refuses a file of over 10 MB once compressed. After this many steps, a flow keeps only its two ends.
const MOST_STEPS_IN_ALL: usize = 100_000;

/// Writes a log with one run, which has a result for each violation and each gap.
pub fn write_sarif(out: &mut dyn Write, report: &Report, gate: &Gate, files: &SourceFiles) -> io::Result<()> {
    #[derive(Serialize)]
    struct Log<'a> {
        #[serde(rename = "$schema")]
        schema: &'a str,
        version: &'a str,
        runs: [Run<'a>; 1],
    }
    #[derive(Serialize)]
    struct Run<'a> {
        #[serde(flatten)]
        about: Value,
        results: &'a Results<'a>,
    }
    let violations = report.violations.iter().map(|violation| violation.rule.as_str());
    let rules: BTreeSet<&str> = violations.chain(report.gaps.first().map(|_| GAP)).collect();
    let results = &Results { report, gate, files, rules: Vec::from_iter(rules) };
    write_json(
        out,
        &Log { schema: SCHEMA, version: "2.1.0", runs: [Run { about: results.about(), results }] },
    )
}

/// They are made one at a time as they are written, since together they can be large.
struct Results<'a> {
    report: &'a Report,
    gate: &'a Gate,
    files: &'a SourceFiles,
    /// Sorted.
    rules: Vec<&'a str>,
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Where there are too many, those that fail the build are the ones to keep.
        let mut violations = Vec::from_iter(&self.report.violations);
        let mut told = BTreeSet::new();
        violations.sort_by_key(|violation| (!self.gate.fails(violation), self.report.tier(violation)));
        // In an app the first violation of a cause stands for all that it accounts for.
        violations.retain(|violation| {
            let cause = violation.cause.filter(|_| self.report.app.is_some());
            cause.is_none_or(|cause| told.insert((cause, violation.accepted)))
        });
        let (mut room, mut seen) = (MOST_STEPS_IN_ALL, BTreeMap::new());
        let violations = violations.into_iter().map(|violation| {
            let steps = room.clamp(2, MOST_STEPS).min(violation.path.len());
            room = room.saturating_sub(steps);
            self.violation(violation, steps)
        });
        // The gap of an analysis that was stopped has no place, and is a notification.
        let gaps = self.report.gaps.iter().filter(|_| self.report.stopped().is_none());
        let gaps = gaps.map(|gap| self.gap(gap, &Identity::of_gap(gap).fingerprint(&mut seen)));
        serializer.collect_seq(violations.chain(gaps).take(MOST_RESULTS))
    }
}

impl Results<'_> {
    /// All of the run but its results.
    fn about(&self) -> Value {
        let Report { verdict, vacuous, violations, gaps, assumptions, warnings, stats, .. } = self.report;
        let left_out = (violations.len() + gaps.len()).checked_sub(MOST_RESULTS).filter(|&count| count > 0);
        let notes = [
            left_out
                .map(|number| format!("{} left out; --format json has them all", count(number, "finding"))),
            vacuous
                .then(|| "the verdict is vacuous, since the policy matches no source or no sink".to_owned()),
            self.report.little_reached(),
        ];
        let notes = warnings.iter().cloned().chain(notes.into_iter().flatten()).chain(self.report.disputes());
        let cells = self.report.cells.iter().map(|cell| {
            json!({"source": cell.source, "sink": cell.sink, "status": cell.status, "reason": cell.reason})
        });
        let notes = Vec::from_iter(notes.map(|note| json!({"level": "warning", "message": message(&note)})));
        let mut run = json!({
            "tool": {"driver": {
                "name": "dexcert",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": Vec::from_iter(self.rules.iter().map(|name| descriptor(name))),
            }},
            "invocations": [{"executionSuccessful": self.report.stopped().is_none(), "toolExecutionNotifications": notes}],
            "properties": {"verdict": verdict, "cells": Vec::from_iter(cells), "assumptions": assumptions, "stats": stats},
        });
        if let Some(root) = &self.files.root {
            // On Windows a full path starts `\\?\C:`, and a URI keeps that colon.
            let path =
                uri(root.to_string_lossy().replace('\\', "/").trim_start_matches("//?").trim_matches('/'));
            let uri = format!("file:///{}/", path.replace("%3A", ":")).replace("////", "///");
            run["originalUriBaseIds"] = json!({ROOT: {"uri": uri}});
        }
        run
    }

    fn violation(&self, violation: &Violation, steps: usize) -> Value {
        let Violation { location, channel, sink, found, allowed, policy, path, .. } = violation;
        let through =
            location.member().map(|member| format!(" through {}", short_name(member))).unwrap_or_default();
        let (sources, at) = (violation.first_sources(), place(location));
        let mut text = format!("{sources} flows to {sink}{through} on the {channel} channel, in {at}.");
        text.extend(violation.sender().map(|sender| format!(" It is {sender}.")));
        text += &format!(" Found {found}, but {policy} allows {allowed}.");
        let is_unproven = self.report.app.is_some() && !violation.traced;
        let is_doubtful = (violation.pooled || is_unproven) && violation.witness.is_none();
        if let Some((observer, runs)) = violation.witness.as_ref().map(witness::runs) {
            text += &format!(" Two runs confirm it, which agree on every input that {observer} sees.");
            text.extend(
                (1..).zip(runs).map(|(number, (lines, _))| format!("\nRun {number}: {}.", lines.join(" "))),
            );
        } else if is_unproven {
            text += " The typing cannot rule this out, but no flow was traced, so it may be a false alarm.";
        } else if is_doubtful {
            text += " The path goes through objects that are not told apart, so it may be a false alarm.";
        }
        if let Some(cause) = violation.cause.and_then(|cause| self.report.causes.get(cause)) {
            let (others, at) = (count(cause.findings - 1, "other violation"), place(&cause.location));
            text += &format!(" It comes down to a step in {at}, as do {others}: {}.", cause.reason);
        }
        text.extend(violation.suggestion.iter().map(|suggestion| format!(" To accept it, {suggestion}.")));

        // A sink in a library has no line to mark, but the place where the flow leaves the sources has.
        let mut backwards = [location].into_iter().chain(path.iter().rev().map(|step| &step.location));
        let primary = backwards.find(|location| self.files.of(location).is_some()).unwrap_or(location);
        let level = match self.gate.fails(violation) {
            true if is_doubtful => "warning",
            true => "error",
            false => "note",
        };
        let mut result =
            self.result(&violation.rule, level, &text, primary, &violation.fingerprint, violation.accepted);
        let (start, end) = (&path[..steps / 2], &path[path.len() - steps.div_ceil(2)..]);
        let mut flow =
            json!({"locations": Vec::from_iter(start.iter().chain(end).map(|step| self.step(step)))});
        if steps < path.len() {
            flow["message"] = message(&format!("{} steps in the middle are left out.", path.len() - steps));
        }
        if steps > 0 {
            result["codeFlows"] = json!([{"threadFlows": [flow]}]);
        }
        result["properties"] = json!({
            "channel": channel,
            "constraint": violation.constraint,
            "sink": sink,
            "library": violation.library,
            "host": violation.host,
            "sources": violation.sources,
            "traced": violation.traced,
            "pooled": violation.pooled,
            "witness": violation.witness,
        });
        result
    }

    fn gap(&self, gap: &Gap, fingerprint: &str) -> Value {
        let text = format!("Code in {} could not be analysed: {}.", place(&gap.location), gap.reason);
        let level = if gap.accepted { "note" } else { "warning" };
        self.result(GAP, level, &text, &gap.location, fingerprint, gap.accepted)
    }

    fn result(
        &self,
        rule: &str,
        level: &str,
        text: &str,
        at: &Location,
        fingerprint: &str,
        accepted: bool,
    ) -> Value {
        let mut result = json!({
            "ruleId": rule,
            "ruleIndex": self.rules.partition_point(|&name| name < rule),
            "level": level,
            "message": message(text),
            "locations": [self.location(at)],
            // GitHub matches results by the second alone.
            "partialFingerprints": {"dexcert/v1": fingerprint, "primaryLocationLineHash": format!("{fingerprint}:1")},
        });
        if self.gate.has_baseline {
            result["baselineState"] = json!(if accepted { "unchanged" } else { "new" });
            result["suppressions"] = json!(Vec::from_iter(accepted.then(|| json!({"kind": "external"}))));
        }
        result
    }

    fn step(&self, step: &Step) -> Value {
        let mut location = self.location(&step.location);
        location["message"] = message(&step.reason);
        json!({"location": location, "properties": {"rule": step.rule, "pc": step.location.pc}})
    }

    /// GitHub wants a file and a line for each, so one that is not known is the first line of the class's file.
    fn location(&self, location: &Location) -> Value {
        let path = self.files.of(location).map_or_else(|| location.source_file(), |file| file.path.clone());
        json!({
            "physicalLocation": {
                "artifactLocation": {"uri": uri(&path), "uriBaseId": ROOT},
                "region": {"startLine": location.line.unwrap_or(1).clamp(1, i32::MAX as u32)},
            },
            "logicalLocations": [
                {"fullyQualifiedName": full_name(&location.method), "decoratedName": location.method, "kind": "member"},
            ],
        })
    }
}

fn descriptor(name: &str) -> Value {
    let rule = rules::find(name);
    let (summary, why) = rule.map_or((name, name), |rule| (&rule.summary, &rule.why));
    let help = format!("{why} `dexcert explain {name}` shows an example.");
    let mut descriptor = json!({
        "id": name,
        "shortDescription": message(summary),
        "fullDescription": message(why),
        "help": message(&help),
        "defaultConfiguration": {"level": if name == GAP { "warning" } else { "error" }},
    });
    if name != GAP {
        // CWE-200 is the exposure of sensitive information.
        descriptor["properties"] = json!({"tags": ["security", "external/cwe/cwe-200"]});
    }
    descriptor
}

/// In a message, braces are placeholders unless they are doubled, and `[a](b)` is a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}

fn uri(path: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~$".contains(&byte);
    path.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") })
        .collect()
}
