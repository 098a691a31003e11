//! The results of the scene's measurements, which are kept up to date in the background, and what
//! they paint on the terrain.

use std::sync::Arc;

use super::task::{Task, Waker};
use crate::base::cache::Key;
use crate::ops;
use crate::query::{MeasureOptions, MeasureRequest, MeasureResult};
use crate::render::Shading;
use crate::scene::{Basis, DistanceMap, Measurement, Scene, Settings};
use crate::stream::LayerSet;

/// A scene with many measurements works through them a few at a time.
const MOST_AT_ONCE: usize = 3;

#[derive(Default)]
pub struct MeasureResults {
    /// Only for requests and terrain as they stand, so no value shown is ever stale.
    computations: Vec<Computation>,
    /// Of what is shown and what is open. While it stays, no measurement's terrain has changed.
    scene_key: Option<Key>,
    painting: Option<Painting>,
    /// With the key of all that it was made from. It takes the place of a change.
    deviations: Option<(Key, DistanceMap)>,
}

struct Computation {
    request: MeasureRequest,
    basis: Option<Basis>,
    terrain: Option<Key>,
    task: Task<Arc<MeasureResult>>,
}

/// The change that is painted on the terrain, and what it was made from.
struct Painting {
    change_map: DistanceMap,
    options: MeasureOptions,
    result: Arc<MeasureResult>,
    colours: (Option<[f64; 2]>, Option<f64>, bool),
}

impl Computation {
    fn is_for(&self, measurement: &Measurement) -> bool {
        self.request == measurement.request && self.basis == measurement.basis
    }
}

/// `None` if all the layers that it was made on are gone.
fn terrain_key(shown: &LayerSet, basis: Option<&Basis>) -> Option<Key> {
    match basis {
        Some(basis) => Some(basis.within(shown).ok()?.0.fingerprint()),
        None => Some(shown.fingerprint()),
    }
}

impl MeasureResults {
    pub fn task(&self, measurement: &Measurement) -> Option<&Task<Arc<MeasureResult>>> {
        Some(
            &self
                .computations
                .iter()
                .find(|known| known.is_for(measurement))?
                .task,
        )
    }

    pub fn of(&self, measurement: &Measurement) -> Option<&Arc<MeasureResult>> {
        self.task(measurement)?.value()
    }

    pub fn distance_map(&self) -> Option<&DistanceMap> {
        let deviations = self.deviations.as_ref().map(|(_, map)| map);
        deviations.or(self.painting.as_ref().map(|painting| &painting.change_map))
    }

    pub fn painted_options(&self) -> Option<&MeasureOptions> {
        self.painting.as_ref().map(|painting| &painting.options)
    }

    /// The layers that a change is painted on. They are drawn even if they are hidden.
    pub fn painted_layers(&self) -> Vec<&str> {
        let painting = self.painting.as_ref().filter(|_| self.deviations.is_none());
        painting
            .map(|painting| painting.change_map.names())
            .unwrap_or_default()
    }

    /// So that it is worked out again.
    pub fn forget(&mut self, measurement: &Measurement) {
        self.computations.retain(|known| !known.is_for(measurement));
    }

    pub fn refresh(
        &mut self,
        waker: &Waker,
        shown: &LayerSet,
        scene: &Scene,
        selected: Option<usize>,
    ) {
        let measurements = &scene.measurements;
        let opened: Vec<u64> = scene.layers().map(|layer| layer.id).collect();
        let scene_key = Some(shown.fingerprint().with(opened));
        if std::mem::replace(&mut self.scene_key, scene_key) != scene_key {
            self.computations
                .retain(|known| known.terrain == terrain_key(shown, known.basis.as_ref()));
        }
        self.computations.retain(|known| {
            measurements
                .iter()
                .any(|measurement| known.is_for(measurement))
        });

        let running = self
            .computations
            .iter()
            .filter(|known| !known.task.is_done())
            .count();
        let mut room = if shown.is_prepared() {
            MOST_AT_ONCE.saturating_sub(running)
        } else {
            0
        };
        for measurement in selected
            .map(|index| &measurements[index])
            .into_iter()
            .chain(measurements)
        {
            let has_its_points =
                measurement.request.points.len() >= measurement.request.point_counts()[0];
            if room > 0 && has_its_points && self.task(measurement).is_none() {
                self.start(waker, shown, measurement);
                room -= 1;
            }
        }
        let old = self.painting.take();
        self.painting = self.painting_for(shown, scene, old);
        self.refresh_deviations(waker, shown, &scene.settings);
    }

    fn start(&mut self, waker: &Waker, shown: &LayerSet, measurement: &Measurement) {
        let layer_set = shown.clone();
        let Measurement { request, basis, .. } = measurement.clone();
        let task = Task::spawn(waker, move |feedback| {
            ops::measure_saved(&layer_set, &request, basis.as_ref(), &feedback.progress)
                .map(Arc::new)
        });
        self.computations.push(Computation {
            request: measurement.request.clone(),
            basis: measurement.basis.clone(),
            terrain: terrain_key(shown, measurement.basis.as_ref()),
            task,
        });
        waker();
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
        let settings = &scene.settings;
        let colours = (
            settings.range,
            settings.change_tolerance,
            settings.change_opacity.is_some_and(|opacity| opacity < 1.0),
        );
        if let Some(old) = old
            && Arc::ptr_eq(&old.result, result)
            && old.colours == colours
        {
            return Some(old);
        }
        Some(Painting {
            change_map: DistanceMap::of_change(layer_set, options, result, settings)?,
            options: options.clone(),
            result: result.clone(),
            colours,
        })
    }
}
