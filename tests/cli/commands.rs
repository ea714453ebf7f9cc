//! The binary, run as a user would run it.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const RUN: &str = "LCase;->run(II)I";
const POLICY: &str = "[[methods]]\nmethod = 'LCase;->run(II)I'\nargs = ['H', 'L']\nreturns = 'L'\n";

const SAFE: &str = "return p1";
const LEAK: &str = ".line 7\nconst/4 v0, 0\nif-eqz p0, :end\nconst/4 v0, 1\n:end\n.line 9\nreturn v0";
const NATIVE: &str = "invoke-static {p1}, LCase;->hidden(I)V\nreturn p1";

/// A class whose `run` has this body.
fn case(body: &str) -> String {
    let native = if body == NATIVE { ".method static native hidden(I)V\n.end method" } else { "" };
    format!(
        ".class public LCase;\n.super Ljava/lang/Object;\n.source \"Case.java\"\n{native}\n\
         .method public static run(II)I\n.registers 3\n{body}\n.end method\n"
    )
}

/// A temporary folder to run in.
pub struct Folder(TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// `leak.smali` and `safe.smali`, with their policy beside them.
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("leak.smali", &case(LEAK)).write("safe.smali", &case(SAFE)).write("policy.toml", POLICY);
        folder
    }

    pub fn write(&self, name: &str, text: &str) -> &Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        self
    }

    /// Copies a folder of the repository.
    pub fn copy(&self, from: &str, to: &str) -> &Self {
        fs::create_dir_all(self.path(to)).unwrap();
        for entry in
            fs::read_dir(format!("{}/{from}", env!("CARGO_MANIFEST_DIR"))).unwrap().map(Result::unwrap)
        {
            let [from, to] = [from, to].map(|folder| format!("{folder}/{}", entry.file_name().display()));
            if entry.path().is_dir() {
                self.copy(&from, &to);
            } else {
                fs::copy(entry.path(), self.path(&to)).unwrap();
            }
        }
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dexcert"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        finish(&mut self.command(arguments))
    }

    /// Runs with `input` on standard input.
    pub fn pipe(&self, input: &str, arguments: &str) -> Ran {
        let input = fs::File::open(self.write(".input", input).path(".input")).unwrap();
        finish(self.command(arguments).stdin(input))
    }
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap(), out, err }
}

pub fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

#[test]
fn the_exit_code_is_the_verdict() {
    let folder = Folder::new();
    folder.write("native.smali", &case(NATIVE));
    for (name, code, verdict) in
        [("safe", 0, "certified"), ("leak", 1, "rejected"), ("native", 3, "inconclusive")]
    {
        let text = folder.run(&format!("check {name}.smali"));
        assert_eq!((text.code, text.err.as_str()), (code, ""));
        assert!(text.out.lines().last().unwrap().starts_with(verdict), "{}", text.out);
        let report = folder.run(&format!("check {name}.smali --format json"));
        assert_eq!((report.code, &json(&report.out)["verdict"]), (code, &verdict.into()));
    }
}

#[test]
fn a_leak_is_explained() {
    let ran = Folder::new().run(&format!("check leak.smali --entry {RUN}"));
    let parts =
        ["error[return]", "branch channel", "Case.java:9", "found H, allowed L by policy.toml", "if-eqz v1"];
    assert_has(&ran.out, &parts);
}

#[test]
fn bad_usage_input_and_policy_exit_with_2() {
    let folder = Folder::new();
    folder
        .write("bad.smali", &case("frobnicate v0"))
        .write("bad.toml", "\nlevels = 3")
        .write("bare/a.smali", &case(SAFE));
    folder.write("empty/notes.txt", "");
    for (arguments, message) in [
        ("check", "<INPUT>"),
        ("check safe.smali --format dot", "invalid value"),
        ("check safe.smali --jobs 0", "invalid value"),
        ("infer safe.smali --format dot", "--method"),
        ("check missing.dex", "missing.dex"),
        ("check bad.smali", "bad.smali:7"),
        ("check safe.smali --policy bad.toml", "bad.toml:2"),
        ("check bare/a.smali", "[[sources]]"),
        ("check safe.smali --entry LCase;->walk()V", "walk"),
        ("infer safe.smali --method LCase;->walk()V", "walk"),
        ("check safe.smali -o missing/report", "cannot write missing/report"),
        ("check safe.smali -o ./safe.smali", "is an input"),
        ("check safe.smali -o policy.toml", "is an input"),
        ("batch missing", "cannot list missing"),
        ("batch empty", "no program"),
        ("batch . --policy bad.toml", "bad.toml:2"),
    ] {
        let ran = folder.run(arguments);
        assert_eq!((ran.code, ran.out.as_str()), (2, ""), "{arguments}");
        assert_has(&ran.err, &["error", message]);
    }
}

#[test]
fn each_input_brings_its_policy() {
    let folder = Folder::new();
    folder
        .write("other/Other.smali", ".class LOther;\n.super Ljava/lang/Object;")
        .write("other/policy.toml", "");
    assert_eq!(folder.run("check other leak.smali").code, 1);
}

