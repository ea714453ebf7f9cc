//! `check --certificate` and `verify`.

use std::fs;

use crate::commands::{Folder, assert_has, json};

fn certified() -> Folder {
    let folder = Folder::new();
    let ran = folder.run("check safe.smali --certificate safe.cert");
    assert_eq!((ran.code, ran.err.as_str(), ran.out), (0, "", folder.run("check safe.smali").out));
    folder
}

#[test]
fn a_certificate_verifies_and_lists_the_assumptions() {
    let folder = certified();
    let ran = folder.run("verify safe.smali --certificate safe.cert");
    assert_eq!(ran.code, 0);
    assert_has(
        &ran.out,
        &["certified: the certificate holds for 1 method under policy.toml", "  - Termination"],
    );
    let [verified, checked] = ["verify --certificate safe.cert", "check"]
        .map(|command| json(&folder.run(&format!("{command} safe.smali --format json")).out));
    assert_eq!(
        (&verified["verdict"], &verified["assumptions"]),
        (&checked["verdict"], &checked["assumptions"])
    );
}

#[test]
fn a_certificate_is_the_same_on_any_threads_and_in_either_form() {
    let folder = certified();
    assert_eq!(folder.run("check safe.smali --certificate one.cert --jobs 1").code, 0);
    assert_eq!(fs::read(folder.path("one.cert")).unwrap(), fs::read(folder.path("safe.cert")).unwrap());
    assert_eq!(folder.run("check safe.smali --certificate safe.json").code, 0);
    assert_eq!(folder.run("verify --certificate safe.cert --print").out, folder.read("safe.json"));
    assert_eq!(folder.run("verify safe.smali --certificate safe.json").code, 0);
}

#[test]
fn a_refusal_names_the_rule_the_method_and_the_point() {
    let folder = certified();
    let ran = folder.run("verify leak.smali --certificate safe.cert");
    assert_eq!(ran.code, 1);
    assert_has(&ran.out, &["rejected", "subject: the certificate is for other code"]);

    let mut forged = json(&folder.run("verify --certificate safe.cert --print").out);
    let high = r#"{ "level": 1, "parameters": 0 }"#;
    forged["claims"]["procedures"]["0"] = json(&format!(
        r#"{{ "arguments": [], "context": 0, "result": {high}, "throws": [], "se": [{high}], "values": {{}}, "junctions": {{}}, "headers": [] }}"#
    ));
    let ran =
        folder.write("forged.json", &forged.to_string()).run("verify safe.smali --certificate forged.json");
    assert_eq!(ran.code, 1);
    assert_has(
        &ran.out,
        &["return: H is not at most L, which policy.toml:", "in LCase;->run(II)I", "at 0: return v2"],
    );
    let refusal =
        &json(&folder.run("verify safe.smali --certificate forged.json --format json").out)["refusal"];
    assert_eq!((&refusal["rule"], &refusal["pc"]), (&"return".into(), &0.into()));
}

#[test]
fn a_run_that_does_not_certify_removes_only_an_earlier_certificate() {
    for (input, code) in [("leak.smali", 1), ("missing.smali", 2)] {
        let folder = certified();
        let ran = folder.run(&format!("check {input} --certificate safe.cert"));
        assert_eq!((ran.code, folder.path("safe.cert").exists()), (code, false));
        assert_has(&ran.err, &["the earlier one in safe.cert was removed"]);
    }
    let folder = Folder::new();
    assert_has(
        &folder.write("notes", "mine").run("check leak.smali --certificate notes").err,
        &["was left as it is"],
    );
    assert_eq!(folder.read("notes"), "mine");
}

#[test]
fn bad_usage_and_bad_files_are_errors() {
    let folder = certified();
    for (arguments, message) in [
        ("check leak.smali --certificate safe.cert --fail-on data", "cannot be used with"),
        ("check leak.smali --certificate safe.cert --write-baseline known.json", "cannot be used with"),
        ("check safe.smali --certificate safe.smali", "is an input"),
        ("check safe.smali --certificate policy.toml", "is an input"),
        ("check safe.smali --certificate out -o out", "cannot be written to one place"),
        ("verify safe.smali --certificate safe.cert -o safe.cert", "is an input"),
        ("verify safe.smali --certificate safe.smali", "safe.smali: this is not a certificate"),
        ("verify safe.smali --certificate missing", "missing: cannot read the certificate"),
        ("verify safe.smali --certificate safe.cert --entry nothing", "no method `nothing`"),
    ] {
        let ran = folder.run(arguments);
        assert_eq!((ran.code, ran.out.as_str()), (2, ""), "{arguments}");
        assert_has(&ran.err, &[message]);
    }
    assert_eq!(folder.run("verify safe.smali --certificate safe.cert").code, 0);
}
