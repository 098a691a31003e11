//! The layers that take part in a picture or a query, with the choices that bear on their geometry,
//! and the way to load their tiles through the shared cache.

use std::sync::Arc;

use crate::base::cache::{ByteSize, Cache, Key};
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::crs::Georeference;
use crate::design::TunnelDesign;
use crate::geometry::Aabb;
use crate::geometry::Geodetic;
use crate::geometry::{Frame, Plane};
use crate::imagery::Imagery;
use crate::model::StereoCamera;
use crate::model::{ClassSet, Image, Layer, Texture, Tile, TileRef, parse_time};

/// Points of the usual size, 3 pixels, just overlap at this spacing.
const USUAL_POINT_SPACING: f64 = 2.7;
pub const USUAL_POINT_BUDGET: usize = 5_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lod {
    /// By the view when drawing, and the finest when measuring.
    #[default]
    Auto,
    Finest,
    /// An index into the stored levels.
    Level(usize),
}

/// The terrain that the user has chosen. Drawing, picking, measuring and export all start from one
/// of these, so they agree on layers, clips and offsets.
#[derive(Clone)]
pub struct LayerSet {
    pub layers: Vec<Arc<Layer>>,
    /// All that are open, hidden ones too.
    pub opened: Vec<Arc<Layer>>,
    pub lod: Lod,
    pub detail: f64,
    /// How many pixels apart the points of a thinned cloud may be.
    pub point_spacing: f64,
    /// The most points that a frame takes from trees whose tiles add to each other.
    pub point_budget: usize,
    /// The picture shows values that no detail map holds, such as contours, so derived surfaces
    /// need close vertices.
    pub reads_vertices: bool,
    /// A level that is too coarse on screen gives way even where its file's threshold says otherwise.
    pub overrules_thresholds: bool,
    pub offset_scale: f64,
    pub clips: Vec<Plane>,
    /// Only the points of these classes are loaded. If it is empty, all are.
    pub classes: ClassSet,
    /// A ray hits a point within so many metres. Without it, the points' spacing says how many.
    pub reach: Option<f64>,
    /// Measurements bridge gaps in a cloud up to this wide. Without it, the spacing says how wide.
    pub max_gap: Option<f64>,
    /// The thickness that a cut takes from a cloud. Without it, the spacing says how thick.
    pub slab: Option<f64>,
    pub design: TunnelDesign,
    /// Triangles with a longer edge are left out.
    pub max_edge: Option<f64>,
    /// Walls are hidden where they are seen from outside.
    pub cutaway: bool,
    /// Surfaces are drawn as lines, and hide nothing.
    pub is_see_through: bool,
    /// The label of the alternative texture layer to use.
    pub texture: Option<String>,
    /// The name of the layer whose camera is meant.
    pub camera_layer: Option<String>,
    pub imagery: Imagery,
    /// False where the shading would not show it.
    pub draws_imagery: bool,
    /// The user's own, beside those of the data.
    pub extra_credits: Vec<String>,
    pub cache: Arc<Cache>,
}

/// A loaded tile of a layer.
#[derive(Clone)]
pub struct LoadedTile {
    pub layer: Arc<Layer>,
    pub key: Key,
    pub tile: Arc<Tile>,
    /// In a selection, a bit for each octant of an octree's node in which a finer tile is in view
    /// but not drawn. The second byte has those where the point budget ended one level further down.
    pub coarse_octants: u16,
}

impl std::ops::Deref for LoadedTile {
    type Target = Tile;

    fn deref(&self) -> &Tile {
        &self.tile
    }
}

impl LoadedTile {
    fn new(layer: &Arc<Layer>, key: Key, tile: Arc<Tile>) -> Self {
        // What is made from a stand-in must not be taken for what is made from the data that
        // replaces it.
        let key = if tile.is_provisional {
            key.with(tile.level)
        } else {
            key
        };
        Self {
            layer: layer.clone(),
            key,
            tile,
            coarse_octants: 0,
        }
    }

