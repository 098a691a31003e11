//! The last picked point, and where it lies in its source image.

use std::sync::Arc;

use egui::{Color32, Stroke, TextureHandle, TextureOptions, Ui, Vec2, vec2};
use glam::DVec2;

use super::widgets::{load_texture, rows};
use crate::app::commands::{CameraMove, Command, Commands};
use crate::app::state::{AppState, Picked, picked_rows};
use crate::report::tab_separated;

/// Between and beside the two images.
const IMAGE_GAPS: f32 = 20.0;

/// The whole image and the close-up as textures, with the pick that they belong to.
#[derive(Default)]
pub struct PickedImages(Option<(Arc<Picked>, [TextureHandle; 2])>);

impl PickedImages {
    pub fn show(&mut self, ui: &mut Ui, state: &AppState, commands: &mut Commands) {
        self.0.take_if(|(known, _)| {
            !state
                .probe
                .picked
                .as_ref()
                .is_some_and(|picked| Arc::ptr_eq(known, picked))
        });
        let Some(picked) = &state.probe.picked else {
            return;
        };
        let fields = picked_rows(&picked.report);
        rows(ui, &fields);
        if let Some(source) = &picked.source {
            let (_, [whole, close_up]) = self.0.get_or_insert_with(|| {
                let whole = load_texture(ui.ctx(), &source.whole, TextureOptions::LINEAR);
                let close_up = load_texture(ui.ctx(), &source.close_up, TextureOptions::NEAREST);
                (picked.clone(), [whole, close_up])
            });
            let side = (ui.available_width() - IMAGE_GAPS) / 2.0;
            ui.horizontal_top(|ui| {
                marked_image(ui, whole, source.mark, side).on_hover_text("The source image");
                marked_image(ui, close_up, source.close_up_mark, side)
                    .on_hover_text("The pixels round the point");
            });
        }
        ui.horizontal_wrapped(|ui| {
            if ui.button("Copy point").clicked() {
                commands.push(Command::CopyText(tab_separated(&fields)));
            }
            if let Some(projector) = picked.projector
                && ui.button("Look through this camera").clicked()
            {
                commands.push(CameraMove::LookThrough(projector.camera()));
            }
        });
    }
}

fn marked_image(ui: &mut Ui, texture: &TextureHandle, mark: DVec2, side: f32) -> egui::Response {
    let size = texture.size_vec2() * side / texture.size_vec2().max_elem();
    let response = ui.add(egui::Image::new((texture.id(), size)));
    let place = response
        .rect
        .lerp_inside(vec2(mark.x as f32, mark.y as f32));
    paint_mark(&ui.painter_at(response.rect), place);
    response
}

/// Cross hairs that leave the pixel itself in sight.
pub fn paint_mark(painter: &egui::Painter, place: egui::Pos2) {
    for stroke in [
        Stroke::new(3.5, Color32::BLACK),
        Stroke::new(1.5, Color32::YELLOW),
    ] {
        for way in [Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y] {
            painter.line_segment([place + way * 4.0, place + way * 12.0], stroke);
        }
    }
}
