//! One way in to every measurement, for the window and the command line alike.

mod attitude;
mod change;
mod cut;
mod distance;
mod footprint;
mod profile;
mod section;
mod series;

use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use self::change::change;
use self::distance::distance;
use self::profile::profile;
use self::section::section;
use super::drape::Drape;
use crate::base::error::{Result, fail};
use crate::base::progress::Progress;
use crate::base::units::{self, counted, degrees, metres, vector};
use crate::stream::LayerSet;

pub use change::{Comparison, Histogram};
pub use cut::Section;
pub use profile::Sample;

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    strum::Display,
)]
#[serde(rename_all = "lowercase")]
pub enum MeasureKind {
    /// The position of one point
    Point,
    /// Length, slope and bearing along two or more points, straight and over the surface
    #[default]
    Distance,
    /// Heights along two or more points
    Profile,
    /// The area within three or more points, flat and on the surface
    Area,
    /// The volume above and below the plane through a polygon's corners
    Volume,
    /// Dip and strike of the plane through three or more points
    Plane,
    /// From a bed's plane to the last point: the plane through the points before it, or one point and a given dip
    Thickness,
    /// The angle at the second of three points
    Angle,
    /// A cut: square to a tunnel at one point, upright between two, through three, or by a given plane
    Section,
    /// The signed distance from one layer or epoch to another
    Change,
}

impl MeasureKind {
    pub fn is_polygon(self) -> bool {
        matches!(self, Self::Area | Self::Volume)
    }
}

/// What some kinds take beside their points. Scene files store it under these names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct MeasureOptions {
    /// Lines are laid on the terrain as seen from this eye, and not along up.
    pub drape_from: Option<DVec3>,
    pub samples: Option<usize>,
    pub dip: Option<f64>,
    pub dip_direction: Option<f64>,
    pub plane: Option<[f64; 4]>,
    pub station: Option<f64>,
    pub interval: Option<f64>,
    pub radius: Option<f64>,
    pub centre: Option<DVec3>,
    pub design: Option<String>,
    pub base: Option<String>,
    pub other: Option<String>,
    pub max_distance: Option<f64>,
}

/// All that a result depends on, beside the terrain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MeasureRequest {
    pub kind: MeasureKind,
    pub points: Vec<DVec3>,
    pub options: MeasureOptions,
}

