//! Work for two threads.

/// Runs both, side by side if that `is_worth` waking another thread.
pub fn both<A: Send, B: Send>(
    is_worth: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_worth { rayon::join(a, b) } else { (a(), b()) }
}
