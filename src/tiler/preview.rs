//! A thin sample of a scan that grows while the scan is read, for the window to show meanwhile.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::geometry::{Aabb, Frame};
use crate::model::{ColourDepth, FramingHint, Patch, PointReader, Points};

use super::framing::framing_hint_of;
use super::survey::ScanSurvey;

/// So many once all is read.
const SAMPLE_POINTS: u64 = 300_000;

/// The wait between two previews doubles, since each adds less.
const FIRST_WAIT: Duration = Duration::from_millis(150);
const LONGEST_WAIT: Duration = Duration::from_secs(4);

pub struct Preview {
    /// Counts from 1.
    pub number: u64,
    pub patch: Patch,
    pub bounds: Aabb,
    pub framing_hint: FramingHint,
}

struct Sample {
    points: Points,
    previews: u64,
    wait: Duration,
    due: Instant,
}

pub struct PreviewMaker<'a> {
    reader: &'a dyn PointReader,
    frame: Frame,
    step: usize,
    sample: Mutex<Sample>,
    latest: &'a Mutex<Option<Arc<Preview>>>,
}

impl<'a> PreviewMaker<'a> {
    pub fn new(
        reader: &'a dyn PointReader,
        frame: Frame,
        latest: &'a Mutex<Option<Arc<Preview>>>,
    ) -> Self {
        let sample = Sample {
            points: Points::default(),
            previews: latest.lock().as_ref().map_or(0, |preview| preview.number),
            wait: FIRST_WAIT,
            due: Instant::now() + FIRST_WAIT,
        };
        Self {
            reader,
            frame,
            step: (reader.likely_count() / SAMPLE_POINTS + 1) as usize,
            sample: Mutex::new(sample),
            latest,
        }
    }

    pub fn add(&self, points: &Points) {
        let thinned = points.every_nth(self.step);
        let mut sample = self.sample.lock();
        // The likely count may be far too low.
        if (sample.points.len() as u64) < 2 * SAMPLE_POINTS {
            sample.points.append(&thinned);
        }
        if Instant::now() >= sample.due {
            self.publish(&mut sample);
        }
    }

    /// Shows the whole sample, unless the reading was too quick for any.
    pub fn finish(self) {
        let mut sample = self.sample.lock();
        if sample.previews > 0 {
            self.publish(&mut sample);
        }
    }

    fn publish(&self, sample: &mut Sample) {
        let depth = ScanSurvey::of(&sample.points).colour_depth(self.reader);
        let has_colours = !sample.points.colours.is_empty() && depth != ColourDepth::Unused;
        sample.previews += 1;
        let preview = Preview {
            number: sample.previews,
            bounds: sample.points.bounds(),
            framing_hint: framing_hint_of(&sample.points, has_colours, &self.frame),
            patch: sample.points.clone().into_patch(depth),
        };
        *self.latest.lock() = Some(Arc::new(preview));
        sample.wait = (sample.wait * 2).min(LONGEST_WAIT);
        sample.due = Instant::now() + sample.wait;
    }
}
