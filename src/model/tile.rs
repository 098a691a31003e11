//! The tile tree, which is the one shape that every data set takes.
//!
//! A [`TileRef`] is what a parent knows of a child, and is enough to cull it. Loading it gives a
//! [`Tile`]. Only `stream::traversal` decides which tiles stand for a region.

use glam::{DMat3, DVec3};

use super::Patch;
use super::attribute::AttributeKind;
use super::classes::ClassSet;
use super::density::OctreeNode;
use super::patch::Topology;
use super::points::{ColourDepth, Points};
use crate::geometry::{Aabb, Obb};
use std::any::Any;
use std::sync::Arc;

/// What the vertices hold is blurred by about this share of their spacing.
pub const VERTEX_BLUR: f64 = 0.6;

/// Who may follow a reference. Levels that were derived for drawing have `DRAW` alone, so no
/// measurement or export ever sees them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage(u8);

impl Usage {
    pub const DRAW: Self = Self(0b001);
    pub const MEASURE: Self = Self(0b010);
    pub const EXPORT: Self = Self(0b100);
    /// The data as it is stored.
    pub const EXACT: Self = Self(Self::MEASURE.0 | Self::EXPORT.0);
    pub const ALL: Self = Self(Self::DRAW.0 | Self::EXACT.0);

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// What is known of a tile before it is loaded.
#[derive(Clone, Debug)]
pub struct TileRef {
    /// Names the tile to its source.
    pub id: u64,
    /// An index into the levels that the source stores.
    pub level: usize,
    /// Holds the tile and everything below it.
    pub subtree_bounds: Obb,
    pub usage: Usage,
    /// For a source that wraps another: the reference that the other gave.
    pub wrapped: Option<Arc<TileRef>>,
    /// Set where the tile is to be drawn with imagery on it.
    pub draped: Option<Arc<Draped>>,
    /// For a source whose tiles no number can describe: what it needs to load this one.
    pub address: Option<Arc<dyn Any + Send + Sync>>,
}

/// A tile with imagery, or a piece that was cut from it to carry finer imagery.
#[derive(Debug)]
pub struct Draped {
    pub whole: TileRef,
    /// How often it was quartered.
    pub cuts: u32,
    /// Its column and row among the pieces.
    pub place: glam::UVec2,
}

impl TileRef {
    pub fn draped(&self) -> Self {
        let draped = Draped {
            whole: self.clone(),
            cuts: 0,
            place: glam::UVec2::ZERO,
        };
        Self {
            draped: Some(draped.into()),
            ..self.clone()
        }
    }

    pub fn new(id: u64, level: usize, subtree_bounds: impl Into<Obb>) -> Self {
        Self {
            id,
            level,
            subtree_bounds: subtree_bounds.into(),
            usage: Usage::ALL,
            wrapped: None,
            draped: None,
            address: None,
        }
    }

    pub fn only_for(self, usage: Usage) -> Self {
        Self { usage, ..self }
    }
}

/// What a tile's children do to its own content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Refinement {
    /// They take its place, all together.
    #[default]
    Replace,
    /// They add detail to it, one by one, as in a point cloud's octree.
    Add,
}

/// When a tile needs its children.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LodRule {
    /// The tile only groups its children.
    #[default]
    Always,
    /// When the eye is nearer to `centre` than `distance`, once `units` is applied to the way
    /// between them.
    Distance {
        centre: DVec3,
        distance: f64,
        units: DMat3,
    },
    /// When this many metres cover more than the allowed pixels.
    GeometricError(f64),
    /// Like `GeometricError`, for an error that a file states for the tile's whole volume. Its
    /// makers count on a looser limit.
    StatedError(f64),
    /// When points this many metres apart no longer cover the ground.
    PointSpacing(f64),
    /// Like `GeometricError`, whatever level is asked for: the children differ only in imagery.
    ImageryTexel(f64),
}

/// What a tile shows at its own level of detail.
#[derive(Clone, Debug)]
pub enum Content {
    Empty,
    Patches(Vec<Patch>),
    /// A tree of its own: a nested LOD node, or a large patch that was cut up.
    Subtree(Vec<TileRef>),
}

impl From<Vec<Patch>> for Content {
    fn from(patches: Vec<Patch>) -> Self {
        if patches.is_empty() {
            Self::Empty
        } else {
            Self::Patches(patches)
        }
    }
}

/// Of a tile that was made for drawing, and is coarser than anything that the source stores.
#[derive(Clone, Copy, Debug)]
pub struct DerivedInfo {
    /// How many steps coarser than its stored level it is; at least 1.
    pub steps: usize,
    /// About how far apart its vertices are, in metres. Zero for points.
    pub vertex_spacing: f64,
    /// Of the triangles that it stands for.
    pub longest_edge: f64,
}

/// Something that the data has, but that could not be had for this tile.
#[derive(Clone, Debug)]
pub struct Missing {
    pub cause: String,
    /// Where coarser geometry stands in, the topic of the layer's warning about that.
    pub stand_in_topic: Option<&'static str>,
}

