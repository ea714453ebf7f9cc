//! Narrow exceptions, `init --accept`, the Data safety form, and `--mapping`.

use std::fs::File;
use std::io::Write;

use crate::commands::{Folder, assert_has, json};

/// Puts the device's identifier in `v0`.
const READ: &str = "invoke-virtual {p0}, Landroid/telephony/TelephonyManager;->getDeviceId()Ljava/lang/String;\nmove-result-object v0";
const LOG: &str = "invoke-static {v0, v0}, Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I";
const SEND: &str =
    "new-instance v1, Ljava/net/URL;\ninvoke-direct {v1, v0}, Ljava/net/URL;-><init>(Ljava/lang/String;)V
invoke-virtual {v1}, Ljava/net/URL;->openStream()Ljava/io/InputStream;";

/// Logs whether there is an identifier.
fn tell() -> String {
    format!("if-eqz v0, :end\nconst-string v0, \"known\"\n{LOG}\n:end")
}

/// A class with a method for each name, which reads the identifier and then has that code.
fn class(name: &str, methods: &[(&str, &str)]) -> String {
    let method = |(name, code): &(&str, &str)| {
        let head = format!(".method public static {name}(Landroid/telephony/TelephonyManager;)V\n.locals 2");
        format!("{head}\n.line 1\n{READ}\n.line 2\n{code}\nreturn-void\n.end method\n")
    };
    format!(
        ".class public L{name};\n.super Ljava/lang/Object;\n{}",
        String::from_iter(methods.iter().map(method))
    )
}

pub fn with_app(methods: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    folder.write("app.smali", &class("com/app/Main", methods));
    folder
}

fn allow(more: &str) -> String {
    format!("extends = 'android'\n[[allow]]\ncategory = 'identifiers'\nsink = 'log'\n{more}\n")
}

/// The exit code of `check`. If that is 0, `verify` must accept its certificate.
fn check(folder: &Folder, given: &str) -> i32 {
    let code = folder.run(&format!("check app.smali {given} --certificate app.cert")).code;
    if code == 0 {
        assert_eq!(folder.run(&format!("verify app.smali {given} --certificate app.cert")).code, 0);
    }
    code
}

#[test]
fn an_implicit_exception_lets_a_branch_tell_and_no_data_pass() {
    let policy = allow("channel = 'implicit'\nreason = 'logs whether there is one'");
    let folder = with_app(&[("f", &tell())]);
    assert_eq!(check(folder.write("p.toml", &policy), "--policy android"), 1);
    assert_eq!(check(&folder, "--policy p.toml"), 0);
    let listed = "identifiers may reach log by branches and exceptions: logs whether there is one.";
    assert_has(&folder.run("verify app.smali --policy p.toml --certificate app.cert").out, &[listed]);
    assert_eq!(check(with_app(&[("f", &tell()), ("g", LOG)]).write("p.toml", &policy), "--policy p.toml"), 1);
}

#[test]
fn what_the_library_quotes_or_asks_about_is_data() {
    let quoted = format!(
        ":try\ninvoke-static {{v0}}, Ljava/lang/Integer;->parseInt(Ljava/lang/String;)I\n:done\n.catchall {{:try .. :done}} :caught
        return-void\n:caught\nmove-exception v0
        invoke-virtual {{v0}}, Ljava/lang/Throwable;->getMessage()Ljava/lang/String;\nmove-result-object v0\n{LOG}"
    );
    let asked = "new-instance v1, Lcom/app/Main;\ninvoke-direct {v1}, Ljava/lang/Object;-><init>()V
        invoke-static {v1, v0}, Ljava/util/Objects;->equals(Ljava/lang/Object;Ljava/lang/Object;)Z";
    let equals = format!(
        ".method public equals(Ljava/lang/Object;)Z\n.locals 1\nmove-object v0, p1\ncheck-cast v0, Ljava/lang/String;
        {LOG}\nconst/4 v0, 0\nreturn v0\n.end method"
    );
    for code in [&quoted, asked] {
        let folder = Folder::new();
        folder.write("app.smali", &(class("com/app/Main", &[("f", code)]) + &equals));
        let given = "--policy p.toml --entry com.app.Main.f";
        assert_eq!(check(folder.write("p.toml", &allow("channel = 'implicit'")), given), 1, "{code}");
    }
}

