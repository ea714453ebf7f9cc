//! The commands in the README and in docs/ print what those pages say they do.
//!
//! Each page gets a folder like the repository's root, in which the `$` lines of its `console` blocks run in order.
//! A block of TOML is first saved there, if the text before it ends by naming a file.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::commands::{Folder, finish};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs a line of a `console` block, and compares what it prints with `shown`, which leaves out what is at each `…`.
fn run(folder: &Folder, line: &str, shown: &str) {
    let binary = Path::new(env!("CARGO_BIN_EXE_dexcert")).parent().map(PathBuf::from);
    let path =
        env::join_paths(binary.into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap()))).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {}", line.replace("cargo run -- ", "dexcert "))]);
    let ran = finish(shell.current_dir(folder.path("")).env("PATH", path).env_remove("CLICOLOR_FORCE"));
    assert!(matches!(ran.code, 0 | 1 | 3) || shown.contains("error"), "`{line}` failed:\n{}", ran.out);
    let mut rest = ran.out.as_str();
    for part in shown.lines().flat_map(|line| line.split('…')).map(str::trim) {
        let Some((_, after)) = rest.split_once(part) else {
            panic!("`{line}`: `{part}` is not next in:\n{}", ran.out)
        };
        rest = after;
    }
}

/// Returns how many commands the page has.
fn follow(page: &str) -> usize {
    let (folder, mut commands) = (Folder::new(), 0);
    for samples in ["examples", "policies/examples", "tests/conformance", "tests/fixtures"] {
        folder.copy(samples, samples);
    }
    let pieces = Vec::from_iter(page.split("```"));
    for [before, block] in pieces.as_chunks().0 {
        let named = before.trim_end().strip_suffix("`:").and_then(|text| text.rsplit('`').next());
        if let Some((name, text)) = named.zip(block.strip_prefix("toml\n")) {
            folder.write(name, text);
        }
        for session in block.strip_prefix("console").into_iter().flat_map(|text| text.split("\n$ ").skip(1)) {
            let (line, shown) = session.split_once('\n').unwrap_or((session, ""));
            run(&folder, line, shown);
            commands += 1;
        }
    }
    commands
}

#[test]
fn each_page_shows_what_its_commands_print() {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let texts =
        pages.chain([Path::new(ROOT).join("README.md")]).map(|path| fs::read_to_string(path).unwrap());
    let commands: usize = texts.filter(|text| text.contains("```console")).map(|text| follow(&text)).sum();
    assert!(commands >= 10, "only {commands} commands were found");
}

#[test]
fn the_readmes_first_command_explains_a_leak() {
    let readme = include_str!("../../README.md");
    let line = readme.lines().map(str::trim).find(|line| line.starts_with("cargo run -- ")).unwrap();
    let shown = readme.split_once("```text\n").unwrap().1.split("```").next().unwrap();
    run(Folder::new().copy("examples", "examples"), line, shown);
}