#[test]
fn warnings_go_to_standard_error_unless_the_report_is_json() {
    let folder = Folder::new();
    folder.write("typo.toml", &POLICY.replace("run", "rum"));
    let text = folder.run("check leak.smali --policy typo.toml");
    assert_has(&text.err, &["warning: ", "rum"]);
    assert_has(&text.out, &["vacuous"]);
    let report = folder.run("check leak.smali --policy typo.toml --format json");
    assert_eq!(report.err, "");
    assert_has(&json(&report.out)["warnings"].to_string(), &["rum"]);
}

#[test]
fn a_file_gets_what_standard_output_would() {
    let folder = Folder::new();
    let ran = folder.run("check leak.smali -o report");
    assert_eq!((ran.code, ran.out.as_str()), (1, ""));
    assert_eq!(folder.run("check missing.dex -o report").code, 2);
    assert_eq!(folder.read("report"), folder.run("check leak.smali").out);
}

#[test]
fn colour_is_only_for_those_who_want_it() {
    let folder = Folder::new();
    let coloured = |variables: &[&str]| {
        let mut command = folder.command("check leak.smali");
        finish(command.envs(variables.iter().map(|name| (name, "1")))).out.contains('\u{1b}')
    };
    assert!(!coloured(&[]));
    assert!(coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    for (arguments, code) in [("check leak.smali", 1), ("batch . --format json", 2)] {
        let (_, writer) = std::io::pipe().unwrap();
        let ran = finish(folder.command(arguments).stdout(Stdio::from(writer)));
        assert_eq!(ran.err, "");
        // A process that another test is just starting can hold the pipe open, and then all is written.
        assert!([code, 1].contains(&ran.code), "{arguments}: {}", ran.code);
    }
}

#[test]
fn verbose_times_the_stages_and_leaves_the_report_alone() {
    let folder = Folder::new();
    let ran = folder.run("check leak.smali -v --jobs 1");
    assert_has(&ran.err, &["read", "policy", "report", "time.busy"]);
    assert_eq!(ran.out, folder.run("check leak.smali --jobs 3").out);
}

#[test]
fn infer_lists_a_method_in_each_format() {
    let folder = Folder::new();
    let infer = |format| {
        let ran = folder.run(&format!("infer leak.smali --method {RUN} --format {format}"));
        assert_eq!(ran.code, 0, "{}", ran.err);
        ran.out
    };
    assert_has(&infer("text"), &["{arg1: H, arg2: L}", "region(1, normal) = {3}, jun = 4"]);
    assert_eq!(json(&infer("json"))["methods"][0]["instructions"][2]["se"], "H");
    assert_has(&infer("dot"), &["digraph", "p1 -> p3;", "p4 -> exit;"]);
}

#[test]
fn infer_needs_no_policy() {
    let ran = Folder::new().write("bare/a.smali", &case(SAFE)).run("infer bare/a.smali");
    assert_eq!(ran.code, 0, "{}", ran.err);
    assert_has(&ran.out, &[RUN, "kr[n] depends on arg2"]);
}

#[test]
fn a_batch_goes_on_past_a_bad_file() {
    let folder = Folder::new();
    folder.write("bad.dex", "dex\n035").write(".hidden.dex", "").write("own/Case.smali", &case(LEAK));
    folder.write("own/policy.toml", &POLICY.replace("returns = 'L'", "returns = 'H'"));

    let ran = folder.run("batch . --format json");
    assert_eq!((ran.code, ran.err.as_str()), (2, ""));
    let lines: Vec<_> = ran.out.lines().map(json).collect();
    let cells =
        |key| lines.iter().map(|line| line[key].as_str().unwrap().replace('\\', "/")).collect::<Vec<_>>();
    assert_eq!(cells("input"), ["./bad.dex", "./leak.smali", "./own", "./safe.smali"]);
    assert_eq!(cells("verdict"), ["error", "rejected", "certified", "certified"]);
    assert_has(lines[0]["error"].as_str().unwrap(), &["bad.dex", "offset"]);
    for jobs in [1, 4] {
        assert_eq!(folder.run(&format!("batch . --format json --jobs {jobs}")).out, ran.out);
    }

    let table = folder.run(&format!("batch . --policy policy.toml --entry {RUN}"));
    assert_has(
        &table.out,
        &["bad.dex     error", "4 programs: 1 certified, 2 rejected, 0 inconclusive, 1 error"],
    );
    assert!(table.err.starts_with("error: ") && table.err.lines().count() == 1, "{}", table.err);
}

#[test]
fn a_batch_exits_with_its_worst_code() {
    let folder = Folder::new();
    for (name, body, code) in [("b", SAFE, 0), ("c", NATIVE, 3), ("a", LEAK, 1), ("d", "oops", 2)] {
        folder.write(&format!("set/{name}.smali"), &case(body));
        assert_eq!(folder.run("batch set --policy policy.toml").code, code, "{name}");
    }
}
