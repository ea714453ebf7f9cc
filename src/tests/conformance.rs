//! The cases of `tests/conformance`: programs that leak when run, and safe ones that look much the same.

use std::path::{Path, PathBuf};

use crate::analysis::Options;
use crate::policy::Policy;
use crate::report::{Report, Verdict};

/// Each leak, its channel, and the rule that carries the secret. The constraint that fails is a `return`.
const LEAKS: [(&str, &str, &str); 20] = [
    ("aput-in-callee", "branch", "aput"),
    ("aput-under-secret", "branch", "aput"),
    ("array-length-under-secret", "branch", "array-length"),
    ("array-store-check", "exception", "exception"),
    ("class-initializer-under-secret", "branch", "sput"),
    ("dispatch-on-secret", "branch", "dispatch"),
    ("division-by-secret", "exception", "exception"),
    ("example-1-branch", "branch", "if"),
    ("example-2-alias", "branch", "iput"),
    ("example-3-exception", "exception", "exception"),
    ("failed-cast", "exception", "exception"),
    ("fill-array-data-under-secret", "branch", "fill-array-data"),
    ("handler-keeps-registers", "data", "move"),
    ("index-out-of-bounds", "exception", "exception"),
    ("loop-count", "branch", "binop"),
    ("negative-array-size", "exception", "exception"),
    ("new-array-under-secret", "branch", "new-array"),
    ("switch-on-secret", "branch", "switch"),
    ("wide-value", "data", "unop"),
    ("write-skipped-by-exception", "exception", "sput"),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/conformance")
}

fn cases(kind: &str) -> Vec<String> {
    let entries = folder().join(kind).read_dir().unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    assert!(!names.is_empty());
    names
}

/// The reports with `run` as the entry point, and with every method as one.
fn check(input: &str) -> [Report; 2] {
    let program = crate::input::load(&[folder().join(input)]).unwrap();
    let policy = Policy::load(&[folder().join("policy.toml")]).unwrap();
    ["LCase;->run(II)I", "all"].map(|entry| {
        super::checked::check(
            &program,
            &policy,
            &Options { entries: vec![entry.to_owned()], ..Options::default() },
        )
    })
}

#[test]
fn each_leak_is_rejected_for_its_reason() {
    assert_eq!(cases("leaks"), LEAKS.map(|(name, ..)| name));
    for (name, channel, rule) in LEAKS {
        for report in check(&format!("leaks/{name}")) {
            assert_eq!(report.verdict, Verdict::Rejected, "{name}");
            for violation in &report.violations {
                assert_eq!((&*violation.rule, &*violation.channel), ("return", channel), "{name}");
                assert!(violation.path.iter().any(|step| step.rule == rule), "{name}: {violation:#?}");
            }
        }
    }
}

#[test]
fn each_safe_case_is_certified() {
    for name in cases("safe") {
        for report in check(&format!("safe/{name}")) {
            assert_eq!((report.verdict, report.vacuous), (Verdict::Certified, false), "{name}: {report:#?}");
        }
    }
}

#[test]
fn a_dex_file_and_its_smali_get_the_same_report() {
    for kind in ["leaks", "safe"] {
        for name in cases(kind) {
            assert_eq!(check(&format!("dex/{name}.dex")), check(&format!("{kind}/{name}")), "{name}");
        }
    }
}