    /// Whether uploading it waits on a network.
    pub fn has_remote_images(&self) -> bool {
        self.patches()
            .iter()
            .flat_map(|patch| patch.textures.iter().chain(&patch.imagery))
            .any(|layer| layer.texture.remote)
    }

    /// A derived surface has long edges of its own, and is drawn only where the data has none over
    /// the limit.
    pub fn max_edge(&self, layer_set: &LayerSet) -> Option<f64> {
        layer_set.max_edge.filter(|_| self.derived.is_none())
    }
}

impl ByteSize for Tile {
    fn bytes(&self) -> usize {
        self.bytes()
    }

    fn is_provisional(&self) -> bool {
        self.is_provisional
    }
}

impl ByteSize for Image {
    fn bytes(&self) -> usize {
        self.bytes()
    }
}

impl LayerSet {
    pub fn new(layers: Vec<Arc<Layer>>, cache: Arc<Cache>) -> Self {
        Self {
            opened: layers.clone(),
            layers,
            lod: Lod::Auto,
            detail: 1.0,
            point_spacing: USUAL_POINT_SPACING,
            point_budget: USUAL_POINT_BUDGET,
            reads_vertices: false,
            overrules_thresholds: false,
            offset_scale: 1.0,
            clips: Vec::new(),
            classes: ClassSet::default(),
            reach: None,
            max_gap: None,
            slab: None,
            design: TunnelDesign::default(),
            max_edge: None,
            cutaway: false,
            is_see_through: false,
            texture: None,
            camera_layer: None,
            imagery: Imagery::default(),
            draws_imagery: true,
            extra_credits: Vec::new(),
            cache,
        }
    }

    /// Differs whenever a measurement could.
    pub fn fingerprint(&self) -> Key {
        let layers: Vec<u64> = self.layers.iter().map(|layer| layer.id).collect();
        let clips = self
            .clips
            .iter()
            .flat_map(|clip| clip.normal.extend(clip.offset).to_array());
        let numbers: Vec<u64> = clips
            .chain([self.offset_scale])
            .chain(self.max_edge)
            .map(f64::to_bits)
            .collect();
        let for_clouds = [self.reach, self.max_gap].map(|length| length.map(f64::to_bits));
        Key::new(0, 0).with((
            layers,
            numbers,
            self.opened.len(),
            self.classes,
            for_clouds,
            self.design.identity(),
            self.is_prepared(),
        ))
    }

    pub fn with_layers(&self, layers: Vec<Arc<Layer>>) -> Self {
        Self {
            layers,
            ..self.clone()
        }
    }

    pub fn unclipped(&self) -> Self {
        Self {
            clips: Vec::new(),
            ..self.clone()
        }
    }

    /// The clouds, and then the other layers.
    pub fn clouds_and_meshes(&self) -> [Self; 2] {
        let (clouds, meshes) = self
            .layers
            .iter()
            .cloned()
            .partition(|layer| layer.is_cloud());
        [self.with_layers(clouds), self.with_layers(meshes)]
    }

    /// For work that passes over whole scans. Their tiles are cheap to read again, so they get a
    /// small cache of their own, and neither fill the memory nor push out what the view needs.
    pub fn for_one_pass(&self) -> Self {
        const CACHE_BYTES: usize = 100_000_000;
        let is_indexed = |layer: &Arc<Layer>| layer.info.points.is_some() && !layer.info.remote;
        if !self.layers.iter().all(is_indexed) {
            return self.clone();
        }
        Self {
            cache: Cache::new(self.cache.budget().min(CACHE_BYTES)),
            ..self.clone()
        }
    }

    /// Holds all its layers, whatever is clipped.
    pub fn bounds(&self) -> Aabb {
        let roots = self
            .layers
            .iter()
            .flat_map(|layer| layer.roots(crate::model::Usage::MEASURE));
        Aabb::around(roots.flat_map(|root| root.subtree_bounds.corners()))
    }

    /// Fails if the design lies nowhere near the layers.
    pub fn require_design_nearby(&self) -> Result<()> {
        match self.design_mismatch() {
            Some(message) => fail!(InvalidRequest, "{message}"),
            None => Ok(()),
        }
    }

