//! Whether the scene holds work that is not saved, and the files of earlier work.

use std::path::PathBuf;

use super::opening::OpenRequest;
use crate::scene::{Document, Scene};

/// What may drop the scene.
#[derive(Clone)]
pub enum PendingClose {
    Quit,
    Close,
    For(OpenRequest),
}

#[derive(Default)]
pub struct Work {
    pub saved: Document,
    /// Real data takes its place.
    pub is_demo: bool,
    /// Waits for the user's answer.
    pub pending_close: Option<PendingClose>,
    /// The latest first.
    pub recent_files: Vec<PathBuf>,
    /// Copies left by windows that did not close, the latest last.
    pub recovery_files: Vec<PathBuf>,
}

impl Work {
    /// Measurements and bookmarks count as work and, once there is a scene file, layers and
    /// settings too.
    pub fn is_unsaved(&self, scene: &Scene) -> bool {
        let saved = &self.saved;
        let is_rearranged = || {
            scene.paths != saved.paths
                || scene.settings.without_budgets() != saved.settings.without_budgets()
        };
        scene.measurements != saved.measurements
            || scene.bookmarks != saved.bookmarks
            || scene.file.is_some() && is_rearranged()
    }
}
