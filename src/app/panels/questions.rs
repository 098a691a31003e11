//! What the window must ask: whether to save, whether to recover, and where moved data is.

use egui::{Modal, Ui};

use super::Errand;
use super::widgets::warning;
use crate::app::actions::Action;
use crate::app::keeping::Leaving;
use crate::app::opening::Order;
use crate::app::viewer::Viewer;
use crate::store::{is_address, short_name};

pub fn unsaved_work(viewer: &mut Viewer) {
    let Some(leaving) = viewer
        .keeper
        .leaving
        .clone()
        .filter(|_| viewer.panels.dialog.is_none())
    else {
        return;
    };
    let modal = Modal::new(egui::Id::unique("unsaved")).show(&viewer.context.clone(), |ui| {
        ui.heading("Save the scene first?");
        ui.label("It has work that is not saved.");
        ui.horizontal(|ui| {
            if ui.button("Save").clicked() {
                viewer.perform(Action::Save);
            }
            if ui.button("Discard").clicked() {
                viewer.leave(leaving);
            }
            ui.button("Cancel").clicked()
        })
    });
    if modal.inner.inner || modal.should_close() {
        viewer.keeper.leaving = None;
    }
}

pub fn recovery(ui: &mut Ui, viewer: &mut Viewer) {
    let Some(orphan) = viewer.keeper.orphans.last().cloned() else {
        return;
    };
    let day: String = short_name(&orphan).chars().take(10).collect();
    ui.label(format!(
        "A window closed on {day} with work that was not saved."
    ));
    ui.horizontal(|ui| {
        if ui.button("Recover").clicked() {
            viewer.ask_and_leave(Leaving::For(Order::Recovered(orphan)));
        }
        if ui.button("Discard it").clicked() {
            viewer.keeper.discard_orphan();
        }
        if ui.button("Later").clicked() {
            viewer.keeper.orphans.clear();
        }
    });
}

pub fn missing_data(ui: &mut Ui, viewer: &mut Viewer) {
    let Some((path, cause)) = viewer.scene.missing.first().cloned() else {
        return;
    };
    let needs_leave = is_address(&path) && !viewer.scene.settings.allow_network;
    if needs_leave {
        let servers = viewer.scene.missing.iter().filter_map(|(path, _)| {
            Some(url::Url::parse(path.to_str()?).ok()?.host_str()?.to_owned())
        });
        ui.label(format!(
            "This scene has data on {}.",
            servers.collect::<Vec<String>>().join(", ")
        ));
    } else {
        ui.strong(format!("Where is {}?", short_name(&path)));
        warning(ui, &cause.to_string());
        ui.weak("The measurements are intact, and saving keeps this path.");
    }
    ui.horizontal(|ui| {
        if needs_leave && ui.button("Connect").clicked() {
            let mut document = viewer.document();
            document.settings.allow_network = true;
            viewer.order(Order::Again(document.into()));
        }
        if ui.button("Locate…").clicked() {
            viewer.ask_for_path(Errand::Locate(path.clone()));
        }
        if ui.button("Remove from the scene").clicked() {
            viewer.scene.missing.remove(0);
            viewer.scene.paths.retain(|other| *other != path);
        }
    });
}