    /// Why the design does not suit the layers, if it does not.
    pub fn design_mismatch(&self) -> Option<String> {
        match &self.design.alignment {
            Some(alignment) if self.frame() != Frame::Z_UP => Some(format!(
                "{}: an alignment has x east, y north and z up, and the data's frame does not",
                alignment.source.location
            )),
            _ => self.design.mismatch(&self.bounds()),
        }
    }

    pub fn is_prepared(&self) -> bool {
        self.layers.iter().all(|layer| layer.is_prepared())
    }

    /// Waits for each layer's index, and builds it if there is none.
    pub fn prepare(&self, progress: &Progress) -> Result<()> {
        self.layers
            .iter()
            .try_for_each(|layer| layer.source.prepare(progress))
    }

    pub fn is_within_clips(&self, position: glam::DVec3) -> bool {
        self.clips.iter().all(|clip| clip.distance(position) >= 0.0)
    }

    /// `None` is for a point that has no class.
    pub fn shows_class(&self, class: Option<u8>) -> bool {
        self.classes.is_empty() || class.is_some_and(|class| self.classes.contains(class))
    }

    /// Where a picture's walk of a layer starts.
    pub fn drawn_roots(&self, layer: &Layer) -> Vec<TileRef> {
        let roots = layer.roots(crate::model::Usage::DRAW);
        if self.drapes(layer) {
            roots.iter().map(TileRef::draped).collect()
        } else {
            roots
        }
    }

    pub fn drapes(&self, layer: &Layer) -> bool {
        self.draws_imagery
            && layer.colouring.distance_scale.is_none()
            && self.imagery.applies_to(layer)
    }

    /// Whether loading its tiles for a picture may wait on a network.
    pub fn is_drawn_from_afar(&self, layer: &Layer) -> bool {
        layer.info.remote || self.imagery.is_remote()
    }

    /// Under which a tile is cached.
    pub fn key_of(&self, layer: &Layer, tile_ref: &TileRef) -> Key {
        if let Some(piece) = &tile_ref.draped {
            return self
                .key_of(layer, &piece.whole)
                .with((&self.imagery, piece.cuts, piece.place));
        }
        let key = Key::new(layer.id, tile_ref.id);
        if self.filters(layer) {
            key.with(self.classes)
        } else {
            key
        }
    }

    fn filters(&self, layer: &Layer) -> bool {
        !self.classes.is_empty() && layer.levels.may_have_points
    }

    /// In a cutaway, 1 if a layer is seen from its fronts alone and −1 if from its backs. Otherwise
    /// 0.
    pub fn visible_side(&self, layer: &Layer) -> f64 {
        if !self.cutaway {
            0.0
        } else if layer.framing_hint().faces_outwards {
            -1.0
        } else {
            1.0
        }
    }

    /// The layer of this name or, failing that, all that were acquired on this day or at this time.
    pub fn named(&self, name: &str) -> Result<Vec<Arc<Layer>>> {
        let time = parse_time(name).ok();
        let acquired_then = |layer: &Layer| {
            let both = layer
                .info
                .survey
                .as_ref()
                .and_then(|survey| survey.acquired)
                .zip(time);
            both.is_some_and(|(acquired, time)| {
                if name.contains(':') {
                    acquired == time
                } else {
                    acquired.date() == time.date()
                }
            })
        };
        let by_name = self.opened.iter().any(|layer| layer.name == name);
        let found: Vec<Arc<Layer>> = self
            .opened
            .iter()
            .filter(|layer| {
                if by_name {
                    layer.name == name
                } else {
                    acquired_then(layer)
                }
            })
            .cloned()
            .collect();
        if found.is_empty() {
            let names: Vec<&str> = self.opened.iter().map(|layer| &*layer.name).collect();
            fail!(
                InvalidRequest,
                "there is no layer or epoch '{name}'; the layers are: {}",
                names.join(", ")
            );
        }
        Ok(found)
    }

