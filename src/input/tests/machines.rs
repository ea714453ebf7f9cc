//! Files that a device or a JVM takes, though they are not as they should be, and those on which machines differ.

use zip::CompressionMethod::Stored;

use super::files::{classes, error_for, folder, load};
use super::{archive, dex, instructions, seal};
use crate::jvm::tests::assembler::assemble;
use crate::program::Program;

fn read(name: &str, bytes: &[u8]) -> Program {
    load(&folder(&[(name, bytes)]), name).unwrap()
}

/// The reasons of the gaps that the entry point reaches.
fn gaps(program: &Program, entry: &str) -> Vec<String> {
    let options = crate::analysis::Options { entries: vec![entry.to_owned()], ..Default::default() };
    let report = crate::analysis::check(program, &Default::default(), &options).unwrap();
    report.gaps.into_iter().map(|gap| gap.reason).collect()
}

fn class(name: &str, body: &str) -> Vec<u8> {
    let text = format!(
        ".class {name} java/lang/Object\n.method static f()I\n{body}\n.method static g()I\niconst_0 ; ireturn\n"
    );
    assemble(&text).remove(0)
}

#[test]
fn junk_in_a_method_is_a_gap_only_where_it_is_reached() {
    let program = read("A.class", &class("A", "iadd ; ireturn"));
    assert!(program.notes[0].contains("in LA;->f()I: iadd"), "{:?}", program.notes);
    assert_eq!(gaps(&program, "A.f"), ["runs code that is malformed"]);
    assert!(gaps(&program, "A.g").is_empty());
}

#[test]
fn a_junk_opcode_spoils_only_its_method() {
    let mut bytes = dex("Opcodes");
    let at = bytes.windows(6).position(|window| window == b"\x01\xe2\x02\xfe\x2a\x01").unwrap();
    bytes[at] = 0x3e;
    assert!(error_for("a.dex", &bytes).contains("opcode 0x3e"), "with a stale checksum, it is damage");
    seal(&mut bytes);
    assert!(instructions(&read("a.dex", &bytes), "LOpcodes;->plain()V")[0].contains("Gap;->unreadable"));
}

#[test]
fn a_call_of_a_class_that_cannot_be_read_is_a_gap() {
    let caller = class("A", "invokestatic B.g()I ; ireturn");
    let program = read("a.jar", &archive(Stored, &[("A.class", &caller), ("B.class", b"\xca\xfe\xba\xbe")]));
    assert_eq!(gaps(&program, "A.f"), ["runs code that is malformed"]);
    assert!(gaps(&program, "A.g").is_empty());
}

#[test]
fn a_stale_checksum_is_an_error_only_in_an_apk() {
    let mut bytes = dex("Opcodes");
    bytes[8] ^= 1;
    assert!(read("a.dex", &bytes).notes[0].contains("checksum"));
    assert!(error_for("a.apk", &archive(Stored, &[("classes.dex", &bytes)])).contains("checksum"));
}

#[test]
fn a_jar_may_start_with_a_script_and_have_a_file_twice() {
    let plain =
        archive(Stored, &[("A.class", &class("A", "iconst_1 ; ireturn")), ("NOTE1", b""), ("NOTE2", b"")]);
    let mut twice = plain.clone();
    (0..twice.len()).filter(|&at| plain[at..].starts_with(b"NOTE2")).for_each(|at| twice[at + 4] = b'1');
    for jar in [[b"#!/bin/sh\nexec java -jar $0\n", &plain[..]].concat(), twice] {
        assert_eq!(classes(&read("a.jar", &jar)), ["LA;"]);
    }
    let apk = [b"#!/bin/sh\n", &archive(Stored, &[("classes.dex", &dex("Opcodes"))])[..]].concat();
    assert!(error_for("a.apk", &apk).ends_with("its directory is not where it says"));
}

#[test]
fn a_class_with_two_versions_is_the_newer_and_a_gap() {
    let (old, new) = (class("A", "iconst_1 ; ireturn"), class("A", "iconst_2 ; ireturn"));
    for (manifest, constant, count) in [("Multi-Release: true\r\n", "2", 1), ("", "1", 0)] {
        let entries: [(&str, &[u8]); 3] = [
            ("META-INF/MANIFEST.MF", manifest.as_bytes()),
            ("A.class", &old),
            ("META-INF/versions/11/A.class", &new),
        ];
        let program = read("a.jar", &archive(Stored, &entries));
        assert!(instructions(&program, "LA;->f()I")[0].ends_with(constant));
        assert_eq!(gaps(&program, "A.g").len(), count);
    }
}

#[test]
fn a_name_may_be_one_that_only_the_jvm_takes() {
    let file = assemble(".class A java/lang/Object\n.method static it's()I\niconst_0 ; ireturn\n").remove(0);
    assert_eq!(instructions(&read("A.class", &file), "LA;->it's()I").len(), 2);
}

#[test]
fn android_loads_no_file_with_a_number_below_two() {
    let root = folder(&[
        ("apktool.yml", b""),
        ("smali/A.smali", b".class LA;\n.super LB;"),
        ("smali_classes0/C.smali", b".class LC;\n.super LB;"),
        ("smali_classes02/D.smali", b".class LD;\n.super LB;"),
    ]);
    assert_eq!(classes(&load(&root, "").unwrap()), ["LA;"]);
}

#[test]
fn two_apps_are_not_one_program() {
    let manifest = b"<manifest package='p'/>";
    let code = b".class LA;\n.super LB;";
    let root = folder(&[
        ("one/AndroidManifest.xml", manifest),
        ("one/smali/A.smali", code),
        ("two/AndroidManifest.xml", manifest),
        ("two/smali/A.smali", code),
    ]);
    assert!(load(&root, "one").is_ok());
    assert!(load(&root, "").unwrap_err().message.ends_with("`dexcert batch` checks each"));
}
