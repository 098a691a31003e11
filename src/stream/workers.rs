//! Threads that load in the background, most urgent first.
//!
//! Local and remote jobs have a lane of threads each, so that a slow server never holds up the
//! disk.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

use crate::base::cache::Key;
use crate::base::parallel::{CONNECTIONS, lower_thread_priority};

const LOCAL_LANE: usize = 0;
const REMOTE_LANE: usize = 1;
const MOST_LOCAL_THREADS: usize = 8;

pub struct Job {
    pub key: Key,
    pub remote: bool,
    pub priority: f64,
    pub run: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
struct Queue {
    /// By lane, the most urgent last.
    waiting: [Vec<Job>; 2],
    running: HashSet<Key>,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    /// One for each lane, since a thread that is woken for nothing may take the window's core.
    has_work: [Condvar; 2],
}

impl Shared {
    /// Waits for one. `None` once the workers are dropped.
    fn next_job(&self, lane: usize) -> Option<Job> {
        let mut queue = self.queue.lock();
        let is_idle = |queue: &mut Queue| !queue.closed && queue.waiting[lane].is_empty();
        self.has_work[lane].wait_while(&mut queue, is_idle);
        let job = queue.waiting[lane].pop()?;
        queue.running.insert(job.key);
        Some(job)
    }
}

pub struct Workers(Arc<Shared>);

impl Workers {
    /// `wake` is called after each job.
    pub fn new(wake: impl Fn() + Clone + Send + 'static) -> Self {
        let shared: Arc<Shared> = Arc::default();
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        // One core is left to the window.
        let local_threads = (cores - 1).clamp(1, MOST_LOCAL_THREADS);
        for lane in std::iter::repeat_n(LOCAL_LANE, local_threads).chain([REMOTE_LANE; CONNECTIONS])
        {
            let shared = shared.clone();
            let wake = wake.clone();
            std::thread::spawn(move || {
                lower_thread_priority();
                while let Some(job) = shared.next_job(lane) {
                    (job.run)();
                    shared.queue.lock().running.remove(&job.key);
                    wake();
                }
            });
        }
        Self(shared)
    }

    /// Replaces whatever has not started, so that requests for an old view are dropped.
    pub fn replace(&self, mut jobs: Vec<Job>) {
        jobs.sort_by(|a, b| a.priority.total_cmp(&b.priority));
        let mut queue = self.0.queue.lock();
        let (remote, local) = jobs
            .into_iter()
            .filter(|job| !queue.running.contains(&job.key))
            .partition(|job| job.remote);
        // Kept until the lock is released, since dropping them may free tiles.
        let _stale = std::mem::replace(&mut queue.waiting, [local, remote]);
        let has_work = queue.waiting.each_ref().map(|lane| !lane.is_empty());
        drop(queue);
        for lane in [LOCAL_LANE, REMOTE_LANE] {
            if has_work[lane] {
                self.0.has_work[lane].notify_all();
            }
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        *self.0.queue.lock() = Queue {
            closed: true,
            ..Queue::default()
        };
        for signal in &self.0.has_work {
            signal.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn stale_jobs_are_dropped_and_the_most_urgent_starts_first() {
        let workers = Workers::new(|| {});
        let (started, starts) = channel();
        let (release, gate) = channel::<()>();
        let gate = Arc::new(Mutex::new(gate));
        let job = |item: u64| {
            let (started, gate) = (started.clone(), gate.clone());
            let run = Box::new(move || {
                started.send(item).unwrap();
                gate.lock().recv().ok();
            });
            Job {
                key: Key::new(0, item),
                remote: true,
                priority: item as f64,
                run,
            }
        };
        workers.replace((0..20).map(job).collect());
        let mut first: Vec<u64> = starts.iter().take(CONNECTIONS).collect();
        first.sort();
        assert_eq!(first, [14, 15, 16, 17, 18, 19]);
        workers.replace(vec![job(19), job(3), job(5)]);
        for expected in [5, 3] {
            release.send(()).unwrap();
            assert_eq!(starts.recv(), Ok(expected));
        }
        assert!(workers.0.queue.lock().waiting[REMOTE_LANE].is_empty());
    }
}
