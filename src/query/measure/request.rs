//! What a measurement is asked for. Scene files store requests and never results, so that a value
//! always follows from the terrain as it is now.

use std::path::PathBuf;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::base::error::{Result, fail};
use crate::base::limits::COORDINATE;
use crate::base::units::counted;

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
    /// Overbreak and underbreak against the design, all along the tunnel or between two points
    Deviation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ChangeMethod {
    /// From each point of the other layer to the nearest of the base
    Nearest,
    /// Along the base's normal, between the means of both in a cylinder, with a level of detection
    M3c2,
}

impl MeasureKind {
    /// As the window names it.
    pub fn title(self) -> &'static str {
        match self {
            Self::Point => "Point",
            Self::Distance => "Distance",
            Self::Profile => "Profile",
            Self::Area => "Area",
            Self::Volume => "Volume",
            Self::Plane => "Dip and strike",
            Self::Thickness => "Thickness",
            Self::Angle => "Angle",
            Self::Section => "Section",
            Self::Change => "Comparison",
            Self::Deviation => "Deviation",
        }
    }

    /// Whether its points are drawn with lines between them.
    pub fn joins_its_points(self) -> bool {
        !matches!(
            self,
            Self::Plane | Self::Thickness | Self::Section | Self::Deviation
        )
    }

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
    pub slab: Option<f64>,
    pub method: Option<ChangeMethod>,
    pub normal_radius: Option<f64>,
    pub cylinder_radius: Option<f64>,
    /// The file of M3C2's core points.
    pub core: Option<PathBuf>,
    pub towards: Option<DVec3>,
    pub registration_error: Option<f64>,
}

impl MeasureOptions {
    pub fn is_m3c2(&self) -> bool {
        self.method == Some(ChangeMethod::M3c2)
    }

    /// A scene file's options have passed no flag's parser.
    pub(super) fn check(&self) -> Result<()> {
        let lengths = [
            ("slab", self.slab),
            ("normal-radius", self.normal_radius),
            ("cylinder-radius", self.cylinder_radius),
            ("max-distance", self.max_distance.filter(|_| self.is_m3c2())),
            (
                "registration-error",
                self.registration_error.filter(|&error| error != 0.0),
            ),
        ];
        let is_sane = |length: f64| length > 0.0 && length <= COORDINATE;
        if let Some((name, _)) = lengths
            .iter()
            .find(|(_, length)| !length.is_none_or(is_sane))
        {
            fail!(InvalidRequest, "{name} must be a length greater than 0");
        }
        let for_m3c2 = [
            self.normal_radius,
            self.cylinder_radius,
            self.registration_error,
        ];
        let has_any =
            for_m3c2.iter().any(Option::is_some) || self.core.is_some() || self.towards.is_some();
        if has_any && !self.is_m3c2() {
            fail!(
                InvalidRequest,
                "the radii, --core, --towards and --registration-error need --method m3c2"
            );
        }
        Ok(())
    }
}

/// All that a result depends on, beside the terrain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MeasureRequest {
    pub kind: MeasureKind,
    pub points: Vec<DVec3>,
    pub options: MeasureOptions,
}

impl MeasureRequest {
    pub fn title(&self) -> &'static str {
        match self.kind {
            MeasureKind::Section if self.options.interval.is_some() => "Series",
            MeasureKind::Section if self.points.len() == 2 => "Upright cut",
            kind => kind.title(),
        }
    }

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
            MeasureKind::Deviation => [0, 2],
        }
    }

    pub fn has_room_for_a_point(&self) -> bool {
        self.points.len() < self.point_counts()[1]
    }

    pub(super) fn check_point_count(&self) -> Result<()> {
        let [least, most] = self.point_counts();
        let given = self.points.len();
        if (least..=most).contains(&given) {
            return Ok(());
        }
        let bound = if least == most {
            "exactly"
        } else if given < least {
            "at least"
        } else {
            "at most"
        };
        let alternative = match self.kind {
            MeasureKind::Thickness if self.options.dip.is_none() => {
                ", or two with --dip and --dip-direction"
            }
            MeasureKind::Section if given == 0 => ", or --plane, --station or --interval",
            _ => "",
        };
        let kind = self.kind.to_string().to_lowercase();
        let needed = counted(given.clamp(least, most), "point");
        fail!(
            InvalidRequest,
            "{kind} needs {bound} {needed}{alternative}, but has {given}"
        )
    }
}
