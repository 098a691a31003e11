//! One cut through the layers: outlines, areas, best-fit circles, and how they depart from a design.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::distance::path_length;
use super::outline::join;
use super::slice::slice;
use crate::error::Result;
use crate::geometry::{Aabb, Circle, Plane, polygon};
use crate::progress::Progress;
use crate::stream::Shown;
use crate::terrain::Layer;

#[derive(Clone, Debug)]
pub struct Section {
    /// Along a tunnel's axis.
    pub station: Option<f64>,
    /// Where the drawing's zero lies: on the axis, or else amid the outlines.
    pub origin: DVec3,
    /// The drawing's right and up, for someone who looks along the plane's normal.
    pub across: [DVec3; 2],
    pub traces: Vec<Trace>,
    pub design_circle: Option<Circle>,
}

/// What the cut meets of one layer.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Trace {
    pub name: String,
    #[serde(skip)]
    pub outlines: Vec<Vec<DVec3>>,
    pub is_design: bool,
    pub perimeter: f64,
    /// Of the largest outline that closes.
    pub area: Option<f64>,
    pub circle: Option<FittedCircle>,
    /// Inside the outline and outside the design.
    pub overbreak: Option<f64>,
    /// Inside the design and outside the outline.
    pub underbreak: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct FittedCircle {
    pub centre: DVec3,
    pub radius: f64,
    pub rms: f64,
}

#[derive(Default)]
pub struct Design {
    pub layers: Vec<Arc<Layer>>,
    pub radius: Option<f64>,
    /// Without it, the circle is centred on the one that fits the first outline.
    pub centre: Option<DVec3>,
}

pub struct Knife {
    pub plane: Plane,
    /// Only what these keep is cut.
    pub region: Vec<Plane>,
    /// The station, and the axis there.
    pub on_axis: Option<(f64, DVec3)>,
}

impl Section {
    pub fn new(shown: &Shown, knife: &Knife, design: &Design, progress: &Progress) -> Result<Self> {
        let is_design = |layer: &Layer| design.layers.iter().any(|other| other.id == layer.id);
        let mut traces = Vec::new();
        for layer in shown
            .layers
            .iter()
            .filter(|layer| !is_design(layer))
            .chain(&design.layers)
        {
            let outlines = join(&slice(shown, layer, &knife.plane, &knife.region, progress)?);
            let perimeter = outlines.iter().map(|line| path_length(line)).sum();
            if !outlines.is_empty() {
                traces.push(Trace {
                    name: layer.name.clone(),
                    outlines,
                    perimeter,
                    is_design: is_design(layer),
                    ..Trace::default()
                });
            }
        }
        let middle = Aabb::around(
            traces
                .iter()
                .flat_map(|trace| trace.outlines.iter().flatten().copied()),
        )
        .non_empty();
        let origin = knife.on_axis.map_or_else(
            || {
                knife
                    .plane
                    .project(middle.map_or(DVec3::ZERO, |bounds| bounds.centre()))
            },
            |on_axis| on_axis.1,
        );
        let (compass, normal) = (shown.frame().compass(origin), knife.plane.normal);
        // A level cut is drawn as a map.
        let is_level = normal.cross(compass.up).length() < 1e-6;
        let right = if is_level {
            compass.east
        } else {
            normal.cross(compass.up).normalize()
        };
        let across = [
            right,
            if is_level {
                compass.north
            } else {
                right.cross(normal)
            },
        ];
        let mut section = Self {
            station: knife.on_axis.map(|on_axis| on_axis.0),
            origin,
            across,
            traces: Vec::new(),
            design_circle: None,
        };
        section.assess(traces, design);
        Ok(section)
    }

    pub fn flat(&self, point: DVec3) -> DVec2 {
        self.across.map(|way| way.dot(point - self.origin)).into()
    }

    pub fn world(&self, place: DVec2) -> DVec3 {
        self.origin + self.across[0] * place.x + self.across[1] * place.y
    }

    /// The largest outline that closes, and its area.
    fn ring(&self, trace: &Trace) -> Option<(Vec<DVec2>, f64)> {
        let closed = trace
            .outlines
            .iter()
            .filter(|line| line.len() > 3 && line.first() == line.last());
        let rings = closed.map(|line| {
            line[1..]
                .iter()
                .map(|&point| self.flat(point))
                .collect::<Vec<DVec2>>()
        });
        rings
            .map(|ring| (polygon::signed_area(&ring).abs(), ring))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(area, ring)| (ring, area))
    }

    fn fit(&self, trace: &Trace) -> Option<FittedCircle> {
        let longest = trace
            .outlines
            .iter()
            .map(|line| path_length(line))
            .fold(0.0, f64::max);
        let is_ring = |line: &&Vec<DVec3>| trace.area.is_none() || path_length(line) == longest;
        let legs = trace
            .outlines
            .iter()
            .filter(is_ring)
            .flat_map(|line| line.windows(2));
        let points: Vec<(DVec2, f64)> = legs
            .flat_map(|leg| {
                leg.iter()
                    .map(|&end| (self.flat(end), leg[0].distance(leg[1])))
            })
            .collect();
        let Circle { centre, radius } =
            Circle::fit(&points).filter(|circle| circle.radius < trace.perimeter)?;
        let squares: f64 = points
            .iter()
            .map(|(point, weight)| (point.distance(centre) - radius).powi(2) * weight)
            .sum();
        Some(FittedCircle {
            centre: self.world(centre),
            radius,
            rms: (squares / points.iter().map(|point| point.1).sum::<f64>()).sqrt(),
        })
    }

    fn assess(&mut self, mut traces: Vec<Trace>, design: &Design) {
        for trace in &mut traces {
            trace.area = self.ring(trace).map(|ring| ring.1);
            trace.circle = self.fit(trace);
        }
        let centre = design
            .centre
            .or_else(|| traces.iter().find_map(|trace| Some(trace.circle?.centre)));
        self.design_circle = design.radius.zip(centre).map(|(radius, centre)| Circle {
            centre: self.flat(centre),
            radius,
        });
        let design_ring = traces
            .iter()
            .filter(|trace| trace.is_design)
            .find_map(|trace| self.ring(trace));
        for trace in traces.iter_mut().filter(|trace| !trace.is_design) {
            let Some((ring, area)) = self.ring(trace) else {
                continue;
            };
            let (shared, designed) = match (&design_ring, self.design_circle) {
                (Some((outline, area)), _) => (polygon::shared_area(&ring, outline), *area),
                (_, Some(circle)) => (
                    polygon::area_within(&ring, circle),
                    std::f64::consts::PI * circle.radius * circle.radius,
                ),
                _ => continue,
            };
            (trace.overbreak, trace.underbreak) = (
                Some((area - shared).max(0.0)),
                Some((designed - shared).max(0.0)),
            );
        }
        self.traces = traces;
    }

    /// The trace whose values stand for the section: the one with the largest area, or else the longest.
    pub fn principal(&self) -> Option<&Trace> {
        let size = |trace: &Trace| (trace.area.unwrap_or(0.0), trace.perimeter);
        self.traces
            .iter()
            .filter(|trace| !trace.is_design)
            .reduce(|a, b| if size(b) > size(a) { b } else { a })
    }

    pub fn circle_points(&self, circle: Circle) -> Vec<DVec3> {
        (0..=96)
            .map(|step| {
                self.world(
                    circle.centre
                        + DVec2::from_angle(f64::from(step) / 96.0 * std::f64::consts::TAU)
                            * circle.radius,
                )
            })
            .collect()
    }
}
