//! The look of the full detail, painted on a coarser patch.

use std::fmt;
use std::sync::Arc;

use glam::{Vec3, Vec4};

/// The share of a mapped surface's greatest error that counts. The map has the look, so the error
/// shows only in outlines, and the usual error is about a fifth of the greatest.
pub const MAPPED_ERROR_SHARE: f64 = 0.5;

/// It is baked only if the patch is drawn, and only the GPU keeps it. Its normals are of the
/// triangles' fronts.
#[derive(Clone)]
pub struct DetailMap {
    /// Their products with a position in the patch, and 1, are the texture coordinates. Where
    /// they are zero, the patch's own are used.
    pub axes: [Vec4; 2],
    pub bake: Arc<dyn Fn() -> Baked + Send + Sync>,
}

pub struct Baked {
    pub size: [u32; 2],
    pub normals: Vec<[u8; 4]>,
    /// sRGB, or none.
    pub colours: Vec<[u8; 4]>,
}

impl Baked {
    /// Of a unit vector, with 128 for zero.
    #[inline]
    pub fn normal(normal: Vec3) -> [u8; 4] {
        // Adding 2^23 leaves the rounded number in the low bits, which needs no conversion.
        let byte = |part: f32| (part * 127.0 + (128.0 + 8_388_608.0)).to_bits() & 255;
        (byte(normal.x) | byte(normal.y) << 8 | byte(normal.z) << 16 | 255 << 24).to_le_bytes()
    }
}

impl fmt::Debug for DetailMap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "DetailMap({:?})", self.axes)
    }
}
