//! The scan that is being indexed.

use std::sync::Arc;

use crate::base::cache::Key;
use crate::geometry::Camera;
use crate::model::Layer;

use super::task::Task;

pub struct IndexingTask {
    pub layer: Arc<Layer>,
    pub task: Task<()>,
}

#[derive(Default)]
pub struct Indexing {
    pub running: Option<IndexingTask>,
    /// Until the data is whole, or the user moves the camera.
    pub first_view: Option<FirstView>,
}

/// The camera that was chosen for new data.
pub struct FirstView {
    /// Whether the flags or the scene file have a say in it.
    pub uses_settings: bool,
    /// A scan is not wholly known yet.
    pub is_provisional: bool,
    pub camera: Camera,
    /// That of the site at that time.
    pub site: Option<Key>,
}
