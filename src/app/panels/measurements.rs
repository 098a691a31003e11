//! The tools, and the list of measurements.

use clap::ValueEnum;
use egui::{Button, Color32, RichText, Ui};

use super::widgets::{button, heading, help_of};
use super::{Errand, selected};
use crate::app::actions::Action;
use crate::app::exports::Export;
use crate::app::viewer::Viewer;
use crate::query::{Kind, Options, Request};

pub fn show(ui: &mut Ui, viewer: &mut Viewer) {
    ui.horizontal_wrapped(|ui| {
        (
            ui.spacing_mut().button_padding.x,
            ui.spacing_mut().item_spacing.x,
        ) = (4.0, 4.0);
        for &kind in Kind::value_variants() {
            let tool = Button::new(kind.title()).selected(viewer.workbench.tool == kind);
            if ui.add(tool).on_hover_text(help_of(&kind)).clicked() {
                (viewer.workbench.tool, viewer.workbench.is_open) = (kind, false);
            }
        }
    });
    let tool = viewer.workbench.tool;
    if !viewer.workbench.is_open {
        ui.weak(match tool {
            Kind::Point => "Click the terrain to mark a point.",
            Kind::Distance => "Click the terrain to pick a point. More clicks measure.",
            Kind::Profile => "Click along the line.",
            Kind::Area | Kind::Volume => "Click the corners in turn.",
            Kind::Plane => "Click three or more points on the bed.",
            Kind::Thickness => "Click three or more points on one bed, then one on the other.",
            Kind::Angle => "Click one end, the corner, and the other end.",
            Kind::Section => "Click a tunnel's wall once, or two points for an upright cut.",
            Kind::Change => "Compares two layers or epochs.",
        });
    }
    let choices = selected::surfaces(&viewer.scene);
    let options = match (tool, &choices[..]) {
        (Kind::Change, [base, other, ..]) => Some((
            "Compare",
            Options {
                base: Some(base.clone()),
                other: Some(other.clone()),
                ..Options::default()
            },
        )),
        (Kind::Section, _) => Some((
            "Series along the tunnel",
            Options {
                interval: Some(5.0),
                ..Options::default()
            },
        )),
        _ => None,
    };
    if let Some((_, options)) = options.filter(|(label, _)| ui.button(*label).clicked()) {
        viewer.workbench.start(
            &mut viewer.scene.measurements,
            Request {
                kind: tool,
                points: Vec::new(),
                options,
            },
        );
    }
    if !viewer.scene.measurements.is_empty() {
        list(ui, viewer);
        selected::show(ui, viewer);
    }
}

pub fn export_menu(ui: &mut Ui, viewer: &mut Viewer) {
    let on_body = viewer.scene.shown().frame().body().is_some();
    for export in [Export::ListCsv, Export::ListJson, Export::ListGeoJson] {
        let possible =
            !viewer.scene.measurements.is_empty() && (on_body || export != Export::ListGeoJson);
        if ui
            .add_enabled(possible, Button::new(export.words().0))
            .on_disabled_hover_text("Needs measurements and, for GeoJSON, data on a body")
            .clicked()
        {
            viewer.ask_for_path(Errand::Export(export));
        }
    }
}

fn list(ui: &mut Ui, viewer: &mut Viewer) {
    heading(ui, "Measurements");
    egui::ScrollArea::vertical()
        .id_salt("measurements")
        .max_height(110.0)
        .auto_shrink([false, true])
        .show(ui, |ui| {
            for (index, measurement) in viewer.scene.measurements.iter_mut().enumerate() {
                ui.horizontal(|ui| {
                    let mut shown = !measurement.hidden;
                    ui.checkbox(&mut shown, ()).on_hover_text("Show or hide");
                    measurement.hidden = !shown;
                    let [red, green, blue] = measurement.colour;
                    let (swatch, _) =
                        ui.allocate_exact_size(egui::vec2(10.0, 10.0), egui::Sense::hover());
                    ui.painter().circle_filled(
                        swatch.center(),
                        5.0,
                        Color32::from_rgb(red, green, blue),
                    );
                    let headline = viewer
                        .workbench
                        .finding(measurement)
                        .map_or("", |finding| &finding.headline);
                    let item = Button::selectable(
                        viewer.workbench.selected == Some(index),
                        &measurement.name,
                    );
                    if ui
                        .add(
                            item.right_text(RichText::new(headline))
                                .truncate()
                                .min_size(egui::vec2(ui.available_width() - 8.0, 0.0)),
                        )
                        .clicked()
                    {
                        (viewer.workbench.selected, viewer.workbench.is_open) =
                            (Some(index), false);
                    }
                });
            }
        });
    ui.horizontal(|ui| {
        [Action::Finish, Action::Undo, Action::Copy, Action::Delete]
            .into_iter()
            .for_each(|action| button(ui, viewer, action));
        ui.menu_button("Export", |ui| export_menu(ui, viewer));
    });
}