#[test]
fn what_a_connection_may_fetch_or_send_by_itself_is_not_certified() {
    let property = "invoke-static {v0, v0}, Ljava/lang/System;->setProperty(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;";
    let source =
        SEND.rsplit_once('\n').unwrap().0.replace("java/net/URL", "javax/xml/transform/stream/StreamSource");
    let socket = "const/4 v1, 0
        invoke-static {v1}, Landroid/os/ParcelFileDescriptor;->fromSocket(Ljava/net/Socket;)Landroid/os/ParcelFileDescriptor;";
    for (code, exit) in [(property, 1), (&source, 1), (socket, 3)] {
        assert_eq!(check(&with_app(&[("f", code)]), "--policy android"), exit, "{code}");
    }
}

#[test]
fn an_exception_for_some_methods_holds_in_no_other() {
    let folder = with_app(&[("f", LOG), ("g", LOG)]);
    for (method, code) in [("com.app.Main.*", 0), ("com.*", 0), ("com.app.Main.f", 1)] {
        assert_eq!(
            check(folder.write("p.toml", &allow(&format!("method = '{method}'"))), "--policy p.toml"),
            code
        );
    }
    let report = json(&folder.run("check app.smali --policy p.toml --format json").out);
    assert_has(&report["violations"][0]["method"].to_string(), &["->g("]);
    assert_eq!(report["violations"].as_array().unwrap().len(), 1);
    let ran =
        folder.write("p.toml", &allow("method = 'com.app.Main.h'")).run("check app.smali --policy p.toml");
    assert_has(&ran.err, &["`Lcom/app/Main;->h` matches nothing"]);
}

#[test]
fn a_certificate_that_needs_a_wider_exception_is_refused() {
    let folder = with_app(&[("f", LOG), ("g", LOG)]);
    assert_eq!(check(folder.write("wide.toml", &allow("")), "--policy wide.toml"), 0);
    for narrow in ["channel = 'implicit'", "method = 'com.app.Main.f'"] {
        let ran = folder
            .write("p.toml", &allow(narrow))
            .run("verify app.smali --policy p.toml --certificate app.cert");
        assert_eq!(ran.code, 1, "{narrow}");
    }
}

#[test]
fn an_accepting_policy_certifies_today_and_rejects_a_new_leak() {
    let folder = with_app(&[("f", &tell()), ("g", SEND)]);
    assert_eq!(folder.run("init app.smali --accept -o p.toml").code, 0);
    assert_eq!(check(&folder, "--policy p.toml"), 0);
    folder.write("app.smali", &class("com/app/Main", &[("f", LOG), ("g", SEND)]));
    assert_eq!(check(&folder, "--policy p.toml"), 1);

    assert_eq!(folder.run("init app.smali --policy p.toml --accept -o next.toml").code, 0);
    let added = folder.read("next.toml").strip_prefix(folder.read("p.toml").trim_end()).unwrap().to_owned();
    assert_eq!(added.matches("[[allow]]").count(), 1, "{added}");
    assert_eq!(check(&folder, "--policy next.toml"), 0);
}

#[test]
fn the_entry_of_a_cause_accepts_its_findings() {
    let folder = with_app(&[("f", &tell().replace(LOG, &format!("{LOG}\n{LOG}")))]);
    let report = json(&folder.run("check app.smali --policy android --format json").out);
    let entry = report["causes"][0]["entry"].as_str().unwrap();
    assert_has(entry, &["channel = \"implicit\"", "Lcom/app/Main;->f("]);
    assert_eq!(check(folder.write("p.toml", entry), "--policy android --policy p.toml"), 0);
}

#[test]
fn an_app_passes_under_the_form_that_is_drafted_for_it() {
    let folder = with_app(&[("f", LOG), ("g", SEND)]);
    let draft = folder.run("check app.smali --policy android --format data-safety").out;
    assert_has(&draft, &["PSL_DATA_TYPES_IDENTIFIERS,PSL_DEVICE_ID,true"]);
    assert_eq!(check(folder.write("form.csv", &draft), "--policy form.csv"), 0);
    folder.write("empty.csv", draft.lines().next().unwrap());
    assert_eq!(check(&folder, "--policy empty.csv"), 1);
    assert_eq!(folder.run("check app.smali --policy empty.csv --entry com.app.Main.f").code, 0);
}

