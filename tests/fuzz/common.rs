//! What the targets share.

/// Keeps all work on the fuzzer's thread, so that an input always covers the same code.
pub fn one_thread() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
}
