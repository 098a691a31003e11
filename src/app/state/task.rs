//! Work on a thread of its own, so that the frame never waits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Progress;

/// The result stays here once it has come. Dropping the task cancels it.
pub struct Task<T> {
    result: Arc<OnceLock<Result<T>>>,
    pub progress: Progress,
}

impl<T: Send + Sync + 'static> Task<T> {
    /// The window is repainted when the work is done.
    pub fn spawn(
        context: &egui::Context,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    ) -> Self {
        let task = Self {
            result: Arc::default(),
            progress: Progress::default(),
        };
        let (result, progress, context) =
            (task.result.clone(), task.progress.clone(), context.clone());
        crate::base::parallel::in_background(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&progress)));
            result.get_or_init(|| {
                outcome.unwrap_or_else(|_| {
                    Err(Error::new(
                        ErrorKind::Internal,
                        "an internal error stopped the work",
                    ))
                })
            });
            context.request_repaint();
        });
        task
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
