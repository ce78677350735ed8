//! Doing independent work, several pieces at a time.

use std::sync::atomic::{AtomicUsize, Ordering};

const MOST_THREADS: usize = 8;
/// Fewer are done before another thread has paid for its start.
const FILES_PER_THREAD: usize = 32;

/// How many this process may run on. `available_parallelism` would also read the cgroup's files.
pub fn cores() -> usize {
    rustix::thread::sched_getaffinity(None).map_or(1, |cores| cores.count() as usize)
}

/// For work that mostly waits.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    map_on(MOST_THREADS, items, work)
}

/// For work that reads or copies one file for each item.
pub fn map_files<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let threads = items.len().div_ceil(FILES_PER_THREAD);
    map_on(threads.min(cores()), items, work)
}

/// Runs `help` beside `work`, if a thread can be had. It must only save time.
pub fn with_help<R>(help: impl FnOnce() + Send, work: impl FnOnce() -> R) -> R {
    std::thread::scope(|scope| {
        let _ = std::thread::Builder::new().spawn_scoped(scope, help);
        work()
    })
}

/// The results are in the order of the items. The calling thread works too, so one item needs no
/// other.
pub fn map_on<T: Sync, R: Send>(
    threads: usize,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        places
            .map_while(|at| Some((at, work(items.get(at)?))))
            .collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, worker).ok();
        let helpers: Vec<_> = (1..items.len().min(threads).min(MOST_THREADS))
            .filter_map(spawn)
            .collect();
        let mut results = worker();
        for helper in helpers {
            results.extend(
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    results.sort_unstable_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
}