const NOTHING: &str = "Question ID (machine readable),Response ID (machine readable),Response value\n";

#[test]
fn under_a_form_nothing_leaves_by_way_of_the_log_or_a_file() {
    let save = "new-instance v1, Ljava/io/FileWriter;
        invoke-direct {v1, v0}, Ljava/io/FileWriter;-><init>(Ljava/lang/String;)V
        invoke-virtual {v1, v0}, Ljava/io/Writer;->write(Ljava/lang/String;)V";
    let run = "invoke-static {}, Ljava/lang/Runtime;->getRuntime()Ljava/lang/Runtime;\nmove-result-object v1
        const-string v0, \"logcat -d\"
        invoke-virtual {v1, v0}, Ljava/lang/Runtime;->exec(Ljava/lang/String;)Ljava/lang/Process;";
    let load = |address: &str| {
        format!(
            "new-instance v1, Landroid/webkit/WebView;\nconst/4 v0, 0
            invoke-direct {{v1, v0}}, Landroid/webkit/WebView;-><init>(Landroid/content/Context;)V
            const-string v0, \"{address}\"
            invoke-virtual {{v1, v0}}, Landroid/webkit/WebView;->loadUrl(Ljava/lang/String;)V"
        )
    };
    let (file, web) = (load("file:///data/data/com.app/f.html"), load("https://example.com/"));
    for (first, then, code) in [(LOG, run, 3), (save, &file, 1), (save, &web, 0), (LOG, &file, 0)] {
        let folder = with_app(&[("f", first), ("g", then)]);
        assert_eq!(check(folder.write("form.csv", NOTHING), "--policy form.csv"), code, "{first}\n{then}");
    }
}

#[test]
fn a_form_warns_of_what_it_lets_the_platform_have() {
    let trace = "invoke-static {v0}, Landroid/os/Trace;->beginSection(Ljava/lang/String;)V";
    let declared = format!("{NOTHING}PSL_DATA_TYPES_IDENTIFIERS,PSL_DEVICE_ID,true\n");
    let under = |form: &str, code| {
        with_app(&[("f", code)]).write("form.csv", form).run("check app.smali --policy form.csv")
    };
    assert_eq!(under(NOTHING, trace).code, 1);
    let ran = under(&declared, trace);
    assert_eq!(ran.code, 0);
    assert_has(&ran.err, &["the platform is given identifiers"]);
    assert_eq!(under(&declared, SEND).err, "");
    let unused =
        with_app(&[("f", "")]).write("form.csv", NOTHING).run("check app.smali --policy form.csv --strict");
    assert_eq!((unused.code, &*unused.err), (0, ""));
}

#[test]
fn trust_in_a_sink_is_warned_of_and_hides_no_flow() {
    let trust = |method| format!("extends = 'android'\n[[trusted]]\nsinks = true\nmethod = '{method}'\n");
    let (folder, command) = (with_app(&[("f", LOG)]), "check app.smali --policy p.toml --fail-on traced");
    let ran = folder.write("p.toml", &trust("Landroid/util/Log;->*")).run(command);
    assert_eq!(ran.code, 1);
    assert_has(&ran.err, &["p.toml:4: trusting the sink `Landroid/util/Log;->d(", "`sink = \"log\"`"]);
    let ran = folder.write("p.toml", &trust("com.app.*")).run(command);
    assert_eq!((ran.code, &*ran.err), (0, ""));
}

#[test]
fn an_accepting_policy_lists_a_method_once_and_says_what_was_traced() {
    let policy = with_app(&[("f", &tell()), ("g", LOG)]).run("init app.smali --accept").out;
    let entry = |channel, name, remark| {
        format!(
            "sink = \"log\"\n{channel}method = [\n    \"Lcom/app/Main;->{name}(Landroid/telephony/TelephonyManager;)V\",{remark}\n]"
        )
    };
    assert_has(
        &policy,
        &[&entry("", "g", " # traced: identifiers"), &entry("channel = \"implicit\"\n", "f", "")],
    );
    assert_eq!(policy.matches("[[allow]]").count(), 2);
}

