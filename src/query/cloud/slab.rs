//! Cutting clouds with a plane: the points of a thin slab round it, and the outlines through those.

use glam::{DMat3, DVec3};

use super::spacing::CountGrid;
use super::tracing::trace;
use super::{usual_gap, widest_gap};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units::round_length;
use crate::geometry::{Aabb, Obb, Plane};
use crate::query::vertices::{ROUNDING_METRES, gather};
use crate::stream::LayerSet;

/// Unless one is given, a slab is the round number that comes nearest below so many spacings.
const SLAB_PER_SPACING: f64 = 6.0;
/// The slabs that are tried to learn the spacing, in gaps.
const TRIAL_SLABS: [f64; 3] = [0.2, 1.6, 12.8];
/// An outline has a corner for about so many points.
const STEP_PER_LINE_SPACING: f64 = 5.0;
/// Where they are dense, the step is half the slab, within these shares of a gap.
const STEP_SHARES_OF_GAP: [f64; 2] = [0.02, 0.25];

/// What a cut took from the clouds.
#[derive(Clone, Copy, Debug)]
pub struct Slab {
    pub thickness: f64,
    pub count: usize,
    /// Its points fill areas, as those of a bush do, so that lines through them mean little.
    pub is_scattered: bool,
}

impl Slab {
    pub fn and(self, other: Self) -> Self {
        Self {
            thickness: self.thickness.max(other.thickness),
            count: self.count + other.count,
            is_scattered: self.is_scattered || other.is_scattered,
        }
    }

    pub fn doubt(self) -> Option<&'static str> {
        self.is_scattered.then_some(
            "many of the slab's points lie on no line, as in vegetation or along a floor; try --class or a thinner --slab",
        )
    }
}

/// The points of a slab, with their distance from the plane as z.
struct SlabPoints {
    origin: DVec3,
    axes: DMat3,
    points: Vec<DVec3>,
}

impl SlabPoints {
    fn new(
        clouds: &LayerSet,
        plane: &Plane,
        region: &[Plane],
        thickness: f64,
        progress: &Progress,
    ) -> Result<Self> {
        let half = thickness / 2.0;
        let crosses = |bounds: &Obb| {
            let bounds = bounds.padded(ROUNDING_METRES);
            let (low, high) = bounds.span(plane);
            low <= half && high >= -half && bounds.touches(region)
        };
        let is_within = |point: DVec3| {
            plane.distance(point).abs() <= half
                && region.iter().all(|side| side.distance(point) >= 0.0)
        };
        let mut points = gather(clouds, &crosses, &is_within, progress)?;
        let middle = Aabb::around(points.iter().copied())
            .non_empty()
            .map(|bounds| bounds.centre());
        let origin = plane.project(middle.unwrap_or_default());
        let (across, upward) = plane.normal.any_orthonormal_pair();
        let axes = DMat3::from_cols(across, upward, plane.normal);
        for point in &mut points {
            *point = axes.transpose() * (*point - origin);
        }
        Ok(Self {
            origin,
            axes,
            points,
        })
    }

    /// Along the outlines. `None` if there are too few points to tell.
    fn line_spacing(&self) -> Option<f64> {
        let bounds = Aabb::around(self.points.iter().copied()).non_empty()?;
        let counts = CountGrid::new([bounds.min.truncate(), bounds.max.truncate()]);
        for point in &self.points {
            counts.add(point.truncate());
        }
        Some(counts.density()?.spacing_on_line())
    }
}

/// A thickness that suits the spacing of the points there. `None` if there are hardly any.
pub fn usual_slab(
    clouds: &LayerSet,
    plane: &Plane,
    region: &[Plane],
    progress: &Progress,
) -> Result<Option<f64>> {
    let gap = usual_gap(clouds);
    for thickness in TRIAL_SLABS.map(|gaps| gaps * gap) {
        let trial = SlabPoints::new(clouds, plane, region, thickness, progress)?;
        if let Some(line_spacing) = trial.line_spacing() {
            // The points may fill only a part of the slab, as at the end of the data.
            let depth = Aabb::around(trial.points).size().z;
            let spacing = (line_spacing * depth).sqrt();
            return Ok(Some(round_length(
                (SLAB_PER_SPACING * spacing).max(STEP_SHARES_OF_GAP[0] * gap),
            )));
        }
    }
    Ok(None)
}

/// Of all these layers together, within the clips and `region`. An outline that closes ends with
/// its first point.
pub fn cut_clouds(
    clouds: &LayerSet,
    plane: &Plane,
    region: &[Plane],
    progress: &Progress,
) -> Result<(Vec<Vec<DVec3>>, Slab)> {
    let thickness = match clouds.slab {
        Some(given) => given,
        None => usual_slab(clouds, plane, region, progress)?
            .unwrap_or(TRIAL_SLABS[0] * usual_gap(clouds)),
    };
    let slab_points = SlabPoints::new(clouds, plane, region, thickness, progress)?;
    let mut slab = Slab {
        thickness,
        count: slab_points.points.len(),
        is_scattered: false,
    };
    let Some(line_spacing) = slab_points.line_spacing() else {
        return Ok((Vec::new(), slab));
    };
    let gap = widest_gap(clouds, (line_spacing * thickness).sqrt());
    let [least_step, most_step] = STEP_SHARES_OF_GAP.map(|share| share * gap);
    let step = (thickness / 2.0)
        .max(STEP_PER_LINE_SPACING * line_spacing)
        .clamp(least_step, most_step);
    let SlabPoints {
        origin,
        axes,
        points,
    } = slab_points;
    let traced = trace(points, step, gap, thickness);
    slab.is_scattered = traced.is_scattered;
    let in_world = |line: Vec<glam::DVec2>| {
        line.into_iter()
            .map(|place| origin + axes * place.extend(0.0))
            .collect()
    };
    Ok((traced.lines.into_iter().map(in_world).collect(), slab))
}