    /// That of the layer that was named, or else of the first stereo product that is shown.
    pub fn stereo_camera(&self) -> Result<(Arc<Layer>, Arc<StereoCamera>)> {
        let layer = match &self.camera_layer {
            Some(name) => self.named(name)?.into_iter().next(),
            None => self
                .layers
                .iter()
                .find(|layer| layer.info.is_stereo)
                .cloned(),
        };
        let Some(layer) = layer else {
            fail!(
                InvalidRequest,
                "no XYZ product is shown, so there is no camera image"
            );
        };
        match layer.info.camera.clone() {
            Some(camera) => Ok((layer, camera)),
            None => fail!(InvalidRequest, "{}: it has no camera model", layer.location),
        }
    }

    /// Each attribution once.
    pub fn credits(&self) -> Vec<String> {
        let credits: std::collections::BTreeSet<&String> = self
            .layers
            .iter()
            .filter_map(|layer| layer.info.attribution.as_ref())
            .chain(self.imagery.credits())
            .chain(&self.extra_credits)
            .collect();
        credits.into_iter().cloned().collect()
    }

    /// For a layer whose levels are whole, the one that is asked for. Left to itself, a query takes
    /// the finest.
    pub fn asked_level(&self, layer: &Layer) -> Option<usize> {
        let asked = if let Lod::Level(level) = self.lod {
            level
        } else {
            usize::MAX
        };
        layer
            .levels
            .are_whole
            .then_some(asked.min(layer.levels.count - 1))
    }

    /// Where the frame lies on its body, by the first layer in it that says so.
    pub fn georeference(&self) -> Option<Georeference> {
        let frame = self.frame();
        let in_frame = self
            .layers
            .iter()
            .chain(&self.opened)
            .filter(|layer| layer.frame == frame);
        in_frame.into_iter().find_map(|layer| layer.georeference())
    }

    pub fn geodetic(&self, point: glam::DVec3) -> Option<Geodetic> {
        self.georeference()?.geodetic(point)
    }

    /// The first layer says which way is up.
    pub fn frame(&self) -> Frame {
        self.layers
            .first()
            .or(self.opened.first())
            .map_or(Frame::Z_UP, |layer| layer.frame)
    }

    /// Loads a tile, waiting as long as it takes. A failure also becomes a warning of the layer.
    pub fn load(&self, layer: &Arc<Layer>, tile_ref: &TileRef) -> Result<LoadedTile> {
        let key = self.key_of(layer, tile_ref);
        let tile = self
            .cache
            .get_or_load(key, || {
                if let Some(piece) = &tile_ref.draped {
                    let bare = self.load(layer, &piece.whole)?;
                    return Ok(self.imagery.drape(layer, &bare, piece));
                }
                log::trace!("loading tile {} of {}", tile_ref.id, layer.name);
                let mut tile = layer.source.load(tile_ref)?;
                if self.filters(layer) {
                    tile.keep_classes(self.classes);
                }
                Ok(tile)
            })
            .inspect_err(|cause| layer.warn_of_tile(cause))?;
        Ok(LoadedTile::new(layer, key, tile))
    }

    /// The tile or its failure, if loading has finished.
    pub fn loaded(&self, layer: &Arc<Layer>, tile_ref: &TileRef) -> Option<Result<LoadedTile>> {
        let key = self.key_of(layer, tile_ref);
        Some(
            self.cache
                .get(key)?
                .map(|tile| LoadedTile::new(layer, key, tile)),
        )
    }

    /// See `TileSource::outline`.
    pub fn outline(&self, layer: &Arc<Layer>, tile_ref: &TileRef) -> Option<LoadedTile> {
        if tile_ref.draped.is_some() {
            return None;
        }
        let outline = layer.source.outline(tile_ref)?;
        Some(LoadedTile::new(
            layer,
            self.key_of(layer, tile_ref),
            outline.into(),
        ))
    }

    /// A decoded image. A failure becomes a warning of the layer.
    pub fn image(&self, layer: &Layer, texture: &Texture) -> Option<Arc<Image>> {
        self.cache
            .get_or_load(Key::new(texture.id, 0), || texture.load())
            .inspect_err(|cause| layer.diagnostics.warn(cause))
            .ok()
    }
}
