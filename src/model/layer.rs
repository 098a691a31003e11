//! A layer is one opened data set: a source of tiles, and what the rest of the program must know
//! about it. Nothing after a reader asks which format it came from; whatever differs between
//! formats is a field here.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::point_reader::PointReader;
use super::point_values::PointValues;
use super::survey::Survey;
use super::tile::Usage;
use super::{Description, Tile, TileRef, Violations, unique_id};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::Result;
use crate::base::error::{Error, ErrorKind};
use crate::base::progress::Progress;
use crate::crs::Crs;
use crate::crs::{Georeference, Projection};
use crate::geometry::{Camera, Frame, Obb};
use crate::store::Location;

/// A format's side of a layer. Any method but `roots` may wait for a disk or a server, so the
/// window calls them on worker threads.
pub trait TileSource: Send + Sync {
    /// Slow work that is done once, such as building an index. Until then the roots are at most a
    /// preview, for drawing alone.
    fn prepare(&self, _progress: &Progress) -> Result<()> {
        Ok(())
    }

    /// Likewise, for what only drawing needs. Whatever needs it does it anyway, but with no progress.
    fn prepare_drawing(&self, _progress: &Progress) -> Result<()> {
        Ok(())
    }

    /// Never waits.
    fn readiness(&self) -> Readiness {
        Readiness::Prepared
    }

    fn roots(&self) -> Vec<TileRef>;

    fn load(&self, tile_ref: &TileRef) -> Result<Tile>;

    /// For a tile that is costly to make: one with its bounds and children, no content, and an error
    /// that is no greater. A finished picture may then never need the tile itself.
    fn outline(&self, _tile_ref: &TileRef) -> Option<Tile> {
        None
    }

    /// A box that is sure to hold the tile and all below it, where `subtree_bounds` is only good
    /// enough for drawing.
    fn conservative_bounds(&self, tile_ref: &TileRef, _offset_scale: f64) -> Obb {
        tile_ref.subtree_bounds
    }

    /// What a ray goes by at first, where `conservative_bounds` is costly. `None` if the source can
    /// tell without reading anything that `is_reached` would refuse it.
    fn likely_bounds(
        &self,
        tile_ref: &TileRef,
        offset_scale: f64,
        _is_reached: &dyn Fn(Obb) -> bool,
    ) -> Option<Obb> {
        Some(self.conservative_bounds(tile_ref, offset_scale))
    }

    /// With `scan`, reads everything so that every count is known.
    fn describe(&self, scan: bool, progress: &Progress) -> Result<Description>;

    fn check(&self, progress: &Progress) -> Result<Violations>;

    fn framing_hint(&self) -> FramingHint;

    /// Counters for the inspector, as label and value.
    fn statistics(&self) -> Vec<(String, String)> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Readiness {
    /// With a number that rises whenever the preview grows.
    Preview(u64),
    Prepared,
}

/// What a first view should show.
#[derive(Clone, Debug, Default)]
pub struct FramingHint {
    pub points: Vec<DVec3>,
    /// The direction in which the data is best seen.
    pub heading: Option<DVec3>,
    /// The side that most of the triangles face, if it is known; of any length.
    pub front: DVec3,
    /// The least and greatest height, for colouring.
    pub heights: [f64; 2],
    /// The data is a tube whose triangles have their fronts on its outside.
    pub faces_outwards: bool,
    pub point_values: PointValues,
}

impl FramingHint {
    pub fn on(points: Vec<DVec3>, frame: &Frame) -> Self {
        let heights = points.iter().map(|&point| frame.height(point));
        let heights = heights.fold([f64::MAX, f64::MIN], |[low, high], height| {
            [low.min(height), high.max(height)]
        });
        Self {
            points,
            heights,
            ..Self::default()
        }
    }
}

/// One opened data set.
pub struct Layer {
    pub id: u64,
    pub name: String,
    /// The file, folder or address, for messages.
    pub location: String,
    /// As `info` names it.
    pub format: &'static str,
    pub frame: Frame,
    pub source: Box<dyn TileSource>,
    pub diagnostics: Diagnostics,
    pub info: LayerInfo,
    pub levels: LevelInfo,
    pub colouring: Colouring,
    framing_hint: OnceLock<FramingHint>,
    is_cloud: OnceLock<bool>,
}

/// Where a layer comes from, and what it brings beside its tiles.
#[derive(Clone, Default)]
pub struct LayerInfo {
    /// Loading waits on a network, so several loads should be in flight.
    pub remote: bool,
    /// The source keeps one warning for all the tiles that it cannot load.
    pub sums_up_failures: bool,
    /// For a writer that keeps more than the terrain, and so reads the source again.
    pub source_file: Option<Location>,
    /// For a layer of several files or tilesets, the identity of each.
    pub parts: Vec<String>,
    pub attribution: Option<String>,
    /// The cameras that the data brings, each with its name.
    pub viewpoints: Vec<(String, Camera)>,
    /// The one of those that it asks to be opened with.
    pub first_viewpoint: Option<Camera>,
    pub survey: Option<Survey>,
    pub crs: Option<Crs>,
    /// That system, if it can be computed.
    pub own_projection: Option<Arc<Projection>>,
    /// The map that a local frame is. It is another layer's where this one was lined up with that.
    pub frame_projection: Option<Arc<Projection>>,
    /// For a scan: its points as its file has them, with no need of an index.
    pub points: Option<Arc<dyn PointReader>>,
    /// For a raster.
    pub grid: Option<Arc<dyn super::HeightGrid>>,
    /// For any data whose points lie in rows and columns.
    pub ordered_grid: Option<Arc<dyn super::OrderedGrid>>,
    /// For a rover's stereo product that has a camera model.
    pub camera: Option<Arc<super::StereoCamera>>,
    /// Whether it is such a product, with a model or without.
    pub is_stereo: bool,
}

/// How a layer's stored levels of detail relate to each other.
#[derive(Clone, Copy, Debug)]
pub struct LevelInfo {
    /// As far as is known without a scan.
    pub count: usize,
    /// Only a scan would tell how many there are.
    pub may_be_more: bool,
    /// The level that measurements take as the finest, if not the last.
    pub finest_surface: Option<usize>,
    /// Where one child cannot be read, its parent stands in for all of them.
    pub children_stand_together: bool,
    /// Even the finest data has patches of several levels side by side.
    pub leaves_differ: bool,
    /// Every level covers the whole layer, so a level that was asked for is the one reported,
    /// wherever its meshes came from.
    pub are_whole: bool,
    /// Neighbouring tiles do not quite meet, and what lies between them is no hole.
    pub have_seams: bool,
    /// False where the format has only surfaces, which spares a ray that misses a second search.
    pub may_have_points: bool,
    /// For a cloud whose counts only a scan would tell.
    pub has_only_points: bool,
    /// `TileSource::likely_bounds` may leave out a stray tile.
    pub has_guessed_bounds: bool,
}

impl Default for LevelInfo {
    fn default() -> Self {
        Self {
            count: 1,
            may_be_more: false,
            has_only_points: false,
            has_guessed_bounds: false,
            finest_surface: None,
            children_stand_together: false,
            leaves_differ: false,
            are_whole: false,
            have_seams: false,
            may_have_points: true,
        }
    }
}

/// The colour map of signed distances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistanceScale {
    /// The distance at its two ends.
    pub limit: f64,
    /// For a deviation from a design: up to this, the colour is neutral.
    pub tolerance: Option<f64>,
}

