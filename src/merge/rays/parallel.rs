//! The scanner from above.

use glam::{DMat3, DVec2, DVec3, I64Vec2};

use super::{Density, Rays};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::geometry::{Aabb, Obb, Plane, Ray};
use crate::merge::window::Window;
use crate::stream::LayerSet;

/// The rays begin so far above everything.
const CLEARANCE_METRES: f64 = 1.0;
/// The pairs of a box's corners that are its edges differ in one of these bits.
const CORNER_BITS: [usize; 3] = [1, 2, 4];

/// The box of east, north and up that holds the shown terrain.
pub struct Extent {
    axes: DMat3,
    bounds: Aabb,
}

/// The box round the part of another that a plane keeps.
fn clipped(bounds: Aabb, plane: &Plane) -> Aabb {
    let corners = bounds.corners();
    let edges = (0..corners.len())
        .flat_map(|corner| CORNER_BITS.map(|bit| [corners[corner], corners[corner ^ bit]]));
    Aabb::around(edges.filter_map(|edge| plane.clip_segment(edge)).flatten())
}

impl Extent {
    pub fn of(layer_set: &LayerSet, progress: &Progress) -> Result<Self> {
        let axes = layer_set
            .frame()
            .compass(layer_set.bounds().centre())
            .axes();
        let turned = |corner: DVec3| axes.transpose() * corner;
        let mut bounds = Aabb::EMPTY;
        for layer in &layer_set.layers {
            let roots = layer.roots(crate::model::Usage::MEASURE);
            let mut own = Aabb::around(
                roots
                    .iter()
                    .flat_map(|root| root.subtree_bounds.corners())
                    .map(turned),
            );
            // A root's box may be generous. Above and below that costs nothing.
            if let Some(stated) = layer.source.describe(false, progress)?.bounds.non_empty() {
                let stated = Aabb::around(stated.corners().map(turned));
                own = Aabb {
                    min: stated.min.with_z(own.min.z.min(stated.min.z)),
                    max: stated.max.with_z(own.max.z.max(stated.max.z)),
                };
            }
            bounds = bounds.union(own);
        }
        for clip in &layer_set.clips {
            let plane = Plane {
                normal: turned(clip.normal),
                offset: clip.offset,
            };
            bounds = bounds
                .non_empty()
                .map_or(bounds, |bounds| clipped(bounds, &plane));
        }
        Ok(Self {
            axes,
            bounds: bounds.non_empty().unwrap_or(Aabb::around([DVec3::ZERO])),
        })
    }

    pub fn lengths(&self) -> [f64; 2] {
        self.bounds.size().truncate().to_array()
    }
}

/// Columns run east and rows south, at whole multiples of the spacing.
pub struct Parallel {
    axes: DMat3,
    /// The first ray's origin, in those axes.
    corner: DVec3,
    step: f64,
    size: [usize; 2],
}

impl Parallel {
    pub fn over(extent: &Extent, density: Density) -> Result<Self> {
        density.require_feasible(extent.lengths())?;
        let Aabb { min, max } = extent.bounds;
        let west = (min.x / density.spacing).floor() * density.spacing;
        let north = (max.y / density.spacing).ceil() * density.spacing;
        Ok(Self {
            axes: extent.axes,
            corner: DVec3::new(west, north, max.z + CLEARANCE_METRES),
            step: density.ray_spacing(),
            size: [max.x - west, north - min.y].map(|length| density.count_along(length)),
        })
    }

    fn place(&self, point: DVec3) -> DVec3 {
        let way = self.axes.transpose() * point - self.corner;
        DVec3::new(way.x / self.step, -way.y / self.step, -way.z)
    }
}

impl Rays for Parallel {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn is_fan(&self) -> bool {
        false
    }

    fn ray(&self, place: I64Vec2) -> Ray {
        let way = place.as_dvec2() * DVec2::new(self.step, -self.step);
        Ray {
            origin: self.axes * (self.corner + way.extend(0.0)),
            direction: -self.axes.z_axis,
        }
    }

    fn pitch(&self, _range: f64) -> f64 {
        self.step
    }

    fn may_meet(&self, window: &Window, bounds: &Obb) -> bool {
        let reach = (self.axes.transpose() * bounds.axes).abs() * bounds.half_size / self.step;
        let apart = (self.place(bounds.centre).truncate() - window.middle()).abs();
        apart.cmple(reach.truncate() + window.half_size()).all()
    }

    fn locate(&self, point: DVec3, _window: &Window) -> Option<DVec3> {
        Some(self.place(point))
    }
}
