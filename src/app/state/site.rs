//! What kind of place the visible terrain is, which decides the sky, the first view and the tools.

use std::sync::Arc;

use super::AppState;
use super::task::{Task, Waker};
use crate::base::cache::Key;
use crate::geometry::Camera;
use crate::query::Axis;
use crate::scene::{Scene, Subject, Surroundings};
use crate::stream::LayerSet;

#[derive(Clone)]
pub struct Site {
    pub key: Key,
    pub surroundings: Surroundings,
    pub subject: Subject,
}

/// Keeps the last answer until the next is there.
#[derive(Default)]
pub struct SiteWatch {
    pub current: Option<Site>,
    running: Option<(Key, Task<Site>)>,
    /// Found only once something needs stations.
    axis: Option<(Key, Task<Arc<Axis>>)>,
}

/// The camera that the settings ask for, apart from its place.
pub fn lens_of(scene: &Scene) -> Camera {
    let usual = Camera::default();
    Camera {
        fov: scene.settings.fov.unwrap_or(usual.fov),
        ortho: scene.settings.ortho,
        ..usual
    }
}

fn key_of(layer_set: &LayerSet) -> Key {
    let layers: Vec<(u64, crate::model::Readiness)> = layer_set
        .layers
        .iter()
        .map(|layer| (layer.id, layer.source.readiness()))
        .collect();
    Key::new(0, 0).with((layers, layer_set.cutaway))
}

impl Site {
    /// It may load tiles.
    pub fn of(layer_set: &LayerSet, lens: &Camera) -> Self {
        Self {
            key: key_of(layer_set),
            surroundings: Surroundings::of(layer_set),
            subject: Subject::of(layer_set, lens),
        }
    }
}

impl SiteWatch {
    pub fn follow(&mut self, waker: &Waker, layer_set: &LayerSet, lens: Camera, wants_axis: bool) {
        let key = key_of(layer_set);
        if let Some((_, task)) = self.running.take_if(|(_, task)| task.value().is_some()) {
            self.current = task.value().cloned();
            waker();
        }
        // With everything hidden, the place is still the same.
        let is_known = layer_set.layers.is_empty() || self.is_of(layer_set);
        if is_known {
            self.running = None;
        } else if self.running.as_ref().is_none_or(|(asked, _)| *asked != key) {
            let layer_set = layer_set.clone();
            self.running = Some((
                key,
                Task::spawn(waker, move |_| Ok(Site::of(&layer_set, &lens))),
            ));
        }

        self.axis
            .take_if(|(asked, _)| *asked != key.with(layer_set.design.identity()));
        if wants_axis && self.axis.is_none() && layer_set.is_prepared() {
            self.axis = Some((
                key.with(layer_set.design.identity()),
                find_axis(waker, layer_set.clone()),
            ));
        }
    }

    pub fn is_of(&self, layer_set: &LayerSet) -> bool {
        self.current
            .as_ref()
            .is_some_and(|site| site.key == key_of(layer_set))
    }

    pub fn axis(&self) -> Option<&Arc<Axis>> {
        self.axis.as_ref()?.1.value()
    }
}

/// The alignment if the scene has one, and else the axis that the walls give.
pub fn find_axis(waker: &Waker, layer_set: LayerSet) -> Task<Arc<Axis>> {
    match &layer_set.design.alignment {
        Some(alignment) => Task::finished(Arc::new(Axis::along(
            &layer_set.design,
            alignment,
            alignment.range(),
        ))),
        None => Task::spawn(waker, move |feedback| {
            layer_set.prepare(&feedback.progress)?;
            Axis::of(&layer_set, &feedback.progress)
        }),
    }
}

impl AppState {
    pub fn surroundings(&self) -> Surroundings {
        self.site.current.as_ref().map_or_else(
            || Surroundings {
                sky: crate::render::Sky::Dark,
                ..Surroundings::default()
            },
            |site| site.surroundings,
        )
    }

    /// By its shape, or because it has an alignment or the user says so.
    pub fn is_tunnel(&self) -> bool {
        self.surroundings().tube.is_some()
            || self.scene.settings.alignment.is_some()
            || self.switches.forces_tunnel_tools
    }

    /// As the user would type it.
    pub fn station_of(&self, point: glam::DVec3) -> Option<f64> {
        match self.scene.design().describe(point) {
            Some(by_design) => Some(by_design.alignment?.station),
            None => self
                .site
                .axis()
                .map(|axis| axis.label(axis.station_of(point))),
        }
    }
}
