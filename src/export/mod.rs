//! What the writers share: the terrain as clipped meshes in world coordinates, baked textures, and
//! staged files.

pub mod bake;
pub mod blend;
pub mod job;
pub mod parts;
mod points;

use crate::base::units::grouped;

pub use job::{Job, Spool, rewound};
pub use parts::{Part, each_part};
pub use points::each_batch_of_points;

/// Of the finest level written.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Written {
    pub triangles: usize,
    pub points: usize,
}

impl std::fmt::Display for Written {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{} triangles and {} points",
            grouped(self.triangles),
            grouped(self.points)
        )
    }
}
