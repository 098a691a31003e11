//! Editing the measurements, with undo, and keeping their results up to date in the background.

use std::sync::Arc;

use glam::DVec3;

use super::task::Task;
use crate::base::cache::Key;
use crate::base::units::vector;
use crate::overlay::Annotation;
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest, MeasureResult, measure};
use crate::scene::{ChangeMap, Measurement, Scene};
use crate::stream::LayerSet;

/// A scene with many measurements works through them a few at a time.
const MOST_AT_ONCE: usize = 3;

struct Snapshot {
    measurements: Vec<Measurement>,
    selected: Option<usize>,
    is_open: bool,
}

#[derive(Default)]
pub struct Workbench {
    pub tool: MeasureKind,
    pub selected: Option<usize>,
    /// Whether a click adds to the selected measurement.
    pub is_open: bool,
    past: Vec<Snapshot>,
    future: Vec<Snapshot>,
    /// Only for the terrain of `fingerprint` and for requests as they stand, so no value shown is ever stale.
    results: Vec<(MeasureRequest, Task<Arc<MeasureResult>>)>,
    fingerprint: Option<Key>,
    gesture: Option<egui::Id>,
    painting: Option<Painting>,
}

struct Painting {
    layers: ChangeMap,
    options: MeasureOptions,
    result: Arc<MeasureResult>,
    range: Option<[f64; 2]>,
}

impl Workbench {
    /// Call this before each change.
    pub fn push_snapshot(&mut self, measurements: &[Measurement]) {
        self.past.push(Snapshot {
            measurements: measurements.to_vec(),
            selected: self.selected,
            is_open: self.is_open,
        });
        self.future.clear();
        self.gesture = None;
    }

