//! What a measurement gives. The fields of the values are the keys of the JSON and the columns of
//! the CSV, in their order, so neither their names nor that order may change.

use glam::DVec3;
use serde::Serialize;

use super::angle::Angle;
use super::area::Area;
use super::attitude::{Attitude, Thickness};
use super::change::Change;
use super::cut::Section;
use super::deviation::Deviation;
use super::distance::Distance;
use super::point::Point;
use super::profile::{Profile, ProfileSample};
use super::section::SingleSection;
use super::series::Series;
use super::statistics::Histogram;
use super::volume::Volume;
use crate::base::units::percent;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum MeasureValues {
    Point(Point),
    Distance(Distance),
    Profile(Profile),
    Area(Area),
    Volume(Volume),
    Plane(Attitude),
    Thickness(Thickness),
    Angle(Angle),
    Section(Box<SingleSection>),
    Series(Series),
    Change(Change),
    Deviation(Box<Deviation>),
}

#[derive(Clone, Debug)]
pub struct MeasureResult {
    pub values: MeasureValues,
    /// Lines to draw beside the straight ones between the points.
    pub lines: Vec<Vec<DVec3>>,
    /// The rim of a fitted plane.
    pub disc: Vec<DVec3>,
    /// What a reader must know before using the values, such as that the data has a hole.
    pub warning: Option<String>,
}

/// The part of a result that can be plotted.
#[derive(Clone, Copy)]
pub enum Chart<'a> {
    /// Every bend of the line, in one run between each two holes.
    Profile(&'a [Vec<ProfileSample>]),
    Sections(&'a [Section]),
    Histogram(&'a Histogram),
    Deviation(&'a Deviation),
}

impl MeasureResult {
    pub(super) fn new(values: MeasureValues) -> Self {
        Self {
            values,
            lines: Vec::new(),
            disc: Vec::new(),
            warning: None,
        }
    }

    pub(super) fn with_lines(mut self, lines: impl IntoIterator<Item = Vec<DVec3>>) -> Self {
        self.lines.extend(lines);
        self
    }

    /// Adds to what a reader must know.
    pub fn with_warning(mut self, more: Option<&str>) -> Self {
        self.warning = match (self.warning, more) {
            (Some(first), Some(more)) => Some(format!("{first}; {more}")),
            (first, more) => first.or(more.map(str::to_owned)),
        };
        self
    }

    /// Warns unless all of the line, polygon or series has terrain.
    pub(super) fn with_coverage(self, covered: f64, whole: &str) -> Self {
        let hole = format!(
            "the data has a hole: only {} of the {whole} is covered",
            percent(covered)
        );
        self.with_warning((covered < 1.0).then_some(&hole))
    }

    pub fn chart(&self) -> Option<Chart<'_>> {
        match &self.values {
            MeasureValues::Profile(profile) => Some(Chart::Profile(&profile.runs)),
            MeasureValues::Section(single) => {
                Some(Chart::Sections(std::slice::from_ref(&single.section)))
            }
            MeasureValues::Series(series) => Some(Chart::Sections(&series.cuts)),
            MeasureValues::Change(change) => change.histogram.as_ref().map(Chart::Histogram),
            MeasureValues::Deviation(deviation) => Some(Chart::Deviation(deviation)),
            _ => None,
        }
    }

    /// Empty for other kinds.
    pub fn sections(&self) -> &[Section] {
        match self.chart() {
            Some(Chart::Sections(sections)) => sections,
            Some(Chart::Deviation(deviation)) => &deviation.cuts,
            _ => &[],
        }
    }
}
