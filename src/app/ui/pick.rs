//! The last picked point, and where it lies in its source image.

use egui::{Color32, Stroke, TextureHandle, Ui, Vec2, vec2};
use glam::DVec2;

use super::widgets::{heading, rows};
use crate::app::state::AppState;

pub fn show(ui: &mut Ui, state: &mut AppState) {
    let Some(picked) = state.probe.picked.clone() else {
        return;
    };
    let fields = picked.report.rows();
    heading(ui, "Picked point");
    rows(ui, &fields);
    if let Some(source) = &picked.source {
        let side = (ui.available_width() - 20.0) / 2.0;
        ui.horizontal_top(|ui| {
            marked_image(ui, &source.whole, source.mark, side).on_hover_text("The source image");
            marked_image(ui, &source.close_up, source.close_up_mark, side)
                .on_hover_text("The pixels round the point");
        });
    }
    ui.horizontal(|ui| {
        if ui.button("Copy point").clicked() {
            ui.ctx().copy_text(
                fields
                    .iter()
                    .map(|(label, value)| format!("{label}\t{value}\n"))
                    .collect(),
            );
        }
        if let Some(projector) = picked.projector
            && ui.button("Look through this camera").clicked()
        {
            state.look_through(&projector);
        }
    });
}

fn marked_image(ui: &mut Ui, texture: &TextureHandle, mark: DVec2, side: f32) -> egui::Response {
    let size = texture.size_vec2() * side / texture.size_vec2().max_elem();
    let response = ui.add(egui::Image::new((texture.id(), size)));
    let place = response
        .rect
        .lerp_inside(vec2(mark.x as f32, mark.y as f32));
    let painter = ui.painter_at(response.rect);
    for stroke in [
        Stroke::new(3.5, Color32::BLACK),
        Stroke::new(1.5, Color32::YELLOW),
    ] {
        for way in [Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y] {
            painter.line_segment([place + way * 4.0, place + way * 12.0], stroke);
        }
    }
    response
}
