//! The report on an app, and the options that gate a build.

use serde_json::{Value, json};

use crate::commands::Folder;

const MANIFEST: &str = "<manifest xmlns:a='http://schemas.android.com/apk/res/android' package='com.app'>\
    <application><receiver a:name='.Main'/></application></manifest>";

const PHONE: &str = "Landroid/telephony/TelephonyManager;";
const STRING: &str = "Ljava/lang/String;";

/// An app whose receiver does what the words of `script` say.
///
/// `id` and `imsi` add an identifier to a string, and `if` has one decide whether the rest runs. `log` logs the
/// string, `lib` calls a library that leaks on its own, and `native` is a gap. `pad` only moves the rest.
fn app(script: &str) -> Folder {
    let read =
        |getter: &str| format!("invoke-virtual {{v3}}, {PHONE}->{getter}(){STRING}\nmove-result-object v1");
    let add = |getter| {
        format!(
            "{}\ninvoke-virtual {{v0, v1}}, {STRING}->concat({STRING}){STRING}\nmove-result-object v0",
            read(getter)
        )
    };
    let log = format!("invoke-static {{v0, v0}}, Landroid/util/Log;->i({STRING}{STRING})I");
    let code = script.split(' ').map(|word| match word {
        "id" => add("getDeviceId"),
        "imsi" => add("getSubscriberId"),
        "if" => format!("{}\nif-eqz v1, :end", read("getDeviceId")),
        "log" => log.clone(),
        "lib" => "invoke-static {v3}, Lorg/lib/Ads;->track(Landroid/telephony/TelephonyManager;)V".to_owned(),
        "native" => "invoke-static {v0}, Lcom/app/Main;->hidden(Ljava/lang/String;)V".to_owned(),
        _ => "nop\n.line 99".to_owned(),
    });
    let smali = format!(
        ".class public Lcom/app/Main;\n.super Landroid/content/BroadcastReceiver;\n.source \"Main.java\"\n\
         .method public constructor <init>()V\n.locals 0\nreturn-void\n.end method\n\
         .method static native hidden({STRING})V\n.end method\n\
         .method public onReceive(Landroid/content/Context;Landroid/content/Intent;)V\n.locals 4\n.line 7\n\
         const-string v0, \"phone\"\n\
         invoke-virtual {{p1, v0}}, Landroid/content/Context;->getSystemService({STRING})Ljava/lang/Object;\n\
         move-result-object v3\ncheck-cast v3, {PHONE}\n{}\n:end\nreturn-void\n.end method\n\
         .class public Lorg/lib/Ads;\n.super Ljava/lang/Object;\n\
         .method public static track({PHONE})V\n.registers 4\n{}\nmove-object v0, v1\n{log}\nreturn-void\n.end method",
        code.collect::<Vec<_>>().join("\n"),
        read("getImei"),
    );
    let folder = Folder::new();
    folder.write("app/AndroidManifest.xml", MANIFEST).write("app/smali/Main.smali", &smali);
    folder
}

fn report(script: &str) -> Value {
    serde_json::from_str(&app(script).run("check app --format json").out).unwrap()
}

/// The exit code for `after`, with the baseline of `before`.
fn against(before: &str, after: &str) -> i32 {
    let old = app(before);
    assert_eq!(old.run("check app --write-baseline known.json").code, 0);
    app(after).write("known.json", &old.read("known.json")).run("check app --baseline known.json").code
}

#[test]
fn an_app_gets_the_android_policy_and_its_own_entry_points() {
    let folder = app("pad");
    assert_eq!(folder.run("check app").code, 0);
    assert_eq!(folder.run("check app --entry all").code, 1);
    folder.write("app/AndroidManifest.xml", &MANIFEST.replace(".Main", ".Absent"));
    let ran = folder.run("check app");
    assert!(ran.code == 1 && ran.out.contains("so every method is an entry point"), "{}", ran.out);
}

#[test]
fn an_app_that_is_hardly_reached_says_so() {
    let folder = app("pad");
    assert!(!folder.run("check app").out.contains("reach only"));
    let methods =
        (0..99).map(|number| format!(".method static f{number}()V\n.locals 0\nreturn-void\n.end method\n"));
    folder.write(
        "app/smali/B.smali",
        &format!(".class LB;\n.super Ljava/lang/Object;\n{}", String::from_iter(methods)),
    );
    assert!(folder.run("check app").out.contains("the entry points reach only 2 of 102 methods"));
}

#[test]
fn a_violation_lists_each_source_with_its_channel() {
    let violation = &report("imsi if log")["violations"][0];
    assert_eq!((&violation["sink"], &violation["sources"]), (&json!("log"), &json!(["identifiers"])));
    let flow = |channel, getter| json!({"channel": channel, "source": "identifiers", "from": format!("{PHONE}->{getter}(){STRING}")});
    assert_eq!(violation["flows"], json!([flow("data", "getSubscriberId"), flow("branch", "getDeviceId")]));
}

#[test]
fn the_report_opens_with_a_table_and_the_apps_own_data_flows() {
    let folder = app("lib native if log id log");
    let out = folder.run("check app").out;
    assert!(
        out.lines().nth(1).is_some_and(|row| row.starts_with("identifiers") && row.contains(" data ")),
        "{out}"
    );
    let parts = [
        "traced flows in the app's own packages: 1\n\n  log: Log.i\n",
        "identifiers in com.app.Main.onReceive (Main.java:7)\n",
        "from TelephonyManager.getDeviceId\n",
        "traced flows in libraries: 1\n",
        "1 gap could read it and send it\n",
        "not shown without --all:\n      1  violations by a branch or an exception in the app's own packages\n",
        "gaps, where code could not be analysed: 1\n",
        "rejected: 3 violations (2 traced) and 1 gap",
    ];
    assert!(parts.map(|part| out.find(part).expect(part)).is_sorted());
    let all = folder.run("check app --all").out;
    assert!(all.contains("identifiers by branch in com.app.Main") && !all.contains("not shown"));
}

