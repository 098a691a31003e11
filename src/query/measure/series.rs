//! Sections at intervals along a tunnel, and the volumes between them.

use glam::DVec3;
use serde::Serialize;

use super::cut::SectionPlane;
use super::cut::{Design, LayerSection, Section};
use super::result::{MeasureResult, MeasureValues};
use super::section::{SectionValues, across_alignment, lines, square_to, with_common_slab};
use crate::base::error::{Result, fail};
use crate::base::limits::SECTIONS;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::query::axis::Axis;
use crate::stream::LayerSet;

/// A cut through the very portal meets only a part of the ring, so it is moved in by this share of
/// the radius.
const PORTAL_MARGIN_SHARE: f64 = 0.005;
/// A slanting or ragged portal needs more. The margin is doubled up to so many times, to a third of
/// the radius.
const MARGIN_DOUBLINGS: i32 = 6;
#[derive(Clone, Debug, Serialize)]
pub struct Series {
    pub axis_length: f64,
    pub sections: Vec<SeriesSection>,
    #[serde(flatten)]
    pub total: Volumes,
    /// The share of its length over which the volume is known.
    pub covered: f64,
    /// The stations of its first and last section.
    #[serde(skip)]
    pub extent: [f64; 2],
    #[serde(skip)]
    pub cuts: Vec<Section>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SeriesSection {
    #[serde(flatten)]
    pub values: SectionValues,
    #[serde(flatten)]
    pub since_previous: Volumes,
}

/// Each is `None` where an area is unknown.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Volumes {
    pub volume: Option<f64>,
    pub overbreak_volume: Option<f64>,
    pub underbreak_volume: Option<f64>,
}

impl Volumes {
    /// The mean of the two end areas times the length.
    fn between(from: &Stop, to: &Stop) -> Self {
        let volume = |area: fn(&LayerSection) -> Option<f64>| {
            let mean_area =
                (area(from.section.principal()?)? + area(to.section.principal()?)?) / 2.0;
            Some(mean_area * (to.station - from.station))
        };
        Self {
            volume: volume(|layer| layer.area),
            overbreak_volume: volume(|layer| layer.overbreak),
            underbreak_volume: volume(|layer| layer.underbreak),
        }
    }

    /// Of those that are known.
    fn sum(spans: &[Self]) -> Self {
        let sum =
            |part: fn(&Self) -> Option<f64>| spans.iter().filter_map(part).reduce(|a, b| a + b);
        Self {
            volume: sum(|span| span.volume),
            overbreak_volume: sum(|span| span.overbreak_volume),
            underbreak_volume: sum(|span| span.underbreak_volume),
        }
    }
}

/// A section, and the station that it stands for. At a portal it is cut a little further in than
/// that.
struct Stop {
    station: f64,
    section: Section,
}

struct Cutter<'a> {
    layer_set: &'a LayerSet,
    axis: &'a Axis,
    design: &'a Design,
    progress: &'a Progress,
}

impl Cutter<'_> {
    fn margin(&self) -> f64 {
        (self.axis.radius * PORTAL_MARGIN_SHARE).min(self.axis.length() / 2.0)
    }

    fn plane(&self, station: f64) -> SectionPlane {
        match &self.axis.alignment {
            Some((alignment, first)) => across_alignment(
                &self.layer_set.design,
                alignment,
                first + station,
                self.axis.label(station),
            ),
            None => square_to(self.axis, station),
        }
    }

    fn cut(&self, station: f64, margin: f64) -> Result<Section> {
        let inside = station.clamp(margin, self.axis.length() - margin);
        Section::new(
            self.layer_set,
            &self.plane(inside),
            self.design,
            self.progress,
        )
    }

    /// Near a portal, the first cut further in that closes.
    fn stop(&self, station: f64) -> Result<Stop> {
        let closes = |section: &Section| {
            section
                .principal()
                .is_some_and(|layer_section| layer_section.area.is_some())
        };
        let mut section = self.cut(station, self.margin())?;
        let from_portal = station.min(self.axis.length() - station);
        let margins = (1..=MARGIN_DOUBLINGS).map(|doublings| self.margin() * 2f64.powi(doublings));
        for margin in
            margins.filter(|&margin| from_portal < margin && margin < self.axis.length() / 2.0)
        {
            if closes(&section) {
                break;
            }
            let further_in = self.cut(station, margin)?;
            if closes(&further_in) {
                section = further_in;
            }
        }
        Ok(Stop { station, section })
    }
}

