//! The status bar: where the cursor is, and how the drawing goes.

use egui::{Align, Layout, RichText, Ui};

use super::inspector::Inspector;
use crate::app::commands::{Command, Commands};
use crate::app::state::{AppState, LastFrame, Tab};
use crate::base::units::metres;
use crate::base::units::{counted, grouped, vector};
use crate::design::ByDesign;
use crate::report::place;

pub fn show(ui: &mut Ui, state: &AppState, commands: &mut Commands, inspector: &mut Inspector) {
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        frame_statistics(ui, &state.last_frame);
        let count = state.warnings().len();
        let label = RichText::new(counted(count, "warning")).color(ui.visuals().warn_fg_color);
        if count > 0 && ui.small_button(label).clicked() {
            let warned = state
                .scene
                .layers()
                .find(|layer| !layer.diagnostics.list().is_empty());
            inspector.chosen_layer = warned.map(|layer| layer.id);
            commands.push(Command::ShowTab(Tab::Inspect));
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(egui::Label::new(under_cursor(state)).truncate())
        });
    });
}

fn frame_statistics(ui: &mut Ui, frame: &LastFrame) {
    ui.weak(format!("{:.1} ms", frame.frame_time.as_secs_f64() * 1e3))
        .on_hover_text(format!("The last frame, drawn by {}", frame.adapter));
    if frame.list.points() > 0 {
        ui.weak(format!("{} points", grouped(frame.list.points())));
    }
    ui.weak(format!("{} triangles", grouped(frame.list.triangles())));
    if frame.pending > 0 {
        ui.label(format!("loading {}…", grouped(frame.pending)));
    }
    if frame.short_of_memory {
        ui.colored_label(ui.visuals().warn_fg_color, "detail reduced")
            .on_hover_text("The view needs more memory than the budgets under Display allow");
    }
}

fn under_cursor(state: &AppState) -> RichText {
    if !state.probe.clicks.is_empty() {
        return RichText::new("Picking…");
    }
    let Some(point) = state.probe.cursor.point else {
        return RichText::new(
            "Drag to orbit · right drag to pan · wheel to zoom · click to measure",
        )
        .weak();
    };
    let on_map = state
        .frame()
        .body()
        .is_none()
        .then(|| format!("x, y, z  {} m", vector(point)));
    let on_body = state.measured().geodetic(point).map(place);
    let mut text = on_map
        .into_iter()
        .chain(on_body)
        .collect::<Vec<String>>()
        .join("    ");
    if let Some(ByDesign {
        alignment: Some(chainage),
        deviation,
    }) = state.scene.design().describe(point)
    {
        let numbers = vector(glam::DVec3::new(
            chainage.station,
            chainage.offset,
            chainage.height,
        ));
        text += &format!("    station, offset, height  {numbers} m");
        text.extend(deviation.map(|deviation| format!("    deviation  {}", metres(deviation))));
    }
    RichText::new(text)
}
