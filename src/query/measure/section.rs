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
use crate::geometry::Plane;
use crate::query::axis::Axis;
use crate::stream::LayerSet;

/// A cut square to the axis takes the walls within this many radii of it.
const REGION_RADII: f64 = 2.5;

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
    let design = Design {
        layers,
        radius: options.radius,
        centre: options.centre,
    };
    let by_plane = |plane: Plane| SectionPlane {
        plane,
        region: Vec::new(),
        on_axis: None,
    };
    let mut doubt: Option<&str> = None;
    let section_plane = match (options.plane, options.interval, options.station, points) {
        (Some(numbers), ..) => by_plane(
            Plane::from_coefficients(numbers)
                .ok_or_else(|| Error::new(ErrorKind::InvalidRequest, "the plane has no normal"))?,
        ),
        (_, Some(interval), ..) => return series(layer_set, points, interval, &design, progress),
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
            doubt = fitted.doubt;
            by_plane(fitted.plane())
        }
    };
    Ok(single(
        Section::new(layer_set, &section_plane, &design, progress)?,
        &section_plane.plane,
    )
    .with_warning(doubt))
}

/// Near the axis only, since a plane may meet a winding tunnel again.
pub fn square_to(axis: &Axis, station: f64) -> SectionPlane {
    let centre = axis.point(station);
    let normal = axis.direction(station);
    let (a, b) = normal.any_orthonormal_pair();
    let region = [a, -a, b, -b]
        .map(|way| Plane::through(centre - way * REGION_RADII * axis.radius, way))
        .into();
    SectionPlane {
        plane: Plane::through(centre, normal),
        region,
        on_axis: Some((station, centre)),
    }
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

fn single(section: Section, plane: &Plane) -> MeasureResult {
    let warning = section
        .principal()
        .is_none()
        .then_some("the plane meets no terrain");
    let outlines = lines(std::slice::from_ref(&section));
    let single = SingleSection {
        values: SectionValues::of(&section),
        plane: plane.normal.extend(plane.offset) + 0.0,
        outlines: outlines.clone(),
        section,
    };
    MeasureResult::new(MeasureValues::Section(single.into()))
        .with_lines(outlines)
        .with_warning(warning)
}
