//! The one model that every format decodes into: a layer is a tree of tiles, and a tile holds patches.

mod blocks;
mod colour_range;
mod crowd;
pub mod derived;
mod description;
mod detail;
pub mod graph;
pub mod grid;
mod image;
mod layer;
pub mod mesh;
mod node;
pub mod numbering;
mod patch;
pub mod plain;
mod side;
mod subset;
mod survey;
mod texture;

pub use blocks::{BlockFormat, Blocks, Stored};
pub use colour_range::white_level;
pub use description::{Description, Level, Violations};
pub use detail::{Baked, DetailMap, MAPPED_ERROR_SHARE};
pub use image::{Image, Pixels, colour_bytes, halved_plainly, linear_from_srgb, srgb_from_linear};
pub use layer::{FramingHint, Layer, TileSource};
pub use node::{LodRule, Tile, TileRef, VERTEX_BLUR};
pub use patch::{Hang, Patch, RESTART, Skirt, Topology};
pub use side::Side;
pub use survey::{EpochMode, Group, Survey, Time, parse_time};
pub use texture::{Mapping, PixelOrigin, Texture, TextureLayer};

/// A number that nothing else in this process has, for cache keys.
pub fn unique_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}
