//! One cut through the layers: outlines, areas, best-fit circles, and how they depart from a
//! design.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::distance::path_length;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::design::DesignProfile;
use crate::geometry::{Aabb, Circle, Plane, polygon};
use crate::model::Layer;
use crate::query::cloud::{Slab, cut_clouds};
use crate::query::outline::join;
use crate::query::slice::slice;
use crate::stream::LayerSet;

const LEVEL_SINE: f64 = 1e-6;
const CIRCLE_STEPS: u32 = 96;

#[derive(Clone, Debug)]
pub struct Section {
    /// Along a tunnel's axis.
    pub station: Option<f64>,
    /// Where the drawing's zero lies: on the axis, or else amid the outlines.
    pub origin: DVec3,
    /// The drawing's right and up, for someone who looks along the plane's normal.
    pub across: [DVec3; 2],
    pub layer_sections: Vec<LayerSection>,
    pub design_circle: Option<Circle>,
    /// Where clouds were cut.
    pub slab: Option<Slab>,
}

/// What the cut meets of one layer.
#[derive(Clone, Debug, Default, Serialize)]
pub struct LayerSection {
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
    /// For cuts across an alignment.
    pub profile: Option<Arc<DesignProfile>>,
    /// All clouds give one set of outlines, and not one each.
    pub joins_clouds: bool,
}

impl Design {
    pub fn of_profile(layer_set: &LayerSet) -> Self {
        Self {
            profile: layer_set.design.profile.clone(),
            ..Self::default()
        }
    }

    fn has_layer(&self, layer: &Layer) -> bool {
        self.layers.iter().any(|own| own.id == layer.id)
    }

    /// Those of the survey and then its own, in groups that are cut together.
    fn layers_to_cut(&self, layer_set: &LayerSet) -> Vec<Vec<Arc<Layer>>> {
        let surveyed = layer_set
            .layers
            .iter()
            .filter(|layer| !self.has_layer(layer))
            .cloned();
        let (joined, alone): (Vec<_>, Vec<_>) =
            surveyed.partition(|layer| self.joins_clouds && layer.is_cloud());
        let singles = alone
            .into_iter()
            .chain(self.layers.iter().cloned())
            .map(|layer| vec![layer]);
        (!joined.is_empty())
            .then_some(joined)
            .into_iter()
            .chain(singles)
            .collect()
    }
}

impl LayerSection {
    fn new(name: String, outlines: Vec<Vec<DVec3>>, is_design: bool) -> Self {
        Self {
            name,
            perimeter: outlines.iter().map(|line| path_length(line)).sum(),
            outlines,
            is_design,
            ..Self::default()
        }
    }
}

pub struct SectionPlane {
    pub plane: Plane,
    /// Only what these keep is cut.
    pub region: Vec<Plane>,
    /// The station, and the axis there.
    pub on_axis: Option<(f64, DVec3)>,
}

