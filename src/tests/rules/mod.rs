//! The typing rules, each with programs that it rejects and programs that it accepts.

mod arrays;
mod calls;
mod control;
mod exceptions;
mod fields;
mod initializers;
mod library;
mod ordering;
mod registers;
mod signatures;

use std::path::Path;

use crate::constraints::Rule;

use crate::tests::fixture::Fixture;

pub const CASES: [&[&str]; 10] = [
    arrays::CASES,
    calls::CASES,
    control::CASES,
    exceptions::CASES,
    fields::CASES,
    initializers::CASES,
    library::CASES,
    ordering::CASES,
    registers::CASES,
    signatures::CASES,
];

#[test]
fn every_rule_has_a_rejected_program_and_an_accepted_twin() {
    let twins = CASES.into_iter().flatten().filter(|text| text.contains("<<"));
    let marks = twins.flat_map(|text| Fixture::new(text).marks);
    let shown: Vec<String> = marks.flat_map(|mark| mark.path).collect();
    let missing: Vec<&Rule> =
        Rule::ALL.iter().filter(|rule| !shown.iter().any(|name| name == rule.name())).collect();
    // A reported path passes over `heap`, so its pair is a unit test, which sees whole chains.
    assert_eq!(missing, [&Rule::Heap]);
}

const MANUAL: &str = include_str!("../../../docs/typing.md");

fn has_row(name: &str) -> bool {
    MANUAL.contains(&format!("\n| `{name}` |"))
}

/// The text of each file in a folder of the repository.
fn texts(folder: &str) -> impl Iterator<Item = String> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    entries.filter_map(|entry| std::fs::read_to_string(entry.unwrap().path()).ok())
}

#[test]
fn the_manual_states_every_rule() {
    for rule in Rule::ALL {
        assert!(has_row(rule.name()), "{rule:?}");
    }
    for program in texts("rules") {
        let named = program.lines().filter_map(|line| line.strip_prefix("    // ")?.split_once(':'));
        let names: Vec<&str> = named.flat_map(|(names, _)| names.split(", ")).collect();
        assert_eq!(names.len(), program.matches(" <- ").count(), "each crepe rule has a name");
        assert!(names.iter().all(|name| has_row(name)), "{names:?}");
    }
}

#[test]
fn the_manual_cites_tests_that_exist() {
    let tests: String = texts("src/tests").chain(texts("src/tests/rules")).collect();
    let departures = MANUAL.split_once("## Departures").unwrap().1.lines();
    let cited = departures.filter_map(|row| row.strip_suffix("` |")?.rsplit_once("| `"));
    let names: Vec<&str> = cited.flat_map(|(_, names)| names.split("`, `")).collect();
    assert!(!names.is_empty());
    for name in names {
        let case = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/conformance/dex/{name}.dex"));
        assert!(case.exists() || tests.contains(&format!(" {name}: ")), "{name}");
    }
}
