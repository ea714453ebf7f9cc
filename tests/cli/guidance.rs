//! What helps a user along: `init`, `explain`, the help, completions and the man page.

use crate::commands::{Folder, assert_has};

fn with_weather() -> Folder {
    let folder = Folder::new();
    folder.copy("tests/fixtures/weather", "weather");
    folder
}

#[test]
fn a_starter_policy_names_what_is_used_and_forbids_what_android_does() {
    let folder = with_weather();
    assert_eq!(folder.run("init weather -o mine.toml").code, 0);
    let policy = folder.read("mine.toml");
    let used = [
        "## identifiers\n##   android.telephony.TelephonyManager.getDeviceId, in",
        "## network\n##   java.net.URL.openStream, in",
    ];
    assert_has(&policy, &used);
    assert!(!policy.contains("sms") && !policy.contains("contacts"));
    assert_eq!(folder.run("check weather --policy mine.toml").out, folder.run("check weather").out);
    assert_has(&folder.run("init weather -o mine.toml").err, &["mine.toml exists"]);
    assert_has(&folder.run("init safe.smali").out, &["uses none of the built-in sources"]);
}

#[test]
fn the_entries_of_a_starter_policy_accept_the_app() {
    let folder = with_weather();
    let policy = folder.run("init weather").out;
    let (head, entries) = policy.split_at(policy.find("extends").unwrap());
    let ran = folder
        .write("mine.toml", &format!("{head}{}", entries.replace("\n# ", "\n")))
        .run("check weather --policy mine.toml");
    assert_eq!(ran.code, 0, "{}{}", ran.out, ran.err);
}

#[test]
fn a_rule_is_explained_by_its_constraint_and_an_example() {
    let folder = Folder::new();
    let parts = [
        "rt(a) ⊔ rt(b) ≤ se(j)",
        "without moving it",
        "if-eqz p0, :end",
        "H flows to L on the branch channel",
    ];
    assert_has(&folder.run("explain if").out, &parts);
    assert_has(&folder.run("explain library").out, &["the mix of a call"]);
    assert_has(&folder.run("explain").out, &["\nsink ", "\ngap "]);
    for (word, advice) in [("snik", "the nearest is `sink`"), ("f5dc00", "--explain f5dc00")] {
        let ran = folder.run(&format!("explain {word}"));
        assert!(ran.code == 2 && ran.err.contains(advice), "{}", ran.err);
    }
}

#[test]
fn completions_and_the_man_page_know_the_options() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert_has(&folder.run(&format!("completions {shell}")).out, &["source-root", "max-memory"]);
    }
    assert_has(
        &folder.run("man").out,
        &[".TH dexcert 1", ".SH \"DEXCERT BATCH\"", "max\\-memory", "Exit codes"],
    );
}

/// Were an example's options wrong, the error would be about them, and come with the usage.
#[test]
fn each_command_has_examples_that_parse() {
    let folder = Folder::new();
    let help = folder.run("--help").out;
    let listed = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    for command in listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help") {
        let help = folder.run(&format!("{command} --help")).out;
        let examples = Vec::from_iter(help.lines().filter_map(|line| line.strip_prefix("  dexcert ")));
        assert!(!examples.is_empty(), "{command} has no example");
        for example in examples {
            let arguments =
                [" > ", " < "].iter().fold(example, |text, mark| text.split(mark).next().unwrap());
            let ran = folder.run(arguments);
            assert!(!ran.err.contains("--help"), "{example}: {}", ran.err);
        }
    }
}

#[test]
fn java_names_serve_wherever_a_method_is_named() {
    let folder = with_weather();
    let by = |name: &str| folder.run(&format!("infer weather --entry {name} --method {name}"));
    let java = by("com.example.weather.Forecast.season");
    assert_eq!(
        (java.code, java.out),
        (0, by("Lcom/example/weather/Forecast;->season(D)Ljava/lang/String;").out)
    );
    assert_has(&by("Forecast.season").err, &["Lcom/example/weather/Forecast;->season(D)"]);

    let overload = |proto| format!(".method static f({proto})V\n.locals 0\nreturn-void\n.end method\n");
    folder.write(
        "b.smali",
        &format!(".class La/B;\n.super Ljava/lang/Object;\n{}{}", overload("I"), overload("J")),
    );
    assert_has(&folder.run("check b.smali --entry a.B.f").err, &["La/B;->f(I)V", "La/B;->f(J)V"]);
}

#[test]
fn each_rule_that_refuses_a_certificate_is_explained() {
    let listed = Folder::new().run("explain").out;
    let table = include_str!("../../docs/certificates.md")
        .split("| `rule` |")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let names = Vec::from_iter(
        table.lines().skip(2).flat_map(|row| row.split(" | ").next().unwrap().split('`').skip(1).step_by(2)),
    );
    assert!(names.contains(&"SOAP3"));
    assert_eq!(Vec::from_iter(names.iter().filter(|name| !listed.contains(&format!("\n{name} ")))), [&""; 0]);
}

#[test]
fn a_policy_that_lacks_the_built_in_one_is_told_how_to_get_it() {
    let folder = with_weather();
    for (policy, option) in [
        ("[[allow]]\ncategory = 'location'\nsink = 'log'", ""),
        ("[[trusted]]\nmethod = 'com.example.*'", ""),
        ("[[trusted]]\nmethod = 'com.example.*'", "--strict"),
        ("", ""),
    ] {
        let ran = folder.write("p.toml", policy).run(&format!("check weather --policy p.toml {option}"));
        assert_has(&ran.err, &["`extends = \"android\"`", "`--policy android`"]);
    }
    let ran = folder
        .write("p.toml", "[[allow]]\ncategory = 'mine'\nsink = 'log'")
        .run("check weather --policy p.toml");
    assert!(ran.code == 2 && !ran.err.contains("extends"), "{}", ran.err);
    std::fs::remove_file(folder.path("policy.toml")).unwrap();
    assert_has(&folder.run("check safe.smali").err, &["`--policy android`"]);
}

#[test]
fn a_long_signature_is_wrapped() {
    let method = format!(".method static f({})V\n.locals 0\nreturn-void\n.end method", "I".repeat(40));
    let folder = Folder::new();
    let out = folder
        .write("b.smali", &format!(".class La/B;\n.super Ljava/lang/Object;\n{method}"))
        .run("infer b.smali")
        .out;
    assert!(out.contains("arg40: L") && out.lines().all(|line| line.len() <= 100), "{out}");
}

#[test]
fn a_step_names_the_call_and_the_object() {
    let code = "new-instance v1, Landroid/content/Intent;\ninvoke-direct {v1}, Landroid/content/Intent;-><init>()V
        invoke-virtual {v1, v0}, Landroid/content/Intent;->setAction(Ljava/lang/String;)Landroid/content/Intent;
        invoke-virtual {v1}, Landroid/content/Intent;->getAction()Ljava/lang/String;\nmove-result-object v0
        if-eqz v0, :end\nconst-string v0, \"known\"
        invoke-static {v0, v0}, Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I\n:end";
    let out = crate::exceptions::with_app(&[("f", code)]).run("check app.smali --policy android").out;
    assert_has(&out, &["Intent.setAction may put v0 into the Intent made in Main.f"]);
}
