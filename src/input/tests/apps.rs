//! Apps in each form, and their launchers. `tests/fixtures/app/rebuild` makes the archives.

use std::fs;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use crate::input;
use crate::program::{MethodId, Program};
use fastrand::Rng;
use zip::CompressionMethod::{self, Deflated, Stored};
use zip::ZipArchive;

use super::damage::{mutate, rounds};
use super::files::{classes, error_for, folder, load};
use super::{archive, dex, instructions};

const MANIFEST: &str = "AndroidManifest.xml";

/// What the launcher of the fixture does: each method, and what it calls of the platform.
const LAUNCHED: [&str; 19] = [
    "activity-Aliased: newIntent unexported activity",
    "activity-Main: newIntent unexported activity",
    "application-Notes: application",
    "click-0-Main: menuItem",
    "click-1020019-Main: clicked",
    "component-Backup: component",
    "component-Startup: component",
    "crash: uncaught",
    "fragment-Pane: fragment",
    "fragment-Settings: fragment",
    "receiver-Boot: receiver",
    "service-com-example-sync-Sync: service",
    "view-0-EditText: context attributes view passwordField",
    "view-0-Canvas: context attributes view",
    "view-1020019-Button: context attributes view",
    "view-7f020000-EditText: context attributes view",
    "view-7f020001-EditText: context attributes view passwordField",
    "view-7f020002-EditText: context attributes view passwordField",
    "view-7f020003-EditText: context attributes view passwordField",
];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/app").join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    fs::read(fixture(name)).unwrap()
}

type Entries = Vec<(String, Vec<u8>)>;

fn entries(name: &str) -> Entries {
    let mut zip = ZipArchive::new(Cursor::new(bytes(name))).unwrap();
    let count = zip.len();
    let read = |index| {
        let (mut file, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        (file.name().unwrap().into_owned(), bytes)
    };
    (0..count).map(read).collect()
}

fn borrowed(entries: &Entries) -> Vec<(&str, &[u8])> {
    entries.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())).collect()
}

/// The APK, after `edit` has seen each name and content.
fn edited(method: CompressionMethod, mut edit: impl FnMut(&mut String, &mut Vec<u8>)) -> Vec<u8> {
    let mut entries = entries("notes.apk");
    entries.iter_mut().for_each(|(name, bytes)| edit(name, bytes));
    archive(method, &borrowed(&entries))
}

/// Replaces text of a string pool, in either of its encodings, by as much.
fn rename(bytes: &mut [u8], old: &str, new: &str) {
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (old, new) in [(old.into(), new.into()), (wide(old), wide(new))] {
        while let Some(at) = bytes.windows(old.len()).position(|window| window == old) {
            bytes[at..at + old.len()].copy_from_slice(&new);
        }
    }
}

fn read(file: &[u8]) -> Program {
    load(&folder(&[("app", file)]), "app").unwrap()
}

/// An app whose `<application>` has these children, with more smali beside the fixture's.
fn decoded(children: &str, smali: &str) -> Result<Program, input::Error> {
    let manifest = format!(
        "<manifest xmlns:a='http://schemas.android.com/apk/res/android' package='com.example.notes'>\n\
         <application>{children}</application></manifest>"
    );
    let code = [bytes("source/smali/Notes.smali"), smali.into()].concat();
    load(&folder(&[(MANIFEST, manifest.as_bytes()), ("smali/A.smali", &code)]), "")
}

fn launched(program: &Program) -> Vec<String> {
    let describe = |id: MethodId| {
        let method = program.methods[id.index()].reference;
        let code = instructions(program, &program.symbols.method_text(method));
        let calls = code.iter().filter_map(|text| text.split_once("Platform;->")?.1.split('(').next());
        let name = program.symbols.string(program.symbols.method(method).name);
        let name = name.replace("com-example-notes-", "").replace("android-widget-", "");
        format!("{name}: {}", calls.collect::<Vec<_>>().join(" "))
    };
    program.classes[program.launcher().unwrap().index()].methods.clone().map(MethodId).map(describe).collect()
}

#[test]
fn every_form_of_an_app_has_the_same_launcher() {
    for name in ["notes.apk", "notes.aab", "source"] {
        let program = input::load(&[fixture(name)]).unwrap();
        assert_eq!(launched(&program), LAUNCHED, "{name}");
        assert_eq!(program.app.unwrap().own, ["com.example.notes", "com.example.sync"]);
        assert!(program.notes.is_empty());
    }
    let unpacked = folder(&borrowed(&entries("notes.apk")));
    assert_eq!(launched(&load(&unpacked, "").unwrap()), LAUNCHED);
}

#[test]
fn splits_are_one_app() {
    let (base, split) = (bytes("notes.apk"), bytes("split.apk"));
    let parts: [(&str, &[u8]); 3] = [("a.land.apk", &split), ("notes.apk", &base), ("info.json", b"{}")];
    let programs = [
        input::load(&[fixture("split.apk"), fixture("notes.apk")]).unwrap(),
        load(&folder(&parts), "").unwrap(),
        read(&archive(Stored, &parts)),
        read(&archive(Deflated, &parts)),
    ];
    for program in programs {
        assert_eq!((launched(&program), program.notes.len()), (LAUNCHED.map(String::from).into(), 0));
    }
    assert!(error_for("split.apk", &split).ends_with("this split has no code; give its base APK too"));
}

