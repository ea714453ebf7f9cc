//! The Java programs of `tests/java`, whose README explains how a case's name gives its verdicts.

use std::path::{Path, PathBuf};

use super::checked::check;
use crate::analysis::Options;
use crate::policy::Policy;
use crate::program::Program;
use crate::report::Report;
use crate::report::Verdict::{self, Certified, Inconclusive, Rejected};

/// What else a report must say.
#[derive(Clone, Copy)]
enum Detail {
    None,
    /// The channel of the first violation.
    Channel(&'static str),
    /// It lists an entry of the policy among its assumptions.
    Assumption,
}

const SETTINGS: [&str; 2] = ["observed", "terminates"];

/// How a case's name starts, and its verdict under each of [`SETTINGS`]. The first that fits holds.
const KINDS: [(&str, [Verdict; 2], Detail); 11] = [
    ("leakData", [Rejected, Rejected], Detail::Channel("data")),
    ("leakBranch", [Rejected, Rejected], Detail::Channel("branch")),
    ("leakException", [Rejected, Rejected], Detail::Channel("exception")),
    ("leakIfObserved", [Rejected, Certified], Detail::None),
    ("leak", [Rejected, Rejected], Detail::None),
    ("safe", [Certified, Certified], Detail::None),
    ("alarmIfObserved", [Rejected, Certified], Detail::None),
    ("alarm", [Rejected, Rejected], Detail::None),
    ("gap", [Inconclusive, Inconclusive], Detail::None),
    ("assumed", [Certified, Certified], Detail::Assumption),
    ("unseen", [Certified, Certified], Detail::None),
];

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/java").join(name)
}

/// The names of the files in a folder, sorted.
fn files(name: &str) -> Vec<String> {
    let entries = std::fs::read_dir(folder(name)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// A topic's RIFL policy stands alone, and its TOML policy adds to the common one.
fn policy(topic: &str, setting: &str) -> Policy {
    let path = |name: String| folder("policies").join(name);
    let (rifl, own) = (path(format!("{topic}.xml")), path(format!("{topic}.toml")));
    let mut paths = vec![if rifl.exists() { rifl } else { path("cases.toml".into()) }];
    paths.extend(own.exists().then_some(own));
    paths.push(path(format!("{setting}.toml")));
    Policy::load(&paths).unwrap()
}

fn cases(program: &Program) -> impl Iterator<Item = (String, [Verdict; 2], Detail)> {
    program.methods.iter().filter_map(|method| {
        let name = program.symbols.string(program.symbols.method(method.reference).name);
        let &(_, verdicts, detail) = KINDS.iter().find(|kind| name.starts_with(kind.0))?;
        Some((program.symbols.method_text(method.reference), verdicts, detail))
    })
}

fn fault(report: &Report, expected: Verdict, detail: Detail) -> Option<String> {
    let first = report.violations.first();
    let holds = match detail {
        Detail::None => true,
        Detail::Channel(channel) => first.is_some_and(|violation| violation.channel == channel),
        Detail::Assumption => report.assumptions.iter().any(|assumption| assumption.contains(".toml:")),
    };
    let channel = first.map_or(String::new(), |violation| format!(" by {}", violation.channel));
    (report.verdict != expected || report.vacuous || !holds).then(|| format!("{:?}{channel}", report.verdict))
}

/// Checks each case of each compiler's output, with that case as the only entry point.
fn check_topic(topic: &str) {
    let policies = SETTINGS.map(|setting| policy(topic, setting));
    let (mut checked, mut faults) = (0, Vec::new());
    for file in files("dex").iter().filter(|file| file.starts_with(&format!("{topic}."))) {
        let program = crate::input::load(&[folder("dex").join(file)]).unwrap();
        for (case, verdicts, detail) in cases(&program) {
            let options = Options { entries: vec![case.clone()], ..Options::default() };
            for ((policy, setting), expected) in policies.iter().zip(SETTINGS).zip(verdicts) {
                let found = fault(&check(&program, policy, &options), expected, detail);
                faults.extend(found.map(|found| format!("{file} {case} {setting}: {found}")));
                checked += 1;
            }
        }
    }
    assert!(checked > 0, "{topic} has no cases");
    assert!(faults.is_empty(), "{} of {checked} verdicts are wrong:\n{}", faults.len(), faults.join("\n"));
}

macro_rules! topics {
    ($($test:ident: $topic:literal,)*) => {
        $(#[test]
        fn $test() {
            check_topic($topic);
        })*

        #[test]
        fn every_topic_is_checked() {
            assert_eq!(files("cases"), [$(concat!($topic, ".java")),*]);
        }
    };
}

topics! {
    alarms: "Alarms",
    callbacks: "Callbacks",
    concatenation: "Concatenation",
    containers: "Containers",
    exceptions: "Exceptions",
    facts: "Facts",
    handles: "Handles",
    heap: "Heap",
    hidden_state: "HiddenState",
    initializers: "Initializers",
    kotlin: "Kotlin",
    language: "Language",
    library: "Library",
    maps: "Maps",
    order: "Order",
    own_collections: "OwnCollections",
    parts: "Parts",
    policies: "Policies",
    programs: "Programs",
    records: "Records",
    reflection: "Reflection",
    rifl: "Rifl",
    streams: "Streams",
    threads: "Threads",
    unknown: "Unknown",
    updates: "Updates",
    values: "Values",
}
