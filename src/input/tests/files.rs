use std::fs;
use std::path::Path;

use crate::input::{self, Error};
use crate::program::Program;
use tempfile::TempDir;
use zip::CompressionMethod::Deflated;

use super::{archive, dex, smali};

pub fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    root
}

pub fn load(root: &TempDir, name: &str) -> Result<Program, Error> {
    input::load(&[root.path().join(name)])
}

/// The message for one file, without its folder.
pub fn error_for(name: &str, bytes: &[u8]) -> String {
    let error = load(&folder(&[(name, bytes)]), name).unwrap_err();
    Error { path: error.path.file_name().unwrap().into(), ..error }.to_string()
}

pub fn classes(program: &Program) -> Vec<&str> {
    program.classes.iter().map(|class| program.symbols.descriptor(class.ty)).collect()
}

#[test]
fn an_apk_is_read_up_to_the_first_gap() {
    let (first, second, other) = (dex("Opcodes"), dex("Syntax"), dex("Lambdas"));
    let entries: [(&str, &[u8]); 6] = [
        ("classes2.dex", &second),
        ("classes4.dex", &other),
        ("classes.dex", &first),
        ("assets/picture.png", &other),
        ("assets/plugin.jar", b"encrypted"),
        ("assets/text.txt", b"hello"),
    ];
    let program = load(&folder(&[("app.apk", &archive(Deflated, &entries))]), "app.apk").unwrap();
    assert_eq!(classes(&program), ["LOpcodes;", "Lcom/é/Syntax;"]);
    let noted: Vec<_> = program.notes.iter().filter_map(|note| note.split(' ').next()).collect();
    assert_eq!(noted, ["assets/picture.png", "assets/plugin.jar", "classes4.dex"]);
}

#[test]
fn the_first_definition_wins_in_androids_order() {
    let root = folder(&[
        ("apktool.yml", b""),
        ("smali/A.smali", b".class LA;\n.super LFirst;"),
        ("smali_classes2/A.smali", b".class LA;\n.super LSecond;"),
        ("smali_classes2/B.smali", b".class LB;\n.super LSecond;"),
        ("smali_classes10/B.smali", b".class LB;\n.super LTenth;"),
        ("smali_assets/C.smali", b".class LC;\n.super LAsset;"),
        ("build/apk/classes.dex", &dex("Opcodes")),
    ]);
    let program = load(&root, "").unwrap();
    assert_eq!(program.to_string(), "class LA; 0x0\n  extends LFirst;\nclass LB; 0x0\n  extends LSecond;\n");
    let [a, b, c] = &program.notes[..] else { panic!("{:?}", program.notes) };
    assert!(
        a.starts_with("LA; is defined twice")
            && b.starts_with("LB; is defined twice")
            && c.contains("C.smali")
    );
}

#[test]
fn kinds_go_by_content_and_then_by_extension() {
    let text = smali("Opcodes");
    let utf16: Vec<u8> =
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let zipped = archive(Deflated, &[("classes.dex", &dex("Opcodes"))]);
    let files: [(&str, &[u8]); 4] = [
        ("dex.smali", &dex("Opcodes")),
        ("zip.dex", &zipped),
        ("A.SMALI", &utf16),
        ("text", text.as_bytes()),
    ];
    let (root, expected) = (folder(&files), input::from_smali(&[&text]).unwrap().to_string());
    for (name, _) in files {
        assert_eq!(load(&root, name).unwrap().to_string(), expected, "{name}");
    }
}

#[test]
fn programs_are_told_from_other_files() {
    let root = folder(&[
        ("a/b/A.Smali", b""),
        ("docs/README.md", b"# Cases"),
        ("policy.toml", b""),
        ("bare", b"dex\n"),
    ]);
    let verdicts =
        ["a", "bare", "docs", "policy.toml"].map(|name| input::is_program(&root.path().join(name)));
    assert_eq!(verdicts, [true, true, false, false]);
    assert_eq!(load(&root, "docs").unwrap_err().message, "the folder has no DEX, APK, smali or class file");
}

#[test]
fn code_that_is_not_read_is_noted() {
    let root = folder(&[("A.smali", b".class LA;\n.super LB;"), ("B.odex", b"dey\n"), ("._A.smali", b"\0")]);
    let notes = load(&root, "").unwrap().notes;
    assert!(
        notes.len() == 1 && notes[0].ends_with("B.odex is optimised DEX code, and was not read"),
        "{notes:?}"
    );
}

