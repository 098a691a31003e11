use egui::{Align, Layout, RichText, Ui};

use super::Tab;
use crate::app::state::AppState;
use crate::base::units::{self, counted, grouped, vector};

pub fn show(ui: &mut Ui, state: &mut AppState) {
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let drawn = &state.drawn;
        ui.weak(format!("{:.1} ms", drawn.frame_time.as_secs_f64() * 1e3))
            .on_hover_text(format!("The last frame, drawn by {}", drawn.adapter));
        if drawn.list.points() > 0 {
            ui.weak(format!("{} points", grouped(drawn.list.points())));
        }
        ui.weak(format!("{} triangles", grouped(drawn.list.triangles())));
        if drawn.pending > 0 {
            ui.label(format!("loading {}…", grouped(drawn.pending)));
        }
        if drawn.short_of_memory {
            ui.colored_label(ui.visuals().warn_fg_color, "detail reduced")
                .on_hover_text("The view needs more memory than the budgets under Display allow");
        }
        let warned = state
            .scene
            .layers()
            .find(|layer| !layer.diagnostics.list().is_empty())
            .map(|layer| layer.id);
        let count = state.scene.all_warnings().len();
        if count > 0
            && ui
                .small_button(
                    RichText::new(counted(count, "warning")).color(ui.visuals().warn_fg_color),
                )
                .clicked()
        {
            (state.preferences.tab, state.panels.chosen_layer) = (Tab::Inspect, warned);
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            let text = match state.probe.cursor.point {
                _ if state.is_picking() => RichText::new("Picking…"),
                None => RichText::new(
                    "Drag to orbit · right drag to pan · wheel to zoom · click to measure",
                )
                .weak(),
                Some(point) => {
                    RichText::new(match state.scene.layer_set().frame().geodetic(point) {
                        Some(place) => units::place(place),
                        None => format!("x, y, z  {} m", vector(point)),
                    })
                }
            };
            ui.add(egui::Label::new(text).truncate());
        });
    });
}
