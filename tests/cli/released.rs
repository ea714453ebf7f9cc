//! What users stored with a release opens, whole, in this build.

use std::fs;

use serde_json::Value;

use crate::commands::{Folder, assert_has, json};

const VERIFY: &str = "verify safe --entry Case.run --certificate";

fn stored() -> Folder {
    let folder = Folder::new();
    folder.copy("tests/released/e314b56", ".");
    folder
}

#[test]
fn policies_are_read() {
    let folder = stored();
    let names: Vec<_> =
        fs::read_dir(folder.path("policies")).unwrap().map(|file| file.unwrap().file_name()).collect();
    assert_eq!(names.len(), 7);
    for name in names {
        let ran = folder.run(&format!("check safe --policy policies/{}", name.display()));
        assert_eq!(ran.code, 0, "{name:?}: {}", ran.err);
    }
}

#[test]
fn a_baseline_accepts_what_it_did() {
    let folder = stored();
    let check = "check weather --policy weather.toml --baseline baseline.json --format json";
    // The stored app may not ask for the location, so two of its findings were wrong, and are gone.
    let ran = folder.run(check);
    assert_eq!(ran.code, 0);
    assert_has(&ran.out, &["nothing matches 2 of the baseline's entries"]);

    let permitted =
        r#"<uses-permission android:name="android.permission.ACCESS_FINE_LOCATION"/><application>"#;
    let manifest = "weather/AndroidManifest.xml";
    folder.write(manifest, &folder.read(manifest).replace("<application>", permitted));
    let ran = folder.run(check);
    let report = json(&ran.out);
    let accepted = |report: &Value| {
        let findings = ["violations", "gaps"].into_iter().flat_map(|list| report[list].as_array().unwrap());
        findings.filter(|finding| finding["accepted"] == true).count()
    };
    assert_eq!((ran.code, &report["warnings"]), (0, &json("[]")), "{}", ran.out);
    assert_eq!(accepted(&report), 4);
}

/// Each field of `old` is in `new`, with the same kind of value.
fn assert_fields(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                assert_fields(
                    value,
                    new.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone")),
                    &format!("{path}.{key}"),
                );
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            old.first().zip(new.first()).into_iter().for_each(|(old, new)| assert_fields(old, new, path));
        }
        (Value::Null, _) | (_, Value::Null) => {}
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}"),
    }
}

#[test]
fn a_report_has_the_fields_that_it_had() {
    let folder = stored();
    let report = json(&folder.run("check weather --policy weather.toml --format json").out);
    assert_fields(&json(&folder.read("report.json")), &report, "report");
}

#[test]
fn a_certificate_is_printed_whole_from_either_form() {
    let folder = stored();
    for file in ["safe.cert", "safe.json"] {
        assert_eq!(folder.run(&format!("verify --certificate {file} --print")).out, folder.read("safe.json"));
    }
    let [compact, text] = ["safe.cert", "safe.json"].map(|file| fs::read(folder.path(file)).unwrap());
    let read = |bytes: &[u8]| dexcert::Certificate::from_bytes(bytes).unwrap();
    assert_eq!(read(&read(&text).to_bytes()), read(&compact));
}

#[test]
fn a_certificate_is_accepted_if_its_claim_holds() {
    let folder = stored();
    for file in ["safe.cert", "safe.json"] {
        let ran = folder.run(&format!("{VERIFY} {file} --policy policy.toml"));
        assert_eq!(ran.code, 0);
        assert_has(&ran.out, &["has version 1, so its claim was proved again", "certified"]);
    }
    let program = dexcert::Program::load(&[folder.path("safe")]).unwrap();
    let policy = dexcert::Policy::load(&[folder.path("policy.toml")]).unwrap();
    let certificate = dexcert::Certificate::from_bytes(folder.read("safe.json").as_bytes()).unwrap();
    let verification = dexcert::verify(&program, &policy, &["Case.run".to_owned()], &certificate).unwrap();
    assert_eq!((verification.refusal, verification.migrated), (None, true));
}

#[test]
fn a_certificate_is_refused_if_its_claim_does_not() {
    let folder = stored();
    folder.write("stricter.toml", &folder.read("policy.toml").replace(r#"["H", "L"]"#, r#"["H", "H"]"#));
    for (arguments, reason) in [
        (format!("{VERIFY} safe.cert --policy stricter.toml"), "return: H is not at most L"),
        ("verify safe.smali --certificate safe.cert".to_owned(), "subject: the certificate is for other code"),
        ("verify forged/program --policy forged/policy.toml --entry Case.run --certificate forged/forged.cert".to_owned(), "sink: H is not at most L"),
    ] {
        let ran = folder.run(&arguments);
        assert_eq!(ran.code, 1, "{arguments}");
        assert_has(&ran.out, &[reason]);
    }
}

#[test]
fn neither_a_comment_nor_other_models_strand_a_certificate() {
    let folder = stored();
    assert_eq!(folder.run("check safe --entry Case.run --policy policy.toml --certificate new.json").code, 0);
    folder.write("policy.toml", &format!("# A remark.\n{}", folder.read("policy.toml")));
    let verify = || json(&folder.run(&format!("{VERIFY} new.json --policy policy.toml --format json")).out);
    let outcome = |report: Value| (report["verdict"].clone(), report["migrated"].clone());
    assert_eq!(outcome(verify()), ("certified".into(), false.into()));

    // Under other models its numbers may mean something else.
    let mut shifted = json(&folder.read("new.json"));
    shifted["claims"]["procedures"] = json("{}");
    folder.write("new.json", &shifted.to_string());
    assert_eq!(outcome(verify()), ("rejected".into(), false.into()));
    shifted["edition"] = "another".into();
    folder.write("new.json", &shifted.to_string());
    assert_eq!(outcome(verify()), ("certified".into(), true.into()));
}
