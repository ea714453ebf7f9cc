//! SARIF, and what can be told of the HTML report without a browser. `tests/browser` has the rest.

use serde_json::{Value, json};

use crate::commands::{Folder, assert_has, json};

const WEATHER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/weather");

/// The run of the SARIF log that `check` writes with these arguments.
fn run(folder: &Folder, arguments: &[&str]) -> Value {
    let output = folder.command("check --format sarif").args(arguments).output().unwrap();
    let mut log = json(str::from_utf8(&output.stdout).unwrap());
    assert_eq!(log["version"], "2.1.0");
    log["runs"][0].take()
}

/// `a/B.java:7`.
fn place(location: &Value) -> String {
    let physical = &location["physicalLocation"];
    format!("{}:{}", physical["artifactLocation"]["uri"].as_str().unwrap(), physical["region"]["startLine"])
}

fn steps(result: &Value) -> Vec<String> {
    let steps = result["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    steps.iter().map(|step| place(&step["location"])).collect()
}

#[test]
fn a_result_has_its_rule_its_flow_and_paths_from_the_root() {
    const JAVA: &str = "src/main/java/com/example/weather";
    let run = run(&Folder::new(), &[WEATHER, "--source-root", WEATHER]);
    assert!(run["originalUriBaseIds"]["SRCROOT"]["uri"].as_str().unwrap().ends_with("/fixtures/weather/"));
    let results = run["results"].as_array().unwrap();
    let rule = |result: &Value| {
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"].clone()
    };
    assert_eq!(Vec::from_iter(results.iter().map(rule)), ["sink", "sink", "sink", "sink", "gap"]);

    let leak =
        results.iter().find(|result| result["properties"]["sources"] == json!(["identifiers"])).unwrap();
    assert_has(
        leak["message"]["text"].as_str().unwrap(),
        &["identifiers flows to log through Log.i on the data channel"],
    );
    assert_eq!(place(&leak["locations"][0]), format!("{JAVA}/Telemetry.java:7"));
    assert_eq!(steps(leak)[0], format!("{JAVA}/Forecast.java:22"));
    assert_eq!(place(&results[4]["locations"][0]), format!("{JAVA}/Telemetry.java:9"));
}

#[test]
fn fingerprints_are_the_reports_and_the_gate_sets_the_level() {
    let folder = Folder::new();
    let result = |options: &[&str]| run(&folder, &[&["leak.smali"], options].concat())["results"][0].take();
    let report = json(&folder.run("check leak.smali --format json --write-baseline known.json").out);
    assert_eq!(result(&[])["partialFingerprints"]["dexcert/v1"], report["violations"][0]["fingerprint"]);
    assert_eq!([&result(&[])["level"], &result(&["--fail-on", "data"])["level"]], ["error", "note"]);
    let accepted = result(&["--baseline", "known.json"]);
    assert_eq!(
        (&accepted["baselineState"], &accepted["suppressions"]),
        (&json!("unchanged"), &json!([{"kind": "external"}]))
    );
    assert_eq!(run(&folder, &["safe.smali"])["results"], json!([]));
}

#[test]
fn a_witness_is_in_the_message_and_the_properties() {
    let result = run(&Folder::new(), &["leak.smali", "--witness"])["results"][0].take();
    assert_has(
        result["message"]["text"].as_str().unwrap(),
        &["Two runs confirm it", "\nRun 2: LCase;->run(", "set returns"],
    );
    assert_eq!(result["properties"]["witness"]["runs"].as_array().unwrap().len(), 2);
}

/// `La/b/Main;` passes a secret to `Llib/Out;`, whose source is not there, and which has no debug information.
fn library_leak(source: &str) -> Folder {
    let folder = Folder::new();
    let smali = format!(
        ".class La/b/Main;\n.super Ljava/lang/Object;\n.source \"{source}\"\n.method static run(I)V\n.locals 0\n.line 2\n\
         invoke-static {{p0}}, Llib/Out$1;->put(I)V\nreturn-void\n.end method\n\
         .class Llib/Out$1;\n.super Ljava/lang/Object;\n.method static put(I)V\n.locals 0\n\
         invoke-static {{p0}}, Llib/Net;->send(I)V\nreturn-void\n.end method"
    );
    let policy =
        "methods = [{ method = 'a.b.Main.run', args = ['H'] }]\nsinks = [{ method = 'lib.Net.send' }]";
    folder.write("code/Main.smali", &smali).write("code/policy.toml", policy);
    folder
}

#[test]
fn a_source_file_is_found_by_its_package() {
    let folder = library_leak("My Main.kt");
    let primary = || place(&run(&folder, &["code", "--source-root", "."])["results"][0]["locations"][0]);
    folder.write("other/a/b/My Main.kt", "package c\n").write(".cache/My Main.kt", "package a.b\n");
    assert_eq!(primary(), "lib/Out.java:1");
    folder
        .write("build/My Main.kt", "package a.b\n")
        .write("app/src/main/kotlin/My Main.kt", "package a.b\r\n");
    assert_eq!(primary(), "app/src/main/kotlin/My%20Main.kt:2");
    assert_has(
        &folder.run("check code --format sarif --source-root absent").err,
        &["absent is not a folder"],
    );
}

#[test]
fn an_app_cannot_pull_other_files_into_its_report() {
    for (name, is_shown) in [("Main.java", true), ("keys.properties", false)] {
        let folder = library_leak(name);
        let ran =
            folder.write(&format!("a/b/{name}"), "\nhunter2").run("check code --format html --source-root .");
        assert_eq!((ran.out.contains("hunter2"), ran.err.contains("no source file")), (is_shown, !is_shown));
    }
}

#[test]
fn the_page_is_one_file_whose_data_cannot_end_its_element() {
    let folder = library_leak("<!--<script>.java");
    let ran = folder.run("check code --format html -o report.html");
    assert!(ran.code == 1 && ran.err.starts_with("rejected: 1 violation"), "{}", ran.err);
    let page = folder.read("report.html");
    assert_eq!((page.matches("<script").count(), page.matches("</script>").count()), (2, 2));
    let data =
        json(page.split_once("type=\"application/json\">").unwrap().1.split_once("</script>").unwrap().0);
    assert!(data["texts"].as_array().unwrap().contains(&json!("a/b/<!--<script>.java")));
    assert_eq!(data["listings"].as_object().unwrap().len(), 2);
    assert_eq!(folder.run("check code --format html --jobs 1").out, page);
}