#[cfg(unix)]
#[test]
fn a_loop_of_links_ends() {
    let root = folder(&[("a/A.smali", b".class LA;\n.super LB;")]);
    for (target, link) in [("..", "a/up"), ("a", "again"), ("itself", "itself")] {
        std::os::unix::fs::symlink(target, root.path().join(link)).unwrap();
    }
    let program = load(&root, "").unwrap();
    assert_eq!((classes(&program), program.notes.len()), (vec!["LA;"], 0));
}

#[test]
fn errors_name_the_file_and_the_place() {
    let apk =
        archive(Deflated, &[("classes.dex", &dex("Opcodes")), ("classes2.dex", &dex("Syntax")[..0x80])]);
    assert!(
        error_for("app.apk", &apk).starts_with("app.apk: classes2.dex: offset 0x80: the file is truncated")
    );
    assert_eq!(
        error_for("app.apk", &archive(Deflated, &[("a", b"")])),
        "app.apk: the archive has no classes.dex"
    );
    assert_eq!(error_for("notes.txt", b"hello"), "notes.txt: this is not a DEX, APK, smali or class file");
    assert!(error_for("A.smali", b".class LA;\n# caf\xe9").starts_with("A.smali:2: "));
    assert_eq!(error_for("A.smali", b"\n\x1b[2J"), "A.smali:2: expected `.class`, found `\\u{1b}[2J`");
    assert_eq!(input::load(&["absent.dex".into()]).unwrap_err().path, Path::new("absent.dex"));
}

/// Makes each entry of the archive state this size.
fn with_sizes(mut archive: Vec<u8>, size: u32) -> Vec<u8> {
    for record in Vec::from_iter((0..archive.len()).filter(|&at| archive[at..].starts_with(b"PK\x01\x02"))) {
        archive[record + 24..record + 28].copy_from_slice(&size.to_le_bytes());
    }
    archive
}

/// Each entry would fail by itself if it were unpacked, since its size is not the stated one.
#[test]
fn an_archive_is_refused_before_its_parts_are_unpacked() {
    let xml: &[u8] = b"\x03\0\x08\0\0\0\xa0\x0f";
    for names in [
        ["classes.dex", "classes2.dex", "classes3.dex", "classes4.dex", "classes5.dex"],
        ["a.apk", "b.apk", "c.apk", "d.apk", "e.apk"],
        ["AndroidManifest.xml", "resources.arsc", "a.xml", "b.xml", "c.xml"],
    ] {
        let error =
            error_for("a.apk", &with_sizes(archive(Deflated, &names.map(|name| (name, xml))), 250 << 20));
        assert!(error.ends_with("the archive unpacks to over 1024 MiB in all"), "{error}");
    }
}

#[test]
fn counts_and_sizes_are_refused_as_stated() {
    let mut code = dex("Opcodes");
    code[0x38..0x3c].copy_from_slice(&(1u32 << 21).to_le_bytes());
    assert!(error_for("a.dex", &code).ends_with("a table has 2097152 entries, which is over 1048576"));

    let mut apk = archive(Deflated, &[("classes.dex", &code)]);
    let size = apk.len() - 10;
    apk[size..size + 4].copy_from_slice(&(65u32 << 20).to_le_bytes());
    assert!(error_for("a.apk", &apk).ends_with("the archive's directory has over 1048576 entries or 64 MiB"));

    let root = folder(&[("four", b"1234")]);
    let read = |limit| input::read_at_most(&root.path().join("four"), limit).ok();
    assert_eq!([read(4), read(3)], [Some(b"1234".to_vec()), None]);
}

#[test]
fn an_entry_is_refused_by_its_stated_size() {
    let mut apk = archive(Deflated, &[("classes.dex", &dex("Opcodes"))]);
    let size = apk.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap() + 24;
    for (stated, message) in [(1u32 << 30, "unpacks to over 256 MiB"), (100, "offset")] {
        apk[size..size + 4].copy_from_slice(&stated.to_le_bytes());
        let error = error_for("app.apk", &apk);
        assert!(error.starts_with(&format!("app.apk: classes.dex: {message}")), "{error}");
    }
}
