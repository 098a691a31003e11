//! One way in to every measurement, for the window and the command line alike.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::distance::distance;
use super::drape::Drape;
use crate::error::{Result, fail};
use crate::progress::Progress;
use crate::stream::Shown;
use crate::units::{self, metres, vector};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// The position of one point
    Point,
    /// Length, slope and bearing along two or more points, straight and over the surface
    #[default]
    Distance,
}

impl Kind {
    pub fn title(self) -> String {
        format!("{self:?}")
    }

    /// The least and the greatest number of points.
    pub fn point_counts(self) -> [usize; 2] {
        match self {
            Self::Point => [1, 1],
            Self::Distance => [2, usize::MAX],
        }
    }
}

/// All that a result depends on, beside the terrain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub kind: Kind,
    pub points: Vec<DVec3>,
    pub drape: Drape,
}

pub type Rows = Vec<(String, String)>;

#[derive(Clone, Debug, Default)]
pub struct Finding {
    /// An object, with every digit.
    pub json: Value,
    /// Label and value, for people.
    pub rows: Rows,
    /// The one value that labels the measurement in the scene.
    pub headline: String,
    /// Lines to draw beside the straight ones between the points.
    pub lines: Vec<Vec<DVec3>>,
}

impl Finding {
    pub(super) fn new(values: impl Serialize, headline: String, rows: Vec<(&str, String)>) -> Self {
        let rows = rows.into_iter().map(|(label, value)| (label.to_owned(), value)).collect();
        Self { json: json!(values), rows, headline, ..Self::default() }
    }
}

pub fn measure(shown: &Shown, request: &Request, progress: &Progress) -> Result<Finding> {
    let Request { kind, points, .. } = request;
    let ([least, most], given) = (kind.point_counts(), points.len());
    if !(least..=most).contains(&given) {
        let bound = if least == most {
            "exactly"
        } else if given < least {
            "at least"
        } else {
            "at most"
        };
        let count = crate::error::counted(given.clamp(least, most), "point");
        fail!("{} needs {bound} {count}, not {given}", kind.title().to_lowercase());
    }
    let mut finding = match kind {
        Kind::Point => point(shown, points[0]),
        Kind::Distance => distance(shown, points, request.drape, progress)?.finding(),
    };
    (finding.json["kind"], finding.json["points"]) = (json!(kind), json!(points));
    Ok(finding)
}

fn point(shown: &Shown, position: DVec3) -> Finding {
    let (geodetic, height) = (shown.frame().geodetic(position), shown.frame().height(position));
    let mut rows = vec![("position", format!("{} m", vector(position))), ("height", metres(height))];
    rows.extend(geodetic.map(|place| ("place", units::place(place))));
    Finding::new(json!({ "position": position, "height": height, "geodetic": geodetic }), String::new(), rows)
}
