//! Class files as inputs, `--system jvm`, and `translate`.

use crate::commands::{Folder, assert_has};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.copy("tests/fixtures/jvm", "pin");
    folder
}

#[test]
fn the_jvms_rules_are_stricter_than_those_for_the_translation() {
    let folder = folder();
    assert_eq!(folder.run("check pin/Pin.class").code, 0);
    let ran = folder.run("check pin --system jvm");
    assert_eq!(ran.code, 1);
    assert_has(&ran.out, &["Pin.java:5: LPin;->guess(II)I, pc 5"]);
    assert_eq!(folder.run("check safe.smali --system jvm").code, 2);
}

#[test]
fn run_takes_either_semantics() {
    let folder = folder();
    for (system, instruction) in [("jvm", "iadd"), ("dex", "add-int")] {
        let ran = folder.run(&format!("run pin --system {system} --trace --method Pin.count 7 41"));
        assert!(ran.out.ends_with("42\n") && ran.out.contains(instruction), "{}", ran.out);
    }
}

#[test]
fn a_translated_certificate_holds_for_the_dex_file_alone() {
    let folder = folder();
    let given = "--policy pin/policy.toml --entry Pin.count --certificate pin.cert";
    assert_eq!(folder.run(&format!("translate pin -o pin.dex {given}")).code, 0);
    assert_eq!(folder.run(&format!("verify pin.dex {given}")).code, 0);
    assert_eq!(folder.run(&format!("verify pin {given}")).code, 1);
}

#[test]
fn the_certificate_has_the_jvms_levels() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/reuse", "reuse");
    let given = "--policy reuse/policy.toml --entry Reuse.run --certificate";
    assert_eq!(folder.run(&format!("translate reuse -o reuse.dex {given} jvm.json")).code, 0);
    assert_eq!(folder.run(&format!("check reuse.dex {given} dex.json")).code, 0);
    // A local has one level on the JVM, so it is secret in the loop already. In DEX it is not.
    let secret_values = |file| {
        let certificate: serde_json::Value = serde_json::from_str(&folder.read(file)).unwrap();
        let values = certificate["claims"]["procedures"]["0"]["values"].as_object().unwrap();
        values.values().filter(|value| value["level"] == 1).count()
    };
    assert_eq!([secret_values("jvm.json"), secret_values("dex.json")], [1, 0]);
}

#[test]
fn a_program_that_is_not_typable_is_not_written() {
    let folder = folder();
    let ran = folder.run("translate pin -o pin.dex --certificate pin.cert");
    assert_eq!(ran.code, 1);
    assert_has(&ran.out, &["error[store]"]);
    assert!(!folder.path("pin.dex").exists() && !folder.path("pin.cert").exists());
}

#[test]
fn translate_says_what_it_cannot_do() {
    let folder = folder();
    for (arguments, message) in [
        ("safe.smali -o a.dex", "LCase;->run(II)I is DEX already"),
        ("pin/Pin.class -o pin/Pin.class", "is an input, so it cannot be the output"),
        ("pin -o a.dex --certificate a.dex", "cannot be written to one place"),
    ] {
        let ran = folder.run(&format!("translate {arguments}"));
        assert_eq!(ran.code, 2);
        assert_has(&ran.err, &[message]);
    }
}
