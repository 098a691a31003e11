//! Slow work that a source does once, whichever thread asks first.

use std::sync::OnceLock;
use std::time::Duration;

use parking_lot::Mutex;

use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::store::Location;

/// A thread that waits for another looks this often whether it was cancelled.
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub struct Preparation<T> {
    outcome: OnceLock<T>,
    /// Held while the work runs.
    running: Mutex<()>,
}

impl<T> Default for Preparation<T> {
    fn default() -> Self {
        Self {
            outcome: OnceLock::new(),
            running: Mutex::default(),
        }
    }
}

impl<T> Preparation<T> {
    /// Never waits.
    pub fn get(&self) -> Option<&T> {
        self.outcome.get()
    }

    /// After a failure, the next call tries again.
    pub fn run(&self, progress: &Progress, work: impl FnOnce() -> Result<T>) -> Result<()> {
        let _running = loop {
            match self.running.try_lock_for(CANCEL_CHECK_INTERVAL) {
                Some(guard) => break guard,
                None => progress.check()?,
            }
        };
        if self.outcome.get().is_none() {
            let outcome = work()?;
            self.outcome.get_or_init(|| outcome);
        }
        Ok(())
    }
}

/// Fails if a file on disk is no longer the one that was opened.
pub fn require_unchanged(file: &Location, version: &Option<String>) -> Result<()> {
    if matches!(file, Location::Disk(..))
        && file
            .open_source()
            .is_ok_and(|now| now.version() != *version)
    {
        fail!(Io, "the file changed while it was read; open it again");
    }
    Ok(())
}