/// What a layer's colours mean.
#[derive(Clone, Debug, Default)]
pub struct Colouring {
    /// The data has no colours of its own, and looks best coloured by height.
    pub by_height: bool,
    /// Its points are drawn as splats, and are picked as a surface is.
    pub is_scan: bool,
    /// Set where the colours show a change or a deviation.
    pub distance_scale: Option<DistanceScale>,
    /// The labels of its alternative textures.
    pub texture_layers: Vec<String>,
}

impl Layer {
    pub fn new(
        name: String,
        location: String,
        format: &'static str,
        frame: Frame,
        source: impl TileSource + 'static,
    ) -> Self {
        Self {
            id: unique_id(),
            name,
            location,
            format,
            frame,
            source: Box::new(source),
            diagnostics: Diagnostics::default(),
            info: LayerInfo::default(),
            levels: LevelInfo::default(),
            colouring: Colouring::default(),
            framing_hint: OnceLock::new(),
            is_cloud: OnceLock::new(),
        }
    }

    /// Never waits.
    pub fn roots(&self, usage: Usage) -> Vec<TileRef> {
        let mut roots = self.source.roots();
        roots.retain(|root| root.usage.includes(usage));
        roots
    }

    /// `None` if it has no place on a body.
    pub fn georeference(&self) -> Option<Georeference> {
        let of_map = self.info.frame_projection.clone().map(Georeference::Map);
        self.frame.body().map(Georeference::BodyFixed).or(of_map)
    }

    /// The system that it states, unless it is shown in another.
    pub fn frame_crs(&self) -> Option<&Crs> {
        self.info.crs.as_ref().filter(|_| {
            self.info.own_projection == self.info.frame_projection && self.frame.body().is_none()
        })
    }

    pub fn warn_of_tile(&self, cause: &Error) {
        // The source cannot have heard of a panic.
        if !self.info.sums_up_failures || cause.kind() == ErrorKind::Internal {
            self.diagnostics.warn(cause);
        }
    }

    pub fn is_prepared(&self) -> bool {
        self.source.readiness() == Readiness::Prepared
    }

    /// Whether it has points and no triangles, so that measurements must make a surface of those.
    pub fn is_cloud(&self) -> bool {
        if self.info.points.is_some() || self.levels.has_only_points {
            return true;
        }
        let has_only_points = || {
            let description = self.source.describe(false, &Progress::default());
            let levels = description.unwrap_or_default().levels;
            levels.iter().all(|level| level.triangles == Some(0))
                && levels.iter().any(|level| level.points > Some(0))
        };
        // An OPC is a grid, and would have to read every patch to be described.
        let may_be = self.levels.may_have_points && self.info.survey.is_none();
        // Not within the lock, since describing may wait for other threads.
        let known = self.is_cloud.get().copied();
        let is_cloud = known.unwrap_or_else(|| may_be && has_only_points());
        *self.is_cloud.get_or_init(|| is_cloud)
    }

    /// It changes until the layer is prepared.
    pub fn framing_hint(&self) -> Cow<'_, FramingHint> {
        if self.is_prepared() {
            Cow::Borrowed(self.framing_hint.get_or_init(|| self.source.framing_hint()))
        } else {
            Cow::Owned(self.source.framing_hint())
        }
    }
}
