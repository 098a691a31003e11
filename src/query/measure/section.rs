//! Where to cut, and what to say of one section.

use glam::DVec3;
use serde::Serialize;

use super::attitude::FittedPlane;
use super::cut::{Design, FittedCircle, LayerSection, Section, SectionPlane};
use super::request::MeasureOptions;
use super::result::{MeasureResult, MeasureValues};
use super::series::series;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::progress::Progress;
use crate::base::units::metres;
use crate::design::{Alignment, TunnelDesign};
use crate::geometry::Plane;
use crate::query::axis::Axis;
use crate::query::cloud::usual_slab;
use crate::stream::LayerSet;

/// A cut square to the axis takes the walls within this many radii of it.
pub const REGION_RADII: f64 = 2.5;

pub fn section(
    layer_set: &LayerSet,
    points: &[DVec3],
    options: &MeasureOptions,
    progress: &Progress,
) -> Result<MeasureResult> {
    if options
        .radius
        .is_some_and(|radius| radius <= 0.0 || options.design.is_some())
    {
        fail!(
            InvalidRequest,
            "the design is either a radius greater than 0 or a layer"
        );
    }
    let layers = options
        .design
        .as_deref()
        .map(|name| layer_set.named(name))
        .transpose()?
        .unwrap_or_default();
    let mut design = Design {
        layers,
        radius: options.radius,
        centre: options.centre,
        ..Design::default()
    };
    let is_on_axis = options.plane.is_none()
        && (options.interval.or(options.station).is_some() || points.len() == 1);
    let alignment = layer_set.design.alignment.as_ref().filter(|_| is_on_axis);
    let takes_profile = is_on_axis && options.design.is_none() && options.radius.is_none();
    if takes_profile && layer_set.design.profile.is_some() {
        design.profile = Some(
            layer_set
                .design
                .whole("a section against a profile")?
                .1
                .clone(),
        );
    }
    if alignment.is_some() {
        layer_set.require_design_nearby()?;
    }
    let by_plane = |plane: Plane| SectionPlane {
        plane,
        region: Vec::new(),
        on_axis: None,
    };
    let mut doubt: Option<String> = None;
    let section_plane = match (options.plane, options.interval, options.station, points) {
        (Some(numbers), ..) => by_plane(
            Plane::from_coefficients(numbers)
                .ok_or_else(|| Error::new(ErrorKind::InvalidRequest, "the plane has no normal"))?,
        ),
        (_, Some(interval), ..) => return series(layer_set, points, interval, &design, progress),
        (_, _, Some(station), _) if let Some(alignment) = alignment => {
            doubt = alignment.stationing.ambiguity(station);
            across_alignment(
                &layer_set.design,
                alignment,
                alignment.running(station)?,
                station,
            )
        }
        (.., &[point]) if let Some(alignment) = alignment => {
            let running = alignment.nearest_running(point);
            across_alignment(
                &layer_set.design,
                alignment,
                running,
                alignment.stationing.station(running),
            )
        }
        (_, _, Some(station), _) => {
            let axis = Axis::of(layer_set, progress)?;
            if !(0.0..=axis.length()).contains(&station) {
                fail!(
                    InvalidRequest,
                    "station {station} is not in the tunnel, which runs from 0 to {}",
                    metres(axis.length())
                );
            }
            square_to(&axis, station)
        }
        (.., &[point]) => {
            let axis = Axis::of(layer_set, progress)
                .map_err(|cause| cause.and("two points give an upright cut"))?;
            square_to(&axis, axis.station_of(point))
        }
        (.., &[from, to]) => {
            let up = layer_set.frame().up(from.midpoint(to));
            let Some(along) = (to - from).reject_from_normalized(up).try_normalize() else {
                fail!(InvalidRequest, "the two points lie one above the other")
            };
            let near_side = layer_set
                .frame()
                .body()
                .map(|_| Plane::through(DVec3::ZERO, up));
            let region = [Plane::through(from, along), Plane::through(to, -along)]
                .into_iter()
                .chain(near_side)
                .collect();
            SectionPlane {
                region,
                ..by_plane(Plane::through(from, up.cross(along)))
            }
        }
        _ => {
            let fitted = FittedPlane::new(&layer_set.frame(), points)?;
            doubt = fitted.doubt.map(str::to_owned);
            by_plane(fitted.plane())
        }
    };
    Ok(single(
        Section::new(layer_set, &section_plane, &design, progress)?,
        &section_plane.plane,
        &design,
    )
    .with_warning(doubt.as_deref()))
}

