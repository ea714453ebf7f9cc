//! The README's first command prints what the README says it does.

use std::process::Command;

const README: &str = include_str!("../../README.md");

#[test]
fn the_first_command_explains_a_leak() {
    let arguments = README.lines().find_map(|line| line.trim().strip_prefix("cargo run -- ")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_dexcert"));
    command.args(arguments.split(' ')).current_dir(env!("CARGO_MANIFEST_DIR")).env_remove("CLICOLOR_FORCE");
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));

    let printed = String::from_utf8(output.stdout).unwrap();
    let (_, shown) = README.split_once("```text\n").unwrap();
    let mut rest = printed.as_str();
    // The README leaves out what stands at each ellipsis.
    for part in shown.split("```").next().unwrap().lines().flat_map(|line| line.split('…')).map(str::trim) {
        let Some((_, after)) = rest.split_once(part) else { panic!("`{part}` is not next in:\n{printed}") };
        rest = after;
    }
}
