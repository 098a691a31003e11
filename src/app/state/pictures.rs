//! Pictures beside the canvas's own: one to save or copy, and the thumbnails of views. Their tiles
//! are loaded in the background, and then the display draws them.

use std::path::PathBuf;
use std::sync::Arc;

use super::task::Task;
use crate::geometry::{Camera, View};
use crate::model::Image;
use crate::render::{Legend, RenderSettings, Sight};
use crate::stream::LayerSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, strum::Display)]
pub enum Backdrop {
    #[default]
    #[strum(to_string = "As shown")]
    AsShown,
    White,
    Transparent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PictureOptions {
    pub size: [u32; 2],
    pub backdrop: Backdrop,
    pub has_measurements: bool,
    /// The north arrow, the scale bar and the legend.
    pub has_map_marks: bool,
    /// Below the view.
    pub has_plot: bool,
}

#[derive(Clone)]
pub enum PictureUse {
    File(PathBuf, PictureOptions),
    Clipboard(PictureOptions),
    /// For a view as it is stored.
    Thumbnail(Camera),
}

pub struct PictureJob {
    pub purpose: PictureUse,
    pub layer_set: LayerSet,
    pub view: View,
    pub render_settings: RenderSettings,
    pub loading: Task<()>,
}

/// The terrain alone.
pub struct DrawnPicture {
    pub image: Image,
    pub legend: Option<Legend>,
    pub sight: Option<Arc<Sight>>,
}

#[derive(Default)]
pub struct Pictures {
    /// As last chosen.
    pub options: Option<PictureOptions>,
    pub job: Option<PictureJob>,
    pub copying: Option<Task<Arc<Image>>>,
    /// `None` where it could not be drawn.
    pub thumbnails: Vec<(Camera, Option<Arc<Image>>)>,
}

impl Pictures {
    pub fn thumbnail(&self, camera: &Camera) -> Option<&Option<Arc<Image>>> {
        self.thumbnails
            .iter()
            .find(|(known, _)| known == camera)
            .map(|(_, image)| image)
    }
}
