use std::sync::OnceLock;

use glam::DVec3;

use super::{Description, Tile, TileRef, Violations, unique_id};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Frame, Obb};

/// A format's side of a layer. Any method but `roots` and `exact_roots` may wait for a disk or a server, so the
/// window calls them on worker threads.
pub trait TileSource: Send + Sync {
    fn roots(&self) -> Vec<TileRef>;

    /// The roots of a tree without the levels that were derived for drawing.
    fn exact_roots(&self) -> Vec<TileRef> {
        self.roots()
    }

    fn load(&self, tile_ref: &TileRef) -> Result<Tile>;

    /// A box that is sure to hold the tile and all below it, where `reach` is only good enough for drawing.
    fn conservative_bounds(&self, tile_ref: &TileRef, _offset_scale: f64) -> Obb {
        tile_ref.reach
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
    pub place: String,
    /// For a layer of several VRML files or tilesets, the identity of each.
    pub parts: Vec<String>,
    pub format: &'static str,
    pub frame: Frame,
    pub source: Box<dyn TileSource>,
    pub warnings: Diagnostics,
    /// How many levels the source stores, as far as is known without a scan.
    pub level_count: usize,
    /// The level that measurements take as the finest, if not the last.
    pub finest_surface: Option<usize>,
    /// Where one child cannot be read, its parent stands in for all of them.
    pub children_stand_together: bool,
    /// Even the finest data has patches of several levels side by side.
    pub leaves_differ_in_level: bool,
    /// Neighbouring tiles do not quite meet, and what lies between them is no hole.
    pub has_seams: bool,
    /// Loading waits on a network, so several loads should be in flight.
    pub remote: bool,
    /// The data has no colours of its own, and looks best coloured by height.
    pub coloured_by_height: bool,
    pub attribution: Option<String>,
    /// Set where the colours show a change: the value at the ends of their map.
    pub change_limit: Option<f64>,
    /// The cameras that the data brings, each with its name.
    pub viewpoints: Vec<(String, crate::geometry::Camera)>,
    /// Every level covers the whole layer, so a level that was asked for is the one reported, wherever its meshes came from.
    pub levels_are_whole: bool,
    /// The format's own form of the data, for an export that can keep more than the terrain.
    pub document: Option<std::sync::Arc<dyn std::any::Any + Send + Sync>>,
    /// Only an OPC has one.
    pub survey: Option<super::Survey>,
    /// The labels of its alternative textures.
    pub texture_layers: Vec<String>,
    framing_hint: OnceLock<FramingHint>,
}

impl Layer {
    pub fn new(
        name: String,
        place: String,
        format: &'static str,
        frame: Frame,
        source: impl TileSource + 'static,
    ) -> Self {
        Self {
            id: unique_id(),
            name,
            place,
            parts: Vec::new(),
            format,
            frame,
            source: Box::new(source),
            warnings: Diagnostics::default(),
            level_count: 1,
            finest_surface: None,
            children_stand_together: false,
            leaves_differ_in_level: false,
            has_seams: false,
            remote: false,
            coloured_by_height: false,
            attribution: None,
            change_limit: None,
            viewpoints: Vec::new(),
            levels_are_whole: false,
            document: None,
            survey: None,
            texture_layers: Vec::new(),
            framing_hint: OnceLock::new(),
        }
    }

    pub fn framing_hint(&self) -> &FramingHint {
        self.framing_hint.get_or_init(|| self.source.framing_hint())
    }
}
