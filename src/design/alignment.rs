//! The design axis in space, and the way between world coordinates and station, offset and height.

use std::fmt;

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::plan::Foot;
use super::{DesignSource, Plan, Stationing, VerticalAlignment};
use crate::base::error::{Context, Result};
use crate::geometry::Aabb;

/// A point that was meant to lie in the plane of an end may miss it by this.
const END_SLACK_METRES: f64 = 1e-4;
/// With more pieces to choose from, the tree is quicker than trying each.
const MOST_LISTED_PIECES: usize = 24;

pub struct Alignment {
    pub source: DesignSource,
    pub plan: Plan,
    pub vertical: VerticalAlignment,
    pub stationing: Stationing,
}

/// A point by the alignment, as people give and read it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Chainage {
    pub station: f64,
    pub offset: f64,
    pub height: f64,
}

impl fmt::Display for Chainage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{},{},{}", self.station, self.offset, self.height)
    }
}

/// The same, by the running station.
#[derive(Clone, Copy, Debug)]
pub struct AxisPlace {
    pub running: f64,
    /// The offset and the height.
    pub place: DVec2,
}

impl Alignment {
    /// The running stations of its ends.
    pub fn range(&self) -> [f64; 2] {
        self.plan.range
    }

    pub fn position(&self, running: f64, place: DVec2) -> DVec3 {
        let (point, direction) = self.plan.pose(running);
        (point - direction.perp() * place.x).extend(self.vertical.height(running) + place.y)
    }

    /// Level, and so the normal of the cross-section.
    pub fn direction(&self, running: f64) -> DVec3 {
        self.plan.pose(running).1.extend(0.0)
    }

    pub fn running(&self, station: f64) -> Result<f64> {
        self.stationing.running(station).at(&self.source.location)
    }

    pub fn point(&self, chainage: Chainage) -> Result<DVec3> {
        let place = DVec2::new(chainage.offset, chainage.height);
        Ok(self.position(self.running(chainage.station)?, place))
    }

    /// The running station of the nearest point in plan, which may be an end.
    pub fn nearest_running(&self, point: DVec3) -> f64 {
        self.plan.foot(point.truncate()).running
    }

    /// `None` beyond the ends.
    pub fn locate(&self, point: DVec3) -> Option<AxisPlace> {
        self.place_of(point, self.plan.foot(point.truncate()))
    }

    pub fn chainage(&self, point: DVec3) -> Option<Chainage> {
        let AxisPlace { running, place } = self.locate(point)?;
        // Adding zero turns -0 into 0.
        Some(Chainage {
            station: self.stationing.station(running),
            offset: place.x + 0.0,
            height: place.y + 0.0,
        })
    }

    /// A quicker `locate` for the many points of one box.
    pub fn locator_within(&self, bounds: &Aabb) -> impl Fn(DVec3) -> Option<AxisPlace> + use<'_> {
        let radius = bounds.size().truncate().length() / 2.0;
        let pieces = self.plan.pieces_near(bounds.centre().truncate(), radius);
        move |point| match pieces.len() {
            1..=MOST_LISTED_PIECES => {
                self.place_of(point, self.plan.foot_among(&pieces, point.truncate()))
            }
            _ => self.locate(point),
        }
    }

    /// Running stations between which lie those of all the points of a box.
    pub fn running_bounds(&self, bounds: &Aabb) -> [f64; 2] {
        let radius = bounds.size().truncate().length() / 2.0;
        self.plan.running_bounds(bounds.centre().truncate(), radius)
    }

    #[inline]
    fn place_of(&self, point: DVec3, foot: Foot) -> Option<AxisPlace> {
        let [first, last] = self.range();
        let is_before = foot.ahead < -END_SLACK_METRES && foot.running <= first + END_SLACK_METRES;
        let is_after = foot.ahead > END_SLACK_METRES && foot.running >= last - END_SLACK_METRES;
        (!is_before && !is_after).then(|| AxisPlace {
            running: foot.running,
            place: DVec2::new(foot.offset, point.z - self.vertical.height(foot.running)),
        })
    }
}
