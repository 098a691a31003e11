//! Threads that load in the background, most urgent first.

use std::collections::HashSet;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::base::cache::Key;
use crate::base::error::lock;
use crate::base::parallel::CONNECTIONS;

pub struct Job {
    pub key: Key,
    pub remote: bool,
    pub priority: f64,
    pub run: Box<dyn FnOnce() + Send>,
}

#[derive(Default)]
struct Queue {
    /// Local and remote jobs, the most urgent last.
    waiting: [Vec<Job>; 2],
    running: HashSet<Key>,
    closed: bool,
}

/// Each lane has its own signal, since a thread that is woken for nothing may take the window's core.
pub struct Workers(Arc<(Mutex<Queue>, [Condvar; 2])>);

impl Workers {
    /// `wake` is called after each job.
    pub fn new(wake: impl Fn() + Clone + Send + 'static) -> Self {
        let shared: Arc<(Mutex<Queue>, [Condvar; 2])> = Arc::default();
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        for lane in std::iter::repeat_n(0, (cores - 1).clamp(1, 8)).chain([1; CONNECTIONS]) {
            let (shared, wake) = (shared.clone(), wake.clone());
            std::thread::spawn(move || {
                crate::base::parallel::lower_thread_priority();
                let (queue, signal) = (&shared.0, &shared.1[lane]);
                let idle = |queue: &mut Queue| !queue.closed && queue.waiting[lane].is_empty();
                loop {
                    let mut guard = signal
                        .wait_while(lock(queue), idle)
                        .unwrap_or_else(PoisonError::into_inner);
                    let Some(job) = guard.waiting[lane].pop() else {
                        return;
                    };
                    guard.running.insert(job.key);
                    drop(guard);
                    (job.run)();
                    lock(queue).running.remove(&job.key);
                    wake();
                }
            });
        }
        Self(shared)
    }

    /// Replaces whatever has not started, so that requests for an old view are dropped.
    pub fn replace(&self, mut jobs: Vec<Job>) {
        jobs.sort_by(|a, b| a.priority.total_cmp(&b.priority));
        let mut queue = lock(&self.0.0);
        let (remote, local) = jobs
            .into_iter()
            .filter(|job| !queue.running.contains(&job.key))
            .partition(|job| job.remote);
        let _stale = std::mem::replace(&mut queue.waiting, [local, remote]);
        let has_work = queue.waiting.each_ref().map(|lane| !lane.is_empty());
        drop(queue);
        self.0
            .1
            .iter()
            .zip(has_work)
            .filter(|(_, has_work)| *has_work)
            .for_each(|(signal, _)| signal.notify_all());
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        *lock(&self.0.0) = Queue {
            closed: true,
            ..Queue::default()
        };
        self.0.1.iter().for_each(Condvar::notify_all);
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
                lock(&gate).recv().ok();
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
        assert!(lock(&workers.0.0).waiting[1].is_empty());
    }
}
