//! The JSON that the page's script reads. Texts and places repeat, so each is given once and then by its number.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use serde_json::{Value, json};

use crate::report::names::{full_name, package_of, short_name};
use crate::report::overview::sink_calls;
use crate::report::sources::SourceFile;
use crate::report::text::safe;
use crate::report::{Gate, Location, PointTyping, Report, SourceFiles, Violation, rules, witness};

/// A source line is cut here, since generated code may have all of itself on one.
const LONGEST_LINE: usize = 240;

struct Tables<'a> {
    files: &'a SourceFiles,
    texts: HashMap<String, usize>,
    place_numbers: BTreeMap<&'a Location, usize>,
    places: Vec<Value>,
}

pub(super) fn page(report: &Report, gate: &Gate, files: &SourceFiles) -> Value {
    let mut tables =
        Tables { files, texts: HashMap::new(), place_numbers: BTreeMap::new(), places: Vec::new() };
    let mut violations = Vec::from_iter(&report.violations);
    violations.sort_by_cached_key(|violation| (report.tier(violation), violation.path.len()));
    let findings = Vec::from_iter(violations.iter().map(|violation| tables.finding(report, violation)));
    let gaps = report
        .gaps
        .iter()
        .map(|gap| json!([tables.text(&gap.reason), tables.place(&gap.location), gap.accepted]));
    let gaps = Vec::from_iter(gaps);

    let causes = report.causes.iter().map(|cause| {
        json!([
            tables.place(&cause.location),
            tables.text(&cause.reason),
            cause.findings,
            Vec::from_iter(cause.entry.lines().map(safe))
        ])
    });
    let causes = Vec::from_iter(causes);

    let mut listings = BTreeMap::new();
    for location in violations.iter().flat_map(|violation| &violation.path).map(|step| &step.location) {
        if let Some(points) = report.excerpts.methods.get(&location.method) {
            listings
                .entry(tables.text(&location.method))
                .or_insert_with(|| tables.listing(points, files.of(location)));
        }
    }
    let calls = sink_calls(&violations);
    let cells = Vec::from_iter(report.cells.iter().map(|cell| {
        let (data, others) = calls.get(&(&cell.source, &cell.sink)).copied().unwrap_or_default();
        json!([safe(&cell.source), safe(&cell.sink), cell.status, cell.allowed, cell.reason, data + others])
    }));
    let levels = calls.iter().filter(|_| report.cells.is_empty());
    let levels = Vec::from_iter(
        levels.map(|((source, sink), (data, others))| json!([safe(source), safe(sink), data, others])),
    );
    let vacuous = report
        .vacuous
        .then(|| "This verdict is vacuous: the policy matches no source or no sink.".to_owned());
    let notes = vacuous
        .into_iter()
        .chain(report.disputes())
        .chain(report.little_reached())
        .chain(report.warnings.iter().cloned());
    let mut texts = Vec::from_iter(tables.texts);
    texts.sort_unstable_by_key(|&(_, number)| number);
    let mut page = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "gate": gate.outcome(report),
        "notes": Vec::from_iter(notes.map(|note| safe(&note).into_owned())),
        "assumptions": Vec::from_iter(report.assumptions.iter().map(|text| safe(text))),
        "rules": BTreeMap::from_iter(rules::all().iter().map(|rule| (&rule.name, &rule.summary))),
        "lowest": safe(&report.excerpts.lowest),
        "texts": Vec::from_iter(texts.iter().map(|(text, _)| safe(text))),
    });
    // These are moved in, since `json!` would copy them.
    for (key, rows) in [
        ("cells", cells),
        ("levels", levels),
        ("causes", causes),
        ("findings", findings),
        ("gaps", gaps),
        ("places", tables.places),
    ] {
        page[key] = rows.into();
    }
    page["listings"] = listings.into_iter().map(|(method, rows)| (method.to_string(), rows)).collect();
    page
}

impl<'a> Tables<'a> {
    fn text(&mut self, text: &str) -> usize {
        let next = self.texts.len();
        *self.texts.entry_ref(text).or_insert(next)
    }

