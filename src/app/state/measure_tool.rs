//! The measuring tool, and the results of the scene's measurements, which are kept up to date in
//! the background.

use std::sync::Arc;

use super::task::{Task, Waker};
use crate::base::cache::Key;
use crate::ops;
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest, MeasureResult};
use crate::render::Shading;
use crate::scene::Settings;
use crate::scene::{DistanceMap, Measurement, Scene};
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
    /// With the key of all that it was made from. It takes the place of a change.
    deviations: Option<(Key, DistanceMap)>,
}

/// The change that is painted on the terrain, and what it was made from.
struct Painting {
    change_map: DistanceMap,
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
        let deviations = self.deviations.as_ref().map(|(_, map)| map);
        match deviations.or(self.painting.as_ref().map(|painting| &painting.change_map)) {
            Some(map) => map.over(layer_set),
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
        self.refresh_deviations(waker, layer_set, &scene.settings);
    }

    fn refresh_deviations(&mut self, waker: &Waker, layer_set: &LayerSet, settings: &Settings) {
        let scale = settings.deviation_scale();
        let layers: Vec<u64> = layer_set.layers.iter().map(|layer| layer.id).collect();
        let numbers = [scale.limit, layer_set.offset_scale].map(f64::to_bits);
        let key = Key::new(0, 0).with((layers, layer_set.design.identity(), numbers));
        let is_wanted = settings.shading == Some(Shading::Deviation) && layer_set.design.is_whole();
        if self.deviations.as_ref().map(|(known, _)| *known) != is_wanted.then_some(key) {
            let map = is_wanted
                .then(|| DistanceMap::of_deviation(layer_set, scale).ok())
                .flatten();
            self.deviations = map.map(|map| (key, map));
            waker();
        }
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
        let (options, result) = DistanceMap::choose(results)?;
        let range = scene.settings.range;
        if let Some(old) = old
            && Arc::ptr_eq(&old.result, result)
            && old.range == range
        {
            return Some(old);
        }
        Some(Painting {
            change_map: DistanceMap::of_change(layer_set, options, result, range)?,
            options: options.clone(),
            result: result.clone(),
            range,
        })
    }
}
