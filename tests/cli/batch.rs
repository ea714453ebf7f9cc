//! `batch` as a worker for large collections: lists, budgets, resuming and gates.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::commands::{Folder, assert_has, json};

fn column(lines: &str, key: &str) -> Vec<Value> {
    lines.lines().map(|line| json(line)[key].clone()).collect()
}

fn start(folder: &Folder, arguments: &str) -> Child {
    folder.command(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_list_is_reported_in_its_own_order() {
    let list = "\u{feff}safe.smali\r\n\r\nmissing.dex\nleak.smali\nsafe.smali";
    for arguments in ["batch - --format json", "batch --format json --timeout 600 --max-memory 4G"] {
        let ran = Folder::new().pipe(list, arguments);
        assert_eq!((ran.code, ran.err.as_str()), (2, ""));
        assert_eq!(column(&ran.out, "input"), ["safe.smali", "missing.dex", "leak.smali", "safe.smali"]);
        assert_eq!(column(&ran.out, "verdict"), ["certified", "error", "rejected", "certified"]);
    }
}

#[test]
fn a_list_that_is_none_is_refused() {
    let folder = Folder::new();
    for (list, arguments, message) in [
        ("\n", "batch", "name a folder"),
        ("safe.smali\0leak.smali\0", "batch", "one path a line"),
        ("leak.smali\nsafe.smali", "batch -o safe.smali", "is an input"),
        ("safe.smali", "batch --resume -o out", "needs --format json"),
        ("safe.smali", "batch --timeout 0", "above zero"),
        ("safe.smali", "batch --max-memory 3T", "M or G"),
    ] {
        let ran = folder.pipe(list, arguments);
        assert_eq!((ran.code, ran.out.as_str()), (2, ""), "{arguments}");
        assert_has(&ran.err, &[message]);
    }
    assert_eq!(folder.run("check safe.smali").code, 0);
}

#[test]
fn each_line_comes_before_the_list_ends() {
    let folder = Folder::new();
    for options in ["", "--timeout 600"] {
        let mut batch = start(&folder, &format!("batch - --format json {options}"));
        let mut lines = BufReader::new(batch.stdout.take().unwrap()).lines();
        for input in ["leak.smali", "safe.smali"] {
            writeln!(batch.stdin.as_ref().unwrap(), "{input}").unwrap();
            assert_eq!(json(&lines.next().unwrap().unwrap())["input"], input);
        }
        assert_eq!(batch.wait().unwrap().code(), Some(1));
    }
}

#[test]
fn a_budget_that_is_kept_changes_nothing() {
    let folder = Folder::new();
    folder.write("bad.dex", "dex\n035");
    for format in ["text", "json"] {
        let free = folder.run(&format!("batch . --format {format}"));
        let bound = folder.run(&format!("batch . --format {format} --timeout 600 --max-memory 4096"));
        assert_eq!((bound.code, bound.out, bound.err), (free.code, free.out, free.err));
    }
}

#[test]
fn spent_memory_is_inconclusive() {
    let ran = Folder::new().run("batch . --format json --max-memory 1 --fail-on data");
    assert_eq!((ran.code, column(&ran.out, "verdict")), (3, vec!["inconclusive".into(); 2]));
    assert_eq!(column(&ran.out, "gaps")[0][0]["reason"], "the budget of 1 MiB was spent");
}

/// Nothing writes to the named pipe, so to read it never ends.
#[cfg(unix)]
#[test]
fn an_input_that_never_ends_costs_only_its_budget() {
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("stuck.dex")).status().unwrap().success());
    let ran = folder.pipe("stuck.dex\nmissing.dex", "batch --format json --timeout 1 --jobs 1");
    assert_eq!(column(&ran.out, "verdict"), ["inconclusive", "error"]);
    assert_has(&ran.out, &["the budget of 1 s was spent"]);
    let ran = folder.pipe("safe.smali", "batch --timeout 1 --policy /dev/null");
    assert_has(&ran.err, &["/dev/null must be a file"]);
}

#[test]
fn a_batch_resumes_wherever_it_was_cut() {
    const LIST: &str = "leak.smali\nsafe.smali\nsafe.smali\n";
    let folder = Folder::new();
    let whole = folder.pipe(LIST, "batch --format json").out;
    let ends = whole.match_indices('\n').flat_map(|(end, _)| [end, end + 1]);
    for cut in [0, 3, 30].into_iter().chain(ends) {
        let ran = folder.write("out", &whole[..cut]).pipe(LIST, "batch --format json -o out --resume");
        assert_eq!((ran.code, folder.read("out")), (1, whole.clone()), "{cut}");
    }
}

#[test]
fn a_killed_batch_is_resumed_without_checking_again() {
    const RESUME: &str = "batch --format json -o out --resume";
    let folder = Folder::new();
    let mut batch = start(folder.write("out", ""), RESUME);
    writeln!(batch.stdin.as_ref().unwrap(), "leak.smali").unwrap();
    while std::fs::read(folder.path("out")).unwrap().last() != Some(&b'\n') {
        assert!(batch.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert_has(&folder.pipe("safe.smali", RESUME).err, &["another batch is writing it"]);
    batch.kill().unwrap();
    batch.wait().unwrap();

    let ran = folder.write("leak.smali", "no longer smali").pipe("leak.smali\nsafe.smali", RESUME);
    assert_eq!(
        (ran.code, column(&folder.read("out"), "verdict")),
        (1, vec!["rejected".into(), "certified".into()])
    );
}

#[test]
fn another_file_is_not_resumed_or_changed() {
    let folder = Folder::new();
    for text in ["notes", "{\"input\": 1}\n"] {
        let ran = folder.write("out", text).run("batch . --format json -o out --resume");
        assert_has(&ran.err, &["line 1 is not from a batch"]);
        assert_eq!((ran.code, folder.read("out").as_str()), (2, text));
    }
}

#[test]
fn a_gate_applies_to_each_input() {
    let folder = Folder::new();
    folder.run("check leak.smali --write-baseline known.json");
    assert_eq!(folder.run("batch . --fail-on branch").code, 1);
    for gate in ["--fail-on data", "--baseline known.json"] {
        let ran = folder.run(&format!("batch . {gate}"));
        assert!(
            ran.code == 0 && ran.out.contains("gate passed") && ran.out.contains("1 rejected"),
            "{}",
            ran.out
        );
    }
    for _ in 0..2 {
        assert_eq!(folder.run("batch . --fail-on data --format json -o out --resume").code, 0);
        assert_eq!(column(&folder.read("out"), "exit"), [0, 0]);
    }
}
