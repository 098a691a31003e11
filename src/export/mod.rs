//! Writing what is shown to a file of another format.

pub mod bake;
pub mod blend;
pub mod job;
pub mod parts;

use std::path::Path;

use crate::base::error::{Result, Warnings, fail};
use crate::base::progress::Progress;
use crate::formats::vrml::{Compression, Encoding};
use crate::store::Staged;
use crate::stream::LayerSet;

pub use job::{Job, Spool, rewound};
pub use parts::{Part, each_part};

/// Of the finest level written.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Written {
    pub triangles: usize,
    pub points: usize,
}
