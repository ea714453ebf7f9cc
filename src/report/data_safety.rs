//! A draft of the rows of Google Play's Data safety form that an app's flows call for.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::{Cell, Report, Status};
use crate::policy::form::{self, COLLECTING, DATA_TYPES, DataType, SHARING};

const UNSEEN: &str = "dexcert has no source for names, addresses, beliefs and the like, financial data, emails, browsing \
    and search history, interactions, crash logs or diagnostics; answer those yourself";
const EXEMPTIONS: &str = "Play exempts data that is end-to-end encrypted, and sharing that the user starts or that goes to a \
    service provider; data sent to a third party's server is also shared. Those, and the purposes, need your judgement";

fn cells<'a>(report: &'a Report, category: &'a str, status: Status) -> impl Iterator<Item = &'a Cell> {
    let leaves =
        |cell: &Cell| COLLECTING.contains(&cell.sink.as_str()) || SHARING.contains(&cell.sink.as_str());
    report.cells.iter().filter(move |cell| cell.source == category && cell.status == status && leaves(cell))
}

/// Writes the rows in the console's format. Only traced flows make one: nothing is guessed of an unknown cell.
pub fn write_data_safety(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut types: BTreeMap<DataType, BTreeMap<&str, BTreeSet<String>>> = BTreeMap::new();
    for (category, candidates) in DATA_TYPES {
        for Cell { sink, .. } in cells(report, category, Status::Data) {
            let usage = if COLLECTING.contains(&sink.as_str()) { form::COLLECTED } else { form::SHARED };
            types
                .entry(candidates[0])
                .or_default()
                .entry(usage)
                .or_default()
                .insert(format!("{category} to {sink}"));
        }
    }
    let mut rows = csv::Writer::from_writer(out);
    rows.write_record(form::COLUMNS)?;
    let is_open =
        DATA_TYPES.iter().any(|(category, _)| cells(report, category, Status::Unknown).next().is_some());
    let (collects, why) = match (types.is_empty(), is_open) {
        (false, _) => ("true", "a flow was traced"),
        (true, true) => ("", "not known: data was neither traced nor ruled out"),
        (true, false) => ("", "none of the data that dexcert can see leaves the app"),
    };
    rows.write_record([form::COLLECTS, "", collects, "REQUIRED", why])?;
    let traced = |flows: &mut dyn Iterator<Item = &String>| {
        format!("traced: {}", Vec::from_iter(flows.map(String::as_str)).join(", "))
    };
    for (&(group, name), usages) in &types {
        let (question, response) = (format!("PSL_DATA_TYPES_{group}"), format!("PSL_{name}"));
        rows.write_record([
            &question,
            &response,
            "true",
            "MULTIPLE_CHOICE",
            &traced(&mut usages.values().flatten()),
        ])?;
    }
    for (&(_, name), usages) in &types {
        for (usage, flows) in usages {
            rows.write_record([
                &form::usage_question(name),
                *usage,
                "true",
                "MULTIPLE_CHOICE",
                &traced(&mut flows.iter()),
            ])?;
        }
    }
    rows.flush()
}

/// A note if the cell's data may be given to the platform or to a process, which may send it anywhere.
pub fn handed_on(cell: &Cell) -> Option<String> {
    let verb = match cell.status {
        _ if !form::OPAQUE.contains(&cell.sink.as_str()) => return None,
        Status::Data => "is",
        Status::Unknown => "may be",
        Status::Proved | Status::Implicit => return None,
    };
    let (source, taker) =
        (&cell.source, if cell.sink == form::UNCLEAR { "the platform" } else { "a process" });
    Some(format!(
        "{taker} {verb} given {source}; whether that leaves the device, or is shared, needs your judgement"
    ))
}

/// What the draft leaves to a person.
pub fn data_safety_notes(report: &Report) -> Vec<String> {
    let mut notes = Vec::new();
    for (category, candidates) in DATA_TYPES {
        let names = Vec::from_iter(candidates.iter().map(|(_, name)| format!("PSL_{name}")));
        if cells(report, category, Status::Data).next().is_some() && names.len() > 1 {
            notes.push(format!(
                "{category} is drafted as {}, but may be {}",
                names[0],
                names[1..].join(" or ")
            ));
        }
        let implicit =
            Vec::from_iter(cells(report, category, Status::Implicit).map(|cell| cell.sink.as_str()));
        if !implicit.is_empty() {
            notes.push(format!(
                "a branch or an exception may tell {} something of {category}",
                implicit.join(", ")
            ));
        }
        notes.extend(report.cells.iter().filter(|cell| cell.source == category).filter_map(handed_on));
        let unknown = Vec::from_iter(cells(report, category, Status::Unknown).map(|cell| cell.sink.as_str()));
        if !unknown.is_empty() {
            notes.push(format!(
                "it is unknown whether {category} ({}) reaches {}",
                names.join(", "),
                unknown.join(", ")
            ));
        }
    }
    notes.retain(|note| !report.warnings.contains(note));
    notes.extend([UNSEEN, EXEMPTIONS].map(str::to_owned));
    notes
}
