//! The tools, the list of measurements, and the values of the selected one.

use clap::ValueEnum;
use egui::{Button, Color32, RichText, Ui};

use super::widgets::{button, heading, help_of, progress_bar, rows, warning};
use crate::app::actions::Action;
use crate::app::viewer::Viewer;
use crate::error::counted;
use crate::query::Kind;

pub fn show(ui: &mut Ui, viewer: &mut Viewer) {
    ui.horizontal_wrapped(|ui| {
        for &kind in Kind::value_variants() {
            let tool = Button::new(kind.title()).selected(viewer.workbench.tool == kind);
            if ui.add(tool).on_hover_text(help_of(&kind)).clicked() {
                (viewer.workbench.tool, viewer.workbench.is_open) = (kind, false);
            }
        }
    });
    if viewer.scene.measurements.is_empty() {
        ui.weak("Click the terrain to pick a point. More clicks measure.");
        return;
    }
    list(ui, viewer);
    selected(ui, viewer);
}

fn list(ui: &mut Ui, viewer: &mut Viewer) {
    heading(ui, "Measurements");
    egui::ScrollArea::vertical().id_salt("measurements").max_height(110.0).auto_shrink([false, true]).show(ui, |ui| {
        for (index, measurement) in viewer.scene.measurements.iter_mut().enumerate() {
            ui.horizontal(|ui| {
                let mut shown = !measurement.hidden;
                ui.checkbox(&mut shown, ()).on_hover_text("Show or hide");
                measurement.hidden = !shown;
                let [red, green, blue] = measurement.colour;
                let (swatch, _) = ui.allocate_exact_size(egui::vec2(10.0, 10.0), egui::Sense::hover());
                ui.painter().circle_filled(swatch.center(), 5.0, Color32::from_rgb(red, green, blue));
                let headline = viewer.workbench.finding(measurement).map_or("", |finding| &finding.headline);
                let item = Button::selectable(viewer.workbench.selected == Some(index), &measurement.name);
                if ui
                    .add(
                        item.right_text(RichText::new(headline))
                            .truncate()
                            .min_size(egui::vec2(ui.available_width() - 8.0, 0.0)),
                    )
                    .clicked()
                {
                    (viewer.workbench.selected, viewer.workbench.is_open) = (Some(index), false);
                }
            });
        }
    });
    ui.horizontal(|ui| {
        [Action::Finish, Action::Undo, Action::Copy, Action::Delete]
            .into_iter()
            .for_each(|action| button(ui, viewer, action));
    });
}

fn selected(ui: &mut Ui, viewer: &mut Viewer) {
    let Some(index) = viewer.workbench.selected else { return };
    let request = &viewer.scene.measurements[index].request;
    ui.add_space(4.0);
    match viewer.workbench.task(request).map(|task| (task.result(), &task.progress)) {
        Some((Some(Ok(finding)), _)) => rows(ui, &finding.rows),
        Some((Some(Err(cause)), _)) => warning(ui, &cause.to_string()),
        Some((None, progress)) => progress_bar(ui, progress),
        None => {
            if let missing @ 1.. = request.kind.point_counts()[0].saturating_sub(request.points.len()) {
                ui.weak(format!("Click {} to measure.", counted(missing, "more point")));
            }
        }
    }
}
