//! What the targets share.

use std::sync::LazyLock;

use dexcert::Program;

/// A small program, for the targets that read something else.
#[allow(dead_code)]
pub static TRACKER: LazyLock<Program> =
    LazyLock::new(|| Program::from_smali(&[include_str!("../../examples/tracker/Tracker.smali")]).unwrap());

/// Keeps all work on the fuzzer's thread, so that an input always covers the same code.
pub fn one_thread() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
}
