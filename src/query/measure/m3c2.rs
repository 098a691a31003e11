//! M3C2 (Lague, Brodu and Leroux, 2013): the distance between two clouds along the local normal,
//! from the mean of each in a cylinder, and how large it must be to tell it from noise.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::MeasureOptions;
use super::change_field::LocalChange;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::design::Alignment;
use crate::geometry::{Aabb, Frame, least_spread_direction};
use crate::query::cloud::PointGrid;
use crate::query::vertices::{ROUNDING_METRES, gather_box};
use crate::stream::LayerSet;

/// Of a normal distribution, for 95%.
const CONFIDENCE_FACTOR: f64 = 1.96;
const LEAST_NORMAL_POINTS: usize = 3;
/// Up to this many normal radii round the cores, the base is read at once for the cylinders too.
const MOST_FIRST_REACH: f64 = 2.0;
/// Smaller cubes hold fewer points that are not wanted, and take longer to visit.
const CUBE_PER_RADIUS: f64 = 0.7;
/// So many cores are worked between two looks at whether the work was cancelled.
const CORES_PER_CHECK: usize = 1024;

/// The result at one core point.
#[derive(Clone, Copy, Debug, Default)]
pub struct CoreChange {
    pub position: DVec3,
    pub normal: Option<DVec3>,
    /// Of the base's and the other's points in the cylinder.
    pub counts: [u32; 2],
    pub distance: Option<f64>,
    /// The level of detection. `None` unless each cylinder has two points.
    pub uncertainty: Option<f64>,
}

impl CoreChange {
    pub fn left_out(position: DVec3) -> Self {
        Self {
            position,
            ..Self::default()
        }
    }

    pub fn is_significant(&self) -> bool {
        self.distance
            .zip(self.uncertainty)
            .is_some_and(|(distance, level)| distance.abs() > level)
    }

    pub(super) fn local_change(&self) -> LocalChange {
        LocalChange {
            distance: self.distance.unwrap_or(f64::NAN),
            is_significant: self.is_significant(),
        }
    }
}

/// Which way the normals face.
enum Orientation {
    Towards(DVec3),
    /// The point of the cross-section with this offset and height.
    Axis(Arc<Alignment>, glam::DVec2),
    Up(Frame),
}

impl Orientation {
    fn way_from(&self, core: DVec3) -> DVec3 {
        match self {
            Self::Towards(point) => point - core,
            Self::Axis(alignment, place) => {
                alignment.position(alignment.nearest_running(core), *place) - core
            }
            Self::Up(frame) => frame.up(core),
        }
    }
}

/// The positions of a cylinder's points along its axis.
#[derive(Default)]
struct Positions {
    count: u32,
    sum: f64,
    squares: f64,
}

impl Positions {
    fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }

    fn variance_of_mean(&self) -> Option<f64> {
        let count = f64::from(self.count);
        let variance = (self.squares - self.sum * self.sum / count).max(0.0) / (count - 1.0);
        (self.count > 1).then_some(variance / count)
    }
}

pub struct M3c2 {
    normal_radius: f64,
    pub cylinder_radius: f64,
    max_distance: f64,
    registration_error: f64,
    orientation: Orientation,
}

impl M3c2 {
    pub fn new(layer_set: &LayerSet, options: &MeasureOptions) -> Result<Self> {
        let sizes = [
            options.normal_radius,
            options.cylinder_radius,
            options.max_distance,
        ];
        let [
            Some(normal_radius),
            Some(cylinder_radius),
            Some(max_distance),
        ] = sizes
        else {
            fail!(
                InvalidRequest,
                "M3C2 needs --normal-radius, --cylinder-radius and --max-distance"
            );
        };
        let design = &layer_set.design;
        let orientation = match (options.towards, &design.alignment) {
            (Some(point), _) => Orientation::Towards(point),
            // The axis itself may lie in the floor.
            (None, Some(alignment)) => {
                Orientation::Axis(alignment.clone(), design.middle_and_radius().0)
            }
            (None, None) => Orientation::Up(layer_set.frame()),
        };
        Ok(Self {
            normal_radius,
            cylinder_radius,
            max_distance,
            registration_error: options.registration_error.unwrap_or(0.0),
            orientation,
        })
    }

