//! Work on a thread of its own, so that the frame never waits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use crate::base::diagnostics::Feedback;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;

/// Asks for another frame, from any thread. An idle window sleeps.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

/// The result stays here once it has come. Dropping the task cancels it.
pub struct Task<T> {
    result: Arc<OnceLock<Result<T>>>,
    pub progress: Progress,
}

impl<T: Send + Sync + 'static> Task<T> {
    /// The window is woken when the work is done.
    pub fn spawn(
        waker: &Waker,
        work: impl FnOnce(&Feedback) -> Result<T> + Send + 'static,
    ) -> Self {
        let feedback = Feedback::default();
        let task = Self {
            result: Arc::default(),
            progress: feedback.progress.clone(),
        };
        let result = task.result.clone();
        let wake = waker.clone();
        crate::base::parallel::in_background(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&feedback)))
                .unwrap_or_else(|_| fail!(Internal, "an internal error stopped the work"));
            result.get_or_init(|| outcome);
            wake();
        });
        task
    }

    /// For work that was quick enough to need no thread.
    pub fn finished(value: T) -> Self {
        Self {
            result: Arc::new(Ok(value).into()),
            progress: Progress::default(),
        }
    }

    pub fn result(&self) -> Option<&Result<T>> {
        self.result.get()
    }

    pub fn value(&self) -> Option<&T> {
        self.result()?.as_ref().ok()
    }

    pub fn is_done(&self) -> bool {
        self.result().is_some()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}
