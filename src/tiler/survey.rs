//! What only reading all of a scan can tell.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::{Meter, PERCENT, Progress};
use crate::geometry::Aabb;
use crate::model::{
    ClassSet, ColourDepth, Fields, OrderedRead, PointReader, Points, ScanFault, Violations,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ScanSurvey {
    pub count: u64,
    /// The least and the greatest.
    corners: Option<[DVec3; 2]>,
    pub classes: ClassSet,
    largest_channel: u16,
    pub faults: Vec<ScanFault>,
}

impl ScanSurvey {
    pub fn of(points: &Points) -> Self {
        Self {
            count: points.len() as u64,
            corners: points
                .bounds()
                .non_empty()
                .map(|bounds| [bounds.min, bounds.max]),
            classes: points.classes.iter().copied().collect(),
            largest_channel: points.largest_channel(),
            faults: Vec::new(),
        }
    }

    pub fn include(&mut self, other: &Self) {
        let bounds = self.bounds().union(other.bounds());
        self.count += other.count;
        self.corners = bounds.non_empty().map(|bounds| [bounds.min, bounds.max]);
        self.classes = self.classes.union(other.classes);
        self.largest_channel = self.largest_channel.max(other.largest_channel);
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners.into_iter().flatten())
    }

    pub fn colour_depth(&self, reader: &dyn PointReader) -> ColourDepth {
        if reader.has_colours_of_unknown_depth() {
            ColourDepth::judged_by(self.largest_channel)
        } else {
            ColourDepth::Bits16
        }
    }

    /// Takes the reader's faults, once it has read everything. Fails if there was no point.
    pub fn completed(mut self, reader: &dyn PointReader) -> Result<Self> {
        self.faults = reader.faults();
        if self.count > 0 {
            return Ok(self);
        }
        let error = Error::new(ErrorKind::Malformed, "it has no points that can be read");
        let causes = self
            .faults
            .iter()
            .map(|fault| format!("{}: {}", fault.place, fault.text));
        Err(causes.fold(error, Error::and))
    }
}

/// Reads every point, and keeps none.
pub fn survey_scan(
    reader: &dyn PointReader,
    is_remote: bool,
    progress: &Progress,
) -> Result<ScanSurvey> {
    let meter = Meter::new(progress, PERCENT, reader.likely_count());
    let read = OrderedRead {
        reader,
        parts: (0..reader.part_count()).collect(),
        fields: Fields::Shown,
        is_remote,
        meter: &meter,
    };
    let mut survey = ScanSurvey::default();
    read.run(
        |points| Ok(ScanSurvey::of(&points)),
        |part| {
            survey.include(&part);
            Ok(())
        },
    )?;
    survey.completed(reader)
}

pub fn violations_of(faults: &[ScanFault]) -> Violations {
    let mut violations = Violations::default();
    for fault in faults {
        violations.add(&fault.place, &fault.text);
    }
    violations
}
