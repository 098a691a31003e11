//! One way in to every measurement, for the window and the command line alike.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::change::{Histogram, change};
use super::distance::distance;
use super::drape::Drape;
use super::profile::{Sample, profile};
use super::section::{Section, section};
use super::{attitude, footprint};
use crate::error::{Result, counted, fail};
use crate::progress::Progress;
use crate::stream::Shown;
use crate::units::{self, degrees, metres, vector};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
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

impl Kind {
    pub fn title(self) -> String {
        format!("{self:?}")
    }

    pub fn is_polygon(self) -> bool {
        matches!(self, Self::Area | Self::Volume)
    }
}

/// What some kinds take beside their points. Scene files store it under these names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Options {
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
pub struct Request {
    pub kind: Kind,
    pub points: Vec<DVec3>,
    pub options: Options,
}

impl Request {
    /// The least and the greatest number of points.
    pub fn point_counts(&self) -> [usize; 2] {
        let options = &self.options;
        match self.kind {
            Kind::Point => [1, 1],
            Kind::Distance | Kind::Profile => [2, usize::MAX],
            Kind::Area | Kind::Volume | Kind::Plane => [3, usize::MAX],
            Kind::Thickness if options.dip.is_some() => [2, 2],
            Kind::Thickness => [4, usize::MAX],
            Kind::Angle => [3, 3],
            Kind::Section if options.plane.is_some() || options.station.is_some() => [0, 0],
            Kind::Section if options.interval.is_some() => [0, 2],
            Kind::Section => [1, 3],
            Kind::Change => [0, 0],
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Finding {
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
    pub caveat: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Chart {
    /// Every bend of the line, in one run between each two holes.
    Profile(Vec<Vec<Sample>>),
    Sections(Vec<Section>),
    Histogram(Histogram),
}

impl Finding {
    pub(super) fn new(values: impl Serialize, headline: String, rows: Vec<(&str, String)>) -> Self {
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
    pub(super) fn covering(mut self, covered: f64, whole: &str) -> Self {
        self.json["covered"] = json!(covered);
        if covered < 1.0 {
            self.rows
                .push(("covered".to_owned(), units::percent(covered)));
            let hole = format!(
                "the data has a hole: only {} of the {whole} is covered",
                units::percent(covered)
            );
            return self.with_caveat(Some(&hole));
        }
        self
    }

    /// Adds to what a reader must know.
    pub(super) fn with_caveat(self, more: Option<&str>) -> Self {
        let all: Vec<&str> = self.caveat.as_deref().into_iter().chain(more).collect();
        Self {
            caveat: (!all.is_empty()).then(|| all.join("; ")),
            ..self
        }
    }
}

pub fn measure(shown: &Shown, request: &Request, progress: &Progress) -> Result<Finding> {
    let (
        Request {
            kind,
            points,
            options,
        },
        shown,
    ) = (
        request,
        &Shown {
            cutaway: false,
            ..shown.clone()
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
            Kind::Thickness if options.dip.is_none() => ", or two with --dip and --dip-direction",
            Kind::Section if given == 0 => ", or --plane, --station or --interval",
            _ => "",
        };
        fail!(
            "{} needs {bound} {}{otherwise}, but has {given}",
            kind.title().to_lowercase(),
            counted(given.clamp(least, most), "point")
        );
    }
    let drape = options.drape_from.map_or(Drape::Up, Drape::From);
    let mut finding = match kind {
        Kind::Point => point(shown, points[0]),
        Kind::Distance => distance(shown, points, drape, progress)?.finding(),
        Kind::Profile => profile(shown, points, drape, options.samples, progress)?,
        Kind::Area => footprint::area(shown, points, progress)?,
        Kind::Volume => footprint::volume(shown, points, progress)?,
        Kind::Plane => attitude::plane(&shown.frame(), points)?,
        Kind::Thickness => attitude::thickness(&shown.frame(), points, options)?,
        Kind::Angle => angle([points[0], points[1], points[2]])?,
        Kind::Section => section(shown, points, options, progress)?,
        Kind::Change => change(shown, options, progress)?,
    };
    (finding.json["kind"], finding.json["points"]) = (json!(kind), json!(points));
    Ok(finding)
}

fn point(shown: &Shown, position: DVec3) -> Finding {
    let (geodetic, height) = (
        shown.frame().geodetic(position),
        shown.frame().height(position),
    );
    let mut rows = vec![
        ("position", format!("{} m", vector(position))),
        ("height", metres(height)),
    ];
    rows.extend(geodetic.map(|place| ("place", units::place(place))));
    Finding::new(
        json!({ "position": position, "height": height, "geodetic": geodetic }),
        String::new(),
        rows,
    )
}

fn angle([first, corner, last]: [DVec3; 3]) -> Result<Finding> {
    if first == corner || last == corner {
        fail!(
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
    Ok(Finding {
        lines: vec![arc],
        ..Finding::new(values, degrees(angle), rows)
    })
}