#[test]
fn tests_of_one_stored_secret_have_the_store_as_their_cause() {
    let field = "Lcom/app/Main;->id:Ljava/lang/String;";
    let (store, test) = (format!("sput-object v0, {field}"), format!("sget-object v0, {field}\n{}", tell()));
    let folder = Folder::new();
    let methods = class("com/app/Main", &[("f", &store), ("g", &test), ("h", &test)]);
    folder.write("app.smali", &format!("{methods}.field static id:Ljava/lang/String;"));
    let cause = &json(&folder.run("check app.smali --policy android --format json").out)["causes"][0];
    assert_eq!((&cause["findings"], &cause["reason"]), (&2.into(), &"v0 affects the field Main.id".into()));
}

const MAPPING: &str = "com.app.Main -> a.b:
    1:1:void start(android.telephony.TelephonyManager):10:10 -> a
    2:2:void com.app.Util.note(java.lang.String):31:31 -> a
    2:2:void start(android.telephony.TelephonyManager):11 -> a
";

fn minified() -> Folder {
    let folder = Folder::new();
    folder.write("app.smali", &class("a/b", &[("a", LOG)])).write("mapping.txt", MAPPING);
    folder
}

#[test]
fn a_mapping_gives_reports_and_entry_points_the_original_names() {
    let folder = minified();
    let ran = folder.run(
        "check app.smali --policy android --mapping mapping.txt --entry com.app.Main.start --format json",
    );
    let found = &json(&ran.out)["violations"][0];
    assert_eq!(found["method"], "Lcom/app/Util;->note(Ljava/lang/String;)V");
    assert_eq!((&found["file"], &found["line"]), (&"com/app/Util.java".into(), &31.into()));
    assert_eq!(found["inlined_in"], "Lcom/app/Main;->start(Landroid/telephony/TelephonyManager;)V");
    assert!(!ran.out.contains("La/b;"), "{}", ran.out);
}

#[test]
fn a_baseline_survives_new_names() {
    let (folder, given) = (minified(), "check app.smali --policy android --mapping mapping.txt");
    assert_eq!(folder.run(&format!("{given} --write-baseline known.json")).code, 0);
    folder.write("app.smali", &class("x/y", &[("z", LOG)]));
    assert_has(&folder.run(given).err, &["of another build"]);
    folder.write("mapping.txt", &MAPPING.replace("a.b:", "x.y:").replace("-> a\n", "-> z\n"));
    assert_eq!(folder.run(&format!("{given} --baseline known.json")).code, 0);
}

#[test]
fn a_policy_names_what_the_source_does() {
    let (folder, given) = (minified(), "--policy p.toml --mapping mapping.txt");
    let trust = |method| format!("extends = 'android'\n[[trusted]]\nsinks = true\nmethod = '{method}'\n");
    for (policy, code) in [
        (allow("method = 'com.app.Util.note'"), 0),
        (trust("com.app.Main.start"), 1),
        (allow("method = 'com.app.Main.start'"), 1),
        (trust("Lcom/app/*"), 0),
        (trust("La/*"), 1),
        ("extends = 'android'\n[[sinks]]\nmethod = 'com.app.Util.note'\n".to_owned(), 2),
    ] {
        assert_eq!(check(folder.write("p.toml", &policy), given), code, "{policy}");
    }
    folder.write("p.toml", &trust("com.app.*"));
    assert_eq!(folder.run(&format!("check app.smali {given} --strict")).code, 0);
}

#[test]
fn a_secret_that_the_minifier_may_have_optimised_away_is_a_gap() {
    let (field, constructor) = ("field = 'com.app.Box.pin'", "method = 'com.app.Box.<init>'");
    for (source, class, declaration, code) in [
        (field, "a.b", "volatile pin:I", 3),
        (field, "com.app.Box", "pin:I", 3),
        (field, "com.app.Box", "volatile pin:I", 0),
        (constructor, "a.b", "pin:I", 3),
        (constructor, "com.app.Box", "pin:I", 0),
    ] {
        let folder = Folder::new();
        let smali = format!(
            ".class public L{};\n.super Ljava/lang/Object;\n.field {declaration}
            .method public constructor <init>()V\n.locals 0\nreturn-void\n.end method",
            class.replace('.', "/")
        );
        folder.write("app.smali", &smali).write("mapping.txt", &format!("com.app.Box -> {class}:\n"));
        folder.write("p.toml", &format!("[[sources]]\n{source}\n"));
        let given = "--policy p.toml --mapping mapping.txt";
        assert_eq!(check(&folder, given), code, "{source} in {class} with {declaration}");

        // Nor does a certificate that was made without the mapping hold with it.
        assert_eq!(check(&folder, "--policy p.toml"), 0);
        let verified = folder.run(&format!("verify app.smali {given} --certificate app.cert"));
        assert_eq!(verified.out.contains("the minifier may have removed"), code == 3, "{}", verified.out);
    }
}

