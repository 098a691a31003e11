//! What the writers share: the terrain as clipped meshes in world coordinates, baked textures, and
//! staged files.

pub mod bake;
pub mod blend;
pub mod job;
pub mod parts;
mod points;
mod sorting;
pub mod top_surface;

use crate::base::units::counted;
use crate::base::units::grouped;
use crate::base::units::metres;

pub use job::{Job, Spool, rewound};
pub use parts::{Part, each_part};
pub use points::each_batch_of_points;

/// Of the finest level written.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Written {
    pub triangles: usize,
    pub points: usize,
    #[serde(flatten)]
    pub tileset: Option<WrittenTileset>,
    #[serde(flatten)]
    pub grid: Option<WrittenGrid>,
    #[serde(flatten)]
    pub tree: Option<WrittenTree>,
    #[serde(flatten)]
    pub opc: Option<WrittenOpc>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct WrittenTileset {
    pub tiles: usize,
    pub zooms: Vec<u32>,
    pub max_error: f64,
}

/// The patches are those of all levels.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct WrittenOpc {
    pub patches: usize,
    pub levels: usize,
}

/// For a tree of tiles, the triangles and points are those of all its levels.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct WrittenTree {
    pub tiles: usize,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct WrittenGrid {
    pub columns: usize,
    pub rows: usize,
    /// The cells that have no height.
    pub holes: usize,
}

impl std::fmt::Display for Written {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(WrittenTileset {
            tiles,
            zooms,
            max_error,
        }) = &self.tileset
        {
            let [tiles, triangles] = [*tiles, self.triangles].map(grouped);
            return write!(
                out,
                "{tiles} tiles in {} zooms; the finest has {triangles} triangles, within {}",
                zooms.len(),
                metres(*max_error)
            );
        } else if let Some(WrittenGrid {
            columns,
            rows,
            holes,
        }) = self.grid
        {
            return write!(
                out,
                "{columns} × {rows} cells, of which {} have no height",
                grouped(holes)
            );
        } else if let Some(WrittenTree { tiles }) = self.tree {
            write!(out, "{}, with ", counted(tiles, "tile"))?;
        } else if let Some(WrittenOpc { patches, levels }) = self.opc {
            let noun = if patches == 1 { "patch" } else { "patches" };
            write!(
                out,
                "{} {noun} in {}; the finest has ",
                grouped(patches),
                counted(levels, "level")
            )?;
        }
        write!(
            out,
            "{} triangles and {} points",
            grouped(self.triangles),
            grouped(self.points)
        )
    }
}