#[test]
fn many_findings_are_counted_and_one_can_be_explained() {
    let script = format!("id{}", " log".repeat(30));
    let (folder, report) = (app(&script), report(&script));
    assert!(folder.run("check app").out.contains("    and 26 more\n"));
    let fingerprint = report["violations"][29]["fingerprint"].as_str().unwrap();
    let ran = folder.run(&format!("check app --explain {fingerprint}"));
    assert_eq!((ran.code, ran.out.matches("identifiers flows to log on the data channel").count()), (1, 1));
    assert_eq!(folder.run("check app --explain xyz").err, "error: no finding has the fingerprint `xyz`\n");
}

#[test]
fn fail_on_changes_the_exit_code_but_not_the_verdict() {
    let folder = app("if log");
    let codes =
        ["data", "branch", "exception"].map(|last| folder.run(&format!("check app --fail-on {last}")).code);
    assert_eq!(codes, [0, 1, 1]);
    let out = folder.run("check app --fail-on data").out;
    assert!(out.contains("rejected: 1 violation") && out.contains("gate passed"), "{out}");
    assert_eq!(
        folder.run("check app --fail-on data --format json").out,
        folder.run("check app --format json").out
    );
    assert_eq!(app("native if log").run("check app --fail-on data").code, 3);
}

#[test]
fn only_a_traced_flow_fails_a_build_that_asks_for_that() {
    let code = |script| app(script).run("check app --fail-on traced").code;
    assert_eq!([code("native if log"), code("id log")], [0, 1]);
}

#[test]
fn violations_behind_one_test_have_it_as_their_cause() {
    let report = report("if log log log");
    assert_eq!((&report["causes"][0]["findings"], &report["violations"][2]["cause"]), (&json!(3), &json!(0)));
    assert_eq!(report["causes"][0]["instruction"].as_str().unwrap().split(' ').next(), Some("if-eqz"));
    let policy = format!("extends = 'android'\n{}", report["causes"][0]["entry"].as_str().unwrap());
    assert_eq!(app("if log log log").write("p.toml", &policy).run("check app --policy p.toml").code, 0);
}

#[test]
fn a_baseline_survives_a_rebuild() {
    assert_eq!(against("id log native", "pad id pad log pad native"), 0);
    let fingerprint = |script| report(script)["violations"][0]["fingerprint"].clone();
    assert_eq!(fingerprint("id log"), fingerprint("pad id pad log"));
    assert_ne!(fingerprint("id log"), fingerprint("id imsi log"));
}

#[test]
fn a_baseline_accepts_less_but_never_more() {
    assert_eq!(against("id imsi log log", "id log"), 0);
    assert_eq!(against("id log", "if log"), 0);
    assert_eq!(against("if log", "id log"), 1);
    assert_eq!(against("id log", "id imsi log"), 1);
    assert_eq!(against("id log", "id log log"), 1);
    assert_eq!(against("id log", "id log native"), 3);
}

#[test]
fn accepted_findings_stay_in_the_json() {
    let folder = app("id log");
    folder.run("check app --write-baseline known.json");
    let report: Value =
        serde_json::from_str(&folder.run("check app --baseline known.json --format json").out).unwrap();
    assert_eq!(
        (&report["verdict"], &report["violations"][0]["accepted"]),
        (&json!("rejected"), &json!(true))
    );
    assert!(!folder.run("check app --baseline known.json").out.contains("Log.i"));
    assert!(folder.run("check app --baseline known.json --all").out.contains("accepted traced flows"));
}

#[test]
fn a_bad_baseline_is_an_error() {
    let folder = app("id log");
    folder.write("next.json", r#"{"baseline": 2}"#).write("other.json", "[");
    for (options, message) in [
        ("--baseline next.json", "next.json: the baseline has version 2"),
        ("--baseline other.json", "other.json: this is not a baseline"),
        ("--baseline absent.json", "absent.json: cannot read the baseline"),
        ("--write-baseline a -o a", "cannot be written to one place"),
    ] {
        let ran = folder.run(&format!("check app {options}"));
        assert!(ran.code == 2 && ran.err.contains(message), "{}", ran.err);
    }
}

/// The policy is a pipe that nobody writes to, so reading it never ends.
#[cfg(unix)]
#[test]
fn a_check_that_runs_out_of_time_passes_no_gate_and_accepts_nothing() {
    let folder = app("id log");
    assert_eq!(folder.run("check app --timeout 3600").code, 1);
    assert_eq!(folder.run("check app --timeout 0").code, 2);
    assert!(std::process::Command::new("mkfifo").arg(folder.path("slow")).status().unwrap().success());
    let stopped = |options: &str| {
        let ran = folder.run(&format!("check app --policy slow --timeout 0.01 {options}"));
        assert_eq!(ran.code, 3, "{}", ran.err);
        ran.out
    };
    assert_eq!(
        stopped("--fail-on traced"),
        "inconclusive: the budget of 0.01 s was spent before the analysis ended\n"
    );
    assert_eq!(crate::commands::json(&stopped("--format json"))["verdict"], "inconclusive");
    assert_eq!(
        crate::commands::json(&stopped("--format sarif"))["runs"][0]["invocations"][0]["executionSuccessful"],
        false
    );
    assert_eq!(stopped("--format data-safety --write-baseline known.json"), "");
    assert!(!folder.path("known.json").exists());
}
