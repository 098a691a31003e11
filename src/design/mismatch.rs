//! Telling a user why a design lies nowhere near the data. Nothing is reprojected, so a mix-up of
//! axes, units or systems would otherwise give numbers that mean nothing.

use glam::{DVec3, Vec3Swizzles};

use super::{Alignment, DesignProfile, TunnelDesign};
use crate::base::units::{fixed, grouped};
use crate::geometry::Aabb;

/// No tunnel's wall lies further from its axis.
const NEAR_METRES: f64 = 50.0;
const MOST_PROFILE_METRES: f64 = 200.0;
const FOOT_METRES: f64 = 0.3048;
/// What the data's numbers must be multiplied by to lie on the design, and why.
const SCALES: [(f64, &str); 4] = [
    (
        FOOT_METRES,
        "the units differ: the data's numbers seem to be feet that were read as metres",
    ),
    (
        1.0 / FOOT_METRES,
        "the units differ: the alignment's numbers seem to be feet that were read as metres",
    ),
    (
        1e-3,
        "the units differ: the data's numbers seem to be millimetres",
    ),
    (
        1e3,
        "the units differ: the alignment's numbers seem to be millimetres",
    ),
];
const SWAPPED: &str = "northing and easting are probably swapped in one of them";

fn in_words(metres: f64) -> String {
    const MOST_PLAIN_METRES: f64 = 10_000.0;
    match metres < MOST_PLAIN_METRES {
        true => format!("{} m", grouped(metres.round() as usize)),
        false => format!("{} km", grouped((metres / 1000.0).round() as usize)),
    }
}

/// How far the axis stays from a box: in plan, and in height where it comes near in plan.
fn separation(alignment: &Alignment, bounds: &Aabb) -> [f64; 2] {
    let mut least = [f64::INFINITY; 2];
    for running in alignment.plan.joints() {
        let point = alignment.position(running, glam::DVec2::ZERO);
        let way = point - point.clamp(bounds.min, bounds.max);
        least[0] = least[0].min(way.truncate().length());
        if way.truncate().length() <= NEAR_METRES {
            least[1] = least[1].min(way.z.abs());
        }
    }
    least
}

fn cause_in_plan(alignment: &Alignment, data: &Aabb) -> String {
    let fits = |change: &dyn Fn(DVec3) -> DVec3| {
        let moved = Aabb::around([data.min, data.max].map(change));
        separation(alignment, &moved)[0] <= NEAR_METRES
    };
    if fits(&|point| point.yxz()) {
        return SWAPPED.to_owned();
    }
    for (scale, cause) in SCALES {
        if fits(&|point| point * scale) {
            return cause.to_owned();
        } else if fits(&|point| point.yxz() * scale) {
            return format!("{cause}, and {SWAPPED}");
        }
    }
    let start = alignment.position(alignment.range()[0], glam::DVec2::ZERO);
    let [start, centre] =
        [start, data.centre()].map(|point| format!("{}, {}", fixed(point.x, 0), fixed(point.y, 0)));
    format!(
        "they are probably in different coordinate systems, or of different places: it starts at {start}, and the data lies round {centre}"
    )
}

fn mismatch_of_alignment(alignment: &Alignment, data: &Aabb) -> Option<String> {
    let [in_plan, in_height] = separation(alignment, data);
    let (distance, cause) = if in_plan > NEAR_METRES {
        (in_words(in_plan), cause_in_plan(alignment, data))
    } else if in_height > NEAR_METRES {
        let cause = match alignment.vertical.has_heights() {
            true => "the heights probably differ in unit or in datum",
            false => "it has no heights (no ProfAlign), so it is taken to lie at 0",
        };
        (
            format!("{} in height", in_words(in_height)),
            cause.to_owned(),
        )
    } else {
        return None;
    };
    let file = &alignment.source.location;
    Some(format!(
        "{file}: the alignment is {distance} away from the data; {cause}"
    ))
}

fn mismatch_of_profile(profile: &DesignProfile) -> Option<String> {
    let file = &profile.source.location;
    let size = 2.0 * profile.radius();
    let from_axis = profile.centre().length();
    if size > MOST_PROFILE_METRES {
        Some(format!(
            "{file}: the profile is {} across; the units differ: it is probably drawn in millimetres or centimetres, and does not say so",
            in_words(size)
        ))
    } else if from_axis > NEAR_METRES + profile.radius() {
        Some(format!(
            "{file}: the profile is {} away from the axis; the axis must lie at the drawing's origin",
            in_words(from_axis)
        ))
    } else {
        None
    }
}

impl TunnelDesign {
    /// How far the design is from data within this box, and the likely cause. `None` if it is near.
    pub fn mismatch(&self, data: &Aabb) -> Option<String> {
        let with_data = self.alignment.as_ref().filter(|_| !data.is_empty());
        let of_alignment = with_data.and_then(|alignment| mismatch_of_alignment(alignment, data));
        of_alignment.or_else(|| mismatch_of_profile(self.profile.as_ref()?))
    }
}
