//! Sections at intervals along a tunnel, and the volumes between them.

use glam::DVec3;
use serde_json::{Value, json};

use super::cut::{Design, LayerSection, Section};
use super::section::{lines, square_to, values};
use super::{Chart, MeasureResult};
use crate::base::error::{Result, fail};
use crate::base::limits::SECTIONS;
use crate::base::parallel;
use crate::base::progress::Progress;
use crate::base::units::{counted, cubic_metres, metres, or_dash};
use crate::query::axis::Axis;
use crate::stream::LayerSet;

/// A cut through the very portal meets only a part of the ring, so it is moved in by this share of the radius.
const PORTAL_MARGIN_SHARE: f64 = 0.005;
/// A slanting or ragged portal needs more. The margin is doubled up to so many times, to a third of the radius.
const MARGIN_DOUBLINGS: i32 = 6;
const VOLUME_KEYS: [&str; 3] = ["volume", "overbreak_volume", "underbreak_volume"];

/// A section, and the station that it stands for. At a portal it is cut a little further in than that.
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

    fn cut(&self, station: f64, margin: f64) -> Result<Section> {
        let inside = station.clamp(margin, self.axis.length() - margin);
        Section::new(
            self.layer_set,
            &square_to(self.axis, inside),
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

/// Both ends, and each multiple of the interval between them that is more than `margin` from either.
fn stations([from, to]: [f64; 2], interval: f64, margin: f64) -> Result<Vec<f64>> {
    if interval <= 0.0 || from > to || (to - from) / interval >= SECTIONS as f64 {
        fail!(
            OverLimit,
            "an interval of {interval} m gives no sections, or more than {SECTIONS}"
        );
    }
    let multiples = ((from / interval).ceil() as usize..).map(|step| step as f64 * interval);
    let between = multiples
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
    let axis = Axis::of(layer_set, progress)?;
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
    let stations = stations(ends, interval, cutter.margin().min(interval / 2.0))?;
    let stops: Vec<Stop> = parallel::map(&stations, false, |&station| cutter.stop(station))
        .into_iter()
        .collect::<Result<_>>()?;
    Ok(result(stops, axis.length()))
}

/// For each span, the mean of its two end areas times its length. `None` where either is unknown.
fn volumes(stops: &[Stop], area: fn(&LayerSection) -> Option<f64>) -> Vec<Option<f64>> {
    let volume = |ends: &[Stop]| {
        let mean_area =
            (area(ends[0].section.principal()?)? + area(ends[1].section.principal()?)?) / 2.0;
        Some(mean_area * (ends[1].station - ends[0].station))
    };
    stops.windows(2).map(volume).collect()
}

fn result(stops: Vec<Stop>, axis_length: f64) -> MeasureResult {
    let areas: [fn(&LayerSection) -> Option<f64>; 3] = [
        |layer_section| layer_section.area,
        |layer_section| layer_section.overbreak,
        |layer_section| layer_section.underbreak,
    ];
    let spans = areas.map(|area| volumes(&stops, area));
    let totals = spans
        .each_ref()
        .map(|spans| spans.iter().flatten().copied().reduce(|a, b| a + b));
    let listed: Vec<Value> = stops.iter().map(|stop| values(&stop.section)).collect();
    let mut json = json!({ "axis_length": axis_length, "sections": listed });
    for ((key, spans), total) in VOLUME_KEYS.into_iter().zip(&spans).zip(totals) {
        json[key] = json!(total);
        for (index, volume) in [None].iter().chain(spans).enumerate() {
            json["sections"][index][key] = json!(volume);
        }
    }
    let [from, to] = [stops[0].station, stops[stops.len() - 1].station];
    let extent = format!(
        "{} from {} to {}",
        counted(stops.len(), "section"),
        metres(from),
        metres(to)
    );
    let mut rows = vec![
        ("series", extent),
        ("volume", or_dash(totals[0], cubic_metres)),
    ];
    for (label, total) in [("overbreak", totals[1]), ("underbreak", totals[2])] {
        rows.extend(total.map(|total| (label, cubic_metres(total))));
    }
    let unknown = stops
        .windows(2)
        .zip(&spans[0])
        .filter(|(_, volume)| volume.is_none());
    let unknown_length: f64 = unknown
        .map(|(ends, _)| ends[1].station - ends[0].station)
        .sum();
    let covered = if unknown_length > 0.0 {
        (1.0 - unknown_length / (to - from)).max(0.0)
    } else {
        1.0
    };
    let result = MeasureResult::new(json, or_dash(totals[0], cubic_metres), rows)
        .covering(covered, "series");
    let sections: Vec<Section> = stops.into_iter().map(|stop| stop.section).collect();
    MeasureResult {
        lines: lines(&sections),
        chart: Some(Chart::Sections(sections)),
        ..result
    }
}
