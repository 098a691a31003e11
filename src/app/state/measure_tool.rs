//! The measuring tool, and the results of the scene's measurements, which are kept up to date in
//! the background.

use std::sync::Arc;

use super::task::{Task, Waker};
use crate::base::cache::Key;
use crate::ops;
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest, MeasureResult};
use crate::scene::{ChangeMap, Measurement, Scene};
use crate::stream::LayerSet;

/// A scene with many measurements works through them a few at a time.
const MOST_AT_ONCE: usize = 3;

#[derive(Default)]
pub struct MeasureTool {
    /// What the next click starts.
    pub kind: MeasureKind,
    pub selected: Option<usize>,
    /// Whether a click adds to the selected measurement.
    pub is_open: bool,
}

#[derive(Default)]
pub struct MeasureResults {
    /// Only for the terrain of `fingerprint` and for requests as they stand, so no value shown is
    /// ever stale.
    tasks: Vec<(MeasureRequest, Task<Arc<MeasureResult>>)>,
    fingerprint: Option<Key>,
    painting: Option<Painting>,
}

/// The change that is painted on the terrain, and what it was made from.
struct Painting {
    change_map: ChangeMap,
    options: MeasureOptions,
    result: Arc<MeasureResult>,
    range: Option<[f64; 2]>,
}

impl MeasureResults {
    pub fn task(&self, request: &MeasureRequest) -> Option<&Task<Arc<MeasureResult>>> {
        self.tasks
            .iter()
            .find(|(known, _)| known == request)
            .map(|(_, task)| task)
    }

    pub fn of(&self, measurement: &Measurement) -> Option<&Arc<MeasureResult>> {
        self.task(&measurement.request)?.value()
    }

    pub fn paint(&self, layer_set: LayerSet) -> LayerSet {
        match &self.painting {
            Some(painting) => painting.change_map.over(layer_set),
            None => layer_set,
        }
    }

    pub fn painted_options(&self) -> Option<&MeasureOptions> {
        self.painting.as_ref().map(|painting| &painting.options)
    }

    /// So that it is worked out again.
    pub fn forget(&mut self, request: &MeasureRequest) {
        self.tasks.retain(|(known, _)| known != request);
    }

    pub fn refresh(
        &mut self,
        waker: &Waker,
        layer_set: &LayerSet,
        scene: &Scene,
        selected: Option<usize>,
    ) {
        let measurements = &scene.measurements;
        let fingerprint = Some(layer_set.fingerprint());
        if self.fingerprint != fingerprint {
            self.fingerprint = fingerprint;
            self.tasks.clear();
        }
        self.tasks.retain(|(request, _)| {
            measurements
                .iter()
                .any(|measurement| measurement.request == *request)
        });
        let selected_first = selected
            .map(|index| &measurements[index])
            .into_iter()
            .chain(measurements);
        for Measurement { request, .. } in selected_first {
            let running = self
                .tasks
                .iter()
                .filter(|(_, task)| !task.is_done())
                .count();
            let has_its_points = request.points.len() >= request.point_counts()[0];
            if running < MOST_AT_ONCE
                && layer_set.is_prepared()
                && has_its_points
                && self.task(request).is_none()
            {
                let layer_set = layer_set.clone();
                let asked = request.clone();
                let task = Task::spawn(waker, move |feedback| {
                    ops::measure(&layer_set, &asked, feedback).map(Arc::new)
                });
                self.tasks.push((request.clone(), task));
                waker();
            }
        }
        let old = self.painting.take();
        self.painting = self.painting_for(layer_set, scene, old);
    }

    fn painting_for(
        &self,
        layer_set: &LayerSet,
        scene: &Scene,
        old: Option<Painting>,
    ) -> Option<Painting> {
        let visible = scene
            .measurements
            .iter()
            .filter(|measurement| !measurement.hidden);
        let results = visible
            .filter_map(|measurement| Some((&measurement.request.options, self.of(measurement)?)));
        let (options, result) = ChangeMap::choose(results)?;
        let range = scene.settings.range;
        if let Some(old) = old
            && Arc::ptr_eq(&old.result, result)
            && old.range == range
        {
            return Some(old);
        }
        Some(Painting {
            change_map: ChangeMap::new(layer_set, options, result, range)?,
            options: options.clone(),
            result: result.clone(),
            range,
        })
    }
}
