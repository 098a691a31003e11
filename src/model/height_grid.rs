//! The samples of an elevation raster, for a writer that meshes them anew.

use glam::DVec2;

use crate::base::error::Result;

/// A sample's place is its column and its row, which are whole at its centre.
pub trait HeightGrid: Send + Sync {
    /// Columns and rows.
    fn size(&self) -> [usize; 2];

    /// Whether the first column follows the last.
    fn wraps(&self) -> bool;

    /// To metres on the raster's own map, or to degrees.
    fn map_from_sample(&self) -> glam::DAffine2;

    /// False if the file has no bytes for the samples between two corners.
    fn may_have_samples(&self, corners: [DVec2; 2]) -> bool;

    /// Row by row, with NaN for what is missing. The columns and rows are 2^depth apart.
    fn heights(&self, depth: usize, columns_and_rows: [&[usize]; 2]) -> Result<Vec<f32>>;
}