#[test]
fn sets_do_not_nest() {
    let set = archive(Stored, &[("base.apk", &bytes("notes.apk"))]);
    let nested = archive(Stored, &[("inner.apk", &set)]);
    assert_eq!(error_for("a.xapk", &nested), "a.xapk: the archive has no classes.dex");
    let broken = archive(Stored, &[("base.apk", &archive(Stored, &[("classes.dex", b"dex\n")]))]);
    assert!(error_for("a.apks", &broken).starts_with("a.apks: base.apk/classes.dex: offset"));
}

#[test]
fn names_of_files_and_attributes_do_not_matter() {
    let apk = edited(Deflated, |name, bytes| {
        *name =
            name.replace("res/layout/field.xml", "r/aaaaaaaaaaaaaaaaaa").replace("res/layout/main.xml", "m");
        rename(bytes, "res/layout/field.xml", "r/aaaaaaaaaaaaaaaaaa");
        if name != "classes.dex" && name != "resources.arsc" {
            rename(bytes, "onClick", "xxxxxxx");
            rename(bytes, "enabled", "yyyyyyy");
            // Android does not look at the type of the outer chunk.
            bytes[0] = 0;
        }
    });
    assert_eq!(launched(&read(&apk)), LAUNCHED);
}

#[test]
fn an_archive_is_read_as_android_reads_it() {
    let mut apk = edited(Stored, |_, _| {});
    let records: Vec<usize> = (0..apk.len() - 4).filter(|&at| apk[at..].starts_with(b"PK\x01\x02")).collect();
    for at in records {
        // The flag for encryption, an unknown method, and a wrong checksum.
        apk[at + 8] |= 1;
        apk[at + 10] = if apk[at + 46..].starts_with(b"classes.dex") { 0 } else { 77 };
        apk[at + 16] ^= 0xff;
    }
    assert_eq!(launched(&read(&apk)), LAUNCHED);

    let mut apk = archive(Deflated, &[("unrelated", &[7; 99]), ("classes.dex", &dex("Opcodes"))]);
    apk[39..43].fill(0xff);
    assert_eq!(classes(&read(&apk)), ["LOpcodes;"]);
}

#[test]
fn a_zip64_entry_is_read() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("classes.dex", zip::write::SimpleFileOptions::default().large_file(true)).unwrap();
    std::io::Write::write_all(&mut zip, &dex("Opcodes")).unwrap();
    assert_eq!(classes(&read(&zip.finish().unwrap().into_inner())), ["LOpcodes;"]);
}

#[test]
fn the_unpacked_size_of_a_set_is_bounded() {
    let mut set = archive(Deflated, &[("base.apk", b"")]);
    let size = set.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap() + 24;
    set[size..size + 4].copy_from_slice(&(2_u32 << 30).to_le_bytes());
    assert_eq!(error_for("a.apkm", &set), "a.apkm: base.apk: the archive unpacks to over 1024 MiB in all");
}

#[test]
fn entries_that_overlap_many_times_are_refused() {
    let names: Vec<String> = (0..20).map(|number| format!("{number}.apk")).collect();
    let base = bytes("notes.apk");
    let mut entries: Vec<(&str, &[u8])> = names.iter().map(|name| (name.as_str(), &[][..])).collect();
    entries[0].1 = &base;
    let mut set = archive(Stored, &entries);
    let records: Vec<usize> =
        (base.len() + 40..set.len() - 4).filter(|&at| set[at..].starts_with(b"PK\x01\x02")).collect();
    for at in records {
        set[at + 24..at + 28].copy_from_slice(&(base.len() as u32).to_le_bytes());
        set[at + 42..at + 46].fill(0);
    }
    assert!(error_for("a.apks", &set).ends_with("the file is read over 8 times"));
}

#[test]
fn a_manifest_that_cannot_be_read_is_an_error() {
    let cut = edited(Stored, |name, bytes| bytes.truncate(if name == MANIFEST { 900 } else { usize::MAX }));
    assert!(error_for("a.apk", &cut).starts_with("a.apk: AndroidManifest.xml: offset 0x4: a chunk of"));
    let error = decoded("<activity>", "").unwrap_err().to_string();
    assert!(error.contains("AndroidManifest.xml:2: invalid XML"), "{error}");
    let stripped = edited(Stored, |name, _| *name = name.replace("classes.dex", "other"));
    assert!(error_for("a.apk", &stripped).ends_with("but has no classes.dex"));
}

#[test]
fn a_layout_that_cannot_be_read_is_noted() {
    let apk = edited(Stored, |name, bytes| {
        if name.ends_with("main.xml") {
            bytes[12..16].fill(0xff);
        }
    });
    assert!(read(&apk).notes[0].starts_with("a resource was not read: "));
}

