//! A deviation's unrolled map as a plot. A click on it goes to that place in the tunnel.

use std::sync::Arc;

use egui::{Color32, Pos2, Rect, Stroke, TextureHandle, TextureOptions, Ui};
use glam::{DVec2, DVec3};

use super::figure_view::FigureView;
use super::widgets::load_texture;
use crate::app::commands::{CameraMove, Commands};
use crate::app::state::AppState;
use crate::base::units::{fixed, metres};
use crate::model::DistanceScale;
use crate::query::DeviationMap;
use crate::report::figure::{Curve, Figure, Ink};
use crate::report::{SIDE_NAMES, map_image};

const EYE_COLOUR: Color32 = Color32::from_rgb(255, 214, 10);

/// The picture, with what it was made from.
#[derive(Default)]
pub struct MapPlot(Option<(Arc<DeviationMap>, DistanceScale, TextureHandle)>);

impl MapPlot {
    fn texture(
        &mut self,
        ui: &Ui,
        map: &Arc<DeviationMap>,
        scale: DistanceScale,
    ) -> egui::TextureId {
        self.0
            .take_if(|(known, known_scale, _)| !Arc::ptr_eq(known, map) || *known_scale != scale);
        let (.., texture) = self.0.get_or_insert_with(|| {
            let most_width = ui.input(|input| input.max_texture_side);
            let image = map_image(map, 0..map.deviations.height(), most_width, scale);
            let options = TextureOptions {
                magnification: egui::TextureFilter::Nearest,
                ..TextureOptions::LINEAR
            };
            (map.clone(), scale, load_texture(ui.ctx(), &image, options))
        });
        texture.id()
    }

    /// Returns the place in the scene that the cursor is on, and its values.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        view: &mut FigureView,
        map: &Arc<DeviationMap>,
        state: &AppState,
        commands: &mut Commands,
    ) -> Option<(DVec3, String)> {
        let texture = self.texture(ui, map, state.scene.settings.deviation_scale());
        let stationing = &map.alignment.stationing;
        // The plot's x is the running station, shifted so that its ticks are round stations.
        let shift = stationing.station(map.range[0]) - map.range[0];
        let [from, to] =
            [0, map.deviations.height()].map(|ring| map.running_of(ring as f64) + shift);
        let corners = [DVec2::new(from, 1.0), DVec2::new(to, 0.0)];
        let last_side = (SIDE_NAMES.len() - 1) as f64;
        let mut figure = Figure {
            caption: "Click the map to go there".to_owned(),
            labels: Some(["station (m)".to_owned(), String::new()]),
            y_names: SIDE_NAMES
                .iter()
                .enumerate()
                .map(|(side, &name)| (1.0 - side as f64 / last_side, name.to_owned()))
                .collect(),
            curves: vec![Curve {
                runs: corners.map(|corner| vec![corner]).into(),
                ..Curve::default()
            }],
            ..Figure::default()
        };
        let size = glam::Vec2::new(ui.available_width(), ui.available_height());
        let ticks = figure.lay_out(size, view.window, Ink::OnDark).ticks(0);
        let decimals = |name: &str| name.split_once('.').map_or(0, |(_, digits)| digits.len());
        figure.x_names = ticks
            .into_iter()
            .map(|(x, name)| (x, fixed(stationing.station(x - shift), decimals(&name))))
            .collect();

        let shown = view.show(ui, &figure.into());
        let painter = ui.painter_at(shown.area());
        let place = Rect::from_min_max(shown.place(corners[0]), shown.place(corners[1]));
        painter.image(
            texture,
            place,
            Rect::from_min_max(Pos2::ZERO, egui::pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        if let Some(running) = state
            .driving()
            .and_then(|(axis, station)| Some(axis.alignment.as_ref()?.1 + station))
        {
            painter.vline(
                shown.place(DVec2::X * (running + shift)).x,
                place.y_range(),
                Stroke::new(2.0, EYE_COLOUR),
            );
        }
        let pointer = shown.pointer().filter(|pointer| {
            (from..=to).contains(&pointer.x) && (0.0..=1.0).contains(&pointer.y)
        })?;
        let running = pointer.x - shift;
        let point = map.position(running, pointer.y);
        if shown.response.clicked() {
            commands.push(CameraMove::GoToStation {
                running,
                look_at: Some(point),
            });
        }
        let deviation = map
            .deviation_at(running, pointer.y)
            .map_or("no data".to_owned(), metres);
        Some((
            point,
            format!(
                "station {}\n{deviation}",
                metres(stationing.station(running))
            ),
        ))
    }
}
