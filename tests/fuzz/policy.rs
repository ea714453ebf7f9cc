//! Any text is a policy that a program can be checked against, or an error.
#![no_main]

mod common;

use std::sync::LazyLock;

use dexcert::{Options, Policy, Program};

static PROGRAM: LazyLock<Program> =
    LazyLock::new(|| Program::from_smali(&[include_str!("../../examples/tracker/Tracker.smali")]).unwrap());

libfuzzer_sys::fuzz_target!(init: common::one_thread(), |bytes: &[u8]| {
    let policy = Policy::parse("policy", &String::from_utf8_lossy(bytes));
    let checked = policy.and_then(|policy| dexcert::check(&PROGRAM, &policy, &Options::default()));
    std::hint::black_box(checked.map_err(|error| error.to_string())).ok();
});