    fn source_line(&mut self, file: Option<&SourceFile>, line: Option<u32>) -> Option<usize> {
        let text: String = file?.line(line?)?.trim().chars().take(LONGEST_LINE).collect();
        Some(self.text(&text.replace('\t', " ")))
    }

    fn place(&mut self, location: &'a Location) -> usize {
        if let Some(&known) = self.place_numbers.get(location) {
            return known;
        }
        let Location { method, pc, instruction, file, line, .. } = location;
        let found = self.files.of(location);
        let file = found.map(|found| &found.path).or(file.as_ref()).map(|file| self.text(file));
        let [method, name, instruction] =
            [method, &full_name(method), instruction].map(|text| self.text(text));
        let code = self.source_line(found, *line);
        self.places.push(json!([method, name, pc, instruction, file, line, code]));
        self.place_numbers.insert(location, self.places.len() - 1);
        self.places.len() - 1
    }

    fn finding(&mut self, report: &Report, violation: &'a Violation) -> Value {
        let Violation { location, .. } = violation;
        let flows = violation.flows.iter().map(|flow| {
            let from = flow.from.as_deref().map(|from| self.text(&short_name(from)));
            json!([self.text(flow.channel.name()), self.text(&flow.source), from])
        });
        let flows = Vec::from_iter(flows);
        let path = Vec::from_iter(violation.path.iter().map(|step| {
            [
                self.place(&step.location),
                self.text(&step.rule),
                self.text(&step.constraint),
                self.text(&step.reason),
            ]
        }));
        json!({
            "id": violation.fingerprint,
            "group": self.text(&report.tier(violation).title(report)),
            "place": self.place(location),
            "package": safe(&package_of(&location.method)),
            "call": location.member().map(|member| safe(&short_name(member)).into_owned()),
            "sources": safe(&violation.first_sources()),
            "sink": safe(&violation.sink),
            "sender": violation.sender().map(|sender| safe(&sender).into_owned()),
            "cause": violation.cause,
            "channel": violation.channel,
            "rule": violation.rule,
            "constraint": safe(&violation.constraint),
            "found": safe(&violation.found),
            "allowed": safe(&violation.allowed),
            "policy": safe(&violation.policy),
            "suggestion": violation.suggestion.as_deref().map(safe),
            "witness": violation.witness.as_ref().map(witness::runs),
            "traced": violation.traced,
            "doubtful": report.app.is_some() && !violation.traced,
            "pooled": violation.pooled,
            "accepted": violation.accepted,
            "flows": flows,
            "path": path,
        })
    }

    /// A row for each instruction, which others name by its index. It has the registers that differ from the row
    /// before, and each region as runs of indices.
    fn listing(&mut self, points: &[PointTyping], file: Option<&SourceFile>) -> Value {
        let index = |pc: u32| points.partition_point(|point| point.pc < pc);
        let mut before: Vec<&Option<String>> = Vec::new();
        let mut row = |point| {
            let &PointTyping {
                pc,
                line,
                ref instruction,
                ref se,
                ref rt,
                ref stack,
                ref successors,
                ref regions,
            } = point;
            before.resize(before.len().max(rt.len()), &None);
            let changed = rt
                .iter()
                .enumerate()
                .filter(|&(at, level)| std::mem::replace(&mut before[at], level) != level);
            let changed = Vec::from_iter(
                changed.map(|(at, level)| (at, level.as_deref().map(|level| self.text(level)))),
            );
            let next =
                Vec::from_iter(successors.iter().map(|next| (self.text(&next.tag), next.pc.map(index))));
            let regions = Vec::from_iter(regions.iter().map(|region| {
                let members = Vec::from_iter(region.points.iter().map(|&pc| index(pc)));
                let runs = members.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run[run.len() - 1]]);
                (self.text(&region.tag), region.junction.map(index), Vec::from_iter(runs))
            }));
            let (instruction, se) = (self.text(instruction), se.as_deref().map(|level| self.text(level)));
            let mut row =
                json!([pc, instruction, line, self.source_line(file, line), se, changed, next, regions]);
            // Only a class file has a stack.
            if let Some((row, stack)) = row.as_array_mut().zip(stack.as_ref()) {
                row.push(stack.iter().map(|level| json!(self.text(level))).collect());
            }
            row
        };
        points.iter().map(&mut row).collect()
    }
}
