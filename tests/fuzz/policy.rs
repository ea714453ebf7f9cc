//! Any text is a policy that a program can be checked against, or an error.
#![no_main]

mod common;

use dexcert::{Options, Policy};

libfuzzer_sys::fuzz_target!(init: common::one_thread(), |bytes: &[u8]| {
    let policy = Policy::parse("policy", &String::from_utf8_lossy(bytes));
    let checked = policy.and_then(|policy| dexcert::check(&common::TRACKER, &policy, &Options::default()));
    std::hint::black_box(checked.map_err(|error| error.to_string())).ok();
});
