//! `run`, and the witnesses that it replays.

use crate::commands::{Folder, assert_has, finish, json};

const PROGRAM: &str = r#"
.class public LA;
.super Ljava/lang/Object;
.field static total:I
.field base:I
.method constructor <init>()V
    .locals 1
    const/4 v0, 5
    iput v0, p0, LA;->base:I
    return-void
.end method
.method base()I
    .locals 1
    iget v0, p0, LA;->base:I
    return v0
.end method
.method static divide(II)I
    .locals 1
    div-int v0, p0, p1
    return v0
.end method
.method static add(I)I
    .locals 1
    sget v0, LA;->total:I
    add-int/2addr v0, p0
    sput v0, LA;->total:I
    return v0
.end method
.method static greet(Ljava/lang/String;)V
    .locals 1
    sget-object v0, Ljava/lang/System;->out:Ljava/io/PrintStream;
    invoke-virtual {v0, p0}, Ljava/io/PrintStream;->println(Ljava/lang/String;)V
    return-void
.end method
.method static now()J
    .locals 2
    invoke-static {}, Ljava/lang/System;->nanoTime()J
    move-result-wide v0
    return-wide v0
.end method
"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("a.smali", PROGRAM);
    folder
}

#[test]
fn run_prints_how_each_call_ends() {
    let folder = folder();
    for (arguments, code, out) in [
        ("a.smali --method LA;->divide(II)I -7 2", 0, "-3\n"),
        ("--method A.divide a.smali -- 0x10 2", 0, "8\n"),
        ("a.smali --method A.divide 1 0", 1, "threw Ljava/lang/ArithmeticException;: / by zero\n"),
        ("a.smali --set LA;->total=10 --method A.add 1 --method A.add 2", 0, "11\n13\n"),
        ("a.smali --method A.greet 1.50", 0, "1.50\n"),
        (r#"a.smali --method A.base --method A.base {"base":2}"#, 0, "5\n2\n"),
        ("a.smali --method A.now --source Ljava/lang/System;->nanoTime=4", 0, "4\n"),
    ] {
        let ran = folder.run(&format!("run {arguments}"));
        assert_eq!((ran.code, ran.out.as_str(), ran.err.as_str()), (code, out, ""), "{arguments}");
    }
}

#[test]
fn run_says_why_it_gives_no_result() {
    let folder = folder();
    for (arguments, code, message) in [
        ("--method A.now", 3, "Ljava/lang/System;->nanoTime()J is not supported"),
        ("--method A.add 1 --max-steps 3", 3, "the limit on steps"),
        ("--method A.add", 2, "takes 1 argument, not 0"),
        ("--method A.add one", 2, "is not a value of type I"),
        ("--method A.ad 1", 2, "LA;->add(I)I"),
        ("--method A.add 1 --set LA;->base=1", 2, "is not a static field"),
    ] {
        let ran = folder.run(&format!("run a.smali {arguments}"));
        assert_eq!((ran.code, ran.out.as_str()), (code, ""), "{arguments}");
        assert_has(&ran.err, &[message]);
    }
}

#[test]
fn a_trace_shows_each_step() {
    let ran = folder().run("run a.smali --method A.divide --trace 6 3");
    let lines: Vec<String> =
        ran.out.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines, ["LA;->divide(II)I", "0 div-int v0, v1, v2 v0 = 2", "2 return v0", "2"]);
    let ran = folder().run("run a.smali --method A.divide 6 3 --format json");
    assert_eq!(json(&ran.out)["results"][0]["returned"], 2);
}

const SENDS: &str = "
.class public LB;
.super Ljava/lang/Object;
.method static f(Ljava/lang/String;)V
    .locals 1
    invoke-static {}, LEnv;->name()Ljava/lang/String;
    move-result-object v0
    invoke-virtual {v0, p0}, Ljava/lang/String;->concat(Ljava/lang/String;)Ljava/lang/String;
    move-result-object v0
    invoke-static {v0}, LEnv;->send(Ljava/lang/String;)V
    return-void
.end method
";

#[test]
fn a_witness_is_replayed_by_run() {
    let folder = Folder::new();
    folder.write("b.smali", SENDS);
    folder.write("b.toml", "[[sources]]\nmethod = 'LEnv;->name'\n[[sinks]]\nmethod = 'LEnv;->send'\n");
    for input in ["leak.smali", "b.smali"] {
        let checked = folder.run(&format!("check {input} --witness --format json"));
        assert_eq!(checked.code, 1);
        assert_eq!(checked.out, folder.run(&format!("check {input} --witness --format json --jobs 1")).out);
        let runs = json(&checked.out)["violations"][0]["witness"]["runs"].clone();
        let replayed = [&runs[0], &runs[1]].map(|run| {
            let words = run["replay"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
            let ran = finish(folder.command("run").args(words));
            assert_eq!(ran.code, 0, "{}", ran.err);
            assert!(ran.out.trim_end().ends_with(&run["output"]["value"].to_string()), "{}", ran.out);
            ran.out
        });
        assert_ne!(replayed[0], replayed[1]);
    }
}

#[test]
fn a_witness_is_shown_with_its_inputs_and_outputs() {
    let ran = Folder::new().run("check leak.smali --witness");
    let command = "$ dexcert run leak.smali --policy policy.toml --method 'LCase;->run(II)I' 1 0";
    assert_has(&ran.out, &["LCase;->run(0, 0)", "=> result: 0", "=> result: 1", command, "(1 confirmed)"]);
    assert!(!Folder::new().run("check leak.smali").out.contains("confirmed"));
}
