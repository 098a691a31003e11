//! The window's way to a draw list: take what is ready, ask for the rest, and never wait.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use super::upload::{GpuTile, Uploader};
use super::{DrawList, RenderSettings, Renderer};
use crate::base::cache::{ByteSize, Cache, Key};
use crate::geometry::View;
use crate::model::Tile;
use crate::stream::{
    Job, LayerSet, LoadedTile, Need, Selection, Streaming, TileRequest, Workers, select,
};

/// Uploads are copied when the next frame is submitted, so this many bytes keep that frame short.
const UPLOAD_BYTES_PER_FRAME: usize = 48 << 20;
/// Shares of a budget: detail gives way when the view holds more than the first, and returns below the second.
const CROWDED: f64 = 0.8;
const ROOMY: f64 = 0.45;
const COARSENING_STEP: f64 = 1.15;

pub struct Streamer {
    uploader: Arc<Uploader>,
    workers: Workers,
    selection: Selection,
    /// What the view uses or will use when the camera turns, kept from eviction.
    held: HashMap<Key, Arc<GpuTile>>,
    list: DrawList,
    coarsening: f64,
    /// The view for which detail last had to give way. It does not return until the view changes, or it would
    /// come and go for ever.
    crowded_view: Option<(View, usize)>,
    settled: bool,
    next_retry: Option<Instant>,
}

impl Streamer {
    /// `wake` is called from a worker whenever something has arrived.
    pub fn new(renderer: &Renderer, wake: impl Fn() + Clone + Send + 'static) -> Self {
        Self {
            uploader: renderer.uploader.clone(),
            workers: Workers::new(wake),
            selection: Selection::default(),
            held: HashMap::new(),
            list: DrawList::default(),
            coarsening: 1.0,
            crowded_view: None,
            settled: true,
            next_retry: None,
        }
    }

    pub fn update(
        &mut self,
        layer_set: &LayerSet,
        view: &View,
        render_settings: &RenderSettings,
    ) -> &DrawList {
        let mut held = HashMap::with_capacity(self.held.len());
        let mut lacking_images: Vec<LoadedTile> = Vec::new();
        let is_uploaded = &mut |tile: &LoadedTile| {
            let Some(node) = self
                .uploader
                .cache
                .get::<GpuTile>(Uploader::key(layer_set, render_settings, tile))
                .transpose()?
            else {
                return Ok(false);
            };
            if node.is_provisional() {
                lacking_images.push(tile.clone());
            }
            held.insert(tile.key, node);
            Ok(true)
        };
        let streaming = Streaming {
            refined_before: &self.selection.refined,
            coarsening: self.coarsening,
            is_uploaded,
        };
        let selection = select(layer_set, view, Some(streaming));

        // While a layer is being uploaded anew, as for another texture, its old picture is better than none.
        let blank = |tile: &LoadedTile| {
            selection.unready_layers.contains(&tile.layer.id)
                && selection
                    .drawn
                    .iter()
                    .all(|drawn| drawn.layer.id != tile.layer.id)
        };
        let kept = self
            .list
            .nodes
            .iter()
            .filter(|(tile, _)| blank(tile))
            .cloned();
        let nodes = selection
            .drawn
            .iter()
            .filter_map(|tile| Some((tile.clone(), held.get(&tile.key)?.clone())));
        self.list = DrawList::new(
            nodes.chain(kept).collect(),
            selection.failures.clone(),
            view,
        );
        (self.selection, self.held) = (selection, held);
        self.settled = !self.fit_budgets(layer_set, view);
        let retries = self.due_retries(layer_set, render_settings, lacking_images);
        let jobs = self.jobs(layer_set, render_settings, &retries);
        self.workers.replace(jobs);
        &self.list
    }

    /// Returns whether the detail changed.
    fn fit_budgets(&mut self, layer_set: &LayerSet, view: &View) -> bool {
        let caches: [&Cache; 2] = [&layer_set.cache, &self.uploader.cache];
        let near_full = |cache: &&Cache| cache.bytes() as f64 > cache.budget() as f64 * ROOMY;
        let fullness = caches
            .into_iter()
            .filter(near_full)
            .map(|cache| cache.held_bytes() as f64 / cache.budget() as f64)
            .fold(0.0, f64::max);
        let situation = Some((*view, caches[0].budget() + caches[1].budget()));
        let before = self.coarsening;
        if fullness > CROWDED {
            (self.coarsening, self.crowded_view) = ((before * COARSENING_STEP).min(1e3), situation);
        } else if fullness < ROOMY
            && self.selection.wanted.is_empty()
            && self.crowded_view != situation
        {
            self.coarsening = (before / COARSENING_STEP).max(1.0);
        }
        caches.into_iter().for_each(Cache::trim);
        self.coarsening != before
    }

