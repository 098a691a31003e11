//! Cesium terrain: quantized-mesh-1.0 and heightmap-1.0, as a tileset or a lone tile.

mod address;
mod availability;
mod check;
mod decode;
mod encode;
mod listing;
mod manifest;
mod overview;
mod placing;
mod provider;
mod pyramid;
mod read;
mod surface;
mod survey;
mod tileset;

pub use address::{Address, Globe, Projection};
pub use decode::{DecodedTile, MASK_SIDE, QUANTUM_STEPS};
pub use encode::{encode, encode_normal};
pub use manifest::MANIFEST;
pub use provider::accept_header;
pub use read::{has_tiles, is_manifest, open_bare, open_lone, open_manifest};
pub use surface::positions;