    /// Returns the state that was left.
    fn restore(&mut self, snapshot: Snapshot, measurements: &mut Vec<Measurement>) -> Snapshot {
        self.gesture = None;
        Snapshot {
            measurements: std::mem::replace(measurements, snapshot.measurements),
            selected: std::mem::replace(&mut self.selected, snapshot.selected),
            is_open: std::mem::replace(&mut self.is_open, snapshot.is_open),
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    pub fn undo(&mut self, measurements: &mut Vec<Measurement>) {
        let left = self
            .past
            .pop()
            .map(|snapshot| self.restore(snapshot, measurements));
        self.future.extend(left);
    }

    pub fn redo(&mut self, measurements: &mut Vec<Measurement>) {
        let left = self
            .future
            .pop()
            .map(|snapshot| self.restore(snapshot, measurements));
        self.past.extend(left);
    }

    pub fn forget_last_change(&mut self, measurements: &mut Vec<Measurement>) {
        self.undo(measurements);
        self.future.clear();
    }

    /// Returns whether the point was taken, which a tool that needs none does not do.
    pub fn add_point(&mut self, measurements: &mut Vec<Measurement>, point: DVec3) -> bool {
        if !self.is_open && self.tool == MeasureKind::Change {
            return false;
        } else if self.is_open {
            self.push_snapshot(measurements);
        } else {
            self.start(
                measurements,
                MeasureRequest {
                    kind: self.tool,
                    ..MeasureRequest::default()
                },
            );
        }
        let Some(request) = self.selected.map(|index| &mut measurements[index].request) else {
            return false;
        };
        request.points.push(point);
        self.is_open = request.points.len() < request.point_counts()[1];
        true
    }

    pub fn start(&mut self, measurements: &mut Vec<Measurement>, request: MeasureRequest) {
        self.push_snapshot(measurements);
        measurements.push(Measurement {
            request: request.clone(),
            ..Measurement::new(request.kind, measurements)
        });
        (self.selected, self.is_open) = (Some(measurements.len() - 1), false);
    }

    pub fn move_point(
        &mut self,
        measurements: &mut [Measurement],
        index: usize,
        to: DVec3,
    ) -> bool {
        let selected = self
            .selected
            .filter(|&selected| index < measurements[selected].request.points.len());
        selected
            .inspect(|_| self.push_snapshot(measurements))
            .inspect(|&selected| measurements[selected].request.points[index] = to)
            .is_some()
    }

    /// Replaces the selected measurement. A run of edits with one `gesture`, such as typing a name, is one step to undo.
    pub fn edit(
        &mut self,
        measurements: &mut [Measurement],
        edited: Measurement,
        gesture: Option<egui::Id>,
    ) {
        let Some(index) = self.selected.filter(|&index| measurements[index] != edited) else {
            return;
        };
        if gesture.is_none() || self.gesture != gesture {
            self.push_snapshot(measurements);
        }
        self.is_open &= edited.request.points.len() < edited.request.point_counts()[1];
        (measurements[index], self.gesture) = (edited, gesture);
    }

    /// Forgets a result, so that it is worked out again.
    pub fn retry(&mut self, request: &MeasureRequest) {
        self.results.retain(|(known, _)| known != request);
    }

    pub fn paint(&self, layer_set: LayerSet) -> LayerSet {
        match &self.painting {
            Some(painting) => painting.layers.over(layer_set),
            None => layer_set,
        }
    }

    pub fn painted_options(&self) -> Option<&MeasureOptions> {
        self.painting.as_ref().map(|painting| &painting.options)
    }

    fn refresh_painting(&mut self, layer_set: &LayerSet, scene: &Scene) {
        let visible = scene
            .measurements
            .iter()
            .filter(|measurement| !measurement.hidden);
        let results: Vec<(&MeasureOptions, Arc<MeasureResult>)> = visible
            .filter_map(|measurement| {
                Some((
                    &measurement.request.options,
                    self.result(measurement)?.clone(),
                ))
            })
            .collect();
        let chosen = ChangeMap::choose(results.iter().map(|(options, result)| (*options, result)));
        let wanted = chosen.map(|(options, result)| (options, result.clone()));
        let range = scene.settings.range;
        self.painting = wanted.and_then(|(options, result)| {
            let kept = self
                .painting
                .take()
                .filter(|old| Arc::ptr_eq(&old.result, &result) && old.range == range);
            kept.or_else(|| {
                Some(Painting {
                    layers: ChangeMap::new(layer_set, options, &result, range)?,
                    options: options.clone(),
                    result,
                    range,
                })
            })
        });
    }

    pub fn delete(&mut self, measurements: &mut Vec<Measurement>) {
        if let Some(index) = self.selected {
            self.push_snapshot(measurements);
            measurements.remove(index);
            (self.selected, self.is_open) = (None, false);
        }
    }

    pub fn refresh(&mut self, context: &egui::Context, layer_set: &LayerSet, scene: &Scene) {
        let measurements = &scene.measurements;
        if self.fingerprint.replace(layer_set.fingerprint()) != Some(layer_set.fingerprint()) {
            self.results.clear();
        }
        self.results.retain(|(request, _)| {
            measurements
                .iter()
                .any(|measurement| measurement.request == *request)
        });
        let selected_first = self
            .selected
            .map(|index| &measurements[index])
            .into_iter()
            .chain(measurements);
        for Measurement { request, .. } in selected_first {
            let running = self
                .results
                .iter()
                .filter(|(_, task)| !task.is_done())
                .count();
            if running < MOST_AT_ONCE
                && request.points.len() >= request.point_counts()[0]
                && self.task(request).is_none()
            {
                let (layer_set, asked) = (layer_set.clone(), request.clone());
                let task = Task::spawn(context, move |progress| {
                    measure(&layer_set, &asked, progress).map(Arc::new)
                });
                self.results.push((request.clone(), task));
                context.request_repaint();
            }
        }
        self.refresh_painting(layer_set, scene);
    }

    pub fn task(&self, request: &MeasureRequest) -> Option<&Task<Arc<MeasureResult>>> {
        self.results
            .iter()
            .find(|(known, _)| known == request)
            .map(|(_, task)| task)
    }

    pub fn result(&self, measurement: &Measurement) -> Option<&Arc<MeasureResult>> {
        self.task(&measurement.request)?.value()
    }

    pub fn annotations(&self, measurements: &[Measurement]) -> Vec<Annotation> {
        let annotation = |(index, measurement): (usize, &Measurement)| Annotation {
            measurement: measurement.clone(),
            result: self.result(measurement).cloned(),
            selected: self.selected == Some(index),
        };
        measurements
            .iter()
            .enumerate()
            .filter(|(_, measurement)| !measurement.hidden)
            .map(annotation)
            .collect()
    }

    /// The selected measurement, with tabs between label and value so that it pastes into a spreadsheet.
    pub fn as_text(&self, measurements: &[Measurement]) -> Option<String> {
        let measurement = &measurements[self.selected?];
        let values = self
            .result(measurement)
            .into_iter()
            .flat_map(|result| result.rows.clone());
        let points = measurement.request.points.iter().zip(1..);
        let points = points.map(|(&point, number): (_, usize)| {
            (format!("point {number}"), format!("{} m", vector(point)))
        });
        Some(
            values
                .chain(points)
                .map(|(label, value)| format!("{label}\t{value}\n"))
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undo_and_redo_step_through_points_and_deletions() {
        let (mut bench, mut list) = (Workbench::default(), Vec::new());
        let counts = |list: &[Measurement]| {
            list.iter()
                .map(|one| one.request.points.len())
                .collect::<Vec<_>>()
        };
        bench.add_point(&mut list, DVec3::X);
        bench.add_point(&mut list, DVec3::Y);
        bench.is_open = false;
        bench.add_point(&mut list, DVec3::Z);
        assert_eq!((counts(&list), &*list[1].name), (vec![2, 1], "Distance 2"));
        bench.delete(&mut list);
        for expected in [vec![2, 1], vec![2], vec![1], vec![], vec![]] {
            bench.undo(&mut list);
            assert_eq!(counts(&list), expected);
        }
        bench.redo(&mut list);
        bench.add_point(&mut list, DVec3::ONE);
        assert_eq!(list[0].request.points, [DVec3::X, DVec3::ONE]);
        assert!(!bench.can_redo());
    }
}
