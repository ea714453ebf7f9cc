//! Which violations get a witness, and that each witness is one.

use std::path::Path;

use serde_json::Value as Json;

use crate::analysis::{Options, check};
use crate::interpret::{Comparison, Limits, Run, compare};
use crate::policy::Policy;
use crate::program::Program;

/// Whether each violation is confirmed. A witness must hold when it is read back and run again.
fn confirmed(program: &Program, policy: &Policy, entries: &[&str]) -> Vec<bool> {
    let plain =
        Options { entries: entries.iter().map(|&entry| entry.to_owned()).collect(), ..Options::default() };
    let mut report = check(program, policy, &Options { witness: Some(0), ..plain.clone() }).unwrap();
    let witnesses: Vec<Option<Json>> =
        report.violations.iter_mut().map(|violation| violation.witness.take()).collect();
    assert_eq!(report, check(program, policy, &plain).unwrap());
    for witness in witnesses.iter().flatten() {
        let runs: [Run; 2] = serde_json::from_value(witness["runs"].clone()).unwrap();
        let observer = witness["observer"].as_str().unwrap();
        let comparison = compare(program, policy, observer, runs.each_ref(), Limits::default()).unwrap();
        assert!(matches!(comparison, Comparison::Distinguishable(_)), "{witness:#}");
        assert_ne!(witness["runs"][0]["output"], witness["runs"][1]["output"]);
    }
    witnesses.iter().map(Option::is_some).collect()
}

#[test]
fn each_conformance_leak_has_a_witness() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/conformance");
    let policy = Policy::load(&[folder.join("policy.toml")]).unwrap();
    let cases: Vec<_> = folder.join("leaks").read_dir().unwrap().map(|case| case.unwrap().path()).collect();
    assert_eq!(cases.len(), 20);
    for case in cases {
        let program = crate::input::load(std::slice::from_ref(&case)).unwrap();
        for entry in ["LCase;->run", "all"] {
            let found = confirmed(&program, &policy, &[entry]);
            assert!(!found.is_empty() && !found.contains(&false), "{case:?}: {found:?}");
        }
    }
}

const ENDS: &str = "[[sources]]\nmethod = 'LEnv;->secret'\n[[sinks]]\nmethod = 'LEnv;->send'\n";

/// Each method is a name, a prototype and instructions, separated by ` | `. `secret` gets one in `v0`, and `send` outputs that.
fn case(policy: &str, methods: &[&str], entries: &[&str]) -> Vec<bool> {
    let mut text =
        ".class LA;\n.super Ljava/lang/Object;\n.field static g:I\n.field static pin:I\n".to_owned();
    for method in methods {
        let (head, body) = method.split_once(" | ").unwrap();
        let body = body.replace("secret", "invoke-static {}, LEnv;->secret()I | move-result v0");
        let body = body.replace("send", "invoke-static {v0}, LEnv;->send(I)V").replace(" | ", "\n");
        text += &format!(".method static {head}\n.locals 2\n{body}\n.end method\n");
    }
    let policy = Policy::parse("policy", &format!("{}\n{ENDS}", policy.replace(" | ", "\n"))).unwrap();
    confirmed(&crate::input::from_smali(&[&text]).unwrap(), &policy, entries)
}

#[test]
fn a_false_alarm_is_not_confirmed_by_the_leak_beside_it() {
    let cancelled = "f()V | secret | send | sub-int v0, v0, v0 | send | return-void";
    assert_eq!(case("", &[cancelled], &[]), [true, false]);
    let both = "f()V | secret | send | if-eqz v0, :else | const/4 v0, 1 | send | return-void | :else | const/4 v0, 1 | send | return-void";
    assert_eq!(case("", &[both], &[]), [true, false, false]);
}

#[test]
fn a_witness_may_need_a_literal_and_several_calls() {
    let store =
        "store(I)V | const v1, 12345 | if-ne p0, v1, :end | secret | sput v0, LA;->g:I | :end | return-void";
    assert_eq!(case("", &[store, "show()V | sget v0, LA;->g:I | send | return-void"], &[]), [true]);
}

#[test]
fn fields_and_arguments_are_inputs_and_outputs() {
    let fields =
        "[[fields]] | field = 'LA;->pin' | level = 'H' | [[fields]] | field = 'LA;->g' | level = 'L'";
    assert_eq!(case(fields, &["f()V | sget v0, LA;->pin:I | sput v0, LA;->g:I | return-void"], &[]), [true]);
    for level in ["L", "L[L]"] {
        let signature = format!("[[methods]] | method = 'LA;->f' | args = ['{level}', 'L[H]']");
        let copy = "f([I[I)V | const/4 v1, 0 | aget v0, p1, v1 | aput v0, p0, v1 | return-void";
        assert_eq!(case(&signature, &[copy], &[]), [true], "{level}");
    }
}

#[test]
fn a_crash_is_a_witness_only_where_it_is_observed() {
    let crash = "f()V | secret | div-int v0, v0, v0 | send | return-void";
    assert_eq!(case("uncaught = 'observed'", &[crash], &[]), [true]);
    assert_eq!(case("uncaught = 'terminates'", &[crash], &[]), [false]);
}

#[test]
fn only_entry_points_are_called_but_for_a_broken_signature() {
    let methods = [
        "f(I)V | mul-int/lit8 v0, p0, 2 | invoke-static {v0}, LA;->odd(I)I | return-void",
        "odd(I)I | and-int/lit8 v0, p0, 1 | if-eqz v0, :end | secret | send | :end | return v0",
    ];
    assert_eq!(case("", &methods, &["LA;->f"]), [false]);
    assert_eq!(
        case("[[methods]] | method = 'LA;->odd' | returns = 'L'", &methods, &["LA;->f"]),
        [false, true, false]
    );
}