impl MeasureRequest {
    /// The least and the greatest number of points.
    pub fn point_counts(&self) -> [usize; 2] {
        let options = &self.options;
        match self.kind {
            MeasureKind::Point => [1, 1],
            MeasureKind::Distance | MeasureKind::Profile => [2, usize::MAX],
            MeasureKind::Area | MeasureKind::Volume | MeasureKind::Plane => [3, usize::MAX],
            MeasureKind::Thickness if options.dip.is_some() => [2, 2],
            MeasureKind::Thickness => [4, usize::MAX],
            MeasureKind::Angle => [3, 3],
            MeasureKind::Section if options.plane.is_some() || options.station.is_some() => [0, 0],
            MeasureKind::Section if options.interval.is_some() => [0, 2],
            MeasureKind::Section => [1, 3],
            MeasureKind::Change => [0, 0],
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct MeasureResult {
    /// An object, with every digit.
    pub json: Value,
    /// Label and value, for people.
    pub rows: Vec<(String, String)>,
    /// The one value that labels the measurement in the scene.
    pub headline: String,
    /// Lines to draw beside the straight ones between the points.
    pub lines: Vec<Vec<DVec3>>,
    /// The rim of a fitted plane.
    pub disc: Vec<DVec3>,
    pub chart: Option<Chart>,
    /// What a reader must know before using the values, such as that the data has a hole.
    pub warning: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Chart {
    /// Every bend of the line, in one run between each two holes.
    Profile(Vec<Vec<Sample>>),
    Sections(Vec<Section>),
    Histogram(Histogram),
}

impl MeasureResult {
    pub fn new(values: impl Serialize, headline: String, rows: Vec<(&str, String)>) -> Self {
        let rows = rows
            .into_iter()
            .map(|(label, value)| (label.to_owned(), value))
            .collect();
        Self {
            json: json!(values),
            rows,
            headline,
            ..Self::default()
        }
    }

    /// Adds the share of the line or polygon that has terrain, and says so if that is not all of it.
    pub fn covering(mut self, covered: f64, whole: &str) -> Self {
        self.json["covered"] = json!(covered);
        if covered < 1.0 {
            self.rows
                .push(("covered".to_owned(), units::percent(covered)));
            let hole = format!(
                "the data has a hole: only {} of the {whole} is covered",
                units::percent(covered)
            );
            return self.with_warning(Some(&hole));
        }
        self
    }

    /// Adds to what a reader must know.
    pub fn with_warning(self, more: Option<&str>) -> Self {
        let all: Vec<&str> = self.warning.as_deref().into_iter().chain(more).collect();
        Self {
            warning: (!all.is_empty()).then(|| all.join("; ")),
            ..self
        }
    }
}

pub fn measure(
    layer_set: &LayerSet,
    request: &MeasureRequest,
    progress: &Progress,
) -> Result<MeasureResult> {
    let (
        MeasureRequest {
            kind,
            points,
            options,
        },
        layer_set,
    ) = (
        request,
        &LayerSet {
            cutaway: false,
            ..layer_set.clone()
        },
    );
    let ([least, most], given) = (request.point_counts(), points.len());
    if !(least..=most).contains(&given) {
        let bound = if least == most {
            "exactly"
        } else if given < least {
            "at least"
        } else {
            "at most"
        };
        let otherwise = match kind {
            MeasureKind::Thickness if options.dip.is_none() => {
                ", or two with --dip and --dip-direction"
            }
            MeasureKind::Section if given == 0 => ", or --plane, --station or --interval",
            _ => "",
        };
        fail!(
            InvalidRequest,
            "{} needs {bound} {}{otherwise}, but has {given}",
            kind.to_string().to_lowercase(),
            counted(given.clamp(least, most), "point")
        );
    }
    let drape = options.drape_from.map_or(Drape::Up, Drape::From);
    let mut result = match kind {
        MeasureKind::Point => point(layer_set, points[0]),
        MeasureKind::Distance => distance(layer_set, points, drape, progress)?.result(),
        MeasureKind::Profile => profile(layer_set, points, drape, options.samples, progress)?,
        MeasureKind::Area => footprint::area(layer_set, points, progress)?,
        MeasureKind::Volume => footprint::volume(layer_set, points, progress)?,
        MeasureKind::Plane => attitude::plane(&layer_set.frame(), points)?,
        MeasureKind::Thickness => attitude::thickness(&layer_set.frame(), points, options)?,
        MeasureKind::Angle => angle([points[0], points[1], points[2]])?,
        MeasureKind::Section => section(layer_set, points, options, progress)?,
        MeasureKind::Change => change(layer_set, options, progress)?,
    };
    (result.json["kind"], result.json["points"]) = (json!(kind), json!(points));
    Ok(result)
}

fn point(layer_set: &LayerSet, position: DVec3) -> MeasureResult {
    let (geodetic, height) = (
        layer_set.frame().geodetic(position),
        layer_set.frame().height(position),
    );
    let mut rows = vec![
        ("position", format!("{} m", vector(position))),
        ("height", metres(height)),
    ];
    rows.extend(geodetic.map(|place| ("place", units::place(place))));
    MeasureResult::new(
        json!({ "position": position, "height": height, "geodetic": geodetic }),
        String::new(),
        rows,
    )
}

fn angle([first, corner, last]: [DVec3; 3]) -> Result<MeasureResult> {
    if first == corner || last == corner {
        fail!(
            InvalidRequest,
            "point {} is at the corner, so there is no angle",
            if first == corner { 1 } else { 3 }
        );
    }
    let (a, b) = (first - corner, last - corner);
    let angle = a.cross(b).length().atan2(a.dot(b)).to_degrees();
    let radius = a.length().min(b.length()) * 0.3;
    let arc = (0..=24)
        .map(|step| corner + a.normalize().slerp(b.normalize(), f64::from(step) / 24.0) * radius)
        .collect();
    let rows = vec![
        ("angle", degrees(angle)),
        ("first leg", metres(a.length())),
        ("second leg", metres(b.length())),
    ];
    let values =
        json!({ "angle_degrees": angle, "first_leg": a.length(), "second_leg": b.length() });
    Ok(MeasureResult {
        lines: vec![arc],
        ..MeasureResult::new(values, degrees(angle), rows)
    })
}
