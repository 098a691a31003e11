//! The window's way to a frame: take what is ready, ask for the rest, and never wait.
//!
//! The GPU is behind a trait and the jobs are handed back to the caller, so a test can run all this
//! on one thread with no adapter.

use std::sync::Arc;
use std::time::Instant;

use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Error, Result};
use crate::geometry::View;
use crate::model::Tile;

use foldhash::{HashMap, HashMapExt};

use super::select::{Need, Selection, Streaming, TileRequest, select};
use super::workers::Job;
use super::{LayerSet, LoadedTile};

/// Uploads are copied when the next frame is submitted, so this many bytes keep that frame short.
pub const UPLOAD_BYTES_PER_FRAME: usize = 48 << 20;
/// An image is not decoded before its upload, so it counts as one of 1024 × 1024 pixels.
const LIKELY_IMAGE_BYTES: usize = 4 << 20;
/// Shares of a budget: detail gives way when the view holds more than the first, and returns below
/// the second.
const CROWDED: f64 = 0.8;
const ROOMY: f64 = 0.45;
const COARSENING_STEP: f64 = 1.15;
const MOST_COARSENING: f64 = 1e3;

/// Puts tiles where they can be drawn.
pub trait TileUploader: Send + Sync + 'static {
    /// A tile on the GPU.
    type Resident: ByteSize;
    /// What an upload depends on, beside the layer set.
    type Options: Clone + Send + Sync + 'static;

    /// Holds what was uploaded, under `key`.
    fn cache(&self) -> &Cache;
    fn key(layer_set: &LayerSet, options: &Self::Options, tile: &LoadedTile) -> Key;
    fn upload(
        &self,
        layer_set: &LayerSet,
        options: &Self::Options,
        tile: &LoadedTile,
    ) -> Result<Arc<Self::Resident>>;
}

pub struct Streamer<U: TileUploader> {
    uploader: Arc<U>,
    selection: Selection,
    /// What the view uses or will use when the camera turns, kept from eviction.
    held: HashMap<Key, Arc<U::Resident>>,
    ready: Vec<(LoadedTile, Arc<U::Resident>)>,
    coarsening: f64,
    /// The view and the budget for which detail last had to give way. It does not return until they
    /// change, or it would come and go for ever.
    crowded_view: Option<(View, usize)>,
    is_settled: bool,
    next_retry: Option<Instant>,
}

impl<U: TileUploader> Streamer<U> {
    pub fn new(uploader: Arc<U>) -> Self {
        Self {
            uploader,
            selection: Selection::default(),
            held: HashMap::new(),
            ready: Vec::new(),
            coarsening: 1.0,
            crowded_view: None,
            is_settled: true,
            next_retry: None,
        }
    }

    /// Chooses this frame's tiles. Returns the work that the view still needs, most urgent first.
    pub fn update(&mut self, layer_set: &LayerSet, view: &View, options: &U::Options) -> Vec<Job> {
        let mut held: HashMap<Key, Arc<U::Resident>> = HashMap::with_capacity(self.held.len());
        let mut lacking_images: Vec<LoadedTile> = Vec::new();
        let is_uploaded = &mut |tile: &LoadedTile| {
            let key = U::key(layer_set, options, tile);
            let Some(resident) = self.uploader.cache().get::<U::Resident>(key).transpose()? else {
                return Ok(false);
            };
            if resident.is_provisional() {
                lacking_images.push(tile.clone());
            }
            held.insert(tile.key, resident);
            Ok(true)
        };
        let streaming = Streaming {
            refined_before: &self.selection.refined,
            coarsening: self.coarsening,
            is_uploaded,
        };
        self.selection = select(layer_set, view, Some(streaming));
        self.held = held;
        self.gather_ready();

        let coarsening_before = self.coarsening;
        self.fit_budgets(layer_set, view);
        self.is_settled = self.coarsening == coarsening_before;

        self.selection
            .wanted
            .sort_by(|a, b| b.priority.total_cmp(&a.priority));
        let retries = self.due_retries(layer_set, options, lacking_images);
        self.jobs(layer_set, options, &retries)
    }

    fn gather_ready(&mut self) {
        let Selection {
            drawn,
            unready_layers,
            ..
        } = &self.selection;
        // While a layer is being uploaded anew, as for another texture, its old picture is better
        // than none.
        let is_blank = |layer: u64| {
            unready_layers.contains(&layer) && drawn.iter().all(|tile| tile.layer.id != layer)
        };
        let old = std::mem::take(&mut self.ready)
            .into_iter()
            .filter(|(tile, _)| is_blank(tile.layer.id));
        let new = drawn
            .iter()
            .filter_map(|tile| Some((tile.clone(), self.held.get(&tile.key)?.clone())));
        self.ready = new.chain(old).collect();
    }

