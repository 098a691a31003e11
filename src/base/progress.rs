//! Progress and cancellation of long work, shared between the worker and whoever watches.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::error::{Result, fail};

#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Counters>);

#[derive(Debug, Default)]
struct Counters {
    done: AtomicUsize,
    expected: AtomicUsize,
    cancelled: AtomicBool,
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

    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Steps done and steps expected.
    pub fn counts(&self) -> (usize, usize) {
        (self.0.done.load(Relaxed), self.0.expected.load(Relaxed))
    }
}