    /// `ways` is room to work in.
    fn normal_at(&self, base: &PointGrid, core: DVec3, ways: &mut Vec<DVec3>) -> Option<DVec3> {
        let square_radius = self.normal_radius * self.normal_radius;
        let mut count: usize = 0;
        base.visit_near(core, DVec3::ZERO, self.normal_radius, |points| {
            ways.resize(ways.len().max(count + points.len()), DVec3::ZERO);
            // Whether a point is in the ball cannot be foreseen, so this has no branch on it.
            for way in points.iter().map(|point| point - core) {
                ways[count] = way;
                count += usize::from(way.length_squared() <= square_radius);
            }
        });
        if count < LEAST_NORMAL_POINTS {
            return None;
        }
        let mut sum = DVec3::ZERO;
        let mut squares = DVec3::ZERO;
        // Of x and y, y and z, and z and x.
        let mut products = DVec3::ZERO;
        for &way in &ways[..count] {
            sum += way;
            squares += way * way;
            products += way * DVec3::new(way.y, way.z, way.x);
        }
        let mean = sum / count as f64;
        let scatter = DMat3::from_cols(
            DVec3::new(squares.x, products.x, products.z) - sum * mean.x,
            DVec3::new(products.x, squares.y, products.y) - sum * mean.y,
            DVec3::new(products.z, products.y, squares.z) - sum * mean.z,
        );
        let normal = least_spread_direction(scatter);
        Some(if normal.dot(self.orientation.way_from(core)) < 0.0 {
            -normal
        } else {
            normal
        })
    }

    fn in_cylinder(&self, cloud: &PointGrid, core: DVec3, normal: DVec3) -> Positions {
        let square_radius = self.cylinder_radius * self.cylinder_radius;
        let mut positions = Positions::default();
        cloud.visit_near(
            core,
            normal * self.max_distance,
            self.cylinder_radius,
            |points| {
                for way in points.iter().map(|point| point - core) {
                    let along = way.dot(normal);
                    let is_inside = (way.length_squared() - along * along <= square_radius)
                        & (along.abs() <= self.max_distance);
                    // Likewise with no branch.
                    let counted = along * f64::from(u8::from(is_inside));
                    positions.count += u32::from(is_inside);
                    positions.sum += counted;
                    positions.squares += counted * counted;
                }
            },
        );
        positions
    }

    fn compare(&self, clouds: [&PointGrid; 2], change: &mut CoreChange) {
        let Some(normal) = change.normal else {
            return;
        };
        let [base, other] = clouds.map(|cloud| self.in_cylinder(cloud, change.position, normal));
        change.counts = [base.count, other.count];
        change.distance = base
            .mean()
            .zip(other.mean())
            .map(|(base, other)| other - base);
        let variances = base.variance_of_mean().zip(other.variance_of_mean());
        change.uncertainty = variances.map(|(base, other)| {
            CONFIDENCE_FACTOR * ((base + other).sqrt() + self.registration_error)
        });
    }

    /// For cores that lie close together. Only the points round them are held in memory.
    pub fn changes(
        &self,
        [base, other]: [&LayerSet; 2],
        cores: &[DVec3],
        progress: &Progress,
    ) -> Result<Vec<CoreChange>> {
        let grid_of = |cloud: &LayerSet, bounds: &Aabb| {
            let points = gather_box(cloud, &bounds.padded(ROUNDING_METRES), progress)?;
            Ok(PointGrid::new(
                points,
                self.cylinder_radius.min(self.normal_radius) * CUBE_PER_RADIUS,
            ))
        };
        let cylinder_reach = self.max_distance + self.cylinder_radius;
        let first_reach =
            cylinder_reach.clamp(self.normal_radius, MOST_FIRST_REACH * self.normal_radius);
        let first_bounds = Aabb::around(cores.iter().copied()).padded(first_reach);
        let mut base_grid: PointGrid = grid_of(base, &first_bounds)?;

        let mut changes: Vec<CoreChange> =
            cores.iter().copied().map(CoreChange::left_out).collect();
        let mut cylinders = Aabb::EMPTY;
        let mut ways: Vec<DVec3> = Vec::new();
        for some in changes.chunks_mut(CORES_PER_CHECK) {
            progress.check()?;
            for change in some {
                change.normal = self.normal_at(&base_grid, change.position, &mut ways);
                let Some(normal) = change.normal else {
                    continue;
                };
                let discs =
                    (1.0 - normal * normal).max(DVec3::ZERO).map(f64::sqrt) * self.cylinder_radius;
                let reach = normal.abs() * self.max_distance + discs;
                cylinders = cylinders
                    .including(change.position - reach)
                    .including(change.position + reach);
            }
        }
        if first_bounds.union(cylinders) != first_bounds {
            drop(base_grid);
            base_grid = grid_of(base, &cylinders)?;
        }
        let other_grid: PointGrid = grid_of(other, &cylinders)?;
        for some in changes.chunks_mut(CORES_PER_CHECK) {
            progress.check()?;
            some.iter_mut()
                .for_each(|change| self.compare([&base_grid, &other_grid], change));
        }
        Ok(changes)
    }
}
