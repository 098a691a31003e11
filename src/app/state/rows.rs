//! Results and picks as the window words them.

use super::AppState;
use crate::base::units::{metres, vector};
use crate::query::{MeasureValues, PickReport};
use crate::report::{Quantity, Row, measurement_rows, pick_rows};
use crate::scene::Measurement;

/// Longitude and latitude come first. The distance from the eye is the range, since Distance is a tool.
pub fn picked_rows(report: &PickReport) -> Vec<Row> {
    let mut rows = pick_rows(report);
    rows.sort_by_key(|(label, _)| label != "place");
    for (label, _) in rows.iter_mut().filter(|(label, _)| label == "distance") {
        "range".clone_into(label);
    }
    rows
}

impl AppState {
    /// Empty until the result is there.
    pub fn value_rows(&self, measurement: &Measurement) -> Vec<Row> {
        let Some(result) = self.results.of(measurement) else {
            return Vec::new();
        };
        let mut rows = measurement_rows(&result.values);
        match &result.values {
            MeasureValues::Point(_) => rows.sort_by_key(|(label, _)| label != "place"),
            MeasureValues::Change(change) => {
                let station = change
                    .sample
                    .greatest
                    .and_then(|(point, _)| self.station_of(point));
                rows.splice(
                    ..0,
                    station.map(|station| ("at station".to_owned(), metres(station))),
                );
            }
            // Where there is no data, zeros would read as values.
            values @ (MeasureValues::Area(_) | MeasureValues::Volume(_))
                if Quantity::of(values).is_none() =>
            {
                rows.clear()
            }
            _ => {}
        }
        rows
    }

    /// The selected measurement's values and then its points, or else the picked point.
    pub fn selected_rows(&self) -> Option<Vec<Row>> {
        let Some(measurement) = self.selected_measurement() else {
            return self
                .probe
                .picked
                .as_ref()
                .map(|picked| picked_rows(&picked.report));
        };
        let points = measurement.request.points.iter().zip(1..);
        let points = points.map(|(&point, number): (_, usize)| {
            (format!("point {number}"), format!("{} m", vector(point)))
        });
        Some(
            self.value_rows(measurement)
                .into_iter()
                .chain(points)
                .collect(),
        )
    }
}
