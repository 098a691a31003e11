//! Progress and cancellation of long work, shared between the worker and whoever watches.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use super::error::{Result, fail};

#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Counters>);

#[derive(Debug, Default)]
struct Counters {
    done: AtomicUsize,
    expected: AtomicUsize,
    cancelled: Arc<AtomicBool>,
}

impl Progress {
    /// Announces more steps. The total may grow as a tree is discovered.
    pub fn expect(&self, steps: usize) {
        self.0.expected.fetch_add(steps, Relaxed);
    }

    /// Counts one step, and fails if the work was cancelled.
    pub fn step(&self) -> Result<()> {
        self.0.done.fetch_add(1, Relaxed);
        self.check()
    }

    /// Fails if the work was cancelled.
    pub fn check(&self) -> Result<()> {
        if self.0.cancelled.load(Relaxed) {
            fail!(Cancelled, "cancelled");
        }
        Ok(())
    }

    /// For work within a step. It is cancelled with this, but its own steps do not count here.
    pub fn uncounted(&self) -> Self {
        Self(Arc::new(Counters {
            cancelled: self.0.cancelled.clone(),
            ..Counters::default()
        }))
    }

    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Steps done and steps expected.
    pub fn counts(&self) -> (usize, usize) {
        (self.0.done.load(Relaxed), self.0.expected.load(Relaxed))
    }
}

/// The steps of work that shows as a percentage.
pub const PERCENT: usize = 100;

/// Turns work that is counted in points or bytes into a few steps, from any thread. The total may
/// be a guess: whatever steps are left are counted when this is dropped.
pub struct Meter {
    progress: Progress,
    steps: usize,
    pub total: u64,
    done: AtomicU64,
}

impl Meter {
    pub fn new(progress: &Progress, steps: usize, total: u64) -> Self {
        progress.expect(steps);
        Self {
            progress: progress.clone(),
            steps,
            total,
            done: AtomicU64::new(0),
        }
    }

    fn steps_at(&self, done: u64) -> usize {
        let share = done as f64 / self.total.max(1) as f64;
        (share.min(1.0) * self.steps as f64) as usize
    }

    /// Fails if the work was cancelled.
    pub fn advance(&self, amount: u64) -> Result<()> {
        let before = self.done.fetch_add(amount, Relaxed);
        let steps = self.steps_at(before + amount) - self.steps_at(before);
        self.progress.0.done.fetch_add(steps, Relaxed);
        self.progress.check()
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        let left = self.steps - self.steps_at(self.done.load(Relaxed));
        self.progress.0.done.fetch_add(left, Relaxed);
    }
}
