//! What javac makes of some topics of `tests/java`, whose README explains how a case's name gives its verdict.

use std::path::Path;

use super::written;
use crate::analysis::{self, Options};
use crate::input;
use crate::interpret::{self, Limits, Run};
use crate::policy::Policy;
use crate::program::jvm::TypeSystem::{Dex, Jvm};
use crate::report::Verdict::{Certified, Rejected};

/// Checks each case in both systems, and runs it in both. Gives how many are typable on the JVM.
fn check_topic(topic: &str) -> usize {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/java");
    let policy = Policy::load(&[root.join("policies/cases.toml")]).unwrap();
    let program = &input::load_for_android(&[root.join(format!("jars/{topic}.jar"))]).unwrap();
    let (dex, mut typable) = (&written(program), 0);
    for method in &program.methods {
        let case = program.symbols.method_text(method.reference);
        let expected = match program.symbols.string(program.symbols.method(method.reference).name) {
            name if name.starts_with("leak") => Rejected,
            name if name.starts_with("safe") => Certified,
            _ => continue,
        };
        let options = |system| Options { entries: vec![case.clone()], system, ..Options::default() };
        assert_eq!(analysis::check(program, &policy, &options(Dex)).unwrap().verdict, expected, "{case}");
        let (report, certificate) = analysis::certify(program, &policy, &options(Jvm)).unwrap();
        if report.verdict != Rejected {
            assert!(expected == Certified && certificate.is_some(), "{case}: {:?}", report.gaps);
            typable += 1;
        }
        let [on_jvm, on_dex] = [(program, Jvm), (dex, Dex)].map(|(program, system)| {
            let run = Run { system, ..Run::default() }.call(&case, [1, 2]);
            interpret::run(program, &policy, &run, Limits { steps: 10_000, ..Limits::default() }, None)
                .unwrap()
                .results
        });
        assert_eq!(on_jvm, on_dex, "{case}");
    }
    typable
}

#[test]
fn the_language() {
    assert!(check_topic("Language") > 0);
}

#[test]
fn call_sites() {
    assert!(check_topic("Concatenation") > 0 && check_topic("Records") > 0);
}