#[test]
fn a_bundle_brings_its_mapping() {
    let with_mapping = |text: &str| {
        let folder = Folder::new();
        folder.copy("tests/fixtures/app", ".");
        let file = File::options().read(true).write(true).open(folder.path("notes.aab")).unwrap();
        let mut bundle = zip::ZipWriter::new_append(file).unwrap();
        let entry = "BUNDLE-METADATA/com.android.tools.build.obfuscation/proguard.map";
        bundle.start_file(entry, zip::write::SimpleFileOptions::default()).unwrap();
        bundle.write_all(text.as_bytes()).unwrap();
        bundle.finish().unwrap();
        folder
    };
    let mapping = |class| {
        format!(
            "com.example.notes.{class} -> com.example.notes.Base:\n    void share(android.view.View) -> send\n"
        )
    };
    let found = |folder: &Folder, more| {
        json(&folder.run(&format!("check notes.aab --format json {more}")).out)["violations"][0]["method"]
            .clone()
    };
    let folder = with_mapping(&mapping("Screen"));
    assert_eq!(found(&folder, ""), "Lcom/example/notes/Screen;->share(Landroid/view/View;)V");
    folder.write("other.txt", &mapping("Page"));
    assert_eq!(
        found(&folder, "--mapping other.txt"),
        "Lcom/example/notes/Page;->share(Landroid/view/View;)V"
    );
    assert_has(&with_mapping("hello").run("check notes.aab").out, &["mapping was not used", "Base.send"]);
}

#[test]
fn what_a_minifier_calls_every_file_is_no_file() {
    for (source, file) in [
        ("r8-map-id-5f2c", None),
        ("SourceFile", None),
        ("com.maker:sdk@@1.2", None),
        ("B.kt", Some("a/B.kt")),
    ] {
        let folder = Folder::new();
        let smali =
            class("a/b", &[("a", LOG)]).replacen(".method", &format!(".source \"{source}\"\n.method"), 1);
        let ran = folder.write("app.smali", &smali).run("check app.smali --policy android --format json");
        assert_eq!(json(&ran.out)["violations"][0]["file"].as_str(), file);
    }
}

#[test]
fn a_baseline_writes_many_flows_once_and_still_tells_them_apart() {
    let logging = |getters: &[&str]| {
        let add = |getter: &&str| {
            let concat =
                "invoke-virtual {v0, v1}, Ljava/lang/String;->concat(Ljava/lang/String;)Ljava/lang/String;";
            format!(
                "{}\n{concat}\nmove-result-object v0\n",
                READ.replace("getDeviceId", getter).replace("v0", "v1")
            )
        };
        class(
            "com/app/Main",
            &[("f", &format!("{}{LOG}\n{LOG}", String::from_iter(getters.iter().map(add))))],
        )
    };
    let getters = ["getImei", "getMeid", "getSubscriberId", "getLine1Number", "getSimSerialNumber"];
    let (folder, given) = (Folder::new(), "check app.smali --policy android");
    folder.write("app.smali", &logging(&getters[..4])).run(&format!("{given} --write-baseline known.json"));
    let (known, gated) = (folder.read("known.json"), format!("{given} --baseline known.json"));
    assert_eq!((known.matches("fingerprint").count(), known.matches("getImei").count()), (2, 1));
    assert_eq!(folder.run(&gated).code, 0);
    assert_eq!(folder.write("app.smali", &logging(&getters)).run(&gated).code, 1);
    let damaged = known.replacen("\"flows\":\"", "\"flows\":\"x", 1);
    assert_has(&folder.write("known.json", &damaged).run(&gated).err, &["has no flows called"]);
}
