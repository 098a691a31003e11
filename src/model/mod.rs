//! The one model that every format decodes into: a layer is a tree of tiles, and a tile holds
//! patches.

mod attribute;
mod blocks;
mod classes;
mod colour_range;
mod density;
mod description;
mod detail;
mod height_grid;
mod image;
mod layer;
mod neighbours;
mod occluder;
mod ordered_grid;
mod patch;
mod png;
mod point_reader;
mod point_values;
mod points;
mod side;
mod stereo;
mod subset;
mod survey;
mod texture;
mod tile;

pub use attribute::{Attribute, AttributeKind};
pub use blocks::{BlockFormat, Blocks, Stored, UniversalImage};
pub use classes::{ClassSet, class_label};
pub use colour_range::white_level;
pub use density::{OctreeNode, octant, point_spacings};
pub use description::{Description, Level, Violation, Violations};
pub use detail::{Baked, DetailMap, MAPPED_ERROR_SHARE};
pub use height_grid::HeightGrid;
pub use image::{
    Image, NEUTRAL_COLOUR, Pixels, colour_bytes, halved_plainly, linear_from_srgb, linear_levels,
    mean_of_four, srgb_from_linear,
};
pub use layer::{DistanceScale, FramingHint, Layer, LevelInfo, Readiness, TileSource};
pub use occluder::Occluder;
pub use ordered_grid::{
    CELL_TRIANGLES, GRID_NEIGHBOURS, GridBlock, OrderedGrid, WHOLE_CELL, places,
};
pub use patch::{Hang, Patch, RESTART, Skirt, Topology, add_alike};
pub use png::{SOFTWARE, encode_picture, encode_png};
pub use point_reader::{
    BATCH_POINTS, Emit, Fields, Lattice, OrderedRead, PointReader, ScanFault, Severity,
    report_faults,
};
pub use point_values::{PointValues, trimmed_range};
pub use points::{ColourDepth, PointColour, Points, point_colour};
pub use side::Side;
pub use stereo::{FramedModel, StereoCamera};
pub use subset::gather;
pub use survey::{EpochMode, Group, Survey, Time, parse_time};
pub use texture::{Mapping, PixelOrigin, Texture, TextureLayer, Wrap};
pub use tile::{
    Content, DerivedInfo, Draped, LodRule, Missing, Refinement, Tile, TileRef, Usage, VERTEX_BLUR,
};

/// A number that nothing else in this process has, for cache keys.
pub fn unique_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}
