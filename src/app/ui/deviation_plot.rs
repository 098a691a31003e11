//! A deviation's unrolled map as a plot. A click on it goes to that place in the tunnel.

use std::sync::Arc;

use egui::{TextureHandle, TextureOptions, Ui, vec2};
use egui_plot::{AxisHints, GridMark, PlotImage, PlotPoint, VLine};
use glam::DVec3;

use super::plots::{ruled, tick_label};
use super::widgets::load_texture;
use crate::app::commands::{CameraMove, Commands};
use crate::app::state::AppState;
use crate::base::units::metres;
use crate::model::DistanceScale;
use crate::query::DeviationMap;
use crate::report::{SIDE_NAMES, map_image};

const EYE_COLOUR: egui::Color32 = egui::Color32::from_rgb(255, 214, 10);
const LABEL_WIDTH: f32 = 44.0;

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

    /// Returns the place in the scene that the cursor is on.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        map: &Arc<DeviationMap>,
        state: &AppState,
        commands: &mut Commands,
    ) -> Option<DVec3> {
        let texture = self.texture(ui, map, state.scene.settings.deviation_scale());
        let stationing = &map.alignment.stationing;
        let [from, to] = [0, map.deviations.height()].map(|ring| map.running_of(ring as f64));
        // The plot's x is the running station, shifted so that its ticks are round stations.
        let shift = stationing.station(map.range[0]) - map.range[0];
        let last_side = (SIDE_NAMES.len() - 1) as f64;
        let side_marks = move |_| {
            (0..SIDE_NAMES.len())
                .map(|side| GridMark {
                    value: side as f64 / last_side,
                    step_size: 1.0,
                })
                .collect()
        };
        let side_name = move |mark: GridMark, _: &_| {
            SIDE_NAMES[((1.0 - mark.value) * last_side).round() as usize].to_owned()
        };
        let station_label = move |mark: GridMark, _: &_| {
            tick_label(GridMark {
                value: stationing.station(mark.value - shift),
                ..mark
            })
        };
        let plot = ruled("map")
            .custom_x_axes(vec![
                AxisHints::new_x()
                    .label("station (m)")
                    .label_spacing(0.0..=1.0)
                    .formatter(station_label),
            ])
            .custom_y_axes(vec![
                AxisHints::new_y()
                    .min_thickness(LABEL_WIDTH)
                    .label_spacing(0.0..=1.0)
                    .formatter(side_name),
            ])
            .y_grid_spacer(side_marks)
            .default_x_bounds(from + shift, to + shift)
            .default_y_bounds(-0.03, 1.03)
            .allow_zoom([true, false])
            .allow_drag([true, false])
            .allow_scroll([true, false])
            .allow_boxed_zoom(false)
            .show_grid(false)
            .show_x(false)
            .show_y(false);
        let eye = state
            .driving()
            .and_then(|(axis, station)| Some(axis.alignment.as_ref()?.1 + station));

        let caption = ui
            .allocate_space(vec2(ui.available_width(), ui.spacing().interact_size.y))
            .1;
        let drawn = plot.show(ui, |plot| {
            let centre = PlotPoint::new(from.midpoint(to) + shift, 0.5);
            plot.image(
                PlotImage::new("", texture, centre, vec2((to - from) as f32, 1.0))
                    .allow_hover(false),
            );
            if let Some(running) = eye {
                plot.vline(
                    VLine::new("", running + shift)
                        .color(EYE_COLOUR)
                        .width(2.0)
                        .allow_hover(false),
                );
            }
            plot.pointer_coordinate()
                .filter(|_| plot.response().hovered())
        });
        let pointed = drawn.inner.map(|pointer| (pointer.x - shift, pointer.y));
        let pointed = pointed.filter(|(running, share)| {
            (from..=to).contains(running) && (0.0..=1.0).contains(share)
        });
        let text = pointed.map_or(
            "Click the map to go there.".to_owned(),
            |(running, share)| {
                let deviation = map
                    .deviation_at(running, share)
                    .map_or("no data".to_owned(), metres);
                format!(
                    "station {}: {deviation}",
                    metres(stationing.station(running))
                )
            },
        );
        let font = egui::TextStyle::Body.resolve(ui.style());
        ui.painter().text(
            caption.left_center(),
            egui::Align2::LEFT_CENTER,
            text,
            font,
            ui.visuals().text_color(),
        );

        let (running, share) = pointed?;
        let point = map.position(running, share);
        if drawn.response.clicked() {
            commands.push(CameraMove::GoToStation {
                running,
                look_at: Some(point),
            });
        }
        Some(point)
    }
}