/// Near the axis only, since a plane may meet a winding tunnel again.
pub fn square_to(axis: &Axis, station: f64) -> SectionPlane {
    let centre = axis.point(station);
    let normal = axis.direction(station);
    SectionPlane {
        plane: Plane::through(centre, normal),
        region: square_round(centre, normal, REGION_RADII * axis.radius),
        on_axis: Some((station, centre)),
    }
}

fn square_round(centre: DVec3, normal: DVec3, reach: f64) -> Vec<Plane> {
    let (a, b) = normal.any_orthonormal_pair();
    [a, -a, b, -b]
        .map(|way| Plane::through(centre - way * reach, way))
        .into()
}

/// Upright, and likewise near the axis only.
pub fn across_alignment(
    design: &TunnelDesign,
    alignment: &Alignment,
    running: f64,
    station: f64,
) -> SectionPlane {
    let on_axis = alignment.position(running, glam::DVec2::ZERO);
    let normal = alignment.direction(running);
    let (middle, radius) = design.middle_and_radius();
    SectionPlane {
        plane: Plane::through(on_axis, normal),
        region: square_round(
            alignment.position(running, middle),
            normal,
            REGION_RADII * radius,
        ),
        on_axis: Some((station, on_axis)),
    }
}

/// Gives the cuts of a series one thickness of slab: the greatest that a few of them would choose.
pub fn with_common_slab(
    layer_set: &LayerSet,
    planes: &[SectionPlane],
    progress: &Progress,
) -> Result<LayerSet> {
    const TRIED_CUTS: usize = 5;
    let [clouds, _] = layer_set.clouds_and_meshes();
    let mut slab = layer_set.slab;
    if slab.is_none() && !clouds.layers.is_empty() {
        for some in planes.chunks(planes.len() / TRIED_CUTS + 1) {
            let SectionPlane { plane, region, .. } = &some[some.len() / 2];
            slab = usual_slab(&clouds, plane, region, progress)?
                .into_iter()
                .chain(slab)
                .reduce(f64::max);
        }
    }
    Ok(LayerSet {
        slab,
        ..layer_set.clone()
    })
}

/// The values of one cut, which are those of its principal outline.
#[derive(Clone, Debug, Serialize)]
pub struct SectionValues {
    pub station: Option<f64>,
    /// Of all outlines but the design's.
    pub perimeter: f64,
    pub area: Option<f64>,
    pub overbreak: Option<f64>,
    pub underbreak: Option<f64>,
    pub circle: Option<FittedCircle>,
    pub layers: Vec<LayerSection>,
    /// On a cloud, the slab's thickness and its points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slab: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
}

impl SectionValues {
    pub(super) fn of(section: &Section) -> Self {
        let principal = section.principal().cloned().unwrap_or_default();
        let surveyed = section
            .layer_sections
            .iter()
            .filter(|layer| !layer.is_design);
        Self {
            station: section.station,
            perimeter: surveyed.fold(0.0, |sum, layer| sum + layer.perimeter),
            area: principal.area,
            overbreak: principal.overbreak,
            underbreak: principal.underbreak,
            circle: principal.circle,
            layers: section.layer_sections.clone(),
            slab: section.slab.map(|slab| slab.thickness),
            count: section.slab.map(|slab| slab.count),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct SingleSection {
    #[serde(flatten)]
    pub values: SectionValues,
    /// The a, b, c and d of a·x + b·y + c·z + d = 0.
    pub plane: glam::DVec4,
    pub outlines: Vec<Vec<DVec3>>,
    #[serde(skip)]
    pub section: Section,
}

pub fn lines(sections: &[Section]) -> Vec<Vec<DVec3>> {
    sections
        .iter()
        .flat_map(|section| &section.layer_sections)
        .flat_map(|layer_section| layer_section.outlines.clone())
        .collect()
}

fn single(section: Section, plane: &Plane, design: &Design) -> MeasureResult {
    let warning = match (section.principal(), section.slab) {
        (None, Some(slab)) if slab.count > 0 => Some("the slab has too few points for an outline"),
        (None, _) => Some("the plane meets no terrain"),
        (Some(_), slab) => slab.and_then(|slab| slab.doubt()),
    };
    let drawn = lines(std::slice::from_ref(&section));
    // The profile is drawn, but is no part of what the plane meets.
    let outlines = drawn[..drawn.len() - usize::from(design.profile.is_some())].to_vec();
    let single = SingleSection {
        values: SectionValues::of(&section),
        plane: plane.normal.extend(plane.offset) + 0.0,
        outlines,
        section,
    };
    MeasureResult::new(MeasureValues::Section(single.into()))
        .with_lines(drawn)
        .with_warning(warning)
}
