//! Doing many independent things at once.

use std::sync::LazyLock;
use std::sync::mpsc::{Sender, channel};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Requests in flight at once. Their threads mostly wait, so they do not count against the cores.
pub const CONNECTIONS: usize = 6;

/// Does `work` on every item and keeps the order. Remote work waits on a pool of its own.
pub fn map<T: Sync, R: Send>(
    items: &[T],
    remote: bool,
    work: impl Fn(&T) -> R + Sync + Send,
) -> Vec<R> {
    static NETWORK: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
        ThreadPoolBuilder::new()
            .num_threads(CONNECTIONS)
            .build()
            .ok()
    });
    let run = || items.par_iter().with_max_len(1).map(&work).collect();
    match items {
        [] | [_] => items.iter().map(&work).collect(),
        _ if remote => NETWORK.as_ref().map_or_else(run, |pool| pool.install(run)),
        _ => run(),
    }
}

/// Runs parallel work from where others may be waiting for its result, as inside a cache's load. A
/// rayon thread that waits takes on other tasks, and one of those could wait for this very work; a
/// thread that waits here does not.
pub fn run_on_separate_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static SEPARATE_POOL: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    let run = || {
        if let Some(pool) = &*SEPARATE_POOL {
            pool.install(work)
        } else {
            work()
        }
    };
    std::thread::scope(|scope| scope.spawn(run).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// For drawing on the CPU: a frame must not queue behind a measurement or an export.
pub fn on_frame_threads<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static FRAME_POOL: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    match &*FRAME_POOL {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Runs long parallel work on threads that serve nothing else, so that short work does not queue
/// behind it. They have the priority of the calling thread.
pub fn on_own_threads<R: Send>(remote: bool, work: impl FnOnce() -> R + Send) -> R {
    let cores = std::thread::available_parallelism().map_or(2, usize::from);
    let threads = if remote {
        cores.max(CONNECTIONS)
    } else {
        cores
    };
    on_threads(threads, work)
}

/// Likewise, for work of which each thread takes much memory.
pub fn on_few_threads<R: Send>(most: usize, work: impl FnOnce() -> R + Send) -> R {
    let cores = std::thread::available_parallelism().map_or(2, usize::from);
    on_threads(cores.min(most), work)
}

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    match ThreadPoolBuilder::new().num_threads(threads).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// Lets the calling thread, and those that it starts, give way to the window's. Elsewhere than on
/// Linux it does nothing.
pub fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: they change only how this thread is scheduled, and zero is the one priority that the
    // policy takes.
    unsafe {
        // A batch thread does not take the core from the one that wakes it.
        libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed());
        libc::nice(5);
    }
}

/// Starts a thread that gives way from its first moment, since another that does starts it.
pub fn in_background(work: impl FnOnce() + Send + 'static) {
    type Work = Box<dyn FnOnce() + Send>;
    static STARTER: LazyLock<Sender<Work>> = LazyLock::new(|| {
        let (orders, taken) = channel::<Work>();
        std::thread::spawn(|| {
            lower_thread_priority();
            for work in taken {
                std::thread::spawn(work);
            }
        });
        orders
    });
    STARTER.send(Box::new(work)).ok();
}
