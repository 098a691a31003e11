use glam::DVec3;

use super::Patch;
use crate::geometry::{Aabb, Obb};

/// What the vertices hold is blurred by about this share of their spacing.
pub const VERTEX_BLUR: f64 = 0.6;

/// What is known of a piece of terrain before it is loaded.
#[derive(Clone, Debug)]
pub struct TileRef {
    /// Names the tile to its source.
    pub key: u64,
    /// An index into the levels that the source stores.
    pub level: usize,
    /// Holds the tile and everything below it.
    pub reach: Obb,
}

/// When a tile gives way to its children.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LodRule {
    /// The tile only groups its children.
    #[default]
    Always,
    /// When the eye is nearer to `centre` than `distance`, once `units` is applied to the way between them.
    Distance {
        centre: DVec3,
        distance: f64,
        units: glam::DMat3,
    },
    /// When this many metres cover more than the allowed pixels.
    GeometricError(f64),
    /// When points this many metres apart no longer cover the ground.
    PointSpacing(f64),
}

/// A loaded tile.
#[derive(Clone, Debug)]
pub struct Tile {
    pub patches: Vec<Patch>,
    /// Holds the patches as stored, without offsets.
    pub bounds: Obb,
    /// Holds the patches and everything below them; often tighter than the tile's estimate.
    pub reach: Obb,
    /// The level of the patches. It is coarser than the tile's where a parent fills in.
    pub level: usize,
    /// How many steps coarser than that level the patches were made for drawing.
    pub derivation: usize,
    /// For a derived surface, about how far apart its vertices are, and the longest edge of what it stands for.
    pub vertex_spacing: f64,
    pub longest_edge: f64,
    pub refine: LodRule,
    pub children: Vec<TileRef>,
    /// What is shown while the tile does not give way, where that is itself a tree.
    pub otherwise: Vec<TileRef>,
    /// The same as drawing wants it, with derived levels, and as export does, uncut. Empty if there is no difference.
    pub drawn_otherwise: Vec<TileRef>,
    pub stored_otherwise: Vec<TileRef>,
    /// It is one of so many that even a patch of middling size needs derived levels.
    pub is_batched: bool,
    /// What the source can say about this tile, as label and value.
    pub metadata: Vec<(String, String)>,
    /// Set where coarser data stands in for finer data that could not be loaded: the topic of the warning about it.
    pub shortfall: Option<String>,
    /// What is wrong with the picture of this tile, if it lacks something that is there but could not be had.
    pub defect: Option<String>,
    /// The shortfall comes of a network failure, so loading again may mend it.
    pub is_provisional: bool,
    /// How far, on the level, its skirt's edges may lie from where a neighbour's are.
    pub seam_width: f64,
    /// The largest offset of any vertex, in metres at scale 1.
    pub max_displacement: f64,
}

impl Tile {
    /// A leaf, until it is given children.
    pub fn new(tile_ref: &TileRef, patches: Vec<Patch>) -> Self {
        let bounds = patches
            .iter()
            .fold(Aabb::EMPTY, |all, patch| all.union(patch.bounds()));
        Self::within(
            tile_ref,
            patches,
            bounds.non_empty().map_or(tile_ref.reach, Obb::from),
        )
    }

    pub fn within(tile_ref: &TileRef, patches: Vec<Patch>, bounds: Obb) -> Self {
        let offsets = patches.iter().flat_map(|patch| &patch.offsets);
        Self {
            max_displacement: offsets
                .map(|offset| f64::from(offset.truncate().length()))
                .fold(0.0, f64::max),
            patches,
            bounds,
            reach: tile_ref.reach,
            level: tile_ref.level,
            derivation: 0,
            vertex_spacing: 0.0,
            longest_edge: 0.0,
            refine: LodRule::Always,
            children: Vec::new(),
            otherwise: Vec::new(),
            drawn_otherwise: Vec::new(),
            stored_otherwise: Vec::new(),
            is_batched: false,
            metadata: Vec::new(),
            shortfall: None,
            defect: None,
            is_provisional: false,
            seam_width: 0.0,
        }
    }

    pub fn refined_by(self, refine: LodRule, children: Vec<TileRef>) -> Self {
        Self {
            refine,
            children,
            ..self
        }
    }

    /// Holds the patches with their offsets applied at this scale.
    pub fn bounds_with_offsets(&self, scale: f64) -> Obb {
        self.bounds.padded(self.max_displacement * scale.abs())
    }

    /// Whether the children belong to a selection that goes no finer than `level`.
    pub fn refines_towards(&self, level: usize) -> bool {
        self.refine == LodRule::Always || self.children.iter().any(|child| child.level <= level)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&self.children[..])
            + self.patches.iter().map(Patch::bytes).sum::<usize>()
    }
}
