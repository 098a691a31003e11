//! Joins the streamer to the GPU and to worker threads, to give the window a draw list each frame.

use std::sync::Arc;

use crate::base::cache::{Cache, Key};
use crate::base::error::Result;
use crate::geometry::View;
use crate::stream::{LayerSet, LoadedTile, StreamStatus, Streamer, TileUploader, Workers};

use super::upload::{GpuTile, Uploader};
use super::{DrawList, RenderSettings, Renderer};

impl TileUploader for Uploader {
    type Resident = GpuTile;
    type Options = RenderSettings;

    fn cache(&self) -> &Cache {
        &self.cache
    }

    fn key(layer_set: &LayerSet, settings: &RenderSettings, tile: &LoadedTile) -> Key {
        Self::key(layer_set, settings, tile)
    }

    fn upload(
        &self,
        layer_set: &LayerSet,
        settings: &RenderSettings,
        tile: &LoadedTile,
    ) -> Result<Arc<GpuTile>> {
        self.upload(layer_set, settings, tile)
    }
}

pub struct GpuStreamer {
    streamer: Streamer<Uploader>,
    workers: Workers,
}

impl GpuStreamer {
    /// `wake` is called from a worker whenever something has arrived.
    pub fn new(renderer: &Renderer, wake: impl Fn() + Clone + Send + 'static) -> Self {
        Self {
            streamer: Streamer::new(renderer.uploader.clone()),
            workers: Workers::new(wake),
        }
    }

    /// Never waits.
    pub fn update(
        &mut self,
        layer_set: &LayerSet,
        view: &View,
        settings: &RenderSettings,
    ) -> DrawList {
        let jobs = self.streamer.update(layer_set, view, settings);
        self.workers.replace(jobs);
        DrawList::new(
            self.streamer.ready().to_vec(),
            self.streamer.failures().to_vec(),
            view,
        )
    }

    pub fn status(&self) -> StreamStatus {
        self.streamer.status()
    }
}