impl Section {
    pub fn new(
        layer_set: &LayerSet,
        section_plane: &SectionPlane,
        design: &Design,
        progress: &Progress,
    ) -> Result<Self> {
        let SectionPlane { plane, region, .. } = section_plane;
        let mut layer_sections: Vec<LayerSection> = Vec::new();
        let mut slabs: Vec<Slab> = Vec::new();
        for layers in design.layers_to_cut(layer_set) {
            let is_design = design.has_layer(&layers[0]);
            let outlines = if layers[0].is_cloud() {
                let (outlines, slab) = cut_clouds(
                    &layer_set.with_layers(layers.clone()),
                    plane,
                    region,
                    progress,
                )?;
                slabs.extend((!is_design).then_some(slab));
                outlines
            } else {
                join(&slice(layer_set, &layers[0], plane, region, progress)?)
            };
            if !outlines.is_empty() {
                let names: Vec<&str> = layers.iter().map(|layer| layer.name.as_str()).collect();
                layer_sections.push(LayerSection::new(names.join(", "), outlines, is_design));
            }
        }
        let middle = Aabb::around(
            layer_sections
                .iter()
                .flat_map(|layer_section| layer_section.outlines.iter().flatten().copied()),
        )
        .non_empty();
        let origin = section_plane.on_axis.map_or_else(
            || {
                section_plane
                    .plane
                    .project(middle.map_or(DVec3::ZERO, |bounds| bounds.centre()))
            },
            |on_axis| on_axis.1,
        );
        let compass = layer_set.frame().compass(origin);
        let normal = section_plane.plane.normal;
        // A level cut is drawn as a map.
        let is_level = normal.cross(compass.up).length() < LEVEL_SINE;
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
            station: section_plane.on_axis.map(|on_axis| on_axis.0),
            origin,
            across,
            layer_sections: Vec::new(),
            design_circle: None,
            slab: slabs.into_iter().reduce(Slab::and),
        };
        if let Some(profile) = &design.profile {
            let corners = profile.polygon.iter().chain(profile.polygon.first());
            let outline = corners.map(|&corner| section.world(corner)).collect();
            layer_sections.push(LayerSection::new(
                profile.source.label(),
                vec![outline],
                true,
            ));
        }
        section.assess(layer_sections, design);
        Ok(section)
    }

    pub fn flat(&self, point: DVec3) -> DVec2 {
        self.across.map(|way| way.dot(point - self.origin)).into()
    }

    pub fn world(&self, place: DVec2) -> DVec3 {
        self.origin + self.across[0] * place.x + self.across[1] * place.y
    }

    /// The largest outline that closes, and its area.
    pub fn ring(&self, layer_section: &LayerSection) -> Option<(Vec<DVec2>, f64)> {
        let closed = layer_section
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

    fn fit(&self, layer_section: &LayerSection) -> Option<FittedCircle> {
        let longest = layer_section
            .outlines
            .iter()
            .map(|line| path_length(line))
            .fold(0.0, f64::max);
        let is_ring =
            |line: &&Vec<DVec3>| layer_section.area.is_none() || path_length(line) == longest;
        let legs = layer_section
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
            Circle::fit(&points).filter(|circle| circle.radius < layer_section.perimeter)?;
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

    fn assess(&mut self, mut layer_sections: Vec<LayerSection>, design: &Design) {
        for layer_section in &mut layer_sections {
            layer_section.area = self.ring(layer_section).map(|ring| ring.1);
            layer_section.circle = self.fit(layer_section);
        }
        let centre = design.centre.or_else(|| {
            layer_sections
                .iter()
                .find_map(|layer_section| Some(layer_section.circle?.centre))
        });
        self.design_circle = design.radius.zip(centre).map(|(radius, centre)| Circle {
            centre: self.flat(centre),
            radius,
        });
        let design_ring = layer_sections
            .iter()
            .filter(|layer_section| layer_section.is_design)
            .find_map(|layer_section| self.ring(layer_section));
        for layer_section in layer_sections
            .iter_mut()
            .filter(|layer_section| !layer_section.is_design)
        {
            let Some((ring, area)) = self.ring(layer_section) else {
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
            layer_section.overbreak = Some((area - shared).max(0.0));
            layer_section.underbreak = Some((designed - shared).max(0.0));
        }
        self.layer_sections = layer_sections;
    }

    /// The trace whose values stand for the section: the one with the largest area, or else the
    /// longest.
    pub fn principal(&self) -> Option<&LayerSection> {
        let size = |layer_section: &LayerSection| {
            (layer_section.area.unwrap_or(0.0), layer_section.perimeter)
        };
        self.layer_sections
            .iter()
            .filter(|layer_section| !layer_section.is_design)
            .reduce(|a, b| if size(b) > size(a) { b } else { a })
    }

    pub fn circle_points(&self, circle: Circle) -> Vec<DVec3> {
        (0..=CIRCLE_STEPS)
            .map(|step| {
                self.world(
                    circle.centre
                        + DVec2::from_angle(
                            f64::from(step) / f64::from(CIRCLE_STEPS) * std::f64::consts::TAU,
                        ) * circle.radius,
                )
            })
            .collect()
    }
}