/// Both ends, and each multiple of the interval between them that is more than `margin` from
/// either.
fn stations(axis: &Axis, [from, to]: [f64; 2], interval: f64, margin: f64) -> Result<Vec<f64>> {
    if interval <= 0.0 || from > to || (to - from) / interval >= SECTIONS as f64 {
        fail!(
            OverLimit,
            "an interval of {interval} m gives no sections, or more than {SECTIONS}"
        );
    }
    let multiples: Vec<f64> = match &axis.alignment {
        Some((alignment, first)) => {
            let on_alignment = alignment
                .stationing
                .multiples([first + from, first + to], interval)?;
            on_alignment
                .into_iter()
                .map(|(running, _)| running - first)
                .collect()
        }
        None => ((from / interval).ceil() as usize..=(to / interval) as usize)
            .map(|step| step as f64 * interval)
            .collect(),
    };
    let between = multiples
        .into_iter()
        .skip_while(|&station| station <= from + margin)
        .take_while(|&station| station < to - margin);
    Ok([from]
        .into_iter()
        .chain(between)
        .chain((to > from).then_some(to))
        .collect())
}

/// Between two points, or all along.
pub fn series(
    layer_set: &LayerSet,
    points: &[DVec3],
    interval: f64,
    design: &Design,
    progress: &Progress,
) -> Result<MeasureResult> {
    if points.len() == 1 {
        fail!(
            InvalidRequest,
            "a series runs all along the tunnel or between two points, but has 1"
        );
    }
    let layer_set = &layer_set.for_one_pass();
    let axis = Axis::surveyed(layer_set, progress)?;
    let [start, end] = match *points {
        [first, second] => [first, second].map(|point| axis.station_of(point)),
        _ => [0.0, axis.length()],
    };
    let cutter = Cutter {
        layer_set,
        axis: &axis,
        design,
        progress,
    };
    let ends = [start.min(end).max(0.0), start.max(end).min(axis.length())];
    let stations = stations(&axis, ends, interval, cutter.margin().min(interval / 2.0))?;
    let planes: Vec<SectionPlane> = stations
        .iter()
        .map(|&station| cutter.plane(station))
        .collect();
    let cutter = Cutter {
        layer_set: &with_common_slab(layer_set, &planes, progress)?,
        ..cutter
    };
    let stops: Vec<Stop> = parallel::map(&stations, false, |&station| cutter.stop(station))
        .into_iter()
        .collect::<Result<_>>()?;
    Ok(result(stops, &axis))
}

fn result(stops: Vec<Stop>, axis: &Axis) -> MeasureResult {
    let spans: Vec<Volumes> = stops
        .windows(2)
        .map(|ends| Volumes::between(&ends[0], &ends[1]))
        .collect();
    let unknown = stops
        .windows(2)
        .zip(&spans)
        .filter(|(_, span)| span.volume.is_none());
    let unknown_length: f64 = unknown
        .map(|(ends, _)| ends[1].station - ends[0].station)
        .sum();
    let from = stops[0].station;
    let to = stops[stops.len() - 1].station;
    let covered = if unknown_length > 0.0 {
        (1.0 - unknown_length / (to - from)).max(0.0)
    } else {
        1.0
    };

    let cuts: Vec<Section> = stops.into_iter().map(|stop| stop.section).collect();
    let spans_before = std::iter::once(Volumes::default()).chain(spans.iter().copied());
    let sections = cuts
        .iter()
        .zip(spans_before)
        .map(|(cut, since_previous)| SeriesSection {
            values: SectionValues::of(cut),
            since_previous,
        })
        .collect();
    let outlines = lines(&cuts);
    let series = Series {
        axis_length: axis.length(),
        sections,
        total: Volumes::sum(&spans),
        covered,
        extent: [from, to].map(|station| axis.label(station)),
        cuts,
    };
    MeasureResult::new(MeasureValues::Series(series))
        .with_lines(outlines)
        .with_coverage(covered, "series")
}
