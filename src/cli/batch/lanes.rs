//! Work on several threads whose results keep their order.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;

/// How many results may wait behind a slow item, or for a slow reader.
const MOST_WAITING: usize = 256;

/// Has each lane, on a thread of its own, work on the next item that is free. Yields each result as soon as those
/// before it have been, or None for one whose lane panicked.
///
/// The threads are not joined, so a caller can stop at once even if `items` is blocked on a read.
pub(super) fn in_order<T: Send + 'static, R: Send + 'static>(
    items: impl Iterator<Item = T> + Send + 'static,
    lanes: impl Iterator<Item = impl FnMut(T) -> R + Send + 'static>,
) -> impl Iterator<Item = Option<R>> {
    let (jobs, queue) = mpsc::channel::<(T, mpsc::SyncSender<R>)>();
    let queue = Arc::new(Mutex::new(queue));
    for mut work in lanes {
        let queue = queue.clone();
        thread::spawn(move || {
            let next = || queue.lock().ok()?.recv().ok();
            std::iter::from_fn(next).try_for_each(|(item, reply)| reply.send(work(item)))
        });
    }
    let (order, results) = mpsc::sync_channel(MOST_WAITING);
    thread::spawn(move || {
        { items }.try_for_each(|item| {
            let (reply, result) = mpsc::sync_channel(1);
            order.send(result).ok()?;
            jobs.send((item, reply)).ok()
        })
    });
    results.into_iter().map(|result| result.recv().ok())
}