impl From<String> for Missing {
    fn from(cause: String) -> Self {
        Self {
            cause,
            stand_in_topic: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Tile {
    pub content: Content,
    /// Holds the patches as stored, without offsets.
    pub bounds: Obb,
    /// Holds the patches and everything below them; often tighter than the reference's estimate.
    pub subtree_bounds: Obb,
    /// The largest offset of any vertex, in metres at scale 1.
    pub max_displacement: f64,
    /// The level of the patches. It is coarser than the reference's where a parent stands in.
    pub level: usize,
    pub children: Vec<TileRef>,
    pub refinement: Refinement,
    pub rule: LodRule,
    pub derived: Option<DerivedInfo>,
    pub octree_node: Option<OctreeNode>,
    /// It is one of so many that even a patch of middling size needs derived levels.
    pub is_batched: bool,
    /// How far, on the level, its skirt's edges may lie from where a neighbour's are.
    pub seam_width: f64,
    /// What the source can say about this tile, as label and value.
    pub metadata: Vec<(String, String)>,
    pub missing: Option<Missing>,
    /// A network failure left it short, so loading again may mend it.
    pub is_provisional: bool,
    /// What it keeps in memory beside its patches, such as its children's addresses.
    pub other_bytes: usize,
    /// For a root that may hide the roots of other layers.
    pub occluder: Option<Arc<super::Occluder>>,
}

impl Tile {
    /// A leaf, until it is given children.
    pub fn new(tile_ref: &TileRef, patches: Vec<Patch>) -> Self {
        let bounds = patches
            .iter()
            .fold(Aabb::EMPTY, |all, patch| all.union(patch.bounds()));
        let bounds = bounds
            .non_empty()
            .map_or(tile_ref.subtree_bounds, Obb::from);
        Self::within(tile_ref, patches, bounds)
    }

    /// For a source that knows the patches' bounds already.
    pub fn within(tile_ref: &TileRef, patches: Vec<Patch>, bounds: Obb) -> Self {
        let offsets = patches.iter().flat_map(|patch| &patch.offsets);
        let max_displacement = offsets
            .map(|offset| f64::from(offset.truncate().length()))
            .fold(0.0, f64::max);
        Self {
            content: patches.into(),
            bounds,
            subtree_bounds: tile_ref.subtree_bounds,
            max_displacement,
            level: tile_ref.level,
            children: Vec::new(),
            refinement: Refinement::Replace,
            rule: LodRule::Always,
            derived: None,
            octree_node: None,
            is_batched: false,
            seam_width: 0.0,
            metadata: Vec::new(),
            missing: None,
            is_provisional: false,
            other_bytes: 0,
            occluder: None,
        }
    }

    /// A node of a cloud's octree, whose children add to it.
    pub fn of_octree(
        tile_ref: &TileRef,
        points: Points,
        depth: ColourDepth,
        node: OctreeNode,
        children: Vec<TileRef>,
    ) -> Self {
        let bounds = points
            .bounds()
            .non_empty()
            .map_or(tile_ref.subtree_bounds, Obb::from);
        let patch = (!points.is_empty()).then(|| points.into_patch(depth));
        Self {
            children,
            refinement: Refinement::Add,
            rule: LodRule::PointSpacing(node.spacing),
            octree_node: Some(node),
            ..Self::within(tile_ref, patch.into_iter().collect(), bounds)
        }
    }

    /// Of its isolated points, keeps only those of these classes.
    pub fn keep_classes(&mut self, classes: ClassSet) {
        let Content::Patches(patches) = &mut self.content else {
            return;
        };
        for patch in patches
            .iter_mut()
            .filter(|patch| patch.topology == Topology::Points)
        {
            let own = patch
                .attribute(AttributeKind::Class)
                .map_or(&[][..], |own| &own.values);
            let kept = patch
                .vertices()
                .zip(own)
                .filter(|&(_, &class)| classes.contains(class as u8));
            let kept: Vec<u32> = kept.map(|(vertex, _)| vertex).collect();
            *patch = patch.subset(&kept, Vec::new());
        }
        patches.retain(|patch| !patch.positions.is_empty());
    }

    /// The bounds must hold it already.
    pub fn with_patch(self, patch: Patch) -> Self {
        Self {
            content: Content::Patches(vec![patch]),
            ..self
        }
    }

    pub fn refined_by(self, rule: LodRule, children: Vec<TileRef>) -> Self {
        Self {
            rule,
            children,
            ..self
        }
    }

    pub fn patches(&self) -> &[Patch] {
        match &self.content {
            Content::Patches(patches) => patches,
            Content::Empty | Content::Subtree(_) => &[],
        }
    }

    pub fn patches_mut(&mut self) -> &mut [Patch] {
        match &mut self.content {
            Content::Patches(patches) => patches,
            Content::Empty | Content::Subtree(_) => &mut [],
        }
    }

    /// Whether it has nothing of its own, and only leads to its children.
    pub fn is_group(&self) -> bool {
        matches!(self.content, Content::Empty) && self.rule == LodRule::Always
    }

    /// Zero for the data as it is stored.
    pub fn derived_steps(&self) -> usize {
        self.derived.map_or(0, |derived| derived.steps)
    }

    /// Holds the patches with their offsets applied at this scale.
    pub fn bounds_with_offsets(&self, scale: f64) -> Obb {
        self.bounds.padded(self.max_displacement * scale.abs())
    }

    /// Whether the children belong to a selection that goes no finer than `level`.
    pub fn refines_towards(&self, level: usize) -> bool {
        self.rule == LodRule::Always || self.children.iter().any(|child| child.level <= level)
    }

    pub fn bytes(&self) -> usize {
        let patch_bytes: usize = self.patches().iter().map(Patch::bytes).sum();
        size_of::<Self>() + size_of_val(&self.children[..]) + self.other_bytes + patch_bytes
    }
}
