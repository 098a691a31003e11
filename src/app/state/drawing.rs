//! What the state gives to be drawn and picked: layers, settings and the overlay.

use super::AppState;
use crate::geometry::Camera;
use crate::overlay::{Annotation, Overlay};
use crate::render::{RenderSettings, Style};
use crate::scene::{Measurement, Settings};
use crate::stream::{LayerSet, Lod};

impl AppState {
    /// The terrain for picks and measurements: the finest, whatever level is on screen.
    pub fn measured(&self) -> LayerSet {
        LayerSet {
            lod: Lod::Auto,
            ..self.scene.layer_set()
        }
    }

    /// What is drawn, which has a change painted on it if one is being measured.
    pub fn painted(&self) -> LayerSet {
        let settings = self.drawing_settings();
        let layer_set = LayerSet {
            point_spacing: settings.point_spacing(),
            overrules_thresholds: settings.is_rich() && !settings.file_thresholds,
            ..self.scene.layer_set()
        };
        match self.results.distance_map() {
            Some(map) => map.over(layer_set),
            None => layer_set,
        }
    }

    /// The finest level of what is drawn.
    pub fn pickable(&self) -> LayerSet {
        match self.results.distance_map() {
            Some(map) => map.in_place_of(self.measured()),
            None => self.measured(),
        }
    }

    /// The scene's settings in the display's own pixels, and in the window's style unless they name one.
    pub fn drawing_settings(&self) -> Settings {
        let settings = Settings {
            style: self.scene.settings.style.or(Some(Style::Rich)),
            ..self.scene.settings.clone()
        };
        // Any size that is given would stop a scan's points from closing their gaps.
        if settings.point_size.is_none()
            && (settings.splats || self.scene.layers().any(|layer| layer.colouring.is_scan))
        {
            return settings;
        }
        settings.at_display_scale(self.display.scale.into())
    }

    pub fn render_settings(&self, camera: &Camera) -> RenderSettings {
        self.drawing_settings()
            .render_settings_in(&self.surroundings(), camera)
    }

    /// The indices of the measurements that the overlay has, in its order.
    pub fn annotated(&self) -> impl Iterator<Item = usize> {
        (0..self.scene.measurements.len()).filter(|&index| !self.scene.measurements[index].hidden)
    }

    pub fn overlay(&self) -> Overlay {
        let layer_set = self.scene.layer_set();
        let annotation = |index: usize| {
            let measurement: &Measurement = &self.scene.measurements[index];
            Annotation {
                measurement: measurement.clone(),
                result: self.results.of(measurement).cloned(),
                selected: self.tool.is_selected(index) || self.tool.hovered == Some(index),
            }
        };
        let camera = self.view.camera;
        let at_centre = self.probe.centre.point().filter(|_| camera.ortho.is_none());
        Overlay {
            view: self.view,
            frame: layer_set.frame(),
            annotations: self.annotated().map(annotation).collect(),
            design: (!self.switches.design_hidden).then(|| layer_set.design.clone()),
            north_arrow: !layer_set.layers.is_empty(),
            legend: self.last_frame.legend.clone(),
            credits: layer_set.credits(),
            scale_at: (!layer_set.layers.is_empty()).then(|| at_centre.unwrap_or(camera.target)),
            is_rich: true,
            sight: self.last_frame.sight.clone(),
        }
    }
}