#[test]
fn a_component_that_the_app_lacks_is_a_gap() {
    let program = decoded("<activity a:name='.Off'/><provider a:name='.Absent'/>", "").unwrap();
    let report = crate::analysis::check(&program, &Default::default(), &Default::default()).unwrap();
    let methods: Vec<&str> = report.gaps.iter().map(|gap| gap.location.method.as_str()).collect();
    assert_eq!(methods, ["Lcom/example/notes/Absent;-><init>()V"]);
}

#[test]
fn a_disabled_component_counts_if_the_program_can_enable_it() {
    let activity = "<activity a:name='.Off' a:enabled='false'/>";
    let idle = decoded(activity, "").unwrap();
    assert!(launched(&idle) == ["crash: uncaught"] && idle.app.unwrap().has_components);
    let enabler = ".class LEnabler;\n.super Ljava/lang/Object;\n.method static f()V\n.locals 1\n\
        invoke-virtual {v0}, LManager;->setComponentEnabledSetting()V\nreturn-void\n.end method";
    assert_eq!(
        launched(&decoded(activity, enabler).unwrap()),
        ["activity-Off: newIntent unexported activity", "crash: uncaught"]
    );
}

#[test]
fn the_platform_hides_its_own_classes_only() {
    let names = ["Landroid/support/Own;", "Ljava/lang/Own;", "Ljava/lang/Thread;"];
    let smali = names.map(|name| format!(".class {name}\n.super Ljava/lang/Object;\n")).concat();
    let app = decoded("", &smali).unwrap();
    assert_eq!(names.map(|name| classes(&app).contains(&name)), [true, true, false]);
    assert!(classes(&app).contains(&"Lhidden:java/lang/Thread;"));
    assert!(classes(&input::from_smali(&[&smali]).unwrap()).contains(&"Lhidden:java/lang/Thread;"));
    let error = decoded("", ".class Ldexcert/Platform;\n.super Ljava/lang/Object;").unwrap_err();
    assert!(error.message.ends_with("a name that dexcert keeps for itself"));
}

#[test]
fn mutated_resources_load_or_name_their_entry() {
    let mut random = Rng::with_seed(4);
    for name in ["notes.apk", "notes.aab"] {
        let entries = entries(name);
        let mutant_loads = |_: &usize| {
            let mut entries = entries.clone();
            let (_, bytes) = random.choice(entries.iter_mut().collect::<Vec<_>>()).unwrap();
            *bytes = mutate(bytes, &mut random);
            let result = load(&folder(&[(name, &archive(Stored, &borrowed(&entries)))]), name);
            assert!(result.as_ref().map_or_else(|error| error.entry.is_some(), Program::is_app));
            result.is_ok()
        };
        let loaded = (0..rounds() / 4).filter(mutant_loads).count();
        assert!(0 < loaded && loaded < rounds() / 4);
    }
}

/// The tag comes back through a field with so many objects that the framework's own is pooled.
#[test]
fn an_object_that_the_framework_keeps_comes_back_through_the_pool() {
    let crowd = "new-instance v1, Ljava/lang/Object;\nsput-object v1, La/Start;->any:Ljava/lang/Object;\n"
        .repeat(200);
    let smali = format!(
        ".class public La/Tag;\n.super Ljava/lang/Object;
        .method send()V\n.locals 1
            sget-object v0, Landroid/os/Build;->SERIAL:Ljava/lang/String;
            invoke-static {{v0, v0}}, Landroid/util/Log;->i(Ljava/lang/String;Ljava/lang/String;)I
            return-void
        .end method
        .class public La/Start;\n.super Landroid/app/Activity;
        .field private static any:Ljava/lang/Object;
        .method public constructor <init>()V\n.locals 2
            invoke-direct {{p0}}, Landroid/app/Activity;-><init>()V
            {crowd}
            invoke-virtual {{p0}}, La/Start;->getCurrentFocus()Landroid/view/View;
            move-result-object v0
            new-instance v1, La/Tag;
            invoke-virtual {{v0, v1}}, Landroid/view/View;->setTag(Ljava/lang/Object;)V
            invoke-virtual {{p0}}, La/Start;->getLastNonConfigurationInstance()Ljava/lang/Object;
            move-result-object v1
            sput-object v1, La/Start;->any:Ljava/lang/Object;
            sget-object v1, La/Start;->any:Ljava/lang/Object;
            check-cast v1, La/Tag;
            invoke-virtual {{v1}}, La/Tag;->send()V
            return-void
        .end method\n"
    );
    let program = decoded("<activity a:name='a.Start'/>", &smali).unwrap();
    let policy = crate::policy::Policy::load(&[crate::policy::ANDROID.into()]).unwrap();
    let report = crate::analysis::check(&program, &policy, &Default::default()).unwrap();
    assert!(report.violations.iter().any(|violation| violation.location.method == "La/Tag;->send()V"));
}