    fn fit_budgets(&mut self, layer_set: &LayerSet, view: &View) {
        let caches: [&Cache; 2] = [&layer_set.cache, self.uploader.cache()];
        let mut fullness: f64 = 0.0;
        for cache in caches {
            let budget = cache.budget() as f64;
            // Counting what is held takes a pass over the cache, which a roomy one is spared.
            if cache.bytes() as f64 > budget * ROOMY {
                fullness = fullness.max(cache.held_bytes() as f64 / budget);
            }
            cache.trim();
        }
        let situation = Some((*view, caches[0].budget() + caches[1].budget()));
        if fullness > CROWDED {
            self.coarsening = (self.coarsening * COARSENING_STEP).min(MOST_COARSENING);
            self.crowded_view = situation;
        } else if fullness < ROOMY
            && self.selection.wanted.is_empty()
            && self.crowded_view != situation
        {
            self.coarsening = (self.coarsening / COARSENING_STEP).max(1.0);
        }
    }

    /// Of what a network failure left short, that which may be asked for again by now.
    fn due_retries(
        &mut self,
        layer_set: &LayerSet,
        options: &U::Options,
        lacking_images: Vec<LoadedTile>,
    ) -> Vec<TileRequest> {
        let loads = self.selection.provisional.iter().map(|(layer, tile_ref)| {
            let time = layer_set
                .cache
                .retry_time::<Tile>(layer_set.key_of(layer, tile_ref));
            (time, Need::Load(layer.clone(), tile_ref.clone()))
        });
        let uploads = lacking_images.into_iter().map(|tile| {
            let time = self
                .uploader
                .cache()
                .retry_time::<U::Resident>(U::key(layer_set, options, &tile));
            (time, Need::Upload(tile))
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
        &self,
        layer_set: &LayerSet,
        options: &U::Options,
        retries: &[TileRequest],
    ) -> Vec<Job> {
        let shared_layer_set = Arc::new(layer_set.clone());
        let mut jobs: Vec<Job> = Vec::new();
        // Local and remote, so that a slow server does not use up the share of local data.
        let mut upload_bytes: [usize; 2] = [0; 2];
        for TileRequest { need, priority } in self.selection.wanted.iter().chain(retries) {
            let layer_set = shared_layer_set.clone();
            match need {
                Need::Load(layer, tile_ref) => {
                    let layer = layer.clone();
                    let tile_ref = tile_ref.clone();
                    jobs.push(Job {
                        key: layer_set.key_of(&layer, &tile_ref),
                        remote: layer_set.is_drawn_from_afar(&layer),
                        priority: *priority,
                        run: Box::new(move || drop(layer_set.load(&layer, &tile_ref))),
                    });
                }
                Need::Upload(tile) => {
                    let remote = tile.has_remote_images();
                    let bytes = &mut upload_bytes[usize::from(remote)];
                    if *bytes > UPLOAD_BYTES_PER_FRAME {
                        continue;
                    }
                    *bytes += likely_upload_bytes(tile);
                    let tile = tile.clone();
                    let uploader = self.uploader.clone();
                    let options = options.clone();
                    jobs.push(Job {
                        key: U::key(&layer_set, &options, &tile),
                        remote,
                        priority: *priority,
                        run: Box::new(move || drop(uploader.upload(&layer_set, &options, &tile))),
                    });
                }
            }
        }
        jobs
    }

    /// What to draw, as of the last `update`.
    pub fn ready(&self) -> &[(LoadedTile, Arc<U::Resident>)] {
        &self.ready
    }

    /// What the view needs and cannot have.
    pub fn failures(&self) -> &[Error] {
        &self.selection.failures
    }

    pub fn status(&self) -> StreamStatus {
        StreamStatus {
            pending: self.selection.wanted.len(),
            next_retry: self.next_retry,
            is_settled: self.is_settled,
            is_short_of_memory: self.coarsening > 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct StreamStatus {
    /// Loads and uploads that the view still waits for.
    pub pending: usize,
    /// When another `update` is needed, to ask a server again for what it failed to send.
    pub next_retry: Option<Instant>,
    /// False while the detail is still adapting to the budgets, and so needs another frame.
    pub is_settled: bool,
    /// The view is coarser than was asked for, to stay within the budgets.
    pub is_short_of_memory: bool,
}

fn likely_upload_bytes(tile: &Tile) -> usize {
    let images: usize = tile
        .patches()
        .iter()
        .map(|patch| patch.textures_in_use(None).len())
        .sum();
    tile.bytes() + images * LIKELY_IMAGE_BYTES
}