    /// Of what a network failure left short, that which may be asked for again by now.
    fn due_retries(
        &mut self,
        layer_set: &LayerSet,
        render_settings: &RenderSettings,
        lacking_images: Vec<LoadedTile>,
    ) -> Vec<TileRequest> {
        let loads = self.selection.provisional.iter().map(|(layer, node)| {
            (
                layer_set
                    .cache
                    .retry_time::<Tile>(Key::new(layer.id, node.key)),
                Need::Load(layer.clone(), node.clone()),
            )
        });
        let uploads = lacking_images.into_iter().map(|tile| {
            (
                self.uploader.cache.retry_time::<GpuTile>(Uploader::key(
                    layer_set,
                    render_settings,
                    &tile,
                )),
                Need::Upload(tile),
            )
        });
        let now = Instant::now();
        let timed = loads
            .chain(uploads)
            .filter_map(|(time, need)| Some((time?, need)));
        let (due, later): (Vec<_>, Vec<_>) = timed.partition(|(time, _)| *time <= now);
        self.next_retry = later.iter().map(|(time, _)| *time).min();
        due.into_iter()
            .map(|(_, need)| TileRequest {
                need,
                priority: 0.0,
            })
            .collect()
    }

    fn jobs(
        &mut self,
        layer_set: &LayerSet,
        render_settings: &RenderSettings,
        retries: &[TileRequest],
    ) -> Vec<Job> {
        self.selection
            .wanted
            .sort_by(|a, b| b.priority.total_cmp(&a.priority));
        let inputs = Arc::new((layer_set.clone(), render_settings.clone()));
        // Local and remote, so that a slow server does not use up the share of local data.
        let mut upload_bytes: [usize; 2] = [0; 2];
        let job = |want: &TileRequest| {
            let (inputs, priority) = (inputs.clone(), want.priority);
            Some(match &want.need {
                Need::Load(layer, node) => {
                    let (layer, node) = (layer.clone(), node.clone());
                    Job {
                        key: Key::new(layer.id, node.key),
                        remote: layer.remote,
                        priority,
                        run: Box::new(move || drop(inputs.0.load(&layer, &node))),
                    }
                }
                Need::Upload(tile) => {
                    let remote = tile.has_remote_images();
                    let upload_bytes = &mut upload_bytes[usize::from(remote)];
                    if *upload_bytes > UPLOAD_BYTES_PER_FRAME {
                        return None;
                    }
                    // An image is not decoded yet, so it counts as one of a common size.
                    let images: usize = tile
                        .content
                        .patches
                        .iter()
                        .map(|patch| patch.textures_in_use(None).len())
                        .sum();
                    *upload_bytes += tile.content.bytes() + (images << 22);
                    let (key, tile, uploader) = (
                        Uploader::key(layer_set, render_settings, tile),
                        tile.clone(),
                        self.uploader.clone(),
                    );
                    Job {
                        key,
                        remote,
                        priority,
                        run: Box::new(move || drop(uploader.upload(&inputs.0, &inputs.1, &tile))),
                    }
                }
            })
        };
        self.selection
            .wanted
            .iter()
            .chain(retries)
            .filter_map(job)
            .collect()
    }

    /// Loads and uploads that the view still waits for.
    pub fn pending(&self) -> usize {
        self.selection.wanted.len()
    }

    /// When another `update` is needed, to ask a server again for what it failed to send.
    pub fn next_retry(&self) -> Option<Instant> {
        self.next_retry
    }

    /// False while the detail is still adapting to the budgets, and so needs another frame.
    pub fn is_settled(&self) -> bool {
        self.settled
    }

    /// Whether the view is coarser than asked for, to stay within the budgets.
    pub fn is_short_of_memory(&self) -> bool {
        self.coarsening > 1.0
    }
}
